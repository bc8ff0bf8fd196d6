# %% [markdown]
# # Exercises 06: Observability
#
# These questions build on [lesson 06](../notebooks/06_observability.py). They are worth 20 points and take
# about 90 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("known_differences")` shows that question's worked answer, unless your instructor has withheld them.
#
# All quantities are in per unit. A $\sigma$ is the standard deviation of the d part, and of the q part. For a
# `network`, row `k` of `network.ends` holds the positions in `network.buses` of the two ends of line `k`.

# %%
import numpy as np
from scipy.linalg import null_space

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("06_observability")

# %% tags=["hidden"]
from scipy.sparse.csgraph import minimum_spanning_tree

from dsie_teach.course import answer_key


def draw_network(rng, buses, loops):
    return dt.random_feeder(buses, int(rng.integers(10**9)), loops=loops)


def renamed(network):
    """The same network with gaps between the names of its buses, so that a name does not tell a position."""
    lines = [
        dt.Line(f"{line.from_bus}0", f"{line.to_bus}0", line.r_ohm, line.x_ohm) for line in network.lines
    ]
    return dt.Network(lines, network.base_kv)


def joining(pairs):
    return dt.Network([dt.Line(first, second, 0.1, 0.12) for first, second in pairs], base_kv=13.2)


# %% [markdown]
# **On paper.** Two minutes, no points. Five buses stand in a row, 1-2-3-4-5. Current sensors read the lines
# 1-2, 2-3 and 4-5, and a voltage sensor reads bus 3. Which voltages are known? What is known about the
# others?
#
# <details><summary>Answer</summary>
#
# Measured lines lead from bus 3 to the buses 2 and 1, so those three voltages are known. No path of measured
# lines reaches bus 4 or 5. The difference of their voltages is known from the current in 4-5, but both could
# be higher by any amount.
#
# </details>

# %% tags=["hidden"]
on_paper = dt.observability(joining([(1, 2), (2, 3), (3, 4), (4, 5)]), dt.Sensors(["1-2", "2-3", "4-5"], [3]))
assert set(on_paper.unobservable_buses) == {"4", "5"}

# %% [markdown]
# ## Question 1: What is still known? (2 points, warm-up)
#
# Builds on [The rule](../notebooks/06_observability.py#The-rule), and on the null space of the lesson's first section.
#
# An unobservable grid still tells us something. Two voltages may both be unknown while their difference is
# known. For every pair of buses, joined by a line or not, decide whether the two-frame regression (12) at 100
# frames a second determines the difference of their voltages. The difference between a bus and itself is
# always known.
#
# Think of two states of the grid that give the same readings. If you compute a null space, treat anything
# below $10^{-6}$ as zero.
#
# <details><summary>A first step</summary>
#
# `dt.batch_regression` returns $\mathcal O$ and $R$ for a model from `dt.state_space`. In each column of its
# null space, the lines' currents come first and the buses' voltages follow. What must such a column do to two
# buses whose difference is known?
#
# </details>


# %%
def known_differences(network, sensors):
    """Return a symmetric array of True and False, of shape (buses, buses), in the order of network.buses."""
    # BEGIN SOLUTION
    # The changes that no reading shows: the null space of O.
    O, _ = dt.batch_regression(dt.state_space(network, sensors, rate_hz=100))
    # The rows of the buses: they follow those of the lines.
    moves = null_space(O)[len(network.lines) :]
    # The comparison of two buses: every such change must move both alike.
    gaps = np.linalg.norm(moves[:, None] - moves[None, :], axis=2)
    return gaps < 1e-6
    # END SOLUTION


# %%
check("known_differences")

# %% [markdown] tags=["hidden"]
# **Why.** Two states with the same readings differ by a vector in the null space. So a combination of the
# unknowns is known if no null vector changes it, and a difference is known if every null vector moves both
# buses equally. On the diagram that happens in two ways. Either measured lines join the two buses, which are
# then in the same *observable island*, or each bus has its own path of measured lines to a voltage sensor. An
# operator who has lost the last voltage sensor still knows the drop on every measured line.


# %% tags=["hidden"]
@answer_key(known_differences)
def key(rng):
    network = draw_network(rng, 8, 1)
    lines, buses = (
        rng.choice(network.line_names, 5, replace=False),
        rng.choice(network.buses, 2, replace=False),
    )
    return network, dt.Sensors(lines, buses)


