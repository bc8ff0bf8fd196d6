# %% [markdown]
# # 11. Bad sensors
#
# Most bad data are accidents. A connector comes loose, a transformer has the wrong ratio, or a clock loses
# its satellite signal. The test of lesson 10 then raises an alarm, but the operator still has a grid to
# run. Which sensor is at fault, and can we get good estimates in the meantime?
#
# By the end of this lesson you will be able to
#
# - work out how much of its own error a sensor hides, and predict which faults will get through;
# - find a faulty sensor from the residuals, and know when that cannot be done;
# - solve the regression (12) so that a few outliers do little harm.
#
# You need the projection $M$ of [lesson 09](09_false_data_injection.py), and the test of
# [lesson 10](10_mahalanobis_detection.py).

# %%
from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn

rate_hz = 100
truth = dt.simulate(dt.potsdam.scenario(), rate_hz=rate_hz)
network, sensors = truth.network, dt.potsdam.sensors()
recording = dt.measure(truth, sensors, seed=0)
sigma = sensors.sigmas[0]  # 5e-4 pu, the same for every sensor

# %% [markdown]
# ## Two ways to go wrong
#
# An **outlier** is a single reading far from the truth. The error from a **loss of GPS** grows slowly. A
# PMU measures angles against a satellite clock, and when that is lost its own clock drifts. A 60 Hz wave
# turns by $360^\circ \times 60$ in a second, so a clock error of one microsecond is 0.0216°. That moves a 1
# pu phasor by most of a $\sigma$.
#
# We give the voltage sensor of bus 3 each fault in turn. The outliers are 0.02 pu, in about a tenth of the
# frames. The drift starts at 1 s, and is 1° a second, which is a very poor clock.

# %%
start_s = 1.0
start_s = min(start_s, truth.t[-1])  # keeps it within the recording
faults = {
    "outliers": dt.add_outliers(recording, "V:3", size=0.02, probability=0.1, seed=0),
    "loss of GPS": dt.gps_loss(recording, "V:3", degrees_per_s=1, start_s=start_s),
}


# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-two-faults"]
# Draws the faulty readings, and what they do to a distant bus.
def error_at(bus, result):
    return abs(result.voltage(bus) - truth.voltage(bus))


top, bottom = show.stacked("time (s)", "error of V:3 (pu)", "error at bus 9 (pu)")
for (label, faulty), dashes in zip(faults.items(), ("-", "--"), strict=False):
    top.plot(
        truth.t,
        abs(faulty.readings[:, sensors.index("V:3")] - truth.voltage("3")),
        dashes,
        label=label,
    )
    bottom.plot(truth.t, error_at("9", dt.estimate(network, faulty)), dashes)
show.done()

with show.claim(
    r"a clock error of one microsecond is 0.0216°. That moves a 1 pu phasor by most of a $\sigma$."
):
    assert np.isclose(360 * 60 * 1e-6, 0.0216)
    assert 0.7 < np.radians(0.0216) / sigma < 0.8
with show.claim("a ninth of the fault reaches every bus in the grid"):
    assert np.isclose(
        np.nanmax(error_at("9", dt.estimate(network, faults["outliers"]))),
        0.02 / 9,
        rtol=0.2,
    )
with show.claim("Least squares in effect averages the nine voltage sensors"):
    three = faults["outliers"].without("V:1", "V:2", "V:4", "V:8", "V:10", "V:13")
    reached = np.nanmax(error_at("9", dt.estimate(network, three)))
    assert np.isclose(reached, 0.02 / 3, rtol=0.2)

# %% [markdown]
# The upper panel is the faulty sensor. The lower is the *estimate* of bus 9, on the far side of the ring.
# Least squares in effect averages the nine voltage sensors, so a ninth of the fault reaches every bus in the
# grid.
#
# ## Finding the culprit
#
# The natural suspect is the sensor with the largest residual. Try that on one unknown, the direct voltage
# $\theta$ across a resistor of $\tfrac13$ Ω. Two voltmeters read $\theta$, and an ammeter reads $3\theta$. So
# $z = H\theta + e$, where $H$ is the column $(1, 1, 3)$ and the noise $e$ has $\sigma = 1$.
#
# The truth is $\theta = 10$. Leave the noise out, and let the ammeter read 11 too high: $z = (10, 10, 41)$.
#
# **Predict.** Will the ammeter have the largest residual?
#
# <details><summary>Answer</summary>
#
# No. The fit moves toward the bad reading, so the other two get the larger residuals.
#
# </details>

# %% [markdown]
# Least squares gives
#
# $$\hat\theta = \frac{1\cdot10 + 1\cdot10 + 3\cdot41}{1^2 + 1^2 + 3^2} = 13.$$
#
# The fitted readings are $(13, 13, 39)$, so the residual is $r = (-3, -3, 2)$. The faulty meter looks the
# best of the three.
#
# ![Readings plotted against their entries of H. Two voltmeters read 10 at 1, and the ammeter reads 41 at 3 where it should read 30. The fitted line through the origin swings up toward the ammeter, which is left with a residual of 2 while each voltmeter has minus 3.](drawings/11_lever.png)
#
# In the drawing, $\hat\theta$ is the slope of a line through the origin. The ammeter is far out, as if on a
# long lever, so it turns the line toward itself. Its error is 11, its own fitted value follows by 9, and
# only 2 shows in its residual.
#
# ### Leverage
#
# In general the fitted readings are $Mz$, with the hat matrix $M$, and the residual is $r = (I - M)\,z$. If
# you raise reading $i$ by 1, its own fitted value rises by the diagonal entry $M_{ii}$. This number between
# 0 and 1 is the sensor's **leverage**. Only the fraction $1 - M_{ii}$ of an error shows in the sensor's own
# residual.
#
# Our fit was $\hat\theta = (z_1 + z_2 + 3z_3)/11$. A voltmeter's fitted value is $\hat\theta$, which holds
# $\tfrac1{11}$ of its own reading. The ammeter's is $3\hat\theta$, which holds $\tfrac9{11}$ of its own.
# Those are their leverages.
#
# The noise is divided in the same way. The fitted value takes the fraction $M_{ii}$ of the reading's
# variance, and the residual keeps the rest. For example, the ammeter's residual is
# $(2e_3 - 3e_1 - 3e_2)/11$. If each error $e$ has the variance 1, that has $(4 + 9 + 9)/121 = 2/11$. In
# general,
#
# $$\text{variance of } r_i = (1 - M_{ii})\,\sigma_i^2.$$
#
# A sensor of high leverage has a small residual whether it is healthy or not. To compare sensors fairly,
# divide each residual by its own standard deviation. That gives the **normalised residual**,
#
# $$r_i^N = \frac{|r_i|}{\sigma_i\sqrt{1 - M_{ii}}}.$$
#
# For a voltmeter it is $3/\sqrt{10/11} = 3.15$, and for the ammeter $2/\sqrt{2/11} = 4.69$. Now the right
# meter stands out.
#
# ### Why the largest one?
#
# The WLS cost is $J = 3^2 + 3^2 + 2^2 = 22$. Leave the ammeter out, and the other two agree: $J$ falls by 22,
# which is $4.69^2$. Leave a voltmeter out, and $J$ falls only by 9.9, which is $3.15^2$. **Leaving a sensor
# out lowers $J$ by the square of its normalised residual.** So the largest marks the sensor whose removal
# explains the most. *Going further* proves this.

