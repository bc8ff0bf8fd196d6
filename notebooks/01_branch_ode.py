# %% [markdown]
# # 01. One cable
#
# In the tour, an attacker changed some voltages and currents together, in perfect agreement with Ohm's law,
# and was caught. The estimator that caught them knows more than Ohm's law. What more is there to a cable?
#
# By the end of this lesson you will be able to
#
# - write and solve the differential equation of a cable, the paper's equation (1);
# - turn three oscillating phases into one complex number, and say where the $j\omega$ in equation (2) comes
#   from;
# - say when a phasor calculation is right, and for how long it is wrong;
# - convert to per unit.
#
# You need complex numbers and the solution of $\dot y = -y/\tau$. Both are in the
# [refresher](../docs/prerequisites.md).

# %%
import numpy as np
from scipy.integrate import solve_ivp

import dsie_teach as dt
from dsie_teach import display as show

# %% [markdown]
# ## A resistance and an inductance
#
# Take the cable from bus 2 to bus 3 of the microgrid. It is 4,150 feet long, with 0.1558 Ω of resistance and
# 0.1927 Ω of reactance per mile. A reactance is $X = \omega L$, where $\omega = 2\pi \cdot 60$ rad/s is the
# grid's angular frequency, so the data give us the inductance $L$ too.

# %%
omega = 2 * np.pi * 60
miles = 4150 / 5280
R, L = 0.1558 * miles, 0.1927 * miles / omega
tau = L / R

print(f"R = {R:.4f} ohm, L = {1e3 * L:.4f} mH, L/R = {1e3 * tau:.2f} ms")
assert round(1e3 * tau, 2) == 3.28

# %% [markdown]
# Let $i$ be the current in one conductor, from bus 2 to bus 3, and $\Delta v = v_2 - v_3$ the voltage between
# its ends. By Kirchhoff's voltage law that *drop* is spent on the resistance and the inductance:
# $\Delta v = Ri + L\,di/dt$. Solved for the derivative, this is the paper's first equation:
#
# $$\frac{di}{dt} = -\frac{R}{L}\,i + \frac{1}{L}\,\Delta v. \tag{1}$$
#
# The voltage does not set the current. It sets the current's *slope*, so the current cannot jump.
#
# Try the simplest input, a constant drop switched on at $t=0$. The current stops changing when the right side
# is zero, at $i = \Delta v / R$. Call the distance from that final value $y = i - \Delta v/R$. Then (1) says
# $\dot y = -(R/L)\,y$, so $y$ decays as $e^{-t/\tau}$ with the **time constant** $\tau = L/R$. Starting from
# no current,
#
# $$i(t) = \frac{\Delta v}{R}\left(1 - e^{-t/\tau}\right).$$
#
# We check the algebra against a numerical solver, which knows only equation (1).

# %%
t = np.linspace(0, 0.04, 801)


def integrate(drop):
    """Solve equation (1) from zero current, for a drop that is a function of time."""
    start = np.zeros(np.size(drop(0)))
    return solve_ivp(lambda t, i: (drop(t) - R * i) / L, (0, t[-1]), start, t_eval=t, rtol=1e-9, atol=1e-9).y


by_hand, by_solver = 10 / R * (1 - np.exp(-t / tau)), integrate(lambda t: 10.0)[0]
assert np.allclose(by_hand, by_solver, atol=1e-5)

ax = show.axes("time (ms)", "current (A)", height=2.6)
ax.plot(1e3 * t, by_hand, label="formula, for a drop of 10 V")
ax.plot(1e3 * t[::20], by_solver[::20], "o", label="numerical solution")
ax.axvline(1e3 * tau, color="black", linestyle=":", label="one time constant")
show.done()

# %% [markdown]
# **Predict.** A cable of the same type is ten times as long. How long is its time constant?
#
# <details><summary>Answer</summary>
#
# The same 3.28 ms. Both $R$ and $L$ grow with the length, and their ratio does not. Every cable in this
# microgrid is of one type, so they all share this number.
#
# </details>

# %%
network = dt.potsdam.network()
assert np.allclose([line.x_ohm / omega / line.r_ohm for line in network.lines], tau)

# %% [markdown]
# ## Three phases
#
# A real cable has three conductors, $a$, $b$ and $c$, and each obeys (1). In a *balanced* grid their voltages
# are one cosine, delayed by a third of a cycle from each phase to the next. For a drop of RMS size $V$ and
# angle $\varphi$,
#
# $$\Delta v_a = \sqrt2\,V\cos(\omega t + \varphi),\qquad \Delta v_b = \sqrt2\,V\cos(\omega t + \varphi - 120^\circ),\qquad \Delta v_c = \sqrt2\,V\cos(\omega t + \varphi - 240^\circ).$$
#
# Switch on such a drop, with $V = 20$ V and $\varphi = 0$.