def joined_and_seen(network, sensors):
    part = network.parts(sensors.locate(network)[0])
    seen = ~np.isin(network.buses, dt.observability(network, sensors).unobservable_buses)
    return part[:, None] == part, np.outer(seen, seen)


@key.mistake(
    "You require both voltages to be known. What does a measured line tell you with no voltage sensor?"
)
def _(network, sensors):
    return joined_and_seen(network, sensors)[1] | np.eye(8, dtype=bool)


@key.mistake("You require measured lines between the two buses. Is that the only way to know a difference?")
def _(network, sensors):
    return joined_and_seen(network, sensors)[0]


@key.mistake("You accept unknown voltages only at the two ends of one measured line. Drops can be added up.")
def _(network, sensors):
    N = network.incidence()[sensors.locate(network)[0]]
    return joined_and_seen(network, sensors)[1] | (N.T @ N + np.eye(8) != 0)


@key.alternative
def _(network, sensors):
    return np.logical_or(*joined_and_seen(network, sensors))


@key.edge
def _(rng, usual):
    """No voltage sensor."""
    network, sensors = usual
    return network, dt.Sensors(sensors.currents)


@key.edge
def _(rng, usual):
    """Every sensor, and so no null space."""
    network = draw_network(rng, 8, 0)
    return network, dt.Sensors(network.line_names, network.buses[:1])


@key.edge
def _(rng, usual):
    """More lines than buses."""
    network = draw_network(rng, 8, 3)
    return network, dt.Sensors(rng.choice(network.line_names, 4, replace=False), usual[1].voltages)


@key.mistake(
    "You require both voltages to be known, even on the diagonal. Can two unknown voltages move together?"
)
def _(network, sensors):
    return joined_and_seen(network, sensors)[1]


@key.mistake("You accept any two buses whose voltages are both unknown. Must they move together?")
def _(network, sensors):
    seen = joined_and_seen(network, sensors)[1].diagonal()
    return seen[:, None] == seen


key.equivalent("No gap is near the limit.", "gaps < 1e-6 -> gaps <=...")
key.equivalent("Only the size of this is used.", "moves[:, None] - moves[None, :] -> moves[None, :] - ...")
key.equivalent("Observability does not depend on the frame rate.", "100 -> ...")


@key.mistake(
    "You compare the first rows of the null space. Those are the lines' currents, and the buses follow."
)
def _(network, sensors):
    moves = null_space(dt.batch_regression(dt.state_space(network, sensors, 100))[0])[:8]
    return np.linalg.norm(moves[:, None] - moves, axis=2) < 1e-6


@key.mistake(
    "You find that every difference is known. Print the null space, and the numbers that you compare with "
    "zero."
)
def _(network, sensors):
    return np.ones((8, 8), dtype=bool)


# %% [markdown]
# ## Question 2: The price of a long walk (3 points, core)
#
# Builds on [Observable is not the same as accurate](../notebooks/06_observability.py#Observable-is-not-the-same-as-accurate).
#
# A feeder is a chain of the buses $0, 1, \dots, n$. Line $k$ joins the buses $k$ and $k+1$, and has the
# coefficients `a[k]` and `b[k]` of equation (9). Every line has a current sensor with the noise
# `current_sigma`, and a process noise of `process_sigma`. There is one voltage sensor, at the bus `at`.
#
# No reading is redundant, so the estimate from a batch simply starts at the voltage sensor and adds up the
# drops along the chain, as in steps 2 and 3 of the rule. Follow the noise along that path, and find the
# $\sigma$ of each bus's voltage. You need no matrix.


# %%
def walk_sigmas(a, b, at, current_sigma, voltage_sigma, process_sigma):
    """Return a real array of n + 1 standard deviations."""
    # BEGIN SOLUTION
    # The variance of each line's drop: (z_k - a z_(k-1)) / b, which holds w too.
    of_currents = current_sigma**2 * (1 + abs(a) ** 2) + process_sigma**2
    of_drops = of_currents / abs(b) ** 2
    sigmas = []
    for bus in range(len(a) + 1):  # The loop over the buses
        # The lines between a bus and the voltage sensor.
        on_the_way = of_drops[min(bus, at) : max(bus, at)]
        # The sum along the path.
        sigmas.append(np.sqrt(voltage_sigma**2 + on_the_way.sum()))
    return np.array(sigmas)
    # END SOLUTION


