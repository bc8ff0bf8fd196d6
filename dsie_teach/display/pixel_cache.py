"""Draws a lab's figure faster, by reusing the pixels of each axis and legend that has not changed.

Laying out and drawing their text takes two thirds of a full redraw. Pixels are reused only if the artist has
the same state as last time and the same pixels lie under it, so the picture is that of a full redraw.
"""

import io
import pickle
from contextlib import suppress
from functools import partial
from types import FunctionType, MethodType
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, Ticker
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.category import UnitData
from matplotlib.cbook import CallbackRegistry
from matplotlib.figure import Figure
from matplotlib.transforms import BboxBase, Transform, TransformedPath

# These act on an axis or a legend only through its transforms and its ticks, which are compared.
_LEFT_OUT = (Axes, Figure, Ticker, UnitData, TransformedPath, CallbackRegistry, FunctionType, MethodType)


class _StateWriter(pickle.Pickler):
    """Writes all that decides how an artist looks, as bytes to compare. They cannot be loaded again."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, BboxBase):
            return bytes, (value.get_points().tobytes(),)
        if isinstance(value, Transform):
            return bytes, (value.get_affine().get_matrix().tobytes(),)
        return (bytes, ()) if isinstance(value, _LEFT_OUT) else NotImplemented


def _state(artist: Any) -> bytes | None:
    """An artist's attributes, and for an axis the position and the text of each tick. None if unknown."""
    parts = [artist]
    if hasattr(artist, "major"):
        for ticker in (artist.major, artist.minor):
            values = ticker.locator()
            positions = artist.get_transform().transform(np.array(values, dtype=float))
            parts += [positions, ticker.formatter.format_ticks(values), ticker.formatter.get_offset()]
    with suppress(pickle.PickleError, TypeError, AttributeError), io.BytesIO() as written:
        _StateWriter(written).dump(parts)
        return written.getvalue()
    return None


class PixelCache:
    """Remembers how each axis and legend of a canvas changed the pixels when it was last drawn."""

    def __init__(self, canvas: FigureCanvasAgg) -> None:
        self.canvas = canvas
        self._last: dict[int, tuple[bytes, Any, Any, Any]] = {}

    def draw(self, artists: list[Artist | None]) -> None:
        """Draw the whole figure. Each of `artists` is compared with the one at its position last time."""
        present = {slot: artist for slot, artist in enumerate(artists) if artist}
        for slot, artist in present.items():
            vars(artist)["draw"] = partial(self._draw_one, slot, artist)
        try:
            self.canvas.draw()
        finally:
            for artist in present.values():
                del artist.draw

    def _draw_one(self, slot: int, artist: Any, renderer: Any) -> None:
        """Stands in for an artist's `draw`. Each pixel's four bytes are taken as one number."""
        pixels, state = np.asarray(renderer.buffer_rgba()).view(np.uint32)[:, :, 0], _state(artist)
        last_state, region, before, after = self._last.get(slot, (b"", None, None, None))
        if state == last_state and np.array_equal(pixels[region], before):
            pixels[region] = after
            return
        before = pixels.copy()
        type(artist).draw(artist, renderer)
        # The region holds every pixel that changed, and any that were painted in the colour that they had.
        touched = pixels != before
        box = (artist.axes if isinstance(artist, Axis) else artist).get_window_extent(renderer)
        left, bottom, right, top = np.clip(box.padded(2).extents, 0, None).astype(int)
        touched[::-1][bottom:top, left:right] = True
        rows, columns = (np.flatnonzero(touched.any(axis=axis)) for axis in (1, 0))
        if state and len(rows):
            region = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
            self._last[slot] = state, region, before[region].copy(), pixels[region].copy()
