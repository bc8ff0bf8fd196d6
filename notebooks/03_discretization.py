# %% [markdown]
# # 03. From frame to frame
#
# Equation (3) needs the voltages at every instant. PMUs send one set of readings, a **frame**, every 10 ms.
# Given this frame's currents and voltages, what will the currents be in the next?
#
# By the end of this lesson you will be able to
#
# - turn a differential equation into the step rule of the paper's equation (9);
# - tell from one number whether a step rule is stable;
# - say what the rule assumes about the time between frames, and measure what that costs.
#
# You need the solution of (2) from [lesson 01](01_branch_ode.py), and the matrices of
# [lesson 02](02_microgrid.py).

# %%
from dataclasses import replace

import numpy as np
from scipy.signal import cont2discrete

import dsie_teach as dt
from dsie_teach import display as show

scenario = dt.potsdam.scenario()
network = scenario.network

# %% [markdown]
# ## Follow the slope
#
# Go back to one line, 2-3, with the pole $\lambda = -(R/L + j\omega)$ and the drop $\Delta v$:
#
# $$\frac{di}{dt} = \lambda\,i + \frac{\Delta v}{L}.$$
#
# Frames are $T$ seconds apart, and $i_k$ is the current in frame $k$. The obvious way forward is to follow
# the present slope for one step. This is **Euler's method**:
#
# $$i_k = i_{k-1} + T\left(\lambda\,i_{k-1} + \frac{\Delta v_{k-1}}{L}\right) = \underbrace{(1 + \lambda T)}_{a}\,i_{k-1} + \underbrace{\frac TL}_{b}\,\Delta v_{k-1}.$$
#
# Every rule in this lesson has this form, $i_k = a\,i_{k-1} + b\,\Delta v_{k-1}$. They differ only in $a$ and
# $b$. We test each on a case that we can solve exactly: a constant drop, switched on when the current is
# zero.
#
# **Predict.** The true current settles in about 15 ms. Euler's method with steps of 0.5 ms should follow it
# well. What will it do with steps of 10 ms: lag behind, overshoot and settle, or something else?
#
# <details><summary>Answer</summary>
#
# Something else. Run the cell, and read the scale on the right.
#
# </details>

# %%
Z = network.impedance[network.line_index("2-3")]
R, L = Z.real, Z.imag / network.omega
pole, drop = -(R / L + 1j * network.omega), 0.002


def march(a, b, T, until=0.05):
    """The times in ms, and the currents, of the rule i[k] = a i[k-1] + b drop."""
    currents = [0j]
    for _ in range(round(until / T)):
        currents.append(a * currents[-1] + b * drop)
    return 1e3 * T * np.arange(len(currents)), np.array(currents)


def exact(t_ms):
    return drop / Z * (1 - np.exp(pole * t_ms / 1e3))


def euler(T):
    return 1 + pole * T, T / L


smooth = np.linspace(0, 50, 400)
panels = show.beside(*[("time (ms)", "current, d part (pu)")] * 2)
for ax, T in zip(panels, (0.0005, 0.01), strict=True):
    t_ms, i = march(*euler(T), T)
    ax.plot(smooth, exact(smooth).real, **show.style("truth"))
    ax.plot(t_ms, i.real, **show.style("euler", marker=".", label=f"Euler, steps of {1e3 * T:g} ms"))
show.done()
assert abs(i[-1]) > 1000 * abs(exact(50))

# %% [markdown]
# After five frames the computed current, $d$ and $q$ together, is more than a thousand times the size of the
# true one, for a cable that would have come quietly to rest.

# %% [markdown]
# ## Why it blew up
#
# Suppose a computed current is off by $e$. The next one is then off by $a\,e$, and $k$ steps later by
# $a^k e$. So a rule is **stable** only if $|a| < 1$: in the complex plane, $a$ must lie inside the unit
# circle.
#
# For Euler, $a = 1 + \lambda T$ starts at 1 and moves along a straight line as $T$ grows. Sooner or later it
# has to leave the circle. With $\lambda = -R/L - j\omega$,
#
# $$|a|^2 = \left(1 - \tfrac RL T\right)^2 + (\omega T)^2 = 1 - 2\tfrac RL T + |\lambda|^2T^2,$$
#
# which is below 1 only while $T < 2\,(R/L)/|\lambda|^2$.

