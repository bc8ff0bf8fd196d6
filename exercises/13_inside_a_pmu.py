# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Exercises 13: Inside a PMU
#
# These questions build on [lesson 13](../notebooks/13_inside_a_pmu.py). They are worth 20 points and take
# about 100 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("clock_budget")` shows that question's worked answer, unless your instructor has withheld
# them.
#
# A `window` is an array of weights for consecutive samples. The weights add up to 1 and are symmetric, and
# the time stamp is at their centre. Errors are given as fractions, so 1% is 0.01. A sigma is the standard
# deviation of one real part.

# %% given="1/6 bdb687"
import numpy as np

import dsie_teach as dt
from dsie_teach.course import Checker

check = Checker("13_inside_a_pmu")


# %% [markdown]
# **On paper.** Two minutes, no points. A PMU with four samples a cycle reads 1, 1, −1 and −1, at 0°, 90°,
# 180° and 270°. Find the peak phasor.
#
# <details><summary>Answer</summary>
#
# Multiplied by $1$, $-j$, $-1$ and $j$, the samples are $1$, $-j$, $1$ and $-j$. Twice their mean is
# $1 - j$: a peak of 1.41, which lags the clock by 45°.
#
# </details>

# %% [markdown]
# ## Question 1: How good must the clock be? (2 points, warm-up)
#
# Builds on [The window](../notebooks/13_inside_a_pmu.py#The-window).
#
# A PMU reads every magnitude as `1 + ratio_error` times its true value. Its clock is wrong too, which rotates
# the phasor by the angle that a wave of frequency `hz` covers during the clock error. Find the clock error at
# which the total vector error (TVE) is exactly `limit`. The TVE is the length of the error divided by the
# length of the true phasor. The ratio error alone is within the limit. Do not use a small-angle approximation.
#
# <details><summary>A first step</summary>
#
# Draw the true phasor, of length 1, and the reading. The TVE is the third side of that triangle, and the
# law of cosines gives the angle opposite to it.
#
# </details>

# %% tags=["answer"]
def clock_budget(ratio_error, limit, hz):
    """Return the clock error in seconds, a positive float."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="2/6 531741"
check("clock_budget")


# %% [markdown]
# ## Question 2: The noise of a slope (3 points, core)
#
# Builds on [The centred estimator](../notebooks/13_inside_a_pmu.py#The-centred-estimator).
#
# Real-valued samples arrive `sample_hz` times a second, each with independent noise of the standard deviation
# `sigma`. A frame is their sum, weighted by `window`, and the window moves on by `stride` samples from one
# frame to the next. Find the standard deviation of the centred difference $(z_{k+1} - z_{k-1})/2T$, which
# estimates the slope. The windows of the two frames may or may not overlap.
#
# <details><summary>A first step</summary>
#
# The slope is itself a weighted sum of samples. Write out its weights, with zeros where a window does not
# reach. What is the variance of a weighted sum of independent numbers?
#
# </details>

# %% tags=["answer"]
def slope_sigma(window, stride, sample_hz, sigma):
    """Return a float, in the samples' unit per second."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="3/6 39d075"
check("slope_sigma")


# %% [markdown]
# ## Question 3: Give back what the window took (3 points, core)
#
# Builds on [The window](../notebooks/13_inside_a_pmu.py#The-window).
#
# A steady, balanced grid runs off its nominal frequency, so its phasor rotates at a constant speed. `frames`
# are a PMU's reports of that phasor, at `rate_hz` frames a second. Each report is the mean of the phasor,
# weighted by `window`, over samples that are taken `sample_hz` times a second. There is no noise and no image
# at twice the frequency. The phasor rotates by less than 180° from frame to frame.
#
# Find the frequency's offset from nominal, which is positive if the angle grows. Then find the true phasors
# at the time stamps.
#
# <details><summary>A first step</summary>
#
# The ratio of two neighbouring frames gives the rotation in one frame. Then apply the window to a phasor of
# length 1 that rotates at that speed, and has the angle zero at the window's centre. What is the result?
#
# </details>

# %% tags=["answer"]
def undo_window(frames, rate_hz, window, sample_hz):
    """Return a tuple: the offset in Hz, and a complex array shaped like frames."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="4/6 49c133"
check("undo_window")


# %% [markdown]
# ## Question 4: Weigh a line while it moves (4 points, core)
#
# Builds on [The centred estimator](../notebooks/13_inside_a_pmu.py#The-centred-estimator).
#
# Now use the centred equation to estimate a line's parameters. You have the line's voltage `drop` and its
# current `i` in every frame, and want its resistance $R$ and inductance $L$:
#
# $$\Delta v_k = (R + j\omega L)\,i_k + L\,\frac{i_{k+1} - i_{k-1}}{2T}.$$
#
# Find the **real** $R$ and $L$ that minimise the sum of the squared magnitudes of the residuals. Use every
# frame but the first and the last, with equal weights. The readings are noisy, so nothing fits exactly.
#
# <details><summary>A first step</summary>
#
# Collect what multiplies $R$, and what multiplies $L$: those are the two columns of a regression. A complex
# regression would return complex numbers. Each complex equation is two real ones.
#
# </details>

# %% tags=["answer"]
def fit_line(drop, i, rate_hz, omega):
    """Return a tuple of two floats, R and L."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="5/6 2408ad"
check("fit_line")


# %% [markdown]
# ## Question 5: What calibration leaves (5 points, challenge)
#
# Builds on [Terminals and gains](../notebooks/13_inside_a_pmu.py#Terminals-and-gains).
#
# Before you pay for a better instrument transformer, work out how much it would help. The sensors read $Hu$,
# each multiplied by its own gain $1 + \epsilon$, with independent noises of the standard deviations `sigmas`.
# Before calibration the $\epsilon$ are independent, with the sigmas `priors`. You will calibrate on
# frames whose true voltages $u_k$ are the rows of `healthy`, by the regression of
# [Calibrating a network](../notebooks/13_inside_a_pmu.py#Calibrating-a-network) in the lesson's *Going
# further*. Each frame gives the rows $F\operatorname{diag}(Hu_k)\,\epsilon$, with noise of sigma 1, where $F$
# is lesson 10's parity matrix (`.parity` of what `dt.regress` returns). Each prior counts as one more reading
# of its $\epsilon$.
#
# Later the voltages are `u`. You divide the readings by the calibrated gains, and estimate by WLS with the
# same `sigmas`. The remaining error of each $\epsilon$, times the true phasor, is added to its reading, and
# so it biases the estimate. Find the sigma of that bias, for each voltage. Leave out the later frame's own
# noise. You may use `dt.regress`.
#
# <details><summary>A first step</summary>
#
# No readings are needed, since a regression's covariance (18) depends only on its rows. Find that of
# $\epsilon$. Then write the bias as one matrix times the error of $\epsilon$, and use lesson 04's rule for
# a covariance.
#
# </details>

# %% tags=["answer"]
def bias_left(H, sigmas, priors, healthy, u):
    """Return a real array with a sigma for each voltage."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="6/6 71cd17"
check("bias_left")

# %% [markdown]
# ## Question 6: Calibrate every night? (3 points, written)
#
# An engineer is tired of false alarms. They propose to calibrate every night on that day's readings,
# starting from the gains of the night before. After a month without an alarm they report: "Our voltages are
# now accurate to the noise, and nobody has tampered with them."
#
# In four to six sentences, say why neither half of that report follows. Then propose a change that would
# give it some support.

# %% [markdown] tags=["written"]
# **Your answer.** *Double-click this cell, and write in place of this sentence.*
