"""Imports run one way, upward from grid/, and an estimator can never see the simulator's truth."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import jedi
import pytest

import dsie_teach as dt
from dsie_teach.moved import MOVED, new_path

PACKAGE = Path(__file__).parents[1] / "dsie_teach"

# A part may import those in the rows above its own, and never another in the same row.
LAYERS = [
    {"moved"},
    {"grid", "locations"},
    {"simulation", "estimation", "paper"},
    {"files", "montecarlo"},
    {"potsdam"},
    {"__init__"},
    {"display"},
    {"course"},
    {"__main__"},
    {"cli"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}
PARTS = sorted({path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")})


def imports_of(part):
    """Each (file, dotted name) that a part imports, inside functions too."""
    for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        package = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((path.name, f"{module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("part", PARTS)
def test_a_part_imports_only_those_below_it(part):
    for file, name in imports_of(part):
        top, second, *_ = f"{name}.".split(".")
        target = second if second in PARTS else "__init__"
        if top == "dsie_teach" and target != part:
            assert LEVEL[target] < LEVEL[part], f"{part}/{file} imports {name}"


@pytest.mark.parametrize("part", ["grid", "simulation", "estimation", "paper"])
def test_the_numerical_parts_need_only_numpy_and_scipy(part):
    allowed = {"dsie_teach", "numpy", "scipy", *sys.stdlib_module_names}
    assert [(file, name) for file, name in imports_of(part) if name.split(".")[0] not in allowed] == []


def test_importing_the_package_loads_no_plotting_and_no_optional_library():
    code = "import sys, dsie_teach; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").split())
    assert "dsie_teach.estimation" in loaded
    assert not loaded & {"matplotlib", "ipywidgets", "IPython", "pandas", "pandapower", "dask", "dsie_tools"}


def test_only_the_forwarders_know_the_tools_and_no_part_knows_notebook_machinery():
    machinery = {"dsie_tools", "jupytext", "nbformat", "nbclient", "nbconvert", "jupyter_client", "psutil"}
    found = {(part, name.split(".")[0]) for part in PARTS for _, name in imports_of(part)}
    assert {pair for pair in found if pair[1] in machinery} == {
        (part, "dsie_tools") for part in ("__init__", "__main__", "course", "files")
    }


def test_no_circle_of_files():
    """Imports inside functions and under TYPE_CHECKING count too. The forwarders are the one way back."""
    paths = [*PACKAGE.rglob("*.py"), *PACKAGE.with_name("dsie_tools").rglob("*.py")]
    names = {path: ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in paths}
    files = {name.removesuffix(".__init__"): path for path, name in names.items()}
    needs = {name: set() for name in files}
    for name, path in files.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and (name != "dsie_teach" or node.level == 1 and node.module):
                module = resolve_name("." * node.level + (node.module or ""), names[path].rpartition(".")[0])
                needs[name] |= {
                    own if (own := f"{module}.{alias.name}") in files else module for alias in node.names
                }
    assert len(list(TopologicalSorter(needs).static_order())) >= len(files)  # it raises a CycleError


@pytest.mark.parametrize(
    "old", [*MOVED, "dsie_teach.estimation.smoothing.level_slope", "dsie_teach.files.parsing.text"]
)
def test_an_old_module_path_gives_the_same_objects(old):
    module, today = import_module(old), import_module(new_path(old))
    names = getattr(module, "__all__", None) or [name for name in vars(module) if not name.startswith("_")]
    assert all(getattr(module, name) is getattr(today, name) for name in names if name in vars(today))
    assert names or old.endswith("smoothing")


def test_moved_names_are_completed_and_unknown_ones_refused():
    assert sorted(import_module("dsie_tools.files").__all__) == sorted(dt._FILES)
    assert set(dt.__all__) <= set(dir(dt))
    offered = jedi.Script(
        "import dsie_teach as dt\ndt.read_", project=jedi.Project(PACKAGE.parent)
    ).complete()
    assert {"read_lines", "read_phasors"} <= {name.name for name in offered}
    assert dt.files.own_layout.write_truth and dt.estimation.wls.run and dt.estimation.methods.TABLE
    assert not any(
        hasattr(module, "nonsense") for module in (dt, dt.files, dt.estimation, dt.estimation.methods)
    )
    with pytest.raises(ModuleNotFoundError):
        import_module("dsie_teach.files.nonsense")
