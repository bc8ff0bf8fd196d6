"""PMU exports as one table of phasors on one clock."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path

import numpy as np

from dsie_teach.grid import MISSING, Complex, DsieError, Real, listing
from dsie_teach.grid.validation import check_choice

from .parsing.alignment import align, compare_halves, spans
from .parsing.exports import Channel, check_header, open_export, read_export
from .parsing.headers import Header
from .parsing.options import Options
from .parsing.paired_files import Opened, match_halves
from .parsing.text import File, Sheet, closest, loose
from .parsing.times import SECOND, UNIX_TIMES

MAX_BYTES = 10 * 10**9
MAX_PHASORS = 150_000_000
"""Frames times channels. An hour at 120 frames a second from ten PMUs of six channels is 26 million."""


@dataclass(frozen=True, eq=False, repr=False)
class PhasorTable:
    """Phasors in volts and amperes at evenly spaced times, with NaN for a missing reading.

    Attributes
    ----------
    t : ndarray, shape (frames,)
        The times in seconds. They are Unix times if the files have dates or Unix times.
    channels : dict of str to ndarray of complex, shape (frames,)
        Each channel's phasors, by name. A name that several files share is written "file/name".
    rate_hz : float
        Frames a second.
    start : datetime or None
        The date and time of the first frame, in UTC, if the files tell it.
    sources : dict of str to Channel
        The `file`, `column` and `unit` that each channel came from.
    assumptions : tuple of str
        What the files do not prove and was assumed, such as the unit of the angles. Each sentence names
        the way to change it.
    """

    t: Real
    channels: dict[str, Complex]
    rate_hz: float
    start: datetime | None
    sources: dict[str, Channel]
    assumptions: tuple[str, ...] = ()

    def __repr__(self) -> str:
        since = f" from {self.start:%Y-%m-%d %H:%M:%S} UTC" if self.start else ""
        return (
            f"<PhasorTable of {len(self.t)} frames at {self.rate_hz:g} Hz{since}: {listing(self.channels)}>"
        )

    def find(self, name: str) -> list[str]:
        """Look up a channel. Its name may differ in letter case, spaces, hyphens and underscores.

        Parameters
        ----------
        name : str
            The channel's name, or "file/name". The file's name may hold the wildcards * and ?.

        Returns
        -------
        list of str
            The keys of `channels` that it stands for. If there is none, an error lists the channels.
        """
        splits = [(name[:i], name[i + 1 :]) for i, letter in enumerate(name) if letter == "/"]
        for file, channel in [("*", name), *splits]:
            keys = [key for key in self._keys.get(loose(channel), []) if _is_from(self.sources[key], file)]
            if keys:
                return [keys[i] for i in closest(channel, [self.sources[key].name for key in keys])]
        keys = list(self.channels)
        if name in keys:
            return [name]
        files = listing(dict.fromkeys(source.file for source in self.sources.values()))
        raise DsieError(f"There is no channel {name!r} in {files}. The channels are {listing(keys, 40)}.")

    @cached_property
    def _keys(self) -> dict[str, list[str]]:
        keys: dict[str, list[str]] = {}
        for key, source in self.sources.items():
            keys.setdefault(loose(source.name), []).append(key)
        return keys


def _is_from(source: Channel, pattern: str) -> bool:
    return any(_is_file(file, pattern) for file in (source.file, source.partner) if file)


def _is_file(file: str, pattern: str) -> bool:
    path, pattern = Path(file.casefold()), pattern.casefold()
    names = ["/".join(p.parts[-1 - pattern.count("/") :]) for p in (path, path.with_suffix(""))]
    return any(name == pattern or fnmatchcase(name, pattern) for name in names)


def check_size(phasors: float, what: str) -> None:
    """Refuse a job that is past the stated limit."""
    if phasors > MAX_PHASORS:
        raise DsieError(
            f"{what}: that makes {phasors:,.0f} phasors, and the limit is {MAX_PHASORS:,}. Work on a "
            "shorter stretch of time or fewer channels."
        )


def _expected_phasors(sheet: Sheet, header: Header) -> float:
    """How many phasors a file holds, judged by its size and its longest row near the top."""
    longest = max(len(",".join(cells)) + 1 for line, cells in sheet.head[-50:] if line >= header.line)
    data = [len(",".join(cells)) + 1 for line, cells in sheet.head if line > header.last_line]
    width = 4 if "32" in sheet.encoding else 2 if "16" in sheet.encoding else 1
    row = max([*data, 10 * len(header.phasors)]) if data else longest
    return sheet.path.stat().st_size / (width * row) * len(header.phasors)


def _labels(paths: Sequence[Path]) -> dict[str, str]:
    """The shortest way to tell the files apart."""
    for labels in (
        [path.stem for path in paths],
        [path.name for path in paths],
        [f"{path.parent.name}/{path.stem}" for path in paths],
        [path.as_posix() for path in paths],
    ):
        if len(set(labels)) == len(labels):
            break
    return dict(zip(map(str, paths), labels, strict=True))


def open_exports(paths: File | Iterable[File], options: Options, quiet: bool = False) -> Opened:
    """Check the files' sizes and headers, before any time goes into their data."""
    files = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not files:
        raise DsieError("No files were given. Pass a path, or a list of paths.")
    named = [Path(file).expanduser() for file in files if isinstance(file, str | os.PathLike)]
    size = sum(path.stat().st_size for path in named if path.is_file())
    if size > MAX_BYTES:
        raise DsieError(
            f"{listing(named)}: that is {size / 1e9:.1f} GB, and the limit is {MAX_BYTES / 1e9:g} GB. Work "
            "on a shorter stretch of time."
        )
    found = [open_export(file, options) for file in files]
    if len({path.resolve() for path in named}) < len(named):
        raise DsieError(f"A file is named twice among {listing(named)}. Name each once.")
    halves = {s.path: h for s, h in match_halves([s for s, header in found if header is None], options)}
    opened = [
        (sheet, check_header(sheet, header or halves.get(sheet.path), quiet)) for sheet, header in found
    ]
    paired = {first.name for _, header in opened for first, _ in header.phasors}
    if absent := [name for name in options.pairs if name not in paired]:
        raise DsieError(f"No file has the columns {listing(map(repr, options.pairs[absent[0]]))}, once each.")
    check_size(
        sum(_expected_phasors(s, h) for s, h in opened if not h.second), f"{listing(named)}, judged by size"
    )
    return opened


