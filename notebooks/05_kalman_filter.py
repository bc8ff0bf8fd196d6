# %% [markdown]
# # 05. The Kalman filter and Algorithm 1
#
# The regression of lesson 04 tells us about the frame *before* the newest one, and then forgets everything.
# Can we get the present currents as well? And would remembering the past make the estimates better?
#
# By the end of this lesson you will be able to
#
# - write a **Kalman filter**, which treats a prediction as one more reading;
# - write the paper's **Algorithm 1**, which is lesson 04's regression followed by one step of that filter;
# - test whether an estimator's error bars are right, and say how to repair those of Algorithm 1.
#
# You need WLS and the two-frame regression (12) from [lesson 04](04_batch_regression.py).

# %%
import numpy as np
from scipy.linalg import block_diag

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn

rate_hz = 100
truth = dt.simulate(dt.potsdam.scenario(), rate_hz=rate_hz)
network, placed = truth.network, dt.potsdam.sensors()

sigma = 5e-4
sensors = dt.Sensors(placed.currents, placed.voltages, sigma, sigma)
recording = dt.measure(truth, sensors, seed=0)

# %% [markdown]
# ## A prediction is one more reading
#
# Watch one voltage with one meter. Before the next reading arrives we can already *predict* it: the voltage
# is probably near where it was. Say that the prediction is $v^- = 100$ V, with the variance $P^- = 3$,
# where the raised minus means "before the reading". Then the meter reads $z = 104$ V, with the variance
# $R = 1$.
#
# ![Three bell curves over a voltage axis. A wide one at 100 volts is the prediction, and a narrower one at 104 is the reading. The estimate lies between them at 103, and is narrower than both.](drawings/05_bell_curves.png)
#
# As in lesson 04, weigh each by its information. The informations are $1/3$ and 1, so the reading gets the
# weight $3/4$. The estimate is 103 V. The informations add to $4/3$, so its variance is 0.75, and its bell
# curve is the narrowest.
#
# The reading's weight is called the **Kalman gain** $K$. We can write the same sum as a correction to the
# prediction:
#
# $$K = \frac{P^-}{P^- + R},\qquad \hat v = v^- + K\,(z - v^-),\qquad P = (1 - K)\,P^-.$$
#
# This is the **update**. The difference $z - v^-$, here 4 V, is called the **innovation**, and we add $K$
# times it to the prediction.
#
# To **predict** the next frame we need a model. The simplest says that the voltage takes a random step $w$
# in each frame:
#
# $$v_{k+1} = v_k + w_k. \tag{37}$$
#
# The variance of $w$ is $Q$. A step up is as likely as a step down, so the best prediction is the last
# estimate, but we are less sure of it: $v^- = \hat v$ and $P^- = P + Q$. A Kalman filter repeats these two
# steps, predict and update.
#
# **On paper.** Go on from $\hat v = 103$ and $P = 0.75$, with $Q = 0.25$. The next reading is 101 V. Find
# $P^-$, $K$, and the new $\hat v$ and $P$.
#
# <details><summary>Answer</summary>
#
# $P^- = 1$, as good as a reading, so $K = 1/2$. The innovation is $-2$, which gives $\hat v = 102$ and
# $P = 0.5$.
#
# </details>


# %%
def track(readings, R, Q):
    """For each reading but the first: estimate, P, K, and innovation in its sigmas."""
    estimate, P = readings[0], R  # at first, one reading is all that we know
    history = []
    for z in readings[1:]:
        P = P + Q  # predict
        innovation, variance = z - estimate, P + R
        K = P / variance  # update
        estimate, P = estimate + K * innovation, (1 - K) * P
        history.append((estimate, P, K, innovation / np.sqrt(variance)))
    return np.transpose(history)


# %% [markdown]
# **Predict.** We try this on the sensor at bus 3, and must choose $Q$. What goes wrong if it is very small?
# If it is very large?
#
# <details><summary>Answer</summary>
#
# A small $Q$ says that the voltage hardly moves, so $K$ is small. The filter then averages many readings,
# and is late for every real change. A large $Q$ makes $K$ nearly 1, and the filter just repeats the sensor.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Runs `track` on the sensor at bus 3, with a small Q and with a large one.
readings = recording.voltages[:, sensors.voltages.index("3")].real
small, large = 5e-5, 5e-4  # two choices of the step's sigma, the root of Q

slow, P_slow, K_slow, innovations_slow = track(readings, sigma**2, small**2)
quick, P_quick, K_quick, innovations_quick = track(readings, sigma**2, large**2)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-scalar-filter"]
# Draws both filters, their variances and gains, and checks the text.
ax = show.axes("time (s)", "bus 3 voltage, d part (pu)")
ax.plot(truth.t, readings, **show.style("reading"))
ax.plot(truth.t, truth.voltage("3").real, **show.style("truth"))
ax.plot(truth.t[1:], slow, "--", label=f"√Q = {small:g}")
ax.plot(truth.t[1:], quick, label=f"√Q = {large:g}")
show.done()

panels = show.beside(
    ("frame", "P / R"), ("frame", "gain K"), ("frame", "innovation / its σ"), height=2.3
)
pairs = (
    (P_slow / sigma**2, P_quick / sigma**2),
    (K_slow, K_quick),
    (innovations_slow, innovations_quick),
)
for ax, (of_slow, of_quick), frames in zip(panels, pairs, (25, 25, 100), strict=True):
    ax.plot(range(1, len(slow) + 1), of_slow, "--")
    ax.plot(range(1, len(slow) + 1), of_quick, linewidth=1)
    ax.set_xlim(0, frames)
show.done()

with show.claim("The quick filter has $Q = R$, and its gain settles at 0.62."):
    assert np.isclose(K_quick[-1], (np.sqrt(5) - 1) / 2)  # the exact limit
with show.claim("are too large, and keep one sign for many frames"):
    assert np.mean(innovations_slow**2) > 2 * max(1, np.mean(innovations_quick**2))
    assert np.mean(innovations_slow[1:] * innovations_slow[:-1] > 0) > 0.7
