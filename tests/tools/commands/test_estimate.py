import csv
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from alarm_cases import potsdam_truth, power_flow
from numpy.testing import assert_allclose

import dsie_teach as dt
from dsie_tools.cli import main
from dsie_tools.files import phasors

NETWORK = dt.potsdam.network()
POTSDAM = "--lines normal_lines.csv --base-kv 13.2"
FEEDER = "feeder_[fs]*.csv --lines feeder_lines.csv --base-kv 12.47 --map feeder_map.csv"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    shutil.copytree(dt.course_folder("datasets") / "recordings", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def run(words):
    return main(["estimate", "--out", "out.csv", *words.split()])


def output():
    with open("out.csv", encoding="utf-8-sig", newline="") as file:
        columns = {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}
    return {k: v if k == "time_utc" else np.array([float(c or "nan") for c in v]) for k, v in columns.items()}


def own_files(network, recording):
    dt.write_lines("lines.csv", network)
    dt.write_recording("own.csv", network, recording)
    return f"own.csv --lines lines.csv --base-kv {network.base_kv}"


@pytest.mark.parametrize("method", dt.METHODS)
def test_every_method_writes_the_librarys_numbers_in_volts_and_amperes(method):
    assert run(f"faulty_sensor.csv {POTSDAM} --method {method} --false-alarm-rate 0.05") == 0
    result, out = dt.estimate(NETWORK, dt.read_recording("faulty_sensor.csv", NETWORK), method), output()
    volts, amperes = 13_200 / 3**0.5, 1e7 / 13_200 / 3**0.5
    assert_allclose(out["time_s"], result.t)
    assert_allclose(out["V:7 real [V]"] + 1j * out["V:7 imag [V]"], volts * result.voltage(7))
    assert_allclose(out["I:2-3 real [A]"] + 1j * out["I:2-3 imag [A]"], amperes * result.current("2-3"))
    assert_allclose(out["V:1 sigma [V]"][50], volts * result.voltage_sigma[50, 0])
    assert_allclose(out["I:1-2 sigma [A]"][50], amperes * result.current_sigma[50, 0])
    assert_allclose(out["distance"], result.distance)
    assert ((out["alarm"] == 1) == result.alarms(0.05)).all()
    assert ((out["alarm"] == 1) == (out["distance"] > out["threshold"])).all()


def test_a_methods_own_options_are_flags(capsys):
    assert run(f"normal.csv {POTSDAM} --method forecast --alpha 0.4 --beta 0.1") == 0
    result = dt.estimate(NETWORK, dt.read_recording("normal.csv", NETWORK), "forecast", alpha=0.4, beta=0.1)
    assert_allclose(output()["distance"], result.distance)
    assert run(f"normal.csv {POTSDAM} --alpha 0.4") == 2
    assert "--alpha is for --method forecast, but the method is dsie" in capsys.readouterr().err
    assert run(f"normal.csv {POTSDAM} --method gml --huber-limit 0") == 2
    assert "--huber-limit must be positive" in capsys.readouterr().err


def test_the_summary_tells_when_the_attack_shows_and_the_plot_is_drawn(capsys):
    assert run(f"attacked.csv {POTSDAM} --plot plot.PNG") == 0
    assert "worst at 1.25 s" in capsys.readouterr().out
    assert Path("plot.PNG").read_bytes().startswith(b"\x89PNG")


def test_two_exports_and_a_map(capsys):
    assert run(f"{FEEDER} --span common --polar") == 0
    out, truth = output(), dt.read_phasors("feeder_truth.csv").channels["V:Clinic"][15:229]
    assert out["time_utc"][:2] == ["2024-03-01 12:00:00.250000", "2024-03-01 12:00:00.266667"]
    estimated = out["V:Clinic magnitude [V]"] * np.exp(1j * np.radians(out["V:Clinic angle [deg]"]))
    assert np.nanmedian(np.abs(estimated - truth) / out["V:Clinic sigma [V]"]) < 2
    assert capsys.readouterr().err.startswith("Warning: Lost readings")


def test_sigmas_are_given_in_volts_and_amperes(capsys):
    assert run(f"normal.csv {POTSDAM} --method wls") == 0
    before = output()["distance"]
    doubled = f"--voltage-sigma {1e-3 * NETWORK.base_volts} --current-sigma {1e-3 * NETWORK.base_amperes}"
    assert run(f"normal.csv {POTSDAM} --method wls {doubled}") == 0
    assert_allclose(output()["distance"], before / 2, rtol=1e-6)


def test_following_the_frequency_removes_the_alarms_of_a_turning_grid(capsys):
    network, t = dt.Network([dt.Line(1, 2, 0.3, 0.4)], 13.2), np.arange(600) / 30
    exact = np.exp(2j * np.pi * 0.1 * t)[:, None] * [0.5, 1, 1 - 0.5 * network.impedance[0]]
    z = exact + 5e-4 * np.random.default_rng(0).standard_normal((600, 3, 2)) @ [1, 1j]
    words = own_files(network, dt.Recording(t, z[:, :1], z[:, 1:], dt.Sensors(["1-2"], [1, 2])))
    words += " --method tse"  # which takes each voltage to stand still
    assert run(words) == 0
    summary = capsys.readouterr().out
    assert "60.1000 Hz" in summary and "Most frames alarm" in summary
    assert run(f"{words} --follow-frequency") == 0
    assert np.nanmean(output()["alarm"]) < 0.03
    assert_allclose(
        dt.read_phasors("out.csv").channels["V:2"][:-1] / network.base_volts, exact[:-1, 2], atol=3e-3
    )


def test_names_stay_text_in_the_table_and_the_plot():
    names = ["=cmd|'/c calc'!A0", '$\\bad{$ <b>, "x";=1']
    network = dt.Network([dt.Line(*names, 0.3, 0.4, name="@SUM(1)")], 13.2)
    recording = dt.Recording([0, 0.1, 0.2], [[0]] * 3, [[1, 1]] * 3, dt.Sensors(["@SUM(1)"], names))
    assert run(own_files(network, recording) + " --plot plot.svg") == 0
    assert {f"V:{name} real [V]" for name in names} <= set(output())
    assert all(heading[0].isalpha() for heading in output())
    assert "<b>" not in Path("plot.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"normal.csv {POTSDAM} --out ./normal.csv", "one of the inputs"),
        (f"normal.csv {POTSDAM} --out normal_lines.csv", "one of the inputs"),
        (f"normal.csv {POTSDAM} --out linked.csv", "one of the inputs"),
        (f"{FEEDER} --out feeder_map.csv", "one of the inputs"),
        (f"normal.csv {POTSDAM} --out a.png --plot a.png", "two outputs"),
        (f"normal.csv {POTSDAM} --out .", "folder"),
        (f"normal.csv {POTSDAM} --plot normal.csv/plot.png", "Cannot write"),
        (f"normal.csv {POTSDAM} --plot plot.doc", ".png"),
        (f"normal.csv {POTSDAM} --base-kv 7.62", "Perhaps the network's line-to-line voltage is base_kv=13."),
        (f"normal.csv {POTSDAM} --false-alarm-rate 5", "between 0 and 1"),
        (f"normal.csv {POTSDAM} --voltage-sigma 0", "--voltage-sigma must be positive"),
        (f"normal.csv {POTSDAM} --voltage-scale 1000", "reads about 7.6"),
        (f"normal.csv normal.csv {POTSDAM}", "named twice"),
        (f"normal.csv {POTSDAM} --calibrate 0 0.5", "runs from 0.75 s to 1.75 s"),
        (f"normal.csv {POTSDAM} --calibrate 1.5 1", "holds 0 frames"),
        (f"normal.csv {POTSDAM} --calibrate noon 1", "takes seconds"),
        (f"{FEEDER} --calibrate noon 1", "a date like 2024-03-01T"),
        (f"normal.csv {POTSDAM} --save-calibration c.json", "needs --calibrate"),
        (f"normal.csv {POTSDAM} --calibrate 1 2 --save-calibration normal.csv", "one of the inputs"),
        (f"normal.csv {POTSDAM} --calibration normal_lines.csv", "not a calibration"),
        (f"normal.csv {POTSDAM} --calibration c.json --voltage-sigma 3", "leave out --voltage-sigma"),
        (f"normal.csv {POTSDAM} --scale V:3 half", "needs a number"),
        (f"normal.csv {POTSDAM} --without V:99", "Unknown sensor 'V:99'"),
        (f"normal.csv {POTSDAM} --open 1-99", "Unknown line '1-99'"),
        (f"normal.csv {POTSDAM} --zero-current 99", "Unknown bus '99'"),
        (f"absent.csv {POTSDAM}", "absent.csv does not exist"),
        (f"three_phase.csv {POTSDAM}", "--map"),
        (f"three_phase.csv {POTSDAM} --map feeder_map.csv", "feeder_map.csv, row 2"),
    ],
)
def test_a_refusal_changes_no_file(words, message, capsys):
    Path("out.csv").write_bytes(b"an earlier result")
    os.link("normal.csv", "linked.csv")
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    assert run(words) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before


