# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Exercises 05: The Kalman filter and Algorithm 1
#
# These questions build on [lesson 05](../notebooks/05_kalman_filter.py). They are worth 20 points and take about
# 110 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("tune")` shows that question's worked answer, unless your instructor has withheld them.
#
# The lesson's scalar filter assumes the random walk (37), $v_{k+1} = v_k + w_k$, and repeats
#
# $$P^- = P + Q,\qquad K = \frac{P^-}{P^- + R},\qquad \hat v = v^- + K\,(z - v^-),\qquad P = (1 - K)\,P^-.$$
#
# $P$, $Q$ and $R$ are always variances or covariances, of one real part. An argument named `model` holds the
# matrices of equation (9): `model.A`, `model.B`, `model.C`, `model.D`, `model.Q`, `model.R_x` and `model.R_u`. You
# may use `dt.regress` and `dt.batch_regression`, as the lesson did. All quantities are in per unit.

# %% given="1/9 cd1d71"
import numpy as np
from scipy.linalg import block_diag

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("05_kalman_filter")


# %% [markdown]
# **On paper.** Two minutes, no points. The filter has the estimate 10 with $P = 2$. Take $Q = 1$ and $R = 1$,
# and let the next reading be 14. Find $P^-$, $K$, the new estimate and the new $P$.
#
# <details><summary>Answer</summary>
#
# $P^- = 3$ and $K = 3/4$. The estimate moves three quarters of the way to the reading, to 13, and $P = 0.75$.
# The prediction raised the variance, and the update lowered it.
#
# </details>

# %% [markdown]
# ## Question 1: Tune by the stopwatch (2 points, warm-up)
#
# Builds on [A prediction is one more reading](../notebooks/05_kalman_filter.py#A-prediction-is-one-more-reading).
#
# Operators do not think in variances. They say: "When the voltage jumps, I want no more than a tenth of the jump
# still missing after five readings."
#
# The scalar filter has run so long that its gain has reached its steady state. The voltage then jumps, and
# stays at its new value. Find the $Q$ for which exactly the fraction `left` of the jump is still missing from
# the estimate after `count` readings of the new voltage. Ignore the noise in those readings.
#
# <details><summary>A first step</summary>
#
# First find the gain: by what factor does one update shrink the gap? Then use the fact that the filter is in
# steady state, so that after a prediction and an update, $P$ is back at the same value.
#
# </details>

# %% tags=["answer"]
def tune(R, left, count):
    """Return the variance Q."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="2/9 eed58b"
check("tune")


# %% [markdown]
# ## Question 2: Learn what nobody reads (3 points, core)
#
# Builds on [The same with vectors](../notebooks/05_kalman_filter.py#The-same-with-vectors).
#
# When a grid runs off its nominal frequency, the angle $\varphi$ of a voltage drifts at some speed $s$. A
# filter that expects no change always lags behind such a drift. So let the filter estimate both,
# $\theta = [\varphi,\ s]$, with the *constant-velocity model*
#
# $$\varphi_{k+1} = \varphi_k + T s_k,\qquad s_{k+1} = s_k + w_k,$$
#
# where $w$ has the variance `Q`. The sensor reads only the angle, with the variance `R`. All quantities are
# real, and the angles are too small to wrap around.
#
# You have the estimate `theta` for one frame, and its 2 by 2 covariance `P`. Take the filter to the next frame,
# whose reading is `z`: predict, then update.
#
# <details><summary>A first step</summary>
#
# Write the model as $\theta_{k+1} = F\theta_k + \text{noise}$. The predicted covariance is then $FPF^T$ plus
# the covariance of that noise. The noise enters only the second row, so its covariance is a 2 by 2 matrix
# with just one nonzero entry. In the update, the measurement matrix $H$ has one row.
#
# </details>

# %% tags=["answer"]
def drift_step(theta, P, z, T, Q, R):
    """Return the new (theta, P), real arrays of shapes (2,) and (2, 2)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="3/9 fb8b27"
check("drift_step")


# %% [markdown]
# ## Question 3: A filter that believes its inputs (3 points, core)
#
# Builds on [Algorithm 1](../notebooks/05_kalman_filter.py#Algorithm-1).
#
# If every line and every bus has a sensor, so that $C = I$ and $D = I$, a textbook Kalman filter seems to be
# enough. Predict the currents by (9), with the voltage *readings* in the place of $u$. Then update with the
# current readings. The arrays `z_x` and `z_u` have a row for each frame.
#
# The draft below does that, but it has two bugs. One makes its estimates wrong even with perfect sensors. The
# other makes it claim errors far smaller than it has. Repair both, and keep its initial values.

# %% given="4/9 0961cb"
def draft_filter(model, z_x, z_u):
    A, B = model.A, model.B
    x, P = z_x[0], model.R_x
    for k in range(1, len(z_x)):
        x = A @ x + B @ z_u[k]
        P = A @ P @ A.conj().T + model.Q
        K = P @ np.linalg.inv(P + model.R_x)
        x, P = x + K @ (z_x[k] - x), P - K @ P
    return x, P