# %%
check("walk_sigmas")

# %% [markdown]
# Once your answer passes, the next cell draws a chain of twelve lines with cheap current sensors, at three
# frame rates. Which rate do you expect to be the most accurate?
#
# <details><summary>Answer</summary>
#
# The lowest of the three, 100 frames a second. At a high rate the current changes very little between two
# frames, so the drop must be found from a small difference between two noisy readings. The figure compares
# single batches. A higher rate also gives more batches in each second.
#
# </details>

# %%
if check.passed("walk_sigmas"):
    chain = dt.Network([dt.Line(k, k + 1, 0.12, 0.15) for k in range(12)], base_kv=13.2)
    ax = show.axes("bus (the voltage sensor is at bus 4)", "voltage σ (pu)")
    for rate_hz, marker in ((100, "o-"), (500, "s--"), (2500, "^-.")):
        found = walk_sigmas(*dt.line_coefficients(chain, rate_hz), 4, 0.01, 5e-4, 1e-4)
        ax.plot(found, marker, label=f"{rate_hz} frames a second")
    ax.set_ylim(bottom=0)
    show.done()

# %% [markdown] tags=["hidden"]
# **Why.** The estimate of a drop is $(z_{i,k} - a\,z_{i,k-1})/b$. It contains two sensor errors and one
# process error, all independent, so its variance is $[\sigma_i^2(1 + |a|^2) + \sigma_w^2]/|b|^2$. Each line
# on the path adds its own such variance to that of the voltage sensor, and a line with a small $|b|$ adds the
# most. A high frame rate makes a single batch *less* accurate. The coefficient $b$ tends to $T/L$, so the
# drop comes from a small difference between two noisy currents. The rank is full at all three rates, so the
# rank test does not show this.


# %% tags=["hidden"]
@answer_key(walk_sigmas)
def key(rng):
    lines = [dt.Line(k, k + 1, *rng.uniform(0.1, 0.4, 2)) for k in range(5)]
    a, b = dt.line_coefficients(dt.Network(lines, base_kv=13.2), rng.uniform(200, 1000))
    return (
        a,
        b,
        int(rng.integers(6)),
        rng.uniform(0.01, 0.05),
        rng.uniform(3e-4, 1e-3),
        rng.uniform(0.002, 0.01),
    )


@key.mistake("A drop comes from the current readings of two frames. You counted the noise of only one.")
def _(a, *rest):
    return walk_sigmas(0 * a, *rest)


@key.mistake("You counted the sensors' errors. Is equation (9) itself exact?")
def _(*given):
    return walk_sigmas(*given[:-1], 0)


@key.mistake("Your paths all start at bus 0. Which bus should have the smallest sigma?")
def _(a, b, at, *sigmas):
    return walk_sigmas(a, b, 0, *sigmas)


@key.mistake("Your sigma grows too fast along the path. What adds up when errors are independent?")
def _(a, b, at, current_sigma, voltage_sigma, process_sigma):
    steps = np.sqrt(current_sigma**2 * (1 + abs(a) ** 2) + process_sigma**2) / abs(b)
    total = np.r_[0, np.cumsum(steps)]
    return voltage_sigma + abs(total - total[at])


uneven = dt.Network([dt.Line(k, k + 1, 0.1 + 0.1 * k, 0.3) for k in range(3)], base_kv=13.2)
P = dt.joint_covariance(uneven, dt.Sensors(uneven.line_names, [2], 0.03, 5e-4), 500, process_sigma=0.01)
assert np.allclose(
    walk_sigmas(*dt.line_coefficients(uneven, 500), 2, 0.03, 5e-4, 0.01), np.diag(P)[3:] ** 0.5
)


key.include(lambda a, b, at, *sigmas: at == 0)
key.include(lambda a, b, at, *sigmas: at == 2)
key.include(lambda a, b, at, *sigmas: at == 5)


key.equivalent("The two play the same part.", "min(bus, at) -> min(at...", "max(bus, at) -> max(at...")
key.equivalent("Only the length is used, which is the same.", "a -> b in for...")


