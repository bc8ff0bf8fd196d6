# %% [markdown]
# # 01. One cable
#
# In the tour, an attacker changed some voltages and currents in perfect agreement with Ohm's law, and still
# set off an alarm. So the estimator must know something about a cable that Ohm's law leaves out. What is
# it?
#
# By the end of this lesson you will be able to
#
# - write and solve the differential equation of a cable, the paper's equation (1);
# - turn three oscillating phases into one complex number, and say where the $j\omega$ in equation (2) comes
#   from;
# - say when a phasor calculation is right, and for how long it is wrong;
# - convert to per unit.
#
# You need complex numbers, and the decaying exponential that solves $dy/dt = -y/\tau$. Both are in the
# [refresher](../docs/prerequisites.md). Have a pencil and paper ready.

# %%
import numpy as np
from scipy.integrate import solve_ivp

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn

# %% [markdown]
# ## A resistance and an inductance
#
# Take the cable from bus 2 to bus 3 of the microgrid, and look at one of its conductors. The metal has a
# resistance $R$. The magnetic field around it gives it an inductance $L$. The same current $i$ passes through
# both, and we count it as positive from bus 2 to bus 3.
#
# ![A circuit. Bus 2 is joined to bus 3 by a resistance R and an inductance L in series, which carry the current i. Arrows show each bus's voltage above neutral, the voltages across R and across L, and their sum, the drop.](drawings/01_circuit.png)
#
# Each blue arrow is a voltage, with its tip at the end that counts as positive. The bus voltages $v_2$
# and $v_3$ are measured from *neutral*, the grid's common zero. Their difference $\Delta v = v_2 - v_3$ is
# the cable's voltage **drop**. By Kirchhoff's voltage law, $\Delta v = Ri + L\,di/dt$. Solve that for the
# derivative, and you have the paper's first equation:
#
# $$\frac{di}{dt} = -\frac{R}{L}\,i + \frac{1}{L}\,\Delta v. \tag{1}$$
#
# So the voltage sets the *slope* of the current, and the current itself cannot jump.
#
# Try easy numbers: $R = 2$ Ω, $L = 0.01$ H, and a constant drop of 10 V switched on at $t = 0$. At first
# there is no current, so the inductance gets all 10 V, and the current climbs at 1,000 A/s. When it has
# reached 4 A, the resistance takes 8 V. Only 2 V are left, and the slope is down to 200 A/s. At 5 A nothing
# is left, and the current stays there.
#
# So the current ends at $\Delta v/R$, and the nearer it gets, the slower it moves. Call the gap that remains
# $y = i - \Delta v/R$. It has the same slope as $i$, and (1) becomes $dy/dt = -(R/L)\,y$. So the gap shrinks
# as $e^{-t/\tau}$, with the **time constant** $\tau = L/R$. Starting from no current,
#
# $$i(t) = \frac{\Delta v}{R}\left(1 - e^{-t/\tau}\right).$$
#
# **On paper.** What is the time constant for those easy numbers? What is the current after that time? Use
# $e^{-1} = 0.37$.
#
# <details><summary>Answer</summary>
#
# $\tau = 0.01/2$ s, or 5 ms. By then 37% of the gap is left, so the current is $0.63 \times 5$, about 3.2 A.
#
# </details>

# %% [markdown]
# Now let us take the real cable. It is 4,150 feet long, with 0.1558 Ω of resistance and 0.1927 Ω of
# reactance per mile. A reactance is $X = \omega L$, where $\omega = 2\pi \cdot 60$ rad/s is the grid's
# angular frequency, so the data give us $L$ too.

# %%
omega = 2 * np.pi * 60
length_feet = 4150
miles = length_feet / 5280
R, X = 0.1558 * miles, 0.1927 * miles
L = X / omega
tau = L / R

print(f"R = {R:.4f} ohm, L = {1e3 * L:.4f} mH, L/R = {1e3 * tau:.2f} ms")

# %% [markdown]
# We check our formula against SciPy's `solve_ivp`, which follows the slope (1) in many small steps. You
# will meet the last two lines in every lesson: `with show.claim(...)` runs the `assert` below it, and shows
# a note only if that fails.

# %%
t = np.linspace(0, 0.04, 801)  # 40 ms
dv = 10.0  # volts


def integrate(drop):
    """The current at the times t, from zero, for a drop that is a function of time."""

    def slope(time, i):
        return -R / L * i + drop(time) / L  # equation (1)

    return solve_ivp(slope, (0, t[-1]), [0], t_eval=t, rtol=1e-9, atol=1e-9).y[0]


