# %% [markdown]
# # 03. From frame to frame
#
# Equation (3) needs the voltages at every instant. PMUs send one set of readings, a **frame**, every 10 ms.
# Given this frame's currents and voltages, what will the currents be in the next? A formula that answers this
# is a *step rule*, and making one from a differential equation is called *discretization*.
#
# By the end of this lesson you will be able to
#
# - turn a differential equation into the step rule of the paper's equation (9);
# - tell from one number whether a step rule is stable;
# - say why the currents reveal a voltage one frame late;
# - say what the rule assumes about the time between frames, and measure what that costs.
#
# You need the solution of (2) from [lesson 01](01_branch_ode.py), and the matrices of
# [lesson 02](02_microgrid.py).

# %%
from dataclasses import replace

import numpy as np
from scipy.linalg import expm

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn

scenario = dt.potsdam.scenario()
network = scenario.network

# %% [markdown]
# ## Follow the slope
#
# Go back to one line, with the current $i$, the drop $\Delta v$ and the pole $\lambda = -(R/L + j\omega)$.
# Equation (2) gives the current's slope:
#
# $$\frac{di}{dt} = \lambda\,i + \frac{\Delta v}{L}.$$
#
# Frames are $T$ seconds apart, and $i_k$ is the current in frame number $k$. The obvious way forward is to
# work out the slope in one frame, and follow it in a straight line to the next. This is **Euler's method**.
#
# Try it on a toy line with direct current, so that $\omega = 0$. Take $R = 1$ Ω, $L = 1$ H and a drop of 1 V.
# Then $\lambda = -1$, the slope is $1 - i$, and the true current rises from 0 to 1 A. Use steps of
# $T = 0.5$ s. At $i_0 = 0$ the slope is 1, so $i_1 = 0 + 0.5 \times 1 = 0.5$. There the slope is 0.5, so
# $i_2 = 0.5 + 0.5 \times 0.5 = 0.75$. The next slope is 0.25, which leads to 0.875. These values are a
# little too high, but they approach the right final value.
#
# In symbols, the new current is the old one plus $T$ times the old slope:
#
# $$i_k = i_{k-1} + T\left(\lambda\,i_{k-1} + \frac{\Delta v_{k-1}}{L}\right) = \underbrace{(1 + \lambda T)}_{a}\,i_{k-1} + \underbrace{\frac TL}_{b}\,\Delta v_{k-1}.$$
#
# Every rule in this lesson has this form, $i_k = a\,i_{k-1} + b\,\Delta v_{k-1}$. The number $a$ says what a
# step keeps of the old current, and $b$ says how much the drop adds. The rules differ only in these two
# numbers. We test each on Potsdam's line 2-3, in a case that lesson 01 solved exactly: a constant drop,
# switched on when the current is zero.
#
# **Predict.** The true current settles in about 15 ms. Euler's method with steps of 0.5 ms should follow it
# well. What will it do with steps of 10 ms: lag behind, overshoot and settle, or something else?
#
# <details><summary>Answer</summary>
#
# Something else: it grows without limit. Run the cells, and read the scale of the right panel.
#
# </details>

# %%
Z = network.impedance[network.line_index("2-3")]  # per unit
R, L = Z.real, Z.imag / network.omega
pole = -(R / L + 1j * network.omega)
drop = 0.002


def exact(t):
    """The true current, from lesson 01."""
    return drop / Z * (1 - np.exp(pole * t))


def euler(T):
    """Euler's a and b."""
    return 1 + pole * T, T / L


def march(rule, T, until=0.05):
    """The times of the frames, and the currents that a rule gives for them."""
    a, b = rule(T)
    currents = [0j]
    for _ in range(round(until / T)):
        currents.append(a * currents[-1] + b * drop)  # the step rule
    return T * np.arange(len(currents)), np.array(currents)


short_step, frame_step = 0.0005, 0.01  # seconds
runs = {T: march(euler, T) for T in (short_step, frame_step)}

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-euler"]
# Draws both runs, and checks the sums.
smooth = np.linspace(0, 0.05, 400)
panels = show.beside(*[("time (ms)", "current, d part (pu)")] * len(runs))
for ax, (step, (t, i)) in zip(panels, runs.items(), strict=True):
    ax.plot(1e3 * smooth, exact(smooth).real, **show.style("truth"))
    ax.plot(
        1e3 * t,
        i.real,
        **show.style("euler", marker=".", label=f"Euler, steps of {1e3 * step:g} ms"),
    )
show.done()


def toy(a, b):
    """Three steps of a rule on the toy line."""
    return np.cumsum(b * a ** np.arange(3))


with show.claim("The next slope is 0.25, which leads to 0.875."):
    assert np.allclose(toy(1 - 0.5, 0.5), [0.5, 0.75, 0.875])
