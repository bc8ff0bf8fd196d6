"""Simulated storms of alarms with known causes go through the command, and again with its advice."""

from dataclasses import replace

import numpy as np
import pytest
from alarm_cases import command, meshed, potsdam, storm, verdict

import dsie_teach as dt
from dsie_tools.cli import main
from dsie_tools.estimating import advice

PAIRS = ["AB", "BC", "CD", "DA", "AC", "DE", "EB", "EF"]
GRID = dt.Network([dt.Line(*ends, 4 + k, 45 - 3 * k, 280) for k, ends in enumerate(PAIRS)], 230, 100)
RING = meshed(
    GRID, np.array([1.02, 1, 0.99, 1.01, 0.98, 0.97]) * np.exp(-0.03j * np.array([0, 2, 5, 3, 6, 7]))
)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


KINDS = {"reversed": "sensor", "scaled": "sensor", "open": "line open"}
CASES = ["charging", "reversed", "scaled", "open", "bias", "sigma", "charging open", "scaled sigma"]


@pytest.mark.parametrize(
    ("make", "case"),
    [(make, case) for make in (potsdam, RING) for case in CASES]
    + [(RING, case) for case in ("frequency", "charging frequency bias", "bias reversed", "reversed scaled")],
)
def test_just_the_true_causes_are_named_and_the_advice_ends_the_storm(make, case):
    network, recording, names = storm(make, case.split(), seed=len(case))
    found = verdict(network, recording)
    assert sorted(kind for kind, _ in found.causes) == sorted(
        KINDS.get(cause, cause) for cause in case.split()
    )
    for cause, name in names.items():
        assert (
            any(kind == KINDS[cause] and name in those for kind, those in found.causes) and name in found.text
        )
    assert found.ended


@pytest.mark.parametrize("make", [potsdam, RING])
def test_a_healthy_recording_gets_no_diagnosis(make):
    assert verdict(*storm(make, [], 0)[:2]) is None


@pytest.mark.parametrize("make", [potsdam, RING])
def test_an_attack_is_not_explained_away(make):
    found = verdict(*storm(make, ["crude attack"], 0)[:2])
    assert [kind for kind, _ in found.causes] == ["false data"] and "options added" not in found.text
    assert "frames alarm, from" in found.text and "an attack" in " ".join(found.text.split())
    found = verdict(*storm(make, ["held attack"], 0)[:2])
    assert [kind for kind, _ in found.causes] == ["false data"] and "options added" not in found.text


@pytest.mark.parametrize("seed", [1, 2])
def test_an_attack_on_biased_sensors_is_not_calibrated_away(seed):
    found = verdict(*storm(potsdam, ["bias", "crude attack"], seed)[:2])
    assert "options added" not in found.text and "an attack" in " ".join(found.text.split())


def test_sensors_that_cannot_be_told_apart_are_all_named():
    network, sensors = dt.Network([dt.Line(1, 2, 0.3, 0.4)], 13.2), dt.Sensors(["1-2"], [1, 2])
    z = np.tile([0.1, 1, 1.1 * (1 - 0.1 * network.impedance[0])], (20, 1))  # too light a load to tell by
    found = verdict(network, dt.Recording(np.arange(20) / 10, z[:, :1], z[:, 1:], sensors))
    assert {"V:1", "V:2"} <= set(found.causes[0][1]) and found.ended


def test_bias_in_too_few_frames_to_calibrate_is_allowed_for():
    found = verdict(*storm(lambda causes, rng: RING(causes, rng, 8), ["bias"], 0)[:2])
    assert found.causes == [("bias", ())] and "--gain-sigma" in found.text and found.ended


def test_a_long_recording_with_gaps_is_judged_on_a_sample(monkeypatch):
    network, recording, _ = storm(lambda causes, rng: RING(causes, rng, 2000), ["charging", "frequency"], 1)
    z = recording.readings
    z[np.random.default_rng(0).random(len(z)) < 0.05] = z[:100, 3] = np.nan
    lengths, solve = [], advice.solve
    monkeypatch.setattr(advice, "solve", lambda n, r, s: lengths.append(len(r.t)) or solve(n, r, s))
    found = verdict(network, recording.with_readings(z))
    assert [kind for kind, _ in found.causes] == ["charging", "frequency"] and found.ended
    assert max(lengths) <= 240


def test_a_calibration_that_has_gone_stale_is_named():
    network, recording, _ = storm(RING, ["bias"], 0)
    assert verdict(network, recording, "--calibrate", "0", "1", "--save-calibration", "gains.json") is None
    later = storm(RING, ["bias"], 1)[1]
    found = verdict(network, replace(later, t=later.t + 100))
    assert "--calibrate 100 " in found.text
    words = "own.csv --lines lines.csv --base-kv 230 --base-mva 100 --calibration gains.json"
    assert "Leave out --calibration" in " ".join(command(words.split()).split())


@pytest.mark.parametrize("buses", [2, 4])
def test_an_open_line_that_splits_the_network(buses):
    network = dt.Network([dt.Line(k, k + 1, 0.3, 0.4) for k in range(1, buses)], 13.2)
    z = np.tile([0] * (buses - 1) + [1] + [0.98 - 0.1j] * (buses - 1), (20, 1))
    sensors = dt.Sensors(network.line_names, network.buses)
    found = verdict(network, dt.Recording(np.arange(20) / 10, z[:, : buses - 1], z[:, buses - 1 :], sensors))
    assert found.causes == [("line open", ("1-2", "I:1-2"))] and found.ended
    assert np.allclose(dt.read_phasors("out.csv").channels["V:1"][:-1], network.base_volts)


def test_a_calibration_that_charging_defeats_says_so(capsys):
    verdict(*storm(potsdam, ["charging", "bias"], 0)[:2])
    words = "estimate own.csv --lines lines.csv --base-kv 13.2 --out out.csv --calibrate 0.75 0.95"
    assert main(words.split()) == 2
    assert capsys.readouterr().err.endswith("\n  --at-terminals\n")


def test_a_method_that_cannot_follow_the_loads_is_not_put_down_to_frequency():
    recording = dt.read_recording(
        dt.course_folder("datasets") / "recordings/normal.csv", dt.potsdam.network()
    )
    found = verdict(dt.potsdam.network(), recording, "--method", "tse")
    assert found.causes == [("method", ())] and found.ended
