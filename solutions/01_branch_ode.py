# %% [markdown]
# # Exercises 01: One cable
#
# These questions build on [lesson 01](../notebooks/01_branch_ode.py). They are worth 20 points and take about
# 90 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("to_abc")` shows that question's worked answer, unless your instructor has withheld them.
#
# As in the lesson, $\alpha = e^{j2\pi/3}$, the Park transform is
#
# $$x_{dq} = \frac{\sqrt2}{3}\left(x_a + \alpha x_b + \alpha^2 x_c\right)e^{-j\omega t},$$
#
# and a cable with the voltage $\Delta v$ between its ends obeys equation (2),
#
# $$L\frac{di}{dt} = \Delta v - (R + j\omega L)\,i.$$
#
# All quantities are in volts, amperes, ohms, henries, farads and seconds.
#
# Like most books, this set calls the lesson's $dq$ axes the *dq frame* or the *rotating frame*. The fixed
# axes, in which the space vector turns, are the *stationary frame*.

# %%
import matplotlib.pyplot as plt
import numpy as np

from dsie_teach.course import Checker

check = Checker("01_branch_ode")

# %% tags=["hidden"]
from dsie_teach.course import answer_key


def draw_cable(rng):
    """R, L and omega of a medium-voltage cable, at 50 or 60 Hz."""
    return rng.uniform(0.1, 0.4), rng.uniform(4e-4, 2e-3), 2 * np.pi * float(rng.choice([50, 60]))


def draw_phasor(rng, size):
    return size * rng.uniform(0.5, 1.5) * np.exp(2j * np.pi * rng.random())


# %% [markdown]
# **On paper.** Two minutes, no points. A cable has $R = 3\ \Omega$ and $\omega L = 4\ \Omega$, with $\omega =
# 400$ rad/s. The voltage $\Delta v = 50$ V is switched on. Where does the dq current settle, and with what
# time constant?
#
# <details><summary>Answer</summary>
#
# In steady state $di/dt = 0$, so $i = 50/(3 + 4j) = 6 - 8j$ A, which is 10 A in magnitude. The inductance is
# $4/400 = 0.01$ H, so the time constant is $L/R = 3.3$ ms.
#
# </details>

# %% tags=["hidden"]
assert np.isclose(50 / (3 + 4j), 6 - 8j) and abs(6 - 8j) == 10 and round(1e3 * (4 / 400) / 3, 1) == 3.3

# %% [markdown]
# ## Question 1: Back to three phases (2 points, warm-up)
#
# Builds on [The Park transform](../notebooks/01_branch_ode.py#The-Park-transform).
#
# An estimator gives you $x_{dq}$, but an oscilloscope shows $x_a$, $x_b$ and $x_c$. Find the inverse Park
# transform for a signal whose three phases add up to zero. The signal need not be steady: `x_dq[k]` is its
# value at the time `t[k]`.
#
# <details><summary>A first step</summary>
#
# The Park transform first forms the space vector and then rotates it. Undo these two steps in reverse order.
# To get the phases from the space vector, try a balanced set, whose space vector is $Ve^{j\theta}$. How do
# you get $\sqrt2\,V\cos\theta$ from that, and then the same wave 120° later?
#
# </details>


# %%
def to_abc(x_dq, t, omega):
    """Return a real array of shape (len(t), 3), with the columns a, b and c."""
    # BEGIN SOLUTION
    # The rotation back to the stationary frame.
    space_vector = x_dq * np.exp(1j * omega * t)
    # The axes of the three phases: 1, alpha and alpha squared.
    axes = np.exp(1j * np.radians([0, 120, 240]))
    # The projection on each phase: a row for each time, a column for each axis.
    return np.sqrt(2) * np.outer(space_vector, axes.conj()).real
    # END SOLUTION


# %%
check("to_abc")

