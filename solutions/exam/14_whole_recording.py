"""Exam questions on lesson 14, using the whole recording. docs/exams.md says how to add one."""

from math import log

from dsie_tools.exams import Draw, Question, other_choices


def slope_after_a_reading(draw: Draw) -> Question:
    level, slope = draw.number(11.1, 13.9), draw.number(1.1, 2.9)
    P_level, P_slope = draw.number(1.1, 1.9), draw.number(0.6, 0.9)
    y, R = draw.number(18.6, 19.9), draw.number(1.1, 2.4)
    innovation = y - level - slope
    S = P_level + P_slope + R
    return Question(
        text=f"""A Kalman filter keeps a level and its slope per frame. It estimates the level as {level} and
        the slope as {slope}. Their errors are independent, with the variances {P_level} and {P_slope}. To
        predict, it adds the slope to the level, with no process noise. The next frame's reading of the level
        is {y}, with the variance {R}. What is the new estimate of the **slope**?""",
        answer=slope + P_slope / S * innovation,
        steps=f"""The predicted level is {level + slope:.1f}, so the innovation is {innovation:.1f}. That
        level has the variance ${P_level} + {P_slope}$, and the covariance {P_slope} with the slope. With the
        reading's variance, the innovation's is {S:.1f}. So the slope's gain is
        ${P_slope}/{S:.1f} = {P_slope / S:.4g}$.""",
        slips={
            "Thinks that a reading of the level leaves the slope alone.": slope,
            "Uses the level's gain.": slope + (P_level + P_slope) / S * innovation,
            "Does not add the slope to the predicted level.": slope + P_slope / S * (y - level),
            "Does not add the slope's variance to the level's.": slope + P_slope / (P_level + R) * innovation,
        },
        points=3,
        minutes=4,
    )


def one_step_back(draw: Draw) -> Question:
    first, P, Q = draw.number(1.6, 3.9), draw.number(1.1, 1.9), draw.number(1.1, 2.9)
    y, R = draw.number(7.1, 9.9), draw.number(1.1, 1.9)
    K = (P + Q) / (P + Q + R)
    second = first + K * (y - first)
    G = P / (P + Q)
    return Question(
        text=f"""A Kalman filter tracks one real level, with no slope. In frame 1 its estimate is {first},
        with the variance {P}. Between frames the level takes a random step, with mean zero and the variance
        {Q}. Frame 2 is the last, and its reading is {y}, with the variance {R}. What is the smoothed estimate
        of **frame 1**, which uses that reading too?""",
        answer=first + G * (second - first),
        steps=f"""The prediction for frame 2 has the variance {P + Q:.1f}, so the gain is {K:.4g} and the
        estimate is {second:.4g}. The smoother hands the share ${P}/{P + Q:.1f} = {G:.4g}$ of that correction
        back to frame 1.""",
        slips={
            "Gives the estimate of frame 2.": second,
            "Hands back a share of the innovation, not of the correction.": first + G * (y - first),
            "Leaves out the random step.": first + P / (P + R) * (y - first),
        },
        points=3,
        minutes=4,
    )


def likeliest_filter(draw: Draw) -> Question:
    e1, e2, e3 = draw.number(2.1, 3.9), draw.number(-4.9, -3.1), draw.number(1.1, 2.9)
    total = e1**2 + e2**2 + e3**2
    claim = "The filter that claims $S = {:.1f}$".format
    extreme = draw.pick(
        [
            {"Thinks that the smallest claimed variance is the best.": claim(total / 30)},
            {"Looks only at $e^2/S$, which favours the largest claim.": claim(3 * total)},
        ]
    )
    return Question(
        text=f"""Four filters happen to have the same three real innovations: ${e1}$, ${e2}$ and ${e3}$. Each
        filter claims that its innovations are independent and normal, with mean zero and one variance $S$.
        Under which claim are these innovations likeliest?""",
        answer=claim(total / 3),
        steps=rf"""The cost is the sum of $\ln S + e^2/S$. It is smallest where $S$ is the mean of the
        squares, ${total:.2f}/3 = {total / 3:.2f}$. The cost there is {3 * log(total / 3) + 3:.2f}.""",
        slips={
            "Takes the standard deviation for the variance.": claim((total / 3) ** 0.5),
            "Takes the sum of the squares, not their mean.": claim(total),
            **extreme,
        },
    )


def is_it_a_switch(draw: Draw) -> Question:
    choices = {
        "Both kinds of test find a switch.": "Forgets that a change holds the noise of two frames.",
        "Only the joint test finds a switch.": "Thinks that the joint test is always the more sensitive.",
        "Only a single test finds a switch.": "Thinks that the largest change always shows first.",
        "Neither kind of test finds a switch.": "Does not square the changes, or uses too high a threshold.",
    }
    large, medium, small = (5.1, 5.4), (3.6, 4.2), (1.1, 1.4)
    cases = [(large, (2.6, 3.4)), (medium, (3.3, 3.9)), (large, small), (medium, (1.6, 2.3))]
    answer, (first, rest) = draw.pick(zip(choices, cases, strict=True))
    a, b, c, d = draw.shuffled(
        [draw.number(*first), -draw.number(*rest), *(draw.number(*rest) for _ in "cd")]
    )
    single, joint = max(a**2, b**2, c**2, d**2) / 2, (a**2 + b**2 + c**2 + d**2) / 2
    return Question(
        text=f"""Four real readings have independent noise with a standard deviation of 1, fresh in each
        frame. From one frame to the next they change by ${a}$, ${b}$, ${c}$ and ${d}$. We look for a switch with
        chi-square tests of these changes: a single test for each reading, and one joint test of all four.
        The thresholds for the chi-square values are 10.8 with one degree of freedom, and 18.5 with four.
        What do the tests find?""",
        answer=answer,
        steps=f"""A change holds the noise of two frames, so its variance is 2. Half of the largest square is
        {single:.1f}, against 10.8. Half of the sum of the squares is {joint:.1f}, against 18.5.""",
        slips=other_choices(answer, choices),
    )
