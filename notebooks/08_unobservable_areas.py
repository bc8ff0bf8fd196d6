# %% [markdown]
# # 08. Areas without PMUs
#
# We have left area 3 out so far. Two of its four lines have no sensor, so Algorithm 1 cannot run there. But
# its customers have meters, which report their power now and then, roughly, and with no phase angle. Can we
# estimate the voltages from such readings?
#
# By the end of this lesson you will be able to
#
# - treat an unobservable area as a load with terminals, so that its neighbours can carry on;
# - write the power-flow equations, and estimate from them by the Gauss-Newton method;
# - join a fast and a slow estimator as in the paper's Algorithm 3, and say what stale data do to it.
#
# You need WLS from [lesson 04](04_batch_regression.py), areas from [lesson 07](07_distributed_fusion.py), and
# partial derivatives.

# %%
import warnings
from dataclasses import replace
from functools import partial

import numpy as np

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn

truth = dt.simulate(dt.potsdam.scenario(), rate_hz=100)
network, areas = truth.network, dt.potsdam.areas()
sensors = dt.potsdam.sensors(placement="paper")
recording = dt.measure(truth, sensors, seed=0)

# %% [markdown]
# ## An area as a load
#
# Area 3 touches the rest of the grid at two **terminals**, buses 4 and 9. To its neighbours it is just
# something that draws current there, like any load, and our model has never needed to know what the loads
# are. So areas 1, 2 and 4 run as if nothing were missing. This is the idea of the paper's Fig. 4.
#
# ![Area 3 is a chain from bus 4 through the buses 5, 6 and 7 to bus 9. Area 2 supplies the voltage of bus 4, and area 4 that of bus 9. Only the two outer lines have current sensors, and power enters along them. Each inner bus has a load with a meter.](drawings/08_terminals.png)
#
# The neighbours can also hand area 3 the voltage $v$ of each terminal. A current sensor on the first line
# inside gives the current $i$ that enters there, and so the **complex power**
#
# $$S = P + jQ = v\,i^*,$$
#
# where the star is the complex conjugate. In this lesson $P$ and $Q$ are active and reactive power, as in
# lesson 02, and never covariances.

# %%
fast = dt.estimate_distributed(network, recording, areas)  # areas 1, 2 and 4
i_4 = recording.currents[:, sensors.index("4-5")]
i_9 = -recording.currents[:, sensors.index("7-9")]  # 7-9 points out of the area

into_4 = fast["2"].voltage("4") * i_4.conj()
into_9 = fast["4"].voltage("9") * i_9.conj()

# The package collects the terminals' voltages and powers, with their sigmas.
outside = dt.terminals(network, recording, areas["3"], fast)
with show.claim("Our terminal powers agree with the package."):
    assert np.allclose(outside.powers.T, [into_4, into_9], equal_nan=True)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-terminal-powers"]
# Draws the power that enters area 3, and the load inside.
kw = 1e3 * network.base_mva
inner_loads = truth.load_power[:, [network.bus_index(bus) for bus in "567"]]
total = inner_loads.sum(axis=1).real
ax = show.axes("time (s)", "active power (kW)", height=2.8)
ax.plot(truth.t, kw * into_4.real, label="enters at bus 4")
ax.plot(truth.t, kw * into_9.real, "--", label="enters at bus 9")
ax.plot(truth.t, kw * (into_4 + into_9).real, ".", label="their sum")
ax.plot(truth.t, kw * total, **show.style("truth", label="true load inside"))
show.done()

with show.claim("From outside we can follow the area's total load"):
    assert np.nanmedian(abs((into_4 + into_9).real / total - 1)) < 0.01
with show.claim("For most of this second it is negative at bus 4"):
    assert np.nanmedian(into_4.real) < 0

# %% [markdown]
# From outside we can follow the area's total load a hundred times a second. (The power that enters can have
# either sign. For most of this second it is negative at bus 4, where some power leaves again.) We cannot see
# how the load divides among buses 5, 6 and 7. For that we need the meters.
#
# ## A reading that is not linear
#
# A power is a voltage times a current, and the current is itself a difference of voltages. So a meter's
# reading holds *products* of the unknowns, and is not a matrix times them. It is some function $h$ of them:
#
# $$z = h(x) + \text{noise}. \tag{35}$$
#
# Meters are far too slow to see a line's transient, so we trust Ohm's law, and the only unknowns are the
# bus voltages. As is usual in static estimation, $x$ is now the list of those unknowns, and currents are
# called $i$.
#
# ![Two circuits, each a source of 1 per unit that feeds a load through one line. On the left the line is a resistance of 0.1, the load's voltage is x, and a meter reads a power of 1.6. On the right the line is a reactance of 0.1, the load's voltage has an unknown magnitude and angle, and there are three readings.](drawings/08_circuits.png)
#
# Start with the circuit on the left. A source at 1 pu feeds a load through a resistance of 0.1 pu. If the
# load's voltage is $x$, the current is $(1-x)/0.1$, and its meter reads $h(x) = x\,(1-x)/0.1$. The meter says
# 1.6. What is $x$?
#
# We can solve linear problems, so we make this one linear. Near a guess $x$, replace the curve by its
# tangent. A small step $\Delta x$ then gives $h(x + \Delta x) \approx h(x) + h'(x)\,\Delta x$, where the
# slope is $h'(x) = (1 - 2x)/0.1$. Choose the step that makes this equal to the reading:
#
# $$\Delta x = \frac{z - h(x)}{h'(x)}.$$
#
# From the guess $x=1$ we have $h = 0$ and $h' = -10$, so $\Delta x = -0.16$. Move there, and repeat. This is
# *Newton's method*.


# %%
def newton(z, steps, start=1.0):
    guesses = [start]
    for _ in range(steps):
        x = guesses[-1]
        h, slope = x * (1 - x) / 0.1, (1 - 2 * x) / 0.1
        guesses.append(x + (z - h) / slope)
    return np.array(guesses)


