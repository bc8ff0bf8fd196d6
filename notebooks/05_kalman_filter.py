# %% [markdown]
# # 05. The Kalman filter and Algorithm 1
#
# The regression of lesson 04 tells us about the frame *before* the newest one, and then forgets everything.
# Can we get the present currents as well? And would remembering the past make the estimates better?
#
# By the end of this lesson you will be able to
#
# - derive the Kalman filter, first for one number and then for vectors;
# - say when a filter that forecasts the voltages beats WLS, and when it loses;
# - write the paper's Algorithm 1, test whether its error bars are honest, and repair them.
#
# You need WLS and the regression (12) from [lesson 04](04_batch_regression.py). This is the longest lesson;
# the heading *Algorithm 1* is a good place for a break.

# %%
import numpy as np
from scipy.linalg import block_diag

import dsie_teach as dt
from dsie_teach import display as show

truth = dt.simulate(dt.potsdam.scenario(), rate_hz=100)
network, sensors = truth.network, dt.potsdam.sensors()
recording = dt.measure(truth, sensors, seed=0)
sigma = 5e-4

# %% [markdown]
# ## A prediction is one more reading
#
# Take one sensor, on the voltage of bus 3. Before its next reading $z$ arrives we already have an opinion:
# the voltage is probably near where it was. Call that prediction $v^-$, and its variance $P^-$. The reading
# has the variance $R$.
#
# We know how to combine two opinions: weigh each by its information. Lesson 04 gave the second the share
# $g = \sigma_1^2/(\sigma_1^2 + \sigma_2^2)$. Here that share is called the **Kalman gain** $K$, and the mean
# $(1-K)\,v^- + Kz$ is written as a correction:
#
# $$K = \frac{P^-}{P^- + R},\qquad \hat v = v^- + K\,(z - v^-),\qquad P = (1 - K)\,P^-.$$
#
# The last is "informations add": $1/P = 1/P^- + 1/R$ gives $P = P^-R/(P^- + R)$, and $R/(P^- + R)$ is
# $1 - K$. This is the **update**. The surprise $z - v^-$ is called the **innovation**. For example, a
# prediction of 1.000 with the variance $R/3$ and a reading of 1.004 give $K = 1/4$ and $\hat v = 1.001$.
#
# To **predict** the next frame we need a model. The simplest says that the voltage takes a random step $w$ of
# variance $Q$ in each frame:
#
# $$v_{k+1} = v_k + w_k. \tag{37}$$
#
# Then the best prediction is the last estimate, and the step adds to its variance: $v^- = \hat v$ and
# $P^- = P + Q$. Predict, update, repeat. That is the whole Kalman filter.


# %%
def track(readings, R, Q):
    estimate, P = readings[0], R
    estimates = [estimate]
    for z in readings[1:]:
        P = P + Q  # predict
        K = P / (P + R)
        estimate, P = estimate + K * (z - estimate), (1 - K) * P  # update
        estimates.append(estimate)
    return np.array(estimates), K


# %% [markdown]
# **Predict.** We must choose $Q$. What goes wrong if it is very small? If it is very large?
#
# <details><summary>Answer</summary>
#
# A small $Q$ says that the voltage hardly moves, so $K$ is small: the filter averages many readings, and is
# late for every real change. A large $Q$ makes $K$ nearly 1, and the filter just repeats the sensor.
#
# </details>

# %%
readings = recording.voltages[:, sensors.voltages.index("3")].real

ax = show.axes("time (s)", "bus 3 voltage, d part (pu)")
ax.plot(truth.t, readings, **show.style("reading"))
ax.plot(truth.t, truth.voltage("3").real, **show.style("truth"))
for step_sigma, dashes in ((5e-5, "--"), (5e-4, "-")):
    estimates, K = track(readings, sigma**2, step_sigma**2)
    ax.plot(truth.t, estimates, dashes, label=f"√Q = {step_sigma:g}, K settles at {K:.2f}")
