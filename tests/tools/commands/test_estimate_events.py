"""Following the command's advice never leaves an estimate that is confidently wrong."""

import csv
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from alarm_cases import command

import dsie_teach as dt
from dsie_tools.cli import main

SCENARIO, SENSORS = dt.potsdam.scenario(), replace(dt.potsdam.sensors(), at_terminals=True)
NETWORK = SCENARIO.network
WORDS = ["run.csv", "--lines", "lines.csv", "--base-kv", "13.2"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(recording, *options, network=NETWORK):
    dt.write_lines("lines.csv", network)
    dt.write_recording("run.csv", network, recording)
    return command([*WORDS, *options])


def column(name):
    rows = csv.DictReader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines())
    return np.array([float(row[name] or "nan") for row in rows])


def errors_in_sigmas(truth):
    """Of every current and voltage in out.csv, and the currents' sigmas in amperes."""
    found = {}
    for kind, names, values, unit in (
        ("I", NETWORK.line_names, truth.currents * NETWORK.base_amperes, "A"),
        ("V", NETWORK.buses, truth.voltages * NETWORK.base_volts, "V"),
    ):
        for name, true in zip(names, values.T, strict=True):
            real, imag, sigma = (
                column(f"{kind}:{name} {part} [{unit}]") for part in ("real", "imag", "sigma")
            )
            found[f"{kind}:{name}"] = abs(real + 1j * imag - true) / sigma
    return found


def scaled(name, factor):
    lines = [
        replace(x, r_ohm=factor * x.r_ohm, x_ohm=factor * x.x_ohm) if x.name == name else x
        for x in NETWORK.lines
    ]
    return replace(NETWORK, lines=lines)


CASES = {
    "a line opens": ([dt.LineTrip(1.26, "9-10")], NETWORK, None, "line 9-10 is open"),
    "a line is open throughout": ([dt.LineTrip(0, "1-2")], NETWORK, None, "sensor I:1-2 is dead"),
    "a sensor is dead throughout": ([], NETWORK, ("I:7-9", 0, None), "sensor I:7-9 is dead"),
    "a sensor dies": ([], NETWORK, ("I:7-9", 0, 1.26), "sensor I:7-9 is dead"),
    "a fault": ([dt.ShortCircuit(1.06, "5-6", 20, 0.4, 1.46)], NETWORK, None, "line 5-6 has a short circuit"),
    "a wrong table": ([], scaled("9-10", 1.2), None, "impedance of line 9-10"),
    "a wrong ratio": ([], NETWORK, ("I:9-10", 1.2, None), "as well if instead"),
}


@pytest.mark.parametrize("case", CASES)
def test_with_the_advice_every_sigma_covers_its_error(case):
    events, network, wrong, said = CASES[case]
    truth = dt.simulate_pmu(replace(SCENARIO, events=[*SCENARIO.events, *events]))
    recording = dt.measure(truth, SENSORS, 1)
    recording = dt.ratio_error(recording, *wrong[:2], start_s=wrong[2]) if wrong else recording
    text = run(recording, network=network)
    assert said in " ".join(text.split()) and "--apply-findings" in text.splitlines()[-1]
    assert "frames alarm" not in command(WORDS + shlex.split(text.splitlines()[-1]))
    errors = np.array(list(errors_in_sigmas(truth).values()))
    assert errors.max() < 5.5 and np.median(errors, axis=1).max() < 2  # noise alone gives a median of 1.2


def test_an_opened_line_is_estimated_tightly_before_and_after():
    truth = dt.simulate(replace(SCENARIO, events=[dt.LineTrip(1.255, "9-10")]))
    run(dt.measure(truth, SENSORS), "--apply-findings", "--method", "centred")
    assert errors_in_sigmas(truth)["I:9-10"].max() < 5
    assert np.median(column("I:9-10 sigma [A]")[:40]) < 0.3 and column("I:9-10 sigma [A]")[60:].max() < 0.3


@pytest.mark.parametrize("error", [0.03, 0.1])
def test_impedance_sigma_makes_a_calibration_cover_a_wrong_table(capsys, error):
    truth, words = dt.simulate_pmu(SCENARIO), ["--method", "wls", "--calibrate", "0.75", "1.2"]
    run(
        dt.measure(truth, SENSORS), *words, "--impedance-sigma", str(error), network=scaled("9-10", 1 + error)
    )
    assert np.median(errors_in_sigmas(truth)["I:9-10"]) < 2
    assert main(["estimate", *WORDS, "--out", "x.csv", *words]) == 2
    assert "--impedance-sigma" in capsys.readouterr().err
    assert main(["estimate", *WORDS, "--out", "x.csv", "--impedance-sigma", "0.1"]) == 2
    assert "needs --calibrate" in capsys.readouterr().err


@pytest.mark.parametrize(("method", "rows"), [("dsie", [30, 31]), ("wls", [30]), ("centred", [30])])
def test_the_rows_that_an_alarm_casts_doubt_on_are_marked(method, rows):
    truth = dt.simulate(replace(SCENARIO, events=[]))
    spoilt = dt.ratio_error(dt.measure(truth, SENSORS), "V:3", 1.05, start_s=1.05, end_s=1.055)
    run(spoilt, "--method", method, "--false-alarm-rate", "1e-6")
    doubted = np.flatnonzero(column("in_doubt")).tolist()
    assert np.nanargmax(errors_in_sigmas(truth)["V:3"]) == 30 and 30 in doubted
    assert doubted == rows


def test_limits_tell_a_stealth_attack_from_a_real_event(capsys):
    rows = [f"{bus};{low:.0f};{high:.0f}" for bus, (low, high, *_) in dt.bus_limits(SCENARIO).items()]
    Path("limits.csv").write_text("\n".join(["Bus;P min (kW);p_max_kw", *rows]), encoding="utf-8-sig")
    attacked = dt.stealth_attack(NETWORK, dt.measure(dt.simulate(SCENARIO), SENSORS), {"3": 0.01}, 1.25)
    assert "false data imitate that" in " ".join(run(attacked).split())
    text = run(attacked, "--limits", "limits.csv")
    assert "From 1.25 s, false data move bus 3" in text and "options added" not in text
    tripped = dt.simulate(replace(SCENARIO, events=[dt.GeneratorTrip(1.248, 9)]))
    assert "the power at bus 9 jumps" in run(dt.measure(tripped, SENSORS), "--limits", "limits.csv")
    for row, cause in (("99;0;1", "Unknown bus"), ("3;5;1", "limits of bus 3"), ("3;0;1\n3;0;2", "twice")):
        Path("limits.csv").write_text(f"bus;p_min_kw;p_max_kw\n{row}\n", encoding="utf-8")
        assert main(["estimate", *WORDS, "--out", "x.csv", "--limits", "limits.csv"]) == 2
        assert cause in (error := capsys.readouterr().err) and "limits.csv" in error
