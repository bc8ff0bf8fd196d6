"""A platform's CSV file, in which cells can be changed while every other byte stays as it was."""

import codecs
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from dsie_teach.grid.errors import DsieError

from ..files.output import csv_text
from ..files.parsing.text import tidy

MARKS = {codecs.BOM_UTF8: "utf-8", codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Sheet:
    """`raw` holds each cell as it is written, quotes and all, and `ends` what ends each row."""

    mark: bytes
    encoding: str
    delimiter: str
    raw: list[list[str]]
    ends: list[str]

    def row(self, index: int) -> list[str]:
        """The texts of a row's cells."""
        texts = (re.sub(r'(?s)^\s*"(.*)"\s*$', lambda m: m[1].replace('""', '"'), c) for c in self.raw[index])
        if self.encoding == "cp1252":  # it may be UTF-8 with one stray byte
            texts = (t.encode("cp1252", "surrogateescape").decode(errors="surrogateescape") for t in texts)
        return [tidy(text.replace("\x1a", "")) for text in texts]

    def changed(self, cells: Mapping[tuple[int, int], str]) -> bytes:
        """The file with new texts at these rows and columns, each quoted as its neighbours are."""
        rows = [list(row) for row in self.raw]
        for (row, column), text in sorted(cells.items()):
            rows[row] += [""] * (column + 1 - len(rows[row]))
            filled = [cell for cell in self.raw[row] if cell]
            quoted = rows[row][column].startswith('"') or all(cell.startswith('"') for cell in filled)
            rows[row][column] = csv_text([[text]], self.delimiter, "", quoted) if text else '""' * quoted
        text = "".join(self.delimiter.join(row) + end for row, end in zip(rows, self.ends, strict=True))
        return self.mark + text.encode(
            self.encoding, "surrogateescape" if self.encoding == "cp1252" else "replace"
        )


def readings(data: bytes, name: str) -> Iterator[Sheet]:
    """The file as each delimiter would split it."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise DsieError(f"{name} is a workbook or a zip. Give the CSV file that the platform exports.")
    mark = next((mark for mark in MARKS if data.startswith(mark)), b"")
    unmarked = {(False, True): "utf-16-le", (True, False): "utf-16-be"}.get(
        (data[:1] == b"\0", data[1:2] == b"\0")
    )
    encoding = MARKS.get(mark) or unmarked or "utf-8"
    try:
        text = data[len(mark) :].decode(encoding)
    except UnicodeDecodeError:
        encoding = "cp1252"
        text = data[len(mark) :].decode(encoding, "surrogateescape")
    for delimiter in DELIMITERS:
        mark_or_end = rf"[{delimiter}]|\r*\n|\r|\Z"
        raw: list[list[str]] = [[]]
        ends = []
        for cell in re.finditer(rf'( *"(?:[^"]|"")*+" *|[^{delimiter}\r\n]*)({mark_or_end})', text):
            raw[-1].append(cell[1])
            if cell[2] != delimiter:
                ends.append(cell[2])
                if not cell[2]:
                    break
                raw.append([])
        yield Sheet(mark, encoding, delimiter, raw, ends)
