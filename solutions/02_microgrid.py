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

# %%
import numpy as np
from scipy.linalg import null_space

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("02_microgrid")

# %% tags=["hidden"]
from dataclasses import replace

from dsie_teach.course import answer_key


def draw_network(rng):
    """One ring and at least one spur, of mixed cables that point any way."""
    ring, spurs = int(rng.integers(3, 6)), int(rng.integers(1, 4))
    pairs = [(k, (k + 1) % ring) for k in range(ring)]
    pairs += [(rng.integers(k), k) for k in range(ring, ring + spurs)]
    names = rng.permutation(ring + spurs) + 1
    lines = [dt.Line(*rng.permutation(names[p]), *rng.uniform(0.1, 0.9, 2)) for p in rng.permutation(pairs)]
    return dt.Network(lines, base_kv=13.2)


def draw_other_shape(rng, loops):
    """With no ring or with two, so that there are not as many lines as buses."""
    ends = dt.random_feeder(6, int(rng.integers(10**9)), loops=loops).ends + 1
    return dt.Network([dt.Line(*rng.permutation(pair), *rng.uniform(0.1, 0.9, 2)) for pair in ends], 13.2)


def renamed(network):
    """The same network with gaps between the names of its buses, so that a name does not tell a position."""
    lines = [
        dt.Line(f"{line.from_bus}0", f"{line.to_bus}0", line.r_ohm, line.x_ohm) for line in network.lines
    ]
    return dt.Network(lines, network.base_kv)


def draw_phasors(rng, count, size):
    return size * rng.normal(size=(count, 2)) @ [1, 1j]


# The simulated microgrid at rest, to check the worked answers against.
resting = replace(dt.potsdam.scenario(), events=[], start_s=0, end_s=0.01)
rest = dt.simulate(resting, rate_hz=100)
fed_in = -rest.load_power[0]
fed_in[[rest.network.bus_index(bus) for bus in rest.generator_buses]] += rest.generator_power[0]
charging = np.array([1e-6 * line.b_us * rest.network.base_ohm for line in rest.network.lines])
fed_in += 0.5j * (charging @ abs(rest.network.incidence())) * abs(rest.voltages[0]) ** 2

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

# %% tags=["hidden"]
two_lines = dt.Network([dt.Line(1, 2, 1, 1), dt.Line(2, 3, 1, 1)], base_kv=13.2).incidence()
assert two_lines.tolist() == [[1, -1, 0], [0, 1, -1]] and np.allclose(
    [0.5, 0.2] @ two_lines, [0.5, -0.3, -0.2]
)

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


# %%
def bus_power(network, x, u):
    """Return a complex array with one power for each bus, in per unit."""
    # BEGIN SOLUTION
    # The current that leaves each bus.
    leaving = network.incidence().T @ x
    # The power.
    return u * leaving.conj()
    # END SOLUTION


# %%
check("bus_power")

# %% [markdown] tags=["hidden"]
# **Why.** A bus's column of $N$ has $+1$ for each line that starts at the bus and $-1$ for each line that
# ends there. So $N^Tx$ is the current that leaves each bus. In other words, $N$ expresses Kirchhoff's voltage
# law, and its transpose expresses the current law. The sum of all the powers is $u^TN^Tx^* = (Nu)^Tx^*$,
# which is each line's voltage drop times its conjugate current. So the buses inject exactly the power that
# the lines absorb. An estimate of $x$ and $u$ therefore gives an estimate of every load too.


# %% tags=["hidden"]
@answer_key(bus_power)
def key(rng):
    network = draw_network(rng)
    count = len(network.buses)
    return network, draw_phasors(rng, count, 0.2), 1 + draw_phasors(rng, count, 0.02)


@key.mistake("Rotate every voltage and current by the same angle. Your powers change, but should they?")
def _(network, x, u):
    return bus_power(network, x.conj(), u)


@key.mistake("That is the power that each bus takes from the lines. Which way does a positive current flow?")
def _(network, x, u):
    return -bus_power(network, x, u)


@key.mistake(
    "You give a line the same sign at both ends. If its current leaves one bus, what does it do at the other?"
)
def _(network, x, u):
    return u * (abs(network.incidence()).T @ x).conj()