with show.claim("The true current settles in about 15 ms."):
    assert round(abs(exact(0.015) * Z / drop - 1), 2) == 0.01
with show.claim("more than a thousand times the size of the true one"):
    assert abs(runs[frame_step][1][-1]) > 1000 * abs(exact(0.05))

# %% [markdown]
# After five frames the computed current, $d$ and $q$ together, is more than a thousand times the size of the
# true one, although the true current settled long before.

# %% [markdown]
# ## Why it blew up
#
# The toy line shows what went wrong. On the left are the steps that we worked out. On the right each step is
# 3 s long.
#
# ![Two graphs of a current that truly rises from 0 to 1. With steps of half a second, Euler's straight arrows reach 0.5, 0.75 and 0.875, just above the truth. With steps of 3 seconds they zigzag to 3, minus 3 and 9, ever farther from it.](drawings/03_euler.png)
#
# The first slope is right, but we follow it for far too long, and land at 3. There the slope is −2, which
# points back toward the truth. We follow that for too long as well, and land at −3. The distance from the
# final value of 1 goes −1, 2, −4, 8. Each step multiplies it by −2, and that is this rule's
# $a = 1 + \lambda T = 1 - 3$.
#
# The same holds for any rule. If a computed current is off by $\varepsilon$, the next one is off by
# $a\,\varepsilon$, and $k$ steps later by $a^k\varepsilon$. A complex $a$ turns the error, and multiplies its
# length by $|a|$. So errors die away only if $|a| < 1$, and such a rule is called **stable**. In the complex
# plane, $a$ must lie inside the *unit circle*, the circle of radius 1 around zero.
#
# **On paper.** Take three Euler steps of 1.5 s on the toy line. Is the rule stable? From what step length on
# is it not?
#
# <details><summary>Answer</summary>
#
# The currents are 1.5, 0.75 and 1.125. They swing about 1 but close in, since $a = -0.5$. The rule is stable
# until $a = 1 - T$ reaches −1, at $T = 2$ s.
#
# </details>

# %% [markdown]
# For a line of the grid, Euler's $a = 1 + \lambda T$ has the real part $1 - TR/L$ and the imaginary part
# $-\omega T$. Add their squares, and use $|\lambda|^2 = (R/L)^2 + \omega^2$:
#
# $$|a|^2 = \left(1 - \tfrac RL T\right)^2 + (\omega T)^2 = 1 - 2\tfrac RL T + |\lambda|^2T^2.$$
#
# This is below 1 only while the last term is smaller than the middle one, that is, while
#
# $$T < \frac{2\,R/L}{|\lambda|^2}.$$

# %%
a, b = euler(frame_step)
longest = 2 * (R / L) / abs(pole) ** 2

print(f"With steps of {1e3 * frame_step:g} ms, |a| = {abs(a):.2f}.")
print(f"Euler's method is stable only for steps below {1e3 * longest:.2f} ms.")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks those numbers.
with show.claim(
    "land at 3. … land at −3. The distance from the final value of 1 goes −1, 2, −4, 8."
):
    assert np.allclose(toy(1 - 3, 3) - 1, [2, -4, 8])
with show.claim("The currents are 1.5, 0.75 and 1.125. … reaches −1, at $T = 2$ s."):
    assert np.allclose(toy(1 - 1.5, 1.5), [1.5, 0.75, 1.125])
    assert np.allclose(toy(1 - 2, 2), [2, 0, 2])
with show.claim(
    "each step multiplies the error by 4.29. We would need steps under 2.59 ms"
):
    assert round(abs(a), 2) == 4.29 and round(1e3 * longest, 2) == 2.59
    for step, grows in ((0.98 * longest, False), (1.02 * longest, True)):
        gap = abs(march(euler, step)[1] - drop / Z)
        assert (gap[-1] > gap[0]) == grows

# %% [markdown]
# At our frame rate each step multiplies the error by 4.29. We would need steps under 2.59 ms, but the step
# is fixed by the frame rate of the PMUs.

