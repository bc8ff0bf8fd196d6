# %% [markdown]
# # Exercises 03: From frame to frame
#
# These questions build on [lesson 03](../notebooks/03_discretization.py). They are worth 20 points and take about
# 90 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("jump_rule")` shows that question's worked answer, unless your instructor has withheld them.
#
# As in the lesson, a line has the impedance $Z = R + j\omega L$ and the pole $\lambda = -(R/L + j\omega)$. Its
# current obeys
#
# $$\frac{di}{dt} = \lambda\,i + \frac{\Delta v}{L},$$
#
# and a step rule for frames $T$ apart has the form $i_k = a\,i_{k-1} + b\,\Delta v_{k-1}$. Currents and
# voltage drops are complex $dq$ values. Times are in seconds, and all else is in per unit. There is no noise
# in this set.

# %%
from dataclasses import replace

import numpy as np

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("03_discretization")

# %% tags=["hidden"]
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from dsie_teach.course import answer_key


def draw_line(rng, rates=(100, 200, 250, 500)):
    """R, L, omega and T."""
    R, omega = rng.uniform(0.005, 0.02), 2 * np.pi * float(rng.choice([50, 60]))
    return R, R * rng.uniform(1.5, 5) / omega, omega, 1 / float(rng.choice(rates))


def draw_phasor(rng, size):
    return size * rng.uniform(0.5, 1.5) * np.exp(2j * np.pi * rng.random())


def hold(R, L, omega, T):
    a = np.exp(-(R / L + 1j * omega) * T)
    return a, (1 - a) / (R + 1j * omega * L)


def integrate(R, L, omega, T, i, drop):
    """The current after T, by a solver that knows only the differential equation."""

    def slope(t, i):
        return (drop(t) - (R + 1j * omega * L) * i) / L

    return solve_ivp(slope, (0, T), [complex(i)], method="DOP853", rtol=1e-10, atol=1e-12).y[0, -1]


sample = 0.007, 4e-5, 377.0, 0.01  # R, L, omega and T of the line on which worked answers are checked

# %% [markdown]
# **On paper.** Two minutes, no points. A rule has $a = 0.5$ and $b = 2$. The current starts at 0, and the
# drop is held at 1. Find the current after each of three steps. Where does it settle?
#
# <details><summary>Answer</summary>
#
# Each step halves the current and adds 2, which gives 2, 3 and 3.5. It settles where $i = 0.5\,i + 2$, at
# $b/(1-a) = 4$. The gap to 4 halves in every step.
#
# </details>

# %% tags=["hidden"]
assert [0.5 * i + 2 * 1 for i in (0, 2, 3, 4)] == [2, 3, 3.5, 4]

# %% [markdown]
# ## Question 1: Jump a gap (2 points, warm-up)
#
# Builds on [Solve the step exactly](../notebooks/03_discretization.py#Solve-the-step-exactly).
#
# Some frames are lost, so the next frame to arrive is `steps` frames after the last one. You have the $a$ and
# $b$ of a stable rule for one step, but not the line's $R$ and $L$. Find the $a$ and $b$ of a single jump
# that gives the same current as `steps` steps of that rule, with the voltage drop held at its last value.


# %%
def jump_rule(a, b, steps):
    """Return the two complex numbers (a, b) of the jump."""
    # BEGIN SOLUTION
    jump_a = a**steps  # The jump's a
    # The jump's b: the geometric sum b (1 + a + a**2 + ...), a term for each step.
    jump_b = b * (1 - a**steps) / (1 - a)
    return jump_a, jump_b
    # END SOLUTION


# %%
check("jump_rule")

# %% [markdown] tags=["hidden"]
# **Why.** Each step adds $b\,\Delta v$ to the current, and every later step multiplies that contribution by
# $a$. So the jump's $b$ is the geometric sum $b\,(1 + a + a^2 + \dots)$, with one term for each step. If the
# rule is the zero-order hold, the result is the zero-order hold of the longer step. Neither Euler's nor
# Tustin's method has this property. Over a long gap the old current decays away, and only $b/(1-a) = 1/Z$ is
# left, which is Ohm's law.


