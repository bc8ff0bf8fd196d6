# %% [markdown]
# # 12. Your own data
#
# Until now the readings arrived as tidy arrays, in per unit, from a simulator that also told us the truth.
# Real ones arrive as files from different devices, with their own units, clocks and gaps, for a network whose
# data may be wrong. What does it take to get from there to an estimate that you can defend?
#
# By the end of this lesson you will be able to
#
# - load a network and PMU exports, and check their units, angles and alignment;
# - estimate a line's impedance from the readings;
# - recognise the errors that upset a test calibrated on noise;
# - say how the cost grows with the size of the grid.
#
# You need Algorithm 1 from [lesson 05](05_kalman_filter.py) and the test of
# [lesson 10](10_mahalanobis_detection.py). The files used here are **simulated**, and written as a vendor's
# recorder would write them. The end of the lesson shows how to go on to measured ones.

# %%
import time
import warnings
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import dsie_teach as dt
from dsie_teach import display as show

folder = dt.course_folder("datasets") / "recordings"

# %% [markdown]
# ## The network
#
# A network is a table with a row for each line. The voltage level is not in the table, so you state it, line
# to line.

# %%
print((folder / "feeder_lines.csv").read_text(encoding="utf-8-sig"))
network = dt.read_lines(folder / "feeder_lines.csv", base_kv=12.47, base_mva=10, frequency_hz=60)

show.one_line(network, show.axes(height=2.4))
show.done()

# %% [markdown]
# ## The exports
#
# Two recorders watched this feeder, one in the substation and one in the field. Always look at a file before
# you let a program read it.

# %%
files = [folder / "feeder_substation.csv", folder / "feeder_field.csv"]
for path in files:
    print(
        path.name,
        *(line[:100] + " ..." for line in path.read_text(encoding="utf-8-sig").splitlines()[1:5]),
        sep="\n  ",
    )

# %% [markdown]
# There are three things to settle.
#
# **Time.** The files start at different moments. Their rows are 1/60 s apart, but rounded to milliseconds, so
# the steps look uneven. And a lost frame is simply not there. Rows must be matched by their *timestamps*,
# never by their position. `dt.read_phasors` puts all the files on one even grid, with NaN in the gaps.

# %%
table = dt.read_phasors(files)
seconds = table.t - table.t[0]
print(f"{len(table.channels)} channels at {table.rate_hz:g} frames a second, from {table.start}")

top, bottom = show.stacked("time since the first frame (s)", "phase A voltage (V)", "its angle (°)")
for bus, dashes in (("Sub", "-"), ("Farm", "--")):
    phasor = table.channels[f"PMU {bus} VA"]
    top.plot(seconds, abs(phasor), dashes, label=bus)
    bottom.plot(seconds, np.degrees(np.angle(phasor)), dashes)
show.done()
assert np.isclose(table.rate_hz, 60) and np.isnan(table.channels["PMU Farm VA"][:15]).all()
assert round(network.base_volts, -2) == 7200
sub, farm = table.channels["PMU Sub VA"], table.channels["PMU Farm VA"]
assert np.nanmax(abs(np.angle(sub))) > 5 * np.nanmax(abs(np.angle(sub * farm.conj())))

# %% [markdown]
# **Units.** The voltages are near 7,200 V, which is 12.47 kV divided by $\sqrt3$. So they are line to
# neutral, as we need. A factor of $\sqrt3$ or of 1,000 is an easy mistake to make here, and so is taking
# degrees for radians.
#
# **Angles.** Both angles wander together, by far more than they differ. That is the frequency straying from
# 60 Hz (lesson 01). Only differences between angles *at the same instant* say anything about the lines.

# %% [markdown]
# ## From three phases to one phasor
#
# The files hold a phasor for each phase. We want the balanced part, called the **positive sequence**. Turn
# phases $b$ and $c$ forward onto $a$, with $\alpha = e^{j120^\circ}$, and average:
#
# $$V_+ = \tfrac13\left(V_a + \alpha V_b + \alpha^2 V_c\right).$$
#
# For a balanced set this is the $dq$ value of lesson 01. A small *channel map* says which channels belong to
# which sensor, and how noisy each is. `dt.to_recording` applies it, and converts to per unit.