# %% [markdown] tags=["hidden"]
# **Why.** Multiplying by $e^{j\omega t}$ takes us back to the stationary frame. There the axes of the three
# phases lie along $1$, $\alpha$ and $\alpha^2$, and each phase is the projection of the space vector on its
# own axis. For example, $x_b = \sqrt2\,\mathrm{Re}(x_{dq}e^{j\omega t}\alpha^*)$. To confirm this, substitute
# the Park transform for $x_{dq}$. Since $\mathrm{Re}\,\alpha = -1/2$, you get
# $\frac23(x_b - \frac12 x_a - \frac12 x_c)$, which equals $x_b$ when the phases add up to zero.


# %% tags=["hidden"]
@answer_key(to_abc)
def key(rng):
    x_dq = np.array([draw_phasor(rng, 100) for _ in range(5)])
    return x_dq, np.sort(rng.uniform(0, 0.05, 5)), draw_cable(rng)[2]


@key.mistake(
    "Your waves have the right shape, but the wrong amplitude. Is |x_dq| a peak value or an RMS value?"
)
def _(x_dq, t, omega):
    return to_abc(x_dq, t, omega) / np.sqrt(2)


@key.mistake(
    "You kept the factor of the forward transform. Transform your result again: do you get x_dq back?"
)
def _(x_dq, t, omega):
    return to_abc(x_dq, t, omega) / 3


@key.mistake("Phase a is right, but b and c are swapped. Does phase b lead phase a, or lag it?")
def _(x_dq, t, omega):
    return to_abc(x_dq, t, omega)[:, [0, 2, 1]]


@key.mistake(
    "Your vector rotates the wrong way. The Park transform removed a rotation, so you must put it back."
)
def _(x_dq, t, omega):
    return to_abc(x_dq, t, -omega)


@key.mistake(
    "Your vector never rotates, so a constant x_dq gives constant phases. Where do t and omega enter?"
)
def _(x_dq, t, omega):
    return to_abc(x_dq, 0 * t, omega)


@key.mistake(
    "Your waves are a quarter of a cycle late. At t = 0, is phase a of a real x_dq at its peak or at zero?"
)
def _(x_dq, t, omega):
    return to_abc(-1j * x_dq, t, omega)


@key.mistake("You use only the magnitude of x_dq. Its angle shifts all three waves.")
def _(x_dq, t, omega):
    return to_abc(abs(x_dq), t, omega)


@key.mistake(
    "The q part enters with the wrong sign. Multiply out (d + jq)(cos + j sin): what is its real part?"
)
def _(x_dq, t, omega):
    return to_abc(x_dq.conj(), t, omega)


@key.alternative
def _(x_dq, t, omega):
    # The angle of each phase's wave.
    angles = [omega * t + np.angle(x_dq) - shift for shift in np.radians([0, 120, 240])]
    # The waves.
    return np.column_stack([2**0.5 * abs(x_dq) * np.cos(angle) for angle in angles])


# %% [markdown]
# ## Question 2: When is the phasor good enough? (2 points, warm-up)
#
# Builds on [A resistance and an inductance](../notebooks/01_branch_ode.py#A-resistance-and-an-inductance),
# and on equation (2).
#
# A cable carries the current `i_start`. At $t = 0$ the voltage between its ends steps to `dv`, and stays
# there. A static estimator assumes that the current jumps to its new steady-state phasor at once. After what
# time is the error of that assumption at most `tolerance` amperes? Measure the error as a distance in the dq
# plane.
#
# The cable is described as on a data sheet, by its resistance and its reactance at the nominal frequency.


# %%
def settling_time(r_ohm, x_ohm, frequency_hz, i_start, dv, tolerance):
    """Return the time in seconds. It is 0 if the current starts within the tolerance."""
    # BEGIN SOLUTION
    # The time constant: L / R.
    L = x_ohm / (2 * np.pi * frequency_hz)
    time_constant = L / r_ohm
    # The final current.
    i_final = dv / (r_ohm + 1j * x_ohm)
    # The error at the start.
    first_error = abs(i_start - i_final)
    if first_error <= tolerance:
        return 0.0
    # The decay time of the error.
    return time_constant * np.log(first_error / tolerance)
    # END SOLUTION


