"""Regression, the estimators, observability, fusion and detection. They use recordings, never the truth.

This is the fast code, which copes with lost readings. `dsie_teach/paper.py` has the algorithms as printed,
and `methods/table.py` lists the methods.
"""

from ..moved import moved_modules
from .areas.algorithm2 import AreaResults, estimate_distributed
from .areas.algorithm3 import (
    CompleteEstimate,
    InteriorEstimate,
    Terminals,
    estimate_complete,
    estimate_interior,
    terminals,
)
from .areas.area import AreaEstimate
from .areas.gauss_newton import ConvergenceWarning, Reading, StaticEstimate, estimate_static
from .areas.messages import Channel, Cut
from .calibration.calibrate import CalibrationWarning, calibrate
from .calibration.result import Calibration
from .central import Estimator, estimate, joint_covariance
from .detection.bus_power import bus_power_test
from .detection.chi_square import Detection, distance_threshold
from .detection.cusum import cusum_test
from .detection.explain import explain
from .detection.finding import Finding
from .detection.residuals import (
    BadData,
    euclidean_test,
    innovation_ratio_test,
    largest_residual_test,
    normalized_residuals,
    remove_bad_data,
)
from .methods.algorithm1 import batch_regression
from .methods.recursive import VoltageModel
from .methods.table import METHODS
from .observability.placement import suggest_voltage_sensors
from .observability.rank_test import Observability, UnobservableError, observability
from .regression import Regression, regress
from .result import Estimate, Frame, mse

__all__ = [
    "AreaEstimate",
    "AreaResults",
    "BadData",
    "Calibration",
    "CalibrationWarning",
    "Channel",
    "CompleteEstimate",
    "ConvergenceWarning",
    "Cut",
    "Detection",
    "Estimate",
    "Estimator",
    "Finding",
    "Frame",
    "InteriorEstimate",
    "METHODS",
    "Observability",
    "Reading",
    "Regression",
    "StaticEstimate",
    "Terminals",
    "UnobservableError",
    "VoltageModel",
    "batch_regression",
    "bus_power_test",
    "calibrate",
    "cusum_test",
    "distance_threshold",
    "estimate",
    "estimate_complete",
    "estimate_distributed",
    "estimate_interior",
    "estimate_static",
    "euclidean_test",
    "explain",
    "innovation_ratio_test",
    "joint_covariance",
    "largest_residual_test",
    "mse",
    "normalized_residuals",
    "observability",
    "regress",
    "remove_bad_data",
    "suggest_voltage_sensors",
    "terminals",
]

__getattr__ = moved_modules(__name__)
