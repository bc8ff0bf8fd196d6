# %% [markdown]
# # 04. Two frames, one regression
#
# We have a model that links one frame to the next. But we never see the true currents and voltages, only
# noisy readings that contradict the model and each other. Which values should we believe, and how far?
#
# By the end of this lesson you will be able to
#
# - combine readings of unequal quality by weighted least squares, and state the error of the result;
# - stack two frames into the paper's regression (12), and solve it for states and unknown inputs together;
# - read a covariance matrix, including the entries off its diagonal.
#
# You need equation (9) from [lesson 03](03_discretization.py), and the mean and variance of a random variable
# (see the [refresher](../docs/prerequisites.md)).

# %%
import numpy as np
from scipy.linalg import block_diag

import dsie_teach as dt
from dsie_teach import display as show

truth = dt.simulate(dt.potsdam.scenario(), rate_hz=100)
network, sensors = truth.network, dt.potsdam.sensors()
recording = dt.measure(truth, sensors, seed=0)
rng = np.random.default_rng(0)

# %% [markdown]
# ## What a PMU reads
#
# A PMU reports a phasor: the true $d$ and $q$ parts, each with an error of its own. For a voltage and for a
# current,
#
# $$z_v = v + e_v,\qquad z_i = i + e_i. \tag{7, 8}$$
#
# We take the errors to be normal, with mean zero, and independent between parts, sensors and frames.
# Throughout the course **$\sigma$ is the standard deviation of one real part**, and the *variance* of a
# phasor means $\sigma^2$. Our sensors have $\sigma = 5\times10^{-4}$ pu.

# %%
sigma = 5e-4
errors = (recording.currents - truth.currents).ravel() / sigma

cloud, counts = show.beside(
    ("error of the d part / σ", "error of the q part / σ"), ("error of the d part / σ", "density")
)
cloud.plot(errors.real, errors.imag, **show.style("reading", markersize=2, label="all current readings"))
cloud.set_aspect("equal", adjustable="datalim")
grid = np.linspace(-4, 4, 200)
counts.hist(errors.real, bins=30, density=True, color="silver", label="readings")
counts.plot(grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), color="black", label="normal distribution")
show.done()
assert abs(errors.real.std() - 1) < 0.06 and abs(errors.imag.std() - 1) < 0.06
assert round(100 * np.sqrt(2) * sigma, 2) == 0.07 and round(np.sqrt(5e-4) / sigma) == 45

# %% [markdown]
# Data sheets quote the *total vector error* (TVE), the length of the error over the length of the phasor. Two
# parts of size $\sigma$ make an RMS length of $\sqrt2\,\sigma$, which is 0.07% of a 1 pu voltage.
#
# The paper cites a TVE of 0.05%, and then calls $5\times10^{-4}$ a *variance*. That would make $\sigma$ 45
# times larger. We follow the TVE, and `dt.potsdam.sensors(noise="literal")` takes the paper at its word.
# Whenever you meet a noise figure, ask which of the two it is.

# %% [markdown]
# ## Two readings of one number
#
# Two meters read one voltage. The first says $z_1 = 1.00$ with $\sigma_1 = 0.01$, and the second says
# $z_2 = 1.05$ with $\sigma_2 = 0.03$.
#
# **Predict.** Is their plain average better or worse than the first meter alone?
#
# <details><summary>Answer</summary>
#
# Worse. The average has the variance $(\sigma_1^2 + \sigma_2^2)/4$, so its $\sigma$ is 0.016. A poor reading
# should count for something, but not for half.
#
# </details>
#
# Give the second reading the share $g$, so that our estimate is $\hat v = (1-g)\,z_1 + g\,z_2$. A hat marks
# an estimate. Independent errors add their variances, each scaled by the square of its share:
#
# $$\operatorname{var}\hat v = (1-g)^2\sigma_1^2 + g^2\sigma_2^2.$$
#
# The derivative is zero when $(1-g)\,\sigma_1^2 = g\,\sigma_2^2$, that is at
# $g = \sigma_1^2/(\sigma_1^2 + \sigma_2^2)$. So the best shares are in proportion to $1/\sigma^2$, and
# putting them back in gives
#
# $$\hat v = \frac{z_1/\sigma_1^2 + z_2/\sigma_2^2}{1/\sigma_1^2 + 1/\sigma_2^2},\qquad \frac{1}{\operatorname{var}\hat v} = \frac1{\sigma_1^2} + \frac1{\sigma_2^2}.$$
#
# One over a variance is called **information**. Weigh each reading by its information, and the informations
# add.

