# %% [markdown]
# # 06. Observability
#
# A PMU costs money to buy and more to install. So far we have had 22 sensors on 13 buses. How few would do,
# and where must they go?
#
# By the end of this lesson you will be able to
#
# - apply the paper's rank test (34), and read from a null space exactly what the sensors cannot see;
# - decide whether the sensors are enough by looking at a diagram of the grid;
# - tell *observable* from *well estimated*, and find the sensors that nothing checks.
#
# You need the regression (12) of [lesson 04](04_batch_regression.py) and the recursive filter of
# [lesson 05](05_kalman_filter.py). The [refresher](../docs/prerequisites.md) covers rank and null spaces.

# %%
from itertools import combinations

import numpy as np
from scipy.linalg import null_space

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn

rate_hz = 100
truth = dt.simulate(dt.potsdam.scenario(), rate_hz=rate_hz)
network, every_line = truth.network, truth.network.line_names
n, m = len(network.lines), len(network.buses)

# %% [markdown]
# ## Two cases with the same readings
#
# An ammeter reads 5 A in a 1 Ω resistor, and there is no other meter. What are the voltages at its two
# ends?
#
# ![Two copies of a 1 ohm resistor with an ammeter. In one the ends are at 100 and 95 volts, and in the other at 200 and 195 volts. Both ammeters read 5 amperes.](drawings/06_two_worlds.png)
#
# Both cases give the same reading, so no estimator can tell them apart. A better ammeter would not help,
# and nor would a second one.
#
# In matrix form the reading is $[1\;\;{-1}]$ times the voltages. The two cases differ by the vector
# $(100, 100)$, and the matrix sends that difference to zero. The vectors that a matrix sends to zero form
# its **null space**. They are the changes that the sensors cannot see.
#
# The same happens in a batch (12). One line with a current sensor gives two readings, the old current and
# the new, for the three unknowns $\theta = (i, v_1, v_2)$. With the step rule's $a$ and $b$,
#
# $$\mathcal O = \begin{bmatrix} 1 & 0 & 0 \\ a & b & -b \end{bmatrix}.$$
#
# Add $(0, 1, 1)$ to $\theta$, which raises both voltages by 1, and $\mathcal O\theta$ does not change.
#
# The system is **observable** if every change of the unknowns shows in the readings, so that the null space
# holds only the zero vector. We can test that by counting. The **rank** of a matrix is the number of its
# rows that say something new, and are not just combinations of the others. Each of those pins down one
# direction of $\theta$, and the directions left over make the null space. So for $n$ lines and $m$ buses we
# need
#
# $$\operatorname{rank}\mathcal O = n + m. \tag{34}$$
#
# Control theory has a similar test, on its *observability matrix* of $C$, $CA$, $CA^2$ and so on, but there
# the inputs are known. Ours are unknown, so they have columns too.
#
# **Your turn.** Count the directions that a matrix $\mathcal O$ cannot see. Use `np.linalg.matrix_rank` and
# the matrix's `.shape`.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `unseen`, and the check of yours.
def unseen(O):
    """The dimension of the null space. It is zero if the system is observable."""
    unknowns = O.shape[1]
    return unknowns - np.linalg.matrix_rank(O)  # (34)


@answer_key(unseen, cases=5)
def unseen_key(rng):
    rank = rng.integers(1, 4)
    return rng.integers(1, 9, (5, rank)) @ rng.integers(1, 9, (rank, 3))


@unseen_key.mistake("The unknowns are the columns of O, and not its rows.")
def _(O):
    return unseen(O.T)


# %% tags=["your-turn"]
def my_unseen(O):
    """Return how many directions of the unknowns the readings cannot see."""
    raise NotImplementedError  # your lines go here


your_turn(my_unseen, unseen_key)


# %%
def regression_matrix(network, sensors):
    """The matrix O of equation (12)."""
    O, R = dt.batch_regression(dt.state_space(network, sensors, rate_hz))
    return O


single = network.subnetwork(["2-3"])
O = regression_matrix(single, dt.Sensors(currents=["2-3"]))
hidden = null_space(O)[:, 0]  # a column for each direction that is not seen
hidden = hidden / hidden[1]  # any multiple will do, so make one entry 1

