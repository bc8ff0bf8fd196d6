# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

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

# %% given="1/8 96e4e6"
import numpy as np
from scipy.linalg import null_space

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("06_observability")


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

# %% tags=["answer"]
def known_differences(network, sensors):
    """Return a symmetric array of True and False, of shape (buses, buses), in the order of network.buses."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="2/8 9e1c2f"
check("known_differences")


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

# %% tags=["answer"]
def walk_sigmas(a, b, at, current_sigma, voltage_sigma, process_sigma):
    """Return a real array of n + 1 standard deviations."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="3/8 a2c2cf"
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

# %% given="4/8 b5d860"
if check.passed("walk_sigmas"):
    chain = dt.Network([dt.Line(k, k + 1, 0.12, 0.15) for k in range(12)], base_kv=13.2)
    ax = show.axes("bus (the voltage sensor is at bus 4)", "voltage σ (pu)")
    for rate_hz, marker in ((100, "o-"), (500, "s--"), (2500, "^-.")):
        found = walk_sigmas(*dt.line_coefficients(chain, rate_hz), 4, 0.01, 5e-4, 1e-4)
        ax.plot(found, marker, label=f"{rate_hz} frames a second")
    ax.set_ylim(bottom=0)
    show.done()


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

# %% given="5/8 038ddf"
def draft_reached(lines, starts):
    known = set(starts)
    for first, second in lines:
        if first in known:
            known.add(second)
    return known


# %% tags=["answer"]
def reached(lines, starts):
    """Return the set of the names of the buses whose voltage can be estimated."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="6/8 acaa87"
check("reached")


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

# %% tags=["answer"]
def checkable_plan(network):
    """Return a list of the names of the buses that get a voltage sensor."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="7/8 0db87c"
check("checkable_plan")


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

# %% tags=["answer"]
def cheapest_plan(network, current_prices, voltage_prices):
    """Return two lists of names: (lines with a current sensor, buses with a voltage sensor)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="8/8 291348"
check("cheapest_plan")

# %% [markdown]
# ## Question 6: More frames, more rank? (3 points, written)
#
# Plan B reads every voltage, and every current but that of line 5-6. A colleague says: "Two frames fall one
# short of full rank, so stack ten." Answer in four to six sentences. Does that make the first frame's current
# in 5-6 known? What about the tenth frame's? How would that change if the line had no resistance?

# %% [markdown] tags=["written"]
# **Your answer.** *Double-click this cell, and write in place of this sentence.*