by_formula = dv / R * (1 - np.exp(-t / tau))
by_solver = integrate(lambda time: dv)

with show.claim("Our formula agrees with the solver."):
    assert np.allclose(by_formula, by_solver, atol=1e-5)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-step"]
# Draws the current, and checks the sums.
ax = show.axes("time (ms)", "current (A)", height=2.6)
ax.plot(1e3 * t, by_formula, label=f"formula, for a drop of {dv:g} V")
ax.plot(1e3 * t[::20], by_solver[::20], "o", label="numerical solution")
ax.axvline(1e3 * tau, color="black", linestyle=":", label="one time constant")
show.done()

with show.claim(
    "the current climbs at 1,000 A/s. … the slope is down to 200 A/s. At 5 A nothing is left"
):
    assert np.allclose((10 - 2 * np.array([0, 4, 5])) / 0.01, [1000, 200, 0])
with show.claim("or 5 ms. By then 37% of the gap is left … about 3.2 A."):
    easy = solve_ivp(lambda _, i: (10 - 2 * i) / 0.01, (0, 0.005), [0], rtol=1e-6).y[
        0, -1
    ]
    assert round(easy, 1) == 3.2 and round(1 - easy / 5, 2) == 0.37
with show.claim("The same 3.28 ms."):
    assert round(1e3 * tau, 2) == 3.28
with show.claim(
    "Every cable in this microgrid is of one type, so they all share this number."
):
    assert np.allclose(
        [line.x_ohm / omega / line.r_ohm for line in dt.potsdam.network().lines], tau
    )

# %% [markdown]
# The part of a current that dies away after a change is called the **transient**. What remains is the
# **steady state**.
#
# **Predict.** A cable of the same type is ten times as long. What is its time constant? Decide, then
# change `length_feet` and see. Put 4150 back before you go on.
#
# <details><summary>Answer</summary>
#
# The same 3.28 ms. Both $R$ and $L$ grow with the length, and their ratio does not. Every cable in this
# microgrid is of one type, so they all share this number.
#
# </details>

# %% [markdown]
# ## Three phases
#
# A real cable has three conductors, the *phases* $a$, $b$ and $c$, and each obeys (1). In a *balanced* grid
# their voltages are one cosine, delayed by a third of a cycle from each phase to the next. Take a drop of RMS
# (root mean square) size $V$, so that its peak is $\sqrt2\,V$. Write $\theta = \omega t + \varphi$ for the
# angle that phase $a$ has reached, where $\varphi$ is its angle at $t = 0$. Then
#
# $$\Delta v_a = \sqrt2\,V\cos\theta,\qquad \Delta v_b = \sqrt2\,V\cos(\theta - 120^\circ),\qquad \Delta v_c = \sqrt2\,V\cos(\theta - 240^\circ).$$
#
# Switch on such a drop, with $V = 20$ V and $\varphi = 0$.

# %%
V = 20.0
peak, third = np.sqrt(2) * V, 2 * np.pi / 3  # a third of a cycle is 120 degrees

i_a = integrate(lambda time: peak * np.cos(omega * time))
i_b = integrate(lambda time: peak * np.cos(omega * time - third))
i_c = integrate(lambda time: peak * np.cos(omega * time - 2 * third))

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-three-phases"]
# Draws the three currents, and checks the text.
ax = show.axes("time (ms)", "current (A)")
for phase, current, dashes in zip(
    "abc", (i_a, i_b, i_c), ("-", "--", "-."), strict=True
):
    ax.plot(1e3 * t, current, dashes, label=f"phase {phase}")
show.done()

with show.claim(r"the transient is a gap that shrinks as $e^{-t/\tau}$"):
    for k, current in enumerate((i_a, i_b, i_c)):
        wave = peak / (R + 1j * X) * np.exp(1j * (omega * t - k * third))
        offset = current - wave.real
        assert np.allclose(offset, offset[0] * np.exp(-t / tau), atol=1e-4)

# %% [markdown]
# Each current is a steady wave plus a transient. As before, the transient is a gap that shrinks as
# $e^{-t/\tau}$, and here it is called the DC **offset**. It is hard to see among three curves that never
# come to rest. We would like to remove the steady 60 Hz wave, which we already know, and look at what is
# left.