@key.mistake("You count a line only at its first bus. What does the bus at its other end send into it?")
def _(network, x, u):
    return u * ((network.incidence() > 0).T @ x).conj()


@key.edge
def _(rng, usual):
    return draw_other_shape(rng, 2), draw_phasors(rng, 7, 0.2), 1 + draw_phasors(rng, 6, 0.02)


@key.mistake(
    "Your powers are off by a factor of 3. The per-unit base of power already includes all three phases."
)
def _(network, x, u):
    return 3 * bus_power(network, x, u)


assert np.allclose(bus_power(rest.network, rest.currents[0], rest.voltages[0]), fed_in, rtol=0, atol=1e-7)


@key.mistake(
    "You use one power for both ends of a line, so it has no losses. Do both ends have the same voltage?"
)
def _(network, x, u):
    N = network.incidence()
    return N.T @ ((N > 0) @ u * x.conj())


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


# %%
def share_load(ratings_mva, droops, total_mw, nominal_hz):
    """Return (frequency, powers): one number in hertz, and an array in MW."""
    # BEGIN SOLUTION
    # The power that each inverter delivers per unit of fall in frequency.
    stiffness = ratings_mva / droops
    # The fall at which they deliver the total.
    fall = total_mw / stiffness.sum()
    frequency = nominal_hz * (1 - fall)  # The frequency
    powers = stiffness * fall  # The powers
    return frequency, powers
    # END SOLUTION


# %%
check("share_load")

# %% [markdown] tags=["hidden"]
# **Why.** In steady state all inverters have the same frequency, because otherwise their angles would drift
# apart. So each delivers $P = (S/k_f)(1 - f)$, and the total load determines $1 - f$. The inverters act like
# springs in parallel, each with the stiffness $S/k_f$. Halving an inverter's droop doubles its stiffness,
# whatever its rating, so a small inverter with a small droop is the first to be overloaded. The positions of
# the inverters in the network do not enter the result.


# %% tags=["hidden"]
@answer_key(share_load)
def key(rng):
    ratings = rng.uniform(1, 5, rng.integers(3, 6))
    droops = rng.uniform(0.004, 0.012, len(ratings))
    return ratings, droops, rng.uniform(0.1, 0.3) * ratings.sum(), float(rng.choice([50, 60]))


@key.mistake("Your frequency is right. Put your powers back into the droop laws: do all give that frequency?")
def _(ratings, droops, total, nominal):
    return share_load(ratings, droops, total, nominal)[0], total * ratings / ratings.sum()


@key.mistake("You gave every inverter the mean droop. What do they really have in common once they settle?")
def _(ratings, droops, total, nominal):
    return share_load(ratings, np.full(len(droops), droops.mean()), total, nominal)


@key.mistake("Your powers are right, but your frequency is in per unit.")
def _(ratings, droops, total, nominal):
    return share_load(ratings, droops, total, 1)


@key.mistake(
    "Your powers are right. Is the droop law's fall in frequency in hertz, or a fraction of the nominal "
    "value?"
)
def _(ratings, droops, total, nominal):
    per_unit, powers = share_load(ratings, droops, total, 1)
    return nominal - (1 - per_unit), powers


@key.mistake("Your frequency rises with the load. Which way does a droop law move it?")
def _(ratings_mva, droops, total_mw, nominal_hz):
    frequency, powers = share_load(ratings_mva, droops, total_mw, nominal_hz)
    return 2 * nominal_hz - frequency, powers


@key.mistake(
    "Your powers are right, but each is a fraction of its inverter's rating. The question asks for megawatts."
)
def _(ratings_mva, droops, total_mw, nominal_hz):
    frequency, powers = share_load(ratings_mva, droops, total_mw, nominal_hz)
    return frequency, powers / ratings_mva


@key.mistake(
    "You give more load to an inverter with a larger droop. For one fall in frequency, which delivers more?"
)
def _(ratings_mva, droops, total_mw, nominal_hz):
    return share_load(ratings_mva, 1 / droops, total_mw, nominal_hz)


