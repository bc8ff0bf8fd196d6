# %% [markdown]
# # 10. Catching false data
#
# The stealth attack of lesson 09 fits every single frame perfectly. Yet in the tour, Algorithm 1 raised an
# alarm. How does that test work, what does its alarm mean, and which attacks still get past it?
#
# This lesson takes **two lab periods**. The first builds the test, and the second finds its limits.
#
# By the end of this lesson you will be able to
#
# - build the Mahalanobis test, and set its threshold from the false-alarm rate that you can afford;
# - say what an alarm does and does not mean;
# - measure how often a test catches a small attack, and catch slow attacks by summing;
# - name, for each detector, an attack that it cannot see.
#
# You need the regression (12) of [lesson 04](04_batch_regression.py), null spaces from
# [lesson 06](06_observability.py), fusion from [lesson 07](07_distributed_fusion.py), and the attack of
# [lesson 09](09_false_data_injection.py). As in the paper, we defend area 2: the buses 2, 3, 4 and 13, each
# with a voltage sensor, and the three lines between them.

# %%
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.linalg import null_space
from scipy.stats import chi2

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn

rate_hz = 100
truth = dt.simulate(dt.potsdam.scenario(), rate_hz=rate_hz)
network, areas = truth.network, dt.potsdam.areas()
recording = dt.measure(truth, dt.potsdam.sensors(placement="paper"), seed=0)

area = network.subnetwork(areas["2"])
own_sensors = ["2-3", "3-4", "2-13", "2", "3", "4", "13"]
local = recording.only(*own_sensors)
rng = np.random.default_rng(0)

# %% [markdown]
# ## The Mahalanobis distance
#
# To judge one error, divide it by its standard deviation: 1σ is ordinary, and 5σ is not. For two errors that
# is not enough if they are correlated.
#
# **Predict.** Two errors $y_1$ and $y_2$ each have $\sigma = 1$, and their correlation is 0.9. Which pair is
# more suspicious, $(2, 2)$ or $(1, -1)$?
#
# <details><summary>Answer</summary>
#
# The shorter one, $(1, -1)$. These errors nearly always move together, so it is rare for them to differ by 2.
#
# </details>

# %% [markdown]
# Take the errors in turn. The first already has $\sigma = 1$. Once we know it, we expect the second to be
# $0.9\,y_1$, so only the difference $y_2 - 0.9\,y_1$ tells us anything new. Of the second error's variance
# of 1, the part $0.9\,y_1$ takes $0.9^2 = 0.81$. That leaves 0.19 for the difference, whose $\sigma$ is
# therefore 0.44. So
#
# $$\tilde y_1 = y_1\qquad\text{and}\qquad \tilde y_2 = \frac{y_2 - 0.9\,y_1}{0.44}$$
#
# are two independent numbers, each with $\sigma = 1$. Making such numbers is called **whitening**, and in
# this lesson a tilde marks them. It turns $(2, 2)$ into $(2, 0.5)$, and $(1, -1)$ into $(1, -4.4)$. Now all
# directions are alike, so we can simply compare the lengths: 2.1 against 4.5.
#
# Solved for the errors, this says $y_1 = \tilde y_1$ and $y_2 = 0.9\,\tilde y_1 + 0.44\,\tilde y_2$. That
# is $y = L\tilde y$, with a triangular matrix $L$. The covariance of $\tilde y$ is the identity $I$, so by
# lesson 04's rule that of the errors is
#
# $$S = \begin{bmatrix}1 & 0.9\\ 0.9 & 1\end{bmatrix} = LL^{\mathsf H},\qquad L = \begin{bmatrix}1 & 0\\ 0.9 & 0.44\end{bmatrix}.$$
#
# This is the *Cholesky* factorisation, a square root for matrices. It finds $L$ from $S$, and the whitened
# errors are then $\tilde y = L^{-1}y$. Their length, which we write with double bars, is the **Mahalanobis
# distance**,
#
# $$d = \lVert L^{-1}y\rVert = \sqrt{y^{\mathsf H}S^{-1}y}. \tag{33}$$
#
# This needs an $S$ of full rank. With a correlation of 1 the difference would have no variance, and we
# would divide by zero.

# %%
correlation = 0.9
correlation = np.clip(correlation, -0.999, 0.999)  # keeps S at full rank
L = np.linalg.cholesky([[1, correlation], [correlation, 1]])
suspects = np.array([[2, 2], [1, -1]]).T  # a column for each pair

whitened = np.linalg.solve(L, suspects)
distances = np.linalg.norm(whitened, axis=0)  # (33)
print("Mahalanobis distances:", distances.round(1))

# %% [markdown]
# The grey dots below are 600 pairs of honest errors. On the left the diamond lies nearer to the centre than
# the square does, but outside the cloud. On the right the cloud is round, and the diamond is plainly the
# farther.

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-whitening"]
# Draws the errors before and after whitening.
cloud = L @ rng.standard_normal((2, 600))
panels = show.beside(
    ("first error", "second error"), ("first whitened error", "second whitened error")
)
for ax, transform in zip(panels, (np.eye(2), np.linalg.inv(L)), strict=True):
    ax.plot(*transform @ cloud, **show.style("reading", label="noise", markersize=2))
    for point, pair, marker in zip(
        (transform @ suspects).T, suspects.T, "sD", strict=False
    ):
        ax.plot(*point, marker, markersize=8, label=f"({pair[0]:g}, {pair[1]:g})")
    ax.set_aspect("equal", adjustable="datalim")
show.done()

with show.claim(
    "It turns $(2, 2)$ into $(2, 0.5)$, and $(1, -1)$ into $(1, -4.4)$. … 2.1 against 4.5."
):
    assert np.allclose(L.round(2), [[1, 0], [0.9, 0.44]])
    assert np.allclose(whitened.T.round(1), [[2, 0.5], [1, -4.4]])
    assert distances[1] > 2 * distances[0] and list(distances.round(1)) == [2.1, 4.5]
with show.claim(
    r"That leaves 0.19 for the difference, whose $\sigma$ is therefore 0.44."
):
    surprise = np.array([-0.9, 1])
    assert np.isclose(surprise @ L @ L.T @ surprise, 0.19)
    assert round(0.19**0.5, 2) == 0.44
with show.claim(
    "the threshold for $d$ is 2.6 with one degree of freedom, 3.0 with two, and 4.1 with six"
):
    assert list(np.sqrt(chi2.isf(0.01, [1, 2, 6])).round(1)) == [2.6, 3.0, 4.1]
with show.claim("These errors nearly always move together"):
    uncorrelated = np.linalg.norm(suspects, axis=0)
    assert uncorrelated[1] < uncorrelated[0]
with show.claim("Whitened, they are 3 and 4, so $d = 5$."):
    assert np.isclose(np.hypot(0.03 / 0.01, 0.08 / 0.02), 5)

# %% [markdown]
# If there is only noise, $d^2$ is a sum of squares of independent normal numbers with $\sigma = 1$. Such a
# sum has the **chi-square** distribution, and the number of real terms is its **degrees of freedom**. Each
# term averages 1, so the sum averages that number.
#
# Now choose a **false-alarm rate**: the fraction of honest frames in which we accept an alarm.
# `chi2.isf(rate, dof)` gives the value that $d^2$ exceeds just that often. At 1%, the threshold for $d$ is
# 2.6 with one degree of freedom, 3.0 with two, and 4.1 with six.
#
# **On paper.** Two independent real errors have the standard deviations 0.01 and 0.02. They come out as 0.03
# and 0.08. Is that an alarm at 1%?
#
# <details><summary>Answer</summary>
#
# Yes. Whitened, they are 3 and 4, so $d = 5$. The threshold for two degrees of freedom is 3.0.
#
# </details>

