"""Finding the header of a PMU export, and which of its columns pair up into phasors."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile, zip_longest
from pathlib import Path

from .numbers import MISSING, is_complex, is_number
from .text import Row, fold, tidy

UNITS = {
    **dict.fromkeys(["v", "vrms", "volt", "volts"], ("V", 1.0)),
    **dict.fromkeys(["kv", "kvrms", "kilovolts"], ("V", 1e3)),
    **dict.fromkeys(["vpk", "vpeak"], ("V", 0.5**0.5)),
    **dict.fromkeys(["a", "arms", "amp", "amps", "ampere", "amperes"], ("A", 1.0)),
    **dict.fromkeys(["ka", "karms", "kiloamperes"], ("A", 1e3)),
    **dict.fromkeys(["apk", "apeak"], ("A", 0.5**0.5)),
    **dict.fromkeys(["pu", "perunit"], ("pu", 1.0)),
    **dict.fromkeys(["deg", "degs", "degree", "degrees"], ("degrees", 1.0)),
    **dict.fromkeys(["rad", "rads", "radian", "radians"], ("radians", 1.0)),
    "mrad": ("radians", 1e-3),
}
ANGLE_UNITS = ("degrees", "radians")

# Each way of naming the two halves of a phasor. A word only counts once it finds its other half, so the
# patterns can afford to be generous. The codes are those of JSIS, openHistorian and their like: VPM, PA1.
_ALONE = "(?<![a-z])(?:%s)(?![a-z])"
HALVES = {
    "rectangular": ("real(?: part)?|" + _ALONE % "re", "imag(?:inary)?(?: part)?|" + _ALONE % "im"),
    "polar": (
        "magnitude|amplitude|modulus|magn?|" + _ALONE % "abs|rms",
        r"phase[ _-]?ang(?:le)?|angle|phase|ang|(?<=[VI])H$|" + _ALONE % "pha?|phi|arg|theta",
    ),
    "coded": (r"(?:ph?|(?<=[vic._ -]))m(?![a-z])", r"(?:ph?|(?<=[vic._ -]))a(?![a-z])"),
}
WHOLE_HEADING = 12  # the rank of a heading that is taken whole as a name
_JOINT = r"(?: - |[ _.:/-])"
_TYPE = re.compile("([VI])PH?([MA])", re.I)


def unit_of(text: str) -> tuple[str, float] | None:
    """The base unit that a word stands for and the factor to it, such as ("V", 1000.0) for "kV"."""
    if text.strip() == "mA":  # only in this case: MA is more likely part of a name
        return "A", 1e-3
    return UNITS.get(fold(text.replace("°", "deg").replace("º", "deg")))


@dataclass(frozen=True)
class Half:
    """One reading of a heading: the first or second half of the phasor `name`. A low rank is likelier."""

    column: int
    form: str
    second: bool
    name: str
    unit: tuple[str, float] | None
    rank: int


@dataclass(frozen=True)
class Header:
    """The row of headings, the rows of types, units or descriptions below it, and the phasors found."""

    line: int
    cells: list[str]
    below: list[Row]
    phasors: list[tuple[Half, Half]]
    guessed: list[tuple[int, int]] = field(default_factory=list)
    """Columns that nothing but their order pairs."""
    unclear: list[int] = field(default_factory=list)
    """Columns of magnitudes and angles that not even their order pairs."""
    partner: Path | None = None
    """The file with the other half of each phasor, if this one has a single column for each."""
    second: bool = False
    """Whether that single column is the angle, or the imaginary part."""

    @property
    def last_line(self) -> int:
        """The line after which the data start."""
        return self.below[-1][0] if self.below else self.line

    def under(self, column: int) -> list[str]:
        """What stands between a heading and its data."""
        return [tidy(cells[column]) for _, cells in self.below if column < len(cells)]

    @property
    def typed(self) -> bool:
        """Whether there is a row of signal types, as in JSIS."""
        return any(_TYPE.fullmatch(cell) for first, _ in self.phasors for cell in self.under(first.column))


def _without(text: str, word: re.Match[str]) -> str:
    before, after = text[: word.start()], text[word.end() :]
    if before.endswith("(") and after.startswith(")"):
        before, after = before[:-1], after[1:]
    if not after:
        return re.sub(_JOINT + "$", "", before)
    if not before or (re.search(_JOINT + "$", before) and re.match(_JOINT, after)):
        return before + re.sub("^" + _JOINT, "", after)
    return before + after


def _halves(column: int, heading: str, under: Sequence[str], headings: set[str]) -> Iterator[Half]:
    """Every way in which a heading could name half a phasor."""
    text = re.sub(r"^\[(?:\w+:)?\d+\] ?", "", heading)  # openHistorian's point number
    unit = next(filter(None, map(unit_of, under)), None)
    sibling, changes = re.subn(r"(?<![a-z])a(?=[\])]?$)", "b", heading.casefold())
    phase_a = changes and sibling in headings  # a last A is no ampere if the same heading comes with B
    for bracket in reversed(list(re.finditer(r"[ _]?[\[(]([^\[\]()]+)[\])]", text))):
        if unit_of(bracket[1]) and not (phase_a and fold(bracket[1]) == "a"):
            unit, text = unit_of(bracket[1]), text[: bracket.start()] + text[bracket.end() :]
            break
    spellings = [(text, unit, 0)]
    suffix = re.search(r"(?:[ _]in)?(?: / |[ _/])([^\W\d_]+|°)$", text)
    if suffix and unit_of(suffix[1]) and not phase_a:
        spellings.append((text[: suffix.start()], unit or unit_of(suffix[1]), 1))
    typed = next(filter(None, map(_TYPE.fullmatch, under)), None)
    for text, unit, cut in spellings:
        angle = unit[0] in ANGLE_UNITS if unit else typed[2] in "aA" if typed else None
        for order, (form, patterns) in enumerate(HALVES.items()):
            for second, pattern in enumerate(patterns):
                if angle is not None and angle != (second and form != "rectangular"):
                    continue
                for k, word in enumerate(reversed(list(re.finditer(pattern, text, re.I)))):
                    name = _without(text, word)
                    if second and form == "coded":
                        name = re.sub("(?i)(?<=[VI])H$", "", name)
                    # In "v_re_kV" the unit follows the word; in "Re bus 13 kV" it is part of the name.
                    unit_follows = cut and name and form == "rectangular" and word.end() == len(text)
                    rank = -1 if unit_follows else 2 * k + cut + 4 * (order == 2) + 6 * (not name)
                    yield Half(column, form, bool(second), name or "phasor", unit, rank)
        if text:
            yield Half(column, "polar", bool(angle), text, unit, WHOLE_HEADING + cut)


def _pairs(halves: list[Half]) -> list[tuple[Half, Half]]:
    """Match halves by name, likeliest readings first, using each column once."""
    groups: dict[tuple[bool, str, str], tuple[list[Half], list[Half]]] = defaultdict(lambda: ([], []))
    for half in sorted(halves, key=lambda half: half.rank):
        groups[False, half.form, half.name][half.second].append(half)
        groups[True, half.form, fold(half.name)][half.second].append(half)
    ranked = [(a[0].rank + b[0].rank, key[0], a, b) for key, (a, b) in groups.items() if a and b]
    pairs, used = [], set[int]()
    for *_, firsts, seconds in sorted(ranked, key=lambda group: group[:2]):
        free = [[half for half in side if half.column not in used] for side in (firsts, seconds)]
        best = [{half.column: half for half in side if half.rank == side[0].rank} for side in free]
        if len(best[0]) == len(best[1]) == 1 and best[0].keys() != best[1].keys():
            pairs.append((free[0][0], free[1][0]))
            used |= {free[0][0].column, free[1][0].column}
    return pairs


def signal_types(header: Header) -> dict[int, str]:
    """The columns that a row of types, as in JSIS, marks as VM, VA, IM or IA."""
    named = [i for i, cell in enumerate(header.cells) if cell.strip()]
    found = {i: next(filter(None, map(_TYPE.fullmatch, header.under(i))), None) for i in named}
    return {i: (kind[1] + kind[2]).upper() for i, kind in found.items() if kind}


def _source(header: Header, column: int) -> str:
    """The PMU or signal that the fourth row of JSIS names, without any word for magnitude or angle."""
    under = header.under(column)
    if len(under) < 3:
        return ""
    half = _ALONE % "magnitude|magn?|(?:phase )?angle|ang|[vi]ph?[ma]"
    return tidy(re.sub(f"{_JOINT}?{half}", "", under[2], flags=re.I))


def _told_apart(header: Header) -> Header:
    """Where several PMUs use the same names for their signals, put the PMU before each name."""
    types = signal_types(header)
    if len({(fold(header.cells[i]), kind) for i, kind in types.items()}) == len(types):
        return header
    cells = [f"{_source(header, i)} {cell}" if i in types else cell for i, cell in enumerate(header.cells)]
    return replace(header, cells=cells)


def _by_type(
    header: Header, used: set[int]
) -> tuple[list[tuple[int, int]], list[tuple[int, int]], list[int]]:
    """Pair the other columns by their types: the sure pairs, the guessed ones, and what cannot be paired."""
    types = {i: kind for i, kind in signal_types(header).items() if i not in used}
    sure, guessed, unclear = [], [], []
    for by_source in (True, False):
        groups = defaultdict(list)
        for i, kind in types.items():
            groups[kind[0], fold(_source(header, i)) if by_source else ""].append(i)
        for group in groups.values():
            order = "".join(types[i][1] for i in group)
            sizes, angles = ([i for i in group if types[i][1] == half] for half in "MA")
            if not sizes or not angles or (by_source and len(sizes) != len(angles)):
                continue
            pairs = list(zip(sizes, angles, strict=False))
            neighbours = all(j == i + 1 for i, j in pairs)
            if len(sizes) == len(angles) and (neighbours or (by_source and len(group) == 2)):
                sure += pairs
            elif len(sizes) == len(angles) or (neighbours and re.fullmatch("(MA)+M+", order)):
                guessed += pairs
            else:
                unclear += group
            types = {i: kind for i, kind in types.items() if i not in group}
    return sure, guessed, unclear


def pair_up(header: Header, given: Mapping[str, Sequence[str]]) -> Header:
    """The header with its phasors: the `given` pairs, then those that names tell, then those of types."""
    header = _told_apart(header)
    headings = [tidy(cell) for cell in header.cells]
    everything = {heading.casefold() for heading in headings}
    halves = [list(_halves(i, heading, header.under(i), everything)) for i, heading in enumerate(headings)]
    pairs: list[tuple[Half, Half]] = []

    def join(name: str, i: int, j: int) -> None:
        units = [next((half.unit for half in halves[k] if half.unit), None) for k in (i, j)]
        pairs.append((Half(i, "polar", False, name, units[0], 0), Half(j, "polar", True, name, units[1], 0)))

    folded = [fold(heading) for heading in headings]
    for name, (magnitude, angle) in given.items():
        if folded.count(fold(magnitude)) == folded.count(fold(angle)) == 1:
            join(name, folded.index(fold(magnitude)), folded.index(fold(angle)))
    used = {half.column for pair in pairs for half in pair}
    pairs += _pairs([half for i, column in enumerate(halves) if i not in used for half in column])
    sure, guessed, unclear = _by_type(header, {half.column for pair in pairs for half in pair})
    for i, j in sure + guessed:
        join(headings[i], i, j)
    pairs.sort(key=lambda pair: min(half.column for half in pair))
    return replace(header, phasors=pairs, guessed=guessed, unclear=unclear)


def _with_complex_cells(header: Header, head: list[Row]) -> Header:
    """Add the columns whose cells hold whole phasors, as the two halves of one column."""
    used = {half.column for pair in header.phasors for half in pair}
    rows = [cells for line, cells in head if line > header.last_line]
    for i, heading in enumerate(map(tidy, header.cells)):
        if i not in used and any(is_complex(cells[i]) for cells in rows if i < len(cells)):
            for half in [h for h in _halves(i, heading, header.under(i), set()) if h.rank == WHOLE_HEADING]:
                real = replace(half, form="rectangular", second=False)
                header = replace(header, phasors=[*header.phasors, (real, replace(real, second=True))])
    return header


def is_data(cells: Sequence[str]) -> bool:
    """Whether a row holds readings rather than words."""
    filled = [cell.strip() for cell in cells[:200] if cell.strip().casefold() not in MISSING]
    numbers = sum(
        is_number(cell) or is_complex(cell) or bool(re.fullmatch(r"[\w ,./-]*\d:\d\d[^=]*", cell))
        for cell in filled
    )
    return numbers > 0 and 2 * numbers >= len(filled) and not any(fold(c) == "sigma" for c in filled)


def fits_data(header: Header, head: list[Row]) -> bool:
    """Whether some row of readings has a cell for each heading, and no more."""

    def width(cells: list[str]) -> int:
        return max((i for i, cell in enumerate(cells) if cell.strip()), default=0)

    data = (cells for line, cells in head if line > header.last_line and is_data(cells[:8]))
    return any(len(cells) == len(header.cells) or width(cells) == width(header.cells) for cells in data)


def bare_headers(head: list[Row]) -> Iterator[Header]:
    """The rows that could head the readings, whether or not they name phasors."""
    wordy = [not is_data(cells) or fold(cells[0]) == "time" for _, cells in head]
    for i, (line, cells) in enumerate(head):
        if wordy[i] and len(cells) > 1:
            below = [head[k] for k in takewhile(lambda k: wordy[k], range(i + 1, len(head)))]
            if len(below) <= 20 and fits_data(header := Header(line, cells, below, []), head):
                yield header


def find_header(head: list[Row], given: Mapping[str, Sequence[str]]) -> Header | None:
    """The row near the top of a file that names the most phasors."""
    found: list[Header] = []
    wordy = [not is_data(cells) for _, cells in head]
    for i, (line, cells) in enumerate(head):
        if not wordy[i] or len(cells) < 2 or sum(map(is_number, cells[:4])) > 2:
            continue
        below = [head[k] for k in takewhile(lambda k: wordy[k], range(i + 1, len(head)))]
        if len(below) > 20:
            continue
        if any(map(_TYPE.fullmatch, map(tidy, cells))) and any(h.typed or h.unclear for h in found):
            break  # the row of types, and those below it, describe a header that is already found
        found.append(_with_complex_cells(pair_up(Header(line, cells, below, []), given), head))
        if i and wordy[i - 1] and len({fold(cell) for cell in cells}) < len(cells):
            # Headings that repeat may stand under the names of their groups.
            group, joined = "", []
            for over, cell in zip_longest(head[i - 1][1], cells, fillvalue=""):
                group = over.strip() or group
                joined.append(f"{group} {cell}" if cell.strip() else over)
            found.append(pair_up(Header(line, joined, below, []), given))
    best = max(found, key=lambda header: (len(header.phasors), len(header.unclear)), default=None)
    return best if best and (best.phasors or best.unclear) else None
