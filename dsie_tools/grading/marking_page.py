"""written.html, on which the written answers are read and marked. marking.js makes it work."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ..authoring.master import Master
from ..execution.cells import tagged
from .extras import PICTURES, embedded
from .grades import Answer, Grade
from .handed_in import Extra
from .markup import Html, page, picture, prose, tag
from .pages import answer_as_shown, feedback_link

RUBRIC_LINE = re.compile(r"^- (\d+(?:\.\d+)?) points?:.*(?:\n +\S.*)*", re.M)
KEYS = "Keys: 1 to 9 tick, 0 no points, M mark, C comment, Esc leave a field, Enter or N next, P back."


def _extra(extra: Extra) -> Iterator[Html]:
    yield tag("h4", tag("a", extra.name, href=extra.copy, target="_blank") if extra.copy else extra.name)
    if extra.text:
        yield prose(extra.text, extra.pictures)
    else:
        yield from (picture(uri, name) for name, uri in extra.pictures)


def _card(grades: Sequence[Grade], answer: Answer) -> Html:
    """One answer, with all else that its author handed in. The data attributes are its row of marks.csv."""
    grade = grades[0]
    points = f"{grade.score:g} of {grade.max_score:g} automatic points." if grade.scores else "Not graded."
    parts = [
        tag("h3", *(feedback_link(member) for member in grades)),
        tag("p", f"{points} {grade.notes[:400]}", class_="facts"),
        tag("p", answer.notice, class_="notice"),
        answer_as_shown(grade, answer)
        if answer.text
        else tag("p", tag("em", "Nothing is in the answer's cell.")),
    ]
    others = [] if answer.text else [other for other in grade.answers if other.text]
    elsewhere = [Extra(f"The answer to question {a.number}", a.text, a.pictures) for a in others]
    for extra in elsewhere + grade.extras:
        parts += _extra(extra)
    if grade.figures:
        parts.append(tag("h4", "Figures from the student's code"))
        parts += (picture(uri, "A figure") for uri in grade.figures)
    if grade.truth:
        parts += [tag("h4", "The truth of this case"), tag("pre", grade.truth)]
    if answer.comment:
        parts.append(tag("h4", "The comment, as the student will see it"))
        parts.append(prose(answer.comment, keep_lines=True))
    parts.append(tag("details", tag("summary", "As typed"), tag("pre", answer.text[:30_000])))
    row = {
        "key": answer.key,
        "student": "; ".join(member.student for member in grades),
        "mark": "" if answer.mark is None else f"{answer.mark:g}",
        "adjust": "" if answer.adjust is None else f"{answer.adjust:g}",
        "comment": answer.comment,
        "edits": " ".join(answer.edits),
        "waits": "yes" if grade.awaits(answer) else "",
    }
    return tag("article", *parts, **{f"data-{name}": text for name, text in row.items()})


def _form(answer: Answer, rubric: str) -> Html:
    boxes = []
    for number, line in enumerate(RUBRIC_LINE.finditer(rubric), start=1):
        box = tag("input", type="checkbox", value=line[1])
        boxes.append(tag("label", box, tag("kbd", number), prose(line[0][2:]), class_="tick"))
    limit = f"{answer.max_points:g}"
    mark = tag("input", name="mark", type="number", step="any", min="0", max=limit)
    adjust = tag("input", name="adjust", type="number", step="any")
    return tag(
        "form",
        *boxes,
        tag("label", "Mark ", mark, f" of {limit}"),
        tag("label", "Adjust the total by ", adjust, " points"),
        tag("label", "Comment, with mathematics between $ signs", tag("textarea", name="comment", rows="4")),
        tag("button", "Back", type="button", name="back"),
        tag("button", "Next", type="submit"),
        tag("p", KEYS, class_="facts"),
    )


def _question(name: str, master: Master | None, rows: list[tuple[list[Grade], Answer]]) -> Html:
    first = rows[0][1]
    question = next((q for q in master.written if q.number == first.number), None) if master else None
    cells = question.cells if question else []
    model = "".join(cell.source for cell in cells if tagged(cell, "written"))
    files = master.files.items() if master else ()
    pictures = [
        (name, embedded(path.read_bytes(), path.suffix))
        for name, path in files
        if path.suffix.lower() in PICTURES
    ]
    texts = [prose(text, pictures) for text in ([cells[0].source, model] if cells else [])]
    rows = sorted(rows, key=lambda row: (not row[0][0].awaits(row[1]), row[1].mark is None))
    title = f"{name}, question {first.number}" if first.number else name
    model_answer = tag("details", tag("summary", "The question, with its model answer"), *texts)
    return tag(
        "div",
        tag("nav"),
        tag("main", *(_card(*row) for row in rows), model_answer),
        _form(first, model),
        class_="question",
        **{"data-title": title, "data-exercise": name, "data-question": str(first.number or "")},
    )


def marking_page(grades: Sequence[Grade], masters: Mapping[str, Master], folder_id: str) -> str:
    """The page. The browser keeps unsaved work under `folder_id`, apart from that of any other class."""
    by_question: dict[tuple[str, int], dict[str, tuple[list[Grade], Answer]]] = defaultdict(dict)
    for grade in sorted(grades, key=lambda grade: grade.exercise):
        for answer in grade.answers:
            if answer.max_points and (grade.file or grade.extras or grade.scores):
                members, _ = by_question[grade.exercise, answer.number].setdefault(answer.key, ([], answer))
                members.append(grade)
    bar = tag(
        "header",
        tag("select", **{"aria-label": "Question"}),
        tag("label", "Your name ", tag("input", id="marker")),
        tag("button", "Save the sheet", id="save"),
        tag("span", id="progress", role="status"),
        **{"data-folder": folder_id},
    )
    questions = [
        _question(name, masters.get(name), list(rows.values())) for (name, _), rows in by_question.items()
    ]
    if not questions:
        return page("Written answers", [tag("p", "There are no written answers.")])
    style, script = (
        Path(__file__).with_name(f"marking.{end}").read_text(encoding="utf-8") for end in ("css", "js")
    )
    return page("Written answers", [bar, *questions], style, script)
