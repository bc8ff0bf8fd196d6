"""The files of a results folder: safe names, and CSV as a spreadsheet reads and saves it."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

from dsie_teach.grid.errors import DsieError

from ..execution.cells import sha
from ..files.output import BYTE_ORDER_MARK, as_text, csv_text, from_text
from ..files.parsing.text import as_western
from .sheet import possible_headers

Row = dict[str, str]

# What a spreadsheet would turn into a number or a date that reads differently.
MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
NOT_TEXT = re.compile(rf"'*(0\d+|\d{{12,}}|\d+([-/:.e]\d+)+|true|false|{MONTH}[- ]\d+|\d+[- ]{MONTH})", re.I)


def file_name(student: str) -> str:
    """A name that every file system accepts, and that differs between students even if case is ignored."""
    plain = re.sub(r"[^\w-]+", "_", student).strip("_-")[:40]
    reserved = re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", plain)
    return plain if plain == student.lower() == student and not reserved else f"{plain}-{sha(student)[:6]}"


def sheet_text(columns: Sequence[str], rows: Sequence[Mapping[str, object]], semicolons: bool = False) -> str:
    """CSV with a byte-order mark, which Excel needs for UTF-8. An apostrophe keeps text from being run.

    >>> sheet_text(["name", "mark"], [{"name": "=1+1", "mark": 1.5}], semicolons=True)[1:].split()
    ['name;mark', "'=1+1;1,5"]
    """

    def cell(value: object) -> str:
        if isinstance(value, str):
            return f"'{value}" if NOT_TEXT.fullmatch(value) else as_text(value)
        return "" if value is None else f"{value:g}".replace(".", "," if semicolons else ".")

    cells = [map(cell, columns), *([cell(row.get(name)) for name in columns] for row in rows)]
    return BYTE_ORDER_MARK + csv_text(cells, ";" if semicolons else ",", "\r\n")


def _text(cell: str) -> str:
    """Undo the apostrophes of `sheet_text`."""
    text = re.sub(r"\r*\n|\r", "\n", as_western(cell)).replace("\0", "").replace("\x1a", "")
    return text.removeprefix("'") if NOT_TEXT.fullmatch(text) else from_text(text)


def read_csv(path: Path) -> list[tuple[int, Row]]:
    """The numbered rows below the header that has a column "student", however a spreadsheet saved them."""
    is_empty = True
    for sheet, top in possible_headers(path.read_bytes(), str(path)):
        header = [name.lower() for name in sheet.row(top)]
        is_empty &= not any(name.strip(",;") for name in header)
        if "student" in header:
            sheet.check_quotes(str(path))
            named = [(index, name) for index, name in enumerate(header) if name]
            return [
                (number, {name: _text(cells[i]) if i < len(cells) else "" for i, name in named})
                for number, cells in enumerate(sheet.cells[top + 1 :], start=top + 2)
                if "".join(cells).strip()
            ]
    if is_empty:
        return []
    raise DsieError(f"{path} has no header with a column `student`. Put that row back, or delete the file.")


def number_in(text: str) -> float | None:
    """The number in a cell, with a decimal point or comma, or None if it holds none."""
    text = unicodedata.normalize("NFKC", text).strip().replace(",", ".")
    text = re.sub("^[−–]", "-", text)  # a minus sign or a dash, as a word processor types it
    return float(text) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?", text) else None
