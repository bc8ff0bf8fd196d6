# %% [markdown]
# # 07. Areas that fuse their estimates
#
# So far every reading has travelled to one computer. If that computer fails, nobody has an estimate. And the
# parts of a microgrid may have different owners, who would rather not share their data. Can several
# estimators, each with a piece of the grid, do as well by exchanging a few numbers?
#
# By the end of this lesson you will be able to
#
# - cut a network into areas, and *fuse* their estimates (merge them into a better one) by the paper's
#   Algorithm 2;
# - recognise double counting, which makes an estimator overconfident;
# - work out an area's *summary*, with which the areas match a central estimator exactly.
#
# You need WLS from [lesson 04](04_batch_regression.py), Algorithm 1 from [lesson 05](05_kalman_filter.py),
# and the rule of [lesson 06](06_observability.py).

# %%
import numpy as np
from scipy.linalg import block_diag

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn

rate_hz = 100
truth = dt.simulate(dt.potsdam.scenario(), rate_hz)
network, areas = truth.network, dt.potsdam.areas()

# %% [markdown]
# ## Cutting the grid
#
# An **area** is a set of lines, together with the buses at their ends. Each line belongs to one area, so no
# current is shared. Where two areas meet they share a bus, and so a voltage.
#
# A line's next current depends only on its own present current and on the voltages at its two ends. So an
# area's rows of equation (9) involve nothing outside it. Area $i$ has a complete model of its own, for its
# currents $x_i$ and its voltages $u_i$:
#
# $$x_{i,k} = A_i\,x_{i,k-1} + B_i\,u_{i,k-1} + w_{i,k-1}. \tag{10}$$
#
# No equation is lost at the border, because the voltages were unknown inputs anyway. An area loses only the
# readings of its neighbours' sensors.
#
# We use the paper's four areas and its current sensors, which leave out two lines of area 3. Algorithm 1
# needs every line, so that area must wait for lesson 08. That leaves a chain: area 2 meets area 1 at bus 2,
# and area 1 meets area 4 at bus 11. To keep the arithmetic plain, each of the three gets exactly one
# voltage sensor.

# %%
sigma = 5e-4
sensor_bus = {"2": "3", "1": "1", "4": "9"}  # area: the bus of its voltage sensor
read_lines = dt.potsdam.sensors(placement="paper").currents

sensors = dt.Sensors(read_lines, list(sensor_bus.values()), sigma, sigma)
recording = dt.measure(truth, sensors, seed=0)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-areas"]
# Draws the areas and their sensors.
show.one_line(network, areas=areas, sensors=sensors)
show.done()

with show.claim("its current sensors, which leave out two lines of area 3"):
    assert len(areas["3"]) == 4 and len(set(areas["3"]) & set(read_lines)) == 2
with show.claim("area 2 meets area 1 at bus 2, and area 1 meets area 4 at bus 11"):
    buses = [set(network.subnetwork(areas[name]).buses) for name in "214"]
    assert (buses[0] & buses[1], buses[1] & buses[2]) == ({"2"}, {"11"})

# %% [markdown]
# ## Two readings of one voltage
#
# Bus 11 has no sensor. Area 1 reaches it by a walk from bus 1, subtracting the measured drops along the way,
# and area 4 by a walk from bus 9. Each area solves the two-frame regression (12) with its own readings,
# exactly as in lesson 04. That gives area 1 the estimate `theta_1`, with the currents first and then the
# voltages, and the covariance `P_1`. Area 4 gets `theta_4` and `P_4`.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Solves (12) in the areas 1 and 4.
def own_regression(area):
    """An area's unknowns by name, its O and R of (12), and its batches as columns."""
    part = network.subnetwork(areas[area])
    own = recording.only(*areas[area], sensor_bus[area])
    O, R = dt.batch_regression(dt.state_space(part, own.sensors, rate_hz))
    z = np.hstack([own.currents[:-1], own.voltages[:-1], own.currents[1:]]).T
    return part.line_names + part.buses, O, R, z


def local_estimate(area):
    names, O, R, z = own_regression(area)
    fit = dt.regress(O, R)
    return names, fit.gain @ z, fit.covariance  # (17) and (18)


names_1, theta_1, P_1 = local_estimate("1")
names_4, theta_4, P_4 = local_estimate("4")
in_1, in_4 = names_1.index("11"), names_4.index("11")  # where each keeps bus 11
variance_1, variance_4 = P_1[in_1, in_1].real, P_4[in_4, in_4].real

print("area 4's unknowns:", *names_4)
print(f"variance of bus 11 in area 1: {variance_1 / sigma**2:.3f} of a sensor's")
print(f"variance of bus 11 in area 4: {variance_4 / sigma**2:.3f} of a sensor's")

# %% [markdown]
# The drops are known so well that each area knows bus 11 as well as a sensor standing there would. The two
# estimates rest on different sensors, so their errors are independent. That is the two-meter problem of
# lesson 04: weigh each by its *information*, one over its variance. The informations add, and here the
# variance halves.
#
# **Predict.** When area 4 hears area 1's estimate of bus 11, it can improve its own estimate of bus 11.
# Should it also change its estimate of bus 8, which is not part of area 1?
#
# <details><summary>Answer</summary>
#
# Yes, by almost the same amount. Every voltage of area 4 was found by a walk from one sensor, and carries
# that sensor's error. So if the estimate of bus 11 was too high, that of bus 8 was too.
#
# </details>