# %% [markdown]
# ## The Park transform
#
# The transform takes two steps. The first makes one arrow out of the three phases, and the second stops
# that arrow from turning.
#
# ### Step 1: add three arrows
#
# Let $x$ stand for any three-phase quantity, a voltage or a current. Freeze it at one instant. In the drawing
# the peak is 10 and $\theta = 60^\circ$, so the three phases have the values 5, 5 and −10.
#
# ![Three panels. First, three cosines are read at one instant, which gives 5, 5 and minus 10. Second, each value is drawn as an arrow along its phase's direction, at 0, 120 and 240 degrees, and the negative one points backward. Third, the arrows are laid tip to tail, and their sum has length 15 at 60 degrees.](drawings/01_arrows.png)
#
# Give each phase a fixed direction in the complex plane: 0° for $a$, 120° for $b$ and 240° for $c$. Draw each
# value as an arrow along its own direction, backward if the value is negative. Then lay the arrows tip to
# tail. Their sum has the length 15, and it points at 60°, which is $\theta$.
#
# Why is $b$ at +120°, when a phasor diagram has it at −120°? We want the sum to point along each phase's
# direction at the moment when that phase peaks. Phase $b$ peaks a third of a cycle after $a$, and by then
# $\theta$ has grown to +120°.
#
# **On paper.** Do the same at $\theta = 0$, where the values are 10, −5 and −5. The directions of $b$ and $c$
# are $-0.5 + 0.87j$ and $-0.5 - 0.87j$.
#
# <details><summary>Answer</summary>
#
# $10 - 5(-0.5 + 0.87j) - 5(-0.5 - 0.87j) = 15$. The length is 15 again, and the direction is again $\theta$.
#
# </details>

# %% [markdown]
# The same happens at every instant. Multiplying by $\alpha = e^{j120^\circ}$ turns an arrow by 120°, so the
# three directions are $1$, $\alpha$ and $\alpha^2$. The sum, with a scale factor in front, is called the
# **space vector**:
#
# $$\vec x = \frac{\sqrt2}{3}\left(x_a + \alpha\,x_b + \alpha^2 x_c\right).$$
#
# For a balanced set this works out as $\vec x = Ve^{j\theta}$ (the algebra is under *Going further*). So
# three cosines have become one arrow of constant length that turns at the speed $\omega$. We chose the
# factor $\sqrt2/3$ to make that length the RMS value: it takes our 15 to 7.07, which is $10/\sqrt2$.
#
# ### Step 2: turn with the arrow
#
# A turning arrow seems to stand still if you turn along with it. So we draw two new axes that turn at the
# speed $\omega$, and call them *direct* ($d$) and *quadrature* ($q$). Books call them the *rotating
# reference frame*. We shall say the **$dq$ axes**, and keep the word "frame" for a set of readings.
#
# ![Two panels. On the left the d and q axes have turned by the angle omega t from the real axis, and the space vector is a further angle phi ahead of d. On the right the picture is turned back so that d is level. The vector stands at the angle phi, with its d and q parts marked.](drawings/01_axes.png)
#
# On the left, the $d$ axis has reached the angle $\omega t$ and the arrow $\omega t + \varphi$. To measure
# the arrow from the $d$ axis, turn the whole picture back by $\omega t$. That is a multiplication by
# $e^{-j\omega t}$:
#
# $$x_{dq} = \vec x\;e^{-j\omega t} = x_d + j x_q.$$
#
# The two steps together are the **Park transform**. A steady balanced set becomes the constant
# $V e^{j\varphi}$, which you know as its phasor.
#
# Here are both steps in slow motion. In the middle panel, each coloured arrow only grows and shrinks along
# its own direction, and yet their black sum goes round. In the right panel you turn with the $dq$ axes, so
# the dotted lines go backward and the sum is at rest.
#
# ![An animation in three panels. On the left a cursor sweeps over three cosines. In the middle their values, as three arrows tip to tail, add up to one black arrow of constant length that turns together with the d and q axes. On the right the same is seen from those axes, and the black arrow stands still.](drawings/01_park.gif)
#
# **Your turn.** Write the two steps: first the space vector, and then the turn. In Python $j$ is `1j`, and
# $e^{j\theta}$ is `np.exp(1j * theta)`, with $\theta$ in radians. Run the grey cell, write your lines in
# the cell below it, and run that. It tells you whether they are right, and gives a hint if not. The rest
# of the lesson uses its own version, so a wrong answer stops nothing.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `park`, and the check of yours.
def park(x_a, x_b, x_c, angle):
    """The dq value of three phases, when the d axis is at `angle` = omega t."""
    alpha = np.exp(2j * np.pi / 3)
    space_vector = np.sqrt(2) / 3 * (x_a + alpha * x_b + alpha**2 * x_c)  # step 1
    return space_vector * np.exp(-1j * angle)  # step 2


