# %% [markdown]
# # 13. Inside a PMU
#
# So far a PMU has given us the phasor of one instant, and Algorithm 1 has been no more accurate than plain
# Ohm's law. But one sample of a wave does not show its phasor, so a real PMU must watch the wave for a
# while. What does that do to its readings, and does the branch equation then help?
#
# By the end of this lesson you will be able to
#
# - turn the samples of a wave into a phasor, and say what the averaging costs;
# - use the branch equation (2) without the hold, and about halve the error of WLS on long lines;
# - learn the sensors' own errors from healthy data, and say which cannot be learnt.
#
# You need the hold of [lesson 03](03_discretization.py) and WLS from [lesson 04](04_batch_regression.py).
# The last part uses the π model of [lesson 12](12_your_own_data.py).

# %%
from dataclasses import replace

import numpy as np

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn

potsdam = dt.potsdam.scenario()
nominal_hz, omega = potsdam.network.frequency_hz, potsdam.network.omega

# %% [markdown]
# ## From samples to a phasor
#
# A PMU takes *samples* of the wave, many in each cycle, timed by a satellite's clock. Take a toy one with
# four samples a cycle. At the angles $\omega t$ = 0°, 90°, 180° and 270° it reads 3, −4, −3 and 4.
#
# ![Left, one cycle of a wave with four samples, 3, minus 4, minus 3 and 4. Right, the samples turned back in the complex plane. Two land on 3 and two on 4j. Their mean lies halfway between, and twice the mean is the phasor 3 plus 4j.](drawings/13_samples.png)
#
# As in lesson 01, we stop the wave's turning by multiplying by $e^{-j\omega t}$, which here is $1$, $-j$,
# $-1$ and $j$. The samples become $3$, $4j$, $3$ and $4j$. Their mean is $1.5 + 2j$, and twice that is
# $3 + 4j$: a wave with the peak 5, which leads the clock by 53°.
#
# Why the mean, and why twice? A cosine is the sum of two arrows, each half as long as its peak, which turn
# in opposite directions. For the wave $x$ of the RMS phasor $X$,
#
# $$x = \frac{X e^{j\omega t} + X^* e^{-j\omega t}}{\sqrt2},\qquad\text{so}\qquad \sqrt2\,x\,e^{-j\omega t} = X + X^* e^{-2j\omega t}.$$
#
# Turning back stops one arrow, and makes the other turn twice as fast. That one is called the **image**.
# Over a whole cycle it points every way equally, so the mean removes it, and leaves $X$. (The factor is
# $\sqrt2$ for an RMS phasor, and 2 for a peak.) In lesson 01 three balanced phases cancelled the image
# between them. Real phases are not quite balanced, so a PMU removes it from each.
#
# With a weight $h_s$ for the sample $x_s$ taken at the time $t_s$,
#
# $$\hat X = \sqrt2\,\sum_s h_s\,x_s\,e^{-j\omega t_s}.$$
#
# This is the **discrete Fourier transform** (DFT), at one frequency. The weights add up to 1, and are
# called the **window**. The result's *time stamp* is the time at the window's centre.
#
# **On paper.** The toy PMU reads 0, 2, 0 and −2. Find the peak phasor. What changes if a faulty amplifier
# adds 1 to every sample?
#
# <details><summary>Answer</summary>
#
# Turned back, the samples are $0$, $-2j$, $0$ and $-2j$. Twice their mean is $-2j$: a sine, 90° behind the
# clock. The added ones become $1$, $-j$, $-1$ and $j$, which cancel, so nothing changes.
#
# </details>

# %% [markdown]
# **Your turn.** Write the DFT. `samples`, `angles` and `window` are arrays, and `angles` holds each
# sample's $\omega t_s$.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `dft`, and the check of yours.
def dft(samples, angles, window):
    """The RMS phasor of a wave's samples."""
    turned_back = samples * np.exp(-1j * angles)
    return np.sqrt(2) * np.sum(window * turned_back)


@answer_key(dft)
def dft_key(rng):
    return rng.integers(-9, 9, 4), np.pi / 2 * np.arange(4), np.array([1, 3, 3, 1]) / 8


@dft_key.mistake("The samples are turned back, so the exponent has a minus sign.")
def _(samples, angles, window):
    return dft(samples, -angles, window)


# %% tags=["your-turn"]
def my_dft(samples, angles, window):
    """Return the RMS phasor."""
    raise NotImplementedError  # your lines go here


your_turn(my_dft, dft_key)


# %%
n = 60  # samples in a cycle
sample_hz, angles = n * nominal_hz, 2 * np.pi * np.arange(n) / n
flat = np.ones(n) / n  # one cycle, with equal weights

X = dft(np.sqrt(2) * np.cos(angles + 0.5), angles, flat)
print(f"magnitude {abs(X):.6f}, angle {np.angle(X):.6f}")

# %% [markdown]
# ## The window
#
# That was exact. But if the grid runs at 62 Hz, the image no longer makes a whole number of turns in this
# flat window, and about 1.6% of it survives the mean.
#
# The remedy is to take the mean twice. If one mean leaves 1.6% of the image, the mean of those means leaves
# 1.6% of 1.6%. And a mean of means is a single mean with other weights. With two samples to a mean,
#
# $$\tfrac12\left(\frac{x_1 + x_2}{2} + \frac{x_2 + x_3}{2}\right) = \tfrac14x_1 + \tfrac12x_2 + \tfrac14x_3.$$
#
# The weights form a **triangle**, two cycles long. The standard for PMUs uses this window for its **P class**,
# where P stands for protection. `np.convolve` takes a moving mean, and so turns the flat window into the
# triangle.

