# %% [markdown]
# # Exercises 09: False data injection
#
# These questions build on [lesson 09](../notebooks/09_false_data_injection.py). They are worth 20 points and
# take about 110 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("with_old_map")` shows that question's worked answer, unless your instructor has withheld them.
#
# You are the defender, and each question measures one defence. As in the lesson, the estimator is static WLS,
# its unknowns $u$ are the bus voltages, and a stealth attack with the bias $x_b$ adds $a = Hx_b$ to the
# readings. The *distance* is the length of the residual, with each entry in units of its sensor's $\sigma$.
# All quantities are in per unit.

# %%
import itertools

import numpy as np
from scipy.sparse.csgraph import shortest_path

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("09_false_data_injection")

# %% tags=["hidden"]
from scipy.linalg import subspace_angles
from scipy.optimize import brentq
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_flow, minimum_spanning_tree

from dsie_teach.course import answer_key


def draw_grid(rng, buses, loops, voltages):
    """A network with a current sensor on every line, and some voltage sensors."""
    network = dt.random_feeder(buses, int(rng.integers(10**9)), loops=loops, base_kv=4.16)
    return network, dt.Sensors(network.line_names, rng.choice(network.buses, voltages, replace=False))


def renamed(network):
    """The same network with gaps between the names of its buses, so that a name does not tell a position."""
    lines = [
        dt.Line(f"{line.from_bus}0", f"{line.to_bus}0", line.r_ohm, line.x_ohm) for line in network.lines
    ]
    return dt.Network(lines, network.base_kv)


def renamed_grid(network, sensors):
    network = renamed(network)
    return network, dt.Sensors(network.line_names, [f"{bus}0" for bus in sensors.voltages])


def draw_complex(rng, size):
    return rng.normal(size=(size, 2)) @ [1, 1j]


# %% [markdown]
# **On paper.** Two minutes, no points. Three equal sensors read one number, so $H = [1, 1, 1]^T$, and the
# true readings agree. An attacker adds $a = [3, 0, 0]$. How far does the estimate move, and what residual is
# left? And with $a = [3, 3, 3]$?
#
# <details><summary>Answer</summary>
#
# The estimate is the mean, so it moves by 1 and leaves the residual $[2, -1, -1]$. The second attack is $H$
# times 3. It moves the estimate by 3, and leaves no residual at all.
#
# </details>

# %% tags=["hidden"]
on_paper = np.array([[3, 0, 0], [3, 3, 3]]).T
moved_on_paper = dt.regress(np.ones((3, 1)), np.eye(3)).gain @ on_paper
assert np.allclose(moved_on_paper, [1, 3]) and np.allclose(
    (on_paper - moved_on_paper).T, [[2, -1, -1], [0, 0, 0]]
)

# %% [markdown]
# ## Question 1: An old map (2 points, warm-up)
#
# Builds on [The projection](../notebooks/09_false_data_injection.py#The-projection).
#
# The lesson's attacker knew $H$ exactly. This one has old cable data, and builds the attack for the bias
# `x_b` from the matrix `H_old`. The operator estimates with the true `H`, and the sensors' noises `sigmas`.
#
# Suppose that the true readings fit exactly. How far does the estimate move, and what is the distance?


# %%
def with_old_map(H, H_old, sigmas, x_b):
    """Return (the complex change of the estimate, of shape (buses,), and the real distance)."""
    # BEGIN SOLUTION
    attack = H_old @ x_b  # The attack
    # The operator's fit: it is linear, so the attack can be fitted by itself.
    W = np.diag(1 / sigmas**2)
    moved = np.linalg.solve(H.conj().T @ W @ H, H.conj().T @ W @ attack)
    # The residual.
    residual = attack - H @ moved
    # The distance.
    return moved, np.sqrt(np.sum(abs(residual / sigmas) ** 2))
    # END SOLUTION


# %%
check("with_old_map")

# %% [markdown]
# Once your answer passes, the next cell tries a bias of 0.02 pu on two Potsdam buses: one on the ring, and
# one at the end of a spur. The attacker is wrong about the impedance of one line that leads there.

