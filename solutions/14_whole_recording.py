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

# %%
import numpy as np
from scipy.stats import chi2

import dsie_teach as dt
from dsie_teach.course import Checker

check = Checker("14_whole_recording")

# %% tags=["hidden"]
from itertools import combinations

from scipy.stats import multivariate_normal

from dsie_teach.course import answer_key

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

# %% tags=["hidden"]
assert np.isclose((dt.regress(np.ones((2, 1)), np.diag([1.0, 3])).gain @ [20, 24])[0], 21)

# %% [markdown]
# ## Question 1: Coast through a gap (2 points, warm-up)
#
# Builds on [Level and slope](../notebooks/14_whole_recording.py#Level-and-slope).
#
# The filter has the estimate `theta`, a level and a slope, with the covariance `P`. Then the link fails,
# and no more readings come. As in the lesson, only the slope has process noise, of the variance `Q_s` in
# each frame. Find the predicted level `frames` frames later, and its variance. `frames` may be 0.


# %%
def coast(theta, P, Q_s, frames):
    """Return a tuple of two floats: the level and its variance."""
    # BEGIN SOLUTION
    step = np.array([[1, 1], [0, 1]])
    for _ in range(frames):
        # The prediction: with no reading there is no update.
        theta = step @ theta
        P = step @ P @ step.T + np.diag([0, Q_s])
    return theta[0], P[0, 0]
    # END SOLUTION


# %%
check("coast")

# %% [markdown] tags=["hidden"]
# **Why.** Without a reading the filter only predicts. An error in the slope is added to the level again in
# every frame, so its contribution to the variance grows with the square of the gap's length. The random steps
# of the slope add a contribution that grows with the cube. So a model with a slope predicts well across a
# short gap, and badly across a long one.


# %% tags=["hidden"]
@answer_key(coast)
def key(rng):
    root = rng.normal(size=(2, 2))
    return rng.normal(size=2), root @ root.T, rng.uniform(0.1, 0.5), int(rng.integers(3, 9))


key.edge(lambda rng, usual: (*usual[:3], 0))


@key.mistake("Your variance leaves out the process noise. Does the slope stay as it was during the gap?")
def _(theta, P, Q_s, frames):
    return coast(theta, P, 0, frames)


@key.mistake("You add the process noise to the level. Which of the two numbers takes the random steps?")
def _(theta, P, Q_s, frames):
    level, variance = coast(theta, P, 0, frames)
    return level, variance + frames * Q_s


@key.mistake("You treat the errors of the level and the slope as independent. What is off the diagonal of P?")
def _(theta, P, Q_s, frames):
    return coast(theta, np.diag(np.diag(P)), Q_s, frames)


@key.mistake("You predict one frame only. The gap lasts `frames` of them.")
def _(theta, P, Q_s, frames):
    return coast(theta, P, Q_s, 1)


@key.mistake(
    "Your variance is right, but your level stays constant. What does the slope do to it in each frame?"
)
def _(theta, P, Q_s, frames):
    return theta[0], coast(theta, P, Q_s, frames)[1]


@key.mistake("Your level is right. Your second number is a sigma, and the question asks for a variance.")
def _(theta, P, Q_s, frames):
    level, variance = coast(theta, P, Q_s, frames)
    return level, np.sqrt(variance)


@key.alternative
def _(theta, P, Q_s, frames):
    row = np.array([1, frames])
    return row @ theta, row @ P @ row + Q_s * np.sum(np.arange(frames) ** 2)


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


# %%
def smallest_switch(pattern, sigmas, rate):
    """Return the size of the step in kW, a positive float."""
    # BEGIN SOLUTION
    # The degrees of freedom: which are also what noise adds to the sum, on average.
    dof = 2 * len(pattern)
    # The sum for 1 kW without noise: a change has twice a reading's variance.
    per_kw = np.sum(abs(pattern / sigmas) ** 2) / 2
    return np.sqrt((chi2.isf(rate, dof) - dof) / per_kw)
    # END SOLUTION