reading = 1.6
guesses = newton(reading, steps=4)
print(guesses.round(7))

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-newton"]
# Draws the curve and the first two tangents.
grid = np.linspace(0, 1, 200)
ax = show.axes("load voltage x (pu)", "power (pu)", height=2.9)
ax.plot(grid, grid * (1 - grid) / 0.1, color="black", label="h(x)")
ax.axhline(reading, color="grey", linestyle=":", label="the meter's reading")
for k, (start, end) in enumerate(zip(guesses[:2], guesses[1:3], strict=False)):
    heights = [start * (1 - start) / 0.1, reading]
    ax.plot([start, end], heights, "o--", label=f"tangent of step {k + 1}")
show.done()

with show.claim(r"so $\Delta x = -0.16$. … The guesses close in on 0.8"):
    assert np.isclose(guesses[1], 0.84) and abs(guesses[-1] - 0.8) < 1e-8
with show.claim("the number of correct digits roughly doubles with each step"):
    digits = -np.log10(abs(guesses[:5] - 0.8))
    assert np.allclose(digits[1:] / digits[:-1], 2, atol=0.2)
with show.claim("There is a second solution, at 0.2 … the top of the curve is 2.5."):
    assert np.allclose(sorted(np.roots([-10, 10, -reading])), [0.2, 0.8])
    assert np.isclose(max(grid * (1 - grid) / 0.1), 2.5, atol=1e-3)
with show.claim("which we avoided only by starting near 1"):
    assert np.isclose(newton(reading, steps=5, start=0)[-1], 0.2)

# %% [markdown]
# The guesses close in on 0.8, and the number of correct digits roughly doubles with each step. The figure
# also shows two things that never happen with a straight line. There is a second solution, at 0.2, which we
# avoided only by starting near 1. And the top of the curve is 2.5, so a larger reading has no solution at
# all. An iterative estimator must therefore check that it has *converged*, which means that its steps have
# become tiny.

# %% [markdown]
# ## Two unknowns, three readings
#
# Now take the circuit on the right, whose line is a reactance, $Z = 0.1j$. The load's voltage is a phasor,
# $v = Ve^{j\delta}$, with the magnitude $V$ and the angle $\delta$ in radians. Those two real numbers are
# the unknowns: $x = (\delta, V)$. We cannot keep $v$ as one complex unknown: the current depends on $v$, so
# the power $vi^*$ holds both $v$ and $v^*$, and has no single slope.
#
# From here on, a bus's power is what it *sends into* the lines, its **injection**. A load's is negative. Our
# load's bus sends the current $i = (v - 1)/Z$, so
#
# $$S = v\,i^* = \frac{V^2 - Ve^{j\delta}}{-0.1j} = \underbrace{10\,V\sin\delta}_{P} + j\,\underbrace{10\,(V^2 - V\cos\delta)}_{Q}.$$
#
# A meter reads $P = -1$ and $Q = -0.5$, each with $\sigma = 0.1$. A voltmeter reads $V = 0.93$, with
# $\sigma = 0.01$. Three readings now have two slopes each. The table of them, with a row for each reading and
# a column for each unknown, is the **Jacobian** matrix $H$:
#
# $$h(x) = \begin{bmatrix}10\,V\sin\delta\\ 10\,(V^2 - V\cos\delta)\\ V\end{bmatrix},\qquad H = \begin{bmatrix}\partial P/\partial\delta & \partial P/\partial V\\ \partial Q/\partial\delta & \partial Q/\partial V\\ \partial V/\partial\delta & \partial V/\partial V\end{bmatrix} = \begin{bmatrix}10\,V\cos\delta & 10\sin\delta\\ 10\,V\sin\delta & 10\,(2V - \cos\delta)\\ 0 & 1\end{bmatrix}.$$
#
# The usual first guess is the **flat start**, with every angle 0 and every magnitude 1. There
# $h = (0, 0, 1)$. As before, we ask for the step that makes up the residual $z - h$:
#
# $$\begin{bmatrix}-1\\-0.5\\-0.07\end{bmatrix} \approx \begin{bmatrix}10&0\\0&10\\0&1\end{bmatrix}\begin{bmatrix}\Delta\delta\\ \Delta V\end{bmatrix}.$$
#
# The first row says $\Delta\delta = -0.1$. The other two disagree. The reactive power gives
# $\Delta V = -0.05$, with a $\sigma$ of $0.1/10 = 0.01$. The voltmeter gives $-0.07$, also with 0.01. They
# are equally good, so WLS takes their mean, $-0.06$. The next guess is $\delta = -0.1$ and $V = 0.94$.
#
# **On paper.** Do that first step again for a voltmeter with $\sigma = 0.02$.
#
# <details><summary>Answer</summary>
#
# The angle's step is the same. The voltmeter has a quarter of the information that it had, so the weights are
# 4 to 1: $\Delta V = -(4 \times 0.05 + 0.07)/5 = -0.054$.
#
# </details>

# %% [markdown]
# ## Gauss-Newton
#
# For any number of readings and unknowns, the entry of $H$ in row $r$ and column $c$ is
# $\partial h_r/\partial x_c$. Near a guess,
#
# $$z - h(x) \approx H\,\Delta x + \text{noise}.$$
#
# This is a linear regression for the step, and WLS solves it by (17). $R$ holds the readings' variances,
# and since every number is real, a plain transpose is enough:
#
# $$\Delta x = \left(H^TR^{-1}H\right)^{-1}H^TR^{-1}\big(z - h(x)\big).$$
#
# The **Gauss-Newton** method takes the step, works out $h$ and $H$ at the new guess, and repeats until the
# step is tiny. At the end, $(H^TR^{-1}H)^{-1}$ is approximately the covariance of the estimate.
#
# **Your turn.** Write one step. $R^{-1}$ is `np.diag(1 / sigmas**2)`, and `np.linalg.solve(M, y)` gives
# $M^{-1}y$.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `wls_step`, and the check of yours.
def wls_step(H, residual, sigmas):
    """One step of Gauss-Newton."""
    W = np.diag(1 / sigmas**2)  # the inverse of R
    return np.linalg.solve(H.T @ W @ H, H.T @ W @ residual)


