"""A simulated recording dressed as a vendor's three-phase export, to practise reading one."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from dsie_teach.grid import Network, Recording

from .output import as_text, write_table
from .parsing.text import File
from .parsing.times import calendar_times
from .per_unit import TURN
from .recordings import bases

CLOCK_ZERO = datetime(2024, 3, 1, 12)
"""The made-up date of the simulation's time zero."""


def _channels(label: str) -> list[str]:
    """The three channels of a sensor: "V:3" has "PMU 3 VA" and so on."""
    return [f"PMU {label[2:]} {label[0]}{phase}" for phase in "ABC"]


def write_three_phase(path: File, network: Network, recording: Recording, note: str, seed: int = 0) -> None:
    """Write magnitudes in kV and A, angles in degrees, and times to the millisecond, without lost frames.

    The positive sequence of the phases is the recording. The other two sequences are noise of the same
    sigma, which is what independent noise on each phase would give.
    """
    labels, z = recording.sensors.labels, recording.readings
    draws = np.random.default_rng([seed, 3]).standard_normal((2, 2, *z.shape))
    zero, negative = recording.sensors.sigmas * (draws[0] + 1j * draws[1])
    phases = [zero + TURN**-k * z + TURN**k * negative for k in range(3)]
    kept = ~np.isnan(z).all(axis=1)
    headings, columns = ["Timestamp"], []
    for i, (label, base) in enumerate(zip(labels, bases(network, labels), strict=True)):
        unit, scale, digits = ("kV", base / 1000, 5) if label[0] == "V" else ("A", base, 3)
        for channel, phase in zip(_channels(label), phases, strict=True):
            headings += [f"{channel} Magnitude [{unit}]", f"{channel} Angle [deg]"]
            columns.append(np.round(scale * np.abs(phase[kept, i]), digits))
            columns.append(np.round(np.angle(phase[kept, i], deg=True), 4))
    top: list[Sequence[object]] = [[as_text(line)] for line in note.splitlines()]
    write_table(path, [*top, headings], calendar_times(CLOCK_ZERO, recording.t[kept], "ms"), columns)


def write_map(path: File, network: Network, recording: Recording) -> None:
    """Write the channel map for `write_three_phase`."""
    labels = recording.sensors.labels
    sigmas = recording.sensors.sigmas * bases(network, labels)
    rows = [[label, *_channels(label), f"{sigma:.6g}"] for label, sigma in zip(labels, sigmas, strict=True)]
    write_table(path, [["sensor", "a", "b", "c", "sigma"], *rows])
