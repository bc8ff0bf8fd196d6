"""The decks of docs/slides as text, and what their builder makes of a lecturer's own."""

import re

import pytest
from book import slides
from launching import ROOT

from dsie_teach import DsieError

LESSONS = sorted(path.stem for path in ROOT.glob("notebooks/*.py"))


def deck_of(lesson):
    return (ROOT / f"docs/slides/{lesson}.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_deck_fills_a_lecture_and_has_a_question_the_lab_and_notes(lesson):
    assert slides.find_decks([lesson])
    deck = deck_of(lesson)
    each = re.split(r"(?m)^## ", deck)
    assert 12 <= len(each) <= 20
    assert [slide.partition("\n")[0] for slide in each if "\nNotes: " not in slide] == []
    assert all(part in deck for part in ("\nAnswer:", "\nBoard: ", "](lab:)", "](figure:", "/drawings/"))


def numbers_in(text):
    """All but the small whole numbers, which count things or minutes."""
    text = re.sub(r"\]\(.*?\)|(?<=\d)(?:,|\{,\}|\\,)(?=\d{3})", "", text)
    return {number for number in re.findall(r"\d+(?:\.\d+)?", text) if "." in number or int(number) > 45}


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_deck_has_no_number_that_its_lesson_lacks(lesson):
    """The lessons check their own numbers, so a result that changes there must change here too."""
    stated = numbers_in((ROOT / f"notebooks/{lesson}.py").read_text(encoding="utf-8"))
    assert numbers_in(deck_of(lesson)) - stated == set()


@pytest.fixture
def decks(tmp_path, monkeypatch):
    monkeypatch.setattr(slides, "DECKS", tmp_path / "slides")
    slides.DECKS.mkdir()
    return slides.DECKS


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("04_mine", "# T\n\n![a](figure:none)", "line 3: no cell of notebooks/04_.* has the tag figure-none"),
        ("04_mine", "# T\n![a](photo.png)", "line 2: there is no picture photo.png"),
        ("revision", "# T\n![a](lab:)", "must begin with the number of the lab's lesson"),
        ("04_mine", "# T\n\n`$`, \\$5 and $x$\n\nIt is $L/R.", r"line 5: a \$ is not closed"),
        ("04_mine", "## T", "must begin with its title"),
    ],
)
def test_a_faulty_deck_is_refused_before_any_lesson_runs(decks, name, text, cause):
    (decks / f"{name}.md").write_text(text, encoding="utf-8")
    with pytest.raises(DsieError, match=cause):
        slides.find_decks()


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("cp1252", "\r\n")]
)
def test_answers_and_notes_end_at_the_next_slide_and_code_stays_code(decks, tmp_path, encoding, newline):
    code = "```python\n# ![a](figure:none)\nNotes: 1\n```"
    text = f"# Café\n\nNotes: one\n\n## Q\n\n{code}\n\n![b](my photo (2).png)\n\nAnswer: two\n\nNotes: three"
    (decks / "revision.md").write_text(text, encoding=encoding, newline=newline)
    (decks / "my photo (2).png").write_bytes(b"picture")
    slides.stage_slides(tmp_path / "stage", slides.find_decks(["revision"]), {})
    staged = (tmp_path / "stage/revision.md").read_text(encoding="utf-8")
    (copy,) = re.findall(r"!\[b\]\((\w+\.png)\)", staged)
    assert " ".join(staged.replace(code, "CODE").split()).endswith(
        f'# Café <aside class="notes"> one </aside> ## Q CODE ![b]({copy}) '
        '<div class="answer fragment"> two </div> <aside class="notes"> three </aside>'
    )
    assert (tmp_path / "stage" / copy).read_bytes() == b"picture"