# %% [markdown]
# ## A case of two unknowns
#
# Here is the smallest area in which that can happen. It has one **shared** bus, with the voltage $u_s$, and
# one **private** bus that no neighbour knows of, with the voltage $u_p$. To get easy numbers we count
# voltages in thousandths of a pu above 1, so that 5 means 1.005 pu. We also take the line's current sensor
# for a direct reading of the drop.
#
# ![Our area holds a private bus and a shared bus, joined by a line. A sensor reads 5 at the private bus, and the drop along the line reads 3. The neighbouring area has its own reading of the shared bus, 8. Each reading has the variance 1.](drawings/07_two_unknowns.png)
#
# **Alone,** the area finds $\hat u_p = 5$ and $\hat u_s = 5 - 3 = 2$. The first rests on one reading and has
# the variance 1. The second rests on two, and has the variance 2. For their covariance, call the two sensors'
# errors $e_1$ and $e_2$. The estimates are off by $e_1$ and $e_1 - e_2$, and the product $e_1^2 - e_1e_2$ has
# the mean $1 - 0 = 1$. So
#
# $$\hat\theta = \begin{bmatrix}5\\2\end{bmatrix},\qquad P = \begin{bmatrix}1&1\\1&2\end{bmatrix}.$$
#
# **The neighbour says** that $u_s$ is 8, with the variance 1. That is half of our variance, and so twice
# our information. It therefore gets twice our weight. The fused value is
# $(\tfrac12\cdot2 + 1\cdot8)/(\tfrac12 + 1) = 6$, with the variance $1/(\tfrac12 + 1) = 2/3$.
#
# **The private bus follows.** Our $\hat u_s$ now seems to have been 4 too low. It came from two equally
# good readings, so we assume that each reading caused half of that error. The voltage sensor was then 2 too
# low, and $\hat u_p$ becomes 7.
#
# **On paper.** Let the neighbour's 8 have the variance 2 instead. What are the fused $u_s$ and $u_p$?
#
# <details><summary>Answer</summary>
#
# The weights are equal, so $u_s = (2 + 8)/2 = 5$. That is a move of 3, of which the private bus takes half:
# $u_p = 6.5$.
#
# </details>

# %% [markdown]
# ## Algorithm 2
#
# WLS can do this reasoning for us. Treat the area's two estimates and the neighbour's message as three
# *readings* of the two voltages. The first two have correlated errors, so all of $P$ goes into their
# covariance:
#
# $$\begin{bmatrix}5\\2\\8\end{bmatrix} = \begin{bmatrix}1&0\\0&1\\0&1\end{bmatrix}\begin{bmatrix}u_p\\u_s\end{bmatrix} + \text{noise with the covariance }\begin{bmatrix}1&1&0\\1&2&0\\0&0&1\end{bmatrix}.$$

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the sums above.
S = np.array([[1, 0], [0, 1], [0, 1]])
small = dt.regress(S, block_diag([[1, 1], [1, 2]], 1))
with show.claim("each area knows bus 11 as well as a sensor standing there would"):
    assert np.allclose([variance_1, variance_4], sigma**2, rtol=0.01, atol=0)
with show.claim("The drops are known so well"):
    rough = dt.Sensors(areas["4"], ["9"], current_sigma=0.1, voltage_sigma=sigma)
    P_rough = dt.joint_covariance(network.subnetwork(areas["4"]), rough)
    assert P_rough[in_4, in_4].real > 1.5 * sigma**2
with show.claim(r"Alone, the area finds $\hat u_p = 5$ and $\hat u_s = 5 - 3 = 2$."):
    alone = dt.regress([[1, 0], [1, -1]], np.eye(2))
    assert np.allclose(alone.gain @ [5, 3], [5, 2])
    assert np.allclose(alone.covariance, [[1, 1], [1, 2]])
with show.claim(r"The fused value is … and $\hat u_p$ becomes 7."):
    assert np.allclose(small.gain @ [5, 2, 8], [7, 6])
    assert np.isclose(small.covariance[1, 1], 2 / 3)
with show.claim("$u_s = (2 + 8)/2 = 5$. … $u_p = 6.5$."):
    doubtful = dt.regress(S, block_diag([[1, 1], [1, 2]], 2))
    assert np.allclose(doubtful.gain @ [5, 2, 8], [6.5, 5])

