# %% [markdown]
# # 14. Using the whole recording
#
# Most of our estimators use only one or two frames. Lesson 05's tracking filter had a longer memory, but it
# gained little, because it had to stay quick enough for the next load step. Yet between two steps we read
# nearly the same voltage ten times. And if we study an event afterwards, we have the later frames too. How
# much can we gain from all those readings?
#
# By the end of this lesson you will be able to
#
# - filter a level and its slope, and forget the past when a load switches;
# - improve every estimate with the frames that came after it;
# - let the readings choose the process noise.
#
# You need the Kalman filter of [lesson 05](05_kalman_filter.py), and the chi-square test of
# [lesson 10](10_mahalanobis_detection.py).

# %%
from dataclasses import replace

import numpy as np
from scipy.stats import chi2

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn
from dsie_teach.estimation.methods.smoothing.level_slope import smooth

truth = dt.simulate(dt.potsdam.scenario(), rate_hz=100)
network, sensors = truth.network, dt.potsdam.sensors()
recording = dt.measure(truth, sensors, seed=0)

# In units of each sensor's sigma, so that every reading has the variance R = 1.
whitened = recording.readings / sensors.sigmas
exact = truth.readings(sensors) / sensors.sigmas

# %% [markdown]
# ## Level and slope
#
# Start with one series of real readings $y_k$, each with the variance 1. While the grid's frequency is a
# little off, a voltage's $q$ part drifts steadily, and the prediction "no change" is always behind. So keep
# two numbers, the **level** $\ell$ and its **slope** $s$ per frame. To predict, add the slope to the level:
#
# $$\begin{bmatrix}\ell \\ s\end{bmatrix}_k = \underbrace{\begin{bmatrix}1 & 1\\ 0 & 1\end{bmatrix}}_{F}\begin{bmatrix}\ell \\ s\end{bmatrix}_{k-1} + w_k,\qquad y_k = \ell_k + \text{noise}.$$
#
# This is lesson 05's Kalman filter, with the pair as its $\theta$. The process noise $w$ has the covariance
# $Q$. For now only the slope takes random steps, of the variance $Q_s$.
#
# Say that the level is 10 and the slope 2, with the covariance $P = I$, and take $Q_s = 0$. We predict the
# level 12. The prediction is $F$ times the estimate, so by lesson 04's rule it has the covariance
#
# $$P^- = FPF^T + Q = \begin{bmatrix}2 & 1\\ 1 & 1\end{bmatrix}.$$
#
# The 1 off the diagonal says that too low a slope gives too low a level. So a reading of the level corrects
# the slope too, just as a reading of one bus corrected its neighbour in lesson 05.
#
# ![A level of 10 with the slope 2 predicts 12 for the next frame. The reading there is 15. The estimate moves up to 14, and its slope steepens to 3, which predicts 17 for the frame after.](drawings/14_level_slope.png)
#
# The reading is 15, so the innovation is $e = 3$. Its variance $S$ is the predicted level's 2 plus the
# reading's 1. With $H = [1\;\;0]$, the gain is the first column of $P^-$ over $S$, which is $(2/3,\ 1/3)$.
# The level becomes 14, and the slope 3.
#
# **On paper.** Had the reading been 9, what would the level, the slope and the next prediction be?
#
# <details><summary>Answer</summary>
#
# The gain is the same, and $e = -3$. The level becomes 10 and the slope 1, so we predict 11.
#
# </details>

# %%
F = np.array([[1.0, 1.0], [0.0, 1.0]])


def forward(y, Q_s, jumps=0):
    """Each frame's prediction and estimate, as (theta, P), and its e and S.

    `jumps` is the level's own process noise in each frame, for the next section.
    """
    theta, P = np.array([y[0], 0]), 1e6 * np.eye(2)  # we know next to nothing
    predicted, filtered, innovations = [], [], []
    for reading, jump in zip(y, jumps + np.zeros(len(y)), strict=True):
        theta, P = F @ theta, F @ P @ F.T + [[jump, 0], [0, Q_s]]  # predict
        predicted.append((theta, P))
        e, S = reading - theta[0], P[0, 0] + 1
        K = P[:, 0] / S
        theta, P = (
            theta + K * e,
            P - np.outer(K, P[0]),
        )  # update: P - K H P
        filtered.append((theta, P))
        innovations.append((e, S))
    return predicted, filtered, np.array(innovations)


def levels(beliefs):
    return np.array([theta[0] for theta, P in beliefs])


Q_s = 0.02
drifting = whitened[:, sensors.index("V:3")].imag
stepping = whitened[:, sensors.index("I:2-3")].real
tracks = [levels(forward(y, Q_s)[1]) for y in (drifting, stepping)]

# %% [markdown]
# **Predict.** We run this filter on a voltage that drifts, and on a current that jumps whenever a load
# switches. What will it do after a jump?
#
# <details><summary>Answer</summary>
#
# It treats the jump as the start of a steep slope. So it is late at first, and then overshoots.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-two-series"]
# Draws the filter on both series, and checks the text and the sums.
true_drift = exact[:, sensors.index("V:3")].imag
true_steps = exact[:, sensors.index("I:2-3")].real
series = {
    "bus 3, q part (σ)": (drifting, true_drift),
    "current 2-3, d part (σ)": (stepping, true_steps),
}


def rms(errors):
    return np.sqrt(np.mean(abs(errors) ** 2))


def draw_series(ax, y, true):
    ax.plot(truth.t, y, **show.style("reading"))
    ax.plot(truth.t, true, **show.style("truth", linewidth=1))


