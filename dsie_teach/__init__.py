"""The package behind the dsie-teach course. Read `paper` first. Plots and labs are in `display`."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from . import estimation, grid, moved, paper, potsdam, simulation
from .estimation import *  # noqa: F403
from .grid import *  # noqa: F403
from .locations import course_folder
from .montecarlo import detection_delay, monte_carlo, roc_curve
from .simulation import *  # noqa: F403

# The readers and writers of files are in dsie_tools, which is loaded when one of them is first used.
_FILES = ["read_lines", "write_lines", "from_pandapower"]
_FILES += ["read_phasors", "PhasorTable", "positive_sequence", "to_recording", "InputWarning"]
_FILES += ["read_recording", "write_recording", "read_calibration", "write_calibration"]

if TYPE_CHECKING:  # so that editors complete them
    from dsie_tools.files import *  # noqa: F403

    from . import files as files
else:

    def __getattr__(name: str) -> object:
        if name != "files" and name not in _FILES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        files = _import_module(".files", __name__)
        return files if name == "files" else getattr(files, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_FILES, "files"})


__version__ = "0.3.0"
__all__ = ["course_folder", "detection_delay", "monte_carlo", "paper", "potsdam", "roc_curve"]
__all__ += grid.__all__ + simulation.__all__ + estimation.__all__ + _FILES

grid.errors.ignore_false_warnings()
moved.keep_old_paths()
