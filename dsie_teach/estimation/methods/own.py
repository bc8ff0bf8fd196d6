"""A learner's own function as a method. It returns arrays, and they become an `Estimate` like any other."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...grid import DsieError, Network, Recording
from ...grid.model import admittance_rows
from ..result import Estimate, given


def run(function: Callable[[Network, Recording], Any], network: Network, recording: Recording) -> Estimate:
    """Call the function on a copy of the recording, without its true labels, and check what it returns."""
    name, frames = getattr(function, "__name__", "your function"), len(recording.t)
    found = function(network, replace(recording, true_labels=None))
    if isinstance(found, Estimate):
        return found
    currents, voltages = found if isinstance(found, tuple) and len(found) == 2 else (None, found)
    shapes = {"voltages": (frames, len(network.buses)), "currents": (frames, len(network.lines))}
    for what, values in ("voltages", voltages), ("currents", currents):
        if np.asarray(values).shape != shapes[what] and (what == "voltages" or values is not None):
            got = "nothing" if values is None else f"{what} of shape {np.shape(values)}"
            raise DsieError(
                f"{name} returned {got}. Return the voltages, of shape {shapes['voltages']}, or the "
                f"pair (currents, voltages), with currents of shape {shapes['currents']}."
            )
    u = np.array(voltages, dtype=complex)
    x = u @ admittance_rows(network).T if currents is None else np.array(currents, dtype=complex)
    sigmas, untested = given(np.full(x.shape, np.nan), np.full(u.shape, np.nan)), np.full(frames, np.nan)
    method = f"own ({name})"
    return Estimate(recording.t, network.buses, network.line_names, x, u, untested, 0, method, sigmas)
