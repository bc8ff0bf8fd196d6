# %% [markdown]
# # 04. Two frames, one regression
#
# We have a model that links one frame of readings to the next. But we never see the true currents and
# voltages. We only have noisy readings, which disagree a little with the model and with each other. Which
# values should we believe, and how large is their error?
#
# By the end of this lesson you will be able to
#
# - combine readings of unequal quality by weighted least squares, and state the error of the result;
# - stack two frames into the paper's equation (12), and solve it for currents and voltages together;
# - read a covariance matrix, including the entries off its diagonal.
#
# You need equation (9) from [lesson 03](03_discretization.py), and the mean and variance of a random number
# (see the [refresher](../docs/prerequisites.md)).

# %%
import numpy as np
from scipy.linalg import block_diag

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn

rate_hz = 100
truth = dt.simulate(dt.potsdam.scenario(), rate_hz=rate_hz)
network = truth.network
n, m = len(network.lines), len(network.buses)

# %% [markdown]
# ## What a PMU reads
#
# A reading $z$ is the true phasor plus an error $e$. For a voltage and for a current,
#
# $$z_v = v + e_v,\qquad z_i = i + e_i. \tag{7, 8}$$
#
# We take the errors to be normal, with mean zero, and independent between the $d$ and $q$ parts, between
# sensors and between frames. That is the paper's ideal PMU, and [lesson 13](13_inside_a_pmu.py) shows how a
# real one differs. A real PMU also has several channels, so we shall say *sensor* for one channel, which
# reads one phasor.
#
# Throughout the course **$\sigma$ is the standard deviation of one real part**, and the *variance* of a
# phasor means $\sigma^2$. Data sheets quote the *total vector error* (TVE) instead, which is the length of
# the error divided by the length of the phasor. By Pythagoras, the RMS length of the error is
# $\sqrt2\,\sigma$. Our sensors have $\sigma = 5\times10^{-4}$ pu.

# %%
sigma = 5e-4
placed = dt.potsdam.sensors()  # every line's current, and nine of the voltages
sensors = dt.Sensors(placed.currents, placed.voltages, sigma, sigma)
recording = dt.measure(truth, sensors, seed=0)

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
# Worse. The average has the variance $(\sigma_1^2 + \sigma_2^2)/4$, so its $\sigma$ is 0.016. A poor
# reading should get some weight, but less than half.
#
# </details>

# %% [markdown]
# Give the second reading the weight $g$, so that our estimate is $\hat v = (1-g)\,z_1 + g\,z_2$. A hat
# marks an estimate. The variances of independent errors add, each multiplied by the square of its weight:
#
# $$\operatorname{var}\hat v = (1-g)^2\sigma_1^2 + g^2\sigma_2^2.$$
#
# The derivative with respect to $g$ is zero when $(1-g)\,\sigma_1^2 = g\,\sigma_2^2$, that is at
# $g = \sigma_1^2/(\sigma_1^2 + \sigma_2^2)$. Putting this weight back in gives
#
# $$\hat v = \frac{z_1/\sigma_1^2 + z_2/\sigma_2^2}{1/\sigma_1^2 + 1/\sigma_2^2},\qquad \frac{1}{\operatorname{var}\hat v} = \frac1{\sigma_1^2} + \frac1{\sigma_2^2}.$$
#
# One over a variance is called **information**. Weigh each reading by its information, and the informations
# add. Here the best weight is 0.1, for an estimate of 1.005.

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-best-weight"]
# Draws the error for every weight, and checks the text.
g = np.linspace(0, 1, 101)
spread = np.sqrt((1 - g) ** 2 * 0.01**2 + g**2 * 0.03**2)

ax = show.axes("weight g of the second meter", "σ of the estimate (pu)", height=2.6)
ax.plot(g, spread)
ax.plot(0.5, spread[50], "s", markersize=7, label="plain average")
ax.plot(0.1, spread[10], "o", markersize=7, label="weighted by information")
show.done()

with show.claim("the informations add. Here the best weight is 0.1"):
    assert np.argmin(spread) == 10 and np.isclose(spread[10] ** -2, 0.01**-2 + 0.03**-2)
with show.claim(r"so its $\sigma$ is 0.016"):
    assert round(spread[50], 3) == 0.016