# %%
print(*(folder / "feeder_map.csv").read_text(encoding="utf-8-sig").splitlines()[:3], "...", sep="\n")
table = dt.read_phasors(files, span="common")  # only the stretch that both files cover
recording = dt.to_recording(table, network, folder / "feeder_map.csv")
sensors = recording.sensors

alpha = np.exp(2j * np.pi / 3)
V_a, V_b, V_c = (table.channels[f"PMU Farm V{phase}"] for phase in "ABC")
by_hand = (V_a + alpha * V_b + alpha**2 * V_c) / 3 / network.base_volts
assert np.allclose(by_hand, recording.readings[:, sensors.index("V:Farm")], equal_nan=True)
print(dt.observability(network, sensors, recording.rate_hz))

# %% [markdown]
# The feeder is observable, but two of its sensors cannot be checked. Now estimate. Where a recorder lost a
# frame, some estimates cannot be made, and the package warns of it. For the rest of the lesson we silence
# that warning.

# %%
warnings.simplefilter("ignore", dt.MissingDataWarning)
result = dt.estimate(network, recording)

top, bottom = show.stacked("time (s)", "voltage (pu)", "distance")
for bus, dashes in (("Sub", "-"), ("Clinic", "--"), ("Farm", "-.")):
    top.plot(result.t, abs(result.voltage(bus)), dashes, label=bus)
show.alarms(bottom, result)
show.done()


def alarm_share(result):
    return result.alarms(0.01).sum() / np.isfinite(result.distance).sum()


print(
    f"median distance {np.nanmedian(result.distance):.1f}, alarms in {alarm_share(result):.0%} of the frames"
)
assert abs(np.nanmedian(result.distance) - np.sqrt(6)) < 0.3 and alarm_share(result) < 0.05
assert len(dt.observability(network, sensors).critical_sensors) == 2 and np.sum(result.distance > 10) == 6

# %% [markdown]
# With no truth to compare with, the distance is your evidence. Here it sits near $\sqrt6$, since 14 rows and
# 11 unknowns leave $2 \times 3$ degrees of freedom. So the files, the network and the stated noise agree.
# (Where a frame was lost there are fewer spare readings, and the threshold dips. Time now counts from the
# first frame that both files have.) The six tall spikes are load changes, where the hold is wrong (lesson
# 03), and the estimate at Sub jumps the wrong way for one frame. On Potsdam that error was lost in the noise.
# This feeder has longer lines and finer voltage sensors, so Algorithm 1 takes every large load change for
# false data.
#
# **Predict.** Suppose that the field recorder's clock were one frame late, or that we had matched the rows by
# position and slipped by one. The magnitudes would barely change. Would it matter?
#
# <details><summary>Answer</summary>
#
# Yes, whenever anything is moving. All the angles drift together, and a drop is a small difference between
# two large phasors. Taken at different instants, that difference picks up the drift.
#
# </details>

# %%
in_the_field = np.isin(sensors.labels, ["V:School", "V:Farm", "I:School-Farm", "I:School-Clinic"])


def slipped(frames):
    late = np.roll(recording.readings, frames, axis=0)
    late[:frames] = np.nan
    return recording.with_readings(np.where(in_the_field, late, recording.readings))


shares = {frames: alarm_share(dt.estimate(network, slipped(frames))) for frames in (0, 1, 15)}
assert shares[1] > 5 * shares[0] and shares[15] > 0.8
show.Table(
    ["slip (frames)", "frames in alarm"], [[frames, f"{share:.0%}"] for frames, share in shares.items()]
)