@key.mistake(
    "Your powers are right, but your frequency comes from the mean droop. Put it into one inverter's "
    "droop law."
)
def _(ratings_mva, droops, total_mw, nominal_hz):
    fall = droops.mean() * total_mw / ratings_mva.sum()
    return nominal_hz * (1 - fall), share_load(ratings_mva, droops, total_mw, nominal_hz)[1]


@key.alternative
def _(ratings, droops, total, nominal):
    ones = np.ones((len(ratings), 1))
    laws = np.block([[np.diag(droops / ratings), ones], [ones.T, np.zeros((1, 1))]])
    *powers, f = np.linalg.solve(laws, np.append(ones, total))
    return nominal * f, powers


drooping = dt.simulate(replace(resting, controls=dt.Controls(secondary=False)), rate_hz=100)
delivered = drooping.generator_power[0].real * rest.network.base_mva
sizes = np.array([generator.rating_mva for generator in resting.generators])
settled = share_load(sizes, np.full(5, 0.005), delivered.sum(), 60)
assert np.allclose(np.hstack(settled), [drooping.frequency_hz[0], *delivered], rtol=1e-7)


@key.mistake("You share the load by the droops alone. What else is in an inverter's droop law?")
def _(ratings, droops, total, nominal):
    powers = total / droops / np.sum(1 / droops)
    return nominal * (1 - droops[0] * powers[0] / ratings[0]), powers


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


# %%
def ring_weights(network):
    """Return a real array with one weight for each line."""
    # BEGIN SOLUTION
    # The weights c must have c @ N = 0. With one ring there is one such direction.
    direction = null_space(network.incidence().T)[:, 0]
    # The scale: its entries on the ring are equal in size, and zero but for rounding
    # elsewhere.
    return np.round(direction / abs(direction).max())
    # END SOLUTION


# %%
check("ring_weights")

# %% [markdown] tags=["hidden"]
# **Why.** With the weights $c$, the sum of the drops is $c^TNu$. That is zero for every $u$ only if
# $N^Tc = 0$. If you read $c$ as a set of currents, this condition says that no current leaves any bus, so the
# currents can only circulate. A connected network with $n$ lines and $m$ buses has $n - m + 1$ independent
# loops, and here there is one. Each loop gives a test that the true drops must pass, so it can expose a wrong
# reading. A spur has the weight zero, so no such test ever checks it.


# %% tags=["hidden"]
@answer_key(ring_weights)
def key(rng):
    return (draw_network(rng),)


@key.judge
def _(weights, network, expected):
    weights, N = np.asarray(weights, dtype=float), network.incidence()
    if weights.shape != (len(N),):
        return f"Give one weight for each line: the shape should be ({len(N)},), not {weights.shape}."
    on_ring, used = expected != 0, abs(weights) > 1e-6
    if not np.isfinite(weights).all() or not weights.round(6).any():
        return "Your weights must be numbers, and not all zero. Print them after each step to see where they are lost."
    if np.allclose(weights, weights[0]):
        return "All your weights are equal. Is that the null space of N, which has an entry for each bus?"
    for drops in N.T:  # one bus at 1 and the others at 0
        if abs(weights @ drops) > 1e-6:
            if set(abs(N).T @ (abs(weights) > 1e-6)) <= {0, 2} and set(abs(weights).round(6)) <= {0, 1}:
                return "You have the ring's lines, but not their signs. Do they all point the same way round?"
            if abs(np.sign(weights) @ expected) == used.sum() < on_ring.sum():
                return "Your lines are on the ring, but some are missing. Is a weight of 0.999 cut down to 0?"
            if abs(np.sign(weights) @ expected) == on_ring.sum() < used.sum():
                return "The ring is right, but a spur has a weight too. Do you treat a rounding error as a weight?"
            if (used >= on_ring).all():
                return "You have the ring's lines, and spurs too. A spur is not part of any closed path."
            return "Your sum changes if the voltage of one bus alone is raised. Do your lines form a closed path?"
    if not set(weights.round(6)) <= {-1, 0, 1}:
        return "Your sum is always zero. Now scale the weights, so that each is -1, 0 or 1."
    return None


