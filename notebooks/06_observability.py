# %% [markdown]
# # 06. Observability
#
# A PMU costs money to buy and more to install. So far we have had 22 sensors on 13 buses. How few would do,
# and where must they go?
#
# By the end of this lesson you will be able to
#
# - apply the paper's rank test (34), and read from a null space exactly what the sensors cannot see;
# - decide observability by looking at the one-line diagram;
# - tell *observable* from *well estimated*, and place a few sensors well.
#
# You need the regression (12) of [lesson 04](04_batch_regression.py) and the recursive filter of
# [lesson 05](05_kalman_filter.py). The [refresher](../docs/prerequisites.md) covers rank and null spaces.

# %%
from itertools import combinations

import numpy as np
from scipy.linalg import null_space

import dsie_teach as dt
from dsie_teach import display as show

truth = dt.simulate(dt.potsdam.scenario(), rate_hz=100)
network, every_line = truth.network, truth.network.line_names

# %% [markdown]
# ## Two worlds, one set of readings
#
# Take one line with a current sensor and nothing else. Its batch (12) has two rows, for the three unknowns
# $\theta = (i, v_1, v_2)$:
#
# $$\mathcal O = \begin{bmatrix} 1 & 0 & 0 \\ a & b & -b \end{bmatrix}.$$
#
# Add the vector $(0, 1, 1)$ to $\theta$, which raises both voltages by 1, and $\mathcal O\theta$ does not
# change. Two different worlds give the same readings, so no estimator, however clever, can tell them apart.
#
# The vectors that $\mathcal O$ sends to zero form its **null space**. The system is **observable** if the
# null space holds only the zero vector. That is the same as saying that all the columns of $\mathcal O$ are
# independent, so that its *rank* equals the number of unknowns, for $n$ lines and $m$ buses:
#
# $$\operatorname{rank}\mathcal O = n + m. \tag{34}$$


# %%
def regression_matrix(network, sensors):
    return dt.batch_regression(dt.state_space(network, sensors, rate_hz=100))[0]


single = network.subnetwork(["2-3"])
O = regression_matrix(single, dt.Sensors(currents=["2-3"]))
hidden = null_space(O)[:, 0]
print("rank", np.linalg.matrix_rank(O), "of 3; the sensor cannot see", abs(hidden / hidden[1]).round(6))
assert np.allclose(hidden / hidden[1], [0, 1, 1])

# %% [markdown]
# ## Guess the sensors
#
# The microgrid has 26 unknowns. A current sensor adds two rows to $\mathcal O$, one for each frame, and a
# voltage sensor adds one.
#
# **Predict.** Which of these three plans are observable? Plan A reads every current and no voltage: 26 rows.
# Plan B reads every voltage, and every current but that of 5-6: 37 rows. Plan C reads every current and one
# voltage: 27 rows.
#
# <details><summary>Answer</summary>
#
# Only plan C. Plan B has eleven rows to spare, and still fails. Counting sensors is not a test.
#
# </details>

# %%
plans = {
    "A": dt.Sensors(every_line, []),
    "B": dt.Sensors([name for name in every_line if name != "5-6"], network.buses),
    "C": dt.Sensors(every_line, ["1"]),
}
matrices = {name: regression_matrix(network, plan) for name, plan in plans.items()}
ranks = {name: np.linalg.matrix_rank(O) for name, O in matrices.items()}

assert ranks == {"A": 25, "B": 25, "C": 26} and [len(O) for O in matrices.values()] == [26, 37, 27]
assert all(dt.observability(network, plans[name]).rank == ranks[name] for name in plans)
show.Table(["plan", "rows", "rank"], [[name, len(matrices[name]), ranks[name]] for name in plans])

# %% [markdown]
# Plans A and B each fall one short, so each has one direction that it cannot see. The null space says which.

# %%
unknowns = [f"i {name}" for name in every_line] + [f"v {bus}" for bus in network.buses]

panels = show.stacked("unknown", "plan A's null vector", "plan B's null vector")
for ax, name in zip(panels, "AB", strict=True):
    ax.bar(unknowns, abs(null_space(matrices[name])[:, 0]))
    ax.tick_params(axis="x", rotation=90)
show.done()

assert np.allclose(abs(null_space(matrices["A"])[:, 0]), [0] * 13 + [13**-0.5] * 13)
assert np.allclose(abs(null_space(matrices["B"])[:, 0]), np.array(unknowns) == "i 5-6")

# %% [markdown]
# Plan A is blind to the common level of the voltages, as we have expected since lesson 02. Plan B is blind to
# the one current that it does not read, although it reads the voltages at both ends of that line. Ohm's law
# would give that current at once. But (12) does not assume Ohm's law: a current is a *state*, and may be
# anything until the line has had time to settle.