show.done()
assert np.isclose(K, (np.sqrt(5) - 1) / 2)  # the exact limit when Q = R

# %% [markdown]
# ## The same with vectors
#
# Now let the prediction be a vector $\theta^-$ with the covariance $P^-$, and let the readings be
# $z = H\theta + e$. Treat the prediction as a reading of $\theta$ itself, stack it on $z$, and apply (17) and
# (18):
#
# $$\begin{bmatrix}\theta^- \\ z\end{bmatrix} = \begin{bmatrix} I \\ H\end{bmatrix}\theta + \text{noise}\quad\Longrightarrow\quad P^{-1} = (P^-)^{-1} + H^HR^{-1}H,\qquad \hat\theta = P\left[(P^-)^{-1}\theta^- + H^HR^{-1}z\right].$$
#
# In the second formula, replace $(P^-)^{-1}$ by $P^{-1} - H^HR^{-1}H$ from the first. It becomes a
# correction, $\hat\theta = \theta^- + K(z - H\theta^-)$, with $K = PH^HR^{-1}$.
#
# That $K$ needs $P$, which we do not have yet. So multiply the first formula by $P$ on the left and $P^-$ on
# the right, to get $P^- = P + KHP^-$. Multiply this by $H^H$ on the right and use $PH^H = KR$, to get
# $P^-H^H = K(R + HP^-H^H)$. These two results are the update:
#
# $$K = P^-H^H\left(HP^-H^H + R\right)^{-1},\qquad \hat\theta = \theta^- + K(z - H\theta^-),\qquad P = (I - KH)\,P^-.$$
#
# Set $H = 1$ and you have the scalar version back.


# %%
def update(prediction, P, z, H, R):
    K = P @ H.conj().T @ np.linalg.inv(H @ P @ H.conj().T + R)
    return prediction + K @ (z - H @ prediction), (np.eye(len(P)) - K @ H) @ P


# %% [markdown]
# With the bus voltages as $\theta$, the static $H$ of lesson 04, and the random steps (37), this is
# **tracking state estimation** (TSE), the paper's second baseline. As the paper does, we work in one part of
# the grid, *area 2*: the lines 2-3, 3-4 and 2-13, with a sensor on each line and on each of the four buses.

# %%
area = network.subnetwork(["2-3", "3-4", "2-13"])
local = recording.only("2-3", "3-4", "2-13", "2", "3", "4", "13")
H, R = dt.static_matrix(area, local.sensors), sigma**2 * np.eye(7)

first = dt.regress(H, R)  # the package's WLS, for the first frame
u, P = first.gain @ local.readings[0], first.covariance
tracked = [u]
for z in local.readings[1:]:
    u, P = update(u, P + (1e-4) ** 2 * np.eye(4), z, H, R)
    tracked.append(u)

tse = dt.estimate(area, local, method="tse", process_sigma=1e-4)
assert np.allclose(tracked, tse.voltages, rtol=0, atol=1e-7)

# %% [markdown]
# A forecast can be cleverer than "no change". With a transition factor $F_k$ and a trend $g_k$ it reads
#
# $$v_{k+1} = F_k v_k + g_k + w_k. \tag{38}$$
#
# Holt's method, `method="forecast"`, gets both from running averages of the voltage's level and slope. It
# cannot foresee a switch either.

