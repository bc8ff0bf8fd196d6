# %% [markdown]
# # 02. The microgrid
#
# Lesson 01 told us how one cable's current responds to the voltages at its ends. A microgrid has many
# cables, and its voltages are set by generators, controllers and people switching things on. How much of
# all that must we model in order to estimate it?
#
# The paper's answer is that we need only model the cables. By the end of this lesson you will be able to
#
# - build a grid's incidence matrix, and read both of Kirchhoff's laws from it;
# - write the state-space model (3), and say why currents are its *states* and voltages its *unknown inputs*;
# - explain droop and secondary control, and run your own scenario in the simulator.
#
# You need equation (2) of [lesson 01](01_branch_ode.py), and matrix multiplication. Voltages and currents are
# complex $dq$ values in per unit, though our sums on paper use real ones.

# %%
from dataclasses import replace

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn

# %% [markdown]
# ## Two cables
#
# Start with three buses in a row, joined by the lines 1-2 and 2-3. (We say *line* and *cable*
# interchangeably.) A line's name gives the direction in which its current counts as positive. A current that
# flows the other way is simply negative.
#
# ![On the left, three buses in a row at the voltages 1.00, 0.98 and 0.97. Their two lines carry 0.5 and 0.3. A generator feeds 0.5 into bus 1, and loads draw 0.2 and 0.3 at buses 2 and 3. On the right is the matrix N, with one row marked as a line's drop and one column as what a bus sends into its lines.](drawings/02_two_cables.png)
#
# The table on the right records how the lines are connected. It has a row for each line and a column for each
# bus. Each row has a 1 where the line starts and a −1 where it ends. It is called the **incidence matrix**
# $N$, and it can be read in two ways.
#
# ### A row gives a drop
#
# Multiply $N$ by the voltages. Each row picks out the two ends of its line, and subtracts:
#
# $$\begin{bmatrix} 1 & -1 & 0 \\ 0 & 1 & -1\end{bmatrix}\begin{bmatrix} v_1 \\ v_2 \\ v_3\end{bmatrix} = \begin{bmatrix} v_1 - v_2 \\ v_2 - v_3\end{bmatrix} = \begin{bmatrix} 0.02 \\ 0.01\end{bmatrix}.$$
#
# Raise all three voltages by 0.5, and the drops are the same. This will matter later: a line's current
# depends only on a difference, so the currents can never tell us the level that all the voltages have in
# common.
#
# ### A column gives Kirchhoff's current law
#
# Now look at bus 2. Line 1-2 brings 0.5, and line 2-3 takes 0.3 away. In all, the bus sends
# $-0.5 + 0.3 = -0.2$ into its lines. Charge cannot collect at a bus, so the missing 0.2 must go to whatever
# else is connected there: a load draws it. That is Kirchhoff's current law.
#
# The signs in that sum, −1 for the line that ends here and +1 for the line that starts here, are bus 2's
# *column* of $N$. To multiply each column by the currents, turn the columns into rows. That is the transpose
# $N^T$:
#
# $$\begin{bmatrix} 1 & 0 \\ -1 & 1 \\ 0 & -1\end{bmatrix}\begin{bmatrix} i_{12} \\ i_{23}\end{bmatrix} = \begin{bmatrix} i_{12} \\ -i_{12} + i_{23} \\ -i_{23}\end{bmatrix} = \begin{bmatrix} 0.5 \\ -0.2 \\ -0.3\end{bmatrix}.$$
#
# Each entry is the current that one bus sends into its lines, called its **injection**. By Kirchhoff's law
# it equals what the bus's generator feeds in, less what its load draws. A bus with neither is called a
# *zero-injection* bus.

# %%
small = np.array([[1, -1, 0], [0, 1, -1]])  # N of the two cables
voltages = np.array([1.00, 0.98, 0.97])
currents = np.array([0.5, 0.3])

print("drops:", small @ voltages)
print("with every voltage 0.5 higher:", small @ (voltages + 0.5))
print("injections:", small.T @ currents)

# %% [markdown]
# **On paper.** Later the currents are $i_{12} = 0.4$ and $i_{23} = -0.1$. Find the three injections. Which
# buses are feeding the grid?
#
# <details><summary>Answer</summary>
#
# They are 0.4, −0.5 and 0.1. Buses 1 and 3 both feed the load at bus 2. The injections add up to zero, as
# they always do: what enters a line at one end leaves it at the other.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the sums.
with show.claim("Raise all three voltages by 0.5, and the drops are the same."):
    assert np.allclose([small @ voltages, small @ (voltages + 0.5)], [0.02, 0.01])
