"""Read a platform's class list: who is in it, and which of its columns take grades."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from dsie_teach.grid.errors import DsieError, listing

from ..files.output import from_text
from ..files.parsing.text import fold
from .names import plain_id
from .platforms import PARTICIPANT
from .sheet import WORKBOOK, Sheet, possible_headers
from .storage import number_in

PLAIN = "plain"
IDS = (
    "id",
    "studentid",
    "sisuserid",
    "sisloginid",
    "username",
    "orgdefinedid",
    "email",
    "emailaddress",
    "sid",
    *("studentnumber", "studentno", "idnumber", "studentidnumber", "userid", "netid", "login", "loginid"),
    *("matriculationnumber", "registrationnumber", "rollnumber", "rollno", "uid", "upn"),
    *(
        "matrikelnummer",
        "matrikelnr",
        "studentnummer",
        "numéroétudiant",
        "matricule",
        "matrícula",
        "matricola",
        "学号",
    ),
)
LAST_NAMES = ("lastname", "surname", "familyname", "nachname")
FIRST_NAMES = ("firstname", "givenname", "vorname")
NAMES = ("student", "name", "fullname", "studentname", "naam", "nom", "nombre", "nome", "姓名")
STATUS = ("status", "statut", "estado", "stato", "статус", "状态")
TEST_STUDENT = ("studenttest", "teststudent")  # whom Canvas adds to a course for its Student View

Rows = dict[int, list[str]]


@dataclass(frozen=True)
class Member:
    """A student's row. `id` is the platform's key, `ids` hold all term long, and the rest is Moodle's."""

    row: int
    name: str
    id: str
    ids: tuple[str, ...]
    groups: tuple[str, ...] = ()
    status: str = ""


@dataclass(frozen=True)
class Column:
    """A column that takes grades, with its whole heading, its title alone, and its maximum if it has one."""

    index: int
    heading: str
    title: str
    maximum: float | None = None


@dataclass
class Roster:
    """A class list. `header` is the number of that row, and `ties` gives the column of each set.

    `elsewhere` has the heading for each set whose column was in an earlier export, and is not in this one.
    """

    platform: str
    members: list[Member]
    columns: list[Column]
    name: str = ""
    header: int = 0
    sheet: Sheet = field(default_factory=lambda: Sheet(b"", "utf-8", ",", [], []))
    ties: dict[str, Column] = field(default_factory=dict)
    elsewhere: dict[str, str] = field(default_factory=dict)

    def is_same_worksheet(self, other: "Roster") -> bool:
        """Whether both are exports of one Moodle assignment: most participant ids are the same people's."""
        pairs = [(a, b) for a in self.members for b in other.members if a.id == b.id]
        same = sum(
            a.ids[0] == b.ids[0]
            if a.ids and b.ids
            else a.name == b.name or a.name.endswith(a.id) or b.name.endswith(b.id)
            for a, b in pairs
        )
        return 2 * same > min(len(self.members), len(other.members))

    @property
    def description(self) -> str:
        """What was recognised, for the instructor to check."""
        kind = "a plain list" if self.platform == PLAIN else f"an export of {self.platform}"
        text = f"{self.name} was read as {kind}. Students in it: {len(self.members)}."
        if legacy := self.sheet.legacy_text:
            text += f" It is not UTF-8. If {legacy!r} is misread, save it as CSV UTF-8."
        return text

    def new_column(self, title: str) -> Column:
        """A column to the right of all others, for a plain list."""
        last = max([*map(len, self.sheet.cells), *(column.index + 1 for column in self.ties.values())])
        return Column(last, title, title)

    def cell(self, member: Member, column: Column) -> str:
        """What a student's row holds in a column."""
        return (self.sheet.row(member.row) + [""] * (column.index + 1))[column.index]


def _members(header: list[str], rows: Rows, key: int, names: list[int] | None = None) -> list[Member]:
    """The rows with an id in the column `key`, or else in any column of ids."""
    folded = [fold(heading) for heading in header]
    if names is None:
        names = [i for words in (FIRST_NAMES, LAST_NAMES) for i, word in enumerate(folded) if word in words]
        if len(names) == 1 and folded[names[0]] in FIRST_NAMES:  # as in "Name, Vorname"
            names += [i for i, word in enumerate(folded) if word in NAMES][:1]
        names = names or [i for i, word in enumerate(folded) if word in NAMES][:1]
    places = [key, *(i for i, word in enumerate(folded) if word in IDS and i != key)]
    members = []
    for number, cells in rows.items():
        ids = [re.sub(r'^="(.*)"$', r"\1", cells[i]).lstrip("#'") for i in places if plain_id(cells[i])]
        name = from_text(" ".join(cells[i] for i in names).strip())
        if ids:
            members.append(Member(number, name or ids[0], ids[0], tuple(map(plain_id, ids))))
    return members