# %%
g = np.linspace(0, 1, 101)
spread = np.sqrt((1 - g) ** 2 * 0.01**2 + g**2 * 0.03**2)

ax = show.axes("share g of the second meter", "σ of the estimate (pu)", height=2.8)
ax.plot(g, spread)
ax.plot(0.5, spread[50], "s", markersize=7, label="plain average")
ax.plot(0.1, spread[10], "o", markersize=7, label="weighted by information")
show.done()
assert np.argmin(spread) == 10 and np.isclose(spread[10] ** -2, 0.01**-2 + 0.03**-2)
assert round(spread[50], 3) == 0.016

# %% [markdown]
# The best share is 0.1, for an estimate of 1.005. The same estimate is the $v$ that makes
# $(z_1 - v)^2/\sigma_1^2 + (z_2 - v)^2/\sigma_2^2$ smallest, as you can check by differentiating. That form
# carries over to any number of readings and unknowns.

# %% [markdown]
# ## Weighted least squares
#
# Collect the unknowns in a vector $\theta$ and the readings in a vector $z$. Let each reading be a known
# combination of the unknowns, plus noise:
#
# $$z = H\theta + e.$$
#
# The noise is described by its **covariance matrix** $R$, with each reading's variance on the diagonal. Off
# the diagonal it says how two errors move together, which is zero for ours. For phasors
# $R = \tfrac12E[ee^H]$, where $E$ is the mean; the half keeps it per real part, and is why our code divides
# each $|\text{error}|^2$ by 2. (From here on $R$, $P$ and $Q$ are covariances, as in the paper, and not
# resistance and power.)
#
# *Least squares* picks the $\theta$ with the smallest sum of squared misfits. **Weighted least squares**
# (WLS) first divides each by its variance:
#
# $$J(\theta) = \sum_i \frac{|z_i - (H\theta)_i|^2}{\sigma_i^2} = (z - H\theta)^H R^{-1}(z - H\theta).$$
#
# The raised $H$ is the conjugate transpose, `.conj().T`. It stands for *Hermitian*, and has nothing to do
# with the matrix $H$. To find the minimum, write $r = z - H\theta$ and move $\theta$ by a small $\delta$:
#
# $$J(\theta + \delta) = (r - H\delta)^HR^{-1}(r - H\delta) \approx J(\theta) - \delta^HH^HR^{-1}r - r^HR^{-1}H\delta.$$
#
# We have dropped the term with two $\delta$'s. The last two terms are conjugates, so together they are twice
# the real part of the first. At the minimum that must vanish for every $\delta$, so
# $H^HR^{-1}(z - H\hat\theta) = 0$, and
#
# $$\hat\theta = G z,\qquad G = (H^HR^{-1}H)^{-1}H^HR^{-1}. \tag{17}$$
#
# How wrong is it? Since $GH = I$, the identity matrix, $\hat\theta = \theta + Ge$. The error $Ge$ has mean
# zero. And when a random vector of covariance $R$ is multiplied by a matrix $G$, the result has the
# covariance $GRG^H$, the matrix form of "variances scale by the square". Call that covariance $P$. Writing
# out $G$, all but one factor cancels:
#
# $$P = GRG^H = (H^HR^{-1}H)^{-1}. \tag{18}$$
#
# No reading appears in $P$. We know how good the estimate will be before we take any data.


# %%
def wls(H, R):
    """The gain G of equation (17) and the covariance P of equation (18)."""
    weighted = H.conj().T @ np.linalg.inv(R)
    P = np.linalg.inv(weighted @ H)
    return P @ weighted, P


G, P = wls(np.array([[1], [1]]), np.diag([0.01**2, 0.03**2]))
assert np.allclose(G @ [1.00, 1.05], 1.005) and np.allclose(P, spread[10] ** 2)

# %% [markdown]
# ## The classical estimator
#
# Give WLS one frame, with the bus voltages as the unknowns. Two matrices of zeros and ones say where the
# sensors are: $C$ picks the measured currents out of $x$, and $D$ the measured voltages out of $u$. They
# complete equation (9):
#
# $$z_{x,k} = C x_k + v_{x,k},\qquad z_{u,k} = D u_k + v_{u,k}.$$
#
# Here $v_x$ and $v_u$ are the paper's names for the sensor noises (not voltages), with the covariances $R_x$
# and $R_u$. If we trust Ohm's law, $x = \operatorname{diag}(1/Z)\,Nu$, then every reading is a combination of
# voltages, and we have our $H$. This is **static state estimation**, the baseline that the course calls
# "WLS".

