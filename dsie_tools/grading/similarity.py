"""Find what is rare, and shared by two submissions or with the published solution."""

import ast
import io
import itertools
import re
import tokenize
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

from nbformat import NotebookNode

from dsie_teach.locations import course_folder

from ..authoring.master import Master, is_answer
from ..execution.cells import statements, tagged
from .grades import Grade

# Sizes of code count the nodes of its syntax tree: `return v / z` has 5.
MIN_WRONG, MIN_USUAL_WRONG = 8, 40
MIN_STEPS = 2  # statements: right answers of one line agree by chance
MIN_RIGHT = 150  # in all the right answers that agree
COMMENT_WORDS, SENTENCE_WORDS, RUN_WORDS = 4, 10, 18
SOLUTION = "the published solution"


@dataclass(frozen=True)
class Trait:
    """Something that can be shared. `text` is what to show of its `place`, with the `part` marked."""

    kind: str
    place: str
    text: str
    part: str = ""
    size: int = 0


@dataclass(frozen=True)
class Likeness:
    """Two students, or one and the solution, with each shared trait as either has it."""

    first: str
    second: str
    shared: list[tuple[Trait, Trait]]


def shape(source: str, function: str) -> tuple[str, int, int]:
    """A function without its comments and the names of its variables, with its size and its statements.

    >>> shape("def f(x): y = 2 * x; return y  # twice", "f") == shape("def f(a): b = 2*a; return b", "f")
    True
    """
    found = [n for n in statements(source) if isinstance(n, ast.FunctionDef) and n.name == function]
    if not found:
        return "", 0, 0
    body = [n for n in found[-1].body if not (isinstance(n, ast.Expr) and isinstance(n.value, ast.Constant))]
    nodes = [node for statement in body for node in ast.walk(statement)]
    names = [node for node in nodes if isinstance(node, ast.Name)]
    own = [argument.arg for argument in found[-1].args.args]
    own += [name.id for name in names if isinstance(name.ctx, ast.Store)]
    for name in names:
        name.id = f"_{own.index(name.id)}" if name.id in own else name.id
    size = sum(not isinstance(node, ast.expr_context) for node in nodes)
    return "\n".join(map(ast.dump, body)), size, sum(isinstance(node, ast.stmt) for node in nodes)


def _words(text: str) -> list[str]:
    """Those of the prose: formulas agree by chance."""
    return re.findall(
        r"[^\W\d_]{2,}|\b[aI]\b", re.sub(r"\$[^$]*\$|\S*[=*/^_(\\]\S*\w\S*", " ", text).casefold()
    )


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


@cache
def _vocabulary() -> frozenset[str]:
    files = [path for name in ("notebooks", "exercises") for path in course_folder(name).glob("*.py")]
    return frozenset(word for path in files for word in _words(path.read_text("utf-8", "replace")))


def _is_telling(comment: str) -> bool:
    """Short comments in the course's own words agree by chance, as they say what the code does."""
    words = _words(comment)
    return len(words) >= (COMMENT_WORDS if len(set(words) - _vocabulary()) > 1 else SENTENCE_WORDS)


def _comments(cells: Sequence[NotebookNode]) -> Iterator[tuple[str, Trait]]:
    for cell in (cell for cell in cells if cell.cell_type == "code"):
        with suppress(tokenize.TokenError, SyntaxError):
            for token in tokenize.generate_tokens(io.StringIO(cell.source).readline):
                if token.type == tokenize.COMMENT and _is_telling(token.string):
                    yield _letters(token.string), Trait("comment", "A comment", cell.source, token.string)


def _sentences(text: str) -> Iterator[tuple[str, Trait]]:
    for sentence in re.split(r"(?<=[.!?])\s+|\n\s*\n", text):
        words, trait = _words(sentence), Trait("sentence", "The written answer", text, sentence)
        if len(words) >= SENTENCE_WORDS:
            yield _letters(sentence), trait
        for start in range(len(words) - RUN_WORDS + 1):
            yield " ".join(words[start : start + RUN_WORDS]), trait


