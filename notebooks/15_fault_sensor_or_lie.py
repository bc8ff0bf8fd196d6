# %% [markdown]
# # 15. Fault, sensor or lie?
#
# An alarm goes off in the control room. Should the operator send a crew to repair a line, a technician to
# replace a sensor, or a security team to look for an intruder? So far we have always known the cause, because
# we put it there ourselves. In this lesson the grid itself changes, and we have to find out what happened.
#
# By the end you will be able to
#
# - compare explanations of an alarm by their cost, and say when the readings cannot decide;
# - tell an open line from a dead sensor;
# - find a short circuit, and its place, with a sensor at each end of a line;
# - expose a stealth attack by what it makes the buses draw.
#
# You need the residual and the stealth attack of [lesson 09](09_false_data_injection.py), the test of
# [lesson 10](10_mahalanobis_detection.py), and the search for a bad sensor in [lesson 11](11_bad_sensors.py).

# %%
from dataclasses import replace

import numpy as np

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn

potsdam, sensors = dt.potsdam.scenario(), dt.potsdam.sensors()
network = potsdam.network


def record(*events, sensors=sensors):
    """One second of simulated readings, in which only these events happen."""
    truth = dt.simulate(replace(potsdam, events=events), rate_hz=100)
    return dt.measure(truth, sensors, seed=0)


# %% [markdown]
# ## An alarm is not yet an attack
#
# We make four recordings, and in each of them something happens at about 1.25 s. Two of the events are real:
# a generator trips, and a line opens. In the other two the grid is healthy and the readings are wrong: an
# attacker adds a stealth bias, and a current sensor dies.
#
# **Predict.** Algorithm 1 lets the bus voltages change freely from frame to frame. In which of the four
# recordings will it raise an alarm, and will the alarm last?
#
# <details><summary>Answer</summary>
#
# It alarms in all four. The generator's trip and the attack each give one short alarm. The open line and the
# dead sensor give an alarm that goes on.
#
# </details>

# %%
healthy, start_s = record(), 1.25
start_s = min(start_s, healthy.t[-1])  # keeps it within the recording
recordings = {
    "generator 9 trips": record(dt.GeneratorTrip(1.243, "9")),
    "attack on bus 3": dt.stealth_attack(network, healthy, {"3": 0.01}, start_s),
    "line 9-10 opens": record(dt.LineTrip(1.248, "9-10")),
    "sensor I:9-10 dies": dt.ratio_error(healthy, "I:9-10", 0, start_s=start_s),
}
results = {name: dt.estimate(network, z, "dsie") for name, z in recordings.items()}

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-four-alarms"]
# Draws Algorithm 1's test in each recording.
names = list(results)
for pair in (names[:2], names[2:]):
    panels = show.beside(*[("time (s)", "distance")] * 2, height=2.4)
    for ax, name in zip(panels, pair, strict=True):
        show.alarms(ax, results[name], "dsie", false_alarm_rate=1e-4)
        ax.set(title=name, ylim=(1, 3e3))
    show.done()

with show.claim("each give one short alarm. … give an alarm that goes on."):
    counts = [result.alarms(1e-4)[50:].sum() for result in results.values()]
    assert all(1 <= count <= 3 for count in counts[:2]) and min(counts[2:]) >= 49

# %% [markdown]
# In each pair of plots, the real event on the left and the wrong readings on the right look alike. A short
# alarm means only that *something jumped* (lesson 10). A lasting alarm means only that *the readings
# disagree with our table of lines*, and either of the two may be at fault. To learn more, we have to write
# down the possible causes and try each one.
#
# ## Compare the explanations by their cost
#
# Take three voltmeters on one bus, each with $\sigma = 0.01$. They read 1.00, 1.00 and 1.06. The mean is
# 1.02, so the residuals are $-2$, $-2$ and $4$ sigmas, and the WLS cost is $4 + 4 + 16 = 24$. That is far too
# much for noise.
#
# A **hypothesis** is a possible cause, written as a change to the model. The hypothesis "meter 3 has an
# unknown error $\delta$" adds one unknown, and so one column to $H$:
#
# $$\begin{bmatrix}1.00\\1.00\\1.06\end{bmatrix} = \begin{bmatrix}1&0\\1&0\\1&1\end{bmatrix}\begin{bmatrix}u\\ \delta\end{bmatrix} + \text{noise}.$$
#
# Now $u = 1.00$ and $\delta = 0.06$ fit exactly, and the cost falls to zero.
#
# **On paper.** What is the cost under the hypothesis that meter 1 is wrong?
#
# <details><summary>Answer</summary>
#
# The error $\delta$ can explain any first reading, so only 1.00 and 1.06 are left to disagree.
# Each is 3 sigmas from their mean, and the cost is 18.
#
# </details>

