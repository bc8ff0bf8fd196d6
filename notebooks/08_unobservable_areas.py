# %% [markdown]
# # 08. Areas without PMUs
#
# Area 3 has been left out twice. Two of its four lines have no sensor, so Algorithm 1 cannot run there. But
# its customers have meters, which report their power now and then, roughly, and with no phase angle. Can we
# make voltages out of that?
#
# By the end of this lesson you will be able to
#
# - treat an unobservable area as a load with terminals, so that its neighbours can carry on;
# - solve a nonlinear estimation problem by the Gauss-Newton method;
# - join a fast and a slow estimator as in the paper's Algorithm 3, and say what stale data do to it.
#
# You need WLS from [lesson 04](04_batch_regression.py), areas from [lesson 07](07_distributed_fusion.py), and
# partial derivatives.

# %%
import warnings
from types import SimpleNamespace

import numpy as np

import dsie_teach as dt
from dsie_teach import display as show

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

# %%
show.one_line(network, scenario=dt.potsdam.scenario(), sensors=sensors, areas={"3": areas["3"]})
show.done()

# %% [markdown]
# The neighbours can also hand area 3 the voltage $v$ of each terminal. A current sensor on the first line
# inside gives the current $i$ that enters there, and so the **complex power**
#
# $$S = P + jQ = v\,i^*,$$
#
# where the star is the complex conjugate. In this lesson $P$ and $Q$ are active and reactive power again.

# %%
fast = dt.estimate_distributed(network, recording, areas)
into_4 = fast["2"].voltage("4") * recording.currents[:, sensors.index("4-5")].conj()
into_9 = fast["4"].voltage("9") * -recording.currents[:, sensors.index("7-9")].conj()  # 7-9 points outward

outside = dt.terminals(network, recording, areas["3"], fast)
assert np.allclose(outside.powers, np.column_stack([into_4, into_9]), equal_nan=True)

kw = 1e3 * network.base_mva
inner = [network.bus_index(bus) for bus in ("5", "6", "7")]
ax = show.axes("time (s)", "active power (kW)")
ax.plot(truth.t, kw * into_4.real, label="enters at bus 4")
ax.plot(truth.t, kw * into_9.real, "--", label="enters at bus 9")
ax.plot(truth.t, kw * (into_4 + into_9).real, ".", label="their sum")
ax.plot(
    truth.t, kw * truth.load_power[:, inner].sum(axis=1).real, **show.style("truth", label="true load inside")
)
show.done()

# %% [markdown]
# From outside we can follow the area's total load a hundred times a second. We cannot see how it divides
# among buses 5, 6 and 7. The meters can.

# %% [markdown]
# ## A reading that is not linear
#
# A power is a voltage times a current, and the current is itself a difference of voltages. So a meter's
# reading is not $H\theta$ for any matrix $H$. It is some function $h$ of the unknowns. With the subscript $s$
# for *static*, since meters are far too slow to see a line's transient, the paper writes
#
# $$z_s = h(x_s) + v_s. \tag{35}$$
#
# Here $x_s$ holds the area's bus voltages and $v_s$ is noise. We will write plain $z$ and $x$.
#
# Take the smallest case. A source at 1 pu feeds a load through a resistance of 0.1 pu. If the load's voltage
# is $x$, the current is $(1-x)/0.1$, and its meter reads $h(x) = x\,(1-x)/0.1$. The meter says 1.6. What is
# $x$?
#
# We can solve linear problems, so we make this one linear. Near a guess $x$, a small change $\delta$ gives
# $h(x + \delta) \approx h(x) + h'(x)\,\delta$. Choose $\delta$ to make that equal $z$, move there, and
# repeat. From the guess $x=1$ we have $h = 0$ and $h' = -10$, so $\delta = -0.16$.


# %%
def h(x):
    return x * (1 - x) / 0.1


def slope(x):
    return (1 - 2 * x) / 0.1


guesses = [1.0]
for _ in range(4):
    guesses.append(guesses[-1] + (1.6 - h(guesses[-1])) / slope(guesses[-1]))
print(np.round(guesses, 7))

grid = np.linspace(0, 1, 200)
ax = show.axes("load voltage x (pu)", "power (pu)")
ax.plot(grid, h(grid), color="black", label="h(x)")
ax.axhline(1.6, color="grey", linestyle=":", label="the meter's reading")
for step in range(2):
    ax.plot(guesses[step : step + 2], [h(guesses[step]), 1.6], "o--", label=f"step {step + 1}")
