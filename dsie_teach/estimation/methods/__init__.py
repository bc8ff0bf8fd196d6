"""The central estimators, a file for each. `table.py` lists them, and `wls.py` is the shortest."""

from ...moved import moved_names

__getattr__ = moved_names(f"{__name__}.table", "METHODS", "OPTIONS", "TABLE", "Method", "Option")