# %% [markdown]
# For Gaussian noise, the likelihood of the readings is proportional to $e^{-J/2}$, where $J$ is the cost. So
# a hypothesis that costs $\Delta J$ more than another is $e^{\Delta J/2}$ times less likely. Here that is
# $e^9$, or about 8,000 times. This comparison is called a **generalised likelihood ratio test**. We will call
# a hypothesis a **rival** of the best one if it costs less than 8 more, which is a ratio of 55.
#
# More unknowns always fit better, so compare only hypotheses with equally many, or add a penalty to the cost
# for each extra unknown.
#
# **Your turn.** Return the cost of one frame `z` under a hypothesis. Put `column` beside `H`, divide each
# row by its sensor's sigma, and solve with `np.linalg.lstsq`. The cost is the sum of the squared sizes of
# the residuals.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `cost_with`, and the check of yours.
def cost_with(H, column, z, sigmas):
    """The WLS cost, with one more unknown that acts through `column`."""
    A = np.column_stack([H, column]) / sigmas[:, None]
    unknowns = np.linalg.lstsq(A, z / sigmas, rcond=None)[0]
    return np.sum(abs(z / sigmas - A @ unknowns) ** 2)


@answer_key(cost_with)
def cost_with_key(rng):
    H, z = rng.normal(size=(5, 2, 2)) @ [1, 1j], rng.normal(size=(5, 2)) @ [1, 1j]
    return H, np.eye(5)[rng.integers(5)], z, rng.uniform(0.5, 2, 5).round(1)


@cost_with_key.mistake("That is the cost of H alone. Where does `column` enter?")
def _(H, column, z, sigmas):
    return cost_with(H, 0 * column, z, sigmas)


@cost_with_key.mistake("You give every sensor the same weight. Use `sigmas`.")
def _(H, column, z, sigmas):
    return cost_with(H, column, z, 0 * sigmas + 1)


# %% tags=["your-turn"]
def my_cost_with(H, column, z, sigmas):
    """Return the WLS cost of z, with `column` added to H."""
    raise NotImplementedError  # your lines go here


your_turn(my_cost_with, cost_with_key)

# %% [markdown]
# On the microgrid, we try the hypothesis "this sensor is wrong" for each of the 22 sensors. We do so for a
# voltage sensor that reads 1% too high, and for a current sensor that reads 15% too high.

# %%
H, sigmas, one_sensor = dt.static_matrix(network, sensors), sensors.sigmas, np.eye(22)
suspect = {
    "V:3 reads 1% high": dt.ratio_error(healthy, "V:3", 1.01),
    "I:9-10 reads 15% high": dt.ratio_error(healthy, "I:9-10", 1.15),
}
costs = {
    name: np.array([cost_with(H, e, z.readings[-1], sigmas) for e in one_sensor])
    for name, z in suspect.items()
}

with show.claim("Our cost agrees with that of WLS without the sensor."):
    rest = dt.estimate(network, suspect["V:3 reads 1% high"].without("V:1"), "wls")
    assert np.isclose(costs["V:3 reads 1% high"][13], rest.distance[-1] ** 2)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-rivals"]
# Draws the cost of each hypothesis.
panels = show.stacked("the sensor that is blamed", "cost", "cost", height=4.4)
for ax, (name, cost) in zip(panels, costs.items(), strict=True):
    ax.plot(sensors.labels, cost, "o", markersize=6)
    ax.axhline(cost.min() + 8, color="grey", linestyle="--", label="the best, plus 8")
    ax.set(title=name, yscale="log", ylim=(3, 2e3))
    ax.tick_params(axis="x", rotation=90)
show.done()

labels = np.array(sensors.labels)
tied = [labels[cost < cost.min() + 8] for cost in costs.values()]
ring = [f"I:{name}" for name in network.line_names if name not in ("8-9", "2-13")]
with show.claim("For the voltage sensor there is one clear answer."):
    assert list(tied[0]) == ["V:3"]
with show.claim(
    "several sensors fit about equally well, and all of them are on the ring"
):
    assert len(tied[1]) >= 3 and set(tied[1]) <= set(ring)
with show.claim("The only precise check on these currents is that the drops"):
    twice = replace(sensors, currents=[*sensors.currents, "10-9"])  # a second check
    z = dt.ratio_error(record(sensors=twice), "I:9-10", 1.15).readings[-1]
    H_twice = dt.static_matrix(network, twice)
    cost = np.array([cost_with(H_twice, e, z, twice.sigmas) for e in np.eye(len(z))])
    assert list(np.array(twice.labels)[cost < cost.min() + 8]) == ["I:9-10"]