# %% [markdown]
# **On paper.** Lesson 10's three meters had two unknowns, and the residual $(-1, 1, 1)$ with $\sigma = 1$.
# Each meter has the leverage $\tfrac23$. Find the normalised residuals. Which meter do they point to?
#
# <details><summary>Answer</summary>
#
# All three are $1/\sqrt{1/3} = 1.73$, so they point to none. Leave any one meter out, and the other two
# fit exactly. One spare reading can detect a fault, but it takes at least two to locate it.
#
# </details>

# %% [markdown]
# **Your turn.** Write the normalised residuals of the readings `z`, from the hat matrix `M` and the
# sensors' `sigmas`. The diagonal of a complex `M` is `np.diag(M).real`.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `normalise`, and the check of yours.
def normalise(M, sigmas, z):
    """Each sensor's normalised residual."""
    residual = z - M @ z
    leverage = np.diag(M).real
    return abs(residual) / (sigmas * np.sqrt(1 - leverage))


@answer_key(normalise)
def normalise_key(rng):
    H, sigmas = np.array([[1], [1], [3]]), rng.integers(2, 5, 3)
    return H @ dt.regress(H, np.diag(sigmas**2)).gain, sigmas, rng.integers(5, 40, 3)


@normalise_key.mistake("1 - leverage belongs to the variance, so take its square root.")
def _(M, sigmas, z):
    return normalise(M, sigmas, z) / np.sqrt(1 - np.diag(M).real)


# %% tags=["your-turn"]
def my_normalise(M, sigmas, z):
    """Return each sensor's normalised residual."""
    raise NotImplementedError  # your lines go here


your_turn(my_normalise, normalise_key)

# %% [markdown]
# ### On the grid
#
# We use the static estimator, which has one row for each sensor. In one frame, the current sensor of line
# 2-3 is off by 0.5 pu. That is a gross error, over ten times the most that the line carries.


# %%
def spoil(label, size):
    """The recording, with one sensor wrong in one frame."""
    readings = recording.readings.copy()
    readings[frame, sensors.index(label)] += size
    return recording.with_readings(readings)


frame = 30
spoiled = spoil("I:2-3", size=0.5)

H = dt.static_matrix(network, sensors)
M = H @ dt.regress(H, np.diag(sensors.sigmas**2)).gain  # (32)
normalised = normalise(M, sensors.sigmas, spoiled.readings[frame])

by_package = dt.normalized_residuals(network, spoiled)[frame]
with show.claim("Our normalised residuals agree with the package."):
    assert np.allclose(normalised, by_package, rtol=1e-5)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-residuals"]
# Draws both kinds of residual, and checks the small cases.
leverage = np.diag(M).real
residual = (np.eye(len(M)) - M) @ spoiled.readings[frame]
top, bottom = show.stacked("sensor", "residual / σ", "normalised residual")
for ax, values in ((top, abs(residual) / sigma), (bottom, normalised)):
    worst = np.argmax(values)
    ax.bar(sensors.labels, values, color="silver")
    ax.bar(worst, values[worst], label=f"largest: {sensors.labels[worst]}")
    ax.tick_params(axis="x", rotation=90)
show.done()


def small_case(rows, z):
    """The residual, the leverages and the normalised residuals, for sigmas of 1."""
    projection = rows @ np.linalg.pinv(rows)
    left = z - projection @ z
    return left, np.diag(projection), abs(left) / np.sqrt(1 - np.diag(projection))


lever, meters = np.array([[1], [1], [3]]), np.array([10, 10, 41])
with show.claim("the residual is $r = (-3, -3, 2)$ … Now the right meter stands out."):
    expected = [[-3, -3, 2], [1 / 11, 1 / 11, 9 / 11], [3.15, 3.15, 4.69]]
    assert np.allclose(small_case(lever, meters), expected, rtol=0, atol=0.005)
with show.claim("The ammeter is far out, as if on a long lever"):
    left = small_case(np.ones((3, 1)), np.array([10, 10, 21]))[0]  # with no lever
    assert np.argmax(abs(left)) == 2
with show.claim(
    "$J$ falls by 22 … $J$ falls only by 9.9 … The length of that part is $r_i^N$."
):
    falls = [
        22 - np.sum(small_case(lever[kept], meters[kept])[0] ** 2)
        for kept in ([1, 2], [0, 2], [0, 1])
    ]
    F = dt.regress(lever, np.eye(3)).parity
    parts = abs(F.conj().T @ F @ meters) / np.linalg.norm(F, axis=0)
    assert np.allclose(falls, [9.9, 9.9, 22]) and np.allclose(parts**2, falls)
