"""The rated voltage of each bus, in a network with transformers."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Real
from .errors import DsieError

if TYPE_CHECKING:
    from .network import Network


def stated_levels(network: "Network") -> Real | None:
    """Spread the rated voltages that lines state over each level. None if no line states one."""
    stated = [
        (network.bus_index(bus), kv, line.name)
        for line in network.lines
        if line.from_kv or line.to_kv
        for bus, kv in ((line.from_bus, line.from_kv), (line.to_bus, line.to_kv))
        if kv
    ]
    if not stated:
        return None
    level = network.parts(np.flatnonzero([not line.changes_level for line in network.lines])).tolist()
    said: dict[int, tuple[float, str]] = {}
    for bus, kv, name in stated:
        first_kv, first = said.setdefault(level[bus], (kv, name))
        if not math.isclose(kv, first_kv):
            raise DsieError(
                f"Line {name} puts bus {network.buses[bus]} at {kv:g} kV, but line {first} puts that level "
                f"at {first_kv:g} kV. from_kv and to_kv are the buses' rated voltages. A winding that is "
                "rated otherwise goes into tap."
            )
    return np.array([said[part][0] if part in said else network.base_kv for part in level])