def test_the_limit_also_counts_the_estimates(monkeypatch, capsys):
    monkeypatch.setattr(phasors, "MAX_PHASORS", 101 * 25)
    assert run(f"normal.csv {POTSDAM}") == 2
    assert "101 frames of 26 buses and lines" in capsys.readouterr().err


def two_buses(first=7620, second=7611 - 11j, start=0, name="own.csv", frames=20):
    """100 A through 0.09 + 0.11j ohms, with bus 1 reading 3% high in frame 7."""
    Path("lines.csv").write_text("from_bus,to_bus,r_ohm,x_ohm\n1,2,0.09,0.11\n", encoding="utf-8")
    rows = ["time_s,V:1 real,V:1 imag,V:2 real,V:2 imag,I:1-2 real,I:1-2 imag"]
    for k in range(frames):
        rows.append(
            f"{start + k / 10:.1f},{first * (1 + 0.03 * (k == 7))},0,{second.real},{second.imag},100,0"
        )
    Path(name).write_text("\n".join(rows), encoding="utf-8")
    return f"{name} --lines lines.csv --base-kv 13.2"


@pytest.mark.parametrize("mapped", ["", "--map map.csv"])
@pytest.mark.parametrize(("start", "shown"), [(5, "5.7 s"), (86_400, "86400.7 s"), (1.7e9, "0.7 s")])
def test_the_summary_gives_an_alarms_time_on_the_files_clock_or_from_its_date(start, shown, mapped, capsys):
    Path("map.csv").write_text("sensor,channel\n1,V:1\n2,V:2\n1-2,I:1-2\n", encoding="utf-8")
    assert run(f"{two_buses(start=start)} --method wls {mapped}") == 0
    assert f"first at {shown}; worst at {shown}" in capsys.readouterr().out
    assert output()["time_s"][output()["alarm"] == 1] == pytest.approx([start + 0.7], abs=1e-6)


