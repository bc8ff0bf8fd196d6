"""The plant, its controls, scenarios, PMUs, attacks and faults."""

from .scenario import Controls, Generator, GeneratorTrip, Load, LoadStep, Scenario

__all__ = ["Controls", "Generator", "GeneratorTrip", "Load", "LoadStep", "Scenario"]