with show.claim("the bus sends $-0.5 + 0.3 = -0.2$ into its lines"):
    assert np.allclose(small.T @ currents, [0.5, -0.2, -0.3])
with show.claim(
    "They are 0.4, −0.5 and 0.1. … The injections add up to zero, as they always do"
):
    assert np.allclose(small.T @ [0.4, -0.1], [0.4, -0.5, 0.1])
    assert not small.T.sum(axis=0).any()

# %% [markdown]
# ### Both lines in one equation
#
# Each line obeys (2), with its own inductance $L$ and its own pole $\lambda = -(R/L + j\omega)$:
#
# $$\frac{di_{12}}{dt} = \lambda_{12}\,i_{12} + \frac{v_1 - v_2}{L_{12}},\qquad \frac{di_{23}}{dt} = \lambda_{23}\,i_{23} + \frac{v_2 - v_3}{L_{23}}.$$
#
# Put one equation above the other, and let $N$ supply the drops:
#
# $$\frac{d}{dt}\begin{bmatrix} i_{12} \\ i_{23}\end{bmatrix} = \begin{bmatrix} \lambda_{12} & 0 \\ 0 & \lambda_{23}\end{bmatrix}\begin{bmatrix} i_{12} \\ i_{23}\end{bmatrix} + \begin{bmatrix} 1/L_{12} & 0 \\ 0 & 1/L_{23}\end{bmatrix} N \begin{bmatrix} v_1 \\ v_2 \\ v_3\end{bmatrix}.$$
#
# **On paper.** Let $1/L_{12} = 1000$ and $1/L_{23} = 500$. Multiply their diagonal matrix by $N$. If the
# voltages are those of the drawing and no current flows yet, what are the two slopes?
#
# <details><summary>Answer</summary>
#
# The product has the rows $(1000, -1000, 0)$ and $(0, 500, -500)$. With no current the poles play no part,
# and the slopes are 20 and 5 pu a second.
#
# </details>

# %% [markdown]
# ## Any number of cables
#
# For $n$ lines and $m$ buses the pattern is the same. The incidence matrix has $n$ rows and $m$ columns,
# filled in by one rule:
#
# $$N_{\text{line},\,\text{bus}} = \begin{cases} +1 & \text{if the line leaves that bus,}\\ -1 & \text{if it enters that bus,}\\ 0 & \text{otherwise.}\end{cases} \tag{4, 5}$$
#
# The paper writes it $B_{ind}^T$. We write $N$, because we shall need $B$ for something else.
#
# **Your turn.** Build $N$ from that rule. The list `ends` has a pair for each line: the positions of the
# bus that it leaves and of the bus that it enters. Our two cables would be `[(0, 1), (1, 2)]`. Start from
# `np.zeros`.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `incidence`, and the check of yours.
def incidence(ends, m):
    """The incidence matrix of equations (4) and (5)."""
    N = np.zeros((len(ends), m))
    for row, (leaves, enters) in enumerate(ends):
        N[row, leaves] = +1
        N[row, enters] = -1
    return N


@answer_key(incidence)
def incidence_key(rng):
    return [tuple(rng.permutation(4)[:2].tolist()) for _ in range(3)], 4


@incidence_key.mistake("The +1 belongs to the bus that the line leaves.")
def _(ends, m):
    return -incidence(ends, m)


# %% tags=["your-turn"]
def my_incidence(ends, m):
    """Return N, with a row for each pair in `ends` and m columns."""
    raise NotImplementedError  # your lines go here


your_turn(my_incidence, incidence_key)

# %% [markdown]
# Here is the Potsdam microgrid with its matrix. A *scenario* holds all that the simulator needs: the
# network, its loads and generators, and the events that happen to them.

# %%
scenario = dt.potsdam.scenario()
network = scenario.network
n, m = len(network.lines), len(network.buses)

N = incidence(network.ends, m)

with show.claim("Our N agrees with the package's."):
    assert np.array_equal(N, network.incidence())

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-grid"]
# Draws the grid and its matrix.
show.one_line(network, scenario=scenario)
show.done()
ax = show.axes("bus", "line", height=3.6)
show.matrix(ax, N, network.line_names, network.buses, label="entry of N")
ax.images[0].set_clim(-1.5, 1.5)  # lighter colours, which are easier to tell apart
ax.images[0].colorbar.set_ticks([-1, 0, 1])
show.done()

with show.claim("the slopes are 20 and 5 pu a second"):
    assert np.allclose(np.diag([1000, 500]) @ small @ voltages, [20, 5])