def read_table(opened: Opened, options: Options, span: str) -> PhasorTable:
    """Read the opened files and put them on one clock."""
    check_choice("span", span, ("all", "common"), optional=True)
    exports = {sheet.path: read_export(sheet, header, options) for sheet, header in opened}

    seconds = {sheet.path: header for sheet, header in opened if header.second}
    for path, header in seconds.items():
        compare_halves({file: exports[file] for file in (header.partner, path) if file})

    slowest, places = align(exports, len(exports) - len(seconds))
    ends = np.array([number[[0, -1]] for _, number in places if len(number)])
    starts, stops = ends.T
    first, last = (starts.min(), stops.max()) if span == "all" else (starts.max(), stops.min())
    if last < first:
        raise DsieError(f"The files have no time in common: {spans(exports)}.")
    frames, rate = int(last - first + 1), slowest.frames.rate_hz
    shared = Counter(channel.name for p, e in exports.items() if p not in seconds for channel in e.phasors)
    check_size(float(frames) * shared.total(), spans(exports))
    if frames > 1000 + 100 * sum(len(rows) for rows, _ in places):
        raise DsieError(
            f"Nearly every frame is missing: {spans(exports)}. Look for a wrong time or time zone, or read "
            "separate events separately."
        )

    labels, channels, sources = _labels(list(exports)), dict[str, Complex](), {}
    adding = {
        (str(p), half.name): half.form == "rectangular" for p in seconds for half, _ in seconds[p].phasors
    }
    for path, (rows, number) in sorted(
        zip(exports, places, strict=True), key=lambda each: each[0] in seconds
    ):
        inside = (number >= first) & (number <= last)
        for channel in list(exports[path].phasors):
            file = channel.partner if path in seconds else channel.file
            key = channel.name if shared[channel.name] == 1 else f"{labels[file]}/{channel.name}"
            values = np.full(frames, MISSING)
            values[number[inside] - first] = exports[path].phasors.pop(channel)[rows[inside]]
            if path in seconds:
                combine = np.add if adding[str(path), channel.name] else np.multiply
                combine(channels[key], values, out=channels[key])
            else:
                channels[key], sources[key] = values, channel
    start_ns = slowest.frames.start_ns + round(int(first) * SECOND / rate)
    t = start_ns // SECOND + (start_ns % SECOND / SECOND + np.arange(frames) / rate)
    if len(exports) == 1 and slowest.seconds is not None:
        t[slowest.frames.number] = slowest.seconds
    start = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=(start_ns + 500) // 1000)
    assumed = tuple(dict.fromkeys(sentence for export in exports.values() for sentence in export.assumed))
    return PhasorTable(t, channels, rate, start if start_ns > UNIX_TIMES else None, sources, assumed)


