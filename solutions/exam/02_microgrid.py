"""Exam questions on lesson 02, the microgrid. docs/exams.md says how to add one."""

from dsie_tools.exams import Draw, Question, other_choices


def load_from_line_currents(draw: Draw) -> Question:
    i12, i23, i42 = draw.number(0.61, 0.99), draw.number(0.11, 0.29), draw.number(-0.29, -0.11)
    generator = draw.number(0.11, 0.49)
    injection = -i12 + i23 - i42
    return Question(
        text=f"""Three lines meet at bus 2. A line's current counts as positive from the first bus in its name
        to the second. Line 1-2 carries ${i12}$ pu, line 2-3 carries ${i23}$ pu, and line 4-2 carries
        ${i42}$ pu. All currents are real. A generator feeds {generator} pu into bus 2. What current does the
        load at bus 2 draw?""",
        answer=generator - injection,
        unit="pu",
        steps=f"""Bus 2's column of the incidence matrix has −1 for the lines 1-2 and 4-2, and +1 for 2-3.
        The bus sends $-{i12} + {i23} + {-i42} = {injection:.2f}$ into its lines. That injection is the
        generator's current less the load's.""",
        slips={
            "Counts every line's current as arriving.": generator + i12 + i23 + i42,
            "Lets line 4-2 bring current, although its current is negative.": generator + i12 - i23 - i42,
            "Leaves out the generator.": -injection,
            "Gives the injection the wrong sign.": generator + injection,
        },
        minutes=2,
    )


def fall_in_frequency(draw: Draw) -> Question:
    S1, S2, S3 = draw.number(1.1, 1.9), draw.number(2.1, 3.9), draw.number(4.1, 5.9)
    droop, load = draw.number(0.41, 0.89), draw.number(1.1, 2.4)
    share = load / (S1 + S2 + S3)
    full = 60_000 * droop / 100
    return Question(
        text=f"""Three inverters, rated {S1}, {S2} and {S3} MVA, supply a 60 Hz microgrid. Each has a
        frequency droop of {droop}%: its frequency falls by that share of the nominal one when its active
        power rises by its rating. There is no secondary control, and no loss. The load rises by {load} MW.
        By how much has the frequency fallen, once it has settled?""",
        answer=full * share,
        unit="mHz",
        steps=f"""All settle at one frequency, so each inverter's power rises by the same share of its rating:
        ${load}/{S1 + S2 + S3:.1f} = {share:.4g}$. A whole rating would cost {droop}% of 60 Hz, which is
        {full:.4g} mHz. Multiply the two.""",
        slips={
            "Lets the largest inverter take the whole step.": full * load / S3,
            "Divides by the mean rating, not by the sum.": 3 * full * share,
            "Gives the fall in thousandths of a pu.": full * share / 60,
        },
    )


def sharing_a_load(draw: Draw) -> Question:
    S1, S2, load = draw.number(1.6, 2.9), draw.number(4.1, 5.9), draw.number(3.1, 4.9)
    restored = draw.pick([True, False])
    own = load * S1 / (S1 + S2)
    draw.require(abs(100 * own % 1 - 0.5) > 0.05)  # there is one way to round it
    right, wrong = ("exactly", "less than") if restored else ("less than", "exactly")
    choice = "It delivers {:.2f} MW, at {} 60 Hz.".format
    effect = "lifts both droop lines equally, back to 60 Hz" if restored else "is off, so the fall remains"
    return Question(
        text=f"""Two inverters, rated {S1} and {S2} MVA, share a load of {load} MW with no loss. They have the
        same frequency droop, in per cent, and with no load each would run at 60 Hz. Secondary control is
        switched **{"on" if restored else "off"}**. What does the smaller inverter do in the steady state?""",
        answer=choice(own, right),
        steps=rf"""Droop shares the load by rating: ${load} \times {S1}/{S1 + S2:.1f} = {own:.2f}$ MW. It also
        lowers the frequency. Secondary control {effect}.""",
        slips={
            "Shares the load equally.": choice(load / 2, right),
            "Forgets that secondary control, and only that, restores the frequency.": choice(own, wrong),
            "Shares equally, and mistakes the frequency too.": choice(load / 2, wrong),
        },
        points=1,
        minutes=2,
    )


def which_currents_change(draw: Draw) -> Question:
    before = [draw.number(1.001, 1.009), draw.number(0.981, 0.995), draw.number(0.961, 0.975)]
    a, b = draw.shuffled([draw.number(0.011, 0.019), draw.number(0.024, 0.034)])
    choices = {
        "Neither current has changed.": "Sees that all the voltages rose, and takes the rises for equal.",
        "Only the current of line 1-2 has changed.": "Takes the drop of 1-2 for the one that has changed.",
        "Only the current of line 2-3 has changed.": "Takes the drop of 2-3 for the one that has changed.",
        "Both currents have changed.": "Thinks that a higher voltage always drives more current.",
    }
    answer, rises = draw.pick(zip(choices, [(a, a, a), (b, a, a), (a, a, b)], strict=False))
    after = [v + rise for v, rise in zip(before, rises, strict=True)]
    listed = "{:.3f}, {:.3f} and {:.3f}".format
    return Question(
        text=f"""The lines 1-2 and 2-3 join three buses in a row. In one steady state the voltages of the
        buses 1, 2 and 3 are {listed(*before)} pu. In a later one they are {listed(*after)} pu. All these
        phasors are real, and the lines have no capacitance. What has happened to the lines' currents?""",
        answer=answer,
        steps=f"""A current depends only on its line's drop. That of 1-2 goes from {before[0] - before[1]:.3f}
        to {after[0] - after[1]:.3f}, and that of 2-3 from {before[1] - before[2]:.3f} to
        {after[1] - after[2]:.3f}.""",
        slips=other_choices(answer, choices),
        points=1,
        minutes=2,
    )
