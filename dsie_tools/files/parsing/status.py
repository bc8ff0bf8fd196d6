"""The status word of IEEE C37.118.2, which says whether a PMU's frame can be trusted."""

import re
from collections.abc import Sequence

import numpy as np

from dsie_teach.grid import Index, Mask, listing

from .headers import Header
from .text import Sheet, loose, tidy, warn

_STATUS = re.compile(r"(.*?)[ .:/]?(?<![a-z])stat(?:us)?(?: ?(?:word|flags?))?(?: \W.*)?")
CONNECTION_TESTER = r" (voltage|current)\d"
"""What follows a station's name in the headings of PMU Connection Tester, whose words are hexadecimal."""


def status_columns(header: Header) -> dict[int, list[str]]:
    """Each column of status words, and the names of the phasors of its station."""
    headings = [loose(cell) for cell in header.cells]
    stations = {i: named[1] for i, heading in enumerate(headings) if (named := _STATUS.fullmatch(heading))}
    found: dict[int, list[str]] = {}
    for first, _ in header.phasors if stations else ():
        heading = headings[first.column]
        follows = CONNECTION_TESTER if re.search(CONNECTION_TESTER, heading) else r"\W"
        named_for = [i for i, name in stations.items() if re.match(re.escape(name) + follows, heading)]
        fitting = named_for or [i for i, name in stations.items() if name in ("", "pmu")]
        if fitting:  # the longest name wins, and then the nearest column on the left
            i = max(fitting, key=lambda i: (len(stations[i]), i if i < first.column else -i))
            found.setdefault(i, []).append(first.name)
    return found


def _word(cell: str) -> int:
    """The word's value, or -1 for text that is none. Of 32 bits, the standard's are the lower 16."""
    digits = re.fullmatch(
        r"(?:0x)?(?:[0-9a-f]{4}(?=[0-9a-f]{4}))?([0-9a-f]{1,4})(?:[.,]0)?|", tidy(cell), re.I
    )
    return int(digits[1] or "0", 16) if digits else -1


def _reasons(words: Index) -> dict[str, Mask]:
    """The rows that each fault makes invalid."""
    unreadable = (words < 0) & (words >= 0).any()
    words = words.clip(min=0)
    time_quality = words >> 6 & 7  # 4 is an error of up to 100 us, and each step is ten times as much
    return {
        "the PMU reports an error, a test or absent data": words & 0xC000 > 0,
        "the PMU has lost synchronisation": words & 0x2000 > 0,
        "the time is that of arrival": words & 0x1000 > 0,
        "the clock may be more than 0.1 ms out": time_quality > 4,
        "the status is no hexadecimal word": unreadable,
    }


def _invalid(words: Index) -> Mask:
    return np.asarray(np.any(list(_reasons(words).values()), axis=0))


def unusable(sheet: Sheet, heading: str, cells: Sequence[str], lines: Index, hexadecimal: bool) -> Mask:
    """The rows whose status word says not to trust them. A warning gives the reasons.

    Unless the words are known to be `hexadecimal`, plain digits may be decimal, and must be bad either way.
    """
    distinct, at = np.unique([tidy(cell) for cell in cells], return_inverse=True)
    words = np.array([_word(cell) for cell in distinct])[at]
    readings = [words] if hexadecimal or words.min() >= 0 else []
    if not hexadecimal and all(re.fullmatch(r"([1-9]\d{0,8}|0)?([.,]0)?", cell) for cell in distinct):
        readings.append(np.array([int(re.split("[.,]", cell)[0] or 0) for cell in distinct])[at])
    verdicts = [_invalid(reading) for reading in readings] or [np.zeros(len(at), dtype=bool)]
    bad: Mask = np.all(verdicts, axis=0)
    if len(distinct) > 1 and (not readings or (np.any(verdicts, axis=0) != bad).any()):
        warn(
            f"{sheet.path}: {heading!r} holds {listing(map(repr, distinct.tolist()), 5)}, which are not all "
            "clear as status words. Frames in doubt are kept. Write 0x8000 for those that are invalid."
        )
    if bad.any():
        reasons = {reason: rows & bad for reason, rows in _reasons(readings[0]).items()}
        why = listing(f"{reason} ({rows.sum()})" for reason, rows in reasons.items() if rows.any())
        warn(
            f"{sheet.path}: {heading!r} marks {bad.sum()} frames invalid, the first in row "
            f"{lines[bad.argmax()]}: {why}. They are missing. To read them all the same, delete that column."
        )
    unlocked = [(words >= 0) & ((words & 0x30 > 0) | (words >> 6 & 7 == 4)) for words in readings]
    if readings and (doubtful := np.all(unlocked, axis=0) & ~bad).any():
        warn(
            f"{sheet.path}: {heading!r} reports an unlocked or imprecise clock in {doubtful.sum()} frames, "
            f"the first in row {lines[doubtful.argmax()]}. They are kept, but their angles may have drifted."
        )
    return bad