# %% [markdown]
# ## Three readings of two numbers
#
# A 1 Ω resistor joins two buses, in a direct-current circuit. Two voltmeters, each with $\sigma = 2$ V,
# read 100 V and 95 V, so the current should be 5 A. But the ammeter, which has $\sigma = 1$ A, reads 9.5 A.
#
# ![On the left, a 1 ohm resistor between two buses, with voltmeters that read 100 and 95 volts and an ammeter that reads 9.5 amperes. On the right, each reading is a straight line in the plane of the two voltages. The three lines form a triangle, and rings of equal cost surround the best point inside it, at 102 and 93 volts.](drawings/04_three_meters.png)
#
# On the right, each grey line holds the pairs $(v_1, v_2)$ that agree with one meter. No point lies on all
# three lines, so any pair that we try leaves **residuals**: each reading minus the value that this pair
# gives for it. We again weigh by information. Square each residual, divide it by its meter's variance, and
# add up. Our estimate is the pair that makes this **cost** smallest:
#
# $$J = \frac{(100 - v_1)^2}{2^2} + \frac{(95 - v_2)^2}{2^2} + \frac{\big(9.5 - (v_1 - v_2)\big)^2}{1^2}.$$
#
# Set its derivatives with respect to $v_1$ and $v_2$ to zero, and tidy up:
#
# $$1.25\,v_1 - v_2 = 34.5,\qquad -v_1 + 1.25\,v_2 = 14.25.$$
#
# The solution is $\hat v_1 = 102$ and $\hat v_2 = 93$, the blue dot. Each ring round it joins points of
# equal cost. Across 1 Ω an ampere makes a volt, so we can say that the meters disagreed by 4.5. Each
# voltage has been corrected by 2, and the current, whose meter is more accurate, by only 0.5.
#
# ## Weighted least squares
#
# Now do the same with matrices. Collect the unknowns in a vector $\theta$ and the readings in a vector $z$.
# The matrix $H$ has a row for each reading, which says what that meter would show without noise. A problem
# of the form $z = H\theta + e$ is called a **regression**. Ours is
#
# $$\underbrace{\begin{bmatrix} 100 \\ 95 \\ 9.5\end{bmatrix}}_{z} = \underbrace{\begin{bmatrix} 1 & 0 \\ 0 & 1 \\ 1 & -1\end{bmatrix}}_{H}\underbrace{\begin{bmatrix} v_1 \\ v_2\end{bmatrix}}_{\theta} + e,\qquad R = \begin{bmatrix} 4 & 0 & 0 \\ 0 & 4 & 0 \\ 0 & 0 & 1\end{bmatrix}.$$
#
# $R$ is the **covariance matrix** of the errors. Its entry in row 1 and column 2 is the mean of the product
# $e_1e_2$, and so on. So the diagonal holds the variances. An entry off the diagonal is zero if the two
# errors are independent, and positive if they tend to have the same sign. (From here on $R$, $P$ and $Q$
# are covariances, as in the paper, and not resistance and power.)
#
# With the residuals $r = z - H\theta$, the cost is $J = r^TR^{-1}r$. Since $R^{-1}$ has $1/4$, $1/4$ and 1
# on its diagonal, that is the same $J$ as above. Making it smallest is called **weighted least squares**
# (WLS). Setting its derivatives to zero gives the **normal equations**,
# $H^TR^{-1}H\,\hat\theta = H^TR^{-1}z$. For the three meters they are the two equations that we have just
# solved:
#
# $$\underbrace{\begin{bmatrix} 1.25 & -1 \\ -1 & 1.25\end{bmatrix}}_{H^TR^{-1}H}\hat\theta = \underbrace{\begin{bmatrix} 34.5 \\ 14.25\end{bmatrix}}_{H^TR^{-1}z}.$$
#
# Phasors are complex, and the squared size of a complex residual is $r^*r$. So each transpose becomes a
# *conjugate transpose*, which also conjugates every entry. We write it as a raised $\mathsf H$, which is
# unrelated to the matrix $H$. In numpy it is `.conj().T`. Nothing else changes, and the solution of the
# normal equations is
#
# $$\hat\theta = G z,\qquad G = (H^{\mathsf H}R^{-1}H)^{-1}H^{\mathsf H}R^{-1}. \tag{17}$$
#
# The **gain** $G$ holds the weight of each reading in each estimate. (*Going further* derives this section
# step by step. You can leave that for later.)
#
# ### How wrong is it?
#
# The bracket in (17), $\Lambda = H^{\mathsf H}R^{-1}H$, is the **information matrix**. (Books on power
# systems call it the gain matrix.) Since $GH = \Lambda^{-1}\Lambda = I$, putting $z = H\theta + e$ into
# (17) gives $\hat\theta = \theta + Ge$. So the error of the estimate is $Ge$.
#
# A column times a row, $ee^{\mathsf H}$, is the matrix of all the products $e_ie_j^*$. The covariance of
# complex errors is half the mean of that matrix. (We halve it because $|e_i|^2$ has the mean $2\sigma^2$,
# one $\sigma^2$ for each part.) Now $(Ge)(Ge)^{\mathsf H} = G\,ee^{\mathsf H}G^{\mathsf H}$, and taking the
# mean gives a rule that we shall use again and again: **if $e$ has the covariance $R$, then $Ge$ has the
# covariance $GRG^{\mathsf H}$.**
#
# Call that $P$. Write $\Lambda$ for the information matrix, so that $G = \Lambda^{-1}H^{\mathsf H}R^{-1}$.
# Then $GRG^{\mathsf H} = \Lambda^{-1}\Lambda\Lambda^{-1}$, and what is left is one over the information,
# just as with two meters:
#
# $$P = GRG^{\mathsf H} = (H^{\mathsf H}R^{-1}H)^{-1}. \tag{18}$$
#
# No reading appears in $P$. We know how good the estimate will be before we take any data.
#
# **Your turn.** Write (18) and then (17), for a complex $H$. You need `@`, `.conj().T` and `np.linalg.inv`.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `wls`, and the check of yours.
def wls(H, R):
    """The gain G and the covariance P."""
    weighted = H.conj().T @ np.linalg.inv(R)
    P = np.linalg.inv(weighted @ H)  # (18)
    return P @ weighted, P  # (17)


@answer_key(wls)
def wls_key(rng):
    return rng.normal(size=(3, 2, 2)) @ [1, 1j], np.diag(rng.uniform(1, 4, 3))


@wls_key.mistake("The weights are the informations, so R must be inverted.")
def _(H, R):
    return wls(H, np.linalg.inv(R))


@wls_key.mistake("H is complex, so its transpose needs a conjugate: H.conj().T.")
def _(H, R):
    P = np.linalg.inv(H.T @ np.linalg.inv(R) @ H)
    return P @ H.T @ np.linalg.inv(R), P


