"""Exports that come as two files, with the magnitudes in one and the angles in the other."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import combinations, product

from dsie_teach.grid.errors import DsieError

from .headers import Header, bare_headers, pair_up
from .options import Options
from .text import Sheet, fold, tidy
from .time_column import find_clock

_IN_FILE_NAME = {
    "magnitude": "(?:magn?|magnitude|(?<![a-z])[vi]m)s?(?![a-z])",
    "angle": "(?:ang|angle|phase|(?<![a-z])[vi]a)s?(?![a-z])",
    "real": "real",
    "imag": "imag",
}
_NO_PHASOR = re.compile(
    r"|[ftn]|index|unnamed\d+|frame|packet|sample|soc|fracsec|date|seconds?|.*(?:time|freq|rocof|dfdt|status).*"
)

Opened = list[tuple[Sheet, Header]]


def could_be_half(heading: str) -> bool:
    """Whether a heading is none of those, like time and frequency, that both files may have."""
    return not _NO_PHASOR.fullmatch(fold(heading))


def _halves_in_name(sheet: Sheet) -> list[str]:
    """The halves that a file's name, such as BusVolMag.txt, could stand for. Imag is I mag as well."""
    name = re.sub("(?<=[a-z])(?=[A-Z])", " ", sheet.path.stem).lower()
    found = [half for half, pattern in _IN_FILE_NAME.items() if re.search(pattern, name)]
    return [half for half in found if half != "angle" or "magnitude" not in found]  # as in phase_a_mag


def _candidates(sheet: Sheet, options: Options) -> Iterator[tuple[Header, list[str]]]:
    """Each row that could be the header, and its headings with those that name no phasor left empty."""
    for header in bare_headers(sheet.head):
        try:
            clock = find_clock(sheet, header, options)
        except DsieError:
            if options.rate_hz is not None:
                continue
            # Pair the files all the same, so that the error is about their times.
            clock = find_clock(sheet, header, replace(options, rate_hz=1, time_column=None))
        timing = (clock.column, clock.dates, clock.fractions)
        headings = [c if i not in timing and could_be_half(c) else "" for i, c in enumerate(header.cells)]
        yield header, headings


def _matches(one: Sheet, other: Sheet, options: Options, words: Sequence[str]) -> Iterator[Opened]:
    """The ways to pair the columns of two files, with a word added to the headings of each."""
    for (a, left), (b, right) in product(_candidates(one, options), _candidates(other, options)):
        cells = [cell and f"{words[0]} {cell}" for cell in left]
        cells += [cell and f"{words[1]} {cell}" for cell in right]
        below = [(n, (row + [""] * len(left))[: len(left)]) for n, row in a.below]
        below += [(n, [""] * len(left) + row) for n, row in b.below]
        pairs = pair_up(Header(a.line, cells, below, []), options.pairs).phasors
        sides = [(one, a, 0), (other, b, len(left))]
        for flipped in (False, True):
            ours = [p for p in pairs if (p[0].column >= len(left)) == flipped != (p[1].column >= len(left))]
            opened = []
            for k, (sheet, header, shift) in enumerate(sides[::-1] if flipped else sides):
                phasors = [
                    (replace(p[0], column=p[k].column - shift), replace(p[1], column=p[k].column - shift))
                    for p in ours
                ]
                partner = one.path if sheet is other else other.path
                opened.append((sheet, replace(header, phasors=phasors, partner=partner, second=bool(k))))
            if ours:
                yield opened


def _best_match(one: Sheet, other: Sheet, options: Options) -> Opened:
    """Pair by the headings and their units, or else by the files' names."""
    found = list(_matches(one, other, options, ("", "")))
    if not found:
        named = product(_halves_in_name(one), _halves_in_name(other))
        wholes = [words for words in named if set(words) in ({"magnitude", "angle"}, {"real", "imag"})]
        found = list(_matches(one, other, options, wholes[0])) if len(wholes) == 1 else []
    return max(found, key=lambda opened: len(opened[0][1].phasors), default=[])


def _fit(opened: Opened) -> tuple[int, bool, float]:
    """How well two files go together: by their phasors, their first cells and their names."""
    (one, header), (other, _) = opened
    starts = {next(tidy(row[0]) for n, row in sheet.head if n > h.last_line) for sheet, h in opened}
    alike = SequenceMatcher(None, one.path.as_posix(), other.path.as_posix()).ratio()
    return len(header.phasors), len(starts) == 1, alike


def match_halves(sheets: Sequence[Sheet], options: Options) -> Opened:
    """Those of the files that make phasors two by two, each with its header."""
    found = [match for two in combinations(sheets, 2) if (match := _best_match(*two, options))]
    fits = {frozenset(sheet.path for sheet, _ in match): (_fit(match), match) for match in found}
    opened: Opened = []
    while fits:
        paths = max(fits, key=lambda paths: fits[paths][0])
        fit, match = fits.pop(paths)
        for rival in [rival for rival in fits if rival & paths]:
            if fits.pop(rival)[0] == fit:
                (shared,) = rival & paths
                raise DsieError(
                    f"{shared} could go with {' or '.join(sorted(map(str, rival ^ paths)))}. Name each two "
                    "files alike, as in north_mag.csv and north_ang.csv."
                )
        opened += match
    return opened
