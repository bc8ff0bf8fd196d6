# %% [markdown]
# # Exercises 08: Areas without PMUs
#
# These questions build on [lesson 08](../notebooks/08_unobservable_areas.py). They are worth 20 points and
# take about 100 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("power_sigma")` shows that question's worked answer, unless your instructor has withheld them.
#
# As in the lesson, the complex power is $S = P + jQ = v\,i^*$, and the lines obey Ohm's law, with no
# capacitance. All quantities are in per unit, and angles are in radians. The $\sigma$ of a complex reading is
# that of its real part, and of its imaginary part.

# %%
import numpy as np

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("08_unobservable_areas")

# %% tags=["hidden"]
from scipy.optimize import least_squares

from dsie_teach.course import answer_key


def draw_phasor(rng, low, high):
    return rng.uniform(low, high) * np.exp(1j * rng.uniform(-0.5, 0.5))


def draw_loads(rng, count):
    return rng.uniform(0.1, 0.3, count) + 1j * rng.uniform(0.02, 0.15, count)


# %% [markdown]
# **On paper.** Two minutes, no points. A terminal has $v = 1$, and the current $i = 0.3 - 0.1j$ enters an
# area there. Find $P$ and $Q$. The area's two meters report 0.12 and 0.16 of active power. How much is
# unaccounted for?
#
# <details><summary>Answer</summary>
#
# $S = v\,i^* = 0.3 + 0.1j$, so $P = 0.3$ and $Q = 0.1$: a lagging current draws positive $Q$. The meters
# leave 0.02, which is losses, noise, or a load that has changed since they reported.
#
# </details>

# %% tags=["hidden"]
assert 1 * np.conj(0.3 - 0.1j) == 0.3 + 0.1j and np.isclose(0.3 - 0.12 - 0.16, 0.02)

# %% [markdown]
# ## Question 1: How good is a terminal's power? (2 points, warm-up)
#
# Builds on [A reading that is not linear](../notebooks/08_unobservable_areas.py#A-reading-that-is-not-linear).
#
# The slow loop needs a $\sigma$ for the power at each terminal, but no sensor reads that power. It is
# computed from a voltage `v` and a current `i`, whose errors are small and independent.
#
# Linearise $S = v\,i^*$, dropping the product of the two errors, and find the $\sigma$ of $P$.


# %%
def power_sigma(v, i, voltage_sigma, current_sigma):
    """Return one real number."""
    # BEGIN SOLUTION
    from_voltage = abs(i) * voltage_sigma  # The contribution of the voltage's error
    from_current = abs(v) * current_sigma  # The contribution of the current's error
    # The sum of the two parts: they are independent, so their variances add.
    return np.sqrt(from_voltage**2 + from_current**2)
    # END SOLUTION


# %%
check("power_sigma")

# %% [markdown] tags=["hidden"]
# **Why.** The error of $S$ is $i^*\,\delta v + v\,\delta i^*$. Multiplying a phasor's noise by a complex
# number rotates the noise, which does not change its distribution, and scales it by the magnitude of that
# number. So the variance of $P$ is $|i|^2\sigma_v^2 + |v|^2\sigma_i^2$, and the variance of $Q$ is the same.
# At a terminal $|i|$ is usually far below $|v|$, so the current sensor's noise dominates. Unlike the error of
# the lesson's meters, this error does not shrink with the load.


# %% tags=["hidden"]
@answer_key(power_sigma, rtol=1e-4)
def key(rng):
    return draw_phasor(rng, 0.9, 0.97), draw_phasor(rng, 0.3, 0.8), *rng.uniform(3e-4, 1e-3, 2)


@key.mistake("You added the two sigmas. What adds up when errors are independent?")
def _(v, i, voltage_sigma, current_sigma):
    return abs(i) * voltage_sigma + abs(v) * current_sigma