@answer_key(wls_step)
def wls_step_key(rng):
    return (
        rng.normal(size=(3, 2)).round(1),
        rng.normal(size=3).round(1),
        np.array([0.1, 0.2, 0.5]),
    )


@wls_step_key.mistake("Each weight is one over a variance, so square the sigmas.")
def _(H, residual, sigmas):
    return wls_step(H, residual, np.sqrt(sigmas))


# %% tags=["your-turn"]
def my_wls_step(H, residual, sigmas):
    """Return the step, where `residual` is z - h(x)."""
    raise NotImplementedError  # your lines go here


your_turn(my_wls_step, wls_step_key)


# %%
def gauss_newton(h, jacobian, z, sigmas, x):
    """Every guess from x on. The last is the estimate."""
    path = [x]
    for _ in range(20):
        step = wls_step(jacobian(x), z - h(x), sigmas)
        x = x + step
        path.append(x)
        if abs(step).max() < 1e-8:
            return np.array(path)
    print("Gauss-Newton did not converge.")
    return np.array(path)


def h_line(x):
    delta, V = x
    return np.array([10 * V * np.sin(delta), 10 * (V**2 - V * np.cos(delta)), V])


def jacobian_line(x):
    delta, V = x
    sin, cos = np.sin(delta), np.cos(delta)
    return np.array(
        [[10 * V * cos, 10 * sin], [10 * V * sin, 10 * (2 * V - cos)], [0, 1]]
    )


z_line, sigmas_line = np.array([-1, -0.5, 0.93]), np.array([0.1, 0.1, 0.01])
path = gauss_newton(h_line, jacobian_line, z_line, sigmas_line, np.array([0, 1]))
print(path[:4].round(4))

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-guesses"]
# Draws the voltages that fit each reading, and the guesses.
mesh = np.meshgrid(np.linspace(-0.14, 0.01, 80), np.linspace(0.91, 1.01, 80))
ax = show.axes("angle δ (rad)", "magnitude V (pu)", height=3)
for values, value, name, dashes in zip(
    h_line(mesh), z_line, "PQV", ("-", "--", ":"), strict=True
):
    ax.contour(*mesh, values, [value], colors="grey", linestyles=dashes)
    ax.plot([], [], dashes, color="grey", label=f"fits the reading of {name}")
ax.plot(*path.T, **show.style("wls", label="guesses", linestyle="-", marker="o"))
ax.annotate("flat start", path[0], (-8, 4), textcoords="offset points", ha="right")
show.done()

with show.claim(r"The next guess is $\delta = -0.1$ and $V = 0.94$."):
    assert np.allclose(jacobian_line([0, 1]), [[10, 0], [0, 10], [0, 1]])
    assert np.allclose(path[1], [-0.1, 0.94])
with show.claim(r"$\Delta V = -(4 \times 0.05 + 0.07)/5 = -0.054$"):
    rougher = np.array([0.1, 0.1, 0.02])
    other = gauss_newton(h_line, jacobian_line, z_line, rougher, np.array([0, 1]))
    assert np.allclose(other[1] - other[0], [-0.1, -0.054])
with show.claim(
    r"the guesses settle on a compromise, at $\delta = -0.108$ and $V = 0.935$"
):
    assert np.allclose(path[-1], [-0.108, 0.935], rtol=0, atol=5e-4)
with show.claim("Because of noise the three do not meet in a point."):
    noiseless = h_line([-0.11, 0.93])
    met = gauss_newton(h_line, jacobian_line, noiseless, sigmas_line, path[0])[-1]
    assert np.allclose(h_line(met), noiseless)
    assert not np.allclose(h_line(path[-1]), z_line, atol=1e-3)

# %% [markdown]
# Each grey curve holds the voltages that would explain one reading exactly. Because of noise the three do not
# meet in a point. Our step on paper did most of the work, and the guesses settle on a compromise, at
# $\delta = -0.108$ and $V = 0.935$.
#
# ### The power-flow equations
#
# For a real network we need $h$ for every kind of meter. Besides an injection, a meter can read a **flow**,
# which is the power that a bus sends into one line. This triangle has both kinds.
#
# ![Three buses form a triangle, with the impedance written on each line. Meters at bus 1 read the active and reactive power sent into the lines to bus 2 and bus 3. A meter at bus 2 reads its injection. Voltmeters read the magnitudes at buses 1 and 2. Bus 3 has no meter.](drawings/08_triangle.png)
#
# Each meter stands at some bus $k$ and sees one current. By Ohm's law that current is a sum over the buses
# $l$, of the form $i = \sum_l y_l\,v_l$. The numbers $y_l$ are *admittances*, one over impedances:
#
# | Meter | Its current | Its $(y_1, y_2, y_3)$ |
# |---|---|---|
# | flow from 1 to 2 | $(v_1 - v_2)/Z_{12}$ | $(1/Z_{12},\; -1/Z_{12},\; 0)$ |
# | flow from 1 to 3 | $(v_1 - v_3)/Z_{13}$ | $(1/Z_{13},\; 0,\; -1/Z_{13})$ |
# | injection at 2 | $(v_2 - v_1)/Z_{12} + (v_2 - v_3)/Z_{23}$ | $(-1/Z_{12},\; 1/Z_{12} + 1/Z_{23},\; -1/Z_{23})$ |
#
# The meter's power is $S = v_k\,i^*$. Its real and imaginary parts, written out in the magnitudes and
# angles, are called the **power-flow equations**:
#
# $$P + jQ = v_k\Big(\sum_l y_l\,v_l\Big)^*,\qquad v_l = V_l\,e^{j\delta_l}.$$
#
# **Your turn.** Write them for one meter. `y`, `delta` and `V` are arrays with an entry for each bus.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `power`, and the check of yours.
def power(k, y, delta, V):
    """P + jQ of a meter at bus k, whose current is y times the voltages."""
    v = V * np.exp(1j * delta)
    current = y @ v
    return v[k] * np.conj(current)