# %%
longest = 2 * (R / L) / abs(pole) ** 2
print(f"|a| at 10 ms: {abs(euler(0.01)[0]):.2f}. Stable only for steps below {1e3 * longest:.2f} ms.")
assert round(abs(euler(0.01)[0]), 2) == 4.29 and round(1e3 * longest, 2) == 2.59

# %% [markdown]
# At our frame rate each step multiplies the error by 4.29. We would need steps under 2.59 ms, and we do not
# get to choose them: the PMUs do.

# %% [markdown]
# ## Solve the step exactly
#
# We have no need to approximate, because lesson 01 solved this equation. While the drop is constant, the
# current moves from where it is toward $\Delta v/Z$, and the gap shrinks by the factor $e^{\lambda t}$. Apply
# that to one step:
#
# $$i_k = \frac{\Delta v_{k-1}}{Z} + \left(i_{k-1} - \frac{\Delta v_{k-1}}{Z}\right)e^{\lambda T} = \underbrace{e^{\lambda T}}_{a}\,i_{k-1} + \underbrace{\frac{1 - e^{\lambda T}}{Z}}_{b}\,\Delta v_{k-1}.$$
#
# This is the **exact zero-order hold**. *Hold* names its one assumption, that the voltage is held at its last
# value until the next frame. Since $|a| = e^{-TR/L}$, it is stable for any step. It mixes the old current,
# with the weight $a$, and what Ohm's law asks for, with the weight $1-a$. The weights are complex, so the old
# current is turned as well as shrunk.
#
# A third rule is common in control. **Tustin's method** uses the mean of the slopes at both ends of the step,
# here with the same held drop:
# $i_k = i_{k-1} + T\left(\lambda\,\frac{i_{k-1} + i_k}{2} + \frac{\Delta v_{k-1}}{L}\right)$. Collecting
# $i_k$ on the left gives
#
# $$a = \frac{1 + \lambda T/2}{1 - \lambda T/2},\qquad b = \frac{T/L}{1 - \lambda T/2}.$$


# %%
def zoh(T):
    return np.exp(pole * T), (1 - np.exp(pole * T)) / Z


def tustin(T):
    return (1 + pole * T / 2) / (1 - pole * T / 2), T / L / (1 - pole * T / 2)


rules = {"euler": euler, "tustin": tustin, "zoh": zoh}
circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))

plane, history = show.beside(
    ("real part of a", "imaginary part of a"), ("time (ms)", "current, d part (pu)"), height=4
)
plane.plot(circle.real, circle.imag, color="grey", linewidth=1)
history.plot(smooth, exact(smooth).real, **show.style("truth"))
for name, rule in rules.items():
    a = rule(np.linspace(0, 0.01, 100))[0]
    plane.plot(a.real, a.imag, **show.style(name, marker="o", markevery=[-1]))
    if name != "euler":
        t_ms, i = march(*rule(0.01), 0.01)
        history.plot(t_ms, i.real, **show.style(name, marker="o"))
plane.set_aspect("equal", adjustable="datalim")
show.done()

t_ms, i = march(*zoh(0.01), 0.01)
assert np.allclose(i, exact(t_ms))
assert round(abs(zoh(0.01)[0]), 3) == 0.047 and round(abs(tustin(0.01)[0]), 2) == 0.62

# %% [markdown]
# On the left each curve follows $a$ as the step grows from zero to 10 ms, where the dot is. The three agree
# for short steps. At 10 ms Tustin is stable but keeps 62% of an error from frame to frame, so it rings, while
# the real cable keeps 4.7%. The exact hold lands on the true curve at every frame.

# %% [markdown]
# ## The whole grid
#
# Each line has its own $a$ and $b$, and the incidence matrix $N$ supplies the drops, just as in lesson 02.
# With $A = \operatorname{diag}(a)$ and $B = \operatorname{diag}(b)\,N$,
#
# $$x_k = A\,x_{k-1} + B\,u_{k-1} + w_{k-1}. \tag{9}$$
#
# The new term $w$ is whatever the rule gets wrong. It is called the **process noise**. (The paper's (9) has
# two more lines, for the sensors, which come in the next lesson.) We check our matrices against the package,
# and against SciPy's general routine, which uses the matrix exponential.

# %%
T = 0.01
poles = -network.omega * (network.impedance.real / network.impedance.imag + 1j)
a = np.exp(poles * T)
A, B = np.diag(a), np.diag((1 - a) / network.impedance) @ network.incidence()

