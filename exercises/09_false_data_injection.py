# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Exercises 09: False data injection
#
# These questions build on [lesson 09](../notebooks/09_false_data_injection.py). They are worth 20 points and
# take about 110 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("with_old_map")` shows that question's worked answer, unless your instructor has withheld them.
#
# You are the defender, and each question measures one defence. As in the lesson, the estimator is static WLS,
# its unknowns $u$ are the bus voltages, and a stealth attack with the bias $x_b$ adds $a = Hx_b$ to the
# readings. The *distance* is the length of the residual, with each entry in units of its sensor's $\sigma$.
# All quantities are in per unit.

# %% given="1/8 cd9396"
import itertools

import numpy as np
from scipy.sparse.csgraph import shortest_path

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("09_false_data_injection")


# %% [markdown]
# **On paper.** Two minutes, no points. Three equal sensors read one number, so $H = [1, 1, 1]^T$, and the
# true readings agree. An attacker adds $a = [3, 0, 0]$. How far does the estimate move, and what residual is
# left? And with $a = [3, 3, 3]$?
#
# <details><summary>Answer</summary>
#
# The estimate is the mean, so it moves by 1 and leaves the residual $[2, -1, -1]$. The second attack is $H$
# times 3. It moves the estimate by 3, and leaves no residual at all.
#
# </details>

# %% [markdown]
# ## Question 1: An old map (2 points, warm-up)
#
# Builds on [The projection](../notebooks/09_false_data_injection.py#The-projection).
#
# The lesson's attacker knew $H$ exactly. This one has old cable data, and builds the attack for the bias
# `x_b` from the matrix `H_old`. The operator estimates with the true `H`, and the sensors' noises `sigmas`.
#
# Suppose that the true readings fit exactly. How far does the estimate move, and what is the distance?

# %% tags=["answer"]
def with_old_map(H, H_old, sigmas, x_b):
    """Return (the complex change of the estimate, of shape (buses,), and the real distance)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="2/8 d6afe8"
check("with_old_map")

# %% [markdown]
# Once your answer passes, the next cell tries a bias of 0.02 pu on two Potsdam buses: one on the ring, and
# one at the end of a spur. The attacker is wrong about the impedance of one line that leads there.

# %% given="3/8 f7222c"
if check.passed("with_old_map"):
    potsdam, pmus = dt.potsdam.network(), dt.potsdam.sensors()
    true_H, percent = dt.static_matrix(potsdam, pmus), np.geomspace(0.1, 30, 30)
    ax = show.axes("error of the attacker's impedance (%)", "distance from the attack alone")
    for bus, line, dashes in (("6", "5-6", "-"), ("13", "2-13", "--")):
        wrong_row, wanted = np.array(pmus.labels) == f"I:{line}", 0.02 * (np.array(potsdam.buses) == bus)
        maps = [true_H / (1 + wrong_row[:, None] * error / 100) for error in percent]
        found = [with_old_map(true_H, old, pmus.sigmas, wanted)[1] for old in maps]
        ax.loglog(percent, found, dashes, label=f"bus {bus}, wrong about {line}")
    ax.axhline(np.sqrt(18), **show.style("threshold", label="distance from noise alone"))
    show.done()


# %% [markdown]
# ## Question 2: What a range check leaves (3 points, core)
#
# Builds on [The stealth attack](../notebooks/09_false_data_injection.py#The-stealth-attack).
#
# Every line has a current sensor, and the true readings are `currents`, in the order and direction of the
# network's lines. A range check raises an alarm if the magnitude of a reading exceeds that line's entry in
# `limits`. The true readings pass this check.
#
# A stealth attack adds a real, positive bias to the bus named `bus`, and to no other. How large can that bias
# be before the range check catches it?
#
# <details><summary>A first step</summary>
#
# Take one line at that bus, and write its false reading in terms of the bias. Set the squared magnitude of
# that reading equal to the squared limit. What kind of equation is that?
#
# </details>

# %% tags=["answer"]
def largest_bias(network, currents, limits, bus):
    """Return one positive number."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="4/8 cce406"
check("largest_bias")


# %% [markdown]
# ## Question 3: Move the target (3 points, core)
#
# Builds on [The projection](../notebooks/09_false_data_injection.py#The-projection).
#
# A defender can make the attacker's data out of date on purpose, with devices that change the reactance of a
# few lines. This is called a *moving target defence*. The matrix then changes from `H_old` to `H_new`. Both
# make the grid observable.
#
# The attacker still sends $a = H_\text{old}\,x_b$, and the operator fits with `H_new`. How many independent
# biases $x_b$ still add nothing to the residual? A bias and its complex multiples count as one. If you
# compute a rank, treat singular values below $10^{-5}$ as zero.
#
# <details><summary>A first step</summary>
#
# Use the projection (32) for the new matrix, with equal weights. Write the residual that the attack leaves as
# one matrix times $x_b$. The dimension of a null space is the number of columns minus the rank.
#
# </details>