# %%
V = 20.0
lags = np.radians([0, 120, 240])
i_abc = integrate(lambda t: np.sqrt(2) * V * np.cos(omega * t - lags))

ax = show.axes("time (ms)", "current (A)")
for phase, current, dashes in zip("abc", i_abc, ("-", "--", "-."), strict=True):
    ax.plot(1e3 * t, current, dashes, label=f"phase {phase}")
show.done()

# %% [markdown]
# Something happens in the first ten milliseconds, but it is hard to see what. The curves never come to rest,
# and there are three of them to watch. We would like to remove the part that we already know, the steady 60
# Hz rotation, and look at what is left.

# %% [markdown]
# ## The Park transform
#
# It takes two steps. First, give each phase a direction in the complex plane, 120° apart, and add them up.
# With $\alpha = e^{j120^\circ}$, the **space vector** of any three-phase quantity $x$ is
#
# $$\vec x = \frac{\sqrt2}{3}\left(x_a + \alpha\,x_b + \alpha^2 x_c\right).$$
#
# To see what this does to a balanced set, write $\theta = \omega t + \varphi$ and
# $\cos\theta = (e^{j\theta} + e^{-j\theta})/2$. A delay of 120° divides $e^{j\theta}$ by $\alpha$, so
#
# $$\vec x = \frac{\sqrt2}{3}\cdot\frac{\sqrt2\,V}{2}\Big[e^{j\theta}\,(1 + 1 + 1) + e^{-j\theta}\,(1 + \alpha^2 + \alpha^4)\Big] = V e^{j\theta}.$$
#
# The sum $1 + \alpha^2 + \alpha^4$ is three unit arrows 120° apart, which cancel. Three cosines have become
# one arrow of length $V$ that turns at the speed $\omega$. We chose the factor $\sqrt2/3$ to make that length
# the RMS value.
#
# Second, turn with the arrow. Multiplying by $e^{-j\omega t}$ undoes the rotation:
#
# $$x_{dq} = \vec x\;e^{-j\omega t} = x_d + j x_q.$$
#
# This is the **Park transform**, and we call its point of view the *turning frame*. Its real part is called
# *direct* ($d$) and its imaginary part *quadrature* ($q$). A steady balanced set becomes the constant
# $V e^{j\varphi}$, which you know as its phasor.

# %%
alpha = np.exp(2j * np.pi / 3)
space_vector = np.sqrt(2) / 3 * (i_abc[0] + alpha * i_abc[1] + alpha**2 * i_abc[2])
i_dq = space_vector * np.exp(-1j * omega * t)

still, turning = show.beside(("real part (A)", "imaginary part (A)"), ("d part (A)", "q part (A)"))
for ax, path, title in ((still, space_vector, "standing still"), (turning, i_dq, "turning at 60 Hz")):
    ax.plot(path.real, path.imag, label="the current's path")
    ax.plot(path.real[:201:20], path.imag[:201:20], "o", label="0, 1, ..., 10 ms")
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_title(f"seen while {title}")
show.done()

# %% [markdown]
# On the left the current joins a circle and goes round for ever. On the right the same current curls into a
# point and stays there. All that moves in the turning frame is the transient.

# %% [markdown]
# ## Where $j\omega$ comes from
#
# We want an equation for $i_{dq}$ itself, so that we never need the three phases again.
#
# **Predict.** Equation (1) holds for each phase. Suppose we simply use it for $i_{dq}$, with the constant
# drop $\Delta v_{dq} = 20$ V. Will it give the curl on the right?
#
# <details><summary>Answer</summary>
#
# No. Every number in that equation is real, so its solution stays on the $d$ axis, and it ends at $V/R$ as if
# the cable had no reactance.
#
# </details>

# %%
naive = V / R * (1 - np.exp(-t / tau))

ax = show.axes("time (ms)", "current (A)")
ax.plot(1e3 * t, i_dq.real, label="true d part")
ax.plot(1e3 * t, i_dq.imag, "--", label="true q part")
ax.plot(1e3 * t, abs(i_dq), color="black", label="true size")
ax.plot(1e3 * t, naive, ":", label="equation (1) used in the turning frame")
show.done()
assert round(naive[-1] / abs(i_dq[-1]), 1) == 1.6