show.done()
assert np.isclose(guesses[1], 0.84) and abs(guesses[-1] - 0.8) < 1e-8

# %% [markdown]
# The guesses close in on 0.8, and the number of correct digits roughly doubles with each step. The figure
# also shows two things that never happen with a linear model. There is a second solution, at 0.2, which we
# avoided only by starting near 1. And there are readings with no solution at all.
#
# **Predict.** The meter is faulty and says 3.0. The top of the curve is 2.5. What does the iteration do?
#
# <details><summary>Answer</summary>
#
# It never settles. It climbs toward the top, where the slope is nearly zero, and is thrown far away, again
# and again. An iterative estimator must check that it has converged, and say so when it has not.
#
# </details>

# %%
wandering = [1.0]
for _ in range(30):
    wandering.append(wandering[-1] + (3.0 - h(wandering[-1])) / slope(wandering[-1]))

ax = show.axes("step", "guess x (pu)", height=2.4)
ax.plot(wandering, "o-")
show.done()
assert abs(np.diff(wandering)).min() > 0.1

# %% [markdown]
# The package does check. Its powers are *injections*, so a load of 3 is $-3$, and its lines must have some
# reactance.

# %%
feeder = dt.Network([dt.Line("source", "load", r_ohm=0.1, x_ohm=1e-6)], base_kv=1, base_mva=1)
impossible = [
    dt.Reading("magnitude", "source", 1, 1e-6),
    dt.Reading("p", "load", -3, 0.01),
    dt.Reading("q", "load", 0, 0.01),
]
with warnings.catch_warnings(action="ignore", category=dt.ConvergenceWarning):
    print(dt.estimate_static(feeder, impossible).message)

# %% [markdown]
# ## Gauss-Newton
#
# With many readings and many unknowns, the slope becomes the **Jacobian** matrix $H$, whose entry in row $r$
# and column $c$ is $\partial h_r/\partial x_c$. Near a guess,
#
# $$z - h(x) \approx H\,\delta + \text{noise}.$$
#
# That is a linear regression for $\delta$, which WLS solves. So the **Gauss-Newton** method is
#
# $$x \leftarrow x + \left(H^TR^{-1}H\right)^{-1}H^TR^{-1}\big(z - h(x)\big),$$
#
# repeated until the step is tiny. At the end, $(H^TR^{-1}H)^{-1}$ is the covariance, as far as the linear
# approximation holds. Because of the conjugate in $S = vi^*$, powers have no complex derivative, so here the
# unknowns are real: the voltages' angles and magnitudes.
#
# We try it on a published example, from Abur and Gómez Expósito's *Power System State Estimation: Theory and
# Implementation*. Three buses form a triangle. There are eight readings: the power sent into two lines, the
# power injected at bus 2, and two voltage magnitudes. None of them depends on the common angle, so we fix bus
# 1's at zero. The Jacobian comes from nudging each unknown in turn.

# %%
Z_12, Z_13, Z_23 = 0.01 + 0.03j, 0.02 + 0.05j, 0.03 + 0.08j
z = np.array([0.888, 1.173, -0.501, 0.568, 0.663, -0.286, 1.006, 0.968])
sigmas = np.array([0.008, 0.008, 0.01, 0.008, 0.008, 0.01, 0.004, 0.004])


def h_triangle(x):
    """P12, P13, P2, Q12, Q13, Q2, V1, V2 from the angles of buses 2 and 3 and the three magnitudes."""
    v1, v2, v3 = x[2:] * np.exp(1j * np.array([0, x[0], x[1]]))
    i12, i13, i23 = (v1 - v2) / Z_12, (v1 - v3) / Z_13, (v2 - v3) / Z_23
    S = np.array([v1, v1, v2]) * np.conj([i12, i13, i23 - i12])  # the last is the current injected at bus 2
    return np.concatenate([S.real, S.imag, x[2:4]])


W = np.diag(1 / sigmas**2)
x = np.array([0.0, 0, 1, 1, 1])  # a "flat start"
for _ in range(6):
    H = np.column_stack(
        [(h_triangle(x + nudge) - h_triangle(x - nudge)) / 2e-6 for nudge in 1e-6 * np.eye(5)]
    )
    step = np.linalg.solve(H.T @ W @ H, H.T @ W @ (z - h_triangle(x)))
    x = x + step
    print(f"largest step {abs(step).max():.0e}")

