# %% [markdown]
# # 12. Your own data
#
# Until now the readings arrived as tidy arrays, in per unit, from a simulator that also told us the truth.
# Real ones arrive as files from different devices, with their own units, clocks and gaps, for a network whose
# data may be wrong. How do we get from those files to an estimate that we can trust?
#
# By the end of this lesson you will be able to
#
# - load a network and PMU exports, and check their units, angles and alignment;
# - estimate a line's impedance from the readings;
# - recognise the errors that upset a test which expects only noise.
#
# You need Algorithm 1 from [lesson 05](05_kalman_filter.py) and the test of
# [lesson 10](10_mahalanobis_detection.py). The files used here are **simulated**, and written as a vendor's
# recorder would write them. *Going further* shows how to go on to measured ones.

# %%
import time
import warnings
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn

folder = dt.course_folder("datasets") / "recordings"

# %% [markdown]
# ## The network
#
# Our network is a *feeder*: the lines that carry power from a substation, here called Sub, out to its
# customers. It is *radial*, which means that it has no loops.
#
# The file is a table with a row for each line: its resistance and reactance in ohms, and a column `b_us` that
# we come to later. The voltage level is not in the table, so you state it, line to line.

# %%
lines_file = folder / "feeder_lines.csv"
print(lines_file.read_text(encoding="utf-8-sig"))
network = dt.read_lines(lines_file, base_kv=12.47, base_mva=10, frequency_hz=60)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws the feeder.
show.one_line(network, show.axes(height=2.4))
show.done()

# %% [markdown]
# ## The exports
#
# Two recorders watched this feeder, one in the substation and one in the field. Always look at a file before
# you let a program read it. Here are the headings and the first three rows of each.

# %%
files = [folder / "feeder_substation.csv", folder / "feeder_field.csv"]
for path in files:
    print(path.name)
    for line in path.read_text(encoding="utf-8-sig").splitlines()[1:5]:
        print(" ", line[:80], "...")

# %% [markdown]
# A magnitude and an angle together make one *channel*, such as phase A of one current. We must check three
# things: the times, the units and the angles.
#
# **Time.** The files start at different moments. Their rows are 1/60 s apart, but rounded to milliseconds, so
# the steps look uneven. And a lost frame is simply not there.
#
# ![Two files drawn as rows of boxes over one time line. The first has every frame from 0 to 117 milliseconds. The second starts two frames later and lacks one frame. Equal row numbers belong to different instants, and the lost frame becomes NaN on the common grid.](drawings/12_rows.png)
#
# The drawing shows a small case. Row 0 of one file is two frames older than row 0 of the other, and after the
# gap they differ by three. So rows must be matched by their *timestamps*, never by their position.
# `dt.read_phasors` puts all the files on one even grid, with NaN in the gaps.

# %%
table = dt.read_phasors(files)
print(f"{len(table.channels)} channels at {table.rate_hz:g} frames a second")
print("The first frame is at", table.start)


# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-exports"]
# Draws phase A's voltage at both ends of the feeder, and compares it with your base.
def refusal(stated):
    try:
        dt.to_recording(table, stated, folder / "feeder_map.csv")
    except dt.DsieError as error:
        return str(error)


if message := refusal(network):
    print(message, "The lesson runs on with 12.47 kV.", sep="\n")
    network = replace(network, base_kv=12.47)

seconds = table.t - table.t[0]
top, bottom = show.stacked(
    "time since the first frame (s)", "phase A voltage (V)", "its angle (°)"
)
for bus, dashes in (("Sub", "-"), ("Farm", "--")):
    phasor = table.channels[f"PMU {bus} VA"]
    top.plot(seconds, abs(phasor), dashes, label=bus)
    bottom.plot(seconds, np.degrees(np.angle(phasor)), dashes)
show.done()

with show.claim(
    "the package refuses voltages that are far from the base that you state"
):
    assert refusal(replace(network, base_kv=12.47 / np.sqrt(3)))
    assert not refusal(network)
with show.claim("The files start at different moments. Their rows are 1/60 s apart"):
    assert np.isclose(table.rate_hz, 60)
    assert np.isnan(table.channels["PMU Farm VA"][:15]).all()
with show.claim(
    r"The voltages are near 7,200 V, which is 12.47 kV divided by $\sqrt3$."
):
    assert round(network.base_volts, -2) == 7200
with show.claim("Both angles wander together, by far more than they differ."):
    sub, farm = table.channels["PMU Sub VA"], table.channels["PMU Farm VA"]
    assert np.nanmax(abs(np.angle(sub))) > 5 * np.nanmax(
        abs(np.angle(sub * farm.conj()))
    )
with show.claim(
    "3.6° a second, so 0.06° in a frame. That is 0.001 pu, or five sigmas."
):
    assert np.isclose(360 * 0.01 / 60, 0.06) and round(np.radians(0.06) / 2e-4) == 5