@pytest.mark.parametrize(
    ("factor", "option"), [(1e-3, "--voltage-scale 1000"), (3**0.5, "--line-to-line magnitudes")]
)
def test_voltages_in_another_unit_need_an_option_but_no_map(factor, option, capsys):
    words = two_buses(7620 * factor, (7611 - 11j) * factor)
    assert run(words) == 2
    assert option in capsys.readouterr().err
    assert run(f"{words} {option}") == 0
    assert output()["V:2 real [V]"][0] == pytest.approx(7611)


@pytest.mark.parametrize("factor", [1e-3, 3**-0.5])
def test_one_voltage_in_another_unit_is_refused(factor, capsys):
    assert run(two_buses(second=(7611 - 11j) * factor)) == 2
    assert "own.csv, column 'V:2 real'" in capsys.readouterr().err


def test_recordings_that_follow_one_another_are_joined(capsys):
    two_buses(start=2, name="later.csv")
    assert run(f"later.csv {two_buses()}") == 0
    summary = capsys.readouterr().out
    assert "40 at 10 a second from 0 s; readings missing: 0" in summary
    assert "Voltages  2 read" in summary


def test_recordings_of_the_same_time_stay_separate_sensors(capsys):
    two_buses(7621, 7612 - 11j, name="other.csv")
    assert run(f"other.csv {two_buses()}") == 0
    assert "Voltages  4 read" in capsys.readouterr().out


def test_another_method_is_suggested_as_it_is_typed(capsys):
    recording = dt.read_recording("normal.csv", NETWORK).without("2-3")
    assert run(own_files(NETWORK, recording)) == 2
    assert "use --method recursive," in capsys.readouterr().err
    assert run(two_buses(frames=1)) == 2
    assert "Use --method wls." in capsys.readouterr().err


def phasor(name):
    out, unit = output(), "[V]" if name[0] == "V" else "[A]"
    return out[f"{name} real {unit}"] + 1j * out[f"{name} imag {unit}"]


