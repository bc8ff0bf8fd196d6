# %% [markdown]
# # Exercises 06: Observability
#
# These questions build on [lesson 06](../notebooks/06_observability.py). They are worth 20 points and take
# about 90 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one.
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


def joining(pairs):
    return dt.Network([dt.Line(first, second, 0.1, 0.12) for first, second in pairs], base_kv=13.2)


# %% [markdown]
# ## Question 1: What is still known? (2 points, warm-up)
#
# An unobservable grid is not a total loss. Two voltages may both be unknown while their difference is known.
# For every pair of buses, joined by a line or not, decide whether a batch (12) at 100 frames a second fixes
# the difference of their voltages. A bus's difference from itself is always known.
#
# Think of two worlds that give the same readings. If you compute a null space, take anything below $10^{-6}$
# for zero.
#
# <details><summary>A first step</summary>
#
# The lesson's `regression_matrix` shows how to get $\mathcal O$. In each column of its null space, the lines'
# currents come first and the buses' voltages follow. What must such a column do to two buses whose difference
# is known?
#
# </details>


# %%
def known_differences(network, sensors):
    """Return a symmetric array of True and False, of shape (buses, buses), in the order of network.buses."""
    # BEGIN SOLUTION
    O, _ = dt.batch_regression(dt.state_space(network, sensors, rate_hz=100))
    moves = null_space(O)[len(network.lines) :]
    return np.linalg.norm(moves[:, None] - moves[None, :], axis=2) < 1e-6
    # END SOLUTION


# %%
check("known_differences")

# %% [markdown] tags=["hidden"]
# **Why.** Two worlds with the same readings differ by a null vector. So a combination of the unknowns is
# known if every null vector leaves it alone, and a difference is known if every null vector moves both buses
# alike. On the diagram that happens in two ways: measured lines join the two buses, or each bus has its own
# walk to a voltage sensor. An operator who has lost the last voltage sensor still knows every drop.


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
    "You ask for both voltages to be known. What does a measured line tell you with no voltage sensor?"
)
def _(network, sensors):
    return joined_and_seen(network, sensors)[1] | np.eye(8, dtype=bool)


@key.mistake("You ask for measured lines between the two buses. Is that the only way to know a difference?")
def _(network, sensors):
    return joined_and_seen(network, sensors)[0]


@key.mistake("You accept unknown voltages only at the two ends of one measured line. Drops can be added up.")
def _(network, sensors):
    N = network.incidence()[sensors.locate(network)[0]]
    return joined_and_seen(network, sensors)[1] | (N.T @ N + np.eye(8) != 0)


@key.alternative
def _(network, sensors):
    return np.logical_or(*joined_and_seen(network, sensors))


# %% [markdown]
# ## Question 2: The price of a long walk (3 points, core)
#
# A feeder is a chain of the buses $0, 1, \dots, n$. Line $k$ joins the buses $k$ and $k+1$, and has the
# coefficients `a[k]` and `b[k]` of equation (9). Every line has a current sensor with the noise
# `current_sigma`, and a process noise of `process_sigma`. There is one voltage sensor, at the bus `at`.
#
# No reading is spare, so the estimate from a batch is just the walk of steps 2 and 3 of the rule. Follow the
# noise along that walk, and find the $\sigma$ of each bus's voltage. You need no matrix.


# %%
def walk_sigmas(a, b, at, current_sigma, voltage_sigma, process_sigma):
    """Return a real array of n + 1 standard deviations."""
    # BEGIN SOLUTION
    of_drops = (current_sigma**2 * (1 + abs(a) ** 2) + process_sigma**2) / abs(b) ** 2
    from_bus_0 = np.concatenate([[0], np.cumsum(of_drops)])
    return np.sqrt(voltage_sigma**2 + abs(from_bus_0 - from_bus_0[at]))
    # END SOLUTION


# %%
check("walk_sigmas")

# %% [markdown]
# Once your answer passes, the next cell draws a chain of twelve lines with cheap current sensors, at three
# frame rates. Which rate do you expect to be the most accurate?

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
# **Why.** A drop is $(z_{i,k} - a\,z_{i,k-1})/b$. It holds two sensor errors and one process error, all
# independent, so its variance is $[\sigma_i^2(1 + |a|^2) + \sigma_w^2]/|b|^2$. A walk adds one such variance
# for each line to that of the voltage sensor. Faster frames make a single batch *worse*: $b$ tends to $T/L$,
# so the drop comes from a small difference between two noisy currents. The rank is full at all three rates.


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