# %%
if check.passed("with_old_map"):
    potsdam, pmus = dt.potsdam.network(), dt.potsdam.sensors()
    true_H, percent = dt.static_matrix(potsdam, pmus), np.geomspace(0.1, 30, 30)
    ax = show.axes("error of the attacker's impedance (%)", "distance from the attack alone")
    for bus, line, dashes in (("6", "5-6", "-"), ("13", "2-13", "--")):
        wrong_row, wanted = np.array(pmus.labels) == f"I:{line}", 0.02 * (np.array(potsdam.buses) == bus)
        maps = [true_H / (1 + wrong_row[:, None] * error / 100) for error in percent]
        found = [with_old_map(true_H, old, pmus.sigmas, wanted)[1] for old in maps]
        ax.loglog(percent, found, dashes, label=f"bus {bus}, wrong about {line}")
    ax.axhline(np.sqrt(18), **show.style("threshold", label="distance from noise alone"))
    show.done()

# %% [markdown] tags=["hidden"]
# **Why.** The estimator is linear, so we can fit the attack by itself. The attack is a perfect stealth attack
# $Hx_b$ plus an error $(H_\text{old} - H)\,x_b$. The part of that error that lies in the column space of $H$
# changes the bias, and only the rest appears in the residual. On the ring the false drops must add up to
# zero. The precise current sensors check this very accurately, so an impedance error of less than 1% is
# detected. On a spur only the voltage sensors can detect the error, so rough cable data are enough for the
# attacker.


# %% tags=["hidden"]
@answer_key(with_old_map)
def key(rng):
    network, sensors = draw_grid(rng, 5, 1, 3)
    H = dt.static_matrix(network, sensors)
    H_old = H * np.r_[rng.uniform(0.8, 1.2, 5), 1, 1, 1][:, None]
    return (
        H,
        H_old,
        np.r_[rng.uniform(0.002, 0.01, 5), rng.uniform(3e-4, 1e-3, 3)],
        0.01 * draw_complex(rng, 5),
    )


@key.mistake(
    "With a wrong matrix, the attacker does not get exactly the intended bias. Fit the attack that was sent."
)
def _(H, H_old, sigmas, x_b):
    return x_b, np.linalg.norm((H_old - H) @ x_b / sigmas)


@key.mistake("Your fit gives all sensors the same weight, but the operator's fit does not.")
def _(H, H_old, sigmas, x_b):
    moved = with_old_map(H, H_old, np.ones(8), x_b)[0]
    return moved, np.linalg.norm((H_old @ x_b - H @ moved) / sigmas)


@key.mistake("The change of the estimate is right. Your distance is in per unit, and not in sigmas.")
def _(H, H_old, sigmas, x_b):
    moved = with_old_map(H, H_old, sigmas, x_b)[0]
    return moved, np.linalg.norm(H_old @ x_b - H @ moved)


@key.mistake("The two matrices are swapped. Who builds the attack, and who fits it?")
def _(H, H_old, *rest):
    return with_old_map(H_old, H, *rest)


@key.mistake("The change of the estimate is right. Your second number is the square of the distance.")
def _(H, H_old, sigmas, x_b):
    moved, distance = with_old_map(H, H_old, sigmas, x_b)
    return moved, distance**2


@key.alternative
def _(H, H_old, sigmas, x_b):
    fit = dt.regress(H, np.diag(sigmas**2))
    return fit.gain @ H_old @ x_b, np.linalg.norm(fit.parity @ H_old @ x_b)


@key.mistake(
    "The change of the estimate is right. Your residual compares the attack with H x_b, not with the fit."
)
def _(H, H_old, sigmas, x_b):
    return with_old_map(H, H_old, sigmas, x_b)[0], np.linalg.norm((H_old - H) @ x_b / sigmas)


key.equivalent("Only the size of this is used.", "attack - H @ moved -> H @ moved - attack...")
key.equivalent("A factor common to all the weights cancels.", "1 -> 2 in W...")


@key.mistake(
    "The change of the estimate is right. Your distance is that of the whole attack, and not of its residual."
)
def _(H, H_old, sigmas, x_b):
    return with_old_map(H, H_old, sigmas, x_b)[0], np.linalg.norm(H_old @ x_b / sigmas)


# The figures in the explanation.
def distance_on_potsdam(bus, line, error, unread=None):
    network = dt.potsdam.network()
    sensors = dt.Sensors(
        [name for name in network.line_names if name != unread], dt.potsdam.sensors().voltages
    )
    H, wrong = dt.static_matrix(network, sensors), np.array(sensors.labels) == f"I:{line}"
    x_b = 0.02 * (np.array(network.buses) == bus)
    return with_old_map(H, H / (1 + error * wrong[:, None]), sensors.sigmas, x_b)[1]


assert distance_on_potsdam("6", "5-6", 0.01) > np.sqrt(18) > distance_on_potsdam("13", "2-13", 0.1)
# With one current of the ring unread, nothing adds up its drops, and the same error goes unnoticed.
assert distance_on_potsdam("6", "5-6", 0.01, unread="1-2") < 1


