# %% [markdown]
# # 02. The microgrid
#
# Lesson 01 told us how one cable's current answers to the voltages at its ends. A microgrid has many cables,
# and its voltages are set by inverters, controllers and people switching things on. How much of all that must
# we model in order to estimate it?
#
# The paper's answer is: only the cables. By the end of this lesson you will be able to
#
# - build a grid's incidence matrix, and from it the state-space model (3);
# - say why currents are the *states* and voltages the *unknown inputs*;
# - explain droop and secondary control, and run your own scenario in the simulator.
#
# You need equation (2) of [lesson 01](01_branch_ode.py), and matrix multiplication.

# %%
from dataclasses import replace

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

import dsie_teach as dt
from dsie_teach import display as show

# %% [markdown]
# ## Two cables
#
# Start with three buses in a row, joined by the lines 1-2 and 2-3. (We say *line* and *cable*
# interchangeably.) A line's name gives the direction in which its current counts as positive. Each line obeys
# (2), with its own pole $\lambda = -(R/L + j\omega)$ and its own inductance:
#
# $$\frac{di_{12}}{dt} = \lambda_{12}\,i_{12} + \frac{v_1 - v_2}{L_{12}},\qquad \frac{di_{23}}{dt} = \lambda_{23}\,i_{23} + \frac{v_2 - v_3}{L_{23}}.$$
#
# The only thing that knows how the lines are connected is the pair of drops, and we can get those from the
# voltages with a matrix:
#
# $$\begin{bmatrix} v_1 - v_2 \\ v_2 - v_3\end{bmatrix} = \begin{bmatrix} 1 & -1 & 0 \\ 0 & 1 & -1\end{bmatrix}\begin{bmatrix} v_1 \\ v_2 \\ v_3\end{bmatrix}.$$

# %%
small = np.array([[1, -1, 0], [0, 1, -1]])
print("drops:", small @ [1.00, 0.98, 0.97])
print("with every voltage 0.5 higher:", small @ [1.50, 1.48, 1.47])

# %% [markdown]
# Keep that second result in mind. Lines feel only differences, so no current can ever tell us the level that
# all the voltages share.

# %% [markdown]
# ## Any number of cables
#
# For $n$ lines and $m$ buses the pattern is the same. The **incidence matrix** has a row for each line and a
# column for each bus. The paper writes it $B_{ind}^T$; we write $N$, because $B$ is about to get another job.
# Each line's row is filled in by one rule:
#
# $$N_{\text{line},\,\text{bus}} = \begin{cases} +1 & \text{if the line leaves that bus,}\\ -1 & \text{if it enters that bus,}\\ 0 & \text{otherwise.}\end{cases} \tag{4, 5}$$
#
# Here is the Potsdam microgrid, and its matrix built from that rule.

# %%
scenario = dt.potsdam.scenario()
network = scenario.network
n, m = len(network.lines), len(network.buses)

N = np.zeros((n, m))
for row, line in enumerate(network.lines):
    N[row, network.buses.index(line.from_bus)] = 1
    N[row, network.buses.index(line.to_bus)] = -1
assert np.array_equal(N, network.incidence())

show.one_line(network, scenario=scenario)
show.done()
show.matrix(show.axes("bus", "line", height=3.6), N, network.line_names, network.buses, label="entry of N")
show.done()

# %% [markdown]
# Read by columns, $N$ gives Kirchhoff's current law: $N^T$ times the line currents is the current that each
# bus sends into its lines.
#
# Now collect the $n$ currents in a vector $x$ and the $m$ voltages in a vector $u$. The drops are $Nu$, and
# all $n$ copies of equation (2) become one:
#
# $$\frac{dx}{dt} = \underbrace{\operatorname{diag}(\lambda)}_{A_c}\,x + \underbrace{\operatorname{diag}(1/L)\,N}_{B_c}\,u. \tag{3}$$
#
# Here $\operatorname{diag}(\lambda)$ is the diagonal matrix of the lines' poles, and the subscript $c$ stands
# for continuous time. This is a **state-space model**. A *state* is something that has memory: you need its
# present value to work out its future. An *input* acts on the states from outside the model.