@answer_key(park)
def park_key(rng):
    return tuple(rng.uniform(-3, 3, 4).round(1))


@park_key.mistake("Step 2 turns the picture back, so its exponent has a minus sign.")
def _(x_a, x_b, x_c, angle):
    return park(x_a, x_b, x_c, -angle)


@park_key.mistake("The sum needs the factor sqrt(2) / 3, to give an RMS value.")
def _(x_a, x_b, x_c, angle):
    return 3 / np.sqrt(2) * park(x_a, x_b, x_c, angle)


# %% tags=["your-turn"]
def my_park(x_a, x_b, x_c, angle):
    """Return x_dq, when the d axis is at `angle` = omega t."""
    raise NotImplementedError  # your lines go here


your_turn(my_park, park_key)

# %% [markdown]
# Nothing in the two steps needs a steady wave, so we can apply them to our three currents, with their
# transients.

# %%
space_vector = park(i_a, i_b, i_c, angle=0)  # step 1 alone
i_dq = park(i_a, i_b, i_c, angle=omega * t)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-spiral"]
# Draws the path of the current's tip in both views, and checks the sums.
still, turning = show.beside(
    ("real part (A)", "imaginary part (A)"), ("d part (A)", "q part (A)")
)
for ax, path, title in (
    (still, space_vector, "standing still"),
    (turning, i_dq, "turning at 60 Hz"),
):
    dots = np.interp(np.arange(11) / 1e3, t, path)
    ax.plot(path.real, path.imag, label="the current's path")
    ax.plot(dots.real, dots.imag, "o", label="0, 1, ..., 10 ms")
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_title(f"seen while {title}")
show.done()

alpha = np.exp(1j * third)
with show.claim(
    "the values 5, 5 and −10. … Their sum has the length 15, and it points at 60°"
):
    values = 10 * np.cos(np.pi / 3 - third * np.arange(3))
    assert np.allclose(values, [5, 5, -10])
    assert np.isclose(values @ alpha ** np.arange(3), 15 * np.exp(1j * np.pi / 3))
with show.claim("The length is 15 again"):
    assert np.isclose(10 - 5 * alpha - 5 * alpha**2, 15)
    assert np.round(alpha, 2) == -0.5 + 0.87j
with show.claim("which cancel. … it takes our 15 to 7.07"):
    assert np.isclose(1 + alpha**2 + alpha**4, 0)
    assert round(15 * np.sqrt(2) / 3, 2) == 7.07

# %% [markdown]
# Each curve is the path of the arrow's tip, which starts at zero. On the left the current joins a circle
# and goes round for ever. On the right, seen from the $dq$ axes, the same current spirals into a point and
# stays there. Only the transient still moves.

# %% [markdown]
# ## The branch equation
#
# We want an equation for $i_{dq}$ itself, so that we never need the three phases again.
#
# **Predict.** Equation (1) holds for each phase. Suppose we simply use it for $i_{dq}$, with the constant
# drop $\Delta v_{dq} = 20$ V. Will it give the spiral on the right?
#
# <details><summary>Answer</summary>
#
# No. Every number in that equation is real, so its solution stays on the $d$ axis, and it ends at $V/R$ as if
# the cable had no reactance.
#
# </details>

# %%
naive = V / R * (1 - np.exp(-t / tau))  # the solution of (1), for the constant drop V

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-wrong-equation"]
# Draws that attempt beside the true current.
ax = show.axes("time (ms)", "current (A)")
ax.plot(1e3 * t, i_dq.real, label="true d part")
ax.plot(1e3 * t, i_dq.imag, "--", label="true q part")
ax.plot(1e3 * t, abs(i_dq), color="black", label="true size")
ax.plot(1e3 * t, naive, ":", label="equation (1) used for the dq current")
show.done()

with show.claim("ends at 1.6 times the true current's size"):
    assert round(naive[-1] / abs(i_dq[-1]), 1) == 1.6
with show.claim(r"The $j\omega$ appears because our axes turn."):
    for speed in (0, omega / 2, omega):  # of the axes
        seen = park(i_a, i_b, i_c, angle=speed * t)
        drop = V * np.exp(1j * (omega - speed) * t)
        extra = np.gradient(seen, t) - (drop - R * seen) / L  # what (1) leaves out
        assert np.allclose(extra[1:-1], -1j * speed * seen[1:-1], atol=1e-3 * V / L)