# %% [markdown]
# The result has no $q$ part, and is 1.6 times the true current's size. Which step was wrong? The space vector
# is a sum of the phases with constant weights, so it does obey (1). But the factor $e^{-j\omega t}$ is not
# constant, and we took it through a derivative. Put $\vec i = i_{dq}\,e^{j\omega t}$ and use the product
# rule:
#
# $$\frac{d\vec i}{dt} = \left(\frac{di_{dq}}{dt} + j\omega\,i_{dq}\right)e^{j\omega t} = \left(-\frac RL\,i_{dq} + \frac1L\,\Delta v_{dq}\right)e^{j\omega t}.$$
#
# Cancel $e^{j\omega t}$ and move the new term to the right:
#
# $$\frac{di_{dq}}{dt} = -\left(\frac RL + j\omega\right) i_{dq} + \frac1L\,\Delta v_{dq}. \tag{2}$$
#
# **The whole course is built on equation (2).** The $j\omega$ is the price of turning: a current that is
# merely decaying in the cable seems, to us, to spin backward as it decays.
#
# We can solve (2) as we solved (1). Give its coefficient a name, the **pole** $\lambda = -(R/L + j\omega)$.
# For a constant drop the current stops changing at
#
# $$i_\infty = \frac{\Delta v_{dq}}{R + j\omega L} = \frac{\Delta v_{dq}}{Z},$$
#
# which is Ohm's law with the impedance $Z$. The distance $y = i_{dq} - i_\infty$ obeys $\dot y = \lambda y$,
# so
#
# $$i_{dq}(t) = i_\infty + \big(i_{dq}(0) - i_\infty\big)\,e^{\lambda t}.$$
#
# This one line should match the three-phase solution that we transformed.

# %%
pole, Z = -(R / L + 1j * omega), R + 1j * omega * L
steady = V / Z
assert np.allclose(steady + (0 - steady) * np.exp(pole * t), i_dq, atol=1e-5)

left_over = abs(i_dq - steady) / abs(steady)
ax = show.axes("time (ms)", "error of Ohm's law (%)", height=2.8)
ax.semilogy(1e3 * t, 100 * left_over)
ax.axvline(10, color="black", linestyle=":", label="the next PMU reading")
show.done()
assert round(100 * left_over[200], 1) == 4.7 and round(1e3 * t[np.argmax(left_over < 0.01)]) == 15

# %% [markdown]
# So a phasor calculation is the steady state of (2). After a change it is wrong by a share
# $|e^{\lambda t}| = e^{-t/\tau}$ of that change: 4.7% after 10 ms, which is the time between two of our PMU
# readings, and 1% after 15 ms. So a current depends on the voltages of a moment ago. Lesson 03 turns that
# into a link between one reading and the next, and lesson 10 into the tour's alarm.

# %% [markdown]
# ## The same thing with real numbers
#
# The paper, like many others, stacks $d$ and $q$ in real vectors. Multiplying $i_d + ji_q$ by a complex
# number $p + jr$ gives $(p\,i_d - r\,i_q) + j(r\,i_d + p\,i_q)$, which is a matrix product. Equation (2)
# becomes
#
# $$\frac{d}{dt}\begin{bmatrix} i_d \\ i_q\end{bmatrix} = \begin{bmatrix} -R/L & \omega \\ -\omega & -R/L\end{bmatrix}\begin{bmatrix} i_d \\ i_q\end{bmatrix} + \frac1L\begin{bmatrix} \Delta v_d \\ \Delta v_q\end{bmatrix}.$$

# %%
real_form = np.array([[-R / L, omega], [-omega, -R / L]])
slope = pole * (3 + 4j)
assert np.allclose(real_form @ [3, 4], [slope.real, slope.imag])

# %% [markdown]
# We keep the complex form, which is half the size. Remember two consequences. Where the real form has a
# transpose, the complex form needs a transpose *and a conjugate*, because transposing that matrix flips the
# sign of $\omega$. And one complex number is *two* real ones, which will matter when we count readings and
# unknowns.

# %% [markdown]
# ## Per unit
#
# Power engineers divide each quantity by a *base*, so that a healthy voltage is 1 in any grid. We choose two
# bases, the line-to-line voltage of 13.2 kV and a three-phase power of 10 MVA, and the rest follow. A phase's
# voltage is measured to neutral, which is $\sqrt3$ times smaller than line to line, and each phase carries a
# third of the power:
#
# $$V_\text{base} = \frac{13.2\text{ kV}}{\sqrt3},\qquad I_\text{base} = \frac{10\text{ MVA}}{3\,V_\text{base}},\qquad Z_\text{base} = \frac{V_\text{base}}{I_\text{base}}.$$
#
# Divide (2) by $I_\text{base}$ and it keeps its form, with $R$ and $L$ each divided by $Z_\text{base}$. Time
# stays in seconds, so the pole does not change. The package works in per unit, and its model of this cable
# should be ours.

