# %% [markdown]
# # Exercises 13: Inside a PMU
#
# These questions build on [lesson 13](../notebooks/13_inside_a_pmu.py). They are worth 20 points and take
# about 100 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("clock_budget")` shows that question's worked answer, unless your instructor has withheld
# them.
#
# A `window` is an array of weights for consecutive samples. The weights add up to 1 and are symmetric, and
# the time stamp is at their centre. Errors are given as fractions, so 1% is 0.01. A sigma is the standard
# deviation of one real part.

# %%
import numpy as np

import dsie_teach as dt
from dsie_teach.course import Checker

check = Checker("13_inside_a_pmu")

# %% tags=["hidden"]
from scipy.optimize import brentq

from dsie_teach.course import answer_key


def draw_phasors(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


def draw_window(rng):
    half = rng.uniform(0.5, 1.5, rng.integers(5, 9)).cumsum()
    window = np.concatenate([half, half[-2::-1]])
    return window / window.sum()


trials = np.random.default_rng(0)  # for checking the worked answers by experiment

# %% [markdown]
# **On paper.** Two minutes, no points. A PMU with four samples a cycle reads 1, 1, −1 and −1, at 0°, 90°,
# 180° and 270°. Find the peak phasor.
#
# <details><summary>Answer</summary>
#
# Multiplied by $1$, $-j$, $-1$ and $j$, the samples are $1$, $-j$, $1$ and $-j$. Twice their mean is
# $1 - j$: a peak of 1.41, which lags the clock by 45°.
#
# </details>

# %% tags=["hidden"]
assert np.isclose(np.fft.fft([1, 1, -1, -1])[1] / 2, 1 - 1j)

# %% [markdown]
# ## Question 1: How good must the clock be? (2 points, warm-up)
#
# Builds on [The window](../notebooks/13_inside_a_pmu.py#The-window).
#
# A PMU reads every magnitude as `1 + ratio_error` times its true value. Its clock is wrong too, which rotates
# the phasor by the angle that a wave of frequency `hz` covers during the clock error. Find the clock error at
# which the total vector error (TVE) is exactly `limit`. The TVE is the length of the error divided by the
# length of the true phasor. The ratio error alone is within the limit. Do not use a small-angle approximation.
#
# <details><summary>A first step</summary>
#
# Draw the true phasor, of length 1, and the reading. The TVE is the third side of that triangle, and the
# law of cosines gives the angle opposite to it.
#
# </details>


# %%
def clock_budget(ratio_error, limit, hz):
    """Return the clock error in seconds, a positive float."""
    # BEGIN SOLUTION
    length = 1 + ratio_error
    # The angle: from the law of cosines.
    angle = np.arccos((1 + length**2 - limit**2) / (2 * length))
    # The time: a whole turn takes one cycle.
    return angle / (2 * np.pi * hz)
    # END SOLUTION


# %%
check("clock_budget")

# %% [markdown] tags=["hidden"]
# **Why.** The true phasor, the reading and the error form a triangle with the sides 1, $1 + \epsilon$ and the
# TVE. With no ratio error, a TVE of 1% allows an angle of 0.57°, which is 26.5 µs at 60 Hz. That is why a PMU
# needs a satellite clock. The ratio error and the angle error are nearly perpendicular, so a ratio error of
# 0.6% still leaves 80% of that time.


# %% tags=["hidden"]
@answer_key(clock_budget, atol=0)
def key(rng):
    limit = rng.uniform(0.01, 0.05)
    return limit * rng.uniform(0.2, 0.8) * rng.choice([-1, 1]), limit, float(rng.choice([50, 60]))


@key.mistake(
    "You subtracted the ratio error directly from the limit. Do the two errors point in the same direction?"
)
def _(ratio_error, limit, hz):
    return clock_budget(0, limit - abs(ratio_error), hz)


@key.mistake("That is an angle. How long does the wave take to rotate through it?")
def _(ratio_error, limit, hz):
    return clock_budget(ratio_error, limit, hz) * 2 * np.pi * hz


@key.mistake(
    "You are very close, but Pythagoras's theorem needs a right angle. Which law holds in any triangle?"
)
def _(ratio_error, limit, hz):
    return np.sqrt(limit**2 - ratio_error**2) / (2 * np.pi * hz)


@key.mistake("You give the clock the whole limit. The ratio error uses up a part of it.")
def _(ratio_error, limit, hz):
    return clock_budget(0, limit, hz)


@key.mistake("You divide the angle by the frequency in hertz. How many radians are in one cycle?")
def _(ratio_error, limit, hz):
    return clock_budget(ratio_error, limit, hz / (2 * np.pi))


@key.alternative
def _(ratio_error, limit, hz):
    return brentq(lambda a: abs((1 + ratio_error) * np.exp(1j * a) - 1) - limit, 0, 1) / (2 * np.pi * hz)


assert round(1e6 * clock_budget(0, 0.01, 60), 1) == 26.5
assert round(clock_budget(0.006, 0.01, 60) / clock_budget(0, 0.01, 60), 2) == 0.8

# %% [markdown]
# ## Question 2: The noise of a slope (3 points, core)
#
# Builds on [The centred estimator](../notebooks/13_inside_a_pmu.py#The-centred-estimator).
#
# Real-valued samples arrive `sample_hz` times a second, each with independent noise of the standard deviation
# `sigma`. A frame is their sum, weighted by `window`, and the window moves on by `stride` samples from one
# frame to the next. Find the standard deviation of the centred difference $(z_{k+1} - z_{k-1})/2T$, which
# estimates the slope. The windows of the two frames may or may not overlap.
#
# <details><summary>A first step</summary>
#
# The slope is itself a weighted sum of samples. Write out its weights, with zeros where a window does not
# reach. What is the variance of a weighted sum of independent numbers?
#
# </details>


# %%
def slope_sigma(window, stride, sample_hz, sigma):
    """Return a float, in the samples' unit per second."""
    # BEGIN SOLUTION
    # The weights of the difference: the two windows lie two strides apart.
    gap = np.zeros(2 * stride)
    weights = np.concatenate([gap, window]) - np.concatenate([window, gap])
    # The time between the two frames.
    span = len(gap) / sample_hz
    return sigma * np.sqrt(np.sum(weights**2)) / span
    # END SOLUTION


# %%
check("slope_sigma")

# %% [markdown] tags=["hidden"]
# **Why.** The variances of independent noises add up, each multiplied by the square of its weight. A sample
# that lies in both windows enters once with each sign, so part of its noise cancels. Without overlap the
# result is the sigma of one frame times $\sqrt2/2T$, which would grow without limit as the frames come closer
# together. With overlap the result levels off, so a high frame rate does not make the slope much noisier.


# %% tags=["hidden"]
@answer_key(slope_sigma)
def key(rng):
    return draw_window(rng), int(rng.integers(2, 5)), rng.uniform(500, 4000), rng.uniform(1e-3, 5e-3)


key.edge(lambda rng, usual: (usual[0], len(usual[0]), *usual[2:]))
key.equivalent(
    "The weights are squared.",
    "np.concatenate([gap, window]) - np.concatenate([window, gap]) -> np.concatenate([window, gap]) - ...",
)


@key.mistake("That holds if the two frames' noises are independent. What if a sample is in both windows?")
def _(window, stride, sample_hz, sigma):
    return sigma * np.sqrt(2 * window @ window) * sample_hz / (2 * stride)


@key.mistake("That is the slope between neighbouring frames. How far apart are frames k - 1 and k + 1?")
def _(window, stride, sample_hz, sigma):
    weights = np.pad(window, (stride, 0)) - np.pad(window, (0, stride))
    return sigma * np.linalg.norm(weights) * sample_hz / stride


@key.mistake("That is a variance. The question asks for a standard deviation.")
def _(window, stride, sample_hz, sigma):
    return slope_sigma(window, stride, sample_hz, sigma) ** 2


@key.mistake("You divide by the time of one stride. How far apart are the two frames that you subtract?")
def _(window, stride, sample_hz, sigma):
    return 2 * slope_sigma(window, stride, sample_hz, sigma)


@key.mistake("Your slope is per sample. The question asks for it per second.")
def _(window, stride, sample_hz, sigma):
    return slope_sigma(window, stride, 1, sigma)


@key.alternative
def _(window, stride, sample_hz, sigma):
    shared = window[2 * stride :] @ window[: max(len(window) - 2 * stride, 0)]
    return sigma * np.sqrt(2 * (window @ window - shared)) * sample_hz / (2 * stride)


frames = np.convolve(trials.normal(size=100_000), dt.p_class_window(6), "valid")[::2]
assert np.isclose(np.gradient(frames, 2 / 360).std(), slope_sigma(dt.p_class_window(6), 2, 360, 1), rtol=0.03)

# %% [markdown]
# ## Question 3: Give back what the window took (3 points, core)
#
# Builds on [The window](../notebooks/13_inside_a_pmu.py#The-window).
#
# A steady, balanced grid runs off its nominal frequency, so its phasor rotates at a constant speed. `frames`
# are a PMU's reports of that phasor, at `rate_hz` frames a second. Each report is the mean of the phasor,
# weighted by `window`, over samples that are taken `sample_hz` times a second. There is no noise and no image
# at twice the frequency. The phasor rotates by less than 180° from frame to frame.
#
# Find the frequency's offset from nominal, which is positive if the angle grows. Then find the true phasors
# at the time stamps.
#
# <details><summary>A first step</summary>
#
# The ratio of two neighbouring frames gives the rotation in one frame. Then apply the window to a phasor of
# length 1 that rotates at that speed, and has the angle zero at the window's centre. What is the result?
#
# </details>


# %%
def undo_window(frames, rate_hz, window, sample_hz):
    """Return a tuple: the offset in Hz, and a complex array shaped like frames."""
    # BEGIN SOLUTION
    # The speed: in radians per second.
    speed = np.angle(frames[1] / frames[0]) * rate_hz
    # The samples' times: counted from the window's centre.
    t = (np.arange(len(window)) - (len(window) - 1) / 2) / sample_hz
    # The frequency response of the window.
    kept = window @ np.exp(1j * speed * t)
    return speed / (2 * np.pi), frames / kept
    # END SOLUTION


# %%
check("undo_window")

# %% [markdown] tags=["hidden"]
# **Why.** Every frame is the true phasor times the same factor, the window's *frequency response* at the
# offset. This factor is the weighted mean of a rotating phasor of length 1. It cancels in the ratio of two
# frames, so the frequency can be measured first. Because the window is symmetric about its time stamp, the
# factor is real. The angles were therefore right from the start, and only the magnitudes need a correction.
# With the time stamp at the start of the window, the phasor would be rotated too.


# %% tags=["hidden"]
@answer_key(undo_window)
def key(rng):
    window, rate_hz = draw_window(rng), float(rng.choice([25, 30, 50, 60]))
    offset, sample_hz = rng.uniform(2, 5) * rng.choice([-1, 1]), rng.uniform(300, 500)
    return (
        draw_phasors(rng) * np.exp(2j * np.pi * offset * np.arange(6) / rate_hz),
        rate_hz,
        window,
        sample_hz,
    )


key.include(lambda frames, *_: abs(np.angle(frames[1]) - np.angle(frames[0])) > np.pi)
key.edge(lambda rng, usual: (usual[0][:2], usual[1], np.ones(8) / 8, usual[3]))
key.equivalent(
    "The window is the same from either end.",
    "np.arange(len(window)) - (len(window) - 1) / 2 -> (len(window) - 1) / 2 - np.arange(len(window))",
)
key.equivalent("Both are vectors.", "window @ np.exp(1j * speed * t) -> np.exp(1j * speed * t) @ window")


@key.mistake(
    "Your magnitudes are right, but your phasors are rotated. Where in the window is the time stamp?"
)
def _(frames, rate_hz, window, sample_hz):
    offset, true = undo_window(frames, rate_hz, window, sample_hz)
    return offset, true * np.exp(-1j * np.pi * offset * (len(window) - 1) / sample_hz)


@key.mistake("Your phasors are shorter than the frames. Did the window lengthen them, or shorten them?")
def _(frames, *pmu):
    offset, true = undo_window(frames, *pmu)
    return offset, frames**2 / true


@key.mistake(
    "One case is far from the right value. What is the difference of two angles on either side of 180°?"
)
def _(frames, rate_hz, window, sample_hz):
    speed = (np.angle(frames[1]) - np.angle(frames[0])) * rate_hz
    t = (np.arange(len(window)) - (len(window) - 1) / 2) / sample_hz
    return speed / (2 * np.pi), frames / (window @ np.cos(speed * t))


@key.mistake("Your phasors are right, but your frequency is in radians per second.")
def _(frames, rate_hz, window, sample_hz):
    hz, phasors = undo_window(frames, rate_hz, window, sample_hz)
    return 2 * np.pi * hz, phasors


@key.mistake(
    "Your frequency is right, but your phasors are the frames themselves. What does the window do to a "
    "rotating phasor?"
)
def _(frames, rate_hz, window, sample_hz):
    return undo_window(frames, rate_hz, window, sample_hz)[0], frames


@key.mistake(
    "Your frequency is right. But you space the window's weights one frame apart, and they are one sample "
    "apart."
)
def _(frames, rate_hz, window, sample_hz):
    return undo_window(frames, rate_hz, window, rate_hz)


@key.alternative
def _(frames, rate_hz, window, sample_hz):
    speed = np.diff(np.unwrap(np.angle(frames))).mean() * rate_hz
    return speed / (2 * np.pi), frames / abs(np.polyval(window, np.exp(1j * speed / sample_hz)))


# %% [markdown]
# ## Question 4: Weigh a line while it moves (4 points, core)
#
# Builds on [The centred estimator](../notebooks/13_inside_a_pmu.py#The-centred-estimator).
#
# Now use the centred equation to estimate a line's parameters. You have the line's voltage `drop` and its
# current `i` in every frame, and want its resistance $R$ and inductance $L$:
#
# $$\Delta v_k = (R + j\omega L)\,i_k + L\,\frac{i_{k+1} - i_{k-1}}{2T}.$$
#
# Find the **real** $R$ and $L$ that minimise the sum of the squared magnitudes of the residuals. Use every
# frame but the first and the last, with equal weights. The readings are noisy, so nothing fits exactly.
#
# <details><summary>A first step</summary>
#
# Collect what multiplies $R$, and what multiplies $L$: those are the two columns of a regression. A complex
# regression would return complex numbers. Each complex equation is two real ones.
#
# </details>


# %%
def fit_line(drop, i, rate_hz, omega):
    """Return a tuple of two floats, R and L."""
    # BEGIN SOLUTION
    # The slope: of the inner frames.
    slope = (i[2:] - i[:-2]) * rate_hz / 2
    # The columns: L multiplies both the turning and the slope.
    columns = np.column_stack([i[1:-1], 1j * omega * i[1:-1] + slope])
    # The real regression: the d parts above the q parts.
    rows = np.vstack([columns.real, columns.imag])
    readings = np.concatenate([drop[1:-1].real, drop[1:-1].imag])
    R, L = np.linalg.pinv(rows) @ readings
    return R, L
    # END SOLUTION


# %%
check("fit_line")

# %% [markdown] tags=["hidden"]
# **Why.** The equation is linear in $R$ and $L$, and $L$ appears twice: in the reactance and in the slope.
# The squared magnitude of a residual is the sum of the squares of its real and imaginary parts. So stacking
# those parts gives the same cost, in a regression with real unknowns. The fit of lesson 12 assumed that every
# frame is in steady state. This fit can also use frames in which the current is changing, as long as the
# centred difference follows the change. It also stays right off nominal frequency, since the slope then
# supplies the extra reactance.


# %% tags=["hidden"]
@answer_key(fit_line)
def key(rng):
    rate_hz, omega = float(rng.choice([50, 100, 120])), 2 * np.pi * rng.choice([50, 60])
    i = 0.3 + 0.1 * draw_phasors(rng, rng.integers(8, 13)).cumsum()
    R, L = rng.uniform(0.01, 0.03), rng.uniform(5e-5, 2e-4)
    drop = (R + 1j * omega * L) * i + L * np.gradient(i, 1 / rate_hz)
    return drop + 1e-3 * draw_phasors(rng, len(i)), i, rate_hz, omega


def fit_with(drop, i, slope, omega):
    columns = np.column_stack([i, 1j * omega * i + slope])
    return tuple(np.linalg.solve((columns.conj().T @ columns).real, (columns.conj().T @ drop).real))


@key.mistake("That is the fit to Ohm's law. Where else does L appear?")
def _(drop, i, rate_hz, omega):
    return fit_with(drop[1:-1], i[1:-1], 0, omega)


@key.mistake("Your slope is twice too steep. How much time lies between frames k - 1 and k + 1?")
def _(drop, i, rate_hz, omega):
    return fit_line(drop, i, 2 * rate_hz, omega)


@key.mistake("You used the first and the last frame too. Do they have a centred slope?")
def _(drop, i, rate_hz, omega):
    return fit_with(drop, i, np.gradient(i, 1 / rate_hz), omega)


@key.mistake("You fitted complex R and L, and dropped their imaginary parts. Is that the best real fit?")
def _(drop, i, rate_hz, omega):
    columns = np.column_stack([i, 1j * omega * i + np.gradient(i, 1 / rate_hz)])
    return tuple((np.linalg.pinv(columns[1:-1]) @ drop[1:-1]).real)


@key.mistake("Your L multiplies only the slope. In the rotating frame, which other term contains L?")
def _(drop, i, rate_hz, omega):
    return fit_line(drop, i, rate_hz, 0)


@key.mistake("Your slope is a change per frame. The equation needs it per second.")
def _(drop, i, rate_hz, omega):
    return fit_line(drop, i, 1, omega)


@key.mistake("R is right. Your second number is a reactance, and the question asks for the inductance.")
def _(drop, i, rate_hz, omega):
    R, L = fit_line(drop, i, rate_hz, omega)
    return R, omega * L


@key.alternative
def _(drop, i, rate_hz, omega):
    return fit_with(drop[1:-1], i[1:-1], np.gradient(i, 1 / rate_hz)[1:-1], omega)


# %% [markdown]
# ## Question 5: What calibration leaves (5 points, challenge)
#
# Builds on [Terminals and gains](../notebooks/13_inside_a_pmu.py#Terminals-and-gains).
#
# Before you pay for a better instrument transformer, work out how much it would help. The sensors read $Hu$,
# each multiplied by its own gain $1 + \epsilon$, with independent noises of the standard deviations `sigmas`.
# Before calibration the $\epsilon$ are independent, with the sigmas `priors`. You will calibrate on
# frames whose true voltages $u_k$ are the rows of `healthy`, by the regression of
# [Calibrating a network](../notebooks/13_inside_a_pmu.py#Calibrating-a-network) in the lesson's *Going
# further*. Each frame gives the rows $F\operatorname{diag}(Hu_k)\,\epsilon$, with noise of sigma 1, where $F$
# is lesson 10's parity matrix (`.parity` of what `dt.regress` returns). Each prior counts as one more reading
# of its $\epsilon$.
#
# Later the voltages are `u`. You divide the readings by the calibrated gains, and estimate by WLS with the
# same `sigmas`. The remaining error of each $\epsilon$, times the true phasor, is added to its reading, and
# so it biases the estimate. Find the sigma of that bias, for each voltage. Leave out the later frame's own
# noise. You may use `dt.regress`.
#
# <details><summary>A first step</summary>
#
# No readings are needed, since a regression's covariance (18) depends only on its rows. Find that of
# $\epsilon$. Then write the bias as one matrix times the error of $\epsilon$, and use lesson 04's rule for
# a covariance.
#
# </details>


# %%
def bias_left(H, sigmas, priors, healthy, u):
    """Return a real array with a sigma for each voltage."""
    # BEGIN SOLUTION
    wls = dt.regress(H, np.diag(sigmas**2))
    # The information about the gains: the prior's, plus that of each frame.
    information = np.diag(priors**-2.0)
    for voltages in healthy:
        block = wls.parity * (H @ voltages)
        information = information + block.conj().T @ block
    # The bias: from a gain's error to a reading's, and from there to the estimate's.
    effect = wls.gain * (H @ u)
    covariance = effect @ np.linalg.inv(information) @ effect.conj().T
    return np.sqrt(covariance.diagonal().real)
    # END SOLUTION


# %%
check("bias_left")

# %% [markdown] tags=["hidden"]
# **Why.** Each healthy frame adds the information of its rows $F\operatorname{diag}(Hu_k)$. Those rows give
# zero for a gain error that is common to all the sensors, because $FH = 0$. So only the prior limits that
# common error, however long we calibrate. The remaining errors are strongly correlated, and WLS cannot
# average them away. With nine equal voltmeters on one bus, a prior of 0.3% leaves a bias of 0.1%. If one of
# them is a reference with a prior of 0.01%, a long calibration passes its accuracy on to all the others.


# %% tags=["hidden"]
@answer_key(bias_left)
def key(rng):
    ends = [(1, 2), (2, 3), (1, 3)]
    network = dt.Network([dt.Line(*pair, rng.uniform(0.5, 2), rng.uniform(1, 4)) for pair in ends], 13.2)
    H = dt.static_matrix(network, dt.Sensors(network.line_names, ["1", "3"]))
    healthy, u = 1 + 0.05 * draw_phasors(rng, 4, 3), 1 + 0.05 * draw_phasors(rng, 3)
    return H, rng.uniform(1e-3, 4e-3, 5), rng.uniform(1e-3, 6e-3, 5), healthy, u


key.equivalent(
    "A variance is real and positive.",
    "covariance.diagonal().real -> covariance.diagonal()",
    "covariance.diagonal().real -> np.abs(covariance.diagonal())",
)


@key.mistake("That is the bias with no calibration. What do the healthy frames add to the prior?")
def _(H, sigmas, priors, healthy, u):
    return bias_left(H, sigmas, priors, healthy[:0], u)


@key.mistake(
    "You calibrate on a single frame, their mean. How much information do all the frames give together?"
)
def _(H, sigmas, priors, healthy, u):
    return bias_left(H, sigmas, priors, healthy.mean(axis=0, keepdims=True), u)


def gains_left(H, sigmas, priors, healthy):
    fit = dt.regress(H, np.diag(sigmas**2))
    rows = np.vstack([*(fit.parity @ np.diag(z) for z in healthy @ H.T), np.diag(1 / priors)])
    return fit.gain, np.linalg.pinv(rows)


@key.mistake("You kept only each gain's own variance. After calibration, are their errors independent?")
def _(H, sigmas, priors, healthy, u):
    G, root = gains_left(H, sigmas, priors, healthy)
    return np.linalg.norm(G * (H @ u) * np.linalg.norm(root, axis=1), axis=1)


@key.mistake("Those are variances. The question asks for standard deviations.")
def _(H, sigmas, priors, healthy, u):
    return bias_left(H, sigmas, priors, healthy, u) ** 2


@key.mistake("You calibrate on the last frame alone. The information of all the frames adds up.")
def _(H, sigmas, priors, healthy, u):
    return bias_left(H, sigmas, priors, healthy[-1:], u)


@key.mistake("You treat the priors as variances, but they are sigmas.")
def _(H, sigmas, priors, healthy, u):
    return bias_left(H, sigmas, np.sqrt(priors), healthy, u)


@key.alternative
def _(H, sigmas, priors, healthy, u):
    G, root = gains_left(H, sigmas, priors, healthy)
    return np.linalg.norm(G @ np.diag(H @ u) @ root, axis=1)


for first, left in ((0.003, 0.001), (0.0001, 0.0001)):
    nine = np.ones((9, 1)), np.full(9, 5e-4), np.r_[first, [0.003] * 8]
    assert np.allclose(bias_left(*nine, np.ones((1000, 1)), np.ones(1)), left, rtol=0.02)

# %% [markdown]
# ## Question 6: Calibrate every night? (3 points, written)
#
# An engineer is tired of false alarms. They propose to calibrate every night on that day's readings,
# starting from the gains of the night before. After a month without an alarm they report: "Our voltages are
# now accurate to the noise, and nobody has tampered with them."
#
# In four to six sentences, say why neither half of that report follows. Then propose a change that would
# give it some support.

# %% [markdown] tags=["written"]
# **Model answer.** Calibration uses only the residuals, so it makes the sensors agree with each other and
# with the network. A gain error that is common to all of them leaves no residual, so every voltage can be
# wrong by far more than the noise, with no alarm. Calibration also assumes that its data are healthy. If a
# sensor drifts, or an attacker moves a reading a little each day, the change is absorbed into the gains every
# night, and the total can grow without any one day's test failing. I would keep the first calibration, made
# when the sensors were known to be good, and raise an alarm when a gain moves away from it. For accuracy I
# would add a trusted reference sensor, with a very small prior.
#
# **Rubric.**
# - 1 point: a common gain leaves no residual, so agreement is not accuracy.
# - 1 point: a slow fault or attack in the calibration's own data is absorbed into the gains.
# - 1 point: a remedy that brings in outside knowledge, such as a trusted reference, or a fixed calibration
#   against which the gains are watched.