# %% [markdown]
# The paper's fusion is this regression for an area of any size. Area $i$ has the estimates $\hat x_i$ and
# $\hat u_i$, with the covariance $P_i$. Its neighbour $j$ sends $\hat u_j$, its estimate of just the
# voltages that the two share, with the covariance $P_{uj}$. All belong to one batch, so we leave out the
# frame's index.
#
# $$\begin{bmatrix}\hat x_i \\ \hat u_i \\ \hat u_j\end{bmatrix} = \underbrace{\begin{bmatrix} I & 0 \\ 0 & I \\ 0 & T_{ij}\end{bmatrix}}_{\mathcal S}\begin{bmatrix} x_i \\ u_i\end{bmatrix} + \text{noise with the covariance }R_{ij} = \begin{bmatrix} P_i & 0 \\ 0 & P_{uj}\end{bmatrix}. \tag{19}$$
#
# The identity matrices $I$ say that each of our own estimates is a reading of itself. $T_{ij}$ has a row
# for each entry of the message, with a 1 in the column of the bus that the entry describes. In the small
# case it was $[0\;\;1]$. The zeros in $R_{ij}$ say that the two areas' errors are independent, an
# assumption to which we shall return.
#
# The solution is WLS once more, (17) and (18), with $\mathcal S$ as the matrix. The raised $f$ means fused:
#
# $$\begin{bmatrix}\hat x_i^f \\ \hat u_i^f\end{bmatrix} = P_i^f\,\mathcal S^{\mathsf H} R_{ij}^{-1}\begin{bmatrix}\hat x_i \\ \hat u_i \\ \hat u_j\end{bmatrix},\qquad P_i^f = \left(\mathcal S^{\mathsf H} R_{ij}^{-1}\mathcal S\right)^{-1}. \tag{20, 21}$$
#
# **Your turn.** Write the fusion. Stack $\mathcal S$ with `np.vstack` and $R_{ij}$ with `block_diag`, and
# give them to `dt.regress`. Its `.gain` multiplies the stacked estimates,
# `np.concatenate([theta, message])`. Here `theta` holds both $\hat x_i$ and $\hat u_i$, and `T` is the
# whole last block row, $[0\;\;T_{ij}]$. The rows above it are `np.eye(len(theta))`.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `fuse`, and the check of yours.
def fuse(theta, P, T, message, P_message):
    """Our estimate and its covariance, after a neighbour's estimate of T theta."""
    S = np.vstack([np.eye(len(P)), T])  # (19)
    fit = dt.regress(S, block_diag(P, P_message))
    return fit.gain @ np.concatenate([theta, message]), fit.covariance  # (20), (21)


@answer_key(fuse)
def fuse_key(rng):
    P, T = np.array([[1, 1], [1, 2]]), np.array([[0, 1]])
    return (
        rng.integers(1, 5, 2),
        P,
        T,
        rng.integers(6, 9, 1),
        rng.integers(1, 4, (1, 1)),
    )


@fuse_key.mistake("Use the whole of P. Its diagonal alone cannot move the private bus.")
def _(theta, P, T, message, P_message):
    return fuse(theta, np.diag(np.diag(P)), T, message, P_message)


# %% tags=["your-turn"]
def my_fuse(theta, P, T, message, P_message):
    """Return the fused estimate (20) and its covariance (21)."""
    raise NotImplementedError  # your lines go here


your_turn(my_fuse, fuse_key)

# %% [markdown]
# ![The areas 2, 1 and 4 stand in a row, each above its own sensors. Areas 2 and 1 send each other their estimates of bus 2 with a variance, and areas 1 and 4 do the same for bus 11. Nothing passes between areas 2 and 4.](drawings/07_messages.png)
#
# The readings never leave their area. Only estimates of the shared buses travel, along the four curved
# arrows. In each frame, every area takes these steps:
#
# 1. Solve the two-frame regression (12) with its own readings.
# 2. Send each neighbour its estimate of their shared voltages, with the covariance.
# 3. Test whether each message is believable, given its own estimate. (Lesson 10 builds the test.)
# 4. Fuse the believable messages with its own estimate.
# 5. Predict and update its currents from the fused values, as in Algorithm 1.
#
# Here is step 4 for area 4. In the code, `in_1` and `in_4` are the positions of bus 11 among each area's
# unknowns, and each `theta` has a column for each frame. We compare our result with `dt.paper.algorithm2`,
# which is the algorithm as printed. The tiny `false_alarm_rate` in effect switches off its test of step 3.

# %%
T = np.eye(len(P_4))[[in_4]]  # one row, which picks bus 11
fused_4, P_fused = fuse(theta_4, P_4, T, theta_1[[in_1]], P_1[in_1, in_1])

printed = dt.paper.algorithm2(network, recording, areas, false_alarm_rate=1e-12)
lines = len(areas["4"])
voltages_4 = np.transpose(fused_4[lines:])  # they come after the currents
with show.claim("Our fusion agrees with the package."):
    assert np.allclose(voltages_4, printed["4"].voltages[:-1], rtol=0, atol=1e-6)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-fused"]
# Draws bus 11 before and after fusion, and finds the variances.
t, true_11 = truth.t[:-1], truth.voltage("11")[:-1]
top, bottom = show.stacked("time (s)", "bus 11, d part (pu)", "bus 11, q part (pu)")
look = show.style("paper", linestyle="-", linewidth=1, label="fused in area 4")
for ax, take in ((top, np.real), (bottom, np.imag)):
    ax.plot(t, take(theta_1[in_1]), ".", label="area 1 alone")
    ax.plot(t, take(theta_4[in_4]), "+", color="#44AA99", label="area 4 alone")
    ax.plot(t, take(fused_4[in_4]), **look)
    ax.plot(t, take(true_11), **show.style("truth"))
show.done()


def variance(values):
    """The actual error variance at bus 11, in units of one sensor's."""
    return np.nanmean(abs(values[: len(t)] - true_11) ** 2) / (2 * sigma**2)


before, after = variance(theta_4[in_4]), variance(fused_4[in_4])
print(f"actual variance / sensor's: alone {before:.2f}, fused {after:.2f}")
with show.claim("The variance has halved, as promised."):
    assert np.isclose(P_fused[in_4, in_4].real / sigma**2, 0.5, rtol=0.01)
    assert 0.35 < variance(fused_4[in_4]) < 0.65