# %% [markdown]
# ## The rule
#
# We can now do the test by eye. Go through the columns of $\mathcal O$.
#
# 1. **The currents.** $A$ is diagonal, so a line's current appears only in that line's own two rows. If the
#    line has no sensor, its column is zero.
# 2. **The drops.** If it has one, the first row gives the current, and the second then gives the drop,
#    $(z_{i,k} - a\,z_{i,k-1})/b$.
# 3. **The voltages.** Known drops let us walk from bus to bus. A walk needs a known place to start.
#
# So Algorithm 1 needs **a sensor on every line, and one voltage sensor in each connected part of the
# network**. The paper advises preferring current sensors to voltage sensors. The rule is stronger than that:
# not one current can be spared.
#
# The paper's own case leaves the lines 5-6 and 6-7 without sensors, on purpose. `dt.observability` applies
# the rule and explains the result.

# %%
paper = dt.potsdam.sensors(placement="paper")
report = dt.observability(network, paper, rate_hz=100)
print(report)
show.one_line(network, sensors=paper, report=report)
show.done()
assert report.rank == np.linalg.matrix_rank(regression_matrix(network, paper)) == 23

# %% [markdown]
# Three unknowns are missing: two currents, and the voltage of bus 6, to which no walk leads. Lesson 08
# recovers them by other means.
#
# The report also lists **critical** sensors. Bus 5 is reached by one route only, through the sensor on 4-5.
# If that sensor is wrong, the estimate of bus 5 moves to agree with it, and no other reading objects. A
# sensor can be checked only if it lies on a closed loop of sensors: around the ring, or along lines from one
# voltage sensor to another. Observable does not mean checkable.

# %% [markdown]
# ## Observable is not the same as accurate
#
# Rank is a yes or no. The **singular values** of a matrix say more: each is the factor by which the matrix
# stretches one direction, and the rank counts those that are not zero. If we first divide each row by its
# noise, moving the unknowns by $\delta$ in that direction moves the readings by $s\delta$ sigmas, where $s$
# is the singular value. A move smaller than $1/s$ is lost in the noise.


# %%
def singular_values(sensors):
    O, R = dt.batch_regression(dt.state_space(network, sensors, rate_hz=100))
    return np.linalg.svd(O / np.sqrt(np.diag(R))[:, None], compute_uv=False)


poor = dt.Sensors(every_line, ["1"], voltage_sigma=0.5)
cases = {"plan C": plans["C"], "plan C with a very poor voltage sensor": poor, "plan A": plans["A"]}

ax = show.axes("singular values, largest first", "size (1/pu)")
for (label, sensors), marker in zip(cases.items(), "osx", strict=True):
    ax.semilogy(range(1, 27), singular_values(sensors), marker, markersize=7, fillstyle="none", label=label)
show.done()

s = singular_values(plans["C"])
print(f"plan C: largest / smallest = {s[0] / s[-1]:.1e}, and its square {(s[0] / s[-1]) ** 2:.1e}")
assert 1e4 < s[0] / s[-1] < 2e4 and singular_values(plans["A"])[-1] < 1e-8
assert dt.observability(network, poor).observable and singular_values(poor)[-1] < 1

# %% [markdown]
# The three cases differ only in the last value. With a voltage sensor that is good to ±0.5 pu the grid is
# observable, and the estimate is useless. And plan A's last value is not exactly zero, only rounding error. A
# numerical rank always needs a tolerance, and a tolerance that suits a 125-foot cable may not suit a 50-mile
# line. That is why the package uses the rule, which is exact.
#
# The ratio of the largest value to the smallest is the **condition number**. A computer keeps 16 digits, and
# a condition number of $10^4$, like plan C's, can cost four of them. Worse, forming
# $\mathcal O^HR^{-1}\mathcal O$, as we did in lesson 04, squares it: eight digits at risk. We got away with
# that. The package never forms the product, and factorises the weighted $\mathcal O$ itself.

# %% [markdown]
# ## What memory can do without
#
# Plan B failed because an unmeasured current may start anywhere. But whatever it starts at, only 4.7% of that
# is left one frame later. The rest is decided by the drop, which we can estimate. A filter that remembers
# should be able to *wait* until the unknown start no longer matters.
#
# **Predict.** Remove the sensor on 5-6 from our usual set. Neither bus 5 nor bus 6 has a voltage sensor. Can
# the recursive filter still find that line's current?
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

left, right = show.beside(("time (s)", "line 5-6 current, d part (pu)"), ("frame", "claimed σ (pu)"))
left.plot(truth.t, result.current("5-6").real, **show.style("recursive", linestyle="-"))
left.plot(truth.t, truth.current("5-6").real, **show.style("truth"))
right.semilogy(claimed[:10], **show.style("recursive", marker="o"))
show.done()

error = np.sqrt(np.mean(abs(result.current("5-6") - truth.current("5-6"))[5:] ** 2) / 2)
print(f"error {error:.4f} pu, claimed {claimed[-1]:.4f} pu")
assert np.isclose(claimed[2] / claimed[1], 0.047, rtol=0.02) and round(error / 5e-4) == 3