@key.mistake("Each error has the wrong factor. With no current, should an error of the voltage matter?")
def _(v, i, *sigmas):
    return power_sigma(i, v, *sigmas)


@key.mistake("You used only the d parts. The q parts and their errors enter P as well.")
def _(v, i, *sigmas):
    return power_sigma(v.real, i.real, *sigmas)


@key.mistake("That is a variance. The question asks for a standard deviation.")
def _(*given):
    return power_sigma(*given) ** 2


noise = np.random.default_rng(0).normal(size=(2, 20_000, 2)) @ [1, 1j]
sampled = (0.9 + 0.2j + 1e-3 * noise[0]) * np.conj(0.5 - 0.4j + 4e-4 * noise[1])
assert np.isclose(np.std(sampled.real), power_sigma(0.9 + 0.2j, 0.5 - 0.4j, 1e-3, 4e-4), rtol=0.02)


@key.mistake("You combine the two sigmas as they are. By what is each error multiplied in the formula for P?")
def _(v, i, *sigmas):
    return power_sigma(1, 1, *sigmas)


@key.mistake("You count only the current's error. The voltage's reading has one too.")
def _(v, i, voltage_sigma, current_sigma):
    return power_sigma(v, i, 0, current_sigma)


@key.mistake("You count only the voltage's error. The current's reading has one too.")
def _(v, i, voltage_sigma, current_sigma):
    return power_sigma(v, i, voltage_sigma, 0)


# %% [markdown]
# ## Question 2: Share out the mismatch (3 points, core)
#
# Builds on [Old news](../notebooks/08_unobservable_areas.py#Old-news).
#
# The sensors at the terminals show that an area now draws the active power `total`, with the noise
# `total_sigma`. The area's meters reported the powers `meters`, with the noises `meter_sigmas`, and those
# reports are `ages_s` seconds old. Since then each load has taken an independent random step every second,
# with mean zero and the standard deviation `step_sigma`.
#
# The reports do not add up to the total. Neglect the losses, and find the WLS estimate of each load now.
#
# <details><summary>A first step</summary>
#
# An old report is a *pseudo-measurement* of the present load. What is its variance? Then list the readings
# and the unknowns, and write down $H$.
#
# </details>


# %%
def present_loads(meters, meter_sigmas, ages_s, step_sigma, total, total_sigma):
    """Return a real array with one active power for each meter."""
    # BEGIN SOLUTION
    # The variance of each old report: every second adds that of one step.
    variances = meter_sigmas**2 + ages_s * step_sigma**2
    # The mismatch.
    mismatch = total - meters.sum()
    # The share of each meter: by its variance, beside all the others and the total's.
    shares = variances / (variances.sum() + total_sigma**2)
    return meters + shares * mismatch  # The corrected loads
    # END SOLUTION


# %%
check("present_loads")

# %% [markdown]
# Once your answer passes, the next cell takes three meters that fall 0.01 pu short of the total. Two reported
# a minute ago. The third's report grows older.

# %%
if check.passed("present_loads"):
    ages, reported = np.arange(0, 901, 15), np.array([0.06, 0.06, 0.06])
    meter_noise = np.array([1e-3, 3e-3, 1e-3])
    found = [present_loads(reported, meter_noise, np.array([60, 60, age]), 2e-4, 0.19, 5e-4) for age in ages]
    ax = show.axes("age of the third meter's report (s)", "share of the mismatch")
    labels = ["good meter", "rough meter", "good meter, ageing"]
    for shares, label, dashes in zip(
        (np.array(found) - reported).T / 0.01, labels, [":", "--", "-"], strict=True
    ):
        ax.plot(ages, shares, dashes, label=label)
    ax.set_ylim(0, 1)
    show.done()