with show.claim("Should it also change its estimate of bus 8 … by almost the same"):
    moved = (fused_4 - theta_4)[3:].T
    assert np.allclose(moved, moved[:, :1], rtol=0.01, atol=0)
with show.claim("was found by a walk from one sensor, and carries that sensor's error"):
    unrelated, _ = fuse(theta_4, np.diag(np.diag(P_4)), T, theta_1[[in_1]], variance_1)
    assert abs(unrelated - theta_4)[names_4.index("8")].max() < 1e-3 * sigma


def with_errors(errors, fusion):
    """Area 4's bus 11, when the sensors at the buses 3, 1 and 9 have these errors."""
    true = np.transpose([truth.voltage(bus) for bus in sensors.voltages])
    read = dt.Recording(truth.t, recording.currents, true + errors, sensors)
    found = dt.estimate_distributed(network, read, areas, fusion, false_alarm_rate=None)
    return found["4"].voltage("11")[:-1]


with show.claim("rest on different sensors, so their errors are independent"):
    one_error = recording.voltages[:, [2]] - truth.voltage("9")[:, None]  # in all three
    assert np.isclose(variance(with_errors(one_error, "paper")), before, rtol=0.1)
with show.claim("its reading gets only as far as area 1"):
    for fusion, arrives in (("paper", 0), ("exact", 1 / 3)):
        shift = np.mean(with_errors([0.1, 0, 0], fusion) - true_11)
        assert abs(shift / 0.1 - arrives) < 0.01

# %% [markdown]
# This is our version of the paper's Fig. 10. The fused curve runs midway between the two areas' marks. The
# variance has halved, as promised. But there are *three* voltage sensors, and a central estimator, which sees
# every reading, would reach one third. Area 2's sensor is two steps from area 4, and in one round of messages
# its reading gets only as far as area 1.
#
# ## Counting a reading twice
#
# The obvious remedy is a second round: send the fused estimates, and fuse those. Since the drops are known,
# each voltage sensor is in effect a reading of one common level. Call the readings $z_3$, $z_1$ and $z_9$
# after their buses, and give each the variance 1.
#
# **Predict.** After ten rounds, what variance will area 4 claim? What will its variance really be?
#
# <details><summary>Answer</summary>
#
# It will claim almost zero. Really it can be no lower than 1/3, because there are only three readings,
# however often they are passed around.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-rounds"]
# Follows the weights through ten rounds, and draws the claimed and the actual variance.
hears = [[0, 1], [0, 1, 2], [1, 2]]  # for areas 2, 1 and 4: itself and its neighbours
weights = np.eye(3)  # row i: how much of each reading is in that area's estimate
information = np.ones(3)
rounds = 10

claimed, actual = [1.0], [1.0]
for _ in range(rounds):
    weighted = np.array([information[heard] @ weights[heard] for heard in hears])
    information = np.array([information[heard].sum() for heard in hears])
    weights = weighted / information[:, None]  # a mean, weighted by information
    claimed.append(1 / information[-1])  # area 4 is the last
    actual.append(np.sum(weights[-1] ** 2))

ax = show.axes("rounds of fusion", "variance in area 4", height=2.8)
ax.semilogy(actual, "o-", label="actual")
ax.semilogy(claimed, "s--", label="claimed")
ax.axhline(1 / 3, color="black", linestyle=":", label="central estimator")
show.done()

with show.claim("The first round is honest."):
    assert actual[1] == claimed[1] == 0.5
with show.claim("Really it can be no lower than 1/3"):
    assert min(actual) > 1 / 3
with show.claim("After ten rounds the claim is more than a thousand times too small."):
    assert actual[-1] > 1000 * claimed[-1]
with show.claim("The estimate itself is nearly as good as the central one"):
    assert actual[-1] < 1.05 / 3
with show.claim("It claims $1/5 = 0.2$. … $(1 + 4 + 4)/25 = 0.36$"):
    assert np.allclose([claimed[2], actual[2]], [0.2, 0.36])

# %% [markdown]
# The first round is honest. After ten rounds the claim is more than a thousand times too small. The estimate
# itself is nearly as good as the central one: it is the error bar that is false. The drawing shows which
# readings each estimate averages.
#
# ![A table of three areas and three rounds, with a coloured counter for each reading in an estimate. At the start each area holds its own. After round 1, area 1 holds all three and the end areas hold two. After round 2, area 4 holds five counters, of which two are repeats.](drawings/07_echo.png)
#
# In round 2, area 1's message already contains area 4's own reading, and area 4 counts that reading again
# as if it were new. The two areas' errors are no longer independent, so the zeros in $R_{ij}$ are false.
# This is **double counting**, the same mistake that we found in Algorithm 1.
#
# **On paper.** Read area 4's estimate after round 2 from the drawing, as a weighted mean of the three
# readings. Area 4 takes every counter for an independent reading. What variance does it claim? The actual
# variance is the sum of the squared weights, as in lesson 04. How large is that?
#
# <details><summary>Answer</summary>
#
# Its estimate is $(z_3 + 2z_1 + 2z_9)/5$, and it believes that it has five readings. It claims $1/5 = 0.2$.
# The squared weights add up to $(1 + 4 + 4)/25 = 0.36$.
#
# </details>

