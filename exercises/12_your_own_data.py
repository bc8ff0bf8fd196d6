# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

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

# %% given="1/8 acd96a"
import numpy as np

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("12_your_own_data")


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

# %% tags=["answer"]
def on_grid(t_ms, values, start_ms, rate_hz, frames):
    """Return a real array of shape (frames,), with NaN where there is no reading."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="2/8 62c19b"
check("on_grid")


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

# %% given="3/8 23a034"
def draft_per_unit(magnitudes_kv, angles_deg, phases, base_kv):
    phasors = magnitudes_kv * np.exp(1j * np.radians(angles_deg))
    in_order = phasors[:, ["ABC".index(phase) for phase in phases]]
    return in_order @ np.exp(2j * np.pi / 3 * np.arange(3)) / 3 / base_kv


# %% tags=["answer"]
def per_unit(magnitudes_kv, angles_deg, phases, base_kv):
    """Return a complex array of shape (frames,)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="4/8 2f5e6b"
check("per_unit")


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

# %% tags=["answer"]
def noise_sigma(readings):
    """Return one real number."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="5/8 e98e60"
check("noise_sigma")

# %% [markdown]
# Once your answer passes, the next cell tries it on the lesson's feeder, and compares it with the channel
# map.

# %% given="6/8 933879"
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

# %% tags=["answer"]
def find_slip(here, there, most):
    """Return a whole number."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="7/8 44aa87"
check("find_slip")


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

# %% tags=["answer"]
def calibrate_cable(v_near, i_near, v_read, i_far):
    """Return (the complex Z, the real B, the complex rho)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="8/8 dff7de"
check("calibrate_cable")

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
# **Your answer.** *Double-click this cell, and write in place of this sentence.*