with show.claim("line 1-2 enters it, and the lines 2-3 and 2-13 leave it"):
    column = zip(network.line_names, N[:, network.bus_index("2")], strict=True)
    assert {name: sign for name, sign in column if sign} == {
        "1-2": -1,
        "2-3": 1,
        "2-13": 1,
    }

# %% [markdown]
# Most of the lines form a ring, and two are dead ends, called *spurs*.
#
# Every row of $N$ has one +1, in red, and one −1, in blue. A column has a square for each line that touches
# its bus. Find bus 2 in both pictures: line 1-2 enters it, and the lines 2-3 and 2-13 leave it.
#
# Now collect the $n$ currents in a vector $x$ and the $m$ voltages in a vector $u$. **The drops are $Nu$, and
# the injections are $N^Tx$.** As for two lines, all $n$ copies of equation (2) become one:
#
# $$\frac{dx}{dt} = \underbrace{\operatorname{diag}(\lambda)}_{A_c}\,x + \underbrace{\operatorname{diag}(1/L)\,N}_{B_c}\,u. \tag{3}$$
#
# Here $\operatorname{diag}(\lambda)$ is the diagonal matrix of the lines' poles, and the subscript $c$ stands
# for continuous time. This is a **state-space model**. A *state* is something that has memory: you need its
# present value to work out its future. The currents are the states, because they cannot jump. An *input* acts
# on the states from outside the model, as the voltages do here.
#
# **Your turn.** Write the two matrices of (3). `R` and `L` are arrays with an entry for each line, and
# `np.diag` makes a diagonal matrix from an array.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `model_matrices`, and the check of yours.
def model_matrices(R, L, N, omega):
    """A_c and B_c of equation (3)."""
    A_c = np.diag(-(R / L + 1j * omega))
    B_c = np.diag(1 / L) @ N
    return A_c, B_c


@answer_key(model_matrices)
def model_matrices_key(rng):
    R, L = rng.uniform(1, 4, (2, 2)).round(1)
    return R, L, np.array([[1, -1, 0], [0, 1, -1]]), 3.0


@model_matrices_key.mistake("Each pole needs its j omega, as in equation (2).")
def _(R, L, N, omega):
    return model_matrices(R, L, N, 0)


# %% tags=["your-turn"]
def my_model_matrices(R, L, N, omega):
    """Return A_c and B_c of equation (3)."""
    raise NotImplementedError  # your lines go here


your_turn(my_model_matrices, model_matrices_key)

# %%
omega, Z = network.omega, network.impedance  # Z holds each line's R + jX, per unit
A_c, B_c = model_matrices(Z.real, Z.imag / omega, N, omega)

their_A, their_B = dt.continuous_model(network)
with show.claim("Our equation (3) agrees with the package's."):
    assert np.allclose(A_c, their_A) and np.allclose(B_c, their_B)

# %% [markdown]
# $A_c$ is diagonal, so once the voltages are given, no current depends on any other. That will make the
# grid easy to cut into areas in lesson 07. But it also means that a current with no sensor leaves no trace
# in the other currents, so the paper's estimator will need a sensor on every line (lesson 06).
#
# **Predict.** $N$ is 13 by 13. Can it be inverted, to give the voltages from the drops?
#
# <details><summary>Answer</summary>
#
# No. Adding the same amount to every voltage leaves the drops unchanged, so the drops cannot say what that
# amount is. They fix only the twelve differences between one bus and the others: the *rank* of $N$ is 12.
#
# </details>

# %% [markdown]
# The drops are not all independent either. Walk once round the ring and add up the drops that you pass. You
# are back at the voltage where you began, so the sum is zero, which is Kirchhoff's voltage law. It holds
# for any voltages, so the rows of the ring's eleven lines must themselves add up to zero. We pass line 1-12
# against its direction, which gives that row a minus sign.

# %%
ring = ["1-2", "2-3", "3-4", "4-5", "5-6", "6-7", "7-9", "9-10", "10-11", "11-12"]
forward = sum(N[network.line_index(name)] for name in ring)
round_trip = forward - N[network.line_index("1-12")]

print("rank:", np.linalg.matrix_rank(N))
print("the ring's rows, added up:", round_trip)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the need for sensors, the rank and the ring.
with show.claim("the paper's estimator will need a sensor on every line"):
    all_but_one = dt.Sensors(network.line_names[1:], network.buses, 5e-4, 5e-4)
    assert dt.observability(network, all_but_one).unobservable_lines == ("1-2",)
with show.claim(
    "Adding the same amount to every voltage leaves the drops unchanged … the rank of $N$ is 12."
):
    assert np.allclose(N @ np.ones(m), 0) and np.linalg.matrix_rank(N) == 12