# %% [markdown]
# ## Question 2: What a range check leaves (3 points, core)
#
# Builds on [The stealth attack](../notebooks/09_false_data_injection.py#The-stealth-attack).
#
# Every line has a current sensor, and the true readings are `currents`, in the order and direction of the
# network's lines. A range check raises an alarm if the magnitude of a reading exceeds that line's entry in
# `limits`. The true readings pass this check.
#
# A stealth attack adds a real, positive bias to the bus named `bus`, and to no other. How large can that bias
# be before the range check catches it?
#
# <details><summary>A first step</summary>
#
# Take one line at that bus, and write its false reading in terms of the bias. Set the squared magnitude of
# that reading equal to the squared limit. What kind of equation is that?
#
# </details>


# %%
def largest_bias(network, currents, limits, bus):
    """Return one positive number."""
    # BEGIN SOLUTION
    # The false current in each line, for a bias of 1.
    per_bias = network.incidence()[:, network.bus_index(bus)] / network.impedance
    largest = []
    for i, push, limit in zip(currents, per_bias, limits, strict=True):
        if push != 0:  # The choice of the lines at that bus
            # The quadratic: |i + t push|**2 = limit**2 is a t**2 + b t + c = 0.
            a = abs(push) ** 2
            b = 2 * (i * np.conj(push)).real
            c = abs(i) ** 2 - limit**2
            # The positive root.
            largest.append((-b + np.sqrt(b**2 - 4 * a * c)) / (2 * a))
    return min(largest)  # The choice of the line that reaches its limit first
    # END SOLUTION


# %%
check("largest_bias")

# %% [markdown] tags=["hidden"]
# **Why.** A bias $t$ moves the reading of each line at that bus along a straight path, $i \pm t/Z$, with the
# plus sign if the line leaves the bus. The limit is a circle in the complex plane, so the path crosses it at
# the positive root of a quadratic equation. The first line to cross its limit raises the alarm. The answer is
# of the order of $|Z|$ times the limit, which is the drop across a fully loaded cable. So one short line at a
# bus is enough to keep a bias on that bus alone very small.


# %% tags=["hidden"]
@answer_key(largest_bias, rtol=1e-4, cases=5)
def key(rng):
    network, limits = draw_grid(rng, 6, 2, 1)[0], rng.uniform(0.3, 0.6, 7)
    currents = limits * rng.uniform(0.3, 0.8, 7) * np.exp(2j * np.pi * rng.random(7))
    return network, currents, limits, str(rng.choice(network.buses))


def column(network, bus):
    return network.incidence()[:, network.bus_index(bus)]


@key.mistake("You checked the false current alone. The sensor reports it on top of the true current.")
def _(network, currents, *rest):
    return largest_bias(network, 0 * currents, *rest)


@key.mistake("You added the magnitudes of the true and the false current. Do the two have the same angle?")
def _(network, currents, limits, bus):
    return ((limits - abs(currents)) * abs(network.impedance))[column(network, bus) != 0].min()


@key.mistake(
    "Raising a bus's voltage adds current to a line that leaves it. What about a line that ends there?"
)
def _(network, currents, limits, bus):
    return largest_bias(network, currents * column(network, bus), limits, bus)


@key.mistake("That is the limit for lowering the voltage. Check the sign of the false current, or your root.")
def _(network, currents, *rest):
    return largest_bias(network, -currents, *rest)


@key.alternative
def _(network, currents, limits, bus):
    a = dt.attack_vector(network, dt.Sensors(network.line_names), {bus: 1})
    return brentq(lambda t: np.max(abs(currents + t * a) - limits), 0, 10)


key.include(lambda network, currents, limits, bus: (column(network, bus) <= 0).all())  # lines only end there
key.include(lambda network, currents, limits, bus: (column(network, bus) >= 0).all())


key.edge(lambda rng, usual: (renamed(usual[0]), *usual[1:3], usual[3] + "0"))


@key.mistake("You check only the first line at that bus. Any of its lines can raise the alarm.")
def _(network, currents, limits, bus):
    first = np.arange(len(limits)) == np.flatnonzero(column(network, bus))[0]
    return largest_bias(network, currents, np.where(first, limits, 1e6), bus)


@key.mistake("You treat each impedance as a real number. Its angle also rotates the false current.")
def _(network, currents, limits, bus):
    return largest_bias(network, currents * abs(network.impedance) / network.impedance, limits, bus)


