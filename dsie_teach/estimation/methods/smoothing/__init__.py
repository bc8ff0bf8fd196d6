"""The parts of `smoother.py` that know no network. Each column of an array is a series of its own."""
