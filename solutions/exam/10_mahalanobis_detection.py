"""Exam questions on lesson 10, catching false data. docs/exams.md says how to add one."""

from math import hypot, sqrt

from dsie_tools.exams import Draw, Question, other_choices


def correlated_errors(draw: Draw) -> Question:
    sigma1, sigma2, rho = draw.number(1.1, 1.9), draw.number(2.1, 2.9), draw.number(0.41, 0.69)
    y1, y2 = draw.number(2.1, 3.9), draw.number(-4.9, -2.1)
    s1 = y1 / sigma1
    s2 = y2 / sigma2
    rest = sqrt(1 - rho**2)
    whitened = (s2 - rho * s1) / rest
    return Question(
        text=f"""Two real errors have mean zero, the standard deviations {sigma1} V and {sigma2} V, and the
        correlation {rho}. In one frame the first is ${y1}$ V and the second is ${y2}$ V. What is their
        Mahalanobis distance $d$? Give $d$, and not its square.""",
        answer=hypot(s1, whitened),
        steps=rf"""In sigmas the errors are ${s1:.4g}$ and ${s2:.4g}$. Given the first, we expect the second
        to be ${rho} \times {s1:.4g}$, with the standard deviation $\sqrt{{1 - {rho}^2}} = {rest:.4g}$. So
        the whitened second error is ${whitened:.4g}$, and $d$ is the length of
        $({s1:.4g}, {whitened:.4g})$.""",
        slips={
            "Leaves out the correlation.": hypot(s1, s2),
            "Gives the correlation the wrong sign.": hypot(s1, (s2 + rho * s1) / rest),
            "Does not rescale the second error after the subtraction.": hypot(s1, s2 - rho * s1),
            "Gives the square.": s1**2 + whitened**2,
        },
        points=3,
        minutes=4,
    )


def parity_check(draw: Draw) -> Question:
    R, v1, v2 = draw.number(2.1, 3.9), draw.number(61, 69), draw.number(41, 49)
    v_sigma, current, i_sigma = draw.number(1.1, 1.9), draw.number(1.1, 2.9), draw.number(0.6, 0.9)
    mismatch = v1 - v2 - R * current
    variance = 2 * v_sigma**2 + (R * i_sigma) ** 2
    draw.require(mismatch > 8)
    return Question(
        text=f"""A resistor of {R} Ω joins two buses of a direct-current grid. Voltmeters read {v1} V at bus 1
        and {v2} V at bus 2, each with a standard deviation of {v_sigma} V. An ammeter reads {current} A from
        bus 1 to bus 2, with a standard deviation of {i_sigma} A. The errors are independent. What is the
        distance $d$ of these readings? (Its square is the smallest weighted least-squares cost.)""",
        answer=mismatch / sqrt(variance),
        steps=rf"""The unknown voltages cancel from the parity check $v_1 - v_2 - Ri = {mismatch:.4g}$ V. Its
        variance is $2 \times {v_sigma}^2 + ({R} \times {i_sigma})^2 = {variance:.4g}$. Divide the check by
        the root of that.""",
        slips={
            "Does not multiply the ammeter's noise by the resistance.": (
                mismatch / sqrt(2 * v_sigma**2 + i_sigma**2)
            ),
            "Counts only one voltmeter's noise.": mismatch / sqrt(variance - v_sigma**2),
            "Adds the standard deviations.": mismatch / (2 * v_sigma + R * i_sigma),
            "Gives the square.": mismatch**2 / variance,
        },
    )


