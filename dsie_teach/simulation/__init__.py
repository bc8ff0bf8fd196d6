"""The plant, its controls, scenarios, PMUs, attacks and faults."""

from .attacks import attack_vector, dynamic_attack, redistribution_attack, replay_attack, stealth_attack
from .events import GeneratorTrip, LineTrip, LoadStep, ShortCircuit
from .limits import bus_limits
from .meters import meter_loads
from .model_data import simulate_model
from .pmu import class_gains, measure, tve_sigma
from .pmu_window import PmuTruth, p_class_window, simulate_pmu
from .scenario import Controls, Generator, Load, Scenario
from .sensor_faults import add_outliers, gps_loss, lose_frames, ratio_error, stuck_sensor
from .simulator import simulate
from .steady_state import DivergenceError
from .truth import Truth

# What is simulated
__all__ = ["Scenario", "Load", "Generator", "Controls", "bus_limits"]
# Its events
__all__ += ["LoadStep", "GeneratorTrip", "LineTrip", "ShortCircuit"]
# The simulators
__all__ += ["simulate", "simulate_model", "simulate_pmu", "Truth", "PmuTruth", "DivergenceError"]
# PMUs and meters
__all__ += ["measure", "meter_loads", "class_gains", "p_class_window", "tve_sigma"]
# Attacks
__all__ += ["attack_vector", "stealth_attack", "dynamic_attack", "redistribution_attack", "replay_attack"]
# Faults of sensors
__all__ += ["add_outliers", "gps_loss", "lose_frames", "ratio_error", "stuck_sensor"]
