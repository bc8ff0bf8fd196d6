# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Exercises 02: The microgrid
#
# These questions build on [lesson 02](../notebooks/02_microgrid.py). They are worth 20 points and take about
# 90 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("bus_power")` shows that question's worked answer, unless your instructor has withheld them.
#
# As in the lesson, $x$ holds the line currents in the order of `network.lines`, and $u$ the bus voltages in the
# order of `network.buses`. They are complex, in per unit, and obey
#
# $$\frac{dx}{dt} = A_c\,x + B_c\,u. \tag{3}$$
#
# A line's current is positive from its first bus to its second, and the lines here may point in either
# direction. We neglect their capacitance. You may use `network.incidence()` for $N$, `network.impedance` for
# each line's $Z$, `network.bus_index(name)` and `dt.continuous_model(network)`.

# %% given="1/7 8459f5"
import numpy as np
from scipy.linalg import null_space

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("02_microgrid")


# %% [markdown]
# **On paper.** Two minutes, no points. The lines 1-2 and 2-3 carry the currents 0.5 and 0.2. Write out $N$.
# What current does each of the three buses send into its lines?
#
# <details><summary>Answer</summary>
#
# The rows of $N$ are $[1, -1, 0]$ and $[0, 1, -1]$. Bus 1 sends 0.5. Bus 2 sends $0.2 - 0.5 = -0.3$, and bus
# 3 sends $-0.2$: both are loads. The three add up to zero.
#
# </details>

# %% [markdown]
# ## Question 1: What does each bus feed in? (2 points, warm-up)
#
# Builds on [Two cables](../notebooks/02_microgrid.py#Two-cables), especially its part on Kirchhoff's current
# law.
#
# The model contains no loads or inverters, but $x$ and $u$ still tell us what they are doing. Find the *power
# injection* of each bus: the complex power $P + jQ$ that the bus sends into all its lines together. A bus
# with only a load has a negative $P$.
#
# In per unit, a current $i$ at the voltage $v$ carries the three-phase power $v\,i^*$, where the star is the
# complex conjugate.
#
# <details><summary>A first step</summary>
#
# Write out $N$ for two lines in a row, and read the *column* of the middle bus. What do you get if you
# multiply it by the currents?
#
# </details>

# %% tags=["answer"]
def bus_power(network, x, u):
    """Return a complex array with one power for each bus, in per unit."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="2/7 f1b0fa"
check("bus_power")


# %% [markdown]
# ## Question 2: Unequal droops (3 points, warm-up)
#
# Builds on [What sets the voltages](../notebooks/02_microgrid.py#What-sets-the-voltages), especially
# [Droop shares the load](../notebooks/02_microgrid.py#Droop-shares-the-load).
#
# The lesson's inverters all had the same droop. Now each has its own $k_f$, and its own rating $S$. Secondary
# control is off, so each follows $f = 1 - k_f\,P/S$, with $f$ in per unit of `nominal_hz`. Together they deliver
# `total_mw`, losses included. No inverter reaches a limit.
#
# At what frequency does the grid settle, and what does each inverter deliver? The arguments `ratings_mva` and
# `droops` are arrays, and a droop of 0.5% is given as 0.005.

# %% tags=["answer"]
def share_load(ratings_mva, droops, total_mw, nominal_hz):
    """Return (frequency, powers): one number in hertz, and an array in MW."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="3/7 a8ed81"
check("share_load")


# %% [markdown]
# ## Question 3: Find the ring (3 points, core)
#
# Builds on [Any number of cables](../notebooks/02_microgrid.py#Any-number-of-cables).
#
# The lesson listed the lines of Potsdam's ring by name, and showed that their voltage drops add up to zero.
# Now let the computer find those lines. You get a connected network with exactly one ring, and some spurs,
# which are radial branches off the ring.
#
# Give each line a weight of $-1$, $0$ or $1$, not all zero, so that the weighted sum of the drops is zero
# *whatever the bus voltages are*. The check accepts any such weights. You can search along the lines, but
# linear algebra is shorter: SciPy's `null_space(M)`, imported above, returns columns $c$ with $Mc = 0$.
#
# <details><summary>A first step</summary>
#
# A sum of the rows of $N$ with the weights $c$ is $N^Tc$. `null_space` scales its answer to length 1, so rescale
# it and round.
#
# </details>

