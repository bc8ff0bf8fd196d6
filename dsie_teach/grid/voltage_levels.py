"""The rated voltage of each bus, in a network with transformers."""

import math
from collections.abc import Sequence

import numpy as np

from .arrays import Index, Real
from .errors import DsieError
from .line import Line


def rated_voltages(lines: Sequence[Line], buses: Sequence[str], levels: Index, base_kv: float) -> Real:
    """Spread the rated voltages that lines state over each level. `levels` numbers that of each bus."""
    level = dict(zip(buses, levels.tolist(), strict=True))
    stated = [
        (bus, kv, line.name)
        for line in lines
        for bus, kv in ((line.from_bus, line.from_kv), (line.to_bus, line.to_kv))
        if kv
    ]
    said: dict[int, tuple[float, str]] = {}
    for bus, kv, name in stated:
        first_kv, first = said.setdefault(level[bus], (kv, name))
        if not math.isclose(kv, first_kv):
            raise DsieError(
                f"Line {name} puts bus {bus} at {kv:g} kV, but line {first} puts that level "
                f"at {first_kv:g} kV. from_kv and to_kv are the buses' rated voltages. A winding that is "
                "rated otherwise goes into tap."
            )
    return np.array([said[part][0] if part in said else base_kv for part in level.values()])