with show.claim(r"All three are $1/\sqrt{1/3} = 1.73$"):
    found = small_case(np.array([[1, 0], [0, 1], [1, -1]]), np.array([100, 97, 6]))
    assert np.allclose(found, [[-1, 1, 1], [2 / 3] * 3, [3**0.5] * 3])
with show.claim(
    "Leaving a sensor out lowers $J$ by the square of its normalised residual."
):
    J = [
        dt.estimate(network, data, "wls").distance[frame] ** 2
        for data in (spoiled, spoiled.without("V:3"))
    ]
    assert np.isclose(J[0] - J[1], normalised[sensors.index("V:3")] ** 2, rtol=1e-3)
with show.claim(
    "The raw residual points to 9-10, the ring's longest line. The normalised one is right"
):
    assert sensors.labels[np.argmax(abs(residual))] == "I:9-10"
    assert sensors.labels[np.argmax(normalised)] == "I:2-3"
    assert network.line_names[np.argmax(abs(network.impedance))] == "9-10"
with show.claim("over ten times the most that the line carries"):
    assert abs(truth.current("2-3")).max() < 0.5 / 10
with show.claim("the bars of all eleven sensors of the ring are almost equal"):
    assert np.sum(normalised > 0.98 * normalised.max()) == 11
with show.claim("The drops around the ring no longer add up to zero"):
    opened = dt.normalized_residuals(network, spoiled.without("9-10"))[frame]
    assert opened.max() < normalised.max() / 10
with show.claim("Only the voltage sensors can break the tie"):
    others = [f"V:{bus}" for bus in sensors.voltages[1:]]
    tied = dt.normalized_residuals(network, spoiled.without(*others))[frame]
    assert np.sum(np.isclose(tied, np.nanmax(tied))) == 11

# %% [markdown]
# The raw residual points to 9-10, the ring's longest line. The normalised one is right, but the bars of all
# eleven sensors of the ring are almost equal. The drops around the ring no longer add up to zero, but that
# is a single check, which cannot say *which* drop is wrong. Sensors that share a single check are a *critical
# set*. Only the voltage sensors can break the tie, and only for a large fault.
#
# `dt.remove_bad_data` removes the worst reading, estimates again, and repeats until the frame is clean.
# When other suspects explain the data nearly as well, it names them all and removes none. It compares the
# falls of $J$, which are the *squares* of the bars, and keeps every suspect whose fall is within 9.2 of the
# largest. Our two tallest bars look equal, but their squares differ by about 100.
#
# A difference of 9.2 makes a suspect a hundred times less likely than the best one.
# [Lesson 15](15_fault_sensor_or_lie.py) explains that ratio, and compares whole explanations in the same way.
# It sets its limit at 8, which is 55 times less likely. Both limits are choices.

# %%
rows = []
for label, size in (("V:3", 0.02), ("I:2-3", 0.5), ("I:2-3", 0.02)):
    findings = dt.remove_bad_data(network, spoil(label, size)).findings
    named = [name for f in findings if f.frame == frame for name in f.suspects]
    rows.append([label, size, ", ".join(named)])
show.Table(["faulty sensor", "error (pu)", "suspects"], rows)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the table.
with show.claim(
    "Our two tallest bars look equal, but their squares differ by about 100."
):
    second, tallest = np.sort(normalised)[-2:]
    assert 50 < tallest**2 - second**2 < 170
with show.claim("within 9.2 of the largest. … a hundred times less likely … 55 times"):
    falls = dt.normalized_residuals(network, spoil("I:2-3", 0.02))[frame] ** 2
    rivals = np.array(sensors.labels)[falls > falls.max() - 9.2]
    assert rows[2][2] == ", ".join(rivals)
    assert round(2 * np.log(100), 1) == 9.2 and round(np.exp(8 / 2)) == 55
with show.claim(
    "It finds the voltage sensor, and the large fault on the ring. For the small one it can only name the ring"
):
    assert [row[2] for row in rows[:2]] == ["V:3", "I:2-3"]
    assert rows[2][2].count("I:") > 5

# %% [markdown]
# It finds the voltage sensor, and the large fault on the ring. For the small one it can only name the ring
# as a whole.
#
# ## Estimators that shrug
#
# Instead of searching for the bad reading, we can change the cost so that it matters less. Such an
# estimator *shrugs off* a bad reading, that is, it hardly reacts to it. It is called **robust**. Take five
# readings of one voltage, of which the last is an outlier: 0.99, 1.00, 1.00, 1.01 and 1.50. Their mean, the
# least-squares answer, is 1.10. Their median is 1.00, and would still be if the last were a million.
#
# The median also minimises a cost, but not the sum of squares. From here on we measure each residual in
# sigmas, $s_i = r_i/\sigma_i$. The paper's first remark on Algorithm 1 names three ways to solve the
# two-frame regression (12), and each adds up a different cost of $s_i$:
#
# - **WLS** uses $s^2/2$. (The half is only for tidiness, and moves no minimum.)
# - **LAV**, least absolute values, uses $|s|$.
# - **GML**, generalised maximum likelihood, here uses *Huber's* cost. That is $s^2/2$ up to a limit $c$,
#   which we set at 1.5, and beyond it the straight line $c\,|s| - c^2/2$.
#
# ![Left, the three costs of one residual on one axis: a parabola for WLS, a V for LAV, and for GML a parabola that turns into straight lines beyond the limit. Right, their slopes: the pull of WLS grows without end, that of LAV is plus or minus 1, and that of GML stops growing at 1.5.](drawings/11_costs.png)
#
# Think of each reading as pulling on the estimate, with a force equal to the slope of its cost. The
# estimate settles where the pulls balance. Under WLS a reading pulls like a spring, so the reading that is
# farthest away pulls hardest. Under LAV all five pull equally, and they balance with as many above as
# below: at the median. Under GML the pull stops growing at the limit, so it treats ordinary noise as WLS
# does, and outliers as LAV does.
#
# Here is the total cost of our five readings, with $\sigma = 0.05$, for every estimate that we might choose.