# %% [markdown] tags=["hidden"]
# **Why.** The variances of independent steps add up, so an old report is a reading of the present load with
# the variance $\sigma^2 + \text{age}\cdot\sigma_\text{step}^2$. The total is one more reading, of the sum of
# the loads. WLS then divides the mismatch among all the readings in proportion to their variances, and the
# total receives its part too. This tells us how much to widen the $\sigma$ of an old report. In the figure, a
# good meter whose report is a few minutes old is trusted less than a rough meter with a fresh report.


# %% tags=["hidden"]
@answer_key(present_loads)
def key(rng):
    meters = rng.uniform(0.03, 0.1, 4)
    total = meters.sum() + rng.choice([-1, 1]) * rng.uniform(0.005, 0.02)
    return (
        meters,
        0.03 * meters,
        rng.integers(10, 900, 4),
        rng.uniform(1e-4, 3e-4),
        total,
        rng.uniform(1e-3, 3e-3),
    )


@key.mistake("You treated every report as fresh. Should the oldest be trusted as much as the newest?")
def _(meters, meter_sigmas, ages_s, *rest):
    return present_loads(meters, meter_sigmas, 0 * ages_s, *rest)


@key.mistake(
    "Your variance grows too fast with age. Do 100 random steps move a load 100 times as far as one step?"
)
def _(meters, meter_sigmas, ages_s, *rest):
    return present_loads(meters, meter_sigmas, ages_s**2, *rest)


@key.mistake("Your loads add up to the total exactly. But the total is a noisy reading too.")
def _(*given):
    return present_loads(*given[:-1], 0)


@key.mistake("You shared the mismatch in proportion to the sigmas. Which weights does WLS use?")
def _(meters, meter_sigmas, ages_s, step_sigma, total, total_sigma):
    sigmas = np.sqrt(meter_sigmas**2 + ages_s * step_sigma**2)
    return meters + sigmas / (sigmas.sum() + total_sigma) * (total - meters.sum())


@key.mistake("You count only the drift of each load. Was its report exact when it was fresh?")
def _(meters, meter_sigmas, ages_s, step_sigma, total, total_sigma):
    return present_loads(meters, 0 * meter_sigmas, ages_s, step_sigma, total, total_sigma)


@key.mistake("Those are the corrections. The question asks for the loads.")
def _(meters, meter_sigmas, ages_s, step_sigma, total, total_sigma):
    return present_loads(meters, meter_sigmas, ages_s, step_sigma, total, total_sigma) - meters


@key.alternative
def _(meters, meter_sigmas, ages_s, step_sigma, total, total_sigma):
    R = np.diag(np.r_[meter_sigmas**2 + ages_s * step_sigma**2, total_sigma**2])
    return dt.regress(np.vstack([np.eye(4), np.ones(4)]), R).gain.real @ np.r_[meters, total]


@key.mistake("You share the mismatch equally. Which reports are the most likely to be wrong?")
def _(meters, meter_sigmas, ages_s, step_sigma, total, total_sigma):
    return meters + (total - meters.sum()) / len(meters)


@key.mistake(
    "You scale all the loads by one factor. WLS corrects each by the uncertainty of its report, not by its "
    "size."
)
def _(meters, meter_sigmas, ages_s, step_sigma, total, total_sigma):
    return meters * total / meters.sum()


@key.mistake("You add the drift's sigma to the meter's. What adds up when errors are independent?")
def _(meters, meter_sigmas, ages_s, step_sigma, *total):
    return present_loads(meters, meter_sigmas + ages_s**0.5 * step_sigma, ages_s, 0, *total)


# The figures in the explanation.
for third_age, moves_most in ((180, 1), (300, 2)):
    moves = present_loads(
        np.zeros(3), np.array([1e-3, 3e-3, 1e-3]), np.array([60, 60, third_age]), 2e-4, 1, 5e-4
    )
    assert np.argmax(moves) == moves_most