def _traits(grade: Grade, cells: Sequence[NotebookNode], master: Master) -> dict[str, Trait]:
    traits = dict([*_comments(cells), *_sentences("\n\n".join(answer.text for answer in grade.answers))])
    functions = {question.number: question.name for question in master.coded}
    for score in grade.scores:
        form, size, steps = shape(score.code, functions.get(score.number, ""))
        trait, verdict = Trait("code", f"Question {score.number}", score.code, size=size), score.verdict
        min_size = MIN_USUAL_WRONG if verdict.mistake else MIN_WRONG
        if verdict.status in ("wrong", "error") and size >= min_size:
            traits[f"{score.number} {form}"] = replace(trait, kind="wrong answer")
        elif verdict.status == "correct" and steps >= MIN_STEPS:
            traits[f"{score.number} {form}"] = trait
    for name, uri in (picture for answer in grade.answers for picture in answer.pictures):
        traits[uri] = Trait("picture", "The written answer", f"The picture {name}")
    if marked := [cell.source for cell in cells if "BEGIN SOLUTION" in cell.source]:
        traits["marks"] = Trait("solution marks", "A cell", marked[0], "BEGIN SOLUTION")
    return traits


def _solution(master: Master) -> dict[str, Trait]:
    model = "\n\n".join(cell.source for cell in master.cells if tagged(cell, "written"))
    traits = dict([*_comments(master.cells), *_sentences(model)])
    for question in master.coded:
        worked = next(filter(is_answer, question.cells)).source
        traits.setdefault("marks", Trait("solution marks", "A cell", worked, "BEGIN SOLUTION"))
        nodes = (node for cell in question.cells for node in statements(cell.source))
        others = [text for node in nodes if re.match(r"@\w+\.alternative\ndef _", text := ast.unparse(node))]
        for source, name in [*((text, "_") for text in others), (worked, question.name)]:
            form, size, _ = shape(source, name)
            traits[f"{question.number} {form}"] = Trait(
                "code", f"Question {question.number}", source, size=size
            )
    return traits


def _is_enough(shared: list[tuple[Trait, Trait]]) -> bool:
    return any(a.kind != "code" for a, _ in shared) or sum(a.size for a, _ in shared) >= MIN_RIGHT


def likenesses(
    work: Sequence[tuple[Grade, Sequence[NotebookNode]]], master: Master, given: Sequence[NotebookNode]
) -> list[Likeness]:
    """What deserves a look in one set, the most first. The `given` cells and a group's file do not count."""
    groups = defaultdict(list)
    for grade, cells in work:
        groups[grade.file or grade.who.key].append((grade, cells))
    handed_out = {key for cell in given for key, _ in [*_comments([cell]), *_sentences(cell.source)]}
    for node in (node for cell in given for node in statements(cell.source)):
        if isinstance(node, ast.FunctionDef):  # a draft that is given to be repaired
            form = shape(ast.unparse(node), node.name)[0]
            handed_out |= {f"{question.number} {form}" for question in master.coded}
    solution, found, holders = _solution(master), [], defaultdict(list)
    for same in groups.values():
        name = " and ".join(grade.student for grade, _ in same)
        traits = {key: trait for key, trait in _traits(*same[0], master).items() if key not in handed_out}
        if _is_enough(copied := [(trait, solution[key]) for key, trait in traits.items() if key in solution]):
            found.append(Likeness(name, SOLUTION, list(dict.fromkeys(copied))))
        for key in traits.keys() - solution.keys():
            holders[key].append((name, traits[key]))
    pairs = defaultdict(list)
    for _, holding in sorted(holders.items()):
        if len(holding) <= max(4, min(len(groups) // 5, 8)):
            for (first, a), (second, b) in itertools.combinations(holding, 2):
                pairs[first, second].append((a, b))
    found += [
        Likeness(*names, list(dict.fromkeys(shared))) for names, shared in pairs.items() if _is_enough(shared)
    ]
    return sorted(found, key=lambda likeness: (-len(likeness.shared), likeness.first, likeness.second))