@key.mistake("All your weights are equal")
def _(network):
    return np.sign(null_space(network.incidence())[:, 0])


@key.mistake("but not their signs")
def _(network):
    return abs(ring_weights(network))


@key.mistake("scale the weights")
def _(network):
    return null_space(network.incidence().T)[:, 0]


@key.alternative
def _(network):
    N = network.incidence()
    unexplained = np.eye(len(N)) - N @ np.linalg.pinv(N)
    row = unexplained[np.argmax(np.diag(unexplained))]
    return -row / row.max()


found = dict(zip(rest.network.line_names, ring_weights(rest.network), strict=True))
clockwise = ["1-2", "2-3", "3-4", "4-5", "5-6", "6-7", "7-9", "9-10", "10-11", "11-12"]
assert [found.pop(name) for name in clockwise] == [-found.pop("1-12")] * 10 != [0] * 10
assert not any(found.values())


key.include(lambda network: ring_weights(network)[0] == 0)
key.include(
    lambda network: abs(ring_weights(network).sum()) == abs(ring_weights(network)).sum()
)  # one way round
key.include(lambda network: ring_weights(network).max() <= 0)


key.equivalent("The judge allows for rounding.", "np.round(direction / abs(direction).max()) -> direction...")
key.equivalent("There is only one column.", "0 -> -1...")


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


# %%
def steady_voltages(network, source, y):
    """Return a complex array with one voltage for each bus, the source included, in per unit."""
    # BEGIN SOLUTION
    N = network.incidence()
    # The currents that leave each bus by its lines, as a matrix times u.
    Y = N.T @ np.diag(1 / network.impedance) @ N
    # The currents of the loads: with them, each bus's currents add up to zero.
    Y = Y + np.diag(y)
    right_side = np.zeros(len(y))
    # The equation of the source: it supplies any current, so its row says u = 1.
    held = network.bus_index(source)
    Y[held] = 0
    Y[held, held] = 1
    right_side[held] = 1
    return np.linalg.solve(Y, right_side)  # The solution
    # END SOLUTION


# %%
check("steady_voltages")

# %% [markdown]
# Once your answer passes, the next cell feeds Potsdam's loads from bus 1 alone, with the ring closed and with
# its line 1-2 out of service.

# %%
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

# %% [markdown] tags=["hidden"]
# **Why.** In steady state the model (3) gives $x = \operatorname{diag}(1/Z)\,Nu$, so the currents that leave
# the buses through the lines are $N^T\operatorname{diag}(1/Z)\,N\,u$. That matrix is the *bus admittance
# matrix* of power flow studies. At each bus except the source, the current into the lines and the current
# into the load add up to zero. Notice what it costs to find $u$ this way. We needed to know every load, and
# the answer is out of date as soon as one of them switches.


# %% tags=["hidden"]
@answer_key(steady_voltages)
def key(rng):
    network = draw_network(rng)
    count = len(network.buses)
    y = rng.uniform(0.1, 0.5, count) * np.exp(-1j * rng.uniform(0.2, 0.7, count))
    y[rng.integers(count)] = 0
    return network, str(rng.choice(network.buses)), y


def with_lines(network, impedances):
    lines = zip(network.lines, impedances * network.base_ohm, strict=True)
    return replace(network, lines=[replace(line, r_ohm=Z.real, x_ohm=Z.imag) for line, Z in lines])


@key.mistake("Your voltages rise away from the source. Do your loads draw current, or feed it in?")
def _(network, source, y):
    return steady_voltages(network, source, -y)


@key.mistake("You hold the first bus at 1. The source may be any bus, and `source` is its name.")
def _(network, source, y):
    return steady_voltages(network, network.buses[0], y)


@key.mistake("Your loads draw the current y whatever their voltage. What happens to it as the voltage sags?")
def _(network, source, y):
    N, free = network.incidence(), np.array(network.buses) != source
    u = np.ones(len(y), dtype=complex)
    u[free] -= np.linalg.solve((N.T / network.impedance @ N)[free][:, free], y[free])
    return u