@key.mistake("You give the largest share of the mismatch to the best meters. Which should move most?")
def _(meters, meter_sigmas, ages_s, step_sigma, total, total_sigma):
    weights = 1 / (meter_sigmas**2 + ages_s * step_sigma**2)
    return meters + weights / (weights.sum() + total_sigma**-2.0) * (total - meters.sum())


# %% [markdown]
# ## Question 3: A Jacobian with two bugs (3 points, core)
#
# Builds on [Gauss-Newton](../notebooks/08_unobservable_areas.py#Gauss-Newton), especially
# [The power-flow equations](../notebooks/08_unobservable_areas.py#The-power-flow-equations).
#
# Finite differences, which change each unknown a little in turn, are slow in a large grid. So real estimators
# use derivatives that were worked out by hand, and these are a common source of bugs.
#
# A line of impedance $Z$ runs from $v_1 = V_1e^{j\delta_1}$ to $v_2 = V_2e^{j\delta_2}$. A meter reads the
# power $P + jQ$ that bus 1 sends into it. The draft should give the derivatives of $P$ (first row) and $Q$
# (second row) with respect to $\delta_1, \delta_2, V_1, V_2$. Compare it with finite differences, and repair
# it.
#
# To differentiate by hand, write $S = v_1\,i^*$, with $i = (v_1 - v_2)/Z$, in terms of the four unknowns, and
# keep it complex. The derivative of $e^{j\delta}$ is $je^{j\delta}$. The derivatives of $P$ and $Q$ are the
# real and the imaginary parts of those of $S$.


# %% tags=["planted"]
def draft_jacobian(Z, delta_1, delta_2, V_1, V_2):
    both = V_1 * V_2 * np.exp(1j * (delta_1 - delta_2))
    slopes = np.array([-1j * both, 1j * both, V_1 - both / V_1, -both / V_2]) / Z
    return np.array([slopes.real, slopes.imag])


# %%
def flow_jacobian(Z, delta_1, delta_2, V_1, V_2):
    """Return a real array of shape (2, 4)."""
    # BEGIN SOLUTION
    # The product of the two voltages: the power is (V_1**2 - both) / conj(Z).
    both = V_1 * V_2 * np.exp(1j * (delta_1 - delta_2))
    by_angles = [-1j * both, 1j * both]  # The slopes for the angles
    by_sizes = [2 * V_1 - both / V_1, -both / V_2]  # The slopes for V_1 and V_2
    # The division by the impedance.
    slopes = np.array([*by_angles, *by_sizes]) / np.conj(Z)
    return np.array([slopes.real, slopes.imag])  # The rows for P and Q
    # END SOLUTION


# %%
check("flow_jacobian")

# %% [markdown] tags=["hidden"]
# **Why.** The power is $S = v_1\,(v_1 - v_2)^*/Z^* = (V_1^2 - V_1V_2e^{j(\delta_1 - \delta_2)})/Z^*$. The
# draft forgets that the impedance is conjugated too. It also differentiates $V_1^2$ as if the current did not
# depend on $V_1$. Such bugs are easy to miss. Gauss-Newton stops where $H^TR^{-1}(z - h) = 0$, and readings
# without noise satisfy this at the true state whatever $H$ is. If the iteration reaches that state, only its
# covariance is wrong. So test a Jacobian by itself, against finite differences, and not by the estimate that
# it leads to.


# %% tags=["hidden"]
@answer_key(flow_jacobian, rtol=1e-5)
def key(rng):
    return complex(*rng.uniform(0.01, 0.08, 2)), *rng.uniform(-0.1, 0.1, 2), *rng.uniform(0.93, 1.05, 2)


@key.mistake("This is still the draft. Write S in terms of the four unknowns and Z, then differentiate it.")
def _(*given):
    return draft_jacobian(*given)


@key.mistake("Three columns are right now. In how many places does V_1 enter the power?")
def _(Z, *state):
    return draft_jacobian(np.conj(Z), *state)


