"""Tests for bad data and false data. `chi_square.py` has the paper's test, and the other files its rivals."""

from ...moved import moved_names

__getattr__ = moved_names(f"{__name__}.chi_square", "Detection", "distance_threshold")