# %% [markdown]
# ## Algorithm 1
#
# The paper's idea is to predict only what physics can predict: the currents. For each new frame $k$:
#
# **Step 1.** Solve the regression (12) for $\hat x_{k-1}$ and $\hat u_{k-1}$, with their joint covariance
# $P_{k-1}$.
#
# **Step 2.** Predict the present currents by (9). The subscript $k|k-1$ is the paper's way to mark a
# prediction. It is the matrix $[A\;\;B]$ times the stacked estimate, so its covariance follows from the rule
# $GPG^H$, with $Q$ added for the model's error. This $Q$ is the currents' process noise of lesson 03, not the
# voltage step of (37).
#
# $$\hat x_{k|k-1} = A\hat x_{k-1} + B\hat u_{k-1}, \tag{13}$$
#
# $$P_{x,k|k-1} = \begin{bmatrix} A & B\end{bmatrix} P_{k-1}\begin{bmatrix} A & B\end{bmatrix}^H + Q. \tag{14}$$
#
# **Step 3.** Update with the present current readings. This is our `update`, with $C$ for $H$ and $R_x$ for
# $R$:
#
# $$\hat x_k = \hat x_{k|k-1} + K_k\left(z_{x,k} - C\hat x_{k|k-1}\right), \tag{15}$$
#
# $$P_{x,k} = (I - K_kC)\,P_{x,k|k-1}. \tag{16}$$

# %%
model = dt.state_space(area, local.sensors, rate_hz=100, process_sigma=1e-4)
step_1 = dt.regress(*dt.batch_regression(model))  # O and R of equation (12)
AB = np.hstack([model.A, model.B])

currents, voltages = [], []
for k in range(1, len(local.t)):
    batch = np.concatenate([local.currents[k - 1], local.voltages[k - 1], local.currents[k]])
    theta = step_1.gain @ batch  # (17)
    predicted = AB @ theta  # (13)
    P_predicted = AB @ step_1.covariance @ AB.conj().T + model.Q  # (14)
    x, P_x = update(predicted, P_predicted, local.currents[k], model.C, model.R_x)  # (15), (16)
    currents.append(x)
    voltages.append(theta[3:])

dsie = dt.estimate(area, local, method="dsie", process_sigma=1e-4)
assert np.allclose(currents, dsie.currents[1:], rtol=0, atol=1e-9)
assert np.allclose(voltages, dsie.voltages[:-1], rtol=0, atol=1e-9)
assert np.allclose(np.sqrt(np.diag(P_x).real), dsie.current_sigma[-1])

# %% [markdown]
# Frame $k$ yields the currents of frame $k$ and the voltages of frame $k-1$. The package files each under the
# time that it describes, so the last row of `dsie.voltages` is NaN, "not a number".

# %% [markdown]
# ## The paper's comparison
#
# Here is our version of the paper's Fig. 7, with its value of $Q$ for both filters. The curves of Algorithm 1
# and WLS coincide.

# %%
wls = dt.estimate(area, local, method="wls")
results = {"dsie": dsie, "wls": wls, "tse": tse}

top, bottom = show.stacked("time (s)", "bus 3, d part (pu)", "bus 3, q part (pu)")
for ax, part in ((top, np.real), (bottom, np.imag)):
    ax.plot(truth.t, part(truth.voltage("3")), **show.style("truth"))
    for name, result in results.items():
        ax.plot(result.t, part(result.voltage("3")), **show.style(name, linewidth=1.2))
show.done()

# %% [markdown]
# To score them, the paper uses the **mean squared error** over the $m$ buses (its Fig. 8):
#
# $$\text{MSE}_k = \frac1m\,(\hat u_k - u_k)^H(\hat u_k - u_k). \tag{36}$$
#
# Only a simulation can compute that. An operator can compute how badly the readings fit the model, in units
# of their own noise (its Fig. 9). For WLS and Algorithm 1 this *distance* is the square root of the smallest
# cost $J$; for TSE it is the size of the innovation. Lesson 10 is devoted to it.

# %%
top, bottom = show.stacked("time (s)", "MSE (pu²)", "distance")
for name, result in results.items():
    top.semilogy(result.t, dt.mse(result, truth), **show.style(name))
    bottom.plot(result.t, result.distance, **show.style(name, label=None))
show.done()


def score(result):
    return dt.mse(result, truth)[:-1].mean() / dt.mse(wls, truth)[:-1].mean()


