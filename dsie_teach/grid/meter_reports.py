"""The reports of slow meters: remote terminal units and smart meters."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Complex, Real
from .errors import DsieError
from .network import Name, as_names
from .recording import as_phasors
from .times import as_seconds


@dataclass(frozen=True, init=False, eq=False)
class MeterReports:
    """The powers that slow meters report, such as smart meters and remote terminal units (RTUs).

    Algorithm 3 uses them where there are too few PMUs. `meter_loads` simulates them.

    Parameters
    ----------
    t : array, shape (reports,)
        The time of each report, in seconds on the clock of the PMUs' recording.
    buses : list of str
        The buses that have a meter.
    powers : complex array, shape (reports, buses)
        The power P + jQ that each bus draws, per unit. NaN marks a lost report.
    sigma : float, or array of shape (buses,) or (reports, buses)
        The standard deviation of the error in P, and equally in Q, per unit. It is stored with the shape of
        `powers`.

    Examples
    --------
    >>> MeterReports([0, 900], ["5"], [[0.02 + 0.01j], [0.03 + 0.01j]], sigma=1e-3).sigma.shape
    (2, 1)
    """

    t: Real
    buses: tuple[str, ...]
    powers: Complex
    sigma: Real

    def __init__(self, t: ArrayLike, buses: Iterable[Name], powers: ArrayLike, sigma: ArrayLike) -> None:
        names = as_names(buses, "buses")
        try:
            times, sigmas = as_seconds(t), np.array(sigma, dtype=float)
        except (TypeError, ValueError):
            raise DsieError("t and sigma must hold real numbers.") from None
        if times.ndim != 1 or not len(times) or not np.isfinite(times).all():
            raise DsieError(f"t must hold one finite time for each report, but is {t!r}.")
        values = as_phasors("powers", powers, (len(times), len(names)))
        if sigmas.shape not in ((), values.shape[1:], values.shape):
            raise DsieError(
                f"sigma has shape {sigmas.shape}, which does not fit powers of shape {values.shape}."
            )
        sigmas = np.broadcast_to(sigmas, values.shape)
        if not (np.isfinite(sigmas) & (sigmas > 0)).all():
            raise DsieError(f"Every meter's sigma must be positive, but sigma is {sigma!r}.")
        self.__dict__.update(t=times, buses=names, powers=values, sigma=sigmas)
