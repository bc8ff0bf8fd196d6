"""Exam questions on lesson 01, one cable. docs/exams.md says how to add one."""

from math import exp, hypot, sqrt

from dsie_tools.exams import Draw, Question


def current_after_switching(draw: Draw) -> Question:
    R, L = draw.number(1.1, 2.9), draw.number(11, 19)
    start, drop, t = draw.number(2.1, 4.9), draw.number(31, 59), draw.number(3.1, 6.9)
    tau = L / R
    final = drop / R
    left = exp(-t / tau)
    current = final + (start - final) * left
    return Question(
        text=rf"""A conductor has $R = {R}$ Ω and $L = {L}$ mH, and carries a direct current of {start} A.
        The voltage across it is suddenly changed to {drop} V, in the direction of the current, and is held
        there. What is the current {t} ms later?""",
        answer=current,
        unit="A",
        steps=rf"""The time constant is $L/R = {tau:.4g}$ ms, and the current ends at
        ${drop}/{R} = {final:.4g}$ A. Of the gap to that value, the share
        $\exp(-{t}/{tau:.4g}) = {left:.4g}$ is left. So the current is
        ${final:.4g} - ({final:.4g} - {start}) \times {left:.4g}$.""",
        slips={
            "Uses Ohm's law, as if the current could jump.": final,
            "Starts from no current.": final * (1 - left),
            "Takes the share of the gap that is left for the share that has closed.": (
                start + (final - start) * left
            ),
        },
    )


def drop_in_per_unit(draw: Draw) -> Question:
    kv, amperes = draw.number(10.1, 13.9), draw.number(111, 289)
    R, X = draw.number(0.41, 0.69), draw.number(0.61, 0.99)
    Z = hypot(R, X)
    base = 1000 * kv / sqrt(3)
    drop = amperes * Z
    return Question(
        text=f"""A balanced three-phase grid has the base voltage {kv} kV, line to line. Each phase of a
        cable has the impedance ${R} + {X}j$ Ω, and carries a steady current of {amperes} A RMS. How large is
        the magnitude of the cable's voltage drop, in per cent? (1 per unit is 100 per cent.)""",
        answer=100 * drop / base,
        unit="per cent",
        steps=rf"""$|Z| = {Z:.4g}$ Ω, so the drop of one phase is {drop:.4g} V. The base of one phase is the
        voltage to neutral, ${1000 * kv:.0f}/\sqrt3 = {base:.0f}$ V. Divide, and multiply by 100.""",
        slips={
            "Divides by the line-to-line voltage.": drop / (10 * kv),
            "Adds resistance and reactance as plain numbers.": 100 * amperes * (R + X) / base,
            "Leaves out the reactance.": 100 * amperes * R / base,
        },
    )


def longest_transient(draw: Draw) -> Question:
    slow = draw.number(0.16, 0.22), draw.number(0.56, 0.74)
    long = draw.number(0.46, 0.69), draw.number(0.81, 0.99)
    short = draw.number(0.11, 0.14), draw.number(0.15, 0.22)
    resistive = draw.number(0.71, 0.95), draw.number(0.26, 0.44)
    cable = "The cable with $R = {}$ Ω and $X = {}$ Ω".format
    return Question(
        text="""Four cables of one grid have the resistances $R$ and the reactances $X$ below. The voltage
        drop across each changes in a step. For which cable must we wait longest until the transient has
        fallen to 1% of its first size?""",
        answer=cable(*slow),
        steps=rf"""The transient decays with the time constant $L/R = (X/R)/\omega$. The largest $X/R$ is
        ${slow[1]}/{slow[0]} = {slow[1] / slow[0]:.2f}$.""",
        slips={
            "Looks only for the largest inductance.": cable(*long),
            "Looks only for the smallest resistance.": cable(*short),
            "Takes $R/L$ for the time constant.": cable(*resistive),
        },
        points=1,
        minutes=2,
    )


def phasor_off_frequency(draw: Draw) -> Question:
    offset = draw.number(0.11, 0.27)
    sign, way, other_way = draw.pick([(1, "anticlockwise", "clockwise"), (-1, "clockwise", "anticlockwise")])
    turning = "It turns {}, by {:.0f}° a second.".format
    return Question(
        text=f"""A cable carries balanced three-phase currents of constant amplitude at
        {60 + sign * offset:.2f} Hz, in the usual order of the phases. All transients have died away. The $dq$
        axes turn anticlockwise at exactly 60 Hz. What does the arrow of the current do, as seen from those
        axes?""",
        answer=turning(way, 360 * offset),
        steps=rf"""The space vector turns at the frequency of the currents, and the Park transform takes 60 Hz
        off that. What is left is ${sign * offset}$ turns a second, and each turn is 360°. A positive angle is
        anticlockwise.""",
        slips={
            "Subtracts the two frequencies in the wrong order.": turning(other_way, 360 * offset),
            "Takes a steady state for a constant phasor.": "It stands still, with a constant length.",
            "Confuses this with the spiral of a transient.": "It spirals into a point, and stays there.",
        },
        points=1,
        minutes=2,
    )