with show.claim("the cost is 18"):
    three = np.ones((3, 1)), np.eye(3)[0], np.array([1, 1, 1.06]), np.full(3, 0.01)
    assert np.isclose(cost_with(*three), 18) and round(np.exp(9), -3) == 8000

# %% [markdown]
# For the voltage sensor there is one clear answer. For the current sensor, several sensors fit about
# equally well, and all of them are on the ring. The only precise check on these currents is that the drops
# around the ring add up to zero. That is a single equation, and an error in any of its terms can explain a
# wrong sum. An honest report names all the rivals.
#
# ## An open line or a dead sensor?
#
# If line 9-10 is really open, its sensor rightly reads zero, although Ohm's law says that a current should
# flow. If the sensor is dead, it reads zero too. Both hypotheses say "do not apply Ohm's law to this
# reading", so they add the same column and have exactly the same cost.
#
# What differs is the *moment of the change*. In the drawing, two equal lines feed a load of 100 A.
#
# ![Three pictures of two parallel lines that feed 100 A. Before, each sensor reads 50 A. When line a opens, its sensor reads 0 and the other reads 100 A. When the sensor on a dies, it reads 0 and the other still reads 50 A.](drawings/15_two_stories.png)
#
# When a line opens, its current has to go somewhere else, so the other readings jump. When a sensor dies,
# nothing changes in the grid, so the other readings stay as they were.
#
# **On paper.** The readings change from (50, 50) to (0, 100). How much would the load have to draw now, if
# the sensor on line a were dead?
#
# <details><summary>Answer</summary>
#
# Line a would still be closed, and would carry the same as line b. So the load would have doubled to 200 A
# at the very moment when the sensor died. That is possible, but it is an unlikely coincidence.
#
# </details>

# %% [markdown]
# The change of a reading between two frames holds the noise of both, so each of its two parts has the
# variance $2\sigma^2$. For the sensors other than the suspect $k$, we add up
#
# $$J_\text{others} = \sum_{s \ne k} \frac{\lvert z_{s,\text{after}} - z_{s,\text{before}}\rvert^2}{2\sigma_s^2}.$$
#
# If nothing moved, this is about 2 for each of the 21 other sensors, or 42 in all.
#
# **Your turn.** Compute that sum. `k` is the position of the suspect sensor.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `others_moved`, and the check of yours.
def others_moved(before, after, sigmas, k):
    """How far all the readings but the k-th have changed, in units of noise."""
    terms = abs(after - before) ** 2 / (2 * sigmas**2)
    return np.delete(terms, k).sum()


@answer_key(others_moved)
def others_moved_key(rng):
    before, after = rng.normal(size=(2, 4, 2)) @ [1, 1j]
    return before, after, rng.uniform(0.5, 2, 4).round(1), int(rng.integers(4))


@others_moved_key.mistake("Your sum includes the suspect sensor. Leave out entry k.")
def _(before, after, sigmas, k):
    return np.sum(abs(after - before) ** 2 / (2 * sigmas**2))


@others_moved_key.mistake("You allow for the noise of one frame. A change has two.")
def _(before, after, sigmas, k):
    return 2 * others_moved(before, after, sigmas, k)


# %% tags=["your-turn"]
def my_others_moved(before, after, sigmas, k):
    """Return the sum of |change|^2 / (2 sigma^2) over all the sensors but k."""
    raise NotImplementedError  # your lines go here


your_turn(my_others_moved, others_moved_key)

# %%
k, moved = sensors.index("I:9-10"), {}
for name in ("line 9-10 opens", "sensor I:9-10 dies"):
    before, after = recordings[name].readings[[49, 53]]  # 1.24 s and 1.28 s
    moved[name] = others_moved(before, after, sigmas, k)
    print(f"{name:20} {moved[name]:10,.0f}")

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-open-or-dead"]
# Checks the two sums, and draws the readings behind them.
panels = show.beside(*[("time (s)", "current (A)")] * 2, height=2.8)
for ax, name in zip(panels, moved, strict=True):
    z = recordings[name]
    for line, dashes in (("9-10", "-"), ("7-9", "--"), ("1-2", ":")):
        amperes = abs(z.currents[:, sensors.index(line)]) * network.base_amperes
        ax.plot(z.t, amperes, dashes, label=f"I:{line}")
    ax.set(title=name, ylim=(-5, 150))
show.done()

with show.claim("The two sums differ by a factor of more than a thousand."):
    assert moved["line 9-10 opens"] > 1000 * moved["sensor I:9-10 dies"]
    assert 15 < moved["sensor I:9-10 dies"] < 80