# %%
C, D = dt.measurement_matrices(network, sensors)
R_x, R_u = sigma**2 * np.eye(len(C)), sigma**2 * np.eye(len(D))

H = np.vstack([C @ np.diag(1 / network.impedance) @ network.incidence(), D])
G_static, _ = wls(H, block_diag(R_x, R_u))
static = np.hstack([recording.currents, recording.voltages]) @ G_static.T  # every frame at once
assert np.allclose(static, dt.estimate(network, recording, method="wls").voltages, rtol=0, atol=1e-6)

# %% [markdown]
# ## Stacking two frames
#
# Now drop Ohm's law and use the dynamics. Currents and voltages are then separate unknowns, 26 of them, and
# one frame has only 22 readings. The voltage of bus 6, say, appears in none.
#
# But it leaves a trace in the *next* frame's currents. Substitute $x_k = Ax_{k-1} + Bu_{k-1} + w_{k-1}$ into
# the reading $z_{x,k}$:
#
# $$z_{x,k} = CA\,x_{k-1} + CB\,u_{k-1} + Cw_{k-1} + v_{x,k}. \tag{11}$$
#
# This is one more reading of the *old* unknowns. Stack it under the old frame's own readings:
#
# $$\begin{bmatrix} z_{x,k-1} \\ z_{u,k-1} \\ z_{x,k}\end{bmatrix} = \underbrace{\begin{bmatrix} C & 0 \\ 0 & D \\ CA & CB\end{bmatrix}}_{\mathcal O}\begin{bmatrix} x_{k-1} \\ u_{k-1}\end{bmatrix} + \begin{bmatrix} v_{x,k-1} \\ v_{u,k-1} \\ Cw_{k-1} + v_{x,k}\end{bmatrix}. \tag{12}$$
#
# We call the left side a **batch**. Its last block has two independent noises, the model's and the sensor's.
# If $w$ has the covariance $Q$, that block has $E_x = CQC^T + R_x$, and the batch has
# $R = \operatorname{diag}(R_x, R_u, E_x)$. Nothing here assumes anything about how the voltages change.
#
# Take the smallest case: the line 2-3, with sensors on its current and on the voltage of bus 2. The three
# rows of (12) are
#
# $$z_{i,k-1} \approx i,\qquad z_{v,k-1} \approx v_2,\qquad z_{i,k} \approx a\,i + b\,(v_2 - v_3).$$
#
# Three equations give the three unknowns. In particular $\hat v_3 = z_{v,k-1} - (z_{i,k} - a\,z_{i,k-1})/b$:
# we have found a voltage that no sensor reads, from how the current moved.

# %%
every_a, every_b = dt.line_coefficients(network, rate_hz=100)
a, b = every_a[network.line_index("2-3")], every_b[network.line_index("2-3")]
i_old, i_new = recording.currents[:2, sensors.currents.index("2-3")]
v_2 = recording.voltages[0, sensors.voltages.index("2")]

v_3 = v_2 - (i_new - a * i_old) / b
print(f"bus 3, from bus 2 and the line between: {v_3:.4f}. True: {truth.voltage('3')[0]:.4f}")
assert abs(v_3 - truth.voltage("3")[0]) < 4 * sigma

# %% [markdown]
# For the whole grid, (12) is a regression like any other, with $\mathcal O$ in the place of $H$.

# %%
A, B = dt.discretize(network, rate_hz=100)
process_sigma = 1e-4  # from lesson 03
Q = process_sigma**2 * np.eye(13)

O = np.vstack([block_diag(C, D), np.hstack([C @ A, C @ B])])
R = block_diag(R_x, R_u, C @ Q @ C.T + R_x)
G, P = wls(O, R)

batches = np.hstack([recording.currents[:-1], recording.voltages[:-1], recording.currents[1:]])
x_hat, u_hat = np.hsplit(batches @ G.T, [13])

result = dt.estimate(network, recording, method="dsie", process_sigma=1e-4)
assert O.shape == (35, 26) and np.allclose(u_hat, result.voltages[:-1], rtol=0, atol=1e-6)
assert np.allclose(P, dt.joint_covariance(network, sensors), rtol=0, atol=1e-12)