# %% [markdown]
# The result has no $q$ part, and ends at 1.6 times the true current's size. Which step was wrong?
#
# Step 1 does not change the equation. If you write (1) for each phase, multiply the three equations by
# their constant weights, and add them, you find that the space vectors obey the same equation:
#
# $$\frac{d\vec i}{dt} = -\frac RL\,\vec i + \frac1L\,\Delta\vec v.$$
#
# But the factor $e^{-j\omega t}$ of step 2 is not constant, so we may not move it outside a derivative. Put
# $\vec i = i_{dq}\,e^{j\omega t}$, and likewise for the drop. On the left both factors change with time, so
# the product rule gives two terms:
#
# $$\frac{di_{dq}}{dt}\,e^{j\omega t} + i_{dq}\;j\omega\,e^{j\omega t} = -\frac RL\,i_{dq}\,e^{j\omega t} + \frac1L\,\Delta v_{dq}\,e^{j\omega t}.$$
#
# Cancel $e^{j\omega t}$ and move the new term to the right:
#
# $$\frac{di_{dq}}{dt} = -\left(\frac RL + j\omega\right) i_{dq} + \frac1L\,\Delta v_{dq}. \tag{2}$$
#
# A cable is also called a *branch* of the grid, and **the whole course is built on this branch equation
# (2).** The $j\omega$ appears because our axes turn. Like the dotted lines in the animation, an arrow that
# really stands still seems to us to spin backward.
#
# We can solve (2) as we solved (1). Give the coefficient of the current a name, the **pole**
# $\lambda = -(R/L + j\omega)$. For a constant drop, the current stops changing where the right side is zero,
# at
#
# $$i_\infty = \frac{\Delta v_{dq}}{R + j\omega L} = \frac{\Delta v_{dq}}{Z}.$$
#
# That is Ohm's law for phasors, with the impedance $Z = R + j\omega L$. The gap $y = i_{dq} - i_\infty$ obeys
# $dy/dt = \lambda y$, so it is its starting value times $e^{\lambda t}$:
#
# $$i_{dq}(t) = i_\infty + \big(i_{dq}(0) - i_\infty\big)\,e^{\lambda t}.$$
#
# Read $e^{\lambda t} = e^{-t/\tau}\,e^{-j\omega t}$ as two actions. The first factor shrinks the gap, and the
# second turns it clockwise without changing its length. Together they make the spiral.
#
# **On paper.** A cable has $Z = 3 + 4j$ Ω and no current. A drop of $\Delta v_{dq} = 50$ V is switched on.
# Where does the current end? What is the length of the gap at first, and after one time constant?
#
# <details><summary>Answer</summary>
#
# $i_\infty = 50/(3 + 4j) = 50\,(3 - 4j)/25 = 6 - 8j$ A. The gap starts as $-6 + 8j$, which is 10 A long.
# After one time constant it is 3.7 A long, whichever way it then points.
#
# </details>

# %% [markdown]
# **Your turn.** Write that solution of (2). Find the pole and the steady current first.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `current_at`, and the check of yours.
def current_at(t, i_0, drop, R, L, omega):
    """The solution of (2) at the time t, for a constant drop."""
    pole = -(R / L + 1j * omega)
    steady = drop / (R + 1j * omega * L)  # Ohm's law
    return steady + (i_0 - steady) * np.exp(pole * t)


@answer_key(current_at)
def current_at_key(rng):
    return tuple(rng.uniform(0.5, 2, 6).round(1))


@current_at_key.mistake("The gap starts at i_0 minus the steady current.")
def _(t, i_0, drop, R, L, omega):
    return current_at(t, 0, drop, R, L, omega)


# %% tags=["your-turn"]
def my_current_at(t, i_0, drop, R, L, omega):
    """Return i_dq at the time t. It starts at i_0, and the drop is constant."""
    raise NotImplementedError  # your lines go here


your_turn(my_current_at, current_at_key)

# %% [markdown]
# This solution should match the three phases that we solved numerically and then transformed.

# %%
pole, Z = -(R / L + 1j * omega), R + 1j * omega * L
solution = current_at(t, 0, V, R, L, omega)

with show.claim("The solution of (2) agrees with the transformed three phases."):
    assert np.allclose(solution, i_dq, atol=1e-5)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-ohm-error"]
# Draws how far Ohm's law is from the true current, and checks the sums.
steady = V / Z
left_over = abs(i_dq - steady) / abs(steady)
ax = show.axes("time (ms)", "error of Ohm's law (%)", height=2.8)
ax.semilogy(1e3 * t, 100 * left_over)
ax.axvline(10, color="black", linestyle=":", label="the next PMU reading")
show.done()

