"""The examples in the README and the manual run, and the commands that they name exist."""

import doctest
import re
import shutil
import textwrap
import warnings
from operator import attrgetter
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import dsie_teach
from dsie_tools.cli import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("benchmarks/*.md"))]
}
# A block that opens with a cell mark or a decorator is a piece of a notebook, and cannot run alone.
PYTHON_BLOCK = re.compile(r"^ *```(?:python|pycon)\n(?!# %%|@)(.*?)^ *```", re.MULTILINE | re.DOTALL)


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if PYTHON_BLOCK.search(text)])
def test_the_python_examples_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "datasets", tmp_path / "datasets")
    shutil.copytree(ROOT / "datasets/recordings", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    if page == "docs/formats.md":  # its sample files have lost frames on purpose
        warnings.simplefilter("ignore", dsie_teach.MissingDataWarning)
    names = {"__name__": "__main__"}
    for block in PYTHON_BLOCK.finditer(PAGES[page]):
        code, line = textwrap.dedent(block[1]), PAGES[page].count("\n", 0, block.start(1))
        if code.startswith(">>>"):
            session = doctest.DocTestParser().get_doctest(code, names, page, page, line)
            assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session, clear_globs=False)[0]
            names = session.globs
        else:
            exec(compile("\n" * line + code, ROOT / page, "exec"), names)
    plt.close("all")


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_on_a_page_exist(page):
    code = re.findall(r"(?s:```.*?```)|`[^`]*`", PAGES[page])
    assert set(re.findall(r"(?:^|`)dsie-teach ([a-z]+)", "\n".join(code), re.MULTILINE)) <= set(COMMANDS)
    assert set(re.findall(r"run\.py ([a-z]+)", "\n".join(code))) <= {*COMMANDS, "test", "book", "install"}


@pytest.mark.parametrize("page", PAGES)
def test_the_names_on_a_page_exist(page):
    for name in re.findall(r"`dt\.([\w.]*\w)", PAGES[page]):
        assert attrgetter(name)(dsie_teach) is not None