# %% [markdown]
# **Units.** The voltages are near 7,200 V, which is 12.47 kV divided by $\sqrt3$. So they are line to
# neutral, as we need. A factor of $\sqrt3$ or of 1,000 is an easy mistake to make here, so the package
# refuses voltages that are far from the base that you state. Check too whether the angles are in degrees or
# radians.
#
# **Angles.** Both angles wander together, by far more than they differ. That happens because the frequency
# is not exactly 60 Hz (lesson 01). Only differences between angles *at the same instant* say anything about
# the lines.
#
# **On paper.** The frequency is 59.99 Hz. How far does a phasor turn from one frame to the next? Compare that
# with our voltage sensors' $\sigma$ of 0.0002 pu. A turn of 1° moves a 1 pu phasor by 0.0175 pu.
#
# <details><summary>Answer</summary>
#
# It loses 0.01 of a turn, or 3.6° a second, so 0.06° in a frame. That is 0.001 pu, or five sigmas.
#
# </details>

# %% [markdown]
# ## From three phases to one phasor
#
# The files hold a phasor for each phase, $V_a$, $V_b$ and $V_c$. Our model has one phasor for each bus,
# because it takes the phases to be *balanced*: equal in size, with $b$ 120° behind $a$, and $c$ 120° behind
# $b$. Real phases are only nearly so.
#
# Any three phasors are a sum of three regular sets, their **symmetrical components**.
#
# ![Three unequal phasors, a, b and c, drawn as the sum of three sets. The positive sequence is three equal arrows in the order a, b, c. The negative sequence is three shorter equal arrows in the order a, c, b. The zero sequence is three equal arrows that point the same way.](drawings/12_sequences.png)
#
# The **positive sequence** is the balanced set that generators are built to make. The **negative sequence**
# has $b$ and $c$ exchanged, and would turn a motor backward. In the **zero sequence** all three are the same.
# The last two come from unequal loads and from faults, and are small on a healthy grid.
#
# To pick out the positive sequence, let $\alpha = e^{j120^\circ}$, which turns a phasor forward by 120°. Turn
# $b$ once and $c$ twice. In the positive sequence that brings all three arrows onto $a$. In the other two sets
# it leaves them 120° apart, and three such arrows add up to zero. So the average keeps only the positive
# sequence, $V_+$. The negative and the zero sequence are found in the same way:
#
# $$V_+ = \tfrac13\left(V_a + \alpha V_b + \alpha^2 V_c\right),\qquad V_- = \tfrac13\left(V_a + \alpha^2 V_b + \alpha V_c\right),\qquad V_0 = \tfrac13\left(V_a + V_b + V_c\right).$$
#
# For a balanced set, $V_+$ is the $dq$ value of lesson 01.
#
# **On paper.** A balanced set is $(1, \alpha^2, \alpha)$. Remember that $\alpha^3 = 1$ and
# $1 + \alpha + \alpha^2 = 0$. Find $V_+$. Then find it with the wires of $b$ and $c$ exchanged, and with $c$
# reading zero.
#
# <details><summary>Answer</summary>
#
# Balanced, it is $(1 + 1 + 1)/3 = 1$. Exchanged, it is $(1 + \alpha^2 + \alpha)/3 = 0$, and the whole voltage
# has gone into $V_-$. With $c$ lost, it is $2/3$. So a large $V_-$ is a reason to check the columns.
#
# </details>

# %% [markdown]
# **Your turn.** Write the positive sequence.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `positive_sequence`, and the check of yours.
def positive_sequence(V_a, V_b, V_c):
    """The balanced part of three phasors."""
    alpha = np.exp(2j * np.pi / 3)
    return (V_a + alpha * V_b + alpha**2 * V_c) / 3


@answer_key(positive_sequence)
def positive_sequence_key(rng):
    return tuple(rng.integers(-9, 9, (3, 2)) @ [1, 1j])


@positive_sequence_key.mistake(
    "That is the negative sequence. Turn b once, and c twice."
)
def _(V_a, V_b, V_c):
    return positive_sequence(V_a, V_c, V_b)


# %% tags=["your-turn"]
def my_positive_sequence(V_a, V_b, V_c):
    """Return the positive sequence of three phasors."""
    raise NotImplementedError  # your lines go here


your_turn(my_positive_sequence, positive_sequence_key)

# %% [markdown]
# A small *channel map* says which three channels belong to each sensor, and gives its $\sigma$ in volts or
# amperes. `dt.to_recording` takes each sensor's positive sequence, and converts it to per unit.

# %%
map_file = folder / "feeder_map.csv"
print(*map_file.read_text(encoding="utf-8-sig").splitlines()[:3], "...", sep="\n")
table = dt.read_phasors(files, span="common")  # only what both files cover

V_a, V_b, V_c = (table.channels[f"PMU Farm V{phase}"] for phase in "ABC")
V_plus = positive_sequence(V_a, V_b, V_c)

recording = dt.to_recording(table, network, map_file)
sensors = recording.sensors
by_package = recording.readings[:, sensors.index("V:Farm")]
with show.claim("Our positive sequence, per unit, agrees with the package."):
    assert np.allclose(V_plus / network.base_volts, by_package, equal_nan=True)

# %% [markdown]
# ## A first estimate
#
# Ask first what the sensors can see (lesson 06), and then estimate. Where a recorder lost a frame, some
# estimates cannot be made, and the package warns of it. We know of the gaps, so we silence that warning.

# %%
print(dt.observability(network, sensors, recording.rate_hz))

warnings.simplefilter("ignore", dt.MissingDataWarning)
result = dt.estimate(network, recording)