with show.claim("4.7% after 10 ms … and 1% after 15 ms"):
    assert round(100 * np.interp(0.01, t, left_over), 1) == 4.7
    assert round(1e3 * t[np.argmax(left_over < 0.01)]) == 15
with show.claim("which is 10 A long. After one time constant it is 3.7 A long"):
    assert np.isclose(50 / (3 + 4j), 6 - 8j) and abs(-6 + 8j) == 10
    assert round(abs((-6 + 8j) * np.exp(-1 - 4j / 3)), 1) == 3.7

# %% [markdown]
# The scale is logarithmic, so an exponential decay is a straight line. A phasor calculation gives only the
# steady state of (2). After a change it is wrong by the fraction $e^{-t/\tau}$ of that change: 4.7% after
# 10 ms, which is the time between two of our PMU readings, and 1% after 15 ms.
#
# So a current depends on the voltages of a moment ago, which Ohm's law leaves out. In lesson 03 we predict
# each current from the readings before it. The tour's attack broke that prediction.

# %% [markdown]
# ## Per unit
#
# Power engineers divide each quantity by a *base*, so that a healthy voltage is 1 in any grid. The result is
# in **per unit** (pu). We choose two bases, and the rest follow. One is the grid's 13.2 kV, which is measured
# *line to line*, between two phases. The other is a power of 10 MVA, for the three phases together. A phase's
# voltage to neutral is $\sqrt3$ times smaller than line to line, and each phase carries a third of the power:
#
# $$V_\text{base} = \frac{13.2\text{ kV}}{\sqrt3},\qquad I_\text{base} = \frac{10\text{ MVA}}{3\,V_\text{base}},\qquad Z_\text{base} = \frac{V_\text{base}}{I_\text{base}}.$$
#
# Equation (2) keeps its form in per unit, with $R$ and $L$ each divided by $Z_\text{base}$. Time stays in
# seconds, so the pole does not change. Our package, `dsie_teach`, works in per unit, and we can now compare
# its model of this cable with ours.

# %%
base_kv, base_mva = 13.2, 10
V_base = 1e3 * base_kv / np.sqrt(3)
I_base = 1e6 * base_mva / (3 * V_base)
Z_base = V_base / I_base
L_pu = L / Z_base
print(f"The bases are {V_base:.0f} V, {I_base:.1f} A and {Z_base:.2f} ohm.")
print(f"This cable has |Z| = {abs(Z) / Z_base:.4f} pu.")

line = dt.Line("2", "3", r_ohm=R, x_ohm=X)
cable = dt.Network([line], base_kv=base_kv, base_mva=base_mva)
ours = [1 / L_pu, -1 / L_pu]  # the factors of v_2 and v_3
of_current, of_voltages = dt.continuous_model(cable)

with show.claim("Our equation (2) agrees with the package's."):
    assert np.allclose(of_current, pole) and np.allclose(of_voltages, ours)

# %% [markdown]
# The impedance is only 0.011 pu. In per unit, a small drop therefore drives a current about 90 times as
# large.
#
# **On paper.** In steady state, a sensor reads this cable's current with an error of 0.001 pu. You work out
# the drop from it by Ohm's law. How large is your error, in per unit and in volts?
#
# <details><summary>Answer</summary>
#
# $0.011 \times 0.001 = 0.000011$ pu. Times 7,621 V, that is less than 0.1 V.
#
# </details>

# %% [markdown]
# So even a rough reading of the current gives the drop very accurately. All our estimators will make use of
# that.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks those numbers.
with show.claim("The impedance is only 0.011 pu. … a current about 90 times as large."):
    assert round(abs(Z) / Z_base, 3) == 0.011 and 85 < Z_base / abs(Z) < 95
with show.claim("Times 7,621 V, that is less than 0.1 V."):
    assert round(V_base) == 7621 and 0.08 < abs(Z) / Z_base * 0.001 * V_base < 0.1

# %% [markdown]
# ## Lab: shape the transient
#
# A drop is switched on at $t=0$, at the angle $\varphi$. The left panel is the current's path on the $dq$
# axes, with a dot every 10 ms. The axes always turn at 60 Hz, but you can change the frequency of the
# source. Press *Reset* between questions.
#
# 1. Our cable has $X/R = 1.24$. An overhead transmission line has about 10. How does the path change, and how
#    much of the transient is left at the next PMU reading?
# 2. Does the switching angle $\varphi$ change the size of the transient?
# 3. Move the source 1 Hz off 60 Hz. Does the current still come to rest? Is (2) still right?

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
times = np.linspace(0, 0.08, 801)


