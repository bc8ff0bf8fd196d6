"""Numbers as people write them: decimal commas, thousands marks, and marks for a missing value."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dsie_teach.grid.arrays import Complex, Real

from .text import Sheet, option, tidy

MISSING = frozenset(
    {"", ".", "-", "--", "---", "?", "–", "—", "na", "n/a", "n.a.", "nan", "null", "none", "missing", "nat"}
    | {"#n/a", "#value!", "#div/0!", "#num!", "#ref!", "#name?", "#null!", "#nv", "#wert!", "<na>"}
    | {"no data", "bad", "bad input", "1.#qnan", "-1.#ind", "-nan(ind)"}
)

_FAILED = re.compile(
    r"#[^\s!?]{3,}[!?]|#n[/.]?[abdv]|#{3,}|#getting_data|err:\d{3}|-?1\.#(?:qnan|ind)|-nan\(ind\)", re.I
)

OTHER_MARK = {".": ",", ",": "."}

_PLAIN_NUMBER = re.compile(r"[-+]?\d+([.,]\d*)?(e[-+]?\d+)?")
_NUMERIC = re.compile(r"[-+(]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?[-)]?")
_COMPLEX = re.compile(r"\(? ?[-+]?(?:\d|\.\d|nan)[-+\d.,e na]*[ij] ?\)?", re.I)
_THOUSANDS = r"[-+]?[1-9]\d{0,2}(?:[%s' ]\d{3})+(?:[%s]\d*)?"


def _plain(cell: str) -> str:
    text = cell.strip() if cell.isascii() else unicodedata.normalize("NFKC", tidy(cell))
    return text.replace("−", "-").replace("’", "'").strip("\0")


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some country's spelling."""
    return bool(_NUMERIC.fullmatch(_plain(cell)))


def is_complex(cell: str) -> bool:
    """Whether a cell is a complex number, as Python, MATLAB or a spreadsheet writes one.

    >>> [is_complex(cell) for cell in ("(7620+10j)", "1.5e3 - 2i", "7620", "V1i")]
    [True, True, False, False]
    """
    return bool(_COMPLEX.fullmatch(_plain(cell)))


def is_error(cell: str) -> bool:
    """Whether a cell shows a formula that failed, in any spreadsheet's language.

    >>> [is_error(cell) for cell in ("#REF!", "#¡VALOR!", "Err:502", "#12", "n/a")]
    [True, True, True, False, False]
    """
    return bool(_FAILED.fullmatch(tidy(cell)))


@dataclass(frozen=True)
class Spelling:
    """How a file writes its numbers. `decimal` is empty while no number has shown it."""

    decimal: str = ""
    thousands: str = ""
    missing: frozenset[str] = MISSING

    def read(self, cell: str) -> float:
        """One number, or NaN for a missing mark. Anything else raises ValueError.

        >>> Spelling(decimal=",", thousands=".").read("−1.234,5")
        -1234.5
        """
        text, decimal = _plain(cell), self.decimal or "."
        if text.casefold() in self.missing:
            return np.nan
        if text.endswith("-") or (text.startswith("(") and text.endswith(")")):
            text = "-" + text[:-1].removeprefix("(")
        thousands = OTHER_MARK[decimal] if decimal in text else self.thousands
        if re.fullmatch(_THOUSANDS % (thousands, decimal), text):
            text = re.sub(f"[{thousands}' ]", "", text)
        if "_" in text or (decimal == "," and "." in text):
            raise ValueError(cell)
        return float(text.replace(decimal, "."))

    def column(self, sheet: Sheet, cells: Sequence[str], lines: Sequence[int], name: str) -> Real:
        """A column of numbers. Only cells that are not plain numbers take the slow way through `read`."""
        plain = cells
        if self.decimal == ",":  # a point is then no decimal mark, and must not pass for one
            plain = [cell.replace(".", "?").replace(",", ".") for cell in cells]
        try:
            values = np.array(plain, dtype=float)
        except ValueError:
            values = np.empty(len(cells))
            for i, cell in enumerate(cells):
                try:
                    values[i] = float(plain[i])
                except ValueError:
                    values[i] = self._read_or_refuse(sheet, cell, lines[i], name)
        for mark in filter(_PLAIN_NUMBER.fullmatch, self.missing - MISSING):
            values[values == float(mark.replace(",", "."))] = np.nan
        return values

    def complex_column(self, sheet: Sheet, cells: Sequence[str], lines: Sequence[int], name: str) -> Complex:
        """A column in which each cell holds a whole phasor."""
        values = np.empty(len(cells), dtype=complex)
        for i, cell in enumerate(cells):
            text = re.sub(r"i(?=\)?$)", "j", _plain(cell).lower().replace(" ", "")).replace("+-", "-")
            try:
                values[i] = complex(text.replace(",", ".")) if is_complex(cell) else self.read(cell)
            except ValueError:
                values[i] = self._read_or_refuse(sheet, cell, lines[i], name)
        return values

    def _read_or_refuse(self, sheet: Sheet, cell: str, line: int, name: str) -> float:
        try:
            return self.read(cell)
        except ValueError:
            advice = f"If it marks a missing value, pass {option('missing', tidy(cell)[:40])}."
            if is_number(cell):
                mark = self.decimal or "."
                advice = (
                    f"The file's decimal mark is {mark!r}. Write every number that way, or if "
                    f"{OTHER_MARK[mark]!r} marks thousands, pass {option('decimal', mark)}."
                )
            raise sheet.error(f"{tidy(cell)[:40]!r} is not a number. {advice}", line, name) from None


def find_spelling(
    sheet: Sheet,
    cells: Iterable[tuple[int, str, str]],
    decimal: str | None,
    missing: frozenset[str] = MISSING,
) -> Spelling:
    """Learn the decimal mark from cells, each given as (row, column name, text)."""
    if decimal is not None:
        return Spelling(decimal, OTHER_MARK[decimal], missing)
    votes = {".": 0, ",": 0}
    doubtful: dict[str, tuple[int, str, str]] = {}
    for line, column, cell in cells:
        text = _plain(cell)
        marks = re.findall("[.,]", text)
        if not marks or not is_number(text):
            continue
        if len(set(marks)) == 2:
            return Spelling(marks[-1], OTHER_MARK[marks[-1]], missing)
        if len(marks) == 1 and not re.fullmatch(r"[-+(]?[1-9]\d{0,2}[.,]\d{3}[-)]?", text):
            votes[marks[0]] += 1
            if votes[marks[0]] == 500:
                break
        else:
            doubtful.setdefault(marks[0], (line, column, text))
    sure = max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else ""
    if not sure and list(doubtful) == ["."]:
        sure = "."
    if not sure and list(doubtful) == [","] and sheet.separator == ";":
        sure = ","
    for mark, (line, column, text) in doubtful.items():
        if mark != sure:
            problem = f"in {text!r}, the {mark!r} could mark decimals or thousands."
            advice = f"Name the decimal mark: {option('decimal', '.')} or {option('decimal', ',')}."
            raise sheet.error(f"{problem} {advice}", line, column)
    return Spelling(sure, "", missing)