panels = show.beside(*[("time (s)", name) for name in series])
for ax, (y, true), track in zip(panels, series.values(), tracks, strict=True):
    draw_series(ax, y, true)
    ax.plot(truth.t, track, "--", label=f"filter: error {rms(track - true):.1f} σ")
show.done()

with show.claim(
    "it gained little, because it had to stay quick enough for the next load step"
):
    calm = dt.simulate(replace(dt.potsdam.scenario(), events=[]), rate_hz=100)
    readings = dt.measure(calm, sensors, seed=0)
    tracking, static = (dt.estimate(network, readings, m, 1e-5) for m in ("tse", "wls"))
    assert dt.mse(tracking, calm).mean() < dt.mse(static, calm).mean() / 3
with show.claim("The level becomes 14, and the slope 3. … so we predict 11."):
    fit = dt.regress([[1, 0], [0, 1], [1, 1]], np.eye(3))  # for the old level and slope
    assert np.allclose(F @ fit.gain @ [10, 2, 15], [14, 3])
    assert np.allclose(F @ F @ fit.gain @ [10, 2, 9], [11, 1])
with show.claim("On the current it is several times worse than the raw readings."):
    assert rms(tracks[1] - true_steps) > 4 and rms(tracks[0] - true_drift) < 1.2
with show.claim("It treats the jump as the start of a steep slope. … then overshoots."):
    step = np.repeat([0.0, 30.0], 30)
    after_step = levels(forward(step, Q_s)[1])[30:]
    assert after_step[0] < 15 and after_step.max() > 33
    in_level = levels(forward(step, 0, jumps=1e3 * np.diff(step, prepend=0))[1])
    assert np.allclose(in_level, step, atol=0.1)  # with the slope left alone
with show.claim("would make it quicker, but noisier in every frame"):
    assert levels(forward(step, 10)[1])[30] > 25
    noise = drifting - true_drift
    assert rms(levels(forward(noise, 10)[1])) > rms(levels(forward(noise, Q_s)[1]))

# %% [markdown]
# The filter follows the drift. On the current it is several times worse than the raw readings. A larger
# $Q_s$ would make it quicker, but noisier in every frame, although only one frame in ten has a jump. A better
# filter is slow most of the time, and quick only when a load has switched.
#
# ## Noticing a switch
#
# A switch may hardly show in one voltage sensor. But it moves many readings in the same frame, so we test
# all the sensors together. Take each reading's change since the last frame, which is the innovation of the
# prediction "no change". If nothing has happened it is the difference of two noises, and has the variance
# 2. So half the sum of the squared changes is chi-square, with two degrees of freedom for each phasor. We
# call it a **switch** when that sum passes the threshold for a false-alarm rate of 0.1%.
#
# **On paper.** The thresholds at 0.1% are 10.8 for one degree of freedom, and 18.5 for four. Four real
# readings change by 4, −4, 3 and 3 sigmas. Does any one of them show a switch? Do they together?
#
# <details><summary>Answer</summary>
#
# Alone, the largest gives $16/2 = 8$, which is too little. Together they give $50/2 = 25$: a switch.
#
# </details>

# %% [markdown]
# At a switch we **widen** the prediction. That means adding a large variance to its level, since we do not
# know where the level has gone. A reading gets the weight $P^-/(P^- + 1)$, which is 0.5 for $P^- = 1$. If
# we add 98 to $P^-$, the weight is 0.99. So the filter jumps to the new level at once, and leaves the slope
# as it was.
#
# How much should we add? We take the square of that series' own change. A series that the switch has hardly
# moved then keeps most of its memory.


# %%
def find_switches(whitened, rate=1e-3):
    """True in each frame whose readings have changed by more than noise."""
    changes = np.diff(whitened, axis=0, prepend=whitened[:1])
    total = np.sum(abs(changes) ** 2, axis=1) / 2
    return total > chi2.isf(rate, 2 * whitened.shape[1])  # a phasor counts twice


def widening(y, switched):
    return switched * np.diff(y, prepend=y[0]) ** 2


switched = find_switches(whitened)
print("switches found at", truth.t[switched].round(2), "s")

jumps = widening(stepping, switched)
predicted, filtered, _ = forward(stepping, Q_s, jumps)

# %% [markdown]
# ## The backward pass
#
# Just after a switch the filter has only one reading of the new level, so it is no better than the sensor.
# Nine more readings of that level are about to arrive. An estimate that also uses *later* readings is called
# **smoothed**.
#
# Take a level with no slope. In frame 1 the filter has 10, with $P = 1$. With $Q = 1$ it predicts 10 for
# frame 2, with $P^- = 2$. The reading there is 13, so the estimate is 12.
#
# ![Two frames. The forward pass estimates 10 in the first, predicts 10 for the second, and is pulled up to 12 by a reading of 13. The backward pass carries half of that correction of 2 back to the first frame, whose estimate becomes 11.](drawings/14_backward.png)
#
# So the prediction was 2 too low. Either the estimate of frame 1 was too low, or the level stepped up
# between the frames. Each of these supplied half of the prediction's variance, so we assume that each
# caused half of the error. Frame 1 is raised to 11.
#
# The fraction that goes back is the *smoother's gain*, $G = P/P^-$ (not the $G$ of WLS). With a level and a
# slope it is a matrix. Its numerator is then $PF^T$, the covariance of this frame's error with the next
# prediction's. In this lesson a tilde marks a smoothed value:
#
# $$G = P_kF^T\,(P^-_{k+1})^{-1},\qquad \tilde\theta_k = \hat\theta_k + G\,(\tilde\theta_{k+1} - \theta^-_{k+1}).$$
#
# With $F = 1$ that is our example, $10 + \tfrac12(12 - 10) = 11$. The last frame's estimate already uses
# every reading, so it is its own smoothed value. We start there, and work back to the first. This is the
# smoother of Rauch, Tung and Striebel.
#
# **On paper.** Suppose that a switch between our two frames has widened the prediction a lot, with
# $Q = 98$. Find the estimate of frame 2, and the smoothed one of frame 1.
#
# <details><summary>Answer</summary>
#
# $P^- = 99$, so frame 2 gets $10 + 0.99 \times 3 = 12.97$. Then $G = 1/99$, and frame 1 moves only to
# 10.03. Almost no information crosses a switch, in either direction, so its edge stays sharp.
#
# </details>