# %%
check("smallest_switch")

# %% [markdown] tags=["hidden"]
# **Why.** On average the noise adds 1 to the sum for each degree of freedom, so the step has to supply only
# the rest of the threshold. Its contribution grows with the square of its size. A sensor that the step does
# not affect adds nothing to that contribution, but it widens the gap between the mean and the threshold. So
# testing all the sensors together helps only if the switch affects many of them, as it does in a microgrid.


# %% tags=["hidden"]
@answer_key(smallest_switch)
def key(rng):
    count = rng.integers(3, 9)
    return (
        2e-5 * rng.normal(size=(count, 2)) @ [1, 1j],
        rng.uniform(2e-4, 8e-4, count),
        rng.uniform(1e-4, 1e-2),
    )


key.equivalent("They are equally long.", "pattern -> sigmas in dof = 2 * len(pattern)")


@key.mistake("Your step reaches the threshold by itself. What does the noise add to the sum, on average?")
def _(pattern, sigmas, rate):
    return np.sqrt(2 * chi2.isf(rate, 2 * len(pattern))) / np.linalg.norm(pattern / sigmas)


@key.mistake("Check your degrees of freedom. How many real numbers does a phasor contain?")
def _(pattern, sigmas, rate):
    return np.sqrt(2 * (chi2.isf(rate, len(pattern)) - len(pattern))) / np.linalg.norm(pattern / sigmas)


@key.mistake(
    "You give the change between two frames the variance of one reading. How many noises does it contain?"
)
def _(*test):
    return smallest_switch(*test) / np.sqrt(2)


@key.mistake("That is the square of the step. How does the sum grow with the size of a step?")
def _(pattern, sigmas, rate):
    return smallest_switch(pattern, sigmas, rate) ** 2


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


# %%
def cost_with_gaps(y, R, Q):
    """Return the cost, a float."""
    # BEGIN SOLUTION
    level, P, total = y[0], R, 0.0
    for reading in y[1:]:
        # The prediction: in every frame.
        P = P + Q
        if np.isfinite(reading):
            # The cost: of the innovation, before the update.
            miss, S = reading - level, P + R
            total = total + np.log(S) + miss**2 / S
            # The update.
            level = level + P / S * miss
            P = P * R / S  # The update of the variance
    return total
    # END SOLUTION


# %%
check("cost_with_gaps")

# %% [markdown] tags=["hidden"]
# **Why.** A lost frame has no innovation, so it adds nothing to the cost and gets no update. But its
# prediction still adds $Q$. The first reading after a gap therefore has a larger $S$, so a large innovation
# there costs less. If the gaps were simply closed up, the movement of several frames would be attributed to
# one, and the maximum-likelihood $Q$ would come out too large.


# %% tags=["hidden"]
@answer_key(cost_with_gaps)
def key(rng):
    y = rng.normal(size=12).cumsum() + rng.normal(size=12)
    y[rng.choice(np.arange(2, 11), 3, replace=False)] = np.nan
    return y, rng.uniform(0.5, 2), rng.uniform(0.2, 2)


key.edge(lambda rng, usual: (np.r_[usual[0][0], np.nan, usual[0][1:], np.nan], *usual[1:]))


@key.mistake("You closed up the gaps. Does the level stay constant while its readings are lost?")
def _(y, R, Q):
    return cost_with_gaps(y[np.isfinite(y)], R, Q)


@key.mistake("You filled each gap with the reading before it. Is a copy of a reading new evidence?")
def _(y, R, Q):
    return cost_with_gaps(y[np.maximum.accumulate(np.isfinite(y) * np.arange(len(y)))], R, Q)


@key.mistake("You treat a lost reading as a reading of zero. It should add no cost and cause no update.")
def _(y, R, Q):
    return cost_with_gaps(np.nan_to_num(y), R, Q)


@key.mistake("You stop at the first lost reading. The readings after a gap count too.")
def _(y, R, Q):
    return cost_with_gaps(y[: np.argmin(np.r_[np.isfinite(y), False])], R, Q)


