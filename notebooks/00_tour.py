# %% [markdown]
# # 00. A tour in ten minutes
#
# A microgrid's operator needs the voltage at every bus and the current in every cable, a hundred times a
# second. The sensors are noisy, some buses have none, and somebody may be tampering with the readings. This
# course teaches one way to cope, **dynamic state-input estimation**, from the equation of a single cable upward.
#
# ![A chain of three boxes. The microgrid's true voltages and currents are read by sensors, whose noisy readings go to an estimator. An attacker can add false data on the way. The estimator gives every voltage and current, and an alarm.](drawings/00_story.png)
#
# The tour shows the whole story, and leaves the explaining to the lessons. In a notebook, click on a cell and
# press **Shift+Enter** to run it, or choose *Run > Run All Cells*. Run the grey one-line cells too. They are
# folded because they only draw a figure or check our text, and a click opens one.

# %%
import numpy as np

import dsie_teach as dt
from dsie_teach import display as show

# %% [markdown]
# ## The grid
#
# The testbed is a simulation of a 13.2 kV microgrid designed for Potsdam, New York. A *bus* is a junction,
# where cables, loads and generators meet. Thirteen cables join thirteen buses. Most of them form a ring, and
# two are *spurs*: dead ends, which lead to the buses 8 and 13.
#
# Five generators feed eleven loads, with no utility behind them. Each generator is an *inverter*, a power
# electronic converter that makes alternating voltage from the direct voltage of, say, a battery.
#
# The sensors are *phasor measurement units* (PMUs). They report the size and the angle of a voltage or a
# current, all at the same instants by a satellite's clock. Ours read every cable's current, and the voltage at
# nine of the buses.

# %%
scenario = dt.potsdam.scenario()
network, sensors = scenario.network, dt.potsdam.sensors()

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws the grid.
show.one_line(network, scenario=scenario, sensors=sensors)
show.done()

with show.claim(
    "Thirteen cables join thirteen buses. … the voltage at nine of the buses."
):
    assert (len(network.lines), len(network.buses), len(sensors.voltages)) == (
        13,
        13,
        9,
    )
with show.claim("Five generators feed eleven loads"):
    assert (len(scenario.generators), len(scenario.loads)) == (5, 11)

# %% [markdown]
# ## What really happens
#
# We simulate one second, from 0.75 s to 1.75 s. About ten times in that second a load
# switches on or off, and the inverters respond. Quantities are in *per unit* (pu), which means as a share of
# a nominal value: a voltage of 1 pu is the nominal 13.2 kV.

# %%
truth = dt.simulate(scenario, rate_hz=100)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws two voltages and the frequency.
top, bottom = show.stacked("time (s)", "voltage (pu)", "frequency (Hz)")
top.plot(truth.t, abs(truth.voltage("3")), label="bus 3")
top.plot(truth.t, abs(truth.voltage("9")), "--", label="bus 9")
bottom.plot(truth.t, truth.frequency_hz, color="black")
show.done()

# %% [markdown]
# ## What the operator sees, and what can be made of it
#
# The operator never sees those curves, only the PMUs' noisy readings of them. All the readings of one instant
# are called a **frame**. An *estimator* combines the readings with the physics of the cables. Ours is
# Algorithm 1 of the paper named at the end of this page.

# %%
recording = dt.measure(truth, sensors, seed=0)
result = dt.estimate(network, recording)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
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
    assert 2.5 < errors[0] / errors[1] < 3.5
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
# at all, and is estimated just as well.
#
# Whenever the text states a number, a folded cell computes it and checks it. So change anything you like, and
# run the cells again. If that makes one of our sentences untrue, a note says which, and the lesson runs on.

# %% [markdown]
# ## Somebody lies
#
# At 1.25 s an attacker starts to alter the readings, so that four buses seem 10% to 20% too high. The false
# currents are chosen to agree with the false voltages under Ohm's law. A lie that is built to pass the
# operator's checks in this way is called a *stealth* attack.
#
# ![A time line from 0.75 to 1.75 seconds, with a tick for each of the frames 0 to 100. The readings are honest up to frame 50, which is at 1.25 seconds, and altered from there on.](drawings/00_frames.png)
#
# Each estimator keeps a score of how badly the readings fit its model, the *Mahalanobis distance*, and raises
# an alarm when the score passes a threshold.
#
# **Predict.** The classical estimator, weighted least squares (WLS), checks each frame against Ohm's law.
# Will it notice?
#
# <details><summary>Answer</summary>
#
# No. The lie was built to satisfy the only law that WLS knows. Algorithm 1 also checks that each current
# follows from the voltages of the frame before. The false currents jump with nothing in that frame to drive
# them, and that gives the attack away.
#
# </details>

