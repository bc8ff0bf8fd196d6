"""Rows of cells out of a text file as people save it: any common encoding, separator and line end."""

import codecs
import csv
import os
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TextIO

from dsie_teach.grid.errors import DsieError

from .other_formats import refuse_foreign

File = str | os.PathLike[str]
Row = tuple[int, list[str]]
"""The number of a line in the file, and its cells."""

HEAD_LINES, HEAD_CHARACTERS = 200, 8_000_000
"""How far into a file its header is looked for."""

SEPARATORS = ",;\t|"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_QUOTED = r"""'([^']*)'(?!\S)|"([^"]*)"(?!\S)|"""
_WORD = r"(?:^# +)?\S+(?: [\[(][^\s\])]+[\])](?!\S))?"  # with a unit in brackets, or the # of numpy's header
_SPACED = {
    "spaces": re.compile(_QUOTED + f"({_WORD})"),
    "spaces, but not within a time": re.compile(
        _QUOTED + rf"(\d+[-/.]\w+[-/.]\d+ \d\d?:\S+(?: [AP]M)?|{_WORD})"
    ),
    "two spaces": re.compile(_QUOTED + r"(\S+(?: \S+)*)"),
}
"""What a cell is in a file that is separated by spaces."""

_BLANK = " \t\n\xa0\0\x1a"
UNDECODED = re.compile("[\udc80-\udcff]")
"""A byte that was not UTF-8, as Python's error handler "surrogateescape" keeps it."""


class InputWarning(UserWarning):
    """Part of the input was left out, or was read on an assumption that the message states."""


def warn(message: str) -> None:
    """Tell the user of something left out or assumed."""
    warnings.warn(message, InputWarning, stacklevel=3)


def option(name: str, value: object) -> str:
    """An option as it is written in Python and on the command line.

    >>> print(option("angle_unit", "radians"))
    angle_unit='radians' (--angle-unit radians)
    """
    flag = "--" + name.replace("_", "-")
    return f"{name}={value!r} ({flag if value is True else f'{flag} {value}'})"


def guess_encoding(start: bytes) -> tuple[bytes, str]:
    """The byte-order mark with which a file starts, if any, and the encoding of what follows it."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return mark, encoding
    if start.count(0) > len(start) / 4:
        return b"", "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return b"", "utf-8"


def decode(data: bytes) -> str:
    """The text of a file, without its byte-order mark. A byte that is not UTF-8 stays `UNDECODED`."""
    mark, encoding = guess_encoding(data[:4096])
    return data[len(mark) :].decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")


def as_western(text: str) -> str:
    """Read the bytes that were not UTF-8 as Windows-1252."""
    return UNDECODED.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def decode_text(data: bytes) -> str:
    """The text of a file as editors save it: UTF-8, UTF-16 or Windows-1252, with any line ends."""
    return re.sub(r"\r*\n|\r", "\n", as_western(decode(data)))


def tidy(cell: str) -> str:
    """A cell without padding or invisible marks. Bytes that are not UTF-8 are taken as Windows-1252."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", as_western(cell)))
    return " ".join(cell.replace("\0", "").split())


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """What is left of a name when case, spaces and punctuation do not count.

    >>> fold("From Bus"), fold("R [Ω]")
    ('frombus', 'rohm')
    """
    plain = unicodedata.normalize("NFKC", tidy(text)).casefold().replace("ω", "ohm").replace("μ", "u")
    return re.sub(r"[\W_]+", "", plain)


def loose(name: str) -> str:
    """A name in any case, with any spaces, hyphens or underscores between its words.

    >>> loose("Sub-Mill_VA"), loose("V-")
    ('sub mill va', 'v-')
    """
    return re.sub(r"(?<=[^ _-])[ _-]+(?=[^ _-])", " ", tidy(name).casefold())


def closest(name: str, names: Sequence[str]) -> list[int]:
    """The positions of `name` in `names`: as written, or else loosely."""
    exact = [i for i, other in enumerate(names) if other == name]
    return exact or [i for i, other in enumerate(names) if loose(other) == loose(name)]