print("magnitudes", x[2:].round(4), "angles in degrees", np.degrees(x[:2]).round(4))
assert np.allclose(x[2:], [0.9996, 0.9742, 0.9439], rtol=0, atol=1e-4)  # the book's answer
assert np.allclose(np.degrees(x[:2]), [-1.2475, -2.7457], rtol=0, atol=1e-4)

# %% [markdown]
# That is the book's answer. The package's `estimate_static` does the same for any network, with exact
# derivatives.

# %%
triangle = dt.Network(
    [dt.Line(1, 2, 0.01, 0.03), dt.Line(1, 3, 0.02, 0.05), dt.Line(2, 3, 0.03, 0.08)], base_kv=1, base_mva=1
)
kinds = ["p_flow", "p_flow", "p", "q_flow", "q_flow", "q", "magnitude", "magnitude"]
places = ["1-2", "1-3", "2", "1-2", "1-3", "2", "1", "2"]

readings = [dt.Reading(kinds[r], places[r], z[r], sigmas[r]) for r in range(8)]
solved = dt.estimate_static(triangle, readings)
assert np.allclose(abs(solved.voltages), x[2:]) and np.allclose(np.angle(solved.voltages[1:]), x[:2])

# %% [markdown]
# ## Two time scales
#
# Algorithm 3 puts the pieces together.
#
# - **In every frame,** run Algorithm 1 or 2 wherever it is possible, and work out the terminals' voltages and
#   powers.
# - **Whenever the meters report,** solve (35) for the unobservable area, from the newest terminal values and
#   the metered powers.
#
# In the paper the meters report every 15 minutes. Our recording lasts one second, so we speed them up to ten
# reports a second. Each reports $P$ and $Q$, with a $\sigma$ of 2% of the load.
#
# Count what area 3 has. Five buses make 10 real unknowns. Two terminal voltages, two terminal powers and
# three meters make 14 real readings, so there are 4 to spare.

# %%
meters = dt.meter_loads(truth, ["5", "6", "7"], interval_s=0.1, relative_sigma=0.02, seed=0)
slow = dt.estimate_complete(network, recording, areas, meters).slow["3"]
assert all(report.converged and report.dof == 4 for report in slow.reports)
assert round(abs(truth.load_power[0, inner]).max(), 2) == 0.07

frames = np.searchsorted(truth.t, slow.t)
panels = show.stacked("time (s)", "bus 5 (pu)", "bus 6 (pu)", "bus 7 (pu)", height=5.4)
for ax, bus in zip(panels, ("5", "6", "7"), strict=True):
    column = slow.buses.index(bus)
    bars = [2 * report.magnitude_sigma[column] for report in slow.reports]
    ax.plot(truth.t, abs(truth.voltage(bus)), **show.style("truth"))
    ax.errorbar(slow.t, abs(slow.voltages[:, column]), bars, fmt="o", label="slow loop's magnitude, ±2σ")
    error = np.sqrt(np.mean(abs(slow.voltages[:, column] - truth.voltage(bus)[frames]) ** 2) / 2)
    assert error < 0.5 * 5e-4
show.done()

# %% [markdown]
# All three voltages are recovered, each with less than half the error of a PMU. But do not thank the meters
# too much. Buses 5 and 7 were within reach of the PMUs already (lesson 06), and low impedance makes bus 6
# easy: a 2% error in the largest load, 0.07 pu, flowing through 0.01 pu of cable, moves a voltage by about
# $10^{-5}$ pu. Nearly all of the error that you see came in with the terminal voltages. What the meters
# really buy is how the load divides, and so the *currents* in 5-6 and 6-7.
#
# Between reports we know nothing new about the inside. With real meters those dots would be 15 minutes apart.

# %% [markdown]
# ## Old news
#
# Real meter data are also *late*. The slow loop then joins terminal powers from now with loads from some time
# ago, as if they described one instant.
#
# **Predict.** Let the meters' values be 0.2 s old, so that some miss a load change inside the area. Which
# suffers more, the voltages or the current in line 5-6? Can the estimator tell?
#
# <details><summary>Answer</summary>
#
# The current. A wrong load is a wrong current, one for one, but reaches a voltage only through 0.01 pu of
# impedance. And it can tell: the power that enters no longer equals the power consumed, so the four spare
# readings disagree and the distance $\sqrt J$ jumps.
#
# </details>


# %%
def rms(errors):
    return np.sqrt(np.mean(np.abs(errors) ** 2) / 2)