# %% tags=["hidden"]
@answer_key(jump_rule)
def key(rng):
    return *hold(*draw_line(rng, rates=(250, 500, 1000))), int(rng.integers(2, 7))


@key.mistake(
    "Your a is right. What do the later steps do to the current that the drop added in the first step?"
)
def _(a, b, steps):
    return a**steps, steps * b


@key.mistake("Your a is right, but your drop acts in one step only. It is held through all of them.")
def _(a, b, steps):
    return a**steps, b


@key.mistake("Your b has one term too many. With steps = 1 you should get the rule back.")
def _(a, b, steps):
    return a**steps, jump_rule(a, b, steps + 1)[1]


@key.mistake("Your a is right, but your b lacks its last term. With steps = 1 you should get the rule back.")
def _(a, b, steps):
    return a**steps, jump_rule(a, b, steps - 1)[1]


@key.mistake(
    "Your a is right, but your b is the sum over infinitely many steps. How many steps does the jump have?"
)
def _(a, b, steps):
    return a**steps, b / (1 - a)


@key.alternative
def _(a, b, steps):
    return list(np.linalg.matrix_power(np.array([[a, b], [0, 1]]), steps)[0])


cables = dt.potsdam.network()
assert np.allclose(jump_rule(*dt.line_coefficients(cables, 500), 5), dt.line_coefficients(cables, 100))


key.edge(lambda rng, usual: (*usual[:2], 1))


@key.mistake(
    "Your a is right, but you treat b in the same way. Each step multiplies the old current, but adds the "
    "drop's part."
)
def _(a, b, steps):
    return a**steps, b**steps


@key.mistake(
    "Your loop overwrites a and b, so each pass doubles the jump. Keep the a and b of one step unchanged."
)
def _(a, b, steps):
    return jump_rule(a, b, 2 ** (steps - 1))


@key.mistake("Your b contains only what is left of the first step's contribution. Every step adds a term.")
def _(a, b, steps):
    return a**steps, a ** (steps - 1) * b


# %% [markdown]
# ## Question 2: Rescue Euler (3 points, warm-up)
#
# Builds on [Why it blew up](../notebooks/03_discretization.py#Why-it-blew-up).
#
# We cannot choose the frame rate, but we can cut each frame into equal substeps and take an Euler step in
# each. A grid has cables and overhead lines, and the array `x_over_r` holds each one's $X/R$, where $X = \omega L$.
# Find the smallest number of substeps in a frame with which the rule is stable on every line.


# %%
def euler_substeps(x_over_r, omega, T):
    """Return a whole number, at least 1."""
    # BEGIN SOLUTION
    # The pole of each line: R / L is omega / (X / R).
    poles = -omega / x_over_r - 1j * omega
    # The longest stable step of each: it has |1 + step * pole| = 1.
    longest = -2 * poles.real / abs(poles) ** 2
    # The number of substeps: each must be shorter than that on the hardest line.
    return int(T / longest.min()) + 1
    # END SOLUTION


# %%
check("euler_substeps")

# %% [markdown]
# Once your answer passes, the next cell shows how many substeps a line needs, against its $X/R$. Guess the
# shape of the curve first.
#
# <details><summary>Answer</summary>
#
# The curve is shaped like a U, with its lowest point at $X = R$. Both very resistive and very inductive lines
# need many substeps.
#
# </details>

# %%
if check.passed("euler_substeps"):
    ratios = np.geomspace(0.05, 20, 300)
    ax = show.axes("X/R of the line", "substeps in a frame of 10 ms")
    ax.semilogx(ratios, [euler_substeps(np.array([ratio]), 2 * np.pi * 60, 0.01) for ratio in ratios])
    ax.axvline(1.24, color="black", linestyle=":", label="Potsdam's cables")
    ax.set_ylim(bottom=0)
    show.done()

# %% [markdown] tags=["hidden"]
# **Why.** With $R/L = \omega R/X$, the lesson's stability limit $2\,(R/L)/|\lambda|^2$ on the step becomes
# $2/\big(\omega\,(X/R + R/X)\big)$, and the substep must be below the smallest limit of all the lines. The
# limit is small at both extremes. The current of a resistive line decays so fast that Euler's method
# overshoots. The current of an inductive line rotates with little decay, and a step along the tangent of a
# circle always ends outside the circle. The easiest line has $X = R$ and allows a step of $1/\omega$, or 2.65
# ms. So at 60 Hz there is no line for which one Euler step of 10 ms is stable.


