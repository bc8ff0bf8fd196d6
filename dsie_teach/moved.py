"""Keeps the module paths of earlier releases working. There is nothing of the method here."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any


def _into(folder: str, *names: str) -> dict[str, str]:
    """The old and the new paths of modules that moved into a folder of `estimation`, and kept their names."""
    return {f"dsie_teach.estimation.{name}": f"dsie_teach.estimation.{folder}.{name}" for name in names}


MOVED = {
    **_into("areas", "algorithm2", "algorithm3", "area", "messages", "partition"),
    **_into("detection", "cusum", "residuals"),
    **_into("methods", "algorithm1", "centred", "problem", "recursive", "robust"),
    **_into("methods", "smoother", "smoothing", "tracking", "wls"),
    **_into("observability", "placement"),
    "dsie_teach.estimation.calibration.learning": "dsie_teach.estimation.calibration.calibrate",
    "dsie_teach.estimation.nonlinear": "dsie_teach.estimation.areas.gauss_newton",
    "dsie_teach.course": "dsie_tools.checking",
    "dsie_teach.display.drawings": "dsie_tools.drawings.board",
    "dsie_teach.files": "dsie_tools.files",
    "dsie_teach.files.own_layout": "dsie_tools.files.recordings",
    "dsie_teach.grid.sensing": "dsie_teach.grid.measurement_model",
    "dsie_teach.simulation.faults": "dsie_teach.simulation.sensor_faults",
    "dsie_teach.simulation.window": "dsie_teach.simulation.pmu_window",
}
FORWARDERS = ("dsie_teach.course", "dsie_teach.files")  # these two are files, which an editor can read


def new_path(name: str) -> str | None:
    """Where a module is today, if it or a folder that held it has moved."""
    old = max((old for old in MOVED if f"{name}.".startswith(f"{old}.")), key=len, default=None)
    return None if old is None else MOVED[old] + name.removeprefix(old)


class _OldPaths:
    """Answers an import of an old path with a module that has the names of the one that moved."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        path = None if name in FORWARDERS else new_path(name)
        return ModuleSpec(name, self, is_package=True) if path and find_spec(path) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        names = vars(import_module(str(new_path(module.__name__))))
        vars(module).update({name: value for name, value in names.items() if not name.startswith("__")})


def moved_modules(package: str) -> Callable[[str], ModuleType]:
    """A `__getattr__` for a package, so that `package.module` still gives a module that has left it."""

    def attribute(name: str) -> ModuleType:
        if not name.startswith("_") and _OldPaths().find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return attribute


def moved_names(module: str, *names: str) -> Callable[[str], Any]:
    """A `__getattr__` for a folder that was one file, which still gives that file's names from `module`."""

    def attribute(name: str) -> Any:
        if name in names:
            return getattr(import_module(module), name)
        raise AttributeError(f"module {module.rpartition('.')[0]!r} has no attribute {name!r}")

    return attribute


def keep_old_paths() -> None:
    """Let `import` find the modules of `MOVED`."""
    sys.meta_path.insert(0, _OldPaths())  # first, since `git pull` leaves old folders with their caches