print(f"MSE relative to WLS: Algorithm 1 {score(dsie):.2f}, TSE {score(tse):.1f}")
assert 0.95 < score(dsie) < 1.1 and 15 < score(tse) < 25

# %% [markdown]
# As the paper reports, Algorithm 1 and WLS are equally accurate, and TSE lags after each load change. Here
# its MSE is nearly 20 times theirs.
#
# But was that fair? $Q$ is the error of a *current* in (9) and the step of a *voltage* in (37). There is no
# reason to give both the same value. A baseline deserves its best setting, so let us sweep it.

# %%
steps = [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2]
sweep = {
    name: [score(dt.estimate(area, local, method=name, process_sigma=step)) for step in steps]
    for name in ("dsie", "tse", "forecast")
}

ax = show.axes("process noise √Q (pu)", "MSE relative to WLS")
for name, scores in sweep.items():
    ax.loglog(steps, scores, **show.style(name, marker="o"))
ax.annotate(f"TSE: {min(sweep['tse']):.2f}", (1e-3, min(sweep["tse"])), (0, 12), textcoords="offset points")
show.done()
assert 0.85 < min(sweep["tse"]) < 0.95 and np.argmin(sweep["tse"]) == 4 and 80 < max(sweep["tse"]) < 120
assert max(sweep["forecast"]) < 10 and min(sweep["forecast"]) > min(sweep["tse"])
assert np.ptp(sweep["dsie"]) < 0.05

# %% [markdown]
# Tuned, TSE is about 10% *better* than the other two. Badly tuned, it is a hundred times worse. Holt's trend
# softens the penalty, and gains no more at its best. The real merit of Algorithm 1 is the flat line: it makes
# no forecast of the voltages, so there is little to get wrong.

# %% [markdown]
# ## Is the covariance honest?
#
# An estimator makes two statements: a value, and how far to trust it. To test the second, divide each squared
# error by the variance claimed for it. A complex error has two parts, so $|\text{error}|^2/2\sigma^2$ should
# average 1. Above 1, the estimator is overconfident.
#
# We want to test the algebra and not the hold, so for once we draw the data from equation (9) itself.
#
# **Predict.** In step 3 we combined a prediction with a reading, by a formula that assumes their errors to be
# independent. Are they?
#
# <details><summary>Answer</summary>
#
# No. Look at the batch in step 1: $z_{x,k}$ is already in it. The prediction was built from the very reading
# that then "confirms" it.
#
# </details>

# %%
# Repeat the voltages 40 times, for 4,000 frames, and make the currents from (9).
long_voltages = np.tile([truth.voltage(bus) for bus in area.buses], 40).T
ideal = dt.simulate_model(area, long_voltages, rate_hz=100, process_sigma=1e-4, seed=1)
ideal_recording = dt.measure(ideal, local.sensors, seed=1)


def honesty(errors, claimed_sigma):
    return np.nanmean(abs(errors) ** 2 / (2 * claimed_sigma**2))


checked = dt.estimate(area, ideal_recording, method="dsie")
of_voltages = honesty(checked.voltages - ideal.voltages, checked.voltage_sigma)
of_currents = honesty(checked.currents - ideal.currents, checked.current_sigma)
print(f"actual / claimed variance: voltages {of_voltages:.2f}, currents {of_currents:.2f}")
assert abs(of_voltages - 1) < 0.05 and 1.85 < of_currents < 2.05

# %% [markdown]
# The voltages pass. The currents have nearly twice the variance that (16) claims. To see why, take one line
# whose far voltage is unmeasured. The regression can fit $z_{x,k}$ perfectly by moving that voltage, so the
# "prediction" simply equals the reading, with a variance close to $R_x$. Step 3 then averages the reading
# with itself, and announces $R_x/2$.