# %%
five, meter_sigma, c = np.array([0.99, 1.00, 1.00, 1.01, 1.50]), 0.05, 1.5
candidates = np.linspace(0.9, 1.55, 651)

s = abs(five - candidates[:, None]) / meter_sigma  # a row for each candidate
costs = {
    "wls": np.sum(s**2 / 2, axis=1),
    "lav": np.sum(s, axis=1),
    "gml": np.sum(np.where(s < c, s**2 / 2, c * s - c**2 / 2), axis=1),
}

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-total-costs"]
# Draws the three total costs, and their lowest points.
best = {name: candidates[np.argmin(cost)] for name, cost in costs.items()}
ax = show.axes("estimate (pu)", "total cost", height=3)
for name, cost in costs.items():
    look = show.style(name)
    ax.plot(candidates, cost, **look | {"label": f"{look['label']}: {best[name]:.3f}"})
    ax.plot(best[name], cost.min(), "o", color=look["color"], markersize=7)
ax.plot(
    five,
    0 * five,
    **show.style("reading", label="readings", markersize=10, clip_on=False),
)
ax.set_ylim(0, 2 * costs["wls"].min() + 1)
show.done()

with show.claim("Their mean, the least-squares answer, is 1.10. Their median is 1.00"):
    assert np.isclose(np.mean(five), 1.1) and np.median(five) == 1
with show.claim(
    "The outlier pulls WLS to 1.10, and GML only to 1.019. LAV stays at 1.00."
):
    assert np.allclose(list(best.values()), [1.1, 1, 1.019])
with show.claim(
    "The weights are 0.68, 0.75, 0.75, 0.83 and 0.19, and the weighted mean is 1.03."
):
    shares = np.minimum(1, c * meter_sigma / abs(five - five.mean()))
    assert list(shares.round(2)) == [0.68, 0.75, 0.75, 0.83, 0.19]
    assert round(np.average(five, weights=shares), 2) == 1.03
with show.claim("The outlier is 9.4 sigmas away, and gets 0.16. … 1.019"):
    shares = np.minimum(1, c * meter_sigma / abs(five - 1.03))
    assert list(shares.round(2)) == [1, 1, 1, 1, 0.16]
    assert round(np.average(five, weights=shares), 3) == 1.019

# %% [markdown]
# The outlier pulls WLS to 1.10, and GML only to 1.019. LAV stays at 1.00. With the grid's 26 unknowns we
# cannot try every candidate, and neither new cost has a formula for its minimum. LAV can be solved as a
# *linear program* (see *Going further*), and GML by repeating WLS.
#
# ### Solving GML: fit, reweigh, repeat
#
# Huber's pull is $s$, but capped at $\pm c$. That is $s$ times the factor
#
# $$w = \min(1,\ c/|s|).$$
#
# That is the pull of least squares on a reading with the extra weight $w$, as if its variance were $1/w$
# times as large. So we can use the tool that we have: fit, lower the weights of the readings that fit badly,
# and fit again. This is **iteratively reweighted least squares**.
#
# Start our five readings at their mean, 1.10. They lie 2.2, 2, 2, 1.8 and 8 sigmas away. The weights are
# 0.68, 0.75, 0.75, 0.83 and 0.19, and the weighted mean is 1.03.
#
# **On paper.** Do the next round, from 1.03.
#
# <details><summary>Answer</summary>
#
# The four good readings are within 1.5 sigmas, and get the weight 1. The outlier is 9.4 sigmas away, and
# gets 0.16. The weighted mean is $(4 + 0.16 \times 1.5)/4.16$, or 1.019, which is the minimum in the figure.
#
# </details>

# %% [markdown]
# **Your turn.** Write one round: the residuals in sigmas, the weights, and the weighted mean. Use
# `np.minimum`, which works on each entry of an array.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `reweigh`, and the check of yours.
def reweigh(estimate, readings, sigma, c):
    """The next estimate of iteratively reweighted least squares."""
    s = abs(readings - estimate) / sigma
    w = np.minimum(1, c / s)
    return np.sum(w * readings) / np.sum(w)


@answer_key(reweigh)
def reweigh_key(rng):
    return 1.105, np.append(rng.normal(1, 0.05, 4).round(2), 1.5), 0.05, 1.5


@reweigh_key.mistake("Measure each residual in sigmas before you compare it with c.")
def _(estimate, readings, sigma, c):
    return reweigh(estimate, readings, 1, c)


# %% tags=["your-turn"]
def my_reweigh(estimate, readings, sigma, c):
    """Return the next estimate."""
    raise NotImplementedError  # your lines go here


your_turn(my_reweigh, reweigh_key)

# %%
estimate = five.mean()
for _ in range(5):
    estimate = reweigh(estimate, five, meter_sigma, c)
    print(f"{estimate:.4f}")

# %% [markdown]
# On the grid, the package's `method="gml"` does the same with the two-frame regression in place of the
# mean. It also lowers the limit $c$ for a sensor of high leverage, which *Going further* explains.
#
# ### Comparing the three
#
# We run the three estimators on the clean recording, and on the two faults of `V:3`. The bars are the RMS
# voltage error over all buses and frames, in units of a sensor's $\sigma$.
#
# **Predict.** On clean data, which of the three is the most accurate?
#
# <details><summary>Answer</summary>
#
# Least squares, that is Algorithm 1, whose cost is the right one for normal noise. A robust estimator gives
# up a little accuracy on clean data.
#
# </details>


# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-comparison"]
# Runs the three estimators on three recordings, and draws their errors.
def voltage_error(result):
    return np.sqrt(np.nanmean(dt.mse(result, truth)) / 2) / sigma


def compare(cases):
    """Draw each method's error on each recording, and return those errors."""
    errors = {
        name: [voltage_error(dt.estimate(network, one, name)) for one in cases.values()]
        for name in ("dsie", "lav", "gml")
    }
    ax, places = show.axes("", "voltage error / sensor σ"), np.arange(len(cases))
    for offset, (name, values) in zip((-0.27, 0, 0.27), errors.items(), strict=True):
        bars = ax.bar(places + offset, values, 0.25, **show.style(name, linestyle="-"))
        ax.bar_label(bars, fmt="%.2f")
    ax.set_xticks(places, cases)
    ax.margins(y=0.15)
    show.done()
    return errors