with show.claim("they add the same column and have exactly the same cost"):
    opened = replace(network, lines=[x for x in network.lines if x.name != "9-10"])
    z = recordings["line 9-10 opens"].without("I:9-10")
    fits = [dt.estimate(grid, z, "wls").distance for grid in (network, opened)]
    assert np.allclose(*fits)

# %% [markdown]
# The two sums differ by a factor of more than a thousand. This works only if the recording includes the
# moment of the change. If the sensor reads zero from the first frame on, the readings cannot tell the two
# causes apart, and somebody has to look at the breaker.
#
# ## A second sensor makes a relay
#
# A **short circuit**, or *fault*, is an unwanted path from a line to earth. Suppose that it has the
# resistance $R_f$, and lies at the share $p$ of the way from bus $a$ to bus $b$. We now read the current that
# enters the line at *both* ends.
#
# ![A line from bus a to bus b, with a current flowing in at each end. At the share p of its length, a fault resistance leads to earth. The fault current is the sum of the two currents.](drawings/15_fault.png)
#
# On a healthy line, what enters at one end leaves at the other, apart from a small charging current. So
# $i_a + i_b \approx 0$ whatever the load is. With a fault, Kirchhoff's current law gives $i_a + i_b = i_f$.
# A relay that opens the line when this sum is too large is called a **differential relay**.
#
# The voltages then give the fault's place. We reach the fault's voltage $u_f$ from each end by Ohm's law:
#
# $$u_a - pZ\,i_a = u_f = u_b - (1 - p)Z\,i_b.$$
#
# Collecting the terms with $p$ gives $u_a - u_b + Z i_b = pZ\,(i_a + i_b)$, and so
#
# $$p = \operatorname{Re}\frac{(u_a - u_b)/Z + i_b}{i_a + i_b}.$$
#
# Only noise makes the fraction complex, so we take its real part. We never needed to know $R_f$.
#
# **On paper.** A line has $Z = 0.1$. The readings are $u_a = 0.98$, $u_b = 1.00$, $i_a = 1.0$ and
# $i_b = 0.6$. What is the fault current, and where is the fault?
#
# <details><summary>Answer</summary>
#
# The fault current is 1.6, and $p = (-0.2 + 0.6)/1.6 = 0.25$. From either end, $u_f = 0.955$.
#
# </details>

# %% [markdown]
# **Your turn.** Write the formula for $p$.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `locate`, and the check of yours.
def locate(u_a, u_b, i_a, i_b, Z):
    """The fault's share of the way from a to b. Both currents flow into the line."""
    return np.real(((u_a - u_b) / Z + i_b) / (i_a + i_b))


@answer_key(locate)
def locate_key(rng):
    i_a, i_b, Z = rng.uniform(0.2, 1, (3, 2)).round(1) @ [1, 1j]
    p = rng.uniform(0.1, 0.4)
    return 1 + p * Z * i_a, 1 + (1 - p) * Z * i_b, i_a, i_b, Z


@locate_key.mistake("You measure from bus b. The share p is counted from bus a.")
def _(u_a, u_b, i_a, i_b, Z):
    return 1 - locate(u_a, u_b, i_a, i_b, Z)


# %% tags=["your-turn"]
def my_locate(u_a, u_b, i_a, i_b, Z):
    """Return p, a real number."""
    raise NotImplementedError  # your lines go here


your_turn(my_locate, locate_key)

# %% [markdown]
# We add the sensor `I:10-9`, which reads line 9-10 at its other end, and put a fault a quarter of the way
# along that line.
#
# **Predict.** A tree that touches a line may have a resistance of hundreds of ohms. Is such a fault easier
# or harder to locate than one of 10 ohms?
#
# <details><summary>Answer</summary>
#
# It is harder. The fault current is the denominator of our formula. A smaller one leaves the same noise in
# the numerator, so the error in $p$ grows in proportion to $R_f$.
#
# </details>

# %%
both_ends = replace(sensors, currents=[*sensors.currents, "10-9"])
columns = [both_ends.index(name) for name in ("V:9", "V:10", "I:9-10", "I:10-9")]
Z = network.impedance[network.line_index("9-10")]

faults, places = {}, {}
for r_ohm in (10, 60, 400):
    event = dt.ShortCircuit(1.248, "9-10", r_ohm, position=0.25)
    faults[r_ohm] = record(event, sensors=both_ends)
    u_a, u_b, i_a, i_b = faults[r_ohm].between(1.3).readings[:, columns].T
    places[r_ohm] = locate(u_a, u_b, i_a, i_b, Z)  # one value for each frame