@key.mistake("Your walks all start at bus 0. Which bus should have the smallest sigma?")
def _(a, b, at, *sigmas):
    return walk_sigmas(a, b, 0, *sigmas)


@key.mistake("Your sigma grows too fast along the walk. What adds up when errors are independent?")
def _(a, b, at, current_sigma, voltage_sigma, process_sigma):
    steps = np.sqrt(current_sigma**2 * (1 + abs(a) ** 2) + process_sigma**2) / abs(b)
    total = np.r_[0, np.cumsum(steps)]
    return voltage_sigma + abs(total - total[at])


uneven = dt.Network([dt.Line(k, k + 1, 0.1 + 0.1 * k, 0.3) for k in range(3)], base_kv=13.2)
P = dt.joint_covariance(uneven, dt.Sensors(uneven.line_names, [2], 0.03, 5e-4), 500, process_sigma=0.01)
assert np.allclose(
    walk_sigmas(*dt.line_coefficients(uneven, 500), 2, 0.03, 5e-4, 0.01), np.diag(P)[3:] ** 0.5
)

# The figures in the explanation.
far_end = [
    walk_sigmas(*dt.line_coefficients(uneven, rate), 0, 0.01, 5e-4, 1e-4)[-1] for rate in (100, 500, 2500)
]
assert far_end == sorted(far_end)

# %% [markdown]
# ## Question 3: A walk that stops short (3 points, core)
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
    while frontier := [pair for pair in lines if (pair[0] in known) != (pair[1] in known)]:
        known.update(*frontier)
    return known
    # END SOLUTION


# %%
check("reached")

# %% [markdown] tags=["hidden"]
# **Why.** A line's direction only sets the sign of its current. A known drop leads from either end to the
# other, and the draft walks only with the arrow. It also reads the list once, so it passes over a line whose
# ends become known later. Repeat until no measured line has just one known end. Both bugs make the answer
# depend on how the table was typed, so a good test shuffles the lines and turns some of them round.


# %% tags=["hidden"]
@answer_key(reached)
def key(rng):
    network = draw_network(rng, 14, 1)
    pairs = [tuple(str(k + 1) for k in rng.permutation(ends)) for ends in rng.permutation(network.ends)]
    return pairs[:11], rng.choice(network.buses, 2, replace=False).tolist()


@key.mistake("This is still the draft. Try it on two lines in a row, with the voltage sensor at the far end.")
def _(lines, starts):
    return draft_reached(lines, starts)


@key.mistake("You can walk both ways now. Should the answer change when the list of lines is shuffled?")
def _(lines, starts):
    return draft_reached([way for pair in lines for way in (pair, pair[::-1])], starts)


@key.mistake("The order of the list no longer matters. Should it matter which end of a line is named first?")
def _(lines, starts):
    return draft_reached(lines * len(lines), starts)


@key.alternative
def _(lines, starts):
    network = joining(lines)
    sensors = dt.Sensors(network.line_names, [bus for bus in starts if bus in network.buses])
    return {*starts, *network.buses} - set(dt.observability(network, sensors).unobservable_buses)


# %% [markdown]
# ## Question 4: Leave nothing unchecked (4 points, core)
#
# A connected network has a current sensor on every line, and no voltage sensor yet. Place as few voltage
# sensors as you can, at most one to a bus, so that Algorithm 1 can run and **no sensor is critical**.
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
    plan = list(network.buses)
    for bus in network.buses:
        fewer = [other for other in plan if other != bus]
        if not dt.observability(network, dt.Sensors(network.line_names, fewer)).critical_sensors:
            plan = fewer
    return plan
    # END SOLUTION


# %%
check("checkable_plan")

# %% [markdown] tags=["hidden"]
# **Why.** A line on a ring is checked by the ring. Any other line cuts the network in two, and is checked
# only if there is a voltage sensor on each side. Shrink every ring to a point, and a tree is left. Each tip
# of that tree needs one sensor, whether it is a single bus or a whole ring, and those are enough for all the
# lines between. So start with a sensor everywhere and drop each that can be spared: exactly one stays in each
# tip.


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
    if critical:
        return f"The sensor {critical[0]} is still critical. Draw the network: what lies on each side of it?"
    if len(buses) > len(expected):
        return f"Nothing is critical, but fewer sensors will do. Which of your {len(buses)} could be spared?"
    return None


