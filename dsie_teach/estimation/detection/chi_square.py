"""The Mahalanobis test (33): its threshold, and what any test returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import chdtri

from ...grid import DsieError, Index, Mask, Real
from ...grid.validation import number


def check_rate(false_alarm_rate: float) -> float:
    """Return a false-alarm rate, or raise an error if it is no probability."""
    rate = number("false_alarm_rate", false_alarm_rate)
    if not 0 < rate < 1:
        raise DsieError(f"false_alarm_rate must lie between 0 and 1 (0.01 is 1%), but is {rate:g}.")
    return rate


def distance_threshold(dof: int | Index, false_alarm_rate: float = 0.01) -> Real:
    """The Mahalanobis distance that noise alone exceeds at a given rate: the threshold of the test (33).

    Parameters
    ----------
    dof : int, or array of shape (frames,)
        The real degrees of freedom, which is twice the number of phasor readings beyond the unknowns.
    false_alarm_rate : float
        The share of healthy frames that may alarm. 0.01 is 1%.

    Returns
    -------
    float, or array of shape (frames,)
        The square root of the chi-square quantile, or NaN where `dof` is 0.

    Examples
    --------
    >>> round(float(distance_threshold(2, 0.01)), 3)
    3.035
    """
    if np.asarray(dof).dtype.kind not in "iuf":
        raise DsieError(f"dof counts real degrees of freedom, but is {dof!r}.")
    return np.sqrt(chdtri(np.where(np.asarray(dof) > 0, dof, np.nan), check_rate(false_alarm_rate)))


@dataclass(frozen=True, eq=False)
class Detection:
    """The result of a test for bad data. Call `alarms` for the frames that fail it.

    Attributes
    ----------
    t : array, shape (frames,)
        The times, in seconds.
    statistic : array, shape (frames,)
        What the test compares with its threshold. It is NaN where there is nothing to test.
    threshold : function
        Takes a false-alarm rate, and returns the statistic's limit: one number, or one for each frame.
    """

    t: Real
    statistic: Real
    threshold: Callable[[float], Real]

    def alarms(self, false_alarm_rate: float = 0.01) -> Mask:
        """The frames whose statistic is above the threshold.

        Parameters
        ----------
        false_alarm_rate : float
            The share of healthy frames that may alarm. 0.01 is 1%.

        Returns
        -------
        bool array, shape (frames,)
            True where the test alarms.
        """
        return self.statistic > self.threshold(check_rate(false_alarm_rate))


def mahalanobis_test(t: Real, distance: Real, dof: Index) -> Detection:
    """The test (33) for distances with these real degrees of freedom."""
    return Detection(t, np.where(dof > 0, distance, np.nan), partial(distance_threshold, dof))