# %% [markdown]
# **Your turn.** Write one step back. `theta` and `P` are the filter's estimate of this frame, `predicted`
# and `P_predicted` are its prediction of the next, and `smoothed` is the smoothed estimate of the next.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `step_back`, and the check of yours.
def step_back(theta, P, F, predicted, P_predicted, smoothed):
    """This frame's smoothed estimate."""
    G = P @ F.T @ np.linalg.inv(P_predicted)
    return theta + G @ (smoothed - predicted)


@answer_key(step_back)
def step_back_key(rng):
    theta, P = rng.integers(1, 9, 2), np.array([[2.0, 1.0], [1.0, 3.0]])
    return (
        theta,
        P,
        F,
        F @ theta,
        F @ P @ F.T + np.eye(2),
        F @ theta + rng.integers(1, 4, 2),
    )


@step_back_key.mistake("The gain has the transpose of F.")
def _(theta, P, F, predicted, P_predicted, smoothed):
    return step_back(theta, P, F.T, predicted, P_predicted, smoothed)


# %% tags=["your-turn"]
def my_step_back(theta, P, F, predicted, P_predicted, smoothed):
    """Return this frame's smoothed estimate."""
    raise NotImplementedError  # your lines go here


your_turn(my_step_back, step_back_key)


# %%
def backward(predicted, filtered):
    """Each frame's level, from all the readings."""
    smoothed = [filtered[-1][0]]
    for k in reversed(range(len(filtered) - 1)):
        (theta, P), (ahead, P_ahead) = filtered[k], predicted[k + 1]
        smoothed.append(step_back(theta, P, F, ahead, P_ahead, smoothed[-1]))
    return np.array(smoothed)[::-1, 0]


smoothed = backward(predicted, filtered)

# The package's version also carries the variance back.
level, variance = smooth(stepping, R=1, level_noise=jumps, slope_noise=Q_s)
with show.claim("Our two passes agree with the package's."):
    assert np.allclose(smoothed, level, rtol=0, atol=1e-5)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-both-passes"]
# Draws the errors and the claimed sigmas of both passes, and checks the text.
top, bottom = show.stacked("time (s)", "error (σ)", "claimed error (σ)", height=4)
sizes = [rms(x - true_steps) for x in (stepping, levels(filtered), smoothed)]
names = [
    f"{name}: {size:.2f} σ"
    for name, size in zip(("readings", "forward", "both passes"), sizes, strict=True)
]
top.plot(truth.t, stepping - true_steps, **show.style("reading", label=names[0]))
top.plot(truth.t, levels(filtered) - true_steps, "--", label=names[1])
top.plot(truth.t, smoothed - true_steps, **show.style("smoother", label=names[2]))
claimed = np.sqrt([P[0, 0] for _, P in filtered])
bottom.plot(truth.t, claimed, "--")
bottom.plot(truth.t, np.sqrt(variance), **show.style("smoother", label=None))
bottom.set_ylim(0, 1.1)
show.done()

with show.claim("The thresholds at 0.1% are 10.8 … 18.5 for four. … $50/2 = 25$"):
    assert list(chi2.isf(1e-3, [1, 4]).round(1)) == [10.8, 18.5]
    assert np.sum(np.square([4, -4, 3, 3])) == 50
with show.claim("Frame 1 is raised to 11. … frame 1 moves only to 10.03."):
    for step, both in ((1, [11, 12]), (98, [10.03, 12.97])):
        fit = dt.regress([[1, 0], [0, 1], [-1, 1]], np.diag([1.0, 1, step]))
        assert np.allclose(fit.gain @ [10, 13, 0], both)
with show.claim("holds all ten load steps, some of which take two frames."):
    times = np.array([event.time_s for event in dt.potsdam.scenario().events])
    after = np.searchsorted(truth.t, times + 1e-9)
    assert len(times) == 10 and (switched[after] | switched[after + 1]).all()
    assert 10 < switched.sum() <= 21
with show.claim("goes back to that of one reading at each switch … Each pass lowers"):
    assert np.median(claimed[switched]) > 0.98 and sizes[0] > sizes[1] > sizes[2]
with show.claim("cannot help a frame that has a jump on both sides"):
    for widened, helped in (([20], True), ([20, 21], False)):
        wide = 1e4 * np.isin(np.arange(len(stepping)), widened)
        assert (smooth(stepping, 1, wide, Q_s)[1][20] < 0.9) == helped
with show.claim("A switch may hardly show in one voltage sensor."):
    alone = find_switches(whitened[:, [sensors.index("V:3")]])
    assert not (alone[after] | alone[after + 1]).all()