with show.claim("the rows of the ring's eleven lines must themselves add up to zero"):
    assert len(ring) + 1 == 11
    assert np.allclose(round_trip, 0)

# %% [markdown]
# ## What sets the voltages
#
# Equation (3) does not say where $u$ comes from. To make realistic data, the simulator has to model eleven
# loads, the cables' capacitance, and five generators. Each generator is an *inverter*, a power electronic
# converter that makes alternating voltage from a source such as a battery. The estimators will know none of
# this.
#
# ![An inverter drawn as a voltage source behind a resistance and a reactance, feeding a bus. Its powers P and Q are measured and smoothed, and go to a droop block, which sets the source's frequency and size. One secondary controller reads the grid's frequency and mean voltage, and sends corrections to the droop blocks of all five inverters.](drawings/02_inverter.png)
#
# Along the top is one inverter's circuit, a voltage source behind a resistance $R_t$ and a reactance $X_t$.
# Its electronics can choose the source's size $E$ and its frequency $f$. It delivers the complex power
# $P + jQ = v\,i^*$, where the star is the conjugate. The *active* power $P$ does work, and the *reactive*
# power $Q$ only goes back and forth.
#
# A source sends more active power when its angle moves ahead of the bus's, and more reactive power when its
# size grows (see *Going further*). To move its angle ahead, an inverter runs at a higher frequency for a
# while. Both control loops rely on this.

# %% [markdown]
# ### Droop shares the load
#
# No inverter is in charge of the others, and yet they must share the load. Each follows a rule called
# **droop** (not a line's *drop*): the more $P$ it delivers, the lower it sets its frequency, and the more
# $Q$, the lower its voltage. An inverter's *rating* $S$ is the power that it is built for. In per unit,
# where $f = 1$ is 60 Hz,
#
# $$f = 1 - k_f\,\frac{P}{S} + \Delta f,\qquad E = 1 - k_v\,\frac{Q}{S} + \Delta V.$$
#
# Our droops are $k_f = 0.5\%$ and $k_v = 3\%$. Leave the corrections $\Delta f$ and $\Delta V$ at zero for
# now. The frequency then falls along a straight line, from 60 Hz with no load to 59.7 Hz at the full rating.
#
# Suppose one inverter delivers less than its share. By its rule it runs faster than the others, so its
# angle moves ahead. It then delivers more, and its frequency falls. This goes on until all the inverters
# have the same frequency.
#
# ![Two graphs of frequency against power for inverters of 2 and 4 MVA. On the left both lines fall from 60 to 59.7 hertz, and one frequency, 59.85 hertz, cuts them at 1 and 2 megawatts. On the right secondary control has lifted both lines, so that the same powers are delivered at 60 hertz.](drawings/02_droop.png)
#
# On the left, inverters of 2 and 4 MVA share a load of 3 MW. Slide the dotted line down until the two powers
# add up to the load. That happens at 59.85 Hz, with 1 MW and 2 MW: each runs at half of its rating. With
# equal $f$ and equal $k_f$, all inverters have the same $P/S$. **Load is shared in proportion to rating, with
# no communication.**
#
# **Predict.** Potsdam's five ratings add up to 15 MVA. A load of 1 MW is switched on. How far does the
# frequency fall?
#
# <details><summary>Answer</summary>
#
# Each inverter's $P/S$ rises by $1/15$, so the frequency falls by $60 \times 0.005 / 15 = 0.02$ Hz.
#
# </details>

# %% [markdown]
# Let us try it, in a scenario with Potsdam's loads and generators and just that one event. `replace` makes an
# edited copy of a scenario, and `dt.simulate` returns the true values, with a row for each instant.

# %%
new_load = dt.LoadStep(time_s=0.1, bus="5", p_kw=1000, q_kvar=600)
begin_s, length_s = 0, 1  # the stretch of time to look at
step = replace(scenario, events=[new_load], start_s=begin_s, end_s=begin_s + length_s)

no_secondary = replace(step, controls=dt.Controls(secondary=False))
droop_only = dt.simulate(no_secondary, rate_hz=500)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-droop"]
# Draws the frequency and the shares, and checks the sums.
ratings = np.array([generator.rating_mva for generator in scenario.generators])
loading = 100 * droop_only.generator_power.real * network.base_mva / ratings
fall = droop_only.frequency_hz[0] - droop_only.frequency_hz[-1]

top, bottom = show.stacked("time (s)", "frequency (Hz)", "inverter's P / rating (%)")
top.plot(droop_only.t, droop_only.frequency_hz, color="black")
for bus, share in zip(droop_only.generator_buses, loading.T, strict=True):
    bottom.plot(droop_only.t, share, label=f"bus {bus}")
