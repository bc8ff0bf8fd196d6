"""The status word of IEEE C37.118.2, which PMU Connection Tester writes in hexadecimal for each station."""

import re
from collections.abc import Sequence

import numpy as np

from dsie_teach.grid.arrays import Index, Mask
from dsie_teach.grid.errors import listing

from .headers import Header
from .text import Sheet, loose, tidy, warn


def status_columns(header: Header) -> dict[int, list[str]]:
    """Each column of status words, and the names of the phasors of its station."""
    headings = [loose(cell) for cell in header.cells]
    found = {}
    for i, heading in enumerate(headings):
        if heading.endswith(" status"):
            ours = re.compile(re.escape(heading.removesuffix("status")) + r"(voltage|current)\d")
            found[i] = [first.name for first, _ in header.phasors if ours.match(headings[first.column])]
    return {i: names for i, names in found.items() if names}


def _word(cell: str) -> int:
    """The word's value, or -1 for text that is none. Of 32 bits, the standard's are the lower 16."""
    digits = re.fullmatch(
        r"(?:0x)?(?:[0-9a-f]{4}(?=[0-9a-f]{4}))?([0-9a-f]{1,4})(?:[.,]0)?|", tidy(cell), re.I
    )
    return int(digits[1] or "0", 16) if digits else -1


def unusable(sheet: Sheet, heading: str, cells: Sequence[str], lines: Index) -> Mask:
    """The rows whose status word says not to trust them. A warning gives the reasons."""
    values = {cell: _word(cell) for cell in set(cells)}
    words = np.array([values[cell] for cell in cells])
    unreadable = (words < 0) & (words >= 0).any()
    words = words.clip(min=0)
    time_quality = words >> 6 & 7  # 4 is an error of up to 100 us, and each step is ten times as much
    reasons = {
        "the PMU reports an error, a test or absent data": words & 0xC000 > 0,
        "the PMU has lost synchronisation": words & 0x2000 > 0,
        "the time is that of arrival": words & 0x1000 > 0,
        "the clock may be more than 0.1 ms out": time_quality > 4,
        "the status is no hexadecimal word": unreadable,
    }
    bad: Mask = np.any(list(reasons.values()), axis=0)
    if bad.any():
        why = listing(f"{reason} ({rows.sum()})" for reason, rows in reasons.items() if rows.any())
        warn(
            f"{sheet.path}: {heading!r} marks {bad.sum()} frames invalid, the first in row "
            f"{lines[bad.argmax()]}: {why}. They are missing. To read them all the same, delete that column."
        )
    if (doubtful := ((words & 0x30 > 0) | (time_quality == 4)) & ~bad).any():
        warn(
            f"{sheet.path}: {heading!r} reports an unlocked or imprecise clock in {doubtful.sum()} frames, "
            f"the first in row {lines[doubtful.argmax()]}. They are kept, but their angles may have drifted."
        )
    return bad
