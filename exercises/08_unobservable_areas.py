# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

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

# %% given="1/8 54ef89"
import numpy as np

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("08_unobservable_areas")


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

# %% [markdown]
# ## Question 1: How good is a terminal's power? (2 points, warm-up)
#
# Builds on [A reading that is not linear](../notebooks/08_unobservable_areas.py#A-reading-that-is-not-linear).
#
# The slow loop needs a $\sigma$ for the power at each terminal, but no sensor reads that power. It is
# computed from a voltage `v` and a current `i`, whose errors are small and independent.
#
# Linearise $S = v\,i^*$, dropping the product of the two errors, and find the $\sigma$ of $P$.

# %% tags=["answer"]
def power_sigma(v, i, voltage_sigma, current_sigma):
    """Return one real number."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="2/8 ffa9a8"
check("power_sigma")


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

# %% tags=["answer"]
def present_loads(meters, meter_sigmas, ages_s, step_sigma, total, total_sigma):
    """Return a real array with one active power for each meter."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="3/8 55872f"
check("present_loads")

# %% [markdown]
# Once your answer passes, the next cell takes three meters that fall 0.01 pu short of the total. Two reported
# a minute ago. The third's report grows older.

# %% given="4/8 e7cab4"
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

# %% given="5/8 15aa8f"
def draft_jacobian(Z, delta_1, delta_2, V_1, V_2):
    both = V_1 * V_2 * np.exp(1j * (delta_1 - delta_2))
    slopes = np.array([-1j * both, 1j * both, V_1 - both / V_1, -both / V_2]) / Z
    return np.array([slopes.real, slopes.imag])


# %% tags=["answer"]
def flow_jacobian(Z, delta_1, delta_2, V_1, V_2):
    """Return a real array of shape (2, 4)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="6/8 fd78c1"
check("flow_jacobian")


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

# %% tags=["answer"]
def unmetered_load(Z, v_ends, i_ends, meters):
    """Return (the number of the bus, the complex power of the unmetered load)."""

    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="7/8 16faef"
check("unmetered_load")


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

# %% tags=["answer"]
def load_growth(network, magnitude, entering, sigma, meters, meter_sigmas):
    """Return the two real numbers (g, its sigma)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="8/8 0f805c"
check("load_growth")

# %% [markdown]
# ## Question 6: It converged (3 points, written)
#
# A report on area 3 says: "Gauss-Newton converged at every meter report, and the voltages agree with a test
# PMU to 0.02%. So the meters are sound, and the computed line currents can be trusted."
#
# Review that argument in four to six sentences. What does convergence show, what do the good voltages show,
# and which number should the report have given?

# %% [markdown] tags=["written"]
# **Your answer.** *Double-click this cell, and write in place of this sentence.*