# %% [markdown]
# ## Question 3: Move the target (3 points, core)
#
# Builds on [The projection](../notebooks/09_false_data_injection.py#The-projection).
#
# A defender can make the attacker's data out of date on purpose, with devices that change the reactance of a
# few lines. This is called a *moving target defence*. The matrix then changes from `H_old` to `H_new`. Both
# make the grid observable.
#
# The attacker still sends $a = H_\text{old}\,x_b$, and the operator fits with `H_new`. How many independent
# biases $x_b$ still add nothing to the residual? A bias and its complex multiples count as one. If you
# compute a rank, treat singular values below $10^{-5}$ as zero.
#
# <details><summary>A first step</summary>
#
# Use the projection (32) for the new matrix, with equal weights. Write the residual that the attack leaves as
# one matrix times $x_b$. The dimension of a null space is the number of columns minus the rank.
#
# </details>


# %%
def surviving_attacks(H_old, H_new):
    """Return a whole number, at most the number of buses."""
    # BEGIN SOLUTION
    # The projection on the new column space: equation (32), with equal weights.
    M = H_new @ np.linalg.pinv(H_new)
    # The residual that an attack leaves, as a matrix times x_b.
    left_over = H_old - M @ H_old
    # The dimension of its null space.
    return H_old.shape[1] - np.linalg.matrix_rank(left_over, tol=1e-5)
    # END SOLUTION


# %%
check("surviving_attacks")

# %% [markdown] tags=["hidden"]
# **Why.** An attack stays undetected if it lies in the new column space, so the undetected biases form the
# null space of $(I - M_\text{new})\,H_\text{old}$. The operator's estimate need not move by the bias that the
# attacker intended, because any state that explains the readings leaves no residual. Each changed line
# removes at most one dimension, and none if its sensor is critical. The number of dimensions removed also
# cannot exceed the number of redundant readings. The same bias at every bus always stays undetected, because
# it sends no false current through any line.


# %% tags=["hidden"]
@answer_key(surviving_attacks, cases=6)
def key(rng):
    H = dt.static_matrix(*draw_grid(rng, 8, int(rng.integers(2)), int(rng.integers(2, 4))))
    changed, lines = H.copy(), rng.choice(7, rng.integers(3, 6), replace=False)
    impedance = 1 / H[lines, np.argmax(H[lines].real, axis=1)]
    added = 1j * impedance.imag * rng.uniform(0.1, 0.4, len(lines))
    changed[lines] *= (impedance / (impedance + added))[:, None]
    return H, changed


@key.mistake(
    "You require both matrices to give the same readings for x_b. Could another state explain those readings?"
)
def _(H_old, H_new):
    return 8 - np.linalg.matrix_rank(H_new - H_old, tol=1e-5)


@key.mistake("That is the number of directions that the change exposes. How many are left?")
def _(H_old, H_new):
    return 8 - surviving_attacks(H_old, H_new)


@key.mistake(
    "You find that every bias survives. Print the residual that an attack from H_old leaves in a fit with "
    "H_new."
)
def _(H_old, H_new):
    return 8


@key.alternative
def _(H_old, H_new):
    return np.sum(np.cos(subspace_angles(H_old, H_new)) > 1 - 1e-12)


@key.alternative
def _(H_old, H_new):
    M = H_new @ np.linalg.inv(H_new.conj().T @ H_new) @ H_new.conj().T
    return 8 - np.linalg.matrix_rank(H_old - M @ H_old, tol=1e-5)


key.edge(lambda rng, usual: (usual[0],) * 2)  # nothing has changed
key.include(lambda H_old, H_new: surviving_attacks(H_old, H_new) == 6)
key.include(lambda H_old, H_new: surviving_attacks(H_old, H_new) == 5)


@key.edge
def _(rng, usual):
    """Many spare readings and one changed line, so that counting the spare readings fails."""
    H = dt.static_matrix(*draw_grid(rng, 8, 2, 4))
    return H, H * np.where(np.arange(len(H)) == 8, 1 - 0.2j, 1)[:, None]


@key.mistake(
    "You subtract the rank from the number of readings. How many columns does a matrix that acts on x_b have?"
)
def _(H_old, H_new):
    return surviving_attacks(H_old, H_new) + len(H_old) - 8


key.equivalent("A sign does not change a rank.", "H_old - M @ H_old -> M @ H_old - H_old...")
key.equivalent("Both have the same shape.", "H_old -> H_new in return...")