# %% [markdown]
# ## Three readings, two unknowns
#
# We never see a sensor's error, only the residual that a fit leaves. Go back to the two buses of lesson 09,
# with rounder numbers: a 1 Ω line in a direct-current grid, with the voltages $v_1$ and $v_2$ at its ends.
# Two voltmeters read them, and an ammeter reads the current, $v_1 - v_2$. Each meter has $\sigma = 1$, and
# they say $z = (100, 97, 6)$.
#
# ![Left, a 1 ohm line with a voltmeter at each end, reading 100 and 97, and an ammeter reading 6. Right, a plane holds all the readings that fit exactly. The actual readings lie off the plane, and the residual joins them to the fitted readings at a right angle to it.](drawings/10_residual.png)
#
# Honest meters with no noise would satisfy $z_1 - z_2 - z_3 = 0$, whatever the voltages. Ours give
# $100 - 97 - 6 = -3$. A sum like this, from which the unknowns cancel, is a **parity check**. It holds three
# independent noises, so its $\sigma$ is $\sqrt3$. Divide by that, and we have one whitened number:
#
# $$\tilde r = Fz,\qquad F = \tfrac1{\sqrt3}\begin{bmatrix}1 & -1 & -1\end{bmatrix},\qquad d = |\tilde r| = 1.7.$$
#
# That is below 2.6, so there is no alarm. We have tested the readings without estimating anything.
#
# What would least squares have done? It divides the mismatch of 3 equally among the meters, and fits
# $(101, 96, 5)$. The residual is $r = (-1, 1, 1)$, and the cost is $J = 1 + 1 + 1 = 3$, which is $d^2$.
#
# The drawing shows why the two agree. Two unknowns can explain a *plane* of readings. The fit is the
# nearest point of that plane, so the residual stands at right angles to it, and only one direction does
# that: $(1, -1, -1)$. So the residual has three entries but only **one** degree of freedom, and $\tilde r$
# is its coordinate along that direction. Its covariance has rank 1, so Cholesky could not have whitened it.
#
# **On paper.** The meters say $(104, 98, 12)$. Is that an alarm at 1%? What changes if an attacker adds
# $(5, 2, 3)$?
#
# <details><summary>Answer</summary>
#
# The check gives $-6$, so $d = 6/\sqrt3 = 3.5$, an alarm. The attack changes nothing, since $5 - 2 - 3 = 0$.
# It lies in the plane, as every stealth attack does.
#
# </details>

# %% [markdown]
# ## The parity matrix
#
# Any regression $z = \mathcal O\theta + e$, with the unknowns $\theta$ and noise $e$ of covariance $R$, has
# one check for each spare reading. We find them in three steps.
#
# 1. Whiten the *readings*, whose covariance does have full rank. With $R = LL^{\mathsf H}$, the model's
#    matrix becomes $L^{-1}\mathcal O$. Its columns span the plane.
# 2. Find the directions at right angles to all those columns. Two vectors are at right angles when the
#    conjugate transpose of one, times the other, is zero. For our meters, $(1, -1, -1)$ gives zero with
#    both columns, $(1, 0, 1)$ and $(0, 1, -1)$. So the directions are the null space of
#    $(L^{-1}\mathcal O)^{\mathsf H}$, which has a row for each column. SciPy returns them as the columns of
#    a matrix $U$, each of length 1 and at right angles to the others.
# 3. Take the coordinates of the whitened readings along them: $\tilde r = U^{\mathsf H}L^{-1}z$.
#
# $F = U^{\mathsf H}L^{-1}$ is the **parity matrix** (it has nothing to do with the Kalman filter's $F$),
# and $\tilde r = Fz$ is the **whitened residual**. Two facts make it a test:
#
# $$F\mathcal O = 0,\qquad FRF^{\mathsf H} = U^{\mathsf H}U = I.$$
#
# By the first, the unknowns cancel, and $\tilde r = Fe$. By the second, the entries of $\tilde r$ are
# independent, with $\sigma = 1$. So $d = \lVert\tilde r\rVert$, and $d^2$ is the WLS cost $J$. False data
# $a$ simply add $Fa$ to $\tilde r$.
#
# **Your turn.** Follow the three steps, and return the distance $d$ of the readings `z`. You need
# `np.linalg.cholesky`, `null_space` and `np.linalg.norm`.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `distance`, and the check of yours.
def distance(O, R, z):
    """The length of the whitened residual."""
    whiten = np.linalg.inv(np.linalg.cholesky(R))  # step 1
    U = null_space((whiten @ O).conj().T)  # step 2
    return np.linalg.norm(U.conj().T @ whiten @ z)  # step 3


@answer_key(distance)
def distance_key(rng):
    O = rng.integers(-3, 4, (4, 2, 2)) @ [1, 1j]
    return O, np.diag([1.0, 4.0, 9.0, 4.0]), rng.integers(1, 9, (4, 2)) @ [1, 1j]


@distance_key.mistake("Whiten with the inverse of L, and not with the inverse of R.")
def _(O, R, z):
    return distance(O, R @ R, z)


# %% tags=["your-turn"]
def my_distance(O, R, z):
    """Return the length of the whitened residual of the readings z."""
    raise NotImplementedError  # your lines go here


your_turn(my_distance, distance_key)

# %% [markdown]
# $F$ does not depend on the readings, so we need to find it only once. `dt.regress` returns a `fit` that
# holds it.


# %%
def parity(O, R):
    fit = dt.regress(O, R)
    return fit.parity


three_meters = np.array([[1, 0], [0, 1], [1, -1]])  # they read v1, v2 and v1 - v2
print("F =", parity(three_meters, np.eye(3)).real.round(3))
print("d =", distance(three_meters, np.eye(3), [100, 97, 6]).round(1))

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the three meters' numbers.
with show.claim(
    "That is below 2.6, so there is no alarm. … fits $(101, 96, 5)$. … Its covariance has rank 1"
):
    small, meters = parity(three_meters, np.eye(3)), np.array([100, 97, 6])
    onto_plane = three_meters @ np.linalg.pinv(three_meters)
    assert np.allclose(small / small[0, 0], [[1, -1, -1]])
    assert np.isclose(abs(small @ meters)[0], 3**0.5)
    assert np.allclose(onto_plane @ meters, [101, 96, 5])
    assert np.linalg.matrix_rank(np.eye(3) - onto_plane, tol=1e-9) == 1
with show.claim(
    "$(1, -1, -1)$ gives zero with both columns, $(1, 0, 1)$ and $(0, 1, -1)$"
):
    assert three_meters.T.tolist() == [[1, 0, 1], [0, 1, -1]]
    assert not (three_meters.T @ [1, -1, -1]).any()
with show.claim(
    r"The check gives $-6$, so $d = 6/\sqrt3 = 3.5$, an alarm. The attack changes nothing"
):
    assert round(abs(small @ [104, 98, 12])[0], 1) == 3.5
    assert np.allclose(small @ [5, 2, 3], 0)

# %% [markdown]
# That is our row, perhaps with the opposite sign. With several checks there is more choice still, since the
# axes $U$ can be turned. No choice changes the length of $\tilde r$.
#
# ## The test for Algorithm 1
#
# Area 2's batch (12) has 10 complex readings: the old frame's three currents and four voltages, and the new
# frame's three currents. Its unknowns $\theta$ are the old frame's seven true values. So $F$ has 3 rows and
# 10 columns.

# %%
O, R = dt.batch_regression(dt.state_space(area, local.sensors, rate_hz))
F = parity(O, R)


def batches(data):
    """A row for each batch: the old frame's readings, then the new currents."""
    return np.hstack([data.readings[:-1], data.currents[1:]])


d = [distance(O, R, z) for z in batches(local)]

dsie = dt.estimate(area, local)
with show.claim("Our distance agrees with Algorithm 1's."):
    assert np.allclose(d, dsie.distance[1:])

# %% [markdown]
# **Predict.** Ten complex readings are 20 real numbers. Is $d^2$ chi-square with 20 degrees of freedom? We
# try 5,000 batches of pure noise.
#
# <details><summary>Answer</summary>
#
# No, with 6. Fitting 7 complex unknowns absorbs the noise in 14 real directions. It leaves the three complex
# entries of $\tilde r$.
#
# </details>

# %%
shape, sigmas = (5000, len(O)), np.sqrt(np.diag(R))
noise = sigmas * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))
d_squared = np.linalg.norm(noise @ F.T, axis=1) ** 2

