"""Exam questions on lesson 05, the Kalman filter and Algorithm 1. docs/exams.md says how to add one."""

from math import sqrt

from dsie_tools.exams import Draw, Question, other_choices


def one_kalman_step(draw: Draw) -> Question:
    old, P, Q = draw.number(1.1, 3.9), draw.number(0.6, 0.9), draw.number(0.6, 1.4)
    z, R = draw.number(6.1, 8.9), draw.number(2.6, 4.4)
    predicted = P + Q
    K = predicted / (predicted + R)
    return Question(
        text=f"""A Kalman filter tracks one real voltage. Its last estimate was {old} V, with the variance
        {P} V². Its model says that the voltage takes a random step in each frame, with mean zero and the
        variance {Q} V². In the next frame the meter reads {z} V, with the variance {R} V². What is the
        filter's new estimate?""",
        answer=old + K * (z - old),
        unit="V",
        steps=f"""The prediction is {old} V, with the variance ${P} + {Q} = {predicted:.1f}$. The gain is
        $K = {predicted:.1f}/{predicted + R:.1f} = {K:.4g}$. Add $K$ times the innovation of {z - old:.1f} V
        to the prediction.""",
        slips={
            "Forgets to add the process noise.": old + P / (P + R) * (z - old),
            "Gives the reading the prediction's weight.": old + (1 - K) * (z - old),
            "Adds the gain times the reading, not times the innovation.": old + K * z,
        },
    )


def bus_without_a_meter(draw: Draw) -> Question:
    v1, v2 = draw.number(21.1, 22.9), draw.number(17.1, 19.9)
    P11, P22, P12 = draw.number(3.1, 4.9), draw.number(5.6, 7.9), draw.number(1.6, 2.9)
    z, R = draw.number(25.1, 27.9), draw.number(1.1, 2.4)
    innovation = z - v1
    K = P12 / (P11 + R)
    return Question(
        text=f"""A Kalman filter predicts the real voltages {v1} V at bus 1 and {v2} V at bus 2. The errors of
        these predictions have the variances {P11} V² and {P22} V², and the covariance {P12} V². Only bus 1
        has a meter. It reads {z} V, with the variance {R} V². By how much does the update raise the estimate
        of **bus 2**?""",
        answer=K * innovation,
        unit="V",
        steps=f"""The innovation is {innovation:.1f} V, and has the variance ${P11} + {R}$. The gain of bus 2
        is its covariance with bus 1, divided by that: ${P12}/{P11 + R:.1f} = {K:.4g}$. Multiply the gain by
        the innovation.""",
        slips={
            "Moves bus 2 as far as bus 1.": P11 / (P11 + R) * innovation,
            "Takes the reading as exact.": P12 / P11 * innovation,
            "Uses the variance of bus 2 for the innovation.": P12 / (P22 + R) * innovation,
            "Leaves a bus with no meter where it was.": 0,
        },
    )


def what_innovations_say(draw: Draw) -> Question:
    predicted, R = draw.number(6.1, 8.9), draw.number(1.1, 1.9)
    choices = {
        "The filter's process noise is too small.": "Overlooks that this would make the innovations larger.",
        "The filter's process noise is too large.": "Compares the root mean square with the variance.",
        "The filter's process noise is about right.": "Does not compare with the variance that is claimed.",
        "Without the true voltage we cannot judge.": "Forgets that an innovation needs no truth.",
    }
    # Never "too large", which a student would also pick who compares the root with the variance.
    too_small, _, about_right, _ = choices
    answer, ratio = draw.pick([(too_small, 2.4), (about_right, 1.0)])
    rms = round(sqrt(ratio * (predicted + R)), 1)
    return Question(
        text=f"""A Kalman filter tracks one real voltage, and has settled. It claims the variance {predicted}
        V² for each prediction. The meter's variance of {R} V² is known to be right. Over a thousand frames,
        the innovations (reading less prediction) have a root mean square of {rms} V. What follows?""",
        answer=answer,
        steps=f"""An honest filter's innovations have the variance ${predicted} + {R} = {predicted + R:.1f}$.
        These have ${rms}^2 = {rms**2:.1f}$. Much more than is claimed calls for more process noise, and much
        less calls for less.""",
        slips=other_choices(answer, choices),
        minutes=2,
    )


def reading_used_twice(draw: Draw) -> Question:
    sigma = draw.number(2.1, 8.9)
    choice = "It claims {:.2f} A, and the real one is {:.2f} A.".format
    return Question(
        text=f"""A sensor reads a real current with a standard deviation of {sigma} A. An estimator builds its
        prediction from this reading alone, so that the prediction is a copy of the reading, with the same
        standard deviation. It then makes an ordinary Kalman update with the same reading. What standard
        deviation does it claim for the result, and what is the real one?""",
        answer=choice(sigma / sqrt(2), sigma),
        steps=r"""The update takes the two errors for independent. Its gain is 1/2, so it claims half of the
        variance, or $\sigma/\sqrt2$. But the result is still the one reading, with the error that it had.""",
        slips={
            "Believes the claim.": choice(sigma / sqrt(2), sigma / sqrt(2)),
            "Thinks that the update notices the copy.": choice(sigma, sigma),
            "Halves the standard deviation in place of the variance.": choice(sigma / 2, sigma),
            "Halves the standard deviation, and believes the claim.": choice(sigma / 2, sigma / 2),
        },
        minutes=2,
    )