print("directions that are not seen:", unseen(O))
print("the sensor cannot see", hidden.real.round(6) + 0)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the text and the next sum.
with show.claim(r"Add $(0, 1, 1)$ to $\theta$ … $\mathcal O\theta$ does not change."):
    assert np.allclose(hidden, [0, 1, 1])
with show.claim("The rank stays 2. … The rank is 3"):
    assert np.linalg.matrix_rank(np.vstack([O, O])) == 2
    assert np.linalg.matrix_rank(np.vstack([O, [0, 1, 0]])) == 3

# %% [markdown]
# **On paper.** You may buy one more sensor for this line: a second current sensor, or a voltage sensor at
# its first bus. Write the rows that each adds to $\mathcal O$. What is the rank then?
#
# <details><summary>Answer</summary>
#
# The current sensor repeats both rows, and they still send $(0, 1, 1)$ to zero. The rank stays 2. The
# voltage sensor adds the row $[0\;\;1\;\;0]$, which does see that change. The rank is 3, and the line is
# observable.
#
# </details>

# %% [markdown]
# ## Guess the sensors
#
# The microgrid has 26 unknowns. A current sensor adds two rows to $\mathcal O$, one for each frame, and a
# voltage sensor adds one.
#
# **Predict.** Which of these three plans are observable?
#
# | Plan | Current sensors | Voltage sensors | Rows |
# |---|---|---|---|
# | A | every line | none | 26 |
# | B | every line but 5-6 | every bus | 37 |
# | C | every line | bus 1 | 27 |
#
# <details><summary>Answer</summary>
#
# Only plan C. Plan B has eleven rows to spare, and still fails, so it is not enough to count the sensors.
#
# </details>

# %%
plans = {
    "A": dt.Sensors(every_line, []),
    "B": dt.Sensors([name for name in every_line if name != "5-6"], network.buses),
    "C": dt.Sensors(every_line, ["1"]),
}
matrices = {name: regression_matrix(network, plans[name]) for name in plans}
ranks = {name: int(np.linalg.matrix_rank(matrices[name])) for name in plans}  # (34)
print("ranks:", ranks)

with show.claim("Our ranks agree with the package."):
    assert all(dt.observability(network, plans[p]).rank == ranks[p] for p in plans)

# %% [markdown]
# Plans A and B each fall one short, so each has one direction that it cannot see. The null space says
# which. Each bar below marks an unknown that changes in that direction.

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-null-vectors"]
# Draws the two null vectors, and checks the text.
unknowns = [f"i {name}" for name in every_line] + [f"v {bus}" for bus in network.buses]
panels = show.stacked("unknown", "plan A's null vector", "plan B's null vector")
for ax, name in zip(panels, "AB", strict=True):
    ax.bar(unknowns, abs(null_space(matrices[name])[:, 0]))
    ax.tick_params(axis="x", rotation=90)
show.done()

with show.claim(
    "Only plan C. Plan B has eleven rows to spare … Plans A and B each fall one short"
):
    assert ranks == {"A": 25, "B": 25, "C": 26}
    assert [len(O) for O in matrices.values()] == [26, 37, 27]
with show.claim("Plan A cannot see all the voltages rise together"):
    assert np.allclose(abs(null_space(matrices["A"])[:, 0]), [0] * 13 + [13**-0.5] * 13)
    assert np.allclose(matrices["A"] @ ([0] * n + [1] * m), 0)
with show.claim("Plan B cannot see the one current that it does not read"):
    assert np.allclose(
        abs(null_space(matrices["B"])[:, 0]), np.array(unknowns) == "i 5-6"
    )

