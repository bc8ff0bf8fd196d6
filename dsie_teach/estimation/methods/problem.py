"""The network, sensors and settings that every method is given."""

from dataclasses import dataclass

from ...grid import Index, Network, Real, Sensors


@dataclass(frozen=True, eq=False)
class Problem:
    """A network, sensors that are enough for the method, and the common settings. All have been checked."""

    network: Network
    sensors: Sensors
    rate_hz: float
    process_sigma: float
    discretization: str
    located: tuple[Index, Real, Index] | None
    """`sensors.locate(network)`, or None if there is anything `beyond_the_paper`."""
