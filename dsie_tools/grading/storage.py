"""The files of a results folder: safe names, and CSV as a spreadsheet reads and saves it."""

import csv
import io
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..execution.cells import decode_text, sha
from ..files.output import BYTE_ORDER_MARK, csv_text

Row = dict[str, str]

# What a spreadsheet would run, or would turn into a number or a date that reads differently.
MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
NOT_TEXT = re.compile(
    rf"\s*[=+\-@＝＋－＠].*|[\t\r'].*|0\d+|\d{{12,}}|\d+([-/:.e]\d+)+|true|false"
    rf"|{MONTH}[- ]\d+|\d+[- ]{MONTH}",
    re.I | re.S,
)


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
            return f"'{value}" if NOT_TEXT.fullmatch(value) else value
        return "" if value is None else f"{value:g}".replace(".", "," if semicolons else ".")

    cells = [map(cell, columns), *([cell(row.get(name)) for name in columns] for row in rows)]
    return BYTE_ORDER_MARK + csv_text(cells, ";" if semicolons else ",", "\r\n")


def read_csv(path: Path) -> list[tuple[int, Row]]:
    """The numbered rows below the header that has a column "student", however a spreadsheet saved them."""
    text = decode_text(path.read_bytes()).replace("\0", "")
    for delimiter in ",;\t":
        header: list[str] = []
        rows = []
        try:
            for number, cells in enumerate(csv.reader(io.StringIO(text), delimiter=delimiter), start=1):
                if header and any(cell.strip() for cell in cells):
                    pairs = zip(header, cells + [""] * len(header), strict=False)
                    rows.append((number, {name: cell.removeprefix("'") for name, cell in pairs if name}))
                elif not header and "student" in (names := [cell.strip().lower() for cell in cells]):
                    header = names
        except csv.Error:
            continue
        if header:
            return rows
    raise ValueError("it has no header with a column `student`")


def number_in(text: str) -> float | None:
    """The number in a cell, with a decimal point or comma, or None if it holds none."""
    text = unicodedata.normalize("NFKC", text).strip().replace(",", ".")
    return float(text) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?", text) else None