# %% [markdown]
# Plan A cannot see all the voltages rise together, just like our single ammeter. Plan B cannot see the one
# current that it does not read, although it reads the voltages at both ends of that line. Ohm's law would
# give that current at once. But the two-frame regression does not assume Ohm's law: a current is a *state*,
# and may be anything until the line has had time to settle.
#
# ## The rule
#
# We can do the test by eye, by asking how we would solve (12) by hand.
#
# 1. **The currents.** $A$ is diagonal, so a line's current appears only in that line's own two rows. If the
#    line has no sensor, no reading depends on its current.
# 2. **The drops.** If it has one, the first row gives the current, and the second then gives the drop,
#    $(z_{i,k} - a\,z_{i,k-1})/b$.
# 3. **The voltages.** Known drops let us walk from bus to bus. A walk needs a known place to start.
#
# ![Five buses in a row. A voltage sensor reads 100 volts at bus 1. Three lines with current sensors have drops of 3, 2 and minus 1 volts, which lead step by step to 97, 95 and 96 volts. The last line has no sensor, so the voltage of bus 5 is unknown.](drawings/06_walk.png)
#
# Start at the voltage sensor, and subtract each drop in turn. The blue squares are current sensors, and the
# walk ends where they do.
#
# So Algorithm 1 needs **a sensor on every line, and one voltage sensor in each connected part of the
# network**. The paper advises us to prefer current sensors to voltage sensors, but the rule is stronger
# than that: every single current must be read.

# %% [markdown]
# **On paper.** Add a voltage sensor at bus 5 of the drawing. Which of the nine unknowns can Algorithm 1
# still not find, and what is the rank?
#
# <details><summary>Answer</summary>
#
# All five voltages are now known, but not the current in the last line. The rank is 8 of 9. This is plan B
# again.
#
# </details>

# %% [markdown]
# The paper's own case leaves the lines 5-6 and 6-7 without sensors, on purpose. `dt.observability` applies
# the rule and explains the result.

# %%
sparse = dt.potsdam.sensors(placement="paper")
report = dt.observability(network, sparse, rate_hz)
print(report)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-report"]
# Draws the report, and checks the text and the sums.
show.one_line(network, sensors=sparse, report=report)
show.done()

with show.claim("Three unknowns are missing: two currents, and the voltage of bus 6"):
    assert (
        report.rank == np.linalg.matrix_rank(regression_matrix(network, sparse)) == 23
    )
    assert report.unobservable_buses == ("6",)
with show.claim("the report finds two critical ones, on the lines 4-5 and 7-9"):
    assert report.critical_sensors == ("I:4-5", "I:7-9")
with show.claim("Each is the only route to a bus."):
    checked = dt.Sensors(sparse.currents, [*sparse.voltages, "5", "7"])
    assert dt.observability(network, checked).critical_sensors == ()
with show.claim("That is zero for a line with no resistance at all"):
    lossless = dt.Network([dt.Line(1, 2, 0, 0.1)], base_kv=13.2)
    assert np.allclose(dt.line_coefficients(lossless, 60)[1], 0)

row = dt.Network([dt.Line(k, k + 1, 0.1, 0.1) for k in range(1, 5)], base_kv=13.2)
with show.claim("The rank is 8 of 9."):
    ends = dt.Sensors(row.line_names[:3], ["1", "5"])
    assert np.linalg.matrix_rank(regression_matrix(row, ends)) == 8
with show.claim("Only the sensor on 3-4."):
    four = row.subnetwork(row.line_names[:3])
    found = dt.observability(four, dt.Sensors(four.line_names, ["1", "3"]))
    assert found.critical_sensors == ("I:3-4",)

# %% [markdown]
# Three unknowns are missing: two currents, and the voltage of bus 6, to which no walk leads. Lesson 08
# recovers them by other means.
#
# ### Critical sensors
#
# Go back to the five buses in a row, and suppose that the first drop is misread as 8 V. The walk gives 92, 90
# and 91 V. All three are wrong, yet every reading is fitted perfectly, and nothing warns us. A sensor whose
# error no other reading can contradict is called **critical**.
#
# A second route changes that. With a voltage sensor at bus 3, which reads 95 V, we would see that the
# walk's 90 V is wrong. So a sensor can be checked only if it lies on a closed loop of sensors: around a
# ring, or along lines from one voltage sensor to another. In Potsdam, with the paper's sensors, the report
# finds two critical ones, on the lines 4-5 and 7-9. Each is the only route to a bus.
#
# Textbooks define a critical sensor as one whose loss makes the system unobservable. For static WLS the two
# definitions agree. For Algorithm 1 they differ: it needs every current sensor of a ring, but we do not
# call those critical, because their drops check one another.
#
# **On paper.** Keep only the buses 1 to 4 of the drawing, with voltage sensors at 1 and 3. Which sensors
# are critical?
#
# <details><summary>Answer</summary>
#
# Only the sensor on 3-4. The two voltage sensors and the two lines between them check each other.
#
# </details>