# %% tags=["hidden"]
@answer_key(euler_substeps, cases=6)
def key(rng):
    return np.exp(rng.uniform(-2.5, 2.5, 4)), *draw_line(rng, rates=(25, 30, 50, 100))[2:]


@key.mistake("Your number is one too small. With your number, work out |a| for the hardest line.")
def _(*grid):
    return euler_substeps(*grid) - 1


@key.mistake(
    "That would be right for equation (1), whose pole is real. In the rotating frame the pole is complex."
)
def _(x_over_r, omega, T):
    return int(T * omega / x_over_r.min() / 2) + 1


@key.mistake("You tried only the line with the shortest time constant. Can a slow line be unstable too?")
def _(x_over_r, omega, T):
    return euler_substeps(x_over_r.min(keepdims=True), omega, T)


@key.mistake("You tried only the line with the largest X/R. Can a very resistive line be unstable too?")
def _(x_over_r, omega, T):
    return euler_substeps(x_over_r.max(keepdims=True), omega, T)


@key.alternative
def _(x_over_r, omega, T):
    count = 1
    while abs(1 - omega * (1 / x_over_r + 1j) * T / count).max() >= 1:
        count += 1
    return count


mixed = dt.Network([dt.Line(1, 2, 1, 0.3), dt.Line(2, 3, 1, 7)], base_kv=13.2)
needed = euler_substeps(np.array([0.3, 7]), mixed.omega, 0.01)
enough, too_few = (abs(dt.line_coefficients(mixed, 100 * n, "euler")[0]).max() for n in (needed, needed - 1))
assert enough < 1 < too_few


key.edge(lambda rng, usual: (rng.uniform(0.5, 2, 1), 100 * np.pi, 1e-3))  # one line, and one step is enough
key.edge(lambda rng, usual: (rng.uniform(40, 60, 2), 120 * np.pi, 0.04))  # hundreds of steps


@key.mistake(
    "You require step * |pole| < 2, which is the limit for a real pole. Test |1 + step * pole| itself."
)
def _(x_over_r, omega, T):
    return int(T * omega * abs(1 / x_over_r + 1j).max() / 2) + 1


@key.mistake("That suits the easiest line. The rule must be stable on every line.")
def _(x_over_r, omega, T):
    return min(euler_substeps(np.array([ratio]), omega, T) for ratio in x_over_r)


key.equivalent(
    "The sign of the pole's imaginary part is squared away.",
    "-omega / x_over_r - 1j * omega -> -omega / x_over_r + ...",
)
key.equivalent("The limit is the same for X/R as for R/X.", "-omega / x_over_r -> -omega * ...")
key.equivalent("int() rounds down anyway.", "T / longest.min() -> T //...")


@key.mistake("You round to the nearest whole number. Is the rule stable if you round down?")
def _(x_over_r, omega, T):
    return max(1, round(T * omega * (x_over_r + 1 / x_over_r).max() / 2))


# The figures in the explanation.
assert [euler_substeps(np.ones(1), 120 * np.pi, T) for T in (0.00265, 0.00266)] == [1, 2]

# %% [markdown]
# ## Question 3: Held in which frame? (3 points, core)
#
# Builds on [Solve the step exactly](../notebooks/03_discretization.py#Solve-the-step-exactly).
#
# The lesson held the $dq$ value of the voltage drop constant, so between frames the three phase voltages
# continued as sinusoids. A digital controller often does something else: it holds each *phase* voltage
# constant until the next step. Then the space vector of lesson 01 is constant in the stationary frame, and
# $\Delta v_{k-1}$ is the drop's $dq$ value only at the start of the step.
#
# The word *frame* has two meanings in this question. On its own it is a set of readings. The *stationary
# frame* is the fixed axes of lesson 01, and the *rotating frame*, or *$dq$ frame*, is its $dq$ axes.
#
# Find the exact $a$ and $b$ for this kind of hold. The currents $i_{k-1}$ and $i_k$ are still $dq$ values, each
# at its own time.
#
# <details><summary>A first step</summary>
#
# Let the step start at $t = 0$, when the rotating frame and the stationary frame coincide. Solve the step in
# the stationary frame, where the single-phase equation (1) holds. Then rotate the result into the $dq$ frame,
# as the Park transform does.
#
# </details>