# %% [markdown]
# The list of switches that we printed holds all ten load steps, some of which take two frames. In the lower
# panel, the filter's claimed error goes back to that of one reading at each switch, and then falls as more
# readings arrive. The backward pass removes most of those peaks, but cannot help a frame that has a jump on
# both sides. Each pass lowers the real error too, although not in every frame.
#
# ## Let the readings choose the noise
#
# We guessed $Q_s$. In lesson 05 we tuned a filter against the truth, but a real recording comes without
# one. The filter does, however, make a forecast in every frame that we can check: "the innovation will be
# normal, with the variance $S$". The height of that bell curve at the $e$ that really came is
#
# $$\frac{1}{\sqrt{2\pi S}}\;\exp\left(-\frac{e^2}{2S}\right).$$
#
# The product of these heights over all the frames is the **likelihood** of our $Q_s$. We want the $Q_s$
# that makes the readings likeliest. Take the logarithm, multiply by −2 and leave out a constant, and the
# product becomes a cost to be made small:
#
# $$\text{cost} = \sum_k\left(\ln S_k + \frac{e_k^2}{S_k}\right).$$
#
# The second term is large if the filter claims too small an $S$, and the first if it claims too large a
# one. For an innovation of 2, the claims $S$ = 1, 4 and 16 cost 4.0, 2.4 and 3.0. So the best claim is the
# one that matches the innovation, $S = e^2$.
#
# **On paper.** Two innovations are 1 and −1. One filter claimed $S = 1$ for both, and another $S = 4$.
# Which is likelier? Use $\ln 4 = 1.39$.
#
# <details><summary>Answer</summary>
#
# The first, which costs $2 \times (0 + 1) = 2$. The second costs $2 \times (1.39 + 0.25) = 3.28$.
#
# </details>

# %% [markdown]
# **Your turn.** Write that cost, for arrays of innovations and of their variances.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `likelihood_cost`, and the check of yours.
def likelihood_cost(e, S):
    """Minus twice the logarithm of the likelihood, less a constant."""
    each_frame = np.log(S) + e**2 / S
    return np.sum(each_frame)


@answer_key(likelihood_cost)
def likelihood_cost_key(rng):
    return rng.integers(1, 5, 3), rng.integers(2, 6, 3)


@likelihood_cost_key.mistake("S is already a variance, so do not square it.")
def _(e, S):
    return np.sum(np.log(S) + (e / S) ** 2)


# %% tags=["your-turn"]
def my_likelihood_cost(e, S):
    """Return the cost, summed over the frames."""
    raise NotImplementedError  # your lines go here


your_turn(my_likelihood_cost, likelihood_cost_key)


# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-likelihood"]
# Draws the cost and the true error against Q_s, for the voltage, and checks the text.
def cost(y, Q_s, jumps):
    _, _, innovations = forward(y, Q_s, jumps)
    e, S = innovations[2:].T  # the first two readings only fix the level and the slope
    return likelihood_cost(e, S)


def trial(y, true, Q_s, switched):
    jumps = widening(y, switched)
    return cost(y, Q_s, jumps), rms(smooth(y, 1, jumps, Q_s)[0] - true)


guesses = show.decades(1e-5, 100)
costs, errors = np.transpose(
    [trial(drifting, true_drift, g, switched) for g in guesses]
)
panels = show.beside(
    ("$Q_s$", "cost, from the readings alone"),
    ("$Q_s$", "error against the truth (σ)"),
    height=3,
)
for ax, values in zip(panels, (costs, errors), strict=True):
    ax.semilogx(guesses, values, "o-")
    ax.axvline(guesses[costs.argmin()], **show.style("threshold", label="likeliest"))
show.done()

with show.claim("cost 4.0, 2.4 and 3.0 … The first, which costs"):
    assert [round(np.log(S) + 4 / S, 1) for S in (1, 4, 16)] == [4.0, 2.4, 3.0]
    assert np.isclose(2 * (np.log(4) + 1 / 4), 3.28, atol=0.01)
with show.claim("its error is close to the least"):
    assert errors[costs.argmin()] < 1.2 * errors.min()

# %% [markdown]
# For the drifting voltage, we tried many values of $Q_s$. The left panel shows the cost, which needs no
# truth, and the right panel the real error. The likeliest $Q_s$ does well: its error is close to the least.
# Both curves are flat near their minimum, so it is enough to try powers of ten.
#
# ## The whole network
#
# So far we have smoothed one series. The package's smoother splits a network's readings into
# **components**, such as the common level of all the voltages, whose estimates have independent noises. It
# smooths each component as we did, and turns the results back into voltages. *Going further* builds this.
# To use it, we only name the method.

# %%
wls = dt.estimate(network, recording, "wls")
packaged = dt.estimate(network, recording, "smoother")

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-network"]
# Draws both estimates' errors at one bus, and checks the text.
ax, bus = (
    show.axes("time (s)", "bus 3 error, d part (0.001 pu)"),
    network.bus_index("3"),
)
static, ratios = rms(wls.voltages - truth.voltages), []
for estimate, name, look in (
    (wls.voltages, "WLS", show.style("wls")),
    (packaged.voltages, "the package's smoother", show.style("smoother")),
):
    misses = estimate - truth.voltages
    ratios.append(rms(misses) / static)
    label = {"label": f"{name}: {ratios[-1]:.2f}"}
    ax.plot(truth.t, 1e3 * misses[:, bus].real, **look | label)
show.done()

with show.claim("For the smoother it is between a half and three quarters"):
    assert 0.45 < ratios[1] < 0.75
with show.claim("the ratio on Potsdam is only about 0.8."):
    windowed = dt.simulate_pmu(dt.potsdam.scenario())
    draws = [dt.measure(windowed, sensors, seed) for seed in range(4)]
    mses = [
        np.mean([dt.mse(dt.estimate(network, each, name), windowed) for each in draws])
        for name in ("smoother", "wls")
    ]
    assert 0.7 < np.sqrt(mses[0] / mses[1]) < 0.9