# %% [markdown]
# ## Exact fusion
#
# The remedy is to send what an area's *own readings* say, and never a conclusion that has others' readings
# mixed in. We need a form of WLS in which each reading's part stays separate. For any regression
# $z = H\theta + e$, equation (17) says that the estimate solves
#
# $$\underbrace{H^{\mathsf H}R^{-1}H}_{\Lambda}\;\hat\theta = \underbrace{H^{\mathsf H}R^{-1}z}_{\eta}.$$
#
# $\Lambda$ is the information matrix of lesson 04, and $\eta$ (eta) is the **information vector**. Since
# $\Lambda = P^{-1}$ and $\eta = \Lambda\hat\theta$, they say the same as an estimate and its covariance.
# But both are sums, with one term for each independent reading. Let $h_r$ be row $r$ of $H$. Then
# $h_r^{\mathsf H}h_r$ is a column times a row, which is a matrix, and
#
# $$\Lambda = \sum_r \frac{h_r^{\mathsf H}h_r}{\sigma_r^2},\qquad \eta = \sum_r \frac{h_r^{\mathsf H}z_r}{\sigma_r^2}.$$
#
# So the central estimator's $\Lambda$ and $\eta$ are just the sums of the areas'.
#
# ### The summary of the small area
#
# Go back to the case of two unknowns. The voltage sensor has the row $[1\;\;0]$ and reads 5. The drop has the
# row $[1\;\;{-1}]$ and reads 3. Each adds its term:
#
# $$\Lambda = \begin{bmatrix}1&0\\0&0\end{bmatrix} + \begin{bmatrix}1&-1\\-1&1\end{bmatrix} = \begin{bmatrix}2&-1\\-1&1\end{bmatrix},\qquad \eta = \begin{bmatrix}5\\0\end{bmatrix} + \begin{bmatrix}3\\-3\end{bmatrix} = \begin{bmatrix}8\\-3\end{bmatrix}.$$
#
# Written out, $\Lambda\theta = \eta$ is two equations:
#
# $$2u_p - u_s = 8,\qquad -u_p + u_s = -3.$$
#
# The neighbour's readings do not involve $u_p$. Its row is $[0\;\;1]$, so its term changes only the second
# equation. So the first equation is final, and we may use it now to get rid of the private voltage. It
# gives $u_p = (8 + u_s)/2$. Put that into the second, and what is left is
#
# $$\tfrac12\,u_s = 1.$$
#
# The two numbers $(\tfrac12, 1)$ are the area's **summary**: all that its readings say about the shared bus.
# They are **(information, information × estimate)**. Our variance was 2, so the information is $\tfrac12$.
# Our estimate was 2 as well, and $\tfrac12 \times 2 = 1$.
#
# The neighbour has the variance 1 and the estimate 8, so its summary is $(1, 1 \times 8)$. Add the two, and
# $\tfrac32\,u_s = 9$, so $u_s = 6$. Our first equation then gives $u_p = (8 + 6)/2 = 7$. That is what one
# computer would find from all three readings.
#
# **On paper.** A third area also touches the shared bus, and estimates it as 1, with the variance 2. What is
# its summary? What do $u_s$ and $u_p$ become?
#
# <details><summary>Answer</summary>
#
# Its information is $\tfrac12$, and that times its estimate is $\tfrac12$ too. The three summaries add up to
# $2u_s = 9.5$. So $u_s = 4.75$, and $u_p = (8 + 4.75)/2 = 6.375$.
#
# </details>

# %% [markdown]
# **Your turn.** Write that elimination, for any area with one private and one shared bus. `L` is the 2 by 2
# matrix $\Lambda$, with the private bus first. Solve the first equation for $u_p$, and put that into the
# second.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `small_summary`, and the check of yours.
def small_summary(L, eta):
    """The information of the shared bus, and that times its estimate."""
    factor = L[1, 0] / L[0, 0]
    return L[1, 1] - factor * L[0, 1], eta[1] - factor * eta[0]


@answer_key(small_summary)
def small_summary_key(rng):
    root = rng.integers(1, 5, (2, 2))
    return root @ root.T + np.eye(2), rng.integers(1, 9, 2)


@small_summary_key.mistake("The first number is right. The second changes too.")
def _(L, eta):
    return small_summary(L, eta)[0], eta[1]


# %% tags=["your-turn"]
def my_small_summary(L, eta):
    """Return the summary's two numbers."""
    raise NotImplementedError  # your lines go here


your_turn(my_small_summary, small_summary_key)

# %% [markdown]
# A larger area eliminates all its private unknowns in the same way, as *Going further* shows with matrices.
# Area 1's summary thus covers its two shared buses, 2 and 11. Each area adds up the summaries, each at its
# own buses, and solves for both. That gives the central estimate.
#
# Every area needs every summary, once. So each summary carries the name of the area that made it, and areas
# pass one another's summaries on unchanged. A copy that arrives twice, as it will when the areas form a ring,
# is recognised and ignored.
#
# ![The areas 2, 1 and 4 in a row. The end areas each send their own summary to area 1. Area 1 sends each of them its own summary and, separately, that of the far end. All three finish with the same sum of three summaries.](drawings/07_summaries.png)
#
# In the package's `dt.estimate_distributed`, this is `fusion="exact"`, and Algorithm 2 is
# `fusion="paper"`. The figure compares the two.

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-three-fusions"]
# Draws each area's variance under each kind of fusion, and counts the traffic.
exact = dt.estimate_distributed(network, recording, areas, fusion="exact")
one_round = dt.estimate_distributed(
    network, recording, areas, fusion="paper", false_alarm_rate=None
)
unfused = dt.estimate_distributed(network, recording, areas, fusion="none")
runs = {"none": unfused, "paper": one_round, "exact": exact}
heights = {
    name: [np.mean(run[area].voltage_sigma[0] ** 2) / sigma**2 for area in "214"]
    for name, run in runs.items()
}
ax = show.axes("area", "variance / sensor's", height=2.8)
for offset, name in zip((-0.25, 0, 0.25), runs, strict=True):
    look = show.style(name, linestyle="-")
    ax.bar(np.arange(3) + offset, heights[name], 0.23, **look)