# %%
check("settling_time")

# %% [markdown] tags=["hidden"]
# **Why.** The error is $(i(0) - i_\infty)\,e^{-(R/L + j\omega)t}$. The term $j\omega$ rotates the error but
# does not change its magnitude, so the magnitude decays as $e^{-Rt/L}$ and crosses the tolerance once. With
# $X/R$ near 1, the time constant $L/R$ is about 3 ms. A decay by a factor of 100 takes 4.6 time constants,
# which is longer than one frame at 100 frames a second.


# %% tags=["hidden"]
@answer_key(settling_time)
def key(rng):
    R, L, omega = draw_cable(rng)
    i_start, dv = draw_phasor(rng, 100), draw_phasor(rng, 60)
    tolerance = rng.uniform(0.5, 5)
    return R, omega * L, omega / (2 * np.pi), i_start, dv, tolerance


@key.mistake("X/R has no unit, so it cannot be a time. The time constant needs the inductance.")
def _(r, x, f, *step):
    return settling_time(r, x, f, *step) * 2 * np.pi * f


@key.mistake("Check how you get the inductance from the reactance. Hertz are not radians per second.")
def _(r, x, f, *step):
    return settling_time(r, x, f / (2 * np.pi), *step)


@key.mistake("Your cable starts with no current. How far is i_start from the final phasor?")
def _(r, x, f, i_start, dv, tolerance):
    return settling_time(r, x, f, 0, dv, tolerance)


@key.mistake("One of your times is negative. What if the current is close enough from the start?")
def _(r, x, f, i_start, dv, tolerance):
    return x / (2 * np.pi * f * r) * np.log(abs(i_start - dv / (r + 1j * x)) / tolerance)


@key.mistake(
    "You compared the magnitudes of the two currents. Two phasors of equal magnitude can still be far apart."
)
def _(r, x, f, i_start, dv, tolerance):
    return settling_time(r, x, f, abs(i_start), abs(dv / (r + 1j * x)) * (r + 1j * x), tolerance)


key.edge(lambda rng, usual: (*usual[:5], rng.uniform(1000, 1200)))  # within the tolerance from the start


@key.mistake("Your error decays at the rate |R/L + j omega|. Does rotating a vector make it shorter?")
def _(r, x, f, *step):
    return settling_time(r, x, f, *step) * r / np.hypot(r, x)


key.equivalent("At equality the logarithm gives 0 too.", "first_error <= tolerance -> first_error < ...")
key.equivalent("Only the size of this is used.", "i_start - i_final -> i_final - i...")


# The figures in the explanation.
assert 0.010 < settling_time(1, 1, 60, 100, 0, 1) < 0.013 and round(np.log(100), 1) == 4.6


@key.mistake("Your current settles at dv / R. Which impedance sets the current in steady state?")
def _(r_ohm, x_ohm, frequency_hz, i_start, dv, tolerance):
    return settling_time(r_ohm, x_ohm, frequency_hz, i_start - dv / r_ohm, 0, tolerance)


@key.mistake("You measure the error from zero. Which current does the cable settle at?")
def _(r_ohm, x_ohm, frequency_hz, i_start, dv, tolerance):
    return settling_time(r_ohm, x_ohm, frequency_hz, i_start, 0, tolerance)


@key.mistake("You treat the tolerance as a fraction of the initial error, but it is a current in amperes.")
def _(r_ohm, x_ohm, frequency_hz, i_start, dv, tolerance):
    return max(0.0, -x_ohm / (2 * np.pi * frequency_hz * r_ohm) * np.log(tolerance))