# %% tags=["answer"]
def surviving_attacks(H_old, H_new):
    """Return a whole number, at most the number of buses."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="5/8 02d391"
check("surviving_attacks")


# %% [markdown]
# ## Question 4: The weakest way in (4 points, core)
#
# Builds on
# [With only some of the sensors](../notebooks/09_false_data_injection.py#With-only-some-of-the-sensors),
# especially [The rule of the boundary](../notebooks/09_false_data_injection.py#The-rule-of-the-boundary).
#
# Before you spend money on protection, find out what an attack costs now. Breaking into sensor `k`, in the
# order of `sensors.labels`, takes the effort `efforts[k]`. Find the set of sensors of least total effort with
# which a stealth attack can move the bus named `target`. Other buses may move with it.
#
# There are 19 sensors, and so half a million sets of them. There are only 10 buses. Any cheapest set passes.
#
# <details><summary>A first step</summary>
#
# Use the lesson's rule of the boundary, and search over groups of buses in place of sets of sensors.
# `itertools.product([0, 1], repeat=m)` lists all the groups of $m$ buses. Which readings change when one
# group moves by 1?
#
# </details>

# %% tags=["answer"]
def weakest_sensors(network, sensors, efforts, target):
    """Return a list of labels, such as ["I:2-3", "V:3"]."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="6/8 f4f36d"
check("weakest_sensors")


# %% [markdown]
# ## Question 5: Guard two buses (5 points, challenge)
#
# Builds on [With only some of the sensors](../notebooks/09_false_data_injection.py#With-only-some-of-the-sensors).
#
# You cannot afford to protect a set of sensors that observes the whole grid. But only two buses matter, the
# two named in `vital`. Protecting sensor `k` costs `prices[k]`. Find the cheapest set to protect so that no
# stealth attack can move either bus, even if the attacker controls every other sensor.
#
# This is a problem on a graph. Its nodes are the buses and one more node, called *ground*. A current sensor
# links the two buses of its line, and a voltage sensor links its bus to ground. A bus is safe if a path of
# protected sensors connects it to ground. The cheapest set therefore consists of three paths, from the two
# vital buses and from ground, which meet at one node. Find it in these steps:
#
# 1. Put the price of each sensor into a square array `graph`, at the row and column of the two nodes that it
#    links, with 0 where there is no link. `sensors.locate(network)` gives the positions of the measured
#    lines, their signs, and the positions of the measured buses. `network.ends` holds the positions of the
#    two buses of each line.
# 2. Call SciPy's `shortest_path(graph, directed=False, return_predecessors=True)`, which is imported above.
#    It returns two arrays. Entry `[i, j]` of the first is the price of the cheapest path from node `i` to
#    node `j`. Entry `[i, j]` of the second is the node just before `j` on that path.
# 3. Try every node as the meeting point, and keep the one whose three paths cost least in total.
# 4. Follow each of the three paths node by node, and collect the sensors on it.
#
# Any cheapest set passes.
#
# <details><summary>A first step</summary>
#
# Take the chain 0-1-2, and call the second array `before`. The path from node 0 to node 2 is read backward:
# `before[0, 2]` is 1, and `before[0, 1]` is 0, which is the start. To turn such pairs of nodes into labels,
# fill a dict while you build `graph`, with both orders of each pair as keys.
#
# </details>

# %% tags=["answer"]
def sensors_to_protect(network, sensors, prices, vital):
    """Return a list of labels, such as ["I:2-3", "V:3"]."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="7/8 0fe643"
check("sensors_to_protect")

# %% [markdown]
# Once your answer passes, the next cell guards the Potsdam buses 5 and 7, with each voltage sensor three
# times as expensive to protect as a current sensor. It draws only the protected sensors.

# %% given="8/8 b007d8"
if check.passed("sensors_to_protect"):
    potsdam, pmus = dt.potsdam.network(), dt.potsdam.sensors()
    chosen = sensors_to_protect(potsdam, pmus, np.repeat([1, 3], [13, 9]), ["5", "7"])
    show.one_line(potsdam, sensors=pmus.take(map(pmus.index, chosen)))
    show.done()

# %% [markdown]
# ## Question 6: Three offers (3 points, written)
#
# An attacker knows the Potsdam grid, and holds the current sensors of 4-5 and 7-9. That is enough to move the
# buses 5, 6 and 7 unseen. The operator has three offers:
#
# 1. Replace every sensor by one with a tenth of the noise.
# 2. Add a second current sensor on line 5-6.
# 3. Add one rough voltage sensor at bus 6, with $\sigma = 0.005$ pu.
#
# The attacker keeps the two channels, and gains no other. In one or two sentences for each offer, say what it
# does to this attack, and why.

# %% [markdown] tags=["written"]
# **Your answer.** *Double-click this cell, and write in place of this sentence.*