# %% [markdown]
# ## Is the impedance right?
#
# Line data are often old, or guessed from a map. Where both ends of a line have voltage sensors, we can turn
# the problem round. In steady state $\Delta v_k = Z\,i_k$ in every frame $k$, which is a regression with one
# unknown, $Z$, and the currents as its matrix. Equation (17) gives
#
# $$\hat Z = \frac{\sum_k i_k^*\,\Delta v_k}{\sum_k |i_k|^2}.$$
#
# This treats the currents as exact, which is fair while their noise is small beside their size.
#
# Now spoil it a little. Let the voltage sensor at the Farm read 0.2% high. Such a *ratio error* is within the
# rating of a good instrument transformer.
#
# **Predict.** The drop on this line is about 1% of the voltage at most. How wrong will $\hat Z$ be?
#
# <details><summary>Answer</summary>
#
# By about a quarter. The 0.2% applies to the whole voltage, and we are measuring a small difference.
#
# </details>


# %%
def line_data(data):
    v_near, v_far, i = (
        data.readings[:, sensors.index(name)] for name in ("V:School", "V:Farm", "I:School-Farm")
    )
    there = np.isfinite(v_near + v_far + i)
    return v_near[there], (v_near - v_far)[there], i[there]


biased = dt.ratio_error(recording, "V:Farm", 1.002)
listed = complex(network.lines[2].r_ohm, network.lines[2].x_ohm)
fits = {}

ax = show.axes("size of the current (pu)", "size of the drop (pu)")
for label, data, marker in (("as recorded", recording, "."), ("0.2% ratio error", biased, "+")):
    v, drop, i = line_data(data)
    fits[label] = np.vdot(i, drop) / np.vdot(i, i) * network.base_ohm
    ax.plot(abs(i), abs(drop), marker, label=label)
ax.plot([0, 0.15], [0, 0.15 * abs(listed) / network.base_ohm], color="black", label="the table's impedance")
show.done()

# %% [markdown]
# The error shifts all the points, and a line through the origin cannot follow. But the *slope* between the
# clusters is unharmed, thanks to the load changes. So give the regression a second unknown, the sensors'
# mismatch $\epsilon$, and fit $\Delta v_k = Z\,i_k + \epsilon\,v_k$.

# %%
v, drop, i = line_data(biased)
Z, mismatch = np.linalg.lstsq(np.column_stack([i, v]), drop, rcond=None)[0]
fits["ratio error, fitted too"] = Z * network.base_ohm

off_by = {label: abs(value / listed - 1) for label, value in fits.items()}
assert (
    off_by["as recorded"] < 0.01
    and 0.2 < off_by["0.2% ratio error"] < 0.3
    and off_by["ratio error, fitted too"] < 0.03
)
assert abs(mismatch + 0.002) < 2e-4  # a far end that reads high makes the drop read low
show.Table(
    ["data", "impedance (Ω)", "off by"],
    [[label, f"{fits[label]:.3f}", f"{off_by[label]:.1%}"] for label in fits],
)

# %% [markdown]
# ## When bias outweighs noise
#
# Our test assumes that noise is the only error. A PMU's noise is tiny, so almost anything else is larger. The
# 0.2% ratio error is ten times this voltage sensor's $\sigma$.
#
# Another such error is the cable's capacitance. Our sensors have read the series current. A real one sits at
# the cable's end, and also reads half of the charging current, $j\,(\omega C/2)\,v$, where $\omega C$ is the
# cable's susceptance, `b_us` in the table. We can add that to the simulated Potsdam ring, and to this feeder.


# %%
def with_charging(network, data, sending_voltages):
    half_b = 0.5e-6 * network.base_ohm * np.array([line.b_us for line in network.lines])
    return dt.Recording(data.t, data.currents + 1j * half_b * sending_voltages, data.voltages, data.sensors)


ring = dt.simulate(dt.potsdam.scenario())
ring_data = dt.measure(ring, dt.potsdam.sensors(), seed=0)
substation = recording.readings[:, [sensors.index("V:Sub")]]  # close enough to every bus's voltage
cases = {
    "feeder": (network, recording),
    "feeder,\nratio error": (network, biased),
    "feeder,\ncharging": (network, with_charging(network, recording, substation)),
    "ring": (ring.network, ring_data),
    "ring,\ncharging": (
        ring.network,
        with_charging(ring.network, ring_data, ring.voltages[:, ring.network.ends[:, 0]]),
    ),
}
shares = [alarm_share(dt.estimate(*case)) for case in cases.values()]

