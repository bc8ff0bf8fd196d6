# %% [markdown]
# # 10. Catching false data
#
# The stealth attack of lesson 09 fits every single frame perfectly. Yet in the tour, Algorithm 1 raised an
# alarm. How does that test work, how large must a residual be before we believe it, and what still gets past?
#
# By the end of this lesson you will be able to
#
# - derive the Mahalanobis test, and set its threshold from the false-alarm rate that you can afford;
# - compare tests with a ROC curve, and catch slow attacks by summing;
# - name, for each detector, an attack that it cannot see.
#
# You need the regression (12) of [lesson 04](04_batch_regression.py), fusion from
# [lesson 07](07_distributed_fusion.py), and the attack of [lesson 09](09_false_data_injection.py).

# %%
import numpy as np
from scipy.stats import chi2

import dsie_teach as dt
from dsie_teach import display as show

truth = dt.simulate(dt.potsdam.scenario(), rate_hz=100)
network, areas, bias = truth.network, dt.potsdam.areas(), dt.potsdam.attack_bias()
recording = dt.measure(truth, dt.potsdam.sensors(placement="paper"), seed=0)

area, own_sensors = network.subnetwork(areas["2"]), ["2-3", "3-4", "2-13", "2", "3", "4", "13"]
local = recording.only(*own_sensors)  # as in the paper, we defend area 2
rng = np.random.default_rng(0)

# %% [markdown]
# ## How far is far?
#
# For one number the answer is to divide by its standard deviation: 1σ is ordinary, and 5σ is not. For two
# numbers that is not enough if their errors are correlated.
#
# **Predict.** Two errors each have $\sigma = 1$, and their correlation is 0.9. Which pair is more suspicious,
# $(2, 2)$ or $(1, -1)$?
#
# <details><summary>Answer</summary>
#
# The shorter one, $(1, -1)$. These errors nearly always move together, so it is rare for them to differ by 2.
#
# </details>
#
# To see it, undo the correlation. Any covariance $S$ can be factored as $S = LL^H$ (the *Cholesky*
# factorisation, a matrix square root; this $L$ is no inductance). If $y$ has the covariance $S$, then
# $L^{-1}y$ has $L^{-1}SL^{-H} = I$: independent parts with $\sigma = 1$. This is called **whitening**. After
# it all directions are alike, and plain length is a fair measure. That length is the **Mahalanobis
# distance**,
#
# $$d = \lVert L^{-1}y\rVert = \sqrt{y^HS^{-1}y}. \tag{33}$$

# %%
L = np.linalg.cholesky([[1, 0.9], [0.9, 1]])
cloud, suspects = L @ rng.standard_normal((2, 600)), np.array([[2, 1], [2, -1]])

panels = show.beside(("first error", "second error"), ("first whitened error", "second whitened error"))
for ax, transform in zip(panels, (np.eye(2), np.linalg.inv(L)), strict=True):
    ax.plot(*transform @ cloud, **show.style("reading", label="noise", markersize=2))
    for point, label, marker in zip((transform @ suspects).T, ("(2, 2)", "(1, −1)"), "sD", strict=True):
        ax.plot(*point, marker, markersize=8, label=label)
    ax.set_aspect("equal", adjustable="datalim")
show.done()

distances = np.linalg.norm(np.linalg.solve(L, suspects), axis=0)
print("Mahalanobis distances:", distances.round(1))
assert distances[1] > 2 * distances[0]

# %% [markdown]
# If there is only noise, $d^2$ is a sum of squares of independent standard normal numbers. Such a sum has the
# **chi-square** distribution, and the number of terms is its **degrees of freedom**. Its mean is that number.
# So we can choose a **false-alarm rate**, say 1%, and look up the threshold that noise exceeds just that
# often.

