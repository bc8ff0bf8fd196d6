# %% [markdown]
# # 00. A tour in ten minutes
#
# A microgrid's operator needs the voltage at every bus and the current in every cable, a hundred times a
# second. The sensors are noisy, some buses have none, and somebody may be tampering with the readings. This
# course teaches one method for that job, **dynamic state-input estimation**.
#
# ![A chain of three boxes. The microgrid's true voltages and currents are read by sensors, whose noisy readings go to an estimator. An attacker can add false data on the way. The estimator gives every voltage and current, and an alarm.](drawings/00_story.png)
#
# The tour shows what the method does, and the lessons explain it, so you can skip the code for now. In a
# notebook, choose *Run > Run All Cells*, and read on. The grey one-line cells are folded because they only
# draw a figure or check our text.

# %%
from dataclasses import replace

import numpy as np

import dsie_teach as dt
from dsie_teach import display as show

# %% [markdown]
# ## The grid
#
# We simulate a microgrid designed for Potsdam, New York. Thirteen cables join thirteen junctions, called
# *buses*. Five generators feed eleven loads, and a load switches about ten times a second.
#
# The sensors are *phasor measurement units* (PMUs), which report the size and the angle of a voltage or a
# current. Ours read every cable's current, and the voltage at nine of the buses.

# %%
scenario = dt.potsdam.scenario()
network, sensors = scenario.network, dt.potsdam.sensors()

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-grid"]
# Draws the grid.
show.one_line(network, scenario=scenario, sensors=sensors)
show.done()

with show.claim(
    "Thirteen cables join thirteen junctions … the voltage at nine of the buses."
):
    assert (len(network.lines), len(network.buses), len(sensors.voltages)) == (
        13,
        13,
        9,
    )
with show.claim("Five generators feed eleven loads"):
    assert (len(scenario.generators), len(scenario.loads)) == (5, 11)

# %% [markdown]
# ## From readings to estimates
#
# The PMUs read the grid for one second, with noise. All the readings of one instant are called a **frame**.
# An *estimator* combines the readings with the physics of the cables. Ours is Algorithm 1 of the paper that
# the course follows. Voltages are in *per unit* (pu), where 1 pu is the nominal 13.2 kV.

# %%
truth = dt.simulate(scenario, rate_hz=100)
recording = dt.measure(truth, sensors, seed=0)
result = dt.estimate(network, recording)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-estimates"]
# Draws the readings and the estimates, and finds their errors.
reading = recording.voltages[:, sensors.voltages.index("3")]
top, bottom = show.stacked("time (s)", "bus 3 voltage (pu)", "bus 6 voltage (pu)")
top.plot(recording.t, abs(reading), **show.style("reading"))
for ax, bus in ((top, "3"), (bottom, "6")):
    ax.plot(truth.t, abs(truth.voltage(bus)), **show.style("truth"))
    ax.plot(result.t, abs(result.voltage(bus)), **show.style("dsie"))
show.done()


def error(values, bus):
    return np.sqrt(np.nanmean(abs(values - truth.voltage(bus)) ** 2))


errors = (
    error(reading, "3"),
    error(result.voltage("3"), "3"),
    error(result.voltage("6"), "6"),
)
with show.claim(
    "At bus 3 the estimate has about a third of the error of that bus's own sensor."
):
    assert 2.4 < errors[0] / errors[1] < 3.8
with show.claim(
    "The classical estimator, weighted least squares (WLS), is just as accurate."
):
    classical = dt.estimate(network, recording, method="wls")
    assert np.isclose(error(classical.voltage("3"), "3"), errors[1], rtol=0.1)
with show.claim("Bus 6 has no voltage sensor at all, and is estimated just as well."):
    assert errors[2] < 1.2 * errors[1]
show.Table(
    [
        "error (pu) of",
        "the sensor at bus 3",
        "the estimate at bus 3",
        "the estimate at bus 6",
    ],
    [["", *errors]],
)

# %% [markdown]
# At bus 3 the estimate has about a third of the error of that bus's own sensor. Bus 6 has no voltage sensor
# at all, and is estimated just as well. The classical estimator, *weighted least squares* (WLS), is just as
# accurate. The two methods differ in what they can notice.

# %% [markdown]
# ## An attacker alters the readings
#
# At 1.25 s an attacker starts to alter the readings, so that four buses seem 10% to 20% too high. The false
# currents are chosen to agree with the false voltages under Ohm's law. This is called a *stealth* attack.
#
# Each estimator measures how badly the readings fit its model, by a number called the *Mahalanobis
# distance*. It raises an alarm when the distance passes a threshold.
#
# **Predict.** WLS checks each frame against Ohm's law. Will it notice?
#
# <details><summary>Answer</summary>
#
# No. The lie was built to satisfy the only law that WLS knows. Algorithm 1 also checks that each current
# follows from the voltages of the frame before. The first false currents fail that check.
#
# </details>