# %% [markdown]
# ## The repair: use each reading once
#
# Make $x_k$ an unknown of the regression too, so that no second step is needed. And in the place of the old
# reading $z_{x,k-1}$, use last frame's *estimate* $\hat x_{k-1}$ with its covariance, which holds all that
# the past has to say:
#
# $$\begin{bmatrix}\hat x_{k-1} \\ z_{u,k-1} \\ 0 \\ z_{x,k}\end{bmatrix} = \begin{bmatrix} I & 0 & 0\\ 0 & D & 0\\ -A & -B & I\\ 0 & 0 & C\end{bmatrix}\begin{bmatrix} x_{k-1} \\ u_{k-1} \\ x_k\end{bmatrix} + \text{noise with the covariance }\operatorname{diag}(P_{x,k-1},\,R_u,\,Q,\,R_x).$$
#
# The third row is equation (9) with everything moved to one side, $0 = -Ax_{k-1} - Bu_{k-1} + x_k - w$: a
# reading of zero, whose noise is $w$. Each reading now appears in exactly one batch. We call this the
# **recursive** filter.

# %%
I, zeros = np.eye(3), np.zeros  # area 2 has 3 currents and 4 voltages
rows = np.block(
    [
        [I, zeros((3, 4)), zeros((3, 3))],
        [zeros((4, 3)), model.D, zeros((4, 3))],
        [-model.A, -model.B, I],
        [zeros((3, 3)), zeros((3, 4)), model.C],
    ]
)

x, P_x = local.currents[0], model.R_x
for k in range(1, len(local.t)):
    fit = dt.regress(rows, block_diag(P_x, model.R_u, model.Q, model.R_x))
    theta = fit.gain @ np.concatenate([x, local.voltages[k - 1], np.zeros(3), local.currents[k]])
    x, P_x = theta[-3:], fit.covariance[-3:, -3:]
assert np.allclose(x, dt.estimate(area, local, method="recursive").currents[-1], rtol=0, atol=1e-9)

repaired = dt.estimate(area, ideal_recording, method="recursive")
grid = np.linspace(-5, 5, 200)
panels = show.beside(*[("current error / claimed σ", "density")] * 2, height=3)
for ax, name, result in zip(panels, ("dsie", "recursive"), (checked, repaired), strict=True):
    scaled = ((result.currents - ideal.currents) / result.current_sigma).real.ravel()
    ax.hist(scaled, bins=grid[::4], density=True, alpha=0.6, **show.style(name, linestyle="-"))
    ax.plot(grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), color="black", label="an honest claim")
show.done()

assert abs(honesty(repaired.currents - ideal.currents, repaired.current_sigma) - 1) < 0.03
assert np.isclose(
    np.std(repaired.currents - ideal.currents), np.std(checked.currents - ideal.currents), rtol=0.01
)
assert np.isclose(np.std(repaired.currents - ideal.currents) / np.sqrt(2), sigma, rtol=0.02)

# %% [markdown]
# The errors are the same size as before, to within 1%. What has changed is that the filter now tells the
# truth about them.
#
# That also answers our opening question. At 100 Hz the past is worth almost nothing, since only 4.7% of a
# current survives a step: both filters' currents are just as good as the raw readings. Memory pays when a
# sensor is missing, as the next lesson shows.
#
# The recursive filter has room for more. If some bus does have a trustworthy linear model (6), such as a
# stiff connection to a utility, a `dt.VoltageModel` moves that voltage from the inputs to the states. Told
# that bus 2 takes random steps of $2\times10^{-4}$ pu, the filter claims a smaller error. As with TSE, the
# claim is only as good as the model.

# %%
modelled = dt.estimate(area, local, "recursive", voltage_model=dt.VoltageModel(["2"], F=1, sigma=2e-4))
print(
    f"claimed σ at bus 2: {dsie.voltage_sigma[50, 0]:.1e} without the model, {modelled.voltage_sigma[50, 0]:.1e} with it"
)
print(f"MSE relative to WLS: {score(modelled):.2f}")
assert modelled.voltage_sigma[50, 0] < dsie.voltage_sigma[50, 0] and score(modelled) > 1