@key.mistake("What then checks that sensor?")
def _(network):
    return network.buses[:1]


@key.mistake("is still critical")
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


# %% [markdown]
# ## Question 5: The cheapest plan (5 points, challenge)
#
# Sensors cost different amounts in different places. A current sensor on line `k` costs `current_prices[k]`,
# and a voltage sensor at bus `k` costs `voltage_prices[k]`. Find the cheapest plan with which the **recursive
# filter** can estimate the whole network. It may have critical sensors.
#
# There are some 30 places, and so a billion plans. To find a short way, draw one more node and call it
# *ground*. What does a voltage sensor join?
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
    n, ground = len(network.lines), len(network.buses)
    joins = [*network.ends, *((bus, ground) for bus in range(ground))]
    group, bought = np.arange(ground + 1), []
    for k in np.argsort(np.concatenate([current_prices, voltage_prices])):
        first, second = group[list(joins[k])]
        if first != second:
            group[group == second] = first
            bought.append(k)
    return [network.line_names[k] for k in bought if k < n], [network.buses[k - n] for k in bought if k >= n]
    # END SOLUTION


# %%
check("cheapest_plan")

# %% [markdown] tags=["hidden"]
# **Why.** A current sensor gives the difference between two buses, and a voltage sensor the difference
# between a bus and ground. The rule's step 3 then says that the sensors must join every node to ground. The cheapest way
# to do so is a *minimum spanning tree*: go through the sensors from cheap to dear, and buy each that joins
# two groups not yet joined (Kruskal's method). The plan has exactly one sensor for each bus. It has no loop,
# so every sensor in it is critical: the cheapest plan can never notice a fault.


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
    if lost:
        return f"No walk leads to bus {lost[0]}. Did you buy a sensor that tells you nothing new?"
    if len(lines) + len(buses) > len(network.buses):
        return "Some of your sensors can be spared. Does the recursive filter need every current?"
    if cost(plan) > cost(expected):
        return f"Your plan works and costs {cost(plan)}, but one costs {cost(expected)}. Would a swap pay?"
    return None


@key.mistake("tells you nothing new")
def _(network, current_prices, voltage_prices):
    cheap = np.argsort(np.r_[current_prices, voltage_prices])[:14]
    return np.array(network.line_names)[cheap[cheap < 16]], np.array(network.buses)[cheap[cheap >= 16] - 16]


@key.mistake("can be spared")
def _(network, current_prices, voltage_prices):
    return network.line_names, [network.buses[np.argmin(voltage_prices)]]


@key.mistake("Would a swap pay?")
def _(network, current_prices, voltage_prices):
    return cheapest_plan(network, current_prices, voltage_prices + 1000)


@key.alternative
def _(network, current_prices, voltage_prices):
    prices = np.zeros((15, 15))
    prices[tuple(network.ends.T)], prices[:14, 14] = current_prices, voltage_prices
    pairs = np.sort(np.transpose(minimum_spanning_tree(prices).nonzero())) + 1
    return [f"{i}-{j}" for i, j in pairs if j < 15], [i for i, j in pairs if j == 15]


# %% [markdown]
# ## Question 6: More frames, more rank? (3 points, written)
#
# Plan B reads every voltage, and every current but that of line 5-6. A colleague says: "Two frames fall one
# short of full rank, so stack ten." Answer in four to six sentences. Does that make the first frame's current
# in 5-6 known? What about the tenth frame's? How would that change if the line had no resistance?

# %% [markdown] tags=["written"]
# **Model answer.** The first frame's current stays unknown however many frames we stack. $A$ is diagonal and
# the voltages are free inputs, so that current affects only its own later values, which nobody reads: its
# column is still zero. The tenth frame's current is $a^9$ times the unknown start, plus the response to drops
# that we do know. With $|a| = 0.047$ the start no longer matters, so the current is detectable though not
# observable. Without resistance $|a| = e^{-TR/L} = 1$, the line never forgets its start, and no wait helps.
#
# **Rubric.**
# - 1 point: no, because the current enters no reading in any frame.
# - 1 point: the late current is known well, because the start decays as $a^k$ and the known drop decides the
#   rest.
# - 1 point: with no resistance $|a| = 1$, so the doubt never shrinks.