# %% [markdown]
# ## Question 4: The weakest way in (4 points, core)
#
# Builds on
# [With only some of the sensors](../notebooks/09_false_data_injection.py#With-only-some-of-the-sensors),
# especially [The rule of the boundary](../notebooks/09_false_data_injection.py#The-rule-of-the-boundary).
#
# Before you spend money on protection, find out what an attack costs now. Breaking into sensor `k`, in the
# order of `sensors.labels`, takes the effort `efforts[k]`. Find the set of sensors of least total effort with
# which a stealth attack can move the bus named `target`. Other buses may move with it.
#
# There are 19 sensors, and so half a million sets of them. There are only 10 buses. Any cheapest set passes.
#
# <details><summary>A first step</summary>
#
# Use the lesson's rule of the boundary, and search over groups of buses in place of sets of sensors.
# `itertools.product([0, 1], repeat=m)` lists all the groups of $m$ buses. Which readings change when one
# group moves by 1?
#
# </details>


# %%
def weakest_sensors(network, sensors, efforts, target):
    """Return a list of labels, such as ["I:2-3", "V:3"]."""
    # BEGIN SOLUTION
    H = dt.static_matrix(network, sensors)  # a column for each bus
    least, best = np.inf, None
    for group in itertools.product([0, 1], repeat=len(network.buses)):
        if group[network.bus_index(target)] == 1:
            altered = abs(H @ group) > 1e-9  # the readings that this move changes
            if efforts[altered].sum() < least:
                least, best = efforts[altered].sum(), altered
    return [sensors.labels[k] for k in np.flatnonzero(best)]
    # END SOLUTION


# %%
check("weakest_sensors")

# %% [markdown] tags=["hidden"]
# **Why.** Take any stealthy bias, and keep only the group of buses that move exactly as the target does.
# Moving that group alone needs no sensor that the original bias did not need. So it is enough to try the 512
# groups that contain the target, with a bias of 1 inside the group and 0 outside. The cost of a group is that
# of the current sensors across its boundary and the voltage sensors inside it. The cheapest group is a
# *minimum cut* between the target and ground, and there are fast algorithms that find it in large grids. Its
# cost is called the *security index* of the bus. Protecting a sensor that is not on the cut does not raise
# the index.


# %% tags=["hidden"]
@answer_key(weakest_sensors)
def key(rng):
    network, sensors = draw_grid(rng, 10, 3, 7)
    return network, sensors, np.r_[rng.integers(2, 30, 12), rng.integers(2, 12, 7)], sensors.voltages[0]


@key.judge
def _(held, network, sensors, efforts, target, expected):
    held, best = ({sensors.index(label) for label in labels} for labels in (held, expected))
    if sensors.index(f"V:{target}") not in held:
        return f"The voltage sensor of bus {target} still reads correctly, so that bus cannot be moved."
    H = dt.static_matrix(network, sensors)
    H[list(held)] = 0
    with_target = np.vstack([H, np.array(network.buses) == target])
    if np.linalg.matrix_rank(with_target) == np.linalg.matrix_rank(H):
        return f"The remaining sensors can still observe bus {target}. Which path is still measured?"
    cost, least = efforts[list(held)].sum(), efforts[list(best)].sum()
    if cost > least:
        alone = dt.static_matrix(network, sensors)[:, network.bus_index(target)]
        verdict = f"That works for an effort of {cost}, but {least} is enough. "
        if held == set(np.flatnonzero(alone)):
            return verdict + (
                "You chose the sensors around the target alone. Where else could the boundary run? "
                "A line inside a group that moves keeps its reading."
            )
        if held == set(range(len(sensors.currents), len(efforts))):
            return verdict + "You move every bus. Could a smaller group be cheaper?"
        if len(held) < len(best):
            return (
                verdict
                + "The cheapest set has more sensors than yours. Do you add up efforts, and try every group?"
            )
        return (
            verdict
            + "Do you try every group with the target, and add up the efforts of the readings that change?"
        )
    return None


def lines_at(network, bus):
    return [f"I:{name}" for name in np.array(network.line_names)[column(network, bus) != 0]]


@key.mistake("still reads correctly")
def _(network, sensors, efforts, target):
    return lines_at(network, target)


@key.mistake("Which path is still measured?")
def _(network, sensors, efforts, target):
    return [f"V:{target}"]


@key.mistake("Where else could the boundary run?")
def _(network, sensors, efforts, target):
    return [f"V:{target}", *lines_at(network, target)]


def as_graph(network, sensors, values):
    """Each sensor's two nodes, and a matrix of their values. The last node is ground."""
    m = len(network.buses)
    ends = np.vstack([network.ends, [(network.bus_index(bus), m) for bus in sensors.voltages]])
    graph = np.zeros((m + 1, m + 1), dtype=np.int32)
    graph[tuple(ends.T)] = values
    return ends, graph + graph.T


