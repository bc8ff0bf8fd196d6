# %% [markdown]
# # 11. Bad sensors
#
# Most bad data are nobody's plan. A connector works loose, a transformer has the wrong ratio, a clock loses
# its satellites. The test of lesson 10 raises an alarm, but an operator cannot switch off the grid because of
# an alarm. Which sensor is it, and can we get good estimates in the meantime?
#
# By the end of this lesson you will be able to
#
# - find a faulty sensor by its normalised residual, and know when that cannot be done;
# - solve the regression (12) so that a few wild readings do little harm;
# - compute a sensor's leverage, and predict which faults will get through.
#
# You need the projection $M$ of [lesson 09](09_false_data_injection.py) and the test of
# [lesson 10](10_mahalanobis_detection.py).

# %%
import numpy as np

import dsie_teach as dt
from dsie_teach import display as show

truth = dt.simulate(dt.potsdam.scenario(), rate_hz=100)
network, sensors = truth.network, dt.potsdam.sensors()
recording = dt.measure(truth, sensors, seed=0)
sigma = 5e-4

# %% [markdown]
# ## Two ways to go wrong
#
# An **outlier** is a single reading far from the truth. A **loss of GPS** is gentler. A PMU measures angles
# against a satellite clock, and when that is lost its own clock drifts. At 60 Hz an error of one microsecond
# is 0.0216°, which moves a 1 pu phasor by most of a $\sigma$.
#
# We give the voltage sensor of bus 3 each fault in turn: outliers of 0.02 pu in a tenth of the frames, and
# from 1 s on a drift of 1° a second, which is a very poor clock.

# %%
faults = {
    "outliers": dt.add_outliers(recording, "V:3", size=0.02, probability=0.1, seed=0),
    "loss of GPS": dt.gps_loss(recording, "V:3", degrees_per_s=1, start_s=1.0),
}
assert np.isclose(360 * 60 * 1e-6, 0.0216) and 0.7 < np.radians(0.0216) / sigma < 0.8


def error_at(bus, result):
    return abs(result.voltage(bus) - truth.voltage(bus))


top, bottom = show.stacked("time (s)", "error of V:3 (pu)", "error at bus 9 (pu)")
for (label, faulty), dashes in zip(faults.items(), ("-", "--"), strict=True):
    top.plot(truth.t, abs(faulty.readings[:, sensors.index("V:3")] - truth.voltage("3")), dashes, label=label)
    bottom.plot(truth.t, error_at("9", dt.estimate(network, faulty)), dashes)
show.done()
assert np.isclose(np.nanmax(error_at("9", dt.estimate(network, faults["outliers"]))), 0.02 / 9, rtol=0.2)

# %% [markdown]
# The upper panel is the faulty sensor. The lower is the *estimate* of bus 9, on the far side of the ring.
# Least squares spreads a ninth of the fault over every bus in the grid.

# %% [markdown]
# ## Finding the culprit
#
# The natural suspect is the sensor with the largest residual. We work with the static estimator, which has
# one row for each sensor, and try one frame in which the current sensor of line 2-3 is off by 5 pu.
#
# **Predict.** Will the largest residual be on that sensor?
#
# <details><summary>Answer</summary>
#
# No. The fit bends toward the bad reading, and pushes most of the misfit onto others.
#
# </details>
#
# To see why, recall $r = (I - M)\,z$. An error $e$ in sensor $i$ alone leaves only $(1 - M_{ii})\,e$ in its
# own residual. The diagonal entry $M_{ii}$, between 0 and 1, is the sensor's **leverage**: the share of its
# own fitted value that it decides by itself.
#
# Noise is shrunk in the same way. From lesson 10 the residual's covariance is $R - HPH^H = (I - M)R$, so
# residual $i$ has the variance $(1 - M_{ii})\,\sigma_i^2$. A fair comparison divides each residual by its own
# standard deviation, which gives the **normalised residual**
#
# $$r_i^N = \frac{|r_i|}{\sigma_i\sqrt{1 - M_{ii}}}.$$
#
# Its square is the amount by which the cost $J$ would fall if sensor $i$ were left out. So the largest one
# marks the sensor whose removal explains the most.

# %%
H = dt.static_matrix(network, sensors)
M = H @ dt.regress(H, sigma**2 * np.eye(22)).gain
leverage = np.diag(M).real

readings = recording.readings.copy()
readings[30, sensors.index("2-3")] += 5
residual = (np.eye(22) - M) @ readings[30]
normalised = abs(residual) / (sigma * np.sqrt(1 - leverage))
assert np.allclose(
    normalised, dt.normalized_residuals(network, recording.with_readings(readings))[30], rtol=1e-5
)