def _maximum(text: str) -> float | None:
    """A number that may have a separator of thousands.

    >>> _maximum("1,000"), _maximum("1.250,5"), _maximum("12,5")
    (1000.0, 1250.5, 12.5)
    """
    grouped = re.fullmatch(r"[1-9]\d{0,2}(?:(,)\d{3}(?:\.\d+)?|([. ])\d{3},\d+|(\.)000)", text)
    return number_in(text.replace(next(filter(None, grouped.groups())), "", 1) if grouped else text)


def _canvas(header: list[str], rows: Rows, is_stated: bool) -> Roster | None:
    folded = [fold(heading) for heading in header]
    has_name_and_id = folded[:2] == ["student", "id"] or folded[:3] == ["lastname", "firstname", "id"]
    if "section" not in folded or not has_name_and_id:
        return None
    key = folded.index("id")
    points = next((cells for cells in rows.values() if not cells[key] and cells[0]), [""] * len(header))
    titles = [(i, re.fullmatch(r"(.*) \(\d+\)", heading)) for i, heading in enumerate(header)]
    columns = [
        Column(i, header[i], found[1], _maximum(points[i]))
        for i, found in titles
        if found and not re.search(r"(Current|Final|Override) (Score|Points|Grade)$", found[1])
    ]
    if not (is_stated or columns or {"sisuserid", "sisloginid"} & set(folded)):
        return None
    members = [m for m in _members(header, rows, key) if fold(m.name) not in TEST_STUDENT]
    # In any language, the Test Student's login is a digest of 40 characters.
    real = [m for m in members if not any(re.fullmatch("[0-9a-f]{40}", i) for i in m.ids)]
    return Roster("Canvas", real, columns)


def _blackboard(header: list[str], rows: Rows, is_stated: bool) -> Roster | None:
    folded = [fold(heading) for heading in header]
    # A title may hold brackets too. The last one states the points, and the column's id follows.
    parts = [re.fullmatch(r"(.*?) ?(\[[^\[\]]*[:：][^\[\]]*\])? ?(\| ?\d+)?", heading) for heading in header]
    with_id = [(i, m) for i, m in enumerate(parts) if m and m[3]]
    found = with_id or [(i, m) for i, m in enumerate(parts) if m and m[2]]
    is_known = with_id or "username" in folded and any("[Total Pts" in h for h in header)
    if not (len(header) > 2 and is_known or is_stated and "username" in folded):
        return None
    columns = []
    for index, match in found:
        if not re.search(r"up to|Text\]", match[2] or ""):  # those are sums and words
            stated = re.search(r"\d(?:[\d.,]| (?=\d))*", match[2] or "")
            points = 100.0 if "Percentage]" in (match[2] or "") else _maximum(stated[0]) if stated else None
            columns.append(Column(index, header[index], match[1], points))
    if "username" in folded:
        return Roster("Blackboard", _members(header, rows, folded.index("username")), columns)
    return Roster("Blackboard", _members(header, rows, 2, [1, 0]), columns)  # translated headings


def _brightspace(header: list[str], rows: Rows, is_stated: bool) -> Roster | None:
    folded = [fold(heading) for heading in header]
    keys = [folded.index(word) for word in ("orgdefinedid", "username") if word in folded]
    columns = []
    for index, heading in enumerate(header):
        if match := re.fullmatch(r"(.*) Points Grade(?: <.*?(?:MaxPoints:([\d.,]+).*)?>)?", heading):
            columns.append(Column(index, heading, match[1], _maximum(match[2] or "")))
    if not (keys and (is_stated or columns or "endoflineindicator" in folded)):
        return None
    return Roster("Brightspace", _members(header, rows, keys[0]), columns)