for dof in (6, 20):
    alarms = d_squared > chi2.isf(0.01, dof)
    print(f"{dof} degrees of freedom: {alarms.mean():.1%} false alarms")

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-chi-square"]
# Draws the squared distances beside both distributions.
grid = np.linspace(0, 45, 300)
ax = show.axes("squared distance", "density")
ax.hist(d_squared, bins=grid[::4], density=True, color="silver", label="noise alone")
for dof, dashes in ((6, "-"), (20, "--")):
    (curve,) = ax.plot(
        grid,
        chi2.pdf(grid, dof),
        dashes,
        label=f"chi-square with {dof}, and its 1% threshold",
    )
    ax.axvline(chi2.isf(0.01, dof), color=curve.get_color(), linestyle=dashes)
show.done()

with show.claim("So $F$ has 3 rows and 10 columns."):
    assert O.shape == (10, 7) and F.shape == (3, 10)
with show.claim(
    r"By the first, the unknowns cancel … the entries of $\tilde r$ are independent"
):
    assert np.allclose(F @ O, 0, atol=1e-6)
    assert np.allclose(F @ R @ F.conj().T, np.eye(3))
with show.claim(
    "With 6 we get the 1% that we asked for. With 20 there are no false alarms at all"
):
    assert dsie.dof == 6 and np.isclose(dsie.threshold(0.01) ** 2, chi2.isf(0.01, 6))
    assert 0.005 < np.mean(d_squared > chi2.isf(0.01, 6)) < 0.015
    assert d_squared.max() < chi2.isf(0.01, 20)
with show.claim("the test will miss many attacks too"):
    shifted = np.linalg.norm(noise @ F.T + [5, 0, 0], axis=1) ** 2
    assert np.mean(shifted > chi2.isf(0.01, 6)) > 0.9
    assert np.mean(shifted > chi2.isf(0.01, 20)) < 0.4
with show.claim("An ordinary distance is near the root of that count, about 2.4 here."):
    assert abs(np.sqrt(d_squared).mean() - 2.4) < 0.1
with show.claim(
    "35 rows and 26 unknowns leave 18 degrees of freedom, and a distance near 4.2"
):
    whole = dt.regress(
        *dt.batch_regression(dt.state_space(network, dt.potsdam.sensors(), rate_hz))
    )
    assert whole.gain.shape == (26, 35)
    assert whole.dof == 18
    assert round(whole.dof**0.5, 1) == 4.2

# %% [markdown]
# With 6 we get the 1% that we asked for. With 20 there are no false alarms at all, which looks like
# success, but means that the test will miss many attacks too. The rule is **degrees of freedom = 2 × (rows
# − rank)**. An ordinary distance is near the root of that count, about 2.4 here.
#
# At 100 frames a second, 1% is a false alarm every second. A control room would ask for far fewer. From
# here on we mostly use 0.1%.
#
# **On paper.** The whole grid has 13 lines, all with a current sensor, and 13 buses, nine with a voltage
# sensor. What is an ordinary distance there?
#
# <details><summary>Answer</summary>
#
# Each current is read twice in a batch. So 35 rows and 26 unknowns leave 18 degrees of freedom, and a
# distance near 4.2.
#
# </details>

# %% [markdown]
# ## The paper's attack
#
# This is our version of the paper's Fig. 12. The attacker holds all of area 2's sensors, and switches on
# the bias of lesson 09 in one step. We compare three estimators. The tracking estimator (TSE) of lesson 05
# applies (33) to its innovation, the reading minus its prediction. We give it enough process noise that
# load changes do not set it off.

# %%
bias, start_s = dt.potsdam.attack_bias(), 1.25
start_s = np.clip(start_s, truth.t[1], truth.t[-1])  # keeps it within the recording
attacked = dt.stealth_attack(network, recording, bias, start_s, held=own_sensors)
seen = attacked.only(*own_sensors)
tests = {
    "wls": dt.estimate(area, seen, "wls"),
    "tse": dt.estimate(area, seen, "tse", process_sigma=2e-3),
    "dsie": dt.estimate(area, seen),
}
onset = np.argmax(truth.t > start_s - 1e-9)  # the first attacked frame

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-three-tests"]
# Draws the three tests.
panels = show.stacked("time (s)", *["distance"] * 3, height=5.2)
for ax, (name, result) in zip(panels, tests.items(), strict=False):
    show.alarms(ax, result, name, 0.001, linestyle="-")
    ax.set_ylim(0.3, 400)
    show.span(ax, start_s)
show.done()

with show.claim(
    "WLS sees nothing, while both dynamic estimators raise an alarm. … reaches 150, for exactly one frame."
):
    assert tests["dsie"].distance[50] > 20 * np.nanmax(
        np.delete(tests["dsie"].distance, 50)
    )
    assert np.allclose(tests["wls"].distance, dt.estimate(area, local, "wls").distance)
    assert round(tests["dsie"].distance[50], -1) == 150
    assert tests["tse"].alarms(0.001)[50]
with show.claim("We give it enough process noise that load changes do not set it off."):
    assert not tests["tse"].alarms(0.001)[:onset].any()
    assert dt.estimate(area, seen, "tse").alarms(0.001)[:onset].sum() > 3
with show.claim("But the old frame's voltage sensors are honest"):
    mixed = batches(seen)[onset - 1]
    added = (seen.voltages - local.voltages)[onset]
    kept = dt.state_space(area, local.sensors, rate_hz).A[0, 0]  # a, of every line
    mixed[3:7] += added / (1 - kept)  # the old drops that would explain the jump
    assert np.isclose(
        distance(O, R, mixed), distance(O, R, batches(local)[onset - 1]), atol=1e-3
    )
with show.claim("A constant lie is a steady state of (9), and leaves no residual."):
    honest = dt.estimate(area, local).distance
    assert np.allclose(
        tests["dsie"].distance[onset + 1 :], honest[onset + 1 :], atol=1e-5
    )

# %% [markdown]
# As the paper says, WLS sees nothing, while both dynamic estimators raise an alarm. Algorithm 1's distance
# reaches 150, for **exactly one frame**. The drawing shows why.
#
# ![Four frames in a row, each with current and voltage readings. Frames 48 and 49 are honest, and 50 and 51 are false. Each batch takes one whole frame and the next frame's currents. The honest batch fits, the mixed batch raises an alarm, and the wholly false batch fits again.](drawings/10_batches.png)
#
# Recall one line's step rule from lesson 03, which is a row of (9). The new current is $a$ times the old
# current plus $b$ times the old drop, where $b = (1 - a)/Z$. (This $a$ is not the attack vector.) The
# attacker adds $\Delta v$ to the drop, and $\Delta v/Z$ to the current.
#
# In the **mixed batch** the new current has jumped by $\Delta v/Z$. By the step rule, only a changed drop in
# the old frame could have made it jump. But the old frame's voltage sensors are honest, and show no such
# change. So the readings of this batch contradict each other.
#
# In the **next batch** everything is false, and the false parts obey the rule:
# $a\,\Delta v/Z + b\,\Delta v = \Delta v/Z$. A constant lie is a steady state of (9), and leaves no
# residual. So when the alarm stops, that does not mean that the attack has stopped.

# %% [markdown]
# ## Ask a neighbour
#
# Areas 1 and 2 both estimate bus 2, each from its own sensors. Call their estimates $\hat u_1$ and
# $\hat u_2$, with the standard deviations $\sigma_1$ and $\sigma_2$. The true voltage cancels from the gap
# between them, so the gap is a parity check. The two errors are independent, so their variances add:
#
# $$d = \frac{|\hat u_1 - \hat u_2|}{\sqrt{\sigma_1^2 + \sigma_2^2}}.$$
#
# The gap is one complex number, with two degrees of freedom. Algorithm 2 makes this test before it fuses a
# neighbour's message.
#
# **On paper.** Area 1 says 1.000 with $\sigma_1 = 0.0003$, and area 2 says 1.002 with $\sigma_2 = 0.0004$.
# The threshold at 0.1% is 3.7. Does area 1 accept the message?
#
# <details><summary>Answer</summary>
#
# No. The gap's $\sigma$ is 0.0005, so $d = 4$.
#
# </details>

# %%
alone = dt.estimate_distributed(network, attacked, areas, fusion="none")
one, two = alone["1"], alone["2"]
sigma_1 = one.voltage_sigma[:, one.buses.index("2")]
sigma_2 = two.voltage_sigma[:, two.buses.index("2")]
d = abs(one.voltage("2") - two.voltage("2")) / np.sqrt(sigma_1**2 + sigma_2**2)

