# %% [markdown]
# # 00. A tour in ten minutes
#
# A microgrid's operator needs the voltage at every bus and the current in every cable, a hundred times a
# second. Each such set of readings is called a *frame*. The sensors are noisy, some buses have none, and
# somebody may be tampering with the readings. This course teaches one way to cope, **dynamic state-input
# estimation**, from the equation of a single cable upward.
#
# The tour shows the whole story and explains none of it. Click on a cell and press **Shift+Enter** to run it,
# or choose *Run > Run All Cells*. You can change anything.

# %%
import numpy as np

import dsie_teach as dt
from dsie_teach import display as show

# %% [markdown]
# ## The grid
#
# The testbed is a simulation of a 13.2 kV microgrid designed for Potsdam, New York. Thirteen cables join
# thirteen buses, in a ring with two spurs. Five inverters, the generators in the diagram, feed eleven loads,
# with no utility behind them. A phasor measurement unit (PMU) reads every cable's current, and the voltage at
# nine of the buses.

# %%
scenario = dt.potsdam.scenario()
network, sensors = scenario.network, dt.potsdam.sensors()

show.one_line(network, scenario=scenario, sensors=sensors)
show.done()
assert (len(network.lines), len(network.buses), len(sensors.voltages)) == (13, 13, 9)
assert (len(scenario.generators), len(scenario.loads)) == (5, 11)

# %% [markdown]
# ## What really happens
#
# About ten times a second a load switches on or off, and the inverters respond. Quantities are in *per unit*
# (pu), where a voltage of 1 is the nominal one.

# %%
truth = dt.simulate(scenario, rate_hz=100)

top, bottom = show.stacked("time (s)", "voltage (pu)", "frequency (Hz)")
top.plot(truth.t, abs(truth.voltage("3")), label="bus 3")
top.plot(truth.t, abs(truth.voltage("9")), "--", label="bus 9")
bottom.plot(truth.t, truth.frequency_hz, color="black")
show.done()

# %% [markdown]
# ## What the operator sees, and what can be made of it
#
# The operator never sees those curves, only the PMUs' noisy readings of them. An *estimator* combines all the
# readings with the physics of the cables. Ours is Algorithm 1 of the paper named at the end of this page.

# %%
recording = dt.measure(truth, sensors, seed=0)
result = dt.estimate(network, recording)

reading = recording.voltages[:, sensors.voltages.index("3")]
top, bottom = show.stacked("time (s)", "bus 3 voltage (pu)", "bus 6 voltage (pu)")
top.plot(recording.t, abs(reading), **show.style("reading"))
for ax, bus in ((top, "3"), (bottom, "6")):
    ax.plot(truth.t, abs(truth.voltage(bus)), **show.style("truth"))
    ax.plot(result.t, abs(result.voltage(bus)), **show.style("dsie"))
show.done()

# %% [markdown]
# At bus 3 the estimate has about a third of the error of that bus's own sensor. Bus 6 has no voltage sensor
# at all, and is estimated just as well.
#
# Whenever the text states a number, a cell computes it and checks it with `assert`. If you change a lesson
# and an assertion fails, nothing is broken: you have found a case in which the sentence is no longer true.


# %%
def error(values, bus):
    return np.sqrt(np.nanmean(abs(values - truth.voltage(bus)) ** 2))


errors = error(reading, "3"), error(result.voltage("3"), "3"), error(result.voltage("6"), "6")
assert 2.5 < errors[0] / errors[1] < 3.5 and errors[2] < 1.2 * errors[1]
show.Table(
    ["error (pu) of", "the sensor at bus 3", "the estimate at bus 3", "the estimate at bus 6"],
    [["", *errors]],
)

# %% [markdown]
# ## Somebody lies
#
# At 1.25 s an attacker starts to alter the readings, so that four buses seem 10% to 20% too high. The false
# currents are chosen to agree with the false voltages under Ohm's law. Each estimator keeps a score of how
# badly the readings fit its model, the *Mahalanobis distance*, and raises an alarm when the score passes a
# threshold.
#
# **Predict.** The classical estimator, weighted least squares (WLS), checks each instant against Ohm's law.
# Will it notice?
#
# <details><summary>Answer</summary>
#
# No. The lie was built to satisfy the only law that WLS knows. Algorithm 1 also compares each frame with the
# one before, and so large a change between the two gives the attack away.
#
# </details>

# %%
bias = dt.potsdam.attack_bias()
attacked = dt.stealth_attack(network, recording, bias, start_s=1.25)
dynamic, static = dt.estimate(network, attacked), dt.estimate(network, attacked, method="wls")

top, bottom = show.stacked("time (s)", "bus 3 voltage (pu)", "Mahalanobis distance")
top.plot(truth.t, abs(truth.voltage("3")), **show.style("truth"))
top.plot(dynamic.t, abs(dynamic.voltage("3")), **show.style("dsie"))
top.plot(static.t, abs(static.voltage("3")), **show.style("wls"))
show.span(top, 1.25)
show.alarms(bottom, dynamic, "dsie")
show.alarms(bottom, static, "wls")
show.done()

onset = 50  # the frame at 1.25 s
assert [round(f(abs(b) for b in bias.values()), 1) for f in (min, max)] == [0.1, 0.2]
assert dynamic.distance[onset] > 20 * dynamic.threshold() and dynamic.alarms()[onset + 1 :].sum() <= 3
assert np.allclose(static.distance, dt.estimate(network, recording, method="wls").distance)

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
# [notation](../docs/notation.md). You do not need to have met a Kalman filter.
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
#
# Every lesson has a set of [exercises](../exercises/README.md) that check your answers and give hints.
#
# The method, and the equation numbers in the lessons, are those of Nguyen, Vu, Guerrero, Steurer, Schoder and
# Ngo, *Distributed Dynamic State-Input Estimation for Power Networks of Microgrids and Active Distribution
# Systems with Unknown Inputs*. We call it "the paper". You need not read it.
# [Our measurements stand beside its claims](../docs/paper.md) in the docs.

# %% [markdown]
# ## Lab: the whole testbed
#
# Everything in the course is on one of these controls. Come back after each lesson, and one more of them will
# make sense. For now:
#
# 1. The diagram shows the moment of the attack. Move its time on. How long does the grid stay red?
# 2. Set *attack* to *stealth step, area 2 only*, which alters only the sensors among the buses 2, 3, 4
#    and 13. Set *who estimates* to *areas, paper's fusion*, so that four areas estimate separately and
#    compare notes. Where does the alarm show, and for how long?
# 3. Go back to one central estimator, and set *sensors* to *the paper's*, which leave out two cables. Try
#    each *central estimator*. Does any still work?
#
#
# <details><summary>What you should find</summary>
#
# (1) One frame. (2) At the buses that area 2 shares with its neighbours, for as long as the attack lasts:
# lesson 10. (3) No. Nothing reveals the voltage of bus 6, and the message says which sensors would: lessons
# 06 and 08.
#
# </details>

# %%
show.testbed_lab()

# %% [markdown]
# Next: [lesson 01, one cable](01_branch_ode.py).
