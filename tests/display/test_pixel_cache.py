"""After any move, a lab shows the picture that a new lab and a full redraw would give, pixel for pixel."""

import io
import threading

import numpy as np
import pytest
from full_redraw import check_picture, pixels_of
from matplotlib.axis import Axis
from matplotlib.legend import Legend
from matplotlib.patheffects import withStroke
from PIL import Image

from dsie_teach import display as show
from dsie_teach.display.png import as_png

# Each takes the panel and a value, 0 or 1, and changes one thing that reused pixels could miss.
CHANGES = {
    "limits": lambda ax, on: ax.set_ylim(0.5, 3 + on),
    "limits, with the same ticks": lambda ax, on: ax.set_ylim(0.5, 3 + 0.01 * on),
    "scale": lambda ax, on: ax.set_yscale("log" if on else "linear"),
    "reversed axis": lambda ax, on: on and ax.invert_xaxis(),
    "label": lambda ax, on: ax.set_xlabel(f"time {on}"),
    "label's colour": lambda ax, on: ax.set_ylabel("y", color=f"C{on}"),
    "label's outline": lambda ax, on: ax.set_ylabel("y", path_effects=[withStroke(linewidth=1 + 2 * on)]),
    "title": lambda ax, on: on and ax.set_title("title"),
    "tick labels": lambda ax, on: ax.set_xticks([0, 1], ["a", f"b{on}"]),
    "one tick's colour": lambda ax, on: ax.get_xticklabels()[2].set_color(f"C{on}"),
    "tick size": lambda ax, on: ax.tick_params(labelsize=8 + on),
    "formatter": lambda ax, on: ax.xaxis.set_major_formatter(lambda x, _: f"{x:.{on}f}"),
    "minor ticks": lambda ax, on: on and ax.minorticks_on(),
    "grid": lambda ax, on: ax.grid(bool(on)),
    "spine": lambda ax, on: on and ax.spines["left"].set_position("center"),
    "no axes": lambda ax, on: on and ax.set_axis_off(),
    "legend's text": lambda ax, on: ax.plot([0, 1], [1, 1], label=f"case {on}"),
    "legend's dashes": lambda ax, on: ax.plot([0, 1], [1, 1], ":" if on else "--", label="case"),
    "legend's patch": lambda ax, on: ax.bar([0], [1], color=f"C{on}", label="bar"),
    "legend's colour map": lambda ax, on: ax.scatter(0, 1, c=0, cmap="gray" if on else "jet", label="dot"),
    "legend that avoids the data": lambda ax, on: (
        ax.lines[0].set(label="_", ydata=[3 - 2 * on, 3]),
        ax.legend(ax.lines, ["mine"], loc="best"),
    ),
    "data under the grid": lambda ax, on: ax.axvspan(0.1 + 0.2 * on, 0.6, color="gold", zorder=0),
    "data under the legend": lambda ax, on: ax.plot([0, 0.1 + on / 9], [3, 3.3], clip_on=False),
    "data that cannot be pickled": lambda ax, on: ax.set_xlabel(f"x{on}").set_url(threading.Lock()),
    "colour bar": lambda ax, on: ax.figure.colorbar(ax.imshow([[0, 1 + on]], aspect="auto"), ax=ax),
    "twin axis": lambda ax, on: on and ax.twinx().plot([0, 1], [9, 5]),
    "figure's title": lambda ax, on: on and ax.figure.suptitle("above"),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_move_gives_the_picture_of_a_full_redraw(name):
    def draw(ax, on):
        ax.plot([0, 1], [1, 2], label="curve")
        ax.set(xlim=(-0.5, 1.5), ylim=(0.5, 3), xticks=[0, 0.5, 1], yticks=[1, 3])
        CHANGES[name](ax, int(on))

    lab = show.Lab(draw, [1], {"on": show.switch("on")})
    first = pixels_of(lab)
    lab.show({"on": True})
    assert not np.array_equal(pixels_of(lab), first)
    check_picture(lab)
    lab.show({"on": False})
    assert np.array_equal(pixels_of(lab), first)


def test_a_move_that_changes_only_the_data_draws_no_axis_and_no_legend(monkeypatch):
    def draw(left, right, gain):
        left.semilogy([0, 1], [1, gain], label="curve")
        right.bar(["a", "b"], [1, gain], label="bars")
        left.set(xlabel="time (s)", ylim=(0.1, 10))
        right.set_ylim(0, 5)

    lab = show.Lab(draw, [1, 1], {"gain": show.slider("gain", [1, 2, 3], 2)})
    with monkeypatch.context() as patch:
        for kind in (Axis, Legend):
            patch.setattr(kind, "draw", None)
        lab.show({"gain": 3})
    check_picture(lab)


def test_pillow_reads_back_the_pixels_of_a_png():
    rgba = np.random.default_rng(0).integers(256, size=(7, 5, 4), dtype=np.uint8)
    Image.open(io.BytesIO(as_png(rgba))).verify()
    assert np.array_equal(Image.open(io.BytesIO(as_png(rgba))), rgba[:, :, :3])
