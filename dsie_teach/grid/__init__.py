"""Networks, sensors, recordings and the state-space model. Everything else builds on this folder."""

from .errors import DsieError, MissingDataWarning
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
from .network import Line, Network
from .recording import Recording
from .sensors import Sensors

__all__ = [
    "DsieError",
    "Line",
    "MeterReports",
    "MissingDataWarning",
    "Network",
    "Recording",
    "Sensors",
    "StateSpace",
    "continuous_model",
    "discretize",
    "line_coefficients",
    "measurement_matrices",
    "random_feeder",
    "sensor_model",
    "state_space",
    "static_matrix",
]
