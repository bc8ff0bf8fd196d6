"""Putting the frames of several exports on one clock."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dsie_teach.grid import DsieError, Index, listing

from .exports import Export
from .text import warn
from .times import SECOND, UNIX_TIMES, when


def spans(exports: Mapping[Path, Export]) -> str:
    ends = {
        p: (e.frames.start_ns, float(e.frames.number[-1]) * SECOND / e.frames.rate_hz)
        for p, e in exports.items()
    }
    return "; ".join(f"{path} runs from {when(a)} to {when(a + b)}" for path, (a, b) in ends.items())


def align(exports: Mapping[Path, Export], recordings: int) -> tuple[Export, list[tuple[Index, Index]]]:
    """The slowest file, and for each file the rows that fall on its grid and their frames there."""
    name, slowest = min(exports.items(), key=lambda item: item[1].frames.rate_hz)
    rate = slowest.frames.rate_hz
    if len({export.frames.start_ns > UNIX_TIMES for export in exports.values()}) > 1:
        raise DsieError(
            f"Some files have dates and some do not, so they cannot be aligned: {spans(exports)}."
        )
    if recordings > 1 and not any(export.frames.start_ns for export in exports.values()):
        warn(f"{listing(exports)} all count time from zero. They are taken to start at the same instant.")
    places = []
    for path, export in exports.items():
        frames = export.frames
        ratio = frames.rate_hz / rate
        if abs(ratio - round(ratio)) * frames.number[-1] > 0.1 or abs(ratio - round(ratio)) > 0.01:
            raise DsieError(
                f"{path} has {frames.rate_hz:g} frames a second and {name} has {rate:g}. One rate must be a "
                "multiple of the other: export them at the same rate."
            )
        ratio = round(ratio)
        offset = (frames.start_ns - slowest.frames.start_ns) * frames.rate_hz / SECOND
        if abs(offset - round(offset)) > 0.15:
            raise DsieError(
                f"The frames of {path} fall {abs(offset - round(offset)):.2f} of a frame from those of "
                f"{name}, so they are not of the same instants. Correct the clock of one of them."
            )
        if ratio > 1:
            warn(
                f"{path} is thinned from {frames.rate_hz:g} to {rate:g} frames a second, the rate of {name}."
            )
        number = frames.number + round(offset)
        rows = np.flatnonzero(number % ratio == 0)
        places.append((rows, number[rows] // ratio))
    return slowest, places


def compare_halves(two: Mapping[Path, Export]) -> None:
    """Warn if the magnitudes and the angles are not of the same frames."""
    a, b = (export.frames for export in two.values())
    if abs(a.start_ns - b.start_ns) > SECOND / a.rate_hz / 2 or not np.array_equal(a.number, b.number):
        warn(f"A frame that only one of two halves has is missing, and theirs differ: {spans(two)}.")
