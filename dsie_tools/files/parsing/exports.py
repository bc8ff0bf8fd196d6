"""Reading one PMU export into phasors on a grid of frames."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsie_teach.grid import MISSING, Complex, Index, Real, listing

from .angles import angle_unit_of
from .columns import read_columns
from .frames import Frames, find_frames
from .headers import Half, Header, bare_headers, find_header, fits_data, signal_types, unit_of
from .options import Options
from .paired_files import could_be_half
from .status import CONNECTION_TESTER, status_columns, unusable
from .text import File, Sheet, fold, loose, open_sheet, option, tidy, warn
from .time_column import check_times, count_frames, find_clock, warn_of_hidden_times
from .times import SECOND, Clock, read_times


@dataclass(frozen=True)
class Channel:
    """Where a phasor came from. `unit` is "V", "A", "pu", or empty if the file states none.

    `partner` is the other file, if magnitudes and angles came in two.
    """

    file: str
    name: str
    column: str
    unit: str
    partner: str = ""


@dataclass(frozen=True)
class Export:
    """A file's phasors, a value for each of its frames. `seconds` holds its times as written, if exact.

    `assumed` has a sentence for each thing that the file does not prove, with the way to change it.
    """

    frames: Frames
    phasors: dict[Channel, Complex]
    seconds: Real | None
    assumed: list[str]


def open_export(file: File, options: Options) -> tuple[Sheet, Header | None]:
    """Find a file's header, if it names phasors, without reading the data."""
    headers: dict[str, Header | None] = {}

    def score(sheet: Sheet) -> float:
        header = find_header(sheet.head, options.pairs)
        if header and sheet.spaced and not fits_data(header, sheet.head):
            header = None
        headers[sheet.separator] = header
        # A table without phasors may still hold their magnitudes, or their angles.
        return max(1, len(header.phasors)) if header else 0.5 * any(bare_headers(sheet.head))

    sheet = open_sheet(file, score, options.encoding)
    return sheet, headers[sheet.separator]


def check_header(sheet: Sheet, header: Header | None, quiet: bool = False) -> Header:
    """Refuse a header that makes no sense, and warn of what it leaves out or leaves to a guess."""
    advice = (
        "A phasor is two columns with one name, like 'V1 magnitude [V]' and 'V1 angle [deg]', or "
        "'V1 real' and 'V1 imag'. Pair others with pairs={'NAME': ('MAGNITUDE', 'ANGLE')} "
        "(--pair NAME MAGNITUDE ANGLE)."
    )
    line, cells = (header.line, header.cells) if header else max(sheet.head, key=lambda row: len(row[1]))
    used = {half.column for pair in header.phasors for half in pair} if header else set()
    word = r"(?<![a-z])(magnitude|mag|angle|ang|real(?!.?power)|imag|imaginary)(?![a-z])"
    lone = [tidy(cell) for i, cell in enumerate(cells) if i not in used and re.search(word, cell, re.I)]
    if repeated := [heading for heading, count in Counter(lone).items() if count > 1]:
        raise sheet.error("two columns have this heading. Rename one.", line, repeated[0])
    if header is None:
        found = listing(repr(tidy(cell)[:40]) for cell in cells)
        if len(cells) == 1:
            advice += " Where spaces separate the cells, a heading that holds one needs quotation marks."
        raise sheet.error(
            f"no phasors were found among {found}. {advice} If magnitudes and angles are in two files, pass "
            "both. Where their headings are the same, name the files like bus_mag.csv and bus_ang.csv.",
            line,
        )
    if header.unclear:
        found = listing((repr(tidy(cells[i])) for i in header.unclear), 20)
        raise sheet.error(
            f"nothing tells which angle goes with which magnitude among {found}. {advice}", line
        )
    if header.guessed:
        found = listing(f"{tidy(cells[i])!r} with {tidy(cells[j])!r}" for i, j in header.guessed)
        warn(f"{sheet.path}: paired {found}, by their order alone. {advice}")
    if header.partner:
        lone = [tidy(cell) for i, cell in enumerate(cells) if i not in used and could_be_half(cell)]
    elif header.typed:
        lone += [tidy(cells[i]) for i in signal_types(header) if i not in used and tidy(cells[i]) not in lone]
    if lone and not quiet:
        warn(f"{sheet.path}: left out {listing(map(repr, lone))}, for want of the other half. {advice}")
    for line, cells in header.below:
        stated = [(i, tidy(cells[i])) for i in sorted(used) if i < len(cells) and fold(cells[i])]
        unknown = [(i, text) for i, text in stated if not unit_of(text)]
        if unknown and len(unknown) <= len(stated) / 2:
            problem = f"{unknown[0][1]!r} is not a known unit. Use V, kV, A, kA, deg or rad."
            raise sheet.error(problem, line, tidy(header.cells[unknown[0][0]]))
    return header