with show.claim("Our place agrees with the package's."):
    (found,) = dt.explain(network, faults[10])
    assert abs(found.position - places[10].mean()) < 0.02

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-relay"]
# Draws the differential current, and each frame's estimate of the place.
left, right = show.beside(
    ("time (s)", "$|i_a + i_b|$ (A)"), ("fault resistance", "place $p$"), height=3
)
outside = record(dt.ShortCircuit(1.248, "10", 10), sensors=both_ends)
shown = {f"{r_ohm} Ω on the line": z for r_ohm, z in faults.items()}
sums = {}
for (name, z), dashes in zip(
    (shown | {"10 Ω at bus 10": outside}).items(), ("-", "--", "-.", ":"), strict=True
):
    sums[name] = abs(z.readings[:, columns[2:]].sum(axis=1)) * network.base_amperes
    left.semilogy(z.t, sums[name], dashes, label=name)
for r_ohm, p in places.items():
    right.plot([f"{r_ohm} Ω"] * len(p), p, "_", markersize=18)
right.axhline(0.25, **show.style("truth"))
right.margins(x=0.25)
show.done()

with show.claim("The fault of 400 ohms draws only 19 A … stands far above the noise"):
    assert round(sums["400 Ω on the line"][55:].mean()) == 19
    assert sums["400 Ω on the line"][:50].max() < 2
with show.claim("just outside the line. It leaves the sum at the level of the noise"):
    assert sums["10 Ω at bus 10"].max() < 2
with show.claim("the error in $p$ grows in proportion to $R_f$"):
    assert 25 < places[400].std() / places[10].std() < 60
with show.claim("to about 2% of the line … cannot place it at all"):
    assert 0.012 < places[10].std() < 0.026 and places[400].std() > 0.5
with show.claim("The fault current is 1.6, and $p = (-0.2 + 0.6)/1.6 = 0.25$."):
    assert np.isclose(locate(0.98, 1, 1, 0.6, 0.1), 0.25)

# %% [markdown]
# The fault of 400 ohms draws only 19 A, less than many loads, but the sum still stands far above the noise.
# We also put a fault of 10 ohms at bus 10, just outside the line. It leaves the sum at the level of the
# noise, because its current passes both sensors. So the relay opens only the line that is really faulty.
#
# Locating a fault is harder than detecting it. One frame places the fault of 10 ohms to about 2% of the line,
# and for 400 ohms one frame cannot place it at all.
#
# Our simulated inverters have no current limit. Real ones stop near their rated current, so a real microgrid
# feeds a heavy fault with far less current than ours does. That is a reason to prefer a differential relay
# there to one that waits for a large current.
#
# ## What a bus can draw
#
# We still cannot tell our first two recordings apart. A generator's trip and a stealth attack both fit the
# lines perfectly, so no residual can separate them. With a real PMU, the
# [sharpness of the step](13_inside_a_pmu.py#A-step-that-is-too-sharp) from lesson 13 would be a clue, but
# these recordings come from the ideal PMU, which has no window. We need knowledge that the model does not
# have yet, and the operator has some: what is connected to each bus.
#
# By Kirchhoff's current law, a bus draws whatever its lines bring to it. With the incidence matrix $N$ and
# the line currents $x$, the buses draw the currents $i_\text{bus} = -N^{\mathsf T}x$, and the powers
# $S = u\,i_\text{bus}^*$.
#
# **On paper.** An attacker raises bus 3 by only 0.001 pu. The short line 3-4 has $\lvert Z\rvert$ = 0.00034 pu,
# and 1 pu of power is 10 MVA. How much more power seems to flow from bus 3 into that line?
#
# <details><summary>Answer</summary>
#
# The false current is 0.001/0.00034, or about 3 pu, which carries 30 MVA. All five generators together are
# rated at 15 MVA, and bus 3 has none of them.
#
# </details>

# %% [markdown]
# `dt.bus_limits` gives generous bounds for each bus: up to twice its peak load, 1.5 times its generator's
# rating in either direction, and a margin. `dt.bus_power_test` alarms when the estimate breaks one of them.

# %%
limits = dt.bus_limits(potsdam)
small_lie = dt.stealth_attack(network, healthy, {"3": 0.001}, start_s)


def drawn_kw(recording):
    """The active power that each bus draws, in each frame, by WLS."""
    result = dt.estimate(network, recording, "wls")
    i_bus = -result.currents @ network.incidence()
    return (result.voltages * i_bus.conj()).real * 1e3 * network.base_mva


