# %% [markdown]
# # Exercises 12: Your own data
#
# These questions build on [lesson 12](../notebooks/12_your_own_data.py). They are worth 20 points and take
# about 110 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("on_grid")` shows that question's worked answer, unless your instructor has withheld them.
#
# Each question is a tool that you will want for a recording whose true values are unknown. All the data here
# are simulated. A lost reading is NaN, and quantities are in per unit unless their name gives a unit.

# %%
import numpy as np

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("12_your_own_data")

# %% tags=["hidden"]
from scipy.optimize import least_squares
from scipy.stats import median_abs_deviation

from dsie_teach.course import answer_key


def draw_complex(rng, size):
    return rng.normal(size=(size, 2)) @ [1, 1j]


def wandering(rng, frames):
    """A phasor of size 1 at 60 frames a second, while the frequency strays from its nominal value."""
    t = np.arange(frames) / 60
    offset_hz = rng.uniform(0.01, 0.03) + 0.02 * np.sin(rng.uniform(3, 6) * t + rng.uniform(0, 6))
    return np.exp(2j * np.pi * (rng.random() + np.cumsum(offset_hz) / 60))


# %% [markdown]
# **On paper.** Two minutes, no points. A recorder at 50 frames a second writes the timestamps 1000, 1020,
# 1060 and 1080 ms. Count frames from 1000 ms: which is lost? One row reads 7.2 kV line to neutral, on a
# network of 12.47 kV line to line. What is that per unit?
#
# <details><summary>Answer</summary>
#
# Frames are 20 ms apart, so the rows are the frames 0, 1, 3 and 4, and frame 2 is lost. The base is
# $12.47/\sqrt3 = 7.2$ kV line to neutral, so the reading is 1.00 pu.
#
# </details>

# %% tags=["hidden"]
assert [(t - 1000) * 50 / 1000 for t in (1000, 1020, 1060, 1080)] == [0, 1, 3, 4]
assert round(7200 / dt.random_feeder(2, base_kv=12.47).base_volts, 2) == 1

# %% [markdown]
# ## Question 1: Rows onto a grid (2 points, warm-up)
#
# Builds on [The exports](../notebooks/12_your_own_data.py#The-exports).
#
# Frame $k$ of your study belongs at the time `start_ms + 1000 * k / rate_hz`, for $k = 0, \dots,$
# `frames - 1`. A recorder took its readings on that same grid, and wrote the real numbers `values` with the
# timestamps `t_ms`, rounded to whole milliseconds. It lost some frames, and may have started earlier or
# stopped later than your study.
#
# Put each reading in its frame.


# %%
def on_grid(t_ms, values, start_ms, rate_hz, frames):
    """Return a real array of shape (frames,), with NaN where there is no reading."""
    # BEGIN SOLUTION
    # The frame of each row: the nearest, since the timestamps are rounded.
    places = np.rint((t_ms - start_ms) * rate_hz / 1000).astype(int)
    # The choice of the rows that lie within the study.
    wanted = (places >= 0) & (places < frames)
    # The filling of the grid.
    gridded = np.full(frames, np.nan)
    gridded[places[wanted]] = values[wanted]
    return gridded
    # END SOLUTION


# %%
check("on_grid")

# %% [markdown] tags=["hidden"]
# **Why.** Work out each row's frame number from its own timestamp, and round it to the *nearest* frame. At 60
# frames a second, for example, 33 ms is frame 1.98. Drop the rows outside the study before you index, since
# NumPy counts a negative index from the end and gives no warning. Leave the gaps as NaN. A zero would look
# like a blackout, and an interpolated value would repeat its neighbours' noise as if it were a new reading.


# %% tags=["hidden"]
def draw_rows(rng, places=None):
    rate_hz, start_ms = int(rng.choice([30, 60, 120])), 1000 * int(rng.integers(1, 60))
    places = np.sort(rng.choice(np.arange(-4, 18), 16, replace=False)) if places is None else np.array(places)
    t_ms = np.rint(start_ms + 1000 * places / rate_hz).astype(int)
    return (t_ms, rng.uniform(0.9, 1.1, len(places)), start_ms, rate_hz, 14), places


