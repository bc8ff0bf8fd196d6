"""Every lesson and lab runs in the site's own Python, where each of its sentences still holds."""

import pytest
from launching import ROOT
from live_site import build, code_of, faults, needs_pyodide, run_under_node

from dsie_teach.display.labs import WIDGET

pytestmark = needs_pyodide
LESSONS = sorted(path.stem for path in ROOT.glob("notebooks/*.py"))
DRIVE = "from dsie_teach.display import open_labs\nprint(open_labs()[-1].drive())"


@pytest.fixture(scope="module")
def lessons(tmp_path_factory):
    live = build(tmp_path_factory.mktemp("site") / "live", sets=["01"])
    folder = live / "files/notebooks"
    return run_under_node(live, {n: ("notebooks", [*code_of(folder / f"{n}.ipynb"), DRIVE]) for n in LESSONS})


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_runs_with_no_warning_and_its_lab_moves(lessons, name):
    cells = lessons[name]
    assert faults(cells) == []
    shown = [output for cell in cells for output in cell["shown"]]
    assert sum("image/png" in output for output in shown) >= 4
    assert any(WIDGET in output for output in shown)
    assert int(cells[-1]["stdout"]) > 3
    assert not any("pip" in cell["source"].split() or "%pip" in cell["source"] for cell in cells)