def switch_on(x_over_r, angle, offset_hz):
    """The pole, and the current divided by its steady size at 60 Hz."""
    pole, slip = -omega * (1 / x_over_r + 1j), 2j * np.pi * offset_hz
    drop = np.exp(1j * np.radians(angle) + slip * times)
    # Trying a current that turns with the drop in (2) gives drop / (L (slip - pole)).
    # Multiplying by |Z| = L |pole| makes its size 1 at 60 Hz.
    forced = drop * abs(pole) / (slip - pole)
    return pole, forced - forced[0] * np.exp(pole * times)


def draw(plane, history, **setting):
    pole, i = switch_on(**setting)
    plane.plot(i.real, i.imag, label="path")
    plane.plot(i.real[::100], i.imag[::100], "o", label="PMU readings")
    room = 1.2 if setting["x_over_r"] < 2 else 2.1
    plane.set(
        xlabel="d part / steady size",
        ylabel="q part / steady size",
        xlim=(-1.4 * room, 1.4 * room),
        ylim=(-room, room),
    )
    history.plot(1e3 * times, i.real, label="d part")
    history.plot(1e3 * times, i.imag, "--", label="q part")
    history.set(xlabel="time (ms)", ylabel="current / steady size", ylim=(-room, room))
    left = np.exp(0.01 * pole.real)
    return f"Time constant {-1e3 / pole.real:.1f} ms. After 10 ms, {left:.1%} of the transient is left."


