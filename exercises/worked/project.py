# %% [markdown]
# # The term project: a worked investigation
#
# Six seconds of readings hold a flaw, a faulty sensor and perhaps an attack, and nobody will tell us the
# truth. Each trouble hides the next, so the order matters. We settle what can be seen at all, mend the files
# on the stretch that we know to be healthy, and only then ask what happened later.
#
# Try a case of your own before you read on. This notebook investigates the case in its folder, or else
# practice case 1. Its open cells are also the reference that must solve every case before it is handed out.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Finds the case's files.
import tempfile
from pathlib import Path

from dsie_teach import display as show
from dsie_tools.project.practice import write_practice

folder = Path()
if not (folder / "brief.md").exists():
    scratch = tempfile.TemporaryDirectory()
    folder = Path(scratch.name)
    write_practice(1, folder)

# %%
import re

import numpy as np

import dsie_teach as dt

whole_grid = dt.read_lines(folder / "lines.csv", base_kv=13.2)
files = [folder / f"recorder_{letter}.csv" for letter in "abc"]
table = dt.read_phasors(files)
raw = dt.to_recording(table, whole_grid, folder / "map.csv", at_terminals=True)
all_sensors, findings = raw.sensors, {}

# %% [markdown]
# ## What can be seen?
#
# This needs no readings. By the rule of lesson 06, a bus is observable if measured lines join it to a voltage
# sensor. A current sensor inside a dark corner gives a drop, but nothing to hang it on. One more voltage
# sensor lights one corner, so we try each dark bus and count what stays dark.


# %%
def dark_buses(sensors):
    return dt.observability(whole_grid, sensors, 60, method="wls").unobservable_buses


def left_dark(bus):
    voltages = [*all_sensors.voltages, bus]
    return len(dark_buses(dt.Sensors(all_sensors.currents, voltages)))


dark = dark_buses(all_sensors)
findings["unobservable_buses"] = list(dark)
findings["new_sensor_bus"] = min(dark, key=left_dark)
print("Dark buses left by a sensor at each:", {bus: left_dark(bus) for bus in dark})

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws the grid, its sensors and its dark corners.
report = dt.observability(whole_grid, all_sensors, 60, method="wls")
show.one_line(whole_grid, sensors=all_sensors, report=report)
show.done()

# %% [markdown]
# No estimator will take the whole grid, so we cut the dark corners off. That costs nothing, because our model
# treats every bus's load as unknown anyway.

# %%
lines = [x for x in whole_grid.lines if not {x.from_bus, x.to_bus} & set(dark)]
network = dt.Network(lines, base_kv=13.2)
raw = raw.without(*(x for x in all_sensors.currents if set(x.split("-")) & set(dark)))
sensors, t = raw.sensors, raw.t
labels, healthy = np.array(sensors.labels), t < 2

# %% [markdown]
# ## The flaw in the files
#
# In the first two seconds the flaw is the only trouble. The largest residual is a poor guide here: the
# currents round a loop check one another only as a sum, and a slipped clock spoils many sensors at once. But
# there are few possible flaws. So we undo each in turn, and ask which leaves the smallest WLS cost.
#
# We have not calibrated yet, so we widen each sigma to cover its sensor's gain, as in lesson 12.

# %%
gain_sigma = 0.0006  # from the brief
widened = np.hypot(sensors.sigmas, gain_sigma * abs(raw.readings).mean(axis=0))
F = dt.regress(dt.static_matrix(network, sensors), np.diag(widened**2)).parity

mends = {}
for name in sensors.currents:
    own = labels == f"I:{name}"
    mends["reversed", f"I:{name}", 0] = raw.readings * np.where(own, -1, 1)
    mends["unit", f"I:{name}", 0] = raw.readings / np.where(own, np.sqrt(2), 1)
for file in files:
    heading = file.read_text(encoding="utf-8-sig").splitlines()[1]
    own = [f"PMU {label[2:]} {label[0]}A " in heading for label in labels]
    for late in (-3, -2, -1, 1, 2, 3):
        moved = np.roll(raw.readings, -late, axis=0)
        mends["clock", file.stem, late] = np.where(own, moved, raw.readings)

inside = slice(3, -3)  # np.roll wraps round at the ends, so we drop three frames
costs = {
    mend: np.mean(abs(z[healthy][inside] @ F.T) ** 2) / 2 for mend, z in mends.items()
}
best = min(costs, key=costs.get)
findings["flaw"], findings["flaw_in"], _ = best
print("The best mend:", best)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws the cost that the six best mends leave.
ranked = sorted(costs, key=costs.get)[:6][::-1]
names = [f"{kind}, {at}" + f" by {late:+d}" * bool(late) for kind, at, late in ranked]
ax = show.axes("cost for each degree of freedom", "")
ax.plot([costs[mend] for mend in ranked], names, "o")
ax.axvline(1, linestyle="--", color="grey", label="noise and gains alone")
ax.set_xscale("log")
show.done()

# %% [markdown]
# One mend brings the cost down to about 1 for each degree of freedom, and its rivals do not. With the files
# mended, the healthy stretch can teach us the sensors' gains, as in lesson 13. The prior is the brief's.
# The package's default is for coarser transformers, and would make our last sigma five times too large.