# %%
bias = dt.potsdam.attack_bias()  # what is added to each of the four voltages
attacked = dt.stealth_attack(network, recording, bias, start_s=1.25)

dynamic = dt.estimate(network, attacked)
static = dt.estimate(network, attacked, method="wls")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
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
    "Algorithm 1 raises a loud alarm as the attack begins. Then it falls silent"
):
    assert dynamic.distance[onset] > 20 * dynamic.threshold()
    assert dynamic.alarms()[onset + 1 :].sum() <= 3
with show.claim("The lie was built to satisfy the only law that WLS knows."):
    assert np.allclose(
        static.distance, dt.estimate(network, recording, method="wls").distance
    )

# %% [markdown]
# Both estimators are fooled, but Algorithm 1 raises a loud alarm as the attack begins. Then it falls silent
# while the lie goes on. (The dots that barely cross the threshold are false alarms, which we have allowed at
# a rate of 1%.) Where a method has a blind spot like this one, the course shows it, explains it, and looks
# for a repair.

# %% [markdown]
# ## The map
#
# Each lesson takes one lab period of 60 to 90 minutes. You need phasors, matrices, the normal distribution
# and a little numpy; there is a [refresher](../docs/prerequisites.md), and a page of
# [notation with a glossary](../docs/notation.md). You do not need to have met a Kalman filter.
#
# | Part | Lesson | Its question |
# |---|---|---|
# | The model | [01 One cable](01_branch_ode.py) | What does a current do when Ohm's law has not caught up? |
# | | [02 The microgrid](02_microgrid.py) | What are the states of a grid, and what drives them? |
# | | [03 Discretization](03_discretization.py) | How do we step from one PMU frame to the next? |
# | The estimator | [04 Batch regression](04_batch_regression.py) | How do noisy readings become one best estimate? |
# | | [05 The Kalman filter](05_kalman_filter.py) | What is the past worth, and is Algorithm 1 honest about its error? |
# | Real grids | [06 Observability](06_observability.py) | Which sensors are enough? |
# | | [07 Distributed fusion](07_distributed_fusion.py) | Can areas do as well as one central computer? |
# | | [08 Unobservable areas](08_unobservable_areas.py) | What can be done where there are no PMUs? |
# | False data | [09 False data injection](09_false_data_injection.py) | How does a lie pass a test? |
# | | [10 Mahalanobis detection](10_mahalanobis_detection.py) | Which lies can be caught, and which cannot? |
# | | [11 Bad sensors](11_bad_sensors.py) | Which sensor is wrong, and can we carry on without knowing? |
# | Your turn | [12 Your own data](12_your_own_data.py) | What changes when the readings come from a file? |
# | Beyond the paper | [13 Inside a PMU](13_inside_a_pmu.py) | How is a phasor measured, and when does the branch equation pay? |
# | | [14 The whole recording](14_whole_recording.py) | What are the later frames worth, and which estimator should we use? |
#
# Every lesson has a set of [exercises](../exercises/README.md) that check your answers, give hints, and
# show a worked answer when you ask for one.
#
# The method, and the equation numbers in the lessons, are those of Nguyen, Vu, Guerrero, Steurer, Schoder and
# Ngo, *Distributed Dynamic State-Input Estimation for Power Networks of Microgrids and Active Distribution
# Systems with Unknown Inputs*. We call it "the paper". You need not read it.
# [Our measurements stand beside its claims](../docs/paper.md) in the docs. Its three algorithms fit in a few
# pages of plain Python, the file `paper.py` of the package. When you want to see how a thing is done, start
# there: after `from dsie_teach import paper`, run `paper??` in a cell.

# %% [markdown]
# ## Lab: the whole testbed
#
# Everything in the course is on one of these controls. Come back after each lesson, and one more of them will
# make sense. The choice *area 2 only* alters just the sensors among the buses 2, 3, 4 and 13. With *areas*,
# four parts of the grid estimate separately, and *fusion* means that they compare notes on the border buses,
# which belong to both neighbours. Press *Reset* between questions.
#
# 1. The diagram shows the moment of the attack. Move its time on. How long does the grid stay red?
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
# 3. No. Nothing reveals the voltage of bus 6, and the message says which sensors would. See lessons 06 and 08.
#
# </details>

# %% [markdown]
# Next: [lesson 01, one cable](01_branch_ode.py).
#
# ## Further reading
#
# - A. Abur and A. Gómez Expósito, *Power System State Estimation: Theory and Implementation* (Marcel Dekker,
#   2004), chapter 1. What a control centre does with an estimator.
# - R. Labbe, *Kalman and Bayesian Filters in Python*, a free book of notebooks. A slower way into filtering,
#   with no power systems.
