"""What each bus can draw or feed. An operator knows this from the ratings, without any reading."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .arrays import Complex, Real
from .errors import DsieError
from .network import Network

Limits = Mapping[Any, Sequence[float]]
"""For each bus: the least and the most active power that it draws, in kW, then the same in kvar."""


def per_unit_bounds(network: Network, limits: Limits) -> tuple[Real, Real]:
    """The lower and the upper bounds on P and Q, shape (buses, 2). A bus that is not listed has none."""
    if not isinstance(limits, Mapping):
        raise DsieError(f"limits must be what bus_limits returns, but is of type {type(limits).__name__}.")
    bounds = np.tile([-np.inf, np.inf], (len(network.buses), 2, 1))
    for bus, values in limits.items():
        row = bounds[network.bus_index(bus)]
        try:
            row[:] = np.reshape(values, (2, 2)) / (1e3 * network.base_mva)
        except (TypeError, ValueError):
            row[:] = np.nan
        if not (row[:, 0] <= row[:, 1]).all():
            raise DsieError(
                f"The limits of bus {bus} are {values!r}, but must be four numbers: the least and most kW "
                "that it draws, then the least and the most kvar. Power that is fed in is negative."
            )
    return bounds[..., 0], bounds[..., 1]


def drawn_currents(network: Network, currents: Complex, voltages: Complex) -> Complex:
    """What each bus draws from its lines, by Kirchhoff's current law. Each row is a frame."""
    shunts = np.zeros(len(network.buses), dtype=complex)
    np.add.at(shunts, network.ends, network.shunts)
    return -(network.sparse_drops().conj().T @ currents.T).T - shunts * voltages