ax = show.axes("", "frames in alarm (%)", height=2.8)
ax.bar_label(ax.bar(list(cases), 100 * np.array(shares)), fmt="%.0f")
ax.set_ylim(0, 112)
show.done()
assert sensors.currents == network.line_names and np.isclose(0.002 / sensors.sigmas[-1], 10, rtol=0.01)
assert shares[1] > 0.95 and shares[2] < 0.15 and shares[4] > 0.95

# %% [markdown]
# With a ratio error on the feeder, or charging on the ring, the alarm hardly stops, though nobody is
# attacking. Charging hardly troubles the feeder, where only the voltage sensors check the currents, but the
# ring checks its currents against each other far more finely. The better a test is, the better its model has
# to be.
#
# The remedies, from best to worst: *model* the effect (subtract the charging current), *calibrate* it on a
# stretch known to be healthy (as we did with $\epsilon$), or *widen* $\sigma$ until it covers the bias, and
# accept a duller test.

# %% [markdown]
# ## How cost grows
#
# The regression (12) for $m$ buses of a radial feeder has about $2m$ unknowns. As a dense matrix, its
# covariance has $4m^2$ entries and takes some $m^3$ operations. At 10,000 buses that is 6.4 GB.
#
# But each line touches only two buses. Two frames of its current give one reading of its drop (lesson 06),
# which is a row of $Nu$. So the voltages are a regression with $N$ for its matrix, and their information
# matrix is $N^TWN$ plus a diagonal for the voltage sensors, where $W$ holds one weight for each line. It has
# an entry only where there is a line. A **sparse** factorisation stores and visits just those, and from 100
# buses on, `dt.estimate` uses one.

# %%
sizes, entries = [100, 300, 1000, 3000, 10_000], []
for m in sizes:
    feeder = dt.random_feeder(m, seed=0)
    N = feeder.sparse_incidence()
    # A sparse triangular factorisation, and how many entries it has.
    entries.append(splu(sparse.csc_matrix(N.T @ N + sparse.identity(m)), permc_spec="MMD_AT_PLUS_A").L.nnz)

    flat = dt.Recording(
        np.arange(20) / 60,
        np.zeros((20, m - 1)),
        np.ones((20, 1)),
        dt.Sensors(feeder.line_names, feeder.buses[:1]),
    )
    started = time.perf_counter()
    assert np.allclose(dt.estimate(feeder, flat).voltages[:-1], 1)
    print(
        f"{m:6d} buses: {1e3 * (time.perf_counter() - started) / 20:.1f} ms a frame on this computer, set-up included"
    )

ax = show.axes("buses", "numbers stored", height=2.8)
ax.loglog(sizes, 4 * np.array(sizes) ** 2, "s--", label="dense covariance")
ax.loglog(sizes, entries, "o-", label="sparse factor")
show.done()
assert entries[-1] < 3 * sizes[-1] and 16 * 4 * 10_000**2 == 6.4e9

# %% [markdown]
# We counted the entries with all the weights set to 1, which leaves the pattern as it is. For a radial feeder
# the cost grows in proportion to the grid; loops add somewhat more. [The benchmarks](../docs/performance.md)
# compare it with other estimators.

# %% [markdown]
# ## Lab: how clean must the data be?
#
# 1. How large a ratio error at the Farm puts half of the frames in alarm?
# 2. With a ratio error of 0.2%, widen $\sigma$ until only the load changes raise alarms. What has that cost?
# 3. Make the table's impedance for Sub-Mill 10% too large. Can you tell that from a ratio error, by the shape
#    of the curve?
#
#
# <details><summary>What you should find</summary>
#
# (1) Between 0.05% and 0.1%. (2) It takes a factor of about five, and every real fault must now be five times
# as large to be seen. (3) Yes. An impedance error grows with the line's current, so the distance steps up and
# down with the load. A ratio error stays level.
#
# </details>


