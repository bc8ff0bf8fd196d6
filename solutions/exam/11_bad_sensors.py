"""Exam questions on lesson 11, bad sensors. docs/exams.md says how to add one."""

from math import sqrt

from dsie_tools.exams import Draw, Question


def normalised_residual(draw: Draw) -> Question:
    h, sigma, residual = draw.number(2.1, 3.4), draw.number(0.21, 0.49), draw.number(0.61, 0.99)
    leverage = h**2 / (2 + h**2)
    spread = sigma * sqrt(1 - leverage)
    return Question(
        text=rf"""Three meters read one real unknown $\theta$. The first two read $\theta$ itself, and the
        third reads ${h}\,\theta$. Their errors are independent, each with a standard deviation of {sigma}.
        After the least-squares fit, the third meter has the residual {residual}. What is its normalised
        residual, which is that residual divided by the residual's own standard deviation?""",
        answer=residual / spread,
        steps=rf"""The third meter's leverage is ${h}^2/(1 + 1 + {h}^2) = {leverage:.4g}$. Its residual has
        the standard deviation ${sigma}\sqrt{{1 - {leverage:.4g}}} = {spread:.4g}$. Divide by that.""",
        slips={
            "Divides by the meter's standard deviation.": residual / sigma,
            "Leaves out the root.": residual / (sigma * (1 - leverage)),
            "Uses the leverage in place of one minus the leverage.": residual / (sigma * sqrt(leverage)),
        },
    )


def one_huber_round(draw: Draw) -> Question:
    guess, sigma, outlier = draw.number(1.6, 3.1), draw.number(0.51, 0.69), draw.number(7.1, 9.9)
    z1, z2, z3 = (round(guess + draw.number(*limits), 1) for limits in ((-0.5, -0.3), (0.1, 0.3), (0.4, 0.7)))
    draw.require(all(z != round(z) for z in (z1, z2, z3)))
    s = (outlier - guess) / sigma
    w = 1.5 / s

    def mean(weight: float) -> float:
        return (z1 + z2 + z3 + weight * outlier) / (3 + weight)

    return Question(
        text=f"""Four meters read one real voltage as {z1}, {z2}, {z3} and {outlier} V, each with a standard
        deviation of {sigma} V. Huber's cost is quadratic for residuals up to 1.5 standard deviations, and a
        straight line beyond. The present estimate is {guess} V. Do one round of iteratively reweighted least
        squares with this cost. What is the new estimate?""",
        answer=mean(w),
        unit="V",
        steps=f"""The first three readings lie within the limit, and keep the weight 1. The last is {s:.4g}
        sigmas away, and gets the weight $1.5/{s:.4g} = {w:.4g}$. Take the weighted mean.""",
        slips={
            "Keeps the present estimate.": guess,
            "Drops the outlier.": mean(0),
            "Takes the plain mean.": mean(1),
            "Squares the weight.": mean(w**2),
            "Measures the residual in volts, not in sigmas.": mean(w / sigma),
            "Divides by 4, not by the sum of the weights.": mean(w) * (3 + w) / 4,
        },
        points=3,
        minutes=4,
    )


def likeliest_culprit(draw: Draw) -> Question:
    culprit = draw.number(2.6, 3.2), draw.number(1.1, 1.2), draw.number(0.81, 0.86)
    largest = draw.number(7.1, 8.9), draw.number(3.1, 3.9), draw.number(0.31, 0.49)
    most_sigmas = draw.number(5.1, 5.9), draw.number(1.5, 1.6), draw.number(0.11, 0.19)
    most_leverage = draw.number(1.1, 1.3), draw.number(1.7, 1.9), draw.number(0.96, 0.97)
    sensor = "Residual {} A, standard deviation {} A, leverage {}".format
    scores = [r / (s * sqrt(1 - m)) for r, s, m in (culprit, largest, most_sigmas, most_leverage)]
    return Question(
        text="""A weighted least-squares fit raises an alarm, and exactly one of the four current sensors
        below is faulty. Each is listed with the size of its residual, the standard deviation of its noise,
        and its leverage (the share of its own reading in its fitted value). Which is the likeliest to be
        faulty?""",
        answer=sensor(*culprit),
        steps=rf"""Compare the normalised residuals, $|r|/(\sigma\sqrt{{1 - M}})$ for the leverage $M$. The
        largest is {scores[0]:.2f}, and the next is {max(scores[1:]):.2f}.""",
        slips={
            "Takes the largest residual.": sensor(*largest),
            "Divides by the standard deviation, but leaves out the leverage.": sensor(*most_sigmas),
            "Takes the largest leverage.": sensor(*most_leverage),
        },
    )


def faulty_majority(draw: Draw) -> Question:
    sensors, error = draw.pick([7, 9]), draw.number(2.1, 8.9)
    faulty = sensors // 2 + draw.pick([-1, 0, 1, 2])
    mean = faulty * error / sensors
    median, other = (error, 0) if 2 * faulty > sensors else (0, error)
    choice = "Least squares by {:.1f} V, and least absolute values by {:.1f} V".format
    return Question(
        text=f"""One real voltage is read by {sensors} equal sensors, whose noise is too small to matter. Of
        these, {faulty} have the same fault, and read {error} V too high. By how much is each estimate too
        high?""",
        answer=choice(mean, median),
        steps=rf"""Least squares takes the mean, which is off by ${faulty} \times {error}/{sensors}$. Least
        absolute values takes the median, which follows the majority. Here most sensors are
        {"faulty" if median else "healthy"}.""",
        slips={
            "Does not check which sensors are the majority.": choice(mean, other),
            "Exchanges the mean and the median.": choice(median, mean),
            "Thinks that both costs lead to the mean.": choice(mean, mean),
        },
        points=1,
        minutes=2,
    )
