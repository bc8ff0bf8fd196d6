"""Algorithm 1 inside one area, in a form that can take in what the other areas know.

As in `sparse_solver.py`, each line gives one reading of its voltage drop, and the update (15) is the same fit
with heavier lines. News of the shared buses moves both fits linearly, so neither is factorised again.

Arrays here have a row for each line or bus, and a column for each frame.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...grid import MISSING, Complex, Index, Mask, Network, Real, Recording
from ..methods.algorithm1 import coefficients, faded
from ..regression import group_rows
from ..result import Steps
from ..sparse.elimination import GROUND, Factors, Graph, batches, pieces, squares
from ..sparse.readings import Means, Readings, two_frames
from .fusion import Fused
from .messages import Evidence, Form


class _Batch(NamedTuple):
    """Frames that were factorised together, with all that is needed to finish them."""

    served: list[Index]
    fit: Factors  # of (12)
    update: Factors  # of (15)
    slope: Complex  # of each updated current against its line's drop
    variance: Real  # of each current if its drop were known; NaN if that would not be enough
    coasting: Mask  # the lines with no reading now, whose current hangs on their drop
    estimates: list[tuple[Complex, Complex]]  # the currents and voltages of each piece served


class LocalFit:
    """An area's own estimates. `evidence` is what (12), and then (15), say of the `shared` buses."""

    def __init__(
        self, network: Network, recording: Recording, shared: tuple[str, ...], process_sigma: float
    ) -> None:
        self.ends, m, frames = network.ends, len(network.buses), len(recording.t)
        kept = np.array([network.bus_index(bus) for bus in shared], dtype=int)
        earthing = np.column_stack([np.arange(m), np.full(m, GROUND)])
        graph = self.graph = Graph(np.vstack([self.ends, earthing]), m, kept)
        self.a, self.b = (column[:, None] for column in coefficients(network, recording.rate_hz))
        self.Q, self.means = process_sigma**2, Means(network, recording.sensors.locate(network))

        readings, pattern = two_frames(recording), np.empty(frames, dtype=int)
        for number, (_, alike) in enumerate(group_rows(readings.missing)):
            pattern[alike] = number

        def blank() -> Evidence:
            weights, rank = np.empty((len(graph.left), number + 1)), np.empty(number + 1, dtype=int)
            values = np.empty((len(kept), frames), dtype=complex)
            return Evidence(Form(shared, graph.kept_ends, weights, rank), pattern, values)

        self.evidence, self.cost, self.dof = (blank(), blank()), np.empty(frames), np.empty(frames, dtype=int)
        self.batches = []
        for lead, served in batches(pattern, graph):
            present = np.ascontiguousarray(~readings.missing[lead].T)
            batch = self._fit(readings, served, readings.weights[:, None] * present)
            for (form, _, _), factors in zip(self.evidence, (batch.fit, batch.update), strict=True):
                form.weights[:, pattern[lead]] = factors.kept_weights
                form.rank[pattern[lead]] = factors.kept_rank
            self.batches.append(batch)

    def _drops(self, u: Complex) -> Complex:
        return u[self.ends[:, 0]] - u[self.ends[:, 1]]

    def _fit(self, readings: Readings, served: list[Index], weights: Real) -> _Batch:
        p, by_line, by_bus = self.means.p, self.means.by_line, self.means.by_bus
        before, voltages, now = by_line(weights[:p]), by_bus(weights[p:-p]), by_line(weights[-p:])

        # Step 1. On a line read in both frames, d = z_x[k] - a z_x[k-1] reads b times the drop.
        a, b, R = self.a, self.b, now.variance
        E, carried = self.Q + R, np.abs(a) ** 2 * before.variance
        started = before.read | (a == 0)  # or x[k-1] has died out
        both = started & now.read
        weight = both / (carried + E)
        fit = Factors(self.graph, np.vstack([np.abs(b) ** 2 * weight, voltages.weight]))
        spare = both.sum(axis=0) + voltages.read.sum(axis=0) + before.spare + voltages.spare + now.spare

        # Steps 2 and 3 read z_x[k] again, which halves E. A current then gives up `share` of its residual.
        heavier = both / (carried + E / 2)
        update = Factors(self.graph, np.vstack([np.abs(b) ** 2 * heavier, voltages.weight]))
        share, coasting = R * heavier / 2, ~now.read
        innovation = E * (2 - E * weight)
        predicted = np.where(before.read | faded(a, b), carried + self.Q, np.nan)
        variance = np.where(coasting, predicted, R * (1 - R / innovation))
        slope = b * np.where(coasting, 1, share)
        batch = _Batch(served, fit, update, slope, variance, coasting & (b != 0), [])

        mute, per_b = b[:, 0] == 0, 1 / np.where(b == 0, np.inf, b)
        for frames in served:
            z = readings.columns(frames)
            old, scatter_before = before(z[:p])
            v, scatter = voltages(z[p:-p])
            x, scatter_now = now(z[-p:])
            d = x - a * old
            drops = np.vstack([d * per_b * both, v])
            (u, cost), (updated, _) = fit.solve(drops), update.solve(drops)
            self.cost[frames] = cost + scatter + scatter_before + scatter_now + squares(weight[mute], d[mute])
            self.dof[frames] = 2 * (spare - fit.rank)
            for evidence, estimate in zip(self.evidence, (u, updated), strict=True):
                evidence.values[:, frames] = estimate[self.graph.kept]
            x += slope * self._drops(updated) - np.where(coasting, 1, share) * d
            batch.estimates.append((x, u))
        return batch

    def _sigmas(self, batch: _Batch, fit: Fused, update: Fused, frames: Index) -> Real:
        """The sigmas of the currents and then the voltages, a row for each of these frames."""
        n, first, second = len(self.ends), fit.pattern[frames], update.pattern[frames]
        voltage = batch.fit.variances(fit.variances[:, first])[n:]
        voltage[batch.fit.parts(fit.parts[:, first])[:-1] != 0] = np.nan
        drop = batch.update.variances(update.variances[:, second])[:n]
        current = batch.variance + np.abs(batch.slope) ** 2 * drop
        if batch.coasting.any():
            current[batch.coasting & (self._drops(batch.update.parts(update.parts[:, second])) != 0)] = np.nan
        return np.sqrt(np.vstack([current, voltage]).T)

    def finish(self, fit: Fused, update: Fused) -> Steps:
        """The estimates, once both kinds of `evidence` have been fused. The distance stays the local one."""
        n, count = len(self.ends), len(self.cost)
        currents, voltages = (np.empty((count, size), dtype=complex) for size in (n, self.graph.size - 1))
        tables: list[Real] = []
        row = np.empty(count, dtype=int)
        for batch in self.batches:
            frames = lead = np.concatenate(batch.served)
            alike = np.arange(len(frames))
            if batch.slope.shape[1] == 1:
                pair = fit.pattern[frames] * count + update.pattern[frames]
                _, first, alike = np.unique(pair, return_index=True, return_inverse=True)
                lead = frames[first]
            row[frames] = sum(map(len, tables)) + alike
            tables += [self._sigmas(batch, fit, update, some) for some in pieces(lead, self.graph.cost)]
            for frames, (x, u) in zip(batch.served, batch.estimates, strict=True):
                moved = self._drops(batch.update.spread(update.shift[:, frames]))
                currents[frames] = (x + batch.slope * moved).T
                voltages[frames] = (u + batch.fit.spread(fit.shift[:, frames]))[:-1].T
        table = np.vstack(tables)
        lost = np.isnan(table)
        frames = np.flatnonzero(lost.any(axis=1)[row])
        for estimates, unknown in (currents, lost[row[frames], :n]), (voltages, lost[row[frames], n:]):
            estimates[frames] = np.where(unknown, MISSING, estimates[frames])
        distance = np.where(self.dof > 0, np.sqrt(self.cost), np.nan)
        return Steps(currents, voltages, partial(_rows, table, row, n), distance, self.dof.copy())


def _rows(table: Real, row: Index, lines: int) -> tuple[Real, Real]:
    return table[row, :lines], table[row, lines:]