# %% [markdown]
# ## Observable is not the same as accurate
#
# The rank test answers only yes or no. It cannot tell us that some change of the unknowns is barely visible
# in the readings.
#
# Take the 1 Ω resistor again. Its ammeter reads the drop $v_1 - v_2$ with $\sigma = 1$ V. Add a poor
# voltmeter at its midpoint, which reads $(v_1 + v_2)/2$ with $\sigma = 5$ V. Divide each row of the matrix
# by its sensor's $\sigma$, so that readings are counted in sigmas, and call the result $M$:
#
# $$M = \begin{bmatrix} 1/1 & -1/1 \\ 0.5/5 & 0.5/5\end{bmatrix} = \begin{bmatrix} 1 & -1 \\ 0.1 & 0.1\end{bmatrix}.$$
#
# The rank is 2, so both voltages are observable. Now move them by an arrow 1 V long, in two different
# directions, and see how far the readings move:
#
# $$\text{apart:}\quad M\begin{bmatrix} 0.707 \\ -0.707\end{bmatrix} = \begin{bmatrix} 1.41 \\ 0\end{bmatrix},\qquad\text{together:}\quad M\begin{bmatrix} 0.707 \\ 0.707\end{bmatrix} = \begin{bmatrix} 0 \\ 0.14\end{bmatrix}.$$
#
# Do that for every direction. The arrows' tips, which made a circle, now make an ellipse.
#
# ![On the left, a circle of moves of the two voltages, with one arrow for moving apart and one for moving together. On the right, the matrix has turned the circle into a flat ellipse. The arrow for moving apart is 1.41 long, and the arrow for moving together only 0.14.](drawings/06_ellipse.png)
#
# The ellipse's two half-axes, here 1.41 and 0.14, are the **singular values** of $M$. They are the most and
# the least that the matrix stretches any arrow.
#
# The noise moves each reading by about one sigma. So along a direction with the singular value $s$, the
# voltages can move by $1/s$ before the readings show it. That is the $\sigma$ of the estimate in that
# direction: 0.7 V for "apart", and 7 V for "together". **The smallest singular value tells how badly the
# worst direction is known.**
#
# Without the voltmeter the ellipse would flatten into a line, with $s = 0$ for "together". That is the null
# space again: the rank counts the singular values that are not zero.
#
# **On paper.** Replace the voltmeter by one with $\sigma = 50$ V. What are the singular values and the
# rank? How well is the worst direction known?
#
# <details><summary>Answer</summary>
#
# The second row shrinks tenfold, so they are 1.41 and 0.014. The rank is still 2, but "together" is known
# only to about 70 V.
#
# </details>

# %% [markdown]
# **Your turn.** Find the $\sigma$ of the worst direction. Divide each row of `H` by its sensor's sigma,
# which is `H / sigmas[:, None]`. Then `np.linalg.svd(M, compute_uv=False)` gives the singular values,
# largest first.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `worst_sigma`, and the check of yours.
def worst_sigma(H, sigmas):
    """The sigma of the estimate in the direction that is known worst."""
    M = H / sigmas[:, None]
    s = np.linalg.svd(M, compute_uv=False)
    return 1 / s[-1]


@answer_key(worst_sigma)
def worst_sigma_key(rng):
    return rng.normal(size=(3, 2)).round(1), rng.uniform(1, 5, 3).round(1)


@worst_sigma_key.mistake(
    "The worst direction has the smallest singular value, which is the last."
)
def _(H, sigmas):
    return 1 / np.linalg.svd(H / sigmas[:, None], compute_uv=False)[0]


# %% tags=["your-turn"]
def my_worst_sigma(H, sigmas):
    """Return the sigma of the estimate in its worst direction."""
    raise NotImplementedError  # your lines go here


