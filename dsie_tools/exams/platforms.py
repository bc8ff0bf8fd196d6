"""An exam as Moodle XML and as Canvas's QTI. Formulas are MathML, which needs no server."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.sax.saxutils import escape

from text2qti.config import Config
from text2qti.qti import QTI
from text2qti.quiz import Quiz

from ..grading.markup import Html, tag
from .pages import asked, shown
from .questions import MIN_MARGIN, Question
from .variants import Exam, Group


def _text(question: Question) -> Html:
    return shown(asked(question) + ("" if question.is_choice else " Type only the number."))


def _field(name: str, content: str, *more: Html, **attributes: str) -> Html:
    """An element of Moodle XML. HTML in it is escaped once more, as XML needs."""
    return tag(name, tag("text", Html(escape(content))), *more, **attributes)


def _moodle_question(name: str, group: Group, variant: int) -> Html:
    question = group.variants[variant]
    parts = [
        _field("name", f"{name}, variant {variant + 1}"),
        _field("questiontext", _text(question), format="html"),
        _field("generalfeedback", shown(question.steps), format="html"),
        tag("defaultgrade", question.points),
    ]
    if not question.is_choice:
        answer, margin = question.accepted
        parts.append(_field("answer", f"{answer:f}", tag("tolerance", f"{margin:f}"), fraction="100"))
        return tag("question", *parts, type="numerical")
    parts += [tag("single", "true"), tag("shuffleanswers", "true"), tag("answernumbering", "ABCD")]
    for choice in group.choices[variant]:
        fraction = "100" if choice == question.answer else "0"
        parts.append(_field("answer", shown(choice), fraction=fraction, format="html"))
    return tag("question", *parts, type="multichoice")


def moodle_xml(exam: Exam) -> str:
    """A category for each question, from which a quiz takes one variant at random."""
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<quiz>"]
    for number, group in enumerate(exam.groups, start=1):
        name = f"{number:02} {group.entry.name}"
        path = f"$course$/top/Paper {exam.code} {exam.title.replace('/', '//')}".rstrip("/") + f"/{name}"
        lines.append(tag("question", _field("category", path), type="category"))
        lines += (_moodle_question(name, group, variant) for variant in exam.variants)
    return "\n".join([*lines, "</quiz>\n"])


def _one_line(html: str) -> str:
    """HTML that text2qti passes on as it is, since it has no line end, TeX or backtick left to act on."""
    return re.sub(r"[$\\`\n\x85\u2028\u2029]", lambda found: f"&#{ord(found[0])};", html)


def _text2qti_lines(exam: Exam) -> Iterator[str]:
    yield f"Quiz title: {exam.title} ({exam.code})"
    yield "shuffle answers: true\nshow correct answers: false"
    for number, group in enumerate(exam.groups, start=1):
        yield f"GROUP\npick: 1\npoints per question: {group.variants[0].points}"
        for variant, question in enumerate(group.variants):
            # text2qti refuses two questions with the same text, so each gets an id.
            text = tag("div", _text(question), id=f"paper-{exam.code}-{number}-{variant + 1}")
            yield f"Title: Question {number}\nPoints: {question.points}\n1.  {_one_line(text)}"
            for choice in group.choices[variant]:
                yield f"{'*' if choice == question.answer else ''}a)  {_one_line(shown(choice))}"
            if not question.is_choice:
                answer, margin = question.accepted
                margin = margin or MIN_MARGIN  # text2qti refuses an exact answer of 0
                yield f"=   [{answer - margin:f}, {answer + margin:f}]"
        yield "END_GROUP"


def canvas_zip(exam: Exam) -> bytes:
    """A quiz with a group for each question, from which Canvas takes one variant for each student."""
    # A Config that is never loaded neither reads nor writes the file in the user's home.
    qti = QTI(Quiz("\n".join(_text2qti_lines(exam)), config=Config()))
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(qti.zip_bytes())) as dated, zipfile.ZipFile(packed, "w") as archive:
        for name in dated.namelist():  # again, with no date and nothing else that depends on the machine
            member = zipfile.ZipInfo(name)
            member.create_system = 0
            archive.writestr(member, re.sub(rb"(?s)<imsmd:lom>.*</imsmd:lom>", b"", dated.read(name)))
    return packed.getvalue()