def _phasors(
    sheet: Sheet, header: Header, columns: dict[int, Real], lines: Index, options: Options, assumed: list[str]
) -> dict[Channel, Complex]:
    def heading(half: Half) -> str:
        return tidy(header.cells[half.column])

    angles = {second: columns[second.column] for _, second in header.phasors if second.form != "rectangular"}
    magnitudes_only = header.partner and not header.second
    units = {} if magnitudes_only else angle_unit_of(sheet, header, angles, options.angle_unit, assumed)
    angles.clear()
    phasors: dict[Channel, Complex] = {}
    names: dict[str, Half] = {}
    for first, second in header.phasors:
        a = columns.pop(first.column)
        if header.second:  # one half stands in for a phasor until `read_table` multiplies or adds the two
            a, b = np.full(len(a), float(first.form != "rectangular")), a
        elif np.iscomplexobj(a):
            a, b = a.real, a.imag
        else:
            b = np.zeros(len(a)) if magnitudes_only else columns.pop(second.column)
        if (other := names.setdefault(first.name, first)) is not first:
            if (other.form == "rectangular") != (first.form == "rectangular"):
                continue  # the same phasor in its other form
            raise sheet.error(
                f"two phasors are named {first.name!r}. Rename one.", header.line, heading(first)
            )
        absurd = (np.abs(a) > 1e15) | (np.abs(b) > 1e15) | ((a < 0) & (first.form != "rectangular"))
        if absurd.any():
            warn(
                f"{sheet.path}, column {heading(first)!r}: {absurd.sum()} infinite or impossible readings "
                f"are taken as missing, the first in row {lines[absurd.argmax()]}."
            )
            a, b = np.where(absurd, np.nan, a), np.where(absurd, np.nan, b)
        unit, scale = first.unit or ("", 1.0)
        values: Complex
        if first.form == "rectangular":
            unit, scale = first.unit or second.unit or ("", 1.0)
            values = scale * a + 1j * (second.unit[1] if second.unit else scale) * b
        else:
            scale = 1.0 if header.second else scale
            b = b * second.unit[1] if second.unit else b
            values = scale * a * np.exp(1j * (np.radians(b) if units.get(second) == "degrees" else b))
        values[np.isnan(values)] = MISSING
        sheet.name(header.cells[first.column], header.line)
        channel = Channel(str(sheet.path), first.name, heading(first), unit, str(header.partner or ""))
        phasors[channel] = values
    return phasors


