"""Names for the kinds of array that the package passes around."""

from typing import Any

from numpy.typing import NDArray

Complex = NDArray[Any]
"""Phasors, or matrices that act on them."""

Real = NDArray[Any]
"""Times, sigmas, distances and other real numbers."""

Index = NDArray[Any]
"""Positions of lines, buses, sensors or frames."""

Mask = NDArray[Any]
"""Booleans."""
