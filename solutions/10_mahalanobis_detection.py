# %% [markdown]
# # Exercises 10: Catching false data
#
# These questions build on [lesson 10](../notebooks/10_mahalanobis_detection.py). They are worth 20 points and
# take about 110 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("daily_threshold")` shows that question's worked answer, unless your instructor has withheld them.
#
# As in the lesson, a covariance holds the variance of one real part, so a whitened complex number has
# $\sigma = 1$ in its d part and in its q part. A *distance* is the Mahalanobis distance $d$ of equation (33),
# and not its square. A batch is $[z_{x,k-1},\ z_{u,k-1},\ z_{x,k}]$, in that order. All quantities are in per
# unit.

# %%
import numpy as np
from scipy.stats import chi2, ncx2

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("10_mahalanobis_detection")

# %% tags=["hidden"]
from scipy.linalg import block_diag, null_space
from scipy.optimize import brentq

from dsie_teach.course import answer_key


def draw_complex(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


def draw_ring(rng, buses):
    """A ring of lines that differ in their X/R."""
    sizes = rng.uniform(0.1, 0.3, buses)
    lines = [dt.Line(k + 1, (k + 1) % buses + 1, r, r * rng.uniform(0.7, 4)) for k, r in enumerate(sizes)]
    return dt.Network(lines, base_kv=13.2)


def renamed(network):
    """The same network with gaps between the names of its buses, so that a name does not tell a position."""
    lines = [
        dt.Line(f"{line.from_bus}0", f"{line.to_bus}0", line.r_ohm, line.x_ohm) for line in network.lines
    ]
    return dt.Network(lines, network.base_kv)


def batch_fit(network, sensors, rate_hz=100):
    return dt.regress(*dt.batch_regression(dt.state_space(network, sensors, rate_hz)))


# %% [markdown]
# **On paper.** Two minutes, no points. A residual has two independent complex entries, $3 + 4j$ and $2j$,
# with $\sigma = 5$ and $\sigma = 1$. Find its distance and its degrees of freedom. Which entry is the more
# suspicious?
#
# <details><summary>Answer</summary>
#
# In units of $\sigma$ the magnitudes are 1 and 2, so $d = \sqrt{1 + 4} = 2.24$. Two complex numbers make 4
# degrees of freedom, and noise alone gives $d^2 = 4$ on average, so this is nothing unusual. The smaller
# entry is the more suspicious.
#
# </details>

# %% tags=["hidden"]
assert round(np.linalg.norm(np.array([3 + 4j, 2j]) / [5, 1]), 2) == 2.24 and chi2.mean(4) == 4

# %% [markdown]
# ## Question 1: One false alarm a day (2 points, warm-up)
#
# Builds on [The test for Algorithm 1](../notebooks/10_mahalanobis_detection.py#The-test-for-Algorithm-1).
#
# A control room watches `areas` areas. Each has `lines` lines, all with one current sensor, and `buses`
# buses, of which `voltages` have a voltage sensor. Each is connected, and tests one batch in every frame.
#
# The operators accept `per_day` false alarms a day, on average, from all the areas together. Each frame that
# is in alarm counts as one. Find the threshold for the distance.


# %%
def daily_threshold(areas, lines, buses, voltages, rate_hz, per_day):
    """Return one real number."""
    # BEGIN SOLUTION
    rows = 2 * lines + voltages  # The count of a batch's readings
    unknowns = lines + buses  # The count of its unknowns
    dof = 2 * (rows - unknowns)  # The degrees of freedom: two for each complex one
    # The false-alarm rate of one test.
    tests_a_day = areas * rate_hz * 24 * 3600
    rate = per_day / tests_a_day
    # The threshold: chi-square is the distribution of the distance squared.
    return np.sqrt(chi2.isf(rate, dof))
    # END SOLUTION


# %%
check("daily_threshold")

# %% [markdown] tags=["hidden"]
# **Why.** The mean number of false alarms is the number of tests times the false-alarm rate of each, whether
# or not the tests are independent. For the lesson's area 2 alone, one false alarm a day means a rate of
# $1.2\times10^{-7}$. The threshold then rises only from 4.1, its value at 1%, to 6.6. The tail of the normal
# distribution falls so fast that a slightly higher threshold removes almost all false alarms. This holds only
# if the noise really is normal. In practice, such rare alarms are caused by model errors and bad readings.


# %% tags=["hidden"]
@answer_key(daily_threshold, rtol=1e-5)
def key(rng):
    buses = int(rng.integers(4, 12))
    lines, voltages = buses - 1 + int(rng.integers(3)), int(rng.integers(2, buses + 1))
    return (
        int(rng.integers(2, 9)),
        lines,
        buses,
        voltages,
        int(rng.choice([50, 60, 100])),
        rng.uniform(0.2, 3),
    )


def threshold_with(dof, areas, rate_hz, per_day):
    return dt.distance_threshold(dof, per_day / (86_400 * areas * rate_hz))


@key.mistake("You counted complex readings and unknowns. How many real numbers are left in the residual?")
def _(areas, lines, buses, voltages, rate_hz, per_day):
    return threshold_with(lines + voltages - buses, areas, rate_hz, per_day)


@key.mistake("You count degrees of freedom for every reading. The fit uses up some of them.")
def _(areas, lines, buses, voltages, rate_hz, per_day):
    return threshold_with(4 * lines + 2 * voltages, areas, rate_hz, per_day)


@key.mistake("Each of your areas uses up the whole allowance of false alarms.")
def _(areas, *rest):
    return daily_threshold(1, *rest)


@key.mistake("That is the threshold for the square of the distance.")
def _(*given):
    return daily_threshold(*given) ** 2


area_2 = dt.potsdam.network().subnetwork(dt.potsdam.areas()["2"])
area_fit = batch_fit(area_2, dt.Sensors(area_2.line_names, area_2.buses))
assert np.isclose(daily_threshold(1, 3, 4, 4, 100, 1), threshold_with(area_fit.dof, 1, 100, 1))
assert [round(daily_threshold(1, 3, 4, 4, 100, per_day), 1) for per_day in (86_400, 1)] == [4.1, 6.6]


@key.mistake("You have too many degrees of freedom. Are the buses' voltages a batch's only unknowns?")
def _(areas, lines, buses, voltages, rate_hz, per_day):
    return threshold_with(2 * (2 * lines + voltages - buses), areas, rate_hz, per_day)


key.equivalent("The change is below the tolerance.", "3600 -> ...")


@key.mistake(
    "You pool all the areas in one test. Each area has its own test, and they share only the allowance of "
    "false alarms."
)
def _(areas, lines, buses, voltages, rate_hz, per_day):
    return threshold_with(2 * areas * (lines + voltages - buses), 1, rate_hz, per_day)


@key.mistake("You count one test a second. How many batches does an area test in a day?")
def _(areas, lines, buses, voltages, rate_hz, per_day):
    return daily_threshold(areas, lines, buses, voltages, 1, per_day)


@key.mistake("You share the allowance among the tests of one second. It is for a whole day.")
def _(areas, lines, buses, voltages, rate_hz, per_day):
    return daily_threshold(areas, lines, buses, voltages, rate_hz, per_day * 86400)


@key.mistake("You share the allowance among the tests of one hour. It is for a whole day.")
def _(areas, lines, buses, voltages, rate_hz, per_day):
    return daily_threshold(areas, lines, buses, voltages, rate_hz, per_day * 24)


# %% [markdown]
# ## Question 2: A neighbour test that sleeps (3 points, core)
#
# Builds on [Ask a neighbour](../notebooks/10_mahalanobis_detection.py#Ask-a-neighbour).
#
# Two areas share several buses. Their independent estimates of those buses are `mine` and `theirs`, in the
# same order, with the covariances `P_mine` and `P_theirs`. The draft below extends the lesson's neighbour
# test to this case. It should give the distance of the fusion (19), and its degrees of freedom.
#
# With one shared bus it is right. With more it overlooks a false *difference* between two buses, although
# both areas know that difference very well. It has two bugs. Repair it.


# %% tags=["planted"]
def draft_test(mine, P_mine, theirs, P_theirs):
    variances = np.diag(P_mine + P_theirs).real
    return np.sqrt(np.sum(abs(mine - theirs) ** 2 / variances)), len(mine) + 1


# %%
def neighbour_test(mine, P_mine, theirs, P_theirs):
    """Return (the real distance, its degrees of freedom)."""
    # BEGIN SOLUTION
    gap = mine - theirs  # The gap between the estimates
    S = P_mine + P_theirs  # The covariance of the gap
    # The distance: equation (33), with the whole of that covariance.
    distance = np.sqrt((gap.conj() @ np.linalg.inv(S) @ gap).real)
    # The degrees of freedom: the real numbers in the gap.
    return distance, 2 * len(gap)
    # END SOLUTION


# %%
check("neighbour_test")

# %% [markdown] tags=["hidden"]
# **Why.** The difference between two independent estimates has the full covariance matrix $P_i + P_j$. An
# area's errors are mostly one common error, so the differences at all the shared buses should be nearly
# equal. A difference such as $(1, -1)$ is therefore very unlikely, although it is short. The draft misses
# this because it divides by the diagonal only. The second bug is in the degrees of freedom. With $s$ shared
# buses there are $2s$ complex readings of $s$ complex unknowns, which leaves $2s$ real degrees of freedom.
# The draft's $s + 1$ agrees with that only for $s = 1$, the one case that its author tried.


# %% tags=["hidden"]
@answer_key(neighbour_test)
def key(rng):
    size, estimates = int(rng.integers(2, 5)), []
    for _ in range(2):
        root = 5e-5 * np.column_stack([draw_complex(rng, size, size), np.full(size, 10)])
        estimates += [1 + root @ draw_complex(rng, size + 1), root @ root.conj().T]
    return tuple(estimates)


@key.mistake(
    "This is still the draft. For errors that are mostly common, is a gap of (1, 1) or of (1, -1) less "
    "likely?"
)
def _(*given):
    return draft_test(*given)


@key.mistake(
    "The distance is right now. How many real numbers are in the difference between the two estimates?"
)
def _(*given):
    return neighbour_test(*given)[0], draft_test(*given)[1]


@key.mistake("The degrees of freedom are right now. Are the gaps at two buses independent of each other?")
def _(*given):
    return draft_test(*given)[0], neighbour_test(*given)[1]


@key.mistake("You use the whole covariance, but return the square of the distance.")
def _(*given):
    distance, dof = neighbour_test(*given)
    return distance**2, dof


@key.mistake(
    "You take the mean of the two covariances. What is the variance of a difference of independent errors?"
)
def _(mine, P_mine, theirs, P_theirs):
    return neighbour_test(mine, P_mine / 2, theirs, P_theirs / 2)


@key.alternative
def _(mine, P_mine, theirs, P_theirs):
    fusion = dt.regress(np.vstack([np.eye(len(mine))] * 2), block_diag(P_mine, P_theirs))
    return np.linalg.norm(fusion.parity @ np.r_[mine, theirs]), fusion.dof


key.include(lambda mine, *rest: len(mine) == 2)
key.include(lambda mine, *rest: len(mine) == 4)


key.equivalent(
    "The value is real and positive already, but for rounding.",
    "(gap.conj() @ np.linalg.inv(S) @ gap).real -> gap...",
    "(gap.conj() @ np.linalg.inv(S) @ gap).real -> np.abs...",
)
key.equivalent("Only the size of this is used.", "mine - theirs -> theirs - mine...")
key.equivalent(
    "A product of two flat vectors does not depend on their order.",
    "gap.conj() @ np.linalg.inv(S) @ gap -> gap @ (...",
)


@key.mistake("You weight the gap by one area's covariance alone. Both estimates have errors.")
def _(mine, P_mine, theirs, P_theirs):
    return neighbour_test(mine, P_mine, theirs, 0 * P_theirs)


# %% [markdown]
# ## Question 3: A detection rate with no Monte Carlo (3 points, core)
#
# Builds on [Smaller attacks: the ROC curve](../notebooks/10_mahalanobis_detection.py#Smaller-attacks-the-ROC-curve).
#
# If the whitened residual is noise plus a fixed vector of length $d_0$, then $d^2$ has the **noncentral
# chi-square** distribution. It exceeds $c$ with the probability `ncx2.sf(c, dof, d_0**2)`.
#
# A stealth attack $a = Hx_b$ on all the sensors starts as a step. Find the probability that Algorithm 1's
# test raises an alarm in the first attacked frame. `x_b` is an array in the order of `network.buses`. Use 100
# frames a second and the default process noise, and assume that the readings before the attack obey the
# model.
#
# <details><summary>A first step</summary>
#
# Write down what the attack adds to each of the three blocks of the first attacked batch. The lesson's
# `fit.parity` turns a batch into its whitened residual, and `dt.static_matrix` gives $H$.
#
# </details>


# %%
def detection_rate(network, sensors, x_b, false_alarm_rate):
    """Return a probability."""
    # BEGIN SOLUTION
    fit = dt.regress(*dt.batch_regression(dt.state_space(network, sensors, 100)))
    # The attack on one frame: the current sensors come first.
    attack = dt.static_matrix(network, sensors) @ x_b
    false_currents = attack[: len(sensors.currents)]
    # The attack on the first batch: only its last block is false.
    added = np.concatenate([np.zeros(len(attack)), false_currents])
    # The length d_0 of the whitened residual.
    d_0 = np.linalg.norm(fit.parity @ added)
    # The threshold for the distance squared.
    c = chi2.isf(false_alarm_rate, fit.dof)
    return ncx2.sf(c, fit.dof, d_0**2)  # The probability of an alarm
    # END SOLUTION


# %%
check("detection_rate")

# %% [markdown]
# Once your answer passes, the next cell scales down the paper's attack on area 2. The lesson's Monte Carlo
# gave three points of the first curve. It could never have drawn the last.

# %%
if check.passed("detection_rate"):
    area = dt.potsdam.network().subnetwork(dt.potsdam.areas()["2"])
    pmus, percent = dt.Sensors(area.line_names, area.buses), np.linspace(0.1, 7, 36)
    papers = np.array([dt.potsdam.attack_bias()[bus] for bus in area.buses])
    ax = show.axes("size of the step (% of the paper's attack)", "detection rate")
    for every, label, dashes in ((1, "second", "-"), (3600, "hour", "--"), (365 * 86_400, "year", "-.")):
        rates = [detection_rate(area, pmus, papers * size / 100, 0.01 / every) for size in percent]
        ax.plot(percent, rates, dashes, label=f"one false alarm each {label}")
    show.done()

# %% [markdown] tags=["hidden"]
# **Why.** The residual is linear in the batch, so the attack adds a fixed vector to it. In the first attacked
# frame only the last block of the batch is false, because the false voltages enter the batch one frame later.
# The whitened residual of that block has the length $d_0$, which grows in proportion to the bias. The figure
# shows that a low false-alarm rate costs little sensitivity. From one false alarm a second to one a year, the
# step that is detected half of the time only about doubles.


# %% tags=["hidden"]
def onset(network, sensors, x_b):
    """What a step adds to the batch of its first frame."""
    return np.r_[np.zeros(len(sensors.labels)), network.incidence() @ x_b / network.impedance]


@answer_key(detection_rate, rtol=1e-4)
def key(rng):
    network, x_b = draw_ring(rng, 4), draw_complex(rng, 4)
    sensors = dt.Sensors(network.line_names, network.buses[: rng.integers(2, 5)], current_sigma=0.01)
    x_b *= rng.uniform(3, 5) / np.linalg.norm(
        batch_fit(network, sensors).parity @ onset(network, sensors, x_b)
    )
    return network, sensors, x_b, float(rng.choice([0.01, 0.001]))


def rate_with(network, sensors, x_b, false_alarm_rate, power=2, parts=2):
    fit = batch_fit(network, sensors)
    d_0, dof = np.linalg.norm(fit.parity @ onset(network, sensors, x_b)), parts * len(fit.parity)
    return ncx2.sf(chi2.isf(false_alarm_rate, dof), dof, d_0**power)


@key.mistake(
    "You get just the false-alarm rate, so your attack leaves no residual. Which block of the first attacked"
    " batch is false?"
)
def _(network, sensors, x_b, false_alarm_rate):
    return false_alarm_rate


@key.mistake(
    "You measured the whole attack in sigmas. The fit absorbs most of it, and only the residual counts."
)
def _(network, sensors, x_b, false_alarm_rate):
    O, R = dt.batch_regression(dt.state_space(network, sensors, 100))
    dof, whole = 2 * (len(O) - 8), np.sum(abs(onset(network, sensors, x_b)) ** 2 / np.diag(R))
    return ncx2.sf(chi2.isf(false_alarm_rate, dof), dof, whole)


@key.mistake("Look at the last argument of ncx2.sf. Is it a distance, or the square of one?")
def _(*given):
    return rate_with(*given, power=1)


@key.mistake("Count the degrees of freedom again. Each entry of the whitened residual is complex.")
def _(*given):
    return rate_with(*given, parts=1)


rng = np.random.default_rng(0)
ring, ring_sensors, step, _ = key.inputs(rng)
quiet = dt.measure(dt.simulate_model(ring, np.ones((8000, 4)), rate_hz=100, seed=0), ring_sensors, seed=1)
every_other = np.outer(np.arange(8000) % 2, dt.static_matrix(ring, ring_sensors) @ step)
counted = dt.estimate(ring, quiet.with_readings(quiet.readings + every_other)).alarms(0.01)[1::2].mean()
assert abs(counted - detection_rate(ring, ring_sensors, step, 0.01)) < 0.03


@key.mistake("You make an older block of the batch false. Which block contains the newest frame?")
def _(network, sensors, x_b, false_alarm_rate):
    fit, attack = batch_fit(network, sensors), dt.static_matrix(network, sensors) @ x_b
    d_0 = np.linalg.norm(fit.parity @ np.r_[np.zeros(4), attack[4:], attack[:4]])
    return ncx2.sf(chi2.isf(false_alarm_rate, fit.dof), fit.dof, d_0**2)


# The figures in the explanation.
half_caught = [
    brentq(lambda d_0, c: ncx2.sf(c, 6, d_0**2) - 0.5, 1, 20, args=(chi2.isf(0.01 / seconds, 6),))
    for seconds in (1, 365 * 86_400)
]
assert 1.9 < half_caught[1] / half_caught[0] < 2.2


@key.mistake(
    "That is the probability that the attack is missed. The question asks for the probability of an alarm."
)
def _(network, sensors, x_b, false_alarm_rate):
    return 1 - detection_rate(network, sensors, x_b, false_alarm_rate)


# %% [markdown]
# ## Question 4: A step that nobody sees (4 points, core)
#
# Builds on [The parity matrix](../notebooks/10_mahalanobis_detection.py#The-parity-matrix)
# and [Who sees what](../notebooks/10_mahalanobis_detection.py#Who-sees-what).
#
# In the lesson, Algorithm 1 detected a stealthy step for one frame, unless the step was equal at all buses.
# That area had a voltage sensor at every bus. Show that with fewer voltage sensors there are other steps that
# it cannot detect.
#
# The network is a ring with a sensor on every line, and two voltage sensors. Find a bias $x_b$ that is 0.01
# at the bus named `target` and 0 at the bus named `spared`, such that the step $a = Hx_b$ on all the sensors
# adds nothing to the residual of any batch, at 100 frames a second. The other buses may take any complex
# bias.
#
# <details><summary>A first step</summary>
#
# Only the batch in which the step starts can have a residual from it. Write what the step adds to that batch
# as a matrix times $x_b$, and multiply by the lesson's `fit.parity`. All your conditions are now linear
# equations, fewer than the unknowns, and `np.linalg.lstsq` finds a solution of such a system.
#
# </details>


# %%
def unseen_step(network, sensors, target, spared):
    """Return a complex array of shape (buses,), in the order of network.buses."""
    # BEGIN SOLUTION
    fit = dt.regress(*dt.batch_regression(dt.state_space(network, sensors, 100)))
    # Only the last block of the first batch is false. Its residual is felt @ x_b.
    p = len(sensors.currents)
    felt = fit.parity[:, -p:] @ dt.static_matrix(network, sensors)[:p]
    # Two more equations fix the biases of the target and the spared bus.
    identity = np.eye(len(network.buses))
    pinned = identity[[network.bus_index(target), network.bus_index(spared)]]
    wanted = np.concatenate([[0.01, 0], np.zeros(len(felt))])
    return np.linalg.lstsq(np.vstack([pinned, felt]), wanted, rcond=None)[0]
    # END SOLUTION


# %%
check("unseen_step")

# %% [markdown] tags=["hidden"]
# **Why.** Only the first attacked batch can have a residual from the attack, and that residual is linear in
# $x_b$. The two redundant readings give two equations, the target and the spared bus give two more, and there
# are seven unknowns. The estimator explains the jump in each current by a drop of $\Delta v_b/(1-a)$ in the
# frame before. No residual is left if those drops add up to zero along both routes between the voltage
# sensors. In Potsdam all lines have the same $X/R$, and so the same $a$. There, *any* step that does not move
# the buses with voltage sensors goes undetected. An example is lesson 09's attack on the buses 5, 6 and 7.


# %% tags=["hidden"]
@answer_key(unseen_step)
def key(rng):
    network = draw_ring(rng, 7)
    target, spared = rng.choice(["2", "3", "5", "6", "7"], 2, replace=False).tolist()
    return network, dt.Sensors(network.line_names, ["1", "4"]), target, spared


@key.judge
def _(x_b, network, sensors, target, spared):
    x_b = np.asarray(x_b, dtype=complex)
    if x_b.shape != (len(network.buses),) or not np.isfinite(x_b).all():
        return "Return one finite bias for each bus."
    bias = dict(zip(network.buses, x_b, strict=True))
    if abs(bias[target] - 0.01) > 1e-7:
        found = f"The bias at bus {target} is {bias[target]:.3g}, not 0.01. "
        if np.isclose(x_b, 0.01, atol=1e-7).any():
            return found + "Another bus has that bias. Do you use a bus's name as its position?"
        return found + "Is that among your equations? A null vector has no particular length or angle."
    if abs(bias[spared]) > 1e-7:
        why = (
            "An equal step at all buses is not detected, but it spares no bus."
            if np.allclose(x_b, 0.01)
            else "Which of your equations keeps it at zero?"
        )
        return f"Bus {spared} moves too. {why}"
    nothing = np.zeros((3, len(sensors.labels)))
    honest = dt.Recording([0, 0.01, 0.02], *np.hsplit(nothing, [len(sensors.currents)]), sensors)
    distance = np.nanmax(dt.estimate(network, dt.stealth_attack(network, honest, bias, 0.005)).distance)
    if distance > 1e-3:
        found = f"Your step leaves a distance of {distance:.3g}. "
        if np.sum(abs(x_b) > 1e-7) == 1:
            return (
                found
                + "Only the target moves. How does the first batch's residual depend on x_b, when only part of it is false?"
            )
        return found + (
            "Check two things. The step changes only one block of the first attacked batch. And the two "
            "fixed biases must be among the equations that you solve, and not be set afterwards."
        )
    return None


@key.mistake("no particular length or angle")
def _(*given):
    return unseen_step(*given) / np.linalg.norm(unseen_step(*given))


@key.mistake("it spares no bus")
def _(network, sensors, target, spared):
    return np.full(7, 0.01)


@key.mistake("the first batch's residual")
def _(network, sensors, target, spared):
    return 0.01 * (np.array(network.buses) == target)


@key.alternative
def _(network, sensors, target, spared):
    implied = network.incidence() / (1 - dt.line_coefficients(network, 100)[0])[:, None]
    free = null_space([implied[:3].sum(axis=0), implied[3:].sum(axis=0), np.array(network.buses) == spared])
    x_b = free @ free[network.bus_index(target)].conj()
    return 0.01 * x_b / x_b[network.bus_index(target)]


potsdam, usual = dt.potsdam.network(), dt.potsdam.sensors()
inner = 0.05 * np.isin(potsdam.buses, ["5", "6", "7"])
assert np.linalg.norm(batch_fit(potsdam, usual).parity @ onset(potsdam, usual, inner)) < 1e-6


key.equivalent("A ring has as many lines as buses.", "network.buses -> network.lines...")


@key.edge
def _(rng, usual):
    network = renamed(usual[0])
    return network, dt.Sensors(network.line_names, ["10", "40"]), usual[2] + "0", usual[3] + "0"


# %% [markdown]
# ## Question 5: A sum with an exact threshold (5 points, challenge)
#
# Builds on [The parity matrix](../notebooks/10_mahalanobis_detection.py#The-parity-matrix), and on the lesson's cumulative sum.
#
# The threshold of the cumulative sum (CUSUM) test had to be found by simulation. A plain sum of $n$
# consecutive whitened residuals needs no simulation, because its squared Mahalanobis distance has a
# chi-square distribution again, if you use the right covariance.
#
# Row $k$ of `residuals` is $r_k = Fz_k$, where $z_k$ is a batch and $F$ is `parity`. With noise alone, each
# $r_k$ has the covariance $I$. But consecutive batches share a frame of current readings, whose noises are
# `current_sigmas`. Every other noise enters one batch only.
#
# Find the covariance of $r_1 + \dots + r_n$ under noise alone, and return the distance (33) of that sum.
#
# <details><summary>A first step</summary>
#
# Start with $n = 2$. Write $r_1 + r_2$ as a sum of matrices times *independent* noises, with the shared noise
# appearing once. A term $Ge$, whose noise has the covariance $R$, adds $GRG^{\mathsf H}$.
# Split the columns of $F$ into the batch's
# three blocks. Through which block does the shared noise enter $r_1$, and through which $r_2$?
#
# </details>


# %%
def distance_of_sum(parity, current_sigmas, residuals):
    """Return one real number. `residuals` has the shape (n, rows of parity)."""
    # BEGIN SOLUTION
    n, p = len(residuals), len(current_sigmas)
    # The two blocks of F: a frame's currents end one batch, and begin the next.
    first, last = parity[:, :p], parity[:, -p:]
    # The covariance between neighbouring residuals.
    overlap = first @ np.diag(current_sigmas**2) @ last.conj().T
    # The covariance of the sum: n residuals, and n - 1 pairs in both orders.
    S = n * np.eye(len(parity)) + (n - 1) * (overlap + overlap.conj().T)
    # The distance of the sum.
    total = residuals.sum(axis=0)
    return np.sqrt((total.conj() @ np.linalg.inv(S) @ total).real)
    # END SOLUTION


# %%
check("distance_of_sum")

# %% [markdown]
# Once your answer passes, the next cell sums windows of ten batches of noise, in area 2 with cheap current
# sensors at 2,500 frames a second. It compares your distance with one that treats the batches as independent.

# %%
if check.passed("distance_of_sum"):
    area = dt.potsdam.network().subnetwork(dt.potsdam.areas()["2"])
    cheap = dt.Sensors(area.line_names, area.buses, current_sigma=0.05)
    data = dt.measure(dt.simulate_model(area, np.ones((10_001, 4)), rate_hz=2500, seed=0), cheap, seed=1)
    F = dt.regress(*dt.batch_regression(dt.state_space(area, cheap, rate_hz=2500))).parity
    windows = (np.hstack([data.readings[:-1], data.currents[1:]]) @ F.T).reshape(1000, 10, 3)
    yours = np.array([distance_of_sum(F, cheap.sigmas[:3], window) for window in windows]) ** 2
    naive, grid = np.sum(abs(windows.sum(axis=1)) ** 2, axis=1) / 10, np.linspace(0, 20, 161)
    ax = show.axes("squared distance of the sum", "density")
    ax.hist(yours, grid[::4], density=True, color="silver", label="with the overlap")
    ax.hist(naive, grid[::4], density=True, histtype="step", label="taken for independent")
    ax.plot(grid, chi2.pdf(grid, 6), color="black", label="chi-square with 6")
    show.done()

# %% [markdown] tags=["hidden"]
# **Why.** The covariance of a sum is the sum of the covariances of all pairs of its terms. The $n$ pairs of a
# residual with itself give $nI$. A frame's current noise enters $r_k$ through the last columns of $F$, and
# $r_{k+1}$ through the first columns. So each of the $n-1$ neighbouring pairs adds
# $F_\text{first}R_xF_\text{last}^{\mathsf H}$ in one order, and its conjugate transpose in the other. At high
# rates these terms lower the variance. A reading that is too high makes one step look too large and the next
# too small, and the two errors cancel in the sum. The sum then has a much smaller covariance than $nI$, so a
# test that ignores the overlap is less sensitive than it could be.


# %% tags=["hidden"]
@answer_key(distance_of_sum)
def key(rng):
    network, voltages = draw_ring(rng, 3), int(rng.integers(2, 4))
    sensors = dt.Sensors(
        network.line_names, network.buses[:voltages], current_sigma=rng.uniform(0.01, 0.05, 3)
    )
    O, R = dt.batch_regression(dt.state_space(network, sensors, rng.uniform(500, 1500)))
    parity = dt.regress(O, R).parity
    mixed = draw_complex(rng, *parity.shape) @ np.sqrt(R) @ parity.conj().T @ parity  # free of the QR's axes
    parity = np.linalg.solve(np.linalg.cholesky(mixed @ R @ mixed.conj().T), mixed)
    return parity, sensors.sigmas[:3], draw_complex(rng, int(rng.integers(4, 12)), voltages)


def distance_with(covariance, parity, current_sigmas, residuals, part=abs):
    K = parity[:, :3] @ np.diag(current_sigmas**2) @ parity[:, -3:].conj().T
    total, n = residuals.sum(axis=0), len(residuals)
    return abs(part(total.conj() @ np.linalg.inv(n * np.eye(len(K)) + covariance(K, n)) @ total)) ** 0.5


@key.mistake(
    "You treated the residuals as independent. Through which columns of F does a frame's current noise pass?"
)
def _(*given):
    return distance_with(lambda K, n: 0, *given)


@key.mistake("You are close. Try n = 1: how many neighbouring pairs does the window contain?")
def _(*given):
    return distance_with(lambda K, n: n * (K + K.conj().T), *given)


@key.mistake(
    "You counted each neighbouring pair in one order only. A covariance must equal its conjugate transpose."
)
def _(*given):
    return distance_with(lambda K, n: (n - 1) * K, *given)


@key.mistake("You doubled the cross term, as for numbers. With matrices, the two orders of a pair differ.")
def _(*given):
    return distance_with(lambda K, n: 2 * (n - 1) * K, *given)


@key.mistake(
    "You doubled the cross term, as for numbers. Is your covariance equal to its conjugate transpose?"
)
def _(*given):
    return distance_with(lambda K, n: 2 * (n - 1) * K, *given, part=np.real)


fast = dt.Sensors(ring.line_names, ring.buses, current_sigma=0.05)
quiet = dt.measure(dt.simulate_model(ring, np.ones((4001, 4)), rate_hz=1000, seed=0), fast, seed=1)
fit = batch_fit(ring, fast, 1000)
noise = (np.hstack([quiet.readings[:-1], quiet.currents[1:]]) @ fit.parity.T).reshape(1000, 4, -1)
squares = [distance_of_sum(fit.parity, fast.sigmas[:4], window) ** 2 for window in noise]
assert np.isclose(np.mean(squares), fit.dof, rtol=0.05)
# The overlap lowers the variance: sums of batches that share no frame have the variance nI, and ours less.
apart = noise[:, 0].reshape(250, 4, -1)
assert np.isclose(np.var(apart.sum(axis=1)), 4 * np.var(noise), rtol=0.1)
assert np.var(noise.sum(axis=1)) < 0.8 * np.var(apart.sum(axis=1))


@key.edge
def _(rng, usual):
    parity, sigmas, residuals = usual
    return parity, sigmas, residuals[:1]


key.include(lambda parity, current_sigmas, residuals: len(parity) < len(current_sigmas))


key.equivalent(
    "The value is real and positive already, but for rounding.",
    "(total.conj() @ np.linalg.inv(S) @ total).real -> total...",
    "(total.conj() @ np.linalg.inv(S) @ total).real -> np.abs...",
)
key.equivalent(
    "A product of two flat vectors does not depend on their order.",
    "total.conj() @ np.linalg.inv(S) @ total -> total @ (...",
)
key.equivalent(
    "Both orders of a pair are added.", "first, last -> (last...", "parity[:, :p], parity[:, -p:] -> ..."
)


@key.mistake("You add up the distances of the single residuals. The question sums the residuals first.")
def _(parity, current_sigmas, residuals):
    return np.linalg.norm(residuals)


@key.mistake("That is the square of the distance.")
def _(parity, current_sigmas, residuals):
    return distance_of_sum(parity, current_sigmas, residuals) ** 2


@key.mistake("You take the mean of the residuals, but the covariance of their sum.")
def _(parity, current_sigmas, residuals):
    return distance_of_sum(parity, current_sigmas, residuals / len(residuals))


# %% [markdown]
# ## Question 6: Three in a row (3 points, written)
#
# Tired of false alarms, an operator proposes to act only when a test is in alarm for three frames in a row.
# The rule would apply to Algorithm 1's test and to the neighbour test, each at a false-alarm rate of 0.1%.
#
# Answer in four to six sentences. What does the rule do to the false alarms? What does it do to each test's
# chance of catching the paper's attack? What would you do for Algorithm 1's test instead?

# %% [markdown] tags=["written"]
# **Model answer.** False alarms from noise almost vanish. Three independent frames would give a rate of
# $10^{-9}$, although overlapping batches are not quite independent. But a step shows in Algorithm 1's test
# for exactly one frame, so the rule would discard the paper's attack, however large its distance. The
# neighbour test stays in alarm as long as the bias lasts, so it is only delayed by two frames. For Algorithm
# 1, I would raise the threshold and act on every single alarm. Noise gives a distance of 7 less than once a
# day, while the attack reaches 150.
#
# **Rubric.**
# - 1 point: false alarms fall by orders of magnitude.
# - 1 point: Algorithm 1's one-frame alarm is lost, while the neighbour's lasting alarm is only delayed.
# - 1 point: a remedy that keeps a single large alarm, such as a higher threshold on one frame.
