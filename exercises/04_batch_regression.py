# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Exercises 04: Two frames, one regression
#
# These questions build on [lesson 04](../notebooks/04_batch_regression.py). They are worth 20 points and take
# about 100 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("combine")` shows that question's worked answer, unless your instructor has withheld them.
#
# For readings $z = H\theta + e$ whose noise has the covariance $R$, weighted least squares gives
#
# $$\hat\theta = Gz,\qquad G = (H^{\mathsf H}R^{-1}H)^{-1}H^{\mathsf H}R^{-1},\qquad P = (H^{\mathsf H}R^{-1}H)^{-1}. \tag{17, 18}$$
#
# As in the lesson, $\sigma$ is the standard deviation of one real part of a phasor, and its variance is $\sigma^2$.
# So the covariance of complex errors $e$ is *half* the mean of $ee^{\mathsf H}$. Noises are independent between parts,
# sensors and frames unless a question says otherwise. All quantities are in per unit.

# %% given="1/9 c89de5"
import numpy as np
from scipy.linalg import block_diag

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("04_batch_regression")


# %% [markdown]
# **On paper.** Two minutes, no points. Two sensors read one number as 10 and 15, with $\sigma = 1$ and
# $\sigma = 2$. Find the best estimate and its $\sigma$.
#
# <details><summary>Answer</summary>
#
# The weights $1/\sigma^2$ are 1 and 0.25, so the estimate is $(10 + 0.25 \times 15)/1.25 = 11$. Its variance
# is $1/1.25 = 0.8$, and its $\sigma$ is 0.89, which is smaller than that of either sensor.
#
# </details>

# %% [markdown]
# ## Question 1: From data sheets to one estimate (2 points, warm-up)
#
# Builds on [Two readings of one number](../notebooks/04_batch_regression.py#Two-readings-of-one-number).
#
# Several PMUs read the same current. Each one's data sheet gives its RMS total vector error (TVE) as a
# percentage of `full_scale`, which is the same for all. Combine their complex `readings` into the best
# estimate, and state its $\sigma$. The arrays `readings` and `tve_percent` have one entry for each PMU.

# %% tags=["answer"]
def combine(readings, tve_percent, full_scale):
    """Return (estimate, sigma): a complex number and a real one."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="2/9 8bbe3a"
check("combine")


# %% [markdown]
# ## Question 2: The wrong weights (3 points, warm-up)
#
# Builds on [Weighted least squares](../notebooks/04_batch_regression.py#Weighted-least-squares).
#
# An estimator builds its gain from the sigmas on the data sheets, `assumed`. The sensors have aged, and their
# sigmas are really `actual`. Both are arrays with one entry for each row of the complex matrix `H`.
#
# The covariance formula (18) then no longer gives the true error. Find the actual $\sigma$ of each entry of
# $\hat\theta$.
#
# <details><summary>A first step</summary>
#
# Go back to the derivation of (18), to the point where $P = GRG^{\mathsf H}$ and nothing has cancelled yet. Which
# sigmas are in $G$, and which in $R$?
#
# </details>

# %% tags=["answer"]
def real_sigma(H, assumed, actual):
    """Return a real array with one sigma for each column of H."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="3/9 f9749a"
check("real_sigma")

# %% [markdown]
# Once your answer passes, the next cell gives the static estimator a wrong $\sigma$ for one of Potsdam's nine
# voltage sensors. All nine really have the same noise. Is it worse to trust a sensor too much, or too little?
#
# <details><summary>Answer</summary>
#
# It is worse to trust it too much. On the right of the figure the estimator almost ignores one sensor, and
# still has eight, so its error rises only from $\sigma/3$ to about $\sigma/\sqrt8$. On the left it uses
# almost nothing but that one sensor. Its real error triples, to about $\sigma$, while the error that it
# claims falls.
#
# </details>

# %% given="4/9 4fcee0"
if check.passed("real_sigma"):
    static = dt.static_matrix(dt.potsdam.network(), dt.potsdam.sensors())
    alike, factors = np.full(len(static), 5e-4), np.geomspace(0.03, 30, 41)
    beliefs = [np.append(alike[:-1], 5e-4 * factor) for factor in factors]
    ax = show.axes("assumed / actual σ of one sensor", "σ at bus 6 / sensor σ")
    ax.semilogx(factors, [abs(real_sigma(static, s, alike)[5]) / 5e-4 for s in beliefs], label="real")
    ax.semilogx(
        factors, [abs(real_sigma(static, s, s)[5]) / 5e-4 for s in beliefs], "--", label="claimed by (18)"
    )
    ax.set_ylim(bottom=0)
    show.done()


# %% [markdown]
# ## Question 3: Two bugs in an error bar (3 points, core)
#
# Builds on [Weighted least squares](../notebooks/04_batch_regression.py#Weighted-least-squares)
# and [Stacking two frames](../notebooks/04_batch_regression.py#Stacking-two-frames).
#
# One line obeys $i_k = a\,i_{k-1} + b\,\Delta v_{k-1} + w_{k-1}$, where $w$ has the sigma `process_sigma`. A sensor
# with the sigma `sigma` reads its current in the frames $0$ to `count`. As in the lesson, each pair of readings
# gives a drop:
#
# $$\widehat{\Delta v}_{k} = \frac{z_{k+1} - a\,z_k}{b},\qquad k = 0, \dots, \texttt{count} - 1.$$
#
# Neighbouring estimates share a reading, so their errors are correlated. The draft below is meant to give the
# covariance matrix of all these errors. It has two bugs. Work out one estimate's error by hand, and repair
# it. You need only the lesson's rule: if $e$ has the covariance $R$, then $Fe$ has the covariance
# $FRF^{\mathsf H}$, for any matrix $F$.

