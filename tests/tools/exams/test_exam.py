"""`dsie-teach exam` as an instructor and a learner use it."""

import re
import shutil
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest

from dsie_tools.authoring.bundle import build_bundle, files_left_out
from dsie_tools.authoring.master import find_masters
from dsie_tools.cli import main
from dsie_tools.exams import Draw, bank
from dsie_tools.exams.bank import find_entries
from dsie_tools.exams.variants import draw_group

ROOT = Path(__file__).parents[3]
FILES = ["canvas.zip", "key.html", "moodle.xml", "papers.html"]
OWN = r'''
from dsie_tools.exams import Question

def product(draw):
    a, b = draw.number(1.1, 4.9), draw.number(-8.9, -5.1)
    return Question(f"Größe: multiply {a} by ${b}$.", a * b, "By hand.", {"Adds.": a + b}, unit="V", points=3)

def nothing(draw):
    return Question("How many are at bus\n1. Count them.", 0, "None.")

def hostile(draw):
    text = """Is <script>alert(1)</script> & ]]> worth \\$5 in `C:\\x`, or $a<b$?

    END_GROUP
    = 3"""
    return Question(text, "<b>yes</b>", "<img src=x>", {"<i>slip</i>": "*a) no", "Other.": "$x^2$"})
'''


def own_bank(folder, source=OWN, encoding="utf-8"):
    (folder / "own/exam").mkdir(parents=True, exist_ok=True)
    (folder / "own/exam/20_own.py").write_bytes(source.encode(encoding))
    return ["--solutions", folder / "own"]


def exam(*words):
    return main(["exam", *map(str, words)])


def contents(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}


def quiz_of(folder):
    with zipfile.ZipFile(folder / "canvas.zip") as archive:
        manifest = ElementTree.fromstring(archive.read("imsmanifest.xml"))
        quiz, settings = (archive.read(file.get("href")) for file in manifest.iterfind(".//{*}file"))
    assert ElementTree.fromstring(settings).findtext("{*}show_correct_answers") == "false"
    return ElementTree.fromstring(quiz)


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    options = ["--variants", 3, "--seed", "a secret phrase", "--title", "<u>A/B</u> & $1"]
    assert exam(*own_bank(folder), *options, "--out", folder / "out") == 0
    return folder / "out"


def test_the_numbers_of_a_seed_never_change():
    draw = Draw("a")
    assert [draw.number(0.11, 0.49), draw.number(11, 49), draw.shuffled("abc")] == [0.21, 13, ["c", "a", "b"]]


def test_numbers_keep_their_limits_and_their_digits():
    draw = Draw("b")
    assert {str(draw.number(-1.2, -0.8)) for _ in range(99)} == {"-1.2", "-1.1", "-0.9", "-0.8"}
    assert {draw.number(9, 11) for _ in range(99)} == {9, 11}


def test_the_same_seed_gives_the_same_bytes_and_touches_no_home(tmp_path, monkeypatch):
    monkeypatch.setattr("text2qti.config.Config._config_path", tmp_path / "settings")
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert exam("--lessons", "01", "4", "--variants", 2, "--seed", seed, "--out", tmp_path / name) == 0
    a, b, c = (contents(tmp_path / name) for name in "abc")
    assert list(a) == FILES and a == b and all(a[name] != c[name] for name in FILES)
    assert not (tmp_path / "settings").exists()
    with zipfile.ZipFile(tmp_path / "a/canvas.zip") as archive:
        assert {member.date_time[0] for member in archive.infolist()} == {1980}
        text = b"".join(map(archive.read, archive.namelist())).decode()
    assert not re.search(
        r"\d{4}-\d\d-\d\d|https?:|src=", re.sub(r'(xmlns\S*|schemaLocation)="[^"]*"', "", text)
    )


def test_more_variants_lessons_or_questions_leave_the_others_alone(tmp_path):
    def questions(name, *options):
        assert exam("--seed", 5, "--out", tmp_path / name, *options) == 0
        tree = ElementTree.parse(tmp_path / name / "moodle.xml")
        found = (q for q in tree.iterfind("question") if q.get("type") != "category")
        return {"".join(question.itertext())[3:] for question in found}  # without its number on the paper

    few = questions("few", "--questions", "two_meters,wrong_sigmas", "--variants", 2)
    assert len(few) == 4 and few < questions("more", "--lessons", 3, 4, "--variants", 3)