def cumulative_sum(draw: Draw) -> Question:
    allowance = draw.number(0.4, 0.6)
    r1, r2, r3 = draw.number(0.7, 1.2), draw.number(-1.9, -1.3), draw.number(1.1, 2.4)
    r4, r5 = draw.number(0.1, 0.3), draw.number(1.1, 2.4)
    sums = [0.0]
    for residual in (r1, r2, r3, r4, r5):
        sums.append(max(0.0, sums[-1] + residual - allowance))
    return Question(
        text=f"""A one-sided CUSUM test watches for a positive bias in one real whitened residual. Its sum
        starts at zero, and its allowance is {allowance} in each frame. In five frames the residuals are
        ${r1}$, ${r2}$, ${r3}$, ${r4}$ and ${r5}$. What is the test's sum after the fifth frame?""",
        answer=sums[-1],
        steps=f"""In each frame add the residual and take off the allowance, but never go below zero. The sums
        are {", ".join(f"{value:.1f}" for value in sums[1:])}.""",
        slips={
            "Lets the sum go below zero.": r1 + r2 + r3 + r4 + r5 - 5 * allowance,
            "Takes off no allowance.": max(0, r1 + r2) + r3 + r4 + r5,
            "Never lets the sum fall.": r1 + r3 + r5 - 3 * allowance,
        },
        minutes=2,
    )


def alarm_or_not(draw: Draw) -> Question:
    limits = {3: 11.3, 4: 13.3, 5: 15.1, 6: 16.8, 8: 20.1, 10: 23.2, 12: 26.2}
    buses, spare = draw.number(8, 9), draw.number(3, 6)
    voltages, rows = spare + 1, 2 * (buses - 1) + spare + 1
    d = round(sqrt(1.2 * limits[2 * spare]) + draw.number(-0.09, 0.09), 1)  # only its square passes the limit
    choice = "There are {} degrees of freedom, and there is {}.".format
    return Question(
        text=f"""A radial feeder has {buses} buses and {buses - 1} lines. Every line has a current sensor, and
        {voltages} buses have a voltage sensor. Algorithm 1 fits the old frame's currents and voltages to that
        frame's readings and the new frame's current readings. All of these are complex. One batch has the
        distance $d = {d}$. How many real degrees of freedom has the test, and does it raise an alarm at a
        false-alarm rate of 1%?

        A chi-square variable exceeds these values with probability 1% (degrees of freedom in brackets):
        {", ".join(f"{limit} ({dof})" for dof, limit in limits.items())}.""",
        answer=choice(2 * spare, "an alarm"),
        steps=f"""There are {rows} complex readings for {2 * buses - 1} unknowns. The {spare} spare ones make
        {2 * spare} real degrees of freedom. Compare $d^2 = {d**2:.1f}$ with {limits[2 * spare]}.""",
        slips={
            "Compares $d$ with the table, and not its square.": choice(2 * spare, "no alarm"),
            "Counts each complex residual once.": choice(spare, "an alarm"),
            "Counts each complex residual once, and does not square $d$.": choice(spare, "no alarm"),
        },
    )


def when_a_step_shows(draw: Draw) -> Question:
    bias, start = draw.number(0.021, 0.049), draw.number(21, 39)
    end = start + draw.number(11, 29)
    edges, never = f"In the frames {start} and {end + 1} only", "In no frame at all"
    choices = {
        edges: "Overlooks that an equal bias changes no drop, and that the voltages are free to jump.",
        never: "Overlooks that two batches mix an honest frame with a false one.",
        f"In frame {start} only": "Expects an alarm at the start of any attack, and none at its end.",
        f"In every frame from {start} to {end}": "Overlooks that a constant lie is a steady state.",
    }
    answer, target = draw.pick([(edges, "one of the buses"), (never, "all the buses equally")])
    reason = "This bias changes no drop and no current, and the voltages are unknown inputs, which may jump."
    if answer == edges:
        reason = f"""The false currents jump in the frames {start} and {end + 1}, with no cause in the frame
        before. In between they are a steady state of the lines, which leaves no residual."""
    return Question(
        text=f"""A grid in a steady state has a very accurate sensor on every line and every bus. From frame
        {start} to frame {end}, both included, an attacker raises **{target}** by {bias} pu. The attacker
        alters whichever readings it must, so that each frame obeys Ohm's law. In each frame, Algorithm 1
        tests the batch of that frame and the one before. Leaving false alarms aside, when does it raise an
        alarm?""",
        answer=answer,
        steps=reason,
        slips=other_choices(answer, choices),
        minutes=2,
    )