# %%
R, L = network.impedance.real, network.impedance.imag / network.omega  # per unit
A_c = np.diag(-(R / L + 1j * network.omega))
B_c = np.diag(1 / L) @ N

for ours, theirs in zip((A_c, B_c), dt.continuous_model(network), strict=True):
    assert np.allclose(ours, theirs)

# %% [markdown]
# $A_c$ is diagonal: given the voltages, no line cares what any other line is doing. That is why the grid will
# be easy to cut into areas in lesson 07. It is also why the paper's estimator will need a sensor on every
# line, in lesson 06.
#
# **Predict.** $N$ is 13 by 13. Can it be inverted, to give the voltages from the drops?
#
# <details><summary>Answer</summary>
#
# No. Adding the same amount to every voltage leaves the drops unchanged, so the rank is 12. Thirteen drops
# with only twelve free values must obey one constraint, and they do: around the ring they add up to zero.
#
# </details>

# %%
assert np.allclose(N @ np.ones(m), 0) and np.linalg.matrix_rank(N) == 12

ring = ["1-2", "2-3", "3-4", "4-5", "5-6", "6-7", "7-9", "9-10", "10-11", "11-12"]
clockwise = sum(N[network.line_index(name)] for name in ring) - N[network.line_index("1-12")]
assert np.allclose(clockwise, 0)

# %% [markdown]
# ## What sets the voltages
#
# Equation (3) says nothing of where $u$ comes from. To make realistic data, the simulator has to model all of
# it: eleven loads, the cables' capacitance, and five inverters, each a controlled voltage source behind a
# resistance and an inductance. The estimators will see none of this, but you should know what they are up
# against.
#
# The inverters have no leader and must share the load. Each follows a rule called **droop**: the more active
# power $P$ it delivers, the lower it sets its frequency $f$, and the more reactive power $Q$, the lower its
# voltage $E$. In per unit, so that $f = 1$ is 60 Hz, and with $S$ for its rating,
#
# $$f = 1 - k_f\,\frac{P}{S} + \Delta f,\qquad E = 1 - k_v\,\frac{Q}{S} + \Delta V.$$
#
# Our droops are $k_f = 0.5\%$ and $k_v = 3\%$. Leave $\Delta f$ and $\Delta V$ at zero for now. An inverter
# that runs faster than the others pulls ahead in angle, which makes it deliver more power, which slows it
# down. So they all settle at one frequency. With equal $f$ and equal $k_f$, they all have the same $P/S$:
# **load is shared in proportion to rating, with no communication.**
#
# **Predict.** The five ratings add up to 15 MVA. A load of 1 MW is switched on. How far does the frequency
# fall?
#
# <details><summary>Answer</summary>
#
# Each inverter's $P/S$ rises by $1/15$, so the frequency falls by $60 \times 0.005 / 15 = 0.02$ Hz.
#
# </details>
#
# A scenario is plain data, and `replace` makes an edited copy of it.

# %%
step = replace(scenario, events=[dt.LoadStep(0.1, bus="5", p_kw=1000, q_kvar=600)], start_s=0, end_s=1)
droop_only = dt.simulate(replace(step, controls=dt.Controls(secondary=False)), rate_hz=500)

ratings = np.array([generator.rating_mva for generator in scenario.generators])
loading = 100 * droop_only.generator_power.real * network.base_mva / ratings

top, bottom = show.stacked("time (s)", "frequency (Hz)", "inverter's P / rating (%)")
top.plot(droop_only.t, droop_only.frequency_hz, color="black")
for bus, share in zip(droop_only.generator_buses, loading.T, strict=True):
    bottom.plot(droop_only.t, share, label=f"bus {bus}")
show.done()

fall = droop_only.frequency_hz[0] - droop_only.frequency_hz[-1]
assert np.isclose(ratings.sum(), 15) and round(fall, 3) == 0.02 and np.ptp(loading[-1]) < 0.1
assert round(droop_only.frequency_hz[0], 1) == 59.8

