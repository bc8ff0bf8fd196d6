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

# One estimator for the whole network
__all__ = ["estimate", "Estimate", "Estimator", "Frame", "METHODS", "VoltageModel", "mse"]
# The regression behind it
__all__ += ["regress", "Regression", "batch_regression", "joint_covariance"]
# Observability and the placement of sensors
__all__ += ["observability", "Observability", "UnobservableError", "suggest_voltage_sensors"]
# Algorithm 2
__all__ += ["estimate_distributed", "AreaEstimate", "AreaResults", "Channel", "Cut"]
# Algorithm 3
__all__ += ["estimate_complete", "CompleteEstimate", "estimate_interior", "InteriorEstimate"]
__all__ += ["terminals", "Terminals", "estimate_static", "StaticEstimate", "Reading", "ConvergenceWarning"]
# Tests for bad data
__all__ += ["Detection", "distance_threshold", "bus_power_test", "cusum_test", "euclidean_test"]
__all__ += ["innovation_ratio_test", "largest_residual_test", "normalized_residuals"]
# What to do after an alarm
__all__ += ["explain", "Finding", "remove_bad_data", "BadData"]
# Calibration
__all__ += ["calibrate", "Calibration", "CalibrationWarning"]


__getattr__ = moved_modules(__name__)
