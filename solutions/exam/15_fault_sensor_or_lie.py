"""Exam questions on lesson 15, fault, sensor or lie. docs/exams.md says how to add one."""

from math import log, sqrt

from dsie_tools.exams import Draw, Question, other_choices


def place_of_a_fault(draw: Draw) -> Question:
    R, i_a, i_b = draw.number(0.41, 0.69), draw.number(211, 289), draw.number(111, 169)
    u_a, u_b = draw.number(721, 789), draw.number(661, 699)
    through = (u_a - u_b) / R
    place = (through + i_b) / (i_a + i_b)
    draw.require(0.55 < place < 0.9)
    return Question(
        text=f"""A uniform direct-current line from bus A to bus B has the resistance {R} Ω. Somewhere along
        it there is a short circuit to earth, of unknown resistance. A steady current of {i_a} A enters the
        line at A, and {i_b} A **enters** it at B. The voltage is {u_a} V at A, and {u_b} V at B. How far from
        A is the fault, as a share of the line's length?""",
        answer=100 * place,
        unit="per cent",
        steps=rf"""Both ends must give the same voltage at the fault:
        $u_A - pR\,i_A = u_B - (1 - p)R\,i_B$. So $p = ((u_A - u_B)/R + i_B)/(i_A + i_B)$, which is
        $({through:.4g} + {i_b})/{i_a + i_b}$.""",
        slips={
            "Measures from B.": 100 * (1 - place),
            "Takes the two voltages for equal.": 100 * i_b / (i_a + i_b),
            "Lets the current at B leave the line.": 100 * (through - i_b) / (i_a - i_b),
        },
        points=3,
        minutes=4,
    )


def cost_of_a_hypothesis(draw: Draw) -> Question:
    z1, z2, z3 = draw.number(21.1, 21.9), draw.number(22.1, 22.9), draw.number(25.1, 26.9)
    sigma = draw.number(0.41, 0.69)
    half_gap = (z3 - z2) / 2
    cost = 2 * (half_gap / sigma) ** 2
    mean = (z1 + z2 + z3) / 3
    return Question(
        text=f"""Three voltmeters on one direct-current bus read {z1}, {z2} and {z3} V, each with a standard
        deviation of {sigma} V. The cost of a fit is the sum of its squared residuals, each measured in
        standard deviations. What is the smallest cost under the hypothesis that the **first** meter has an
        unknown error of any size?""",
        answer=cost,
        steps=rf"""The unknown error takes up the whole of the first reading. The other two are each
        {half_gap:.4g} V from their mean, so the cost is $2 \times ({half_gap:.4g}/{sigma})^2$.""",
        slips={
            "Keeps the first meter in the fit.": (
                ((z1 - mean) ** 2 + (z2 - mean) ** 2 + (z3 - mean) ** 2) / sigma**2
            ),
            "Leaves out the meter that looks worst.": (z2 - z1) ** 2 / (2 * sigma**2),
            "Takes the whole gap for one residual.": 2 * cost,
            "Gives the root of the cost.": sqrt(cost),
        },
    )


def open_line_or_dead_sensor(draw: Draw) -> Question:
    lost, kept = draw.number(21, 39), draw.number(41, 59)
    opened, dead = "Line 1 has opened.", "The sensor of line 1 has died."
    choices = {
        opened: "Overlooks that line 2 would then have taken over the current of line 1.",
        dead: "Overlooks that the grid does not notice when a sensor dies.",
        "The load has become smaller.": "Overlooks that both currents would then fall in proportion.",
        "An open line and a dead sensor fit equally well.": "Looks at the last frame, and not at the change.",
    }
    answer, expected = draw.pick([(opened, lost + kept), (dead, kept)])
    after = expected + draw.pick([-1, 1])
    return Question(
        text=f"""Two parallel lines, 1 and 2, are the only supply of a load. Their current sensors have a
        standard deviation of 1 A. For a long time they read about {lost} A on line 1 and {kept} A on line 2.
        From one frame to the next the readings become 0 A on line 1 and {after} A on line 2, and stay near
        these values. Exactly one thing has happened. What is the best explanation?""",
        answer=answer,
        steps=f"""If line 1 opened, line 2 would have to carry the whole load of {lost + kept} A. If the
        sensor died, line 2 would go on carrying {kept} A. It reads {after} A.""",
        slips=other_choices(answer, choices),
        points=1,
        minutes=2,
    )


def rivals_to_report(draw: Draw) -> Question:
    best, ratio = draw.number(11.1, 19.9), draw.number(21, 89)
    limit = 2 * log(ratio)
    fourth = draw.pick([draw.number(0.81, 0.88), draw.number(1.15, 1.35)])
    shares = [0, draw.number(0.15, 0.35), draw.number(0.61, 0.75), fourth, draw.number(1.5, 1.9)]
    names = draw.shuffled("VWXYZ")
    costs = {name: round(best + share * limit, 1) for name, share in zip(names, shares, strict=True)}

    def within(gap: float) -> str:
        return ", ".join(sorted(name for name in names if costs[name] - best < gap))

    return Question(
        text=f"""Five hypotheses with equally many unknowns explain an alarm. Their weighted least-squares
        costs (sums of squared residuals, in standard deviations) are
        {", ".join(f"{costs[name]} for {name}" for name in sorted(names))}. The noise is normal. Our report must
        name the likeliest hypothesis, and every other whose likelihood is at least 1/{ratio} of that one's.
        Which does it name?""",
        answer=within(limit),
        steps=rf"""The likelihood is proportional to $\exp(-J/2)$ for the cost $J$. So a rival costs less than
        $2\ln {ratio} = {limit:.2f}$ more than the best, which costs {best}.""",
        slips={
            "Names only the best.": within(0.01),
            "Forgets the half in the exponent.": within(limit / 2),
            "Takes the ratio for a difference or a ratio of the costs.": within(ratio),
        },
    )