def _merge(
    sheet: Sheet, channel: Channel, values: Complex, frame: Index, lines: Index, rule: str | None
) -> Complex:
    """One value for each distinct frame, from rows that repeat a time or come out of order."""
    rows = np.flatnonzero(~np.isnan(values))
    rows = rows[::-1] if rule == "last" else rows
    seen, first, group = np.unique(frame[rows], return_index=True, return_inverse=True)
    chosen = rows[first]
    clashes = rows[~np.isclose(values[rows], values[chosen][group], rtol=1e-12, atol=0)]
    if len(clashes) and rule is None:
        earlier = chosen[np.searchsorted(seen, frame[clashes[0]])]
        advice = f"Choose with {option('duplicates', 'first')}, 'last' or 'drop'."
        if len(clashes) >= max(2, len(rows) // 2):
            advice += (
                " Most rows are like this, so a spreadsheet may have cut the times short: export them again. "
                "Or, if the rows are of several PMUs, save a file for each."
            )
        problem = f"row {lines[earlier]} has the same time but another value. {advice}"
        raise sheet.error(problem, lines[clashes[0]], channel.column)
    merged = np.full(frame.max() + 1, MISSING)
    merged[seen] = values[chosen]
    if rule == "drop":
        merged[frame[clashes]] = MISSING
    return merged


def _frames(
    sheet: Sheet,
    header: Header,
    clock: Clock,
    texts: dict[int, list[str]],
    lines: Index,
    options: Options,
    assumed: list[str],
) -> Frames:
    cells = [] if clock.column is None else texts[clock.column]
    if clock.counted and options.rate_hz:
        warn_of_hidden_times(sheet, header, clock)
        return Frames(0, options.rate_hz, count_frames(sheet, clock, cells, lines))
    if clock.dates is not None:
        cells = [f"{day.strip()} {time.strip()}" for day, time in zip(texts[clock.dates], cells, strict=True)]
    fractions = [] if clock.fractions is None else texts[clock.fractions]
    usual_order = "mdy" if header.typed else None  # that of JSIS
    ns = read_times(sheet, clock, cells, fractions, lines, options, usual_order, assumed)
    check_times(sheet, clock, cells, lines, ns, options)
    frames = find_frames(ns, options.rate_hz)
    if frames.stray is not None:
        raise sheet.error(
            f"{tidy(cells[frames.stray])!r} falls between frames, which come about {frames.rate_hz:g} a "
            "second. Correct it, or move every row to its nearest frame with "
            f"{option('rate_hz', round(frames.rate_hz, 3))}.",
            lines[frames.stray],
            clock.heading,
        )
    return frames


def read_export(sheet: Sheet, header: Header, options: Options) -> Export:
    """Read the data of an opened export."""
    clock = find_clock(sheet, header, options)
    lines, columns, texts = read_columns(sheet, header, clock, options)
    assumed: list[str] = []
    frames = _frames(sheet, header, clock, texts, lines, options, assumed)
    phasors = _phasors(sheet, header, columns, lines, options, assumed)
    if not header.second and (bare := [channel.name for channel in phasors if not channel.unit]):
        assumed.append(f"{listing(bare, 3)}: no unit means volts or amperes. If not, add it to the heading.")
    for i, names in status_columns(header).items():
        connection_tester = any(re.search(CONNECTION_TESTER, loose(name)) for name in names)
        flagged = unusable(sheet, tidy(header.cells[i]), texts[i], lines, connection_tester)
        for channel, values in phasors.items():
            if channel.name in names:
                values[flagged] = MISSING
    if (np.diff(frames.number) <= 0).any():
        distinct, frame = np.unique(frames.number, return_inverse=True)
        phasors = {c: _merge(sheet, c, v, frame, lines, options.duplicates) for c, v in phasors.items()}
        return Export(Frames(frames.start_ns, frames.rate_hz, distinct), phasors, None, assumed)
    seconds = None if clock.column is None or clock.counted else _as_written(texts[clock.column], frames)
    return Export(frames, phasors, seconds, assumed)


def _as_written(cells: Sequence[str], frames: Frames) -> Real | None:
    """The times to their last digit, if they are seconds that already lie on the grid."""
    try:
        seconds = np.array(cells, dtype=float)
    except ValueError:
        return None
    grid = frames.start_ns / SECOND + frames.number / frames.rate_hz
    return seconds if np.allclose(seconds, grid, rtol=1e-15, atol=1e-11) else None
