"""Each lab's time from moving a control to having its new picture, beside a bare two-panel redraw.

Usage: python benchmarks/labs.py [LESSON_NUMBER ...]
"""

import contextlib
import io
import sys
import time

import matplotlib
import numpy as np

matplotlib.use("Agg")

import matplotlib.pyplot as plt

import dsie_teach as dt
from dsie_teach import display as show

MAX_MOVES = 7
figure, panels = plt.subplots(1, 2, figsize=(8.8, 3.7), dpi=100)


def bare_redraw() -> None:
    """Reuse a figure of a lab's size: two labelled panels of two curves, no computation, saved as PNG."""
    t = np.linspace(0, 1, 101)
    for ax in panels:
        ax.clear()
        ax.plot(t, np.sin(9 * t), label="truth")
        ax.plot(t, np.cos(9 * t), label="estimate")
        ax.set(xlabel="time (s)", ylabel="voltage (pu)")
        ax.legend(loc="upper right")
    figure.savefig(io.BytesIO(), format="png")


def seconds(action, *arguments) -> float:
    started = time.process_time()
    action(*arguments)
    return time.process_time() - started


def moves(lab: show.Lab) -> dict[str, list[tuple[float, float]]]:
    """For each control, the times of first visits to some settings, each beside that of a bare redraw."""
    times = {}
    for name, control in lab.controls.items():
        if hasattr(control, "options"):
            field, start = "index", control.index
            others = [i for i in range(len(control.options)) if i != start]
            stops = others[:: -(-len(others) // MAX_MOVES)]
        else:
            field, start, stops = "value", control.value, [not control.value]
        times[name] = [(seconds(setattr, control, field, stop), seconds(bare_redraw)) for stop in stops]
        setattr(control, field, start)
    return times


def main(numbers: list[str]) -> None:
    plt.show = lambda: plt.close()
    print("| Lab | Median move, ms | Bare redraw, ms | Ratio | Slowest control | Its ratio |")
    print("|---|--:|--:|--:|---|--:|")
    every = []
    for path in sorted(dt.course_folder("notebooks").glob("[0-9]*.py")):
        if numbers and path.name[:2] not in numbers:
            continue
        with contextlib.redirect_stdout(io.StringIO()):
            exec(compile(path.read_text(encoding="utf-8"), path, "exec"), {})
        times = moves(show.open_labs()[-1])
        moved, bare = np.median(np.vstack(list(times.values())), axis=0)
        ratios = {name: np.median(pairs, axis=0)[0] / bare for name, pairs in times.items()}
        slowest = max(ratios, key=ratios.__getitem__)
        typical = f"{1e3 * moved:.0f} | {1e3 * bare:.0f} | {moved / bare:.2f}"
        print(f"| {path.stem} | {typical} | `{slowest}` | {ratios[slowest]:.2f} |", flush=True)
        every.append(moved / bare)
    print(f"The median lab has the ratio {np.median(every):.2f}.")


if __name__ == "__main__":
    main(sys.argv[1:])