def alarm_fraction(result):
    """The fraction of the tested frames that are in alarm, at a rate of 1%."""
    return result.alarms(0.01).sum() / np.isfinite(result.distance).sum()


print(f"The median distance is {np.nanmedian(result.distance):.1f}.")
print(f"{alarm_fraction(result):.0%} of the frames are in alarm.")

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-first-estimate"]
# Draws the sensors, three estimated voltages and the test, and checks the text.
report = dt.observability(network, sensors)
show.one_line(network, show.axes(height=2.6), sensors=sensors, report=report)
show.done()

top, bottom = show.stacked(
    "time since both files began (s)", "voltage (pu)", "distance"
)
for bus, dashes in (("Sub", "-"), ("Clinic", "--"), ("Farm", "-.")):
    top.plot(result.t, abs(result.voltage(bus)), dashes, label=bus)
show.alarms(bottom, result)
show.done()

with show.claim("Balanced, it is $(1 + 1 + 1)/3 = 1$. … With $c$ lost, it is $2/3$."):
    alpha = np.exp(2j * np.pi / 3)
    sets = np.array([[1, alpha**2, alpha], [1, alpha, alpha**2], [1, alpha**2, 0]])
    assert np.allclose(dt.positive_sequence(*sets.T), [1, 0, 2 / 3])
    assert np.isclose(sets[1] @ [1, alpha**2, alpha] / 3, 1)
with show.claim("two of its sensors are critical"):
    assert len(dt.observability(network, sensors).critical_sensors) == 2
with show.claim("They are on the lines to the two buses that have no voltage sensor."):
    ends = {
        network.lines[sensors.index(name)].to_bus for name in report.critical_sensors
    }
    assert ends == set(network.buses) - set(sensors.voltages)
with show.claim(r"So the distance should sit near $\sqrt6 = 2.4$, and it does."):
    assert np.nanmax(result.dof) == 6
    assert abs(np.nanmedian(result.distance) - np.sqrt(6)) < 0.3
    assert alarm_fraction(result) < 0.05
with show.claim("An error in them leaves no residual"):
    everywhere = dt.Sensors(sensors.currents, network.buses)
    assert not dt.observability(network, everywhere).critical_sensors
    for name in report.critical_sensors:
        wrong = dt.estimate(network, dt.ratio_error(recording, name, 1.1))
        assert np.allclose(wrong.distance, result.distance, equal_nan=True)
with show.claim("Where a frame was lost there are fewer spare readings"):
    lost = np.isnan(recording.readings).any(axis=1)
    assert np.all(result.dof[1:][~(lost[1:] | lost[:-1])] == 6)
    assert np.all(result.dof[1:][lost[1:]] < 6)
with show.claim("The six tall spikes are load changes. … as the hold assumes"):
    spikes = np.flatnonzero(result.distance > 10)
    changes = np.nan_to_num(abs(np.diff(abs(recording.currents), axis=0))).max(axis=1)
    assert set(spikes) == set(1 + np.argsort(changes)[-6:])
    without_hold = dt.estimate(network, recording, "wls")
    assert np.all(without_hold.distance[spikes] < 4)
with show.claim("nearly 40 sigmas of a voltage sensor. … by less than two sigmas"):
    ring = dt.simulate(dt.potsdam.scenario())
    here = np.nanmax(abs(np.diff(recording.currents, axis=0) * network.impedance))
    there = abs(np.diff(ring.currents, axis=0) * ring.network.impedance).max()
    here, there = here / sensors.sigmas[-1], there / dt.potsdam.sensors().sigmas[-1]
    assert 35 < here < 40 and there < 2
    coarse = replace(sensors, voltage_sigma=sensors.sigmas[-1] * here / there)
    rough = dt.Recording(recording.t, recording.currents, recording.voltages, coarse)
    assert not dt.estimate(network, rough).alarms(0.01)[spikes].any()

# %% [markdown]
# The feeder is observable, but two of its sensors are critical. They are on the lines to the two buses that
# have no voltage sensor. An error in them leaves no residual, so a quiet test says nothing about them.
#
# With no truth to compare with, the distance is your evidence. A batch of two frames has five currents twice
# and four voltages, which is 14 rows, for 11 unknowns. The three spare rows are complex, so they give 6
# degrees of freedom. So the distance should sit near $\sqrt6 = 2.4$, and it does. The files, the network and
# the stated noise agree. (Where a frame was lost there are fewer spare readings, and the threshold dips.)
#
# The six tall spikes are load changes. There the voltage does not stay constant between frames, as the hold
# assumes (lesson 03), and the estimate at Sub jumps the wrong way for one frame. On this feeder the largest
# load change moves a line's drop by nearly 40 sigmas of a voltage sensor. On Potsdam a load change moves a
# drop by less than two sigmas, so there the noise hid the same error.
#
# **Predict.** Suppose that the field recorder's clock were one frame late, or that we had matched the rows by
# position and slipped by one. The magnitudes would barely change. Would it matter?
#
# <details><summary>Answer</summary>
#
# Yes, whenever anything is moving. All the angles drift together, and a drop is a small difference between
# two large phasors. Taken at different instants, that difference picks up the drift, which we found above to be
# five sigmas in one frame.
#
# </details>