bottom.set_xlim(new_load.time_s - 0.05, new_load.time_s + 0.25)
show.done()

with show.claim(
    "to 59.7 Hz at the full rating. … That happens at 59.85 Hz, with 1 MW and 2 MW"
):
    shares = np.array([1, 1 / 2, 2 / 4])
    assert np.allclose(
        60 * (1 - scenario.controls.frequency_droop * shares), [59.7, 59.85, 59.85]
    )
with show.claim(
    r"ratings add up to 15 MVA. … falls by $60 \times 0.005 / 15 = 0.02$ Hz."
):
    assert np.isclose(ratings.sum(), 15) and round(fall, 3) == 0.02


def spread(**changes):
    """How far the inverters' P/S are apart 10 ms and 200 ms after the step, in a changed scenario."""
    times = {"start_s": new_load.time_s, "end_s": new_load.time_s + 0.2}
    power = dt.simulate(replace(no_secondary, **times, **changes), 100).generator_power
    return np.ptp((power - power[0]).real / ratings, axis=1)[[1, -1]]


def scaled_cables(**factors):
    """The network with some of each cable's data multiplied by a factor."""
    lines = [
        replace(line, **{name: k * getattr(line, name) for name, k in factors.items()})
        for line in network.lines
    ]
    return replace(network, lines=lines)


with show.claim("because the cables between them and the new load differ"):
    early = spread()[0]
    assert spread(network=scaled_cables(r_ohm=0.1, x_ohm=0.1))[0] < 0.25 * early
with show.claim("Then droop brings them together."):
    early, late = spread()
    assert np.ptp(loading[-1]) < 0.1 and late < 0.1 * early
    assert spread(controls=dt.Controls(1e-5, secondary=False))[1] > 0.8 * early
with show.claim("the grid was running at 59.8 Hz"):
    assert round(droop_only.frequency_hz[0], 1) == 59.8

# %% [markdown]
# At first the inverters' $P/S$ rise by slightly different amounts, because the cables between them and the
# new load differ. Then droop brings them together. But droop needs a frequency error in order to work: even
# before the step, the grid was running at 59.8 Hz.
#
# ### Secondary control restores the frequency
#
# The remedy is on the right of the droop drawing. If we lift every inverter's line by the same $\Delta f$,
# the powers stay as they were, and the frequency is back at 60 Hz.
#
# **Secondary control** finds that $\Delta f$. One slow controller keeps raising it for as long as the
# frequency is too low, and raises $\Delta V$ for as long as the mean voltage is too low. Its *gain* $g$
# sets the speed. Ours is 5 per second, so the errors fade in a few times $1/g = 0.2$ s.

# %%
restored = dt.simulate(step, rate_hz=500)  # secondary control is on by default

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-secondary"]
# Draws the frequency and the voltage, with and without secondary control.
at_inverters = [network.bus_index(bus) for bus in restored.generator_buses]
top, bottom = show.stacked("time (s)", "frequency (Hz)", "mean voltage (pu)")
for run, label, dashes in (
    (restored, "with secondary control", "-"),
    (droop_only, "droop only", "--"),
):
    top.plot(run.t, run.frequency_hz, dashes, label=label)
    bottom.plot(run.t, abs(run.voltages[:, at_inverters]).mean(axis=1), dashes)
show.done()

with show.claim("the errors fade in a few times $1/g = 0.2$ s"):
    assert abs(restored.frequency_hz[-1] - 60) < 1e-3
    assert abs(abs(restored.voltages[-1, at_inverters]).mean() - 1) < 1e-3

# %% [markdown]
# ## Why not model the voltages too?
#
# If we had a model of what is connected to a bus, we could predict its next voltage from its present voltage
# and its injection $i$. Let $k$ count the frames of readings. The paper's equation for such a model is
#
# $$v_{k+1} = F(v_k, i_k) + w_k, \tag{6}$$
#
# where $F$ is some function (the paper's $f$) and $w$ is the model's error. To write $F$ down we would need
# each inverter's control law, which its maker may not disclose, and the moment at which each load will
# switch, which nobody knows.
#
# The simplest guess is that the voltage stays where it is: $F(v_k, i_k) = v_k$. Let us see how that does in
# the course's standard scenario, where a load changes about every 0.1 s and the PMUs report every 10 ms.

