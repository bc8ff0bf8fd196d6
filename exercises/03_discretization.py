# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Exercises 03: From frame to frame
#
# These questions build on [lesson 03](../notebooks/03_discretization.py). They are worth 20 points and take about
# 90 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("jump_rule")` shows that question's worked answer, unless your instructor has withheld them.
#
# As in the lesson, a line has the impedance $Z = R + j\omega L$ and the pole $\lambda = -(R/L + j\omega)$. Its
# current obeys
#
# $$\frac{di}{dt} = \lambda\,i + \frac{\Delta v}{L},$$
#
# and a step rule for frames $T$ apart has the form $i_k = a\,i_{k-1} + b\,\Delta v_{k-1}$. Currents and
# voltage drops are complex $dq$ values. Times are in seconds, and all else is in per unit. There is no noise
# in this set.

# %% given="1/8 ce2599"
from dataclasses import replace

import numpy as np

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("03_discretization")


# %% [markdown]
# **On paper.** Two minutes, no points. A rule has $a = 0.5$ and $b = 2$. The current starts at 0, and the
# drop is held at 1. Find the current after each of three steps. Where does it settle?
#
# <details><summary>Answer</summary>
#
# Each step halves the current and adds 2, which gives 2, 3 and 3.5. It settles where $i = 0.5\,i + 2$, at
# $b/(1-a) = 4$. The gap to 4 halves in every step.
#
# </details>

# %% [markdown]
# ## Question 1: Jump a gap (2 points, warm-up)
#
# Builds on [Solve the step exactly](../notebooks/03_discretization.py#Solve-the-step-exactly).
#
# Some frames are lost, so the next frame to arrive is `steps` frames after the last one. You have the $a$ and
# $b$ of a stable rule for one step, but not the line's $R$ and $L$. Find the $a$ and $b$ of a single jump
# that gives the same current as `steps` steps of that rule, with the voltage drop held at its last value.

# %% tags=["answer"]
def jump_rule(a, b, steps):
    """Return the two complex numbers (a, b) of the jump."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="2/8 d10edf"
check("jump_rule")


# %% [markdown]
# ## Question 2: Rescue Euler (3 points, warm-up)
#
# Builds on [Why it blew up](../notebooks/03_discretization.py#Why-it-blew-up).
#
# We cannot choose the frame rate, but we can cut each frame into equal substeps and take an Euler step in
# each. A grid has cables and overhead lines, and the array `x_over_r` holds each one's $X/R$, where $X = \omega L$.
# Find the smallest number of substeps in a frame with which the rule is stable on every line.

# %% tags=["answer"]
def euler_substeps(x_over_r, omega, T):
    """Return a whole number, at least 1."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="3/8 6a343c"
check("euler_substeps")

# %% [markdown]
# Once your answer passes, the next cell shows how many substeps a line needs, against its $X/R$. Guess the
# shape of the curve first.
#
# <details><summary>Answer</summary>
#
# The curve is shaped like a U, with its lowest point at $X = R$. Both very resistive and very inductive lines
# need many substeps.
#
# </details>

# %% given="4/8 34ddb1"
if check.passed("euler_substeps"):
    ratios = np.geomspace(0.05, 20, 300)
    ax = show.axes("X/R of the line", "substeps in a frame of 10 ms")
    ax.semilogx(ratios, [euler_substeps(np.array([ratio]), 2 * np.pi * 60, 0.01) for ratio in ratios])
    ax.axvline(1.24, color="black", linestyle=":", label="Potsdam's cables")
    ax.set_ylim(bottom=0)
    show.done()


# %% [markdown]
# ## Question 3: Held in which frame? (3 points, core)
#
# Builds on [Solve the step exactly](../notebooks/03_discretization.py#Solve-the-step-exactly).
#
# The lesson held the $dq$ value of the voltage drop constant, so between frames the three phase voltages
# continued as sinusoids. A digital controller often does something else: it holds each *phase* voltage
# constant until the next step. Then the space vector of lesson 01 is constant in the stationary frame, and
# $\Delta v_{k-1}$ is the drop's $dq$ value only at the start of the step.
#
# The word *frame* has two meanings in this question. On its own it is a set of readings. The *stationary
# frame* is the fixed axes of lesson 01, and the *rotating frame*, or *$dq$ frame*, is its $dq$ axes.
#
# Find the exact $a$ and $b$ for this kind of hold. The currents $i_{k-1}$ and $i_k$ are still $dq$ values, each
# at its own time.
#
# <details><summary>A first step</summary>
#
# Let the step start at $t = 0$, when the rotating frame and the stationary frame coincide. Solve the step in
# the stationary frame, where the single-phase equation (1) holds. Then rotate the result into the $dq$ frame,
# as the Park transform does.
#
# </details>