@key.mistake(
    "That would be right for a pure resistance. In v i*, which quantities are conjugated along with the "
    "current?"
)
def _(Z, *state):
    return flow_jacobian(np.conj(Z), *state)


@key.mistake(
    "The two columns for the angles have the wrong sign. What are the derivatives of exp(j (delta_1 - "
    "delta_2))?"
)
def _(Z, delta_1, delta_2, V_1, V_2):
    return flow_jacobian(Z, delta_1, delta_2, V_1, V_2) * [-1, -1, 1, 1]


@key.alternative
def _(Z, *state):
    def power(x):
        v_1, v_2 = x[2:] * np.exp(1j * x[:2])
        return v_1 * np.conj((v_1 - v_2) / Z)

    slopes = [(power(state + nudge) - power(state - nudge)) / 2e-6 for nudge in 1e-6 * np.eye(4)]
    return [np.real(slopes), np.imag(slopes)]


# %% [markdown]
# ## Question 4: The load that has no meter (4 points, core)
#
# Builds on [An area as a load](../notebooks/08_unobservable_areas.py#An-area-as-a-load).
#
# An area is a chain of the buses $0, 1, \dots, n$, and line $k$, of impedance `Z[k]`, joins the buses $k$ and
# $k+1$. Its terminals are the buses $0$ and $n$. The array `v_ends` holds their two voltages, and `i_ends`
# the currents that **enter** the first and the last line from them.
#
# The inner buses $1, \dots, n-1$ have meters, and `meters[k - 1]` is the complex power that the meter of bus
# $k$ reports as drawn. At one inner bus there is also a load that no meter sees. All the readings are exact.
#
# Find that bus, and the complex power of the unmetered load. You need no iteration. Start at one terminal and
# compute the voltages bus by bus. Up to which bus are they right?


# %%
def unmetered_load(Z, v_ends, i_ends, meters):
    """Return (the number of the bus, the complex power of the unmetered load)."""

    # BEGIN SOLUTION
    def walk(v, i, impedances, loads):
        """Each inner bus's voltage and arriving current, if the meters saw all."""
        voltages, arriving = [], []
        for impedance, load in zip(impedances, loads, strict=True):
            v = v - impedance * i  # The drop along a line
            voltages.append(v)
            arriving.append(i)
            i = i - np.conj(load / v)  # The current of a load
        return np.array(voltages), np.array(arriving)

    # The sweep from the first terminal.
    v_left, i_left = walk(v_ends[0], i_ends[0], Z[:-1], meters)
    # The sweep from the last terminal: backward, and then put in the buses' order.
    v_right, i_right = walk(v_ends[1], i_ends[1], Z[1:][::-1], meters[::-1])
    v_right, i_right = v_right[::-1], i_right[::-1]
    # The search for the bus: the walks agree only at the unmetered load.
    k = np.argmin(abs(v_left - v_right))
    # The power of the unmetered load: all that arrives, less what is metered.
    power = v_left[k] * np.conj(i_left[k] + i_right[k]) - meters[k]
    return k + 1, power
    # END SOLUTION


# %%
check("unmetered_load")

# %% [markdown] tags=["hidden"]
# **Why.** From a known voltage and current, Ohm's law gives the voltage of the next bus, and the meter of
# that bus gives the next current. A sweep from the left is right up to and including the bus with the extra
# load, and so is a sweep from the right. The two sweeps agree at that bus and nowhere else. The two currents
# that arrive there give the bus's whole load. This uses the four redundant readings of the lesson: two
# determine the load, and the other two its position. With noise, the position is far less certain than the
# load, since it depends on the small voltage drop that the extra load causes.


