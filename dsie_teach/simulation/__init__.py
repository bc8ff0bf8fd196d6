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

__all__ = [
    "Controls",
    "DivergenceError",
    "Generator",
    "GeneratorTrip",
    "LineTrip",
    "Load",
    "LoadStep",
    "PmuTruth",
    "Scenario",
    "ShortCircuit",
    "Truth",
    "add_outliers",
    "attack_vector",
    "bus_limits",
    "class_gains",
    "dynamic_attack",
    "gps_loss",
    "lose_frames",
    "measure",
    "meter_loads",
    "p_class_window",
    "ratio_error",
    "redistribution_attack",
    "replay_attack",
    "simulate",
    "simulate_model",
    "simulate_pmu",
    "stealth_attack",
    "stuck_sensor",
    "tve_sigma",
]