rows = {"$z_{x,k-1}$": 13, "$z_{u,k-1}$": 9, "$z_{x,k}$": 13}
ax = show.axes("unknowns", "readings", height=4)
show.matrix(ax, O, rows, {"currents $x_{k-1}$": 13, "voltages $u_{k-1}$": 13}, "size of the entry", log=True)
show.done()

# %% [markdown]
# There are 35 readings for 26 unknowns. The diagonal $CA$ is small, since little of a current survives a
# step. You can recognise the incidence matrix in $CB$, whose entries are large because the impedances are
# small.
#
# Is the covariance (18) telling the truth? Here is the error at bus 6, which has no sensor, with the band of
# two standard deviations that $P$ predicts. About 95% of the errors should lie inside.

# %%
six = network.bus_index("6")
claimed = np.sqrt(np.diag(P).real[13:])
error = u_hat - truth.voltages[:-1]

ax = show.axes("time (s)", "error at bus 6, d part (pu)")
ax.plot(truth.t[:-1], error[:, six].real, **show.style("dsie", marker=".", label="estimate − truth"))
show.band(ax, truth.t[:-1], np.zeros(100), claimed[six], "dsie")
show.done()

inside = np.mean(abs(np.stack([error.real, error.imag])) < 2 * claimed)
print(f"{inside:.0%} of all voltage errors are inside. Claimed σ / sensor σ: {claimed.mean() / sigma:.3f}")
assert round(np.median(abs(every_b)), -1) == 90
assert 0.92 < inside < 0.98 and np.allclose(claimed, sigma / 3, rtol=0.01)

# %% [markdown]
# Every bus is known to a third of a sensor's $\sigma$, and the reason is worth finding. The currents fix the
# drops almost perfectly. So each of the nine voltage sensors, wherever it stands, is in effect a reading of
# every bus, and nine equal readings divide $\sigma$ by $\sqrt9$.
#
# The large model errors of lesson 03 hardly show in any one voltage. An error in a current is divided by $b$,
# about 90 on a typical line, on its way into a voltage.

# %% [markdown]
# ## The rest of the covariance
#
# $P$ has four blocks: $P_x$ for the currents, $P_u$ for the voltages, and the *cross terms* $P_{xu}$ and
# $P_{ux}$ between them. Dividing each entry by the two standard deviations concerned gives a **correlation**,
# whose size runs from 0 (unrelated errors) to 1 (one error fixes the other).

# %%
deviations = np.sqrt(np.diag(P).real)
correlation = P / np.outer(deviations, deviations)

left, right = show.beside(("", ""), ("error at bus 2, d part / σ", "error at bus 6, d part / σ"), height=3.6)
blocks = {"currents": 13, "voltages": 13}
show.matrix(left, np.where(abs(correlation) > 1e-6, correlation, 0), blocks, blocks, "correlation", log=True)
pair = [network.bus_index("2"), six]
right.plot(*(error[:, pair].real.T / sigma), ".", label="frames")
show.ellipse(right, P[13:, 13:][np.ix_(pair, pair)].real / sigma**2, color="black", label="2σ, from P")
show.done()

# %%
# What the next paragraph says, checked.
strays = np.argsort(abs(error[:, pair[0]] - error[:, six]))[-8:]
assert all(
    min(abs(event.time_s - truth.t[k]) for event in dt.potsdam.scenario().events) < 0.01 for k in strays
)
assert abs(correlation[13:, 13:]).min() > 0.99 and abs(correlation[:13, 13:]).max() < 0.01

# %% [markdown]
# $P$ says that the voltage errors are correlated above 0.99, and between load changes they are: all thirteen
# estimates are too high together, or too low together. The few points that stray from the thin ellipse are
# the frames in which a load changed, where the hold is wrong. At this frame rate the cross terms are below
# 0.01, because so little of the old current survives a step. (Blank cells in the left panel are below
# $10^{-6}$.)
#
# **Predict.** Suppose that you keep only the diagonal of $P$, as an error bar for each bus, and use those to
# find the error of the drop $\hat v_3 - \hat v_4$. How far off will you be?
#
# <details><summary>Answer</summary>
#
# By a factor of hundreds. The two errors are almost the same number, and cancel in the difference. Error bars
# alone cannot know that.
#
# </details>