# %% tags=["hidden"]
def draw_chain(rng):
    Z, meters = rng.uniform(0.005, 0.02, (6, 2)) @ [1, 1j], draw_loads(rng, 5)
    bus, extra = int(rng.integers(1, 6)), draw_loads(rng, 1)[0] / 2
    v_first, i_first = draw_phasor(rng, 0.98, 1.03), draw_phasor(rng, 0.4, 0.8)
    v, i = v_first, i_first
    for impedance, load in zip(Z, [*(meters + extra * (np.arange(1, 6) == bus)), 0], strict=True):
        v = v - impedance * i
        i = i - np.conj(load / v)
    return (Z, np.array([v_first, v]), np.array([i_first, -i]), meters), (bus, extra)


@answer_key(unmetered_load)
def key(rng):
    return draw_chain(rng)[0]


@key.mistake("The bus is right. But part of the power that enters and is not metered is lost in the lines.")
def _(Z, v_ends, i_ends, meters):
    return unmetered_load(Z, v_ends, i_ends, meters)[0], v_ends @ i_ends.conj() - meters.sum()


@key.mistake("The power is right, and the bus is off by one. Which bus does meters[0] belong to?")
def _(*given):
    bus, power = unmetered_load(*given)
    return bus - 1, power


@key.mistake("The bus is right, but that is its whole load. Its meter already reports a part of that load.")
def _(Z, v_ends, i_ends, meters):
    bus, power = unmetered_load(Z, v_ends, i_ends, meters)
    return bus, power + meters[bus - 1]


@key.mistake("Check the direction of the current at the last terminal. Both currents flow into the area.")
def _(Z, v_ends, i_ends, meters):
    return unmetered_load(Z, v_ends, i_ends * [1, -1], meters)


for given, planted in (draw_chain(np.random.default_rng(seed)) for seed in range(5)):
    assert np.allclose(unmetered_load(*given), planted)


key.include(lambda *given: unmetered_load(*given)[0] == 1)
key.include(lambda *given: unmetered_load(*given)[0] == 5)


key.equivalent("Only the size of this is used.", "v_left - v_right -> v_right - v_left...")
key.equivalent("Both lists start empty.", "voltages, arriving -> (arriving...")


# %% [markdown]
# ## Question 5: The morning's meters (5 points, challenge)
#
# Builds on [Gauss-Newton](../notebooks/08_unobservable_areas.py#Gauss-Newton), especially
# [The power-flow equations](../notebooks/08_unobservable_areas.py#The-power-flow-equations).
#
# An area is fed through one terminal, the first bus of `network`. Its meters last reported in the morning.
# Since then every load has grown by the same unknown real factor $g$. Add $g$ to the unknown angles and
# magnitudes, and estimate it by the Gauss-Newton method. The readings are
#
# - `magnitude`: the terminal's voltage magnitude now, with the noise `sigma`;
# - `entering`: the complex power that the terminal sends into its lines now, also with the noise `sigma`;
# - `meters`: for each other bus in order, the complex power that it draws now **divided by** $g$, with the
#   noise `meter_sigmas`.
#
# Return $g$ and its $\sigma$, from the covariance at the solution. The check allows a relative error of
# $10^{-4}$. You need three more things:
#
# 1. Turning all the voltages by the same angle changes no reading. So fix the terminal's angle at zero, and
#    leave it out of the unknowns.
# 2. Find the Jacobian by finite differences. Its column $c$ is `(h(x + move) - h(x - move)) / 2e-6`, where
#    `move` is `1e-6` in position $c$ and zero elsewhere.
# 3. At the flat start no power flows, so $g$ has no effect and its column of the Jacobian is zero. The
#    lesson's `wls_step` cannot solve that. Divide each row of $H$ and of the residual by its $\sigma$, and take
#    the step `np.linalg.lstsq(H, residual, rcond=None)[0]`, which leaves such an unknown where it is.
#
# <details><summary>A first step</summary>
#
# Write $h(x)$ first, and then adapt the loop of the lesson's `gauss_newton`. With $N$ from
# `network.incidence()`, the lines' currents are $i = \operatorname{diag}(1/Z)\,Nv$, and the currents that the
# buses send into them are $N^Ti$. Each complex reading makes two real rows.
#
# </details>