# %%
field = ["V:School", "V:Farm", "I:School-Farm", "I:School-Clinic"]


def slipped(frames):
    """The recording, with the field recorder's readings this many frames late."""
    late = np.roll(recording.readings, frames, axis=0)
    late[:frames] = np.nan
    mixed = np.where(np.isin(sensors.labels, field), late, recording.readings)
    return recording.with_readings(mixed)


for frames in (0, 1, 15):
    fraction = alarm_fraction(dt.estimate(network, slipped(frames)))
    print(f"a slip of {frames:2d}: {fraction:.0%} of the frames in alarm")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks what a slip does.
with show.claim(
    "One frame is enough to put about half of the recording in alarm. Fifteen … most of it"
):
    fractions = {
        frames: alarm_fraction(dt.estimate(network, slipped(frames)))
        for frames in (0, 1, 15)
    }
    assert (
        fractions[1] > 5 * fractions[0]
        and 0.4 < fractions[1] < 0.6
        and fractions[15] > 0.8
    )
with show.claim("Taken at different instants, that difference picks up the drift"):
    still = recording.readings * np.exp(-1j * np.angle(recording.voltages[:, :1]))
    late = np.where(np.isin(sensors.labels, field), np.roll(still, 1, axis=0), still)
    without_drift = dt.estimate(network, recording.with_readings(late))
    assert alarm_fraction(without_drift) < fractions[1] / 3

# %% [markdown]
# One frame is enough to put about half of the recording in alarm. Fifteen, which is how far apart our two
# files start, put most of it there. This also shows how to find such a flaw in your own files: undo each
# possible flaw in turn, and keep the correction that leaves the smallest distances.
#
# ## Is the impedance right?
#
# Line data are often old, or guessed from a map. Where both ends of a line have voltage sensors, we can
# estimate its impedance from the readings. In steady state the drop is $\Delta v_k = Z\,i_k$ in every frame
# $k$. That is a regression with one unknown, $Z$, and the column of currents as its matrix. With equal
# weights, the WLS formula (17) becomes
#
# $$\hat Z = \frac{\sum_k i_k^*\,\Delta v_k}{\sum_k |i_k|^2},$$
#
# where the star is the conjugate. This treats the currents as exact, which is fair while their noise is small
# beside their size.
#
# **Your turn.** Write that fit, for two complex arrays.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `fit_impedance`, and the check of yours.
def fit_impedance(i, drop):
    """The Z that makes Z i nearest to the drops."""
    numerator = np.sum(i.conj() * drop)
    return numerator / np.sum(abs(i) ** 2)


@answer_key(fit_impedance)
def fit_impedance_key(rng):
    return tuple(rng.integers(1, 9, (2, 3, 2)) @ [1, 1j])


@fit_impedance_key.mistake("The current in the numerator needs its conjugate.")
def _(i, drop):
    return fit_impedance(i.conj(), drop)


# %% tags=["your-turn"]
def my_fit_impedance(i, drop):
    """Return the least-squares impedance."""
    raise NotImplementedError  # your lines go here


your_turn(my_fit_impedance, fit_impedance_key)

# %% [markdown]
# Now we add a small error. A PMU sees the line through an *instrument transformer*, which scales thousands of
# volts down to about a hundred. Its ratio is never exact. Let the one at the Farm read 0.2% high, a **ratio
# error** that is within a good transformer's rating.
#
# **Predict.** The drop on the line School-Farm is about 1% of the voltage at most. How wrong will $\hat Z$
# be?
#
# <details><summary>Answer</summary>
#
# By about a quarter. The 0.2% applies to the whole voltage, and we are measuring a small difference.
#
# </details>


# %%
def line_data(data):
    """School's voltage, the drop to the Farm and the current, where all were read."""
    names = ["V:School", "V:Farm", "I:School-Farm"]
    readings = data.readings[:, [sensors.index(name) for name in names]]
    v, v_far, i = readings[np.isfinite(readings).all(axis=1)].T
    return v, v - v_far, i


biased = dt.ratio_error(recording, "V:Farm", 1.002)
fits = {}
for label, data in (("as recorded", recording), ("ratio error", biased)):
    v, drop, i = line_data(data)
    fits[label] = fit_impedance(i, drop)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-drop"]
# Draws the drop against the current.
listed = network.impedance[network.line_index("School-Farm")]
ax = show.axes("size of the current (pu)", "drop along School's voltage (pu)")
for label, data, marker in (
    ("as recorded", recording, "."),
    ("with the ratio error", biased, "+"),
):
    near, drops, currents = line_data(data)
    along = near.conj() / abs(near)  # turns School's voltage onto the real axis
    ax.plot(abs(currents), (drops * along).real, marker, label=label)
reach = np.array([0, 1.05 * abs(currents).max()])
typical = reach * np.exp(1j * np.angle(np.sum(currents * along)))
ax.plot(reach, (typical * listed).real, color="black", label="the table's impedance")
ax.plot(
    reach,
    (typical * fits["ratio error"]).real,
    "--",
    color="black",
    label="fitted, with the ratio error",
)
show.done()