# %%
triangle = np.convolve(flat, flat)

with show.claim("Our triangle is the package's window."):
    assert np.allclose(triangle, dt.p_class_window(n))

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-windows"]
# Draws both windows, and checks the text and the sums.
ax = show.axes("time from the stamp (ms)", "weight", height=2.6)
for name, window, dashes in (("flat", flat, "--"), ("triangle", triangle, "-")):
    offsets = np.arange(-1, len(window) + 1) - (len(window) - 1) / 2
    ax.plot(1e3 * offsets / sample_hz, np.pad(window, 1), dashes, label=name)
show.done()

with show.claim("twice that is $3 + 4j$: a wave with the peak 5, … by 53°"):
    toy = np.fft.fft([3, -4, -3, 4])[1] / 2
    assert np.isclose(toy, 3 + 4j) and round(np.angle(toy, deg=True)) == 53
with show.claim("Twice their mean is $-2j$ … so nothing changes."):
    assert np.allclose(np.fft.fft([[0, 2, 0, -2], [1, 3, 1, -1]])[:, 1] / 2, -2j)
with show.claim("That was exact."):
    assert np.isclose(X, np.exp(0.5j))
with show.claim("about 1.6% of it survives the mean. … 1.6% of 1.6%"):
    image = np.exp(-2j * np.pi * (60 + 62) * np.arange(len(triangle)) / sample_hz)
    assert round(100 * abs(flat @ image[:n]), 1) == 1.6
    assert np.isclose(abs(triangle @ image), abs(flat @ image[:n]) ** 2)

# %% [markdown]
# Now we put our PMU on the microgrid. To make the effects easy to see, we make Potsdam's lines three times
# as long, and its load steps three times as large. The package's PMU applies the triangle to each phase,
# and reports their positive sequence.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds `stretched`, which makes that microgrid.
def stretched(factor):
    """Potsdam, with longer lines and larger load steps."""
    lines = [
        replace(x, r_ohm=factor * x.r_ohm, x_ohm=factor * x.x_ohm, b_us=factor * x.b_us)
        for x in potsdam.network.lines
    ]
    steps = [
        replace(e, p_kw=factor * e.p_kw, q_kvar=factor * e.q_kvar)
        for e in potsdam.events
    ]
    return replace(potsdam, network=replace(potsdam.network, lines=lines), events=steps)


# %%
scenario = stretched(3)  # the lines and the load steps times 3
network = scenario.network
circuit = dt.simulate(scenario, rate_hz=sample_hz)  # what really happens

rate_hz = 60  # frames a second
seen = dt.simulate_pmu(scenario, rate_hz)  # what a PMU with no noise reports

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-ramp"]
# Repeats that with our own DFT, draws it around one load step, and checks the text.
report = 0
for lag in np.radians([0, 120, 240]):  # the phases a, b and c
    turn = np.exp(1j * (omega * circuit.t - lag))
    wave = np.sqrt(2) * (circuit.current("2-3") * turn).real
    report += np.sqrt(2) * np.convolve(wave / turn, triangle, "same") / 3  # the DFT

with show.claim("The package's PMU applies the triangle to each phase"):
    ours = np.interp(seen.t, circuit.t, report)
    assert np.allclose(ours[2:-2], seen.current("2-3")[2:-2], rtol=0, atol=2e-5)

event_s = scenario.events[5].time_s
ax = show.axes("time from the load step (ms)", "current 2-3, d part (pu)", height=3)
for t, current, look in (
    (circuit.t, circuit.current("2-3"), show.style("truth", label="the circuit")),
    (circuit.t, report, {"linestyle": "--", "label": "the window's mean"}),
    (seen.t, seen.current("2-3"), show.style("reading", label="frames", ms=12)),
):
    near = abs(t - event_s) < 0.05
    ax.plot(1e3 * (t[near] - event_s), current[near].real, **look)
show.done()

with show.claim("The reading starts to move before the load switches"):
    early = np.searchsorted(circuit.t, event_s - 0.003)
    moved = [abs(x[early] - x[early - n]) for x in (report, circuit.current("2-3"))]
    assert moved[0] > 10 * moved[1]
with show.claim("neighbouring frames' noises have a correlation of 0.25"):
    assert round(triangle[n:] @ triangle[:-n] / (triangle @ triangle), 2) == 0.25

# %% [markdown]
# The circuit's quick change has become a ramp, two cycles long. The reading starts to move before the load
# switches, since the window reaches a cycle past its stamp. (So the frame cannot be sent until a cycle
# after its stamp.) Windows also overlap: at 60 frames a second, neighbouring frames' noises have a
# correlation of 0.25.
#
# From here on, "the truth" is `seen`, which is what this PMU would report without noise.
#
# ### A step that is too sharp
#
# At 60 frames a second the window spreads every real change over two frames or more. False data are added
# after the window, and can arrive in a single frame.
#
# So take the sizes of a reading's steps from frame to frame, and divide the largest by the larger of its
# two neighbours. We call that ratio the step's **sharpness**. Let a current jump by 8, midway between two
# frames. That is halfway down one side of the first frame's triangle, so the corner after the jump has the
# area $\tfrac12\cdot\tfrac12\cdot\tfrac12 = \tfrac18$. Likewise, seven eighths of the second frame's
# triangle lie after the jump. So the readings go 0, 1, 7, 8, in steps of 1, 6 and 1. That is a sharpness of
# 6, which is the most that a real step can reach.
#
# A much sharper step did not pass through the window. A failing sensor can also step abruptly, if the
# failure lies after its window, so sharpness does not by itself prove an attack.
#
# If a recording has several jumps, as in the term project, test the frames around each one separately,
# since the largest may be real. The test needs windows that overlap: at 30 frames a second, about a third
# of real steps arrive almost whole in one frame.