# %%
def load_growth(network, magnitude, entering, sigma, meters, meter_sigmas):
    """Return the two real numbers (g, its sigma)."""
    # BEGIN SOLUTION
    N, m = network.incidence(), len(network.buses)

    def scaled(terminal_magnitude, terminal_power, loads):
        # The weights: each reading over its sigma, and a complex one as two rows.
        powers = np.r_[terminal_power / sigma, loads / meter_sigmas]
        return np.r_[terminal_magnitude / sigma, powers.real, powers.imag]

    def h(x):
        # The voltages: x holds m - 1 angles, then m magnitudes, then g.
        angles, magnitudes, g = np.r_[0, x[: m - 1]], x[m - 1 : -1], x[-1]
        v = magnitudes * np.exp(1j * angles)
        # The power that each bus sends into its lines.
        sent = v * np.conj(N.T @ (N @ v / network.impedance))
        # The model of the readings: a meter shows what is drawn, over g.
        return scaled(magnitudes[0], sent[0], -sent[1:] / g)

    # The start: flat, with g = 1.
    x = np.r_[np.zeros(m - 1), np.ones(m + 1)]
    z = scaled(magnitude, entering, meters)
    for _ in range(8):  # The iteration
        # The Jacobian: by finite differences.
        nudges = 1e-6 * np.eye(len(x))
        H = np.array([h(x + nudge) - h(x - nudge) for nudge in nudges]).T / 2e-6
        # The step.
        x = x + np.linalg.lstsq(H, z - h(x), rcond=None)[0]
    # The sigma of g: the weights are already in H.
    P = np.linalg.inv(H.T @ H)
    return x[-1], np.sqrt(P[-1, -1])
    # END SOLUTION


# %%
check("load_growth")

# %% [markdown] tags=["hidden"]
# **Why.** Gauss-Newton works for any kind of unknown. Anything that changes $h$ can be added to $x$, at the
# cost of one redundant reading. This area had two, so one is left to test whether the loads really grew by
# the same factor. The ratio of the entering power to the sum of the meters overestimates $g$, because it
# counts the losses as load. Once the rows are divided by their $\sigma$, the pseudo-inverse of $H$ is the
# gain, and the length of its last row is the $\sigma$ of $g$. Utilities call this method *load allocation*:
# the old meter readings give the pattern of the loads, and the terminal gives their total.


# %% tags=["hidden"]
def terminal_power(network, magnitude, loads):
    """A power flow: the power that enters when the other buses draw these loads."""
    N, v = network.incidence(), np.full(len(loads), magnitude + 0j)
    transfer = np.linalg.inv((N.T / network.impedance @ N)[1:, 1:])
    for _ in range(20):
        v = magnitude - transfer @ np.conj(loads / v)
    return magnitude * np.sum(loads / v)


@answer_key(load_growth, rtol=1e-4)
def key(rng):
    lines = [dt.Line(rng.integers(bus), bus, *rng.uniform(0.1, 0.3, 2)) for bus in range(1, 5)]
    network, loads, magnitude = dt.Network(lines, base_kv=13.2), draw_loads(rng, 4), rng.uniform(1, 1.04)
    entering = terminal_power(network, magnitude, rng.uniform(1.2, 1.6) * loads)
    sigmas = 0.03 * abs(loads)
    return network, magnitude, entering, 1e-3, loads + sigmas * (rng.normal(size=(4, 2)) @ [1, 1j]), sigmas


@key.mistake("g is right, but your second number is its variance.")
def _(*given):
    g, g_sigma = load_growth(*given)
    return g, g_sigma**2


@key.mistake("Your g is below 1 although the loads have grown. Is a meter's old value g times the load now?")
def _(*given):
    g, g_sigma = load_growth(*given)
    return 1 / g, g_sigma / g**2


