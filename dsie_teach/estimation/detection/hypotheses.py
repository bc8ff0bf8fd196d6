"""The stories that could explain a residual. Each says what its fault would add to the readings.

In frame k a story adds `amplitude * columns @ waveform[k]`. The amplitude is known, or one real or complex
number for all the frames, or free in every frame. Least squares finds it, and says how far the cost falls.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ...grid.arrays import Complex, Index, Real
from .evidence import Evidence
from .finding import Finding

# More freedom always fits better, so it has a price. A cost is -2 times the logarithm of a likelihood.
PRICES = {"known": 0.0, "real": 12.0, "complex": 17.0, "free": 45.0}
POSITIONS = np.linspace(0.05, 0.95, 10)  # those tried for a fault, where only one end of its line is read
RESISTIVE = np.radians(20)  # the most by which a fault's current may lead or lag its voltage
TABLE_ERROR = 0.4  # a table of lines is seldom further out than this, and a sensor's ratio often is


class Story(NamedTuple):
    """A fitted hypothesis: the `fall` in cost, its `price`, and what it adds to the outputs in each frame."""

    finding: Finding
    columns: Complex
    fall: float
    price: float
    amplitude: Complex  # one, or one for each frame
    variance: Real  # of the amplitude
    effect: Complex  # on the outputs, for an amplitude of one
    direction: Complex  # the column along which it acts in the first frame

    def named(self, price: float = 0.0, **fields: Any) -> "Story":
        """The same fit with other words, and with `price` added."""
        return self._replace(finding=replace(self.finding, **fields), price=self.price + price)


class Hypotheses:
    """Fits every story to some frames."""

    def __init__(self, evidence: Evidence, frames: Index) -> None:
        self.evidence, self.n = evidence, len(evidence.labels)
        self.M, self.J, self.sigma = evidence.fits(frames)
        self.z, self.frozen = evidence.z[frames], evidence.frozen[frames].mean(axis=0) > 0.7
        self.r, self.outputs = (np.einsum("kij,kj->ki", matrix, self.z) for matrix in (self.M, self.J))
        self.unit = np.eye(len(evidence.H), self.n, dtype=complex)

    def fit(self, kind: str, where: str, columns: Complex, waveform: Any, amplitude: str) -> Story:
        """Least squares for the amplitude of one story."""
        rows = np.flatnonzero(columns[: self.n].any(axis=1))
        added = np.broadcast_to(waveform, (len(self.z), columns.shape[1])) @ columns.T
        d = added[:, rows]
        pull = np.sum(d.conj() * self.r[:, rows], axis=1)
        weight = np.einsum("ki,kij,kj->k", d.conj(), self.M[:, rows[:, None], rows], d).real
        checked = weight > 1e-10 * np.sum(np.abs(d) ** 2, axis=1)
        if amplitude != "free":
            pull, weight = pull.sum(keepdims=True), weight.sum(keepdims=True)
            checked = checked.any(keepdims=True)
        variance = 1 / np.where(checked, weight, 1e-12)
        best = checked * variance * (pull.real if amplitude == "real" else pull)
        a = np.ones(1) if amplitude == "known" else best
        fall = np.sum(2 * (np.conj(a) * pull).real - np.abs(a) ** 2 * weight)
        if amplitude == "free":
            fall -= 2 * self.evidence.noise * checked.sum()  # it would gain this much from noise alone
        effect = added[:, self.n :] - np.einsum("kij,kj->ki", self.J[:, :, rows], d)
        finding = Finding(kind, where, "", sensors=tuple(self.evidence.labels[row] for row in rows))
        direction = added[np.argmax(np.abs(d).sum(axis=1) > 0)]
        return Story(finding, columns, float(fall), PRICES[amplitude], a, variance, effect, direction)

    def outputs_given(self, story: Story) -> Complex:
        """The buses' currents, the lines' currents and the voltages, if the story is true."""
        return self.outputs + story.amplitude[:, None] * story.effect

    def reads_nothing(self, rows: list[int], charging: Any = 0.0) -> bool:
        """Whether each of these sensors reads only noise, or only noise and this charging current."""
        z, sigmas = self.z[:, rows], self.evidence.sigmas[rows]
        sizes = [np.median(np.abs(z - (z != 0) * x / sigmas), axis=0) for x in (0, charging)]
        noise = (1.5 + 2 / len(z) ** 0.5) * max(self.evidence.noise, 1) ** 0.5
        return bool(rows and np.minimum(*sizes).max() < noise)

    def dark_buses(self) -> list[int]:
        """Buses that read no voltage and no current. On one lone spur, its sensor may be dead instead."""
        lines, ends = [place.line for place in self.evidence.places], self.evidence.network.ends
        dark = [self.evidence.buses[k] for k in range(len(lines), self.n) if self.reads_nothing([k])]
        read = [(row, ends[line]) for row, line in enumerate(lines) if line >= 0]
        dark = [bus for bus in dark if self.reads_nothing([row for row, at in read if bus in at])]
        return dark if len(dark) > 1 or np.isin(ends, dark).sum() > 1 else []

    def of_sensor(self, row: int) -> Iterator[Story]:
        """It is dead, stuck or reversed, has a wrong ratio or phase, or is wrong in any way at all."""
        label, column, z = self.evidence.labels[row], self.unit[:, [row]], self.z[:, [row]]
        any_error = self.fit("sensor", label, column, 1, "free")
        if self.reads_nothing([row]):
            yield any_error.named(-PRICES["free"], text=f"sensor {label} is dead")
            return
        if self.frozen[row] and self.frozen.mean() < 0.5:  # a real reading never repeats exactly
            yield any_error.named(-PRICES["free"] - PRICES["complex"], text=f"sensor {label} is stuck")
        yield any_error.named(text=f"sensor {label} disagrees with the rest, in a way that no ratio explains")
        story = self.fit("sensor", label, column, 2 * z, "known")
        yield story.named(text=f"sensor {label} is reversed", factor=-1.0)
        story = self.fit("sensor", label, column, z, "real")
        if abs(1 - story.amplitude[0]) * np.abs(z).mean() < 3:  # the true value is lost in the noise
            return
        factor = float(1 / (1 - story.amplitude[0].real))
        yield story.named(text=f"sensor {label} reads {factor:.4g} times what it should", factor=factor)
        story = self.fit("sensor", label, column, z, "complex")
        gain = 1 / (1 - story.amplitude[0] or np.inf)
        error = f"{abs(gain) - 1:+.1%} and {np.angle(gain, deg=True):+.2f} degrees"
        yield story.named(text=f"sensor {label} has an error of {error}")

    def of_swap(self, rows: list[int]) -> Iterator[Story]:
        """Each of two channels reads what the other should."""
        (one, other), sigmas = (self.evidence.labels[row] for row in rows), self.evidence.sigmas[rows]
        z = self.z[:, rows] * sigmas
        # Two voltages are so alike that the sensors' own errors of gain change their difference.
        for amplitude in ("known", "complex") if one[0] == "V" else ("known",):
            story = self.fit("sensor", one, self.unit[:, rows], (z - z[:, ::-1]) / sigmas, amplitude)
            if abs(story.amplitude[0] - 1) * np.abs(z[:, 0] - z[:, 1]).mean() <= 0.01 * np.abs(z).mean():
                yield story.named(6, text=f"the channels {one} and {other} are swapped")

    def of_bus(self, bus: int) -> Iterator[Story]:
        """The clock of its PMU turns all of that PMU's channels, or an attack misses its voltage."""
        name, rows = self.evidence.network.buses[bus], np.flatnonzero(np.equal(self.evidence.buses, bus))
        if len(rows) > 1:
            z = self.z[:, rows]
            for waveform, amplitude in ((1j * z, "real"), (z, "complex"), (z, "free")):
                story = self.fit("sensor", name, self.unit[:, rows], waveform, amplitude)
                stretched = np.abs(np.abs(1 - story.amplitude) - 1) / np.abs(story.amplitude).clip(1e-12)
                if amplitude == "real" or np.median(stretched) < 0.5:  # a clock turns, and does not stretch
                    yield story.named(text=f"the clock of the PMU at bus {name} is wrong")
        if len(honest := rows[rows >= len(self.evidence.places)]):
            bias = self.evidence.H[:, [bus]].copy()
            bias[honest] = bias[self.n :] = 0
            words = f"false data move bus {name}, and only its voltage sensor is honest"
            yield self.fit("false data", name, bias, 1, "free").named(6, text=words)

    def ends_of(self, line: int) -> Complex:
        """Two columns: what a current into the line at each end adds to the readings and the outputs."""
        evidence, columns = self.evidence, np.zeros((len(self.unit), 2), dtype=complex)
        ends = evidence.network.ends[line]
        for row, place in enumerate(evidence.places):
            if place.line in (line, -1):
                columns[row] = (ends == place.bus) * (1 if place.line == line else -1) / evidence.sigmas[row]
        columns[self.n + ends, [0, 1]] = -1
        columns[self.n + len(evidence.network.buses) + line, 0] = 1
        return columns

    def of_line(self, line: int, from_start: bool) -> Iterator[Story]:
        """It is open, has a short circuit, or has another impedance or tap than the table says."""
        network, ends = self.evidence.network, self.ends_of(line)
        name, m = network.line_names[line], len(network.buses)
        z, ratio = network.impedance[line], network.ratio[line]
        series = np.array([1, -np.conj(ratio)])
        through = self.fit("line open", name, ends, series, "free")
        if not through.amplitude.any():  # no reading checks this line
            return
        outputs = self.outputs_given(through)
        x, u = outputs[:, [m + line]], outputs[:, -m:][:, network.ends[line]]
        rows = [row for row, place in enumerate(self.evidence.places) if place.line == line]
        idle = np.abs(x[:, 0]).mean() < 0.05 * np.abs(through.amplitude).mean() and not rows
        if idle or self.reads_nothing(rows, 2 * network.shunts[line, 0] * u[:, :1]):
            lost = through.amplitude[:, None] * series - network.shunts[line] * u  # the charging goes too
            both = self.fit("line open", name, ends, lost, "free")
            story = max(through, both, key=lambda story: story.fall)
            yield story.named(-PRICES["free"] - 1, text=f"line {name} is open")

        column = ends @ series[:, None]
        parts = {"impedance": z, "reactance": 1j * z.imag, "resistance": z.real} if from_start else {}
        for part, size in parts.items():
            story = self.fit("impedance", name, column, -x * size / z, "real")
            if (true := 1 + story.amplitude[0].real) > 0.05:
                words = f"the table's {part} of line {name} is {_high_or_low(1 / true)}"
                price = -1 if abs(1 / true - 1) < TABLE_ERROR else 1
                yield story.named(price, text=words, factor=float(1 / true))
        if from_start:
            story = self.fit("impedance", name, column, -x, "complex")
            if min((true := z * (1 + story.amplitude[0])).real + 0.02 * abs(z), true.imag) > 0:
                ohms = true * network.lines[line].x_ohm / z.imag
                words = f"line {name} has about {ohms.real:.3g} + j{ohms.imag:.3g} ohms, unlike the table"
                yield story.named(1, text=words)
        if network.lines[line].is_transformer:
            waveform = -ratio * u[:, [1]] / z * series + [0, series[1]] * x
            story = self.fit("impedance", name, ends, waveform, "real")
            factor = float(1 / (1 + story.amplitude[0].real))
            words = f"the table's tap of transformer {name} is {_high_or_low(factor)}"
            yield story.named(-1, text=words, factor=factor)
        else:
            yield from self.of_fault(line, ends)

    def of_fault(self, line: int, ends: Complex) -> Iterator[Story]:
        """A fault at the share p of a line draws 1 - p of its current from one end, and p from the other."""
        network, C = self.evidence.network, ends[: self.n]
        name, m = network.line_names[line], len(network.buses)
        positions, sigma = POSITIONS, None
        G, pull = C.conj().T @ self.M @ C, self.r @ C.conj()
        if (both := np.linalg.det(G).real > 1e-9 * np.prod(np.sum(np.abs(C) ** 2, axis=0))).any():
            G, pull = G[both], pull[both]
            drawn = np.linalg.solve(G, pull[..., None])[..., 0].sum(axis=1)  # the differential current
            lever = drawn[:, None] * [-1, 1]
            weight = np.einsum("ki,kij,kj->k", lever.conj(), G, lever).real
            each = np.sum(lever.conj() * (pull - G[:, :, 0] * drawn[:, None]), axis=1) / weight.clip(1e-30)
            best = np.average(each.real, weights=weight + 1e-30)
            # The imaginary parts would be zero but for noise and the errors of the model.
            scatter = np.sum(weight * np.abs(each - best) ** 2) / (2 * len(each) - 1)
            bias = np.average(each.imag, weights=weight + 1e-30)
            inflation = max(scatter / self.evidence.variance(1), 1)
            noise = self.evidence.variance(len(each)) * inflation / max(weight.sum(), 1e-30)
            positions, sigma = np.clip([best], 0, 1), float(np.sqrt(max(noise, bias**2)))
        for p in positions.tolist():
            free = self.fit("short circuit", name, ends, [1 - p, p], "free")
            outputs = self.outputs_given(free)
            v = outputs[:, -m:][:, network.ends[line, 0]] - p * network.impedance[line] * outputs[:, m + line]
            power = np.sum(v * free.amplitude.conj())
            low = np.abs(v).mean() < 0.2  # so small a voltage has no angle worth the name
            if abs(np.angle(power)) < RESISTIVE or low:
                start = network.lines[line].from_bus
                place = f", {p:.3f} ± {sigma:.2g} of the way from bus {start}" if sigma else ""
                for story in (free, self.fit("short circuit", name, ends, v[:, None] * [1 - p, p], "real")):
                    words = f"line {name} has a short circuit{place}"
                    yield story.named(4, text=words, position=p if sigma else None, position_sigma=sigma)

    def stories(self, from_start: bool) -> Iterator[Story]:
        """Every story. An impedance does not change while the grid runs, so it must be wrong `from_start`."""
        network, currents = self.evidence.network, len(self.evidence.places)
        dark = self.dark_buses()
        for row, bus in enumerate(self.evidence.buses):
            for story in self.of_sensor(row):
                if row >= currents and bus in dark:
                    name = network.buses[bus]
                    story = story.named(kind="grid event", where=name, text=f"bus {name} has lost its supply")
                yield story
        for pair in [*combinations(range(currents), 2), *combinations(range(currents, self.n), 2)]:
            yield from self.of_swap(list(pair))
        for bus in range(len(network.buses)):
            yield from self.of_bus(bus)
        for line in range(len(network.lines)):
            if not np.isin(network.ends[line], dark).all():
                yield from self.of_line(line, from_start)


def _high_or_low(factor: float) -> str:
    return f"{abs(factor - 1):.1%} {'high' if factor > 1 else 'low'}"
