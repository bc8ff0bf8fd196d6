"""The drawings of lesson 14."""

from matplotlib.axes import Axes

from dsie_teach.display.style import GREY, INDIGO, WINE

from .board import Point, arrow, board, box, label


def _dot(ax: Axes, at: Point, text: str, color: str, left: bool = False, hollow: bool = False) -> None:
    ax.plot(*at, "o", color=color, markersize=9, markerfacecolor="white" if hollow else color, zorder=3)
    label(ax, (at[0] + (-0.15 if left else 0.15), at[1]), text, ha="right" if left else "left")


def level_slope() -> Axes:
    """One prediction and one update of a level and its slope."""
    ax = board(2.6)

    def at(frame: int, level: float) -> Point:
        return 2.0 + 2.3 * frame, 0.55 + 0.26 * (level - 10)

    arrow(ax, at(0, 10), at(1, 12), INDIGO, linestyle="--", shrinkB=5)
    arrow(ax, at(1, 12), at(1, 14), INDIGO, shrinkB=5)
    arrow(ax, at(1, 14), at(2, 17), INDIGO, linestyle="--", shrinkB=5)
    _dot(ax, at(0, 10), "level 10, slope 2", INDIGO, left=True)
    _dot(ax, at(1, 12), "prediction 12", INDIGO, hollow=True)
    _dot(ax, at(1, 15), "reading 15", GREY, left=True)
    _dot(ax, at(1, 14), "level 14, slope 3", INDIGO, left=True)
    _dot(ax, at(2, 17), "prediction 17", INDIGO, hollow=True)
    for frame, name in enumerate(("k - 1", "k", "k + 1")):
        label(ax, at(frame, 8.6), f"frame ${name}$")
    return ax


def backward() -> Axes:
    """A correction in the second frame, half of which goes back to the first."""
    ax = board(2.5)

    def at(frame: float, level: float) -> Point:
        return -0.6 + 3.2 * frame, 0.65 + 0.53 * (level - 10)

    arrow(ax, at(1, 10), at(2, 10), INDIGO, linestyle="--", shrinkB=5)
    arrow(ax, at(2, 10), at(2, 12), INDIGO, shrinkB=5)
    arrow(ax, at(2, 12), at(1, 11), WINE, bend=0.15, shrinkB=5)
    arrow(ax, at(1, 10), at(1, 11), WINE, shrinkB=5)
    _dot(ax, at(1, 10), "estimate 10, $P = 1$", INDIGO, left=True)
    _dot(ax, at(2, 10), "prediction 10, $P^- = 2$", INDIGO, hollow=True)
    _dot(ax, at(2, 13), "reading 13", GREY)
    _dot(ax, at(2, 12), "estimate 12", INDIGO)
    _dot(ax, at(1, 11), "smoothed 11", WINE, left=True)
    label(ax, at(1.5, 10.3), "forward", INDIGO)
    label(ax, at(2.04, 11), "up by 2", INDIGO, ha="left")
    label(ax, at(1.4, 12.35), "backward: half of the 2", WINE)
    for frame in (1, 2):
        label(ax, at(frame, 9.15), f"frame {frame}")
    return ax


def components() -> Axes:
    """From the readings to independent components, through a smoother each, and back."""
    ax, y = board(2.8), 1.85
    box(ax, (0.7, y), (1.1, 0.8), "whitened\nreadings $z$", GREY)
    box(ax, (2.2, y), (1.1, 1.7), "rotate\n" r"$c = U^{\mathsf{H}}z$", facecolor="white")
    box(ax, (6.55, y), (1.3, 1.7), "rotate back\n" r"$u = V\,\Sigma^{-1}c$", facecolor="white")
    arrow(ax, (1.25, y), (1.65, y))
    for height, name in ((y + 0.6, "1"), (y + 0.05, "2"), (y - 0.6, "13")):
        box(ax, (4.4, height), (2.2, 0.4), "choose $Q_s$, forward, back", WINE)
        arrow(ax, (2.75, height), (3.3, height))
        arrow(ax, (5.5, height), (5.9, height))
        label(ax, (2.98, height + 0.14), f"$c_{{{name}}}$")
    label(ax, (4.4, y - 0.28), "⋯")
    arrow(ax, (7.2, y), (7.6, y))
    label(ax, (7.65, y), "voltages", ha="left")
    box(ax, (4.4, 0.35), (2.2, 0.45), "has a load switched?", INDIGO)
    ax.plot([0.7, 0.7], [y - 0.4, 0.35], color=INDIGO)
    arrow(ax, (0.7, 0.35), (3.3, 0.35), INDIGO)
    arrow(ax, (4.4, 0.575), (4.4, y - 0.8), INDIGO)
    label(ax, (4.5, 0.78), "widen them all", INDIGO, ha="left", size=10)
    return ax