@key.mistake(
    "Each of your buses has the noise of one line only. It should have that of every line on its path."
)
def _(a, b, at, current_sigma, voltage_sigma, process_sigma):
    of_drops = (current_sigma**2 * (1 + abs(a) ** 2) + process_sigma**2) / abs(b) ** 2
    return np.sqrt(voltage_sigma**2 + np.insert(of_drops, at, 0))


@key.mistake("You give the two readings the same weight. In a drop, what is the older one multiplied by?")
def _(a, *rest):
    return walk_sigmas(np.ones(len(a)), *rest)


# The figures in the explanation.
far_end = [
    walk_sigmas(*dt.line_coefficients(uneven, rate), 0, 0.01, 5e-4, 1e-4)[-1] for rate in (100, 500, 2500)
]
assert far_end == sorted(far_end)


@key.mistake("You treat a line's two current readings as one noise. Each frame has its own.")
def _(a, b, at, current_sigma, *sigmas):
    mixed = current_sigma * abs(1 - a)
    return walk_sigmas(0 * a, b, at, mixed, *sigmas)


@key.mistake("You square the complex a and b. By what does a complex factor multiply a variance?")
def _(a, b, at, current_sigma, voltage_sigma, process_sigma):
    total = np.r_[0, np.cumsum(abs((current_sigma**2 * (1 + a**2) + process_sigma**2) / b**2))]
    return np.sqrt(voltage_sigma**2 + abs(total - total[at]))


@key.mistake("Those are variances. The question asks for standard deviations.")
def _(a, b, at, current_sigma, voltage_sigma, process_sigma):
    return walk_sigmas(a, b, at, current_sigma, voltage_sigma, process_sigma) ** 2


@key.mistake("Your paths start from an exact voltage. The voltage sensor has noise too.")
def _(a, b, at, current_sigma, voltage_sigma, process_sigma):
    return walk_sigmas(a, b, at, current_sigma, 0, process_sigma)


@key.mistake("Your noises are still those of currents. By what is a current divided to give a drop?")
def _(a, b, at, current_sigma, voltage_sigma, process_sigma):
    return walk_sigmas(a, b / abs(b), at, current_sigma, voltage_sigma, process_sigma)


# %% [markdown]
# ## Question 3: A walk that stops short (3 points, core)
#
# Builds on [The rule](../notebooks/06_observability.py#The-rule).
#
# The draft below is meant to apply the rule's step 3: to find every bus that measured lines join to a voltage sensor.
# `lines` holds a pair of bus names for each measured line, and `starts` the buses with a voltage sensor.
#
# Its author tried it on one feeder, with the lines listed outward from a sensor at the substation, and it
# worked. It has two bugs that this test could not show. Find a small case for each, and repair the draft.


# %% tags=["planted"]
def draft_reached(lines, starts):
    known = set(starts)
    for first, second in lines:
        if first in known:
            known.add(second)
    return known


# %%
def reached(lines, starts):
    """Return the set of the names of the buses whose voltage can be estimated."""
    # BEGIN SOLUTION
    known = set(starts)
    grew = True
    while grew:  # read the list again, until a whole pass adds nothing
        grew = False
        for first, second in lines:
            if (first in known) != (second in known):  # a drop leads either way
                known.update([first, second])
                grew = True
    return known
    # END SOLUTION


# %%
check("reached")

# %% [markdown] tags=["hidden"]
# **Why.** A line's direction only sets the sign of its current. A known drop leads from either end to the
# other, but the draft moves only from the first bus to the second. The draft also reads the list only once,
# so it misses a line whose ends become known later. The repair is to repeat until no measured line has
# exactly one known end. Both bugs make the answer depend on how the table was typed, so a good test shuffles
# the lines and reverses some of them.


# %% tags=["hidden"]
@answer_key(reached)
def key(rng):
    network = draw_network(rng, 14, 1)
    pairs = [tuple(str(k + 1) for k in rng.permutation(ends)) for ends in rng.permutation(network.ends)]
    return pairs[:11], rng.choice(network.buses, 2, replace=False).tolist()


@key.mistake("This is still the draft. Try it on two lines in a row, with the voltage sensor at the far end.")
def _(lines, starts):
    return draft_reached(lines, starts)


@key.mistake(
    "You follow lines in both directions now. Should the answer change when the list of lines is shuffled?"
)
def _(lines, starts):
    return draft_reached([way for pair in lines for way in (pair, pair[::-1])], starts)