# %% tags=["answer"]
def current_filter(model, z_x, z_u):
    """Return (x, P) after the last frame: the estimated currents, and their covariance matrix."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="5/9 cda94a"
check("current_filter")


# %% [markdown]
# ## Question 4: With hindsight (4 points, core)
#
# Builds on [The repair: use each reading once](../notebooks/05_kalman_filter.py#The-repair-use-each-reading-once).
#
# A filter uses only past and present readings. After a fault we study a whole recording, so the estimate for
# each frame can use the later readings too. That is called *smoothing*.
#
# One real voltage follows the random walk (37), with steps of variance `Q`. You have a reading of variance
# `R` in each frame, except that a lost reading is NaN. The first reading is never lost. Nothing else is
# known, not even where the voltage started. Find the best estimate and its variance for every frame,
# including the lost ones, from all the readings.
#
# You need no new theory, only one WLS regression whose unknowns are the voltages of all the frames. Each
# reading that is not lost gives it a row, with the variance `R`. Each step of the model gives it another row,
# as a *pseudo-measurement*: a reading of zero for the difference of two neighbouring voltages, with the
# variance `Q`. With three frames, of which the middle one is lost, the regression is
#
# $$\begin{bmatrix} z_0 \\ z_2 \\ 0 \\ 0\end{bmatrix} = \begin{bmatrix} 1 & 0 & 0 \\ 0 & 0 & 1 \\ -1 & 1 & 0 \\ 0 & -1 & 1\end{bmatrix}\begin{bmatrix} v_0 \\ v_1 \\ v_2\end{bmatrix} + \text{noise with the covariance }\operatorname{diag}(R, R, Q, Q).$$

# %% tags=["answer"]
def smooth(readings, R, Q):
    """Return (estimates, variances), two real arrays as long as `readings`."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="6/9 58a9ef"
check("smooth")

# %% [markdown]
# Once your answer passes, the next cell runs it on the sensor at bus 3, with ten readings lost. The last
# estimate from a recording that stops at frame $k$ is what a filter would say at that frame, so the same
# function gives us the filter too.

# %% given="7/9 c750b1"
if check.passed("smooth"):
    truth = dt.simulate(dt.potsdam.scenario(), rate_hz=100)
    z = dt.measure(truth, dt.Sensors([], ["3"]), seed=0).voltages[:, 0].real.copy()
    z[60:70] = np.nan
    noise = 5e-4**2, 2e-4**2
    so_far = np.transpose([np.array(smooth(z[: k + 1], *noise))[:, -1] for k in range(1, len(z))])
    hindsight = np.array(smooth(z, *noise))[:, 1:]
    top, bottom = show.stacked("time (s)", "bus 3, d part (pu)", "claimed σ (pu)")
    top.plot(truth.t, truth.voltage("3").real, **show.style("truth", linewidth=1))
    for (values, variances), label, dashes in ((so_far, "filter", "--"), (hindsight, "smoother", "-")):
        top.plot(truth.t[1:], values, dashes, label=label)
        bottom.plot(truth.t[1:], np.sqrt(variances), dashes)
    show.done()


# %% [markdown]
# ## Question 5: The truth about Algorithm 1 (5 points, challenge)
#
# Builds on [Algorithm 1](../notebooks/05_kalman_filter.py#Algorithm-1), and on the lesson's test of its covariance.
#
# The lesson used a simulation to show that the covariance (16) of Algorithm 1 is too small. Now get the exact
# answer with no simulation. Leave Algorithm 1 as it is, with the gain $K$ that it computes from the predicted
# covariance (14). Find the actual covariance of its error $\hat x_k - x_k$ when the data obey the discrete
# model (9).
#
# Every step is linear. So the error is a sum of matrices times four independent noises: the sensors'
# $e_{x,k-1}$, $e_{u,k-1}$ and $e_{x,k}$, and the model's $w_{k-1}$. Follow each noise along every path by
# which it reaches the estimate. The sensors are enough to solve the two-frame regression (12), but not every
# bus has one.
#
# <details><summary>A first step</summary>
#
# Write the batch's noise in terms of the four noises, as in the regression (12). The error of step 1 is the
# gain $G$ times that noise. Subtract the model (9) from the prediction (13) to get the prediction's error,
# and carry that error through the update (15). Collect one matrix for each noise, and only then form
# covariances.
#
# </details>

# %% tags=["answer"]
def true_covariance(model):
    """Return a complex array of shape (lines, lines)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="8/9 7481d3"
check("true_covariance")

# %% [markdown]
# Once your answer passes, the next cell asks when the claim is furthest from the truth, in the lesson's area 2.

# %% given="9/9 a64987"
if check.passed("true_covariance"):
    area = dt.potsdam.network().subnetwork(["2-3", "3-4", "2-13"])
    voltage_sigmas = np.geomspace(1e-8, 1e-3, 16)
    ax = show.axes("σ of the voltage sensors (pu)", "true / claimed variance")
    for process_sigma, dashes in ((1e-4, "-"), (5e-4, "--"), (2e-3, "-.")):
        ratios = []
        for voltage_sigma in voltage_sigmas:
            placed = dt.Sensors(area.line_names, area.buses, 5e-4, voltage_sigma)
            blank = dt.Recording([0, 0.01], np.zeros((2, 3)), np.zeros((2, 4)), placed)
            claim = dt.estimate(area, blank, "dsie", process_sigma).current_sigma[-1] ** 2
            true = true_covariance(dt.state_space(area, placed, 100, process_sigma=process_sigma))
            ratios.append(np.trace(true).real / claim.sum())
        ax.semilogx(voltage_sigmas, ratios, dashes, label=f"√Q = {process_sigma:g}")
    ax.axvline(5e-4, color="black", linestyle=":", label="our sensors")
    show.done()

# %% [markdown]
# ## Question 6: Honesty without the truth (3 points, written)
#
# An operator tracks one real voltage with the filter for one number. They lower $Q$ a hundredfold, and report
# that the filter has improved: its curve is smoother, and its variance $P$ is about ten times smaller. On a real grid
# there is no true voltage to compare with, but the sensor's $R$ is known.
#
# In four to six sentences, say why neither observation is evidence. Then propose a test that needs only the
# readings and the filter's own numbers. State what it gives for an honest filter, and for one whose $Q$ is too
# small.

# %% [markdown] tags=["written"]
# **Your answer.** *Double-click this cell, and write in place of this sentence.*
