"""A roster or a sheet of marks, in which cells can be changed while every other byte stays as it was."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from dsie_teach.grid.errors import DsieError

from ..files.output import BYTE_ORDER_MARK, as_text, csv_text
from ..files.parsing.text import SEPARATORS, UNDECODED, decode, guess_encoding, split_rows, tidy

WORKBOOK = b"PK\x03\x04"
MAX_HEADER_ROW = 10


@dataclass(frozen=True)
class Sheet:
    """`cells` holds what each row says, and `lines` each row as it is written, quotes and all."""

    mark: bytes
    encoding: str
    delimiter: str
    cells: list[list[str]]
    lines: list[str]

    def row(self, index: int) -> list[str]:
        """The texts of a row's cells, each on one line."""
        return [tidy(text.replace("\x1a", "")) for text in self.cells[index]]

    @property
    def legacy_text(self) -> str:
        """The first cell that is not UTF-8, as Windows-1252 reads it, or "" if there is none."""
        return next((tidy(cell) for row in self.cells for cell in row if UNDECODED.search(cell)), "")

    def check_quotes(self, name: str) -> None:
        """A quotation mark that is left open swallows all the rows after it."""
        if re.search(r"[\r\n].", self.lines[-1].strip()) and self.lines[-1].count('"') % 2:
            raise DsieError(f"{name}, row {len(self.lines)}: a quotation mark is left open. Close it.")

    def changed(self, texts: Mapping[tuple[int, int], str]) -> bytes:
        """The file with new texts at these rows and columns, each quoted as its neighbours are."""
        lines = list(self.lines)
        rows = {row: self._as_written(row) for row, _ in texts}
        for (row, column), text in sorted(texts.items()):
            written = rows[row]
            written += [""] * (column + 1 - len(written))
            quoted = written[column].startswith('"') or all(cell.startswith('"') for cell in written if cell)
            written[column] = csv_text([[text]], self.delimiter, "", quoted) if text or quoted else ""
            line = self.lines[row]
            lines[row] = self.delimiter.join(written) + line[len(line.rstrip("\r\n")) :]
        return self.mark + "".join(lines).encode(self.encoding, "surrogateescape")

    def _as_written(self, row: int) -> list[str]:
        """A row's cells with their quotes. A cell takes one more piece for each delimiter that it holds."""
        pieces = iter(self.lines[row].rstrip("\r\n").split(self.delimiter))
        counts = (cell.count(self.delimiter) + 1 for cell in self.cells[row])
        return [self.delimiter.join(next(pieces) for _ in range(count)) for count in counts]


def _workbook_as_csv(data: bytes, name: str) -> bytes:
    """The values of the worksheet that was open when the workbook was saved."""
    try:
        import openpyxl
    except ImportError:
        advice = "Save it as CSV UTF-8, or run: python run.py install instructor (or pip install openpyxl)"
        raise DsieError(f"{name} is a workbook, and reading one needs openpyxl. {advice}") from None
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which we do not read
            rows = list(openpyxl.load_workbook(io.BytesIO(data), data_only=True).active.values)
    except Exception as error:  # the library raises many kinds
        raise DsieError(f"{name} is not an .xlsx workbook that can be read. Save it as CSV UTF-8.") from error

    def text(value: object) -> str:
        if isinstance(value, str):  # a platform's own "-" and "#123" must go back to it as they are
            return value if re.fullmatch(r"-|#[\w.@-]*", value) else as_text(value)
        return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)

    return (BYTE_ORDER_MARK + csv_text([map(text, row) for row in rows], line_end="\r\n")).encode()


def possible_headers(data: bytes, name: str) -> Iterator[tuple[Sheet, int]]:
    """The file as each delimiter would split it, with the number of each row that could be its header."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise DsieError(f"{name} is an .xls workbook, or has a password. Save it as .xlsx or as CSV UTF-8.")
    data = _workbook_as_csv(data, name) if data.startswith(WORKBOOK) else data
    lines, sheets = re.findall(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+", decode(data)), []
    limit = csv.field_size_limit(len(data) + 1)  # Moodle puts a student's whole online text into a cell
    try:
        for delimiter in SEPARATORS:
            rows = list(split_rows(lines, delimiter, Path(name), keep_empty=True))
            starts = [number - 1 for number, _ in rows] + [len(lines)]
            written = ["".join(lines[start:end]) for start, end in zip(starts, starts[1:], strict=False)]
            sheets.append(Sheet(*guess_encoding(data[:4096]), delimiter, [row for _, row in rows], written))
    finally:
        csv.field_size_limit(limit)
    for top in range(MAX_HEADER_ROW):
        yield from ((sheet, top) for sheet in sheets if top < len(sheet.cells))