@answer_key(power)
def power_key(rng):
    y = rng.integers(-9, 9, (3, 2)) @ [1, 1j]
    return (
        int(rng.integers(3)),
        y,
        rng.normal(0, 0.2, 3).round(2),
        rng.uniform(0.9, 1.1, 3).round(2),
    )


@power_key.mistake("It is the current that takes the conjugate, and not the voltage.")
def _(k, y, delta, V):
    return np.conj(power(k, y, delta, V))


# %% tags=["your-turn"]
def my_power(k, y, delta, V):
    """Return P + jQ of a meter at bus k."""
    raise NotImplementedError  # your lines go here


your_turn(my_power, power_key)

# %% [markdown]
# That is all that Gauss-Newton needs, because the computer can find the Jacobian for us, by **finite
# differences**. Move one unknown up and down by a millionth, and divide the change of $h$ by the distance
# moved. That gives one column of $H$. *Going further* solves the triangle in this way, and the package's
# `estimate_static` solves any network.
#
# ## Two time scales
#
# Algorithm 3 puts the pieces together, as two loops that run at their own speeds.
#
# ![Two time lines. On the upper one the fast loop runs at every PMU frame, and gives the terminals' voltages and powers. On the lower one the slow loop runs only when the meters report. It takes the newest terminal values from above and the metered powers from below, and gives the voltages inside area 3.](drawings/08_loops.png)
#
# - **The fast loop,** in every frame, runs Algorithm 1 or 2 wherever that is possible. It also works out the
#   terminals' voltages and powers.
# - **The slow loop,** whenever the meters report, solves (35) for the unobservable area. Its readings are the
#   newest terminal values and the metered powers.
#
# The arrows between them point one way, so the fast loop never waits for the slow one.
#
# **On paper.** Count area 3's real unknowns and real readings in the lesson's first drawing. The terminal
# voltages come from PMUs, so each gives a magnitude and an angle, and each power gives $P$ and $Q$. How
# many readings are spare?
#
# <details><summary>Answer</summary>
#
# Five buses make 10 real unknowns. Two terminal voltages, two terminal powers and three meters make 14 real
# readings, so there are 4 to spare.
#
# </details>

# %% [markdown]
# In the paper the meters report every 15 minutes. Our recording lasts one second, so we speed them up to
# ten reports a second, each with a $\sigma$ of 2% of the load. We first run `dt.paper.algorithm3`, the
# algorithm as printed (`dt.paper.algorithm3??` shows its code). Then we go on with the package's
# `estimate_complete`, which by default uses the exact fusion of lesson 07.

# %%
inner = ["5", "6", "7"]
metered = dt.meter_loads(truth, inner, interval_s=0.1, relative_sigma=0.02, seed=0)

_, printed = dt.paper.algorithm3(network, recording, areas, metered)
packaged = dt.estimate_complete(network, recording, areas, metered, fusion="paper")
with show.claim("The printed algorithm agrees with the package."):
    assert np.allclose(printed["3"], packaged.slow["3"].voltages, rtol=0, atol=1e-6)

slow = dt.estimate_complete(network, recording, areas, metered).slow["3"]

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-slow-loop"]
# Draws the slow loop's voltages, and finds their errors.
panels = show.stacked("time (s)", "bus 5 (pu)", "bus 6 (pu)", "bus 7 (pu)", height=4.8)
for ax, bus in zip(panels, "567", strict=True):
    column = slow.buses.index(bus)
    bars = [2 * report.magnitude_sigma[column] for report in slow.reports]
    ax.plot(truth.t, abs(truth.voltage(bus)), **show.style("truth"))
    sizes = abs(slow.voltages[:, column])
    ax.errorbar(slow.t, sizes, bars, fmt="o", label="slow loop's magnitude, ±2σ")
show.done()


def rms(errors):
    return np.sqrt(np.mean(np.abs(errors) ** 2) / 2)


def errors_of(result, bus, truth=truth):
    true = truth.voltage(bus)[np.searchsorted(truth.t, result.t)]
    return result.voltages[:, result.buses.index(bus)] - true


with show.claim("make 14 real readings, so there are 4 to spare"):
    assert all(report.converged and report.dof == 4 for report in slow.reports)
with show.claim("each with less than half the error of a PMU"):
    assert all(rms(errors_of(slow, bus)) < 0.5 * 5e-4 for bus in "567")
with show.claim("The largest load starts at 0.07 pu. … about $10^{-5}$ pu"):
    assert round(abs(inner_loads[0]).max(), 2) == 0.07
    cable = abs(network.impedance[network.line_index("5-6")])
    assert round(cable, 2) == 0.01 and round(0.02 * 0.07 * 0.01, 5) == 1e-5
with show.claim("Nearly all of the error that you see came in with the terminal"):
    at_ends = np.transpose([truth.voltage(bus) for bus in outside.buses])
    exact = replace(outside, voltages=at_ends)
    with_exact = dt.estimate_interior(exact, metered)
    for bus in "567":
        assert rms(errors_of(with_exact, bus)) < 0.2 * rms(errors_of(slow, bus))