# %% [markdown]
# At first the inverters take unequal shares, according to the impedance between each and the load. Then droop
# brings them together. But droop needs a frequency error in order to work: even before the step, the grid was
# running at 59.8 Hz.
#
# **Secondary control** removes that error. One slow controller integrates the frequency error of the inverter
# at bus 1, and the error of the five inverters' mean bus voltage $\bar V$. It sends the same two corrections
# to all five (the paper's Fig. 6):
#
# $$\frac{d\,\Delta f}{dt} = g\,(1 - f_1),\qquad \frac{d\,\Delta V}{dt} = g\,(1 - \bar V).$$
#
# An integrator rests only when its input is zero, so both errors must vanish. With our gain $g = 5$ per
# second, they fade in a few times $1/g = 0.2$ s.

# %%
restored = dt.simulate(step, rate_hz=500)
at_inverters = [network.bus_index(bus) for bus in restored.generator_buses]

top, bottom = show.stacked("time (s)", "frequency (Hz)", "mean voltage (pu)")
for run, label, dashes in ((restored, "with secondary control", "-"), (droop_only, "droop only", "--")):
    top.plot(run.t, run.frequency_hz, dashes, label=label)
    bottom.plot(run.t, abs(run.voltages[:, at_inverters]).mean(axis=1), dashes)
show.done()

assert abs(restored.frequency_hz[-1] - 60) < 1e-3
assert abs(abs(restored.voltages[-1, at_inverters]).mean() - 1) < 1e-3

# %% [markdown]
# ## Why not model the voltages too?
#
# If we had a model of what is connected to a bus, we could predict its next voltage from its present voltage
# and the current it injects into the lines. With $k$ counting time steps and $w$ for the model's error, the
# paper writes that as
#
# $$v_{k+1} = f(v_k, i_k) + w_k, \tag{6}$$
#
# where this $f$ is any function, not the frequency. Such a model needs each inverter's control law, which its
# maker may not disclose, and the moment at which each load will switch, which nobody knows. The simplest
# guess is that the voltage stays where it is. Let us see how that does in the course's standard scenario,
# where a load changes about every 0.1 s and the PMUs report every 10 ms.

# %%
truth = dt.simulate(scenario, rate_hz=100)
surprise = abs(np.diff(truth.voltage("3")))

top, bottom = show.stacked("time (s)", "bus 3 voltage (pu)", "change in a frame (pu)")
top.plot(truth.t, abs(truth.voltage("3")), ".-", color="black")
bottom.semilogy(truth.t[1:], surprise, ".-", color="black")
for event in scenario.events:
    top.axvline(
        event.time_s, color="grey", linestyle=":", label="load changes" if event.time_s == 0.8 else None
    )
show.done()
assert surprise.max() > 15 * np.median(surprise)

# %% [markdown]
# (Until the first change the grid is at rest, and the error is too small to show.) The guess is good most of
# the time, and then more than fifteen times worse than usual, just when something is happening. No one error
# size describes it.
#
# So the paper declines to guess. It treats the voltages as **unknown inputs**: at each instant they may be
# anything, and they are to be estimated along with the states. The cables, whose $R$ and $L$ are on a data
# sheet, are all that it models.

# %% [markdown]
# ## Is the cable model enough?
#
# That is a claim we can test. Take only the voltages from the simulator, sampled very finely, and feed them
# to our equation (3). If it is right, it must give back the simulator's currents, knowing nothing of loads or
# inverters.

# %%
fine = dt.simulate(replace(step, start_s=0.098, end_s=0.12), rate_hz=200_000)
u = CubicSpline(fine.t, fine.voltages)  # the voltages as a function of time

solution = solve_ivp(
    lambda t, x: A_c @ x + B_c @ u(t), fine.t[[0, -1]], fine.currents[0], t_eval=fine.t, max_step=2e-5
)
from_model = solution.y.T
# The arrays have a row for each instant, so N u is written u @ N.T.
from_ohm = fine.voltages @ N.T / network.impedance

line = network.line_index("4-5")
ax = show.axes("time (ms)", "line 4-5 current, d part (pu)")
ax.plot(1e3 * fine.t, from_ohm[:, line].real, **show.style("ohm"))
ax.plot(1e3 * fine.t, fine.currents[:, line].real, **show.style("truth", label="simulator"))
ax.plot(1e3 * fine.t[::100], from_model[::100, line].real, "o", label="equation (3)")
show.done()