errors = compare({"clean": recording, **faults})

with show.claim(
    "On clean data LAV has a slightly larger error than least squares, and GML almost the same."
):
    assert errors["dsie"][0] < errors["lav"][0] < 1.35 * errors["dsie"][0]
    assert np.isclose(errors["gml"][0], errors["dsie"][0], rtol=0.06)
with show.claim("Both are hardly affected by the faults of a voltage sensor."):
    assert max(errors["gml"]) < 0.5 and max(errors["lav"]) < 0.55
with show.claim("whose cost is the right one for normal noise"):
    rng = np.random.default_rng(0)
    for draw_noise, mean_wins in ((rng.normal, True), (rng.laplace, False)):
        nine = draw_noise(size=(4000, 9))
        assert (nine.mean(axis=1).std() < np.median(nine, axis=1).std()) == mean_wins

# %% [markdown]
# On clean data LAV has a slightly larger error than least squares, and GML almost the same. Both are hardly
# affected by the faults of a voltage sensor. A bad current on the ring is much harder for them, as *Going
# further* shows. If the readings cannot tell two sensors apart, no choice of cost function can.
#
# ## What no estimator can fix
#
# Here is how much of its own error each sensor shows to the static estimator, $1 - M_{ii}$.

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-leverage"]
# Draws the fraction of its error that each sensor shows.
ax = show.axes("sensor", "1 − leverage")
ax.bar(sensors.labels, 1 - leverage, log=True)
ax.tick_params(axis="x", rotation=90)
show.done()

visible_from = (
    5 * sigma / np.sqrt(1 - leverage)
)  # the error that makes a normalised residual of 5
with show.claim(
    "The leverages add up to the number of unknowns, 13. … each has a leverage of about a ninth"
):
    assert np.isclose(leverage.sum(), 13)
    assert np.allclose(leverage[13:], 1 / 9, atol=0.01)
with show.claim("The nine voltage sensors all read one unknown, the common level"):
    fewer = H[:16]  # all the currents, and three of the voltages
    assert np.allclose(np.diag(fewer @ np.linalg.pinv(fewer))[13:], 1 / 3, atol=0.01)
with show.claim(
    "The current sensors of the two spurs and of the three short lines are hardly checked at all."
):
    unchecked = set(np.array(sensors.labels)[1 - leverage < 1e-3])
    assert unchecked == {"I:2-13", "I:8-9", "I:3-4", "I:10-11", "I:11-12"}
with show.claim("No loop checks a spur, and a short line's error hardly changes"):
    alike = [dt.Line(line.from_bus, line.to_bus, 0.1, 0.1) for line in network.lines]
    H_alike = dt.static_matrix(dt.Network(alike, network.base_kv), sensors)
    checked = 1 - np.diag(H_alike @ np.linalg.pinv(H_alike)).real
    assert set(np.array(sensors.labels)[checked < 1e-3]) == {"I:2-13", "I:8-9"}
with show.claim(
    "about 0.25 pu. That is over three times the line's whole current. On `V:3`, 0.003 pu is enough."
):
    spur = sensors.index("2-13")
    assert round(1 - leverage[spur], 4) == 1e-4
    assert abs(visible_from[spur] - 0.25) < 0.015
    assert visible_from[spur] > 3 * abs(truth.current("2-13")).max()
    assert 0.0025 < visible_from[sensors.index("V:3")] < 0.003

# %% [markdown]
# The leverages add up to the number of unknowns, 13. The nine voltage sensors all read one unknown, the
# common level, so each has a leverage of about a ninth and is well checked. The 13 current sensors have to
# fix the other 12. The current sensors of the two spurs and of the three short lines are hardly checked at
# all. No loop checks a spur, and a short line's error hardly changes its drop.
#
# **On paper.** The sensor on 2-13 has $1 - M_{ii} = 0.0001$ and $\sigma = 0.0005$ pu. How large must its
# error be, to make a normalised residual of 5?
#
# <details><summary>Answer</summary>
#
# The residual's standard deviation is $0.0005 \times 0.01$, so the residual must be 0.000025 pu. Only 0.0001
# of the error shows there, so the error must be about 0.25 pu. That is over three times the line's whole
# current. On `V:3`, 0.003 pu is enough.
#
# </details>

# %% [markdown]
# At leverage 1 a sensor is **critical** (lesson 06). Its residual is zero whatever it reads. Every cost
# function is zero there, so no estimator can notice the fault. Its normalised residual is 0/0, which the
# package gives as NaN. Remove the voltage sensor of bus 13, and the current sensor of its spur becomes
# critical. We make it wrong by 0.5 pu in every frame.

# %%
thin = recording.without("V:13")
wrong = dt.add_outliers(thin, "I:2-13", 0.5, 1, seed=0)  # with probability 1

for name, data in (("healthy", thin), ("faulty", wrong)):
    alarms = dt.estimate(network, data).alarms()
    print(f"{name}: alarms in the frames {np.flatnonzero(alarms)}")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Finds each method's error at bus 13.
worst = {
    name: np.nanmean(error_at("13", dt.estimate(network, wrong, name)))
    for name in errors
}

with show.claim("the current sensor of its spur becomes critical"):
    assert "I:2-13" in dt.observability(network, thin.sensors).critical_sensors
with show.claim("All three are equally wrong"):
    assert np.allclose(list(worst.values()), worst["dsie"], rtol=0.02)
    assert worst["dsie"] > 10 * sigma
with show.claim("the fault raises no more alarms than the healthy readings do"):
    before, after = dt.estimate(network, thin), dt.estimate(network, wrong)
    assert np.allclose(after.distance[1:], before.distance[1:], atol=1e-6)
    assert np.array_equal(after.alarms(), before.alarms())