# %% [markdown]
# All three voltages are recovered, each with less than half the error of a PMU. But the meters' accuracy
# has little to do with that. The largest load starts at 0.07 pu. An error of 2% in that, flowing through
# 0.01 pu of cable, moves a voltage by about $10^{-5}$ pu. Nearly all of the error that you see came in with
# the terminal voltages. What the meters really tell us is how the load divides, and so the *currents* in
# 5-6 and 6-7. Where there are no meters at all, operators use forecasts of the loads in their place,
# with wide sigmas. Such values are called *pseudo-measurements*.
#
# ## Do the readings agree?
#
# Spare readings let the estimator check its data. Take the residuals that are left at the end, divide each by
# its $\sigma$, and add up the squares. That is the WLS cost $J$ of lesson 04, and its root is called the
# **distance**:
#
# $$d = \sqrt J,\qquad J = \sum_r \left(\frac{z_r - h_r(\hat x)}{\sigma_r}\right)^2.$$
#
# How large is $d$ when nothing is wrong? With no spare reading we could fit every one, and $J$ would be 0.
# Each spare reading leaves one noise that the fit cannot absorb, of about one sigma. So with four, $d$ is the
# length of a list of four random numbers, each with $\sigma = 1$. The package gives us the length that only
# one such list in a hundred exceeds.

# %%
threshold = dt.distance_threshold(4, 0.01)  # four spare readings, one in a hundred
print(f"threshold {threshold:.1f}")

# %% [markdown]
# A distance near 2 is normal, and one above this **threshold** of 3.6 raises an *alarm*: the readings
# contradict each other by more than noise explains. Lesson 10 derives the threshold.
#
# ## Old news
#
# Real meter data are also *late*. The slow loop then joins terminal powers from now with loads from some time
# ago, as if they described one instant.
#
# **Predict.** Let the meters' values be 0.2 s old, so that some miss a load change inside the area. Which
# gets worse, the voltages or the current in line 5-6? Can the estimator tell?
#
# <details><summary>Answer</summary>
#
# The current. A wrong load is a wrong current of the same size, but reaches a voltage only through 0.01 pu of
# impedance. The estimator can tell, because the power that enters no longer equals the power that the meters
# report. So the readings disagree and the distance jumps.
#
# </details>


# %%
def slow_loop(relative_sigma, age_s):
    """The slow loop, with meters whose values are age_s old when they arrive."""
    reports = dt.meter_loads(truth, inner, 0.1, relative_sigma, seed=0, age_s=age_s)
    return dt.estimate_interior(outside, reports)  # Gauss-Newton for each report


fresh, stale = slow_loop(0.02, 0), slow_loop(0.02, age_s=0.2)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulates the errors and the distances of both runs.
def current_of(run):
    v = dict(zip(run.buses, run.voltages.T, strict=True))
    return (v["5"] - v["6"]) / network.impedance[network.line_index("5-6")]


def current_error(run):
    return rms(current_of(run) - truth.current("5-6")[np.searchsorted(truth.t, run.t)])


def voltage_error(run, truth=truth):
    return rms([errors_of(run, bus, truth) for bus in "567"])


def distances(run):
    return np.array([report.distance for report in run.reports])


with show.claim("A distance near 2 is normal, and one above this threshold of 3.6"):
    assert abs(threshold - 3.64) < 0.03
    assert 1 < distances(fresh).mean() < 2.5
with show.claim("The current is more than five times worse, and the voltages hardly"):
    assert current_error(stale) > 5 * current_error(fresh)
    assert voltage_error(stale) < 1.5 * voltage_error(fresh)
with show.claim("the readings disagree and the distance jumps"):
    assert distances(stale).max() > 5 * distances(fresh).max()
with show.claim("because the power that enters no longer equals the power"):
    old = dt.meter_loads(truth, inner, 0.1, 0.02, seed=0, age_s=0.2)
    missing = (metered.powers - old.powers).sum(axis=1, keepdims=True)
    right_total = replace(old, powers=old.powers + missing / 3)  # each load is wrong
    balanced = dt.estimate_interior(outside, right_total)
    assert distances(balanced).max() < distances(stale).max() / 3
with show.claim("reaches a voltage only through 0.01 pu of impedance"):
    longer = [
        replace(line, r_ohm=30 * line.r_ohm, x_ohm=30 * line.x_ohm)
        if line.name in ("5-6", "6-7")
        else line
        for line in network.lines
    ]
    rural = dt.Network(longer, network.base_kv, network.base_mva)
    rural_truth = dt.simulate(replace(dt.potsdam.scenario(), network=rural), 100)
    read = dt.measure(rural_truth, sensors, seed=0)
    around = dt.estimate_distributed(rural, read, areas)
    rural_outside = dt.terminals(rural, read, areas["3"], around)
    late = dt.meter_loads(rural_truth, inner, 0.1, 0.02, seed=0, age_s=0.2)
    on_long_lines = dt.estimate_interior(rural_outside, late)
    assert voltage_error(on_long_lines, rural_truth) > 2 * voltage_error(stale)
with show.claim("Gauss-Newton converged every time"):
    assert all(report.converged for report in stale.reports)
show.Table(
    ["meters", "voltage error (pu)", "error of current 5-6 (pu)", "largest distance"],
    [
        [name, voltage_error(run), current_error(run), distances(run).max()]
        for name, run in (("fresh", fresh), ("old", stale))
    ],
)