rate = 0.001  # of false alarms
fused = dt.estimate_distributed(
    network, attacked, areas, "paper", false_alarm_rate=rate
)
neighbour = fused["1"].neighbour_tests["2"]
with show.claim("Our neighbour test agrees with the package."):
    # A voltage is learnt one frame late, and so is tested one frame late.
    assert np.allclose(neighbour.statistic[1:], d[:-1], atol=1e-5)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-neighbour"]
# Draws the neighbour's test.
ax = show.axes("time (s)", "distance")
show.alarms(
    ax,
    neighbour,
    "paper",
    rate,
    label="area 1's test of area 2, at bus 2",
    linestyle="-",
)
show.span(ax, start_s)
show.done()

with show.claim(
    "This alarm lasts as long as the attack … its own estimate stays clean"
):
    assert neighbour.alarms(0.001)[50:].all()
    assert np.nanmax(abs(fused["1"].voltage("2") - truth.voltage("2"))) < 2e-3
with show.claim("because area 1 goes on getting honest readings"):
    everywhere = dt.stealth_attack(network, recording, bias, start_s)
    both = dt.estimate_distributed(network, everywhere, areas, "paper")
    assert both["1"].neighbour_tests["2"].alarms(0.001)[onset + 1 :].sum() <= 2
with show.claim("Area 1 rejects the messages, and its own estimate stays clean."):
    trusting = dt.estimate_distributed(
        network, attacked, areas, "paper", false_alarm_rate=None
    )
    assert np.nanmax(abs(trusting["1"].voltage("2") - truth.voltage("2"))) > 0.02
with show.claim(
    r"The threshold at 0.1% is 3.7. … The gap's $\sigma$ is 0.0005, so $d = 4$."
):
    assert round(chi2.isf(0.001, 2) ** 0.5, 1) == 3.7
    assert np.isclose(0.002 / np.hypot(3e-4, 4e-4), 4)

# %% [markdown]
# This alarm lasts as long as the attack, because area 1 goes on getting honest readings.
# Area 1 rejects the messages, and its own estimate stays clean. The test says only that the two disagree, not
# which of them is right.

# %% [markdown]
# That ends the first period. You have built the test, and seen it catch the paper's attack in two ways. The
# second period asks what an alarm means, and which attacks raise none.
#
# ## What does an alarm mean?
#
# Algorithm 1 raised its alarm because the currents jumped, with no cause in the frame before. But a real
# event can do that too. Our model assumes that the voltages stay constant from one frame to the next (the
# hold of lesson 03), and it is wrong whenever they change in between. Our load steps pass the test only
# because they are small. So let us try it on the whole grid, with a larger real event, and with a smaller
# lie. We set the false-alarm rate to 0.01% here, so that noise alone will hardly ever raise an alarm.
#
# **Predict.** The generator at bus 9 trips. In another run, an attacker biases bus 3 by 0.01 pu, and in a
# third by 0.001 pu. Which of the three raise an alarm?
#
# <details><summary>Answer</summary>
#
# The trip and the larger attack, each for a moment. The smaller attack raises none.
#
# </details>

# %%
scenario, sensors = dt.potsdam.scenario(), dt.potsdam.sensors()
trip = dt.GeneratorTrip(time_s=1.245, bus="9")
tripped = dt.simulate(replace(scenario, events=[*scenario.events, trip]), rate_hz)
healthy = dt.measure(truth, sensors, seed=0)

cases = {
    "a generator trips": dt.measure(tripped, sensors, seed=0),
    "a bias of 0.01 pu": dt.stealth_attack(network, healthy, {"3": 0.01}, 1.25),
    "a bias of 0.001 pu": dt.stealth_attack(network, healthy, {"3": 0.001}, 1.25),
}
results = {name: dt.estimate(network, data) for name, data in cases.items()}

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-trip-or-attack"]
# Draws each test, and the power that each estimate has bus 3 feed.
panels = show.beside(*[("time (s)", "distance")] * 3, height=2.8)
fed = {}
for ax, (name, result) in zip(panels, results.items(), strict=True):
    show.alarms(ax, result, "dsie", 1e-4, label=None)
    ax.set(title=name, ylim=(1, 40))
    powers = result.voltages[60] * np.conj(result.currents[60] @ network.incidence())
    fed[name] = powers[network.bus_index("3")] * network.base_mva
show.done()

with show.claim(
    "The trip and the larger attack, each for a moment. The smaller attack raises none."
):
    assert [result.alarms(1e-4)[50] for result in results.values()] == [
        True,
        True,
        False,
    ]
    assert not any(result.alarms(1e-4)[52:].any() for result in results.values())
with show.claim("Our load steps pass the test only because they are small."):
    steps = [replace(e, p_kw=6 * e.p_kw, q_kvar=6 * e.q_kvar) for e in scenario.events]
    larger = dt.measure(
        dt.simulate(replace(scenario, events=steps), rate_hz), sensors, 0
    )
    assert dt.estimate(network, healthy).alarms(0.001).sum() <= 1
    assert dt.estimate(network, larger).alarms(0.001).sum() >= 3
with show.claim("it is wrong whenever they change in between"):
    constant = dt.simulate_model(network, tripped.voltages, rate_hz, seed=0)
    same_trip = dt.estimate(network, dt.measure(constant, sensors, seed=0))
    assert not same_trip.alarms(1e-4)[48:53].any()
with show.claim("makes bus 3, which has no generator, seem to feed 30 MVA"):
    assert "3" not in [generator.bus for generator in scenario.generators]
    assert round(abs(fed["a bias of 0.001 pu"])) == 30
    assert fed["a bias of 0.001 pu"].real > 0

# %% [markdown]
# The first two panels look alike, although nobody lied in the first. **The alarm means that something
# jumped, and does not say what.** And a quiet test does not mean that all is well. The third panel is the
# attack from lesson 09 that makes bus 3, which has no generator, seem to feed 30 MVA.
# [Lesson 15](15_fault_sensor_or_lie.py) tells these cases apart.
#
# ## Undoing a step
#
# Suppose that we do know that an alarm was an attack. The false voltages jumped by the bias in that frame,
# so can we measure the jump of the WLS estimate, and subtract it from every later estimate?
#
# Nearly, but the true voltages move too. Whenever the frequency is off 60 Hz, all the phasors turn a little
# in each frame (lesson 01). That turn is almost the same at every bus, while the attacker moves only a few
# buses. So the *median* of all the buses' jumps is the true movement, and what is left after we subtract it
# is the bias.
#
# **On paper.** Five buses jump by 3, 3, 13, 3 and 13 thousandths of a pu. What is the bias? What would you
# get with the mean in place of the median?
#
# <details><summary>Answer</summary>
#
# The median is 3, so the bias is 10 at the third and the fifth bus. The mean is 7, which would give every
# bus a false bias.
#
# </details>

# %% [markdown]
# **Your turn.** Write this for complex voltages. Take `np.median` of the real parts and of the imaginary
# parts separately.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `bias_from_jump`, and the check of yours.
def bias_from_jump(before, after):
    """Each bus's jump, less the movement that most buses have in common."""
    jump = after - before
    common = np.median(jump.real) + 1j * np.median(jump.imag)
    return jump - common


@answer_key(bias_from_jump)
def bias_from_jump_key(rng):
    return tuple(rng.integers(1, 20, (2, 5, 2)) @ [1, 1j])


@bias_from_jump_key.mistake("Use the median. The mean is moved by the attacked buses.")
def _(before, after):
    return after - before - np.mean(after - before)


# %% tags=["your-turn"]
def my_bias_from_jump(before, after):
    """Return the bias at each bus, from the voltages of two frames."""
    raise NotImplementedError  # your lines go here


your_turn(my_bias_from_jump, bias_from_jump_key)

# %% [markdown]
# To try it, we switch secondary control off, so that the grid runs at 59.8 Hz, and bias four buses by 0.01
# pu.

# %%
slow = dt.simulate(replace(scenario, controls=dt.Controls(secondary=False)), rate_hz)
wanted = dict.fromkeys(area.buses, 0.01)
lied = dt.stealth_attack(network, dt.measure(slow, sensors, seed=0), wanted, 1.25)
before, after = dt.estimate(network, lied, "wls").voltages[49:51]