# %% [markdown]
# ## Question 3: Measure a cable in one instant (3 points, core)
#
# Builds on [The branch equation](../notebooks/01_branch_ode.py#The-branch-equation).
#
# Nobody knows $R$ and $L$ of an old cable. In the middle of a transient, a fast recorder captures three
# complex numbers in the dq frame: the current, its rate of change, and the voltage between the ends.
# That one instant is enough. Find $R$ and $L$.
#
# One complex equation is two real ones, since the real parts of its two sides must be equal, and so must the
# imaginary parts. For example, if $p$ and $q$ are real, then $p\,(1 + 2j) + q\,(3 - j) = 5 + 3j$ means
# $p + 3q = 5$ and $2p - q = 3$. In numpy, `np.linalg.solve([[1, 3], [2, -1]], [5, 3])` finds $p = 2$ and
# $q = 1$. The two parts of a complex number `z` are `z.real` and `z.imag`.
#
# <details><summary>A first step</summary>
#
# Write the branch equation (2) as $R$ times one known number plus $L$ times another. Both unknowns are real.
# Then take the real parts and the imaginary parts, as in the example.
#
# </details>


# %%
def identify_cable(i, di_dt, dv, omega):
    """Return the two real numbers (R, L), in ohms and henries."""
    # BEGIN SOLUTION
    # The number that multiplies L: equation (2) is dv = R * i + L * per_henry.
    per_henry = di_dt + 1j * omega * i
    # The two real equations: the real parts, and the imaginary parts.
    matrix = np.array([[i.real, per_henry.real], [i.imag, per_henry.imag]])
    R, L = np.linalg.solve(matrix, [dv.real, dv.imag])
    return R, L
    # END SOLUTION


# %%
check("identify_cable")

# %% [markdown] tags=["hidden"]
# **Why.** The branch equation (2) is linear in the unknowns: $\Delta v = R\,i + L\,(di/dt + j\omega i)$. This
# one complex equation gives two real equations for the two real unknowns. They have no unique solution only
# if $i$ and $di/dt + j\omega i$ are parallel. That happens for a pure decaying offset, which reveals the
# ratio $R/L$ and nothing more. This is the first estimator of the course: write the measurements as a matrix
# times the unknowns, and then solve.


# %% tags=["hidden"]
@answer_key(identify_cable)
def key(rng):
    R, L, omega = draw_cable(rng)
    i = draw_phasor(rng, 100)
    di_dt = i * draw_phasor(rng, 0.4 * omega)
    return i, di_dt, (R + 1j * omega * L) * i + L * di_dt, omega


# The example in the question, and the decaying offset in the explanation.
assert np.allclose(np.linalg.solve([[1, 3], [2, -1]], [5, 3]), [2, 1]) and 2 * (1 + 2j) + (3 - 1j) == 5 + 3j
offset_slope = -(300 + 377j) * (3 + 4j)
assert np.isclose((offset_slope + 377j * (3 + 4j)) / (3 + 4j), -300)


@key.mistake("You used Ohm's law for phasors, which holds in steady state. This current is still changing.")
def _(i, di_dt, dv, omega):
    return identify_cable(i, 0j, dv, omega)


@key.mistake(
    "You used equation (1), which is for one phase. In the rotating frame the inductor has a second term."
)
def _(i, di_dt, dv, omega):
    return identify_cable(i, di_dt, dv, 0)


@key.mistake("Check the sign of j omega. With di_dt = 0 your equation should give the usual impedance.")
def _(i, di_dt, dv, omega):
    return identify_cable(i, di_dt, dv, -omega)


@key.mistake("R is right. Your second number is in ohms, but the question asks for henries.")
def _(i, di_dt, dv, omega):
    R, L = identify_cable(i, di_dt, dv, omega)
    return R, omega * L


@key.alternative
def _(i, di_dt, dv, omega):
    L = (dv / i).imag / (omega + (di_dt / i).imag)
    return [(dv / i).real - L * (di_dt / i).real, L]


@key.mistake(
    "You take R as the real part of dv / i. While the current changes, L adds to that real part too."
)
def _(i, di_dt, dv, omega):
    return (dv / i).real, identify_cable(i, di_dt, dv, omega)[1]