your_turn(my_worst_sigma, worst_sigma_key)

# %% [markdown]
# The microgrid has 26 unknowns, and so 26 singular values. We cannot draw that ellipse, but we can plot its
# half-axes.


# %%
def singular_values(sensors):
    O, R = dt.batch_regression(dt.state_space(network, sensors, rate_hz))
    M = O / np.sqrt(np.diag(R))[:, None]  # each row over its sigma
    return np.linalg.svd(M, compute_uv=False)


poor = dt.Sensors(every_line, ["1"], voltage_sigma=0.5)  # plan C, with a bad sensor
s = singular_values(plans["C"])
print(f"plan C: from {s[0]:.1e} down to {s[-1]:.1e}")
print(f"with the poor sensor: down to {singular_values(poor)[-1]:.2f}")

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-singular-values"]
# Draws the singular values, and checks the text and the sums.
cases = {
    "plan C": plans["C"],
    "plan C with a very poor voltage sensor": poor,
    "plan A": plans["A"],
}
values = [singular_values(sensors) for sensors in cases.values()]
ax = show.axes("singular values, largest first", "size (1/pu)")
for label, found, marker in zip(cases, values, "osx", strict=True):
    ax.semilogy(
        range(1, n + m + 1), found, marker, markersize=7, fillstyle="none", label=label
    )
show.done()

with show.claim('here 1.41 and 0.14 … 0.7 V for "apart", and 7 V for "together"'):
    meters = np.array([[1, -1], [0.5, 0.5]])
    halves = np.linalg.svd(meters / [[1], [5]], compute_uv=False)
    assert np.allclose(halves.round(2), [1.41, 0.14])
    moves = np.array([[1, -1], [1, 1]]) / np.sqrt(2)
    P = dt.regress(meters, np.diag([1, 25])).covariance
    assert np.allclose(np.sqrt(np.diag(moves @ P @ moves.T)), 1 / halves)
    assert np.allclose(1 / halves, [0.7, 7], rtol=0.02)
with show.claim("they are 1.41 and 0.014. … only to about 70 V"):
    halves = np.linalg.svd(np.array([[1, -1], [0.5, 0.5]]) / [[1], [50]])[1]
    assert np.allclose([*halves, 1 / halves[1]], [1.41, 0.014, 70], rtol=0.02)
with show.claim("two versions of plan C differ visibly only in the last value"):
    assert np.allclose(np.array(values)[:, :-1], s[:-1], rtol=0.05)
with show.claim("which belongs to all the voltages moving together"):
    O_poor, R_poor = dt.batch_regression(dt.state_space(network, poor, rate_hz))
    worst = np.linalg.svd(O_poor / np.sqrt(np.diag(R_poor))[:, None])[2][-1]
    assert abs(worst[n:].sum()) > 0.999 * np.sqrt(m)
with show.claim(
    "a condition number of $10^4$, like plan C's … Plan A's last value is only rounding error."
):
    assert 1e4 < s[0] / s[-1] < 2e4 and singular_values(plans["A"])[-1] < 1e-8
with show.claim("the grid is observable, and the estimate is useless"):
    assert dt.observability(network, poor).observable and singular_values(poor)[-1] < 1

# %% [markdown]
# Plan A and the two versions of plan C differ visibly only in the last value, which belongs to all the
# voltages moving together. With a voltage sensor that is good to ±0.5 pu the grid is observable, and the
# estimate is useless.
#
# Plan A's last value is only rounding error. It should be zero, but a computer must decide how small a
# number counts as zero, and no one tolerance suits every grid. So `dt.observability` uses our rule instead.

# %% [markdown]
# ## What memory can do without
#
# Plan B failed because an unmeasured current may start anywhere. But whatever it starts at, only
# $|a| = 0.047$ of that is left one frame later. The rest is decided by the drop, which we can estimate. A
# filter that remembers should be able to *wait* until the unknown start no longer matters.
#
# **On paper.** Our first guess of a current is wrong by 1 pu, and we know every later drop exactly. After
# how many frames is the error below a sensor's $\sigma$ of 0.0005 pu?
#
# <details><summary>Answer</summary>
#
# Three. The error goes 0.047, 0.002, 0.0001.
#
# </details>