# %%
truth = dt.simulate(scenario, rate_hz=100)
v = truth.voltage("3")
surprise = abs(v[1:] - v[:-1])  # the size of w in (6), if the guess is "no change"

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-guess"]
# Draws the voltage, and the error of that guess.
top, bottom = show.stacked("time (s)", "size of $v_3$ (pu)", "error of the guess (pu)")
top.plot(truth.t, abs(v), ".-", color="black")
bottom.semilogy(truth.t[1:], surprise, ".-", color="black")
for number, event in enumerate(scenario.events):
    top.axvline(
        event.time_s,
        color="grey",
        linestyle=":",
        label=None if number else "load changes",
    )
show.done()

with show.claim("is mostly a drift of its angle"):
    assert np.median(abs(np.diff(np.angle(v)))) > 3 * np.median(abs(np.diff(abs(v))))
with show.claim("more than ten times as large as usual"):
    assert surprise.max() > 10 * np.median(surprise)
with show.claim("Until the first change the grid is at rest"):
    no_changes = dt.simulate(replace(scenario, events=[]), rate_hz=100)
    assert abs(np.diff(no_changes.voltage("3"))).max() < 1e-6 * surprise.max()

# %% [markdown]
# The upper panel shows only the voltage's size. The error below is that of the whole phasor. Between load
# changes it is mostly a drift of its angle.
#
# The guess is good most of the time. But at a load change its error can be more than ten times as large as
# usual, and that is just when we most need a good estimate. (Until the first change the grid is at rest,
# and the error is too small to show.)
#
# So the paper makes no guess. It treats the voltages as **unknown inputs**: at each instant they may be
# anything, and we estimate them along with the states. It models only the cables. We shall take their $R$
# and $L$ to be exact, although a real data sheet can be wrong by several per cent. Lesson 12 shows what that
# does.

# %% [markdown]
# ## Is the cable model enough?
#
# To find out, take only the voltages from the simulator, sampled very finely around the load step, and feed
# them to our equation (3). If it is right, it must give back the simulator's currents, knowing nothing of
# loads or inverters. For comparison we also use Ohm's law, which divides each drop by its line's impedance.
#
# In the mathematics $u$ is a column, but our arrays have a *row* for each instant, so $Nu$ for all instants
# at once is written `voltages @ N.T`.

# %%
start_s = new_load.time_s - 0.002
close_up = replace(step, start_s=start_s, end_s=start_s + 0.022)
fine = dt.simulate(close_up, rate_hz=200_000)
u = CubicSpline(fine.t, fine.voltages)  # a smooth curve u(t) through the samples


def slope(t, x):
    return A_c @ x + B_c @ u(t)  # equation (3)


span, first = (fine.t[0], fine.t[-1]), fine.currents[0]
from_model = solve_ivp(slope, span, first, t_eval=fine.t, max_step=2e-5).y.T
from_ohm = fine.voltages @ N.T / Z

model_error = abs(from_model - fine.currents).max()
ohm_error = abs(from_ohm - fine.currents).max()
print(f"worst line's error: (3) {model_error:.1e} pu, Ohm's law {ohm_error:.1e} pu")

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-cable-model"]
# Draws the three versions of one current.
line = network.line_index("4-5")
ax = show.axes("time (ms)", "line 4-5 current, d part (pu)")
ax.plot(
    1e3 * fine.t,
    from_ohm[:, line].real,
    **show.style("ohm", linestyle="-", linewidth=0.7, alpha=0.8),
)
ax.plot(
    1e3 * fine.t, fine.currents[:, line].real, **show.style("truth", label="simulator")
)
ax.plot(1e3 * fine.t[::100], from_model[::100, line].real, "o", label="equation (3)")
show.done()

with show.claim("with less than a thousandth of the error of Ohm's law"):
    assert model_error < 1e-3 * ohm_error
with show.claim("as energy swings between the cables' inductance and capacitance"):
    ripple = []  # four times the capacitance must halve its frequency
    for factor in (1, 4):
        times = {"start_s": new_load.time_s, "end_s": new_load.time_s + 0.004}
        changed = replace(step, network=scaled_cables(b_us=factor), **times)
        drop = dt.simulate(changed, 200_000).voltages @ N[line]
        spectrum = abs(np.fft.fft(np.diff(drop, 2)))
        ripple.append(abs(np.fft.fftfreq(len(spectrum))[spectrum.argmax()]))
    assert np.isclose(ripple[1], ripple[0] / 2, rtol=0.05)
with show.claim("would also see the current that charges its capacitance"):
    charging = 0.5e-6 * network.lines[line].b_us * network.base_ohm  # at 1 pu
    assert charging > 100 * model_error
with show.claim("And we knew the voltages at every instant."):
    sparse = CubicSpline(fine.t[::2000], fine.voltages[::2000])  # one in 10 ms
    guess = solve_ivp(
        lambda t, x: A_c @ x + B_c @ sparse(t), span, first, t_eval=fine.t
    )
    assert abs(guess.y.T - fine.currents).max() > 1000 * model_error

