"""Run a lesson as a script, with other noise and other switching times, and list the sentences that fail."""

import contextlib
import io
import warnings
from dataclasses import replace
from pathlib import Path
from unittest import mock

import jupytext
import matplotlib.pyplot as plt
import numpy as np

import dsie_teach as dt
from dsie_teach import display as show

ONE_DRAW = "in this run"
FRAME_S = 0.01


@contextlib.contextmanager
def another_draw(draw):
    """Give every seed another stream, and move each of Potsdam's load steps within its 10 ms frame."""
    default_rng, scenario = np.random.default_rng, dt.potsdam.scenario()

    def other_rng(seed=None):
        is_plain = isinstance(seed, int | np.integer | list)
        return default_rng(np.random.SeedSequence(seed, spawn_key=[draw]) if is_plain else seed)

    shares = default_rng(draw).random(len(scenario.events))
    frames = [np.floor(event.time_s / FRAME_S + 1e-6) for event in scenario.events]
    times = FRAME_S * (frames + shares)
    events = [replace(event, time_s=time) for event, time in zip(scenario.events, times, strict=True)]
    with (
        mock.patch("numpy.random.default_rng", other_rng),
        mock.patch("dsie_teach.potsdam.scenario", lambda: replace(scenario, events=events)),
    ):
        yield


def failed_sentences(path: Path, draw: int) -> list[str]:
    """The claims of a lesson that fail on a draw, but for those which say that they hold in one run."""
    failed = []

    @contextlib.contextmanager
    def claim(sentence):
        try:
            yield
        except Exception:
            if ONE_DRAW not in " ".join(sentence.lower().split()):
                failed.append(sentence)

    namespace = {"display": print}
    with (
        another_draw(draw),
        mock.patch.multiple(show, claim=claim, lab=mock.DEFAULT, testbed_lab=mock.DEFAULT),
        mock.patch.object(plt, "show", lambda: plt.close("all")),
        contextlib.chdir(path.parent),
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        for cell in jupytext.read(path, fmt="py:percent").cells:
            if cell.cell_type == "code":
                exec(compile(cell.source, path.stem, "exec"), namespace)
    return failed