# %% [markdown]
# **Predict.** Remove the sensor on 5-6 from our usual set. Neither bus 5 nor bus 6 has a voltage sensor.
# Can the recursive filter still find that line's current?
#
# <details><summary>Answer</summary>
#
# Yes. The drops around the ring add up to zero, so the other ten give this one, and the drop drives the
# current.
#
# </details>

# %%
recording = dt.measure(truth, dt.potsdam.sensors(), seed=0).without("5-6")
try:
    dt.estimate(network, recording, method="dsie")
except dt.UnobservableError as refusal:
    print(refusal)

result = dt.estimate(network, recording, method="recursive")
claimed = result.current_sigma[:, network.line_index("5-6")]

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-unread-current"]
# Draws the current that nobody reads, and checks the text.
left, right = show.beside(
    ("time (s)", "line 5-6 current, d part (pu)"), ("frame", "claimed σ (pu)")
)
left.plot(truth.t, result.current("5-6").real, **show.style("recursive", linestyle="-"))
left.plot(truth.t, truth.current("5-6").real, **show.style("truth"))
right.semilogy(claimed[:10], **show.style("recursive", marker="o"))
show.done()

with show.claim("Three. The error goes 0.047, 0.002, 0.0001."):
    a = dt.line_coefficients(network, rate_hz)[0][network.line_index("5-6")]
    assert [round(abs(a) ** k, d) for k, d in ((1, 3), (2, 3), (3, 4))] == [
        0.047,
        0.002,
        0.0001,
    ]
with show.claim(
    r"with a $\sigma$ of 100 pu. The plots begin one frame later … even the first estimate is close"
):
    assert np.isclose(claimed[1], 100 * abs(a), rtol=0.01)
    assert np.isnan(claimed[0]) and abs(truth.current("5-6")[0]) < 0.1
    assert abs(result.current("5-6") - truth.current("5-6"))[1] < 0.01
with show.claim("when that guess has mostly died away"):
    fast = dt.simulate_model(network, truth.voltages[[0] * 3], 5000)  # |a| near 1
    read = dt.measure(fast, recording.sensors, seed=0)
    found = dt.estimate(network, read, "recursive")
    missed = found.current("5-6") - fast.current("5-6")
    assert abs(missed[1]) > 0.8 * abs(fast.current("5-6")[0])
    assert abs(result.current("5-6") - truth.current("5-6"))[1] < 0.3 * abs(missed[1])
with show.claim("The drops around the ring add up to zero, so the other ten give this"):
    opened = network.subnetwork([name for name in every_line if name != "6-7"])
    remaining = recording.sensors.without("6-7")
    no_ring = dt.observability(opened, remaining, method="recursive")
    assert "6" in no_ring.unobservable_buses
with show.claim(r"its $\sigma$ shrinks by the factor $|a|$ in each frame"):
    assert np.isclose(claimed[2] / claimed[1], 0.047, rtol=0.02)
ring = [name for name in every_line if name not in ("8-9", "2-13")]
sizes = {name: abs(network.impedance[network.line_index(name)]) for name in ring}


def noise_without(line, method):
    """The error of a current that has no sensor, in sensor sigmas."""
    fewer = dt.measure(truth, dt.potsdam.sensors(), seed=0).without(line)
    error = dt.estimate(network, fewer, method).current(line) - truth.current(line)
    return np.sqrt(np.mean(abs(error[5:]) ** 2) / 2) / 5e-4


with show.claim("about three times as noisy as a sensor … over a hundred times"):
    for line, times in (("5-6", 3), ("3-4", 115)):
        others = np.linalg.norm([sizes[name] for name in ring if name != line])
        assert np.isclose(others / sizes[line], times, rtol=0.1)
        assert np.isclose(
            noise_without(line, "recursive"), others / sizes[line], rtol=0.2
        )
with show.claim("Static WLS needs no sensor on 5-6 either, and is just as accurate"):
    assert np.isclose(
        noise_without("5-6", "wls"), noise_without("5-6", "recursive"), rtol=0.1
    )