# %% [markdown]
# ## Solve the step exactly
#
# We do not need to follow a straight line, because lesson 01 found the true curve. While the drop is
# constant, the current moves from where it is toward $\Delta v/Z$, where $Z = R + j\omega L$. In the time $T$
# the gap between the two is multiplied by $e^{\lambda T}$. So the new current is the final value, plus what
# is left of the gap:
#
# $$i_k = \frac{\Delta v_{k-1}}{Z} + \left(i_{k-1} - \frac{\Delta v_{k-1}}{Z}\right)e^{\lambda T} = \underbrace{e^{\lambda T}}_{a}\,i_{k-1} + \underbrace{\frac{1 - e^{\lambda T}}{Z}}_{b}\,\Delta v_{k-1}.$$
#
# This is the **exact zero-order hold**, or `zoh` in code. *Hold* names its one assumption, that the drop is
# held at its last value until the next frame. *Zero-order* means that the held value is flat, with no slope.
#
# The rule mixes the old current, with the weight $a$, and the current that Ohm's law gives, with the weight
# $1-a$. The weights are complex, so the old current is turned as well as shrunk. Since $|a| = e^{-TR/L}$ is
# always below 1, the rule is stable for any step.
#
# **On paper.** Go back to the toy line, with $\lambda = -1$ and $Z = 1$, and to the steps of 3 s at which
# Euler's method failed. Find $a$ and $b$, and take two steps. Use $e^{-3} = 0.05$.
#
# <details><summary>Answer</summary>
#
# $a = 0.05$ and $b = 0.95$. The currents are 0.95 and then $0.05 \times 0.95 + 0.95 = 0.9975$. Both lie on
# the true curve $1 - e^{-t}$.
#
# </details>

# %% [markdown]
# **Your turn.** Write the exact hold's $a$ and $b$.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `exact_hold`, and the check of yours.
def exact_hold(pole, Z, T):
    """The exact hold's a and b."""
    a = np.exp(pole * T)
    return a, (1 - a) / Z


@answer_key(exact_hold)
def exact_hold_key(rng):
    R, omega, T = rng.uniform(0.5, 2, 3).round(1)
    return -(R + 1j * omega), 2 * (R + 1j * omega), T


@exact_hold_key.mistake("The pole already has its minus sign, so a is exp(pole * T).")
def _(pole, Z, T):
    return exact_hold(-pole, Z, T)


# %% tags=["your-turn"]
def my_exact_hold(pole, Z, T):
    """Return a and b for a step of T seconds."""
    raise NotImplementedError  # your lines go here


your_turn(my_exact_hold, exact_hold_key)


# %%
def zoh(T):
    return exact_hold(pole, Z, T)


t, i = march(zoh, frame_step)
with show.claim("The exact hold agrees with the true current at every frame."):
    assert np.allclose(i, exact(t))


# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-three-rules"]
# Draws each rule's a, and the two stable rules' currents.
def tustin(T):
    """Tustin's a and b, which are derived under Going further."""
    below = 1 - pole * T / 2
    return (1 + pole * T / 2) / below, T / L / below


rules = {"euler": euler, "tustin": tustin, "zoh": zoh}
circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))

plane, history = show.beside(
    ("real part of a", "imaginary part of a"),
    ("time (ms)", "current, d part (pu)"),
    height=4,
)
plane.fill(circle.real, circle.imag, facecolor="#EEEEEE", edgecolor="grey")
plane.text(0, 0.5, "stable", ha="center")
history.plot(1e3 * smooth, exact(smooth).real, **show.style("truth"))
for name, rule in rules.items():
    path = rule(np.linspace(0, frame_step, 100))[0]
    plane.plot(path.real, path.imag, **show.style(name, marker="o", markevery=[-1]))
    if name != "euler":
        t, i = march(rule, frame_step)
        history.plot(1e3 * t, i.real, **show.style(name, marker="o"))
plane.set_aspect("equal", adjustable="datalim")
show.done()

with show.claim("$a = 0.05$ and $b = 0.95$. … Both lie on the true curve"):
    assert round(np.exp(-3), 2) == 0.05
    assert np.allclose(toy(0.05, 0.95)[:2], [0.95, 0.9975])
    assert np.allclose(1 - np.exp([-3, -6]), [0.95, 0.9975], atol=3e-4)
with show.claim(
    "keeps 62% of an error from frame to frame … The cable itself keeps 4.7%."
):
    assert round(abs(zoh(frame_step)[0]), 3) == 0.047
    assert round(abs(tustin(frame_step)[0]), 2) == 0.62
with show.claim("also lies left of zero, so the error keeps changing its sign"):
    ringing = tustin(frame_step)[0]
    for kept, swings in ((ringing, True), (abs(ringing), False)):
        error = march(lambda T, a=kept: (a, (1 - a) / Z), frame_step)[1] - drop / Z
        assert (error.real.min() < 0 < error.real.max()) == swings
    assert ringing.real < 0

# %% [markdown]
# The figure also shows *Tustin's method*, a third rule that is common in control (see *Going further*). On
# the left, each curve follows $a$ as the step grows from zero to 10 ms, where the dot is. All three rules
# agree for short steps. Euler's $a$ then leaves the circle. Tustin's stays inside, but at 10 ms it keeps
# 62% of an error from frame to frame. The cable itself keeps 4.7%. Tustin's $a$ also lies left of zero, so
# the error keeps changing its sign: on the right the current swings about the truth, or *rings*. The exact
# hold lands on the true curve at every frame.

