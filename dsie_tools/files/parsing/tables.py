"""Small tables with named columns, such as the table of lines and the channel map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dsie_teach.grid.errors import listing

from ..output import from_text
from .numbers import Spelling, find_spelling, is_error
from .text import File, Row, Sheet, fold, open_sheet, tidy, warn

MAX_BYTES = 100_000_000

Record = tuple[int, dict[str, str]]
"""A row's number, and its cells by the standard names of their columns."""


@dataclass(frozen=True)
class Records:
    """The rows below the header. `others` holds the headings that were not recognised."""

    sheet: Sheet
    others: list[str]
    rows: list[Record]

    def _cell(self, row: Record, column: str) -> str:
        cell = row[1].get(column, "")
        if is_error(cell):
            problem = f"{tidy(cell)!r} is a spreadsheet's error. Mend its formula, or type the value."
            raise self.sheet.error(problem, row[0], column)
        return cell

    def name(self, row: Record, column: str) -> str:
        """A cell as a name; empty if the table has no such column."""
        return from_text(self.sheet.name(self._cell(row, column), row[0]))

    def spelling(self, columns: Sequence[str], decimal: str | None) -> Spelling:
        """How the numbers of these columns are written."""
        cells = ((line, key, row.get(key, "")) for line, row in self.rows for key in columns)
        return find_spelling(self.sheet, cells, decimal)

    def number(self, row: Record, column: str, spelling: Spelling) -> float:
        """A cell as a number; NaN if it is missing."""
        cell = self._cell(row, column)
        try:
            return spelling.read(cell)
        except ValueError:
            problem = f"{tidy(cell)!r} is not a number. Write one like 1{spelling.decimal or '.'}25."
            raise self.sheet.error(problem, row[0], column) from None


def read_records(
    file: File, spellings: Mapping[str, str], required: Sequence[str], advice: str, encoding: str | None
) -> Records:
    """Read a table. `spellings` gives, for each standard heading, the others that mean the same."""
    known = {fold(word): key for key, words in spellings.items() for word in [key, *words.split()]}

    def recognised(row: Row) -> int:
        return len({known[fold(cell)] for cell in row[1] if fold(cell) in known})

    sheet = open_sheet(file, lambda sheet: max(map(recognised, sheet.head), default=0), encoding)
    if sheet.path.stat().st_size > MAX_BYTES:
        raise sheet.error(f"it is larger than {MAX_BYTES // 10**6} MB, so it is not this table. {advice}")
    top, header = max(sheet.head, key=recognised)
    positions: dict[str, int] = {}
    for i, cell in enumerate(header):
        if (key := known.get(fold(cell))) and positions.setdefault(key, i) != i:
            raise sheet.error(f"two columns mean {key}. Remove or rename one.", top, tidy(cell))
    if absent := [key for key in required if key not in positions]:
        found = listing(repr(tidy(cell)[:40]) for cell in header)
        raise sheet.error(f"no column is headed {' or '.join(absent)}; this row has {found}. {advice}", top)
    rows = []
    for line, cells in sheet.rows(after=top):
        filled = [cell.strip() for cell in cells if cell.strip()]
        remark = filled[0].startswith(("#", "```")) and not is_error(filled[0]) if filled else True
        if cells == header or (remark and (len(filled) < max(2, len(required)) or sheet.spaced)):
            continue
        if sheet.spaced and len(cells) != len(header):
            raise sheet.error(uneven_row(len(cells), len(header)), line)
        if remark and filled[0].startswith("#") and not any("#" in cell for cell in filled[1:]):
            warn(
                f"{sheet.path}, row {line} is read as data though it starts with #. To leave it out, delete "
                "it."
            )
        if any(cell.strip() for cell in cells[len(header) :]):
            raise sheet.error(too_many_cells(len(cells), len(header)), line)
        rows.append((line, {key: cells[i] if i < len(cells) else "" for key, i in positions.items()}))
    if not rows:
        raise sheet.error(f"there are no rows below the header. {advice}")
    others = [tidy(cell) for cell in header if fold(cell) and fold(cell) not in known]
    return Records(sheet, others, rows)


def uneven_row(cells: int, headings: int) -> str:
    """The message for a row that does not fit its header, in a file that is separated by spaces."""
    return (
        f"it has {cells} cells, but the header has {headings}. Where spaces separate the cells, write NaN "
        "for a missing number, and put quotation marks round a name that holds a space."
    )


def too_many_cells(cells: int, headings: int) -> str:
    """The message for a row that is wider than its header."""
    return (
        f"it has {cells} cells, but the header has {headings}. A name or number that holds the separator "
        "needs quotation marks; with decimal commas, separate the cells by semicolons."
    )