@key.mistake("You use the real parts for R alone. Write out both real equations: each contains both R and L.")
def _(i, di_dt, dv, omega):
    return dv.real / i.real, dv.imag / (di_dt + 1j * omega * i).imag


# %% [markdown]
# ## Question 4: Two bugs in a bigger circuit (3 points, core)
#
# Builds on [The branch equation](../notebooks/01_branch_ode.py#The-branch-equation), and on how it is derived.
#
# A source $u$ feeds a bus through the cable. At the bus, each phase has a capacitor $C$ and a load of
# conductance $G$ to neutral. The states are now the cable's current $i$, positive toward the bus, and the
# bus voltage $v$:
#
# $$\frac{d}{dt}\begin{bmatrix}i\\v\end{bmatrix} = A\begin{bmatrix}i\\v\end{bmatrix} + B\,u.$$
#
# In one phase, the capacitor draws the current $C\,dv/dt$, and the load draws $Gv$.
#
# The draft below is meant to give $A$ and $B$ in the dq frame, but two entries are wrong. Write the circuit's
# equations for one phase, take them to the dq frame as the lesson did, and repair the draft.


# %% tags=["planted"]
def draft_model(R, L, C, G, omega):
    cable_row = [-R / L - 1j * omega, 1 / L]
    bus_row = [1 / C, -G / C]
    return np.array([cable_row, bus_row]), np.array([1 / L, 0])


# %%
def bus_model(R, L, C, G, omega):
    """Return (A, B), of shapes (2, 2) and (2,)."""
    # BEGIN SOLUTION
    # The cable's row: L (di/dt + j omega i) = u - v - R i.
    cable_row = [-R / L - 1j * omega, -1 / L]
    # The bus's row: C (dv/dt + j omega v) = i - G v.
    bus_row = [1 / C, -G / C - 1j * omega]
    return np.array([cable_row, bus_row]), np.array([1 / L, 0])  # The result
    # END SOLUTION


# %%
check("bus_model")

# %% [markdown] tags=["hidden"]
# **Why.** The voltage across the cable is $u - v$, so $v$ enters the first row with a minus sign. With the
# draft's plus sign, the circuit would generate energy and be unstable. The second bug is a missing $-j\omega$
# in the second row. That term comes from the rotating frame and not from the inductor: every $d/dt$ becomes
# $d/dt + j\omega$, so $C\,(dv/dt + j\omega v) = i - Gv$. In matrix form, $A_{dq} = A_{abc} - j\omega I$.


# %% tags=["hidden"]
@answer_key(bus_model)
def key(rng):
    R, L, omega = draw_cable(rng)
    return R, L, rng.uniform(2e-5, 2e-4), rng.uniform(0.01, 0.1), omega


# The draft is unstable, and the sign of one entry makes it so.
circuit = 0.2, 1e-3, 1e-4, 0.05, 377.0
drafted = draft_model(*circuit)[0]
assert np.linalg.eigvals(drafted).real.max() > 0 > np.linalg.eigvals(drafted * [[1, -1], [1, 1]]).real.max()


@key.mistake("This is still the draft. Does its steady state agree with a phasor voltage divider?")
def _(*circuit):
    return draft_model(*circuit)


@key.mistake("The cable's row is right now. In steady state, what current does your capacitor draw?")
def _(R, L, C, G, omega):
    A, B = bus_model(R, L, C, G, omega)
    return A + np.diag([0, 1j * omega]), B


@key.mistake(
    "The bus's row is right now. Should a higher bus voltage raise the cable's current, or lower it?"
)
def _(*circuit):
    A, B = bus_model(*circuit)
    return A * [[1, -1], [1, 1]], B


@key.mistake("Check the sign of j omega at the bus. Does the frame rotate differently for a capacitor?")
def _(R, L, C, G, omega):
    A, B = bus_model(R, L, C, G, omega)
    return A + np.diag([0, 2j * omega]), B