with show.claim("The error lowers them all by the same amount"):
    lowered = ((line_data(recording)[1] - line_data(biased)[1]) * along).real
    assert np.allclose(lowered, 0.002, rtol=0.06)
with show.claim("The drop on the line School-Farm is about 1% of the voltage at most."):
    assert round(abs(line_data(recording)[1]).max(), 3) == 0.01
with show.claim(
    r"gives $0.0019/0.05 = 0.038$, which is 24% too low. … $Z = 0.05$, and then $\epsilon = -0.002$"
):
    two_loads, two_drops = np.array([0.1, 0.2]), np.array([0.003, 0.008])
    assert np.allclose(
        [two_loads @ two_drops / (two_loads @ two_loads), 0.038 / 0.05],
        [0.038, 1 - 0.24],
    )
    assert np.allclose(
        np.linalg.solve(np.column_stack([two_loads, [1, 1]]), two_drops), [0.05, -0.002]
    )

# %% [markdown]
# The figure shows the part of the drop that lies along School's voltage, as the ratio error does. Each
# cluster is one level of the load. The error lowers them all by the same amount, and a line through the
# origin cannot follow. But the *slope* from cluster to cluster does not change. So give the regression a
# second unknown, the sensors' mismatch $\epsilon$, as a fraction of the near voltage $v_k$:
#
# $$\Delta v_k = Z\,i_k + \epsilon\,v_k.$$
#
# **On paper.** Take real numbers, and $v = 1$. At the currents 0.1 and 0.2, the drops read 0.003 and 0.008.
# What does the formula with one unknown give? What are $Z$ and $\epsilon$? Could you find them if the load
# never changed?
#
# <details><summary>Answer</summary>
#
# One unknown gives $0.0019/0.05 = 0.038$, which is 24% too low. With two, subtract
# $0.003 = 0.1\,Z + \epsilon$ from $0.008 = 0.2\,Z + \epsilon$. That gives $Z = 0.05$, and then
# $\epsilon = -0.002$: a far end that reads high makes the drop read low. With one load there would be one
# equation for two unknowns.
#
# </details>

# %% [markdown]
# With all the frames, the regression's matrix has two columns, the currents and the voltages. The function
# `np.linalg.lstsq` does least squares with equal weights, and the first thing that it returns is the
# estimate.

# %%
v, drop, i = line_data(biased)
Z, epsilon = np.linalg.lstsq(np.column_stack([i, v]), drop, rcond=None)[0]
fits["ratio error, fitted too"] = Z
print(f"epsilon = {epsilon:.4f}")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compares the three fits with the table of lines.
off_by = {label: abs(value / listed - 1) for label, value in fits.items()}
with show.claim("By about a quarter."):
    assert off_by["as recorded"] < 0.01 and 0.2 < off_by["ratio error"] < 0.3
with show.claim("The second unknown finds the 0.2%, and the impedance is right again."):
    assert off_by["ratio error, fitted too"] < 0.03 and abs(epsilon + 0.002) < 2e-4
show.Table(
    ["data", "impedance (Ω)", "off by"],
    [
        [label, f"{fits[label] * network.base_ohm:.3f}", f"{off_by[label]:.1%}"]
        for label in fits
    ],
)

# %% [markdown]
# The second unknown finds the 0.2%, and the impedance is right again.
#
# ## When bias outweighs noise
#
# Our test assumes that noise is the only error. A PMU's noise is tiny, so almost any steady error, or *bias*,
# is larger. The 0.2% ratio error is ten times this voltage sensor's $\sigma$.
#
# Another bias comes from the cable itself. Its core and its earthed screen form a capacitor $C$, which draws
# a **charging current** even with no load. The capacitance is spread along the whole length. The **π model**
# gathers it into two halves, one at each end, and is named for its shape.
#
# ![The pi model of a cable. A resistor and an inductor in series join the near and far ends, and half of the capacitance goes to earth at each end. A current sensor at the near end reads the series current plus the charging current of the near half.](drawings/12_pi_model.png)
#
# The cable's *susceptance* is $B = \omega C$. It is the table's `b_us`, in microsiemens, and has nothing to
# do with the matrix $B$ of the discrete model (9). At the voltage $v$, each half draws the current
# $j\,(B/2)\,v$.
#
# Our model's state is the *series* current $i$, which flows through $Z$, and our simulated sensors have read
# just that. But a real sensor sits at the cable's end, outside the near half. By Kirchhoff's current law it
# reads
#
# $$i_\text{near} = i + j\,\frac B2\,v_\text{near}.$$
#
# The other half is drawn at the far end, out of the series current. So sensors at the two ends of one healthy
# cable disagree.
#
# **On paper.** The cable Sub-Mill has $B = 345$ µS, at 7,200 V. Its current sensor has $\sigma = 0.23$ A. How
# many sigmas does charging add to the reading?
#
# <details><summary>Answer</summary>
#
# Half of $345\times10^{-6} \times 7200$ is 1.24 A, or more than five sigmas, in every frame.
#
# </details>

# %% [markdown]
# We add that current to the readings of this feeder, and to those of the Potsdam ring, without telling the
# estimator. The last bar shows a third bias, a table in which the impedance of the ring's line 9-10 is 2%
# too large.