true_bias = np.array([wanted.get(bus, 0) for bus in network.buses])
by_jump = abs(after - before - true_bias).max()
by_median = abs(bias_from_jump(before, after) - true_bias).max()
print(f"largest error: plain jump {by_jump:.1e} pu, less its median {by_median:.1e} pu")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the sum and the next paragraph.
with show.claim("The median is 3, so the bias is 10 at the third and the fifth bus."):
    assert list(bias_from_jump(0, np.array([3, 3, 13, 3, 13]))) == [0, 0, 10, 0, 10]
with show.claim(
    "The plain jump is wrong by more than the bias itself. … about a hundred times"
):
    assert by_jump > 0.01 and 50 < by_jump / by_median < 200
with show.claim("mainly by removing the turn"):
    turn = np.mean(slow.voltages[50] - slow.voltages[49])  # the true one, with no noise
    assert abs(after - before - turn - true_bias).max() < by_jump / 10
with show.claim("It also removes the noise that the buses share."):
    wrong_by = dt.estimate(network, healthy, "wls").voltages - truth.voltages
    left = [bias_from_jump(*pair) for pair in pairwise(wrong_by)]
    assert np.std(left) < 0.5 * np.std(np.diff(wrong_by, axis=0))
with show.claim("This works only if the attacker moves fewer than half of the buses."):
    for count, works in ((6, True), (7, False)):
        lifted = 0.01 * (np.arange(13) < count)
        assert np.allclose(bias_from_jump(0, lifted), lifted) == works

# %% [markdown]
# The plain jump is wrong by more than the bias itself. Subtracting the median makes it about a hundred
# times more accurate, mainly by removing the turn. It also removes the noise that the buses share. This
# works only if the attacker moves fewer than half of the buses. You will need it in the term project.
#
# ## Smaller attacks: the ROC curve
#
# The paper's attack is enormous. For a small one there is a trade-off: a lower threshold catches more
# attacks, and raises more false alarms. Each threshold gives a false-alarm rate and a *detection rate*. The
# curve of one against the other is the **receiver operating characteristic** (ROC).
#
# **On paper.** Four honest trials give the distances 1, 2, 3 and 4. Four attacked ones give 2.5, 3.5, 4.5 and
# 5.5. Find both rates for a threshold of 3.2, and for 4.2.
#
# <details><summary>Answer</summary>
#
# At 3.2, a quarter of the honest trials raise an alarm, and three quarters of the attacked ones. At 4.2, none
# and a half.
#
# </details>

# %% [markdown]
# We do the same with 2,000 trials, each with fresh noise. Repeating and counting like this is called **Monte
# Carlo**.

# %%
sizes = [0, 0.01, 0.02, 0.04]  # as fractions of the paper's attack
false_currents = dt.attack_vector(area, local.sensors, bias)[:3]


def trial(seed):
    """The mixed batch's distance for each size, on one draw of the noise."""
    noisy = dt.measure(truth, local.sensors, seed)
    old, new = noisy.readings[onset - 1], noisy.currents[onset]
    mixed = [np.concatenate([old, new + size * false_currents]) for size in sizes]
    return [np.linalg.norm(F @ z) for z in mixed]


outcomes = np.array(dt.monte_carlo(trial, runs=2000, seed=0, progress=False))
caught = np.mean(outcomes > dsie.threshold(0.01), axis=0)
print("fraction in alarm at a false-alarm rate of 1%:", caught.round(2))

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-roc"]
# Draws a ROC curve for each size.
ax = show.axes("false-alarm rate", "detection rate", height=3.6)
for column, size in list(enumerate(sizes))[1:]:
    roc = dt.roc_curve(clean=outcomes[:, 0], attacked=outcomes[:, column])
    dashes = ("-", "-.", "--")[column % 3]
    ax.plot(
        roc.false_alarm_rate,
        roc.detection_rate,
        dashes,
        label=f"{size:.0%} of the paper's attack",
    )
ax.plot([0, 1], [0, 1], **show.style("wls", linestyle=":", label="WLS, at any size"))
show.done()

with show.claim(
    "a step of 4% of the paper's attack is nearly always caught, and a step of 1% is usually missed"
):
    assert caught[1] < 0.15 and caught[3] > 0.95
with show.claim(
    "At 3.2, a quarter of the honest trials raise an alarm … At 4.2, none and a half."
):
    trials = np.array([[1, 2, 3, 4], [2.5, 3.5, 4.5, 5.5]])
    assert [list(np.mean(trials > limit, axis=1)) for limit in (3.2, 4.2)] == [
        [0.25, 0.75],
        [0, 0.5],
    ]

# %% [markdown]
# The curve of a good test passes close to the top left corner. The diagonal belongs to a test that only
# guesses, which is all that WLS can do against a stealth attack. At a false-alarm rate of 1%, a step of 4%
# of the paper's attack is nearly always caught, and a step of 1% is usually missed. So a patient attacker
# will take a hundred steps of 1%.
#
# ## Slow attacks: the cumulative sum
#
# A **ramp** is a bias that grows a little in every frame. It leaves a small residual in every batch, which
# is hidden in the noise. But these residuals all point the same way, and the noise does not. So we add them
# up: 100 residuals of 1σ make 100σ, while 100 independent noises make only about 10σ.
#
# Start with one real whitened residual $\tilde r_k$ in each frame $k$, and watch for a positive bias. A
# plain sum would wander off on noise alone. So the **CUSUM** (cumulative sum) test takes a fixed
# *allowance* $\kappa$ off its sum $c$ in every frame, and stops at zero:
#
# $$c_k = \max(0,\ c_{k-1} + \tilde r_k - \kappa).$$
#
# Think of a bucket with a leak. Noise splashes in and drains away, but a steady inflow above $\kappa$ fills
# it. We take $\kappa = 0.5$. Here a bias of 1 starts in the fifth frame.

# %%
kappa = 0.5
c = 0
for r in [0.3, -0.8, 0.9, -0.2, 1.2, 0.7, 1.6, 1.0, 1.4, 1.1]:
    c = max(0, c + r - kappa)
    print(f"r = {r:4.1f}   c = {c:.1f}")

# %% [markdown]
# No single residual is above 1.6, yet the sum climbs to 4. The left half of the drawing shows it.
#
# ![Left, ten residuals as bars and their cumulative sum as a line, which stays near zero for four frames and then climbs to 4. Right, the vector form: the new residual is added to the old sum, tip to tail, and the result is shortened by the allowance.](drawings/10_cusum.png)
#
# Our $\tilde r_k$ is a vector, and we do not know which way a bias will point. So let the sum be an arrow,
# as on the right. Add the new residual, then *shorten* the result by $\kappa$ without turning it. The old
# sum $(3, 1)$ and the residual $(1, 2)$ make $(4, 3)$, of length 5. Shortened to 4.5, that is $(3.6, 2.7)$.
# This is Crosier's vector CUSUM,
#
# $$c_k = (c_{k-1} + \tilde r_k)\cdot\max\left(0,\ 1 - \frac{\kappa}{\lVert c_{k-1} + \tilde r_k\rVert}\right),$$
#
# and the alarm is on the length of $c_k$.
#
# **Your turn.** Write one step of it.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `cusum_step`, and the check of yours.
def cusum_step(c, residual, kappa):
    """The next sum of Crosier's vector CUSUM."""
    total = c + residual
    return total * max(0, 1 - kappa / np.linalg.norm(total))


@answer_key(cusum_step)
def cusum_step_key(rng):
    return rng.integers(1, 5, 2), rng.integers(1, 5, 2), 0.5


cusum_step_key.edge(lambda rng, usual: (np.zeros(2), np.array([0.1, 0.2]), 0.5))


@cusum_step_key.mistake(
    "A sum that is shorter than kappa must become zero, and not turn round."
)
def _(c, residual, kappa):
    return (c + residual) * (1 - kappa / np.linalg.norm(c + residual))


# %% tags=["your-turn"]
def my_cusum_step(c, residual, kappa):
    """Return the next sum, from the old sum c and the new whitened residual."""
    raise NotImplementedError  # your lines go here


your_turn(my_cusum_step, cusum_step_key)

# %% [markdown]
# We try it on a ramp that would reach the paper's attack in 1.5 s.

