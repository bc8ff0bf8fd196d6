"""`dsie-teach exam`: draw papers, their key, and the same questions for Moodle and Canvas."""

import argparse
import secrets
from collections.abc import Sequence
from pathlib import Path

from dsie_teach.grid.errors import DsieError, listing

from ..authoring.bundle import refuse_own_folders
from ..exams.bank import find_entries
from ..exams.pages import key_page, papers_page
from ..exams.platforms import canvas_zip, moodle_xml
from ..exams.variants import Exam, draw_group, some_of_each_lesson
from ..files.output import whole
from ..files.parsing.text import tidy

MAX_VARIANTS = 500
MIN_SECRET_SEED = 10  # characters


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dsie-teach exam",
        description="Draw an exam: papers.html, key.html, moodle.xml and canvas.zip. "
        "For a paper to practise on, give only --lessons.",
    )
    add = parser.add_argument
    add("--lessons", nargs="+", default=[], metavar="LESSON", help="numbers or names (default: all)")
    add("--per-lesson", type=int, metavar="N", help="so many questions of each lesson (default: all)")
    add("--questions", nargs="+", default=[], metavar="NAME", help="only these questions")
    add("--list", action="store_true", help="show the questions' names, points and minutes; write nothing")
    add("--variants", type=int, default=1, metavar="N", help="papers with different numbers (default: 1)")
    add("--seed", metavar="S", help="a number or a phrase, to draw an exam again (default: a new secret one)")
    add("--title", default="Dynamic state-input estimation", help="the heading of the papers")
    add("--out", type=Path, metavar="DIR", help="a folder with no other exam in it (default: a new one)")
    add("--solutions", type=Path, metavar="DIR", help="the folder that holds exam/ (default: the checkout's)")
    return parser


def _write(exam: Exam, out: Path) -> None:
    refuse_own_folders(out)
    files = {
        out / "papers.html": papers_page(exam).encode(),
        out / "key.html": key_page(exam).encode(),
        out / "moodle.xml": moodle_xml(exam).encode(),
        out / "canvas.zip": canvas_zip(exam),
    }
    if other := [path.name for path, data in files.items() if path.is_file() and path.read_bytes() != data]:
        raise DsieError(f"{out} holds another exam's {listing(other)}, which is kept. Name a new --out DIR.")
    with whole(*files) as drafts:
        for draft, data in zip(drafts, files.values(), strict=True):
            draft.write_bytes(data)


def main(argv: Sequence[str]) -> int:
    options = _parser().parse_args(argv)
    if not 1 <= options.variants <= MAX_VARIANTS:
        raise DsieError(f"--variants must be from 1 to {MAX_VARIANTS}, and is {options.variants}.")
    if options.per_lesson is not None and options.per_lesson < 1:
        raise DsieError(f"--per-lesson must be 1 or more, and is {options.per_lesson}.")
    seed = tidy(options.seed or "") or secrets.token_hex(8)
    entries = find_entries(options.solutions, options.lessons, options.questions)
    groups = [draw_group(entry, seed, options.variants) for entry in entries]
    if options.per_lesson:
        groups = some_of_each_lesson(groups, seed, options.per_lesson)
    exam = Exam(tidy(options.title), seed, groups)
    if options.list:
        for group in groups:
            entry, question = group.entry, group.variants[0]
            worth = f"{question.points} points, {question.minutes} min"
            print(f"{entry.lesson}  {entry.name:32}{'choice' if question.is_choice else 'sum':8}{worth}")
        print(f"In all: {exam.totals()}.")
        return 0
    out = (options.out or Path(f"exam-{exam.code}")).expanduser()
    _write(exam, out)
    print(f"Each paper has {exam.totals()}. Open {out / 'papers.html'} in a browser, to read or print it.")
    print("The answers are in key.html beside it, and in moodle.xml and canvas.zip.")
    print(f"The seed is {seed}. With it, the same options draw the same exam again.")
    for group in groups:
        question = group.variants[0]
        texts = [question.text, question.steps, *group.choices[0]]
        if any(text.replace(r"\$", "").count("$") % 2 for text in texts):
            print(f"Look at {group.entry.name} in {group.entry.path.name}: a $ is not closed.")
    if len(seed) < MIN_SECRET_SEED:
        print("The bank is public, and so short a seed can be guessed. For a real exam, leave --seed out.")
    return 0
