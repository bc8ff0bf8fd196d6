"""The HTML pages: feedback for each student, and the summary of the class."""

import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from urllib.parse import quote, unquote

from ..authoring.master import Master
from .grades import STATUSES, Answer, Grade
from .markup import Html, page, prose, table, tag
from .similarity import Likeness
from .storage import file_name

MAX_LIKENESSES = 200


def _feedback(grade: Grade, master: Master | None) -> Iterable[Html]:
    yield tag("h2", grade.exercise or "No exercise set")
    part, work = ("Findings", "As read") if master and not master.coded else ("Coded questions", "Your code")
    line = f"{part}: {grade.score:g} of {grade.max_score:g} points." if grade.scores else "Not graded."
    if grade.adjust is not None and not any(answer.notice for answer in grade.answers):
        line += f" Adjustment: {grade.adjust:+g}."
    if (grade.written_max or grade.adjust is not None) and grade.total is not None:
        line += f" In all: {grade.total:g} of {grade.max_total:g}."
    yield tag("p", tag("strong", line))
    status = "; ".join(dict.fromkeys(status for status, _ in grade.remarks if status)) or "ok"
    yield tag("p", f"Status: {status}." + (f" File: {grade.file}" if grade.file else ""))
    if notes := [text for text in [*(sentence for _, sentence in grade.remarks), grade.lateness] if text]:
        yield tag("ul", *(tag("li", note) for note in notes[:20]))
    for score in grade.scores:
        verdict, points = score.verdict, f" {score.points:g} of {score.max_points:g} points."
        yield tag(
            "section",
            tag("h3", f"Question {score.number}: {score.title}"),
            tag("p", tag("strong", f"{verdict.label}."), points),
            tag("p", verdict.message if verdict.status != "blank" else ""),
            tag("details", tag("summary", work), tag("pre", score.code[:20_000])),
            class_={"correct": "right", "blank": "blank"}.get(verdict.status, "wrong"),
        )
    written = master.written if master else []
    titles = {question.number: f"Question {question.number}: {question.title}" for question in written}
    for answer in grade.answers:
        comment = prose("" if answer.notice else answer.comment, keep_lines=True)
        if not (answer.max_points and (grade.scores or answer.mark is not None)):
            yield comment
            continue
        mark = "Not marked yet." if grade.awaits(answer) else "Not attempted."
        if answer.mark is not None and not answer.notice:
            mark = f"{answer.mark:g} of {answer.max_points:g} points."
        yield tag(
            "section",
            tag("h3", titles.get(answer.number, "The written question")),
            tag("p", tag("strong", mark)),
            comment,
            tag("details", tag("summary", "Your answer"), answer_as_shown(grade, answer)),
        )


def answer_as_shown(grade: Grade, answer: Answer) -> Html:
    """A written answer with its pictures, be they pasted or beside the notebook under a platform's name."""
    linked = [unquote(target).removeprefix("./") for target in re.findall(r"\]\(<?([^()<>]+)", answer.text)]
    beside = [picture for extra in grade.extras if extra.copy for picture in extra.pictures]
    found = [
        (link, uri)
        for link in linked
        for name, uri in beside
        if re.search(rf"(^|[/_]){re.escape(link.rpartition('/')[2])}$", name)
    ]
    return prose(answer.text, [*answer.pictures, *found])


def feedback_page(grades: Sequence[Grade], masters: Mapping[str, Master]) -> str:
    """One student's page, on these sets."""
    parts = [part for grade in grades for part in _feedback(grade, masters.get(grade.exercise))]
    return page(f"Feedback for {grades[0].student}", parts)


def feedback_link(grade: Grade) -> Html:
    """The student's name, as a link to their page."""
    return tag("a", grade.student, href=f"feedback/{quote(file_name(grade.student))}.html")