# %% given="5/9 9dea42"
def draft_covariance(a, b, sigma, process_sigma, count):
    F = (np.eye(count, count + 1, k=1) - a * np.eye(count, count + 1)) / b  # the estimates are F @ z
    from_sensor = sigma**2 * F @ F.T
    from_model = process_sigma**2 * np.eye(count)
    return from_sensor + from_model


# %% tags=["answer"]
def drop_covariance(a, b, sigma, process_sigma, count):
    """Return a complex array of shape (count, count)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="6/9 529fa5"
check("drop_covariance")


# %% [markdown]
# ## Question 4: Spend the budget (4 points, core)
#
# Builds on [The classical estimator](../notebooks/04_batch_regression.py#The-classical-estimator).
#
# A rural feeder is a chain of lines, from the substation at its first bus to a customer at its last. You want
# the customer's voltage, but cannot put a sensor there. You will buy one current sensor for each line, and
# one voltage sensor for the substation, and use the lesson's *static* estimator, which trusts Ohm's law.
#
# Sensors come in every quality, and the price of one is its information, $1/\sigma^2$. Choose their sigmas so that
# the prices add up to no more than `budget`, and the $\sigma$ of the customer's estimated voltage is as small as
# possible. The check accepts any design within 1% of the best $\sigma$. The lines' impedances are
# `network.impedance`.
#
# <details><summary>A first step</summary>
#
# No reading is redundant, so the estimate is the substation's reading minus the voltage drops. Write its
# variance in terms of the prices. With just two sensors, call the prices $p$ and `budget` $-\,p$, and set the
# derivative with respect to $p$ to zero. What pattern does the answer suggest?
#
# </details>

# %% tags=["answer"]
def choose_sigmas(network, budget):
    """Return a real array: a sigma for each line's sensor, in the order of the lines, then the voltage sensor's."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="7/9 1a6c6c"
check("choose_sigmas")


# %% [markdown]
# ## Question 5: Three frames (5 points, challenge)
#
# Builds on [Stacking two frames](../notebooks/04_batch_regression.py#Stacking-two-frames).
#
# Why stop at two frames? Call three consecutive frames 0, 1 and 2, and extend the two-frame regression (12)
# to them:
#
# $$\begin{bmatrix} z_{x,0} \\ z_{u,0} \\ z_{x,1} \\ z_{u,1} \\ z_{x,2}\end{bmatrix} = \mathcal O\begin{bmatrix} x_0 \\ u_0 \\ u_1\end{bmatrix} + \text{noise}.$$
#
# The later currents are not unknowns: replace them by $x_k = Ax_{k-1} + Bu_{k-1} + w_{k-1}$. Find $\mathcal O$ and the
# covariance $R$ of the noise, in exactly this order of rows and columns. Write down each block's noise before
# you write any code.
#
# The lesson's matrices are `model.A`, `model.B`, `model.C`, `model.D`, `model.Q`, `model.R_x` and `model.R_u`. Not
# every line or bus has a sensor. You may find `np.block` and `block_diag` useful.
#
# <details><summary>A first step</summary>
#
# Unlike in the lesson, one noise enters two blocks. If $w$ enters one as $Uw$ and the other as $Vw$, the block
# of $R$ between them is $UQV^{\mathsf H}$.
#
# </details>

# %% tags=["answer"]
def three_frames(model):
    """Return the two complex matrices (O, R)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="8/9 6645af"
check("three_frames")

# %% [markdown]
# Once your answer passes, the next cell asks what the third frame is worth. It compares the $\sigma$ of the drop
# on Potsdam's line 5-6 in frame 0, from three frames and from two.

# %% given="9/9 1a1fb2"
if check.passed("three_frames"):
    potsdam, rates, gained = dt.potsdam.network(), [50, 100, 200, 500, 1000, 2500, 5000], []
    drop = potsdam.incidence()[potsdam.line_index("5-6")]
    for rate in rates:
        grid_model = dt.state_space(potsdam, dt.potsdam.sensors(), rate)
        fits = dt.regress(*dt.batch_regression(grid_model)), dt.regress(*three_frames(grid_model))
        gained.append([np.sqrt(drop @ fit.covariance[13:26, 13:26].real @ drop) for fit in fits])
    ax = show.axes("frames a second", "σ of the drop (pu)")
    ax.loglog(rates, np.array(gained)[:, 0], "o-", label="two frames")
    ax.loglog(rates, np.array(gained)[:, 1], "x--", markersize=9, label="three frames")
    ax.set_xticks(rates, rates)
    show.done()
    assert all(0.99 * two < three < 1.0001 * two for two, three in gained)

# %% [markdown]
# ## Question 6: One error in nine sensors (3 points, written)
#
# Potsdam's nine voltage sensors were calibrated against one reference, which was itself a little off. So besides
# its own noise of size $\sigma$, every voltage reading carries one and the same unknown error, also of size
# $\sigma$. The estimator has not been told, and still claims $\sigma/3$ for each bus.
#
# In four to six sentences: how large is a bus's error really, and would ninety such sensors cure it? Are the
# estimated drops harmed? How should $R_u$ be written to make the claim honest?

# %% [markdown] tags=["written"]
# **Your answer.** *Double-click this cell, and write in place of this sentence.*