# %% tags=["your-turn"]
def my_wls(H, R):
    """Return the gain G of (17) and the covariance P of (18)."""
    raise NotImplementedError  # your lines go here


your_turn(my_wls, wls_key)

# %% [markdown]
# Here is the lesson's `wls`, applied to the three meters.

# %%
H_meters = np.array([[1, 0], [0, 1], [1, -1]])
variances = [4, 4, 1]
z = [100, 95, 9.5]

G_meters, P_meters = wls(H_meters, np.diag(variances))
print("estimate:", (G_meters @ z).round(2))
print("covariance:", P_meters.round(2), sep="\n")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the sums above and below.
with show.claim("Here the best weight is 0.1, for an estimate of 1.005."):
    G_two, P_two = wls(np.array([[1], [1]]), np.diag([0.01**2, 0.03**2]))
    assert np.allclose(G_two @ [1.00, 1.05], 1.005)
    assert np.allclose(P_two, spread[10] ** 2)
with show.claim(
    r"The solution is $\hat v_1 = 102$ and $\hat v_2 = 93$ … Each voltage has been corrected by 2 … by only 0.5."
):
    assert np.allclose(G_meters @ z, [102, 93])
    assert np.allclose(z - H_meters @ G_meters @ z, [-2, 2, 0.5])
with show.claim("the current, whose meter is more accurate, by only 0.5"):
    G_alike, _ = wls(H_meters, 4 * np.eye(3))  # an ammeter as poor as the voltmeters
    assert np.allclose(abs(z - H_meters @ G_alike @ z), 1.5)
with show.claim(
    "For the three meters they are the two equations that we have just solved"
):
    assert np.allclose(H_meters.T / variances @ H_meters, [[1.25, -1], [-1, 1.25]])
    assert np.allclose(H_meters.T / variances @ z, [34.5, 14.25])
with show.claim(
    "Each voltage has the variance 2.22 … The 1.78 off the diagonal … $2.22 - 1.78 - 1.78 + 2.22$, about 0.9 … would give 4.44"
):
    assert np.allclose(P_meters.round(2), [[2.22, 1.78], [1.78, 2.22]])
    assert round([1, -1] @ P_meters @ [1, -1], 1) == 0.9
    assert round(np.trace(P_meters), 2) == 4.44

# %% [markdown]
# Each voltage has the variance 2.22, where its own meter had 4. The 1.78 off the diagonal says that the two
# estimates tend to be too high together, or too low together. That is why the rings in the drawing are
# tilted.
#
# **On paper.** The estimated voltage drop is $f\hat\theta$, with the row $f = [1\;\;{-1}]$. By the rule in
# bold, its variance is $fPf^T$. Work it out.
#
# <details><summary>Answer</summary>
#
# It is $2.22 - 1.78 - 1.78 + 2.22$, about 0.9. The diagonal alone would give 4.44. Errors that move
# together cancel in a difference.
#
# </details>

# %% [markdown]
# ### Why WLS is best
#
# A gain has no *bias* if its errors have the mean zero, as our $Ge$ has. Of all the gains without bias,
# that of WLS gives the least variance, as the weight 0.1 did for two meters. With normal errors, its
# estimate is also the value that makes our readings most likely. All this assumes that $H$ and $R$ are
# right. The proof is under *Going further*.

# %% [markdown]
# ## The classical estimator
#
# Go back to the microgrid, with its line currents $x$ and its bus voltages $u$. Two matrices of zeros and
# ones say where the sensors are: $C$ picks the measured currents out of $x$, and $D$ the measured voltages
# out of $u$. With three buses, and sensors at the first and the last,
#
# $$Du = \begin{bmatrix} 1 & 0 & 0 \\ 0 & 0 & 1\end{bmatrix}\begin{bmatrix} v_1 \\ v_2 \\ v_3\end{bmatrix} = \begin{bmatrix} v_1 \\ v_3\end{bmatrix}.$$
#
# The readings of frame $k$ complete equation (9):
#
# $$z_{x,k} = C x_k + e_{x,k},\qquad z_{u,k} = D u_k + e_{u,k}.$$
#
# The two errors have the covariances $R_x$ and $R_u$. (The paper calls them $v_x$ and $v_u$. Here $v$ is
# always a voltage.)
#
# If we trust Ohm's law, each current is its line's drop over its impedance. Then every reading is a
# combination of voltages, just as with the three meters, and WLS finds the voltages from one frame alone.
# This is **static state estimation**, the baseline that the course calls "WLS". The package builds its $H$
# as `dt.static_matrix`, and *Going further* gives the code.

# %% [markdown]
# ## Stacking two frames
#
# Now let us replace Ohm's law by the dynamic model. The currents and the voltages are then separate
# unknowns, 26 of them, and one frame has only 22 readings. Bus 6, for example, has no sensor, so its
# voltage appears in none of these readings. But it drives the currents of the *next* frame, and we do read
# those.
#
# ![A time line with two frames. The voltages and currents of the older frame are the unknowns. They lead through the matrices B and A to the currents of the newer frame. A batch holds three readings: the older voltages, the older currents and the newer currents. The newer voltage readings wait for the next batch.](drawings/04_two_frames.png)
#
# The two coloured boxes at the top are the unknowns. Follow the arrows from them, and you reach three sets
# of readings, which we call a **batch**. You cannot reach $z_{u,k}$, because we have no rule that leads
# from old voltages to new ones.
#
# Take the smallest case: the line 2-3, with sensors on its current and on the voltage of bus 2. The
# unknowns are the old values $i$, $v_2$ and $v_3$. With the step rule of lesson 03, the three readings are
#
# $$z_{i,k-1} \approx i,\qquad z_{v,k-1} \approx v_2,\qquad z_{i,k} \approx a\,i + b\,(v_2 - v_3).$$
#
# **On paper.** Suppose that $a = 0.5$ and $b = 10$. The current reads 0.2 and then 0.4, and bus 2 reads
# 1.00. What was $v_3$?
#
# <details><summary>Answer</summary>
#
# Of the new current, $0.5\times0.2 = 0.1$ is left over from the old one. The other 0.3 is due to the drop,
# which was therefore $0.3/10 = 0.03$. So $v_3 = 0.97$.
#
# </details>