ax.set_xticks(range(3), ["2", "1 (in the middle)", "4"])
show.done()

with show.claim(r"The two numbers $(\tfrac12, 1)$ are the area's summary"):
    rows = np.array([[1, 0], [1, -1]])
    assert np.allclose(rows.T @ rows, [[2, -1], [-1, 1]])
    assert np.allclose(rows.T @ [5, 3], [8, -3])
    assert np.allclose(small_summary(rows.T @ rows, rows.T @ [5, 3]), [0.5, 1])
with show.claim("That is what one computer would find from all three readings."):
    together = dt.regress([[1, 0], [1, -1], [0, 1]], np.eye(3))
    assert np.allclose(together.gain @ [5, 3, 8], [7, 6])
with show.claim("So $u_s = 4.75$, and $u_p = (8 + 4.75)/2 = 6.375$."):
    together = dt.regress([[1, 0], [1, -1], [0, 1], [0, 1]], np.diag([1, 1, 1, 2]))
    assert np.allclose(together.gain @ [5, 3, 8, 1], [6.375, 4.75])
with show.claim("One round is already the best possible for the area in the middle."):
    for name, expected in (("none", 1), ("paper", [1 / 2, 1 / 3, 1 / 2])):
        assert np.allclose(heights[name], expected, rtol=0.01)
with show.claim("With exact fusion the end areas also reach the variance 1/3"):
    assert np.allclose(heights["exact"], 1 / 3, rtol=0.01)
with show.claim("the end areas also reach the variance 1/3"):
    assert abs(variance(exact["4"].voltage("11")) - 1 / 3) < 0.1  # the actual one too
with show.claim("for six messages a frame in place of four"):
    assert [run.traffic.messages / len(t) for run in (exact, one_round)] == [6, 4]
