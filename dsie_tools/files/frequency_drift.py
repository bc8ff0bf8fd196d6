"""Off the nominal frequency, every phasor turns by 360 (f - f0) degrees a second."""

import numpy as np

from dsie_teach.grid import Real, Recording

SMOOTHING_S = 0.5


def common_angle(recording: Recording) -> Real:
    """The angle in radians through which the voltages have turned together since the first frame.

    Its rate is averaged over `SMOOTHING_S`, so that it follows the frequency and not the noise.
    """
    from scipy.ndimage import uniform_filter1d

    v = recording.voltages
    turns = np.nansum(v[1:] * v[:-1].conj(), axis=1)
    known = np.flatnonzero(turns)
    if not len(known):
        return np.zeros(len(v))
    steps = np.interp(np.arange(len(turns)), known, np.angle(turns[known]))
    frames = min(max(1, round(SMOOTHING_S * recording.rate_hz)), len(steps))
    return np.concatenate([[0], np.cumsum(uniform_filter1d(steps, frames))])