# %% [markdown]
# In symbols, the drop is $(z_{i,k} - a\,z_{i,k-1})/b$. So two readings of a current tell us a voltage that
# no sensor reads. For the whole grid, substitute $x_k = Ax_{k-1} + Bu_{k-1} + w_{k-1}$ into the reading
# $z_{x,k}$:
#
# $$z_{x,k} = CA\,x_{k-1} + CB\,u_{k-1} + Cw_{k-1} + e_{x,k}. \tag{11}$$
#
# This is one more reading of the *old* unknowns. Stack it under the old frame's own readings:
#
# $$\begin{bmatrix} z_{x,k-1} \\ z_{u,k-1} \\ z_{x,k}\end{bmatrix} = \underbrace{\begin{bmatrix} C & 0 \\ 0 & D \\ CA & CB\end{bmatrix}}_{\mathcal O}\begin{bmatrix} x_{k-1} \\ u_{k-1}\end{bmatrix} + \begin{bmatrix} e_{x,k-1} \\ e_{u,k-1} \\ Cw_{k-1} + e_{x,k}\end{bmatrix}. \tag{12}$$
#
# It is a regression like any other, with $\mathcal O$ in the place of $H$. We still need its $R$. The last
# block has two independent noises, the model's and the sensor's, so their covariances add. If $w$ has the
# covariance $Q$, our rule gives $CQC^T$ for $Cw$. No noise appears in two blocks, so $R$ is zero between
# the blocks:
#
# $$R = \operatorname{diag}(R_x,\ R_u,\ CQC^T + R_x).$$
#
# **Your turn.** Build the matrix $\mathcal O$ of (12). `np.hstack` puts matrices side by side, `np.vstack`
# puts one above another, and `block_diag(C, D)` gives the first two block rows at once.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `batch_matrix`, and the check of yours.
def batch_matrix(A, B, C, D):
    """The matrix O of the two-frame regression (12)."""
    old_frame = block_diag(C, D)
    new_currents = np.hstack([C @ A, C @ B])
    return np.vstack([old_frame, new_currents])


@answer_key(batch_matrix)
def batch_matrix_key(rng):
    A, B = np.diag(rng.random(2)), rng.normal(size=(2, 3))
    return A, B, np.eye(2)[[1]], np.eye(3)[[0, 2]]


@batch_matrix_key.mistake("The last block holds readings, so A and B each need C.")
def _(A, B, C, D):
    return np.vstack([block_diag(C, D), np.hstack([A, B])])


# %% tags=["your-turn"]
def my_batch_matrix(A, B, C, D):
    """Return the matrix O of (12)."""
    raise NotImplementedError  # your lines go here


your_turn(my_batch_matrix, batch_matrix_key)

# %% [markdown]
# Now we can solve (12) for every pair of frames. It is the first step of the package's method `"dsie"`,
# short for *dynamic state-input estimation*, so we compare our result with that.

# %%
A, B = dt.discretize(network, rate_hz)
C, D = dt.measurement_matrices(network, sensors)
R_x, R_u = sigma**2 * np.eye(len(C)), sigma**2 * np.eye(len(D))
process_sigma = 1e-4  # the size of w, from lesson 03
Q = process_sigma**2 * np.eye(n)

O = batch_matrix(A, B, C, D)  # (12)
R = block_diag(R_x, R_u, C @ Q @ C.T + R_x)
G, P = wls(O, R)

z_x, z_u = recording.currents, recording.voltages
batches = np.hstack([z_x[:-1], z_u[:-1], z_x[1:]])  # a row for each pair of frames
theta = batches @ G.T  # (17): for a row z, G z is z @ G.T, with no conjugate
x_hat, u_hat = theta[:, :n], theta[:, n:]

with show.claim("Our regression (12) agrees with the package."):
    packaged = dt.estimate(network, recording, "dsie", process_sigma)
    assert np.allclose(u_hat, packaged.voltages[:-1], rtol=0, atol=1e-6)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the text above and below.
with show.claim("26 of them, and one frame has only 22 readings"):
    assert (n + m, len(C) + len(D)) == (26, 22)
with show.claim("So $v_3 = 0.97$."):
    assert np.allclose(
        np.linalg.solve([[1, 0, 0], [0, 1, 0], [0.5, 10, -10]], [0.2, 1, 0.4]),
        [0.2, 1, 0.97],
    )

with show.claim("There are 35 readings for 26 unknowns."):
    assert O.shape == (35, 26)
with show.claim("The package gives the same $P$ as `dt.joint_covariance`."):
    assert np.allclose(
        P,
        dt.joint_covariance(network, sensors, rate_hz, process_sigma=process_sigma),
        rtol=0,
        atol=1e-12,
    )

