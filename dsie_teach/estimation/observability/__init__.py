"""Whether the sensors determine every unknown (`rank_test.py`), and where to add more (`placement.py`)."""

from ...moved import moved_names

__getattr__ = moved_names(f"{__name__}.rank_test", "Observability", "UnobservableError", "observability")