@key.alternative
def _(network, sensors, efforts, target):
    (ends, graph), source = as_graph(network, sensors, efforts), network.bus_index(target)
    room = graph - maximum_flow(csr_matrix(graph), source, 10).flow.toarray()
    inside = np.isfinite(shortest_path(1.0 * (room > 0), indices=source))
    return np.array(sensors.labels)[inside[ends[:, 0]] != inside[ends[:, 1]]]


def boundary_of(network, sensors, efforts, group):
    return efforts[abs(dt.static_matrix(network, sensors) @ group) > 1e-9].sum()


def grown(network, sensors, efforts, target):
    """The effort at which no single further bus makes the group cheaper."""
    group = np.array(network.buses) == target
    while not group.all():
        larger = min(
            (group | bus for bus in np.eye(10, dtype=bool)[~group]),
            key=lambda g: boundary_of(network, sensors, efforts, g),
        )
        if boundary_of(network, sensors, efforts, larger) >= boundary_of(network, sensors, efforts, group):
            break
        group = larger
    return boundary_of(network, sensors, efforts, group)


def effort(network, sensors, efforts, target):
    return efforts[np.isin(sensors.labels, weakest_sensors(network, sensors, efforts, target))].sum()


@key.include
def _(network, sensors, efforts, target):
    """The greedy search loses, and so does moving every bus."""
    return effort(network, sensors, efforts, target) < min(
        grown(network, sensors, efforts, target), efforts[12:].sum()
    )


@key.edge
def _(rng, usual):
    """It is cheapest to move every bus."""
    network, sensors, efforts, target = usual
    return network, sensors, efforts + np.repeat([80, 0], [12, 7]), target


@key.edge
def _(rng, usual):
    """It is cheapest to move no other bus that has a voltage sensor."""
    network, sensors, efforts, target = usual
    return network, sensors, efforts + np.repeat([0, 200], [12, 7]), target


key.equivalent("No change of a reading is near the limit.", "abs(H @ group) > 1e-9 -> abs(H @ group) >=...")
key.equivalent(
    "Any cheapest set passes.",
    "efforts[altered].sum() < least -> efforts[altered].sum() <=...",
    "[0, 1] -> [1, 0]",
)


key.edge(lambda rng, usual: (*renamed_grid(*usual[:2]), usual[2], usual[3] + "0"))


# %% [markdown]
# ## Question 5: Guard two buses (5 points, challenge)
#
# Builds on [With only some of the sensors](../notebooks/09_false_data_injection.py#With-only-some-of-the-sensors).
#
# You cannot afford to protect a set of sensors that observes the whole grid. But only two buses matter, the
# two named in `vital`. Protecting sensor `k` costs `prices[k]`. Find the cheapest set to protect so that no
# stealth attack can move either bus, even if the attacker controls every other sensor.
#
# This is a problem on a graph. Its nodes are the buses and one more node, called *ground*. A current sensor
# links the two buses of its line, and a voltage sensor links its bus to ground. A bus is safe if a path of
# protected sensors connects it to ground. The cheapest set therefore consists of three paths, from the two
# vital buses and from ground, which meet at one node. Find it in these steps:
#
# 1. Put the price of each sensor into a square array `graph`, at the row and column of the two nodes that it
#    links, with 0 where there is no link. `sensors.locate(network)` gives the positions of the measured
#    lines, their signs, and the positions of the measured buses. `network.ends` holds the positions of the
#    two buses of each line.
# 2. Call SciPy's `shortest_path(graph, directed=False, return_predecessors=True)`, which is imported above.
#    It returns two arrays. Entry `[i, j]` of the first is the price of the cheapest path from node `i` to
#    node `j`. Entry `[i, j]` of the second is the node just before `j` on that path.
# 3. Try every node as the meeting point, and keep the one whose three paths cost least in total.
# 4. Follow each of the three paths node by node, and collect the sensors on it.
#
# Any cheapest set passes.
#
# <details><summary>A first step</summary>
#
# Take the chain 0-1-2, and call the second array `before`. The path from node 0 to node 2 is read backward:
# `before[0, 2]` is 1, and `before[0, 1]` is 0, which is the start. To turn such pairs of nodes into labels,
# fill a dict while you build `graph`, with both orders of each pair as keys.
#
# </details>