# %% tags=["answer"]
def phase_hold(R, L, omega, T):
    """Return the two complex numbers (a, b)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="5/8 260831"
check("phase_hold")


# %% [markdown]
# ## Question 4: When did it switch? (4 points, core)
#
# Builds on [What holding the voltage costs](../notebooks/03_discretization.py#What-holding-the-voltage-costs).
#
# The error $w$ of the zero-order hold also carries information. From it we can find the time of an event more
# precisely than to the nearest frame.
#
# One frame shows the current `i_old` and the drop `dv_old`. The next, $T$ later, shows `i_new` and `dv_new`.
# In between, the drop jumped once from its old value to its new one, and was otherwise constant. When did it
# jump? The current need not have been steady in the first frame, and $T$ may be longer than a cycle. The
# check allows a relative error of $10^{-3}$.
#
# <details><summary>A first step</summary>
#
# Call the time from the jump to the second frame $s$. Apply the exact hold twice, for $T - s$ and then for
# $s$, and subtract what it predicts with no jump. Only one term still contains $s$.
#
# </details>

# %% tags=["answer"]
def switching_time(R, L, omega, T, i_old, dv_old, i_new, dv_new):
    """Return the time from the first frame to the jump: a real number of seconds between 0 and T."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="6/8 3e71ed"
check("switching_time")


# %% [markdown]
# ## Question 5: Join the dots (5 points, challenge)
#
# Builds on [Solve the step exactly](../notebooks/03_discretization.py#Solve-the-step-exactly).
#
# The zero-order hold never uses the newest voltage, so it is late whenever the voltage changes between
# frames. Build a rule that does use it. Assume that the drop moves along a straight line, from
# $\Delta v_{k-1}$ at one frame to $\Delta v_k$ at the next. Solve the step exactly, and write the result as
#
# $$i_k = a\,i_{k-1} + b_\text{old}\,\Delta v_{k-1} + b_\text{new}\,\Delta v_k.$$
#
# This is the *first-order hold*. One way to start is to look for a particular solution: a current that is
# itself a straight line in time and obeys the equation. The difference between that current and the real one
# then decays as usual.

# %% tags=["answer"]
def ramp_hold(R, L, omega, T):
    """Return the three complex numbers (a, b_old, b_new)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="7/8 157d2a"
check("ramp_hold")

# %% [markdown]
# Once your answer passes, the next cell compares your rule with the zero-order hold and with Ohm's law, on
# line 2-3 of the simulated circuit. The errors depend on where the load steps of this run fall between the
# frames, so the curves would differ for other switching times.

# %% given="8/8 0e0eff"
if check.passed("ramp_hold"):
    fine = dt.simulate(replace(dt.potsdam.scenario(), end_s=1.25), rate_hz=5000)
    line = fine.network.subnetwork(["2-3"])
    impedance, rates, errors = line.impedance[0], [50, 100, 200, 500, 1000, 2500, 5000], []
    for rate in rates:
        i = fine.current("2-3")[:: 5000 // rate]
        dv = (fine.voltage("2") - fine.voltage("3"))[:: 5000 // rate]
        rules = [
            (*np.ravel(dt.line_coefficients(line, rate)), 0),
            (0, 0, 1 / impedance),
            ramp_hold(impedance.real, impedance.imag / line.omega, line.omega, 1 / rate),
        ]
        misses = i[1:] - np.array(rules) @ [i[:-1], dv[:-1], dv[1:]]
        errors.append(np.sqrt(np.mean(abs(misses) ** 2, axis=1)))
    held, ohm, ramp = np.transpose(errors)
    ax = show.axes("frames a second", "RMS error of the current (pu)")
    ax.loglog(rates, held, **show.style("zoh", marker="o"))
    ax.loglog(rates, ohm, **show.style("ohm", marker="s"))
    ax.loglog(rates, ramp, "^-.", label="first-order hold")
    ax.set_xticks(rates, rates)
    show.done()
    assert np.all(ramp < np.minimum(held, ohm))

# %% [markdown]
# ## Question 6: A test that Euler passes (3 points, written)
#
# A colleague tests Euler's rule at 100 frames a second, on noise-free data from a grid in steady state at exactly
# 60 Hz. They predict each frame's current from the true current and drop of the frame before. The error is zero
# but for rounding, and they conclude that the rule is fine.
#
# In four to six sentences, explain why the error is zero, why the test could not show the rule's fault, and
# what test would.

# %% [markdown] tags=["written"]
# **Your answer.** *Double-click this cell, and write in place of this sentence.*
