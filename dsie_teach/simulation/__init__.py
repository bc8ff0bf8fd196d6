"""The plant, its controls, scenarios, PMUs, attacks and faults."""

__all__: list[str] = []