def _summary(grades: list[Grade]) -> Iterable[Html]:
    run = [grade for grade in grades if grade.scores]
    if not run:
        yield tag("p", "No notebook could be graded.")
        return
    scores = [grade.score for grade in run]
    figures = f"mean {statistics.mean(scores):.1f}, median {statistics.median(scores):g}"
    yield tag(
        "p", f"{len(run)} of {len(grades)} graded. Of {run[0].max_score:g} automatic points: {figures}."
    )
    rows, mistakes = [], Counter[tuple[int, str]]()
    for question in {score.number: score for grade in run for score in grade.scores}.values():
        verdicts = [
            score.verdict for grade in run for score in grade.scores if score.number == question.number
        ]
        count = Counter(verdict.status for verdict in verdicts)
        right, wrong, blank = (count.pop(status, 0) for status in ("correct", "wrong", "blank"))
        rows.append((f"{question.number}: {question.title}", right, wrong, blank, count.total()))
        for verdict in verdicts:
            if verdict.status == "wrong" or verdict.status in STATUSES:
                other = STATUSES.get(verdict.status, "a wrong result that matches no listed mistake")
                mistakes[question.number, verdict.message if verdict.mistake else f"({other})"] += 1
    header = ["Question, hardest first", "Correct", "Wrong", "Not attempted", "Did not run"]
    yield table(header, sorted(rows, key=lambda row: row[1]))
    if mistakes:
        common = ((count, number, hint) for (number, hint), count in mistakes.most_common())
        yield table(["Students", "Question", "Mistake, by the hint it earned"], common)


def _marked(text: str, parts: Iterable[str]) -> Html:
    pattern = "|".join(re.escape(part) for part in parts if part) or "(?!)"
    pieces = re.split(f"({pattern})", text[:20_000])
    return tag("pre", *(tag("mark", piece) if index % 2 else piece for index, piece in enumerate(pieces)))


def _likeness(likeness: Likeness) -> Html:
    by_place = defaultdict(list)
    for first, second in likeness.shared:
        by_place[first.text, second.text].append((first, second))
    parts = []
    for texts, shared in by_place.items():
        what = "; ".join(dict.fromkeys(f"{first.place}: the same {first.kind}" for first, _ in shared))
        sides = [_marked(text, (pair[side].part for pair in shared)) for side, text in enumerate(texts)]
        parts += [tag("p", f"{what}."), table([likeness.first, likeness.second], [sides], class_="pair")]
    kinds = ", ".join(sorted({first.kind for first, _ in likeness.shared}))
    return tag("details", tag("summary", f"{likeness.first} and {likeness.second}: {kinds}"), *parts)


def pages(
    grades: list[Grade], masters: Mapping[str, Master], alike: Mapping[str, list[Likeness]], notes: list[str]
) -> dict[str, str]:
    """feedback/NAME.html and summary.html, by their paths."""
    by_student, by_set = defaultdict(list), defaultdict(list)
    for grade in grades:
        by_student[grade.student].append(grade)
        by_set[grade.exercise].append(grade)
    files = {
        f"feedback/{file_name(name)}.html": feedback_page(own, masters) for name, own in by_student.items()
    }

    parts = [tag("ul", *(tag("li", note) for note in notes))] if notes else []
    for name in sorted(by_set.keys() - {""}):
        parts += [tag("h2", name), *_summary(by_set[name])]
        if found := alike.get(name):
            caution = (
                "They share something rare. That is a reason to look, not a proof, and it changes no score."
            )
            parts += [tag("h3", f"Similar work: {len(found)}"), tag("p", caution)]
            parts += map(_likeness, found[:MAX_LIKENESSES])
    rows = []
    for grade in sorted(grades, key=lambda grade: grade.status == "ok"):
        points = f"{grade.score:g} of {grade.max_score:g}" if grade.scores else ""
        rows.append((feedback_link(grade), grade.exercise, points, grade.status, grade.notes[:400]))
    parts += [tag("h2", "Students"), table(["Student", "Set", "Automatic points", "Status", "Notes"], rows)]
    return files | {"summary.html": page("Class summary", parts)}
