# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Exercises 15: Fault, sensor or lie?
#
# These questions build on [lesson 15](../notebooks/15_fault_sensor_or_lie.py). They are worth 20 points and
# take about 100 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("chances")` shows that question's worked answer, unless your instructor has withheld them.
#
# All quantities are per unit. A sigma is the standard deviation of the real part, and equally of the
# imaginary part.

# %% given="1/6 6d7c09"
from itertools import combinations

import numpy as np

from dsie_teach.course import Checker

check = Checker("15_fault_sensor_or_lie")


# %% [markdown]
# **On paper.** Two minutes, no points. The sensors at the two ends of a line read $i_a = 0.50$ and
# $i_b = -0.47$, both counted into the line. Each has $\sigma = 0.003$. How large is the differential current,
# and how many of its own sigmas is that?
#
# <details><summary>Answer</summary>
#
# It is 0.03. It holds the noise of two sensors, so its sigma is $0.003\sqrt2 = 0.0042$. That makes 7 sigmas.
#
# </details>

# %% [markdown]
# ## Question 1: From costs to chances (2 points, warm-up)
#
# Builds on [Compare the explanations by their cost](../notebooks/15_fault_sensor_or_lie.py#Compare-the-explanations-by-their-cost).
#
# Some hypotheses have the WLS costs `costs`, and exactly one of them is true. The operator's records say how
# often each cause has occurred before: `counts` times. By Bayes' rule, the probability of a hypothesis is
# proportional to its count times its likelihood. Find the probabilities.
#
# The costs can be in the thousands, where `np.exp` returns zero for all of them. Only their differences
# matter.

# %% tags=["answer"]
def chances(costs, counts):
    """Return a real array like costs, whose entries add up to 1."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="2/6 7d6e1b"
check("chances")


# %% [markdown]
# ## Question 2: The fault's resistance (3 points, core)
#
# Builds on [A second sensor makes a relay](../notebooks/15_fault_sensor_or_lie.py#A-second-sensor-makes-a-relay).
#
# A fault lies at the known share `p` of the way from bus $a$ to bus $b$, on a line of impedance `Z`. You have
# the phasors `u_a`, `i_a` and `i_b` without noise, and both currents are counted into the line. Find the
# fault's resistance, and the active power that it turns into heat.

# %% tags=["answer"]
def fault_resistance(u_a, i_a, i_b, Z, p):
    """Return a tuple of two floats: the resistance and the power."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="3/6 125c90"
check("fault_resistance")


# %% [markdown]
# ## Question 3: Set a differential relay (3 points, core)
#
# Builds on [A second sensor makes a relay](../notebooks/15_fault_sensor_or_lie.py#A-second-sensor-makes-a-relay).
#
# The arrays `i_a` and `i_b` hold the currents into a line's two ends, one for each frame. Real current
# transformers have errors in proportion to their current, so a heavy fault *outside* the line can leave a
# large sum. A *percentage differential relay* therefore raises its limit with the current that passes
# through. A frame is suspect if
#
# $$\lvert i_a + i_b\rvert > \text{pickup} + \text{slope}\cdot\frac{\lvert i_a\rvert + \lvert i_b\rvert}{2}.$$
#
# To ignore outliers, the relay trips only at the frame that completes `frames` suspect frames in a row. Find
# the number of the first such frame, counted from 0, or −1 if the relay never trips.

# %% tags=["answer"]
def trip_frame(i_a, i_b, pickup, slope, frames):
    """Return an integer: the frame at which the relay trips, or -1."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="4/6 9360a8"
check("trip_frame")


# %% [markdown]
# ## Question 4: Room for a lie (4 points, core)
#
# Builds on [What a bus can draw](../notebooks/15_fault_sensor_or_lie.py#What-a-bus-can-draw).
#
# The buses truly draw the active powers `power`, and each must stay between its entries of `lower` and
# `upper`. An attacker makes them seem to draw `power + size * pattern`. Find the most negative and the most
# positive `size` at which every bus is still within its bounds.
#
# The true powers are within the bounds. `pattern` has entries of both signs, and it may have zeros.
#
# <details><summary>A first step</summary>
#
# For each bus that the pattern moves, find the size at which it reaches its lower bound and the size at which
# it reaches its upper bound. One of the two is negative, and the other is positive.
#
# </details>

# %% tags=["answer"]
def room_for_a_lie(power, lower, upper, pattern):
    """Return a tuple of two floats: the least size and the greatest size."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="5/6 3a23ce"
check("room_for_a_lie")


# %% [markdown]
# ## Question 5: Swapped channels (5 points, challenge)
#
# Builds on [Compare the explanations by their cost](../notebooks/15_fault_sensor_or_lie.py#Compare-the-explanations-by-their-cost).
#
# A technician may have plugged two sensors into each other's channels. `z` holds complex readings of shape
# (frames, sensors), `H` is the static matrix, and every channel has the same `sigma`. The hypotheses are "all
# is well" and, for each pair of sensors, "these two are swapped". None of them adds an unknown. The cost of a
# hypothesis is the WLS cost, summed over the frames, once its swap has been undone. Each frame has its own
# voltages.
#
# Return the best hypothesis together with its rivals, which are those that cost less than 8 more. Write a
# swap as a tuple `(j, k)` of columns with `j < k`, and write "all is well" as `(0, 0)`.
#
# <details><summary>A first step</summary>
#
# One matrix turns any frame into its residual, as in lesson 09. Swap two columns of a *copy* of `z`.
#
# </details>

# %% tags=["answer"]
def likely_swaps(H, z, sigma):
    """Return a set of tuples of two integers."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="6/6 4f3907"
check("likely_swaps")

# %% [markdown]
# ## Question 6: The night shift's report (3 points, written)
#
# At 02:10 the current sensor of a line in a ring fell to zero, and the estimator has alarmed ever since. The
# night shift wrote: "The sensor is dead. We left it out, and the alarms stopped, which proves it. The
# estimate now shows 400 A on that line, with a sigma of 0.2 A."
#
# In four to six sentences, say what the end of the alarms does and does not prove, and what you would look
# for in the recording. What should the report say about the line's current until then?

# %% [markdown] tags=["written"]
# **Your answer.** *Double-click this cell, and write in place of this sentence.*
