"""Choosing the column that tells each row's time, and counting frames where there is none."""

import re
from collections.abc import Sequence

import numpy as np

from dsie_teach.grid import Index, listing

from .headers import Header
from .numbers import is_number
from .options import Options
from .text import Sheet, closest, fold, option, tidy, warn
from .times import DAY, SECOND, Clock, in_order, when

_UNIT_WORDS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis(?:econds?)?",
    "us": "us|usecs?|micros(?:econds?)?",
    "ns": "ns|nsecs?|nanos(?:econds?)?",
    "min": "mins?|minutes",
    "h": "h|hrs?|hours",
    "ticks": "ticks",
}
_ANY_UNIT = "|".join(_UNIT_WORDS.values())
_HEADINGS = (
    ""
    f"(?:utc|unix|epoch|gps|pmu|local)*(?:timestamp|datetime|time|ts|t|soc|utc|unix|epoch)(?:utc|in)?(?:{_ANY_UNIT})?",
    "(?!.*(?:arriv|receiv|delay|quality|zone|base|sync))(?:.*time.*|zeit.*|temps|tiempo|seconds?|ticks)",
    "date|datum",
)
_COUNTERS = (
    "(?:frame|packet|sample|seq|sequence)(?:no|nr|number|index|count)?",
    r"|index|row|n|no|nr|k|unnamed\d+",
)


def _unit_in(texts: Sequence[str]) -> str | None:
    words = [fold(word) for text in texts for word in re.findall(r"[^\W\d_]+", text)]
    return next((u for u, p in _UNIT_WORDS.items() for word in words if re.fullmatch(p, word)), None)


def _counts(cells: Sequence[str]) -> Index | None:
    """The cells as whole numbers, if they mostly step by one."""
    numbers = [re.fullmatch(r"(\d{1,15})(?:[.,]0+)?", cell.strip()) for cell in cells]
    counts = np.array([int(number[1]) for number in numbers if number], dtype=np.int64)
    steps = np.diff(np.unique(counts))
    return counts if len(counts) == len(cells) and 2 * (steps == 1).sum() >= len(steps) else None


def find_clock(sheet: Sheet, header: Header, options: Options) -> Clock:
    """Choose the column of times by its heading, or else by its first value."""
    headings = [tidy(cell) for cell in header.cells]
    taken = {half.column for pair in header.phasors for half in pair}
    free = [i for i in range(len(headings)) if i not in taken]
    data = [cells for line, cells in sheet.head if line > header.last_line]
    if not data:
        raise sheet.error("there are no rows of readings below the header.", header.line)
    first = {i: next((tidy(row[i]) for row in data if i < len(row) and row[i].strip()), "") for i in free}
    counters = [
        i
        for pattern in _COUNTERS
        for i in free
        if re.fullmatch(pattern, fold(headings[i]))
        and is_number(first[i])
        and _counts([row[i] for row in data if i < len(row) and is_number(row[i])]) is not None
    ]
    if options.time_column is not None:
        found = closest(options.time_column, headings)
    else:
        found = [i for pattern in _HEADINGS for i in free if re.fullmatch(pattern, fold(headings[i]))]
        found += [i for i in free if re.search(r"\d:\d\d", first[i])]
        numbers = [i for i in free if is_number(first[i]) and (options.time_unit or i not in counters)]
        found += [i for i in numbers if not headings[i] or re.match(r"\d{10}", first[i])]
    if not found and options.rate_hz and options.time_column is None and options.time_unit is None:
        if not counters:
            return Clock(None, "", counted=True)
        return Clock(counters[0], headings[counters[0]] or f"number {counters[0] + 1}", counted=True)
    if not found:
        raise sheet.error(
            f"no column of times was found among {listing(map(repr, headings), 20)}. Name it with "
            f"{option('time_column', 'NAME')}. If there is none, and each row is a frame, give the frames a "
            f"second, as in {option('rate_hz', 30)}.",
            header.line,
        )
    column = found[0]
    others = [i for i in free if i != column]
    dates = fractions = None
    if re.match(r"\d\d?:\d\d", first.get(column, "")):
        dates = next(
            (i for i in others if re.fullmatch("(utc)?(date|datum|day)(utc)?", fold(headings[i]))), None
        )
    has_fraction = re.compile(r"\d[.,]0*[1-9]\d*$|\d{12}|:\d\d[.,]\d")
    if not any(has_fraction.search(row[column].strip()) for row in data if column < len(row)):
        pattern = f"frac(?:sec|tion)?(?:{_ANY_UNIT})?|" + "|".join(_UNIT_WORDS[u] for u in ("ms", "us", "ns"))
        fractions = next((i for i in others if re.fullmatch(pattern, fold(headings[i]))), None)
    words = [headings[column], *(text for text in header.under(column) if len(text) < 14 and ":" not in text)]
    fraction_unit = None if fractions is None else _unit_in([headings[fractions]])
    heading = headings[column] or f"number {column + 1}"
    return Clock(column, heading, _unit_in(words), dates, fractions, fraction_unit)


