"""The data of an export, column by column. It is read in pieces, so a long file's text is never held."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from dsie_teach.grid import Index, Real, listing

from .headers import Header, is_data
from .numbers import MISSING, Spelling, find_spelling, is_number
from .options import Options
from .status import status_columns
from .tables import too_many_cells, uneven_row
from .text import Row, Sheet, fold, tidy, warn
from .times import Clock, is_time

CELLS_AT_ONCE = 100_000


def _untimed_frame(cells: list[str], columns: list[int]) -> bool:
    """Whether a row of a file without times is a frame, even a lost one."""
    if cells[0].startswith("# ") or any(fold(cell) in ("total", "sum") for cell in cells):
        return False
    values = [tidy(cells[i]).casefold() for i in columns if i < len(cells)]
    return any(map(is_number, values)) or (any(values) and MISSING.issuperset(values))


def _data_rows(sheet: Sheet, header: Header, clock: Clock) -> Iterator[Row]:
    """The rows of readings, each as wide as the header, without remarks, repeated headers or a footer."""
    width = len(header.cells)
    columns = [half.column for pair in header.phasors for half in pair]
    needed = width if sheet.spaced else 1 + max(clock.column or 0, *columns)
    start = header.last_line
    if clock.column is None:  # lost frames at the top look like rows of words
        marks = [n for n, cells in header.below if MISSING.issuperset(tidy(c).casefold() for c in cells)]
        start = min(marks, default=start + 1) - 1
    repeats = [[tidy(cell) for cell in cells] for line, cells in sheet.head if line <= start]
    above = [(line, cells) for line, cells in sheet.head if line < header.line and len(cells) >= needed]
    if lost := [line for line, cells in above if is_data(cells) and is_data([cells[i] for i in columns])]:
        warn(
            f"{sheet.path}: left out rows {listing(lost, 5)}, which stand above the header but look like "
            "readings. To read them, move the header to the top."
        )
    footer: Row | None = None
    short: list[int] = []
    held: Row | None = None
    last_width = width
    for line, cells in sheet.rows(after=start):
        if clock.column is None:
            frame = _untimed_frame(cells, columns)
        else:
            time = cells[clock.column] if clock.column < len(cells) else ""
            frame = (time[:1].isdigit() and len(cells) > 1) or is_time(time)
        if not frame:
            if not cells[0].startswith(("# ", "```")) and [tidy(cell) for cell in cells] not in repeats:
                footer = footer or (line, cells)
            continue
        if footer:
            if clock.column is None:
                raise sheet.error("it holds no readings. Correct or remove the row.", footer[0])
            text = tidy(footer[1][clock.column]) if clock.column < len(footer[1]) else ""
            raise sheet.error(
                f"{text[:40]!r} is not a time. Correct or remove the row.", footer[0], clock.heading
            )
        if sheet.spaced and held and last_width != width:
            raise sheet.error(uneven_row(last_width, width), held[0])
        if len(cells) > width and any(cell.strip() for cell in cells[width:]):
            raise sheet.error(too_many_cells(len(cells), width), line)
        if held:
            yield held
        if 1 < len(cells) < needed:
            short.append(line)
        held = line, cells if len(cells) >= width else cells + [""] * (width - len(cells))
        last_width = len(cells)
    if held and last_width < needed and (sheet.spaced or not footer):
        warn(f"{sheet.path}: left out row {held[0]}, where the file is cut off.")
        short = [line for line in short if line != held[0]]
    elif held:
        yield held
    if short:
        warn(
            f"{sheet.path}: rows {listing(short, 5)} end early. The cells at their ends are taken as missing."
        )
    if footer and is_data(footer[1]) and not any(fold(cell) in ("total", "sum") for cell in footer[1]):
        warn(f"{sheet.path}: left out the rows from {footer[0]} on, which have no time.")


def read_columns(
    sheet: Sheet, header: Header, clock: Clock, options: Options
) -> tuple[Index, dict[int, Real], dict[int, list[str]]]:
    """The row numbers, the phasors' columns as numbers, and those of time and status as text."""
    headings = [tidy(cell) for cell in header.cells]
    pieces: dict[int, list[Real]] = {half.column: [] for pair in header.phasors for half in pair}
    whole = {a.column for a, b in header.phasors if a.column == b.column and not header.partner}
    kept = [clock.column, clock.dates, clock.fractions, *status_columns(header)]
    texts: dict[int, list[str]] = {i: [] for i in kept if i is not None}
    marks = [options.missing] if isinstance(options.missing, str | float | int) else options.missing
    missing = MISSING | {tidy(str(mark)).casefold() for mark in marks} if marks else MISSING
    spelling, all_lines = Spelling(), []
    rows = _data_rows(sheet, header, clock)
    while chunk := list(islice(rows, max(50, CELLS_AT_ONCE // len(headings)))):
        lines = [line for line, _ in chunk]
        if not spelling.decimal:
            cells = ((line, headings[i], row[i]) for line, row in chunk for i in pieces)
            spelling = find_spelling(sheet, cells, options.decimal, missing)
        columns = list(zip(*(row for _, row in chunk), strict=False))
        for i, parts in pieces.items():
            read = spelling.complex_column if i in whole else spelling.column
            parts.append(read(sheet, columns[i], lines, headings[i]))
        for i, text in texts.items():
            text.extend(columns[i])
        all_lines.append(np.array(lines))
    if not all_lines:
        raise sheet.error("there are no rows with a time below the header.", column=clock.heading)
    return np.concatenate(all_lines), {i: np.concatenate(pieces.pop(i)) for i in list(pieces)}, texts
