"""The rated voltage of each bus, in a network with transformers."""

import math
from collections.abc import Sequence

import numpy as np

from .arrays import Index, Real
from .errors import DsieError
from .line import Line


def rated_voltages(lines: Sequence[Line], buses: Sequence[str], levels: Index, base_kv: float) -> Real:
    """Each bus's rated voltage, from those that the lines state. `levels` numbers each bus's level."""
    level = dict(zip(buses, levels.tolist(), strict=True))
    rated: dict[int, tuple[float, str]] = {}
    for line in lines:
        for bus, kv in (line.from_bus, line.from_kv), (line.to_bus, line.to_kv):
            if not kv:
                continue
            first_kv, first = rated.setdefault(level[bus], (kv, line.name))
            if not math.isclose(kv, first_kv):
                raise DsieError(
                    f"Line {line.name} puts bus {bus} at {kv:g} kV, but line {first} puts that level "
                    f"at {first_kv:g} kV. from_kv and to_kv are the buses' rated voltages. A winding that is "
                    "rated otherwise goes into tap."
                )
    return np.array([rated[part][0] if part in rated else base_kv for part in level.values()])