# %% [markdown]
# Algorithm 1 refuses, but the recursive filter follows the current. Having no reading, it starts this
# current at 0, with a $\sigma$ of 100 pu. The plots begin one frame later, when that guess has mostly died
# away, so even the first estimate is close. On the right, its $\sigma$ shrinks by the factor $|a|$ in each
# frame until noise takes over. Control theory calls a state **detectable** if it is not observable, but its
# unknown start dies away like this.
#
# The estimate is about three times as noisy as a sensor would be. Each of the ring's ten other sensors puts
# an error into the drop, in proportion to its line's impedance, and we then divide by this line's
# impedance. The very short line 3-4 would be over a hundred times as noisy.
#
# For the recursive filter, then, only the rule's third step matters: **every bus must be joined to a
# voltage sensor by measured lines.** Static WLS needs no sensor on 5-6 either, and is just as accurate,
# since it gets the current from Ohm's law.
#
# ## Lab: switch the sensors
#
# The boxes named `I` are current sensors, and those named `V` are voltage sensors. We start from the
# paper's placement. For the recursive filter, the rank counts only the 13 voltages.
#
# 1. Make the grid observable for Algorithm 1 with as few sensors as you can. Which are critical?
# 2. With every current read, how few voltage sensors leave no sensor critical? Where do they go?
# 3. Switch to the recursive filter. How few sensors will do now, and how many of them are critical?


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
def draw(ax, method, **switched):
    on = [name for name, is_on in switched.items() if is_on]
    sensors = dt.Sensors(
        [s[2:] for s in on if s[0] == "I"], [s[2:] for s in on if s[0] == "V"]
    )
    report = dt.observability(network, sensors, method=method)
    show.one_line(network, ax, sensors=sensors, report=report)
    verdict = "Observable" if report.observable else "NOT observable"
    return (
        f"{verdict}: rank {report.rank} of {report.unknowns}, with {len(on)} sensors, "
        f"{len(report.critical_sensors)} of them critical."
    )