# %% [markdown]
# ## Question 5: Close the breaker gently (3 points, core)
#
# Builds on [A resistance and an inductance](../notebooks/01_branch_ode.py#A-resistance-and-an-inductance).
#
# A cable carries no current. When a breaker closes, phase a gets the voltage
# $\sqrt2\,\mathrm{Re}(\Delta v\,e^{j\omega t})$ between its ends. Usually its current then has a decaying DC
# offset on top of the sinusoid, so that the first peak is higher than the rest. *Point-on-wave switching*
# avoids the offset by choosing the moment of closing.
#
# Find a time to close at which phase a has no offset. The breaker is ready at the time `ready`, and must
# close within two cycles after that. There are several such times, and the check accepts any of them.
#
# <details><summary>A first step</summary>
#
# Write phase a's current as its steady sinusoid plus an offset that decays. The sum is zero at the moment of
# closing. How large is the offset then?
#
# </details>


# %%
def closing_time(R, L, omega, dv, ready):
    """Return one time in seconds, on the same clock as `ready`."""
    # BEGIN SOLUTION
    # The steady current: phase a's is proportional to cos(omega t + its angle).
    steady = dv / (R + 1j * omega * L)
    angle_when_ready = omega * ready + np.angle(steady)
    # The wait: a cosine is zero at pi / 2, and again after every further pi.
    angle_to_go = (np.pi / 2 - angle_when_ready) % np.pi
    return ready + angle_to_go / omega
    # END SOLUTION


# %%
check("closing_time")

# %% [markdown] tags=["hidden"]
# **Why.** The current of an inductor cannot jump, so the offset starts at minus the value that the
# steady-state current would have at that moment. The offset is therefore zero if we close when the
# steady-state current passes through zero, which happens every half cycle. For a pure inductor, that moment
# is the *peak* of the voltage. The three phases never pass through zero together, so one closing time cannot
# avoid the dq transient.


# %% tags=["hidden"]
@answer_key(closing_time)
def key(rng):
    return *draw_cable(rng), draw_phasor(rng, 60), rng.uniform(0.2, 1)


@key.judge
def _(time, R, L, omega, dv, ready):
    time, cycle = float(np.squeeze(time)), 2 * np.pi / omega
    if -cycle <= time <= 2 * cycle:
        return (
            "Your time lies near 0, far before `ready`. Return the time on the clock, and not a waiting time."
        )
    if not ready <= time <= ready + 2 * cycle:
        return "Your time is outside the two cycles after `ready`. How often does a good moment occur?"
    # Integrate equation (1) over one cycle. Without an offset, the current ends where it began.
    t = time + (np.arange(2000) + 0.5) * cycle / 2000
    voltage = abs(dv) * np.cos(omega * t + np.angle(dv))
    memory = np.exp(-R / L * (time + cycle - t))
    if abs(voltage @ memory) < 2e-3 * (abs(voltage) @ memory):
        return None
    if abs(voltage[0]) < 0.01 * abs(dv):
        return "You close as the voltage passes through zero. Which quantity cannot jump in an inductor?"
    if abs(voltage[0]) > 0.9999 * abs(dv):
        return "You close at the voltage's peak, which suits a pure inductor. This cable has resistance too."
    for turn, hint in (
        (np.pi / 2, "That is the worst moment, when the offset is largest. Is the wave a sine or a cosine?"),
        (-np.angle(dv), "That moment would be right if dv had the angle 0. It has an angle of its own."),
        (
            -omega * ready,
            "That would be right if the clock started at `ready`. What is the wave's angle by then?",
        ),
    ):
        other = np.cos(omega * t + np.angle(dv) + turn)
        if abs(other @ memory) < 1e-4 * (abs(other) @ memory):
            return hint
    return "Phase a still has an offset. What would its steady current be at the moment you close?"


@key.mistake("far before `ready`")
def _(R, L, omega, dv, ready):
    return closing_time(R, L, omega, dv, 0)


@key.mistake("outside the two cycles")
def _(R, L, omega, dv, ready):
    return closing_time(R, L, omega, dv, ready) - np.pi / omega