# %% [markdown]
# Here the model is wrong at every load change, and the actual error went up.

# %% [markdown]
# ## Lab: tune a filter
#
# The band is the filter's own claim. An honest filter keeps about 95% of its errors inside.
#
# 1. With tracking, find the process noise that gives the lowest MSE. Is the filter honest there?
# 2. Keep that process noise, and raise the sensor noise to 0.02, which is close to the literal reading of the
#    paper. Who wins now, and why?
# 3. Choose Algorithm 1 and move both sliders. Can you make it lose badly to WLS?
#
#
# <details><summary>What you should find</summary>
#
# (1) About $10^{-3}$, where it is nearly honest; below that the band shrinks while the errors grow. (2)
# Tracking, by a factor of about nine. The voltage's real movements are now far smaller than the noise, so
# averaging many frames costs nothing. (3) No. It never averages voltages over time, so it neither lags nor
# gains. It falls behind only with the very best sensors: by about 10% from the error of the hold, and by
# about 60% at the largest $Q$, which throws good current readings away.
#
# </details>


# %%
def run(method, process_sigma, noise):
    noisy = dt.measure(truth, dt.Sensors(sensors.currents, sensors.voltages, noise, noise), seed=0)
    noisy = noisy.only(*local.sensors.labels)  # the lesson's own noise, rescaled
    result, static = dt.estimate(area, noisy, method, process_sigma), dt.estimate(area, noisy, "wls")
    ratio = dt.mse(result, truth)[:-1].mean() / dt.mse(static, truth)[:-1].mean()
    return result, ratio, honesty(result.voltage("3") - truth.voltage("3"), result.voltage_sigma[:, 1])


def draw(left, right, method, process_sigma, noise):
    result, ratio, overconfidence = run(method, process_sigma, noise)
    left.plot(truth.t, truth.voltage("3").imag, **show.style("truth"))
    left.plot(truth.t, result.voltage("3").imag, **show.style(method))
    left.set(xlabel="time (s)", ylabel="bus 3, q part (pu)")
    error, claimed = result.voltage("3") - truth.voltage("3"), result.voltage_sigma[:, 1]
    right.plot(truth.t, 1e3 * error.imag, **show.style(method, label="error"))
    show.band(right, truth.t, 0 * claimed, 1e3 * claimed, method)
    right.set(xlabel="time (s)", ylabel="error (0.001 pu)")
    return f"MSE relative to WLS: {ratio:.2f}. Actual / claimed variance: {overconfidence:.2f}."


show.lab(
    draw,
    process_sigma=show.slider("process noise √Q (pu)", show.decades(1e-5, 1e-2), 1e-4),
    noise=show.slider("sensor σ (pu)", show.decades(1e-4, 2e-2), 5e-4),
    method=show.menu(
        "method", {"tracking": "tse", "Holt": "forecast", "Algorithm 1": "dsie", "recursive": "recursive"}
    ),
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab's answers, checked.
assert 0.8 < run("tse", 1e-3, sigma)[2] < 1.2 and round(1 / run("tse", 1e-3, 0.02)[1]) == 9
assert [round(run("dsie", step, 1e-4)[1], 1) for step in (1e-5, 1e-2)] == [1.1, 1.6]

# %% [markdown]
# ## Recap
#
# - A Kalman update is WLS with the prediction as one more reading. It is valid only if their errors are
#   independent.
# - Forecasting the voltages helps when the forecast's error is well described, and hurts when it is not.
# - Algorithm 1 is the regression (12), the prediction (13), (14) and the update (15), (16). Its voltages
#   match WLS, with little to tune.
# - It uses $z_{x,k}$ twice, so it understates the variance of its currents: by about half, while $Q$ is small
#   beside $R_x$. The recursive filter does not.
#
# Do the [exercises](../exercises/05_kalman_filter.py). So far we have had plenty of sensors.
# [Lesson 06](06_observability.py) asks how few will do.