with show.claim("The cause is its small $Q$"):
    rng = np.random.default_rng(0)  # a voltage whose steps really are that small
    walk = np.cumsum(rng.normal(0, small, 4000)) + rng.normal(0, sigma, 4000)
    fitting = track(walk, sigma**2, small**2)[3]
    assert abs(np.mean(fitting**2) - 1) < 0.1
    assert np.mean(fitting[1:] * fitting[:-1] > 0) < 0.55
with show.claim("The estimate is 103 V. … its variance is 0.75"):
    fit = dt.regress(np.ones((2, 1)), np.diag([3.0, 1.0]))
    assert np.allclose(fit.gain @ [100, 104], 103) and np.allclose(fit.covariance, 0.75)
with show.claim(r"so $K = 1/2$. … $\hat v = 102$ and $P = 0.5$"):
    fit = dt.regress(np.ones((2, 1)), np.diag([0.75 + 0.25, 1.0]))
    assert np.allclose(fit.gain, 0.5) and np.allclose(fit.gain @ [103, 101], 102)
    assert np.allclose(fit.covariance, 0.5)

# %% [markdown]
# The filter with the small $Q$ is smooth and slow, and the other is quick and noisy. The first two small
# panels show that $P$ and $K$ soon stop changing, once each update takes away as much variance as each
# prediction adds.  The quick filter has $Q = R$, and its gain settles at 0.62. Neither $P$ nor $K$ depends
# on the readings, so the slow filter claims the smaller variance even though it is lagging.
#
# How could we notice that without knowing the truth? **Test the innovations.** Each is the reading's error
# minus the prediction's, so it should have the variance $P^- + R$. It should also be independent of the one
# before. In the right panel, those of the slow filter are too large, and keep one sign for many frames. The
# cause is its small $Q$, which does not allow for the load changes.
#
# ## The same with vectors
#
# Now predict the voltages of *two* neighbouring buses, and read only the first. The prediction is a vector
# $\theta^-$, with a covariance matrix:
#
# $$\theta^- = \begin{bmatrix} 100 \\ 95\end{bmatrix},\qquad P^- = \begin{bmatrix} 3 & 2 \\ 2 & 3\end{bmatrix}.$$
#
# The meter at bus 1 again reads 104 V, with $R = 1$. So bus 1 goes just as before, up by 3 V. Should bus 2
# move, although nobody has read it?
#
# It should. The 2 off the diagonal says that the two predictions tend to be wrong in the same direction.
# Suppose that bus 2's error is $c$ times bus 1's, plus something independent. Then their covariance is $c$
# times bus 1's variance, so $2 = 3c$. For each volt of error at bus 1, we thus expect $2/3$ of a volt at
# bus 2. We have just decided that bus 1 was predicted 3 V too low. So bus 2 was probably 2 V too low, and
# we raise it to 97 V.
#
# ![The plane of the two voltages. The prediction at 100 and 95 volts has a leaning ellipse round it. The reading is an upright band round 104 volts. An arrow leads up and to the right, to the estimate at 103 and 97 volts, which has a smaller ellipse.](drawings/05_two_voltages.png)
#
# The truth is probably inside both the prediction's dashed ellipse and the reading's grey band. Where they
# overlap, $v_2$ is high as well. So each unknown has a gain of its own. Of the innovation of 4 V, bus 1
# took $3/4$ and bus 2 took $2/4$:
#
# $$K = \begin{bmatrix} 3 \\ 2\end{bmatrix}\frac{1}{3 + 1}.$$
#
# In general the readings are $z = H\theta + e$, and here $H = [1\;\;0]$. Our column $(3, 2)$ is
# $P^-H^{\mathsf H}$. The divisor is the variance of the innovation: the prediction's $HP^-H^{\mathsf H}$,
# here 3, plus the meter's $R$. That gives the update for any number of unknowns and readings. (*Going
# further* derives it from WLS.)
#
# $$K = P^-H^{\mathsf H}\left(HP^-H^{\mathsf H} + R\right)^{-1},\qquad \hat\theta = \theta^- + K(z - H\theta^-),\qquad P = (I - KH)\,P^-.$$
#
# **On paper.** Use $P = (I - KH)\,P^-$ to find the new covariance of the two buses. Did the reading make us
# surer of bus 2?
#
# <details><summary>Answer</summary>
#
# $$P = \begin{bmatrix} 0.25 & 0 \\ -0.5 & 1\end{bmatrix}\begin{bmatrix} 3 & 2 \\ 2 & 3\end{bmatrix} = \begin{bmatrix} 0.75 & 0.5 \\ 0.5 & 2\end{bmatrix}.$$
#
# Yes: its variance fell from 3 to 2. This is the solid ellipse.
#
# </details>

# %% [markdown]
# **Your turn.** Write the update: the gain, the estimate and the covariance. The identity matrix is
# `np.eye(len(P))`.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `update`, and the check of yours.
def update(prediction, P, z, H, R):
    """The estimate and its covariance, from a prediction and its covariance P."""
    K = P @ H.conj().T @ np.linalg.inv(H @ P @ H.conj().T + R)
    innovation = z - H @ prediction
    return prediction + K @ innovation, (np.eye(len(P)) - K @ H) @ P


@answer_key(update)
def update_key(rng):
    P = np.array([[3, 1, 0], [1, 3, 1], [0, 1, 2]]) * rng.uniform(1, 2)
    H = rng.normal(size=(2, 3, 2)) @ [1, 1j]
    return rng.normal(size=3), P, rng.normal(size=2), H, np.diag([1.0, 2.0])


@update_key.mistake("The innovation's variance needs the sensors' R as well.")
def _(prediction, P, z, H, R):
    return update(prediction, P, z, H, 0 * R)


@update_key.mistake("The estimate is right. Return its new covariance, (I - K H) P.")
def _(prediction, P, z, H, R):
    return update(prediction, P, z, H, R)[0], P


# %% tags=["your-turn"]
def my_update(prediction, P, z, H, R):
    """Return the estimate and its covariance. P is the prediction's covariance."""
    raise NotImplementedError  # your lines go here


your_turn(my_update, update_key)