for name, z in (("small lie", small_lie), ("trip", recordings["generator 9 trips"])):
    first = dt.estimate(network, z, "dsie").alarms(1e-4).sum()
    second = dt.bus_power_test(network, z, limits).alarms(1e-4).sum()
    print(f"{name:10} frames in alarm: Algorithm 1 {first}, bus powers {second}")

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-bounds"]
# Draws two buses' powers between their bounds.
panels = show.beside(*[("time (s)", "power drawn (MW)")] * 2, height=2.8)
cases = ("3", small_lie, "a bias of 0.001 pu"), ("9", recordings[names[0]], "its trip")
for ax, (bus, z, title) in zip(panels, cases, strict=True):
    ax.axhspan(*np.divide(limits[bus][:2], 1e3), color="#DDDDDD", label="possible")
    ax.plot(z.t, drawn_kw(z)[:, network.bus_index(bus)] / 1e3, label="estimated")
    ax.set(title=f"bus {bus}, with {title}", ylim=(-22, 22))
show.done()

with show.claim("Algorithm 1 misses this small lie … alarms for as long as it lasts"):
    assert not dt.estimate(network, small_lie, "dsie").alarms(1e-4)[50]
    alarms = dt.bus_power_test(network, small_lie, limits).alarms(1e-4)
    assert np.array_equal(alarms, healthy.t > 1.249)
with show.claim("Of the 30 MVA, about 19 MW is active power."):
    assert round(drawn_kw(small_lie)[-1, network.bus_index("3")] / 1e3) == -19
with show.claim("It stays quiet at the generator's trip"):
    assert not dt.bus_power_test(network, recordings[names[0]], limits).alarms().any()
with show.claim("since the bounds allow a generator to feed nothing"):
    must_feed = limits | {"9": (limits["9"][0], 1000, *limits["9"][2:])}
    alarms = dt.bus_power_test(network, recordings[names[0]], must_feed).alarms(1e-4)
    assert alarms[55:].all() and not alarms[:49].any()
with show.claim("both fit the lines perfectly, so no residual can separate them"):
    for name in names[:2]:
        assert dt.estimate(network, recordings[name], "wls").alarms(1e-4).sum() <= 1
with show.claim("or about 3 pu, which carries 30 MVA"):
    assert round(abs(network.impedance[network.line_index("3-4")]), 5) == 0.00034

# %% [markdown]
# Of the 30 MVA, about 19 MW is active power. Algorithm 1 misses this small lie, and the new test alarms for
# as long as it lasts. It stays quiet at the generator's trip, since the bounds allow a generator to feed
# nothing. A real short circuit at a bus, however, can break the bounds.
#
# A **load redistribution attack** takes some load off one bus and puts it on another, and keeps both within
# their bounds. Buses with generators leave the most room.

# %%
shifted = dt.redistribution_attack(network, healthy, limits, "1", "9", start_s)
moved_kw = (drawn_kw(shifted) - drawn_kw(healthy))[-1, network.bus_index("9")]
print(f"Bus 9 seems to draw {moved_kw:,.0f} kW more.")

with show.claim("The bus power test does not notice."):
    assert not dt.bus_power_test(network, shifted, limits).alarms().any()

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the size of that attack.
with show.claim("The attacker can move about 7 MW"):
    assert round(moved_kw, -3) == 7000
with show.claim("Buses with generators leave the most room. … Tighter bounds leave"):
    halved = {bus: tuple(np.divide(bounds, 2)) for bus, bounds in limits.items()}
    for bounds, source, target in ((limits, "3", "5"), (halved, "1", "9")):
        lie = dt.redistribution_attack(
            network, healthy, bounds, source, target, start_s
        )
        more_kw = (drawn_kw(lie) - drawn_kw(healthy))[-1, network.bus_index(target)]
        assert 0 < more_kw < 0.8 * moved_kw

# %% [markdown]
# The attacker can move about 7 MW, so the bounds limit a lie but do not prevent it. Tighter bounds leave less
# room, and a sensor that the attacker cannot reach is still the only cure.
#
# ## All of it in one function
#
# `dt.explain` puts these ideas together. It fits each hypothesis over many frames, adds a penalty for
# extra unknowns and for coincidences, checks the bounds, and reports the best explanation with its rivals.

# %%
findings = {name: dt.explain(network, z, limits) for name, z in recordings.items()}
for name, found in findings.items():
    print(name, *found, sep="\n    ")

with show.claim("Each of the four recordings gets its true cause."):
    kinds = [[one.kind for one in found] for found in findings.values()]
    assert kinds == [["grid event"], ["false data"], ["line open"], ["sensor"]]

