"""Timestamps as whole nanoseconds. A float cannot hold a Unix time that finely, so none is used."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

import numpy as np

from dsie_teach.grid import DsieError, Index, Real, listing
from dsie_teach.grid.times import UNIX_TIMES_S

from .fracsec import MAX_BASE, find_time_base, has_quality_byte
from .numbers import MISSING, is_number
from .options import TIME_UNITS, Options
from .text import Sheet, option, tidy, warn

SECOND, DAY = TIME_UNITS["s"], TIME_UNITS["days"]
UNIX_TIMES = UNIX_TIMES_S * SECOND
_ZEROS = {"ticks": -719_162 * DAY, "days": -25_569 * DAY}  # .NET counts from year 1, spreadsheets from 1900
_STAMP = re.compile(
    r"(?:(?P<date>.*?\w),?[ T_]+)?(?P<h>\d\d?):(?P<m>\d\d)"
    r"(?::(?P<s>\d\d)(?:[.,](?P<part>\d+)|:(?P<ms>\d{3}))?)?"
    r" ?(?P<noon>[AP]M)? ?(?P<utc>Z|UTC|GMT)? ?(?:(?P<sign>[-+])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?",
    re.I,
)
_ZONE = re.compile(r"UTC|GMT|:[\d.,]+ ?([AP]M)? ?(Z|[-+]\d)", re.I)


@dataclass(frozen=True)
class Clock:
    """The column of times, and any that complete it: one of dates, or one of fractions of a second.

    A file without times is `counted`. Its `column` then numbers the frames, or is None.
    """

    column: int | None
    heading: str
    unit: str | None = None
    dates: int | None = None
    fractions: int | None = None
    fraction_unit: str | None = None
    counted: bool = False


def is_time(cell: str) -> bool:
    """Whether a cell could be a timestamp."""
    return is_number(cell) or bool(re.search(r"\d:\d\d", cell))


def when(ns: float) -> str:
    """A time for a message: a date if it counts from 1970, or else seconds."""
    if ns < UNIX_TIMES:
        return f"{ns / SECOND:g} s"
    return f"{np.datetime64(round(ns), 'ns').astype('datetime64[ms]')} UTC".replace("T", " ", 1)


def in_order(ns: Index) -> Index:
    """The distinct times, sorted. Most files have them so already, which is quick to see."""
    return ns if (np.diff(ns) > 0).all() else np.unique(ns)


def _exact(cell: str) -> Decimal:
    try:
        return Decimal(cell)
    except ArithmeticError:
        text = re.sub("[ '’]", "", tidy(cell)).replace("−", "-")
        marks = re.findall("[.,]", text)
        if len(marks) > 1:
            text = text.replace(marks[0], "")
        return Decimal(text.replace(",", "."))


def _numeric(cells: Sequence[str], unit: str | None, example: str) -> tuple[list[int | None], str | None]:
    """Counts of some unit. The size of a Unix time tells its unit: each is 1,000 times the last."""
    if unit is None:
        size = abs(_exact(example))
        bounds = {"ns": 66e16, "ticks": 62e16, "us": 1e14, "ms": 1e11, "s": 1e8}
        unit = "ns" if 1e17 < size < 62e16 else next((u for u, low in bounds.items() if size > low), None)
    scale, zero = TIME_UNITS[unit or "s"], _ZEROS.get(unit or "", 0)
    times: list[int | None] = []
    for cell in cells:
        try:
            value = _exact(cell)
            times.append(round(value * scale) + zero if value.adjusted() < 20 else None)
        except (ArithmeticError, ValueError):
            times.append(None)
    return times, unit


def _day(text: str, order: str) -> int | None:
    """Days since 1970, or None if the text is no date when read in this order."""
    from dateutil import parser

    try:
        if parts := re.fullmatch(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d\d|\d{4})\.?", text):
            named = dict(zip(order, map(int, parts.groups()), strict=True))
            year = named["y"] + (0 if named["y"] > 99 else 1900 if named["y"] > 68 else 2000)
            day = date(year, named["m"], named["d"])
        elif parts := re.fullmatch(r"(\d{4})\D{0,2}(\d\d?)\D{0,2}(\d\d?)\D?", text):
            day = date(*map(int, parts.groups()))
        else:
            # The parser fills in whatever is absent, so a whole date is one that two defaults agree on.
            defaults = (datetime(2000 + n, n, n) for n in (1, 3))
            (day,) = {
                parser.parse(text, default=other, yearfirst=order == "ymd").date() for other in defaults
            }
    except (ValueError, OverflowError):
        return None
    return (day - date(1970, 1, 1)).days


def _days(
    texts: list[str], order: str | None, usual: str | None, assumed: list[str]
) -> dict[str, int | None]:
    """Read every date of a file in one order: the only one that works, or that keeps the days together."""
    readings = {o: {text: _day(text, o) for text in texts} for o in ([order] if order else ["dmy", "mdy"])}

    def doubt(o: str) -> tuple[int, int]:
        days = [day for day in readings[o].values() if day is not None]
        return -len(days), max(days, default=0) - min(days, default=0)

    best = min(readings, key=doubt)
    if order:
        return readings[best]
    two_ways = readings["dmy"] != readings["mdy"] and doubt("dmy")[0] == doubt("mdy")[0]
    if two_ways and doubt("dmy") == doubt("mdy"):
        if usual is None and "." not in texts[0]:
            raise DsieError(
                f"{texts[0]!r} could have the day or the month first. Pass {option('date_order', 'dmy')} or "
                f"{option('date_order', 'mdy')}."
            )
        best = usual or "dmy"
    if (two_ways or not re.search(r"\d{4}", texts[0])) and (first := readings[best][texts[0]]) is not None:
        advice = f"If not, pass {option('date_order', 'ymd')}, 'dmy' or 'mdy'."
        assumed.append(f"The date {texts[0]!r} is {np.datetime64(first, 'D')}. {advice}")
    return readings[best]


def _calendar(
    cells: Sequence[str], order: str | None, usual: str | None, offset: int, assumed: list[str]
) -> list[int | None]:
    dates: list[str | None] = []
    times: list[int | None] = []
    for cell in cells:
        stamp = _STAMP.fullmatch(cell) or _STAMP.fullmatch(tidy(cell))
        if not stamp or int(stamp["h"]) > 23 or int(stamp["m"]) > 59 or int(stamp["s"] or 0) > 60:
            dates.append(None)
            times.append(None)
            continue
        day, h, m, s, part, ms, noon, utc, sign, zone_h, zone_m = stamp.groups()
        hour = int(h) % 12 + 12 * (noon[0] in "pP") if noon else int(h)
        zone = int(sign + "1") * (60 * int(zone_h) + int(zone_m or 0)) * 60 if sign else 0 if utc else offset
        seconds = 3600 * hour + 60 * int(m) + int(s or 0) - zone
        dates.append(day and day.strip())
        times.append(seconds * SECOND + int((part or ms or "").ljust(9, "0")[:9]))
    if not any(dates):
        return times
    days = _days([text for text in dict.fromkeys(dates) if text], order, usual, assumed)
    counts = (days.get(text or "") for text in dates)
    return [None if t is None or n is None else t + n * DAY for t, n in zip(times, counts, strict=True)]


def _heading_offset(heading: str, otherwise: int) -> int:
    """The seconds ahead of UTC that a heading like "Time (UTC+01:00)" states."""
    zone = re.search(r"(?:UTC|GMT) ?([-+])(\d\d?):?(\d\d)?", heading.replace("−", "-"), re.I)
    return int(zone[1] + "1") * (3600 * int(zone[2]) + 60 * int(zone[3] or 0)) if zone else otherwise


def _advice(cell: str) -> str:
    """What to do about a cell that is not a time."""
    if re.fullmatch(r"\d\d:\d\d[.,]\d", cell):
        return (
            "A spreadsheet cuts timestamps to this form when it saves them. Use the original export, or "
            "format the column as yyyy-mm-dd hh:mm:ss.000 before saving."
        )
    if (zone := re.search(r":\d\d\S* ([A-Z]{2,3}T)$", cell)) and zone[1] != "GMT":
        return (
            f"A zone's name can stand for several zones. Remove {zone[1]!r} from the times, and give its "
            f"hours ahead of UTC, as in {option('utc_offset_h', 1)}."
        )
    return "Write seconds, a Unix time, or a date like 2024-03-01 12:00:00.033+01:00."


def _fractions(
    sheet: Sheet, clock: Clock, cells: Sequence[str], seconds: Index, base: float | None, assumed: list[str]
) -> Index:
    """The nanoseconds of a column like C37.118's FRACSEC, which counts up to `base` in each second."""
    empty = [cell.strip().casefold() in MISSING for cell in cells]
    counts = np.array([0 if lost else float(_exact(cell)) for cell, lost in zip(cells, empty, strict=True)])
    if any(empty):
        assumed.append(
            f"The fraction of a second is 0 in the {sum(empty)} rows that have none. If not, fill it in."
        )
    base = base or (SECOND // TIME_UNITS[clock.fraction_unit] if clock.fraction_unit else None)
    if base <= MAX_BASE if base else has_quality_byte(seconds, counts):
        quality, counts = np.divmod(counts, MAX_BASE)
        if poor := np.count_nonzero(quality % 16 > 5):
            warn(
                f"{sheet.path}: the top byte of the fraction of a second says that the clock may be "
                f"0.1 ms out, or more, in {poor} frames. They are kept, but their angles may be wrong."
            )
    if base is None:
        base, certain = find_time_base(seconds, counts)
        if not certain:
            assumed.append(f"A second has {base:,} counts. If not, pass {option('time_base', 'COUNTS')}.")
    if counts.max() > base:
        raise DsieError(
            f"a fraction of a second is {counts.max():.0f}, but a whole second is only {base:.0f}."
        )
    return np.round(counts * (SECOND / base)).astype(np.int64)


def read_times(
    sheet: Sheet,
    clock: Clock,
    cells: Sequence[str],
    fractions: Sequence[str],
    lines: Index,
    options: Options,
    usual_order: str | None,
    assumed: list[str],
) -> Index:
    """Each row's time in nanoseconds: since 1970 UTC if the file has dates, else on the file's own clock.

    Whatever the file does not prove is added to `assumed`, as a sentence.
    """
    try:
        sample = cells[:: len(cells) // 20 + 1]
        if 2 * len(numbers := [cell for cell in sample if is_number(cell)]) > len(sample):
            times, unit = _numeric(cells, options.time_unit or clock.unit, numbers[len(numbers) // 2])
        else:
            offset = _heading_offset(clock.heading, round(3600 * options.utc_offset_h))
            times, unit = _calendar(cells, options.date_order, usual_order, offset, assumed), "clock"
    except DsieError as error:
        raise sheet.error(str(error), lines[0], clock.heading) from None
    except (ArithmeticError, ValueError):
        raise sheet.error("the times are not all numbers.", column=clock.heading) from None
    for i, time in enumerate(times):
        if time is None or abs(time) >= 2**62:
            problem = f"{tidy(cells[i])[:40]!r} cannot be read as a time."
            raise sheet.error(f"{problem} {_advice(tidy(cells[i]))}", lines[i], clock.heading)
    ns = np.array(times, dtype=np.int64)
    if unit == "clock" and ns.max() < 2 * DAY:
        # Times of day start again at midnight, which the rows may pass in either direction.
        days = np.cumsum(np.round(-np.diff(ns, prepend=ns[0]) / DAY).astype(np.int64))
        ns += DAY * (days - days.min())
    elif unit == "clock" and not (options.utc_offset_h or _ZONE.search(f"{clock.heading} {tidy(cells[0])}")):
        assumed.append(f"The times are in UTC. If not, pass {option('utc_offset_h', 1)} with their zone.")
    try:
        if fractions:
            ns += _fractions(sheet, clock, fractions, ns // SECOND, options.time_base, assumed)
    except DsieError as error:
        raise sheet.error(str(error), column=clock.heading) from None
    except (ArithmeticError, ValueError):
        raise sheet.error("the fractions of a second are not all numbers.", column=clock.heading) from None
    if unit is None and not fractions:
        assumed.append(f"The times are in seconds. If not, pass {option('time_unit', 'ms')} or another unit.")
    steps = np.diff(in_order(ns))
    if unit is None and len(steps) and not SECOND / 100_000 < np.median(steps) < SECOND:
        raise sheet.error(
            f"the times step by {np.median(steps) / SECOND:g} and state no unit. Pass "
            f"{option('time_unit', 'ms')}, or another of {listing(TIME_UNITS)}.",
            column=clock.heading,
        )
    return ns


def calendar_times(start: datetime, seconds: Real, unit: str) -> list[str]:
    """The times `seconds` after `start`, rounded to "ms" or "us", like 2024-03-01 12:00:00.033."""
    ticks = np.round(seconds * (SECOND // TIME_UNITS[unit])).astype(f"timedelta64[{unit}]")
    times = np.datetime64(start.replace(tzinfo=None)).astype(f"datetime64[{unit}]") + ticks
    return [text.replace("T", " ") for text in np.datetime_as_string(times).tolist()]