# %%
def sensors_to_protect(network, sensors, prices, vital):
    """Return a list of labels, such as ["I:2-3", "V:3"]."""
    # BEGIN SOLUTION
    # A sensor links two nodes. The last node is ground.
    lines, _, buses = sensors.locate(network)
    ground = len(network.buses)
    joins = list(network.ends[lines]) + [(bus, ground) for bus in buses]
    graph, label_of = np.zeros((ground + 1, ground + 1)), {}
    for (i, j), price, label in zip(joins, prices, sensors.labels, strict=True):
        graph[i, j] = price
        label_of[i, j] = label_of[j, i] = label
    cost, before = shortest_path(graph, directed=False, return_predecessors=True)
    # The best fork is the node from which the three tips are cheapest to reach.
    tips = [network.bus_index(bus) for bus in vital] + [ground]
    fork = np.argmin(cost[tips].sum(axis=0))
    protected = set()
    for node in tips:  # follow each tip's path back to the fork
        while node != fork:
            protected.add(label_of[node, before[fork, node]])
            node = before[fork, node]
    return sorted(protected)
    # END SOLUTION


# %%
check("sensors_to_protect")

# %% [markdown]
# Once your answer passes, the next cell guards the Potsdam buses 5 and 7, with each voltage sensor three
# times as expensive to protect as a current sensor. It draws only the protected sensors.

# %%
if check.passed("sensors_to_protect"):
    potsdam, pmus = dt.potsdam.network(), dt.potsdam.sensors()
    chosen = sensors_to_protect(potsdam, pmus, np.repeat([1, 3], [13, 9]), ["5", "7"])
    show.one_line(potsdam, sensors=pmus.take(map(pmus.index, chosen)))
    show.done()

# %% [markdown] tags=["hidden"]
# **Why.** A bus is safe if the protected sensors observe it, that is, if they form a path from the bus to a
# voltage sensor. With a ground node that is linked to each bus with a voltage sensor, the cheapest protection
# for one bus is a shortest path to ground. Two buses can share the end of their paths and pay for it once. So
# the best set is a tree that connects three nodes, the two buses and ground, and is called a *Steiner tree*.
# Such a tree has one branching point, which may be one of those three nodes. We try every node as that point,
# and add up its three shortest paths. Every bus along the paths is protected too, at no extra cost.


# %% tags=["hidden"]
def draw_guarding(rng, buses):
    network, sensors = draw_grid(rng, buses, 4, 3)
    vital = rng.choice([bus for bus in network.buses if bus not in sensors.voltages], 2, replace=False)
    return network, sensors, np.r_[rng.integers(2, 20, buses + 3), rng.integers(15, 40, 3)], vital.tolist()


@answer_key(sensors_to_protect)
def key(rng):
    return draw_guarding(rng, 16)


@key.judge
def _(protected, network, sensors, prices, vital, expected):
    protected, best = ({sensors.index(label) for label in labels} for labels in (protected, expected))
    safe = sensors.take(protected)
    if not safe.voltages:
        return "You protect no voltage sensor. What stops the same bias at every bus?"
    for bus in vital:
        if bus in dt.observability(network, safe, method="wls").unobservable_buses:
            return f"Bus {bus} can still be moved. Do the protected sensors alone observe it?"
    cost, least = prices[list(protected)].sum(), prices[list(best)].sum()
    if cost > least:
        return (
            f"Both buses are safe for {cost}, but {least} is enough. A sensor on both paths is paid for once, "
            "and the paths may meet at any node. Could a detour let them share more?"
        )
    return None


@key.mistake("You protect no voltage sensor")
def _(network, sensors, prices, vital):
    return lines_at(network, vital[0]) + lines_at(network, vital[1])


@key.mistake("can still be moved")
def _(network, sensors, prices, vital):
    return sensors.labels[-3:]


@key.mistake("let them share more")
def _(network, sensors, prices, vital):
    ends, graph = as_graph(network, sensors, prices)
    before, used = shortest_path(graph, indices=16, return_predecessors=True)[1], []
    for node in map(network.bus_index, vital):
        while node != 16:
            used.append({node, before[node]})
            node = before[node]
    return [label for label, pair in zip(sensors.labels, ends, strict=True) if set(pair) in used]


# The cheapest tree is also the cheapest spanning tree of some set of nodes that holds the three tips.
small, small_sensors, small_prices, two = draw_guarding(np.random.default_rng(0), 8)
graph, tips = as_graph(small, small_sensors, small_prices)[1], [*map(small.bus_index, two), 8]
node_sets = [
    np.flatnonzero(kept) for kept in itertools.product([0, 1], repeat=9) if np.array(kept)[tips].all()
]
trees = [minimum_spanning_tree(graph[np.ix_(nodes, nodes)]) for nodes in node_sets]
answer = np.isin(small_sensors.labels, sensors_to_protect(small, small_sensors, small_prices, two))
assert small_prices @ answer == min(tree.sum() for tree in trees if tree.nnz == tree.shape[0] - 1)