@key.mistake("The order of the list no longer matters. Should it matter which end of a line is named first?")
def _(lines, starts):
    return draft_reached(lines * len(lines), starts)


@key.alternative
def _(lines, starts):
    network = joining([*lines, ("far", "away")])
    sensors = dt.Sensors(network.line_names, [bus for bus in starts if bus in network.buses])
    return {*starts, *network.buses} - set(dt.observability(network, sensors).unobservable_buses)


key.edge(lambda rng, usual: ([], [str(rng.integers(1, 15))]))
key.edge(lambda rng, usual: (usual[0], []))
key.include(lambda lines, starts: not any(starts[0] in pair for pair in lines))
key.include(lambda lines, starts: not reached(lines, starts[:1]) >= reached(lines, starts[1:]) > {starts[1]})


@key.edge
def _(rng, usual):
    """A chain listed in a zigzag, which no few passes in either direction get to the end of."""
    names = [str(bus) for bus in rng.permutation(26) + 1]
    pairs = [tuple(rng.permutation(names[k : k + 2]).tolist()) for k in range(25)]
    return pairs[1::2][::-1] + pairs[::2][::-1], names[:1]


@key.mistake("You read the list twice. A long path may need more passes, so repeat until nothing is added.")
def _(lines, starts):
    return draft_reached([way for pair in lines for way in (pair, pair[::-1])] * 2, starts)


@key.mistake(
    "You read the list forward and then backward. That is not always enough, so repeat until nothing is "
    "added."
)
def _(lines, starts):
    return draft_reached([way for pair in lines + lines[::-1] for way in (pair, pair[::-1])], starts)


key.equivalent("Any count above zero is true.", "grew = True -> grew +=...")
key.equivalent("The two play the same part.", "first, second -> (second...", "[first, second] -> [second...")


# %% [markdown]
# ## Question 4: Leave nothing unchecked (4 points, core)
#
# Builds on [Critical sensors](../notebooks/06_observability.py#Critical-sensors).
#
# A connected network has a current sensor on every line, and no voltage sensor yet. Place as few voltage
# sensors as you can, at most one at each bus, so that Algorithm 1 can run and **no sensor is critical**. Here
# a sensor is critical if no other reading checks it, so that its error leaves no residual.
#
# In the lesson's lab the answer was the ends of the two spurs. These networks have other shapes, and about
# twenty buses, which is too many to try every set. Any smallest plan passes.
#
# <details><summary>A first step</summary>
#
# You may call `dt.observability`, whose result has the field `critical_sensors`. It is easy to find a plan
# that works but is too large. Can you get from there to a smallest one?
#
# </details>


# %%
def checkable_plan(network):
    """Return a list of the names of the buses that get a voltage sensor."""
    # BEGIN SOLUTION
    plan = list(network.buses)  # a sensor at every bus is sure to work
    for bus in network.buses:
        fewer = [other for other in plan if other != bus]
        report = dt.observability(network, dt.Sensors(network.line_names, fewer))
        if not report.critical_sensors:  # then this bus's sensor is not needed
            plan = fewer
    return plan
    # END SOLUTION


# %%
check("checkable_plan")

# %% [markdown] tags=["hidden"]
# **Why.** The sensor of a line on a ring is checked by the other lines of the ring. Any other line is a
# *bridge*: it cuts the network in two, and its sensor is checked only if there is a voltage sensor on each
# side. If you shrink every ring to a point, a tree is left. Each leaf of that tree needs one voltage sensor,
# whether the leaf is a single bus or a whole ring, and those sensors check all the lines between them. So
# start with a sensor at every bus, and remove each one that is not needed. Exactly one stays in each leaf.


# %% tags=["hidden"]
@answer_key(checkable_plan)
def key(rng):
    pairs, count = draw_network(rng, 12, int(rng.integers(3))).ends.tolist(), 12
    for ends_in_ring in (False, False, rng.random() < 0.7, rng.random() < 0.5):
        pairs.append([rng.integers(12), count])
        pairs += [[count, count + 1], [count + 1, count + 2], [count + 2, count]] * ends_in_ring
        count += 3 if ends_in_ring else 1
    return (joining((rng.permutation(count) + 1)[np.array(pairs)]),)