# %%
ramp = dt.stealth_attack(area, local, bias, start_s, ramp_s=1.5)

c, lengths = np.zeros(len(F)), []
for residual in batches(ramp) @ F.T:
    c = cusum_step(c, residual, kappa)
    lengths.append(np.linalg.norm(c))

cusum = dt.cusum_test(area, ramp, allowance=kappa)
with show.claim("Our CUSUM agrees with the package."):
    assert np.allclose(lengths, cusum.statistic[1:])

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-ramp"]
# Draws the one-frame test and the sum.
one_frame = dt.estimate(area, ramp)
top, bottom = show.stacked("time (s)", "distance", "length of the sum")
show.alarms(top, one_frame, "dsie", 0.001)
show.alarms(bottom, cusum, "cusum", 0.001)
for ax in (top, bottom):
    ax.set_yscale("linear")
    show.span(ax, start_s, label="ramp")
show.done()

with show.claim(
    "The sum catches what the single frames hardly show, after a delay of a few tenths of a second."
):
    delay = dt.detection_delay(cusum.t, cusum.alarms(0.001), start_s)
    assert one_frame.alarms(0.001).sum() <= 1 and 0.05 < delay < 0.45
with show.claim("these residuals all point the same way, and the noise does not"):
    from_noise = batches(local) @ F.T
    from_ramp = batches(ramp) @ F.T - from_noise
    signs = (-1) ** np.arange(len(from_ramp))[:, None]  # every second one turned round
    total, longest = np.zeros(len(F)), 0
    for residual in from_noise + signs * from_ramp:
        total = cusum_step(total, residual, kappa)
        longest = max(longest, np.linalg.norm(total))
    assert longest < 16 < max(lengths)
with show.claim("No single residual is above 1.6, yet the sum climbs to 4."):
    sums = np.cumsum(
        np.array([0.3, -0.8, 0.9, -0.2, 1.2, 0.7, 1.6, 1.0, 1.4, 1.1]) - kappa
    )
    assert np.isclose(sums[-1] - sums.min(), 4)
with show.claim(
    "It keeps the arrow 5 or 6 long … typically after about a second. One of 0.1 is lost in the noise."
):
    drifts = np.array([0, 0.1, 0.4])[:, None, None] * np.eye(6)[0]
    arrows, history = np.zeros((3, 200, 6)), []  # 200 runs of each, in real numbers
    for _ in range(3 * rate_hz):
        arrows += drifts + rng.standard_normal(arrows.shape)
        length = np.linalg.norm(arrows, axis=2)
        arrows *= np.maximum(0, 1 - kappa / length)[:, :, None]
        history.append(np.maximum(0, length - kappa))
    above = np.array(history) > 16
    assert 5 < np.mean(history, axis=(0, 2))[0] < 6
    assert above[:, 1].any(axis=0).mean() < 0.2
    assert above[:, 2].any(axis=0).mean() > 0.85
    assert 0.8 < np.median(above[:, 2].argmax(axis=0)) / rate_hz < 1.4
with show.claim("so its threshold is far above that of a single frame"):
    independent = np.array(history)[rate_hz:, 0]  # sums of independent noises
    assert abs(np.quantile(independent, 0.999) - 16) < 2
    forgetful = np.linalg.norm(noise @ F.T, axis=1) - kappa
    assert np.quantile(forgetful, 0.999) < 5
with show.claim("Shortened to 4.5, that is $(3.6, 2.7)$."):
    assert np.allclose(np.add([3, 1], [1, 2]) * (1 - kappa / 5), [3.6, 2.7])
with show.claim(
    "Its threshold here is about 16. … The sum gains 0.2 a frame, so it takes 80 frames"
):
    assert abs(np.mean(cusum.threshold(0.001)) - 16) < 1
    assert np.isclose(16 / (0.7 - kappa), 80)

# %% [markdown]
# The sum catches what the single frames hardly show, after a delay of a few tenths of a second.
#
# The sum also collects the noise of many frames, so its threshold is far above that of a single frame. Its
# threshold here is about 16. The chi-square distribution does not give this number, and the package finds it
# by running the sum on simulated noise.
#
# **On paper.** Forget the noise. How long does the sum take to reach 16 if every residual is the same, with
# the length 0.7? And with 0.4?
#
# <details><summary>Answer</summary>
#
# The sum gains 0.2 a frame, so it takes 80 frames. With 0.4 it never leaves zero.
#
# Noise changes that second answer. It keeps the arrow 5 or 6 long, in any direction, and a steady 0.4 then
# builds on that. Such a residual is still caught, typically after about a second. One of 0.1 is lost in the
# noise.
#
# </details>

# %% [markdown]
# ## Who sees what
#
# Now we try seven attacks. Three kinds are new. One *obeys the model*: its false currents follow its false
# voltages by (9), one frame behind. An *equal* attack raises several voltages by the same amount. A *replay*
# sends the readings of 0.4 s earlier.
#
# You have met all the detectors but the last. That one is Algorithm 1 with a *trusted sensor*: the voltage
# sensor of bus 2 is out of the attacker's reach.
#
# Each entry counts the frames in alarm, out of the 51 attacked. We leave out false alarms that the honest
# readings raise too. A dash means that the detector did not see the attack.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Runs every attack against every detector.
held = {"held": own_sensors}


def equal(buses, ramp_s, **reach):
    return dt.stealth_attack(
        network, recording, dict.fromkeys(buses, 0.05), start_s, ramp_s, **reach
    )


attacks = {
    "step": attacked,
    "ramp over 1.5 s": dt.stealth_attack(
        network, recording, bias, start_s, ramp_s=1.5, **held
    ),
    "obeys the model": dt.dynamic_attack(network, recording, bias, start_s, **held),
    "equal step": equal(area.buses, 0, **held),
    "replay": dt.replay_attack(
        recording, start_s, delay_s=min(0.4, start_s - truth.t[0]), **held
    ),
    "equal ramp, whole grid": equal(network.buses, 0.5),
    "ramp that spares bus 2": equal(["3", "4", "13"], 5, **held),
}


def with_trusted_sensor(data):
    readings = data.readings.copy()
    readings[:, data.sensors.index("V:2")] = recording.readings[
        :, data.sensors.index("V:2")
    ]
    return data.with_readings(readings).only(*own_sensors)


def ask_area_1(data):
    return dt.estimate_distributed(network, data, areas, "paper")["1"].neighbour_tests[
        "2"
    ]


# The table's columns. Each takes a recording and returns a test.
detectors = {
    "WLS": lambda data: dt.estimate(area, data.only(*own_sensors), "wls"),
    "Algorithm 1": lambda data: dt.estimate(area, data.only(*own_sensors)),
    "CUSUM": lambda data: dt.cusum_test(area, data.only(*own_sensors)),
    "TSE": lambda data: dt.estimate(area, data.only(*own_sensors), "tse", 2e-3),
    "neighbour": ask_area_1,
    "trusted sensor": lambda data: dt.estimate(area, with_trusted_sensor(data)),
}


def count_alarms(detectors):
    """For each attack, each detector's alarms that honest readings do not raise."""
    counts = {attack: {} for attack in attacks}
    for name, detect in detectors.items():
        quiet = ~detect(recording).alarms(0.001)
        for attack, data in attacks.items():
            alarms = detect(data).alarms(0.001) & quiet
            counts[attack][name] = int(alarms[onset:].sum())
    return counts


def table_of(counts):
    rows = [[name, *(n or "–" for n in row.values())] for name, row in counts.items()]
    return show.Table(["attack", *counts["step"]], rows)


counts = count_alarms(detectors)

with show.claim("CUSUM's long alarm at the step is one huge residual"):
    assert counts["step"]["CUSUM"] > 40
    without_it = seen.readings.copy()
    without_it[onset] = np.nan  # no batch now holds both an honest and a false frame
    first = dt.cusum_test(area, seen.with_readings(without_it))
    assert np.nanmax(first.statistic) < 16
with show.claim(
    "An attack that obeys (9) is invisible to Algorithm 1, and it is WLS that notices"
):
    row = counts["obeys the model"]
    assert row["Algorithm 1"] == row["CUSUM"] == 0 < row["WLS"]
with show.claim(
    "An equal step changes no drop and no current … TSE, which does model them, raises an alarm."
):
    row = counts["equal step"]
    assert row["Algorithm 1"] == row["CUSUM"] == 0 < row["TSE"]