A_c, B_c = dt.continuous_model(network)
by_scipy = cont2discrete((A_c, B_c, np.eye(13), np.zeros((13, 13))), T, method="zoh")[:2]
for other_A, other_B in (dt.discretize(network, rate_hz=100), by_scipy):
    assert np.allclose(A, other_A) and np.allclose(B, other_B)

# %% [markdown]
# Look at the subscripts in (9). The current in frame $k$ depends on the voltage in frame $k-1$, and not on
# the voltage in frame $k$. So in this model the currents tell us about a voltage *one frame late*. That delay
# comes from the hold, not from the cable, and every estimator built on (9) inherits it.

# %% [markdown]
# ## What holding the voltage costs
#
# The hold is exact if the voltage moves in stairs that change only at the frames. Real voltages do not. Let
# us measure $w$ on the simulated circuit, with no sensor noise: predict each frame's currents from the true
# values in the frame before, and subtract.
#
# For comparison take plain Ohm's law, $x_k = \operatorname{diag}(1/Z)\,N u_k$. It ignores the dynamics, but
# uses the voltage of the *same* frame.
#
# **Predict.** At 100 frames a second, which is closer to the true currents just after a load changes: the
# exact dynamic model, or Ohm's law?
#
# <details><summary>Answer</summary>
#
# Ohm's law, by a wide margin. The explanation follows the figure.
#
# </details>


# %%
def model_errors(truth, rate_hz):
    """The error of the hold and of Ohm's law, for each line, in every frame but the first."""
    x, u = truth.currents, truth.voltages  # a row for each frame, so A x becomes x @ A.T
    A, B = dt.discretize(network, rate_hz)
    hold = x[1:] - (x[:-1] @ A.T + u[:-1] @ B.T)
    ohm = x[1:] - u[1:] @ network.incidence().T / network.impedance
    return abs(hold), abs(ohm)


truth = dt.simulate(scenario, rate_hz=100)
hold, ohm = model_errors(truth, 100)

ax = show.axes("time (s)", "error on the worst line (pu)")
ax.semilogy(truth.t[1:], hold.max(axis=1), **show.style("zoh"))
ax.semilogy(truth.t[1:], ohm.max(axis=1), **show.style("ohm"))
ax.set_ylim(1e-6, 0.1)
show.done()
assert round(hold.max(), 2) == 0.04 and round(ohm.max(), 3) == 0.005
assert 0.5e-4 < np.median(hold.max(axis=1)) < 2e-4

# %% [markdown]
# The hold misses by up to 0.04 pu, and Ohm's law by 0.005 pu. A load switches between two frames and the
# voltages move at once. By the next frame the current has had up to three time constants to follow them, so
# Ohm's law is nearly right again. The hold is still using the voltages from before the switch, and predicts
# that nothing has happened.
#
# With faster frames the hold's voltage is less stale, and more frames fall inside the transient that Ohm's
# law ignores. So the order should reverse somewhere.

# %%
rates = np.array([50, 100, 200, 500, 1000, 2500, 5000])
typical = np.array(
    [[np.sqrt(np.mean(e**2)) for e in model_errors(dt.simulate(scenario, rate), rate)] for rate in rates]
)

ax = show.axes("frames a second", "RMS error of the currents (pu)")
ax.loglog(rates, typical[:, 0], **show.style("zoh", marker="o"))
ax.loglog(rates, typical[:, 1], **show.style("ohm", marker="s"))
ax.set_xticks(rates, rates)
show.done()

assert list(typical[:, 0] < typical[:, 1]) == list(rates >= 500)
assert 8 < typical[1, 0] / typical[1, 1] < 12 and 8 < typical[5, 1] / typical[5, 0] < 12

# %% [markdown]
# The curves cross near 500 frames a second, where a step is a little shorter than the time constant. At 100
# Hz the hold's RMS (root mean square) error is about ten times that of Ohm's law, and at 2,500 Hz it is about
# a tenth. The factor at 100 Hz depends on when the loads switch: it is about 2 if they all switch just before
# a frame, and over 20 if just after one.

# %%
ratios = []
for late_s in (0.008, 0.002):  # how long after a frame the loads switch
    moved = [replace(event, time_s=round(event.time_s, 1) + late_s) for event in scenario.events]
    hold, ohm = model_errors(dt.simulate(replace(scenario, events=moved), 100), 100)
    ratios.append(np.linalg.norm(hold) / np.linalg.norm(ohm))
