"""Exam questions on lesson 06, observability. docs/exams.md says how to add one."""

from math import sqrt

from dsie_tools.exams import Draw, Question, other_choices


def rank_of_a_feeder(draw: Draw) -> Question:
    buses = draw.number(11, 16)
    first, second = draw.number(2, 4), draw.number(7, 9)  # the lines that leave these buses have no sensor
    other = draw.number(second + 1, buses)
    currents, dark = buses - 3, second - first
    return Question(
        text=f"""A feeder has {buses} buses in a row, numbered from 1, with a line between each bus and the
        next. Every line has a current sensor except {first}-{first + 1} and {second}-{second + 1}. Only the
        buses 1, 2 and {other} have a voltage sensor. Algorithm 1's regression takes the current readings of two
        frames and the voltage readings of the older one. Its unknowns are all the line currents and bus
        voltages of the older frame. What is the rank of its matrix? Count each phasor as one.""",
        answer=2 * currents + 2,
        steps=f"""Each of the {currents} current sensors gives its line's current and its drop. The
        voltage sensors give only two levels, since the one at bus 2 repeats what bus 1 and the drop have said.
        As a check: of the {2 * buses - 1} unknowns, we miss two currents, and the one level that the buses
        {first + 1} to {second} share.""",
        slips={
            "Counts one row for each sensor.": currents + 3,
            "Counts the rows, although one repeats the others.": 2 * currents + 3,
            "Counts the unknowns.": 2 * buses - 1,
            "Takes off each unknown bus, although they lack only one level.": 2 * buses - 3 - dark,
        },
        points=3,
        minutes=4,
    )


def worst_direction(draw: Draw) -> Question:
    drop_sigma, mean_sigma = draw.number(0.21, 0.89), draw.number(2.1, 8.9)
    apart = sqrt(2) / drop_sigma
    together = 1 / (sqrt(2) * mean_sigma)
    return Question(
        text=f"""Two real voltages $v_1$ and $v_2$ are unknown. One meter reads $v_1 - v_2$, with a standard
        deviation of {drop_sigma} V. Another reads $(v_1 + v_2)/2$, with a standard deviation of {mean_sigma}
        V. Their errors are independent. We estimate $c_1v_1 + c_2v_2$ from these readings, for real weights
        with $c_1^2 + c_2^2 = 1$. Over all such weights, what is the largest standard deviation that the
        error of this estimate can have?""",
        answer=1 / together,
        unit="V",
        steps=rf"""Divide each row by its meter's standard deviation. The direction $(1, -1)/\sqrt2$ then
        moves the readings by $\sqrt2/{drop_sigma} = {apart:.4g}$, and $(1, 1)/\sqrt2$ moves them by
        $1/(\sqrt2 \times {mean_sigma}) = {together:.4g}$. These are the
        singular values, and the answer is one over the smaller.""",
        slips={
            "Takes the largest singular value.": 1 / apart,
            "Gives the singular value itself.": together,
            "Uses the direction (1, 1), whose length is not 1.": mean_sigma,
        },
    )


def enough_sensors(draw: Draw) -> Question:
    choices = {
        "Both estimators": "Forgets that Algorithm 1 needs a sensor on every line.",
        "Static WLS, but not Algorithm 1": "Overlooks a group of buses that has no voltage sensor.",
        "Neither estimator": "Overlooks that measured drops lead from a voltage sensor to every bus.",
        "Algorithm 1, but not static WLS": "Thinks that two frames make up for a missing sensor.",
    }
    a, b = draw.number(1, 2), draw.number(5, 6)
    inside, also_inside = sorted(draw.shuffled(range(a + 1, b + 1))[:2])
    outside = draw.number(7, 8)
    _, only_wls, neither, _ = choices
    answer, other = draw.pick([(only_wls, outside), (neither, also_inside)])
    lines = [f"{bus}-{bus % 8 + 1}" for bus in range(1, 9) if bus not in (a, b)]
    return Question(
        text=f"""Eight buses form a ring, in the order of their numbers. There are current sensors on the
        lines {", ".join(lines)}, and voltage sensors at the buses {inside} and {other}. Static WLS uses one
        frame and Ohm's law. Algorithm 1 uses two frames, and treats the line currents as unknowns of their
        own. Which can find **all** the voltages and currents?""",
        answer=answer,
        steps=f"""Algorithm 1 needs a sensor on every line, and {len(lines)} of the 8 have one. Static WLS
        needs only a path of measured lines from each bus to a voltage sensor.
        {f"Bus {outside} has none." if other == also_inside else "Every bus has one."}""",
        slips=other_choices(answer, choices),
    )


def critical_sensor(draw: Draw) -> Question:
    left, right = draw.number(2, 4), draw.number(7, 8)
    outside = draw.pick([*range(1, left), *range(right, 9)])
    current = "The current sensor of line {}-{}".format
    end, middle = draw.pick([left, right - 1]), draw.pick(range(left + 1, right - 1))
    return Question(
        text=f"""A feeder has nine buses in a row, numbered from 1. Every line has a current sensor, and the
        buses {left} and {right} have a voltage sensor. One of the sensors below can have a constant error
        of any size, and no other reading will contradict it. Which?""",
        answer=current(outside, outside + 1),
        steps=f"""The two voltage sensors and the lines between them form a closed loop of sensors, which
        check each other. Line {outside}-{outside + 1} lies outside that loop, so its sensor is critical.""",
        slips={
            "Thinks that each of only two voltage sensors must be critical.": (
                f"The voltage sensor of bus {draw.pick([left, right])}"
            ),
            "Takes a sensor that Algorithm 1 needs for one that cannot be checked.": current(end, end + 1),
            "Thinks that a check needs a voltage sensor on the line itself.": current(middle, middle + 1),
        },
        points=1,
        minutes=2,
    )