with show.claim("A replay is a true state of the grid, at the wrong time."):
    assert counts["replay"]["neighbour"] > 40 and counts["replay"]["Algorithm 1"] <= 1
with show.claim("Only the trusted sensor sees it."):
    assert [
        name for name, count in counts["equal ramp, whole grid"].items() if count
    ] == ["trusted sensor"]
with show.claim("In this run no test sees the slow ramp that spares that bus."):
    assert not any(counts["ramp that spares bus 2"].values())
with show.claim("The neighbour and the trusted sensor both watch bus 2."):
    with_bus_2 = equal(area.buses, 5, **held)
    for name in ("neighbour", "trusted sensor"):
        assert detectors[name](with_bus_2).alarms(0.001).sum() > 10
with show.claim("it would need about 2,000 A on the line 2-3"):
    full = dt.attack_vector(area, local.sensors, dict.fromkeys(["3", "4", "13"], 0.05))
    assert round(abs(full[0]) * network.base_amperes, -3) == 2000
table_of(counts)

# %% [markdown]
# Read the table row by row.
#
# - CUSUM's long alarm at the step is one huge residual, which takes many frames to leak out of the sum.
# - An attack that obeys (9) is invisible to Algorithm 1, and it is WLS that notices, for a moment. So the
#   dynamic test does not replace the static one.
# - An equal step changes no drop and no current. Algorithm 1 accepts any jump of the voltages, since they
#   are its unknown inputs. TSE, which does model them, raises an alarm.
# - A replay is a true state of the grid, at the wrong time. Only the jump at its start, or a comparison
#   with honest readings, can show it.
# - A slow, equal ramp on every sensor is something that the grid could really do. Only the trusted sensor
#   sees it.
# - The neighbour and the trusted sensor both watch bus 2. In this run no test sees the slow ramp that
#   spares that bus. But our half second covers only a tenth of that ramp. At its end it would need about
#   2,000 A on the line 2-3, which a range check would catch. To rule out such attacks, protect an
#   observable set, as in lesson 09.
#
# A test can find only a disagreement with something that the attacker does not control. An attacker who has
# learnt our model can make the false data agree with it. That is why the lasting alarms in the last two
# columns come from honest *readings*.

# %% [markdown]
# ## Lab: attacker against defender
#
# As the attacker, you score the bias that reaches the estimate of bus 3 before the first alarm. A ramp of
# length 0 is a step.
#
# 1. Against Algorithm 1, find the fastest ramp that raises no alarm. What is your score?
# 2. Change the defender to CUSUM, and slow down until you get through again. What has the defender gained?
# 3. Choose the neighbour as the defender. Does a slower ramp still help you?


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
def contest(defender, ramp_s, size=1, rate=0.001):
    wanted = {bus: size * value for bus, value in bias.items()}
    data = dt.stealth_attack(
        network, recording, wanted, start_s, ramp_s, held=own_sensors
    )
    test = detectors[defender](data)
    delay = dt.detection_delay(test.t, test.alarms(rate), start_s)
    injected = (data.readings - recording.readings)[:, data.sensors.index("V:3")].real
    return (
        test,
        delay,
        injected,
        injected[truth.t < start_s + delay - 1e-6].max(initial=0),
    )


def draw(left, right, **setting):
    test, delay, injected, score = contest(**setting)
    left.plot(truth.t, injected, color="black", label="the attack")
    left.axhline(score, color="grey", linestyle="--", label="your score")
    left.set(xlabel="time (s)", ylabel="bias at bus 3 (pu)", ylim=(-0.005, 0.105))
    looks = {
        "Algorithm 1": "dsie",
        "WLS": "wls",
        "TSE": "tse",
        "CUSUM": "cusum",
        "neighbour": "paper",
    }
    defender = setting["defender"]
    show.alarms(
        right, test, looks[defender], setting["rate"], label=defender, linestyle="-"
    )
    right.set(
        xlabel="time (s)", ylabel="distance, or length of the sum", ylim=(0.1, 1000)
    )
    verdict = "No alarm" if np.isinf(delay) else f"First alarm after {delay:.2f} s"
    return f"{verdict}. The attacker scores {score:.4f} pu."


