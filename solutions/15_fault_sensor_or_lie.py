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

# %%
from itertools import combinations

import numpy as np

from dsie_teach.course import Checker

check = Checker("15_fault_sensor_or_lie")

# %% tags=["hidden"]
from dsie_teach.course import answer_key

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

# %% tags=["hidden"]
assert round((0.5 - 0.47) / np.hypot(0.003, 0.003)) == 7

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


# %%
def chances(costs, counts):
    """Return a real array like costs, whose entries add up to 1."""
    # BEGIN SOLUTION
    # The likelihoods, as shares of the best one's.
    likelihoods = np.exp(-(costs - costs.min()) / 2)
    weights = counts * likelihoods
    return weights / weights.sum()
    # END SOLUTION


# %%
check("chances")

# %% [markdown] tags=["hidden"]
# **Why.** The likelihood is proportional to $e^{-J/2}$, and a factor that all the hypotheses share cancels
# when we divide by the sum. So we may subtract the lowest cost first. A cause that is ten times as common is
# worth $2\ln 10 = 4.6$ of cost, which is the reason for the lesson's penalty on an unlikely coincidence.


# %% tags=["hidden"]
@answer_key(chances)
def key(rng):
    return rng.uniform(10, 16, 4).round(1), rng.integers(1, 20, 4)


key.edge(lambda rng, usual: (usual[0] + [3000, 3000, 3000, 6000], usual[1]))


@key.mistake("You leave out the counts. Should a rare cause be as likely as a common one of the same cost?")
def _(costs, counts):
    return chances(costs, np.ones(len(costs)))


@key.mistake("Your probabilities fall too fast with the cost. What is in the exponent of a bell curve?")
def _(costs, counts):
    return chances(2 * costs, counts)


@key.alternative
def _(costs, counts):
    logs = np.log(counts) - costs / 2
    return np.exp(logs - np.logaddexp.reduce(logs))


# %% [markdown]
# ## Question 2: The fault's resistance (3 points, core)
#
# Builds on [A second sensor makes a relay](../notebooks/15_fault_sensor_or_lie.py#A-second-sensor-makes-a-relay).
#
# A fault lies at the known share `p` of the way from bus $a$ to bus $b$, on a line of impedance `Z`. You have
# the phasors `u_a`, `i_a` and `i_b` without noise, and both currents are counted into the line. Find the
# fault's resistance, and the active power that it turns into heat.


# %%
def fault_resistance(u_a, i_a, i_b, Z, p):
    """Return a tuple of two floats: the resistance and the power."""
    # BEGIN SOLUTION
    # The fault's voltage: that of bus a, less the drop on the way.
    voltage = u_a - p * Z * i_a
    # The fault's current.
    current = i_a + i_b
    return (voltage / current).real, (voltage * np.conj(current)).real
    # END SOLUTION


# %%
check("fault_resistance")

# %% [markdown] tags=["hidden"]
# **Why.** Only $i_a$ flows between bus $a$ and the fault, but both currents flow through the fault. A relay
# that reads one end alone sees $u_a/i_a$, which is far too large when the other end feeds the fault too.
# Protection engineers call this the *infeed effect*.


# %% tags=["hidden"]
@answer_key(fault_resistance)
def key(rng):
    i_a, i_b = rng.uniform(0.5, 2, 2) * np.exp(1j * rng.uniform(-1, 0.3, 2))
    Z, p = complex(*rng.uniform(0.05, 0.2, 2)), rng.uniform(0.1, 0.4)
    return rng.uniform(0.3, 0.6) * (i_a + i_b) + p * Z * i_a, i_a, i_b, Z, p


key.equivalent(
    "A resistance has its current in phase with its voltage, so both results are real and positive.",
    "(voltage * np.conj(current)).real -> np.abs(voltage * np.conj(current))",
    "(voltage * np.conj(current)).real -> voltage * np.conj(current)",
    "(voltage / current).real -> np.abs(voltage / current)",
    "(voltage / current).real -> voltage / current",
)


@key.mistake("You take the fault's voltage to be that of bus a. What happens to the voltage along the line?")
def _(u_a, i_a, i_b, Z, p):
    return fault_resistance(u_a, i_a, i_b, Z, 0)


@key.mistake("You send only one current through the fault. Where does the current from bus b go?")
def _(u_a, i_a, i_b, Z, p):
    return fault_resistance(u_a, i_a, 0, Z, p)


@key.mistake(
    "You subtract the two currents. Both are counted into the line, so what leaves through the fault?"
)
def _(u_a, i_a, i_b, Z, p):
    return fault_resistance(u_a, i_a, -i_b, Z, p)


@key.alternative
def _(u_a, i_a, i_b, Z, p):
    resistance = abs(u_a - p * Z * i_a) / abs(i_a + i_b)
    return resistance, resistance * abs(i_a + i_b) ** 2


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


