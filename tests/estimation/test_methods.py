"""A method is one module and one row: all else follows from the table."""

import inspect
import os
import shutil
import subprocess
import sys
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
from estimation_cases import close

import dsie_teach as dt
from dsie_teach import display
from dsie_teach.estimation.methods.table import OPTIONS, TABLE

ROOT = Path(__file__).parents[2]

# WLS on readings that are scaled, averaged with the frames on either side, or averaged over the recording.
MODULE = """
import numpy as np

from . import wls


def start(problem, gain):
    step = wls.start(problem)
    return lambda z: step(gain * z)


def start_late(problem):
    step, last = wls.start(problem), np.full((3, len(problem.sensors.labels)), np.nan, dtype=complex)

    def take(z):
        last[:] = [*last[1:].copy(), z]
        return step(last.mean(axis=0))

    return take


def run_whole(problem, recording):
    return wls.run(problem, recording.with_readings(0 * recording.readings + recording.readings.mean(axis=0)))
"""
ROWS = """from . import toy
_ROWS = (
    Method("toy", ("Toy", "#123456", ":"), toy.start, options=(Option("gain", 2.0, positive, "a factor"),)),
    Method("late", ("Late", "#234567", ":"), toy.start_late, late=Rows(1, 1), warm_up=Rows(1, 1)),
    Method("whole", ("Whole", "#345678", ":"), run=toy.run_whole),
"""
USE = """
import warnings

import numpy as np
from numpy.testing import assert_allclose as close
from pytest import raises

import dsie_teach as dt
from dsie_teach import display
from dsie_tools.cli import main

warnings.simplefilter("error", dt.MissingDataWarning)
assert {"toy", "late", "whole"} < set(dt.METHODS)
truth = dt.simulate(dt.potsdam.scenario())
network, recording = truth.network, dt.measure(truth, dt.potsdam.sensors(), seed=0)
plain = dt.estimate(network, recording, "wls")


def stepped(method, **options):
    estimator = dt.Estimator(network, recording.sensors, 100, method, **options)
    frames = list(map(estimator.step, recording.currents, recording.voltages))
    return estimator, np.array([frame.voltages for frame in frames])


close(dt.estimate(network, recording, "toy").voltages, 2 * plain.voltages)
close(dt.estimate(network, recording, "toy", gain=3).voltages, 3 * plain.voltages)
close(stepped("toy", gain=3)[1], 3 * plain.voltages)
with raises(dt.DsieError, match="gain must be positive"):
    dt.estimate(network, recording, "toy", gain=-1)
with raises(dt.DsieError, match="Only method 'toy' takes a gain"):
    dt.estimate(network, recording, "wls", gain=3)
assert dt.observability(network, recording.sensors.without("5-6"), method="toy").observable
with raises(dt.UnobservableError, match="method 'toy'"):
    dt.estimate(network, recording.without("5-6", "6-7"), "toy")

late, (estimator, voltages) = dt.estimate(network, recording, "late"), stepped("late")
for ours, each in ((late.currents, plain.currents), (late.voltages, plain.voltages)):
    close(ours[1:-1], (each[:-2] + each[1:-1] + each[2:]) / 3, atol=1e-9)
    assert np.isnan(ours[[0, -1]]).all()
assert np.array_equal(np.isnan(late.currents), np.isnan(late.current_sigma))
assert (estimator.current_delay, estimator.delay) == (1, 1)
close(voltages[1:], late.voltages[:-1])
with raises(dt.DsieError, match="two frames, but 'late' needs at least 3 frames"):
    two = recording.t[:2], recording.currents[:2], recording.voltages[:2]
    dt.estimate(network, dt.Recording(*two, recording.sensors), "late")

close(dt.estimate(network, recording, "whole").voltages[7], plain.voltages.mean(axis=0))
with raises(dt.DsieError, match="needs the whole recording"):
    stepped("whole")

words = "estimate datasets/recordings/normal.csv --lines datasets/recordings/normal_lines.csv --base-kv 13.2"
read = {}
for flags in ("wls", "toy --gain 3", "late", "whole"):
    assert main(f"{words} --out out.csv --method {flags}".split()) == 0
    read[flags] = next(iter(dt.read_phasors("out.csv").channels.values()))
close(read["toy --gain 3"], 3 * read["wls"], rtol=1e-5)

assert display.style("toy") == {"label": "Toy", "color": "#123456", "linestyle": ":"}
lab = display.testbed_lab()
lab.controls["method"].label = "Late"
assert "#234567" in [line.get_color() for line in lab.panels[1].lines]
"""


def test_toy_methods_need_one_module_and_a_row_each(tmp_path):
    """In a copy of the packages: one with an option, one a frame late, and one for whole recordings only."""
    for folder in ("dsie_teach", "dsie_tools", "datasets"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "dsie_teach/estimation/methods/toy.py").write_text(MODULE, encoding="utf-8")
    table = tmp_path / "dsie_teach/estimation/methods/table.py"
    table.write_text(table.read_text(encoding="utf-8").replace("_ROWS = (\n", ROWS), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-c", USE],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path), "MPLBACKEND": "agg"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("call", [dt.estimate, dt.Estimator])
def test_an_option_named_in_a_signature_has_the_default_of_the_table(call):
    named = {name: p.default for name, p in inspect.signature(call).parameters.items() if name in OPTIONS}
    assert len(named) >= 4 and named == {name: OPTIONS[name].default for name in named}


def test_a_misspelt_option_is_refused(network, recording):
    with pytest.raises(dt.DsieError, match="Unknown option 'alfa'.* alpha"):
        dt.estimate(network, recording, "forecast", alfa=0.5)


@pytest.mark.parametrize("method", [name for name in dt.METHODS if TABLE[name].start])
def test_a_copy_of_an_estimator_carries_on_by_itself(network, recording, method):
    estimator = dt.Estimator(network, recording.sensors, method=method)
    estimator.step(recording.currents[0], recording.voltages[0])
    twin, readings = deepcopy(estimator), (recording.currents[1], recording.voltages[1])
    close(twin.step(*readings).voltages, estimator.step(*readings).voltages)


@pytest.mark.parametrize("with_currents", [False, True])
def test_a_learners_own_function_is_a_method(network, with_currents):
    truth = dt.simulate(dt.potsdam.scenario())
    recording = dt.measure(truth, dt.potsdam.sensors())
    wls = dt.estimate(network, recording, "wls")

    def my_wls(network, recording):
        assert recording.true_labels is None
        H = dt.static_matrix(network, recording.sensors)
        voltages = np.linalg.lstsq(H, recording.readings.T, rcond=None)[0].T
        recording.voltages[:] = 0  # which must not reach the caller's recording
        return (wls.currents, voltages) if with_currents else voltages

    result = dt.estimate(network, recording, method=my_wls)
    assert np.allclose(dt.mse(result, truth), dt.mse(wls, truth)) and np.allclose(
        result.currents, wls.currents
    )
    assert recording.voltages.all() and not result.alarms().any() and np.isnan(result.voltage_sigma).all()
    assert display.style(result.method)["label"] == "your method"
    assert [len(ax.lines) for ax in display.plot_estimate(result).axes[:2]] == [5, 5]


@pytest.mark.parametrize("result", [None, np.ones((13, 101)), (np.ones(3), np.ones((101, 13)))])
def test_a_wrong_result_of_that_function_is_described(network, recording, result):
    with pytest.raises(dt.DsieError, match=r"returned (nothing|\w+ of shape).*shape \(101, 13\)"):
        dt.estimate(network, recording, lambda network, recording: result)
