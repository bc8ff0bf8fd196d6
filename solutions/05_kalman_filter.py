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

# %%
import numpy as np
from scipy.linalg import block_diag

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("05_kalman_filter")

# %% tags=["hidden"]
from dataclasses import replace

from scipy.linalg import solve_discrete_are

from dsie_teach.course import answer_key


def draw_phasors(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


def draw_triangle(rng):
    ends = [(1, 2), (2, 3), (1, 3)]
    return dt.Network([dt.Line(*pair, rng.uniform(0.5, 1), rng.uniform(1, 4)) for pair in ends], 13.2)


def draw_model(rng, buses):
    network = draw_triangle(rng)
    sensors = dt.Sensors(network.line_names, buses, rng.uniform(3e-4, 1e-3, 3), rng.uniform(1e-4, 3e-4))
    rate = float(rng.choice([200, 250, 500]))
    return dt.state_space(network, sensors, rate, process_sigma=rng.uniform(2e-4, 6e-4))


trials = np.random.default_rng(0)  # for checking the worked answers by experiment
triangle = draw_triangle(trials)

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

# %% tags=["hidden"]
on_paper = dt.regress(np.ones((2, 1)), np.diag([2.0 + 1, 1]))
assert np.allclose(
    [on_paper.gain[0, 1], on_paper.gain[0] @ [10, 14], on_paper.covariance[0, 0]], [0.75, 13, 0.75]
)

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


# %%
def tune(R, left, count):
    """Return the variance Q."""
    # BEGIN SOLUTION
    # The gain: each update leaves the fraction 1 - K of the gap.
    K = 1 - left ** (1 / count)
    # The variance of the prediction: from K = P / (P + R).
    predicted = K * R / (1 - K)
    # The formula for Q: a prediction adds just what an update removes.
    return K * predicted
    # END SOLUTION


# %%
check("tune")

# %% [markdown] tags=["hidden"]
# **Why.** Each update leaves the fraction $1 - K$ of the gap, and this determines $K$. The formula for the
# gain then gives $P^- = KR/(1-K)$. In steady state the prediction adds just as much variance as the update
# removes, so $Q = KP^- = K^2R/(1-K)$. A steady-state filter is therefore an exponential moving average, and
# its speed depends only on the ratio $Q/R$. For small gains $K \approx \sqrt{Q/R}$, so a filter that is twice
# as fast needs four times the $Q$.


# %% tags=["hidden"]
@answer_key(tune, atol=0)
def key(rng):
    return rng.uniform(3e-4, 1e-3) ** 2, rng.uniform(0.02, 0.3), int(rng.integers(3, 12))


@key.mistake(
    "Your gain is right, but that is the variance of the prediction, P + Q. How much of it is new in a frame?"
)
def _(R, left, count):
    return tune(R, left, count) / (1 - left ** (1 / count))


@key.mistake(
    "Check your gain. Is K the fraction of the gap that an update removes, or the fraction that it leaves?"
)
def _(R, left, count):
    return tune(R, 1 - left ** (1 / count), 1)


@key.mistake("That is the sigma of a step. The question asks for its variance.")
def _(*wish):
    return np.sqrt(tune(*wish))


@key.mistake(
    "Your filter closes the gap in equal steps. Does an update remove a fixed amount, or a fixed fraction?"
)
def _(R, left, count):
    return tune(R, 1 - (1 - left) / count, 1)


settled = solve_discrete_are([[1]], [[1]], [[tune(2.0, 0.1, 5)]], [[2.0]])[0, 0]
assert np.isclose((2 / (settled + 2)) ** 5, 0.1)


key.edge(lambda rng, usual: (*usual[:2], 1))


@key.mistake("Your gain is right, but that is the variance P after an update. What must a prediction add?")
def _(R, left, count):
    return R * (1 - left ** (1 / count))


# The figures in the explanation.
assert np.isclose(tune(1, 0.1, 100) / tune(1, 0.1, 200), 4, rtol=0.01)


@key.mistake("You close the gap in a single update. The fraction `left` remains after `count` updates.")
def _(R, left, count):
    return tune(R, left, 1)


@key.mistake("You treat `left` as the fraction of the gap that has gone. It is the fraction that remains.")
def _(R, left, count):
    return tune(R, 1 - left, count)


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


# %%
def drift_step(theta, P, z, T, Q, R):
    """Return the new (theta, P), real arrays of shapes (2,) and (2, 2)."""
    # BEGIN SOLUTION
    # The prediction of the estimate.
    F = np.array([[1, T], [0, 1]])
    theta = F @ theta
    # The prediction of the covariance: only the speed has a noise.
    P = F @ P @ F.T + np.diag([0, Q])
    # The gain: with H = [1, 0], P H^T is the first column of P.
    K = P[:, 0] / (P[0, 0] + R)
    # The update of the estimate.
    theta = theta + K * (z - theta[0])
    # The update of the covariance: H P is the first row of P.
    P = P - np.outer(K, P[0])
    return theta, P
    # END SOLUTION


# %%
check("drift_step")

# %% [markdown] tags=["hidden"]
# **Why.** The prediction is a matrix $F$ times the estimate, so its covariance is $FPF^T$, with $Q$ added to
# the variance of the speed alone. The update has $H = [1\;\;0]$, so the gain is the first *column* of $P^-$
# divided by the variance of the innovation. The speed is therefore corrected through the off-diagonal entry
# of $P^-$. The prediction creates that entry, because a speed that is too high gives an angle that is too
# high. This is how a Kalman filter estimates a state that no sensor reads, which here is the frequency. With
# $Q = 0$, the filter fits one straight line to all the readings.


# %% tags=["hidden"]
@answer_key(drift_step)
def key(rng):
    T, R = 1 / float(rng.choice([10, 25, 50])), rng.uniform(2e-3, 5e-3) ** 2
    root = np.array([[1, 0], [rng.uniform(0.2, 0.6) / T, rng.uniform(0.3, 0.6) / T]]) * 0.7 * R**0.5
    theta = rng.uniform(-0.3, 0.3, 2)
    z = theta[0] + T * theta[1] + rng.normal(0, 2 * R**0.5)
    return theta, root @ root.T, z, T, rng.uniform(0.1, 0.5) * R / T**2, R


def update_angle(theta, P, z, R):
    """The update alone, in information form."""
    information = np.linalg.inv(P)
    P = np.linalg.inv(information + np.diag([1 / R, 0]))
    return P @ (information @ theta + [z / R, 0]), P


def predicted(theta, P, T, Q):
    F = np.eye(2) + T * np.eye(2, k=1)
    return F @ theta, F @ P @ F.T + [[0, 0], [0, Q]]


@key.mistake(
    "You predict the estimate but not its covariance. Does an uncertain speed make the next angle uncertain?"
)
def _(theta, P, z, T, Q, R):
    return update_angle(predicted(theta, P, T, Q)[0], P + np.diag([0, Q]), z, R)


@key.mistake("You add Q to both variances. Which of the model's two equations has a noise?")
def _(theta, P, z, T, Q, R):
    theta, P = predicted(theta, P, T, 0)
    return update_angle(theta, P + Q * np.eye(2), z, R)


@key.mistake("You add the number Q to all four entries of P. Which of them does w affect?")
def _(theta, P, z, T, Q, R):
    theta, P = predicted(theta, P, T, 0)
    return update_angle(theta, P + Q, z, R)


@key.mistake(
    "Your speed never changes. If the angle is higher than you predicted, what does that say of the speed?"
)
def _(theta, P, z, T, Q, R):
    theta, P = predicted(theta, P, T, Q)
    return update_angle(theta, np.diag(np.diag(P)), z, R)


@key.mistake("Your prediction adds no process noise. Does the speed stay as it was?")
def _(theta, P, z, T, Q, R):
    return drift_step(theta, P, z, T, 0, R)


@key.mistake("Your angle advances by the speed itself. How long does a step last?")
def _(theta, P, z, T, Q, R):
    return drift_step(theta, P, z, 1, Q, R)


@key.mistake("Your speed's variance grows by Q T. Q is already the variance of one step.")
def _(theta, P, z, T, Q, R):
    return drift_step(theta, P, z, T, Q * T, R)


@key.alternative
def _(theta, P, z, T, Q, R):
    return update_angle(*predicted(theta, P, T, Q), z, R)


# With Q = 0, a line fitted to four readings and then stepped must be the line fitted to five.
angles, ages = trials.normal(size=5), 0.1 * np.arange(-4, 1)
four, five = (np.polyfit(ages[-count:], angles[:count], 1, cov="unscaled") for count in (4, 5))
stepped = drift_step(np.flip(four[0]), np.flip(four[1]), angles[4], 0.1, 0, 1)
assert all(np.allclose(ours, np.flip(fitted)) for ours, fitted in zip(stepped, five, strict=True))


@key.mistake("You update first and predict afterwards. Which frame does the reading z belong to?")
def _(theta, P, z, T, Q, R):
    return predicted(*update_angle(theta, P, z, R), T, Q)


@key.mistake("You update without predicting. The estimate is for one frame, and z is for the next.")
def _(theta, P, z, T, Q, R):
    return update_angle(theta, P, z, R)


@key.mistake("The covariance is right. Your innovation compares z with the old angle, not the predicted one.")
def _(theta, P, z, T, Q, R):
    return drift_step(theta, P, z + T * theta[1], T, Q, R)


key.equivalent("P is symmetric.", "np.outer(K, P[0]) -> np.outer(P[0], K)...", ":, 0 -> 0, :...")


@key.alternative
def _(theta, P, z, T, Q, R):
    F, H = np.array([[1, T], [0, 1]]), np.array([[1, 0]])  # The matrices F and H
    # The prediction.
    ahead, P_ahead = F @ theta, F @ P @ F.T + np.array([[0, 0], [0, Q]])
    # The gain.
    K = P_ahead @ H.T / (H @ P_ahead @ H.T + R)
    # The update.
    return ahead + K @ (z - H @ ahead), (np.eye(2) - K @ H) @ P_ahead


@key.mistake("You add Q to the variance of the angle. Which of the model's two equations has a noise?")
def _(theta, P, z, T, Q, R):
    return drift_step(theta, P + np.diag([Q, 0]), z, T, 0, R)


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


# %% tags=["planted"]
def draft_filter(model, z_x, z_u):
    A, B = model.A, model.B
    x, P = z_x[0], model.R_x
    for k in range(1, len(z_x)):
        x = A @ x + B @ z_u[k]
        P = A @ P @ A.conj().T + model.Q
        K = P @ np.linalg.inv(P + model.R_x)
        x, P = x + K @ (z_x[k] - x), P - K @ P
    return x, P


# %%
def current_filter(model, z_x, z_u):
    """Return (x, P) after the last frame: the estimated currents, and their covariance matrix."""
    # BEGIN SOLUTION
    A, B = model.A, model.B
    x, P = z_x[0], model.R_x  # The start
    for k in range(1, len(z_x)):  # The loop over the frames
        # The prediction of the currents: by the voltages of the frame before.
        x = A @ x + B @ z_u[k - 1]
        # The prediction of the covariance: their noise passes through B.
        P = A @ P @ A.conj().T + B @ model.R_u @ B.conj().T + model.Q
        # The gain.
        K = P @ np.linalg.inv(P + model.R_x)
        # The update.
        x, P = x + K @ (z_x[k] - x), P - K @ P
    return x, P
    # END SOLUTION


# %%
check("current_filter")

# %% [markdown] tags=["hidden"]
# **Why.** In the discrete model (9), the currents of frame $k$ are driven by the voltages of frame $k - 1$.
# The second bug is that the draft treats the voltage readings as exact. Their noise passes through $B$ into
# the prediction, and adds $BR_uB^{\mathsf H}$ to the covariance. This term is large. With $|b|$ near 90, a
# voltage noise of $5\times10^{-4}$ pu at each end gives 0.06 pu of current, which is over 600 times
# $\sqrt Q$. The draft trusts this poor prediction more than the current sensor. The repaired filter gives
# exactly the currents of the lesson's recursive filter, which also works when some voltage sensors are
# missing.


# %% tags=["hidden"]
@answer_key(current_filter, atol=0)
def key(rng):
    model = draw_model(rng, ["1", "2", "3"])
    u, x = 1 + 0.005 * draw_phasors(rng, 5, 3), [0.1 * draw_phasors(rng, 3)]
    for voltages in u[:-1]:
        x.append(model.A @ x[-1] + model.B @ voltages)
    return model, x + 5e-4 * draw_phasors(rng, 5, 3), u + 2e-4 * draw_phasors(rng, 5, 3)


@key.mistake(
    "This is still the draft. Compare its prediction with (9), then list the noises that get into it."
)
def _(*given):
    return draft_filter(*given)


@key.mistake(
    "Your prediction is right now, but its covariance is not. Which input of the prediction do you treat as "
    "exact?"
)
def _(model, z_x, z_u):
    return current_filter(replace(model, R_u=0 * model.R_u), z_x, z_u)


@key.mistake("Your covariance is right now. Which frame's voltages drive the currents of frame k?")
def _(model, z_x, z_u):
    return current_filter(model, z_x, np.roll(z_u, -1, axis=0))


@key.mistake(
    "You add the voltages' covariance directly to that of the currents. Through which matrix does their "
    "noise pass?"
)
def _(model, z_x, z_u):
    return current_filter(replace(model, Q=model.Q + model.R_u, R_u=0 * model.R_u), z_x, z_u)


@key.mistake("You found both bugs, but your new term has a complex diagonal. B is a complex matrix.")
def _(model, z_x, z_u):
    Q = model.Q + model.B @ model.R_u @ model.B.T
    return current_filter(replace(model, Q=Q, R_u=0 * model.R_u), z_x, z_u)


everywhere = dt.Sensors(triangle.line_names, triangle.buses)
read = dt.Recording(np.arange(5) / 500, draw_phasors(trials, 5, 3), draw_phasors(trials, 5, 3), everywhere)
ours = current_filter(dt.state_space(triangle, everywhere, 500), read.currents, read.voltages)
recursive = dt.estimate(triangle, read, "recursive")
assert np.allclose(ours[0], recursive.currents[-1], rtol=0, atol=1e-8)
assert np.allclose(np.sqrt(np.diag(ours[1])), recursive.current_sigma[-1], rtol=1e-6, atol=0)


@key.edge
def _(rng, usual):
    """Voltage sensors that differ."""
    model, z_x, z_u = usual
    return replace(model, R_u=model.R_u * rng.uniform(0.3, 3, 3)), z_x, z_u


key.equivalent("These matrices are diagonal.", "A.conj().T -> A.conj()", "A @ x -> x @ A...")
key.equivalent("Only the length is used, which is the same.", "z_x -> z_u in for...")


# The figures in the explanation.
typical_b = np.median(abs(dt.line_coefficients(dt.potsdam.network(), 100)[1]))
assert round(typical_b, -1) == 90 and 0.06 < typical_b * np.sqrt(2) * 5e-4 < 0.07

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


# %%
def smooth(readings, R, Q):
    """Return (estimates, variances), two real arrays as long as `readings`."""
    # BEGIN SOLUTION
    # The rows for the readings: every frame's voltage is an unknown.
    identity = np.eye(len(readings))
    present = ~np.isnan(readings)
    read = identity[present]
    # The rows for the steps: each says that v[k + 1] - v[k] is 0, give or take w.
    steps = np.diff(identity, axis=0)
    # The covariance: equation (18).
    P = np.linalg.inv(read.T @ read / R + steps.T @ steps / Q)
    # The estimates: equation (17), to which the steps' zeros add nothing.
    estimates = P @ read.T @ readings[present] / R
    return estimates, np.diag(P)
    # END SOLUTION


# %%
check("smooth")

# %% [markdown]
# Once your answer passes, the next cell runs it on the sensor at bus 3, with ten readings lost. The last
# estimate from a recording that stops at frame $k$ is what a filter would say at that frame, so the same
# function gives us the filter too.

# %%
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

# %% [markdown] tags=["hidden"]
# **Why.** Let the voltage of every frame be an unknown. Each reading gives a row with the variance $R$, and
# each step gives the pseudo-measurement $0 = v_{k+1} - v_k - w_k$ with the variance $Q$. The WLS formulas
# (17) and (18) then give the estimates and their covariance. The estimate for the last frame equals the
# Kalman filter's, so the filter is this regression, solved one frame at a time. In all other frames the
# smoother has readings from both sides. It therefore does not lag, although it starts to move *before* a
# jump. It crosses a gap on a straight line, and its variance is largest in the middle of the gap. The
# filter's variance is largest at the end.


# %% tags=["hidden"]
@answer_key(smooth)
def key(rng):
    R, Q, count = rng.uniform(4e-4, 1e-3) ** 2, rng.uniform(1e-4, 3e-4) ** 2, rng.integers(8, 13)
    readings = 1 + np.cumsum(rng.normal(0, Q**0.5, count)) + rng.normal(0, R**0.5, count)
    readings[rng.choice(np.arange(1, count), 2, replace=False)] = np.nan
    return readings, R, Q


def forward(readings, R, Q):
    values, variances = [readings[0]], [R]
    for z in readings[1:]:
        P = variances[-1] + Q
        K = 0 if np.isnan(z) else P / (P + R)
        values.append(values[-1] + K * (np.nan_to_num(z) - values[-1]))
        variances.append((1 - K) * P)
    return np.array(values), np.array(variances)


@key.mistake("That is the filter. Only its last estimate has seen all the readings.")
def _(*given):
    return forward(*given)


@key.mistake(
    "Your estimates are right. Your second array contains sigmas, but the question asks for variances."
)
def _(*given):
    values, variances = smooth(*given)
    return values, np.sqrt(variances)


@key.mistake("A lost reading has pulled your estimates toward zero. Should it have a row at all?")
def _(readings, R, Q):
    return smooth(np.nan_to_num(readings), R, Q)


@key.mistake("Your two variances are swapped. Which rows are readings, and which are steps?")
def _(readings, R, Q):
    return smooth(readings, Q, R)


@key.mistake("You square R and Q. They are variances already.")
def _(readings, R, Q):
    return smooth(readings, R**2, Q**2)


@key.alternative
def _(readings, R, Q):
    """The backward pass of Rauch, Tung and Striebel."""
    values, variances = forward(readings, R, Q)
    for k in reversed(range(len(values) - 1)):
        share = variances[k] / (variances[k] + Q)
        values[k] += share * (values[k + 1] - values[k])
        variances[k] += share**2 * (variances[k + 1] - variances[k] - Q)
    return values, variances


walk = key.inputs(trials)
assert np.allclose(smooth(*walk), key.alternatives[0](*walk), rtol=1e-9, atol=0)

# The reason in the explanation: readings from both sides remove the lag, and move the worst variance.
jump, gap = np.repeat([0.0, 1.0], 20), np.r_[np.zeros(9), np.full(5, np.nan), np.zeros(9)]
assert np.isclose(smooth(jump, 1, 0.1)[0].mean(), 0.5) and forward(jump, 1, 0.1)[0].mean() < 0.45
assert np.argmax(smooth(gap, 1, 1)[1]) == 11 and np.argmax(forward(gap, 1, 1)[1]) == 13


key.include(lambda readings, R, Q: np.isnan(readings[-1]))
key.include(lambda readings, R, Q: (np.isnan(readings[1:]) & np.isnan(readings[:-1])).any())
key.edge(lambda rng, usual: (1 + 1e-3 * rng.normal(size=3), *usual[1:]))  # none is lost


@key.mistake("You filled the lost frames, and then trusted them like readings. They bring no information.")
def _(readings, R, Q):
    frames, present = np.arange(len(readings)), ~np.isnan(readings)
    return smooth(np.interp(frames, frames[present], readings[present]), R, Q)


@key.mistake("Your estimates are right. Invert the whole information matrix first, then take the diagonal.")
def _(readings, R, Q):
    steps = np.r_[1, np.full(len(readings) - 2, 2), 1]
    return smooth(readings, R, Q)[0], 1 / (~np.isnan(readings) / R + steps / Q)


@key.mistake("Your estimates are right, but the variances are the filter's. Later readings lower them too.")
def _(*given):
    return smooth(*given)[0], forward(*given)[1]


key.equivalent("The change is below the tolerance.", "read.T @ read / R -> read.T @ read //...")


@key.mistake(
    "You left the lost frames out, so their neighbours are only one step apart. A lost frame has a voltage "
    "too."
)
def _(readings, R, Q):
    frames, present = np.arange(len(readings)), ~np.isnan(readings)
    return tuple(np.interp(frames, frames[present], part) for part in smooth(readings[present], R, Q))


@key.mistake("You combine a forward and a backward filter, and both have used the frame's own reading.")
def _(readings, R, Q):
    n, present = len(readings), ~np.isnan(readings)
    estimates, variances = smooth(readings, R, Q)
    information = 1 / variances + present / R
    return (estimates / variances + np.nan_to_num(readings) / R) / information, np.ones(n) / information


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


# %%
def true_covariance(model):
    """Return a complex array of shape (lines, lines)."""
    # BEGIN SOLUTION
    C, AB = model.C, np.hstack([model.A, model.B])
    # The gain K of Algorithm 1: from the covariance that (14) claims.
    step_1 = dt.regress(*dt.batch_regression(model))
    claimed = AB @ step_1.covariance @ AB.conj().T + model.Q
    K = claimed @ C.T @ np.linalg.inv(C @ claimed @ C.T + model.R_x)
    # The four noises: stack them, and let a matrix pick each out of the stack.
    noises = block_diag(model.R_x, model.R_u, model.R_x, model.Q)
    starts = np.cumsum([len(C), len(model.D), len(C)])
    e_old, e_u, e_new, w = np.split(np.eye(len(noises)), starts)
    # The noise of the batch: like each error below, a matrix times the stack.
    of_batch = np.vstack([e_old, e_u, C @ w + e_new])
    # The error of the prediction: the true currents received w, and it did not.
    of_prediction = AB @ step_1.gain @ of_batch - w
    # The error after the update.
    of_estimate = of_prediction + K @ (e_new - C @ of_prediction)
    # The covariance of that error.
    return of_estimate @ noises @ of_estimate.conj().T
    # END SOLUTION


# %%
check("true_covariance")

# %% [markdown]
# Once your answer passes, the next cell asks when the claim is furthest from the truth, in the lesson's area 2.

# %%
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

# %% [markdown] tags=["hidden"]
# **Why.** The batch's noise is $e = [e_{x,k-1};\ e_{u,k-1};\ Cw + e_{x,k}]$. The prediction's error is
# $\varepsilon = [A\;\;B]\,Ge - w$, since the true currents contain $w$ and the prediction does not. The final
# error is $(I - KC)\,\varepsilon + Ke_{x,k}$. Both $e_{x,k}$ and $w$ reach it by two paths, so the two
# matrices of each must be added *before* we form the covariance. Equations (14) and (16) form the covariances
# first, as if the two paths were independent. With our sensors the voltages say almost nothing about the
# currents, so the prediction repeats the reading, and the claimed variance is about half the actual one. With
# nearly perfect voltage sensors the prediction no longer depends on $z_{x,k}$, and the claim becomes correct.
# A large $Q$ also helps, because step 3 then almost ignores the prediction.


# %% tags=["hidden"]
@answer_key(true_covariance, atol=0)
def key(rng):
    return (draw_model(rng, rng.permutation(["1", "2", "3"])[:2]),)


def roads(model):
    """The matrices by which the batch's noise, w and the new reading's noise reach the error; and (16)."""
    C, AB, fit = model.C, np.hstack([model.A, model.B]), dt.regress(*dt.batch_regression(model))
    predicted = AB @ fit.covariance @ AB.conj().T + model.Q
    P = np.linalg.inv(np.linalg.inv(predicted) + C.T @ np.linalg.inv(model.R_x) @ C)
    K = P @ C.T @ np.linalg.inv(model.R_x)
    kept = np.eye(len(P)) - K @ C
    return kept @ AB @ fit.gain, -kept, K, P


def added_up(model, direct_w):
    """The covariance, if w reaches the error outside the batch by direct_w times the right matrix."""
    batch, w, K, _ = roads(model)
    old, new = np.hsplit(batch, [len(model.C) + len(model.D)])
    total = np.hstack([old, new + K, new @ model.C + direct_w * w])
    return total @ block_diag(model.R_x, model.R_u, model.R_x, model.Q) @ total.conj().T


@key.mistake(
    "That is the covariance (16) that Algorithm 1 claims. You treat the prediction's error and the new "
    "reading's as independent."
)
def _(model):
    return roads(model)[3]


@key.mistake("The factor of two is only a rough figure. Follow the four noises through the three steps.")
def _(model):
    return 2 * roads(model)[3]


@key.mistake("You follow w into the readings. But the error is measured from x_k: does w reach that too?")
def _(model):
    return added_up(model, 0)


@key.mistake(
    "Check the signs on the two paths of w. If the estimate followed w perfectly, what error would be left?"
)
def _(model):
    return added_up(model, -1)


@key.mistake("You follow the new reading along both its paths, but you count w as two separate noises.")
def _(model):
    w = roads(model)[1]
    return added_up(model, 0) + w @ model.Q @ w.conj().T


@key.alternative
def _(model):
    return added_up(model, 1)


# The package's Algorithm 1, on data drawn from (9). With 10,000 frames an entry is good to about 1%.
two_buses = dt.Sensors(triangle.line_names, ["1", "3"], 5e-4, 1e-4)
ideal = dt.simulate_model(triangle, np.ones((10_000, 3)), rate_hz=250, process_sigma=5e-4, seed=0)
estimated = dt.estimate(triangle, dt.measure(ideal, two_buses, seed=1), "dsie", process_sigma=5e-4)
exact = true_covariance(dt.state_space(triangle, two_buses, 250, process_sigma=5e-4))
assert abs(np.cov((estimated.currents - ideal.currents)[1:].T) / 2 - exact).max() < 0.04 * abs(exact).max()

# The reasons in the explanation: the claim becomes correct with fine voltage sensors, or with a large Q.
for of_voltages, of_model, ratio in ((5e-2, 1e-5, 2), (1e-8, 1e-4, 1), (5e-2, 2e-2, 1)):
    varied = dt.Sensors(["1-2", "2-3"], triangle.buses, 5e-4, of_voltages)
    tree = dt.state_space(triangle.subnetwork(["1-2", "2-3"]), varied, 100, process_sigma=of_model)
    assert np.isclose(np.trace(true_covariance(tree)) / np.trace(roads(tree)[3]), ratio, rtol=0.1)


@key.edge
def _(rng, usual):
    """Sensors in another order than the lines, so that C is not the identity."""
    sensors = dt.Sensors(["2-3", "3-1", "1-2"], ["3", "1"], rng.uniform(3e-4, 1e-3, 3), 2e-4)
    return (dt.state_space(draw_triangle(rng), sensors, 250, process_sigma=4e-4),)


key.equivalent("For matrices these are the same.", "np.hstack -> np.column_stack...")


key.equivalent(
    "The two current noises have the same covariance.", "e_old, e_u, e_new, w -> (e_new, e_u, e_old, w)"
)
key.equivalent(
    "The first two are stacked again at once.",
    "[len(C), len(model.D), len(C)] -> [len(model.D), len(C), len(C)]",
)


@key.mistake("You follow the sensors' noises, but the model's noise w is missing altogether.")
def _(model):
    batch, _, K, _ = roads(model)
    old, new = np.hsplit(batch, [len(model.C) + len(model.D)])
    total = np.hstack([old, new + K])
    return total @ block_diag(model.R_x, model.R_u, model.R_x) @ total.conj().T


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
# **Model answer.** $P$ is computed from $Q$ and $R$ without a single reading, so it only repeats what the
# operator assumed. A smaller $Q$ also means a smaller gain, which smooths away real changes as well as noise.
# The operator should test the innovation $z - v^-$ instead. It is the reading's error minus the prediction's,
# and those are independent, so in a consistent filter the *normalised innovation squared*
# $(z - v^-)^2/(P^- + R)$ has the mean 1. With too small a $Q$ the estimate lags. The mean then lies above 1,
# and the innovations keep the same sign for many frames after each change.
#
# **Rubric.**
# - 1 point: $P$ and the smoothness both follow from the chosen $Q$, whatever the voltage really does.
# - 1 point: a test on the innovations, with what an honest filter gives: the variance $P^- + R$, or no relation
#   between one innovation and the next.
# - 1 point: too small a $Q$ gives innovations that are larger than claimed, or long runs of one sign.