@key.mistake("Your lines are in ohms, but the loads are in per unit.")
def _(network, source, y):
    return steady_voltages(with_lines(network, network.impedance * network.base_ohm), source, y)


@key.mistake("You conjugate y, as if it were a power. It is an admittance: what current does it draw?")
def _(network, source, y):
    return steady_voltages(network, source, np.conj(y))


@key.alternative
def _(network, source, y):
    (A_c, B_c), held = dt.continuous_model(network), network.bus_index(source)
    rows = np.block([[A_c, B_c], [network.incidence().T, np.diag(y)]])
    wanted = np.eye(len(rows))[len(A_c) + held]
    rows[len(A_c) + held] = wanted
    return np.linalg.solve(rows, wanted)[len(A_c) :]


as_admittances = -fed_in.conj() / abs(rest.voltages[0]) ** 2
relative = rest.voltages[0] / rest.voltage("3")[0]
assert np.allclose(steady_voltages(rest.network, "3", as_admittances), relative, rtol=0, atol=1e-8)


key.include(lambda network, source, y: source == network.buses[0])
key.include(lambda network, source, y: source == network.buses[-1])
for loops in (0, 2):
    key.edge(
        lambda rng, usual, n=loops: (draw_other_shape(rng, n), "3", rng.uniform(0.1, 0.5, (6, 2)) @ [1, -1j])
    )


@key.mistake("You feed a current of 1 into the source's bus. The utility holds its voltage at 1 instead.")
def _(network, source, y):
    N = network.incidence()
    return np.linalg.inv(N.T / network.impedance @ N + np.diag(y))[network.bus_index(source)]


key.equivalent(
    "The place held zero before.",
    "Y[held, held] = 1 -> Y[held, held] +=...",
    "right_side[held] = 1 -> right_side[held] +=...",
)


key.edge(lambda rng, usual: (renamed(usual[0]), usual[1] + "0", usual[2]))


@key.mistake("All your voltages are 1, as if no load drew anything. Where does y enter Kirchhoff's law?")
def _(network, source, y):
    return np.ones(len(y))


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


# %%
def fill_junctions(network, x, u, junctions):
    """Return a complex array with the voltages of all the buses, in per unit."""
    # BEGIN SOLUTION
    A_c, B_c = dt.continuous_model(network)
    # The current that leaves each junction, as a matrix times x.
    unknown = [network.bus_index(bus) for bus in junctions]
    leaving = network.incidence().T[unknown]
    # The time derivative of the currents: by (3), with the unknown voltages at zero.
    filled = np.nan_to_num(u)
    slope = leaving @ (A_c @ x + B_c @ filled)
    # The junction voltages: they cancel that derivative.
    filled[unknown] = np.linalg.solve(leaving @ B_c[:, unknown], -slope)
    return filled
    # END SOLUTION


# %%
check("fill_junctions")

# %% [markdown] tags=["hidden"]
# **Why.** If a sum is always zero, so is its time derivative. Write $N_J$ for the junctions' columns of $N$.
# Then $N_J^T(A_cx + B_cu) = 0$, which is one linear equation for each missing voltage. For two lines from bus
# 1 through a junction to bus 3, it gives $v = \big(L_2\,(v_1 - R_1i) + L_1\,(v_3 + R_2i)\big)/(L_1 + L_2)$.
# So a sudden change of voltage is first divided in the ratio of the inductances, and only later in the ratio
# of the impedances. If all lines have the same $X/R$, as in Potsdam, the two ratios are equal. A zero
# injection is information that needs no sensor, although the voltage that follows from it is only as accurate
# as the lines' $R$ and $L$.


# %% tags=["hidden"]
@answer_key(fill_junctions)
def key(rng):
    return draw_junctions(rng, draw_network(rng), 2)


def draw_junctions(rng, network, count):
    N = network.incidence()
    meeting = np.flatnonzero(abs(N).sum(axis=0) > 1)
    chosen = rng.choice(meeting, count, replace=False)
    allowed = np.eye(len(N)) - N[:, chosen] @ np.linalg.pinv(N[:, chosen])
    x, u = allowed @ draw_phasors(rng, len(N), 0.3), 1 + draw_phasors(rng, N.shape[1], 0.02)
    u[chosen] = np.nan
    return network, x, u, [network.buses[k] for k in chosen]