# %%
def trip_frame(i_a, i_b, pickup, slope, frames):
    """Return an integer: the frame at which the relay trips, or -1."""
    # BEGIN SOLUTION
    # The limit: it grows with the current that passes through.
    through = (abs(i_a) + abs(i_b)) / 2
    suspect = abs(i_a + i_b) > pickup + slope * through
    run = 0
    for k in range(len(suspect)):
        # The count: a healthy frame starts it again.
        run = run + 1 if suspect[k] else 0
        if run == frames:
            return k
    return -1
    # END SOLUTION


# %%
check("trip_frame")

# %% [markdown] tags=["hidden"]
# **Why.** The pickup covers the noise, which is the same at any load. The slope covers the errors of gain,
# which grow with the current. Waiting for several frames makes a false trip much rarer, but the fault then
# burns for longer, so every setting is a compromise between security and speed.


# %% tags=["hidden"]
def currents_with(rng, suspect, pickup, slope):
    """Currents whose sum is a little above the limit in the suspect frames, and a little below it elsewhere."""
    through = rng.uniform(1, 3, len(suspect))
    half = (pickup + slope * through) * np.where(suspect, 1.04, 0.96) / 2
    turn = np.exp(1j * rng.uniform(-3, 3, len(suspect)))
    sign = rng.choice([-1, 1], len(suspect))
    return (half + sign * through) * turn, (half - sign * through) * turn


@answer_key(trip_frame, cases=4)
def key(rng):
    frames, pickup, slope = int(rng.integers(2, 5)), rng.uniform(0.1, 0.2), rng.uniform(0.1, 0.3)
    suspect = [0] * rng.integers(1, 4) + ([1] * (frames - 1) + [0]) * 2 + [1] * (frames + 2) + [0]
    return *currents_with(rng, suspect, pickup, slope), pickup, slope, frames


key.edge(lambda rng, usual: (*currents_with(rng, [1, 0, 1, 1, 0, 1, 1], 0.1, 0.2), 0.1, 0.2, 3))
key.edge(lambda rng, usual: (*currents_with(rng, [1, 1, 0], 0.1, 0.2), 0.1, 0.2, 2))
key.edge(lambda rng, usual: (*currents_with(rng, [0, 0, 1], 0.1, 0.2), 0.1, 0.2, 1))
key.edge(lambda rng, usual: (np.array([1.5, 2.0]), np.array([-0.5, -0.5]), 0.5, 0.5, 1))


@key.mistake("Your limit stays at the pickup. What should it do when a large current passes through?")
def _(i_a, i_b, pickup, slope, frames):
    return trip_frame(i_a, i_b, pickup, 0, frames)


@key.mistake(
    "You return the first frame of the run. At which frame does the relay know that the run is long enough?"
)
def _(i_a, i_b, pickup, slope, frames):
    found = trip_frame(i_a, i_b, pickup, slope, frames)
    return found - frames + 1 if found >= 0 else -1


@key.mistake("You count all the suspect frames so far. What should a healthy frame do to the count?")
def _(i_a, i_b, pickup, slope, frames):
    found = np.flatnonzero(abs(i_a + i_b) > pickup + slope * (abs(i_a) + abs(i_b)) / 2)
    return int(found[frames - 1]) if len(found) >= frames else -1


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


# %%
def room_for_a_lie(power, lower, upper, pattern):
    """Return a tuple of two floats: the least size and the greatest size."""
    # BEGIN SOLUTION
    moves = pattern != 0
    # The sizes at which each bus reaches its two bounds.
    at_lower = (lower - power)[moves] / pattern[moves]
    at_upper = (upper - power)[moves] / pattern[moves]
    # The first bus to reach a bound stops the attacker.
    return np.minimum(at_lower, at_upper).max(), np.maximum(at_lower, at_upper).min()
    # END SOLUTION


# %%
check("room_for_a_lie")

# %% [markdown] tags=["hidden"]
# **Why.** Each bus allows an interval of sizes around zero, and the attacker must stay inside all of those
# intervals. One bus with tight bounds is therefore enough to limit every lie that touches it. This is why a
# bus with nothing connected to it, a *zero injection*, is so valuable to the defender.


# %% tags=["hidden"]
@answer_key(room_for_a_lie, cases=4)
def key(rng):
    power = rng.uniform(-1, 1, 5).round(2)
    pattern = rng.permutation([1, 1, -1, -1, 0]) * rng.uniform(0.5, 2, 5).round(1)
    return power, power - rng.uniform(0.1, 1, 5).round(2), power + rng.uniform(0.1, 1, 5).round(2), pattern


key.edge(lambda rng, usual: (np.zeros(2), np.array([-2.0, -3]), np.array([0.5, 4]), np.array([1.0, -1])))
key.edge(
    lambda rng, usual: (np.zeros(3), np.array([-2.0, -3, 0]), np.array([1.0, 4, 0]), np.array([2.0, -1, 0]))
)


key.edge(
    lambda rng, usual: (np.array([0.5, -1]), np.array([0.0, -5]), np.array([4.0, 0]), np.array([1.0, -2]))
)
key.edge(lambda rng, usual: (np.ones(2), np.array([0.0, -5]), np.array([4.0, 9]), np.array([1.0, -1])))
key.equivalent(
    "The order of the two does not matter.",
    "np.maximum(at_lower, at_upper) -> np.maximum(at_upper, at_lower)",
    "np.minimum(at_lower, at_upper) -> np.minimum(at_upper, at_lower)",
)


