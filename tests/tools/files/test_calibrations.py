import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dsie_teach as dt

FIXTURE = Path(__file__).with_name("fixtures") / "calibration_version_1.json"
NETWORK = dt.Network([dt.Line("1", "Süd", 0.3, 0.4)], base_kv=3**0.5, base_mva=0.3)  # 1000 V and 100 A


@pytest.mark.filterwarnings("ignore::dsie_teach.CalibrationWarning")
@pytest.mark.parametrize("doubt", [0, 0.02])
def test_a_saved_calibration_mends_as_the_first_did(tmp_path, doubt):
    truth, sensors = dt.simulate(dt.potsdam.scenario(), 50), replace(dt.potsdam.sensors(), at_terminals=True)
    gains = dt.class_gains(sensors, 0.2) * np.r_[np.ones(20), -1, 0]
    recording = dt.measure(truth, sensors, gains=gains)
    first = dt.calibrate(truth.network, recording, impedance_sigma=doubt)
    dt.write_calibration(tmp_path / "c.json", first)
    again = dt.read_calibration(tmp_path / "c.json", truth.network)
    assert str(again) == str(first) and again.suspects == ("V:12", "V:13")
    a, b = (dt.estimate(truth.network, c.apply(recording), "wls") for c in (first, again))
    for name in ("voltages", "distance", "voltage_sigma", "current_sigma"):
        assert_allclose(getattr(a, name), getattr(b, name), rtol=1e-9)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_opens_whole(tmp_path, encoding):
    (path := tmp_path / "c.json").write_text(FIXTURE.read_text("utf-8"), encoding, newline="\r\n")
    calibration = dt.read_calibration(path, NETWORK)
    assert calibration.sensors.labels == ("I:1-Süd", "V:1", "V:Süd") and calibration.sensors.at_terminals
    assert_array_equal(calibration.gains, [-1 + 0.002j, 1.001, 0.999 - 0.001j])
    assert_allclose(calibration.sensors.sigmas, [5e-4, 2e-4, 3e-4])
    assert_allclose(calibration.noise, [np.nan, 1.9e-4, np.nan])
    assert_allclose(calibration.sizes, [0.5, 1, 0.98])
    assert_allclose(calibration.errors, [[0.004, 0, 0], [0, 0.002, 0], [1e-4j, 0.002, 3e-5]])
    assert calibration.misfit[0, 0] == 0.003
    assert (calibration.suspects, calibration.notes) == (("I:1-Süd",), ("Made-up numbers.",))
    on_other_bases = dt.read_calibration(path, replace(NETWORK, base_mva=3))
    assert_allclose(on_other_bases.sensors.sigmas, [5e-5, 2e-4, 3e-4])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d.update(version=2), "version 2, from a later"),
        (lambda d: d.pop("format"), "not a calibration"),
        (lambda d: d.pop("errors"), "'errors' is missing"),
        (lambda d: d["errors"].pop(), "2 rows, but there are 3"),
        (lambda d: d["errors"][0].append(1), "Row 1 of errors"),
        (lambda d: d.update(sensors=3), "damaged"),
        (lambda d: d["sensors"].reverse(), "read a current, then"),
        (lambda d: d["sensors"][1].update(name="7"), "another network. Unknown bus '7'"),
        (lambda d: d["sensors"][1].update(gain=[0, 0]), "gain of V:1 must be positive"),
        (lambda d: d["sensors"][1].update(sigma="x"), "sigma of V:1"),
    ],
)
def test_a_damaged_file_is_refused_by_name(tmp_path, change, words):
    change(stored := json.loads(FIXTURE.read_bytes()))
    (path := tmp_path / "c.json").write_text(json.dumps(stored), "utf-8")
    with pytest.raises(dt.DsieError, match=words):
        dt.read_calibration(path, NETWORK)


def test_a_missing_or_cut_file_is_named(tmp_path):
    with pytest.raises(dt.DsieError, match="Cannot read"):
        dt.read_calibration(tmp_path / "c.json", NETWORK)
    (tmp_path / "c.json").write_bytes(FIXTURE.read_bytes()[:200])
    with pytest.raises(dt.DsieError, match="not JSON"):
        dt.read_calibration(tmp_path / "c.json", NETWORK)


def test_an_accent_saved_apart_from_its_letter_is_the_same_name(tmp_path):
    (path := tmp_path / "c.json").write_bytes(FIXTURE.read_bytes().replace(rb"\u00fc", rb"u\u0308"))
    assert dt.read_calibration(path, NETWORK).sensors.voltages == ("1", "Süd")