@key.alternative
def _(y, R, Q):
    k = np.flatnonzero(np.isfinite(y))[1:]
    covariance = Q * np.minimum.outer(k, k) + R + R * np.eye(len(k))
    return -2 * multivariate_normal.logpdf(y[k] - y[0], cov=covariance) - len(k) * np.log(2 * np.pi)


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


# %%
def smoothed_variances(R, Q):
    """Return a real array as long as R. Q is one entry shorter."""
    # BEGIN SOLUTION
    # The rows: a reading of each level, and a reading of zero for each step.
    each_level = np.eye(len(R))
    each_step = each_level[1:] - each_level[:-1]
    # The information: that of the readings plus that of the steps.
    information = np.diag(1 / R) + each_step.T @ np.diag(1 / Q) @ each_step
    return np.linalg.inv(information).diagonal()
    # END SOLUTION


# %%
check("smoothed_variances")

# %% [markdown] tags=["hidden"]
# **Why.** The smoother uses every reading and every step of the model once, so it is one large regression,
# and the WLS formula (18) gives its covariance. The forward and backward passes of the *Rauch-Tung-Striebel
# smoother* are a quick way to solve that regression, since each level is linked only to its neighbours. They
# give the same variances by $\tilde P_k = P_k + G^2(\tilde P_{k+1} - P^-_{k+1})$. A huge $Q$ cuts the chain
# in two, and the frames next to the cut then get information from one side only.


# %% tags=["hidden"]
@answer_key(smoothed_variances)
def key(rng):
    frames = rng.integers(5, 9)
    Q = rng.uniform(0.05, 0.5, frames - 1)
    Q[rng.integers(frames - 1)] = 50
    return rng.uniform(0.5, 2, frames), Q


key.equivalent(
    "Changing the sign of a row, or of every other level, changes no variance.",
    "each_level[1:] - each_level[:-1] -> each_level[1:] + each_level[:-1]",
    "each_level[1:] - each_level[:-1] -> each_level[:-1] - each_level[1:]",
)


def both_passes(R, Q, power=2):
    filtered = [R[0]]
    for r, q in zip(R[1:], Q, strict=True):
        filtered.append(1 / (1 / (filtered[-1] + q) + 1 / r))
    smoothed = filtered.copy()
    for k in reversed(range(len(Q))):
        ahead = filtered[k] + Q[k]
        smoothed[k] += (filtered[k] / ahead) ** power * (smoothed[k + 1] - ahead)
    return np.array(filtered), np.array(smoothed)


@key.mistake("Those are the forward filter's variances. What do the later readings add?")
def _(R, Q):
    return both_passes(R, Q)[0]


@key.mistake(
    "Your backward pass multiplies a variance by G. If an error is multiplied by G, what happens to its "
    "variance?"
)
def _(R, Q):
    return both_passes(R, Q, 1)[1]


@key.mistake("That would hold if the neighbours were known exactly. Is an inverse taken entry by entry?")
def _(R, Q):
    return 1 / (1 / R + np.r_[0, 1 / Q] + np.r_[1 / Q, 0])


@key.mistake("Those are sigmas. The question asks for variances.")
def _(R, Q):
    return np.sqrt(smoothed_variances(R, Q))


@key.mistake("You weight the rows by their variances. What is a row's information?")
def _(R, Q):
    return smoothed_variances(1 / R, 1 / Q)


@key.alternative
def _(R, Q):
    return both_passes(R, Q)[1]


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


# %%
def best_cuts(y, penalty):
    """Return a set of frame numbers, each from 1 to len(y) - 1."""
    # BEGIN SOLUTION
    # The answers so far: the cost and the segments' starts, for each number of frames.
    solved = [(0.0, set())]
    for last in range(len(y)):
        options = []
        for start, (before, starts) in enumerate(solved):
            # The last segment: its squared residuals, on top of the best for what precedes it.
            stretch = y[start : last + 1]
            misfit = np.sum((stretch - stretch.mean()) ** 2)
            options.append((before + misfit + penalty, starts | {start}))
        solved.append(min(options))
    # The cuts: frame 0 starts a segment, but is not a cut.
    return solved[-1][1] - {0}
    # END SOLUTION