# %%
def phase_hold(R, L, omega, T):
    """Return the two complex numbers (a, b)."""
    # BEGIN SOLUTION
    # The step in the stationary frame: the current moves toward dv / R.
    a = np.exp(-R / L * T)
    b = (1 - a) / R
    # The rotation of the dq frame during the step.
    turn = np.exp(-1j * omega * T)
    return turn * a, turn * b
    # END SOLUTION


# %%
check("phase_hold")

# %% [markdown] tags=["hidden"]
# **Why.** Work in the stationary frame for one step. There the line obeys the single-phase equation (1) with
# a constant drop, so its current moves toward $\Delta v/R$, and the remaining gap shrinks by the factor
# $e^{-TR/L}$. Meanwhile the $dq$ frame rotates by $\omega T$, so the whole result is multiplied by
# $e^{-j\omega T}$. The coefficient $a$ is the same as in the lesson, because it depends only on the line. The
# coefficient $b$ depends on what we assume about the voltage between frames. At 100 frames a second the $dq$
# frame rotates by 216° in one step, so the two kinds of hold give very different results. A discretization is
# exact only for one assumed shape of the input.


# %% tags=["hidden"]
@answer_key(phase_hold)
def key(rng):
    return draw_line(rng)


@key.mistake("That is the lesson's hold. Is a constant phase voltage also constant in the rotating frame?")
def _(*line):
    return hold(*line)


@key.mistake("That is right in the stationary frame. Where is the dq frame by the end of the step?")
def _(R, L, omega, T):
    return phase_hold(R, L, 0, T)


@key.mistake(
    "Your a is in the rotating frame, but your b is not. Both parts of the current must be in that frame."
)
def _(R, L, omega, T):
    return phase_hold(R, L, omega, T)[0], phase_hold(R, L, 0, T)[1]


@key.mistake(
    "Your result rotates the wrong way. Seen from a frame that rotates forward, what does a fixed vector do?"
)
def _(R, L, omega, T):
    return phase_hold(R, L, -omega, T)


@key.mistake(
    "Your a is right, but your b rotates for only half a step. At what time is the new current wanted?"
)
def _(R, L, omega, T):
    a, b = phase_hold(R, L, omega, T)
    return a, b * np.exp(0.5j * omega * T)


@key.alternative
def _(R, L, omega, T):
    return tuple(expm(T * np.array([[-R / L - 1j * omega, 1 / L], [0, -1j * omega]]))[0])


by_solver = integrate(*sample, 0.2j, lambda t: 0.003 * np.exp(-1j * sample[2] * t))
assert np.isclose(np.dot(phase_hold(*sample), [0.2j, 0.003]), by_solver, rtol=1e-7)


@key.mistake(
    "Your a is right, and you rotate b. But you divide by Z. What limits the current under a constant "
    "voltage?"
)
def _(R, L, omega, T):
    a, b = phase_hold(R, L, omega, T)
    return a, b * R / (R + 1j * omega * L)


@key.mistake(
    "You rotate the lesson's b. During the step the voltage is constant in the stationary frame. Which "
    "equation holds there?"
)
def _(R, L, omega, T):
    a, b = hold(R, L, omega, T)
    return a, b * np.exp(-1j * omega * T)


# %% [markdown]
# ## Question 4: When did it switch? (4 points, core)
#
# Builds on [What holding the voltage costs](../notebooks/03_discretization.py#What-holding-the-voltage-costs).
#
# The error $w$ of the zero-order hold also carries information. From it we can find the time of an event more
# precisely than to the nearest frame.
#
# One frame shows the current `i_old` and the drop `dv_old`. The next, $T$ later, shows `i_new` and `dv_new`.
# In between, the drop jumped once from its old value to its new one, and was otherwise constant. When did it
# jump? The current need not have been steady in the first frame, and $T$ may be longer than a cycle. The
# check allows a relative error of $10^{-3}$.
#
# <details><summary>A first step</summary>
#
# Call the time from the jump to the second frame $s$. Apply the exact hold twice, for $T - s$ and then for
# $s$, and subtract what it predicts with no jump. Only one term still contains $s$.
#
# </details>