# %% [markdown]
# The current is more than five times worse, and the voltages hardly change. Gauss-Newton converged every
# time. Only the distance shows that something is wrong.
#
# ## Lab: accuracy against age
#
# The first slider sets both the meters' real noise and the $\sigma$ that the estimator is told. The dotted
# line is the threshold.
#
# 1. With fresh meters, go from 0.5% to 50%. How much worse do the voltages get? And the current?
# 2. Press *Reset*, and set the age to 0.2 s. Which reports are spoiled, and why those?
# 3. If you have time, keep that age. Does a more accurate meter help the current? What does a wide $\sigma$
#    change?


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
def draw(left, right, percent, age_s):
    run, true = slow_loop(percent / 100, age_s), truth.current("5-6").real
    left.plot(truth.t, true, **show.style("truth"))
    left.plot(run.t, current_of(run).real, "o", markersize=6, label="slow loop")
    left.set(xlabel="time (s)", ylabel="line 5-6 current, d part (pu)")
    left.set_ylim(true.min() - 0.03, true.max() + 0.03)
    right.semilogy(run.t, distances(run), "o", markersize=6, label="slow loop")
    right.axhline(threshold, **show.style("threshold"))
    right.set(
        xlabel="time (s)", ylabel="distance", xlim=left.get_xlim(), ylim=(0.1, 200)
    )
    return (
        f"Errors: voltages {voltage_error(run):.1e} pu, "
        f"current 5-6 {current_error(run):.1e} pu."
    )


