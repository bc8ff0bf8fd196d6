"""The rank test (34) from the matrix itself, for sensors and networks that a graph cannot describe."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...grid import Complex, Index, Mask, Network, Sensors, sensor_model
from ..methods.algorithm1 import sparse_batch
from ..methods.wls import sparse_outputs
from ..sparse.null_space import RESIDUAL_TOLERANCE, NullSpace, null_space, unit_rows
from ..sparse.sparse_fit import SparseFit


@dataclass(frozen=True, eq=False)
class Ranks:
    """What static estimation determines or, given each line's `coefficients` in (9), what (12) does."""

    network: Network
    sensors: Sensors
    coefficients: tuple[Complex, Complex] | None = None

    @cached_property
    def rows(self) -> sparse.csr_array:
        if self.coefficients:
            return sparse_batch(self.network, self.sensors, *self.coefficients)[0]
        return sensor_model(self.network, self.sensors).static().sparse()

    @cached_property
    def null(self) -> NullSpace:
        return null_space(self.rows)

    def undetermined(self) -> list[Mask]:
        """Masks of the lines' currents and of the buses' voltages that are not determined."""
        every = sparse.identity(self.null.size) if self.coefficients else sparse_outputs(self.network)
        return np.split(~self.null.determines(sparse.csr_array(every)), [len(self.network.lines)])

    def repair(self) -> tuple[Index, Index]:
        """The fewest lines that need a current sensor whatever voltages are read, then the fewest buses."""
        if not self.coefficients or not self.null.blocks:
            return np.zeros(0, dtype=int), self.null.pivots()
        n = len(self.network.lines)
        lines = null_space(self.rows[:, :n]).pivots()
        names = self.sensors.currents + tuple(self.network.line_names[i] for i in lines)
        sensors = Sensors(names, self.sensors.voltages, at_terminals=self.sensors.at_terminals)
        null = replace(self, sensors=sensors).null
        return lines, null.pivots(np.arange(null.size) >= n) - n

    def critical(self) -> Mask:
        """The sensors whose rows keep no residual when random readings are fitted."""
        count, sensors = self.rows.shape[0], len(self.sensors.labels)
        if not count:
            return np.zeros(0, dtype=bool)
        z = np.random.default_rng(0).standard_normal((count, 2))
        residuals = np.abs(SparseFit(unit_rows(self.rows), np.ones(count)).residuals(z)[1]).sum(axis=1)
        return np.bincount(np.arange(count) % sensors, residuals) < RESIDUAL_TOLERANCE