show.Table(
    ["fusion", "messages a frame", "bytes a frame"],
    [
        [name, run.traffic.messages // len(t), run.traffic.bytes // len(t)]
        for name, run in runs.items()
    ],
)

# %% [markdown]
# One round is already the best possible for the area in the middle. With exact fusion the end areas also
# reach the variance 1/3, for six messages a frame in place of four.

# %% [markdown]
# ## Lab: noisy neighbours and bad links
#
# We watch area 4's error at bus 11. The band is the error that area 4 claims, two sigmas either way. An area
# that hears nothing in a frame carries on with what it has. Press *Reset* between questions.
#
# 1. Make area 1's sensor ten times noisier. Does its message harm area 4? Try each kind of fusion.
# 2. Lose half of the messages. What does the band do, and is it still honest?
# 3. If you have time, cut the link between areas 1 and 2 at 1.25 s. Under which fusion does area 4 notice?


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
def area_4(
    fusion="exact", sigma_2=sigma, sigma_1=sigma, sigma_4=sigma, loss=0, cut=None
):
    noises = [sigma_2, sigma_1, sigma_4]
    pmus = dt.Sensors(sensors.currents, sensors.voltages, sigma, noises)
    cuts = [dt.Cut(*cut.split(" and "), start_s=1.25)] if cut else []
    results = dt.estimate_distributed(
        network,
        dt.measure(truth, pmus, seed=0),
        areas,
        fusion,
        channel=dt.Channel(loss=loss, cuts=cuts),
        false_alarm_rate=None,
    )
    own = results["4"]
    claimed = own.voltage_sigma[:, own.buses.index("11")]
    return own.voltage("11"), claimed, results.traffic


def draw(ax, **setting):
    values, claimed, traffic = area_4(**setting)
    look = show.style(setting["fusion"], linestyle="-", label="error")
    ax.plot(truth.t, 1e3 * (values - truth.voltage("11")).real, **look)
    show.band(ax, truth.t, 0 * claimed, 1e3 * claimed, setting["fusion"])
    widest = 3e3 * np.nanmax(claimed)
    limit = 2 if widest < 2 else 8 if widest < 8 else 32  # still, unless it must grow
    ax.set(xlabel="time (s)", ylabel="error at bus 11, d part (0.001 pu)")
    ax.set_ylim(-limit, limit)
    return (
        f"Variance, in units of {sigma:g}²: actual {variance(values):.2f}, "
        f"claimed {np.nanmean(claimed**2) / sigma**2:.2f}.\n"
        f"{traffic.lost} of {traffic.messages} messages lost."
        + (f" The axis is {limit // 2} times as wide as usual." if limit > 2 else "")
    )


show.lab(
    draw,
    widths=[1],
    sigma_1=show.slider("area 1's voltage σ", show.decades(1e-4, 1e-2), sigma),
    sigma_2=show.slider("area 2's voltage σ", show.decades(1e-4, 1e-2), sigma),
    sigma_4=show.slider("area 4's voltage σ", show.decades(1e-4, 1e-2), sigma),
    loss=show.slider("fraction of messages lost", np.linspace(0, 1, 11), 0),
    fusion=show.menu("fusion", ["exact", "paper", "none"]),
    cut=show.menu(
        "link cut at 1.25 s",
        {"none": "", "areas 1 and 2": "1 and 2", "areas 1 and 4": "1 and 4"},
    ),
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. No: a poor estimate gets a small weight. The paper's fusion then gains almost nothing, while exact fusion
#    still gets area 2's good reading through area 1's lines, and halves the variance.
# 2. It jumps from frame to frame, according to what arrived, and stays honest.
# 3. Only under exact fusion, where the variance rises from 1/3 to 1/2. Under the paper's, area 2's reading
#    never reached it anyway.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the lab's answers.
kinds, late = ("paper", "exact"), np.searchsorted(truth.t, 1.549)
with show.claim("The paper's fusion then gains almost nothing … halves the variance."):
    found = [area_4(kind, sigma_1=10 * sigma)[1][late] for kind in kinds]
    assert np.allclose(np.square(found) / sigma**2, [1, 1 / 2], rtol=0.02)
with show.claim("a poor estimate gets a small weight"):
    poor = true_11 + 10 * (theta_1[in_1] - true_11)
    weighed, trusted = (
        variance(fuse(theta_4, P_4, T, [poor], times * variance_1)[0][in_4])
        for times in (100, 1)
    )
    assert weighed < 1.1 * before and trusted > 10 * before
with show.claim("exact fusion still gets area 2's good reading"):
    both_poor = area_4(sigma_1=10 * sigma, sigma_2=10 * sigma)[1][late]
    assert both_poor > 0.98 * sigma
with show.claim("It jumps from frame to frame … and stays honest."):
    values, sigmas, _ = area_4(loss=0.5)
    assert np.nanmax(sigmas) > 1.5 * np.nanmin(sigmas)
    assert np.isclose(variance(values), np.nanmean(sigmas**2) / sigma**2, rtol=0.3)
with show.claim("Only under exact fusion, where the variance rises from 1/3 to 1/2."):
    found = [area_4(kind, cut="1 and 2")[1][late] for kind in kinds]
    assert np.allclose(np.square(found) / sigma**2, [1 / 2, 1 / 2], rtol=0.02)

# %% [markdown]
# ## Recap
#
# - Areas share voltages and no currents, so each has a complete model (10).
# - Algorithm 2 fuses a neighbour's estimate as one more reading, (19) to (21). One round is honest, but a
#   reading reaches only the next area.
# - Fusing fused estimates counts readings again, and the claimed variance becomes far too small.
# - An area's summary is its own information, with the private unknowns eliminated. Adding up the summaries,
#   once each, gives the central estimate.
#
# The package can also run each area in a process of its own; see the
# [estimators' reference](../docs/estimators.md). Do the [exercises](../exercises/07_distributed_fusion.py),
# and then return to area 3 in [lesson 08](08_unobservable_areas.py).
#
# ## Going further

# %% [markdown]
# ### The summary of any area
#
# Split the unknowns into the private ones $\theta_p$, which include all the currents, and the shared
# voltages $\theta_s$. Cut $\Lambda$ into four blocks to match: $\Lambda_{ps}$, say, has the private rows
# and the shared columns. The two equations become
#
# $$\Lambda_{pp}\,\theta_p + \Lambda_{ps}\,\theta_s = \eta_p,\qquad \Lambda_{sp}\,\theta_p + \Lambda_{ss}\,\theta_s = \eta_s.$$
#
# The first gives $\theta_p = \Lambda_{pp}^{-1}(\eta_p - \Lambda_{ps}\theta_s)$. Put that into the second:
#
# $$\underbrace{\left(\Lambda_{ss} - \Lambda_{sp}\Lambda_{pp}^{-1}\Lambda_{ps}\right)}_{\text{the summary's matrix}}\theta_s = \underbrace{\eta_s - \Lambda_{sp}\Lambda_{pp}^{-1}\eta_p}_{\text{its vector}}.$$
#
# This matrix is called a *Schur complement*. Power engineers use the same step to eliminate buses from a
# network, and call it *Kron reduction*.
#
# **Your turn.** Write the summary. In the code, `L_ps` stands for $\Lambda_{ps}$, and so on.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `eliminate`, and the check of yours.
def eliminate(L_pp, L_ps, L_sp, L_ss, eta_p, eta_s):
    """The summary's matrix and vector."""
    factor = L_sp @ np.linalg.inv(L_pp)
    return L_ss - factor @ L_ps, eta_s - factor @ eta_p


@answer_key(eliminate)
def eliminate_key(rng):
    root = rng.integers(-2, 3, (4, 4))
    L, eta = root @ root.T + np.eye(4), rng.integers(1, 9, 4)
    return L[:2, :2], L[:2, 2:], L[2:, :2], L[2:, 2:], eta[:2], eta[2:]


@eliminate_key.mistake("The matrix is right. The vector needs the same subtraction.")
def _(L_pp, L_ps, L_sp, L_ss, eta_p, eta_s):
    return eliminate(L_pp, L_ps, L_sp, L_ss, 0 * eta_p, eta_s)


# %% tags=["your-turn"]
def my_eliminate(L_pp, L_ps, L_sp, L_ss, eta_p, eta_s):
    """Return the summary's matrix and its vector."""
    raise NotImplementedError  # your lines go here


your_turn(my_eliminate, eliminate_key)

# %% [markdown]
# ### The summaries on the grid
#
# A real area keeps its shared voltages somewhere among its other unknowns. So we first need a function that
# cuts $\Lambda$ and $\eta$ into their blocks, and hands those to `eliminate`. We try it on the small area.


# %%
def summarise(Lambda, eta, s):
    """What Lambda and eta say about the unknowns at the positions s."""
    p = [k for k in range(len(Lambda)) if k not in s]  # all the others are private
    rows_p, rows_s = Lambda[p], Lambda[s]
    blocks = rows_p[:, p], rows_p[:, s], rows_s[:, p], rows_s[:, s]
    return eliminate(*blocks, eta[p], eta[s])


shared = [["u_p", "u_s"].index("u_s")]  # the position of the shared voltage
print(*summarise(np.array([[2, -1], [-1, 1]]), np.array([8, -3]), shared))

# %% [markdown]
# On the grid two buses are shared, 2 and 11. Area 1 touches both, so its summary is a 2 by 2 matrix and a
# vector. Area 2's is about bus 2 alone, and adds to the first entry. Area 4's adds to the last. In the code,
# `own_regression` gives the names of an area's unknowns, its $\mathcal O$ and $R$, and its batches of readings.


# %%
def summary(area, shared):
    names, O, R, z = own_regression(area)
    weighted = O.conj().T @ np.linalg.inv(R)
    return summarise(weighted @ O, weighted @ z, [names.index(bus) for bus in shared])


Lambda_2, eta_2 = summary("2", ["2"])
Lambda_1, eta_1 = summary("1", ["2", "11"])
Lambda_4, eta_4 = summary("4", ["11"])

Lambda = Lambda_1 + block_diag(Lambda_2, Lambda_4)
eta = eta_1 + np.vstack([eta_2, eta_4])
bus_2, bus_11 = np.linalg.solve(Lambda, eta)  # each has a value for every batch

lines = areas["1"] + areas["2"] + areas["4"]
everything = recording.only(*lines, *sensors.voltages)
central = dt.estimate(network.subnetwork(lines), everything)
with show.claim("The summaries give the central estimate."):
    assert np.allclose(bus_11, central.voltage("11")[:-1], rtol=0, atol=1e-6)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the package's exact fusion against the central estimator.
with show.claim("adds up the summaries, … That gives the central estimate"):
    assert np.allclose(
        exact["4"].voltage("11")[:-1], central.voltage("11")[:-1], rtol=0, atol=1e-10
    )

# %% [markdown]
# ### Borrowing a reference
#
# Summaries have one more advantage. An area with no voltage sensor knows its drops, but has no *reference*:
# no known voltage to start a walk from. It has no estimate to send, since its variance is infinite, but it
# does have a summary.
#
# **On paper.** Take the voltage sensor out of the small area, so that only the drop of 3 is left. Find the
# area's summary. Then add the neighbour's $(1, 8)$, and find both voltages.
#
# <details><summary>Answer</summary>
#
# The equations are $u_p - u_s = 3$ and $-u_p + u_s = -3$. Putting the first into the second leaves
# $0\cdot u_s = 0$. The summary is $(0, 0)$, which means that the area knows nothing about this bus. The sum
# is the neighbour's alone, so $u_s = 8$, and the first equation gives $u_p = 11$.
#
# </details>

# %% [markdown]
# Try it on the grid. Take away two of our three voltage sensors, and see which areas can be estimated.

# %%
only_bus_3 = recording.without("1", "9")
estimated = {
    fusion: list(dt.estimate_distributed(network, only_bus_3, areas, fusion))
    for fusion in ("paper", "exact")
}
print(estimated)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the sum above and the paragraph below.
with show.claim("The summary is $(0, 0)$ … the first equation gives $u_p = 11$."):
    nothing = summarise(np.array([[1, -1], [-1, 1]]), np.array([3, -3]), s=[1])
    assert np.allclose(nothing[0], 0) and np.allclose(nothing[1], 0)
    assert np.allclose(np.linalg.solve([[1, -1], [0, 1]], [3, 8]), [11, 8])
with show.claim("Algorithm 2 stops at step 1 in areas 1 and 4. With exact fusion"):
    assert estimated == {"paper": ["2"], "exact": ["1", "2", "4"]}

# %% [markdown]
# Algorithm 2 stops at step 1 in areas 1 and 4. With exact fusion, area 4 borrows its reference from a sensor
# two areas away.

# %% [markdown]
# ## Further reading
#
# - S. Grime and H. F. Durrant-Whyte, *Data fusion in decentralized sensor networks*, Control Engineering
#   Practice, 1994. Fusion by adding information, and how to keep echoes out of it.
# - S. J. Julier and J. K. Uhlmann, *A non-divergent estimation algorithm in the presence of unknown
#   correlations*, American Control Conference, 1997. How to stay honest when you cannot know what two
#   estimates have in common.
# - V. Kekatos and G. B. Giannakis, *Distributed robust power system state estimation*, IEEE Transactions on
#   Power Systems, 2013. Areas that reach the central estimate by many rounds of messages about their borders.