# %% [markdown]
# ## The whole grid
#
# Each line has its own $a$ and $b$, and the incidence matrix $N$ supplies the drops. Take lesson 02's two
# lines in a row, with easy numbers. Line 1-2 has $a = 0.5$ and $b = 10$, and line 2-3 has $a = 0.2$ and
# $b = 20$. Put one rule above the other:
#
# $$\begin{bmatrix} i_{12} \\ i_{23}\end{bmatrix}_k = \begin{bmatrix} 0.5 & 0 \\ 0 & 0.2\end{bmatrix}\begin{bmatrix} i_{12} \\ i_{23}\end{bmatrix}_{k-1} + \begin{bmatrix} 10 & -10 & 0 \\ 0 & 20 & -20\end{bmatrix}\begin{bmatrix} v_1 \\ v_2 \\ v_3\end{bmatrix}_{k-1}.$$
#
# **On paper.** In one frame the currents are 0.2 and 0.1, and the voltages 1.00, 0.98 and 0.97. Predict the
# next frame's currents.
#
# <details><summary>Answer</summary>
#
# $0.5 \times 0.2 + 10 \times 0.02 = 0.3$, and $0.2 \times 0.1 + 20 \times 0.01 = 0.22$.
#
# </details>

# %% [markdown]
# The first matrix has the $a$'s on its diagonal. The second is $N$, with each row multiplied by its line's
# $b$. So for any grid, with the currents in $x$ and the voltages in $u$, we set $A = \operatorname{diag}(a)$
# and $B = \operatorname{diag}(b)\,N$:
#
# $$x_k = A\,x_{k-1} + B\,u_{k-1} + w_{k-1}. \tag{9}$$
#
# The new term $w$ is whatever the rule gets wrong. It is called the **process noise**. (The paper's (9) has
# two more lines, for the sensors, which come in the next lesson.)
#
# **Your turn.** Build $A$ and $B$ from the arrays of the lines' $a$ and $b$.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `step_matrices`, and the check of yours.
def step_matrices(a, b, N):
    """A and B of equation (9)."""
    A = np.diag(a)
    B = np.diag(b) @ N
    return A, B


@answer_key(step_matrices)
def step_matrices_key(rng):
    return (
        rng.random(2).round(1),
        rng.integers(5, 30, 2),
        np.array([[1, -1, 0], [0, 1, -1]]),
    )


@step_matrices_key.mistake("A is a diagonal matrix, and not the array a itself.")
def _(a, b, N):
    return a, np.diag(b) @ N


# %% tags=["your-turn"]
def my_step_matrices(a, b, N):
    """Return A and B of equation (9)."""
    raise NotImplementedError  # your lines go here


your_turn(my_step_matrices, step_matrices_key)

# %%
rate_hz = 100  # frames a second
T = 1 / rate_hz
N, impedances = network.incidence(), network.impedance
A_c, B_c = dt.continuous_model(network)  # equation (3)

a, b = exact_hold(A_c.diagonal(), impedances, T)  # the poles are on the diagonal of A_c
A, B = step_matrices(a, b, N)

their_A, their_B = dt.discretize(network, rate_hz)
with show.claim("Our equation (9) agrees with the package's."):
    assert np.allclose(A, their_A) and np.allclose(B, their_B)

# %% [markdown]
# ## One frame late
#
# So far we have gone from the voltages to the next currents. An estimator also goes the other way, from
# currents that it has read to voltages that it has not. Solve one line's rule for the drop:
#
# $$\Delta v_{k-1} = \frac{i_k - a\,i_{k-1}}{b}.$$
#
# The old current alone would have left $a\,i_{k-1}$, so the rest of $i_k$ must be due to the drop. But
# notice the subscript on the left: this is the drop of the *earlier* frame.
#
# ![Four frames side by side, with currents above and drops below. Arrows lead from each frame's current and drop to the next frame's current. The newest current, in frame k, reveals the drop of frame k minus 1. The drop of frame k leads only to a current that has not arrived yet.](drawings/03_late.png)
#
# Each current is made from the two boxes of the frame before it. When $i_k$ arrives we already know
# $i_{k-1}$, so we can find the other box, $\Delta v_{k-1}$. The present drop $\Delta v_k$ has only one
# arrow, and it leads to a current that has not been read yet. So in this model **the currents tell us about
# a voltage one frame late.**
#
# **On paper.** A line has $a = 0.5$ and $b = 10$. Its currents in the frames 0, 1 and 2 are 0.2, 0.3 and
# 0.25. Find as many of the three drops as you can.
#
# <details><summary>Answer</summary>
#
# $\Delta v_0 = (0.3 - 0.1)/10 = 0.02$, and $\Delta v_1 = (0.25 - 0.15)/10 = 0.01$. For $\Delta v_2$ we must
# wait for frame 3.
#
# </details>

