# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Exercises 14: Using the whole recording
#
# These questions build on [lesson 14](../notebooks/14_whole_recording.py). They are worth 20 points and
# take about 110 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("coast")` shows that question's worked answer, unless your instructor has withheld them.
#
# Time is counted in frames, from 0. $P$, $Q$, $R$ and $S$ are variances or covariances. A series `y` is
# real.

# %% given="1/6 c052b6"
import numpy as np
from scipy.stats import chi2

import dsie_teach as dt
from dsie_teach.course import Checker

check = Checker("14_whole_recording")


# %% [markdown]
# **On paper.** Two minutes, no points. A level with no slope is estimated at 20 in one frame, with $P = 1$.
# The process noise is $Q = 3$. The smoothed level of the next frame is 24. What is the smoothed level of
# this one?
#
# <details><summary>Answer</summary>
#
# The prediction was 20, with $P^- = 4$, so $G = 1/4$. The smoothed level of the next frame is 4 above the
# prediction. A quarter of that difference is passed back, which gives 21.
#
# </details>

# %% [markdown]
# ## Question 1: Coast through a gap (2 points, warm-up)
#
# Builds on [Level and slope](../notebooks/14_whole_recording.py#Level-and-slope).
#
# The filter has the estimate `theta`, a level and a slope, with the covariance `P`. Then the link fails,
# and no more readings come. As in the lesson, only the slope has process noise, of the variance `Q_s` in
# each frame. Find the predicted level `frames` frames later, and its variance. `frames` may be 0.

# %% tags=["answer"]
def coast(theta, P, Q_s, frames):
    """Return a tuple of two floats: the level and its variance."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="2/6 271615"
check("coast")


# %% [markdown]
# ## Question 2: The smallest switch (3 points, core)
#
# Builds on [Noticing a switch](../notebooks/14_whole_recording.py#Noticing-a-switch).
#
# A load step of 1 kW changes the sensors' true phasors by `pattern`, a complex array in per unit. A larger
# step changes them in proportion. The sensors' noises have the standard deviations `sigmas` in each real
# part, and are independent from frame to frame. The lesson's test for a switch is set for the false-alarm
# rate `rate`.
#
# Find the size of the step at which the test's sum, **averaged over the noise**, just equals its threshold.
# A step of that size is noticed about half of the time.
#
# <details><summary>A first step</summary>
#
# The mean square of a fixed number plus a noise is that number's square plus the noise's variance. What
# does the sum average when nothing switches?
#
# </details>

# %% tags=["answer"]
def smallest_switch(pattern, sigmas, rate):
    """Return the size of the step in kW, a positive float."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="3/6 5d3d62"
check("smallest_switch")


# %% [markdown]
# ## Question 3: A likelihood with gaps (3 points, core)
#
# Builds on
# [Let the readings choose the noise](../notebooks/14_whole_recording.py#Let-the-readings-choose-the-noise).
#
# Take a level with no slope, as in lesson 05. It takes a random step of the variance `Q` in every frame, and
# is read with the variance `R`. Some readings are lost, and are NaN. The first is never lost: start from it,
# with $P = R$.
#
# Find the lesson's cost, $\sum(\ln S + e^2/S)$, over all the later readings that arrived. Here $e$ is the
# innovation and $S$ is its variance. Apart from a constant, this cost is twice the negative log-likelihood.
#
# <details><summary>A first step</summary>
#
# Write the filter's loop, and decide for each of its lines whether it needs a reading. The level goes on
# moving while nobody reads it.
#
# </details>

# %% tags=["answer"]
def cost_with_gaps(y, R, Q):
    """Return the cost, a float."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="4/6 c31632"
check("cost_with_gaps")


# %% [markdown]
# ## Question 4: Error bars for the backward pass (4 points, core)
#
# Builds on [The backward pass](../notebooks/14_whole_recording.py#The-backward-pass).
#
# The lesson smoothed the estimates, and left their variances to the package. Find them yourself, for a
# level with no slope. Every frame has a reading, and that of frame `k` has the variance `R[k]`. The step
# from frame `k` to frame `k + 1` has the variance `Q[k]`, which is large at a switch. Nothing is known
# before the first reading.
#
# Find the variance of each frame's smoothed level. You do not need the readings.
#
# <details><summary>A first step</summary>
#
# Smoothing is WLS, with all the levels as its unknowns. Each step of the model is a *pseudo-measurement*: a
# reading of zero for the difference between two neighbouring levels. Write the rows for three frames, and use
# the WLS covariance (18), or `dt.regress`.
#
# </details>

# %% tags=["answer"]
def smoothed_variances(R, Q):
    """Return a real array as long as R. Q is one entry shorter."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="5/6 e93180"
check("smoothed_variances")


# %% [markdown]
# ## Question 5: Switches with hindsight (5 points, challenge)
#
# Builds on [Noticing a switch](../notebooks/14_whole_recording.py#Noticing-a-switch).
#
# The lesson's test compares two frames, so it misses a small step that many frames together would show. With
# the whole recording we can do better, by *change-point detection*. Cut `y` into segments of one frame or
# more, and fit each segment by its own mean. The cost is the sum of the squared residuals, plus `penalty` for
# each cut.
#
# Find the cuts with the lowest cost. There may be none. Name a cut by the first frame of the segment that
# begins there. There are up to 40 frames, which is too many to try every set of cuts, and adding the best
# single cut again and again does not always find the best set. Use *dynamic programming*, which builds the
# answer from the answers to shorter problems:
#
# 1. Let $C_n$ be the lowest cost of the first $n$ frames alone, where every segment pays `penalty`. Start
#    with $C_0 = 0$. Charging the first segment too adds the same amount to every choice, so it does not
#    change the best cuts.
# 2. For $n = 1, 2, \dots$ up to the length of `y`, try every start $s$ from 0 to $n - 1$ for the last
#    segment, `y[s:n]`. That choice costs $C_s$, plus the sum of the segment's squared residuals, plus
#    `penalty`.
# 3. Keep the lowest of those costs as $C_n$, and remember which $s$ gave it.
# 4. At the end, follow the remembered starts backward from the last $n$. Each start except 0 is a cut.
#
# <details><summary>A first step</summary>
#
# Try the steps on paper for `y` = [0, 0, 4] and a penalty of 1. You should find $C_1 = 1$ and $C_2 = 1$. For
# $C_3$, the starts 0, 1 and 2 cost 11.67, 10 and 2. So the last segment starts at frame 2, and that is the
# only cut.
#
# </details>

# %% tags=["answer"]
def best_cuts(y, penalty):
    """Return a set of frame numbers, each from 1 to len(y) - 1."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="6/6 6b32ce"
check("best_cuts")

# %% [markdown]
# ## Question 6: A warning in advance? (3 points, written)
#
# An engineer smooths the recording of a small voltage dip, which the test for switches did not flag. The
# smoothed voltage starts to fall three frames before a breaker's log says that the load came on. They
# conclude that the dip had another cause. They also propose to run the smoother in the protection relay,
# "since it sees dips coming".
#
# In four to six sentences, explain the early fall, and judge the proposal. Say how you would check the
# timing of the dip.

# %% [markdown] tags=["written"]
# **Your answer.** *Double-click this cell, and write in place of this sentence.*
