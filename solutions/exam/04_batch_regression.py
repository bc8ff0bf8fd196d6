"""Exam questions on lesson 04, weighted least squares over two frames. docs/exams.md says how to add one."""

from math import ceil, sqrt

from dsie_tools.exams import Draw, Question


def two_meters(draw: Draw) -> Question:
    z1, sigma1 = draw.number(2.1, 4.9), draw.number(1.1, 1.9)
    z2, sigma2 = draw.number(7.1, 9.9), draw.number(2.6, 3.9)
    w1 = 1 / sigma1**2
    w2 = 1 / sigma2**2
    return Question(
        text=f"""Two meters read the same direct current. The first reads {z1} A, with a standard deviation of
        {sigma1} A. The second reads {z2} A, with a standard deviation of {sigma2} A. Their errors are
        independent, with mean zero. What is the weighted least-squares estimate of the current?""",
        answer=(w1 * z1 + w2 * z2) / (w1 + w2),
        unit="A",
        steps=rf"""Weigh each reading by its information, $1/\sigma^2$. The weights are {w1:.4g} and {w2:.4g},
        so the estimate is $({w1:.4g} \times {z1} + {w2:.4g} \times {z2})/{w1 + w2:.4g}$.""",
        slips={
            "Takes the plain mean.": (z1 + z2) / 2,
            r"Weighs by $1/\sigma$.": (z1 / sigma1 + z2 / sigma2) / (1 / sigma1 + 1 / sigma2),
            "Gives the poorer meter the larger weight.": (w2 * z1 + w1 * z2) / (w1 + w2),
        },
    )


def error_of_a_drop(draw: Draw) -> Question:
    P11, P22, P12 = draw.number(4.1, 6.9), draw.number(4.1, 6.9), draw.number(2.6, 3.7)
    variance = P11 + P22 - 2 * P12
    return Question(
        text=f"""An estimator gives the real voltages of two buses. Their errors have the variances {P11} V²
        and {P22} V², and the covariance between the two errors is {P12} V². We subtract one estimate from the
        other, to get the drop. What is the standard deviation of the error of that drop?""",
        answer=sqrt(variance),
        unit="V",
        steps=rf"""With the row $f = (1, -1)$, the variance is
        $fPf^T = {P11} + {P22} - 2 \times {P12} = {variance:.1f}$. Take its root.""",
        slips={
            "Leaves out the covariance.": sqrt(P11 + P22),
            "Subtracts the covariance only once.": sqrt(P11 + P22 - P12),
            "Adds the covariance, as for a sum.": sqrt(P11 + P22 + 2 * P12),
            "Gives the variance.": variance,
        },
        minutes=2,
    )


def noise_of_two_frames(draw: Draw) -> Question:
    a, b = draw.number(0.51, 0.79), draw.number(2.1, 4.9)
    sigma, process = draw.number(0.41, 0.69), draw.number(0.31, 0.49)
    variance = sigma**2 + (a * sigma) ** 2 + process**2
    return Question(
        text=rf"""A direct-current line obeys $i_1 = a\,i_0 + b\,\Delta v + w$ from frame 0 to frame 1, with
        $a = {a}$ and $b = {b}$ A/V. A sensor reads the current in both frames, each time with a standard
        deviation of {sigma} A. The model's error $w$ has a standard deviation of {process} A. The three
        errors are independent. We estimate the drop $\Delta v$ from the two readings. What is the standard
        deviation of that estimate?""",
        answer=1000 * sqrt(variance) / b,
        unit="mV",
        steps=rf"""The estimate is $(z_1 - a z_0)/b$. Variances add, each times the square of its weight, so
        the bracket has the variance ${sigma}^2 + ({a} \times {sigma})^2 + {process}^2 = {variance:.4g}$.
        Divide its root by $b$.""",
        slips={
            "Leaves out the model's error.": 1000 * sigma * sqrt(1 + a**2) / b,
            "Takes the old reading as exact.": 1000 * sqrt(sigma**2 + process**2) / b,
            "Adds the standard deviations.": 1000 * (sigma + a * sigma + process) / b,
            "Subtracts the old reading's variance.": 1000 * sqrt(variance - 2 * (a * sigma) ** 2) / b,
        },
        points=3,
        minutes=4,
    )


def how_many_voltage_sensors(draw: Draw) -> Question:
    buses, sigma, target = draw.number(31, 49), draw.number(4.1, 7.9), draw.number(1.3, 1.9)
    needed = (sigma / target) ** 2
    draw.require(9 < needed < 25 and 0.15 < needed % 1 < 0.85)
    anywhere, near = "{}, at any buses".format, "{}, but only if all are at that bus".format
    return Question(
        text=f"""A connected grid has {buses} buses. Every line has a current sensor, and these are so good
        that all the voltage drops are known exactly. We can buy voltage sensors with independent errors, each
        with a standard deviation of {sigma} V. The estimate of one chosen bus must have a standard deviation
        of at most {target} V. What is the smallest number of voltage sensors that will do, and where can they
        stand?""",
        answer=anywhere(ceil(needed)),
        steps=rf"""With known drops, a sensor at any bus reads the one level that all the buses share. So $n$
        sensors divide the standard deviation by $\sqrt n$, and $n$ must be at least
        $({sigma}/{target})^2 = {needed:.1f}$.""",
        slips={
            "Divides the standard deviation by the number of sensors.": anywhere(ceil(sigma / target)),
            "Thinks that a sensor tells only of its own bus.": near(ceil(needed)),
            "Divides by the number, and counts only sensors at the bus.": near(ceil(sigma / target)),
        },
        minutes=2,
    )


def wrong_sigmas(draw: Draw) -> Question:
    factor = draw.number(2.1, 4.9)
    way = draw.pick(["small", "large"])
    choice = "The estimates {}, and the claimed standard deviations are {:.1f} times too {}.".format
    return Question(
        text=f"""A weighted least-squares estimator has many more readings than unknowns, and a correct model.
        By mistake, the standard deviation that it is told for **every** reading is {factor} times too {way}.
        Compare its results with those that the right standard deviations would give.""",
        answer=choice("are the same", factor, way),
        steps=rf"""All the weights change by one factor, which cancels in the estimate. The claimed covariance
        changes by ${factor}^2$, and so each claimed standard deviation by {factor}.""",
        slips={
            "Confuses variance and standard deviation.": choice("are the same", factor**2, way),
            "Overlooks that only the ratios of the weights matter.": choice("get worse", factor, way),
            "Makes both slips.": choice("get worse", factor**2, way),
        },
        points=1,
        minutes=2,
    )