with show.claim("An estimator can be robust only where there are spare sensors."):
    checked = dt.add_outliers(recording, "I:2-13", 0.5, 1, seed=0)  # V:13 is back
    assert dt.estimate(network, checked).alarms().mean() > 0.9
    assert (
        np.nanmean(error_at("13", dt.estimate(network, checked, "gml"))) < worst["gml"]
    )
with show.claim("Its normalised residual is 0/0, which the package gives as NaN."):
    spur = wrong.sensors.index("I:2-13")
    assert np.isnan(dt.normalized_residuals(network, wrong)[:, spur]).all()
show.Table(
    ["method", "error at bus 13 (pu)"],
    [[show.style(name)["label"], value] for name, value in worst.items()],
)

# %% [markdown]
# All three are equally wrong, and the fault raises no more alarms than the healthy readings do. An
# estimator can be robust only where there are spare sensors.
#
# ## Lab: contaminate a sensor
#
# The lab uses the first 30 frames. The fault starts in the eleventh.
#
# 1. Put outliers on `V:3` and raise their size. How does the error grow under Algorithm 1, and under GML?
# 2. Choose LAV, and a steady fault of 0.02 pu on 1, 4 and then 5 of the nine voltage sensors. When does LAV
#    fail?
# 3. Put a steady fault of 0.1 pu on `I:2-13`. Does any method notice?

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
frames = np.arange(30)
short = dt.Recording(
    recording.t[frames], recording.currents[frames], recording.voltages[frames], sensors
)
turns = np.exp(2j * np.pi * np.random.default_rng(0).random(len(frames)))
victims = {label: [label] for label in ("V:3", "I:2-3", "I:9-10", "I:2-13")}
victims |= {
    f"{n} voltage sensors": [f"V:{bus}" for bus in sensors.voltages[:n]] for n in (4, 5)
}


def contaminated(victim, size, steady, method):
    pattern = (frames >= 10) * (1 if steady else turns * (frames % 3 == 1))
    fault = size * np.outer(pattern, np.isin(sensors.labels, victims[victim]))
    result = dt.estimate(network, short.with_readings(short.readings + fault), method)
    return result, abs(result.voltages - truth.voltages[frames]).max(axis=1) / sigma


def draw(left, right, method, **fault):
    for name in ("dsie", method):
        result, worst_bus = contaminated(method=name, **fault)
        left.semilogy(result.t, worst_bus, **show.style(name))
    left.set(xlabel="time (s)", ylabel="error at the worst bus / σ", ylim=(0.05, 5e4))
    show.alarms(right, result, "dsie", label="test of the readings")
    right.set(xlabel="time (s)", ylabel="distance", ylim=(1, 1e5))
    return f"Alarms in {result.alarms()[10:].sum()} of the last 20 frames."