@key.mistake("You assume that a positive size moves every bus up. Which bound does a negative entry reach?")
def _(power, lower, upper, pattern):
    return room_for_a_lie(power, lower, upper, abs(pattern))


@key.mistake("You take the bus with the most room. Is the attacker stopped by the last bus or by the first?")
def _(power, lower, upper, pattern):
    sizes = (np.array([lower, upper]) - power)[:, pattern != 0] / pattern[pattern != 0]
    return sizes.min(), sizes.max()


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


# %%
def likely_swaps(H, z, sigma):
    """Return a set of tuples of two integers."""
    # BEGIN SOLUTION
    count = len(H)
    # The matrix that turns a frame into its residual.
    to_residual = np.eye(count) - H @ np.linalg.pinv(H)
    costs = {}
    for j, k in [(0, 0), *combinations(range(count), 2)]:
        # The readings with this swap undone.
        undone = z.copy()
        undone[:, [j, k]] = z[:, [k, j]]
        costs[j, k] = np.sum(abs(undone @ to_residual.T / sigma) ** 2)
    return {pair for pair in costs if costs[pair] < min(costs.values()) + 8}
    # END SOLUTION


# %%
check("likely_swaps")

# %% [markdown] tags=["hidden"]
# **Why.** Undoing a swap needs no fitted number, so these costs can be compared without any penalty. Two
# sensors that read nearly the same can be swapped at almost no cost, and then "all is well" and that swap are
# rivals. Such a swap does little harm today, but it will matter on the day when the two readings differ.


# %% tags=["hidden"]
def swap_case(rng, swapped, gap):
    """Sensors 0 and 1 read nearly the same, so that swapping them costs `gap` more."""
    H = rng.normal(size=(5, 2, 2)) @ [1, 1j]
    u, sigma = rng.normal(size=(3, 2, 2)) @ [1, 1j], rng.uniform(0.02, 0.05)
    noise = rng.normal(size=(3, 5, 2)) @ [1, 1j] * sigma * 0.7
    noise[:, 1] = noise[:, 0]
    step = rng.normal(size=(2, 2)) @ [1, 1j]
    for size in np.geomspace(1e-3, 1, 400):
        H[1] = H[0] + size * step
        z = u @ H.T + noise
        costs = [np.linalg.lstsq(H, x.T, rcond=None)[1].sum() / sigma**2 for x in (z, z[:, [1, 0, 2, 3, 4]])]
        if costs[1] - costs[0] > gap:
            break
    z[:, swapped] = z[:, swapped[::-1]]
    return H, z, sigma


@answer_key(likely_swaps)
def key(rng):
    return swap_case(rng, list(rng.choice(5, 2, replace=False)), 50)


key.edge(lambda rng, usual: swap_case(rng, [0, 0], 7.2))
key.edge(lambda rng, usual: swap_case(rng, [0, 0], 8.1))
key.edge(lambda rng, usual: swap_case(rng, [0, 1], 7.2))
key.edge(lambda rng, usual: swap_case(rng, [3, 4], 50))
key.equivalent(
    "A set has no order.",
    "[(0, 0), *combinations(range(count), 2)] -> [*combinations(range(count), 2), (0, 0)]",
)
key.equivalent(
    "Noisy costs never differ by exactly 8.",
    "costs[pair] < min(costs.values()) + 8 -> costs[pair] <= min(costs.values()) + 8",
)
key.equivalent(
    "The residual is squared.",
    "np.eye(count) - H @ np.linalg.pinv(H) -> H @ np.linalg.pinv(H) - np.eye(count)",
)


@key.mistake('You never return "all is well". It is a hypothesis too, and it competes with the swaps.')
def _(H, z, sigma):
    return likely_swaps(H, z, sigma) - {(0, 0)} or {(0, 1)}


@key.mistake("You miss some rivals. Do you return every hypothesis within 8 of the best, or only the best?")
def _(H, z, sigma):
    return likely_swaps(H, z, sigma / 1000)


@key.mistake("You keep too many rivals. Is your cost in units of sigma squared, and summed over the frames?")
def _(H, z, sigma):
    return likely_swaps(H, z, sigma * np.sqrt(len(z)))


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
# **Model answer.** The end of the alarms shows only that this one reading disagreed with Ohm's law. An open
# line would do the same, and leaving the sensor out gives both hypotheses exactly the same cost. I would
# compare the other readings just before and just after 02:10. If the other currents of the ring jumped, the
# line opened, and if they moved only by their noise, the sensor died. The 400 A come from applying Ohm's law
# to a line that may be open, and the sigma of 0.2 A holds only if it is closed. Until the matter is settled,
# the report should say that the current is either zero or about 400 A.
#
# **Rubric.**
# - 1 point: an open line fits equally well, so the quiet test proves nothing about which of the two it is.
# - 1 point: look at whether the other readings jumped at that moment, and say which result means which.
# - 1 point: the small sigma assumes a closed line, so the report must give both values or a range.