# %% [markdown]
# Equation (3) follows the simulator through the whole transient, with less than a thousandth of the error
# of Ohm's law on the same voltages. The thin blue curve is Ohm's law. Its ripple is a fast oscillation of the
# voltages, as energy swings between the cables' inductance and capacitance. The true current cannot
# change so fast, and has almost none of that ripple.
#
# Two things made this work. We compared a cable's *series* current, the one in $R$ and $L$; a real sensor at
# the cable's end would also see the current that charges its capacitance (lesson 12). And we knew the
# voltages at every instant. A PMU will give them to us only once in 10 ms.

# %% [markdown]
# ## Lab: tune the microgrid
#
# The same 1 MW load is switched on. The grey curve stays at the starting setting, for comparison. Press
# *Reset* between questions.
#
# 1. Turn secondary control off, and then double the frequency droop. What does the doubling do to the fall in
#    frequency? To the final shares?
# 2. With secondary control on, raise its gain. Which gets smaller, the depth of the dip or its length?
# 3. Keep raising the droop. What goes wrong?


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
def run_with(droop_percent, gain, secondary, **others):
    controls = dt.Controls(
        droop_percent / 100,
        frequency_gain=gain,
        voltage_gain=gain,
        secondary=secondary,
        **others,
    )
    return dt.simulate(
        replace(step, controls=controls, start_s=0, end_s=0.7), rate_hz=400
    )


def draw(frequency, sharing, **setting):
    run, wide = run_with(**setting), setting["droop_percent"] > 1
    frequency.plot(
        restored.t,
        restored.frequency_hz - 60,
        color="silver",
        linewidth=4,
        label="starting setting",
    )
    frequency.plot(
        run.t,
        run.frequency_hz - run.frequency_hz[0],
        color="black",
        label="your setting",
    )
    frequency.set(xlabel="time (s)", ylabel="change in frequency (Hz)", xlim=(0, 0.7))
    frequency.set_ylim((-0.6, 0.12) if wide else (-0.05, 0.01))
    for bus, power, rating in zip(
        run.generator_buses, run.generator_power.T, ratings, strict=True
    ):
        sharing.plot(
            run.t, 100 * power.real * network.base_mva / rating, label=f"bus {bus}"
        )
    sharing.set(
        xlabel="time (s)", ylabel="P / rating (%)", xlim=(0, 0.7), ylim=(66, 82)
    )
    start, lowest, last = (
        run.frequency_hz[0],
        run.frequency_hz.min(),
        run.frequency_hz[-1],
    )
    return (
        f"The frequency starts at {start:.3f} Hz, dips by {start - lowest:.3f} Hz, and ends at {last:.3f} Hz."
        + ("\nAbove a droop of 1%, the left panel has a wider scale." if wide else "")
    )