@dataclass(frozen=True)
class Sheet:
    """A text file whose encoding and separator are known, and its first rows."""

    path: Path
    encoding: str
    separator: str
    head: list[Row]

    @property
    def spaced(self) -> bool:
        """Whether spaces separate the cells, so that an empty cell would shift those after it."""
        return self.separator in _SPACED

    def rows(self, after: int = 0) -> Iterator[Row]:
        """Every row past the given line that is not empty."""
        with _open(self.path, self.encoding) as stream:
            yield from (row for row in split_rows(stream, self.separator, self.path) if row[0] > after)

    def place(self, line: int | None = None, column: str | None = None) -> str:
        """The file, a row and a column, as a message names them."""
        row = f", row {line}" if line else ""
        return f"{self.path}{row}" + (f", column {column!r}" if column is not None else "")

    def error(self, problem: str, line: int | None = None, column: str | None = None) -> DsieError:
        """An error that says where in the file it is."""
        return DsieError(f"{self.place(line, column)}: {problem}")

    def name(self, cell: str, line: int) -> str:
        """A cell that will be used as a name, so that a guess at its letters must not pass unseen."""
        name = tidy(cell)
        if re.search("[\x00-\x1f\x7f-\x9f]", name):
            raise self.error(f"{name!r} holds a control character. Remove it.", line)
        guessed = tidy("".join(UNDECODED.findall(cell))).strip("°µ²º")
        if guessed:
            advice = f"name its code page, as in {option('encoding', 'cp1251')}, or save it as UTF-8."
            western = all(letter.isalpha() or letter in "°²–—’·" for letter in guessed)
            if not western or re.search("[^\x00-\x7f]{3}", name):
                raise self.error(
                    f"the file is not UTF-8, and {name!r} is not Western text. Please {advice}", line
                )
            warn(
                f"{self.path} is not UTF-8. As Windows-1252 it has the name {name!r}. If that is wrong, "
                f"{advice}"
            )
        return name


def _open(path: Path, encoding: str) -> TextIO:
    return path.open(encoding=encoding, errors="surrogateescape" if encoding == "utf-8-sig" else "strict")


def split_rows(lines: Iterable[str], separator: str, path: Path, keep_empty: bool = False) -> Iterator[Row]:
    """The rows in the lines of a table. `path` names the file in an error."""
    line = 1
    try:
        if cell := _SPACED.get(separator):
            for line, text in enumerate(lines, 1):
                if text := text.strip(_BLANK):
                    yield line, list(map("".join, cell.findall(text)))
            return
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        for cells in reader:
            if keep_empty or cells and (cells[0].strip(_BLANK) or "".join(cells).strip(_BLANK)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise DsieError(f"{path}, row {line}: {error}. Look for a quotation mark left open.") from None
    except UnicodeError as error:
        raise _undecodable(path, error) from None


def _undecodable(path: Path, error: UnicodeError) -> DsieError:
    return DsieError(
        f"{path} cannot be decoded ({error}). Name its encoding, as in {option('encoding', 'cp1252')}."
    )


def _encoding(path: Path, given: str | None) -> str:
    if not path.is_file():
        raise DsieError(f"{path} is not a file." if path.exists() else f"{path} does not exist.")
    refuse_foreign(path)
    with path.open("rb") as stream:
        mark, guessed = guess_encoding(stream.read(4096))
    if mark and guessed != "utf-8":
        return guessed[: len("utf-16")]  # without its byte order, the codec drops the mark
    if given is not None and not mark:
        try:
            "".encode(given)
        except LookupError:
            raise DsieError(
                f"Unknown encoding {given!r}. Try 'cp1252', 'cp1251', 'gbk' or 'cp932'."
            ) from None
        return given
    return "utf-8-sig" if guessed == "utf-8" else guessed


def open_sheet(file: File, score: Callable[[Sheet], float], encoding: str | None = None) -> Sheet:
    """Open a table with the separator under which `score` finds most of what it is looking for.

    Spaces are tried only if no other separator scores 1 or more.
    """
    if not isinstance(file, str | os.PathLike):
        raise DsieError(f"Expected the path of a file, but was given a {type(file).__name__}.")
    path = Path(file).expanduser()
    encoding = _encoding(path, encoding)
    lines: list[str] = []
    room = HEAD_CHARACTERS
    with _open(path, encoding) as stream:
        try:
            while len(lines) < HEAD_LINES and (line := stream.readline(room)):
                lines.append(line)
                room -= len(line)
        except UnicodeError as error:
            raise _undecodable(path, error) from None
    sheets, errors = [], []
    for separator in SEPARATORS:
        try:
            sheets.append(Sheet(path, encoding, separator, list(split_rows(lines, separator, path))))
        except DsieError as error:
            errors.append(error)
    if not sheets:
        raise errors[0]
    scored = [(score(s), max((len(row) for _, row in s.head), default=0), s) for s in sheets]
    most, _, best = max(scored, key=lambda each: each[:2])
    if not best.head:
        raise DsieError(f"{path} is empty.")
    for separator in _SPACED if most < 1 else ():
        sheet = Sheet(path, encoding, separator, list(split_rows(lines, separator, path)))
        if (points := score(sheet)) > most:
            most, best = points, sheet
    return best