# %% tags=["answer"]
def ring_weights(network):
    """Return a real array with one weight for each line."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="4/7 3bfeca"
check("ring_weights")


# %% [markdown]
# ## Question 4: Feed it from one end (4 points, core)
#
# Builds on [Any number of cables](../notebooks/02_microgrid.py#Any-number-of-cables).
#
# The network model (3) cannot give the voltages until we say what is connected to the buses. Here is the
# simplest case. A utility holds the bus named `source` at exactly $1 + 0j$ pu, which makes it the *slack
# bus*. Every bus has a load of constant admittance: bus $k$ draws the current `y[k]` times its own voltage.
# Some of the `y[k]` are zero.
#
# Find all the bus voltages in steady state. The network may have rings.
#
# <details><summary>A first step</summary>
#
# Ohm's law gives the lines' currents from $u$, and a column of $N$ says which of them leave a bus. Write
# Kirchhoff's current law at each bus as a linear equation in $u$. At the source you do not know the current
# that comes in, so that bus needs a different equation.
#
# </details>

# %% tags=["answer"]
def steady_voltages(network, source, y):
    """Return a complex array with one voltage for each bus, the source included, in per unit."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="5/7 ea9ca1"
check("steady_voltages")

# %% [markdown]
# Once your answer passes, the next cell feeds Potsdam's loads from bus 1 alone, with the ring closed and with
# its line 1-2 out of service.

# %% given="6/7 081517"
if check.passed("steady_voltages"):
    potsdam = dt.potsdam.scenario()
    closed = potsdam.network
    opened = closed.subnetwork(name for name in closed.line_names if name != "1-2")
    loads = np.zeros(13, dtype=complex)
    for load in potsdam.loads:
        loads[closed.bus_index(load.bus)] += (load.p_kw - 1j * load.q_kvar) / (1e3 * closed.base_mva)
    ax = show.axes("bus", "voltage (pu)")
    for grid, marker, label in ((closed, "o", "ring closed"), (opened, "s", "line 1-2 open")):
        ax.plot(grid.buses, np.abs(steady_voltages(grid, "1", loads)), marker, markersize=7, label=label)
    show.done()


# %% [markdown]
# ## Question 5: A voltage that is not free (5 points, challenge)
#
# Builds on [Any number of cables](../notebooks/02_microgrid.py#Any-number-of-cables).
#
# The lesson treated every voltage as a free input. But at a *junction*, or *zero-injection bus*, lines meet
# and nothing else is connected. The currents there add up to zero at every instant, and this condition
# determines the voltage.
#
# You get the currents `x` and the voltages `u` at one instant in the middle of a transient, and the names of the
# `junctions`. Their entries of `u` are NaN. Fill them in. Two junctions may be neighbours, and the lines differ
# in $X/R$.
#
# <details><summary>A first step</summary>
#
# Start with two lines in a row. If their currents are equal at every instant, what must be true of their time
# derivatives? The model (3) gives those derivatives.
#
# </details>

# %% tags=["answer"]
def fill_junctions(network, x, u, junctions):
    """Return a complex array with the voltages of all the buses, in per unit."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="7/7 b0a06f"
check("fill_junctions")

# %% [markdown]
# ## Question 6: What must the estimator be told? (3 points, written)
#
# Three things happen in Potsdam in one week.
#
# 1. An inverter gets new firmware, with a control law that its maker keeps secret.
# 2. A large load is connected to bus 9.
# 3. The breakers at both ends of line 5-6 open, and stay open.
#
# Which of them make the model (3) wrong, so that it must be edited? Give your reasons in four to six sentences.
# For any that does, say what the edit is, and what the unedited model would predict.

# %% [markdown] tags=["written"]
# **Your answer.** *Double-click this cell, and write in place of this sentence.*