# %%
def with_charging(network, data, v_near):
    """The readings, had each current sensor been at its cable's near end."""
    siemens = 1e-6 * np.array([line.b_us for line in network.lines])
    B = siemens * network.base_ohm  # per unit
    i_near = data.currents + 1j * B / 2 * v_near
    return dt.Recording(data.t, i_near, data.voltages, data.sensors)


v_sub = recording.readings[:, [sensors.index("V:Sub")]]  # near enough for every bus
feeder_charged = with_charging(network, recording, v_sub)

ring = dt.simulate(dt.potsdam.scenario())
ring_data = dt.measure(ring, dt.potsdam.sensors(), seed=0)
v_near = ring.voltages[:, ring.network.ends[:, 0]]
ring_charged = with_charging(ring.network, ring_data, v_near)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-biases"]
# Draws the fraction of frames in alarm, with and without each bias.
lines = [
    replace(x, r_ohm=1.02 * x.r_ohm, x_ohm=1.02 * x.x_ohm) if x.name == "9-10" else x
    for x in ring.network.lines
]
cases = {
    "feeder": (network, recording),
    "feeder,\nratio error": (network, biased),
    "feeder,\ncharging": (network, feeder_charged),
    "ring": (ring.network, ring_data),
    "ring,\ncharging": (ring.network, ring_charged),
    "ring,\none impedance": (replace(ring.network, lines=lines), ring_data),
}
fractions = [alarm_fraction(dt.estimate(*case)) for case in cases.values()]

ax = show.axes("", "frames in alarm (%)", height=2.8)
ax.bar_label(ax.bar(list(cases), 100 * np.array(fractions)), fmt="%.0f")
ax.set_ylim(0, 112)
show.done()

with show.claim(r"The 0.2% ratio error is ten times this voltage sensor's $\sigma$."):
    assert np.isclose(0.002 / sensors.sigmas[-1], 10, rtol=0.01)
with show.claim("is 1.24 A, or more than five sigmas, in every frame"):
    amperes = (
        abs(feeder_charged.currents - recording.currents)[:, 0] * network.base_amperes
    )
    assert sensors.currents == network.line_names
    assert round(np.nanmean(amperes), 2) == 1.24
    assert round(sensors.sigmas[0] * network.base_amperes, 2) == 0.23
    assert np.nanmin(amperes) > 5 * 0.23
with show.claim(
    "With a ratio error on the feeder, or charging on the ring, the alarm hardly stops"
):
    assert fractions[1] > 0.95 and fractions[4] > 0.95
with show.claim("The ring checks its currents against each other"):
    unchecked = dt.estimate(ring.network, ring_charged.without("I:5-6"), "recursive")
    assert alarm_fraction(unchecked) < 0.1
with show.claim("Even the small error of impedance raises many false alarms."):
    assert fractions[5] > 0.2
with show.claim("Either way the alarms on the ring stop."):
    placed = dt.Sensors(
        ring_data.sensors.currents, ring_data.sensors.voltages, at_terminals=True
    )
    modelled = dt.Recording(
        ring.t, ring_charged.currents, ring_charged.voltages, placed
    )
    levels = dt.estimate(ring.network, ring_charged, "wls").voltages[
        :, ring.network.ends[:, 0]
    ]
    for mended in (modelled, with_charging(ring.network, ring_charged, -levels)):
        assert alarm_fraction(dt.estimate(ring.network, mended)) < 0.05
with show.claim(
    "Charging hardly matters on the feeder. … its 1.24 A moves the drop by only 0.8 V, half of their"
):
    volts = 1.24 * abs(network.impedance[0]) * network.base_ohm
    assert fractions[2] < 0.15 and round(volts, 1) == 0.8
    assert abs(volts / (sensors.sigmas[-1] * network.base_volts) - 0.5) < 0.05

# %% [markdown]
# With a ratio error on the feeder, or charging on the ring, the alarm hardly stops, although nobody is
# attacking. Even the small error of impedance raises many false alarms.
#
# Charging hardly matters on the feeder. There only the voltage sensors check a current, and on Sub-Mill its
# 1.24 A moves the drop by only 0.8 V, half of their $\sigma$. The ring checks its currents against each
# other, since its drops must add up to zero, and that check is far more precise. The better a test is, the
# better its model has to be.
#
# There are three remedies, which we list from the best to the worst.
#
# 1. *Model* the effect. Here, subtract the charging current, or say where the sensors sit with
#    `dt.Sensors(..., at_terminals=True)`. Either way the alarms on the ring stop.
# 2. *Calibrate* it on frames known to be healthy, as we did with $\epsilon$. `dt.calibrate` does that
#    for all the sensors at once, and [lesson 13](13_inside_a_pmu.py#Terminals-and-gains) uses it.
# 3. *Widen* $\sigma$ until it covers the bias, and accept a less sensitive test.