top, bottom = show.stacked("sensor", "residual / σ", "normalised residual")
for ax, values in ((top, abs(residual) / sigma), (bottom, normalised)):
    worst = np.argmax(values)
    ax.bar(sensors.labels, values, color="silver")
    ax.bar(worst, values[worst], label=f"largest: {sensors.labels[worst]}")
    ax.tick_params(axis="x", rotation=90)
show.done()
assert (
    sensors.labels[np.argmax(abs(residual))] == "I:9-10" and sensors.labels[np.argmax(normalised)] == "I:2-3"
)

# Leaving a sensor out lowers the cost by its squared normalised residual.
spoiled = recording.with_readings(readings)
costs = [dt.estimate(network, data, "wls").distance[30] ** 2 for data in (spoiled, spoiled.without("V:3"))]
assert np.isclose(costs[0] - costs[1], normalised[sensors.index("V:3")] ** 2, rtol=1e-3)

# %% [markdown]
# The raw residual accuses 9-10, the ring's longest line. The normalised one is right, but only just: all
# eleven sensors of the ring stand almost level. The drops around the ring no longer add up to zero, and that
# says nothing about *which* drop is wrong. Only the voltage sensors can break the tie, and they need a large
# fault to do so.
#
# `dt.remove_bad_data` removes the worst reading, estimates again, and repeats until the frame is clean. When
# other suspects explain the data nearly as well, it names them all and removes none.

# %%
rows = []
for label, size in (("V:3", 0.02), ("I:2-3", 5), ("I:2-3", 0.02)):
    readings = recording.readings.copy()
    readings[30, sensors.index(label)] += size
    findings = dt.remove_bad_data(network, recording.with_readings(readings)).findings
    finding = next(found for found in findings if found.frame == 30)
    rows.append([label, size, ", ".join(finding.suspects)])
assert [row[2] for row in rows[:2]] == ["V:3", "I:2-3"] and rows[2][2].count("I:") > 5
show.Table(["faulty sensor", "error (pu)", "suspects"], rows)

# %% [markdown]
# ## Estimators that shrug
#
# Instead of hunting for the bad reading, we can change the cost so that it matters less. Take five readings
# of one voltage, of which the last is wild: 0.99, 1.00, 1.00, 1.01 and 1.50. Their mean, the least-squares
# answer, is 1.10. Their median is 1.00, and would still be if the last were a million.
#
# The median is the value that minimises the sum of the *absolute* residuals. Think of each reading as pulling
# on the estimate with a force equal to the slope of its cost. With a square, the pull grows with the
# distance, so the wildest reading pulls hardest. With an absolute value, every reading pulls equally, and the
# majority wins. The paper's first remark on Algorithm 1 names two such ways to solve (12):
#
# - **LAV**, least absolute values, minimises $\sum_i |r_i/\sigma_i|$.
# - **GML**, generalised maximum likelihood, here uses *Huber's* cost: a square up to a limit $c$, which we
#   set at 1.5 sigmas, and a straight line beyond. It treats ordinary noise as WLS does, and outliers as LAV
#   does.

# %%
r, c = np.linspace(-5, 5, 401), 1.5
costs = {"wls": r**2 / 2, "lav": abs(r), "gml": np.where(abs(r) < c, r**2 / 2, c * abs(r) - c**2 / 2)}

left, right = show.beside(("residual / σ", "cost"), ("residual / σ", "pull on the estimate"), height=3)
for name, cost in costs.items():
    left.plot(r, cost, **show.style(name))
    right.plot(r, np.gradient(cost, r), **show.style(name))
show.done()
five = [0.99, 1.00, 1.00, 1.01, 1.50]
assert np.isclose(np.mean(five), 1.1) and np.median(five) == 1

# %% [markdown]
# Huber's pull is $r$ times the factor $\min(1, c/|r|)$. That is the pull of least squares with that factor as
# an extra weight. So we can solve it with the tool that we have: fit, lower the weights of the readings that
# fit badly, and fit again. This is **iteratively reweighted least squares**.
#
# The *generalised* part deals with leverage. A sensor of high leverage hides its errors, so its limit is
# lowered to $c\sqrt{1 - M_{ii}}$, a choice due to Schweppe. In effect the limit applies to the normalised
# residual. We never lower it below $c/10$, or sensors that can hardly be checked would take the blame for
# everybody's noise. The $d$ and $q$ parts count as separate readings, so we use the real form of lesson 01.

# %%
faulty = faults["outliers"]
k = np.argmax(abs(faulty.voltages - recording.voltages).max(axis=1))  # a frame with an outlier
O, R = dt.batch_regression(dt.state_space(network, sensors, rate_hz=100))
z = np.concatenate([faulty.readings[k], faulty.currents[k + 1]])

