"""What really happened in a simulation. Estimators never see it."""

from dataclasses import dataclass

from ..grid import Network
from ..grid.arrays import Complex, Real
from ..grid.network import Name


@dataclass(frozen=True, eq=False, repr=False)
class Truth:
    """Per-unit values without noise, one row for each time in `t`.

    The columns of `currents` (series currents) follow `network.lines`, those of `voltages` and `load_power`
    follow `network.buses`, and those of `generator_power` follow `generator_buses`. Powers are P + jQ at the
    bus: delivered by a generator, drawn by a load. `frequency_hz` is that of the first running generator.
    """

    network: Network
    t: Real
    currents: Complex
    voltages: Complex
    frequency_hz: Real
    generator_buses: tuple[str, ...]
    generator_power: Complex
    load_power: Complex

    def __repr__(self) -> str:
        return (
            f"<Truth of {len(self.t)} frames from {self.t[0]:g} s to {self.t[-1]:g} s, "
            f"{len(self.network.lines)} lines and {len(self.network.buses)} buses>"
        )

    def voltage(self, bus: Name) -> Complex:
        """One bus's voltage in every frame."""
        return self.voltages[:, self.network.bus_index(bus)]

    def current(self, line: Name) -> Complex:
        """One line's series current in every frame. "3-2" is minus "2-3"."""
        column, sign = self.network.find_line(line)
        return sign * self.currents[:, column]