print(f"largest error: equation (3) {abs(from_model - fine.currents).max():.1e} pu,", end=" ")
print(f"Ohm's law {abs(from_ohm - fine.currents).max():.1e} pu")
assert abs(from_model - fine.currents).max() < 1e-3 * abs(from_ohm - fine.currents).max()

# %% [markdown]
# Equation (3) follows the simulator through the whole transient, with less than a thousandth of the error of
# Ohm's law on the same voltages. The fuzz is the cables' capacitance ringing in the voltages. A real current
# smooths that out, and Ohm's law does not.
#
# Two things made this work. Our sensors read a cable's *series* current, the one in $R$ and $L$; a real
# sensor at the cable's end would also see the current that charges its capacitance (lesson 12). And we knew
# the voltages at every instant. A PMU will give them to us only once in 10 ms.

# %% [markdown]
# ## Lab: tune the microgrid
#
# The same 1 MW load is switched on at 0.1 s.
#
# 1. Turn secondary control off and double the frequency droop. What happens to the fall in frequency? To the
#    final shares?
# 2. With secondary control on, raise its gain. Which gets smaller, the depth of the dip or its length?
# 3. Keep raising the droop. What goes wrong?
#
#
# <details><summary>What you should find</summary>
#
# (1) The fall doubles, and the shares stay equal. (2) Mostly its length, until the gain is fast enough to act
# during the dip itself. (3) Each inverter measures its power through a filter, so it reacts to old news. With
# a steep droop it overcorrects, the inverters swing against one another, and at 15% the swings grow.
#
# </details>


# %%
def run_with(droop_percent, gain, secondary):
    controls = dt.Controls(droop_percent / 100, frequency_gain=gain, voltage_gain=gain, secondary=secondary)
    return dt.simulate(replace(step, controls=controls, end_s=0.7), rate_hz=400)


def draw(frequency, sharing, **setting):
    run = run_with(**setting)
    frequency.plot(run.t, run.frequency_hz, color="black")
    frequency.set(xlabel="time (s)", ylabel="frequency (Hz)")
    for bus, power, rating in zip(run.generator_buses, run.generator_power.T, ratings, strict=True):
        sharing.plot(run.t, 100 * power.real * network.base_mva / rating, label=f"bus {bus}")
    sharing.set(xlabel="time (s)", ylabel="P / rating (%)")
    start, lowest, last = run.frequency_hz[0], run.frequency_hz.min(), run.frequency_hz[-1]
    return (
        f"The frequency starts at {start:.3f} Hz, dips by {start - lowest:.3f} Hz, and ends at {last:.3f} Hz."
    )


show.lab(
    draw,
    droop_percent=show.slider("frequency droop (%)", [0.1, 0.25, 0.5, 1, 2, 4, 8, 12, 15, 20], 0.5),
    gain=show.slider("secondary gain (1/s)", show.decades(1, 50), 5),
    secondary=show.switch("secondary control", on=True),
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab's answers, checked.
assert np.isclose(np.ptp(run_with(1, 5, False).frequency_hz), 2 * fall, rtol=0.05)
slow, quick = (60 - run_with(0.5, gain, True).frequency_hz for gain in (2, 10))
assert quick.max() > 0.6 * slow.max() and quick.sum() < 0.35 * slow.sum()
power = run_with(15, 5, True).generator_power.real
assert np.ptp(power[-60:], axis=0).max() > 2 * np.ptp(power[70:130], axis=0).max()

# %% [markdown]
# ## Recap
#
# - The incidence matrix $N$ turns voltages into drops. It cannot see their common level.
# - Line currents are the states $x$ and bus voltages the inputs $u$ of $\dot x = A_c x + B_c u$, equation
#   (3). $A_c$ is diagonal.
# - Droop shares the load, and secondary control restores frequency and voltage. Both live in the
#   [simulator](../docs/simulator.md) only.
# - The voltages are hard to forecast, so we treat them as unknown.
#
# Do the [exercises](../exercises/02_microgrid.py), then go on to [lesson 03](03_discretization.py), which
# makes (3) step from one PMU frame to the next.
