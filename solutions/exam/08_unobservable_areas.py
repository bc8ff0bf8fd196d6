"""Exam questions on lesson 08, areas without PMUs. docs/exams.md says how to add one."""

from dsie_tools.exams import Draw, Question, other_choices


def one_newton_step(draw: Draw) -> Question:
    R, z, guess = draw.number(0.11, 0.14), draw.number(1.31, 1.69), draw.number(0.91, 0.96)
    h = guess * (1 - guess) / R
    slope = (1 - 2 * guess) / R
    step = (z - h) / slope
    return Question(
        text=rf"""A direct-current source at 1 pu feeds a load through a resistance of {R} pu. At the
        voltage $x$ the load thus draws the power $h(x) = x(1 - x)/{R}$, and a meter reads {z} pu. We solve
        $h(x) = {z}$ by Newton's method, from the guess $x = {guess}$ pu. What is the first step $\Delta x$, with its sign?""",
        answer=step,
        unit="pu",
        steps=f"""At the guess, $h$ is {h:.4g}. Its slope is
        $(1 - 2x)/{R} = {slope:.4g}$. The step is the residual ${z} - {h:.4g}$, divided by the slope.""",
        slips={
            "Subtracts the reading from the prediction.": -step,
            "Divides the reading, not the residual, by the slope.": z / slope,
            "Uses the slope at 1 pu.": -(z - h) * R,
        },
        points=3,
        minutes=4,
    )


def gauss_newton_weights(draw: Draw) -> Question:
    X, Q, Q_sigma = draw.number(0.11, 0.19), draw.number(-0.39, -0.21), draw.number(0.11, 0.19)
    V, V_sigma = draw.number(0.901, 0.929), draw.number(0.011, 0.014)
    from_power, from_voltmeter = Q * X, V - 1
    w1 = 1 / (Q_sigma * X) ** 2
    w2 = 1 / V_sigma**2
    plain_weight = 1 / Q_sigma**2
    return Question(
        text=rf"""A bus has the voltage magnitude $V$ and the angle $\delta$, and injects the reactive power
        $Q = (V^2 - V\cos\delta)/X$, with $X = {X}$. A meter reads $Q = {Q}$, with a standard deviation of
        {Q_sigma}. A voltmeter reads $V = {V}$, with a standard deviation of {V_sigma}. All values are in per
        unit, and the angle is known to be zero. Take one Gauss-Newton step from $V = 1$. What is the step
        $\Delta V$, with its sign?""",
        answer=(w1 * from_power + w2 * from_voltmeter) / (w1 + w2),
        unit="pu",
        steps=rf"""At $V = 1$ we have $Q = 0$ and the slope $1/X$. So the power meter asks for the step
        ${from_power:.4g}$, with the standard deviation ${Q_sigma} \times {X} = {Q_sigma * X:.4g}$. The
        voltmeter asks for ${from_voltmeter:.3f}$. Take their mean with the weights $1/\sigma^2$, which are
        {w1:.0f} and {w2:.0f}.""",
        slips={
            "Takes the plain mean of the two steps.": (from_power + from_voltmeter) / 2,
            "Does not divide the power's standard deviation by the slope.": (
                (plain_weight * from_power + w2 * from_voltmeter) / (plain_weight + w2)
            ),
            "Uses only the power meter.": from_power,
        },
        points=3,
        minutes=5,
    )


def does_newton_settle(draw: Draw) -> Question:
    R = draw.number(0.11, 0.19)
    high, low = draw.number(0.86, 0.98), draw.number(0.02, 0.14)
    choices = {
        "They settle on a voltage above 0.5 pu.": "Expects the usual solution, whatever the start or reading.",
        "They settle on a voltage below 0.5 pu.": "Does not check both the top of the curve and the start.",
        "They never settle on any voltage.": "Does not compare the reading with the top of the curve.",
        "They settle on exactly 0.5 pu.": "Expects the nearest fit, but the slope is zero there.",
    }
    answer, (share, guess) = draw.pick(zip(choices, [(0.8, high), (0.8, low), (1.2, high)], strict=False))
    z = round(share / (4 * R), 2)
    reason = "so there is no solution"
    if share < 1:
        reason = (
            "so there is a solution on each side of the top. The guesses stay on the side where they start"
        )
    return Question(
        text=f"""A load with the voltage $x$ draws the power $h(x) = x(1 - x)/{R}$, all in per unit. Its meter
        reads {z:.2f}. We solve for $x$ by Newton's method, from the guess $x = {guess}$. What do the guesses
        do?""",
        answer=answer,
        steps=f"""The top of the curve is $h(0.5) = {1 / (4 * R):.2f}$. The reading is
        {"below" if share < 1 else "above"} that, {reason}.""",
        slips=other_choices(answer, choices),
        minutes=2,
    )


def stale_meter(draw: Draw) -> Question:
    R, old, new = draw.number(0.011, 0.029), draw.number(0.11, 0.29), draw.number(0.41, 0.59)
    change = new - old
    choice = "The current by about {:#.2g} pu, and the voltage by about {:#.2g} pu".format
    return Question(
        text=f"""A terminal with a known voltage of 1 pu feeds one load through a resistance of {R} pu. The
        only other reading is the load's meter, which reported the active power {old} pu some minutes ago.
        The load has since risen to {new} pu, with no reactive power. Gauss-Newton converges on the old
        report. By how much are its estimates of the line's current and of the load's voltage wrong?""",
        answer=choice(change, change * R),
        steps=rf"""Near 1 pu, a wrong power is a wrong current of about the same size, {change:.2f} pu. It
        reaches the voltage only through the resistance: ${change:.2f} \times {R}$.""",
        slips={
            "Exchanges the two effects.": choice(change * R, change),
            "Thinks that all estimates are as wrong as the meter.": choice(change, change),
            "Thinks that the small resistance protects the current too.": choice(change * R, change * R),
        },
        points=1,
        minutes=2,
    )