# %%
f = np.zeros(26)
f[13 + network.bus_index("3")], f[13 + network.bus_index("4")] = 1, -1  # the drop is f @ theta

with_all, diagonal_only = np.sqrt((f @ P @ f).real), np.sqrt(f**2 @ np.diag(P).real)
print(f"σ of the drop: {with_all:.1e} pu from the whole of P, {diagonal_only:.1e} pu from its diagonal")
actual = np.sqrt(np.mean(abs(error @ f[13:]) ** 2) / 2)
print(f"the actual error, load changes included: {actual:.1e} pu")
assert diagonal_only > 1000 * with_all and 100 < diagonal_only / actual < 1000

# %% [markdown]
# The actual error is a few times what $P$ claims, because of the load changes, and still hundreds of times
# less than the error bars suggest. The next lesson predicts currents from exactly such drops, so it must
# carry the whole matrix.

# %% [markdown]
# ## Lab: what each sensor buys
#
# The bars show the errors that we really make over the recording, and the dots what $P$ claims. The noise is
# drawn once and only rescaled.
#
# 1. Go from one voltage sensor to four, then to nine. By what factor does the error fall?
# 2. Make the current sensors ten times worse. Do the voltages suffer? How much worse must they get before it
#    matters which buses have a voltage sensor?
# 3. Make the estimator believe that the voltage sensors are ten times better than they are. Which changes
#    more, its error or its claim?
#
#
# <details><summary>What you should find</summary>
#
# (1) To a half, then a third. (2) Hardly. It matters once a current's error times a line's impedance rivals
# the voltage noise, at about 0.05 pu. (3) Its claim. A wrong $R$ often does little harm to the estimate, but
# always spoils the error bars.
#
# </details>


# %%
def actual_and_claimed(count=9, current_sigma=sigma, belief=1):
    """Each bus's voltage error, in units of the sensors' sigma."""
    buses = sensors.voltages[:count]
    read = dt.measure(truth, dt.Sensors(sensors.currents, sensors.voltages, current_sigma, sigma), seed=0)
    believed = dt.Sensors(sensors.currents, buses, current_sigma, belief * sigma)
    fit = dt.estimate(network, dt.Recording(read.t, read.currents, read.voltages[:, :count], believed))
    actual = np.sqrt(np.nanmean(abs(fit.voltages - truth.voltages) ** 2, axis=0) / 2)
    return actual / sigma, fit.voltage_sigma[0] / sigma


def draw(ax, **setting):
    actual, claimed = actual_and_claimed(**setting)
    names = [f"{bus}*" if bus in sensors.voltages[: setting["count"]] else bus for bus in network.buses]
    ax.bar(names, actual, color="silver", label="actual error")
    ax.plot(names, claimed, **show.style("dsie", marker="o", linestyle="none", label="claimed"))
    ax.set(xlabel="bus (* has a voltage sensor)", ylabel="voltage error / sensor σ")
    return f"Mean error {actual.mean():.2f} σ, claimed {claimed.mean():.2f} σ."


show.lab(
    draw,
    widths=[1],
    count=show.slider("voltage sensors", range(1, 10), 9),
    current_sigma=show.slider("current σ (pu)", show.decades(5e-4, 0.5), 5e-4),
    belief=show.slider("assumed / true voltage σ", show.decades(0.1, 10), 1),
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab's answers, checked.
assert np.allclose([actual_and_claimed(count)[1].mean() for count in (1, 4, 9)], [1, 1 / 2, 1 / 3], rtol=0.01)
assert actual_and_claimed(current_sigma=5e-3)[1].mean() < 0.37
assert np.ptp(actual_and_claimed(current_sigma=0.05)[1]) > 0.5
assert np.allclose(np.mean(actual_and_claimed(belief=0.1), axis=1), [1 / 3, 1 / 30], rtol=0.15)

# %% [markdown]
# ## Recap
#
# - WLS weighs each reading by its information. Equation (17) gives the estimate and (18) its covariance.
# - The next frame's currents are a reading of this frame's voltages. Stacking them gives (12), which needs no
#   model of the voltages.
# - Currents fix the drops, and voltage sensors fix the common level. So the errors of different buses are
#   almost the same, and only the whole of $P$ says so.
#
# Do the [exercises](../exercises/04_batch_regression.py). We have estimated frame $k-1$;
# [lesson 05](05_kalman_filter.py) brings the currents up to date, and completes Algorithm 1.