# %% [markdown]
# There are 35 readings for 26 unknowns. The package gives the same $P$ as `dt.joint_covariance`.
#
# ## Currents fix the shape, and voltages the level
#
# The root of a diagonal entry of $P$ is the $\sigma$ that the estimator *claims* for that unknown: its error
# bar. For every bus it is a third of a sensor's $\sigma$, even where there is no sensor. Why a third?
#
# To turn a current into a voltage drop we divide it by $b$, about 90 on a typical line, and its error is
# divided too. So the currents fix the drops almost perfectly, and with them the *shape* of the voltages
# across the grid.
#
# ![A sketch of the voltages along six buses. The estimate has exactly the shape of the true curve, but lies a little above it at every bus. Four noisy voltage readings are scattered above and below, and their average sets the height of the estimate.](drawings/04_common_level.png)
#
# The voltage sensors only have to move this rigid shape up or down. Each of the nine, wherever it stands,
# is a reading of that one common level. Nine equal readings have nine times the information of one, so they
# divide $\sigma$ by $\sqrt9$. This also means that the errors of all the buses are almost the same number,
# and cancel in a voltage drop. Only the entries of $P$ off its diagonal say so, as they did for the three
# meters. The next lesson predicts currents from the drops, so it must use the whole of $P$.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Finds the claimed sigmas, and checks the text.
deviations = np.sqrt(np.diag(P).real)
claimed = deviations[n:]  # the currents come first, then the voltages
every_b = dt.line_coefficients(network, rate_hz)[1]

with show.claim(r"For every bus it is a third of a sensor's $\sigma$"):
    assert np.allclose(claimed, sigma / 3, rtol=0.01)
with show.claim("divide it by $b$, about 90 on a typical line"):
    assert round(np.median(abs(every_b)), -1) == 90


def claimed_with(buses, grid=network, current_sigma=sigma):
    """The claimed sigma of every bus voltage, over that of one voltage sensor."""
    chosen = dt.Sensors(sensors.currents, buses, current_sigma, sigma)
    return np.sqrt(np.diag(dt.joint_covariance(grid, chosen))[n:].real) / sigma


with show.claim("its error is divided too. So the currents fix the drops"):
    longer = [  # lines 100 times as long, whose b is near 1
        dt.Line(line.from_bus, line.to_bus, 100 * line.r_ohm, 100 * line.x_ohm)
        for line in network.lines
    ]
    stretched = dt.Network(longer, network.base_kv, network.base_mva)
    assert claimed_with(sensors.voltages, stretched).mean() > 0.6
with show.claim("Each of the nine, wherever it stands"):
    for buses in (network.buses[:9], network.buses[-9:]):
        assert np.allclose(claimed_with(buses), 1 / 3, rtol=0.01)

# %% [markdown]
# ## Lab: how much each sensor helps
#
# The bars show the errors that we really make over the recording, and the dots what $P$ claims. The scale
# is logarithmic. The noise is made of the same random numbers each time, and the sliders only change its
# size. Press *Reset* between questions.
#
# 1. Go from one voltage sensor to four, then to nine. By what factor does the error fall?
# 2. Make the current sensors ten times worse, and then a hundred times. Do the voltages get worse?


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
def actual_and_claimed(count=9, current_sigma=sigma, belief=1):
    """Each bus's voltage error, in units of the sensors' sigma."""
    buses = sensors.voltages[:count]
    read = dt.measure(
        truth,
        dt.Sensors(sensors.currents, sensors.voltages, current_sigma, sigma),
        seed=0,
    )
    believed = dt.Sensors(sensors.currents, buses, current_sigma, belief * sigma)
    fit = dt.estimate(
        network, dt.Recording(read.t, read.currents, read.voltages[:, :count], believed)
    )
    actual = np.sqrt(np.nanmean(abs(fit.voltages - truth.voltages) ** 2, axis=0) / 2)
    return actual / sigma, fit.voltage_sigma[0] / sigma


def draw(ax, **setting):
    actual, claimed = actual_and_claimed(**setting)
    read = sensors.voltages[: setting["count"]]
    names = [f"{bus}*" if bus in read else bus for bus in network.buses]
    ax.bar(names, actual, color="silver", label="actual error")
    ax.plot(
        names,
        claimed,
        **show.style("dsie", marker="o", linestyle="none", label="claimed"),
    )
    ax.axhline(1, color="black", linestyle=":", label="one voltage sensor's error")
    ax.set(
        xlabel="bus (* has a voltage sensor)",
        ylabel="voltage error / sensor σ",
        yscale="log",
        ylim=(0.02, 50),
    )
    ax.set_yticks([0.03, 0.1, 0.3, 1, 3, 10, 30])
    return f"Mean error {actual.mean():.2f} σ, claimed {claimed.mean():.2f} σ."