# %%
def switching_time(R, L, omega, T, i_old, dv_old, i_new, dv_new):
    """Return the time from the first frame to the jump: a real number of seconds between 0 and T."""
    # BEGIN SOLUTION
    Z = R + 1j * omega * L  # The impedance
    # The current that the second frame would show with no jump.
    a = np.exp(-Z / L * T)
    without_jump = a * i_old + (1 - a) * dv_old / Z
    # The remaining part of the jump's effect: exp(pole * s).
    to_come = 1 - (i_new - without_jump) * Z / (dv_new - dv_old)
    # The time s since the jump: the magnitude of that part is exp(-s R / L).
    s = -L / R * np.log(abs(to_come))
    return T - s  # The time from the first frame
    # END SOLUTION


# %%
check("switching_time")

# %% [markdown] tags=["hidden"]
# **Why.** The line is linear, so the jump adds its own step response to what the hold predicts. If the jump
# came a time $s$ before the second frame, then $w = (\Delta v_k - \Delta v_{k-1})(1 - e^{\lambda s})/Z$.
# Solve this for $e^{\lambda s}$. Its angle repeats in every cycle, but its magnitude $e^{-sR/L}$ gives a
# unique $s$. The formula also explains the spikes in the lesson: unless the jump comes just before a frame,
# $w$ is about as large as the whole change in the current. With noisy readings the method works only for an
# $s$ of a few time constants, while $e^{\lambda s}$ is still larger than the noise.


# %% tags=["hidden"]
@answer_key(switching_time, rtol=1e-3)
def key(rng):
    R, L, omega, T = draw_line(rng, rates=(40, 50, 100))
    when, i_old = T * rng.uniform(0.1, 0.9), draw_phasor(rng, 0.2)
    dv_old = draw_phasor(rng, 0.003)
    dv_new = dv_old + draw_phasor(rng, 0.003)
    at_jump = np.dot(hold(R, L, omega, when), [i_old, dv_old])
    return R, L, omega, T, i_old, dv_old, np.dot(hold(R, L, omega, T - when), [at_jump, dv_new]), dv_new


@key.mistake("That is how long the new drop has acted. From which frame does the question count?")
def _(R, L, omega, T, *frames):
    return T - switching_time(R, L, omega, T, *frames)


@key.mistake(
    "You assume that the current is steady until the jump. How would i_old have changed with no jump?"
)
def _(R, L, omega, T, i_old, dv_old, *new):
    return switching_time(R, L, omega, T, dv_old / (R + 1j * omega * L), dv_old, *new)


def logarithm(R, L, omega, T, *frames):
    """The pole, and the principal logarithm of what is left of the jump's transient."""
    pole = -(R / L + 1j * omega)
    return pole, np.log(np.exp(pole * (T - switching_time(R, L, omega, T, *frames))))


@key.mistake("You read the time from an angle, which repeats in every cycle. What changes and never repeats?")
def _(R, L, omega, T, *frames):
    return T + logarithm(R, L, omega, T, *frames)[1].imag / omega


@key.mistake(
    "That is right only for late jumps. The angle in a complex logarithm repeats. Which part of it does not?"
)
def _(R, L, omega, T, *frames):
    pole, log = logarithm(R, L, omega, T, *frames)
    return T - (log / pole).real


at_jump = integrate(*sample[:3], 0.0007, 0.2j, lambda t: 0.003)
at_frame = integrate(*sample[:3], 0.0093, at_jump, lambda t: 0.001j)
assert np.isclose(switching_time(*sample, 0.2j, 0.003, at_frame, 0.001j), 0.0007, rtol=1e-6, atol=0)


key.equivalent(
    "Only the size of this is used.",
    "1 - (i_new - without_jump) * Z / (dv_new - dv_old) -> (i_new - without_jump) * Z / (dv_new - dv_old) - 1...",
)


@key.mistake(
    "You let the jump's effect grow in a straight line, as Euler's method would. Use the exact solution."
)
def _(R, L, omega, T, *frames):
    left = np.exp(logarithm(R, L, omega, T, *frames)[1])
    return T - ((1 - left) / (R / L + 1j * omega)).real