# %% [markdown]
# ## Lab: how clean must the data be?
#
# Press *Reset* between questions.
#
# 1. How large a ratio error at the Farm puts half of the frames in alarm?
# 2. With a ratio error of 0.2%, widen $\sigma$ until only the load changes raise alarms. What has that cost?
# 3. Make the table's impedance for Sub-Mill 10% too large. Can you tell that from a ratio error, by the shape
#    of the curve?


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
def spoiled(ratio_percent=0, impedance_percent=0, widen=1, slip=0):
    first, scale = network.lines[0], 1 + impedance_percent / 100
    first = replace(first, r_ohm=scale * first.r_ohm, x_ohm=scale * first.x_ohm)
    assumed = replace(network, lines=[first, *network.lines[1:]])
    data = dt.ratio_error(slipped(slip), "V:Farm", 1 + ratio_percent / 100)
    sigmas = np.split(widen * sensors.sigmas, [len(sensors.currents)])
    wider = dt.Sensors(sensors.currents, sensors.voltages, *sigmas)
    return dt.estimate(
        assumed, dt.Recording(data.t, data.currents, data.voltages, wider)
    )


def draw(ax, **setting):
    ax.plot(result.t, result.distance, color="silver", linewidth=1, label="as recorded")
    changed = spoiled(**setting)
    show.alarms(ax, changed)
    ax.set_yscale("symlog", linthresh=20, linscale=2)
    ticks = [0, 5, 10, 15, 20, 50, 200]
    ax.set_yticks(ticks, [str(tick) for tick in ticks])
    ax.set(xlabel="time (s)", ylabel="distance (squeezed above 20)", ylim=(0, 200))
    return f"Alarms in {alarm_fraction(changed):.0%} of the frames, where noise alone would give 1%."


