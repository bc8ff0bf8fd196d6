"""Exam questions on lesson 07, areas that fuse their estimates. docs/exams.md says how to add one."""

from dsie_tools.exams import Draw, Question


def private_bus_follows(draw: Draw) -> Question:
    z, z_variance = draw.number(4.1, 6.9), draw.number(1.1, 1.9)
    drop, drop_variance = draw.number(2.1, 3.4), draw.number(1.1, 2.4)
    message, message_variance = draw.number(7.1, 9.9), draw.number(1.1, 1.9)
    own, own_variance = z - drop, z_variance + drop_variance
    gap = message - own
    share = z_variance / (own_variance + message_variance)
    return Question(
        text=f"""An area has a private bus with the real voltage $u_p$, and a shared bus with $u_s$. It reads
        $u_p$ as {z} V, with the variance {z_variance} V². It reads the drop $u_p - u_s$ as {drop} V, with the
        variance {drop_variance} V². A neighbour reports that $u_s$ is {message} V, with the variance
        {message_variance} V². The three errors are independent. What is the fused estimate of the
        **private** voltage $u_p$?""",
        answer=z + share * gap,
        unit="V",
        steps=f"""Alone, the area finds $u_s = {own:.1f}$, which is {gap:.1f} below the neighbour's value.
        Each of the three readings takes a part of that gap in proportion to its variance. The voltage
        sensor's part is ${z_variance}/{own_variance + message_variance:.1f} = {share:.4g}$, so $u_p$ rises
        by {share * gap:.4g}.""",
        slips={
            "Leaves the private bus alone.": z,
            "Moves it as far as the shared bus.": z + own_variance / (own_variance + message_variance) * gap,
            "Takes the neighbour's value as exact.": z + z_variance / own_variance * gap,
        },
        points=3,
        minutes=4,
    )


def adding_summaries(draw: Draw) -> Question:
    estimate, variance = draw.number(1.6, 3.9), draw.number(0.21, 0.39)
    first = draw.number(1.1, 1.9), draw.number(7.1, 9.9)
    second = draw.number(0.4, 0.8), draw.number(3.1, 4.9)
    information = 1 / variance + first[0] + second[0]
    vector = estimate / variance + first[1] + second[1]
    return Question(
        text=f"""Three areas share one bus, whose voltage is real. Each has sensors of its own. Area A
        estimates the voltage as {estimate} V, with the variance {variance} V². The others send summaries of
        their own readings, in the form (information, information × estimate), where information is one over
        a variance in V². Area B sends ({first[0]}, {first[1]}), and area C sends ({second[0]}, {second[1]}).
        A second copy of B's summary then arrives by way of C. What is the best estimate of the voltage?""",
        answer=vector / information,
        unit="V",
        steps=f"""A's own summary is ({1 / variance:.4g}, {estimate / variance:.4g}). Add the three summaries,
        once each, to get ({information:.4g}, {vector:.4g}). Divide the second number by the first.""",
        slips={
            "Counts B's summary twice.": (vector + first[1]) / (information + first[0]),
            "Takes the plain mean of the three estimates.": (
                (estimate + first[1] / first[0] + second[1] / second[0]) / 3
            ),
            "Uses A's variance and estimate as its summary.": (
                (estimate + first[1] + second[1]) / (variance + first[0] + second[0])
            ),
        },
    )


def fusing_again(draw: Draw) -> Question:
    variance, rounds = draw.number(4.1, 9.9), draw.number(3, 4)
    claimed, real, by_count = variance / 2**rounds, variance / 2, variance / (rounds + 1)
    choice = "It claims {:.2f} V², and the real variance is {:.2f} V².".format
    return Question(
        text=f"""Two areas estimate one shared real voltage, each from its own sensor with the variance
        {variance} V². In each round, both send their latest estimate and its claimed variance. Each then
        fuses the message with its own latest estimate, as if the two errors were independent. No new reading
        arrives. What holds for an area after {rounds} rounds?""",
        answer=choice(claimed, real),
        steps=f"""Each round doubles the claimed information, so the claim is ${variance}/2^{rounds}$. But
        from the first round on, both estimates are the mean of the same two readings.""",
        slips={
            "Believes the claim.": choice(claimed, claimed),
            "Counts each message as just one more reading.": choice(by_count, real),
            "Counts each message as just one more reading, and believes the claim.": choice(
                by_count, by_count
            ),
        },
        minutes=2,
    )


def how_far_a_reading_travels(draw: Draw) -> Question:
    areas, variance = draw.number(5, 8), draw.number(4.1, 9.9)
    area = draw.number(2, areas - 1)
    one_round, exact = variance / 3, variance / areas
    choice = "{:.2f} V² after one round, and {:.2f} V² with exact fusion".format
    return Question(
        text=f"""There are {areas} areas in a chain, and each shares a bus with the next. All voltage drops
        are known exactly. Each area has one voltage sensor, with the variance {variance} V² and an error of
        its own. In one round of fusion, neighbours exchange the estimates that they made alone. In exact
        fusion, every area gets every other area's summary once. What is the variance of the voltages that
        area number {area} estimates?""",
        answer=choice(one_round, exact),
        steps=f"""Every sensor reads one common level. In one round the area has its own reading and those of
        its two neighbours, which gives ${variance}/3$. With exact fusion it has all {areas}.""",
        slips={
            "Lets a reading cross the whole chain in one round.": choice(exact, exact),
            "Thinks that summaries reach only the neighbours.": choice(one_round, one_round),
            "Counts only one neighbour.": choice(variance / 2, exact),
            "Counts one neighbour in a round, and both in exact fusion.": choice(variance / 2, one_round),
        },
        minutes=2,
    )