@key.mistake(
    "You let the current move toward its new value from i_old. Was it still i_old at the time of the jump?"
)
def _(R, L, omega, T, i_old, dv_old, i_new, dv_new):
    end = dv_new / (R + 1j * omega * L)
    return T + L / R * np.log(abs((i_new - end) / (i_old - end)))


@key.mistake(
    "That is the time since the jump, and it assumes that the current was still i_old at the jump. Check "
    "that assumption, and check from which frame the question counts."
)
def _(R, L, omega, T, i_old, dv_old, i_new, dv_new):
    end = dv_new / (R + 1j * omega * L)
    return np.clip(-L / R * np.log(abs((i_new - end) / (i_old - end))), 0, T)


# %% [markdown]
# ## Question 5: Join the dots (5 points, challenge)
#
# Builds on [Solve the step exactly](../notebooks/03_discretization.py#Solve-the-step-exactly).
#
# The zero-order hold never uses the newest voltage, so it is late whenever the voltage changes between
# frames. Build a rule that does use it. Assume that the drop moves along a straight line, from
# $\Delta v_{k-1}$ at one frame to $\Delta v_k$ at the next. Solve the step exactly, and write the result as
#
# $$i_k = a\,i_{k-1} + b_\text{old}\,\Delta v_{k-1} + b_\text{new}\,\Delta v_k.$$
#
# This is the *first-order hold*. One way to start is to look for a particular solution: a current that is
# itself a straight line in time and obeys the equation. The difference between that current and the real one
# then decays as usual.


# %%
def ramp_hold(R, L, omega, T):
    """Return the three complex numbers (a, b_old, b_new)."""
    # BEGIN SOLUTION
    Z = R + 1j * omega * L  # The impedance
    a = np.exp(-Z / L * T)  # The decay over a step
    # The lag of the current behind Ohm's law on a ramp.
    lag = (1 - a) * L / (Z * T)
    b_old = (lag - a) / Z  # The weight of the old drop
    b_new = (1 - lag) / Z  # The weight of the new drop
    return a, b_old, b_new
    # END SOLUTION


# %%
check("ramp_hold")

# %% [markdown]
# Once your answer passes, the next cell compares your rule with the zero-order hold and with Ohm's law, on
# line 2-3 of the simulated circuit. The errors depend on where the load steps of this run fall between the
# frames, so the curves would differ for other switching times.