@answer_key(on_grid)
def key(rng):
    return draw_rows(rng)[0]


def placed(places, values, frames, lowest=0):
    gridded = np.full(frames, np.nan)
    for place, value in zip(places.astype(int), values, strict=True):
        if lowest <= place < frames:
            gridded[place] = value
    return gridded


@key.mistake("Some readings land a frame early. At 60 frames a second, which frame has the timestamp 33 ms?")
def _(t_ms, values, start_ms, rate_hz, frames):
    return placed((t_ms - start_ms) * rate_hz / 1000, values, frames)


@key.mistake("A reading from before the study appears near its end. What does NumPy do with the index -1?")
def _(t_ms, values, start_ms, rate_hz, frames):
    return placed(np.rint((t_ms - start_ms) * rate_hz / 1000), values, frames, lowest=-frames)


@key.mistake("Your lost frames contain zeros. An estimator would treat those as readings.")
def _(*given):
    return np.nan_to_num(on_grid(*given))


@key.mistake("You filled the gaps from their neighbours. A frame with no reading must stay NaN.")
def _(t_ms, values, start_ms, rate_hz, frames):
    return np.interp(start_ms + 1000 * np.arange(frames) / rate_hz, t_ms, values)


given, true_places = draw_rows(np.random.default_rng(0))
assert np.array_equal(on_grid(*given), placed(true_places, given[1], 14), equal_nan=True)


key.edge(lambda rng, usual: draw_rows(rng, [-1, 0, 1, 13, 14])[0])  # both ends, and just beyond
key.edge(lambda rng, usual: draw_rows(rng, [-1, 2, 4, 14])[0])  # only just beyond
key.edge(lambda rng, usual: draw_rows(rng, [3, 4, 7])[0])  # starts late and stops early
key.edge(lambda rng, usual: draw_rows(rng, [15, 16])[0])  # no row within the study


@key.mistake("You keep only timestamps that lie exactly on the grid. They are rounded to whole milliseconds.")
def _(t_ms, values, start_ms, rate_hz, frames):
    exact = (t_ms - start_ms) * rate_hz % 1000 == 0
    return on_grid(t_ms[exact], values[exact], start_ms, rate_hz, frames)


@key.mistake("Each of your frames takes the nearest reading, however far away. A lost frame must stay NaN.")
def _(t_ms, values, start_ms, rate_hz, frames):
    return values[abs(start_ms + 1000 * np.arange(frames)[:, None] / rate_hz - t_ms).argmin(axis=1)]


@key.mistake("A reading from outside the study has landed in its first or last frame. Drop such rows.")
def _(t_ms, values, start_ms, rate_hz, frames):
    return placed(np.rint((t_ms - start_ms) * rate_hz / 1000).clip(0, frames - 1), values, frames)


@key.edge
def _(rng, usual):
    """A long study, in which a slightly wrong period adds up to a whole frame."""
    t_ms = usual[2] + np.rint(1000 * np.array([1, 200, 599]) / 120).astype(int)
    return t_ms, usual[1][:3], usual[2], 120, 600


@key.mistake("You count the frames from the recorder's first row. Frame 0 is at start_ms.")
def _(t_ms, values, start_ms, *grid):
    return on_grid(t_ms, values, t_ms[0], *grid)


@key.mistake("You put the rows one after another. After a lost frame, each is then in the wrong place.")
def _(t_ms, values, start_ms, rate_hz, frames):
    gridded = on_grid(t_ms, values, start_ms, rate_hz, frames)
    return gridded[np.argsort(np.isnan(gridded), kind="stable")]