show.lab(
    draw,
    percent=show.slider("meter σ (% of load)", show.decades(0.5, 50), 2),
    age_s=show.slider("age of the values (s)", np.arange(0, 0.55, 0.1), 0),
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. The voltages hardly change. The cables are short, so a wrong load moves a voltage very little, and the
#    terminal sensors correct a part of each meter's error. The current gets more than ten times worse.
# 2. Those at 1.2, 1.3, 1.5 and 1.6 s, which come within 0.2 s of a load change inside the area.
# 3. No, because the error comes from the age. A wide $\sigma$ does not help the current either, but it
#    brings the distance down to about the threshold, since the estimator then expects large errors. A
#    meter's $\sigma$ should include how far the load may have moved since it was read.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the lab's answers.
limit = dt.distance_threshold(4, 0.01)
with show.claim(
    "The voltages hardly change … The current gets more than ten times worse."
):
    fine, rough = slow_loop(0.005, 0), slow_loop(0.5, 0)
    assert voltage_error(rough) < 1.5 * voltage_error(fine)
    assert current_error(rough) > 10 * current_error(fine)
with show.claim("The cables are short, so a wrong load moves a voltage very little"):
    very_rough = dt.meter_loads(rural_truth, inner, 0.1, 0.5, seed=0)
    on_long_lines = dt.estimate_interior(rural_outside, very_rough)
    assert voltage_error(on_long_lines, rural_truth) > 1.5 * voltage_error(rough)
with show.claim("the terminal sensors correct a part of each meter's error"):
    very_rough = dt.meter_loads(truth, inner, 0.1, 0.5, seed=0)
    with_powers, without = (
        voltage_error(dt.estimate_interior(replace(exact, powers=powers), very_rough))
        for powers in (exact.powers, np.nan * exact.powers)
    )
    assert with_powers < 0.7 * without
with show.claim("Those at 1.2, 1.3, 1.5 and 1.6 s"):
    assert list(stale.t[distances(stale) > 2 * limit].round(2)) == [1.2, 1.3, 1.5, 1.6]
with show.claim(
    "No, because the error comes from the age. … down to about the threshold"
):
    fine, rough = slow_loop(0.005, 0.2), slow_loop(0.5, 0.2)
    assert min(current_error(fine), current_error(rough)) > 5 * current_error(fresh)
    assert distances(rough).max() < 1.5 * limit < distances(fine).max() / 5
with show.claim("since the estimator then expects large errors"):
    told_more = dt.estimate_interior(outside, replace(old, sigma=25 * old.sigma))
    assert distances(told_more).max() < 1.5 * limit
with show.claim("which come within 0.2 s of a load change inside the area"):
    changes = [e.time_s for e in dt.potsdam.scenario().events if e.bus in inner]
    missed = [any(0 <= round(t - at, 6) <= 0.2 for at in changes) for t in stale.t]
    assert not np.any((distances(stale) > 2 * limit) & ~np.array(missed))

# %% [markdown]
# ## Recap
#
# - An unobservable area is a load to its neighbours. They give it terminal voltages, and its terminal
#   currents give powers.
# - Powers are nonlinear in the voltages: the power-flow equations are the $h$ of (35). Gauss-Newton repeats
#   WLS with their Jacobian, and may fail to converge.
# - Algorithm 3 runs the PMU estimator in every frame and the static one at each meter report. Rough meters
#   are enough for voltages, but not for currents. With old values, a wide $\sigma$ lowers the distance, but
#   not the error.
#
# Gauss-Newton on powers is also how control centres have long estimated their grids, from the readings of
# their *SCADA* system (supervisory control and data acquisition); see
# [related methods](../docs/related-methods.md). Do the [exercises](../exercises/08_unobservable_areas.py).
# Until now every error has been an accident. In [lesson 09](09_false_data_injection.py) somebody chooses
# them.
#
# ## Going further
#
# ### A reading with no solution
#
# **Predict.** Go back to the circuit with one unknown. Its meter is faulty and says 3.0, but the top of
# the curve is 2.5. What does Newton's method do?
#
# <details><summary>Answer</summary>
#
# It never settles. Each time that a guess comes near the top, where the slope is nearly zero, the next step
# is huge. An estimator that has not converged must say so, and the package's does.
#
# </details>

# %%
wandering = newton(3.0, steps=30)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draws the guesses, and gives the package the same faulty reading.
ax = show.axes("step", "guess x (pu)", height=2.2)
ax.plot(wandering, "o-")
show.done()

line = dt.Line("source", "load", r_ohm=0.1, x_ohm=1e-6)  # it must have some reactance
impossible = [
    dt.Reading("magnitude", "source", 1, 1e-6),
    dt.Reading("p", "load", -3, 0.01),
    dt.Reading("q", "load", 0, 0.01),
]
with warnings.catch_warnings(action="ignore", category=dt.ConvergenceWarning):
    failed = dt.estimate_static(dt.Network([line], base_kv=1, base_mva=1), impossible)
print("Given the same reading, the package says:", failed.message, sep="\n")

with show.claim("It never settles."):
    assert abs(np.diff(wandering)).min() > 0.1 and not failed.converged

# %% [markdown]
# ### The threshold by experiment
#
# You can find the threshold with no theory. Draw many lists of four random numbers, each with $\sigma = 1$,
# and see which length only one in a hundred exceeds.

# %%
spare = 4
noises = np.random.default_rng(0).normal(size=(200_000, spare))
found = np.quantile(np.linalg.norm(noises, axis=1), 0.99)
print(f"threshold {found:.1f}")

with show.claim("Our threshold agrees with the package."):
    assert np.isclose(found, dt.distance_threshold(spare, 0.01), rtol=0.01)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the usual length of a list.
with show.claim("A distance near 2 is normal"):
    assert round(np.linalg.norm(noises, axis=1).mean()) == 2

# %% [markdown]
# ### Solving the triangle
#
# The triangle is a published example, from Abur and Gómez Expósito's book (see the end of the lesson). It has
# eight readings: $P$ and $Q$ of two flows, $P$ and $Q$ of an injection, and two magnitudes. Turning all three
# voltages by the same angle changes none of them, so we fix $\delta_1 = 0$. That leaves five unknowns,
# $x = (\delta_2, \delta_3, V_1, V_2, V_3)$.
#
# The function `h_triangle` calls `power` for each meter, and `finite_differences` finds the Jacobian, one
# column at a time.

# %%
Z_12, Z_13, Z_23 = 0.01 + 0.03j, 0.02 + 0.05j, 0.03 + 0.08j
meters = [  # each meter's bus k, counted from 0, and its admittances y
    (0, np.array([1 / Z_12, -1 / Z_12, 0])),
    (0, np.array([1 / Z_13, 0, -1 / Z_13])),
    (1, np.array([-1 / Z_12, 1 / Z_12 + 1 / Z_23, -1 / Z_23])),
]


def h_triangle(x):
    """P12, P13, P2, Q12, Q13, Q2, V1, V2 from two angles and three magnitudes."""
    delta, V = np.array([0, x[0], x[1]]), x[2:]
    S = np.array([power(k, y, delta, V) for k, y in meters])
    return np.concatenate([S.real, S.imag, V[:2]])


def finite_differences(h, x):
    moves = 1e-6 * np.eye(len(x))
    return np.column_stack([(h(x + move) - h(x - move)) / 2e-6 for move in moves])


# %% [markdown]
# Now give Gauss-Newton the readings of the drawing. The package's `estimate_static` does the same for any
# network.

# %%
z = np.array([0.888, 1.173, -0.501, 0.568, 0.663, -0.286, 1.006, 0.968])
sigmas = np.array([0.008, 0.008, 0.01, 0.008, 0.008, 0.01, 0.004, 0.004])
flat = np.array([0, 0, 1, 1, 1])

jacobian = partial(finite_differences, h_triangle)  # a function of x alone
x = gauss_newton(h_triangle, jacobian, z, sigmas, flat)[-1]
print("magnitudes", x[2:].round(4), "angles in degrees", np.degrees(x[:2]).round(4))

ends = [(1, 2, Z_12), (1, 3, Z_13), (2, 3, Z_23)]
lines = [dt.Line(start, end, Z.real, Z.imag) for start, end, Z in ends]
kinds = ["p_flow", "p_flow", "p", "q_flow", "q_flow", "q", "magnitude", "magnitude"]
places = ["1-2", "1-3", "2", "1-2", "1-3", "2", "1", "2"]
readings = [dt.Reading(*row) for row in zip(kinds, places, z, sigmas, strict=True)]

v = dt.estimate_static(dt.Network(lines, base_kv=1, base_mva=1), readings).voltages
with show.claim("Our Gauss-Newton agrees with the package."):
    assert np.allclose(abs(v), x[2:]) and np.allclose(np.angle(v[1:]), x[:2])

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the book's answer.
with show.claim("That is the book's answer"):
    assert np.allclose(x[2:], [0.9996, 0.9742, 0.9439], rtol=0, atol=1e-4)
    assert np.allclose(np.degrees(x[:2]), [-1.2475, -2.7457], rtol=0, atol=1e-4)

# %% [markdown]
# That is the book's answer, with a voltage for bus 3, where nothing is measured.
#
# ### The power-flow equations, term by term
#
# In a large grid finite differences are slow, so we now differentiate by hand. Question 3 of the exercises
# does that for one flow. This section and the next do it for any meter.
#
# A meter's power is a sum, with a term $s_l$ for each bus:
#
# $$S = v_k\,i^* = \sum_l s_l,\qquad s_l = y_l^*\,V_kV_l\,e^{j(\delta_k - \delta_l)}.$$
#
# Write $y_l = g_l + jb_l$ and $\delta_{kl} = \delta_k - \delta_l$. Then $s_l$ is $V_kV_l$ times
# $(g_l - jb_l)(\cos\delta_{kl} + j\sin\delta_{kl})$. Multiply out, and the real and imaginary parts are
#
# $$P = \sum_l \underbrace{V_kV_l\,(g_l\cos\delta_{kl} + b_l\sin\delta_{kl})}_{p_l},\qquad Q = \sum_l \underbrace{V_kV_l\,(g_l\sin\delta_{kl} - b_l\cos\delta_{kl})}_{q_l}.$$
#
# The terms have small letters, because no meter reads them. We keep them apart because the slopes are made
# of them.


# %%
def terms(k, y, x):
    """The terms p_l and q_l of the power-flow equations, for all three buses l."""
    delta, V = np.array([0, x[0], x[1]]), x[2:]
    cos, sin = np.cos(delta[k] - delta), np.sin(delta[k] - delta)
    g, b = y.real, y.imag
    return V[k] * V * (g * cos + b * sin), V[k] * V * (g * sin - b * cos)


# %% [markdown]
# ### Their Jacobian
#
# The slopes are easiest in the complex form. Take a bus $l$ other than the meter's own. Its voltage enters
# only the term $s_l$, as the factor $V_le^{-j\delta_l}$. So differentiating by $\delta_l$ multiplies that
# term by $-j$, and differentiating by $V_l$ divides it by $V_l$.
#
# The meter's own bus $k$ enters $v_k\,i^*$ twice, so the product rule gives two parts. Through the current it
# acts like any other bus, and gives $-js_k$ and $s_k/V_k$. But $V_ke^{j\delta_k}$ also stands in front of the
# *whole* sum, which adds $jS$ to the slope by the angle, and $S/V_k$ to that by the magnitude.
#
# Since $-j(p_l + jq_l) = q_l - jp_l$, the real and imaginary parts are
#
# | Slope of | by another $\delta_l$ | by another $V_l$ | by the own $\delta_k$ | by the own $V_k$ |
# |---|---|---|---|---|
# | $S$ | $-js_l$ | $s_l/V_l$ | $-js_k + jS$ | $(s_k + S)/V_k$ |
# | $P$ | $q_l$ | $p_l/V_l$ | $q_k - Q$ | $(p_k + P)/V_k$ |
# | $Q$ | $-p_l$ | $q_l/V_l$ | $-p_k + P$ | $(q_k + Q)/V_k$ |
#
# A voltmeter's row is a 1 under its own magnitude, and 0 elsewhere.
#
# **On paper.** Try the table on the load of the two-unknown case, at the flat start. Its current is
# $(v - 1)/0.1j$, so $y$ is $-10j$ for its own bus and $10j$ for the source. Find the two terms of $S$, and
# the slopes of $P$ and $Q$ by the load's own angle and magnitude.
#
# <details><summary>Answer</summary>
#
# With both voltages at 1, each term is just $y_l^*$. The own term is $10j$ and the source's is $-10j$, so
# $S = 0$, $p_k = 0$ and $q_k = 10$. The last two columns give $(10, 0)$ for $P$ and $(0, 10)$ for $Q$: the
# first two rows of the matrix that we found before.
#
# </details>

# %% [markdown]
# In the code, a row of $H$ holds the slopes by the three angles, and then those by the three magnitudes. The
# vector `own` switches on the extra parts in the table's last two columns.
#
# Slopes worked out by hand easily go wrong, so always test them against finite differences.


# %%
def jacobian_triangle(x):
    V, P_rows, Q_rows = x[2:], [], []
    for k, y in meters:
        p_l, q_l = terms(k, y, x)
        P, Q = p_l.sum(), q_l.sum()
        own = np.eye(3)[k]  # 1 at the meter's bus, and 0 at the others
        P_by_angle, P_by_magnitude = q_l - own * Q, (p_l + own * P) / V
        Q_by_angle, Q_by_magnitude = -p_l + own * P, (q_l + own * Q) / V
        P_rows.append(np.concatenate([P_by_angle, P_by_magnitude]))
        Q_rows.append(np.concatenate([Q_by_angle, Q_by_magnitude]))
    V_rows = [[0, 0, 0, 1, 0, 0], [0, 0, 0, 0, 1, 0]]
    return np.array(P_rows + Q_rows + V_rows)[:, 1:]  # delta_1 is no unknown


trial = np.array([-0.1, 0.2, 1.05, 0.9, 0.95])  # not flat, where many terms are zero
with show.claim("Our Jacobian agrees with finite differences."):
    assert np.allclose(jacobian_triangle(trial), jacobian(trial), atol=1e-6)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the power-flow equations and the sum on paper.
with show.claim("Multiply out, and the real and imaginary parts are"):
    sums = np.array([terms(k, y, trial) for k, y in meters]).sum(axis=2)
    assert np.allclose(h_triangle(trial)[:6], sums.T.ravel())
with show.claim("The own term is $10j$ and the source's is $-10j$"):
    p_l, q_l = terms(1, np.array([10j, -10j, 0]), np.array([0, 0, 1, 1, 1]))
    assert np.allclose(p_l, 0) and np.allclose(q_l, [-10, 10, 0])
    assert np.allclose(
        finite_differences(h_line, np.array([0, 1]))[:2], [[10, 0], [0, 10]]
    )

# %% [markdown]
# ### The step in one call
#
# numpy can also take the step in one call. `np.linalg.lstsq(A, b, rcond=None)[0]` is the $x$ that makes the
# sum of the squares of $b - Ax$ smallest. Divide each row of $H$ and of the residual by its $\sigma$ first,
# and that is WLS. It even copes with an unknown that no reading depends on, and leaves it at zero.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks that step.
with show.claim(
    r"Divide each row of $H$ and of the residual by its $\sigma$ first, and that is WLS. … leaves it at zero."
):
    rows = np.column_stack([jacobian_line(path[0]) / sigmas_line[:, None], [0, 0, 0]])
    misfit = (z_line - h_line(path[0])) / sigmas_line
    one_call = np.linalg.lstsq(rows, misfit, rcond=None)[0]
    assert np.allclose(one_call, [*(path[1] - path[0]), 0])

# %% [markdown]
# ## Further reading
#
# - A. Abur and A. Gómez Expósito, *Power System State Estimation: Theory and Implementation* (Marcel Dekker,
#   2004). The source of the triangle, with the Jacobian for more kinds of reading and for transformers.
# - F. C. Schweppe and J. Wildes, *Power system static-state estimation, Part I: Exact model*, IEEE
#   Transactions on Power Apparatus and Systems, 1970. Where equation (35) entered power engineering.
# - A. Primadianto and C.-N. Lu, *A review on distribution system state estimation*, IEEE Transactions on
#   Power Systems, 2017. What is done on feeders that have few sensors.