@key.mistake("the worst moment")
def _(R, L, omega, dv, ready):
    return closing_time(R, L, omega, 1j * dv, ready)


@key.mistake("if dv had the angle 0")
def _(R, L, omega, dv, ready):
    return closing_time(R, L, omega, abs(dv), ready)


@key.mistake("if the clock started")
def _(R, L, omega, dv, ready):
    return ready + closing_time(R, L, omega, dv, 0)


@key.mistake("as the voltage passes through zero")
def _(R, L, omega, dv, ready):
    return closing_time(R, 0, omega, dv, ready)


@key.mistake("at the voltage's peak")
def _(R, L, omega, dv, ready):
    return closing_time(0, L, omega, dv, ready)


@key.alternative
def _(R, L, omega, dv, ready):
    t = ready + np.linspace(np.pi, 4 * np.pi, 30_000) / omega
    return t[np.argmin(abs((dv / (R + 1j * omega * L) * np.exp(1j * omega * t)).real))]


# %% [markdown]
# ## Question 6: An unbalanced voltage (4 points, challenge)
#
# Builds on [The Park transform](../notebooks/01_branch_ode.py#The-Park-transform).
#
# The lesson's voltages were balanced. Now the three voltages between the cable's ends have unrelated RMS
# phasors $V_a$, $V_b$ and $V_c$: phase a has $\sqrt2\,\mathrm{Re}(V_a e^{j\omega t})$, and so on. All have been
# steady for a long time, so every offset has died away. Yet the dq current is not constant. Find it.
#
# One way is to write each cosine as two exponentials, transform the voltage, and solve equation (2) for each
# term. There is also a shorter way.
#
# <details><summary>A first step</summary>
#
# For a voltage $Ue^{st}$, try the current $Ie^{st}$ in the branch equation (2), and solve for $I$. Or find
# the steady-state current of each phase by Ohm's law, and transform those currents.
#
# </details>


# %%
def unbalanced_current(R, L, omega, phasors, t):
    """Return the complex dq current at the times t. `phasors` is the array [V_a, V_b, V_c]."""
    # BEGIN SOLUTION
    # The weights of the Park transform.
    alpha = np.exp(2j * np.pi / 3)
    weights = np.array([1, alpha, alpha**2]) / 3
    # The constant part of the current: the positive sequence.
    constant = weights @ phasors / (R + 1j * omega * L)
    # The ripple: it turns backward at 2 omega, so it meets R - j omega L.
    backward = weights @ phasors.conj() * np.exp(-2j * omega * t)
    ripple = backward / (R - 1j * omega * L)
    return constant + ripple  # The sum of the two parts
    # END SOLUTION


# %%
check("unbalanced_current")

# %% [markdown]
# Once your answer passes, the next cell draws the current when the voltage of phase a sags by 30%.

# %%
if check.passed("unbalanced_current"):
    times = np.linspace(0, 1 / 30, 400)
    sagged = 40 * np.array([0.7, 1, 1]) * np.exp(-1j * np.radians([0, 120, 240]))
    current = np.asarray(unbalanced_current(0.2, 6e-4, 2 * np.pi * 60, sagged, times))
    _, axis = plt.subplots(figsize=(7, 3), layout="constrained")
    axis.plot(1e3 * times, current.real, label="d")
    axis.plot(1e3 * times, current.imag, "--", label="q")
    axis.set(xlabel="time (ms)", ylabel="current (A)", title="Two cycles of 60 Hz, in steady state")
    axis.legend()
    plt.show()

# %% [markdown] tags=["hidden"]
# **Why.** The transformed voltage is $V_1 + V_2^*\,e^{-j2\omega t}$. Here
# $V_1 = (V_a + \alpha V_b + \alpha^2V_c)/3$ is called the *positive sequence*, and
# $V_2 = (V_a + \alpha^2V_b + \alpha V_c)/3$ the *negative sequence*. The part that the three phases have in
# common, the *zero sequence*, drops out because $1 + \alpha + \alpha^2 = 0$. For the second term, $d/dt$ acts
# as a factor $-j2\omega$, so equation (2) gives that term the impedance
# $R + j\omega L - j2\omega L = R - j\omega L$. The shorter way works phase by phase: divide each phasor by
# $R + j\omega L$, form the three currents, and then transform them.


