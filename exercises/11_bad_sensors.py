# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Exercises 11: Bad sensors
#
# These questions build on [lesson 11](../notebooks/11_bad_sensors.py). They are worth 20 points and take
# about 100 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("fault_size")` shows that question's worked answer, unless your instructor has withheld them.
#
# As in the lesson, one frame's readings are $z = H\theta + e$, with independent noises whose standard
# deviations are `sigmas`. The WLS residual is $r = (I - M)\,z$, where $M$ is the *hat matrix* and $M_{ii}$ is
# the leverage of sensor $i$. Positions count from 0, and all quantities are in per unit.

# %% given="1/9 af7da6"
import numpy as np

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("11_bad_sensors")


# %% [markdown]
# **On paper.** Two minutes, no points. Four equal sensors read one number as 10, 10, 10 and 18. Find the WLS
# estimate, the last sensor's leverage and its residual. How much of its error of 8 does the residual show?
# What does the median say?
#
# <details><summary>Answer</summary>
#
# The mean is 12, and each sensor has the leverage $1/4$. The residual is 6, which is $1 - 1/4$ of the error.
# The rest of the error went into the estimate. The median is 10, however wrong the last sensor is.
#
# </details>

# %% [markdown]
# ## Question 1: How wrong is it? (2 points, warm-up)
#
# Builds on [Finding the culprit](../notebooks/11_bad_sensors.py#Finding-the-culprit), especially
# [Leverage](../notebooks/11_bad_sensors.py#Leverage).
#
# The normalised residuals point at the sensor in position `suspect`, which is not critical. The repair crew
# also wants to know how wrong it is. Estimate the complex error in its reading, assuming that all the other
# sensors are healthy. Also give the $\sigma$ of that estimate, which comes from the noise of all the sensors,
# including the suspect.
#
# <details><summary>A first step</summary>
#
# How much of a sensor's error shows in its own residual, and how noisy is that residual? The lesson gives
# both in terms of the leverage.
#
# </details>

# %% tags=["answer"]
def fault_size(H, sigmas, z, suspect):
    """Return (the complex error that was added to the reading, its real sigma)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="2/9 fcaf94"
check("fault_size")


# %% [markdown]
# ## Question 2: Not every vote counts the same (3 points, core)
#
# Builds on [Estimators that shrug](../notebooks/11_bad_sensors.py#Estimators-that-shrug).
#
# For equally good readings of one quantity, the least absolute value (LAV) estimate is the median. Now let
# the readings be real, $z_i = h_i\theta + e_i$, for one real unknown $\theta$. The $h_i$ have either sign,
# and none is zero. Find the $\theta$ that minimises
#
# $$\sum_i \frac{|z_i - h_i\theta|}{\sigma_i}.$$
#
# You need no iteration. Each reading alone would give one value of $\theta$, which we call its *vote*. How
# steeply does that reading's term grow as $\theta$ moves away from its vote? That slope is the weight of the
# vote.

# %% tags=["answer"]
def lav_estimate(h, z, sigmas):
    """Return one real number."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="3/9 7d09fa"
check("lav_estimate")

# %% [markdown]
# Once your answer passes, the next cell sets five healthy readings with $h = 1$, which say $\theta = 1$,
# against one faulty reading that says $\theta = 2$. The faulty one's $h$ grows.

# %% given="4/9 43d4d3"
if check.passed("lav_estimate"):
    faulty_h, healthy = np.linspace(0.05, 10, 150), [0.98, 0.99, 1.00, 1.01, 1.02]
    by_lav = [lav_estimate(np.r_[np.ones(5), h], np.r_[healthy, 2 * h], np.ones(6)) for h in faulty_h]
    ax = show.axes("h of the faulty reading", "estimate of θ")
    ax.plot(faulty_h, (5 + 2 * faulty_h**2) / (5 + faulty_h**2), **show.style("wls"))
    ax.plot(faulty_h, by_lav, **show.style("lav"))
    ax.axhline(1, **show.style("truth", linewidth=1))
    show.done()


# %% [markdown]
# ## Question 3: Half robust (3 points, core)
#
# Builds on [Estimators that shrug](../notebooks/11_bad_sensors.py#Estimators-that-shrug).
#
# The draft below should minimise Huber's cost with the limit `c`, by iteratively reweighted least squares.
# `H` and `z` are real, and each row has already been divided by its $\sigma$. All rows have the same limit.
#
# Its author added a large positive outlier, saw that the estimate hardly moved, and was satisfied. But the
# draft has two bugs. Repair it. To test a result, use the fact that the gradient is zero at the minimum:
# $H^T\psi = 0$, where $\psi$ is the residual clipped to $\pm c$.