def test_so_many_of_each_lesson_are_sums_and_choices_in_turn(capsys):
    assert exam("--list", "--per-lesson", 2, "--lessons", "04_batch_regression", 10) == 0
    *rows, total = (line.split() for line in capsys.readouterr().out.splitlines())
    assert sorted((row[0], row[2]) for row in rows) == [
        (n, k) for n in ("04", "10") for k in ("choice", "sum")
    ]
    assert [int(total[i]) for i in (2, 4, 7)] == [4, *(sum(int(row[i]) for row in rows) for i in (3, 5))]


def test_the_papers_give_nothing_away_and_the_key_has_it_all(own):
    papers, key = ((own / name).read_text(encoding="utf-8") for name in ("papers.html", "key.html"))
    assert (
        papers.count("<article>") == papers.count("Student ID") == papers.count("3 questions, 7 points") == 3
    )
    group = draw_group(find_entries(own.parent / "own")[0], "a secret phrase", 3)
    for secret in ("a secret phrase", "By hand.", "Adds.", *(f"{q.answer:#.4g}" for q in group.variants)):
        assert secret in key and secret not in papers


def test_both_platforms_draw_one_variant_and_accept_what_the_key_does(own):
    moodle = list(ElementTree.parse(own / "moodle.xml").getroot())
    kinds = [question.get("type") for question in moodle]
    assert kinds == [
        k for kind in ("numerical", "numerical", "multichoice") for k in ["category", *[kind] * 3]
    ]
    assert re.fullmatch(r"\$course\$/top/([^/]|//)+/01 product", moodle[0].findtext("category/text"))
    groups = quiz_of(own).findall(".//{*}section/{*}section")
    assert [group.findtext(".//{*}selection_number") for group in groups] == ["1"] * 3
    assert [group.findtext(".//{*}points_per_item") for group in groups] == ["3", "2", "2"]
    key = (own / "key.html").read_text(encoding="utf-8")
    for question, item in zip(moodle[1:4], groups[0].iterfind("{*}item"), strict=True):
        a, b = map(float, re.findall(r"\d\.\d", question.findtext("questiontext/text")))
        answer, margin = (
            float(question.findtext(f"answer[@fraction='100']/{x}")) for x in ("text", "tolerance")
        )
        limits = [float(item.findtext(f".//{{*}}{name}")) for name in ("vargte", "varlte")]
        assert answer == pytest.approx(-a * b) and margin == pytest.approx(0.02 * a * b, rel=0.05)
        assert limits == pytest.approx([answer - margin, answer + margin])
        assert limits in [list(map(float, pair)) for pair in re.findall(r"\((\S+) to (\S+)\)", key)]
    for question, item in zip(moodle[9:], groups[2].iterfind("{*}item"), strict=True):
        right = item.find(f".//{{*}}response_label[@ident='{item.findtext('.//{*}varequal')}']")
        assert "yes" in right.findtext(".//{*}mattext") and "yes" in question.findtext(
            "*[@fraction='100']/text"
        )