def test_a_calibration_is_the_librarys_and_can_be_used_again(capsys):
    sensors = dt.potsdam.sensors()
    raw = dt.measure(potsdam_truth(), sensors, gains=dt.class_gains(sensors, 0.5))
    words = own_files(NETWORK, raw) + " --method wls"
    assert run(f"{words} --calibrate 0.8 1.3 --save-calibration gains.json") == 0
    assert "learnt from 0.8 s to 1.3 s" in capsys.readouterr().out
    k = (raw.t > 0.799) & (raw.t < 1.301)
    calibration = dt.calibrate(NETWORK, dt.Recording(raw.t[k], raw.currents[k], raw.voltages[k], sensors))
    result, first = dt.estimate(NETWORK, calibration.apply(raw), "wls"), output()
    assert_allclose(first["distance"], result.distance, rtol=1e-5)
    assert_allclose(first["V:1 sigma [V]"], NETWORK.base_volts * result.voltage_sigma[:, 0], rtol=1e-5)
    assert run(f"{words} --calibration gains.json") == 0
    for name, column in output().items():
        assert_allclose(column, first[name], rtol=1e-6)
    assert run(f"{words} --calibration gains.json --sigma-factor 2") == 0
    assert_allclose(output()["distance"], first["distance"] / 2, rtol=1e-6)


@pytest.mark.parametrize(
    "stretch",
    ["0.25 1", "2024-03-01T12:00:00.5 2024-03-01T13:00:01.25+01:00", "1709294400.5 1709294401.25"],
)
def test_a_stretch_of_dated_files_counts_from_the_first_frame_or_is_two_dates(stretch, capsys):
    assert run(f"{FEEDER} --span common --calibrate {stretch}") == 0
    assert "learnt from 0.25 s to 1 s" in capsys.readouterr().out


def test_a_bus_that_draws_nothing_stands_in_for_a_sensor(capsys):
    network = dt.Network([dt.Line(1, 2, 0.09, 0.11), dt.Line(2, 3, 0.2, 0.1)], 13.2)
    current, sensors = 100 / network.base_amperes, dt.Sensors(["1-2"], [1])
    words = own_files(network, dt.Recording([0, 0.1, 0.2], [[current]] * 3, [[1]] * 3, sensors))
    assert run(f"{words} --method wls --zero-current 2") == 0
    assert_allclose(phasor("V:3"), network.base_volts - 29 - 21j)
    assert "Currents  1 read" in capsys.readouterr().out


@pytest.mark.parametrize("method", dt.METHODS)
def test_an_unobservable_bus_is_left_empty_if_the_user_asks(method, capsys):
    recording = dt.read_recording("normal.csv", NETWORK).without("2-13", "V:13")
    words = f"{own_files(NETWORK, recording)} --method {method}"
    assert run(words) == 2
    assert "--partial" in capsys.readouterr().err
    assert run(f"{words} --partial --plot plot.svg" if method == "dsie" else f"{words} --partial") == 0
    printed = capsys.readouterr()
    assert "left empty: buses 13; lines 2-13" in printed.out and not printed.err
    assert all(np.isnan(cells).all() == ("13 " in name) for name, cells in output().items())
    rest = NETWORK.subnetwork(name for name in NETWORK.line_names if name != "2-13")
    expected = dt.estimate(rest, recording, method).voltage(7)
    assert_allclose(phasor("V:7") / NETWORK.base_volts, expected, atol=5e-4 if method == "smoother" else 1e-7)


def test_several_levels_match_pandapower_with_sigmas_at_each(capsys):
    pytest.importorskip("pandapower")
    network, net, _ = power_flow("create_cigre_network_mv")
    bus, rows = net.res_bus, {}
    volts = (1e3 * net.bus.vn_kv / 3**0.5 * bus.vm_pu * np.exp(1j * np.radians(bus.va_degree))).to_dict()
    for name in network.buses:
        rows[f"I:{name}"] = np.conj(1e6 * (bus.p_mw + 1j * bus.q_mvar)[int(name)] / 3 / volts[int(name)])
    rows |= {"V:0": volts[0], "V:5": volts[5]}
    header = ",".join(f"{name} real,{name} imag" for name in rows)
    cells = ",".join(f"{z.real},{z.imag}" for z in rows.values())
    Path("own.csv").write_text(f"time_s,{header}\n0,{cells}\n0.02,{cells}\n", encoding="utf-8")
    dt.write_lines("lines.csv", network)
    words = "own.csv --lines lines.csv --base-kv 110 --frequency-hz 50 --method wls"
    assert run(f"{words} --voltage-sigma 5 --current-sigma 0.1") == 0
    for name in network.buses:
        assert_allclose(phasor(f"V:{name}"), volts[int(name)], rtol=1e-6)
    summary = " ".join(capsys.readouterr().out.split())
    assert (
        "sigma 5 V at 110 kV, 5 V at 20 kV" in summary and "sigma 0.1 A at 110 kV, 0.1 A at 20 kV" in summary
    )
    assert "voltages of 65410 V at 110 kV, 10660 to " in summary  # 1.03 and 0.923 per unit
    assert 1 < output()["V:5 sigma [V]"][0] < 5
