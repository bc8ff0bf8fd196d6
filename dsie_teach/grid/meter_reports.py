"""What slow meters (RTUs and smart meters) report."""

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
    """The per-unit power P + jQ drawn at `buses`, shape (reports, buses), as reported at the times `t`.

    `sigma` is that of P and of Q: one number, one for each bus, or one for each entry. A lost report is NaN.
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