# %% [markdown]
# ## The whole Kalman filter
#
# Only the prediction is left. A general linear model says $\theta_k = F\theta_{k-1} + w$. For example, a
# level that moves with a constant slope has $\theta = (\text{level}, \text{slope})$, and $F$ adds the slope
# to the level. We predict with $F$, so by lesson 04's rule the covariance becomes $FPF^{\mathsf H}$, and
# the model's error adds its $Q$. Here is the whole filter:
#
# | Step | Estimate | Covariance |
# |---|---|---|
# | Predict | $\theta^- = F\hat\theta$ | $P^- = FPF^{\mathsf H} + Q$ |
# | Update | $\hat\theta = \theta^- + K(z - H\theta^-)$ | $P = (I - KH)\,P^-$ |
#
# **Your turn.** Write the first row.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `predict`, and the check of yours.
def predict(estimate, P, F, Q):
    """The prediction and its covariance."""
    prediction = F @ estimate
    return prediction, F @ P @ F.conj().T + Q


@answer_key(predict)
def predict_key(rng):
    F = rng.normal(size=(2, 2, 2)) @ [1, 1j]
    return rng.normal(size=2), np.array([[3, 2], [2, 3]]), F, np.diag([0.5, 0.25])


@predict_key.mistake("The model's own error adds Q to the covariance.")
def _(estimate, P, F, Q):
    return predict(estimate, P, F, 0 * Q)


@predict_key.mistake("F is complex, so its transpose needs a conjugate: F.conj().T.")
def _(estimate, P, F, Q):
    return F @ estimate, F @ P @ F.T + Q


# %% tags=["your-turn"]
def my_predict(estimate, P, F, Q):
    """Return the prediction and its covariance."""
    raise NotImplementedError  # your lines go here


your_turn(my_predict, predict_key)

# %% [markdown]
# Let $\theta$ be all the bus voltages, let $F = I$, which predicts "no change", and let $H$ be that of
# lesson 04's static estimator. This Kalman filter is called **tracking state estimation** (TSE), and the
# paper compares its own method with it. You will tune it in the lab.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the case of two buses.
P_before = np.array([[3, 2], [2, 3]])
both, P_after = update([100, 95], P_before, z=104, H=np.array([[1, 0]]), R=1)
with show.claim(
    "we thus expect $2/3$ of a volt at bus 2. … Our column $(3, 2)$ … here 3"
):
    assert np.isclose([1, 0] @ P_before @ [-2 / 3, 1], 0)  # what is left is unrelated
    assert list(P_before @ [1, 0]) == [3, 2]
    assert [1, 0] @ P_before @ [1, 0] == 3
with show.claim("we raise it to 97 V. … its variance fell from 3 to 2"):
    assert np.allclose(both, [103, 97])
    assert np.allclose(P_after, [[0.75, 0.5], [0.5, 2]])
with show.claim("The update is WLS, rearranged"):
    fit = dt.regress([[1, 0], [0, 1], [1, 0]], block_diag(P_before, 1))
    assert np.allclose(fit.gain @ [100, 95, 104], both)
    assert np.allclose(fit.covariance, P_after)
    assert np.allclose(fit.gain[:, -1], [3 / 4, 2 / 4])

# %% [markdown]
# ## Algorithm 1
#
# "No change" is a poor prediction of a microgrid's voltages, which jump whenever a load switches. The
# paper's idea is to predict only the currents, whose physics we know. Their model is the step rule (9), so
# $Q$ is now the covariance of that rule's error. Each new frame $k$ goes through three steps.
#
# ![A flow chart of three steps. The old current and voltage readings and the newest current readings enter a regression, which gives the old voltages. Its estimates and their covariance go on to a prediction of the present currents. An update combines that with the newest current readings, and gives the present currents.](drawings/05_algorithm1.png)
#
# **Step 1. Regression.** Solve the two-frame regression (12) for the old currents $\hat x_{k-1}$ and
# voltages $\hat u_{k-1}$, with their joint covariance $P_{k-1}$. That was lesson 04.
#
# **Step 2. Predict** the present currents by the step rule. Where we wrote a raised minus, the paper writes
# $k|k-1$: "of frame $k$, from frame $k-1$".
#
# $$\hat x_{k|k-1} = A\hat x_{k-1} + B\hat u_{k-1}. \tag{13}$$
#
# This is `predict`, the lesson's version of your `my_predict`, with the wide matrix $[A\;\;B]$ for $F$. So
# the covariance is
#
# $$P_{x,k|k-1} = \begin{bmatrix} A & B\end{bmatrix} P_{k-1}\begin{bmatrix} A & B\end{bmatrix}^{\mathsf H} + Q. \tag{14}$$
#
# (The paper prints (14) without the transposes.)
#
# **Step 3. Update** with the present current readings. This is `update`, with $C$ for $H$ and $R_x$ for
# $R$:
#
# $$\hat x_k = \hat x_{k|k-1} + K_k\left(z_{x,k} - C\hat x_{k|k-1}\right), \tag{15}$$
#
# $$P_{x,k} = (I - K_kC)\,P_{x,k|k-1}. \tag{16}$$
#
# Unlike a Kalman filter, **Algorithm 1 has no memory**. Each frame starts again from raw readings, and the
# result of step 3 is not used again.
#
# Like the paper we now work in *area 2*, which has the lines 2-3, 3-4 and 2-13, with a sensor on each line
# and each bus. From here on the package does lesson 04's work. `dt.state_space` collects the model's
# matrices, and `dt.batch_regression` stacks them into $\mathcal O$ and $R$. `dt.regress` is our `wls`, with
# $G$ as `.gain` and $P$ as `.covariance`. We compare our loop with `dt.paper.algorithm1`, which is the
# algorithm as printed.

# %%
area = network.subnetwork(["2-3", "3-4", "2-13"])
local = recording.only(*area.line_names, *area.buses)  # the area's seven sensors
n, m = len(area.lines), len(area.buses)

process_sigma = 1e-4
model = dt.state_space(area, local.sensors, rate_hz, process_sigma=process_sigma)
O, R_batch = dt.batch_regression(model)  # (12)
step_1 = dt.regress(O, R_batch)
AB = np.hstack([model.A, model.B])