def by_scipy(network, magnitude, entering, sigma, meters, meter_sigmas):
    def misfits(x):  # other unknowns: the morning's loads, the terminal's magnitude and g
        loads = x[:8].copy().view(complex)
        at_terminal = (terminal_power(network, x[8], x[9] * loads) - entering) / sigma
        return np.r_[
            np.r_[(loads - meters) / meter_sigmas, at_terminal].view(float), (x[8] - magnitude) / sigma
        ]

    return least_squares(misfits, np.r_[meters.view(float), 1, 1], method="lm", xtol=1e-12, ftol=1e-12)


@key.mistake("g is right, but your sigma treats the voltages as known. Invert first, then take the entry.")
def _(*given):
    x = by_scipy(*given).x
    return x[9], x[9] / np.linalg.norm(x[:8].copy().view(complex) / given[-1])


@key.mistake(
    "Your g is negative. Does a meter show the power that its bus draws, or the power that it sends "
    "into the lines?"
)
def _(network, magnitude, entering, sigma, meters, meter_sigmas):
    g, g_sigma = load_growth(network, magnitude, entering, sigma, meters, meter_sigmas)
    return -g, g_sigma


@key.alternative
def _(*given):
    fit = by_scipy(*given)
    return fit.x[9], np.linalg.inv(fit.jac.T @ fit.jac)[9, 9] ** 0.5


key.equivalent(
    "The angles may be counted either way, and from any bus.",
    "magnitudes * np.exp(1j * angles) -> magnitudes / ...",
    "0, x[: m - 1] -> (x[:m - 1], 0)...",
)
key.equivalent(
    "The order of the rows does not matter.",
    "terminal_power / sigma, loads / meter_sigmas -> ...",
    "terminal_magnitude / sigma, powers.real, powers.imag -> ...",
)
key.equivalent("It has converged before.", "8 -> ...")


key.edge(
    lambda rng, usual: (*usual[:3], 0.05, *usual[4:])
)  # a rough terminal, whose magnitude's weight shows


@key.mistake(
    "You divide the entering power by the sum of the meters. That counts the losses of the lines as load."
)
def _(*given):
    return given[2].real / given[4].real.sum(), given[3] / given[4].real.sum()


# The ratio in the explanation is too high, and its error goes with the lines' resistance.
morning = np.array([0.2 + 0.1j, 0.3 + 0.1j])
for r_ohm, losses_show in ((0.3, True), (0, False)):
    feeder = dt.Network([dt.Line(0, 1, r_ohm, 0.2), dt.Line(1, 2, r_ohm, 0.2)], base_kv=13.2)
    ratio = terminal_power(feeder, 1, 1.5 * morning).real / morning.real.sum()
    assert (ratio > 1.5 + 1e-6) == losses_show

# %% [markdown]
# ## Question 6: It converged (3 points, written)
#
# A report on area 3 says: "Gauss-Newton converged at every meter report, and the voltages agree with a test
# PMU to 0.02%. So the meters are sound, and the computed line currents can be trusted."
#
# Review that argument in four to six sentences. What does convergence show, what do the good voltages show,
# and which number should the report have given?

# %% [markdown] tags=["written"]
# **Model answer.** Convergence shows only that the iteration found a point where the gradient of the cost is
# zero. It does so with old or wrong meter readings too, and the cost there may be large. The voltages say
# little about the meters, because they come almost entirely from the terminals: across 0.01 pu of cable, even
# a large error in a load hardly changes them. A current is a small drop divided by that small impedance, so
# it contains the meters' errors in full. The report should give the distance $\sqrt J$ together with its
# threshold for four redundant readings, since that shows whether the meters agree with the terminals.
#
# **Rubric.**
# - 1 point: convergence does not mean that the readings fit.
# - 1 point: low impedance makes the voltages insensitive to the meters, and the currents are not.
# - 1 point: the distance, or the cost $J$, compared with what noise would give.