# %%
def spoiled(ratio_percent=0, impedance_percent=0, widen=1, slip=0):
    first, scale = network.lines[0], 1 + impedance_percent / 100
    assumed = replace(
        network,
        lines=[replace(first, r_ohm=scale * first.r_ohm, x_ohm=scale * first.x_ohm), *network.lines[1:]],
    )
    data = dt.ratio_error(slipped(slip), "V:Farm", 1 + ratio_percent / 100)
    sigmas = widen * sensors.sigmas  # the five currents' come first
    wider = dt.Sensors(sensors.currents, sensors.voltages, sigmas[:5], sigmas[5:])
    return dt.estimate(assumed, dt.Recording(data.t, data.currents, data.voltages, wider))


def draw(ax, **setting):
    result = spoiled(**setting)
    show.alarms(ax, result)
    ax.set(xlabel="time (s)", ylabel="distance", yscale="linear", ylim=(0, None))
    return f"Alarms in {alarm_share(result):.0%} of the frames, where noise alone would give 1%."


show.lab(
    draw,
    widths=[1],
    ratio_percent=show.slider("ratio error at Farm (%)", [0, *show.decades(0.02, 1)], 0),
    impedance_percent=show.slider("Sub-Mill Z error (%)", range(-30, 31, 5), 0),
    widen=show.slider("widen every σ by", show.decades(1, 20), 1),
    slip=show.slider("clock slip (frames)", range(6), 0),
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab's answers, checked.
assert alarm_share(spoiled(0.05)) < 0.5 < alarm_share(spoiled(0.1))
assert alarm_share(spoiled(0.2, widen=2)) > 0.5 and alarm_share(spoiled(0.2, widen=5)) < 0.05
load = abs(recording.currents[:, 0])
by_load = [
    [np.nanmedian(run.distance[part]) for part in (load < 0.4, load > 0.55)]
    for run in (spoiled(0.2), spoiled(0, 10))
]
assert abs(by_load[0][1] / by_load[0][0] - 1) < 0.1 and by_load[1][1] > 1.3 * by_load[1][0]

# %% [markdown]
# ## On to measured data
#
# Lawrence Berkeley National Laboratory has published micro-PMU recordings of real voltage sags, in its
# [PMU event library](https://github.com/LBNL-ETA/pmu_event_library) (Swenson, Vrettos, Mueller and Gehbauer,
# *Open PMU Event Dataset: Detection and Characterization at LBNL Campus*, 2019). Download one event's folder.
# Its site FL feeds the site FG at 208 V, and FG's current is that of the line between them, so the two make a
# network of one line. Then, in a new cell:
#
# ~~~python
# table = dt.read_phasors(["FL_raw_data.csv", "FG_raw_data.csv"], span="common")
# line = dt.Network([dt.Line("FL", "FG", r_ohm=0.018, x_ohm=0.006)], base_kv=0.208, base_mva=0.1)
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
# ## Recap
#
# - Match files by timestamp, check the voltage against its base, and take the positive sequence.
# - Without a truth, the distance is your evidence. It should sit near the root of its degrees of freedom.
# - Real errors are mostly bias. Model it or calibrate it before you believe an alarm.
# - Sparsity makes the cost proportional to the size of a feeder.
#
# Do the [exercises](../exercises/12_your_own_data.py). That ends the course. Here are three term projects
# that start where it stops.
#
# 1. **A better hold.** Lesson 03 showed that holding the voltage is the largest model error at 100 Hz. Let
#    the voltage move in a straight line between frames instead, as question 5 of exercise set 03 does for one
#    line. Derive the new (9) and (12), and measure what happens to the accuracy, the false alarms at load
#    changes, and the attack table of lesson 10.
# 2. **An estimator that calibrates itself.** Add each sensor's ratio error and each line's impedance as
#    slowly changing unknowns. Which combinations are observable, and how much must the loads vary? Try it on
#    the measured events.
# 3. **Security on a budget.** You can protect three sensors. Choose them to minimise the worst bias that an
#    attacker can reach unseen, with false currents that pass a range check. Compare a central defender with
#    areas that test each other.