# %% [markdown]
# ## The test for Algorithm 1
#
# Apply this to what is left of a batch $z$ after the regression (12) has been fitted:
#
# $$y = z - \mathcal O\hat\theta,\qquad \hat\theta = \begin{bmatrix}\hat x_{k-1}\\ \hat u_{k-1}\end{bmatrix}. \tag{27}$$
#
# Since $z = \mathcal O\theta + e$, this is the estimation error seen through $\mathcal O$, plus the noise:
# $y = \mathcal O(\theta - \hat\theta) + e$, the paper's (28). The paper adds the covariances of those two
# terms:
#
# $$S = \mathcal OP\mathcal O^H + R. \tag{29}$$
#
# That would be right if they were independent. They are not, because $\hat\theta$ was fitted to this very
# noise. As in lesson 09, $y = (I - M)\,e$ is a residual, with $M = \mathcal OP\mathcal O^HR^{-1}$. Both $MR$
# and $MRM^H$ come to $\mathcal OP\mathcal O^H$, so the residual's covariance is
#
# $$(I - M)\,R\,(I - M)^H = R - \mathcal OP\mathcal O^H,$$
#
# with a minus.
#
# Happily the distance survives. At the WLS minimum $\mathcal O^HR^{-1}y = 0$ (lesson 04). Therefore
# $S\,R^{-1}y = \mathcal OP\,(\mathcal O^HR^{-1}y) + y = y$, which says that $S^{-1}y = R^{-1}y$, and
#
# $$d^2 = y^HS^{-1}y = y^HR^{-1}y = J,$$
#
# the smallest WLS cost. We check all of this on 5,000 batches of pure noise.

# %%
O, R = dt.batch_regression(dt.state_space(area, local.sensors, rate_hz=100))
fit = dt.regress(O, R)
OPO = O @ fit.covariance @ O.conj().T

noise = np.sqrt(np.diag(R)) * (rng.standard_normal((5000, 10)) + 1j * rng.standard_normal((5000, 10)))
y = noise - noise @ (O @ fit.gain).T  # (27)
S_inverse = np.linalg.inv(OPO + R)  # (29)
d_squared = np.array([(row.conj() @ S_inverse @ row).real for row in y])  # (33)

assert O.shape == (10, 7) and np.allclose(d_squared, np.sum(abs(y) ** 2 / np.diag(R), axis=1))
assert np.allclose(y.T @ y.conj() / (2 * len(y)), R - OPO, rtol=0, atol=0.05 * R.max())

# %% [markdown]
# **Predict.** Area 2's batch has 10 complex readings, which is 20 real numbers. Is $d^2$ chi-square with 20
# degrees of freedom?
#
# <details><summary>Answer</summary>
#
# No, with 6. Fitting 7 complex unknowns absorbs the noise in 14 real directions, and leaves
# $2 \times (10 - 7)$.
#
# </details>

# %%
grid = np.linspace(0, 45, 300)
ax = show.axes("squared distance", "density")
ax.hist(d_squared, bins=grid[::4], density=True, color="silver", label="noise alone")
for dof, dashes in ((6, "-"), (20, "--")):
    (curve,) = ax.plot(
        grid, chi2.pdf(grid, dof), dashes, label=f"chi-square with {dof}, and its 1% threshold"
    )
    ax.axvline(chi2.isf(0.01, dof), color=curve.get_color(), linestyle=dashes)
    print(f"{dof} degrees of freedom: {np.mean(d_squared > chi2.isf(0.01, dof)):.1%} false alarms")
show.done()

dsie = dt.estimate(area, local)
assert dsie.dof == 6 and np.isclose(dsie.threshold(0.01) ** 2, chi2.isf(0.01, 6))
assert 0.006 < np.mean(d_squared > chi2.isf(0.01, 6)) < 0.014 and d_squared.max() < chi2.isf(0.01, 20)

# %% [markdown]
# With the wrong count there are no false alarms at all, which looks like success and means that the test is
# half deaf. The rule is **degrees of freedom = 2 × (rows − rank)**. An ordinary distance is near the root of
# that count, about 2.4 here. (The paper reports ordinary distances below 0.05, which suggests that its
# weights were on another scale than its noise.)
#
# The whitened residual has 10 entries, but lies in only $10 - 7 = 3$ complex directions. The package's
# `fit.parity @ z` gives its three coordinates, which are independent and have $\sigma = 1$. We shall use it
# below.

# %%
assert np.allclose(np.linalg.norm(noise @ fit.parity.T, axis=1) ** 2, d_squared)

# %% [markdown]
# Remember too that 1% of 100 frames a second is a false alarm every second. A real control room would ask for
# a far lower rate. In the time plots and the table below we use 0.1%.

# %% [markdown]
# ## The paper's attack
#
# This is our version of the paper's Fig. 12. The attacker holds all of area 2's sensors. For TSE, $y$ is the
# innovation. The new reading's noise really is independent of the prediction's error, so there
# $S = HP^-H^H + R$. We give TSE a process noise large enough that load changes do not set it off.