show.lab(
    draw,
    size=show.slider("size of the fault (pu)", show.decades(0.001, 10), 0.02),
    victim=show.menu("faulty sensor", list(victims)),
    method=show.menu("robust method", {"GML": "gml", "LAV": "lav"}),
    steady=show.switch("steady fault, not outliers"),
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. In proportion under Algorithm 1. Under GML it stops growing, because the pull has a limit.
# 2. At five. The faulty sensors agree with each other, and are then the majority.
# 3. No. A stray alarm is only noise. With so high a leverage the whole fault goes into the estimated current,
#    though it moves bus 13 by only $2\sigma$.
#
# </details>


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the lab's answers.
def late_error(*setting):
    return np.nanmean(contaminated(*setting)[1][12:])


with show.claim("In proportion under Algorithm 1. Under GML it stops growing"):
    assert late_error("V:3", 10, False, "dsie") > 9 * late_error(
        "V:3", 1, False, "dsie"
    )
    assert late_error("V:3", 10, False, "gml") < 1.1 * late_error(
        "V:3", 0.02, False, "gml"
    )
with show.claim("because the pull has a limit"):
    on_V3 = np.array(sensors.labels) == "V:3"
    uncapped = dt.estimate(
        network, short.with_readings(short.readings + on_V3), "gml", huber_limit=1e6
    )
    assert np.allclose(abs(uncapped.voltage("9")[:-1]), 1 + 1 / 9, atol=0.03)
with show.claim("At five. The faulty sensors agree with each other"):
    assert late_error("4 voltage sensors", 0.02, True, "lav") < 4
    assert late_error("5 voltage sensors", 0.02, True, "lav") > 35
    scattered = np.zeros(len(sensors.labels), dtype=complex)
    scattered[13:18] = 0.02 * np.exp(2j * np.pi * np.arange(5) / 5)  # they disagree
    result = dt.estimate(
        network, short.with_readings(short.readings + scattered), "lav"
    )
    assert np.nanmean(abs(result.voltages - truth.voltages[frames])) < 4 * sigma
with show.claim("With so high a leverage the whole fault goes into the estimated"):
    assert contaminated("I:9-10", 0.1, True, "gml")[0].alarms()[11:].all()
    taken = contaminated("I:2-13", 0.1, True, "gml")[0].current("2-13")
    assert np.allclose((taken - truth.current("2-13")[frames])[12:], 0.1, atol=0.01)
with show.claim(
    r"No. A stray alarm is only noise. … it moves bus 13 by only $2\sigma$"
):
    assert contaminated("I:2-13", 0.1, True, "gml")[0].alarms()[10:].sum() <= 3
    assert round(late_error("I:2-13", 0.1, True, "gml")) == 2

# %% [markdown]
# ## Recap
#
# - A fit hides part of each sensor's error, the more so the higher its leverage. Compare *normalised*
#   residuals.
# - Sensors that are checked by one and the same constraint cannot be told apart, and a critical sensor cannot
#   be checked at all.
# - LAV and GML limit the pull of an outlier. LAV is a linear program, and GML is WLS repeated with new
#   weights. They need a majority of good readings that check the bad one.
#
# Do the [exercises](../exercises/11_bad_sensors.py). In [lesson 12](12_your_own_data.py) the readings come
# from files, with nobody to tell us the truth.
#
# ## Going further
#
# ### Why leaving a sensor out lowers the cost by that much
#
# Go back to the two voltmeters and the ammeter, and take lesson 10's parity matrix $F$. Three readings of one
# unknown leave two checks, so the whitened residual $Fz$ is an arrow in a plane, and $J$ is its squared
# length. An error in sensor $i$ moves the arrow along column $i$ of $F$. Each sensor has its own direction.
#
# ![The plane of the whitened residual, with one line through the origin for each meter. The residual, of length 4.69, lies exactly on the ammeter's line. Its shadow on a voltmeter's line has the length 3.15, and a part at right angles is left over.](drawings/11_directions.png)
#
# Leaving a sensor out is the same as allowing it any error at all. That removes the part of the arrow along
# its direction, and by Pythagoras $J$ falls by the square of that part. The length of that part is $r_i^N$.
# Here the whole arrow lies along the ammeter's direction.
#
# Call column $i$ of the parity matrix $f_i$. The part of $Fz$ along it has the length
# $|f_i^{\mathsf H}Fz|/\lVert f_i\rVert$. For any readings, $J$ is both $z^{\mathsf H}F^{\mathsf H}Fz$ and
# $z^{\mathsf H}R^{-1}(I - M)\,z$, so $F^{\mathsf H}F = R^{-1}(I - M)$. Row $i$ of that equation gives
# $f_i^{\mathsf H}Fz = r_i/\sigma_i^2$, and its diagonal gives
# $\lVert f_i\rVert^2 = (1 - M_{ii})/\sigma_i^2$. Divide the first by the root of the second, and you have
# $r_i^N$.
#
# ### GML on the grid
#
# Take a batch of the two-frame regression with an outlier in it. We prepare it in two steps. First we
# divide each row by its $\sigma$, so that the residuals come out in sigmas.
#
# Second, the robust costs treat the $d$ and $q$ parts as separate readings, so we need real numbers. Write
# $\mathcal O = \mathcal O_d + j\mathcal O_q$, and likewise $z$ and $\theta$. The real and imaginary parts
# of $z = \mathcal O\theta$ are then
#
# $$\begin{bmatrix} z_d \\ z_q\end{bmatrix} = \begin{bmatrix}\mathcal O_d & -\mathcal O_q \\ \mathcal O_q & \mathcal O_d\end{bmatrix}\begin{bmatrix}\theta_d \\ \theta_q\end{bmatrix}.$$
#
# This is the 2 by 2 form of lesson 01, with a matrix in the place of each number.

# %%
faulty = faults["outliers"]
added = abs(faulty.voltages - recording.voltages).max(axis=1)
k = np.argmax(added[:-1])  # a frame with an outlier
O, R = dt.batch_regression(dt.state_space(network, sensors, rate_hz))
z = np.concatenate([faulty.readings[k], faulty.currents[k + 1]])

sigmas = np.sqrt(np.diag(R))
O, z = O / sigmas[:, None], z / sigmas
O = np.block([[O.real, -O.imag], [O.imag, O.real]])  # 70 readings, 52 unknowns
z = np.concatenate([z.real, z.imag])


def voltages(theta):
    """The complex voltages among the real unknowns."""
    d, q = np.split(theta, 2)
    return (d + 1j * q)[len(network.lines) :]


# %% [markdown]
# The package makes one change to our iteration, which is the *generalised* part of GML. A sensor of high
# leverage hides its errors, so its residual might never reach $c$. Its limit is therefore lowered to
# $c\sqrt{1 - M_{ii}}$, as Schweppe proposed. In effect that applies the limit to the normalised residual. We
# never lower it below $c/10$, because sensors that can hardly be checked would then lose their weight through
# the noise of the others.

# %%
leverages = np.diag(O @ np.linalg.pinv(O))  # pinv(O) is the gain when R = I
limit = c * np.maximum(np.sqrt(abs(1 - leverages)), 0.1)

w = np.ones(len(z))
for _ in range(3000):
    weighted = O.T * w
    theta = np.linalg.solve(weighted @ O, weighted @ z)  # (17), with the weights w
    old_w, w = w, limit / np.maximum(abs(z - O @ theta), limit)  # min(1, limit / |s|)
    if abs(w - old_w).max() < 1e-6:
        break
print(f"the outlier's weight ends at {w.min():.3f}")

gml = dt.estimate(network, faulty, method="gml", huber_limit=c)
with show.claim("Our GML agrees with the package."):
    assert np.allclose(voltages(theta), gml.voltages[k], rtol=0, atol=sigma / 50)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the lowest limit.
with show.claim("would then lose their weight through the noise of the others"):
    noise = np.random.default_rng(0).normal(size=(1000, len(O)))
    hardly_checked = 1 - leverages < 1e-3
    left = abs(noise - noise @ O @ np.linalg.pinv(O))[:, hardly_checked]
    assert np.mean(left > c * np.sqrt(1 - leverages[hardly_checked])) > 0.1
    assert np.mean(left > limit[hardly_checked]) < 0.001

# %% [markdown]
# ### Solving LAV: a linear program
#
# The function $|s|$ has a corner, with no slope to set to zero, so LAV needs another method. Write each
# residual as a part above zero minus a part below, $s_i = s_i^+ - s_i^-$, where neither may be negative. A
# residual of $-3$ could be $0 - 3$, or $2 - 5$. The sum of the parts is 3 for the first and 7 for the
# second. At its smallest, that sum is $|s_i|$. So LAV is:
#
# $$\text{minimise } \sum_i (s_i^+ + s_i^-)\quad\text{such that}\quad \mathcal O\theta + s^+ - s^- = z,\quad s^+ \ge 0,\quad s^- \ge 0.$$
#
# The cost and the conditions are all linear. Such a problem is a **linear program**, and SciPy's `linprog`
# solves it. Its unknowns are $\theta$, $s^+$ and $s^-$, in one long vector.

# %%
count, unknowns = O.shape
price = np.concatenate([np.zeros(unknowns), np.ones(2 * count)])  # theta is free
equations = np.hstack([O, np.eye(count), -np.eye(count)])
bounds = [(None, None)] * unknowns + [(0, None)] * (2 * count)
theta = linprog(price, A_eq=equations, b_eq=z, bounds=bounds).x[:unknowns]
print(f"{np.sum(abs(z - O @ theta) < 1e-6)} of {count} readings are fitted exactly")

lav = dt.estimate(network, faulty, method="lav")
with show.claim("Our LAV agrees with the package."):
    assert np.allclose(voltages(theta), lav.voltages[k], rtol=0, atol=1e-6)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the next paragraph.
with show.claim("LAV fits as many readings exactly as there are unknowns"):
    assert np.sum(abs(z - O @ theta) < 1e-6) == unknowns == 52

# %% [markdown]
# The median is one of the readings. In the same way, LAV fits as many readings exactly as there are
# unknowns, and the other readings only decide which those are.
#
# ### A bad current on the ring
#
# Now put the outliers on a current sensor of the ring, first on 2-3 and then on 5-6. At 5 pu these are
# absurdly large, like a number corrupted in transmission, since only such an error moves the voltages much.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Runs the three estimators on both recordings, and checks the explanation.
on_ring = {
    f"5 pu outliers on {line}": dt.add_outliers(recording, line, 5, 0.1, seed=0)
    for line in ("2-3", "5-6")
}
errors = compare(on_ring)


def blamed(line, prices):
    """The reading that takes a large error of one line, at these prices of residuals."""
    checks = dt.regress(H, np.eye(len(H))).parity
    checks = np.block([[checks.real, -checks.imag], [checks.imag, checks.real]])
    fault, both_signs = checks[:, sensors.index(line)], np.hstack([checks, -checks])
    parts = linprog(np.tile(prices, 4), A_eq=both_signs, b_eq=fault).x
    return sensors.labels[np.argmax(parts) % len(H)]


with show.claim("only such an error moves the voltages much"):
    modest = dt.add_outliers(recording, "2-3", 0.02, 0.1, seed=0)
    assert voltage_error(dt.estimate(network, modest)) < 0.5
with show.claim("Here LAV does worse than least squares."):
    assert np.all(np.greater(errors["lav"], errors["dsie"]))
with show.claim(
    "On a 1 Ω line it can correct that with a residual of 1 A, but on a 0.1 Ω line it needs 10 A."
):
    assert np.allclose(linprog([1, 1], A_eq=[[1, 0.1]], b_eq=[1]).x, [1, 0])
    assert np.isclose(linprog([1], A_eq=[[0.1]], b_eq=[1]).fun, 10)
with show.claim("so LAV changes that line's current, whichever sensor is at fault"):
    stretched = [
        replace(line, r_ohm=2 * line.r_ohm, x_ohm=2 * line.x_ohm)
        if line.name == "6-7"
        else line
        for line in network.lines
    ]
    other = dt.Network(stretched, network.base_kv, network.base_mva)
    for grid, longest in ((network, "9-10"), (other, "6-7")):
        at_rest = np.zeros((2, len(sensors.labels)), dtype=complex)
        at_rest[:, sensors.index("5-6")] = 5
        data = dt.Recording(truth.t[:2], at_rest[:, :13], at_rest[:, 13:], sensors)
        changed = abs(dt.estimate(grid, data, "lav").currents[1]) > 1
        assert set(np.array(grid.line_names)[changed]) == {"5-6", longest}
with show.claim("GML gives a short line, whose leverage is high, a lower limit."):
    ring = [name not in ("8-9", "2-13") for name in network.line_names]
    shown = np.sqrt(1 - leverage)
    assert np.corrcoef(shown[:13][ring], abs(network.impedance[ring]))[0, 1] > 0.99
with show.claim("Each of its amperes then costs less, which evens out the choice."):
    assert blamed("2-3", np.ones(len(shown))) == "I:9-10"
    assert blamed("2-3", np.maximum(shown, 0.1)) == "I:2-3"
with show.claim("That saves GML on 2-3, where voltage sensors at both ends break"):
    far_from_sensors = on_ring["5 pu outliers on 2-3"].without("V:3", "V:4")
    without_them = voltage_error(dt.estimate(network, far_from_sensors, "gml"))
    assert errors["gml"][0] < min(0.5, without_them / 2)
with show.claim("On 5-6, with none, it does little better than least squares."):
    assert errors["gml"][1] > 0.7 * errors["dsie"][1]
    more = dt.Sensors(network.line_names, [*sensors.voltages, "5", "6"])
    data = dt.add_outliers(dt.measure(truth, more, seed=0), "5-6", 5, 0.1, seed=0)
    assert voltage_error(dt.estimate(network, data, "gml")) < 0.2 * errors["gml"][1]

# %% [markdown]
# Here LAV does *worse* than least squares. It must change some current until the drops around the ring add up
# to zero. Say that their sum is 1 V. On a 1 Ω line it can correct that with a residual of 1 A, but on a 0.1 Ω
# line it needs 10 A. The residual is smallest on the longest line, so LAV changes that line's current,
# whichever sensor is at fault. Now two drops are wrong.
#
# GML gives a short line, whose leverage is high, a lower limit. Each of its amperes then costs less, which
# evens out the choice. That saves GML on 2-3, where voltage sensors at both ends break the ring's tie. On
# 5-6, with none, it does little better than least squares.
#
# ## Further reading
#
# - A. Abur and A. Gómez Expósito, *Power System State Estimation: Theory and Implementation* (Marcel Dekker,
#   2004). Its chapters on bad data and on robust estimation go further with everything here.
# - E. Handschin, F. C. Schweppe, J. Kohlas and A. Fiechter, *Bad Data Analysis for Power System State
#   Estimation*, IEEE Transactions on Power Apparatus and Systems, 1975. Normalised residuals, at work on a
#   power grid.
# - P. J. Huber, *Robust Estimation of a Location Parameter*, Annals of Mathematical Statistics, 1964. Where
#   the cost between the mean and the median comes from.
