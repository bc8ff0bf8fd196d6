# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Exercises 10: Catching false data
#
# These questions build on [lesson 10](../notebooks/10_mahalanobis_detection.py). They are worth 20 points and
# take about 110 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("daily_threshold")` shows that question's worked answer, unless your instructor has withheld them.
#
# As in the lesson, a covariance holds the variance of one real part, so a whitened complex number has
# $\sigma = 1$ in its d part and in its q part. A *distance* is the Mahalanobis distance $d$ of equation (33),
# and not its square. A batch is $[z_{x,k-1},\ z_{u,k-1},\ z_{x,k}]$, in that order. All quantities are in per
# unit.

# %% given="1/9 a90f7f"
import numpy as np
from scipy.stats import chi2, ncx2

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("10_mahalanobis_detection")


# %% [markdown]
# **On paper.** Two minutes, no points. A residual has two independent complex entries, $3 + 4j$ and $2j$,
# with $\sigma = 5$ and $\sigma = 1$. Find its distance and its degrees of freedom. Which entry is the more
# suspicious?
#
# <details><summary>Answer</summary>
#
# In units of $\sigma$ the magnitudes are 1 and 2, so $d = \sqrt{1 + 4} = 2.24$. Two complex numbers make 4
# degrees of freedom, and noise alone gives $d^2 = 4$ on average, so this is nothing unusual. The smaller
# entry is the more suspicious.
#
# </details>

# %% [markdown]
# ## Question 1: One false alarm a day (2 points, warm-up)
#
# Builds on [The test for Algorithm 1](../notebooks/10_mahalanobis_detection.py#The-test-for-Algorithm-1).
#
# A control room watches `areas` areas. Each has `lines` lines, all with one current sensor, and `buses`
# buses, of which `voltages` have a voltage sensor. Each is connected, and tests one batch in every frame.
#
# The operators accept `per_day` false alarms a day, on average, from all the areas together. Each frame that
# is in alarm counts as one. Find the threshold for the distance.

# %% tags=["answer"]
def daily_threshold(areas, lines, buses, voltages, rate_hz, per_day):
    """Return one real number."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="2/9 fb2eca"
check("daily_threshold")


# %% [markdown]
# ## Question 2: A neighbour test that sleeps (3 points, core)
#
# Builds on [Ask a neighbour](../notebooks/10_mahalanobis_detection.py#Ask-a-neighbour).
#
# Two areas share several buses. Their independent estimates of those buses are `mine` and `theirs`, in the
# same order, with the covariances `P_mine` and `P_theirs`. The draft below extends the lesson's neighbour
# test to this case. It should give the distance of the fusion (19), and its degrees of freedom.
#
# With one shared bus it is right. With more it overlooks a false *difference* between two buses, although
# both areas know that difference very well. It has two bugs. Repair it.

# %% given="3/9 ce73d5"
def draft_test(mine, P_mine, theirs, P_theirs):
    variances = np.diag(P_mine + P_theirs).real
    return np.sqrt(np.sum(abs(mine - theirs) ** 2 / variances)), len(mine) + 1


# %% tags=["answer"]
def neighbour_test(mine, P_mine, theirs, P_theirs):
    """Return (the real distance, its degrees of freedom)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="4/9 0a767a"
check("neighbour_test")


# %% [markdown]
# ## Question 3: A detection rate with no Monte Carlo (3 points, core)
#
# Builds on [Smaller attacks: the ROC curve](../notebooks/10_mahalanobis_detection.py#Smaller-attacks-the-ROC-curve).
#
# If the whitened residual is noise plus a fixed vector of length $d_0$, then $d^2$ has the **noncentral
# chi-square** distribution. It exceeds $c$ with the probability `ncx2.sf(c, dof, d_0**2)`.
#
# A stealth attack $a = Hx_b$ on all the sensors starts as a step. Find the probability that Algorithm 1's
# test raises an alarm in the first attacked frame. `x_b` is an array in the order of `network.buses`. Use 100
# frames a second and the default process noise, and assume that the readings before the attack obey the
# model.
#
# <details><summary>A first step</summary>
#
# Write down what the attack adds to each of the three blocks of the first attacked batch. The lesson's
# `fit.parity` turns a batch into its whitened residual, and `dt.static_matrix` gives $H$.
#
# </details>

