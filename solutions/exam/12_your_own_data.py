"""Exam questions on lesson 12, your own data. docs/exams.md says how to add one."""

from math import pi, sqrt

from dsie_tools.exams import Draw, Question, other_choices


def resistance_despite_a_ratio_error(draw: Draw) -> Question:
    i1, drop1 = draw.number(41, 59), draw.number(11.1, 19.9)
    i2, drop2 = draw.number(111, 139), draw.number(61.1, 89.9)
    return Question(
        text=f"""Voltage sensors at both ends of a direct-current line give its drop. One of them has a small,
        constant ratio error, and the voltage at that end hardly changes. At a current of {i1} A the drop
        reads {drop1} V, and at {i2} A it reads {drop2} V. The currents are exact, and there is no noise.
        What is the line's resistance?""",
        answer=(drop2 - drop1) / (i2 - i1),
        unit="Ω",
        steps=f"""The ratio error adds the same amount to both drops, so it cancels in their difference. The
        resistance is the slope, $({drop2} - {drop1})/({i2} - {i1})$.""",
        slips={
            "Fits a line through the origin.": (i1 * drop1 + i2 * drop2) / (i1**2 + i2**2),
            "Uses Ohm's law at the larger current.": drop2 / i2,
            "Takes the mean of the two ratios.": (drop1 / i1 + drop2 / i2) / 2,
        },
        minutes=2,
    )


def charging_in_sigmas(draw: Draw) -> Question:
    B, kv, sigma = draw.number(211, 489), draw.number(10.1, 13.9), draw.number(0.11, 0.29)
    volts = 1000 * kv / sqrt(3)
    current = B * 1e-6 / 2 * volts
    return Question(
        text=f"""Each phase of a three-phase cable has a total susceptance to neutral of {B} µS. The grid runs
        at {kv} kV, line to line. A sensor at one end of the cable reads a phase's current, with a standard
        deviation of {sigma} A. By the π model, its reading differs from the series current. How many standard
        deviations is the magnitude of that difference?""",
        answer=current / sigma,
        steps=rf"""The voltage to neutral is ${1000 * kv:.0f}/\sqrt3 = {volts:.0f}$ V. Half of the susceptance
        stands at the sensor's end, and draws {current:.4g} A. Divide by {sigma}.""",
        slips={
            "Puts the whole susceptance at one end.": 2 * current / sigma,
            "Uses the line-to-line voltage.": sqrt(3) * current / sigma,
            "Makes both slips.": 2 * sqrt(3) * current / sigma,
        },
    )


def wiring_from_sequences(draw: Draw) -> Question:
    volts, phase = draw.number(6.11, 7.99), draw.pick("abc")
    lost, reversed_ = f"Phase {phase} reads zero.", f"Phase {phase} has the wrong sign."
    choices = {
        lost: "That would leave two thirds in the positive sequence.",
        reversed_: "That would leave one third in the positive sequence.",
        "Two of the phases are exchanged.": "That would put everything into the negative sequence.",
        "All three columns hold one phase.": "That would put everything into the zero sequence.",
    }
    answer, missing = draw.pick([(lost, 1), (reversed_, 2)])
    positive, others = volts * (3 - missing) / 3, volts * missing / 3
    return Question(
        text=rf"""A healthy, balanced bus has {volts} kV from each phase to neutral. From a PMU's file we
        compute $V_+ = (V_a + \alpha V_b + \alpha^2 V_c)/3$, where $\alpha$ turns a phasor by 120°, and the
        other two symmetrical components. The positive sequence has the magnitude {positive:.2f} kV. The
        negative and the zero sequence have {others:.2f} kV each. What is wrong with the file?""",
        answer=answer,
        steps=f"""Each healthy phase adds a third of {volts} kV to the positive sequence. A lost phase leaves
        (1 + 1 + 0)/3 of the voltage, and a reversed one (1 + 1 − 1)/3. Here the share is
        {positive / volts:.2f}.""",
        slips=other_choices(answer, choices),
    )


def rows_out_of_step(draw: Draw) -> Question:
    offset, rate, rows = draw.number(0.021, 0.049), draw.pick([30, 60]), draw.number(2, 5)
    radians = 2 * pi * offset * rows / rate
    choice = "It is wrong by about {:#.2g} pu, because of a wrong {}.".format
    return Question(
        text=f"""A 60 Hz grid runs steadily at {60 - offset:.3f} Hz, with all voltages near 1 pu. Two PMUs
        with perfect clocks, one at each end of a line, write {rate} rows a second. By mistake we pair each
        row of one file with the row of the other that was taken {rows} frames later. What happens to the
        voltage drop that we compute from the two phasors?""",
        answer=choice(radians, "angle"),
        steps=rf"""Off the nominal frequency every phasor keeps its length, and turns by
        $2\pi \times {offset}$ radians a second. In ${rows}/{rate}$ s that is {radians:.2g} radians, which
        moves a phasor of 1 pu by as many pu.""",
        slips={
            "Takes the angle in degrees for an error in pu.": choice(radians * 180 / pi, "angle"),
            "Thinks that a low frequency shrinks the phasor.": choice(radians, "magnitude"),
            "Takes degrees for pu, and expects a shorter phasor.": choice(radians * 180 / pi, "magnitude"),
            "Takes a steady state for a constant phasor.": "It is still right, because the grid is steady.",
        },
    )