# %%
attacked = dt.stealth_attack(network, recording, bias, start_s=1.25, held=own_sensors)
seen = attacked.only(*own_sensors)
tests = {
    "wls": dt.estimate(area, seen, "wls"),
    "tse": dt.estimate(area, seen, "tse", 2e-3),
    "dsie": dt.estimate(area, seen),
}

panels = show.stacked("time (s)", *["distance"] * 3, height=5.2)
for ax, (name, result) in zip(panels, tests.items(), strict=True):
    show.alarms(ax, result, name, 0.001, linestyle="-")
    ax.set_ylim(0.3, 400)
    show.span(ax, 1.25)
show.done()

assert list(np.flatnonzero(tests["dsie"].alarms(0.001))) == [50] and not tests["wls"].alarms(0.001).any()
assert round(tests["dsie"].distance[50], -1) == 150 and tests["tse"].alarms(0.001)[50]

literal = dt.measure(truth, dt.potsdam.sensors(noise="literal"), seed=0).only(*own_sensors)
assert (
    3 < dt.estimate(area, dt.stealth_attack(area, literal, bias, 1.25), process_sigma=1e-2).distance[50] < 7
)

# %% [markdown]
# As the paper says, WLS sees nothing and the two dynamic estimators leap. Algorithm 1's distance reaches 150,
# for **exactly one frame**. (With the literal reading of the paper's noise it is about 5, and barely crosses
# the threshold.)
#
# In that batch the old frame is honest and the new currents are false. They have jumped, and by (9) only a
# changed drop in the old frame could have made them jump. The old frame's voltage sensors show no such drop.
# So what the test really sees is a large change between two frames, and a real change of this size would
# break the hold and raise the alarm too. Our load changes pass because they are small; lesson 12 has some
# that do not.
#
# One frame later both halves of the batch are false. A false drop $\Delta v$ comes with the false current
# $\Delta v/Z$, and with the $a$ and $b = (1-a)/Z$ of lesson 03, $a\,\Delta v/Z + b\,\Delta v = \Delta v/Z$. A
# constant lie is a steady state of (9). So the alarm must be remembered, because its ending does not mean
# that the attack has.

# %% [markdown]
# ## Ask a neighbour
#
# Step 3 of Algorithm 2 applies the same test to the fusion (19). Its residual and the paper's covariance
# follow. The curly $\mathcal S$ is the matrix of (19), and *asm* stands for assimilation, the paper's word
# for fusion.
#
# $$y_\text{asm} = \begin{bmatrix}\hat x_i\\ \hat u_i\\ \hat u_j\end{bmatrix} - \mathcal S\begin{bmatrix}\hat x_i^f\\ \hat u_i^f\end{bmatrix},\qquad S_\text{asm} = \mathcal SP_i^f\mathcal S^H + R_{ij}. \tag{30, 31}$$
#
# By the same argument as before, the distance is the root of the WLS cost. With one shared bus that cost is
# the two-meter cost of lesson 04 at its minimum: $|\hat v_i - \hat v_j|^2/(\sigma_i^2 + \sigma_j^2)$, with
# two degrees of freedom.

# %%
alone = dt.estimate_distributed(network, attacked, areas, fusion="none")
gap = alone["1"].voltage("2") - alone["2"].voltage("2")
variance = sum(alone[name].voltage_sigma[:, alone[name].buses.index("2")] ** 2 for name in ("1", "2"))

fused = dt.estimate_distributed(network, attacked, areas, fusion="paper", false_alarm_rate=0.001)
neighbour = fused["1"].neighbour_tests["2"]
assert np.allclose(neighbour.statistic[1:], (abs(gap) / np.sqrt(variance))[:-1], atol=1e-5)

ax = show.axes("time (s)", "distance")
show.alarms(ax, neighbour, "paper", 0.001, label="area 1's test of area 2, at bus 2", linestyle="-")
show.span(ax, 1.25)
show.done()
assert (
    neighbour.alarms(0.001)[50:].all() and np.nanmax(abs(fused["1"].voltage("2") - truth.voltage("2"))) < 2e-3
)

# %% [markdown]
# This alarm lasts as long as the attack, because area 1 has honest readings *now*, not only honest memories.
# Area 1 rejects the messages, and its own estimate stays clean. The test says only that the two disagree, not
# which of them is right.

