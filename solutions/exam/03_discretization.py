"""Exam questions on lesson 03, from frame to frame. docs/exams.md says how to add one."""

from math import exp, hypot

from dsie_tools.exams import Draw, Question


def longest_euler_step(draw: Draw) -> Question:
    R, L = draw.number(0.21, 0.49), draw.number(2.1, 3.9)
    decay = 1000 * R / L
    pole_squared = decay**2 + 377**2
    limit = 2000 * decay / pole_squared
    return Question(
        text=rf"""On the $dq$ axes a line's current obeys $di/dt = \lambda i + \Delta v/L$, with
        $\lambda = -(R/L + j\omega)$. Here $R = {R}$ Ω, $L = {L}$ mH and $\omega = 377$ rad/s. Euler's method
        follows the slope at the start of each step for the whole step. At what length of step does it stop
        being stable?""",
        answer=limit,
        unit="ms",
        steps=rf"""Each step multiplies an error by $a = 1 + \lambda T$, and
        $|a|^2 = 1 - 2(R/L)T + |\lambda|^2 T^2$. That is 1 at $T = 2(R/L)/|\lambda|^2$. Here
        $R/L = {decay:.4g}$ per second, and $|\lambda|^2 = {pole_squared:.0f}$.""",
        slips={
            r"Leaves out $\omega$, as for direct current.": 2000 / decay,
            r"Uses $2/|\lambda|$, as if the pole were real.": 2000 / hypot(decay, 377),
            "Loses the factor 2.": limit / 2,
        },
        points=3,
        minutes=4,
    )


def drop_from_two_currents(draw: Draw) -> Question:
    R, L, T = draw.number(1.1, 1.9), draw.number(11, 19), draw.number(6.1, 9.9)
    old, new = draw.number(2.1, 3.9), draw.number(6.1, 9.9)
    a = exp(-T * R / L)
    b = (1 - a) / R
    return Question(
        text=f"""A direct-current line has $R = {R}$ Ω and $L = {L}$ mH. Frames are {T} ms apart. The current
        is {old} A in one frame, and {new} A in the next. The voltage drop was constant between the two
        frames. Use the exact solution for one step (the exact hold) to find that drop.""",
        answer=(new - a * old) / b,
        unit="V",
        steps=rf"""The step rule has $a = \exp(-TR/L) = {a:.4g}$ and $b = (1 - a)/R = {b:.4g}$. Solved for the
        drop, it gives $({new} - a \times {old})/b$.""",
        slips={
            "Uses Ohm's law with the new current.": R * new,
            "Uses Euler's rule.": R * old + L * (new - old) / T,
            "Forgets what is left of the old current.": new / b,
            "Lets all of the old current remain.": (new - old) / b,
        },
        points=3,
        minutes=4,
    )


def stable_step_rule(draw: Draw) -> Question:
    sign = draw.pick([-1, 1])
    stable = sign * draw.number(0.62, 0.68), draw.number(0.61, 0.69)
    parts_below_one = draw.number(0.76, 0.89), draw.number(0.72, 0.89)
    negative = draw.number(-0.98, -0.91), draw.number(0.51, 0.66)
    small_real_part = draw.pick([-1, 1]) * draw.number(0.11, 0.29), draw.number(1.05, 1.19)
    rule = "$a = {} - {}j$".format
    return Question(
        text=r"""A step rule computes a line's next current as $a\,i + b\,\Delta v$, from the present current
        $i$ and drop $\Delta v$. It is applied again and again. For which $a$ does an error in the first
        current die away?""",
        answer=rule(*stable),
        steps=f"""Each step multiplies the length of the error by $|a|$. Only one choice has $|a|$ below 1,
        namely {hypot(*stable):.2f}.""",
        slips={
            "Checks only that both parts are smaller than 1.": rule(*parts_below_one),
            "Looks for the most negative real part, as for a differential equation.": rule(*negative),
            "Looks only at the size of the real part.": rule(*small_real_part),
        },
        points=1,
        minutes=2,
    )


def one_frame_late(draw: Draw) -> Question:
    first = draw.number(12, 68)
    last = first + draw.number(5, 9)
    frames = "The drops of the frames {} to {}".format
    return Question(
        text=f"""A line's current is read without noise in every frame from number {first} to number {last},
        and no voltage is read. Our model is the exact hold: the drop of each frame stays constant until the
        next frame. The line's resistance and inductance are known. Which drops can we work out from this
        model? Choose the complete list.""",
        answer=frames(first, last - 1),
        steps=f"""The drop of one frame drives the current of the next, so it takes the currents of both. The
        drop of frame {last} must wait for the current of frame {last + 1}.""",
        slips={
            "Takes each drop from its own frame's current, as Ohm's law does.": frames(first, last),
            "Gives each drop to the later frame of its pair.": frames(first + 1, last),
            "Thinks that a drop needs a frame on either side.": frames(first + 1, last - 1),
        },
        points=1,
        minutes=1,
    )
