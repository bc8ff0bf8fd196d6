"""The papers and the key, as pages to print."""

import re
from collections.abc import Iterator
from inspect import cleandoc
from pathlib import Path

from ..grading.markup import Html, page, prose, table, tag
from .questions import Question, figures
from .variants import Exam, Group

STYLE = Path(__file__).with_name("pages.css").read_text(encoding="utf-8")
RULES = (
    "You need a pocket calculator. Show your working in the space under each question, and keep at least "
    "four figures until the last step. Where there are choices, exactly one is right."
)
VARIANTS_PER_TABLE = 4


def shown(text: str) -> Html:
    """A text of the bank, which may be indented. A drawn 1 at the start of a line begins no list."""
    return prose(re.sub(r"(?<=[^\n:])\n(?=1[.)]\s)", " ", cleandoc(text)))


def asked(question: Question) -> str:
    """A question's text, with the form that its answer should have."""
    if question.is_choice:
        return cleandoc(question.text)
    form = "to three significant figures" if question.accepted[1] else "as a whole number"
    unit = f" in {question.unit}," if question.unit else ""
    return f"{cleandoc(question.text)}\n\nGive the answer{unit} {form}."


def _question(number: int, group: Group, variant: int, note: str, *below: Html) -> Html:
    question, choices = group.variants[variant], group.choices[variant]
    worth = f"{question.points} point{'' if question.points == 1 else 's'}, about {question.minutes} min"
    heading = tag("h3", f"Question {number} ({worth}) ", tag("small", note))
    listed = [tag("ol", *(tag("li", shown(choice)) for choice in choices), type="A")] if choices else []
    return tag("section", heading, shown(asked(question)), *listed, *below)


def _paper(exam: Exam, variant: int) -> Iterator[Html]:
    blank, label = tag("span", class_="blank"), f"Variant {variant + 1}"
    yield tag("h1", exam.title)
    yield tag("p", tag("strong", label), f" of paper {exam.code}: {exam.totals()}.")
    yield tag("p", "Name", blank, "Student ID", blank)
    yield tag("p", RULES)
    for number, group in enumerate(exam.groups, start=1):
        question = group.variants[variant]
        room = f"margin-top: {14 if question.is_choice else min(10 * question.minutes, 120)}mm"
        field = ["Letter", blank] if question.is_choice else ["Answer", blank, shown(question.unit)]
        yield _question(number, group, variant, label, tag("div", *field, class_="answer", style=room))


def papers_page(exam: Exam) -> str:
    """Every variant, with neither the seed nor an answer."""
    papers = [tag("article", *_paper(exam, variant)) for variant in exam.variants]
    return page(exam.title, papers, STYLE)


def _answer(group: Group, variant: int) -> Html:
    question = group.variants[variant]
    if question.is_choice:
        return tag("strong", group.letter(variant, question.answer))
    answer, margin = question.accepted
    limits = f" ({answer - margin:f} to {answer + margin:f})" if margin else ""
    return tag("span", tag("strong", f"{answer:f}"), tag("small", limits))


def _worked(number: int, group: Group, variant: int) -> Html:
    question = group.variants[variant]
    if question.is_choice:
        rows = sorted((group.letter(variant, choice), shown(slip)) for slip, choice in question.slips.items())
    else:
        rows = [(f"{figures(x, 4).normalize():f}", shown(slip)) for slip, x in question.slips.items()]
    unit = f" in {question.unit}" if question.unit else ""
    below = [tag("aside", shown(question.steps), tag("p", f"Answer{unit}: ", _answer(group, variant)))]
    if rows:
        below.append(table(["Wrong", "The slip"], rows, class_="slips"))
    note = f"Variant {variant + 1}, lesson {group.entry.lesson}, {group.entry.name}"
    return _question(number, group, variant, note, *below)


def key_page(exam: Exam) -> str:
    """The tables for marking, and then each variant worked out."""
    parts = [
        tag("p", f"Paper {exam.code}: {exam.totals()}. Its seed is {exam.seed}. Keep it secret."),
        tag("p", "Accept any number in the range in brackets, which allows for rounding."),
    ]
    numbered = list(enumerate(exam.groups, start=1))
    for first in exam.variants[::VARIANTS_PER_TABLE]:
        some = exam.variants[first : first + VARIANTS_PER_TABLE]
        rows = ([n, g.variants[0].points, *(_answer(g, v) for v in some)] for n, g in numbered)
        parts.append(table(["Question", "Points", *(f"Variant {v + 1}" for v in some)], rows))
    for variant in exam.variants:
        worked = (_worked(number, group, variant) for number, group in numbered)
        parts.append(tag("article", tag("h2", f"Variant {variant + 1}, worked out"), *worked))
    return page(f"Key: {exam.title}", parts, STYLE)
