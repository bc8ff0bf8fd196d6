"""Look into an answered notebook without running it: which set it is, what to run, what was changed."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from nbformat import NotebookNode

from dsie_teach.grid.errors import listing

from ..authoring import ANSWER_LABEL, ANSWER_PROMPT
from ..authoring.student_copy import is_untouched
from ..project import NAME as PROJECT
from ..project.findings import FIELDS, typed
from .cells import data_uri, defined, fingerprint, tagged, uses_check

STAMP = re.compile(r"(\d{1,3})/(\d{1,3}) (\w+)")
WRITTEN_HEADING = re.compile(r"^## Question (\d+): .* points?, written\)", re.M)
ONLY_CHECKS = re.compile(r"(\s*check\([\"']?\w+[\"']?\))+\s*")
# Lines that install packages or choose how plots are shown, also as a notebook's export writes them.
SET_UP = re.compile(
    r"^( *)(?:(?:[!%] *|get_ipython\(\)\.\w+\(.)(?:.*-m )?(?:pip3?|conda|mamba|uv|matplotlib)\b"
    r"|pip3? install )(?:.*\\\n)*.*$",
    re.M,
)


def findings_in(cells: list[NotebookNode]) -> dict[str, object]:
    """What a term project's notebook gives as its findings."""
    return typed(cell.source for cell in _code(cells))


def set_by_content(cells: list[NotebookNode], sets: Mapping[str, Sequence[str]]) -> str:
    """Which of the `sets`, each with its functions' names, a notebook answers; "" for none."""
    for cell in cells:
        if (found := re.search(r"^check = Checker\([\"'](.+?)[\"']\)", cell.source, re.M)) is not None:
            return found[1]
    if case := findings_in(cells).get("case"):
        return "practice" if str(case).startswith("practice") else PROJECT
    functions = {name for cell in cells for name in defined(cell)}
    best = max(sets, key=lambda name: len(functions & set(sets[name])), default="")
    return best if best and 2 * len(functions & set(sets[best])) >= len(sets[best]) else ""


def set_by_name(file_name: str, sets: Iterable[str]) -> str:
    """The set whose name is part of a file's name, as in "01 branch ode (1).ipynb"; "" for none."""
    letters = re.sub(r"[\W_]", "", file_name).lower()
    return max((name for name in sets if re.sub(r"[\W_]", "", name).lower() in letters), key=len, default="")


def answer_cells(cells: list[NotebookNode], function: str) -> list[NotebookNode]:
    """The cells that define a function. An untouched one counts only if there is no other."""
    found = [cell for cell in cells if function in defined(cell)]
    return [cell for cell in found if not is_untouched(cell)] or found


def answered(cells: list[NotebookNode], functions: Sequence[str]) -> int:
    """How many of the functions have been worked on. The term project has none, and its findings count."""
    if not functions:
        return len(findings_in(cells).keys() & FIELDS)
    return sum(any(not is_untouched(cell) for cell in answer_cells(cells, name)) for name in functions)


def _code(cells: Sequence[NotebookNode]) -> list[NotebookNode]:
    return [cell for cell in cells if cell.cell_type == "code"]


def _is_given(cell: NotebookNode, digests: set[str]) -> bool:
    """Whether a cell is as it was handed out: by its own stamp, or by the fingerprints of the given ones."""
    digest = fingerprint(cell.source)
    return digest in digests or cell.metadata.get("given", "").endswith(digest)


def code_to_run(
    cells: list[NotebookNode], functions: Sequence[str], blank: Sequence[NotebookNode] = ()
) -> list[str]:
    """The notebook's code, without its check cells and without lines that set up its surroundings.

    If a given cell of the `blank` copy is not there as it was, the given cells run first.
    """
    given = [cell for cell in _code(blank) if "given" in cell.metadata]
    present = {fingerprint(cell.source) for cell in _code(cells)}
    setup = [cell.source for cell in given if not uses_check(cell)]
    sources = setup if any(fingerprint(source) not in present for source in setup) else []
    known = {fingerprint(cell.source) for cell in given}
    for cell in _code(cells):
        if (_is_given(cell, known) and uses_check(cell)) or ONLY_CHECKS.fullmatch(cell.source):
            continue
        names = [name for name in defined(cell) if name in functions]
        if is_untouched(cell) and names and answered(cells, names):
            continue
        sources.append(SET_UP.sub(r"\1pass", cell.source))
    return sources


def _changes_by_stamp(cells: list[NotebookNode]) -> dict[str, int] | None:
    stamps = [(m, cell) for cell in cells if (m := STAMP.fullmatch(cell.metadata.get("given", "")))]
    if not stamps:
        return None
    seen = {stamp[1] for stamp, _ in stamps}
    intact = Counter(stamp[1] for stamp, cell in stamps if stamp[3] == fingerprint(cell.source))
    return {
        "deleted": max(int(stamps[0][0][2]) - len(seen), 0),
        "duplicated": sum(count > 1 for count in intact.values()),
        "edited": len(seen - set(intact)),
    }