def test_the_instructors_text_stays_text(own):
    pages = [(own / name).read_text(encoding="utf-8") for name in ("papers.html", "key.html")]
    moodle = [text.text for text in ElementTree.parse(own / "moodle.xml").iterfind(".//*[@format]/text")]
    canvas = [text.text for text in quiz_of(own).iterfind(".//{*}mattext")]
    for html in (*pages, "".join(moodle), "".join(canvas)):
        assert not re.search("<(script|img|b|i|u)[ >]", html)
        html = re.sub(r"&#(\d+);", lambda found: chr(int(found[1])), html)
        for kept in (
            "&lt;script&gt;",
            "Größe",
            "$5",
            "C:\\x",
            "END_GROUP\n= 3",
            "*a) no",
            "<msup>",
            "bus 1. ",
        ):
            assert kept in html


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_bank_saved_on_windows_reads_the_same(own, tmp_path, encoding):
    options = ["--variants", 3, "--seed", "a secret phrase", "--title", "<u>A/B</u> & $1"]
    assert (
        exam(*own_bank(tmp_path, OWN.replace("\n", "\r\n"), encoding), *options, "--out", tmp_path / "o") == 0
    )
    assert contents(tmp_path / "o") == contents(own)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "ZeroDivisionError: division by zero, at: return 1 / 0"),
        ("pass", "must return a Question"),
        ("return Question('?', 1j, '')", "one finite real number"),
        ("return Question('?', float('nan'), '')", "one finite real number"),
        ("return Question('?', 1e-3, '')", "smaller unit"),
        ("return Question('?', 1.0, '', {'Near.': 1.03})", "the slip 'Near.' gives the right answer"),
        ("return Question('?', 'a', '', {'One.': 'b', 'Two.': 'b '})", "the same choice"),
        ("return Question('?', 'a', '', {'One.': 2})", "must be strings"),
        ("return Question('?', 'a', '')", "wrong choices"),
        ("return Question('?', 1.0, '', ['Adds.'])", "must be a dict"),
        ("return Question('$\\frac12$', 1.0, '')", "raw string"),
        ("return Question('?', 1.0, '', tolerance=2)", "a share of the answer"),
        ("return Question('?', 1.0, '', points=1.5)", "whole numbers"),
        ("return Question('?', 1.0, '', points=draw.number(1, 9))", "same points"),
        ("return Question('?', 1 + random.random(), '')", "every number from draw"),
        ("draw.number(2, 1)", "lower limit first"),
        ("draw.require(False)", "draw.require"),
    ],
)
def test_a_faulty_question_is_named_with_its_file(tmp_path, capsys, body, message):
    options = own_bank(tmp_path, f"import random\n{OWN}\ndef faulty(draw):\n    {body}\n")
    assert exam(*options, "--seed", 1, "--variants", 4, "--out", tmp_path / "out") == 2
    error = capsys.readouterr().err
    assert "20_own.py, question faulty: " in error and message in error
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (OWN + "def product(draw): ...", [], "20_own.py has two questions named product"),
        ("def broken(draw:", [], "20_own.py does not run. SyntaxError"),
        ("", [], "20_own.py has no question"),
        (OWN, ["--lessons", 21], "no lesson '21'. Choose from 20_own"),
        (OWN, ["--questions", "prod"], "no question prod"),
        (OWN, ["--variants", 0], "--variants must be"),
        (OWN, ["--per-lesson", 0], "--per-lesson must be"),
        (OWN, ["--out", ROOT / "docs/exam"], "inside the course's own files"),
    ],
)
def test_bad_input_is_explained(tmp_path, capsys, source, options, message):
    assert exam(*own_bank(tmp_path, source), "--out", tmp_path / "out", *options) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("text", "is_named"), [("Find $x.", True), (r"Find $x$ for \$5.", False)])
def test_a_formula_that_is_not_closed_is_pointed_out(tmp_path, capsys, text, is_named):
    source = f"from dsie_tools.exams import Question\ndef mine(draw):\n    return Question({text!r}, 1, '')"
    assert exam(*own_bank(tmp_path, source), "--out", tmp_path / "exam") == 0
    assert (
        bool(re.search(r"Look at mine in \w+\.py: a \$ is not closed", capsys.readouterr().out)) == is_named
    )


def test_another_exam_in_the_folder_is_kept(tmp_path, capsys):
    options = [*own_bank(tmp_path), "--out", tmp_path / "out", "--seed"]
    assert exam(*options, 1) == exam(*options, 1) == 0
    assert "can be guessed" in capsys.readouterr().out
    before = contents(tmp_path / "out")
    assert exam(*options, 2) == 2 and "holds another exam" in capsys.readouterr().err
    assert contents(tmp_path / "out") == before


def test_each_practice_paper_is_new_and_can_be_drawn_again(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert exam("--lessons", 2) == exam("--lessons", 2) == 0
    seeds = re.findall(r"The seed is (\w{16})\.", capsys.readouterr().out)
    assert exam("--lessons", 2, "--seed", seeds[0]) == 0
    assert len(set(seeds)) == len(list(tmp_path.iterdir())) == 2


def test_a_bundle_has_only_published_questions_and_only_with_the_solutions(tmp_path, monkeypatch, capsys):
    solutions = shutil.copytree(ROOT / "solutions", tmp_path / "solutions")
    (solutions / "exam/01_mine.py").write_text(OWN, encoding="utf-8")
    with (solutions / "exam/02_microgrid.py").open("a", encoding="utf-8") as changed:
        changed.write(OWN)
    masters = find_masters(solutions, ["01", "02"])
    assert files_left_out(masters) == ["exam/01_mine.py", "exam/02_microgrid.py"]
    monkeypatch.setattr("dsie_tools.authoring.bundle.write_course", lambda *_: None)
    monkeypatch.chdir(tmp_path.parent)
    for name, status in (("with", 0), ("without", 2)):
        build_bundle(masters, tmp_path / name, ".py", with_solutions=name == "with")
        monkeypatch.setattr(bank, "course_root", lambda name=name: tmp_path / name)
        assert exam("--out", tmp_path / "practice") == status
    assert [path.name for path in tmp_path.glob("with*/solutions/*/*")] == ["01_branch_ode.py"]
    assert "no bank of questions" in capsys.readouterr().err