def read_phasors(
    paths: File | Iterable[File],
    *,
    span: str = "all",
    angle_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    duplicates: str | None = None,
    encoding: str | None = None,
    missing: str | Sequence[str] = (),
    pairs: Mapping[str, Sequence[str]] | None = None,
    rate_hz: float | None = None,
    time_base: float | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
    utc_offset_h: float = 0.0,
) -> PhasorTable:
    """Read one PMU export, or several aligned by their timestamps. Magnitudes and angles may be in two.

    The layout is found from the file. Where the file leaves something open, an error names the option
    that settles it, or the table's `assumptions` say what was assumed.

    Parameters
    ----------
    paths : str, path-like or a list of them
        The text files, with a row for each instant.
    span : {"all", "common"}
        Keep every frame that some file has, or only the stretch that all of them cover.
    angle_unit : {"degrees", "radians"}, optional
        The unit of angles whose columns state none.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in dates like 03/04/24.
    decimal : {".", ","}, optional
        The decimal mark.
    duplicates : {"first", "last", "drop"}, optional
        What to keep of rows that have one time and different values.
    encoding : str, optional
        A code page such as "cp1251", for a file without a byte-order mark.
    missing : str or list of str
        More marks for a missing value, such as "-9999".
    pairs : dict of str to (str, str), optional
        A name for each pair of headings, magnitude and angle, that does not pair up by itself.
    rate_hz : float, optional
        The frame rate. Each row then goes to its nearest frame, or is a frame if there are no times.
    time_base : float, optional
        How many counts of the column FRACSEC make a second: the PMU's TIME_BASE.
    time_column : str, optional
        The heading of the times.
    time_unit : {"s", "ms", "us", "ns", "min", "h", "ticks", "days"}, optional
        The unit of times that are numbers. "ticks" are those of .NET, and "days" those of a spreadsheet.
    utc_offset_h : float
        How many hours ahead of UTC the calendar times are, where they state no zone.

    Returns
    -------
    PhasorTable
        The channels in volts and amperes, on one clock. `to_recording` ties them to a network.
    """
    for name, pair in (pairs or {}).items():
        if isinstance(pair, str) or len(pair) != 2:
            raise DsieError(f"pairs[{name!r}] must be two headings: the magnitude's and the angle's.")
    options = Options(
        angle_unit=angle_unit,
        date_order=date_order,
        decimal=decimal,
        duplicates=duplicates,
        encoding=encoding,
        missing=missing,
        pairs=pairs or {},
        rate_hz=rate_hz,
        time_base=time_base,
        time_column=time_column,
        time_unit=time_unit,
        utc_offset_h=utc_offset_h,
    )
    return read_table(open_exports(paths, options), options, span)