# %% [markdown]
# The legend gives the RMS error over all the buses, divided by that of WLS. For the smoother it is between a
# half and three quarters, depending on the noise. To halve the error with hardware, we would need four
# sensors for each one that we have.
#
# That is with the ideal PMU, at 100 frames a second. With lesson 13's PMU, at 60 frames a second, the ratio
# on Potsdam is only about 0.8.
#
# The smoother has two limits, which *Going further* demonstrates. It keeps as much bias as WLS has, while
# its sigmas shrink as if the bias had gone. And it treats a small, quick oscillation as noise, so do not
# smooth a recording in which you are looking for one.
#
# ## Lab: smooth one series
#
# The band is the smoother's claim, two sigmas wide on each side.
#
# 1. On the voltage, find the $Q_s$ with the lowest cost. What goes wrong at each end of the slider?
# 2. Choose the current, and stop noticing switches. Which $Q_s$ is likeliest now, and what does smoothing
#    gain?
# 3. If you have time, press *Reset*, and turn off the backward pass. How much does the band grow, and where
#    least?


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
def run(name, Q_s, notice=True, back=True):
    y, true = series[name]
    jumps = widening(y, switched & notice)
    level, variance = smooth(y, 1, jumps, Q_s)
    if not back:
        beliefs = forward(y, Q_s, jumps)[1]
        level, variance = levels(beliefs), np.array([P[0, 0] for _, P in beliefs])
    return (
        level,
        np.sqrt(variance),
        cost(y, Q_s, jumps),
        rms(level - true) / rms(y - true),
    )


def draw(left, right, name, Q_s, notice, back):
    (y, true), (level, sigma, total, ratio) = series[name], run(name, Q_s, notice, back)
    look = show.style("smoother", label="estimate")
    draw_series(left, y, true)
    left.plot(truth.t, level, **look)
    room = 0.15 * np.ptp(y)
    left.set(xlabel="time (s)", ylabel=name, ylim=(y.min() - room, y.max() + room))
    right.plot(truth.t, level - true, **look | {"label": "error"})
    show.band(right, truth.t, 0 * sigma, sigma, "smoother")
    right.set(xlabel="time (s)", ylabel="error (σ)", ylim=(-5, 5))
    return f"Cost: {total:.0f}. Error over that of the readings: {ratio:.2f}."


