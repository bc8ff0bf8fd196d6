"""Reading and writing users' files: tables of lines, pandapower nets, PMU exports and recordings."""

from .calibrations import read_calibration, write_calibration
from .lines import read_lines, write_lines
from .pandapower_nets import from_pandapower
from .parsing.text import InputWarning
from .per_unit import positive_sequence, to_recording
from .phasors import PhasorTable, read_phasors
from .recordings import read_recording, write_recording

__all__ = [
    "InputWarning",
    "PhasorTable",
    "from_pandapower",
    "positive_sequence",
    "read_calibration",
    "read_lines",
    "read_phasors",
    "read_recording",
    "to_recording",
    "write_calibration",
    "write_lines",
    "write_recording",
]