# %% [markdown]
# A real event that fits the model always has a rival, since an attacker who holds every sensor can imitate
# it. [When frames alarm](../docs/diagnosis.md) says how often the function is right.
#
# ## Lab: what happened?
#
# Each case hides one event among Potsdam's usual load steps: a generator's trip, an open line, a short
# circuit, a bad sensor or false data. The panels show the static test, how far each reading jumped at the
# event, and the buses' powers after it. Give your verdict on each case, and the lab tells you the answer. In
# the book, where only one control moves at a time, choose the case's entry "with its answer".
#
# 1. Start with the left panel. In which cases do the readings still fit the lines?
# 2. Of the others, which is only a sensor? How do you tell the open line from the fault on a line?
# 3. Two cases break the bounds on the power and still fit the lines. Which of them is real?


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
def busy(*events):
    return record(*potsdam.events, *events)


usual = busy()
hidden = {
    "A": (busy(dt.LineTrip(1.248, "10-11")), "line open", "Line 10-11 opened."),
    "B": (
        dt.stealth_attack(network, usual, {"6": 0.004}, 1.25),
        "false data",
        "An attacker moved bus 6, which has no generator and yet seems to feed.",
    ),
    "C": (busy(dt.GeneratorTrip(1.248, "1")), "generator trip", "Generator 1 tripped."),
    "D": (
        dt.ratio_error(usual, "I:7-9", 0, start_s=1.25),
        "sensor",
        "Sensor I:7-9 died, and no other reading jumped with it.",
    ),
    "E": (
        busy(dt.ShortCircuit(1.248, "5", 20)),
        "short circuit",
        "Bus 5 had a fault of 20 ohms, which the generators supply.",
    ),
    "F": (
        busy(dt.ShortCircuit(1.248, "6-7", 30)),
        "short circuit",
        "Line 6-7 had a fault of 30 ohms. No current fell to zero.",
    ),
}
static = {case: dt.estimate(network, z, "wls") for case, (z, _, _) in hidden.items()}
powers = {case: drawn_kw(z)[54] / 1e3 for case, (z, _, _) in hidden.items()}
low, high = np.transpose([limits[bus][:2] for bus in network.buses]) / 1e3


def draw(test, jumps, buses, view, verdict):
    case, answered = view
    recording, kind, truth = hidden[case]
    show.alarms(test, static[case], "wls", false_alarm_rate=1e-4)
    test.set(xlabel="time (s)", ylabel="distance", ylim=(1, 3e3))
    before, after = recording.readings[[49, 54]]
    silent = abs(after) < 4 * sigmas
    sizes = abs(after - before) / sigmas
    jumps.barh(labels, sizes, color=np.where(silent, "#D55E00", "#999999"))
    jumps.set(xlabel="jump (sigmas)", xscale="log", xlim=(1, 5e3), ylim=(21.6, -0.6))
    jumps.tick_params(axis="y", labelsize=7)
    buses.barh(network.buses, high - low, left=low, color="#DDDDDD")
    buses.plot(powers[case], network.buses, "o", color="black")
    buses.set(xlabel="drawn (MW)", ylabel="bus", xlim=(-8, 10), ylim=(12.6, -0.6))
    zero = ", ".join(labels[silent]) or "no sensor"
    seen = f"The grey bands are the bounds. After the event, {zero} reads zero."
    decided = verdict != "not yet decided"
    if not (decided or answered):
        return f"{seen}\nWhat happened in case {case}?"
    jumps.set_title(f"case {case}: {kind}")
    mark = "Right. " if verdict == kind else "No. "
    return f"{seen}\n{mark if decided else ''}{truth}"


views = {}
for case in hidden:
    views |= {case: (case, False), f"{case}, with its answer": (case, True)}