# %% [markdown]
# **Your turn.** Do that for a whole array `i` of currents, one for each frame. `i[1:]` leaves out the first
# frame and `i[:-1]` the last, so together they pair each $i_k$ with its $i_{k-1}$.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `drops`, and the check of yours.
def drops(i, a, b):
    """The drop in every frame but the last."""
    old, new = i[:-1], i[1:]
    return (new - a * old) / b


@answer_key(drops)
def drops_key(rng):
    return rng.random(4).round(2), 0.5, 10.0


@drops_key.mistake(
    "It is the old current that is multiplied by a, and not the new one."
)
def _(i, a, b):
    return (i[:-1] - a * i[1:]) / b


# %% tags=["your-turn"]
def my_drops(i, a, b):
    """Return the drop in every frame but the last."""
    raise NotImplementedError  # your lines go here


your_turn(my_drops, drops_key)

# %% [markdown]
# A real current responds to the drop right up to the present instant. The delay comes from the hold, which
# lets one old value stand for the whole step. Algorithm 1 finds its voltages by this rule, and that is why
# it gives no voltages for the last frame of a recording. WLS, which uses Ohm's law, has no such delay.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the sums, and our matrices against SciPy's own discretization.
with show.claim(
    r"$0.5 \times 0.2 + 10 \times 0.02 = 0.3$, and $0.2 \times 0.1 + 20 \times 0.01 = 0.22$"
):
    easy_B = np.diag([10, 20]) @ [[1, -1, 0], [0, 1, -1]]
    assert np.allclose(
        np.diag([0.5, 0.2]) @ [0.2, 0.1] + easy_B @ [1, 0.98, 0.97], [0.3, 0.22]
    )
with show.claim("Our $A_c$ is diagonal, which is why we could work line by line."):
    from scipy.signal import cont2discrete

    scipy_A, scipy_B, *_ = cont2discrete(
        (A_c, B_c, np.eye(len(A)), np.zeros(B.shape)), T, method="zoh"
    )
    assert np.allclose(A, scipy_A) and np.allclose(B, scipy_B)
with show.claim(
    r"$\Delta v_0 = (0.3 - 0.1)/10 = 0.02$, and $\Delta v_1 = (0.25 - 0.15)/10 = 0.01$"
):
    assert np.allclose(
        0.5 * np.array([0.2, 0.3]) + 10 * np.array([0.02, 0.01]), [0.3, 0.25]
    )
with show.claim(
    "it gives no voltages for the last frame of a recording. WLS, which uses Ohm's law, has no such delay."
):
    quiet = dt.simulate(replace(scenario, end_s=scenario.start_s + 0.04), 100)
    readings = dt.measure(quiet, dt.potsdam.sensors(), seed=0)
    found = dt.estimate(network, readings).voltages
    assert np.isnan(found[-1]).all() and np.isfinite(found[:-1]).all()
    assert np.isfinite(dt.estimate(network, readings, method="wls").voltages).all()

# %% [markdown]
# ## What holding the voltage costs
#
# The hold is exact if the voltage moves in stairs that change only at the frames. Real voltages do not.
#
# ![Two graphs of a true drop with the hold's staircase over it, and the area between them shaded. On the left the drop drifts, and each stair falls a little behind. On the right a load switches at 17 milliseconds, and the staircase stays at the old value until the frame at 20 milliseconds.](drawings/03_staircase.png)
#
# The rule knows only the dots, and assumes the staircase, while the cable is driven by the black curve. The
# shaded difference drives a current that the rule leaves out, and that current is $w$. On the right, a load
# switches 3 ms before a frame. For those 3 ms the true current climbs, while the rule predicts that nothing
# has happened.
#
# Let us measure $w$ on the simulated circuit, with no sensor noise. Predict each frame's currents from the
# true values in the frame before, and subtract. For comparison take plain Ohm's law,
# $x_k = \operatorname{diag}(1/Z)\,N u_k$. It ignores the transient, but uses the voltage of the *same* frame.
#
# **Predict.** At 100 frames a second, which is closer to the true currents just after a load changes: the
# exact hold, or Ohm's law?
#
# <details><summary>Answer</summary>
#
# Usually Ohm's law. The explanation follows the figure.
#
# </details>


# %%
def model_errors(truth, stride=1):
    """Each line's error under the hold and under Ohm's law, `stride` samples ahead."""
    A, B = dt.discretize(network, 1 / (truth.t[stride] - truth.t[0]))
    x, u = truth.currents, truth.voltages  # a row for each sample, so A x is x @ A.T
    by_hold = x[:-stride] @ A.T + u[:-stride] @ B.T  # equation (9), without w
    by_ohm = u[stride:] @ N.T / impedances
    return abs(x[stride:] - by_hold), abs(x[stride:] - by_ohm)