def warn_of_hidden_times(sheet: Sheet, header: Header, clock: Clock) -> None:
    """Before rows are counted, point to any column that rises as times would."""
    taken = {clock.column, *(half.column for pair in header.phasors for half in pair)}
    data = [
        cells for line, cells in sheet.head if line > header.last_line and len(cells) >= len(header.cells)
    ]
    for i, heading in enumerate(map(tidy, header.cells)):
        cells = [row[i].strip() for row in data]
        if i in taken or len(cells) < 3 or not all(re.fullmatch(r"\d+([.,]\d+)?", cell) for cell in cells):
            continue
        if _counts(cells) is None and (np.diff([float(cell.replace(",", ".")) for cell in cells]) > 0).all():
            warn(
                f"{sheet.path}: no heading names a time, so the rows are counted. If {heading!r} holds the "
                f"times, pass {option('time_column', heading)}."
            )


def check_times(
    sheet: Sheet, clock: Clock, cells: Sequence[str], lines: Index, ns: Index, options: Options
) -> None:
    """Name the row of a time that lies far from all the others, or of a leap second."""
    distinct = in_order(ns)
    gaps = np.diff(distinct)
    if len(gaps) > 1 and gaps.max() / np.quantile(gaps, 0.5, method="lower") > 1000 + 100 * len(ns):
        late = ns > distinct[gaps.argmax()]
        row = int(np.argmax(late if late.mean() <= 0.5 else ~late))
        raise sheet.error(
            f"{tidy(cells[row])!r} lies far from the other times, so the file runs from {when(ns.min())} to "
            f"{when(ns.max())}. Nearly every frame is missing. Correct or remove a wrong time, or read "
            "separate events separately.",
            lines[row],
            clock.heading,
        )
    if len(distinct) == len(ns) or options.duplicates:
        return
    repeats = np.setdiff1d(np.arange(len(ns)), np.unique(ns, return_index=True)[1])
    leap = [i for i, cell in enumerate(cells) if re.search(r"\d:\d\d:60", cell)]
    # A clock that cannot write second 60 repeats the second on one side of midnight, as a half year ends.
    after = ns[repeats] + SECOND
    new_half_year = str(np.datetime64(int(after[0]), "ns"))[5:10] in ("01-01", "07-01")
    if leap or (new_half_year and len(repeats) > 1 and (after % DAY < 2 * SECOND).all() and after[0] > DAY):
        raise sheet.error(
            "a leap second starts here, and Unix time has no place for it. Read the rows before it and those "
            f"after it separately, or drop one second with {option('duplicates', 'last')}.",
            lines[leap[0] if leap else repeats[0]],
            clock.heading,
        )


def count_frames(sheet: Sheet, clock: Clock, cells: Sequence[str], lines: Index) -> Index:
    """Each row's frame in a file without times: by its counter if that is sound, or else by its place."""
    if cells and (counts := _counts(cells)) is not None and len(np.unique(counts)) == len(counts):
        return counts - counts.min()
    if cells:
        warn(
            f"{sheet.path}: the count in column {clock.heading!r} repeats or breaks off, so the rows are "
            "taken as consecutive frames."
        )
    elif (skips := np.diff(lines) > 1).any():
        warn(
            f"{sheet.path} has no times, and row {lines[skips.argmax()] + 1} is skipped. If it stands for a "
            "lost frame, write NaN in its cells."
        )
    return np.arange(len(lines))