def forks(network, sensors, prices, vital):
    """The price of the tree with its fork at each node, and the cheapest walks from each of the three tips."""
    tips = [*map(network.bus_index, vital), 16]
    cost = shortest_path(as_graph(network, sensors, prices)[1], indices=tips)
    return cost.sum(axis=0), cost, tips


@key.include
def _(*given):
    """Every greedy plan loses: the best fork is on no cheapest walk between two of the tips."""
    total, cost, tips = forks(*given)
    on_a_walk = [cost[a] + cost[b] == cost[a, tips[b]] for a, b in itertools.combinations(range(3), 2)]
    return total.min() < total[np.any(on_a_walk, axis=0)].min()


@key.include
def _(*given):
    """The two buses are best guarded apart."""
    total = forks(*given)[0]
    return total[16] < total[:16].min()


@key.include
def _(*given):
    """The walk of one bus passes through the other."""
    total, _, tips = forks(*given)
    return total.argmin() in tips[:2] and np.sum(total == total.min()) == 1


@key.edge
def _(rng, usual):
    """No ring, and a vital bus that has a voltage sensor of its own."""
    network, sensors = draw_grid(rng, 16, 0, 3)
    other = rng.choice([bus for bus in network.buses if bus not in sensors.voltages])
    return network, sensors, usual[2][4:], [sensors.voltages[0], str(other)]


key.equivalent("The place held zero before.", "graph[i, j] = price -> graph[i, j] +=...")
key.equivalent("The mean is least where the sum is.", "cost[tips].sum -> cost[tips].mean...")
key.equivalent(
    "A link has no direction.",
    "(i, j) -> (j, i)...",
    "(bus, ground) -> (ground, bus)...",
    "i, j -> (j, i)...",
    "node, before[fork, node] -> (before...",
)


key.edge(lambda rng, usual: (*renamed_grid(*usual[:2]), usual[2], [bus + "0" for bus in usual[3]]))


# %% [markdown]
# ## Question 6: Three offers (3 points, written)
#
# An attacker knows the Potsdam grid, and holds the current sensors of 4-5 and 7-9. That is enough to move the
# buses 5, 6 and 7 unseen. The operator has three offers:
#
# 1. Replace every sensor by one with a tenth of the noise.
# 2. Add a second current sensor on line 5-6.
# 3. Add one rough voltage sensor at bus 6, with $\sigma = 0.005$ pu.
#
# The attacker keeps the two channels, and gains no other. In one or two sentences for each offer, say what it
# does to this attack, and why.

# %% [markdown] tags=["written"]
# **Model answer.** Better sensors change nothing, because the attack lies in the column space of $H$, which
# does not depend on the noise, and so it adds no residual under any weights. The second sensor on 5-6 changes
# nothing either, since buses 5 and 6 move together and the attack never needed to alter that current. The
# voltage sensor lies inside the boundary and the attacker cannot alter it, so the attack is no longer
# perfectly hidden. But this sensor is noisy. A bias $x_b$ adds a residual of only about $|x_b|/0.005$ sigmas,
# so a bias of 0.01 pu or less is lost in the noise of a single frame.
#
# **Rubric.**
# - 1 point: less noise does not help, because the attack adds no residual at all.
# - 1 point: a current sensor inside the boundary does not help, because that drop is unchanged.
# - 1 point: the voltage sensor exposes the attack, though only for a bias of several times its $\sigma$.

# %% tags=["hidden"]
# The three offers.
potsdam, usual = dt.potsdam.network(), dt.potsdam.sensors()
lifted = 0.01 * np.isin(potsdam.buses, ["5", "6", "7"])
rows = dt.static_matrix(potsdam, usual)
offers = [
    (rows, usual.sigmas / 10),
    (np.vstack([rows, rows[usual.index("5-6")]]), np.r_[usual.sigmas, 5e-4]),
    (np.vstack([rows, np.array(potsdam.buses) == "6"]), np.r_[usual.sigmas, 0.005]),
]
left = []
for offer, noises in offers:
    sent = np.r_[rows @ lifted, np.zeros(len(offer) - len(rows))]
    left.append(np.linalg.norm(dt.regress(offer, np.diag(noises**2)).parity @ sent))
assert np.allclose(left, [0, 0, 0.01 / 0.005], atol=0.01)