show.lab(
    draw,
    widths=[1],
    count=show.slider("voltage sensors", range(1, 10), 9),
    current_sigma=show.slider("current σ (pu)", show.decades(5e-4, 0.5), 5e-4),
    belief=show.slider("assumed / true voltage σ", show.decades(0.1, 10), 1),
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. To a half, then a third.
# 2. Hardly, at first. They do when the currents' $\sigma$ is about 0.05 pu, since $\sigma/b$ is then as
#    large as the voltage noise.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the lab's answers.
with show.claim("To a half, then a third."):
    assert np.allclose(
        [actual_and_claimed(count)[1].mean() for count in (1, 4, 9)],
        [1, 1 / 2, 1 / 3],
        rtol=0.01,
    )
with show.claim("Do the voltages get worse? … Hardly, at first."):
    assert actual_and_claimed(current_sigma=5e-3)[1].mean() < 0.37
with show.claim("is about 0.05 pu … as large as the voltage noise"):
    assert np.ptp(actual_and_claimed(current_sigma=0.05)[1]) > 0.5
    assert actual_and_claimed(current_sigma=0.05)[1].mean() > 0.6

# %% [markdown]
# ## Recap
#
# - WLS weighs each reading by its information. Equation (17) gives the estimate and (18) its covariance.
# - If $e$ has the covariance $R$, then $Ge$ has the covariance $GRG^{\mathsf H}$.
# - The next frame's currents are a reading of this frame's voltages. Stacking them gives (12), which needs
#   no model of the voltages.
# - Currents fix the drops, and voltage sensors fix the common level. So the errors of different buses are
#   almost the same, and only the whole of $P$ says so.
#
# Do the [exercises](../exercises/04_batch_regression.py). We have estimated frame $k-1$;
# [lesson 05](05_kalman_filter.py) brings the currents up to date, and completes Algorithm 1.
#
# ## Going further
#
# ### Where the normal equations come from
#
# To find the minimum of $J = r^TR^{-1}r$, move $\theta$ by a small vector $\delta$, so that the residuals
# become $r - H\delta$. Multiply out, and leave out the tiny term with two $\delta$'s:
#
# $$J(\theta + \delta) \approx J(\theta) - 2\,\delta^TH^TR^{-1}r.$$
#
# At the minimum no move can lower the cost, so $H^TR^{-1}r$ must be zero. Put in $r = z - H\hat\theta$, and
# you have the normal equations, $H^TR^{-1}H\,\hat\theta = H^TR^{-1}z$.
#
# ### WLS with complex numbers
#
# Repeat the search for the minimum with $J = r^{\mathsf H}R^{-1}r$. A small move $\delta$ now gives
#
# $$J(\theta + \delta) \approx J(\theta) - c - c^*,\qquad c = \delta^{\mathsf H}H^{\mathsf H}R^{-1}r.$$
#
# Here $c$ is one complex number, and $c + c^*$ is twice its real part. At the minimum that real part must
# be zero, or else one of the moves $\delta$ and $-\delta$ would lower the cost. We may also move by
# $j\delta$. That turns $c$ into $-jc$, whose real part is the imaginary part of $c$, so the imaginary part
# is zero too. And if $c = 0$ for every $\delta$, then $H^{\mathsf H}R^{-1}(z - H\hat\theta) = 0$. These are
# the normal equations, and (17) solves them.

# %% [markdown]
# ### The covariance (18), step by step
#
# A conjugate transpose reverses the order of a product, and leaves $R$ and $\Lambda$ as they are. So the
# gain $G = \Lambda^{-1}H^{\mathsf H}R^{-1}$ has $G^{\mathsf H} = R^{-1}H\Lambda^{-1}$, and
#
# $$P = GRG^{\mathsf H} = \Lambda^{-1}\underbrace{H^{\mathsf H}R^{-1}R\,R^{-1}H}_{\Lambda}\,\Lambda^{-1} = \Lambda^{-1}.$$
#
# ### The proof that WLS is best
#
# There are three reasons to choose the cost $J$.
#
# 1. **It is the most likely value.** The density of normal errors is proportional to $e^{-J/2}$. So the
#    $\theta$ with the least cost is the one that makes our readings most probable: the *maximum-likelihood*
#    estimate.
# 2. **It has no bias.** Its error $Ge$ has the mean zero, because $e$ has.
# 3. **It has the least variance.** Another gain $G + E$ adds $EH\theta$ to the estimate, so it has no bias
#    only if $EH = 0$. Then $ERG^{\mathsf H} = EH\Lambda^{-1} = 0$, so its covariance is
#    $P + ERE^{\mathsf H}$, and the second term can only add variance. This is the *Gauss-Markov theorem*.
#
# For example, equal weights would give each of our two voltages a variance of 2.33, where WLS has 2.22. All
# three reasons assume that $H$ is right and that the errors have mean zero, which a faulty sensor will
# break in lesson 11.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks that example.
with show.claim("equal weights would give each of our two voltages a variance of 2.33"):
    G_equal = np.linalg.pinv(H_meters)
    assert np.allclose(np.diag(G_equal * variances @ G_equal.T), 7 / 3)

# %% [markdown]
# ### Are the error bars right?
#
# In a simulation we can compare the claimed $\sigma$ with the real error. About 95% of the errors should lie
# within two such sigmas. The figure shows bus 6, which has no sensor.

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-error-bars"]
# Draws the error at bus 6, counts the errors inside the band, and checks the text.
error = u_hat - truth.voltages[:-1]

inside = np.mean(abs(np.stack([error.real, error.imag])) < 2 * claimed)
print(f"{inside:.0%} of all voltage errors are within two claimed sigmas.")
print(f"claimed σ / sensor σ: {claimed.mean() / sigma:.3f}")

six, times = network.bus_index("6"), truth.t[:-1]
ax = show.axes("time (s)", "error at bus 6, d part (pu)", height=2.8)
ax.plot(
    times,
    error[:, six].real,
    **show.style("dsie", marker=".", label="estimate − truth"),
)
show.band(ax, times, 0 * times, claimed[six], "dsie")
show.done()

with show.claim("The error bars are right"):
    assert 0.90 < inside < 0.99
with show.claim("Its claim falls tenfold, while its error stays the same."):
    assert np.allclose(
        np.mean(actual_and_claimed(belief=0.1), axis=1), [1 / 3, 1 / 30], rtol=0.15
    )

# %% [markdown]
# The error bars are right, as long as $R$ is. To see what a wrong $R$ does, use the lab's third slider, and
# make the estimator assume that the voltage sensors are ten times better than they are. Its claim falls
# tenfold, while its error stays the same. A wrong $R$ often does little harm to the estimate, but it spoils
# the error bars.
#
# ### The classical estimator in code
#
# By Ohm's law the currents are $x = \operatorname{diag}(1/Z)\,Nu$, with the incidence matrix $N$. So the
# rows of $H$ are $C\operatorname{diag}(1/Z)\,N$ for the current readings, and $D$ for the voltage readings.

# %%
ohms_law = np.diag(1 / network.impedance) @ network.incidence()
H = np.vstack([C @ ohms_law, D])  # the current readings' rows, then the voltages'
G_static, _ = wls(H, block_diag(R_x, R_u))

readings = np.hstack([recording.currents, recording.voltages])  # a row for each frame
static = readings @ G_static.T  # (17), for every row at once

with show.claim("Our static estimator agrees with the package."):
    packaged = dt.estimate(network, recording, method="wls")
    assert np.allclose(static, packaged.voltages, rtol=0, atol=1e-6)

# %% [markdown]
# ### A picture of the two-frame regression
#
# Here is the matrix $\mathcal O$ of (12) for the whole grid, with each entry coloured by its size.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws the matrix of (12), and checks the next sum.
rows = {"$z_{x,k-1}$": len(C), "$z_{u,k-1}$": len(D), "$z_{x,k}$": len(C)}
columns = {"currents $x_{k-1}$": n, "voltages $u_{k-1}$": m}
ax = show.axes("unknowns", "readings", height=3.6)
show.matrix(ax, O, rows, columns, "size of the entry", log=True)
show.done()

with show.claim("It takes 25, since"):
    assert np.isclose(wls(np.ones((25, 1)), np.eye(25))[1].item() ** 0.5, 1 / 5)

# %% [markdown]
# At the lower left, the diagonal $CA$ is small, since little of a current survives a step. At the lower
# right you can recognise the incidence matrix in $CB$, whose entries are large because the impedances are
# small. The nine rows in the middle are the voltage sensors, which fix the common level.
#
# **On paper.** In a larger grid, how many voltage sensors would bring the error down to a fifth of one
# sensor's?
#
# <details><summary>Answer</summary>
#
# It takes 25, since the variance must fall to $1/25$.
#
# </details>

# %% [markdown]
# ### The rest of the covariance
#
# $P$ has four blocks: $P_x$ for the currents, $P_u$ for the voltages, and the *cross terms* $P_{xu}$ and
# $P_{ux}$ between them. Their sizes are hard to compare, so divide each entry by the two standard
# deviations concerned. That gives a **correlation**, whose size runs from 0 (unrelated errors) to 1 (one
# error fixes the other). For the three meters it was $1.78/2.22 = 0.8$.

# %%
correlation = P / np.outer(deviations, deviations)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws the correlations and two buses' errors, and checks the text.
left, right = show.beside(
    ("", ""), ("error at bus 2, d part / σ", "error at bus 6, d part / σ"), height=3.6
)
blocks = {"currents": n, "voltages": m}
show.matrix(left, abs(correlation), blocks, blocks, "size of the correlation")
pair = [network.bus_index("2"), six]
right.plot(*(error[:, pair].real.T / sigma), ".", label="frames")
show.ellipse(
    right,
    P[n:, n:][np.ix_(pair, pair)].real / sigma**2,
    color="black",
    label="2σ, from P",
)
show.done()

with show.claim("For the three meters it was $1.78/2.22 = 0.8$."):
    assert np.isclose(P_meters[0, 1] / np.sqrt(np.diag(P_meters).prod()), 0.8)

# With currents that obey (9) exactly, the hold makes no error.
held = dt.simulate_model(network, truth.voltages, rate_hz, process_sigma, seed=1)
held_fit = dt.estimate(network, dt.measure(held, sensors, seed=0))
held_error = (held_fit.voltages - held.voltages)[:-1]

with show.claim("The few dots that stray are the frames in which a load changed"):
    strays = np.argsort(abs(error[:, pair[0]] - error[:, six]))[-4:]
    events = dt.potsdam.scenario().events
    assert all(
        min(abs(event.time_s - truth.t[k]) for event in events) < 0.01 for k in strays
    )
with show.claim("where the hold is wrong. … by no more than a few sensor sigmas"):
    bend = abs(error @ network.incidence().T).max(axis=1) / sigma
    changes = [event.time_s for event in dt.potsdam.scenario().events]
    at_changes = np.searchsorted(truth.t, np.add(changes, 1e-6)) - 1
    assert 0.3 < bend.max() < 4
    assert np.delete(bend, [*at_changes, *at_changes + 1]).max() < 0.2
    assert abs(held_error @ network.incidence().T).max() < 0.2 * sigma
with show.claim(
    "the voltage errors are correlated above 0.99 … The cross terms are below 0.01"
):
    assert abs(correlation[n:, n:]).min() > 0.99
    assert abs(correlation[:n, n:]).max() < 0.01

# %% [markdown]
# In the left panel, the block at the lower right says that the voltage errors are correlated above 0.99:
# the whole shape is either too high or too low. The cross terms are below 0.01.
#
# On the right, each dot is one frame's errors at two buses. The dots lie along the diagonal, in the thin
# ellipse that $P$ predicts. The few dots that stray are the frames in which a load changed, where the hold
# is wrong. Only there does the shape of the voltages bend, and by no more than a few sensor sigmas.

# %% [markdown]
# ### Error bars are not enough
#
# **Predict.** Suppose that you keep only the diagonal of $P$, as an error bar for each bus, and use those to
# find the error of the drop $\hat v_3 - \hat v_4$. That line is the shortest, with a $b$ of about 3,000. How
# far will you be from what the whole of $P$ says?
#
# <details><summary>Answer</summary>
#
# By a factor of over a thousand. The two errors are almost the same number, and cancel in the difference.
# Error bars alone cannot know that. On a typical line the factor is about 45.
#
# </details>

# %%
f = np.zeros(n + m)  # the drop is f @ theta, so its variance is f P f
f[n + network.bus_index("3")] = 1
f[n + network.bus_index("4")] = -1

with_all = np.sqrt((f @ P @ f).real)
diagonal_only = np.sqrt(f**2 @ deviations**2)
actual = np.sqrt(np.mean(abs(error @ f[n:]) ** 2) / 2)

print(f"σ of the drop, from the whole of P: {with_all:.1e} pu")
print(f"from its diagonal alone:            {diagonal_only:.1e} pu")
print(f"the actual error:                   {actual:.1e} pu")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks that answer and the next paragraph.
with show.claim(
    "That line is the shortest, with a $b$ of about 3,000. … over a thousand. … the factor is about 45."
):
    assert network.line_names[np.argmax(abs(every_b))] == "3-4"
    assert round(abs(every_b).max(), -3) == 3000
    N = network.incidence()
    factors = np.sqrt(N**2 @ claimed**2 / np.diag(N @ P[n:, n:] @ N.T).real)
    assert factors[network.line_index("3-4")] > 1000
    assert round(np.median(factors)) == 45
with show.claim(
    "a few times what $P$ claims, because the hold is wrong at the load changes"
):
    assert 2 < actual / with_all < 12
    before = error[truth.t[:-1] < 0.795] @ f[n:]
    assert np.sqrt(np.mean(abs(before) ** 2) / 2) < 2 * with_all
    assert np.sqrt(np.mean(abs(held_error @ f[n:]) ** 2) / 2) < 1.2 * with_all
with show.claim("over a hundred times less than the error bars suggest"):
    assert diagonal_only > 1000 * with_all and 100 < diagonal_only / actual < 1000

# %% [markdown]
# The actual error is a few times what $P$ claims, because the hold is wrong at the load changes. Even so it
# is over a hundred times less than the error bars suggest.

# %% [markdown]
# ### The paper's noise, and a real PMU's
#
# Here are the errors of all the current readings in our recording. They are those of an ideal PMU: normal,
# with the same $\sigma$ in each part.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws the sensors' errors, and checks the text.
errors = (recording.currents - truth.currents).ravel() / sigma
cloud, counts = show.beside(
    ("error of the d part / σ", "error of the q part / σ"),
    ("error of the d part / σ", "density"),
    height=3,
)
cloud.plot(
    errors.real,
    errors.imag,
    **show.style("reading", markersize=2, label="all current readings"),
)
cloud.set_aspect("equal", adjustable="datalim")
grid = np.linspace(-4, 4, 200)
counts.hist(errors.real, bins=30, density=True, color="silver", label="readings")
counts.plot(
    grid,
    np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi),
    color="black",
    label="normal distribution",
)
show.done()

