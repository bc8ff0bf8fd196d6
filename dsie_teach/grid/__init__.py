"""Networks, sensors, recordings and the state-space model. Everything else builds on this folder.

The other folders also import the kinds of array, `Name`, `MISSING`, `errors_at` and `listing` from here.
"""

# ruff: noqa: F401

from .arrays import Complex, Index, Mask, Real
from .errors import DsieError, MissingDataWarning, errors_at, listing
from .feeders import random_feeder
from .measurement_model import sensor_model
from .meter_reports import MeterReports
from .model import (
    StateSpace,
    continuous_model,
    discretize,
    line_coefficients,
    measurement_matrices,
    state_space,
    static_matrix,
)
from .network import Line, Name, Network
from .recording import MISSING, Recording
from .sensors import Sensors

# A grid and its readings
__all__ = ["Line", "Network", "random_feeder", "Sensors", "Recording", "MeterReports"]
# The model of the lines
__all__ += ["continuous_model", "discretize", "line_coefficients", "state_space", "StateSpace"]
# The model of the sensors
__all__ += ["measurement_matrices", "sensor_model", "static_matrix"]
# What can go wrong
__all__ += ["DsieError", "MissingDataWarning"]