@key.judge
def _(buses, network, expected):
    buses = [network.buses[network.bus_index(bus)] for bus in buses]
    if len(set(buses)) < len(buses):
        return "You put two sensors at one bus."
    if len(buses) < 2:
        return "It takes one voltage sensor to make the grid observable. What then checks that sensor?"
    critical = dt.observability(network, dt.Sensors(network.line_names, buses)).critical_sensors
    tips = np.array(network.buses)[np.bincount(network.ends.ravel()) == 1]
    if critical and set(buses) == set(tips):
        return f"You took the buses with one line, but {critical[0]} is still critical. Can a spur end in a ring?"
    if critical:
        return f"The sensor {critical[0]} is still critical. Draw the network: what lies on each side of it?"
    if len(buses) > len(expected):
        return f"Nothing is critical, but fewer sensors will do. Which of your {len(buses)} could be removed?"
    return None


@key.mistake("What then checks that sensor?")
def _(network):
    return network.buses[:1]


@key.mistake("Can a spur end in a ring?")
def _(network):
    return np.array(network.buses)[np.bincount(network.ends.ravel()) == 1]


@key.mistake("fewer sensors will do")
def _(network):
    return np.array(network.buses)[np.bincount(network.ends.ravel()) <= 2]


@key.alternative
def _(network):
    lines = np.arange(len(network.lines))
    cuts = np.array([network.parts(lines[lines != k]).any() for k in lines])
    ring = network.parts(lines[~cuts])
    tips = np.flatnonzero(np.bincount(ring[network.ends[cuts]].ravel()) == 1)
    return [network.buses[np.argmax(ring == tip)] for tip in tips]


@key.mistake("what lies on each side")
def _(network):
    return checkable_plan(network)[1:]


key.edge(lambda rng, usual: (renamed(usual[0]),))


# %% [markdown]
# ## Question 5: The cheapest plan (5 points, challenge)
#
# Builds on [What memory can do without](../notebooks/06_observability.py#What-memory-can-do-without).
#
# Sensors cost different amounts in different places. A current sensor on line `k` costs `current_prices[k]`,
# and a voltage sensor at bus `k` costs `voltage_prices[k]`. Find the cheapest plan with which the **recursive
# filter** can estimate the whole network. It may have critical sensors.
#
# There are about 30 possible sensors, and so a billion plans. To find a shorter way, draw one more node and
# call it *ground*. Which two nodes does a voltage sensor join?
#
# <details><summary>A first step</summary>
#
# Think of every sensor as a link between two nodes. The rule's step 3 says which nodes the links must connect. Go
# through the sensors from the cheapest up, and keep track of which nodes are already connected. When does a
# sensor add nothing?
#
# </details>


# %%
def cheapest_plan(network, current_prices, voltage_prices):
    """Return two lists of names: (lines with a current sensor, buses with a voltage sensor)."""
    # BEGIN SOLUTION
    n, m = len(network.lines), len(network.buses)
    # A sensor joins two nodes. Node m is ground, which a voltage sensor joins to a bus.
    joins = list(network.ends) + [(bus, m) for bus in range(m)]
    prices = np.concatenate([current_prices, voltage_prices])
    group = np.arange(m + 1)  # nodes that are already joined have the same number here
    lines, buses = [], []
    for k in np.argsort(prices):
        i, j = joins[k]
        if group[i] != group[j]:  # then this sensor tells us something new
            group[group == group[j]] = group[i]
            if k < n:
                lines.append(network.line_names[k])
            else:
                buses.append(network.buses[k - n])
    return lines, buses
    # END SOLUTION


# %%
check("cheapest_plan")

# %% [markdown] tags=["hidden"]
# **Why.** A current sensor gives the voltage difference between two buses, and a voltage sensor gives the
# difference between a bus and ground. Step 3 of the rule then says that the sensors must connect every node
# to ground. The cheapest way to do so is a *minimum spanning tree*. Kruskal's algorithm finds it: go through
# the sensors from the cheapest to the most expensive, and buy each one that joins two groups that are not yet
# connected. The plan has exactly as many sensors as there are buses. It has no loop, so no sensor checks
# another, and the cheapest plan can never detect a steady error in a reading.