# %% [markdown]
# ## Smaller attacks: the ROC curve
#
# The paper's attack is enormous. For a small one there is a trade: a lower threshold catches more attacks and
# raises more false alarms. The **receiver operating characteristic** (ROC) plots one rate against the other
# as the threshold moves. We get it by **Monte Carlo**: repeat the experiment with fresh noise, and count.


# %%
def trial(seed):
    """The distance at 1.25 s, for attacks of several sizes on one draw of the noise."""
    noisy = dt.measure(truth, local.sensors, seed)
    a = dt.attack_vector(area, local.sensors, bias)[:3]  # the false currents
    batches = [np.concatenate([noisy.readings[49], noisy.currents[50] + size * a]) for size in sizes]
    return [np.linalg.norm(fit.parity @ batch) for batch in batches]


sizes = [0, 0.01, 0.02, 0.04]
outcomes = np.array(dt.monte_carlo(trial, runs=2000, seed=0, progress=False))

ax = show.axes("false-alarm rate", "detection rate", height=3.6)
for column, dashes in zip((1, 2, 3), ("-.", "--", "-"), strict=True):
    roc = dt.roc_curve(clean=outcomes[:, 0], attacked=outcomes[:, column])
    ax.plot(
        roc.false_alarm_rate, roc.detection_rate, dashes, label=f"{sizes[column]:.0%} of the paper's attack"
    )
ax.plot([0, 1], [0, 1], **show.style("wls", linestyle=":", label="WLS, at any size"))
show.done()

caught = np.mean(outcomes > dsie.threshold(0.01), axis=0)
print("caught at a false-alarm rate of 1%:", caught[1:].round(2))
assert caught[1] < 0.15 and caught[3] > 0.95

# %% [markdown]
# The diagonal is a test that guesses, which by (26) is all that WLS can do. At a false-alarm rate of 1%, a
# step of 4% of the paper's attack is nearly always caught, and a step of 1% is usually missed. An attacker
# who reads this will take a hundred steps of 1%.

# %% [markdown]
# ## Slow attacks: the cumulative sum
#
# A **ramp** leaves a small misfit in every batch. Each is lost in the noise. But they all point the same way,
# and the noise does not. So add up the whitened residuals $r_k$: after $k$ frames the bias has grown $k$
# times, and the noise only $\sqrt k$ times.
#
# A plain sum would still drift off on noise alone. The **CUSUM** (cumulative sum) test, in Crosier's vector
# form, shortens the sum $c$ by a fixed *allowance* $\kappa$ in every frame:
#
# $$c_k = (c_{k-1} + r_k)\cdot\max\left(0,\ 1 - \frac{\kappa}{\lVert c_{k-1} + r_k\rVert}\right).$$
#
# Noise keeps $\lVert c\rVert$ small, and a steady bias longer than $\kappa$ makes it grow without limit. We
# take $\kappa = 0.5$. The ramp below would reach the paper's attack in 1.5 s, so the recording ends at a
# third of it.

# %%
ramp = dt.stealth_attack(area, local, bias, start_s=1.25, ramp_s=1.5)
residuals = np.hstack([ramp.readings[:-1], ramp.currents[1:]]) @ fit.parity.T

c, kappa, lengths = np.zeros(3), 0.5, []
for r in residuals:
    c = (c + r) * max(0, 1 - kappa / np.linalg.norm(c + r))
    lengths.append(np.linalg.norm(c))

cusum, one_frame = dt.cusum_test(area, ramp, allowance=kappa), dt.estimate(area, ramp)
assert np.allclose(lengths, cusum.statistic[1:])

top, bottom = show.stacked("time (s)", "distance", "length of the sum")
show.alarms(top, one_frame, "dsie", 0.001)
show.alarms(bottom, cusum, "cusum", 0.001)
for ax in (top, bottom):
    ax.set_yscale("linear")
    show.span(ax, 1.25, label="ramp")
show.done()

delay = dt.detection_delay(cusum.t, cusum.alarms(0.001), start_s=1.25)
print(f"CUSUM raises the alarm after {delay:.2f} s")
assert not one_frame.alarms(0.001).any() and 0.1 < delay < 0.35