verdicts = ["generator trip", "line open", "short circuit", "sensor", "false data"]
show.lab(
    draw,
    widths=(1.2, 1, 1),
    view=show.menu("case", views),
    verdict=show.menu("your verdict", ["not yet decided", *verdicts]),
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. Cases B, C and E fit the lines.
# 2. In case D one reading jumps far more than any other, so it is a sensor. In case A a current falls to
#    zero and the others jump, so that line has opened. In case F the readings jump and none falls to zero.
# 3. Case E is a real short circuit: one bus draws too much. In case B a bus with no generator feeds the
#    grid.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the lab's answers.
with show.claim("Cases B, C and E fit the lines."):
    fitting = [case for case in hidden if static[case].alarms(1e-4)[55:].mean() < 0.2]
    assert fitting == ["B", "C", "E"]
with show.claim("In case D one reading jumps far more than any other"):
    sizes = np.sort(abs(np.diff(hidden["D"][0].readings[[49, 54]], axis=0))[0])
    assert sizes[-1] > 10 * sizes[-2]
with show.claim("In case A a current falls to zero … none falls to zero."):
    zeros = [np.sum(abs(hidden[case][0].readings[54]) < 4 * sigmas) for case in "AF"]
    assert zeros == [1, 0]
with show.claim("one bus draws too much … a bus with no generator feeds the grid"):
    assert np.sum(powers["E"] > high) == 1 and np.all(powers["E"] > low)
    assert (
        np.all((low < powers["C"]) & (powers["C"] < high)) and powers["B"][5] < low[5]
    )

# %% [markdown]
# ## Recap
#
# - A short alarm of Algorithm 1 means that something jumped. A lasting one means that the readings and the
#   table of lines disagree. Neither says that there was an attack.
# - A hypothesis adds columns to $H$. Compare hypotheses by their cost, and report every rival.
# - An open line and a dead sensor have the same cost. Only the open line makes the other readings jump.
# - The currents at a line's two ends add up to its fault current, and the voltages give the fault's place.
# - Bounds on the buses' powers expose most stealth attacks, but not one that only moves load between buses.
#
# Do the [exercises](../exercises/15_fault_sensor_or_lie.py). Then you are ready for the
# [term project](../docs/project.md), where you get a grid of your own with a flaw, a failing sensor, a real
# event and perhaps an attack, and nobody tells you which is which.
#
# ## Going further
#
# ### Score a detector
#
# A simulated recording knows what really happened in each frame. So a few lines can count how often a test
# alarms under each label, or write a labelled data set for a detector of your own.

# %%
events = dt.GeneratorTrip(0.9, "8"), dt.ShortCircuit(1.1, "5", 20, clear_s=1.2)
mixed = dt.stealth_attack(network, record(*events), {"3": 0.001}, start_s=1.5)
alarms = dt.bus_power_test(network, mixed, limits).alarms()
shares = {
    x: alarms[mixed.true_labels == x].mean() for x in np.unique(mixed.true_labels)
}
for label, share in shares.items():
    print(f"{label:14} {share:4.0%} of its frames alarm")

with show.claim("The test alarms at the lie and at the fault, and not at the trip."):
    assert shares["false data"] == shares["short circuit"] == 1 > shares["grid event"]

# %% [markdown]
# ### A wrong impedance or a wrong sensor?
#
# Suppose that the table gives a line 10% too much impedance. Ohm's law then predicts too small a current, so
# the sensor seems to read 10% too high. If the line is read at one end only, the two hypotheses fit equally
# well. They disagree about the true current, however, so an estimate that "mends" the sensor ends the alarms,
# but its current is wrong by many of its own sigmas. A second sensor on the line decides between the two
# hypotheses, because it agrees with the first sensor.

# %%
lines = [
    replace(x, r_ohm=1.1 * x.r_ohm, x_ohm=1.1 * x.x_ohm) if x.name == "9-10" else x
    for x in network.lines
]
wrong_table = replace(network, lines=lines)
(one_end,) = dt.explain(wrong_table, healthy)
(two_ends,) = dt.explain(wrong_table, record(sensors=both_ends))
blamed = [
    {one.where for one in (found, *found.rivals) if one.kind == "sensor"}
    for found in (one_end, two_ends)
]
print("Sensors that may be to blame with one end read:", *sorted(blamed[0]))
print("With both ends read:", *sorted(blamed[1]))

with show.claim("The second sensor clears the first."):
    assert "I:9-10" in blamed[0] - blamed[1]

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the text.
with show.claim("ends the alarms, but its current is wrong by many of its own sigmas"):
    mended = dt.estimate(wrong_table, healthy.without("I:9-10"), "wls")
    line = network.line_index("9-10")
    sigma = np.broadcast_to(mended.current_sigma, mended.currents.shape)[:, line]
    assert dt.estimate(wrong_table, healthy, "wls").alarms().mean() > 0.9
    assert mended.alarms().mean() < 0.07
    assert np.all(abs(mended.currents - healthy.currents)[:, line] > 10 * sigma)

# %% [markdown]
# Depending on the noise, another sensor of the ring may remain a rival.
#
# ## Further reading
#
# - Y. Liu, A. P. Meliopoulos, L. Sun and S. Choi, *Protection and control of microgrids using dynamic state
#   estimation*, 2018. It uses the misfit of a line's model as a relay.
# - A. K. Barnes and A. Mate, *Dynamic state estimation for radial microgrid protection*, 2021. It fits a
#   model for each kind of fault, and compares them.
# - Y. Yuan, Z. Li and K. Ren, *Modeling load redistribution attacks in power systems*, IEEE Transactions on
#   Smart Grid, 2011. The attack that stays within the bounds, and the harm that it can do.