run = dt.simulate(scenario, rate_hz)
hold, ohm = model_errors(run)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-errors-in-time"]
# Draws both errors.
ax = show.axes("time (s)", "error on the worst line (pu)")
ax.semilogy(run.t[1:], hold.max(axis=1), **show.style("zoh"))
ax.semilogy(run.t[1:], ohm.max(axis=1), **show.style("ohm"))
ax.set_ylim(1e-6, 0.1)
show.done()

with show.claim(
    "In this run the hold misses by up to 0.04 pu, and Ohm's law by 0.005 pu."
):
    assert round(hold.max(), 2) == 0.04 and round(ohm.max(), 3) == 0.005
with show.claim(
    "about right between load changes, and hundreds of times too small at them"
):
    assert 0.5e-4 < np.median(hold.max(axis=1)) < 2e-4
    assert 200 < hold.max() / 1e-4 < 1000
with show.claim("In this run the loads switch 3 to 10 ms before a frame"):
    early = [10 - round(1e3 * event.time_s) % 10 for event in scenario.events]
    assert (min(early), max(early)) == (3, 10)
with show.claim(
    "the slow drift gives nearly the same error in several frames in a row"
):
    w = run.currents[1:] - run.currents[:-1] @ A.T - run.voltages[:-1] @ B.T
    later = [event.time_s + 1e-6 for event in scenario.events[1:]]
    spikes = np.searchsorted(run.t, later) - 1
    quiet = w[spikes[:, None] - [1, 2, 3]]  # the three frames before each change
    change = np.linalg.norm(np.diff(quiet, axis=1), axis=2)
    size = np.linalg.norm(quiet[:, 1:], axis=2)
    assert np.median(change / size) < 0.5  # white noise would give 1.4
with show.claim("Each spike is a load change. … misses the whole change."):
    moved = abs(np.diff(run.currents, axis=0)).max(axis=1)
    assert np.isclose(np.median(hold.max(axis=1)[spikes] / moved[spikes]), 1, rtol=0.05)
    steady = dt.simulate(replace(scenario, events=[]), rate_hz)
    assert model_errors(steady)[0].max() < 1e-6 * hold.max()
with show.claim(
    'Had we generated the "truth" with (9), the hold would have looked perfect.'
):
    own = dt.simulate_model(network, run.voltages, rate_hz, process_sigma=0)
    assert model_errors(own)[0].max() < 1e-6 * hold.max()

# %% [markdown]
# Each spike is a load change. In this run the hold misses by up to 0.04 pu, and Ohm's law by 0.005 pu. By
# the next frame the current has had some time to follow the new voltages, so Ohm's law has lost much of its
# error. The hold is still using the voltages from before the switch, and misses the whole change.
#
# But that comparison depends on timing. In this run the loads switch 3 to 10 ms before a frame, which suits
# Ohm's law. If they switch only 0.5 ms before a frame, Ohm's law has the larger error. Real loads switch at
# any moment. To be fair to both, we simulate at 10,000 samples a second, and let a frame begin at *every*
# sample. That covers all timings at once. Then we take the RMS (root mean square) error over all lines and
# samples.


# %%
def rms(errors):
    return np.sqrt(np.mean(errors**2))


