"""Reading and writing users' files: tables of lines, pandapower nets, PMU exports and recordings."""

from .channels import positive_sequence, to_recording
from .lines import read_lines, write_lines
from .pandapower_nets import from_pandapower
from .phasors import PhasorTable, read_phasors
from .recordings import read_recording, write_recording
from .text import InputWarning

__all__ = [
    "InputWarning",
    "PhasorTable",
    "from_pandapower",
    "positive_sequence",
    "read_lines",
    "read_phasors",
    "read_recording",
    "to_recording",
    "write_lines",
    "write_recording",
]