# %% [markdown]
# The sum catches what no single frame shows, at the price of a delay. Its threshold is in no table, partly
# because consecutive batches share a frame and so their residuals are correlated. The package finds it by
# simulating noise with the same overlap.

# %% [markdown]
# ## Who sees what
#
# Here are the attacks against the detectors. Besides ours there are the three that the paper mentions: the
# largest normalised residual of WLS (lesson 11), the largest of TSE's innovations over its own $\sigma$, and
# the Euclidean distance, which is (33) without the whitening. In the last column, the voltage sensor of bus 2
# is out of the attacker's reach.
#
# Some attacks are new. One *obeys the model*: it lets the false currents follow the false voltages by (9),
# hold and all. An *equal* attack raises several voltages by the same amount. A *replay* sends the readings of
# 0.4 s earlier.

# %%
held, level = {"held": own_sensors}, dict.fromkeys(area.buses, 0.05)
attacks = {
    "step": attacked,
    "ramp over 1.5 s": dt.stealth_attack(network, recording, bias, 1.25, ramp_s=1.5, **held),
    "obeys the model": dt.dynamic_attack(network, recording, bias, 1.25, **held),
    "equal step": dt.stealth_attack(network, recording, level, 1.25, **held),
    "replay": dt.replay_attack(recording, 1.25, delay_s=0.4, **held),
    "ramp that spares bus 2": dt.stealth_attack(
        network, recording, dict.fromkeys(["3", "4", "13"], 0.05), 1.25, ramp_s=5, **held
    ),
    "equal ramp, whole grid": dt.stealth_attack(
        network, recording, dict.fromkeys(network.buses, 0.05), 1.25, ramp_s=0.5
    ),
}


def with_trusted_sensor(data):
    readings = data.readings.copy()
    readings[:, data.sensors.index("V:2")] = recording.readings[:, data.sensors.index("V:2")]
    return data.with_readings(readings).only(*own_sensors)


# The table's columns. Each takes a recording and returns a test.
detectors = {
    "WLS": lambda data: dt.estimate(area, data.only(*own_sensors), "wls"),
    "largest residual": lambda data: dt.largest_residual_test(area, data.only(*own_sensors)),
    "Algorithm 1": lambda data: dt.estimate(area, data.only(*own_sensors)),
    "Euclidean": lambda data: dt.euclidean_test(area, data.only(*own_sensors)),
    "CUSUM": lambda data: dt.cusum_test(area, data.only(*own_sensors)),
    "TSE": lambda data: dt.estimate(area, data.only(*own_sensors), "tse", 2e-3),
    "innovation ratio": lambda data: dt.innovation_ratio_test(area, data.only(*own_sensors), 2e-3),
    "neighbour": lambda data: dt.estimate_distributed(network, data, areas, "paper")["1"].neighbour_tests[
        "2"
    ],
    "trusted sensor": lambda data: dt.estimate(area, with_trusted_sensor(data)),
}

# %% [markdown]
# Each entry counts the frames in alarm, out of the 51 attacked, at a false-alarm rate of 0.1%. A dash is a
# blind spot.

# %%
counts = {
    attack: {name: int(detect(data).alarms(0.001)[50:].sum()) for name, detect in detectors.items()}
    for attack, data in attacks.items()
}
assert (
    counts["obeys the model"]["Algorithm 1"]
    == counts["obeys the model"]["CUSUM"]
    == 0
    < counts["obeys the model"]["WLS"]
)
assert counts["equal step"]["Algorithm 1"] == counts["equal step"]["CUSUM"] == 0 < counts["equal step"]["TSE"]
assert [name for name, count in counts["equal ramp, whole grid"].items() if count] == ["trusted sensor"]
assert not any(counts["ramp that spares bus 2"].values()) and counts["step"]["CUSUM"] == 51
assert counts["replay"]["neighbour"] > 40 and counts["replay"]["Algorithm 1"] == 0
show.Table(
    ["attack", *detectors],
    [[attack, *(count or "–" for count in row.values())] for attack, row in counts.items()],
)

