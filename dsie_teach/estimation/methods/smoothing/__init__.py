"""The parts of `smoother.py` that need no network. Each column of an array is a series of its own."""