# %% given="5/9 066e43"
def draft_huber(H, z, c):
    weights = np.ones(len(z))
    for _ in range(200):
        theta = np.linalg.lstsq(H * weights[:, None], z * weights, rcond=None)[0]
        weights = c / np.maximum(z - H @ theta, c)
    return theta


# %% tags=["answer"]
def huber(H, z, c):
    """Return a real array with one entry for each column of H."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="6/9 c469b2"
check("huber")


# %% [markdown]
# ## Question 4: The usual suspects (4 points, core)
#
# Builds on [What no estimator can fix](../notebooks/11_bad_sensors.py#What-no-estimator-can-fix).
#
# On the Potsdam ring, eleven sensors were *almost* impossible to tell apart. With fewer sensors it can be
# exactly impossible: whatever error one sensor has, some error in another gives the very same residual.
#
# The static estimator observes the network, and the sensor with the label `suspect` is not critical. Find all
# the other sensors whose errors can look exactly like the suspect's in this way. If you compare numbers,
# allow $10^{-9}$ for rounding.
#
# <details><summary>A first step</summary>
#
# An error of 1 in one sensor leaves a column of $I - M$ as its residual. An error may have any complex value.
# When can two columns give the same residual? Think also about a column of zeros.
#
# </details>

# %% tags=["answer"]
def look_alikes(network, sensors, suspect):
    """Return a set of labels, such as {"I:2-3", "V:3"}. It may be empty."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="7/9 be8ba1"
check("look_alikes")


# %% [markdown]
# ## Question 5: Whose clock? (5 points, challenge)
#
# Builds on [Two ways to go wrong](../notebooks/11_bad_sensors.py#Two-ways-to-go-wrong).
#
# One PMU has several sensors: one for the voltage of its bus, and others for the currents of some lines. When
# it loses its GPS signal, *all* of its readings are multiplied by the same $e^{j\varphi}$. A search for one
# bad sensor cannot describe that fault.
#
# `owners[i]` is the number of the PMU that holds sensor $i$. One PMU has a wrong clock, and the angle need
# not be small. Find the PMU and the angle for which undoing the rotation gives the smallest WLS cost $J$. The
# check allows a relative error of $10^{-4}$. There is a formula for each PMU's best angle, so you need not
# search for it.
#
# <details><summary>A first step</summary>
#
# For one PMU, split $z$ into its own readings and the rest, and find the whitened residual of each part with
# lesson 10's `fit.parity`. Undoing the clock error rotates one of these two vectors. Expand the squared
# length of their sum: only one term depends on $\varphi$.
#
# </details>

# %% tags=["answer"]
def find_clock_error(H, sigmas, z, owners):
    """Return (the number of the PMU, the angle phi in radians, between -pi and pi)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="8/9 1b94e4"
check("find_clock_error")

# %% [markdown]
# Once your answer passes, the next cell lets the clock at Potsdam's bus 3 drift by 1° a second from 1 s on.
# Each PMU holds its bus's voltage, if that is read, and the currents of the lines that start there.

# %% given="9/9 1e2246"
if check.passed("find_clock_error"):
    truth, pmus = dt.simulate(dt.potsdam.scenario(), rate_hz=100), dt.potsdam.sensors()
    owner = np.array([int(name.split("-")[0]) for name in pmus.currents + pmus.voltages])
    degrees = np.maximum(truth.t - 1, 0)
    drifting = dt.measure(truth, pmus, seed=0).readings * np.exp(
        1j * np.outer(np.radians(degrees), owner == 3)
    )
    rows = dt.static_matrix(truth.network, pmus)
    blamed, angle = np.array([find_clock_error(rows, pmus.sigmas, frame, owner) for frame in drifting]).T
    top, bottom = show.stacked("time (s)", "PMU blamed", "angle (°)")
    top.plot(truth.t, blamed, ".")
    top.set_yticks(range(1, 14, 2))
    bottom.plot(truth.t, degrees, **show.style("truth"))
    bottom.plot(
        truth.t[blamed == 3], np.degrees(angle[blamed == 3]), ".", label="found, when PMU 3 is blamed"
    )
    show.done()

# %% [markdown]
# ## Question 6: Two witnesses (3 points, written)
#
# A short radial feeder has a good current sensor on every line, and two equally good voltage sensors, one at
# each end. One of the two starts to read 0.02 pu too high. An engineer proposes to switch from WLS to LAV,
# "which ignores outliers".
#
# Answer in four to six sentences. Is the fault detected? Can the normalised residuals or LAV say which
# voltage sensor has it? What would you add, and what must it not have in common with the others?

# %% [markdown] tags=["written"]
# **Your answer.** *Double-click this cell, and write in place of this sentence.*