# %%
check("best_cuts")

# %% [markdown] tags=["hidden"]
# **Why.** Once the last segment is fixed, the frames before it form a smaller problem of the same kind. So
# each answer can be built from earlier ones, which is the idea of dynamic programming. Charging every
# segment, and not every cut, adds one penalty to all the choices equally. Adding one cut at a time fails when
# a load switches on and soon off again, because neither cut lowers the cost by itself, although the pair
# does. For readings of variance 1, the sum of the squared residuals is the cost from the likelihood, and the
# penalty plays the role of the test's threshold.


# %% tags=["hidden"]
@answer_key(best_cuts, cases=5)
def key(rng):
    frames = rng.integers(25, 41)
    steps = (rng.random(frames) < 0.15) * rng.normal(0, 3, frames)
    return steps.cumsum() + rng.normal(size=frames), rng.uniform(4, 9)


def cost_of(y, cuts, penalty):
    return sum(len(part) * part.var() for part in np.split(y, sorted(cuts))) + penalty * len(cuts)


key.equivalent("The misfit is squared.", "stretch - stretch.mean() -> stretch.mean() - stretch")
key.edge(lambda rng, usual: (rng.normal(5, 0.3, 12), usual[1]))
key.edge(lambda rng, usual: (rng.normal(0, 0.3, 12) + np.r_[9, np.zeros(10), -9], usual[1]))
key.edge(lambda rng, usual: (rng.normal(0, 0.1, 30) + 3.0 * (abs(np.arange(30) - 14.5) < 1), usual[1]))


@key.mistake("You add one cut at a time. Can two cuts lower the cost together, when neither does so alone?")
def _(y, penalty):
    cuts = set()
    while True:
        best = min([cuts, *(cuts | {k} for k in range(1, len(y)))], key=lambda c: cost_of(y, c, penalty))
        if best == cuts:
            return cuts
        cuts = best


@key.mistake("Each of your cuts is one frame early. Does a cut name the end of a segment, or the start?")
def _(y, penalty):
    return {cut - 1 for cut in best_cuts(y, penalty)}


@key.mistake("Your set contains frame 0. Is anything cut there?")
def _(y, penalty):
    return best_cuts(y, penalty) | {0}


short = np.array([0.3, -0.5, 3.1, 2.6, 0.2, -0.1, 1.9, 2.4])
every = [set(cuts) for count in range(8) for cuts in combinations(range(1, 8), count)]
assert best_cuts(short, 2) == min(every, key=lambda cuts: cost_of(short, cuts, 2))


@key.mistake("Your set contains the end of the recording. Is anything cut there?")
def _(y, penalty):
    return best_cuts(y, penalty) | {len(y)}


@key.mistake("Each of your cuts is one frame late. A cut names the first frame of a new segment.")
def _(y, penalty):
    return {cut + 1 for cut in best_cuts(y, penalty)}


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
# **Model answer.** The backward pass passes part of each correction to the earlier frames, so a smoothed
# estimate depends on later readings. At a detected switch the predicted variance is made large, so $G$ is
# nearly zero and the edge stays sharp. This dip was not detected, so the smoother spread it to both sides,
# and the early fall is no evidence of another cause. A relay does not have the later frames. At the newest
# frame the smoother is just the forward filter, which responds late to an undetected step, and never early.
# To check the timing I would look at each frame's own WLS estimate, or mark a switch at the logged time and
# see whether the likelihood improves.
#
# **Rubric.**
# - 1 point: the backward pass carries later readings back, and no widening stopped it, because the switch
#   was missed.
# - 1 point: a relay has no later frames, so it gets only the forward filter, or must wait.
# - 1 point: a check that does not smear time, such as raw readings, WLS, or a fit with a switch at the
#   logged frame.