show.lab(
    draw,
    widths=[1],
    ratio_percent=show.slider(
        "ratio error at Farm (%)", [0, *show.decades(0.02, 1)], 0
    ),
    impedance_percent=show.slider("Sub-Mill Z error (%)", range(-30, 31, 5), 0),
    widen=show.slider("widen every σ by", show.decades(1, 20), 1),
    slip=show.slider("clock slip (frames)", range(6), 0),
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. Between 0.05% and 0.1%.
# 2. It takes a factor of about five, and every real fault must now be five times as large to be seen.
# 3. Yes. An impedance error grows with the line's current, so the distance steps up and down with the load. A
#    ratio error stays level.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the lab's answers.
with show.claim("Between 0.05% and 0.1%."):
    assert alarm_fraction(spoiled(0.05)) < 0.5 < alarm_fraction(spoiled(0.1))
with show.claim("It takes a factor of about five"):
    assert alarm_fraction(spoiled(0.2, widen=2)) > 0.5
    assert alarm_fraction(spoiled(0.2, widen=5)) < 0.05
with show.claim(
    "the distance steps up and down with the load. A ratio error stays level."
):
    load = abs(recording.currents[:, 0])
    by_load = [
        [np.nanmedian(run.distance[part]) for part in (load < 0.4, load > 0.55)]
        for run in (spoiled(0.2), spoiled(0, 10))
    ]
    assert abs(by_load[0][1] / by_load[0][0] - 1) < 0.1
    assert by_load[1][1] > 1.3 * by_load[1][0]

# %% [markdown]
# ## Recap
#
# - Match files by timestamp, check the voltage against its base, and take the positive sequence.
# - Without a truth, the distance is your evidence. It should sit near the root of its degrees of freedom.
# - Real errors are mostly bias, such as ratio errors and charging. Model it or calibrate it before you
#   believe an alarm.
#
# Do the [exercises](../exercises/12_your_own_data.py). We have treated each row of a file as the phasor of
# one instant. [Lesson 13](13_inside_a_pmu.py) looks inside the PMU that made it, and builds an estimator
# for such readings, `method="centred"`.
#
# ## Going further

# %% [markdown]
# ### How cost grows
#
# A radial feeder of $m$ buses has $m - 1$ lines, so the regression (12) has about $2m$ unknowns. Its
# covariance has $4m^2$ entries, and takes some $m^3$ operations to find. At 10,000 buses, with 16 bytes to a
# complex number, that is 6.4 GB.
#
# But each line touches only two buses. Two frames of its current give one reading of its drop (lesson 06),
# which is a row of the incidence matrix $N$ times the voltages. So the voltages are a regression with $N$ for
# its matrix. With all weights 1, the matrix to invert in the WLS formula (17) is $N^TN$, plus a 1 on the
# diagonal for each voltage sensor. For four buses in a row,
#
# $$N^TN = \begin{bmatrix} 1 & -1 & 0 & 0\\ -1 & 2 & -1 & 0\\ 0 & -1 & 2 & -1\\ 0 & 0 & -1 & 1\end{bmatrix}.$$
#
# Off the diagonal there is an entry only where there is a line. A matrix that is mostly zeros is called
# **sparse**. $N^TN$ by itself has no inverse, since drops cannot fix the common level. With a voltage
# sensor's 1 added it has one, but that inverse has no zeros, so we never form it.
#
# Instead we solve the equations by elimination, starting from a bus at the end of a branch. In the matrix
# above, add row 1 to row 2, which becomes $(0, 1, -1, 0)$. No zero has turned into a number. Without the
# first row and column, what is left is the matrix of three buses in a row, and we can do the same again.
#
# Each step adds a multiple of one row to another, once for each line. Those multiples, and a diagonal of
# ones, make a triangular *factor* like lesson 10's $L$. SciPy's `splu` finds it, and stores only the entries
# that are not zero. From 100 buses on, `dt.estimate` uses a sparse factor too.

# %%
sizes, entries = np.array([100, 300, 1000, 3000, 10_000]), []
feeders = [dt.random_feeder(m, seed=0) for m in sizes]
for feeder in feeders:
    N = feeder.sparse_incidence()
    matrix = sparse.csc_matrix(N.T @ N + sparse.identity(N.shape[1]))
    factor = splu(matrix, permc_spec="MMD_AT_PLUS_A").L  # fewest neighbours first
    entries.append(factor.nnz)  # how many are not zero

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Times an estimate of each feeder, and draws what must be stored.
estimates = []
for m, feeder in zip(sizes, feeders, strict=True):
    placed = dt.Sensors(feeder.line_names, feeder.buses[:1])
    flat = dt.Recording(
        np.arange(20) / 60, np.zeros((20, m - 1)), np.ones((20, 1)), placed
    )
    started = time.perf_counter()
    estimates.append(dt.estimate(feeder, flat).voltages[:-1])
    milliseconds = 1e3 * (time.perf_counter() - started) / 20
    print(
        f"{m:6d} buses: {milliseconds:.1f} ms a frame on this computer, set-up included"
    )

ax = show.axes("buses", "numbers stored", height=2.8)
ax.loglog(sizes, 4.0 * sizes**2, "s--", label="dense covariance")
ax.loglog(sizes, entries, "o-", label="sparse factor")
show.done()

with show.claim("From 100 buses on, `dt.estimate` uses a sparse factor too."):
    assert all(np.allclose(voltages, 1) for voltages in estimates)
with show.claim("that is 6.4 GB. … The factor has about two entries for each bus"):
    assert entries[-1] < 3 * sizes[-1] and 16 * 4 * 10_000**2 == 6.4e9
    assert np.allclose(entries, 2 * sizes, rtol=0.05)
with show.claim("Off the diagonal there is an entry only where there is a line."):
    row = dt.Network(
        [dt.Line(k, k + 1, 1, 1) for k in (1, 2, 3)], base_kv=12.47
    ).incidence()
    assert np.array_equal(
        row.T @ row, np.diag([1, 2, 2, 1]) - np.eye(4, k=1) - np.eye(4, k=-1)
    )
with show.claim(
    "that inverse has no zeros … which becomes $(0, 1, -1, 0)$. … the matrix of three buses in a row"
):
    four = row.T @ row
    assert np.all(np.linalg.inv(four + np.diag([1, 0, 0, 0])) > 0.1)
    four[1] += four[0]
    assert list(four[1]) == [0, 1, -1, 0]
    assert np.array_equal(four[1:, 1:], row[1:, 1:].T @ row[1:, 1:])

# %% [markdown]
# The factor has about two entries for each bus, so for a radial feeder the cost grows in proportion to the
# grid. Real weights change the entries, but not where they stand. Loops add somewhat more.
# [The benchmarks](../docs/performance.md) compare the cost with that of other estimators.

# %% [markdown]
# ### On to measured data
#
# This section needs a download. Lawrence Berkeley National Laboratory has published PMU
# recordings of real voltage sags, in its [PMU event library](https://github.com/LBNL-ETA/pmu_event_library)
# (Swenson, Vrettos, Mueller and Gehbauer, *Open PMU Event Dataset: Detection and Characterization at LBNL
# Campus*, 2019). Download one event's folder. Its site FL feeds the site FG at 208 V, and FG's current is
# that of the line between them, so the two make a network of one line. Then, in a new cell:
#
# ~~~python
# table = dt.read_phasors(["FL_raw_data.csv", "FG_raw_data.csv"], span="common")
# cable = dt.Line("FL", "FG", r_ohm=0.018, x_ohm=0.006)
# line = dt.Network([cable], base_kv=0.208, base_mva=0.1)
# channels = {
#     "V:FL": [f"FL_raw_data/L{phase}" for phase in "123"],
#     "V:FG": [f"FG_raw_data/L{phase}" for phase in "123"],
#     "I:FL-FG": [f"FG_raw_data/C{phase}" for phase in "123"],
# }
# show.plot_estimate(dt.estimate(line, dt.to_recording(table, line, channels)))
# ~~~
#
# No impedance is published; the one above is a rough fit. Refit it as we did here, with the mismatch
# $\epsilon$. These PMUs' noise is far below the default $\sigma$ of 0.05%. If you give `to_recording` the
# noise that you measure, expect the test to alarm until you have calibrated the mismatch away.
#
# The same work can be done without a notebook, by `dsie-teach estimate`. See
# [file formats](../docs/formats.md).

# %% [markdown]
# ## Further reading
#
# - A. G. Phadke and J. S. Thorp, *Synchronized Phasor Measurements and Their Applications* (Springer, 2008).
#   What happens inside a PMU, before a row reaches your file.
# - A. von Meier, E. Stewart, A. McEachern, M. Andersen and L. Mehrmanesh, *Precision Micro-Synchrophasors for
#   Distribution Systems: A Summary of Applications*, IEEE Transactions on Smart Grid, 2017. What PMUs on real
#   feeders are used for.
# - T. A. Davis, *Direct Methods for Sparse Linear Systems* (SIAM, 2006). How a sparse factor is found, and
#   why the order of elimination matters.