# %%
if check.passed("ramp_hold"):
    fine = dt.simulate(replace(dt.potsdam.scenario(), end_s=1.25), rate_hz=5000)
    line = fine.network.subnetwork(["2-3"])
    impedance, rates, errors = line.impedance[0], [50, 100, 200, 500, 1000, 2500, 5000], []
    for rate in rates:
        i = fine.current("2-3")[:: 5000 // rate]
        dv = (fine.voltage("2") - fine.voltage("3"))[:: 5000 // rate]
        rules = [
            (*np.ravel(dt.line_coefficients(line, rate)), 0),
            (0, 0, 1 / impedance),
            ramp_hold(impedance.real, impedance.imag / line.omega, line.omega, 1 / rate),
        ]
        misses = i[1:] - np.array(rules) @ [i[:-1], dv[:-1], dv[1:]]
        errors.append(np.sqrt(np.mean(abs(misses) ** 2, axis=1)))
    held, ohm, ramp = np.transpose(errors)
    ax = show.axes("frames a second", "RMS error of the current (pu)")
    ax.loglog(rates, held, **show.style("zoh", marker="o"))
    ax.loglog(rates, ohm, **show.style("ohm", marker="s"))
    ax.loglog(rates, ramp, "^-.", label="first-order hold")
    ax.set_xticks(rates, rates)
    show.done()
    assert np.all(ramp < np.minimum(held, ohm))

# %% [markdown] tags=["hidden"]
# **Why.** For a drop with the slope $g = (\Delta v_k - \Delta v_{k-1})/T$, the current
# $\Delta v(t)/Z - gL/Z^2$ obeys the equation. This is Ohm's law with a small delay. The difference between
# the real current and this one is multiplied by $a$ in each step. Collecting terms, with $c = (1-a)L/(ZT)$,
# gives $b_\text{old} = (c - a)/Z$ and $b_\text{new} = (1 - c)/Z$, which add up to the lesson's $b$. For long
# steps $a$ and $c$ vanish, and the rule becomes Ohm's law. For short steps each $b$ is $T/2L$. In this run
# the rule has a smaller error than both others at every rate. Its disadvantage is that one step now contains
# two unknown drops, so two current readings no longer determine either of them.


# %% tags=["hidden"]
@answer_key(ramp_hold)
def key(rng):
    return draw_line(rng)


@key.mistake(
    "You hold the mean of the two drops. Does the start of a step affect the final current as much as its "
    "end?"
)
def _(*line):
    a, b = hold(*line)
    return a, b / 2, b / 2


@key.mistake("Your two b's are swapped. After a very long step, which drop should set the current?")
def _(*line):
    a, b_old, b_new = ramp_hold(*line)
    return a, b_new, b_old


@key.mistake("Your b_new is right. Test b_old with two equal drops: the lesson's rule should come back.")
def _(*line):
    return *hold(*line), ramp_hold(*line)[2]


@key.mistake(
    "Your current follows Ohm's law along the ramp. Put it into the equation: which voltage drives its slope?"
)
def _(R, L, omega, T):
    a, Z = hold(R, L, omega, T)[0], R + 1j * omega * L
    return a, -a / Z, 1 / Z


@key.mistake(
    "You hold one drop for the whole step, and the other has no effect. The drop moves from one to the other."
)
def _(R, L, omega, T):
    a, b_old, b_new = ramp_hold(R, L, omega, T)
    return a, b_old + b_new, 0


@key.alternative
def _(R, L, omega, T):
    a, level, rise = expm(np.array([[-(R / L + 1j * omega) * T, T / L, 0], [0, 0, 1], [0, 0, 0]]))[0]
    return a, level - rise, rise


by_solver = integrate(*sample, 0.2j, lambda t: 0.003 + (0.001j - 0.003) * t / sample[3])
assert np.isclose(np.dot(ramp_hold(*sample), [0.2j, 0.003, 0.001j]), by_solver, rtol=1e-7)


@key.mistake(
    "That is Tustin's method, which treats the current as a straight line too. Solve the step exactly."
)
def _(R, L, omega, T):
    half = (R / L + 1j * omega) * T / 2
    return (1 - half) / (1 + half), T / (2 * L) / (1 + half), T / (2 * L) / (1 + half)


# The figures in the explanation.
assert np.allclose(ramp_hold(*sample[:3], 1e-6)[1:], 1e-6 / (2 * sample[1]), rtol=1e-3)


@key.mistake("You use the pole of equation (1). These are dq values, so the pole has an imaginary part too.")
def _(R, L, omega, T):
    return ramp_hold(R, L, 0, T)


# %% [markdown]
# ## Question 6: A test that Euler passes (3 points, written)
#
# A colleague tests Euler's rule at 100 frames a second, on noise-free data from a grid in steady state at exactly
# 60 Hz. They predict each frame's current from the true current and drop of the frame before. The error is zero
# but for rounding, and they conclude that the rule is fine.
#
# In four to six sentences, explain why the error is zero, why the test could not show the rule's fault, and
# what test would.

# %% [markdown] tags=["written"]
# **Model answer.** In steady state $i = \Delta v/Z$ and the slope is zero, so an Euler step leaves the
# current unchanged, which is the right prediction. Any rule with $b/(1-a) = 1/Z$ passes this test, whatever
# its $a$. The fault is in $a$: with $|a| = 4.29$, Euler's rule multiplies any deviation from the steady state
# by 4.29 in each step. The data contain no such deviation, and because every prediction starts from the true
# current, not even rounding errors can grow. A fair test starts away from the steady state, or lets the rule
# continue from its own predictions, and compares the result with the exact solution.
#
# **Rubric.**
# - 1 point: the slope is zero in steady state, or equally, Euler's rule has the right steady state $\Delta v/Z$.
# - 1 point: the fault is $|a| > 1$, which acts only on a departure from that state, and the test has none.
# - 1 point: a test that would show it, such as a transient or many steps from the rule's own output.