# %% tags=["answer"]
def detection_rate(network, sensors, x_b, false_alarm_rate):
    """Return a probability."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="5/9 962d43"
check("detection_rate")

# %% [markdown]
# Once your answer passes, the next cell scales down the paper's attack on area 2. The lesson's Monte Carlo
# gave three points of the first curve. It could never have drawn the last.

# %% given="6/9 a28fa3"
if check.passed("detection_rate"):
    area = dt.potsdam.network().subnetwork(dt.potsdam.areas()["2"])
    pmus, percent = dt.Sensors(area.line_names, area.buses), np.linspace(0.1, 7, 36)
    papers = np.array([dt.potsdam.attack_bias()[bus] for bus in area.buses])
    ax = show.axes("size of the step (% of the paper's attack)", "detection rate")
    for every, label, dashes in ((1, "second", "-"), (3600, "hour", "--"), (365 * 86_400, "year", "-.")):
        rates = [detection_rate(area, pmus, papers * size / 100, 0.01 / every) for size in percent]
        ax.plot(percent, rates, dashes, label=f"one false alarm each {label}")
    show.done()


# %% [markdown]
# ## Question 4: A step that nobody sees (4 points, core)
#
# Builds on [The parity matrix](../notebooks/10_mahalanobis_detection.py#The-parity-matrix)
# and [Who sees what](../notebooks/10_mahalanobis_detection.py#Who-sees-what).
#
# In the lesson, Algorithm 1 detected a stealthy step for one frame, unless the step was equal at all buses.
# That area had a voltage sensor at every bus. Show that with fewer voltage sensors there are other steps that
# it cannot detect.
#
# The network is a ring with a sensor on every line, and two voltage sensors. Find a bias $x_b$ that is 0.01
# at the bus named `target` and 0 at the bus named `spared`, such that the step $a = Hx_b$ on all the sensors
# adds nothing to the residual of any batch, at 100 frames a second. The other buses may take any complex
# bias.
#
# <details><summary>A first step</summary>
#
# Only the batch in which the step starts can have a residual from it. Write what the step adds to that batch
# as a matrix times $x_b$, and multiply by the lesson's `fit.parity`. All your conditions are now linear
# equations, fewer than the unknowns, and `np.linalg.lstsq` finds a solution of such a system.
#
# </details>

# %% tags=["answer"]
def unseen_step(network, sensors, target, spared):
    """Return a complex array of shape (buses,), in the order of network.buses."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="7/9 0dd22e"
check("unseen_step")


# %% [markdown]
# ## Question 5: A sum with an exact threshold (5 points, challenge)
#
# Builds on [The parity matrix](../notebooks/10_mahalanobis_detection.py#The-parity-matrix), and on the lesson's cumulative sum.
#
# The threshold of the cumulative sum (CUSUM) test had to be found by simulation. A plain sum of $n$
# consecutive whitened residuals needs no simulation, because its squared Mahalanobis distance has a
# chi-square distribution again, if you use the right covariance.
#
# Row $k$ of `residuals` is $r_k = Fz_k$, where $z_k$ is a batch and $F$ is `parity`. With noise alone, each
# $r_k$ has the covariance $I$. But consecutive batches share a frame of current readings, whose noises are
# `current_sigmas`. Every other noise enters one batch only.
#
# Find the covariance of $r_1 + \dots + r_n$ under noise alone, and return the distance (33) of that sum.
#
# <details><summary>A first step</summary>
#
# Start with $n = 2$. Write $r_1 + r_2$ as a sum of matrices times *independent* noises, with the shared noise
# appearing once. A term $Ge$, whose noise has the covariance $R$, adds $GRG^{\mathsf H}$.
# Split the columns of $F$ into the batch's
# three blocks. Through which block does the shared noise enter $r_1$, and through which $r_2$?
#
# </details>

# %% tags=["answer"]
def distance_of_sum(parity, current_sigmas, residuals):
    """Return one real number. `residuals` has the shape (n, rows of parity)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="8/9 11dab5"
check("distance_of_sum")

# %% [markdown]
# Once your answer passes, the next cell sums windows of ten batches of noise, in area 2 with cheap current
# sensors at 2,500 frames a second. It compares your distance with one that treats the batches as independent.

# %% given="9/9 e22630"
if check.passed("distance_of_sum"):
    area = dt.potsdam.network().subnetwork(dt.potsdam.areas()["2"])
    cheap = dt.Sensors(area.line_names, area.buses, current_sigma=0.05)
    data = dt.measure(dt.simulate_model(area, np.ones((10_001, 4)), rate_hz=2500, seed=0), cheap, seed=1)
    F = dt.regress(*dt.batch_regression(dt.state_space(area, cheap, rate_hz=2500))).parity
    windows = (np.hstack([data.readings[:-1], data.currents[1:]]) @ F.T).reshape(1000, 10, 3)
    yours = np.array([distance_of_sum(F, cheap.sigmas[:3], window) for window in windows]) ** 2
    naive, grid = np.sum(abs(windows.sum(axis=1)) ** 2, axis=1) / 10, np.linspace(0, 20, 161)
    ax = show.axes("squared distance of the sum", "density")
    ax.hist(yours, grid[::4], density=True, color="silver", label="with the overlap")
    ax.hist(naive, grid[::4], density=True, histtype="step", label="taken for independent")
    ax.plot(grid, chi2.pdf(grid, 6), color="black", label="chi-square with 6")
    show.done()

# %% [markdown]
# ## Question 6: Three in a row (3 points, written)
#
# Tired of false alarms, an operator proposes to act only when a test is in alarm for three frames in a row.
# The rule would apply to Algorithm 1's test and to the neighbour test, each at a false-alarm rate of 0.1%.
#
# Answer in four to six sentences. What does the rule do to the false alarms? What does it do to each test's
# chance of catching the paper's attack? What would you do for Algorithm 1's test instead?

# %% [markdown] tags=["written"]
# **Your answer.** *Double-click this cell, and write in place of this sentence.*