# Divide each row by its sigma, and split the d and q parts.
O_white, z_white = O / np.sqrt(np.diag(R))[:, None], z / np.sqrt(np.diag(R))
O_real = np.block([[O_white.real, -O_white.imag], [O_white.imag, O_white.real]])
z_real = np.concatenate([z_white.real, z_white.imag])

# Each row's limit, from its leverage.
leverages = np.diag(O_real @ dt.regress(O_real, np.eye(70)).gain).real
limit = c * np.maximum(np.sqrt(abs(1 - leverages)), 0.1)

# Fit, reweigh, and fit again. Scaling a row by the root of its weight makes plain least squares weighted.
weights = np.ones(70)
for _ in range(300):
    theta = np.linalg.lstsq(O_real * np.sqrt(weights)[:, None], z_real * np.sqrt(weights), rcond=None)[0]
    weights = np.minimum(1, limit / (abs(z_real - O_real @ theta) + 1e-12))

by_hand = (theta[:26] + 1j * theta[26:])[13:]
assert np.allclose(by_hand, dt.estimate(network, faulty, method="gml").voltages[k], rtol=0, atol=1e-6)
print(f"the outlier's weight ends at {weights.min():.3f}")

# %% [markdown]
# Now the contest. The bars are the RMS voltage error over all buses and frames, in units of a sensor's
# $\sigma$.
#
# **Predict.** On clean data, which of the three is the most accurate?
#
# <details><summary>Answer</summary>
#
# Least squares, that is Algorithm 1, which is the best possible for normal noise. Robustness is insurance,
# and has a premium.
#
# </details>


# %%
def voltage_error(result):
    return np.sqrt(np.nanmean(dt.mse(result, truth)) / 2) / sigma


cases = {"clean": recording, **faults}
for line in ("2-3", "5-6"):
    cases[f"5 pu outliers\non {line}"] = dt.add_outliers(recording, line, size=5, probability=0.1, seed=0)
errors = {
    name: np.array([voltage_error(dt.estimate(network, data, name)) for data in cases.values()])
    for name in ("dsie", "lav", "gml")
}

ax = show.axes("", "voltage error / sensor σ")
for offset, (name, values) in zip((-0.27, 0, 0.27), errors.items(), strict=True):
    ax.bar_label(
        ax.bar(np.arange(5) + offset, values, 0.25, log=True, **show.style(name, linestyle="-")),
        fmt="%.2f",
        size=8,
    )
ax.set_xticks(range(5), cases)
ax.set_ylim(0.1, 50)
show.done()

assert errors["dsie"][0] < errors["gml"][0] < errors["lav"][0] < 1.2 * errors["dsie"][0]
assert (
    errors["gml"][:4].max() < 0.5 and errors["lav"][:3].max() < 0.5 and errors["lav"][3] > errors["dsie"][3]
)
assert errors["gml"][4] > 0.7 * errors["dsie"][4]

# %% [markdown]
# On clean data LAV pays a premium of about 10% and GML almost none. Both shrug off the faults of a voltage
# sensor. But with a bad current on the ring, LAV does *worse* than least squares. The cheapest way for it to
# close the ring is to blame the longest line, where the smallest change of current buys the largest change of
# drop. GML's limits take that advantage away.
#
# That saves GML on 2-3, where voltage sensors at both ends break the ring's tie. On 5-6, with none, it does
# little better than least squares. No cost function can tell apart sensors that the readings do not.

# %% [markdown]
# ## What no estimator can fix
#
# Here is how much of its own error each sensor shows, $1 - M_{ii}$.

# %%
ax = show.axes("sensor", "1 − leverage")
ax.bar(sensors.labels, 1 - leverage, log=True)
ax.tick_params(axis="x", rotation=90)
show.done()

assert np.isclose(leverage.sum(), 13) and np.allclose(leverage[13:], 1 / 9, atol=0.01)
visible_from = 5 * sigma / np.sqrt(1 - leverage)  # the error that makes a normalised residual of 5
print(
    f"visible from {visible_from[sensors.index('V:3')]:.4f} pu on V:3, and from {visible_from[sensors.index('2-13')]:.2f} pu on I:2-13"
)
assert visible_from[sensors.index("2-13")] > 3 * abs(truth.current("2-13")).max()

# %% [markdown]
# The voltage sensors check each other well. The current sensors of the two spurs and of the three short lines
# are hardly checked at all: the sensor on 2-13 could be wrong by three times the line's whole current before
# it stood out.
#
# At leverage 1 a sensor is **critical** (lesson 06). Its residual is zero whatever it reads, and a cost of
# any shape is content. Remove the voltage sensor of bus 13, and the current sensor of its spur becomes
# critical.