# %%
mended = raw.with_readings(mends[best]).between(t[3], t[-3])
t = mended.t
calibration = dt.calibrate(network, mended.between(end_s=2), gain_sigma)

# %% [markdown]
# ## The faulty sensor
#
# A stealthy attack leaves no static residual, so whatever WLS sees from now on is the faulty sensor. Blaming
# a sensor lowers a frame's cost by its squared normalised residual (lesson 11). One sensor is at fault
# throughout, so we add that up over the frames. A critical sensor has NaN, since nothing checks it.

# %%
residuals = dt.normalized_residuals(network, calibration.apply(mended))
blame = np.sum(residuals[t >= 2] ** 2, axis=0)
findings["faulty_sensor"] = faulty = str(labels[np.nanargmax(blame)])

trusted = calibration.apply(mended.without(faulty))
result = dt.estimate(network, trusted, "wls")
print(f"Without {faulty}, {result.alarms(0.01).mean():.1%} of the frames are in alarm.")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws the static test with and without that sensor.
top, bottom = show.stacked("time (s)", "distance, all sensors", f"without {faulty}")
show.alarms(top, dt.estimate(network, calibration.apply(mended), "wls"), "wls")
show.alarms(bottom, result, "wls")
show.done()

# %% [markdown]
# ## Was there an attack?
#
# The static test is quiet, which proves nothing (lesson 09). Algorithm 1 would alarm at a sudden attack
# (lesson 10), but behind a PMU's window it can also alarm when a load switches (lesson 13). That window is
# what tells the two apart. It is two cycles long, so it spreads any true change over two frames or more. False
# data are added after it, and arrive in one.
#
# So we look at each bus's step from frame to frame. All the phasors turn together as the frequency strays,
# and the attacker moves only a few buses, so we take off the median step. A true switch, however it falls
# between the frames, leaves a step beside its largest that is about a sixth as large or more.

# %%
steps = np.diff(result.voltages, axis=0)
steps -= np.median(steps.real, axis=1, keepdims=True)
steps -= 1j * np.median(steps.imag, axis=1, keepdims=True)
size = abs(steps).max(axis=1)
sharpness = size[1:-1] / np.maximum(size[:-2], size[2:])

SHARP = 12  # twice what a switch can reach
k = 1 + np.argmax(sharpness)  # the step from frame k to frame k + 1
attacked = sharpness.max() > SHARP
shifted = attacked & (abs(steps[k]) > size[k] / 2)
findings["attack_onset_s"] = round(float(t[k + 1]), 3) if attacked else None
findings["attack_buses"] = np.array(network.buses)[shifted].tolist()
print(f"The sharpest step is {sharpness.max():.1f} times its larger neighbour.")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws the steps, and each bus's part in the sharpest.
left, right = show.beside(("time (s)", "largest step (pu)"), ("bus", "its step (pu)"))
left.semilogy(t[1:], size)
left.plot(t[k + 1], size[k], "o", label="the sharpest")
right.bar(network.buses, abs(steps[k]))
show.done()

# %% [markdown]
# Each switch makes a peak that is two or three frames wide. An attack is a spike of one frame, in which a few
# buses move alike and the others not at all.
#
# A class's case, and a practice case above 100, also holds a real event. Its two peaks are the highest, which
# is why we went by sharpness and not by size. Between them, one bus draws megawatts of active power and the
# generators supply it, as in a short circuit (lesson 15).
#
# ## The true voltage
#
# If there was an attack, the step that we have just measured at our bus is the attacker's bias, and we take it
# off. The currents give that step so finely that it adds next to nothing to the sigma.

# %%
brief = (folder / "brief.md").read_text(encoding="utf-8")
bus = network.bus_index(re.search(r"true voltage of bus (\d+)", brief)[1])
frame = np.argmin(abs(t - 5.5))

voltage = result.voltages[frame, bus] - shifted[bus] * steps[k, bus]
sigma = np.broadcast_to(result.voltage_sigma, result.voltages.shape)[frame, bus]
findings["voltage_v"] = round(float(abs(voltage) * network.base_volts), 2)
findings["voltage_sigma_v"] = round(float(sigma * network.base_volts), 2)

noise_only = dt.estimate(network, mended.without(faulty), "wls").voltage_sigma
print(f"Noise alone would claim {np.mean(noise_only) * network.base_volts:.2f} V.")
findings

# %% [markdown]
# The honest sigma is about three times that of the noise. Calibration made the voltage sensors agree, but the
# mean of their gains is still there, and no number of frames averages it away. You can check it on paper:
# with six sensors it is $0.0006/\sqrt6$ of 7,620 V, or 1.9 V.
#
# ## What we could have missed
#
# A report should say where its evidence ends.
#
# - Nothing checks a critical sensor, such as the current of a spur. Its error would pass for a change of load.
# - We know nothing of the dark corners.
# - An attack that grew slowly, or that imitated the window, would have passed our test. One that began before
#   2 s would have been taken for the healthy state.
#
# Only a sensor that the attacker cannot reach closes the last gap.