# %%
def sharpness(values):
    steps = abs(np.diff(values))
    k = 1 + np.argmax(steps[1:-1])
    return steps[k] / max(steps[k - 1], steps[k + 1])


honest = seen.current("2-3")
attacked = honest + 0.1 * (seen.t > 1.26)
print(f"real: {sharpness(honest):.1f}, false: {sharpness(attacked):.1f}")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the text, for a step at every instant between two frames.
ramp = np.pad(np.cumsum(triangle), 4 * n, "edge")  # a step of 1, through the window
with show.claim("So the readings go 0, 1, 7, 8"):
    assert np.allclose(8 * ramp[n // 2 - 1 :: n][3:7], [0, 1, 7, 8], atol=0.05)
with show.claim("a sharpness of 6, which is the most that a real step can reach"):
    assert round(max(sharpness(ramp[start::n]) for start in range(n))) == 6
    assert sharpness(honest) < 6 and sharpness(attacked) > 12
with show.claim("about a third of real steps arrive almost whole in one frame"):
    largest = [np.diff(ramp[start :: 2 * n]).max() for start in range(2 * n)]
    assert 0.28 < np.mean(np.greater(largest, 0.95)) < 0.38

# %% [markdown]
# ## What the hold does with such readings
#
# Do the phasors in `seen` still obey the branch equation? For one line, with the drop $\Delta v$ and
# $Z = R + j\omega L$,
#
# $$\Delta v = Z\,i + L\,\frac{di}{dt}. \tag{2}$$
#
# This holds at every instant of the window, so it holds for their weighted mean. And the mean of the slopes
# is the slope of the mean. So **a PMU's phasors obey (2) exactly**.
#
# But neither of our estimators uses (2) as it is. WLS leaves out the last term. That did little harm
# while a transient died away between two frames, but a window catches every transient, and spreads it over
# several frames. Algorithm 1 uses the hold (9), which supposes that the drop stays flat for a whole frame.
# On a ramp it does not.
#
# **Predict.** We use fine sensors, with a tenth of the usual noise on the voltages and a fifth on the
# currents, so that noise hides nothing. Which has the smaller voltage error: WLS, which ignores the slope,
# or Algorithm 1?
#
# <details><summary>Answer</summary>
#
# WLS, by a factor of more than five.
#
# </details>

# %%
sensors = replace(dt.potsdam.sensors(), current_sigma=1e-4, voltage_sigma=5e-5)
recording = dt.measure(seen, sensors, seed=0)


def error(voltages, truth):
    """The RMS error of the voltages, without the first frame and the last."""
    return np.sqrt(np.mean(abs(voltages - truth.voltages)[1:-1] ** 2))


results = {name: dt.estimate(network, recording, name) for name in ("wls", "dsie")}
for name, result in results.items():
    print(f"{name:4}: error {error(result.voltages, seen):.1e} pu,", end=" ")
    print(f"{result.alarms().mean():.0%} of these healthy frames in alarm")

# %% [markdown]
# Both raise far more false alarms than the 1% that they are set for. The hold does worse because, at this
# rate, it amounts to Ohm's law with the current of the *next* frame. It expects the current to settle
# within one step, so it pairs this frame's drop with the next frame's current. On a ramp that is a whole
# frame out.
#
# ## The centred estimator
#
# So keep the branch equation (2), and find the slope from the readings. Take lesson 03's toy line, with
# direct current, $R = 1$ Ω and $L = 1$ H. Frames are $T = 1$ s apart. The current is $t^2$, so three frames
# read 1, 4 and 9. At the middle one the true slope is 4, and the true drop is $Ri + L\,di/dt = 4 + 4 = 8$.
#
# ![A rising curve through three frames, with the currents 1, 4 and 9. The line into the middle frame has the slope 3, and the line out of it the slope 5. The line from the first frame to the last has the slope 4, and is parallel to the tangent at the middle frame.](drawings/13_slope.png)
#
# The slope into the middle frame is 3, and that out of it 5. Each belongs to a time half a frame away.
# Their mean is the slope of the line from the first frame to the last, $(9 - 1)/2 = 4$, which is just
# right. This is the **centred difference**:
#
# $$\Delta v_k = Z\,i_k + L\,\frac{i_{k+1} - i_{k-1}}{2T}.$$
#
# It gives the drop 8, where Ohm's law gives 4. It needs the next frame, so like Algorithm 1 it is one frame
# late.
#
# **On paper.** A line has $Z = 2$ and $L = 0.5$, and $T = 1$. Its currents are 3, 3, 5, 7 and 7. Find the
# drops of the three inner frames. By how much is Ohm's law out?
#
# <details><summary>Answer</summary>
#
# The slopes are 1, 2 and 1, so the drops are 6.5, 11 and 14.5. Ohm's law is low by 0.5, 1 and 0.5.
#
# </details>

# %% [markdown]
# To make an estimator of this, divide by $Z$:
#
# $$\frac{\Delta v_k}{Z} = i_k + \frac LZ\,\frac{i_{k+1} - i_{k-1}}{2T}.$$
#
# The left side is what WLS expects a current sensor to read. So we replace each current reading by the
# right side, and give the result to lesson 04's WLS, unchanged.
#
# **Your turn.** Write that right side. `np.gradient(i, T, axis=0)` takes the centred differences along the
# frames, and one-sided ones at the two ends.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `steady_current`, and the check of yours.
def steady_current(i, Z, L, T):
    """The drop of (2), divided by Z, in each frame."""
    slope = np.gradient(i, T, axis=0)
    return i + L / Z * slope


@answer_key(steady_current)
def steady_current_key(rng):
    return rng.integers(1, 9, 5).astype(float), 2 + 1j, 0.5, 0.1


@steady_current_key.mistake("The slope is per second, so give np.gradient the step T.")
def _(i, Z, L, T):
    return steady_current(i, Z, L, 1)


# %% tags=["your-turn"]
def my_steady_current(i, Z, L, T):
    """Return the drop over Z in each frame, from the currents i."""
    raise NotImplementedError  # your lines go here


your_turn(my_steady_current, steady_current_key)


# %%
def centred(network, recording, rate_hz):
    """The voltages, if every line has a current sensor, in the lines' order."""
    Z, i = network.impedance, recording.currents
    steady = steady_current(i, Z, Z.imag / omega, 1 / rate_hz)
    H = dt.static_matrix(network, recording.sensors)
    wls = dt.regress(H, np.diag(recording.sensors.sigmas**2))
    return np.hstack([steady, recording.voltages]) @ wls.gain.T


voltages = centred(network, recording, rate_hz)
results["centred"] = dt.estimate(network, recording, method="centred")

static = error(results["wls"].voltages, seen)
print(f"our error over that of WLS: {error(voltages, seen) / static:.2f}")
print(f"the package's: {error(results['centred'].voltages, seen) / static:.2f}")
with show.claim("In a typical frame we agree with the package, to a tenth of a sigma."):
    assert np.median(abs(voltages - results["centred"].voltages)) < 0.1 * 5e-5


# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-errors"]
# Draws each method's error in every frame, and checks the text and the sums.
def draw_errors(ax, results, truth):
    for name, result in results.items():
        each = np.sqrt(dt.mse(result, truth))
        ax.semilogy(truth.t[1:-1], each[1:-1], **show.style(name))
    ax.set(xlabel="time (s)", ylabel="RMS voltage error (pu)")


draw_errors(show.axes(), results, seen)
show.done()

with show.claim("WLS, by a factor of more than five."):
    assert error(results["dsie"].voltages, seen) > 5 * static
with show.claim("Both raise far more false alarms than the 1%"):
    assert min(results[name].alarms().mean() for name in ("wls", "dsie")) > 0.15
with show.claim("That did little harm … but a window catches every transient"):
    unwindowed = dt.measure(seen.instantaneous, sensors, seed=0)
    in_alarm = dt.estimate(network, unwindowed, "wls").alarms().mean()
    assert in_alarm < 0.7 * results["wls"].alarms().mean()
with show.claim("The hold does worse because … the current of the next frame"):
    delayed = np.roll(recording.currents, 1, axis=0)  # "next" is now the right frame
    realigned = dt.Recording(recording.t, delayed, recording.voltages, sensors)
    assert error(dt.estimate(network, realigned, "dsie").voltages, seen) < 1.3 * static
with show.claim("Where the currents are steady it is the same as WLS."):
    true = seen.readings(sensors)
    constant = recording.with_readings(recording.readings - true + true[0])
    both = [dt.estimate(network, constant, m).voltages for m in ("centred", "wls")]
    assert np.median(abs(both[0] - both[1])) < 0.1 * 5e-5
with show.claim("It gives the drop 8, where Ohm's law gives 4."):
    assert 4 + np.gradient([1, 4, 9])[1] == 8
with show.claim("the drops are 6.5, 11 and 14.5"):
    toy = np.array([3, 3, 5, 7, 7])
    assert list((2 * toy + 0.5 * np.gradient(toy))[1:-1]) == [6.5, 11, 14.5]
with show.claim("about halved the error of WLS. … raises few false alarms"):
    assert 0.35 < error(voltages, seen) / static < 0.65
    assert error(results["centred"].voltages, seen) < error(voltages, seen)
    assert results["centred"].alarms().mean() < 0.1

# %% [markdown]
# Here the branch equation does help: one more term has about halved the error of WLS. The figure shows the
# package's version, which does a little better still, and raises few false alarms. Where the currents are
# steady it is the same as WLS. It relies on the window to make the currents smooth, as *Going further* shows.

# %% [markdown]
# ## Terminals and gains
#
# Two biases of lesson 12 remain. The first is the charging current that a sensor reads at a cable's end, or
# *terminal*. The option `at_terminals=True` adds that current to the model.
#
# Second, an instrument transformer multiplies the phasor by a **gain** $1 + \epsilon$. The real part of the
# small number $\epsilon$ is the ratio error, and its imaginary part is the phase error. A transformer of
# *accuracy class* 0.5 may be out by 0.5% in ratio, which for a voltage is ten times our noise. We do not
# know $\epsilon$, but it stays the same from frame to frame, so we can try to learn it. That is
# **calibration**.
#
# Put two voltmeters on one bus. Averaged over many frames, they read 100.6 V and 100.0 V. So
# $\epsilon_1 - \epsilon_2 = 0.6\%$, and that is all that the readings will ever say.
#
# To choose the two errors we add a **prior**, which is what we believed beforehand: each $\epsilon$ is near
# zero, with a sigma of 0.3%, as errors have that are spread evenly over ±0.5%. Of the pairs that differ by
# 0.6%, we then take the one nearest to zero, $+0.3\%$ and $-0.3\%$. The meters now agree, but if both read
# 1% high, we shall never know.
#
# `dt.calibrate` does the same for a whole network, by a regression that *Going further* derives. We try it
# on Potsdam's own lines and sensors. It learns from one healthy recording, and `calibration.apply` divides
# the gains out of another.

# %%
grid, truth = potsdam.network, dt.simulate_pmu(potsdam)
real = replace(dt.potsdam.sensors(), at_terminals=True)

accuracy_class = 0.5
gains = dt.class_gains(real, accuracy_class, seed=0)  # unknown to the estimator
healthy, later = (dt.measure(truth, real, seed, gains=gains) for seed in (0, 1))

prior = 0.6 * accuracy_class / 100  # 0.3%: the sigma of an even spread of errors
calibration = dt.calibrate(grid, healthy, gain_sigma=prior)
calibrated = calibration.apply(later)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tries the calibration on later data, and checks the text.
fault = dt.ratio_error(later, "V:3", 1.005)
trials = {
    "not calibrated": later,
    "calibrated": calibrated,
    "V:3 then drifts by 0.5%": calibration.apply(fault),
    "it drifted before the calibration": dt.calibrate(
        grid, dt.ratio_error(healthy, "V:3", 1.005), prior
    ).apply(fault),
    "all sensors drift by 0.5%": calibration.apply(
        later.with_readings(1.005 * later.readings)
    ),
}
fractions, errors = [], []
for name, data in trials.items():
    result = dt.estimate(grid, data, "centred")
    fractions.append(result.alarms().mean())
    errors.append(error(result.voltages, truth))
    print(f"{name:34} {fractions[-1]:4.0%} in alarm, voltage error {errors[-1]:.2%}")

with show.claim(
    "The false alarms stop, and a sensor that goes wrong later is still seen."
):
    assert fractions[0] > 0.95 and fractions[1] < 0.07 and fractions[2] > 0.95
with show.claim("But the voltages are hardly more accurate"):
    assert 0.8 < errors[1] / errors[0] < 1.1
with show.claim("WLS had already averaged the gains, and their common part is"):
    common = np.mean(gains[len(real.currents) :])  # of the voltage sensors
    perfect = dt.estimate(grid, dt.measure(truth, real, 1), "centred").voltages
    for data in (later, calibrated):
        corrected = dt.estimate(grid, data, "centred").voltages / common
        assert error(corrected, truth) < 1.2 * error(perfect, truth)
with show.claim("is learnt as a gain, and never alarms. … raises no alarm either"):
    assert max(fractions[3:]) < 0.07 and errors[4] > 0.003
with show.claim("after `apply` the estimates' sigmas include the common error"):
    told, plain = (
        np.mean(dt.estimate(grid, each, "wls").voltage_sigma)
        for each in (calibrated, later)
    )
    assert np.isclose(told, np.hypot(plain, 0.001), rtol=0.05)

# %% [markdown]
# The false alarms stop, and a sensor that goes wrong later is still seen. But the voltages are hardly more
# accurate, because WLS had already averaged the gains, and their common part is still there. Calibration
# removes only the differences between the sensors, however many frames it has. So after `apply` the
# estimates' sigmas include the common error.
#
# The last two lines of output show where calibration fails. A fault that is already there, or an attack, is
# learnt as a gain, and never alarms. A drift that is common to all the sensors raises no alarm either.
# **Calibration makes the sensors agree with each other. To make them right, we need a trusted reference.**

# %% [markdown]
# ## Lab: when does the slope help?
#
# Press *Reset* between questions. The centred estimator here is the package's.
#
# 1. Raise the noise to the course's usual 0.0005. How much of its advantage over WLS is left?
# 2. Choose Potsdam's own lines. Is the slope worth having there?

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
truths = {(3, rate): dt.simulate_pmu(stretched(3), rate) for rate in (30, 60, 120)}
truths |= {(1, rate): dt.simulate_pmu(potsdam, rate) for rate in (30, 120)}
truths[1, 60] = truth


def run(factor=3, rate=60, noise=5e-5, windowed=True):
    true = truths[factor, rate] if windowed else truths[factor, rate].instantaneous
    chosen = replace(sensors, current_sigma=2 * noise, voltage_sigma=noise)
    data = dt.measure(true, chosen, seed=0)
    found = {m: dt.estimate(true.network, data, m) for m in ("wls", "dsie", "centred")}
    sizes = np.array([error(each.voltages, true) for each in found.values()])
    return true, found, sizes / sizes[0]


def draw(ax, **setting):
    true, found, ratios = run(**setting)
    draw_errors(ax, found, true)
    ax.set(xlim=(true.t[0], true.t[-1]), ylim=(1e-6, 1e-2))
    alarms = ", ".join(f"{each.alarms().mean():.0%}" for each in found.values())
    return (
        f"Error over that of WLS: {ratios[1]:.2f} for Algorithm 1, "
        f"{ratios[2]:.2f} for centred."
        f"\nFrames in alarm, for WLS, Algorithm 1 and centred: {alarms}."
    )


show.lab(
    draw,
    widths=[1],
    noise=show.slider("voltage σ (pu)", show.decades(2e-5, 1e-3), 5e-5),
    rate=show.slider("frames a second", [30, 60, 120], 60),
    factor=show.menu(
        "lines and load steps", {"three times Potsdam's": 3, "Potsdam's": 1}
    ),
    windowed=show.menu("PMU", {"P class": True, "ideal": False}),
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. Almost none: the ratio goes from about 0.4 to above 0.9. The term that WLS leaves out is now smaller
#    than the noise.
# 2. Hardly. It saves about 5%. The term $L\,di/dt$ grows with the length and with the step, so here it is
#    about nine times smaller.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the lab's answers.
with show.claim("the ratio goes from about 0.4 to above 0.9"):
    assert 0.3 < run()[2][2] < 0.55 and 0.9 < run(noise=5e-4)[2][2] < 1.01
with show.claim("It saves about 5%."):
    assert 0.91 < run(factor=1)[2][2] < 0.99
with show.claim("is now smaller than the noise. … about nine times smaller."):
    terms = [  # the RMS of L di/dt
        np.std(x.network.impedance.imag / omega * np.gradient(x.currents, axis=0)) * 60
        for x in (truths[3, 60], truths[1, 60])
    ]
    assert terms[0] < 5e-4 / 5 and 7 < terms[0] / terms[1] < 11

# %% [markdown]
# ## Recap
#
# - A PMU turns its samples back and averages them. The P class uses a triangle two cycles long, which
#   removes the image and turns a step into a ramp. A sharper step did not happen in the grid.
# - Its phasors obey (2) exactly, but neither Ohm's law nor the hold.
# - The centred estimator takes the slope in (2) from the frames on either side. It helps where $L\,di/dt$
#   is larger than the noise: with long lines, large steps and fine sensors.
# - Put the charging current into $H$, and learn the gains from healthy data. A gain common to all the
#   sensors cannot be learnt.
#
# Do the [exercises](../exercises/13_inside_a_pmu.py). We have removed errors of the model, and the noise is
# left. [Lesson 14](14_whole_recording.py) reduces that.
#
# ## Going further
#
# ### Off the nominal frequency
#
# Let the grid run at 62 Hz, while the PMU still turns back at 60. The true phasor then turns slowly, twice a
# second. We score a reading by its total vector error (TVE) at the time stamp. The standard for PMUs, IEEE
# C37.118.1, allows 1% up to 2 Hz off nominal.
#
# **Predict.** Does the flat window pass, on one phase? Does the triangle?
#
# <details><summary>Answer</summary>
#
# The flat window fails, since the 1.6% that it leaves of the image is already too much. The triangle passes.
#
# </details>


# %%
def phasor(wave, stamp, window, sample_hz):
    """The DFT of wave(t), with the window centred on the time stamp."""
    t = stamp + (np.arange(len(window)) - (len(window) - 1) / 2) / sample_hz
    return dft(wave(t), omega * t, window)


def worst_tve(window, hz):
    """The largest TVE over a cycle of time stamps, for a wave of 1 pu at hz."""

    def wave(t):
        return np.sqrt(2) * np.cos(2 * np.pi * hz * t)

    stamps = np.arange(n) / sample_hz
    read = np.array([phasor(wave, stamp, window, sample_hz) for stamp in stamps])
    return abs(read - np.exp(2j * np.pi * (hz - nominal_hz) * stamps)).max()


print(f"TVE at 62 Hz: {worst_tve(flat, 62):.1%} flat,", end=" ")
print(f"{worst_tve(triangle, 62):.1%} with the triangle")

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-off-nominal"]
# Draws each window's error against the frequency, and checks the text.
ax = show.axes("frequency (Hz)", "worst TVE (%)", height=3)
frequencies = nominal_hz + np.linspace(-3, 3, 25)
for name, window, dashes in (("flat", flat, "--"), ("triangle", triangle, "-")):
    percent = [100 * worst_tve(window, hz) for hz in frequencies]
    ax.plot(frequencies, percent, dashes, label=name)
ax.axhline(1, **show.style("threshold", label="the standard's limit"))
show.done()

with show.claim("The flat window fails"):
    assert worst_tve(flat, 62) > 0.01 and worst_tve(flat, 60) < 1e-9
with show.claim("The triangle passes, with 0.4%. Nearly all of that is a magnitude"):
    assert round(100 * worst_tve(triangle, 62), 1) == 0.4
    slow = np.exp(2j * np.pi * 2 * np.arange(len(triangle)) / sample_hz)
    assert 1 - abs(triangle @ slow) > 0.9 * worst_tve(triangle, 62)

# %% [markdown]
# The triangle passes, with 0.4%. Nearly all of that is a magnitude that reads low, because the mean of an
# arrow that turns is shorter than the arrow. A real PMU measures the frequency and corrects for this. So
# does the package's, `dt.simulate_pmu`.
#
# ### Why the hold does worse than WLS
#
# Recall how the hold finds a drop: $\Delta v_k = (i_{k+1} - a\,i_k)/b$. At 60 frames a second, under 1% of
# an old current is left after one frame, so $a$ is nearly 0, and $b$ nearly $1/Z$. That leaves
# $\Delta v_k \approx Z\,i_{k+1}$: Ohm's law, with the current of the *wrong frame*, 17 ms later. WLS leaves
# out $L\,di/dt$, which is like reading the current at a time that is wrong by only $L/|Z|$, which is 2 ms.
#
# On the toy line whose frames read 1, 4 and 9, the true drop was 8, and the hold gives 11.9. (That is
# $(9 - 4a)/b$, with $a = e^{-1} = 0.368$ and $b = 0.632$.)
#
# At a higher rate the next frame is nearer, so the hold does better. Try each rate in the lab. The error of
# Algorithm 1 is over seven times that of WLS at 30 frames a second, and about three times at 120. The centred
# estimator stays far below WLS at every rate.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the text.
lags = network.impedance.imag / omega / abs(network.impedance)
with show.claim("under 1% of an old current is left … which is 2 ms."):
    assert abs(np.diag(dt.discretize(network, rate_hz)[0])).max() < 0.01
    assert np.allclose(lags, 0.002, atol=1e-4)
with show.claim("the hold gives 11.9"):
    assert round((9 - 4 / np.e) / (1 - 1 / np.e), 1) == 11.9
with show.claim(
    "over seven times … about three times at 120. … far below WLS at every rate."
):
    slow, fast = run(rate=30)[2], run(rate=120)[2]
    assert slow[1] > 7 and round(fast[1]) == 3
    assert max(slow[2], fast[2]) < 0.6

# %% [markdown]
# ### The centred estimator without a window
#
# Give the centred estimator the ideal PMU of the earlier lessons, which reads the circuit at one instant.

# %%
ideal = seen.instantaneous
snapshots = dt.measure(ideal, sensors, seed=0)

ours = error(centred(network, snapshots, rate_hz), ideal)
theirs, plain = (
    error(dt.estimate(network, snapshots, name).voltages, ideal)
    for name in ("centred", "wls")
)
print(f"error over that of WLS: ours {ours / plain:.1f}, package {theirs / plain:.1f}")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the next paragraph.
with show.claim("In this run ours has over twice the error of WLS."):
    assert ours > 2 * plain
with show.claim("The package guards against that, and is then about as good as WLS"):
    assert theirs < 1.1 * plain and theirs < ours
with show.claim("adds only 0.8% to the variance"):
    assert np.allclose(2 * (lags * rate_hz / 2) ** 2, 0.0076, atol=4e-4)

# %% [markdown]
# In this run ours has over twice the error of WLS. Without a window, a current can jump and settle between
# two frames. Both frames are steady, and yet the centred difference gives each of them a slope. **The slope
# helps only if the frames are close enough to trace the curve.** The package guards against that, and is
# then about as good as WLS, or a little better.
#
# - Where three frames bend by more than noise can explain, it moves the slope towards the backward or the
#   forward difference, whichever does not cross the load step. The frame's own spare readings say how far.
# - It counts the slope's noise in its sigmas. At 60 frames a second that adds only 0.8% to the variance of
#   a current reading.
# - It takes any sensors that WLS takes, and copes with lost readings.
#
# It is no defence against an attacker: it misses the onset of a stealth attack, which Algorithm 1 sees.
# [The manual](../docs/estimators.md#the-centred-estimator) says when to use it.
#
# ### Charging in the matrix
#
# A current sensor at a terminal also reads the charging current of the near half of the capacitance, whose
# susceptance is $B/2$. That current is linear in the near voltage, so it changes just one entry in the
# sensor's row of $H$:
#
# $$i_\text{near} = \frac{v_\text{near} - v_\text{far}}{Z} + j\,\frac B2\,v_\text{near}.$$

# %%
H = dt.static_matrix(grid, dt.potsdam.sensors()).copy()
B = 1e-6 * np.array([line.b_us for line in grid.lines]) * grid.base_ohm  # per unit
H[np.arange(len(B)), grid.ends[:, 0]] += 1j * B / 2  # in each near bus's column

with show.claim("Our H agrees with the package's."):
    assert np.allclose(H, dt.static_matrix(grid, real), rtol=0, atol=1e-9)

# %% [markdown]
# ### Calibration as a regression
#
# Go back to the two voltmeters on one bus, whose readings said only that $\epsilon_1 - \epsilon_2 = 0.6\%$.
#
# ![The plane of the two meters' gain errors. A slanting line holds all the pairs that differ by 0.6 per cent. Circles round zero show the belief that errors are small. The estimate is the point of the line nearest to zero, at plus 0.3 and minus 0.3 per cent.](drawings/13_gains.png)
#
# Every point of the line fits, and the prior chooses one. It says that each $\epsilon$ is near zero, give or
# take 0.3%. Like a prediction in lesson 05, the prior counts as more readings. So, in per cent, we have the
# regression
#
# $$\begin{bmatrix}0.6 \\ 0 \\ 0\end{bmatrix} = \begin{bmatrix}1 & -1 \\ 1 & 0 \\ 0 & 1\end{bmatrix}\begin{bmatrix}\epsilon_1 \\ \epsilon_2\end{bmatrix} + \text{noise}.$$
#
# The first row is almost exact, and the other two have $\sigma = 0.3$. WLS therefore picks the point of the
# line that is nearest to zero, $+0.3\%$ and $-0.3\%$.
#
# **On paper.** Three equally good meters on one bus read 100.5, 100.2 and 99.9 V. Estimate their
# $\epsilon$. If the bus is really at 100 V, what error is left?
#
# <details><summary>Answer</summary>
#
# Their mean is 100.2 V, so about $+0.3\%$, 0 and $-0.3\%$. All three then read 100.2 V, and their common
# error of 0.2% is left.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the text and the sum.
with show.claim(
    r"the point of the line that is nearest to zero, $+0.3\%$ and $-0.3\%$"
):
    two = dt.regress([[1, -1], [1, 0], [0, 1]], np.diag([1e-6, 0.09, 0.09]))
    assert np.allclose(two.gain @ [0.6, 0, 0], [0.3, -0.3], atol=1e-4)
with show.claim(r"so about $+0.3\%$, 0 and $-0.3\%$"):
    checks = np.array([[1, -1, 0], [0, 1, -1]])
    toy = np.linalg.pinv(checks) @ checks @ [0.5, 0.2, -0.1]
    assert np.allclose(toy, [0.3, 0, -0.3])

# %% [markdown]
# ### Calibrating a network
#
# For the two voltmeters, the one comparison was $z_1 - z_2$. In a network, the comparisons are the rows of
# lesson 10's parity matrix $F$. It cancels the true phasors $Hu_k$, so the whitened residual holds only
# noise, and what the gains added to each reading, which is $\epsilon$ times that reading's phasor:
#
# $$Fz_k = F\operatorname{diag}(Hu_k)\,\epsilon + \text{noise of sigma 1}.$$
#
# For $u_k$ the WLS estimate is near enough. So this is a regression for $\epsilon$. We stack the rows of
# every frame of a healthy recording, with the prior's rows below them, each divided by the prior's sigma.
# In the code, `fit.gain` is lesson 04's matrix $G$, and no transformer's gain. `F * each` multiplies each
# column of $F$ by that sensor's phasor, which makes $F\operatorname{diag}(Hu_k)$.

# %%
fit = dt.regress(H, np.diag(real.sigmas**2))
F, phasors = fit.parity, healthy.readings @ (H @ fit.gain).T
rows = np.vstack([*(F * each for each in phasors), np.eye(len(H)) / prior])
residuals = np.append(healthy.readings @ F.T, np.zeros(len(H)))  # the prior reads 0
epsilon = np.linalg.lstsq(rows, residuals, rcond=None)[0]

with show.claim("Our gains agree with the package's, to a quarter of their sigmas."):
    assert all(abs(1 + epsilon - calibration.gains) < calibration.gain_sigma / 4)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws the true and the learnt ratio errors, and checks the text.
currents = len(real.currents)
ax, places = show.axes("", "ratio error (%)"), np.arange(len(H))
ax.plot(places, 100 * (abs(gains) - 1), "kx", ms=7, label="true")
learnt, doubt = 100 * (abs(calibration.gains) - 1), 200 * calibration.gain_sigma
ax.errorbar(places, learnt, doubt, fmt="o", label="learnt, give or take two sigmas")
ax.set_xticks(places, real.labels, rotation=90)
show.done()

with show.claim("The voltage sensors' gains are learnt well … hardly at all"):
    assert calibration.gain_sigma[currents:].max() < 0.0011
    assert np.median(calibration.gain_sigma[:currents]) > 0.0027
with show.claim("The thirteen of them have only about one check between them"):
    assert round(np.sum(1 - np.diag(H @ fit.gain).real[:currents])) == 1
    assert 0.005 * abs(truth.currents).max() > 2 * real.sigmas[0]  # it is not the noise
with show.claim("we can learn only what is checked"):
    far_ends = [f"{line.to_bus}-{line.from_bus}" for line in grid.lines]
    doubled = replace(real, currents=[*real.currents, *far_ends])
    checked = dt.calibrate(grid, dt.measure(truth, doubled, seed=0), prior)
    assert np.median(checked.gain_sigma[:currents]) < 0.0023
with show.claim(r"leave a common error of $0.3\%/\sqrt9 = 0.1\%$"):
    assert len(H) - currents == 9 and np.isclose(prior / 3, 0.001)

# %% [markdown]
# The voltage sensors' gains are learnt well, except for a shift that they all have in common. Most of the
# current sensors' gains are learnt hardly at all. The thirteen of them have only about one check between
# them, the sum of the drops around the ring, and we can learn only what is checked.
#
# How large is the common shift? Nine voltage sensors, each with a ratio error of sigma 0.3%, leave a common
# error of $0.3\%/\sqrt9 = 0.1\%$.
#
# `dt.calibrate` repeats the fit, leaves out frames that fit badly, and allows for noise that neighbouring
# frames share. It estimates each sensor's noise, and warns of a gain far outside the prior, such as that of
# a reversed sensor. Try `print(calibration)`.
#
# ## Further reading
#
# - A. G. Phadke and J. S. Thorp, *Synchronized Phasor Measurements and Their Applications* (Springer,
#   2008). The DFT of a wave off nominal frequency, and during a transient.
# - *IEEE Standard for Synchrophasor Measurements for Power Systems*, IEEE C37.118.1, 2011. The tests that a
#   PMU must pass, and its reference filters.
# - F. J. Harris, *On the Use of Windows for Harmonic Analysis with the Discrete Fourier Transform*,
#   Proceedings of the IEEE 66(1), 1978. Many more windows, and what each gains and loses.