z_x, z_u = local.currents, local.voltages
currents, voltages = [], []
for k in range(1, len(local.t)):
    theta = step_1.gain @ np.concatenate([z_x[k - 1], z_u[k - 1], z_x[k]])  # (17)
    predicted, P_predicted = predict(theta, step_1.covariance, AB, model.Q)  # (13, 14)
    x, P_x = update(predicted, P_predicted, z_x[k], model.C, model.R_x)  # (15), (16)
    currents.append(x)
    voltages.append(theta[n:])

printed = dt.paper.algorithm1(area, local, process_sigma)
with show.claim("Our Algorithm 1 agrees with the package."):
    assert np.allclose(currents, printed.currents[1:], rtol=0, atol=1e-7)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the voltages, the error bars and the next sum.
dsie = dt.estimate(area, local, method="dsie", process_sigma=process_sigma)
with show.claim(
    "Frame $k$ yields the currents of frame $k$ and the voltages of frame $k-1$"
):
    assert np.allclose(voltages, dsie.voltages[:-1], rtol=0, atol=1e-9)
    assert np.isnan(dsie.voltages[-1]).all()
with show.claim("gives the same numbers faster"):
    assert np.allclose(currents, dsie.currents[1:], rtol=0, atol=1e-9)
    assert np.allclose(np.sqrt(np.diag(P_x).real), dsie.current_sigma[-1])
with show.claim("The prediction is 0.4. … the estimate is 0.4"):
    old = np.linalg.solve([[1, 0, 0], [0, 1, 0], [0.5, 10, -10]], [0.2, 1, 0.4])
    assert np.allclose(old, [0.2, 1, 0.97]) and np.isclose([0.5, 10, -10] @ old, 0.4)

# %% [markdown]
# Frame $k$ yields the currents of frame $k$ and the voltages of frame $k-1$. From now on we use
# `dt.estimate` with the method `"dsie"`, which gives the same numbers faster. The last row of its voltages
# is NaN, "not a number".
#
# **On paper.** In lesson 04 a line with $a = 0.5$ and $b = 10$ had the current readings 0.2 and 0.4. Step 1
# gave an old current of 0.2 and a drop of 0.03. Do steps 2 and 3 for the current.
#
# <details><summary>Answer</summary>
#
# The prediction is 0.4. That is $0.5\times0.2 + 10\times0.03$. The innovation is zero, so whatever the
# gain, the estimate is 0.4. We shall soon see why such a perfect prediction is a bad sign.
#
# </details>

# %% [markdown]
# ## Is the covariance honest?
#
# An estimator gives us a value, and also claims a variance $\sigma^2$ for its error. A complex error has
# two parts, so $|\text{error}|^2/(2\sigma^2)$ should average 1. If it does, we call the error bars *honest*
# (books say that the filter is *consistent*). Above 1, the estimator is overconfident.
#
# We want to test the algorithm without the error of lesson 03's hold. So this time we make the data with
# the step rule (9) itself, for some 4,000 frames.
#
# **Predict.** Step 3 combines a prediction with a reading, by a formula that assumes their errors to be
# independent. Are they? Follow the grey arrows in the flow chart.
#
# <details><summary>Answer</summary>
#
# No. The reading $z_{x,k}$ enters step 1 as well as step 3. The prediction was built from the very reading
# that then "confirms" it.
#
# </details>


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Makes those data, runs the test of honesty, and checks the next paragraphs.
def honesty(errors, claimed_sigma):
    """The actual variance over the claimed one."""
    return np.nanmean(abs(errors) ** 2 / (2 * claimed_sigma**2))


repeats = 40  # of the true voltages, to get some 4,000 frames
long_voltages = np.tile([truth.voltage(bus) for bus in area.buses], repeats).T
ideal = dt.simulate_model(area, long_voltages, rate_hz, process_sigma, seed=1)  # (9)
ideal_recording = dt.measure(ideal, local.sensors, seed=1)

checked = dt.estimate(area, ideal_recording, "dsie", process_sigma)
of_voltages = honesty(checked.voltages - ideal.voltages, checked.voltage_sigma)
of_currents = honesty(checked.currents - ideal.currents, checked.current_sigma)
print(f"actual / claimed: voltages {of_voltages:.2f}, currents {of_currents:.2f}")

with show.claim(
    "The voltages pass. The currents have nearly twice the variance that the update claims."
):
    assert abs(of_voltages - 1) < 0.05 and 1.85 < of_currents < 2.05
with show.claim("the prediction is the reading over again"):
    assert abs(predicted - z_x[-1]).max() < 0.1 * sigma
with show.claim("since the voltage sensors are far too noisy"):
    fine = dt.Sensors(area.line_names, area.buses, sigma, sigma / 1e5)
    found = dt.estimate(area, dt.measure(ideal, fine, seed=1), "dsie", process_sigma)
    assert honesty(found.currents - ideal.currents, found.current_sigma) < 1.2
with show.claim("counts them as two independent readings"):
    old, new = ideal_recording.readings[:-1], ideal_recording.currents[1:]
    expected = AB @ step_1.gain @ np.hstack([old, new]).T
    second = dt.measure(ideal, local.sensors, seed=2).currents[1:]  # other sensors
    mixed, P_mixed = update(expected, P_predicted, second.T, model.C, model.R_x)
    sigmas = np.sqrt(np.diag(P_mixed).real)
    assert abs(honesty(mixed.T - ideal.currents[1:], sigmas) - 1) < 0.08
with show.claim("It claims $P = 0.5$ … the ratio is 2"):
    copied, P_copied = update([104], np.eye(1), 104, np.eye(1), 1)
    assert np.allclose(copied, 104) and np.allclose(P_copied, 0.5)

# %% [markdown]
# The voltages pass. The currents have nearly twice the variance that the update claims.
#
# The perfect prediction of 0.4, in your last sum, shows why. Step 1 chooses the drop that explains
# $z_{x,k}$, since the voltage sensors are far too noisy to say anything about so small a drop. Step 2 turns
# that drop back into a current, so the prediction is the reading over again. Step 3 then averages the
# reading with its own copy, and counts them as two independent readings.
#
# **On paper.** A reading has $R = 1$. Its copy serves as the prediction, with $P^- = 1$. What variance does
# the update claim, and what is the real one?
#
# <details><summary>Answer</summary>
#
# It claims $P = 0.5$, since $K = 1/2$. But the estimate is still that one reading, with the variance 1, so
# the ratio is 2.
#
# </details>

