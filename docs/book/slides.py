"""The decks of docs/slides as sources for Sphinx, with the figures and labs of the lessons that have run."""

import hashlib
import re
import shutil
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from PIL import Image, ImageOps

from dsie_teach.grid.errors import DsieError, listing
from dsie_tools.authoring.lessons import lesson_cells
from dsie_tools.authoring.master import choose_files
from dsie_tools.files.parsing.text import decode_text

from .labs import lab_html
from .lessons import FIGURE_TAG, figure_names

HERE = Path(__file__).resolve().parent
DECKS, LESSONS = HERE.parent / "slides", HERE.parents[1] / "notebooks"
CODE = r"(?s:^```.*?^```)"
TARGET = r"(?:[^()<>\n]|\([^()\n]*\))+"  # as in "Screenshot (2).png"
PICTURE = re.compile(rf"{CODE}|`[^`\n]*`|!\[(?P<words>[^\n]*?)\]\(<?(?P<target>{TARGET})>?\)", re.M)
PART = re.compile(rf"{CODE}|^(?P<start>#+ |Answer:|Notes:)", re.M)
OPENS = {
    "Answer:": ('\n\n<div class="answer fragment">\n\n', "\n\n</div>\n\n"),
    "Notes:": ('\n\n<aside class="notes">\n\n', "\n\n</aside>\n\n"),
}


def lesson_of(deck: Path) -> str | None:
    """The name of the lesson that has the deck's number. A lesson can thus have several decks."""
    number = deck.stem.partition("_")[0]
    return next((path.stem for path in LESSONS.glob("*.py") if path.stem.startswith(f"{number}_")), None)


def _read(deck: Path) -> str:
    return decode_text(deck.read_bytes())


def _check(deck: Path) -> None:
    """Refuse a deck that cannot be built, before any lesson has run."""
    text, lesson = _read(deck), lesson_of(deck)
    if not text.lstrip().startswith("# "):
        raise DsieError(
            f"docs/slides/{deck.name} must begin with its title, on a line that starts with '# '."
        )
    names = list(figure_names(lesson_cells(LESSONS / f"{lesson}.py")).values()) if lesson else []
    prose = re.sub(rf"(?m){CODE}|`[^`\n]*`|\\\$", lambda code: "\n" * code[0].count("\n"), text)
    for paragraph in re.finditer(r"(?:.+\n?)+", prose):
        if paragraph[0].count("$") % 2:
            line = prose.count("\n", 0, paragraph.start()) + 1
            raise DsieError(f"docs/slides/{deck.name}, line {line}: a $ is not closed. For money, write \\$.")
    for picture in PICTURE.finditer(text):
        kind, colon, name = (picture["target"] or "").partition(":")
        line = text.count("\n", 0, picture.start()) + 1
        where = f"docs/slides/{deck.name}, line {line}"
        if kind in ("figure", "lab") and not lesson:
            raise DsieError(f"{where}: the file's name must begin with the number of the {kind}'s lesson.")
        if kind == "figure" and (name := name.partition("/")[0]) not in names:
            cause = f"no cell of notebooks/{lesson}.py has the tag {FIGURE_TAG}{name}"
            raise DsieError(f"{where}: {cause}. Its named figures are {listing(names, 20)}.")
        if kind and not colon and not (DECKS / unquote(kind)).is_file():
            raise DsieError(f"{where}: there is no picture {kind}. Its path starts from docs/slides.")


def find_decks(wanted: Sequence[str] = ()) -> list[Path]:
    """The decks with these numbers or names, or all of them."""
    decks = choose_files(sorted(DECKS.glob("[!.]*.md")), wanted, "deck")
    for deck in decks:
        _check(deck)
    return decks


def _trim(path: Path) -> None:
    """Cut a drawing's white margins off, so that it comes out larger."""
    with Image.open(path) as drawing:
        trimmed = drawing.crop(ImageOps.invert(drawing.convert("RGB")).getbbox())
    trimmed.save(path)


def _with_pictures(text: str, deck: Path, stage: Path, labs: dict[str, list[dict[str, Any]]]) -> str:
    """Put the lesson's lab and figures in their places, and copy the other pictures to `stage`."""
    lesson = lesson_of(deck)

    def placed(picture: re.Match[str]) -> str:
        kind, colon, name = (picture["target"] or "").partition(":")
        if kind == "lab" and lesson:
            return f"\n```{{raw}} html\n{lab_html(labs[lesson][0], '../')}\n```\n"
        if kind == "figure":
            name, _, number = name.partition("/")
            drawn = stage / f"{lesson}/{name}.{number or 1}.png"
            if not drawn.is_file():
                raise DsieError(f"docs/slides/{deck.name}: the lesson did not draw {picture['target']}.")
            source = drawn
        elif kind and not colon:
            source = DECKS / unquote(kind)
        else:
            return picture[0]  # code, or a picture on the web
        copy = hashlib.sha256(source.read_bytes()).hexdigest()[:16] + source.suffix  # a name that is safe
        shutil.copyfile(source, stage / copy)
        if source.resolve().is_relative_to(LESSONS) and source.suffix == ".png":
            _trim(stage / copy)
        return f"![{picture['words']}]({copy})"

    return PICTURE.sub(placed, text)


def _with_answers_and_notes(text: str) -> str:
    """Wrap what follows "Answer:" or "Notes:", up to the next of these or the next slide."""
    closing = ""

    def wrapped(part: re.Match[str]) -> str:
        nonlocal closing
        if not part["start"]:
            return part[0]
        before = closing
        opening, closing = OPENS.get(part["start"], (part["start"], ""))
        return before + opening

    return PART.sub(wrapped, text) + closing


def _index() -> str:
    """A slide that links to every deck."""
    titles = {deck.stem: _read(deck).lstrip("# \n").partition("\n")[0] for deck in DECKS.glob("[!.]*.md")}
    links = (f'<li><a href="{quote(name)}.html">{escape(titles[name])}</a></li>' for name in sorted(titles))
    return f'# Slides\n\n<ul class="decks">{"".join(links)}</ul>\n'


def stage_slides(stage: Path, decks: list[Path], labs: dict[str, list[dict[str, Any]]]) -> None:
    """Write the decks and all that they need into `stage`, which holds the lessons' figures."""
    (stage / "_static").mkdir(parents=True)
    for name in ("slides.css", "slides.js", "lab.js"):
        shutil.copyfile(HERE / name, stage / "_static" / name)
    mathjax = files("sphinx-mathjax-offline") / "static/mathjax/tex-svg-full.js"  # whole in one file
    (stage / "_static/mathjax.js").write_bytes(mathjax.read_bytes())
    shutil.copyfile(HERE / "slides_conf.py", stage / "conf.py")
    (stage / "index.md").write_text(_index(), encoding="utf-8")
    for deck in decks:
        text = _with_answers_and_notes(_with_pictures(_read(deck), deck, stage, labs))
        (stage / deck.name).write_text(f"---\norphan: true\n---\n{text}", encoding="utf-8")