def divider(network, u, weights):
    """Each missing voltage as the mean of its neighbours', weighted by line."""
    N, missing, filled = network.incidence(), np.isnan(u), np.nan_to_num(u)
    rows = (N.T * weights @ N)[missing]
    filled[missing] = np.linalg.solve(rows[:, missing], -rows @ filled)
    return filled


@key.mistake(
    "That is the steady state, by Ohm's law. These currents are still changing, and you never used them."
)
def _(network, x, u, junctions):
    return divider(network, u, 1 / network.impedance)


@key.mistake(
    "You divide the voltage by the inductances, which is right only with no current. What else enters di/dt?"
)
def _(network, x, u, junctions):
    return fill_junctions(network, 0 * x, u, junctions)


@key.mistake(
    "The term with the currents has the wrong sign. Does a resistance make a current grow, or decay?"
)
def _(network, x, u, junctions):
    return fill_junctions(network, -x, u, junctions)


@key.mistake("You take the plain mean of the neighbours. Should a long line count as much as a short one?")
def _(network, x, u, junctions):
    return divider(network, u, np.ones(len(x)))


# Two lines in a row are one cable: take its slope by (2), and walk down the first line.
row = dt.Network([dt.Line(1, 2, 0.3, 0.1), dt.Line(3, 2, 0.1, 0.8)], base_kv=13.2)
inductances, through = row.impedance.imag / row.omega, 0.3 - 0.2j
slope = (1.0 - 0.97j - row.impedance.sum() * through) / inductances.sum()
middle = fill_junctions(row, np.array([through, -through]), np.array([1, np.nan, 0.97j]), ["2"])[1]
assert np.isclose(middle, 1 - row.impedance[0] * through - inductances[0] * slope, rtol=1e-10)


key.edge(lambda rng, usual: draw_junctions(rng, draw_other_shape(rng, 0), 1))
key.edge(lambda rng, usual: draw_junctions(rng, draw_other_shape(rng, 2), 3))
key.include(lambda network, x, u, junctions: np.isnan(u[network.ends]).all(axis=1).any())


def one_by_one(network, x, u, junctions, in_turn):
    filled, found = np.nan_to_num(u), u.copy()
    for bus in junctions:
        k = network.bus_index(bus)
        found[k] = fill_junctions(network, x, np.where(np.arange(len(u)) == k, np.nan, filled), [bus])[k]
        filled[k] = found[k] if in_turn else 0
    return found


@key.mistake(
    "You solve for each junction alone, with a neighbouring junction at zero. They must be solved together."
)
def _(*given):
    return one_by_one(*given, in_turn=False)


@key.mistake(
    "You solve for the junctions one after another, so the first uses a voltage that is not known yet."
)
def _(*given):
    return one_by_one(*given, in_turn=True)


key.equivalent(
    "The place held zero before.",
    "filled[unknown] = np.linalg.solve(leaving @ B_c[:, unknown], -slope) -> filled[unknown] +=...",
)
key.equivalent("These matrices are diagonal.", "A_c @ x -> x @...")


key.edge(lambda rng, usual: draw_junctions(rng, renamed(usual[0]), 2))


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
# **Model answer.** Only the third event makes the model wrong. The firmware and the load change the voltages,
# and through them the currents, but the model (3) holds for any $u$, and its matrices contain only the lines.
# The open line no longer obeys the branch equation (2), because its current is zero whatever the voltages of
# buses 5 and 6 are. So we must remove its state, its row of $N$ and of $B_c$, and its row and column of
# $A_c$. The unedited model would see a voltage drop between those buses, and would predict a current that
# settles at $(v_5 - v_6)/Z$ although none flows. The equations of the other lines stay right, since $A_c$ is
# diagonal.
#
# **Rubric.**
# - 1 point: the firmware and the load need no edit, because they act only through the unknown input $u$.
# - 1 point: the open line needs one, which is to remove its state and its row of $N$.
# - 1 point: unedited, the model predicts a current in the open line, driven by the drop across it.