show.lab(
    draw,
    droop_percent=show.slider(
        "frequency droop (%)", [0.1, 0.25, 0.5, 1, 2, 4, 8, 12, 15, 20], 0.5
    ),
    gain=show.slider("secondary gain (1/s)", show.decades(1, 50), 5),
    secondary=show.switch("secondary control", on=True),
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. The fall doubles, and the shares stay equal.
# 2. Mostly its length, until the gain is fast enough to act during the dip itself.
# 3. The inverters swing against one another, and at 15% the swings grow. Droop is a feedback loop, and with
#    too high a gain it overcorrects. The swings die away again if we smooth the measured power more
#    heavily.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab's answers, checked.
with show.claim("The fall doubles, and the shares stay equal."):
    doubled = run_with(1, 5, False)
    assert np.isclose(np.ptp(doubled.frequency_hz), 2 * fall, rtol=0.05)
    assert (
        np.ptp(100 * doubled.generator_power[-1].real * network.base_mva / ratings)
        < 0.1
    )
with show.claim("Mostly its length"):
    slow, quick = (60 - run_with(0.5, gain, True).frequency_hz for gain in (2, 10))
    assert quick.max() > 0.6 * slow.max() and quick.sum() < 0.35 * slow.sum()
with show.claim("at 15% the swings grow"):
    power = run_with(15, 5, True).generator_power.real
    assert np.ptp(power[-60:], axis=0).max() > 2 * np.ptp(power[70:130], axis=0).max()
with show.claim("die away again if we smooth the measured power more heavily"):
    power = run_with(15, 5, True, power_filter_hz=2).generator_power.real
    assert np.ptp(power[-60:], axis=0).max() < np.ptp(power[70:130], axis=0).max()

# %% [markdown]
# ## Recap
#
# - The incidence matrix turns voltages into drops, $Nu$. The drops do not depend on the common level.
# - Its transpose turns line currents into the buses' injections, $N^Tx$. That is Kirchhoff's current law.
# - Line currents are the states $x$ and bus voltages the inputs $u$ of $dx/dt = A_c x + B_c u$, equation (3).
#   $A_c$ is diagonal.
# - Angle drives power. Droop uses that to share the load, and secondary control restores frequency and
#   voltage. Both exist in the [simulator](../docs/simulator.md) only.
# - The voltages are hard to forecast, so we treat them as unknown.
#
# Do the [exercises](../exercises/02_microgrid.py), then go on to [lesson 03](03_discretization.py), which
# makes (3) step from one PMU frame to the next.
#
# ## Going further
#
# ### Angle drives power
#
# Let the bus voltage have the size $V$, and let the source be ahead of it by the angle $\delta$. We neglect
# $R_t$, since $X_t$ is at least eight times as large.
#
# ![A triangle of phasors. The bus voltage V lies level, and the source voltage is ahead of it by the angle delta. Their difference, the voltage across the reactance, points straight up. The current is a quarter turn behind that, and so lies along the bus voltage.](drawings/02_angle.png)
#
# The small difference between the two voltages lies across the reactance, and points nearly straight up. A
# reactance's current is a quarter turn behind its voltage. So the current lies along $V$, and a current in
# step with the voltage carries active power. In symbols, $i = (Ee^{j\delta} - V)/(jX_t)$. The power is
# $P + jQ = V i^*$, where the star is the conjugate, and its two parts are
#
# $$P = \frac{EV\sin\delta}{X_t} \approx \frac{\delta}{X_t},\qquad Q = \frac{V\,(E\cos\delta - V)}{X_t} \approx \frac{E - V}{X_t}.$$
#
# The short forms hold for a small $\delta$, in radians, and voltages near 1 pu. **A lead in angle sends
# active power, and a lead in size sends reactive power.** An inverter gains angle by running at a higher
# frequency than its bus for a while.
#
# **On paper.** Take $X_t = 0.2$ pu. What lead in angle sends 0.1 pu, which is 1 MW? How long must the source
# run 0.01 Hz faster than its bus to gain that lead?
#
# <details><summary>Answer</summary>
#
# $\delta = 0.1 \times 0.2 = 0.02$ rad, about one degree. It gains $2\pi \times 0.01 = 0.063$ rad a second, so
# it needs about 0.3 s.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks those sums.
with show.claim("$X_t$ is at least eight times as large"):
    assert all(omega * unit.l_mh / 1e3 > 8 * unit.r_ohm for unit in scenario.generators)
with show.claim(
    "A lead in angle sends active power, and a lead in size sends reactive power."
):
    assert np.isclose(np.conj((np.exp(0.02j) - 1) / 0.2j), 0.1, atol=0.002)
    assert np.isclose(np.conj((1.02 - 1) / 0.2j), 0.1j)
with show.claim("about one degree. … so it needs about 0.3 s."):
    assert round(np.degrees(0.02)) == 1 and round(0.02 / (2 * np.pi * 0.01), 1) == 0.3

# %% [markdown]
# ### The equations of secondary control
#
# The controller reads $f_1$, the frequency of the inverter at bus 1, and $\bar V$, the mean voltage of the
# five inverters' buses (the paper's Fig. 6). It integrates their errors:
#
# $$\frac{d\,\Delta f}{dt} = g\,(1 - f_1),\qquad \frac{d\,\Delta V}{dt} = g\,(1 - \bar V).$$
#
# The two corrections stop moving only when both errors are zero.
#
# ## Further reading
#
# - F. Dörfler, J. W. Simpson-Porco and F. Bullo, *Electrical Networks and Algebraic Graph Theory: Models,
#   Properties, and Applications*, Proceedings of the IEEE, 2018. Circuits written with the incidence matrix.
# - J. M. Guerrero, J. C. Vasquez, J. Matas, L. G. de Vicuña and M. Castilla, *Hierarchical Control of
#   Droop-Controlled AC and DC Microgrids: A General Approach Toward Standardization*, IEEE Transactions on
#   Industrial Electronics, 2011. Droop, secondary control, and the level above them.
# - N. Pogaku, M. Prodanović and T. C. Green, *Modeling, Analysis and Testing of Autonomous Operation of an
#   Inverter-Based Microgrid*, IEEE Transactions on Power Electronics, 2007. What it takes to model the
#   inverters and loads too.