# %%
thin = recording.without("V:13")
wrong = dt.add_outliers(thin, "I:2-13", size=5, probability=1, seed=0)
assert "I:2-13" in dt.observability(network, thin.sensors).critical_sensors
assert np.allclose(
    dt.estimate(network, wrong).distance[1:], dt.estimate(network, thin).distance[1:], atol=1e-6
)

worst = {name: np.nanmean(error_at("13", dt.estimate(network, wrong, name))) for name in errors}
assert np.allclose(list(worst.values()), worst["dsie"], rtol=0.01) and worst["dsie"] > 100 * sigma
show.Table(
    ["method", "error at bus 13 (pu)"], [[show.style(name)["label"], value] for name, value in worst.items()]
)

# %% [markdown]
# All three are equally wrong, and no alarm is raised. Robustness comes from spare sensors. An estimator can
# only make use of them.

# %% [markdown]
# ## Lab: contaminate a sensor
#
# The lab uses the first 30 frames. The fault starts in the eleventh.
#
# 1. Put outliers on `V:3` and raise their size. How does the error grow under Algorithm 1, and under GML?
# 2. Choose LAV and make the fault steady. With 1, 4 and then 5 of the nine voltage sensors wrong together,
#    where does LAV give way?
# 3. Put a steady fault of 0.1 pu on `I:2-13`. Does any method notice?
#
#
# <details><summary>What you should find</summary>
#
# (1) In proportion under Algorithm 1. Under GML it stops growing, because the pull is capped. (2) At five.
# The faulty sensors agree with each other and are then the majority. (3) No; one stray alarm is noise. With
# so high a leverage the whole fault goes into the estimated current, though it moves bus 13 by only
# $2\sigma$.
#
# </details>

# %%
short = dt.Recording(recording.t[:30], recording.currents[:30], recording.voltages[:30], sensors)
turns = np.exp(2j * np.pi * np.random.default_rng(0).random(30))
victims = {label: [label] for label in ("V:3", "I:2-3", "I:9-10", "I:2-13")}
victims |= {f"{count} voltage sensors": sensors.labels[13 : 13 + count] for count in (4, 5)}


def contaminated(victim, size, steady, method):
    frames = np.arange(30)
    pattern = (frames >= 10) * (1 if steady else turns * (frames % 3 == 1))
    data = short.with_readings(
        short.readings + size * np.outer(pattern, np.isin(sensors.labels, victims[victim]))
    )
    result = dt.estimate(network, data, method)
    return result, abs(result.voltages - truth.voltages[:30]).max(axis=1) / sigma


def draw(left, right, method, **fault):
    for name in ("dsie", method):
        result, worst_bus = contaminated(method=name, **fault)
        left.semilogy(result.t, worst_bus, **show.style(name))
    left.set(xlabel="time (s)", ylabel="error at the worst bus / σ")
    show.alarms(right, result, "dsie", label="test of the readings")
    right.set(xlabel="time (s)", ylabel="distance")
    return f"Alarms in {result.alarms()[10:].sum()} of the last 20 frames."


show.lab(
    draw,
    size=show.slider("size of the fault (pu)", show.decades(0.001, 10), 0.02),
    victim=show.menu("faulty sensor", list(victims)),
    method=show.menu("robust method", {"GML": "gml", "LAV": "lav"}),
    steady=show.switch("steady fault, not outliers"),
)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab's answers, checked.
def late_error(*setting):
    return np.nanmean(contaminated(*setting)[1][12:])


assert late_error("V:3", 10, False, "dsie") > 9 * late_error("V:3", 1, False, "dsie")
assert late_error("V:3", 10, False, "gml") < 1.1 * late_error("V:3", 0.02, False, "gml")
assert (
    late_error("4 voltage sensors", 0.02, True, "lav") < 4
    and late_error("5 voltage sensors", 0.02, True, "lav") > 35
)
assert contaminated("I:2-13", 0.1, True, "gml")[0].alarms()[10:].sum() <= 4

# %% [markdown]
# ## Recap
#
# - A fit hides part of each sensor's error, the more so the higher its leverage. Compare *normalised*
#   residuals.
# - Sensors that are checked by one and the same constraint cannot be told apart, and a critical sensor cannot
#   be checked at all.
# - LAV and GML cap the pull of a wild reading. They need a majority of good readings that check the bad one,
#   and LAV is misled by leverage.
#
# Do the [exercises](../exercises/11_bad_sensors.py). In [lesson 12](12_your_own_data.py) the readings come
# from files, with nobody to tell us the truth.