# %% tags=["hidden"]
@answer_key(cheapest_plan)
def key(rng):
    return draw_network(rng, 14, 3), rng.integers(10, 60, 16), rng.integers(25, 90, 14)


@key.judge
def _(plan, network, current_prices, voltage_prices, expected):
    def cost(plan):
        lines, _, buses = dt.Sensors(*plan).locate(network)
        return current_prices[lines].sum() + voltage_prices[buses].sum()

    lines, buses = plan
    lost = dt.observability(network, dt.Sensors(lines, buses), method="recursive").unobservable_buses
    if not len(buses):
        return "You buy no voltage sensor. Ground is a node too, and must be joined to the rest."
    if lost:
        return f"No path of sensors leads to bus {lost[0]}. Did you buy a sensor that tells you nothing new?"
    if len(lines) + len(buses) > len(network.buses):
        return (
            "Some of your sensors are not needed. A sensor between two nodes that are already connected adds "
            "nothing, and the recursive filter does not need every current."
        )
    if cost(plan) > cost(expected) and len(buses) == 1 < len(expected[1]):
        return f"Your plan costs {cost(plan)}, but one costs {cost(expected)}. Must there be only one voltage sensor?"
    if cost(plan) > cost(expected):
        return (
            f"Your plan works and costs {cost(plan)}, but one costs {cost(expected)}. Try swapping a sensor."
        )
    return None


@key.mistake("tells you nothing new")
def _(network, current_prices, voltage_prices):
    cheap = np.argsort(np.r_[current_prices, voltage_prices])[:14]
    n = len(network.lines)
    return np.array(network.line_names)[cheap[cheap < n]], np.array(network.buses)[cheap[cheap >= n] - n]


@key.mistake("are not needed")
def _(network, current_prices, voltage_prices):
    return network.line_names, [network.buses[np.argmin(voltage_prices)]]


@key.mistake("Try swapping a sensor.")
def _(network, current_prices, voltage_prices):
    return [], network.buses


@key.mistake("only one voltage sensor")
def _(network, current_prices, voltage_prices):
    return cheapest_plan(network, current_prices, voltage_prices + 1000)


@key.alternative
def _(network, current_prices, voltage_prices):
    prices = np.zeros((15, 15))
    prices[tuple(network.ends.T)], prices[:14, 14] = current_prices, voltage_prices
    pairs = np.sort(np.transpose(minimum_spanning_tree(prices).nonzero())) + 1
    return [f"{i}-{j}" for i, j in pairs if j < 15], [i for i, j in pairs if j == 15]


key.edge(lambda rng, usual: (draw_network(rng, 14, 0), usual[1][:13], usual[2]))  # no ring
key.edge(lambda rng, usual: (usual[0], np.full(16, 10), np.full(14, 30)))  # ties everywhere
key.edge(lambda rng, usual: (usual[0], usual[1] + 100, usual[2]))  # no current sensor is worth its price


key.equivalent("Both lists start empty.", "lines, buses -> (buses, lines)...")
key.equivalent("A link has no direction.", "i, j -> (j, i)...", "(bus, m) -> (m, bus)...")
key.equivalent("A further node is never used.", "1 -> 2 in group...")


# %% [markdown]
# ## Question 6: More frames, more rank? (3 points, written)
#
# Plan B reads every voltage, and every current but that of line 5-6. A colleague says: "Two frames fall one
# short of full rank, so stack ten." Answer in four to six sentences. Does that make the first frame's current
# in 5-6 known? What about the tenth frame's? How would that change if the line had no resistance?

# %% [markdown] tags=["written"]
# **Model answer.** The first frame's current stays unknown, however many frames we stack. $A$ is diagonal and
# the voltages are free inputs, so that current affects only its own later values, which no sensor reads, and
# its column is still zero. The tenth frame's current is $a^9$ times the unknown initial current, plus the
# response to drops that we do know. With $|a| = 0.047$ the initial current no longer matters, so the current
# is *detectable*, although it is not observable. Without resistance $|a| = e^{-TR/L} = 1$, so the initial
# current never decays, and waiting does not help.
#
# **Rubric.**
# - 1 point: no, because the current enters no reading in any frame.
# - 1 point: the late current is known well, because the start decays as $a^k$ and the known drop decides the
#   rest.
# - 1 point: with no resistance $|a| = 1$, so the uncertainty never shrinks.
