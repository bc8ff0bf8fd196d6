"""Every exercise set and the practice cases, in the site's own Python."""

import json
import re
import zipfile

import pytest
from launching import ROOT
from live_site import build, code_of, faults, needs_pyodide, run_under_node

from dsie_teach.course import Checker
from dsie_tools.authoring.master import SOLUTION, find_masters, is_answer, run_cell
from dsie_tools.project.practice import practice_case
from dsie_tools.project.vetting import reference

pytestmark = needs_pyodide
MASTERS = {master.name: master for master in find_masters()}
OPENING = 'import numpy as np\nfrom dsie_teach.course import Checker\ncheck = Checker("01_branch_ode")'
# Nobody has listed this slip, so only a search of the code can find it.
SLIP = """\
def to_abc(x_dq, t, omega):
    turning = x_dq * np.exp(1j * (omega + t))
    axes = np.exp(2j * np.pi * np.arange(3) / 3)
    return np.sqrt(2) * np.outer(turning, axes.conj()).real
"""
ENDLESS = """\
from dsie_tools.checking import checker
checker.SECONDS = 1
def to_abc(x_dq, t, omega):
    while True: pass
check("to_abc")
checker.SECONDS = 30
"""
CASES = (1, 7, 50, 100)
DRAW = "from dsie_tools.project.practice import practice_case\nprint(practice_case({}).key)"
SUBMIT = """\
from dsie_tools.project.checker import Checker
get_ipython().run_cell(f"findings = {dict(findings, case='practice-7')!r}", store_history=True)
Checker("practice").score()
Checker("practice").solution()
"""


def answered(live, name):
    """The site's copy of a set, with the worked answers typed in."""
    answers = (cell.source for cell in MASTERS[name].cells if is_answer(cell))
    blank = code_of(live / f"files/exercises/{name}.ipynb")
    return [next(answers) if "raise NotImplementedError" in source else source for source in blank]


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    return build(tmp_path_factory.mktemp("site") / "live")


@pytest.fixture(scope="module")
def ran(live):
    jobs = {name: ("exercises", answered(live, name)) for name in MASTERS}
    jobs |= {f"blank {n}": ("exercises", code_of(live / f"files/exercises/{n}.ipynb")) for n in MASTERS}
    jobs["slip"] = "exercises", [OPENING, SLIP, 'check("to_abc")', ENDLESS, 'check.solution("to_abc")']
    jobs["cases"] = "project", [*code_of(live / "files/project/start.ipynb"), *map(DRAW.format, CASES)]
    jobs["worked"] = "project/case-7", [*(c.source for c in reference() if c.kind == "code"), SUBMIT]
    return run_under_node(live, jobs)


def verdicts(cells):
    return re.findall(r"(Correct|Not yet|Not attempted)\x1b", "".join(cell["stdout"] for cell in cells))


@pytest.mark.parametrize("name", MASTERS)
def test_the_worked_answers_pass_and_a_blank_set_runs(ran, name):
    assert faults(ran[name]) == faults(ran[f"blank {name}"]) == []
    assert verdicts(ran[name]) == ["Correct"] * len(MASTERS[name].coded)
    assert verdicts(ran[f"blank {name}"]) == ["Not attempted"] * len(MASTERS[name].coded)


def test_a_slip_gets_the_hint_that_it_gets_at_home_and_a_link_that_works(ran, live, capsys):
    names = {"Checker": Checker}
    run_cell(f"{OPENING}\n{SLIP}", names)
    exec('check("to_abc")', names)
    (hint,) = (line for line in capsys.readouterr().out.splitlines() if "One small change" in line)
    assert hint in ran["slip"][2]["stdout"]
    target = re.search(r"\]\((.*)#", ran["slip"][2]["shown"][0]["text/markdown"])[1]
    assert (live / "files/exercises" / target).is_file()


def test_a_check_stops_an_endless_loop(ran):
    assert faults(ran["slip"]) == []
    assert "did not finish in time" in ran["slip"][3]["stdout"]


def test_a_worked_answer_is_typeset(ran):
    assert "def to_abc" in ran["slip"][4]["shown"][0]["text/markdown"]


def test_a_practice_case_is_the_one_that_is_drawn_at_home(ran):
    assert faults(ran["cases"]) == []
    assert "(case-7/project.ipynb)" in ran["cases"][0]["shown"][0]["text/markdown"]
    assert [cell["stdout"].strip() for cell in ran["cases"][1:]] == [str(practice_case(n).key) for n in CASES]


def test_the_worked_investigation_earns_full_marks(ran):
    assert faults(ran["worked"]) == []
    assert "In all: 40 of 40 points." in ran["worked"][-1]["stdout"]
    assert "worked.ipynb" in ran["worked"][-1]["stdout"]


def texts_of(live):
    """Whatever a student could fetch from the site, with its wheel unpacked and its JSON decoded."""
    files = {path.as_posix(): path.read_bytes() for path in (live / "files").rglob("*.*")}
    with zipfile.ZipFile(next(live.glob("static/pyodide/dsie_teach-*"))) as wheel:
        files |= {name: wheel.read(name) for name in wheel.namelist()}
    for name, data in files.items():
        if name.endswith(".ipynb"):
            yield from ("".join(cell["source"]) for cell in json.loads(data)["cells"])
        elif "/worked/" in name and name.endswith(".json"):
            yield from (solution["text"] for solution in json.loads(data)["solutions"])
        else:
            yield data.decode(errors="ignore")


def test_a_site_for_a_class_holds_no_answer_and_only_its_sets(live, tmp_path):
    withheld = build(tmp_path / "live", sets=["01", "04"], with_solutions=False)
    secrets = [
        found[2] for p in ROOT.glob("solutions/*.py") for found in SOLUTION.finditer(p.read_text("utf-8"))
    ]
    secrets += ["**Model answer.**", "def left_dark(bus)"]
    for site, present in ((live, all), (withheld, lambda found: not any(found))):
        everything = "".join("".join(texts_of(site)).split())
        assert present("".join(secret.split()) in everything for secret in secrets)
    assert [path.stem[:2] for path in sorted(withheld.glob("files/exercises/*.ipynb"))] == ["01", "04"]

    reveal = "from dsie_tools.project.practice import Path, solution\nprint(solution(7, Path()))"
    cells = run_under_node(withheld, {"": ("exercises", [OPENING, 'check.solution("to_abc")', reveal])})[""]
    assert faults(cells) == []
    assert ["withheld" in cell["stdout"] for cell in cells] == [False, True, True]