def _moodle(header: list[str], rows: Rows, is_stated: bool) -> Roster | None:
    """Headings are translated, but their order is fixed: id, name, e-mail..., status..., grade, maximum."""
    ids = {number: re.fullmatch(r"(\D+)(\d+)", cells[0]) for number, cells in rows.items()}
    rows = {number: cells for number, cells in rows.items() if ids[number]}
    words = {found[1] for found in ids.values() if found}  # "Participant ", in some language
    if len(header) < 4 or len(words) != 1 or fold(header[0]) in NAMES or re.search(r"\d", header[0]):
        return None
    if (word := words.pop()).isascii() and len(word) < 5:  # a student number with a letter before it
        return None
    table = list(zip(*rows.values(), strict=False))[: len(header)]
    places = [
        i
        for i in range(2, len(table) - 1)
        if len(maxima := {number_in(cell) for cell in table[i + 1]}) == 1
        and maxima.pop()
        and all(not cell or number_in(cell) is not None for cell in table[i])
    ]
    if not places and fold(header[0]) != "identifier":
        return None
    places = [i for i in places if fold(header[i + 1]) == "maximumgrade"] or places
    grade = places[-1] if places else len(table)
    # A plain list can have the same shape, as with the columns id, name, group and year.
    is_named = bool(PARTICIPANT.fullmatch(word.strip())) or fold(header[0]) == "identifier"
    if _plain(header, rows, False):
        is_known = is_named and bool(places) and (not any(table[grade]) or not table[grade + 1][0].isdigit())
    else:
        is_known = is_named or len(header) >= grade + 4
    if not (is_known or is_stated):
        return None
    between = range(2, grade - 1)
    lasting = [i for i in between if all("@" in cell for cell in table[i])]
    distinct = [i for i in between if len(set(table[i])) == len(rows)]
    lasting += [i for i in distinct if all(re.fullmatch(r"\S+", cell) for cell in table[i])]
    others = [i for i in range(min(2, grade - 1), grade) if i not in lasting]
    status = [i for i in others if fold(header[i]) in STATUS] or others
    members = []
    for number, cells in rows.items():
        participant = re.sub(r"\D", "", cells[0])
        own = tuple(dict.fromkeys(plain_id(cells[i]) for i in lasting))
        name, state = cells[1] if grade > 2 else cells[0], cells[status[0]] if status else ""
        members.append(Member(number, name, participant, own, tuple(cells[2:grade]), state))
    columns = [Column(grade, header[grade], header[grade], number_in(table[grade + 1][0]))] if places else []
    return Roster("Moodle", members, columns)


def _plain(header: list[str], rows: Rows, is_stated: bool) -> Roster | None:
    folded = [fold(heading) for heading in header]
    keys = [folded.index(word) for word in IDS if word in folded]
    if not keys or not set(folded) & {*NAMES, *LAST_NAMES}:
        return None
    members = _members(header, rows, keys[0])
    name = next(i for i, word in enumerate(folded) if word in (*NAMES, *LAST_NAMES))
    listed = {member.row for member in members}
    members += [
        Member(n, cells[name], "", ()) for n, cells in rows.items() if cells[name] and n not in listed
    ]
    others = (*IDS, *NAMES, *LAST_NAMES, *FIRST_NAMES, "")
    return Roster(PLAIN, members, [Column(i, h, h) for i, h in enumerate(header) if folded[i] not in others])


READERS: dict[str, Callable[[list[str], Rows, bool], Roster | None]] = {
    "canvas": _canvas,
    "brightspace": _brightspace,
    "blackboard": _blackboard,
    "moodle": _moodle,
    PLAIN: _plain,
}


def read_roster(data: bytes, name: str, platform: str = "") -> Roster:
    """Read a class list, with a title or empty rows above its header if need be. A workbook becomes CSV."""
    readers = [READERS[platform.lower()]] if platform else READERS.values()
    headers = []
    for sheet, top in possible_headers(data, name):
        if sum(map(bool, header := sheet.row(top))) < 2:
            continue
        headers.append(header)
        rows = {n: sheet.row(n) + [""] * len(header) for n in range(top + 1, len(sheet.cells))}
        rows = {
            number: cells for number, cells in rows.items() if any(cells) and cells[: len(header)] != header
        }
        if roster := next(filter(None, (read(header, rows, bool(platform)) for read in readers)), None):
            sheet.check_quotes(name)
            roster.name = f"{Path(name).stem}.csv" if data.startswith(WORKBOOK) else name
            roster.header, roster.sheet = top, sheet
            return _checked(roster)
    widest = max(headers, key=len, default=[])
    raise DsieError(
        f"{name} is not a roster of {platform or 'a known kind'}. Its headings are: {listing(widest, 8)}. "
        "A plain list needs a column of names and one of ids: call them student and id. Or give Canvas's "
        "gradebook export, Moodle's worksheet, or Blackboard's or Brightspace's grade export."
    )


def _checked(roster: Roster) -> Roster:
    if not roster.members:
        raise DsieError(f"{roster.name} lists no students.")
    seen: dict[str, Member] = {}
    for member in roster.members:
        where = f"{roster.name}, row {member.row + 1}"
        if re.fullmatch(r"\d[.,]\d+E\+\d+", member.id):
            raise DsieError(
                f"{where}: a spreadsheet has rounded the id to {member.id}. Export the list again."
            )
        first = seen.setdefault(plain_id(member.id) or f"/{member.name}", member)
        if first.name != member.name or first is not member and not member.id:
            why = f" Leading zeros and capitals do not count, so {member.id} is {first.id}."
            raise DsieError(
                f"{where}: {member.name} has the same id as row {first.row + 1}."
                f"{why if member.id != first.id else ''} Give each their own."
            )
    return roster