assert round(ratios[0]) == 2 and ratios[1] > 20

# %% [markdown]
# This is worth being clear about, because the paper works at 100 Hz. At that rate, on these cables, the
# dynamic model will not make our estimates more accurate than a static one. What it adds is a *link between
# consecutive frames*, which false data can break. A large enough real change breaks it too.
#
# Two more points to carry forward:
#
# - The paper treats $w$ as random noise, fresh in each frame (*white*), with a fixed standard deviation that
#   we take as $10^{-4}$ pu. The plot of error against time shows that this is about right between load
#   changes, and hundreds of times too small at them.
# - Never judge an estimator only on data made by its own model. Had we generated the "truth" with (9), the
#   hold would have looked perfect.

# %% [markdown]
# ## Lab: choose a rule and a rate
#
# On the left, the rule marches through the switching test from the start of this lesson. On the right, it
# predicts the simulated circuit one frame ahead, around a load change.
#
# 1. With Euler, find the lowest rate on the slider that is stable. Does it agree with the 2.59 ms limit? Is
#    stable the same as accurate?
# 2. Is there a rate at which Tustin blows up?
# 3. With the exact hold the left panel is perfect at every rate. Why is the right panel not?
#
#
# <details><summary>What you should find</summary>
#
# (1) 400 Hz, a step of 2.5 ms; it is stable and still rings badly. (2) No, though $|a|$ rises to 0.78 at 50
# Hz, and tends to 1 for longer steps. (3) On the left the drop really is constant. On the right it changes
# between frames, and no choice of $a$ and $b$ can know that.
#
# </details>

# %%
around_a_change = dt.simulate(replace(scenario, start_s=1.08, end_s=1.16), rate_hz=20_000)
true_current = around_a_change.current("2-3")
true_drop = around_a_change.voltage("2") - around_a_change.voltage("3")


def draw(left, right, rule, rate_hz):
    a, b = rules[rule](1 / rate_hz)
    t_ms, i = march(a, b, 1 / rate_hz, until=0.04)
    left.plot(smooth, exact(smooth).real, **show.style("truth"))
    left.plot(t_ms, i.real, **show.style(rule, marker="."))
    left.set(xlabel="time (ms)", ylabel="current, d part (pu)", xlim=(0, 40))

    frames = slice(None, None, 20_000 // rate_hz)
    predicted = (a * true_current[frames] + b * true_drop[frames])[:-1]
    right.plot(1e3 * around_a_change.t, true_current.real, **show.style("truth"))
    right.plot(
        1e3 * around_a_change.t[frames][1:],
        predicted.real,
        **show.style(rule, marker=".", label="one frame ahead"),
    )
    right.set(xlabel="time (ms)", ylabel="line 2-3 current, d part (pu)")
    verdict = "stable" if abs(a) < 1 else "UNSTABLE, because every step multiplies the error by that much"
    return f"A step of {1e3 / rate_hz:g} ms gives |a| = {abs(a):.3f}: {verdict}."


show.lab(
    draw,
    rate_hz=show.slider("frames a second", [50, 100, 200, 250, 400, 500, 1000, 2500, 5000], 100),
    rule=show.menu("rule", {"exact hold": "zoh", "Euler": "euler", "Tustin": "tustin"}),
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab's answers, checked.
assert abs(euler(1 / 250)[0]) > 1 > abs(euler(1 / 400)[0]) > 0.9
assert np.all(abs(tustin(np.logspace(-4, 0))[0]) < 1) and round(abs(tustin(1 / 50)[0]), 2) == 0.78

# %% [markdown]
# ## Recap
#
# - A step rule $i_k = a\,i_{k-1} + b\,\Delta v_{k-1}$ is stable if $|a| < 1$. Euler's is not, at 100 frames a
#   second.
# - The exact hold has $a = e^{\lambda T}$ and $b = (1-a)/Z$. For the grid it gives
#   $x_k = Ax_{k-1} + Bu_{k-1} + w_{k-1}$, equation (9).
# - Holding the voltage is a model error. It is small in quiet times and large in the frame after a change.
#
# Do the [exercises](../exercises/03_discretization.py). So far we have used the true values. In
# [lesson 04](04_batch_regression.py) we have only noisy readings.