# %% [markdown]
# ## The repair: use each reading once
#
# Two changes put this right. First, we make the present currents $x_k$ unknowns of the regression too, so
# that no update is needed afterwards. Second, in place of the old reading $z_{x,k-1}$ we use the last
# frame's *estimate* $\hat x_{k-1}$, which with its covariance sums up all the earlier readings.
#
# ![Two regressions in a row, one for each frame. Each takes the old voltage readings and the newest current readings, and hands its estimate of the currents and their covariance on to the next. No reading enters twice.](drawings/05_recursive.png)
#
# We call this the **recursive** filter. Its unknowns are $x_{k-1}$, $u_{k-1}$ and $x_k$, and its readings
# are $\hat x_{k-1}$, $z_{u,k-1}$ and $z_{x,k}$. The step rule ties them together as a *pseudo-measurement*:
# an imagined sensor that reads $x_k - Ax_{k-1} - Bu_{k-1}$, always shows 0, and has the noise $w$. *Going
# further* writes that regression out. Here we give the package's method `"recursive"` the same test of
# honesty.

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-honesty"]
# Repeats the test of honesty for both filters, draws it, and checks the text.
repaired = dt.estimate(area, ideal_recording, "recursive", process_sigma)
grid = np.linspace(-5, 5, 200)
panels = show.beside(*[("current error / claimed σ", "density")] * 2, height=3)
for ax, name, result in zip(
    panels, ("dsie", "recursive"), (checked, repaired), strict=True
):
    scaled = ((result.currents - ideal.currents) / result.current_sigma).real.ravel()
    ax.hist(
        scaled,
        bins=grid[::4],
        density=True,
        alpha=0.6,
        **show.style(name, linestyle="-"),
    )
    ax.plot(
        grid,
        np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi),
        color="black",
        label="an honest claim",
    )
show.done()

misses = repaired.currents - ideal.currents
with show.claim("The errors of the recursive filter do match the bell curve."):
    assert abs(honesty(misses, repaired.current_sigma) - 1) < 0.03
with show.claim("The errors themselves are the same size as before, to within 1%"):
    assert np.isclose(
        np.std(misses), np.std(checked.currents - ideal.currents), rtol=0.01
    )
with show.claim("both filters' currents are no better than the raw readings"):
    assert np.isclose(np.std(misses) / np.sqrt(2), sigma, rtol=0.02)

# %% [markdown]
# The figure divides each error by the $\sigma$ claimed for it. The errors of Algorithm 1 are wider than the
# bell curve that it claims. The errors of the recursive filter do match the bell curve. The errors
# themselves are the same size as before, to within 1%, and only the error bars have changed.
#
# So is the past worth remembering? In area 2 it is not: both filters' currents are no better than the raw
# readings. Each new current reading is needed to find a new, unknown drop, so nothing is left to reduce its
# noise. In [lesson 14](14_whole_recording.py) we shall get more from the past, with a better model of the
# voltages.
#
# ## Lab: tune a filter
#
# We score each method by the **mean squared error** (MSE) of its voltages, `dt.mse`, divided by that of
# static WLS. A score below 1 beats WLS. The lab starts at the paper's $Q$, where Algorithm 1 is as accurate
# as WLS and tracking is far worse.
#
# The slider *process noise* sets $\sqrt Q$: that of the voltages for tracking, and that of the currents for
# Algorithm 1. The band is the filter's own claim. An honest filter keeps about 95% of its errors inside.
# The axes change only with the sensor noise.
#
# 1. With tracking, find the process noise that gives the lowest MSE. Is the filter honest there?
# 2. Choose Algorithm 1 and move both sliders. Can you make it much worse than WLS?


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
def run(method, process_sigma, noise):
    noisy = dt.measure(
        truth, dt.Sensors(sensors.currents, sensors.voltages, noise, noise), seed=0
    )
    noisy = noisy.only(*local.sensors.labels)  # the lesson's own noise, rescaled
    result = dt.estimate(area, noisy, method, process_sigma)
    static = dt.estimate(area, noisy, "wls")
    ratio = dt.mse(result, truth)[:-1].mean() / dt.mse(static, truth)[:-1].mean()
    error = result.voltage("3") - truth.voltage("3")
    claimed = result.voltage_sigma[:, area.bus_index("3")]
    return result, ratio, honesty(error, claimed)


def draw(left, right, method, process_sigma, noise):
    result, ratio, overconfidence = run(method, process_sigma, noise)
    true, estimated = truth.voltage("3").imag, result.voltage("3").imag
    room = max(6.5e-3, 2 * noise)
    left.plot(truth.t, true, **show.style("truth"))
    left.plot(truth.t, estimated, **show.style(method))
    left.set(
        xlabel="time (s)",
        ylabel="bus 3, q part (pu)",
        ylim=(true.min() - room, true.max() + room),
    )
    claimed = result.voltage_sigma[:, area.bus_index("3")]
    right.plot(truth.t, 1e3 * (estimated - true), **show.style(method, label="error"))
    show.band(right, truth.t, 0 * claimed, 1e3 * claimed, method)
    right.set(
        xlabel="time (s)", ylabel="error (0.001 pu)", ylim=(-1e3 * room, 1e3 * room)
    )
    for ax in (left, right):
        ax.set_xlim(truth.t[0], truth.t[-1])
    return f"MSE relative to WLS: {ratio:.2f}. Actual / claimed variance: {overconfidence:.2f}."


