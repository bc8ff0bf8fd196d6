"""Exam questions on lesson 09, false data injection. docs/exams.md says how to add one."""

from math import sqrt

from dsie_tools.exams import Draw, Question


def false_current(draw: Draw) -> Question:
    R, bias1, bias2 = draw.number(0.021, 0.049), draw.number(0.011, 0.029), draw.number(0.041, 0.069)
    change = (bias1 - bias2) / R
    return Question(
        text=f"""A direct-current line with the resistance {R} pu joins the buses 1 and 2. Sensors read both
        voltages, and the current from bus 1 to bus 2. An attacker wants static WLS to put bus 1 too high by
        {bias1} pu and bus 2 too high by {bias2} pu, with no change in any residual. What must the attacker
        add to the current reading, with its sign?""",
        answer=change,
        unit="pu",
        steps=f"""Every reading must change as it would if the voltages really had moved. The drop would
        change by ${bias1} - {bias2}$, so the current by that over {R}.""",
        slips={
            "Takes the drop from bus 2 to bus 1.": -change,
            "Uses only the bias of bus 2.": -bias2 / R,
            "Adds the two biases.": (bias1 + bias2) / R,
            "Thinks that the voltage sensors are enough.": 0,
        },
        minutes=2,
    )


def crude_attack(draw: Draw) -> Question:
    sensors, sigma = draw.number(5, 9), draw.number(1.1, 2.9)
    held, added = draw.number(2, 3), draw.number(11, 19)
    shift = held * added / sensors
    false_part = held * ((added - shift) / sigma) ** 2
    honest_part = (sensors - held) * (shift / sigma) ** 2
    return Question(
        text=f"""One real voltage is read by {sensors} sensors, each with a standard deviation of {sigma} V.
        In this frame they happen to have no noise. An attacker adds {added} V each to {held} of the readings.
        After the least-squares fit, each residual is divided by the standard deviation. What is the
        distance, which is the root of the sum of their squares?""",
        answer=sqrt(false_part + honest_part),
        steps=f"""The estimate is the mean, and rises by {shift:.4g} V. Each false reading is left with the
        residual {added - shift:.4g} V, and each honest one with ${-shift:.4g}$ V. In sigmas, their squares
        add up to ${false_part:.4g} + {honest_part:.4g}$. Take the root.""",
        slips={
            "Forgets that the estimate follows the attack.": sqrt(held) * added / sigma,
            "Leaves out the residuals of the honest sensors.": sqrt(false_part),
            "Gives the sum of the squares.": false_part + honest_part,
        },
        points=3,
        minutes=4,
    )


def sensors_to_hold(draw: Draw) -> Question:
    first = draw.number(2, 6)
    last = first + 2
    inside, outside = draw.number(first, last), draw.pick([1, 9])
    crossing = f"{first - 1}-{first} and {last}-{last + 1}"
    within = f"{first}-{first + 1} and {first + 1}-{last}"
    voltages = sorted([inside, outside])
    return Question(
        text=f"""Nine buses form a ring, in the order of their numbers. Every line has a current sensor, and
        the buses {voltages[0]} and {voltages[1]} have a voltage sensor. An attacker wants static WLS to put
        the buses {first} to {last} too high by one and the same amount, with no change at any other bus or
        in any residual. Exactly which readings must the attacker alter?""",
        answer=f"The currents of {crossing}, and the voltage of bus {inside}",
        steps="""Draw a boundary around the three buses. Only a line that crosses it changes its drop, and so
        its current. Each voltage sensor inside it must show the bias.""",
        slips={
            "Forgets the voltage sensor inside.": f"The currents of {crossing}, and no voltage",
            "Alters the lines inside, whose drops do not change.": (
                f"The currents of {within}, and the voltage of bus {inside}"
            ),
            "Alters the lines inside, and forgets the voltage.": f"The currents of {within}, and no voltage",
            "Alters every line that touches the buses.": (
                f"The currents of all four lines at these buses, and the voltage of bus {inside}"
            ),
        },
        minutes=2,
    )


def buses_left_exposed(draw: Draw) -> Question:
    cut = draw.number(3, 6)
    low, high = f"The buses 1 to {cut}", f"The buses {cut + 1} to 9"
    safe, exposed, protected = draw.pick(
        [(draw.number(1, cut - 1), high, low), (draw.number(cut + 2, 9), low, high)]
    )
    return Question(
        text=f"""A feeder has nine buses in a row, numbered from 1, with a sensor on every line and every bus.
        An attacker can alter the current reading of line {cut}-{cut + 1}, and every voltage reading except
        that of bus {safe}. All other readings are safe. Which estimates of static WLS can the attacker move,
        with no change in any residual? Choose the complete list.""",
        answer=exposed,
        steps=f"""A bus is protected if safe current sensors lead from it to the safe voltage sensor at bus
        {safe}. Those paths end at line {cut}-{cut + 1}. The buses beyond it can be lifted together.""",
        slips={
            "Names the side that is protected.": protected,
            "Overlooks that safe currents fix the drops.": f"Every bus except bus {safe}",
            "Looks only at the ends of the line.": f"The buses {cut} and {cut + 1}",
            "Thinks that one safe voltage sensor protects the whole grid.": "None of the buses",
        },
        minutes=2,
    )