# %% tags=["hidden"]
@answer_key(unbalanced_current)
def key(rng):
    phasors = np.array([draw_phasor(rng, 60) for _ in range(3)])
    return *draw_cable(rng), phasors, np.sort(rng.uniform(0, 0.05, 6))


def sequences(phasors):
    alpha = np.exp(2j * np.pi / 3)
    return phasors @ [1, alpha, alpha**2] / 3, phasors @ [1, alpha**2, alpha] / 3


@key.mistake("That is only the mean of the current. Is an unbalanced set constant in the dq frame?")
def _(R, L, omega, phasors, t):
    return np.full(len(t), sequences(phasors)[0] / (R + 1j * omega * L))


@key.mistake("You divided the dq voltage by one impedance. That needs di/dt = 0, but this current ripples.")
def _(R, L, omega, phasors, t):
    V1, V2 = sequences(phasors)
    return (V1 + V2.conjugate() * np.exp(-2j * omega * t)) / (R + 1j * omega * L)


@key.mistake("Your ripple has the right amplitude and frequency, but the wrong phase. Check your conjugates.")
def _(R, L, omega, phasors, t):
    V1, V2 = sequences(phasors)
    return V1 / (R + 1j * omega * L) + V2 / (R - 1j * omega * L) * np.exp(-2j * omega * t)


@key.mistake(
    "Your ripple is too slow. The negative sequence rotates backward while the frame rotates forward."
)
def _(R, L, omega, phasors, t):
    return unbalanced_current(R, L, omega, phasors, t / 2)


@key.mistake(
    "Your ripple rotates forward. Which way does a negative sequence rotate, seen from the dq frame?"
)
def _(R, L, omega, phasors, t):
    return unbalanced_current(R, L, omega, phasors, -t)


@key.alternative
def _(R, L, omega, phasors, t):
    # The currents of the three phases.
    i_abc = np.sqrt(2) * np.outer(np.exp(1j * omega * t), phasors / (R + 1j * omega * L)).real
    # The Park transform.
    return np.sqrt(2) / 3 * (i_abc @ np.exp(1j * np.radians([0, 120, 240]))) * np.exp(-1j * omega * t)


key.equivalent(
    "A product of two flat vectors does not depend on their order.",
    "weights @ phasors -> phasors @...",
    "weights @ phasors.conj() -> phasors.conj() @...",
)


@key.mistake("Your result is in the stationary frame. Which step of the Park transform is left?")
def _(R, L, omega, phasors, t):
    return unbalanced_current(R, L, omega, phasors, t) * np.exp(1j * omega * t)


# %% [markdown]
# ## Question 7: An oscillation without a capacitor (3 points, written)
#
# After a voltage step, the d and q currents of a cable oscillate at 60 Hz while they settle. A reader objects:
# "A circuit of only $R$ and $L$ cannot oscillate, so the dq model must be wrong." Answer in three to five
# sentences. Say what an oscilloscope on the three phases shows meanwhile, and what decides how long it lasts.

# %% [markdown] tags=["written"]
# **Model answer.** The circuit does not oscillate, and the model is right. Each phase current is its new
# steady-state sinusoid plus a DC offset, which keeps the current from jumping and decays without changing
# sign. The three offsets form a stationary space vector. Seen from a frame that rotates at $\omega$, this
# vector rotates backward at $\omega$, so its d and q parts oscillate at 60 Hz. It decays with the time
# constant $L/R$ in either frame.
#
# **Rubric.**
# - 1 point: the phases show a decaying offset on top of the steady sinusoid.
# - 1 point: the oscillation is that offset seen from the rotating frame, not a resonance.
# - 1 point: $L/R$ sets how long it lasts.