labels = dt.Sensors(every_line, network.buses).labels
show.lab(
    draw,
    widths=[1],
    method=show.menu("estimator", {"Algorithm 1": "dsie", "recursive": "recursive"}),
    **{label: show.switch(label, on=label in sparse.labels) for label in labels},
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. Fourteen: every current and any one voltage. The voltage sensor and the two spurs are critical; the
#    ring checks itself.
# 2. Two, at 8 and 13, the ends of the spurs. The walk from one to the other checks both spurs.
# 3. Thirteen, for example one voltage and every current but one of the ring's. Then all thirteen are
#    critical.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the lab's answers.
with show.claim("The voltage sensor and the two spurs are critical"):
    assert dt.observability(network, plans["C"]).critical_sensors == (
        "I:8-9",
        "I:2-13",
        "V:1",
    )
with show.claim("Two, at 8 and 13, the ends of the spurs."):
    assert (
        dt.observability(network, dt.Sensors(every_line, ["8", "13"])).critical_sensors
        == ()
    )
with show.claim("Then all thirteen are critical."):
    bare = dt.observability(network, plans["C"].without("5-6"), method="recursive")
    assert bare.observable and len(bare.critical_sensors) == 13

# %% [markdown]
# ## Recap
#
# - A system is observable when $\mathcal O$ sends no change of the unknowns to zero, equation (34). The
#   null space shows what is missing.
# - Algorithm 1 needs every current, and one voltage in each connected part. The recursive filter needs only
#   a measured path from each bus to a voltage sensor.
# - Full rank promises neither accuracy (look at the smallest singular value, or the covariance) nor that
#   errors can be noticed (look for critical sensors).
#
# Do the [exercises](../exercises/06_observability.py). In [lesson 07](07_distributed_fusion.py) we cut the
# grid into areas, each with a computer of its own.
#
# ## Going further
#
# ### Where to put the voltage sensors
#
# With good current sensors the place hardly matters, since each voltage sensor reads the same common level
# (lesson 04). With cheap ones, every drop has an error, and the errors add up along each walk. Then we
# should keep the walks short.
#
# The covariance (18) needs no data, so we can try out plans before buying anything. Here the currents have
# $\sigma = 0.05$ pu, and we can afford three voltage sensors. There are only 286 ways to place them, so we
# try them all, and keep the one with the smallest mean variance. For larger grids the package has a quicker
# search.

# %%
budget = 3
cheap = 0.05  # the current sensors' sigma


def bus_sigmas(buses):
    """The sigma of every bus voltage, with voltage sensors at these buses."""
    sensors = dt.Sensors(every_line, buses, current_sigma=cheap)
    P = dt.joint_covariance(network, sensors)  # (18)
    return np.sqrt(np.diag(P).real[n:])


def mean_variance(buses):
    return np.mean(bus_sigmas(buses) ** 2)


best = min(combinations(network.buses, budget), key=mean_variance)

with show.claim("Our search agrees with the package's quicker one."):
    currents_only = dt.Sensors(every_line, current_sigma=cheap)
    assert best == dt.suggest_voltage_sensors(network, currents_only, budget).buses

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws the errors of two plans, and checks the text.
huddled = ["10", "11", "12"]
ax = show.axes("bus", "claimed voltage σ (pu)")
for buses, marker in ((huddled, "s--"), (best, "o-")):
    ax.plot(
        network.buses, bus_sigmas(buses), marker, label="sensors at " + ", ".join(buses)
    )
ax.set_ylim(bottom=0)
show.done()

with show.claim("There are only 286 ways to place them"):
    assert len(list(combinations(network.buses, budget))) == 286
with show.claim(
    "bus 8 is the worst, because it lies behind the two longest cables, 9-10 and 8-9"
):
    assert network.buses[np.argmax(bus_sigmas(huddled))] == "8"
    longest = np.argsort(abs(network.impedance))[-2:]
    assert {every_line[k] for k in longest} == {"9-10", "8-9"}
    alike = [dt.Line(line.from_bus, line.to_bus, 0.1, 0.1) for line in network.lines]
    three = dt.Sensors(every_line, huddled, current_sigma=cheap)
    P_alike = dt.joint_covariance(dt.Network(alike, network.base_kv), three)
    assert network.buses[np.argmax(np.diag(P_alike)[n:].real)] != "8"
with show.claim("With good current sensors the place hardly matters"):
    for buses in (huddled, best):
        P_good = dt.joint_covariance(network, dt.Sensors(every_line, buses))
        assert np.allclose(np.diag(P_good)[n:] / 5e-4**2, 1 / 3, rtol=0.01)
with show.claim("Spread out, the same three cut the worst error by more than 30%."):
    assert bus_sigmas(best).max() < 0.7 * bus_sigmas(huddled).max()

# %% [markdown]
# Three neighbouring sensors are very good for their own part of the grid, but leave distant buses poorly
# known. Distance here means impedance: bus 8 is the worst, because it lies behind the two longest cables,
# 9-10 and 8-9. Spread out, the same three cut the worst error by more than 30%.
#
# ### One exception to the rule
#
# Step 2 of the rule divides by $b$. That is zero for a line with no resistance at all, if the frames are a
# whole number of cycles apart. Such a line's sensor then says nothing about its drop.
#
# ### How many digits are left?
#
# The ratio of the largest singular value to the smallest is the **condition number**. A computer keeps 16
# digits, and a condition number of $10^4$, like plan C's, can cost four of them. Forming
# $\mathcal O^{\mathsf H}R^{-1}\mathcal O$, as we did in lesson 04, squares the condition number, so eight
# digits are at risk. The eight that were left were enough there. `dt.regress` never forms that product, and
# works on $M$ itself.
#
# ## Further reading
#
# - A. Abur and A. Gómez Expósito, *Power System State Estimation: Theory and Implementation* (Marcel
#   Dekker, 2004). Observability and critical measurements when the meters read powers.
# - T. L. Baldwin, L. Mili, M. B. Boisen and R. Adapa, *Power System Observability with Minimal Phasor
#   Measurement Placement*, IEEE Transactions on Power Systems 8(2), 1993. How few PMUs a transmission grid
#   needs.
# - L. N. Trefethen and D. Bau, *Numerical Linear Algebra* (SIAM, 1997). Singular values, condition numbers,
#   and how to solve least squares without losing digits.