# %%
bias = dt.potsdam.attack_bias()  # what is added to each of the four voltages
attacked = dt.stealth_attack(network, recording, bias, start_s=1.25)

dynamic = dt.estimate(network, attacked)
static = dt.estimate(network, attacked, method="wls")

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-attack"]
# Draws both estimates and both scores.
top, bottom = show.stacked("time (s)", "bus 3 voltage (pu)", "Mahalanobis distance")
top.plot(truth.t, abs(truth.voltage("3")), **show.style("truth"))
top.plot(dynamic.t, abs(dynamic.voltage("3")), **show.style("dsie"))
top.plot(static.t, abs(static.voltage("3")), **show.style("wls"))
onset = np.argmax((attacked.voltages != recording.voltages).any(axis=1))
show.span(top, truth.t[onset])
show.alarms(bottom, dynamic, "dsie")
show.alarms(bottom, static, "wls")
show.done()

with show.claim("At 1.25 s an attacker starts to alter the readings"):
    assert onset == 50 and np.isclose(truth.t[onset], 1.25)
with show.claim("four buses seem 10% to 20% too high"):
    assert [round(f(abs(b) for b in bias.values()), 1) for f in (min, max)] == [
        0.1,
        0.2,
    ]
with show.claim(
    "Algorithm 1 raises an alarm as the attack begins, although only for one frame."
):
    assert dynamic.distance[onset] > 20 * dynamic.threshold()
    assert dynamic.alarms()[onset + 1 :].sum() <= 3
false_voltages = replace(attacked, currents=recording.currents)  # and honest currents
with show.claim(
    "It waits for the next frame's currents … starts to rise one frame before the attack"
):
    early, without = (
        abs(run.voltage("3") - truth.voltage("3"))[onset - 1]
        for run in (dynamic, dt.estimate(network, false_voltages))
    )
    assert early > 10 * errors[1] and without < 4 * errors[1]
with show.claim("The lie was built to satisfy the only law that WLS knows."):
    assert np.allclose(
        static.distance, dt.estimate(network, recording, method="wls").distance
    )
    assert dt.estimate(network, false_voltages, method="wls").alarms()[onset:].all()
with show.claim(
    "The first false currents fail that check. … or that follows the physics of the cables"
):
    A, B = dt.discretize(network, 100)
    push = B @ [bias.get(bus, 0) for bus in network.buses]
    added = np.zeros_like(recording.currents)
    for k in range(onset + 1, len(added)):  # false currents that pass the check
        added[k] = A @ added[k - 1] + push
    careful = replace(attacked, currents=recording.currents + added)
    assert dt.estimate(network, careful).distance[onset] < 1.01 * result.distance[onset]

# %% [markdown]
# Both estimators are fooled. But Algorithm 1 raises an alarm as the attack begins, although only for one
# frame. It waits for the next frame's currents before it estimates a frame's voltages, so its curve starts
# to rise one frame before the attack. The small dots on the threshold are false alarms, which we allow in
# 1% of the frames.
#
# ## An alarm does not prove an attack
#
# Now nobody lies, but the largest generator *trips*, which means that it suddenly disconnects.

# %%
trip = dt.GeneratorTrip(time_s=1.245, bus="9")
tripped = dt.simulate(replace(scenario, events=[*scenario.events, trip]), rate_hz=100)
after_trip = dt.estimate(network, dt.measure(tripped, sensors, seed=0))

print("Alarm in the frame after the trip:", after_trip.alarms()[50])

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the next paragraph.
with show.claim("Algorithm 1 raises an alarm here too."):
    assert after_trip.alarms(1e-4)[onset] and not result.alarms(1e-4)[onset]
with show.claim("A lie that is small enough … raises no alarm at all."):
    small = dt.stealth_attack(network, recording, {"3": 0.001}, start_s=1.25)
    assert not dt.estimate(network, small).alarms(1e-3)[onset]

# %% [markdown]
# Algorithm 1 raises an alarm here too. So its alarm means only that **something jumped**, and does not say
# what. A lie that is small enough, or that follows the physics of the cables, raises no alarm at all. By
# lesson 15 you will know what can be caught, and how to tell a real event from a bad sensor and from a lie.
#
# **This is the end of the tour.** Go on to [lesson 01](01_branch_ode.py). The rest of this page is for
# later: a map of the course, and a lab to come back to after each lesson.