# %%
V_base = 13.2e3 / np.sqrt(3)
I_base = 10e6 / (3 * V_base)
Z_base = V_base / I_base
print(f"{V_base:.0f} V, {I_base:.1f} A, {Z_base:.2f} ohm; this cable has |Z| = {abs(Z) / Z_base:.4f} pu")

cable = dt.Network([dt.Line("2", "3", r_ohm=R, x_ohm=omega * L)], base_kv=13.2, base_mva=10)
A_c, B_c = dt.continuous_model(cable)  # di/dt = A_c i + B_c [v_2, v_3]
assert np.allclose(A_c, pole) and np.allclose(B_c, np.array([1, -1]) * Z_base / L)
assert round(abs(Z) / Z_base, 3) == 0.011 and 85 < Z_base / abs(Z) < 95

# %% [markdown]
# The impedance is only 0.011 pu. A small drop therefore drives a current about 90 times as large, and, the
# other way round, a rough reading of the current gives a very fine reading of the drop. Our estimators will
# live on that.

# %% [markdown]
# ## Lab: shape the transient
#
# The drop is switched on at $t=0$. The turning frame keeps to 60 Hz, but the source need not.
#
# 1. Our cable has $X/R = 1.24$. An overhead transmission line has about 10. How does the path change, and how
#    much of the transient is left at the next PMU reading?
# 2. Does the switching angle $\varphi$ change the size of the transient?
# 3. Move the source 1 Hz off nominal. Does the current still come to rest? Is (2) still right?
#
#
# <details><summary>What you should find</summary>
#
# (1) The time constant is $(X/R)/\omega$, so the path spirals many times, and 69% is left after 10 ms. (2)
# No. It turns the whole picture. (3) The phasor turns 360° a second for each hertz. Equation (2) still holds
# exactly, since we never assumed that $\Delta v_{dq}$ is constant when we derived it.
#
# </details>

# %%
assert round(omega * L / R, 2) == 1.24 and round(np.exp(-0.01 * omega / 10), 2) == 0.69
times = np.linspace(0, 0.08, 801)


def draw(plane, history, x_over_r, angle, offset_hz):
    pole, slip = -omega * (1 / x_over_r + 1j), 2j * np.pi * offset_hz
    drop = np.exp(1j * np.radians(angle) + slip * times)
    # Trying a current that turns with the drop in (2) gives drop / (L (slip - pole)).
    # Multiplying by |Z| = L |pole| makes its size 1 at 60 Hz.
    forced = drop * abs(pole) / (slip - pole)
    i = forced - forced[0] * np.exp(pole * times)
    plane.plot(i.real, i.imag, label="path")
    plane.plot(i.real[::100], i.imag[::100], "o", label="PMU readings")
    plane.set(xlabel="d part / steady size", ylabel="q part / steady size", xlim=(-2.7, 2.7), ylim=(-2, 2))
    history.plot(1e3 * times, i.real, label="d part")
    history.plot(1e3 * times, i.imag, "--", label="q part")
    history.set(xlabel="time (ms)", ylabel="current / steady size", ylim=(-2, 2))
    return f"Time constant {-1e3 / pole.real:.1f} ms. After 10 ms, {np.exp(0.01 * pole.real):.1%} of the transient is left."


show.lab(
    draw,
    x_over_r=show.slider("X/R", [0.2, 0.5, 0.8, 1.237, 2, 3, 5, 10, 20], 1.24),
    angle=show.slider("switching angle (°)", range(-180, 181, 15), 0),
    offset_hz=show.slider("source − 60 Hz", np.arange(-3, 3.5, 0.5), 0),
)

# %% [markdown]
# ## Recap
#
# - A cable's current has memory. The voltage drop sets its slope, by equation (1).
# - The Park transform turns three balanced phases into one complex number. Turning with the grid adds
#   $j\omega$, and gives equation (2).
# - Ohm's law with phasors is the steady state of (2), reached with the time constant $L/R$.
# - From now on every voltage and current is a complex $dq$ value in per unit, and we drop the subscript.
#
# We have assumed balanced phases, and neglected the cable's capacitance. The
# [exercises](../exercises/01_branch_ode.py) go further. [Lesson 02](02_microgrid.py) joins thirteen cables
# into a grid.