with show.claim(r"$\sigma$ is the standard deviation of one real part"):
    assert abs(errors.real.std() - 1) < 0.06 and abs(errors.imag.std() - 1) < 0.06
with show.claim(
    r"a TVE of 0.07% for a voltage of 1 pu. … That would make $\sigma$ 45 times larger."
):
    assert round(100 * np.sqrt(2) * sigma, 2) == 0.07
    assert round(np.sqrt(5e-4) / sigma) == 45
with show.claim("a TVE of between 0.3% and 10%"):
    tve = 100 * np.sqrt(2) * sigma / abs(truth.currents[0])
    assert round(tve.min(), 1) == 0.3 and round(tve.max()) == 10
with show.claim(
    "neighbouring frames share some of their noise. … a correlation of 0.62"
):
    lag = round(6000 / rate_hz)  # one frame, at 100 samples to a cycle
    window = np.bartlett(201)
    assert round(window[lag:] @ window[:-lag] / (window @ window), 2) == 0.62

# %% [markdown]
# Our $\sqrt2\,\sigma$ is a TVE of 0.07% for a voltage of 1 pu. Our currents are much smaller than 1 pu, so
# the same $\sigma$ gives them a TVE of between 0.3% and 10%.
#
# The paper cites a TVE of 0.05%, and then calls $5\times10^{-4}$ a *variance*. That would make $\sigma$ 45
# times larger. We take that number as $\sigma$ instead, which gives our voltages a TVE near the paper's. To
# use the number as the paper prints it, write `dt.potsdam.sensors(noise="literal")`. Whenever you meet a
# noise figure, ask whether it is a TVE, a $\sigma$ or a variance.
#
# The reference PMU for protection in the standard IEEE C37.118.1 averages the wave over two cycles, so
# neighbouring frames share some of their noise. Frames 10 ms apart then have a correlation of 0.62, on a
# scale that runs from −1 to 1.

# %% [markdown]
# ## Further reading
#
# - S. Boyd and L. Vandenberghe, *Introduction to Applied Linear Algebra: Vectors, Matrices, and Least
#   Squares* (Cambridge University Press, 2018). Least squares from the beginning, with real numbers.
# - A. Abur and A. Gómez Expósito, *Power System State Estimation: Theory and Implementation* (Marcel
#   Dekker, 2004). WLS as control centres use it.
# - A. G. Phadke and J. S. Thorp, *Synchronized Phasor Measurements and Their Applications* (Springer,
#   2008). How a real PMU gets a phasor from a wave.