show.lab(
    draw,
    x_over_r=show.slider("X/R", [0.2, 0.5, 0.8, 1.237, 2, 3, 5, 10, 20], 1.24),
    angle=show.slider("switching angle (°)", range(-180, 181, 15), 0),
    offset_hz=show.slider("source − 60 Hz", np.arange(-3, 3.5, 0.5), 0),
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. The time constant is $(X/R)/\omega$, so it grows. The path spirals many times, and 69% is left after 10
#    ms.
# 2. No. It turns the whole picture. That does change how much of the offset each of the three phases gets.
# 3. No: the phasor keeps turning slowly, by 360° a second for each hertz. Equation (2) still holds exactly,
#    since we never assumed that $\Delta v_{dq}$ is constant when we derived it.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab's answers, checked.
with show.claim("Our cable has $X/R = 1.24$. … 69% is left after 10 ms."):
    assert round(omega * L / R, 2) == 1.24
    assert round(np.exp(-0.01 * omega / 10), 2) == 0.69
with show.claim("It turns the whole picture."):
    assert np.allclose(switch_on(2, 90, 0)[1], 1j * switch_on(2, 0, 0)[1])
with show.claim("by 360° a second for each hertz"):
    creeping = switch_on(1.237, 0, 1)[1]
    assert round(np.angle(creeping[-1] / creeping[-101], deg=True) / 0.01) == 360
with show.claim("Equation (2) still holds exactly"):
    phases = [
        integrate(lambda time, k=k: peak * np.cos(2 * np.pi * 61 * time - k * third))
        for k in range(3)
    ]
    by_2 = np.interp(t, times, switch_on(X / R, 0, 1)[1]) * V / abs(Z)
    assert np.allclose(park(*phases, angle=omega * t), by_2, atol=1e-3 * V / abs(Z))

# %% [markdown]
# ## Recap
#
# - A cable's current has memory. The voltage drop sets its slope, by equation (1).
# - The Park transform turns three balanced phases into one complex number. Turning with the grid adds
#   $j\omega$, and gives equation (2).
# - Ohm's law with phasors is the steady state of (2), reached with the time constant $L/R$.
# - From now on every voltage and current is a complex $dq$ value in per unit, and we leave out the subscript.
#
# We have assumed balanced phases, and neglected the cable's capacitance. The
# [exercises](../exercises/01_branch_ode.py) go further. [Lesson 02](02_microgrid.py) joins thirteen cables
# into a grid.
#
# ## Going further
#
# ### Why the space vector has a constant length
#
# To work out the space vector for any $\theta$, use $\cos\theta = (e^{j\theta} + e^{-j\theta})/2$. A delay
# of 120° divides $e^{j\theta}$ by $\alpha$, and multiplies $e^{-j\theta}$ by $\alpha$. So for a balanced
# set the three terms are
#
# $$x_a = \frac{V}{\sqrt2}\left(e^{j\theta} + e^{-j\theta}\right),\quad \alpha\,x_b = \frac{V}{\sqrt2}\left(e^{j\theta} + \alpha^2e^{-j\theta}\right),\quad \alpha^2x_c = \frac{V}{\sqrt2}\left(e^{j\theta} + \alpha^4e^{-j\theta}\right).$$
#
# Add them. The first halves are equal, and give $3e^{j\theta}$. The second halves hold
# $1 + \alpha^2 + \alpha^4$. Those are three arrows of length 1 at 0°, 240° and 120°, which cancel. What is
# left is
#
# $$\vec x = \frac{\sqrt2}{3}\cdot\frac{V}{\sqrt2}\cdot 3e^{j\theta} = V e^{j\theta}.$$
#
# ### Equation (2) in per unit
#
# Divide (2) by $I_\text{base}$. The currents are then in per unit. In the last term, write the drop as its
# value in per unit, $\Delta v_\text{pu}$, times $V_\text{base}$:
#
# $$\frac{\Delta v}{L\,I_\text{base}} = \frac{\Delta v_\text{pu}\,V_\text{base}}{L\,I_\text{base}} = \frac{\Delta v_\text{pu}}{L/Z_\text{base}}.$$
#
# So $L$ is divided by $Z_\text{base}$. If we divide $R$ by $Z_\text{base}$ too, then $R/L$ stays as it was,
# and (2) keeps its form.

# %% [markdown]
# ### The same thing with real numbers
#
# The paper, like many others, avoids complex numbers by stacking $d$ and $q$ in real vectors. To see how,
# multiply a current by $3 + 4j$:
#
# $$(3 + 4j)(i_d + ji_q) = (3i_d - 4i_q) + j\,(4i_d + 3i_q),\qquad\text{or}\qquad \begin{bmatrix} 3 & -4 \\ 4 & 3\end{bmatrix}\begin{bmatrix} i_d \\ i_q\end{bmatrix}.$$
#
# So one complex number does the work of a 2 by 2 matrix. The pole has the real part $-R/L$ and the
# imaginary part $-\omega$, so equation (2) becomes
#
# $$\frac{d}{dt}\begin{bmatrix} i_d \\ i_q\end{bmatrix} = \begin{bmatrix} -R/L & \omega \\ -\omega & -R/L\end{bmatrix}\begin{bmatrix} i_d \\ i_q\end{bmatrix} + \frac1L\begin{bmatrix} \Delta v_d \\ \Delta v_q\end{bmatrix}.$$
#
# We keep the complex form, which is half the size. When you compare it with the real form, remember
# that one complex equation is two real ones, and that **a transpose needs a conjugate**. If you transpose
# the matrix of $3 + 4j$, the 4 and the −4 change places, and this is the matrix of $3 - 4j$, the
# *conjugate*. So wherever the paper transposes a real matrix, we must transpose our complex matrix and also
# conjugate its entries. This *conjugate transpose* is written with a raised $\mathsf H$, and in numpy it is
# `.conj().T`.
#
# **On paper.** The real vector with the entries 3 and 4, transposed and multiplied by itself, gives its
# squared length, 25. Try to get 25 from $3 + 4j$, first without a conjugate and then with one.
#
# <details><summary>Answer</summary>
#
# Without, $(3 + 4j)(3 + 4j) = -7 + 24j$, which is no length at all. With, $(3 - 4j)(3 + 4j) = 25$.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the real form.
with show.claim("so equation (2) becomes"):
    real_form = np.array([[-R / L, omega], [-omega, -R / L]])
    slope = pole * (3 + 4j)
    assert np.allclose(real_form @ [3, 4], [slope.real, slope.imag])
with show.claim("this is the matrix of $3 - 4j$, the conjugate"):
    product = (3 - 4j) * (1 + 2j)
    assert np.allclose(
        np.array([[3, -4], [4, 3]]).T @ [1, 2], [product.real, product.imag]
    )
with show.claim(
    "Without, $(3 + 4j)(3 + 4j) = -7 + 24j$ … With, $(3 - 4j)(3 + 4j) = 25$."
):
    assert (3 + 4j) ** 2 == -7 + 24j and (3 - 4j) * (3 + 4j) == 25

# %% [markdown]
# ## Further reading
#
# - C. J. O'Rourke, M. M. Qasim, M. R. Overlin and J. L. Kirtley, *A Geometric Interpretation of Reference
#   Frames and Transformations: dq0, Clarke, and Park*, IEEE Transactions on Energy Conversion, 2019. The
#   transform explained by geometry.
# - A. Yazdani and R. Iravani, *Voltage-Sourced Converters in Power Systems* (Wiley, 2010). Space vectors and
#   the $dq$ axes, as the designers of inverters use them. Compare any book's scale factor with our
#   $\sqrt2/3$ before you borrow a formula.