@key.mistake(
    "You round the frame's number down. A timestamp can lie just before its frame: take the nearest."
)
def _(t_ms, values, start_ms, rate_hz, frames):
    period = 1000 / rate_hz
    return on_grid(start_ms + (t_ms - start_ms) // period * period, values, start_ms, rate_hz, frames)


# %% [markdown]
# ## Question 2: A converter that looks fine (3 points, core)
#
# Builds on [From three phases to one phasor](../notebooks/12_your_own_data.py#From-three-phases-to-one-phasor).
#
# A recorder exports line-to-neutral RMS voltages in kilovolts, and their angles in degrees, each of shape
# (frames, 3). Its columns are in the order that `phases` gives, such as `"ABC"` or `"CAB"`. The draft should
# give the positive sequence, per unit, for a network whose line-to-line voltage is `base_kv`.
#
# On its author's file it gave a smooth, steady phasor. It has two bugs, and one of them shows only on some
# files. Try it on a healthy balanced set, in several column orders, and repair it.


# %% tags=["planted"]
def draft_per_unit(magnitudes_kv, angles_deg, phases, base_kv):
    phasors = magnitudes_kv * np.exp(1j * np.radians(angles_deg))
    in_order = phasors[:, ["ABC".index(phase) for phase in phases]]
    return in_order @ np.exp(2j * np.pi / 3 * np.arange(3)) / 3 / base_kv


# %%
def per_unit(magnitudes_kv, angles_deg, phases, base_kv):
    """Return a complex array of shape (frames,)."""
    # BEGIN SOLUTION
    # The phasors.
    phasors = magnitudes_kv * np.exp(1j * np.radians(angles_deg))
    # The order of the columns: for each of A, B and C, where it is in the file.
    in_order = phasors[:, [phases.index(phase) for phase in "ABC"]]
    # The positive sequence.
    positive = in_order @ np.exp(2j * np.pi / 3 * np.arange(3)) / 3
    # The base: line to neutral, like the readings.
    return positive / (base_kv / np.sqrt(3))
    # END SOLUTION


# %%
check("per_unit")

# %% [markdown] tags=["hidden"]
# **Why.** The base of a line-to-neutral voltage is the line-to-line base divided by $\sqrt3$, so the draft
# gave 0.577 pu for a healthy grid. The draft also uses the inverse of the right permutation. It asks where
# each column should go, but indexing needs to know where each phase comes from. The two permutations agree
# for `"ABC"` and for any swap of two columns. For `"BCA"` and `"CAB"` the result keeps its magnitude and is
# rotated by 120°, which no check of the magnitude can detect. So compare the angles of neighbouring buses as
# well. On a feeder they differ by a few degrees at most.


# %% tags=["hidden"]
@answer_key(per_unit, cases=1)
def key(rng, orders=("BCA", "CAB")):
    base_kv, phases = float(rng.choice([4.16, 12.47, 20])), str(rng.choice(orders))
    angles = rng.uniform(0, 360) - 120 * np.array(["ABC".index(phase) for phase in phases])
    angles = (angles + rng.normal(size=(4, 3))) % 360 - 180
    return base_kv / 3**0.5 * rng.uniform(0.97, 1.03, (4, 3)), angles, phases, base_kv


@key.mistake("This is still the draft. What magnitude should a healthy voltage have, in per unit?")
def _(*given):
    return draft_per_unit(*given)


@key.mistake('The magnitude is right now. With phases = "BCA", which column does your code use for phase A?')
def _(*given):
    return draft_per_unit(*given) * 3**0.5


@key.mistake(
    "The columns are right now. Are the readings and base_kv measured between the same two conductors?"
)
def _(*given):
    return per_unit(*given) / 3**0.5


@key.mistake(
    "The columns are right now, but your magnitude is near 1/3. Which is larger: line to line, or line to "
    "neutral?"
)
def _(*given):
    return per_unit(*given) / 3


@key.mistake("Your angles are in degrees, but should be in radians.")
def _(magnitudes_kv, angles_deg, phases, base_kv):
    return per_unit(magnitudes_kv, np.degrees(angles_deg), phases, base_kv)


@key.mistake(
    "That is the negative sequence, which is near zero for a healthy voltage. Which way must phase B be "
    "rotated?"
)
def _(magnitudes_kv, angles_deg, phases, base_kv):
    return per_unit(magnitudes_kv, angles_deg, [{"B": "C", "C": "B"}.get(p, p) for p in phases], base_kv)


@key.mistake("You put the angles in order, but not the magnitudes. Each must stay with its angle.")
def _(magnitudes_kv, angles_deg, phases, base_kv):
    in_order = angles_deg[:, [phases.index(phase) for phase in "ABC"]]
    return per_unit(magnitudes_kv, in_order, "ABC", base_kv)


@key.alternative
def _(magnitudes_kv, angles_deg, phases, base_kv):
    volts = dict(zip(phases, (1e3 * magnitudes_kv * 1j ** (angles_deg / 90)).T, strict=True))
    base_volts = dt.random_feeder(2, base_kv=base_kv).base_volts
    return dt.positive_sequence(volts["A"], volts["B"], volts["C"]) / base_volts


for order in ("ABC", "ACB", "BAC", "BCA", "CAB", "CBA"):
    key.edge(lambda rng, usual, order=order, draw=key.inputs: draw(rng, [order]))


@key.mistake(
    "The magnitude is right for a file in the order ABC. But your result no longer depends on `phases`."
)
def _(magnitudes_kv, angles_deg, phases, base_kv):
    return per_unit(magnitudes_kv, angles_deg, "ABC", base_kv)


@key.mistake("You shift the columns until A is first. Does that also correct an order such as ACB?")
def _(magnitudes, angles, phases, base_kv):
    return per_unit(magnitudes, angles, "".join(np.roll(list("ABC"), phases.index("A"))), base_kv)


# %% [markdown]
# ## Question 3: Measure the noise (3 points, core)
#
# Builds on [When bias outweighs noise](../notebooks/12_your_own_data.py#When-bias-outweighs-noise).
#
# A data sheet gives a sensor's worst error, and not its $\sigma$. Estimate $\sigma$ from about a thousand of
# its own complex `readings`. The noise is normal and independent from frame to frame, with the same $\sigma$
# in the d part and in the q part. It is tiny compared with the phasor.
#
# The true phasor is not constant. Its angle wanders, by more than the noise in each frame. Its magnitude
# drifts slowly, and jumps in a few frames, when a load switches. Some frames are lost.
#
# Any method passes if it comes within 15%. It may help to know that half of all normally distributed values
# lie within $0.6745\,\sigma$ of their mean.
#
# <details><summary>A first step</summary>
#
# Remove one unwanted effect at a time. Which property of a reading does not depend on its angle? What removes
# a slow drift, and what does that do to the noise? Lesson 11 has an average that is hardly affected by a few
# jumps.
#
# </details>


# %%
def noise_sigma(readings):
    """Return one real number."""
    # BEGIN SOLUTION
    # The size of a reading ignores its angle, and a difference removes the drift.
    steps = abs(np.diff(abs(readings)))
    # A median ignores the few jumps, and this one skips the lost frames.
    sigma_of_a_step = np.nanmedian(steps) / 0.6745
    # Keep the ordinary steps. NaN fails the comparison, and so drops out.
    ordinary = steps[steps < 4 * sigma_of_a_step]
    # A step holds the noise of two readings.
    return np.sqrt(np.mean(ordinary**2) / 2)
    # END SOLUTION


# %%
check("noise_sigma")

# %% [markdown]
# Once your answer passes, the next cell tries it on the lesson's feeder, and compares it with the channel
# map.

# %%
if check.passed("noise_sigma"):
    folder = dt.course_folder("datasets") / "recordings"
    feeder = dt.read_lines(folder / "feeder_lines.csv", base_kv=12.47)
    table = dt.read_phasors([folder / "feeder_substation.csv", folder / "feeder_field.csv"], span="common")
    recording = dt.to_recording(table, feeder, folder / "feeder_map.csv")
    ax = show.axes("sensor", "σ (pu)")
    labels, measured = recording.sensors.labels, [noise_sigma(column) for column in recording.readings.T]
    ax.bar(labels, measured, color="silver", label="from the readings")
    ax.plot(labels, recording.sensors.sigmas, "o", markersize=7, label="stated in the map")
    ax.tick_params(axis="x", rotation=30)
    show.done()

# %% [markdown] tags=["hidden"]
# **Why.** We remove everything that is not noise, one effect at a time. The magnitude does not depend on the
# wandering angle. It contains the part of the noise that lies along the phasor, and this part has the same
# $\sigma$. The difference between two frames removes the slow drift, and has the variance $2\sigma^2$. The
# median of the absolute differences is hardly affected by the few jumps, and this *median absolute deviation*
# is already accurate enough to pass. The worked answer uses it only to drop the jumps, because the mean
# square of the remaining differences is more precise. This method finds only the noise, since a constant bias
# cancels in every difference.


# %% tags=["hidden"]
def draw_readings(rng):
    sigma, jumps = 10 ** rng.uniform(-4.3, -3.5), np.zeros(1200)
    jumps[rng.choice(1200, 6, replace=False)] = rng.uniform(0.005, 0.01, 6) * rng.choice([-1, 1], 6)
    size = 1 + np.cumsum(jumps) + 0.002 * np.sin(np.arange(1200) / 300)
    readings = size * wandering(rng, 1200) + sigma * draw_complex(rng, 1200)
    return np.where(rng.random(1200) < 0.01, np.nan, readings), sigma


@answer_key(noise_sigma, rtol=0.15)
def key(rng):
    return draw_readings(rng)[:1]


@key.mistake(
    "Your sigma is about 40% too large. Check the factors that convert the spread that you measure into one "
    "reading's sigma."
)
def _(readings):
    return noise_sigma(readings) * 2**0.5


@key.mistake(
    "Your sigma is about a third too small. Check the factors that convert the spread that you measure into "
    "one reading's sigma."
)
def _(readings):
    return noise_sigma(readings) * 0.6745


@key.mistake(
    "Your sigma is far too large, as it is when a few load steps dominate it. Which kind of average ignores "
    "a few outliers?"
)
def _(readings):
    return np.nanstd(np.diff(abs(readings))) / 2**0.5


@key.mistake(
    "Your sigma is about as large as the movement of the voltage over the whole recording. What changes from"
    " frame to frame?"
)
def _(readings):
    return np.nanstd(abs(readings))


@key.mistake(
    "Your sigma is about as large as the phasor's rotation in one frame. Which property of a reading does "
    "not depend on its angle?"
)
def _(readings):
    return np.nanmedian(abs(np.diff(readings))) / 0.6745 / 2**0.5


@key.alternative
def _(readings):
    return median_abs_deviation(np.diff(abs(readings)), scale="normal", nan_policy="omit") / 2**0.5


for given, true_sigma in (draw_readings(np.random.default_rng(seed)) for seed in range(5)):
    assert abs(noise_sigma(given) / true_sigma - 1) < 0.08


key.equivalent(
    "Any limit between the noise and the jumps will do, within the 15% allowed.",
    "steps < 4 * sigma_of_a_step -> steps <=...",
    "np.nanmedian -> np.nanmean...",
    "np.nanmedian(steps) / 0.6745 -> np.nanmedian(steps)",
    "4 -> ...",
)


# %% [markdown]
# ## Question 4: Find the slip (4 points, core)
#
# Builds on [A first estimate](../notebooks/12_your_own_data.py#A-first-estimate).
#
# The lesson showed what happens when a recorder's clock slips. Now measure such a slip. `here` and `there`
# are the voltage readings of two buses from two recorders, with some frames lost. The loads are steady, so at
# any instant the two true voltages have the same unknown complex ratio. The frequency wanders.
#
# One recorder's clock is off by a whole number of frames, so that `there[k + slip]` was really taken at the
# same instant as `here[k]`. Find `slip`, which lies between `-most` and `most`, both included.
#
# <details><summary>A first step</summary>
#
# Try every slip. For each, work out the ratio in all the frames that overlap. How do the ratios at the right
# slip differ from the others? NumPy's `nanmean`, `nanstd` and similar functions skip lost frames.
#
# </details>


# %%
def find_slip(here, there, most):
    """Return a whole number."""
    # BEGIN SOLUTION
    # The frames that overlap at every slip.
    frames = np.arange(most, len(here) - most)
    slips = range(-most, most + 1)  # The range of the slips
    spreads = []
    for slip in slips:
        with np.errstate(invalid="ignore"):  # a lost frame gives a ratio of NaN
            ratios = there[frames + slip] / here[frames]  # The ratios
        spreads.append(np.nanstd(ratios))  # The measure of their spread
    return slips[np.argmin(spreads)]  # The choice of the steadiest ratio
    # END SOLUTION


# %%
check("find_slip")

# %% [markdown] tags=["hidden"]
# **Why.** Both angles wander in the same way. With the right slip the wandering cancels, and the ratio is
# constant except for noise. With a wrong slip, the angle of the ratio follows the frequency. Look for the
# *steadiest* ratio and not for the smallest difference, because the true voltages differ, and a wrong slip
# can happen to cancel that difference. The method works only if the frequency *changes*. At a constant offset
# from 60 Hz, a slip adds only a constant angle, which looks just like power flowing in the line.


# %% tags=["hidden"]
def draw_slipped(rng, end=None):
    most = int(rng.integers(5, 10))
    slip, true = int(rng.integers(-most, most + 1)), wandering(rng, 170)
    slip = slip if end is None else end * most
    ratio = rng.uniform(0.97, 0.99) * np.exp(1j * rng.uniform(0.005, 0.02) * rng.choice([-1, 1]))
    here, there = (
        np.where(rng.random(150) < 0.03, np.nan, phasor + 1e-4 * draw_complex(rng, 150))
        for phasor in (true[10:160], ratio * true[10 - slip : 160 - slip])
    )
    return (here, there, most), slip


@answer_key(find_slip, cases=3)
def key(rng):
    return draw_slipped(rng)[0]


def best_slip(cost, here, there, most):
    def overlap(slip):
        return here[max(-slip, 0) : len(here) - max(slip, 0)], there[max(slip, 0) : len(here) - max(-slip, 0)]

    return np.argmin([cost(*overlap(slip)) for slip in range(-most, most + 1)]) - most


@key.mistake(
    "Your slip has the right size, but the wrong sign. If an event shows in here[10] and in there[13], what "
    "is the slip?"
)
def _(*given):
    return -find_slip(*given)


@key.mistake(
    "You made the two voltages as equal as you could. But they differ by the drop between the buses."
)
def _(*given):
    return best_slip(lambda here, there: np.nanmean(abs(there - here) ** 2), *given)


@key.mistake(
    "You always return the first slip that you try. Print your measure of fit for each slip. Is it ever NaN?"
)
def _(*given):
    return best_slip(lambda here, there: np.var(there / here), *given)


@key.alternative
def _(*given):
    return best_slip(lambda here, there: np.nanstd(np.angle(there * here.conj())), *given)


assert all(find_slip(*given) == slip for given, slip in map(draw_slipped, np.random.default_rng(0).spawn(10)))


for end in (-1, 0, 1):
    key.edge(lambda rng, usual, end=end: draw_slipped(rng, end)[0])


@key.mistake(
    "You compare only the magnitudes, which hardly change. Which quantity wanders, and so shows the timing?"
)
def _(*given):
    return best_slip(lambda here, there: np.nanstd(abs(there / here)), *given)


key.equivalent(
    "Either ratio, and either measure of spread, is steadiest at the right slip.",
    "there[frames + slip] / here[frames] -> here[frames] /...",
    "np.nanstd -> np.nanvar...",
)
key.equivalent("Only the length is used, which is the same.", "here -> there in frames...")


@key.mistake(
    "You always find 0. Print your measure of fit for each slip, and make sure that it uses only frames that"
    " overlap."
)
def _(here, there, most):
    return 0


# %% [markdown]
# ## Question 5: Calibrate a cable (5 points, challenge)
#
# Builds on [When bias outweighs noise](../notebooks/12_your_own_data.py#When-bias-outweighs-noise), which draws the
# cable's capacitance, and on the lesson's fit of an impedance.
#
# A cable has the series impedance $Z$ and the shunt susceptance $B = \omega C$. In the *π model*, half of $B$
# sits at each end and draws the current $j\,(B/2)\,v$ there. The sensors sit outside those halves. `i_near`
# flows into the cable at the near end, and `i_far` flows out of it at the far end. The near voltage is
# `v_near`. These three sensors are exact.
#
# The far voltage sensor has a ratio error and a phase error. Its reading `v_read` is $\rho$ times the true
# far voltage, for an unknown complex $\rho$ near 1.
#
# You have a few frames at different steady loads, with no noise. Find $Z$, $B$ and $\rho$, each to a relative
# error of $10^{-6}$, so neglect nothing. Start by writing each far quantity in terms of the two near ones.
#
# <details><summary>A first step</summary>
#
# Each far reading is a constant times `v_near` plus a constant times `i_near`. Fit those four constants by
# least squares. Then compare them with your formulas, to get the unknowns one by one.
#
# </details>


# %%
def calibrate_cable(v_near, i_near, v_read, i_far):
    """Return (the complex Z, the real B, the complex rho)."""
    # BEGIN SOLUTION
    # The fit of the four constants: each far reading from the two near ones.
    near = np.column_stack([v_near, i_near])
    v_from_v, v_from_i = np.linalg.lstsq(near, v_read, rcond=None)[0]
    i_from_v, gamma = np.linalg.lstsq(near, i_far, rcond=None)[0]
    # The formula for rho: v_from_v is rho * gamma, with gamma = 1 + j B Z / 2.
    rho = v_from_v / gamma
    # The formula for Z: v_from_i is -rho * Z.
    Z = -v_from_i / rho
    # The formula for B: i_from_v is -j (B / 2) (1 + gamma).
    B = -2 * (i_from_v / (1 + gamma)).imag
    return Z, B, rho
    # END SOLUTION


# %%
check("calibrate_cable")

# %% [markdown] tags=["hidden"]
# **Why.** With $\gamma = 1 + jBZ/2$, the circuit gives
#
# $$v_\text{read} = \rho\gamma\,v_\text{near} - \rho Z\,i_\text{near},\qquad i_\text{far} = -j\tfrac B2(1 + \gamma)\,v_\text{near} + \gamma\,i_\text{near}.$$
#
# The unknowns enter these equations nonlinearly, but the four coefficients, the *ABCD parameters* of the
# cable and its sensor, enter linearly. So fit the coefficients first, and then solve for the unknowns. The
# first equation alone is the lesson's fit, with $\epsilon = 1 - \rho\gamma$. That fit cannot tell the
# charging current from a ratio error, and its $Z$ is off by the factor $\rho$. The second current sensor
# separates the two effects. Real current sensors have ratio errors too, which are far larger than
# $\gamma - 1$. So with measured data, compute $\gamma$ from the fitted $B$ and $Z$.


# %% tags=["hidden"]
def far_end(Z, B, v_near, i_near):
    series = i_near - 0.5j * B * v_near
    v_far = v_near - Z * series
    return v_far, series - 0.5j * B * v_far


@answer_key(calibrate_cable)
def key(rng):
    Z, B = complex(*rng.uniform(0.02, 0.08, 2)), rng.uniform(0.005, 0.03)
    v_near, i_near = 1 + 0.01 * draw_complex(rng, 5), 0.4 - 0.1j + 0.15 * draw_complex(rng, 5)
    v_far, i_far = far_end(Z, B, v_near, i_near)
    return v_near, i_near, (1 + 0.003 * draw_complex(rng, 1)) * v_far, i_far


@key.mistake(
    "Z and B are right. Your rho is the factor that corrects the reading, but the question asks for the "
    "error itself."
)
def _(*given):
    Z, B, rho = calibrate_cable(*given)
    return Z, B, 1 / rho


@key.mistake("Z and rho are right. Is your B that of the whole cable, or of one end?")
def _(*given):
    Z, B, rho = calibrate_cable(*given)
    return Z, B / 2, rho


@key.mistake("Z and rho are right, but your B has the sign of an inductor. Which way does i_far flow?")
def _(*given):
    Z, B, rho = calibrate_cable(*given)
    return Z, -B, rho


@key.mistake("B and rho are right, and Z is close. The sensor's error multiplies the voltage drop as well.")
def _(*given):
    Z, B, rho = calibrate_cable(*given)
    return Z * rho, B, rho


@key.alternative
def _(v_near, i_near, v_read, i_far):
    def misfits(x):
        v, i = far_end(complex(*x[:2]), x[2], v_near, i_near)
        return np.r_[complex(*x[3:]) * v - v_read, i - i_far].view(float)

    x = least_squares(misfits, [0.05, 0.05, 0.01, 1, 0], method="lm", xtol=1e-14).x
    return complex(*x[:2]), x[2], complex(*x[3:])


@key.mistake(
    "You neglect the drop that the charging current causes, which contains the product of B and Z. Keep that"
    " term."
)
def _(*given):
    Z, B, rho = calibrate_cable(*given)
    gamma = 1 + 0.5j * B * Z
    return Z / gamma, B * (1 + gamma).real / 2, rho * gamma


@key.mistake("Z and rho are right, and B is close. The far half of B draws its current at the far voltage.")
def _(v_near, i_near, v_read, i_far):
    Z, B, rho = calibrate_cable(v_near, i_near, v_read, i_far)
    return Z, B * (1 + 0.25j * B * Z).real, rho


# %% [markdown]
# ## Question 6: A quiet week (3 points, written)
#
# A colleague ran Algorithm 1 on a week of a feeder's data, with each $\sigma$ copied from the accuracy limit
# on the data sheet. The test has 6 degrees of freedom and a false-alarm rate of 1%. The median distance was
# 0.1, and there was not one alarm. The colleague concludes that the sensors and the line data are excellent.
#
# Answer in four to six sentences. What should the week have looked like? What went wrong, and what does it
# cost? What would you do, and what should you expect to see then?

# %% [markdown] tags=["written"]
# **Model answer.** With the right $\sigma$ the distance would be near $\sqrt6$, about 2.4, and one frame in a
# hundred would be in alarm. A median of 0.1 shows that the stated $\sigma$ is over twenty times the errors
# that the test can see. A data sheet's limit covers the constant bias under the worst conditions, and is not
# the noise. The test is therefore over twenty times less sensitive than it could be, so the lack of alarms
# says little, and it says nothing about critical sensors or errors that all sensors share. I would estimate
# the noise from the readings and run the test again. It will then probably raise alarms because of ratio
# errors, charging currents and wrong impedances, which must be modelled or calibrated.
#
# **Rubric.**
# - 1 point: the distance should be near the square root of the degrees of freedom, with about 1% alarms.
# - 1 point: the stated $\sigma$ is far too large, so real faults go unnoticed.
# - 1 point: measure the noise, and expect biases to show that need a model or a calibration.