show.lab(
    draw,
    ramp_s=show.slider(
        "length of the ramp (s)", [0, 0.1, 0.2, 0.5, 1, 1.5, 2, 3, 5, 10], 0
    ),
    size=show.slider("size / the paper's", show.decades(0.01, 1), 1),
    defender=show.menu("defender", ["Algorithm 1", "CUSUM", "neighbour", "WLS", "TSE"]),
    rate=show.slider("false-alarm rate", show.decades(0.001, 0.1), 0.001),
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. A ramp of 1 or 1.5 s, depending on the noise. The slower one scores about 0.03 pu by the end of the
#    recording.
# 2. The attacker must go about three times more slowly to get through our half second. Given a few seconds
#    more, the sum often catches that ramp too.
# 3. No. This test sees the size of the bias and not its speed, so the score stays near 0.001 pu however
#    slowly you go. The way past it is to leave bus 2 alone.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the lab's answers.
with show.claim(
    "A ramp of 1 or 1.5 s, depending on the noise. The slower one scores about 0.03 pu"
):
    assert np.isfinite(contest("Algorithm 1", 0.5)[1])
    test, _, injected, _ = contest("Algorithm 1", 1.5)
    assert test.alarms(0.001).sum() <= 1 and round(injected.max(), 2) == 0.03
with show.claim("The attacker must go about three times more slowly"):
    caught_by_sum = {1.5: [], 5: []}
    for seed in range(10):
        fresh = dt.measure(truth, local.sensors, seed)
        for ramp_s, found in caught_by_sum.items():
            ramped = dt.stealth_attack(area, fresh, bias, start_s, ramp_s)
            found.append(dt.cusum_test(area, ramped).alarms(0.001).any())
    assert np.mean(caught_by_sum[1.5]) > 0.7 and np.mean(caught_by_sum[5]) < 0.4
with show.claim("Given a few seconds more, the sum often catches that ramp too."):
    at_rest = dt.simulate_model(area, np.ones((5 * rate_hz, 4)), rate_hz, seed=0)
    noticed = []
    for seed in range(8):
        longer = dt.measure(at_rest, local.sensors, seed)
        longer = dt.stealth_attack(area, longer, bias, start_s=0, ramp_s=5)
        noticed.append(dt.cusum_test(area, longer).alarms(0.001).any())
    assert np.mean(noticed) > 0.3
with show.claim("the score stays near 0.001 pu however slowly you go"):
    assert all(contest("neighbour", ramp_s)[3] < 0.002 for ramp_s in (1, 3, 10))

# %% [markdown]
# ## Recap
#
# - The parity matrix $F$ cancels the unknowns and whitens what is left. The Mahalanobis distance is the
#   length of $Fz$. Its square is the WLS cost, and is chi-square with 2 × (rows − rank) degrees of freedom.
# - Algorithm 1 sees a stealth attack *change* the drop of a line that has voltage sensors at both ends. A
#   step shows for one frame, and a ramp needs a cumulative sum.
# - Its alarm means only that something jumped. A generator's trip raises it too, and a small lie does not.
# - A step that we know to be an attack can be undone. Its bias is each bus's jump less the median of all the
#   jumps, provided that the attacker moves fewer than half of the buses.
# - Every model has attacks that obey it. An honest neighbour or a trusted sensor gives an alarm that lasts,
#   if the attack moves the bus that it watches.
#
# Do the [exercises](../exercises/10_mahalanobis_detection.py). An alarm can also come from a broken sensor,
# and [lesson 11](11_bad_sensors.py) asks which sensor that is.
#
# ## Going further
#
# ### The paper's route
#
# The paper calls the residual $y$, and puts it into (33), with a covariance made from that of the estimate,
# $P$:
#
# $$y = z - \mathcal O\hat\theta,\qquad S = R + \mathcal OP\mathcal O^{\mathsf H}. \tag{27, 29}$$
#
# The residual's true covariance has a minus sign there, and rank 3 of 10. A fit follows a part of the
# noise, so what it leaves is smaller than $R$. Luckily the slip does no harm: (33) with (29) gives exactly
# our $d$. Here is why.
#
# Since $z = \mathcal O\theta + e$, the residual is $y = \mathcal O(\theta - \hat\theta) + e$, the paper's
# (28). Equation (29) adds the covariances of those two terms. That would be right if they were independent,
# but $\hat\theta$ was fitted to this very noise.
#
# As in lesson 09, $y = (I - M)\,e$, with the projection $M = \mathcal OP\mathcal O^{\mathsf H}R^{-1}$. Both
# $MR$ and $MRM^{\mathsf H}$ come to $\mathcal OP\mathcal O^{\mathsf H}$, so the covariance of $y$ is
#
# $$(I - M)\,R\,(I - M)^{\mathsf H} = R - \mathcal OP\mathcal O^{\mathsf H}.$$
#
# At the WLS minimum $\mathcal O^{\mathsf H}R^{-1}y = 0$ (lesson 04), which is the right angle of our
# drawing. So the paper's $S$ gives $S\,R^{-1}y = y + \mathcal OP\,(\mathcal O^{\mathsf H}R^{-1}y) = y$.
# That says $S^{-1}y = R^{-1}y$, and
#
# $$y^{\mathsf H}S^{-1}y = y^{\mathsf H}R^{-1}y = J.$$
#
# The paper also reports ordinary distances below 0.05, which suggests that its weights were on another scale
# than its noise.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the residual's covariance and the paper's distance.
fit = dt.regress(O, R)
y = noise - noise @ (O @ fit.gain).T  # (27)
OPO = O @ fit.covariance @ O.conj().T
with show.claim(
    "The residual's true covariance has a minus sign there, and rank 3 of 10."
):
    assert np.allclose(
        y.T @ y.conj() / (2 * len(y)), R - OPO, rtol=0, atol=0.05 * R.max()
    )
    assert np.linalg.matrix_rank((R - OPO) / R.max(), tol=1e-6) == 3
with show.claim("the slip does no harm: (33) with (29) gives exactly our $d$"):
    by_paper = np.sum(y.conj() * (y @ np.linalg.inv(OPO + R).T), axis=1).real
    assert np.allclose(by_paper, np.sum(abs(y) ** 2 / np.diag(R), axis=1))
    assert np.allclose(by_paper, d_squared)

# %% [markdown]
# ### The paper's form of the neighbour's test
#
# The paper takes the residual of the fusion (19), in which area $i$ hears from area $j$. The curly
# $\mathcal S$ is the matrix of (19), a raised $f$ means fused, and *asm* stands for assimilation, its word
# for fusion.
#
# $$y_\text{asm} = \begin{bmatrix}\hat x_i\\ \hat u_i\\ \hat u_j\end{bmatrix} - \mathcal S\begin{bmatrix}\hat x_i^f\\ \hat u_i^f\end{bmatrix},\qquad S_\text{asm} = \mathcal SP_i^f\mathcal S^{\mathsf H} + R_{ij}. \tag{30, 31}$$
#
# It has the same harmless plus as (29), so the distance is again the root of the WLS cost. With one shared
# bus, that is our $d$.
#
# ### Three more detectors
#
# The paper mentions three more detectors, and here they meet the same seven attacks. *Largest residual* is the
# subject of lesson 11. *Euclidean* is the plain length of Algorithm 1's residual, with no whitening.
# *Innovation ratio* is the largest of TSE's innovations, each over its own $\sigma$.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Runs every attack against those three.
more = count_alarms(
    {
        "largest residual": lambda data: dt.largest_residual_test(
            area, data.only(*own_sensors)
        ),
        "Euclidean": lambda data: dt.euclidean_test(area, data.only(*own_sensors)),
        "innovation ratio": lambda data: dt.innovation_ratio_test(
            area, data.only(*own_sensors), 2e-3
        ),
    }
)

with show.claim("The Euclidean column matches Algorithm 1's"):
    for attack, row in more.items():
        assert abs(row["Euclidean"] - counts[attack]["Algorithm 1"]) <= 1
with show.claim("Make one voltage sensor a hundred times noisier … misses even the"):
    uneven = dt.Sensors(area.line_names, area.buses, 5e-4, [5e-4, 5e-4, 5e-4, 5e-2])
    data = dt.stealth_attack(area, dt.measure(truth, uneven, seed=0), bias, start_s)
    assert dt.estimate(area, data).alarms(0.001)[onset]
    assert not dt.euclidean_test(area, data).alarms(0.001)[onset]
table_of(more)

# %% [markdown]
# The Euclidean column matches Algorithm 1's because all our readings have nearly the same $\sigma$, so that
# whitening only rescales them. Make one voltage sensor a hundred times noisier, and its noise fills the plain
# length. The Euclidean test then misses even the paper's attack, while Algorithm 1 still sees it.
#
# ### When does a step not show?
#
# In area 2, every line has a voltage sensor at both ends to contradict its jump. Where two sensors are
# several lines apart, they check only the *sum* of the drops that the jumps call for, and each of those is
# $\Delta v/(Zb) = \Delta v/(1 - a)$.
#
# If the lines have the same $X/R$, as on Potsdam, they have the same $a$, and the step is easy to judge. It
# leaves a residual just when it changes the drop between two voltage sensors.
#
# Otherwise that rule fails. Take two lines in a row, of $0.2 + 0.25j$ and $0.1 + 0.6j$ Ω, with voltage
# sensors at the two ends. The bias $(0.01,\ 0.0277 + 0.0121j,\ 0)$, before rounding, changes the drop between
# the sensors by 0.01 pu, and yet leaves no residual.
#
# Noise can hide a step too. With the literal reading of the paper's noise (lesson 04), the distance is only
# about 5, which is close to the threshold.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks those cases.
with show.claim(
    "With the literal reading of the paper's noise (lesson 04), the distance is only about 5"
):
    literal = dt.measure(truth, dt.potsdam.sensors(noise="literal"), seed=0).only(
        *own_sensors
    )
    literal = dt.stealth_attack(area, literal, bias, start_s)
    assert 3 < dt.estimate(area, literal, process_sigma=1e-2).distance[50] < 7


def trace_of_step(impedances, step):
    """The distance that a step leaves on two lines in a row, with voltage sensors at the two ends."""
    chain = dt.Network(
        [dt.Line(k + 1, k + 2, Z.real, Z.imag) for k, Z in enumerate(impedances)], 13.2
    )
    ends = dt.Sensors(chain.line_names, ["1", "3"])
    checks = parity(*dt.batch_regression(dt.state_space(chain, ends, 100)))
    return np.linalg.norm(checks[:, -2:] @ dt.static_matrix(chain, ends)[:2] @ step)


with show.claim(
    "If the lines have the same $X/R$ … It leaves a residual just when it changes the drop"
):
    alike = [0.2 + 0.25j, 0.4 + 0.5j]
    assert trace_of_step(alike, [0.01, 0.03j, 0.01]) < 1e-9
    assert np.allclose(
        [trace_of_step(alike, [0.01, middle, 0]) for middle in (0, 0.03j)],
        13.6,
        atol=0.1,
    )
with show.claim(
    "changes the drop between the sensors by 0.01 pu, and yet leaves no residual"
):
    unlike = [0.2 + 0.25j, 0.1 + 0.6j]
    kept = np.exp([-(Z.real / Z.imag + 1j) * 2 * np.pi * 60 / 100 for Z in unlike])
    middle = 0.01 * (1 - kept[1]) / (kept[0] - kept[1])
    assert np.isclose(middle, 0.0277 + 0.0121j, atol=5e-5)
    assert trace_of_step(unlike, [0.01, middle, 0]) < 1e-9

# %% [markdown]
# ## Further reading
#
# - E. Y. Chow and A. S. Willsky, *Analytical Redundancy and the Design of Robust Failure Detection Systems*,
#   IEEE Transactions on Automatic Control, 1984. Parity checks that span several frames.
# - R. B. Crosier, *Multivariate Generalizations of Cumulative Sum Quality-Control Schemes*, Technometrics,
#   1988. The vector CUSUM.
# - F. Pasqualetti, F. Dörfler and F. Bullo, *Attack Detection and Identification in Cyber-Physical Systems*,
#   IEEE Transactions on Automatic Control, 2013. Which attacks on a dynamic system no detector can see.