def slow_loop(relative_sigma, age_s):
    reports = dt.meter_loads(truth, ["5", "6", "7"], 0.1, relative_sigma, seed=0, age_s=age_s)
    result = dt.estimate_interior(outside, reports)
    v = dict(zip(result.buses, result.voltages.T, strict=True))
    current = (v["5"] - v["6"]) / network.impedance[network.line_index("5-6")]
    return SimpleNamespace(
        distance=np.array([report.distance for report in result.reports]),
        current=current,
        current_error=rms(current - truth.current("5-6")[frames]),
        voltage_error=rms([v[bus] - truth.voltage(bus)[frames] for bus in ("5", "6", "7")]),
    )


fresh, stale = slow_loop(0.02, age_s=0), slow_loop(0.02, age_s=0.2)
assert stale.current_error > 5 * fresh.current_error and stale.voltage_error < 1.5 * fresh.voltage_error
assert stale.distance.max() > 5 * fresh.distance.max()
show.Table(
    ["meters", "voltage error (pu)", "error of current 5-6 (pu)", "largest distance"],
    [
        [name, run.voltage_error, run.current_error, run.distance.max()]
        for name, run in (("fresh", fresh), ("0.2 s old", stale))
    ],
)

# %% [markdown]
# ## Lab: accuracy against age
#
# The slider sets both the meters' real noise and the $\sigma$ that the estimator is told. The dotted line is
# the distance that noise alone passes once in a hundred reports.
#
# 1. With fresh meters, go from 0.5% to 50%. How much worse do the voltages get? And the current?
# 2. Set the age to 0.2 s. Which reports are spoiled, and why those?
# 3. Keep that age. Does a more accurate meter mend the current? What does a wide $\sigma$ change?
#
#
# <details><summary>What you should find</summary>
#
# (1) The voltages hardly change, because the terminal sensors already fix buses 5 and 7, and the total load.
# The current gets more than ten times worse. (2) Those at 1.2, 1.3, 1.5 and 1.6 s, which come within 0.2 s of
# the load changes inside the area, at 1.107 and 1.4 s. (3) No, because the error comes from the age. A wide
# $\sigma$ does not mend it either, but at 50% the alarms stop: the estimator now expects errors of that size.
# A meter's $\sigma$ should include how far the load may have moved since it was read.
#
# </details>


# %%
def draw(left, right, percent, age_s):
    run = slow_loop(percent / 100, age_s)
    left.plot(truth.t, truth.current("5-6").real, **show.style("truth"))
    left.plot(slow.t, run.current.real, "o", markersize=6, label="slow loop")
    left.set(xlabel="time (s)", ylabel="line 5-6 current, d part (pu)")
    right.semilogy(slow.t, run.distance, "o", markersize=6, label="slow loop")
    right.axhline(dt.distance_threshold(4, 0.01), **show.style("threshold"))
    right.set(xlabel="time (s)", ylabel="distance", ylim=(0.1, 200))
    return f"Errors: voltages {run.voltage_error:.1e} pu, current 5-6 {run.current_error:.1e} pu."


show.lab(
    draw,
    percent=show.slider("meter σ (% of load)", show.decades(0.5, 50), 2),
    age_s=show.slider("age of the values (s)", np.arange(0, 0.55, 0.1), 0),
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab's answers, checked.
fine, rough = slow_loop(0.005, 0), slow_loop(0.5, 0)
assert rough.voltage_error < 1.2 * fine.voltage_error and rough.current_error > 10 * fine.current_error
assert list(slow.t[stale.distance > 2 * dt.distance_threshold(4, 0.01)].round(2)) == [1.2, 1.3, 1.5, 1.6]
fine, rough = slow_loop(0.005, 0.2), slow_loop(0.5, 0.2)
assert min(fine.current_error, rough.current_error) > 10 * fresh.current_error
assert rough.distance.max() < dt.distance_threshold(4, 0.01)

# %% [markdown]
# ## Recap
#
# - An unobservable area is a load to its neighbours. They give it terminal voltages, and its terminal
#   currents give powers.
# - Powers are nonlinear in the voltages (35). Gauss-Newton repeats WLS on the linearised problem, and may
#   fail to converge.
# - Algorithm 3 runs the PMU estimator in every frame and the static one at each meter report. Rough meters
#   are enough for voltages, but not for currents. A wide $\sigma$ makes old values honest, not accurate.
#
# Do the [exercises](../exercises/08_unobservable_areas.py). Until now every error has been an accident. In
# [lesson 09](09_false_data_injection.py) somebody chooses them.