# %% [markdown]
# The filter's first values happen to be good, because this current started small, but it cannot know that. It
# claims a huge error, and its doubt shrinks by the factor $|a|$ in each frame until noise takes over. Control
# theory calls such a state **detectable**: not observable, but forgetful enough. The estimate is about three
# times as noisy as a sensor would be, because the errors of the ring's ten other current sensors all end up
# in this one drop.
#
# So for the recursive filter, and for the static estimators, only the third step matters: every bus must be
# joined to a voltage sensor by measured lines.

# %% [markdown]
# ## Where to put the voltage sensors
#
# With good current sensors the place hardly matters, since each voltage sensor is a reading of every bus
# (lesson 04). With cheap ones, errors add up along each walk, and it pays to keep the walks short. The
# covariance (18) needs no data, so we can try out plans before buying anything. Here the currents have
# $\sigma = 0.05$ pu, and we can afford three voltage sensors. There are only 286 ways to place them, so we
# try them all. For larger grids the package has a quicker search.


# %%
def bus_sigmas(buses):
    P = dt.joint_covariance(network, dt.Sensors(every_line, buses, current_sigma=0.05))
    return np.sqrt(np.diag(P).real[13:])


best = min(combinations(network.buses, 3), key=lambda buses: np.mean(bus_sigmas(buses) ** 2))
assert best == dt.suggest_voltage_sensors(network, dt.Sensors(every_line, current_sigma=0.05), budget=3).buses

ax = show.axes("bus", "claimed voltage σ (pu)")
for buses, marker in ((["10", "11", "12"], "s--"), (best, "o-")):
    ax.plot(network.buses, bus_sigmas(buses), marker, label="sensors at " + ", ".join(buses))
ax.set_ylim(bottom=0)
show.done()
assert bus_sigmas(best).max() < 0.7 * bus_sigmas(["10", "11", "12"]).max()

# %% [markdown]
# Three neighbouring sensors serve their own corner very well and leave the far side of the grid poorly known.
# Spread out, the same three cut the worst error by more than 30%.

# %% [markdown]
# ## Lab: switch the sensors
#
# The boxes named `I` are current sensors, and those named `V` are voltage sensors. We start from the paper's
# placement.
#
# 1. Make the grid observable for Algorithm 1 with as few sensors as you can. How many are there, and which
#    are critical?
# 2. Now add as few voltage sensors as you can so that no sensor is critical. Where must they go?
# 3. Switch to the recursive filter, for which the rank counts only the 13 voltages. What is the smallest
#    observable set now, and how many of its sensors are critical?
#
#
# <details><summary>What you should find</summary>
#
# (1) Fourteen: every current and any one voltage. The voltage sensor and the two spurs are critical; the ring
# checks itself. (2) The voltage sensors must be at 8 and 13, the ends of the spurs. Those two are enough by
# themselves. (3) Thirteen, for example one voltage and every current but one of the ring's. Then all thirteen
# are critical.
#
# </details>


# %%
def draw(ax, method, **switched):
    on = [name for name, is_on in switched.items() if is_on]
    sensors = dt.Sensors([s[2:] for s in on if s[0] == "I"], [s[2:] for s in on if s[0] == "V"])
    report = dt.observability(network, sensors, method=method)
    show.one_line(network, ax, sensors=sensors, report=report)
    verdict = "Observable" if report.observable else "NOT observable"
    return f"{verdict}: rank {report.rank} of {report.unknowns}, with {len(on)} sensors, {len(report.critical_sensors)} of them critical."


labels = dt.Sensors(every_line, network.buses).labels
show.lab(
    draw,
    widths=[1],
    method=show.menu("estimator", {"Algorithm 1": "dsie", "recursive": "recursive"}),
    **{label: show.switch(label, on=label in paper.labels) for label in labels},
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab's answers, checked.
assert dt.observability(network, plans["C"]).critical_sensors == ("I:8-9", "I:2-13", "V:1")
assert dt.observability(network, dt.Sensors(every_line, ["8", "13"])).critical_sensors == ()
bare = dt.observability(network, plans["C"].without("5-6"), method="recursive")
assert bare.observable and len(bare.critical_sensors) == 13

# %% [markdown]
# ## Recap
#
# - A system is observable when $\mathcal O$ has no null space, equation (34). The null space shows what is
#   missing.
# - Algorithm 1 needs every current, and one voltage in each connected part. The recursive filter needs only a
#   measured path from each bus to a voltage sensor.
# - Full rank promises neither accuracy (look at the covariance) nor that errors can be noticed (look for
#   critical sensors).
#
# Do the [exercises](../exercises/06_observability.py). In [lesson 07](07_distributed_fusion.py) we cut the
# grid into areas, each with a computer of its own.