# %% [markdown]
# Read it by rows.
#
# - CUSUM's long alarm at the step is one huge residual, which the sum is slow to forget.
# - An attack that obeys (9) is invisible to Algorithm 1, and it is WLS that notices, for a moment. The
#   dynamic test is not stronger than the static one. It is different.
# - An equal step changes no drop and no current, so Algorithm 1 has nothing to go on. Treating the voltages
#   as unknown inputs means that any jump in them is believed. TSE, which does model them, objects.
# - A replay is a true state of the grid, at the wrong time. Only its start, and honest readings, can show it.
# - A slow, equal ramp on every sensor is a thing that the grid could really do. It passes every test but the
#   protected sensor's.
# - The neighbour and the protected sensor both watch bus 2. A slow ramp that spares that bus passes
#   *everything*. To close that gap, protect an observable set, as in lesson 09.
#
# A test can only find disagreement with something that the attacker does not control. A model is such a thing
# only until the attacker learns it. The lasting alarms in the last two columns come from honest *readings*.
# The Euclidean distance matches Mahalanobis here because all our sensors have the same $\sigma$, so that
# whitening only rescales it.

# %% [markdown]
# ## Lab: attacker against defender
#
# As the attacker, you score the bias that reaches the estimate of bus 3 before the first alarm.
#
# 1. Against Algorithm 1, find the fastest ramp that raises no alarm. What is your score?
# 2. Change the defender to CUSUM, and slow down until you get through again. What has the defender gained?
# 3. Choose the neighbour as the defender. Does patience still pay?
#
#
# <details><summary>What you should find</summary>
#
# (1) One of about 1.5 s, which scores about 0.03 pu by the end of the recording. (2) Time. The ramp must be
# several times slower, but a slow enough one still passes. (3) No. This test sees the size of the bias and
# not its speed, so the score stays near 0.001 pu however slowly you go. The way past it is to leave bus 2
# alone.
#
# </details>


# %%
def contest(defender, ramp_s, size=1, rate=0.001):
    wanted = {bus: size * value for bus, value in bias.items()}
    data = dt.stealth_attack(network, recording, wanted, 1.25, ramp_s, held=own_sensors)
    test = detectors[defender](data)
    delay = dt.detection_delay(test.t, test.alarms(rate), start_s=1.25)
    injected = (data.readings - recording.readings)[:, data.sensors.index("V:3")].real
    return test, delay, injected, injected[truth.t < 1.249 + delay].max()


def draw(left, right, **setting):
    test, delay, injected, score = contest(**setting)
    left.plot(truth.t, injected, color="black")
    left.set(xlabel="time (s)", ylabel="bias at bus 3 (pu)")
    look = {"Algorithm 1": "dsie", "WLS": "wls", "TSE": "tse", "CUSUM": "cusum", "neighbour": "paper"}[
        setting["defender"]
    ]
    show.alarms(right, test, look, setting["rate"], label=setting["defender"], linestyle="-")
    right.set(xlabel="time (s)", ylabel="test statistic")
    return f"{'No alarm' if np.isinf(delay) else f'First alarm after {delay:.2f} s'}. The attacker scores {score:.4f} pu."


show.lab(
    draw,
    ramp_s=show.slider("length of the ramp (s)", [0, 0.1, 0.2, 0.5, 1, 1.5, 2, 3, 5, 10], 0),
    size=show.slider("size / the paper's", show.decades(0.01, 1), 1),
    defender=show.menu("defender", ["Algorithm 1", "CUSUM", "neighbour", "WLS", "TSE"]),
    rate=show.slider("false-alarm rate", show.decades(0.001, 0.1), 0.001),
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab's answers, checked.
assert np.isfinite(contest("Algorithm 1", 1)[1]) and round(contest("Algorithm 1", 1.5)[3], 2) == 0.03
assert np.isfinite(contest("CUSUM", 2)[1]) and np.isinf(contest("CUSUM", 10)[1])
assert all(contest("neighbour", ramp_s)[3] < 0.002 for ramp_s in (1, 3, 10))

# %% [markdown]
# ## Recap
#
# - The Mahalanobis distance (33) is the length of the whitened residual. Its square is the WLS cost, and is
#   chi-square with 2 × (rows − rank) degrees of freedom.
# - Algorithm 1 sees a stealth attack *change*, provided that it changes the drop between two voltage sensors.
#   Such a step shows for one frame, and a ramp needs a cumulative sum.
# - Every model has attacks that obey it. An honest neighbour or a protected sensor gives an alarm that lasts,
#   if the attack moves the bus that it watches.
#
# Do the [exercises](../exercises/10_mahalanobis_detection.py). An alarm says that something is wrong.
# [Lesson 11](11_bad_sensors.py) asks which sensor it is.