voltage, current = series
show.lab(
    draw,
    Q_s=show.slider("the slope's noise Qₛ", show.decades(1e-5, 1e3), 1),
    name=show.menu("series", {"voltage": voltage, "current": current}),
    notice=show.switch("notice switches", True),
    back=show.switch("backward pass", True),
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. About 0.01 to 0.1. With a tiny $Q_s$ the slope cannot change, so the estimate misses the bends, and
#    its errors leave the band. With a huge one it repeats the readings.
# 2. It is 50 or 100, and smoothing gains almost nothing. One $Q_s$ must now cover the jumps, so there is no
#    averaging left. That was the tracking filter's trouble in lesson 05.
# 3. In most frames it grows by a third or more, except beside a switch and at the end. There the later
#    frames have little or nothing to add.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the lab's answers.
with show.claim("About 0.01 to 0.1."):
    assert 0.005 <= guesses[costs.argmin()] <= 0.2
with show.claim("its errors leave the band. With a huge one it repeats the readings."):
    stiff, width = run(voltage, 1e-5)[:2]
    assert np.mean(abs(stiff - true_drift) > 2 * width) > 0.3
    assert rms(run(voltage, 1e3)[0] - drifting) < 0.05
with show.claim("One $Q_s$ must now cover the jumps"):
    assert min(cost(stepping, q, jumps) for q in (0.01, 1)) < cost(stepping, 50, jumps)
    assert run(current, 0.1)[3] < 0.85
with show.claim("50 or 100, and smoothing gains almost nothing."):
    likeliest = min(show.decades(1, 1e3), key=lambda Q_s: cost(stepping, Q_s, 0))
    assert likeliest in (50, 100) and run(current, likeliest, notice=False)[3] > 0.9
with show.claim("In most frames it grows by a third or more, except beside a switch"):
    growth = run(voltage, 1, back=False)[1] / run(voltage, 1)[1]
    assert np.median(growth) > 4 / 3 and np.isclose(growth[-1], 1)
    assert np.median(growth[np.roll(switched, -1)]) < np.median(growth)

# %% [markdown]
# ## Recap
#
# - A filter with a level and a slope follows a drift. Widening its prediction at a switch lets it be slow
#   everywhere else.
# - The backward pass hands each correction back to the frame before, in proportion to that frame's part of
#   the prediction's variance.
# - The likelihood of the innovations chooses the process noise, with no truth to compare with.
# - Smoothing independent components can nearly halve the error of WLS here. It removes no bias, and it
#   removes a small oscillation that is real.
#
# You have now met all the course's estimators. [Which estimator when](#Which-estimator-when), below,
# compares them in one table. Do the [exercises](../exercises/14_whole_recording.py). One question is still
# open: when an alarm goes off, what has happened? [Lesson 15](15_fault_sensor_or_lie.py) answers it, and
# leads to the term project.
#
# ## Going further
#
# ### Which estimator when
#
# Here are the course's estimators side by side, on simulated Potsdam. Algorithm 1 is `dsie`, lesson 05's
# tracking filter is `tse`, and lesson 11's robust estimator is `gml`.
#
# The first five rows are RMS voltage errors divided by that of WLS, so lower is better. Each comes from one
# recording, so differences of a few per cent mean nothing. In those rows `tse` is tuned against the truth,
# which no real user could do. The next two rows say whether a method raises an alarm when a stealth attack
# suddenly biases bus 3 by 2%, and when the generator at bus 9 trips.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Runs every estimator in every situation, prints the table, and checks the advice.
METHODS = ("wls", "dsie", "recursive", "tse", "gml", "centred", "smoother")
z = recording.readings


def compare(true, data):
    found = {}
    for method in METHODS:
        try:
            noises = (1e-4, 3e-4, 1e-3, 3e-3, 1e-2) if method == "tse" else (1e-4,)
            tries = [dt.estimate(true.network, data, method, noise) for noise in noises]
            found[method] = min(rms((x.voltages - true.voltages)[1:-1]) for x in tries)
        except dt.UnobservableError:
            found[method] = np.nan
    return {method: size / found["wls"] for method, size in found.items()}


def waits(method):
    """How many frames before the middle one change when its readings do."""
    middle, nudged = len(z) // 2, z.copy()
    nudged[middle] += sensors.sigmas
    before, after = (
        dt.estimate(network, recording.with_readings(x), method).voltages
        for x in (z, nudged)
    )
    return middle - np.argmax(abs(after - before).max(axis=1) > 1e-11)


plain = dt.potsdam.scenario()
lines = [
    replace(x, r_ohm=3 * x.r_ohm, x_ohm=3 * x.x_ohm, b_us=3 * x.b_us)
    for x in network.lines
]
steps = [replace(e, p_kw=3 * e.p_kw, q_kvar=3 * e.q_kvar) for e in plain.events]
long = dt.simulate_pmu(
    replace(plain, network=replace(network, lines=lines), events=steps)
)
fine = replace(sensors, current_sigma=1e-4, voltage_sigma=5e-5)
poor = replace(sensors, current_sigma=0.02, voltage_sigma=0.02)
situations = {
    "The course's usual sensors": (truth, recording),
    "Forty times the noise": (truth, dt.measure(truth, poor, seed=0)),
    "Lesson 13's long lines and fine PMUs": (long, dt.measure(long, fine, seed=0)),
    "Outliers in one voltage": (truth, dt.add_outliers(recording, "V:3", 0.05, 0.1)),
    "A ring line has no sensor": (truth, recording.without("I:5-6")),
}
scores = {name: compare(*situation) for name, situation in situations.items()}
trip = dt.GeneratorTrip(time_s=1.245, bus="9")
tripped = dt.simulate(replace(plain, events=[*plain.events, trip]), rate_hz=100)


def alarmed(data):
    """Whether each method raises an alarm at 1.25 s, or just after."""
    tests = {
        m: dt.estimate(network, data, m, 1e-3 if m == "tse" else 1e-4) for m in METHODS
    }
    return {m: test.alarms(1e-4)[50:53].any() for m, test in tests.items()}


at_attack = alarmed(dt.stealth_attack(network, recording, {"3": 0.02}, start_s=1.25))
at_trip = alarmed(dt.measure(tripped, sensors, seed=0))
delays = {m: waits(m) for m in METHODS}

rows = [
    [name, *("refuses" if np.isnan(x) else f"{x:.2f}" for x in score.values())]
    for name, score in scores.items()
]
for name, alarms in (
    ("Alarms as a stealth attack begins", at_attack),
    ("Alarms at a generator's trip", at_trip),
):
    rows.append([name, *("yes" if alarm else "no" for alarm in alarms.values())])
rows.append(
    ["Later frames used", *(str(x) if x < 10 else "all" for x in delays.values())]
)

usual, noisy, windowed, outliers, unread = scores.values()
with show.claim("afterwards, with noise as the main error, use `smoother`."):
    assert min(usual, key=usual.get) == "smoother"
    assert noisy["smoother"] < min(0.5, 1.25 * noisy["tse"])
with show.claim("In real time, start with `wls`. … use `tse`"):
    assert delays["wls"] == delays["tse"] == 0 and noisy["tse"] < 0.6
with show.claim("With fine PMUs on long lines, use `centred`"):
    assert min(windowed, key=windowed.get) == "centred" and delays["centred"] == 1
with show.claim("With readings that may have outliers, use `gml`"):
    assert min(outliers, key=outliers.get) == "gml" and outliers["smoother"] > 0.9
with show.claim("but not with fine PMUs on long lines, since it uses the hold"):
    data = situations["Lesson 13's long lines and fine PMUs"][1]
    delayed = np.roll(data.currents, 1, axis=0)  # undoes the hold's shift of one frame
    realigned = dt.Recording(data.t, delayed, data.voltages, fine)
    as_read, shifted = (
        rms((dt.estimate(long.network, x, "gml").voltages - long.voltages)[1:-1])
        for x in (data, realigned)
    )
    assert windowed["gml"] > 4 and shifted < as_read / 4
with show.claim("The smoother mistakes an outlier for two switches, and keeps it."):
    spiked, column = whitened.copy(), sensors.index("V:3")
    spiked[20, column] += 100j
    y, noticed = spiked[:, column].imag, find_switches(spiked)
    kept = [smooth(y, 1, widening(y, x), Q_s)[0][20] for x in (noticed, switched)]
    assert noticed[20:22].all()
    assert kept[0] - true_drift[20] > 95 and kept[1] - true_drift[20] < 30
with show.claim(
    "The methods that raise an alarm as a stealth attack begins are just those that raise one at a generator's trip"
):
    assert at_attack == at_trip
    assert [m for m in METHODS if at_trip[m]] == ["dsie", "recursive", "tse", "gml"]
with show.claim("`recursive` does not need every current"):
    assert np.isnan(unread["dsie"]) and unread["recursive"] < 1.2

show.Table(["situation", *METHODS], rows)

# %% [markdown]
# No method is the best in every row.
#
# - To study a recording afterwards, with noise as the main error, use `smoother`.
# - In real time, start with `wls`. If the sensors are poor and you can tune it, use `tse`.
# - With fine PMUs on long lines, use `centred`, which waits for one frame.
# - With readings that may have outliers, use `gml`, but not with fine PMUs on long lines, since it uses the
#   hold, which lesson 13 showed to be poor there. The smoother mistakes an outlier for two switches, and
#   keeps it.
# - To notice a sudden change, run `dsie` or `recursive` beside your estimator. Of the two, `recursive` does
#   not need every current.
#
# The methods that raise an alarm as a stealth attack begins are just those that raise one at a generator's
# trip, so none of them can tell the two apart.
#
# No method removes a bias that is common to all the sensors. Whichever you choose, model the
# terminals and calibrate first.
#
# ### Smoothing a network's components
#
# We could smooth each bus's WLS estimate by itself. But neighbouring buses share nearly all of their error.
# Think of the two buses of [lesson 06](06_observability.py), with a good ammeter and a poor voltmeter. How
# far they are *apart* is known well, and jumps with the load. Where they are *together* is known badly, and
# moves gently. The noises of these two combinations are independent, so we can give each its own filter.
#
# The singular value decomposition (SVD) finds such combinations for any network. It writes the whitened $H$
# as $U\,\Sigma\,V^{\mathsf H}$, with the singular values on the diagonal of $\Sigma$. The columns of $U$
# have length 1, and stand at right angles to each other. So they are just new axes for the whitened
# readings $z$, along which the noises are still independent, with sigma 1. We take three steps:
#
# 1. Find the **components** $c = U^{\mathsf H}z$ in every frame.
# 2. Smooth each component by itself, its real and imaginary parts as two series.
# 3. Go back to the voltages, $u = V\,\Sigma^{-1}c$.
#
# For lesson 06's two buses $U = I$, and the columns of $V$ are *apart*, $(0.707, -0.707)$, and *together*,
# $(0.707, 0.707)$. Divide the components $(2, 20)$ by the singular values 1.41 and 0.141, and you have 1.41
# of *apart* and 141 of *together*, which make 101 V and 99 V.
#
# ![A flow chart. The whitened readings are rotated into components. Each component has its own filter and backward pass, and the results are rotated back into voltages. One test for switches, fed by all the readings, tells every filter when to widen.](drawings/14_components.png)
#
# Without step 2, this is exactly WLS.


# %%
def smooth_series(y, switched):
    """Choose Q_s by likelihood, and run both passes."""
    jumps = widening(y, switched)
    best = min(np.logspace(-4, 1, 6), key=lambda Q_s: cost(y, Q_s, jumps))
    return backward(*forward(y, best, jumps)[:2])


H = dt.static_matrix(network, sensors) / sensors.sigmas[:, None]
U, singular, V_H = np.linalg.svd(H, full_matrices=False)
to_voltages = V_H.conj().T @ np.diag(1 / singular)  # V times the inverse of Sigma

components = U.conj().T @ whitened.T  # step 1, with a column for each frame
smooth_components = [  # step 2
    smooth_series(c.real, switched) + 1j * smooth_series(c.imag, switched)
    for c in components
]
voltages = (to_voltages @ smooth_components).T  # step 3

with show.claim("Without the smoothing, we agree with the package's WLS."):
    assert np.allclose((to_voltages @ components).T, wls.voltages, atol=1e-9)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Prints our error, and checks the text.
print(f"error over that of WLS: {rms(voltages - truth.voltages) / static:.2f}")

with show.claim("Our error too is between a half and three quarters of that of WLS."):
    assert 0.45 < rms(voltages - truth.voltages) / static < 0.75
with show.claim("smoothing each bus by itself would give about the same voltages"):
    ends = [network.bus_index(bus) for bus in "34"]
    sigma = np.mean(wls.voltage_sigma)
    each_bus = sigma * np.transpose(
        [
            smooth_series(u.real, switched) + 1j * smooth_series(u.imag, switched)
            for u in wls.voltages[:, ends].T / sigma
        ]
    )
    by_bus, by_component = (
        x - truth.voltages[:, ends] for x in (each_bus, voltages[:, ends])
    )
    assert 0.8 < rms(by_bus) / rms(by_component) < 1.25
with show.claim("1.41 of *apart* and 141 of *together*, which make 101 V and 99 V"):
    patterns = np.array([[1, 1], [-1, 1]]) / np.sqrt(2)
    amounts = np.array([2, 20]) / (np.sqrt(2) * np.array([1, 0.1]))
    assert np.allclose(amounts, [1.41, 141], rtol=0.005)
    assert np.allclose(
        patterns @ amounts, np.linalg.solve([[1, -1], [0.1, 0.1]], [2, 20])
    )
    assert np.allclose(patterns @ amounts, [101, 99])

# %% [markdown]
# Our error too is between a half and three quarters of that of WLS. On Potsdam, smoothing each bus by itself
# would give about the same voltages. The advantage of the components is that their noises are independent, so
# their variances add up to give the sigma of any voltage or current.
#
# ### Where the smoother fails
#
# The smoother makes two assumptions: that the errors change from frame to frame, and that the truth changes
# slowly. We break each in turn. First every sensor reads 0.1% high. Then every phasor *flickers*: its
# size swings by 0.02%, 20 times a second.
#
# **Predict.** In which case will the smoother's error bars be too small? Will an alarm warn us?
#
# <details><summary>Answer</summary>
#
# In both, and in neither is there an alarm. The readings still obey Ohm's law.
#
# </details>


# %%
def judge(data, true_voltages):
    result, plain = (dt.estimate(network, data, m) for m in ("smoother", "wls"))
    misses = abs(result.voltages - true_voltages)
    ratio = np.linalg.norm(misses) / np.linalg.norm(plain.voltages - true_voltages)
    return ratio, np.mean((misses / result.voltage_sigma) ** 2) / 2, result.alarms()


flicker = 1 + 2e-4 * np.sin(2 * np.pi * 20 * truth.t)[:, None]
z = recording.readings
verdicts = {
    "healthy": judge(recording, truth.voltages),
    "bias": judge(recording.with_readings(1.001 * z), truth.voltages),
    "flicker": judge(recording.with_readings(flicker * z), flicker * truth.voltages),
}
for name, (ratio, honesty, alarms) in verdicts.items():
    print(f"{name:8} error / WLS's {ratio:.2f}, actual / claimed variance", end=" ")
    print(f"{honesty:4.1f}, {alarms.mean():.0%} in alarm")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the text.
with show.claim("In both, and in neither is there an alarm."):
    assert min(verdicts["bias"][1], verdicts["flicker"][1]) > max(
        1.3, verdicts["healthy"][1]
    )
    assert max(each[2].mean() for each in verdicts.values()) < 0.04
with show.claim("The smoother keeps all of it"):
    assert verdicts["bias"][0] > 0.95 and verdicts["bias"][1] > 20
with show.claim("is treated as noise, and mostly removed"):
    shaken = dt.estimate(network, recording.with_readings(flicker * z), "smoother")
    left = np.real(shaken.voltages / packaged.voltages - 1).mean(axis=1)
    assert left @ (flicker[:, 0] - 1) < 0.5 * np.sum((flicker - 1) ** 2)
with show.claim("A flicker about as small as the error of WLS"):
    swing = 10 * (flicker[:, 0] - 1)  # one that is ten times as large is kept
    large = recording.with_readings((1 + swing[:, None]) * z)
    shaken = dt.estimate(network, large, "smoother")
    left = np.real(shaken.voltages / packaged.voltages - 1).mean(axis=1)
    assert left @ swing > 0.8 * swing @ swing

# %% [markdown]
# A bias does not average away. The smoother keeps all of it, while its sigmas shrink as if it had gone. A
# flicker about as small as the error of WLS is treated as noise, and mostly removed.
#
# ### What the package's smoother adds
#
# - It chooses three noises by likelihood: the slope's, the level's, and an extra one for the slope after a
#   switch, when the controls respond.
# - It tests the filters' own innovations as well as the changes, and widens by a series' usual jump as well
#   as by its present one.
# - It takes out a steady turning of the phasors, and smooths magnitudes apart from angles.
# - It measures how much noise neighbouring frames share, and counts a reading for that much less.
# - It bridges lost readings, and gives a sigma for every estimate.
#
# [The manual](../docs/estimators.md#the-smoother) lists its limits.
#
# ### Finding switches with hindsight
#
# Our test compares only two frames. With the whole recording we could instead cut it into stretches, fit
# each by its mean, and look for the cuts with the lowest cost: the sum of the squared residuals, plus a
# penalty for each cut. There are far too many sets of cuts to try them all, but **dynamic programming**
# needs only one pass. The best way to cut the first $k$ frames ends with some last stretch, and what comes
# before that stretch is a shorter problem of the same kind. So solve the problem for one frame, then for
# two, and so on, and keep every answer.
#
# Take the readings 0, 0 and 6, with a penalty of 5. The first frame alone costs 0, and so do the first two.
# For all three, the last stretch can start at the first frame, with the cost $4 + 4 + 16 = 24$, or at the
# second, with $0 + 5 + 18 = 23$, or at the third, with $0 + 5 + 0 = 5$. So we cut before the 6. The last
# exercise asks you to program this.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the example.
with show.claim(
    "with the cost $4 + 4 + 16 = 24$ … $0 + 5 + 18 = 23$ … $0 + 5 + 0 = 5$"
):
    three = np.array([0, 0, 6])
    assert [5 * (k > 0) + np.var(three[k:]) * (3 - k) for k in range(3)] == [24, 23, 5]

# %% [markdown]
# ### Three projects of your own
#
# 1. **A smoother that can run live.** Let each estimate wait for only a few frames, and choose the noise
#    from the past alone. How much of the smoother's lead is left at each delay, and how soon is a switch
#    noticed?
# 2. **Lines that calibrate themselves.** `dt.calibrate` fits fixed gains, and does not correct the lines.
#    Make the gains and the impedances slowly changing unknowns. Which combinations are observable, how much
#    must the loads vary, and can a slow attacker hide among them?
# 3. **Security on a budget.** You can protect three sensors. Choose them to minimise the worst bias that an
#    attacker can reach unseen, with false currents that pass a range check. Compare a central defender with
#    areas that test each other.
#
# ## Further reading
#
# - H. E. Rauch, F. Tung and C. T. Striebel, *Maximum Likelihood Estimates of Linear Dynamic Systems*, AIAA
#   Journal 3(8), 1965. The backward pass, and its derivation.
# - J. Durbin and S. J. Koopman, *Time Series Analysis by State Space Methods*, 2nd edition (Oxford
#   University Press, 2012). Levels and slopes, lost readings, and choosing the noise by likelihood.
