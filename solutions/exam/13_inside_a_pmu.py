"""Exam questions on lesson 13, inside a PMU. docs/exams.md says how to add one."""

from math import hypot, sqrt

from dsie_tools.exams import Draw, Question


def phasor_from_four_samples(draw: Draw) -> Question:
    p, q, offset = draw.number(4.6, 7.3), draw.number(-4.9, -3.1), draw.number(1.6, 2.6)
    x0, x1, x2, x3 = (round(offset + part, 1) for part in (p, q, -p, -q))
    draw.require(all(x != round(x) for x in (x0, x1, x2, x3)))
    peak = hypot(x0 - x2, x3 - x1) / 2
    return Question(
        text=rf"""A toy PMU samples one phase four times in a cycle, at $\omega t$ = 0°, 90°, 180° and 270°.
        It reads ${x0}$, ${x1}$, ${x2}$ and ${x3}$ V. The wave is a sinusoid at the nominal frequency, plus a
        constant offset. The PMU takes the discrete Fourier transform with equal weights. What is the
        magnitude of the **RMS** phasor?""",
        answer=peak / sqrt(2),
        unit="V",
        steps=rf"""Turn the samples back by multiplying them by $1$, $-j$, $-1$ and $j$. The offset cancels,
        and their mean is ${(x0 - x2) / 4:.4g} + {(x3 - x1) / 4:.4g}j$. Multiply its length by $\sqrt2$.""",
        slips={
            "Gives the peak.": peak,
            "Gives the length of the mean.": peak / 2,
            "Takes the RMS of the samples, offset and all.": hypot(x0, x1, x2, x3) / 2,
            "Uses only the first two samples.": hypot(x0, x1) / sqrt(2),
        },
    )


def centred_drop(draw: Draw) -> Question:
    R, L, T = draw.number(0.21, 0.39), draw.number(5.1, 8.9), draw.pick([10, 20])
    before, now, after = draw.number(11, 19), draw.number(23, 29), draw.number(51, 69)
    slope = (after - before) / (2 * T)
    return Question(
        text=f"""A direct-current line has $R = {R}$ Ω and $L = {L}$ mH. In three frames, {T} ms apart, its
        current reads {before}, {now} and {after} A. Use the branch equation, with the centred difference for
        the slope of the current. What is the voltage drop in the middle frame?""",
        answer=R * now + L * slope,
        unit="V",
        steps=rf"""The slope is $({after} - {before})/{2 * T} = {slope:.4g}$ A/ms. The drop is
        $Ri + L\,di/dt = {R} \times {now} + {L} \times {slope:.4g}$.""",
        slips={
            "Uses Ohm's law.": R * now,
            "Divides by one frame's time, not by two.": R * now + 2 * L * slope,
            "Uses the slope into the frame.": R * now + L * (now - before) / T,
            "Uses the slope out of the frame.": R * now + L * (after - now) / T,
        },
    )


def frames_that_see_a_step(draw: Draw) -> Question:
    switch = draw.number(211, 789)
    draw.require(2 <= switch % 10 <= 8)
    before = switch // 10 * 10
    frames = "The frames stamped {} to {} ms".format
    return Question(
        text=f"""A PMU on a 50 Hz grid averages over a triangular window that is two cycles long in all. It
        stamps each frame with the time at the centre of the window, and the stamps are the multiples of 10
        ms. The current's phasor jumps from one steady value to another at {switch} ms. Which frames show a
        value between the old and the new one? Choose the complete list.""",
        answer=frames(before - 10, before + 20),
        steps=f"""A cycle takes 20 ms, so each window reaches 20 ms to either side of its stamp. It holds the
        jump if its stamp lies between {switch - 20} and {switch + 20} ms.""",
        slips={
            "Puts the stamp at the end of the window.": frames(before + 10, before + 40),
            "Takes the window for one cycle long.": frames(before, before + 10),
            "Lets the window reach two cycles to either side.": frames(before - 30, before + 40),
        },
        minutes=2,
    )


def where_the_slope_matters(draw: Draw) -> Question:
    best = draw.number(4.1, 5.9), draw.number(4.1, 5.9), draw.number(2.1, 2.6)
    long = draw.number(8.1, 9.9), draw.number(1.1, 1.6), draw.number(3.1, 3.9)
    noisy = draw.number(6.1, 6.9), draw.number(7.1, 8.9), draw.number(9.1, 9.9)
    quiet = draw.number(1.1, 1.9), draw.number(2.1, 2.9), draw.number(1.1, 1.4)
    line = "Inductance {} mH, current rising by {} A/ms, noise {} V".format
    ratios = [L * slope / sigma for L, slope, sigma in (best, long, noisy, quiet)]
    return Question(
        text="""Static WLS takes a line's drop from Ohm's law. The centred estimator uses the whole branch
        equation, with the slope of the current taken from the frames on either side. Below are four lines
        during a load change, each with the standard deviation of the noise in its measured drop. The currents
        are read exactly. On which line is the error of Ohm's law largest compared with the noise, so that the
        centred estimator gains most?""",
        answer=line(*best),
        steps=rf"""Ohm's law leaves out $L\,di/dt$. Divided by the noise, the largest is {ratios[0]:.1f}, and
        the next is {max(ratios[1:]):.1f}.""",
        slips={
            "Looks only at the inductance.": line(*long),
            "Takes the largest missing term, whatever the noise.": line(*noisy),
            "Looks only at the noise.": line(*quiet),
        },
        minutes=2,
    )