# %% [markdown]
# ## The map
#
# A lesson takes one lab period, of about 90 minutes, except for lesson 10, which takes two. Press
# **Shift+Enter** to run one cell at a time, and run the grey cells too. In *Your turn* cells you write the
# key lines of the method, and they are checked at once. Folded cells check the numbers in our text, so
# change anything you like: if a sentence becomes untrue, a note says which, and the lesson still runs.
#
# You need phasors, matrices, the normal distribution and a little numpy; there is a
# [refresher](../docs/prerequisites.md), and a page of [notation with a glossary](../docs/notation.md). You
# do not need to have met a Kalman filter.
#
# | Part | Lesson | Its question |
# |---|---|---|
# | The model | [01 One cable](01_branch_ode.py) | What does a current do just after the voltage changes? |
# | | [02 The microgrid](02_microgrid.py) | What are the states of a grid, and what drives them? |
# | | [03 Discretization](03_discretization.py) | How do we step from one PMU frame to the next? |
# | The estimator | [04 Batch regression](04_batch_regression.py) | How do noisy readings become one best estimate? |
# | | [05 The Kalman filter](05_kalman_filter.py) | What is the past worth, and are the error bars of Algorithm 1 right? |
# | Real grids | [06 Observability](06_observability.py) | Which sensors are enough? |
# | | [07 Distributed fusion](07_distributed_fusion.py) | Can areas do as well as one central computer? |
# | | [08 Unobservable areas](08_unobservable_areas.py) | What can be done where there are no PMUs? |
# | False data | [09 False data injection](09_false_data_injection.py) | How does a lie pass a test? |
# | | [10 Mahalanobis detection](10_mahalanobis_detection.py) | Which lies can be caught, and which cannot? |
# | | [11 Bad sensors](11_bad_sensors.py) | Which sensor is wrong, and can we carry on without knowing? |
# | In practice | [12 Your own data](12_your_own_data.py) | What changes when the readings come from a file? |
# | Beyond the paper | [13 Inside a PMU](13_inside_a_pmu.py) | How is a phasor measured, and when does the cable's equation beat Ohm's law? |
# | | [14 The whole recording](14_whole_recording.py) | What are the later frames worth, and which estimator should we use? |
# | | [15 Fault, sensor or lie](15_fault_sensor_or_lie.py) | An alarm has gone off. What has happened? |
#
# Every lesson has a set of [exercises](../exercises/README.md) that check your answers, give hints, and
# show a worked answer when you ask for one. The course ends with a term project, in
# which you investigate a recording of your own.
#
# The method, and the equation numbers in the lessons, are those of Nguyen, Vu, Guerrero, Steurer, Schoder and
# Ngo, *Distributed Dynamic State-Input Estimation for Power Networks of Microgrids and Active Distribution
# Systems with Unknown Inputs*. We call it "the paper". You need not read it.
# [Our measurements stand beside its claims](../docs/paper.md) in the docs. Its three algorithms fit in a few
# pages of plain Python, the file `paper.py` of the package. To read it, run `dt.paper??` in a cell.

# %% [markdown]
# ## The testbed
#
# Our simulator, with its sensors and attacks, is called the *testbed*. Most of its cables form a ring, and
# two are dead ends, called *spurs*. Most lessons use the same second as the tour did, from 0.75 s to 1.75 s,
# and count its frames from 0.
#
# ![A time line from 0.75 to 1.75 seconds, with a tick for each of the frames 0 to 100. The readings are honest up to frame 50, which is at 1.25 seconds, and altered from there on.](drawings/00_frames.png)

# %% [markdown]
# ## Lab: the whole testbed
#
# Each control belongs to one of the lessons, so come back after each lesson and try another. The choice
# *area 2 only* alters just the sensors among the buses 2, 3, 4 and 13. With *areas*, four parts of the grid
# estimate separately, and *fusion* means that neighbours exchange their estimates of the buses that they
# share. Press *Reset* between questions.
#
# 1. The diagram shows the moment of the attack. Move its time forward. How long does the alarm last?
# 2. Choose *stealth step, area 2 only* and *areas, paper's fusion*. Where is the alarm, and for how long?
# 3. Set *sensors* to *the paper's*, which leave out two cables. Does any *central estimator* still work?

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
show.testbed_lab()

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. For one frame.
# 2. At the buses that area 2 shares with its neighbours, for as long as the attack lasts. Lesson 10 says why.
# 3. No. Nothing reveals the voltage of bus 6, and the message says which sensors would. See lessons 06 and
#    08.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the last answer.
with show.claim("Nothing reveals the voltage of bus 6"):
    report = dt.observability(network, dt.potsdam.sensors("paper"))
    assert report.unobservable_buses == ("6",)

# %% [markdown]
# ## Further reading
#
# - A. Abur and A. Gómez Expósito, *Power System State Estimation: Theory and Implementation* (Marcel Dekker,
#   2004), chapter 1. What a control centre does with an estimator.
# - R. Labbe, *Kalman and Bayesian Filters in Python*, a free book of notebooks. A gentler introduction to
#   filtering, with no power systems.