def _changes_by_content(cells: list[NotebookNode], blank: Sequence[NotebookNode]) -> dict[str, int]:
    """For a notebook whose editor dropped the stamps. Cells may also have been joined or split."""
    given = [cell.source for cell in blank if "given" in cell.metadata]
    whole = "".join("".join(cell.source for cell in cells).split())
    others = [cell.source[:2000] for cell in cells if cell.source not in given]
    absent = [source for source in given if "".join(source.split()) not in whole]
    edited = sum(bool(difflib.get_close_matches(source[:2000], others, 1)) for source in absent)
    copies = Counter(cell.source for cell in cells)
    duplicated = sum(copies[source] > given.count(source) for source in set(given))
    return {"deleted": len(absent) - edited, "duplicated": duplicated, "edited": edited}


def changes(
    cells: list[NotebookNode], functions: Sequence[str], blank: Sequence[NotebookNode] = ()
) -> list[tuple[str, str]]:
    """What was "deleted", "duplicated", "edited" or left as "text", each with a sentence about it."""
    counts = _changes_by_stamp(_code(cells)) or _changes_by_content(_code(cells), blank)
    found = [(kind, f"Number of given cells {kind}: {count}.") for kind, count in counts.items() if count]
    times = Counter(name for cell in cells for name in defined(cell))
    assigned = set(re.findall(r"^(\w+) *=", "\n".join(cell.source for cell in _code(cells)), re.M))
    text = "\n".join(cell.source for cell in cells if cell.cell_type != "code")
    unanswered = [name for name in functions if not answered(cells, [name]) and name not in assigned]
    if as_text := [name for name in unanswered if re.search(rf"^ *def +{name}\(", text, re.M)]:
        advice = "is in a text (Markdown) cell or a comment, so it never ran. Make that a code cell."
        found += [("text", f"The answer to {name} {advice}") for name in as_text]
    if gone := [name for name in unanswered if not times[name] and name not in as_text]:
        found.append(("deleted", f"No cell defines {listing(gone)}."))
    if twice := [name for name in functions if times[name] > 1]:
        found.append(("duplicated", f"Defined more than once: {listing(twice)}. The last answer counts."))
    return found


def written_answers(cells: list[NotebookNode], coded: int) -> dict[int, str]:
    """The answer to each written question, where no master is at hand. `coded` counts the other questions."""
    has_cell = any(tagged(cell, "written") or ANSWER_LABEL in cell.source for cell in cells)
    headed = {int(number) for cell in cells for number in WRITTEN_HEADING.findall(cell.source)}
    numbers = sorted(headed) or ([coded + 1] if has_cell else [])
    return {number: written_answer(cells, number, ()) for number in numbers}


def written_answer(cells: list[NotebookNode], number: int, blank: Sequence[NotebookNode]) -> str:
    """All that the student put under a written question, be it in its answer cell or in new ones."""
    known = {fingerprint(cell.source) for cell in blank}
    heading = f"## Question {number}:"
    prompt = next((cell.source for cell in blank if heading in cell.source), "")
    parts, inside, under_another = [], False, False
    for cell in cells:
        if re.search(r"^## Question \d+: .* points?, ", cell.source, re.M):
            inside = heading in cell.source
            under_another = not inside and bool(WRITTEN_HEADING.search(cell.source))
            if inside and prompt and cell.source.startswith(prompt):
                parts.append(cell.source.removeprefix(prompt))
            elif inside:  # an export joined the cells
                parts.append(cell.source.partition(ANSWER_LABEL)[2])
        elif (
            inside or not under_another and (tagged(cell, "written") or cell.source.startswith(ANSWER_LABEL))
        ):
            inside = True
            if fingerprint(cell.source) not in known and not cell.metadata.get("given"):
                parts.append(cell.source)
    if not parts:  # an export that left the text inside the code
        parts = [cell.source.partition(ANSWER_LABEL)[2].strip("\"' \n") for cell in _code(cells)]
    texts = (part.replace(ANSWER_LABEL, "").replace(ANSWER_PROMPT, "").strip() for part in parts)
    return "\n\n".join(filter(None, texts))


def attachments(cell: NotebookNode) -> list[tuple[str, str]]:
    """The name and the data URI of each picture that was pasted into a cell."""
    pasted = cell.get("attachments", {}).items()
    return [
        (name, data_uri(*next(iter(kinds.items()))))
        for name, kinds in pasted
        if kinds and isinstance(kinds, dict)
    ]


def pictures(cells: list[NotebookNode], answer: str) -> list[tuple[str, str]]:
    """The pictures that were pasted into the cells of a written answer."""
    found = []
    for cell in cells:
        own = cell.source.rpartition(ANSWER_LABEL)[2].replace(ANSWER_PROMPT, "").strip()
        found += attachments(cell) if own and own in answer else []
    return found


def own_code(cells: list[NotebookNode], blank: Sequence[NotebookNode]) -> list[NotebookNode]:
    """The code cells that the student added or changed."""
    given = {fingerprint(cell.source) for cell in blank}
    return [cell for cell in _code(cells) if not _is_given(cell, given)]