fine = dt.simulate(scenario, rate_hz=10_000)
rates = np.array([50, 100, 250, 400, 1000, 2500, 5000])
hold_rms, ohm_rms = {}, {}
for rate in rates:
    hold, ohm = model_errors(fine, stride=10_000 // rate)
    hold_rms[rate], ohm_rms[rate] = rms(hold), rms(ohm)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-errors-by-rate"]
# Draws both errors against the frame rate, and checks the text.
ax = show.axes("frames a second", "RMS error of the currents (pu)")
ax.loglog(rates, [hold_rms[rate] for rate in rates], **show.style("zoh", marker="o"))
ax.loglog(rates, [ohm_rms[rate] for rate in rates], **show.style("ohm", marker="s"))
ax.set_xticks(rates, rates)
show.done()

with show.claim("the same at every rate"):
    assert np.isclose(ohm_rms[50], ohm_rms[5000], rtol=0.02)
with show.claim("The curves cross between 250 and 400 frames a second"):
    assert [hold_rms[rate] < ohm_rms[rate] for rate in rates] == list(rates >= 400)
with show.claim(
    "about two and a half times that of Ohm's law, and at 2,500 it is about a tenth"
):
    assert 2.3 < hold_rms[100] / ohm_rms[100] < 2.8
    assert 8 < ohm_rms[2500] / hold_rms[2500] < 12.5
with show.claim("where a step is about one time constant long"):
    assert 250 < R / L < 400
with show.claim(
    "Usually Ohm's law. … which suits Ohm's law. If they switch only 0.5 ms before a frame"
):
    hold, ohm = model_errors(fine, stride=100)
    changes = np.searchsorted(fine.t, [event.time_s for event in scenario.events])
    after = changes[:, None] + np.arange(1, 100) - 100  # frames 0.1 to 9.9 ms later
    ratio = np.array([rms(ohm[rows]) / rms(hold[rows]) for rows in after.T])
    assert ratio[4] > 1.5 and ratio[29:].max() < 0.5 and np.mean(ratio < 1) > 0.75
with show.claim(
    "The shaded difference drives a current that the rule leaves out, and that current is $w$."
):
    true_drops = fine.voltages @ N.T
    within = ((true_drops[1:] + true_drops[:-1]) / 2).reshape(-1, 100, len(N))
    shaded = within - true_drops[:-1:100, None]  # 100 samples in each frame
    fine_a, fine_b = exact_hold(A_c.diagonal(), impedances, 1e-4)
    driven = (fine_b * shaded * fine_a ** np.arange(99, -1, -1)[:, None]).sum(axis=1)
    assert rms(abs(driven - w)) < 0.1 * rms(abs(w))
    assert np.median(abs(driven - w)) < 0.01 * np.median(abs(w))  # the drift, too

# %% [markdown]
# Ohm's law uses only one frame, so its error is the same at every rate. The hold improves as its stairs get
# shorter. The curves cross between 250 and 400 frames a second, where a step is about one time constant
# long. At 100 frames a second the hold's error is about two and a half times that of Ohm's law, and at
# 2,500 it is about a tenth.
#
# The paper works at 100 frames a second. At that rate, on these cables, equation (9) will not make our
# estimates more accurate than Ohm's law does. What it adds is a *link between consecutive frames*. False
# data can break that link, and so can a large real change. [Lesson 13](13_inside_a_pmu.py) needs no hold,
# and there the branch equation is more accurate than Ohm's law.
#
# There are two more points to remember.
#
# - The paper treats $w$ as random noise, fresh in each frame (*white*), with a fixed standard deviation that
#   we take as $10^{-4}$ pu. The plot of error against time shows that this *size* is about right between load
#   changes, and hundreds of times too small at them. Nor is $w$ really white. Between load changes,
#   the slow drift gives nearly the same error in several frames in a row.
# - Never judge an estimator only on data made by its own model. Had we generated the "truth" with (9), the
#   hold would have looked perfect.

# %% [markdown]
# ## Lab: choose a rule and a rate
#
# On the left, the rule steps through the switching test from the start of this lesson. On the right, it
# predicts the simulated circuit around a load change, each dot from the true values one frame before.
#
# 1. With Euler, find the lowest rate on the slider that is stable. Does it agree with the 2.59 ms limit? Is
#    stable the same as accurate?
# 2. Is there a rate at which Tustin blows up?
# 3. With the exact hold the left panel's dots are perfect at every rate. Why are those on the right not?

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
around_a_change = dt.simulate(
    replace(scenario, start_s=1.08, end_s=1.16), rate_hz=20_000
)
true_current = around_a_change.current("2-3")
true_drop = around_a_change.voltage("2") - around_a_change.voltage("3")


def draw(left, right, rule, rate_hz):
    a, b = rules[rule](1 / rate_hz)
    t, i = march(rules[rule], 1 / rate_hz, until=0.04)
    left.plot(1e3 * smooth, exact(smooth).real, **show.style("truth"))
    left.plot(1e3 * t, i.real, **show.style(rule, marker="."))
    size = abs(drop / Z) or 1
    left.set(
        xlabel="time (ms)",
        ylabel="current, d part (pu)",
        xlim=(0, 41),
        ylim=(-size, 2 * size),
    )

    frames, ms = slice(None, None, 20_000 // rate_hz), 1e3 * around_a_change.t
    predicted = (a * true_current[frames] + b * true_drop[frames])[:-1]
    right.plot(ms, true_current.real, **show.style("truth"))
    right.plot(
        ms[frames][1:],
        predicted.real,
        **show.style(rule, marker=".", label="one frame ahead"),
    )
    right.set(
        xlabel="time (ms)", ylabel="line 2-3 current, d part (pu)", ylim=(0, 0.04)
    )
    verdict = (
        "stable"
        if abs(a) < 1
        else "UNSTABLE, because every step multiplies the error by that much"
    )
    beyond = (
        f"\nOn the left its size reaches {abs(i).max():.3g} pu, off the scale."
        if abs(a) >= 1
        else ""
    )
    return (
        f"A step of {1e3 / rate_hz:g} ms gives |a| = {abs(a):.3f}: {verdict}.{beyond}"
    )


show.lab(
    draw,
    rate_hz=show.slider(
        "frames a second", [50, 100, 200, 250, 400, 500, 1000, 2500, 5000], 100
    ),
    rule=show.menu("rule", {"exact hold": "zoh", "Euler": "euler", "Tustin": "tustin"}),
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. 400 frames a second, a step of 2.5 ms. It is stable and still rings badly.
# 2. No, though $|a|$ rises to 0.78 at 50 frames a second, and tends to 1 for longer steps.
# 3. On the left the drop really is constant. On the right it changes between frames, and no choice of $a$ and
#    $b$ can know that.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab's answers, checked.
with show.claim(
    "400 frames a second, a step of 2.5 ms. It is stable and still rings badly."
):
    assert abs(euler(1 / 250)[0]) > 1 > abs(euler(1 / 400)[0]) > 0.9
with show.claim(
    "No, though $|a|$ rises to 0.78 at 50 frames a second, and tends to 1 for longer steps."
):
    assert np.all(abs(tustin(np.logspace(-4, 0))[0]) < 1)
    assert round(abs(tustin(1 / 50)[0]), 2) == 0.78
    assert abs(tustin(1)[0]) > 0.99

# %% [markdown]
# ## Recap
#
# - A step rule $i_k = a\,i_{k-1} + b\,\Delta v_{k-1}$ is stable if $|a| < 1$. Euler's is not, at 100 frames a
#   second.
# - The exact hold has $a = e^{\lambda T}$ and $b = (1-a)/Z$. For the grid it gives
#   $x_k = Ax_{k-1} + Bu_{k-1} + w_{k-1}$, equation (9).
# - Under (9), two frames of currents reveal the drops of the *earlier* frame.
# - Holding the voltage is a model error. It is small in quiet times and large in the frame after a change.
#
# Do the [exercises](../exercises/03_discretization.py). So far we have used the true values. In
# [lesson 04](04_batch_regression.py) we have only noisy readings.
#
# ## Going further
#
# ### Tustin's method
#
# Tustin's method follows a straight line as Euler's does, but with the mean of the slopes at both ends of
# the step. With the same held drop,
#
# $$i_k = i_{k-1} + T\left(\lambda\,\frac{i_{k-1} + i_k}{2} + \frac{\Delta v_{k-1}}{L}\right).$$
#
# The new current is on both sides. Collect it on the left, where it has the factor $1 - \lambda T/2$, and
# divide:
#
# $$a = \frac{1 + \lambda T/2}{1 - \lambda T/2},\qquad b = \frac{T/L}{1 - \lambda T/2}.$$
#
# ### The matrix exponential
#
# Textbooks write the $A$ of (9) as $e^{A_cT}$, a **matrix exponential**. It is defined by the same series
# as the exponential of a number, with the identity matrix $I$ in place of 1. For a square matrix $M$,
#
# $$e^M = I + M + \frac{M^2}{2} + \frac{M^3}{6} + \dots$$
#
# In general that takes a computer. But multiplying a diagonal matrix by itself only raises each diagonal
# entry to a power. So each entry runs through its own series, and the zeros stay zero:
#
# $$M = \begin{bmatrix} -1 & 0 \\ 0 & -3\end{bmatrix}\quad\text{gives}\quad e^M = \begin{bmatrix} e^{-1} & 0 \\ 0 & e^{-3}\end{bmatrix} = \begin{bmatrix} 0.37 & 0 \\ 0 & 0.05\end{bmatrix}.$$
#
# Our $A_c$ is diagonal, which is why we could work line by line. Stop the series after two terms and you have
# $I + A_cT$, which is Euler's method. In code the matrix exponential is SciPy's `expm`. Beware of `np.exp`,
# which works entry by entry, and turns the zeros into ones.

# %%
M = np.diag([-1.0, -3.0])
print("expm(M):", expm(M).round(2).tolist())
print("np.exp(M):", np.exp(M).round(2).tolist())

with show.claim("Our A agrees with SciPy's matrix exponential."):
    assert np.allclose(A, expm(A_c * T))

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the example.
with show.claim("each entry runs through its own series, and the zeros stay zero"):
    assert np.allclose(expm(M).round(2), [[0.37, 0], [0, 0.05]])

# %% [markdown]
# ## Further reading
#
# - K. J. Åström and B. Wittenmark, *Computer-Controlled Systems: Theory and Design*, 3rd edition (Prentice
#   Hall, 1997). The zero-order hold for any state-space model, and Euler's and Tustin's approximations.
# - C. Moler and C. Van Loan, *Nineteen Dubious Ways to Compute the Exponential of a Matrix, Twenty-Five Years
#   Later*, SIAM Review, 2003. What to do when the matrix is not diagonal, and why summing the series is a
#   poor way.