methods = {
    "tracking": "tse",
    "Algorithm 1": "dsie",
    "recursive": "recursive",
    "Holt (Going further)": "forecast",
}
show.lab(
    draw,
    process_sigma=show.slider("process noise √Q (pu)", show.decades(1e-5, 1e-2), 1e-4),
    noise=show.slider("sensor σ (pu)", show.decades(1e-4, 2e-2), 5e-4),
    method=show.menu("method", methods),
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. About $10^{-3}$, where it beats WLS a little and is nearly honest. Below that the band shrinks while
#    the errors grow.
# 2. No. It never averages voltages over time, so it cannot lag. It is less accurate than WLS only with the
#    very best sensors, and even then its MSE is less than twice that of WLS.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the lab's answers.
with show.claim("About $10^{-3}$, where it beats WLS a little and is nearly honest."):
    below, at, above = (run("tse", step, sigma) for step in (5e-4, 1e-3, 2e-3))
    assert at[1] < min(below[1], above[1], 1) and 0.7 < at[2] < 1.3
with show.claim("It never averages voltages over time, so it cannot lag."):
    late = dt.Recording(local.t[50:], z_x[50:], z_u[50:], local.sensors)  # no past
    for method, forgets in (("dsie", True), ("tse", False)):
        whole, cut = (dt.estimate(area, part, method) for part in (local, late))
        gap = abs(whole.voltages[50] - cut.voltages[0]).max()
        assert (gap < 1e-9) == forgets
with show.claim("even then its MSE is less than twice that of WLS"):
    assert all(1 < run("dsie", step, 1e-4)[1] < 2 for step in (1e-5, 1e-2))

# %% [markdown]
# ## Recap
#
# - A Kalman filter predicts and then updates. The update is WLS with the prediction as one more reading, so
#   it is valid only if their errors are independent.
# - The innovations tell whether a filter's model is right, even when we do not know the truth.
# - Algorithm 1 uses $z_{x,k}$ twice, so it claims only about half of the true variance of its currents.
#
# | Estimator | `method` | Predicts | Remembers |
# |---|---|---|---|
# | WLS | `"wls"` | nothing | nothing |
# | Tracking (TSE) | `"tse"` | voltages, as unchanged | voltages |
# | Holt (*Going further*) | `"forecast"` | voltages, along their slope | voltages and slopes |
# | Algorithm 1 | `"dsie"` | currents | nothing |
# | Recursive filter | `"recursive"` | currents | currents |
#
# Do the [exercises](../exercises/05_kalman_filter.py). [Related methods](../docs/related-methods.md) places
# Algorithm 1 among the other estimators of power systems. [Lesson 06](06_observability.py) asks how few
# sensors will do.
#
# ## Going further
#
# ### The update is WLS, rearranged
#
# Treat the prediction as a reading of $\theta$ itself, and stack it on $z$. If their errors are
# independent, the noise has the covariance $\operatorname{diag}(P^-, R)$:
#
# $$\begin{bmatrix}\theta^- \\ z\end{bmatrix} = \begin{bmatrix} I \\ H\end{bmatrix}\theta + \text{noise}.$$
#
# Equations (18) and (17) of lesson 04 give
#
# $$P^{-1} = (P^-)^{-1} + H^{\mathsf H}R^{-1}H, \tag{a}$$
#
# $$\hat\theta = P\left[(P^-)^{-1}\theta^- + H^{\mathsf H}R^{-1}z\right]. \tag{b}$$
#
# **The estimate.** By (a), $(P^-)^{-1} = P^{-1} - H^{\mathsf H}R^{-1}H$. Put that into (b), and give the
# factor of the innovation the name $K$:
#
# $$\hat\theta = \theta^- + \underbrace{PH^{\mathsf H}R^{-1}}_{K}\,(z - H\theta^-).$$
#
# **The covariance.** Multiply (a) by $P$ on the left and by $P^-$ on the right:
#
# $$P^- = P + KHP^-,\qquad\text{so}\qquad P = (I - KH)\,P^-. \tag{c}$$
#
# **The gain.** Our $K$ contains $P$, which we do not have yet. So multiply the first form of (c) by
# $H^{\mathsf H}$ on the right, and use $PH^{\mathsf H} = KR$:
#
# $$P^-H^{\mathsf H} = KR + KHP^-H^{\mathsf H} = K\left(HP^-H^{\mathsf H} + R\right).$$
#
# Multiply by the inverse of the bracket, and you have $K$.
#
# ### The tracking filter in code
#
# TSE is our `predict` with $F = I$, followed by our `update`, once for each frame. We run it in area 2.
# `dt.static_matrix` gives the $H$ of lesson 04's static estimator.

# %%
H, R = dt.static_matrix(area, local.sensors), sigma**2 * np.eye(n + m)

step_sigma = 1e-4
Q = step_sigma**2 * np.eye(m)

first = dt.regress(H, R)  # the package's WLS, to start from
u, P = first.gain @ local.readings[0], first.covariance
tracked = [u]
for z in local.readings[1:]:  # each frame's currents, and then its voltages
    u, P = predict(u, P, np.eye(m), Q)
    u, P = update(u, P, z, H, R)
    tracked.append(u)

tse = dt.estimate(area, local, method="tse", process_sigma=step_sigma)
with show.claim("Our tracking filter agrees with the package."):
    assert np.allclose(tracked, tse.voltages, rtol=0, atol=1e-7)

# %% [markdown]
# ### The paper's comparison
#
# Here are Algorithm 1, static WLS and TSE at bus 3, as in the paper's Fig. 7, with its value of $Q$ for
# both filters. To score them, the paper uses the **mean squared error** of the $m$ bus voltages:
#
# $$\text{MSE}_k = \frac1m\,(\hat u_k - u_k)^{\mathsf H}(\hat u_k - u_k). \tag{36}$$
#
# We average it over the frames, and divide by that of WLS. A score below 1 beats WLS.

# %%
wls = dt.estimate(area, local, method="wls")


def score(result):
    """The mean of (36), relative to WLS. The last frame is left out for its NaN."""
    return dt.mse(result, truth)[:-1].mean() / dt.mse(wls, truth)[:-1].mean()


print(f"MSE relative to WLS: Algorithm 1 {score(dsie):.2f}, TSE {score(tse):.1f}")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws the three estimates, and checks the text.
results = {"dsie": dsie, "wls": wls, "tse": tse}
top, bottom = show.stacked("time (s)", "bus 3, d part (pu)", "bus 3, q part (pu)")
for ax, part in ((top, np.real), (bottom, np.imag)):
    ax.plot(truth.t, part(truth.voltage("3")), **show.style("truth"))
    for name, result in results.items():
        ax.plot(result.t, part(result.voltage("3")), **show.style(name, linewidth=1.2))
show.done()

with show.claim(
    "Algorithm 1 and WLS are equally accurate … its MSE is over ten times theirs"
):
    assert 0.95 < score(dsie) < 1.1 and score(tse) > 10
with show.claim("Algorithm 1 is as accurate as WLS and tracking is far worse"):
    assert abs(score(dsie) - 1) < 0.1 and score(tse) > 10

# The same area with voltages that stand still, so that no load change is left.
still = dt.simulate_model(area, long_voltages[[0] * 101], rate_hz, seed=1)
still_recording = dt.measure(still, local.sensors, seed=1)


def score_on(true, read, method, process_sigma, **options):
    """The MSE relative to WLS, on other data."""
    found = dt.estimate(area, read, method, process_sigma, **options)
    static = dt.estimate(area, read, "wls")
    return dt.mse(found, true)[:-1].mean() / dt.mse(static, true)[:-1].mean()


with show.claim("TSE lags after each load change"):
    assert score_on(still, still_recording, "tse", step_sigma) < 0.5

# %% [markdown]
# As the paper reports, Algorithm 1 and WLS are equally accurate: their curves coincide. TSE lags after each
# load change, and its MSE is over ten times theirs. But such a lag means that $Q$ is too small, as you found
# in the lab.
#
# ### The comparison, frame by frame
#
# The upper panel is the MSE (36) in each frame, the paper's Fig. 8. Only a simulation can compute that. An
# operator can compute how badly the readings fit the model, in units of their own noise: the lower panel,
# and the paper's Fig. 9. For WLS and Algorithm 1 this *distance* is the square root of the smallest cost
# $J$. For TSE it is the size of the innovation, in its own sigmas. Lesson 10 is devoted to it.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws the MSE and the distance.
top, bottom = show.stacked("time (s)", "MSE (pu²)", "distance")
for name, result in results.items():
    top.semilogy(result.t, dt.mse(result, truth), **show.style(name))
    bottom.plot(result.t, result.distance, **show.style(name, label=None))
show.done()

# %% [markdown]
# ### Holt's forecast
#
# A prediction can be cleverer than "no change": a voltage that has been falling may go on falling. Holt's
# method keeps two running averages, the voltage's *level* $\ell$ and its *slope* $s$ per frame, and
# predicts their sum:
#
# $$\ell_k = \alpha\,\hat v_k + (1 - \alpha)\,v_k^-,\qquad s_k = \beta\,(\ell_k - \ell_{k-1}) + (1 - \beta)\,s_{k-1},\qquad v_{k+1}^- = \ell_k + s_k.$$
#
# The weights $\alpha$ and $\beta$ say how much the newest value counts, and we take 0.8 and 0.5. Suppose
# that a steady 100 V is suddenly estimated at 105 V. The level becomes 104 and the slope 2, so the next
# prediction is 106 V. That is good on a ramp, and overshoots after a single step.
#
# The prediction contains $\hat v_k$ with the factor $F = \alpha(1 + \beta)$. Call all the rest $g_k$, and
# you have the model
#
# $$v_{k+1} = F v_k + g_k + w_k. \tag{38}$$
#
# If we treat $g_k$ as exact, the prediction's variance is $F^2P + Q$. The update is unchanged.

# %%
alpha, beta = 0.8, 0.5
F = alpha * (1 + beta)

u, P = first.gain @ local.readings[0], first.covariance
level, slope = u, 0
for z in local.readings[1:]:
    prediction = level + slope
    u, P = update(prediction, F**2 * P + Q, z, H, R)  # (38)
    old_level, level = level, alpha * u + (1 - alpha) * prediction
    slope = beta * (level - old_level) + (1 - beta) * slope

with show.claim("Our Holt filter agrees with the package."):
    holt = dt.estimate(area, local, "forecast", step_sigma, alpha=alpha, beta=beta)
    assert np.allclose(u, holt.voltages[-1], rtol=0, atol=1e-7)

# %% [markdown]
# ### Every filter at its best
#
# The paper gives both filters the same $Q$. But one model's error is a current and the other's a voltage,
# so there is no reason for them to be equal. A fair comparison gives each filter its best setting. The
# figure does the lab's first question for three filters.

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-tuning"]
# Scores each filter over a range of Q, draws that, and checks the text.
steps = [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2]
sweep = {
    name: [
        score(dt.estimate(area, local, method=name, process_sigma=step))
        for step in steps
    ]
    for name in ("dsie", "tse", "forecast")
}
ax = show.axes("process noise √Q (pu)", "MSE relative to WLS")
for name, scores in sweep.items():
    ax.loglog(steps, scores, **show.style(name, marker="o"))
best = steps[np.argmin(sweep["tse"])], min(sweep["tse"])
ax.annotate(f"TSE: {best[1]:.2f}", best, (0, 12), textcoords="offset points")
show.done()

with show.claim(
    "The level becomes 104 and the slope 2, so the next prediction is 106 V."
):
    moved = alpha * 105 + (1 - alpha) * 100
    assert np.allclose([moved, beta * (moved - 100), 100 + 5 * F], [104, 2, 106])
with show.claim(
    "Well tuned, TSE is a little better than WLS. Badly tuned, it is about a hundred times worse."
):
    assert 0.7 < min(sweep["tse"]) < 1
    assert np.argmin(sweep["tse"]) == 4
    assert 60 < max(sweep["tse"]) < 150
with show.claim(
    "Holt's method suffers less from a bad $Q$, and at its best it is about as good as TSE."
):
    assert (
        max(sweep["forecast"]) < 10
        and abs(min(sweep["forecast"]) - min(sweep["tse"])) < 0.15
    )
with show.claim("The real merit of Algorithm 1 is the flat line"):
    assert np.ptp(sweep["dsie"]) < 0.05
with show.claim("tracking wins, with an MSE at least five times smaller"):
    assert run("tse", 1e-3, 0.02)[1] < 1 / 5
with show.claim("The voltage's real movements are then far smaller than the noise"):
    moves = long_voltages[:101] - long_voltages[0]
    wild = dt.simulate_model(area, long_voltages[0] + 40 * moves, rate_hz, seed=1)
    noisy = dt.measure(wild, dt.Sensors(area.line_names, area.buses, 0.02, 0.02), 1)
    assert score_on(wild, noisy, "tse", 1e-3) > 1

# %% [markdown]
# Well tuned, TSE is a little *better* than WLS. Badly tuned, it is about a hundred times worse. Holt's
# method suffers less from a bad $Q$, and at its best it is about as good as TSE. The real merit of
# Algorithm 1 is the flat line: it makes no forecast of the voltages, so there is little to get wrong.
#
# The ranking also depends on the sensors. In the lab, set the process noise to $10^{-3}$ and the sensor
# noise to 0.02. Now tracking wins, with an MSE at least five times smaller. The voltage's real movements are
# then far smaller than the noise, so averaging many frames costs little.
#
# ### The recursive filter in code
#
# The recursive filter's regression has four blocks of rows:
#
# $$\begin{bmatrix}\hat x_{k-1} \\ z_{u,k-1} \\ 0 \\ z_{x,k}\end{bmatrix} = \begin{bmatrix} I & 0 & 0\\ 0 & D & 0\\ -A & -B & I\\ 0 & 0 & C\end{bmatrix}\begin{bmatrix} x_{k-1} \\ u_{k-1} \\ x_k\end{bmatrix} + \text{noise}.$$
#
# The first block treats an estimate as a reading, and the second and fourth are the sensors. The third is
# the model, as **a reading of zero**. Move everything in the step rule to one side, and you have
# $0 = -Ax_{k-1} - Bu_{k-1} + x_k - w$. That looks just like a sensor which always shows 0. The four
# noises have the covariances $P_{x,k-1}$, $R_u$, $Q$ and $R_x$.
#
# The matrix `rows` holds these four blocks. The loop solves the regression in each frame, and hands the
# present currents on to the next.

# %%
I, zeros = np.eye(n), np.zeros  # n currents and m voltages, all of them read
rows = np.block(
    [
        [I, zeros((n, m)), zeros((n, n))],  # last frame's estimate
        [zeros((m, n)), model.D, zeros((m, n))],  # the old voltage readings
        [-model.A, -model.B, I],  # equation (9), a reading of zero
        [zeros((n, n)), zeros((n, m)), model.C],  # the new current readings
    ]
)

x, P_x = z_x[0], model.R_x
for k in range(1, len(local.t)):
    fit = dt.regress(rows, block_diag(P_x, model.R_u, model.Q, model.R_x))
    theta = fit.gain @ np.concatenate([x, z_u[k - 1], zeros(n), z_x[k]])
    x, P_x = theta[-n:], fit.covariance[-n:, -n:]  # hand on x_k and its covariance

with show.claim("Our recursive filter agrees with the package."):
    packaged = dt.estimate(area, local, "recursive", process_sigma)
    assert np.allclose(x, packaged.currents[-1], rtol=0, atol=1e-9)

# %% [markdown]
# ### Why memory does not help in area 2
#
# The recursive filter remembers every reading, and yet its currents were no better than the raw readings.
# The reason is that each new current depends on a new drop, and with no ring, only that current's own
# sensor reads the drop accurately. Even 5,000 frames a second do not change that, but voltage sensors a
# thousand times better would.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks that reason.
def current_error(rate_hz, voltage_sigma):
    """The recursive filter's, in sensor sigmas, on data that obey (9)."""
    exact = dt.simulate_model(area, long_voltages[:500], rate_hz, process_sigma, seed=1)
    pmus = dt.Sensors(area.line_names, area.buses, sigma, voltage_sigma)
    found = dt.estimate(
        area, dt.measure(exact, pmus, seed=1), "recursive", process_sigma
    )
    return np.std(found.currents - exact.currents) / np.sqrt(2) / sigma


with show.claim(
    "Even 5,000 frames a second do not change that, but voltage sensors a thousand times better would."
):
    assert current_error(5000, sigma) > 0.95
    assert current_error(rate_hz, sigma / 1000) < 0.7
with show.claim("with no ring, only that current's own sensor reads the drop"):
    with_ring = dt.estimate(network, recording, "recursive", process_sigma)
    assert with_ring.current_sigma[-1].min() < 0.9 * sigma
    assert repaired.current_sigma[-1].min() > 0.99 * sigma

# %% [markdown]
# ### When a voltage does have a model
#
# Some buses do have a trustworthy model, the paper's (6), such as a stiff connection to a utility. The
# recursive filter can take that in too, as a `dt.VoltageModel`. Here we tell it that bus 2 takes random
# steps of $2\times10^{-4}$ pu.

# %%
steady = dt.VoltageModel(["2"], F=1, sigma=2e-4)
modelled = dt.estimate(area, local, "recursive", process_sigma, voltage_model=steady)

middle, bus = len(local.t) // 2, area.bus_index("2")
before, after = dsie.voltage_sigma[middle, bus], modelled.voltage_sigma[middle, bus]
print(f"claimed σ at bus 2: {before:.1e} without the model, {after:.1e} with it")
print(f"MSE relative to WLS: {score(modelled):.2f}")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the next paragraph.
with show.claim("The filter claims a smaller error, and makes a larger one"):
    assert after < before and score(modelled) > 1
with show.claim("because this model is wrong at every load change"):
    assert score_on(still, still_recording, "recursive", 1e-4, voltage_model=steady) < 1

# %% [markdown]
# The filter claims a smaller error, and makes a larger one, because this model is wrong at every load
# change. As with TSE, the claim is only as good as the model.
#
# ## Further reading
#
# - R. Faragher, *Understanding the Basis of the Kalman Filter via a Simple and Intuitive Derivation*, IEEE
#   Signal Processing Magazine 29(5), 2012. The update once more, as a product of two bell curves.
# - S. Gillijns and B. De Moor, *Unbiased Minimum-Variance Input and State Estimation for Linear
#   Discrete-Time Systems*, Automatica 43(1), 2007. The general theory of filters whose inputs are unknown.
# - J. Zhao and others, *Power System Dynamic State Estimation: Motivations, Definitions, Methodologies, and
#   Future Work*, IEEE Transactions on Power Systems 34(4), 2019. A survey of static, tracking and dynamic
#   estimators.
