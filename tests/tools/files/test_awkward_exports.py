"""Exports that leave pairs, times or trust to be worked out, and files that are no tables."""

import csv
import itertools
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dsie_teach as dt
from dsie_tools.commands.estimate import main

NAN = np.nan
LINE = dt.Network([dt.Line("1", "2", 0.1, 0.2)], base_kv=0.4)


def values(table):
    return {
        name: pytest.approx(list(channel), abs=1e-9, nan_ok=True) for name, channel in table.channels.items()
    }


def jsis(columns):
    """Two frames of the columns, each given as (name, type, description, value)."""
    units = {"VPM": "kV", "IPM": "A"}
    cells = [(name, kind, units.get(kind, "DEG"), pmu, value, value) for name, kind, pmu, value in columns]
    return [",".join(map(str, row)) for row in zip(("Time", "T", "sec", "Time", 0, 0.1), *cells, strict=True)]


@pytest.mark.parametrize("order", list(itertools.permutations(range(4))))
@pytest.mark.parametrize("names", [["p1", "p2", "p3", "p4"], ["U.MAG", "U.ANG"] * 2, ["U"] * 4])
def test_jsis_pairs_within_each_pmu_in_any_order(saved, order, names):
    columns = [("VPM", "East", 2), ("VPA", "East", 90), ("VPM", "West", 3), ("VPA", "West", 180)]
    table = dt.read_phasors(saved(jsis([(names[i], *columns[i]) for i in order])))
    east, west = ("p1", "p3") if names[0] == "p1" else ("East U", "West U")
    assert values(table) == {east: [2000j] * 2, west: [-3000] * 2}


def test_jsis_never_pairs_a_voltage_with_a_current(saved):
    columns = [("p1", "VPM", "E", 2), ("p2", "IPM", "E", 5), ("p3", "IPA", "E", 180), ("p4", "VPA", "E", 90)]
    assert values(dt.read_phasors(saved(jsis(columns)))) == {"p1": [2000j] * 2, "p2": [-5] * 2}


@pytest.mark.parametrize("order", [(0, 2, 1, 3), (1, 3, 0, 2), (1, 0, 3, 2)])
def test_jsis_columns_that_only_their_order_pairs_are_named(saved, order):
    columns = [("p1", "VPM", "E", 2), ("p2", "VPA", "E", 90), ("p3", "VPM", "E", 3), ("p4", "VPA", "E", 180)]
    path = saved(["Title,,,,", *jsis([columns[i] for i in order])])
    with pytest.warns(dt.InputWarning, match="'p1' with 'p2', 'p3' with 'p4'"):
        assert values(dt.read_phasors(path)) == {"p1": [2000j] * 2, "p3": [-3000] * 2}
    table = dt.read_phasors(path, pairs={"A": ("p1", "p4"), "B": ("p3", "p2")})
    assert values(table) == {"A": [-2000] * 2, "B": [3000j] * 2}


def test_jsis_with_an_angle_too_few_is_refused(saved):
    path = saved(jsis([("p1", "VPM", "E", 2), ("p2", "VPM", "E", 3), ("p3", "VPA", "E", 90)]))
    with pytest.raises(dt.DsieError, match="which angle.*pairs="):
        dt.read_phasors(path)


SPLIT = {
    "headings": {
        "a.csv": "Time,N V kV,S V kV\n0,2,3\n0.1,2,3",
        "b.csv": "Time,S V angle,N V angle\n0.1,180,90\n0,180,90",
    },
    "units": {
        "a.csv": "Run 4, March\nt,N V,S V\ns,kV,kV\n0,2,3\n0.1,2,3",
        "b.csv": "t;N V;S V\ns;deg;deg\n0;90;180\n0,1;90;180",
    },
    "names of files": {
        "BusVolMag.txt": "'Time' 'N V' 'S V' 'Frequency'\n0 2000 3000 60\n0.1 2000 3000 60",
        "BusVolAng.txt": "'Time' 'N V' 'S V' 'Frequency'\n0 90 180 60\n0.1 90 180 60",
    },
    "parts": {
        "v_real.csv": "t,N V,S V\n0,0,-3000\n0.1,0,-3000",
        "v_imag.csv": "t,N V,S V\n0,2000,0\n0.1,2000,0",
    },
}


@pytest.mark.parametrize("way", SPLIT)
@pytest.mark.parametrize("step", [1, -1])
def test_the_halves_of_phasors_may_come_in_two_files(saved, way, step):
    paths = [saved(text, name) for name, text in SPLIT[way].items()]
    table = dt.read_phasors(paths[::step])
    assert values(table) == {"N V": [2000j] * 2, "S V": [-3000] * 2}
    assert all(table.find(f"{path.stem}/N V") == ["N V"] for path in paths)
    with pytest.raises(dt.DsieError, match="two files, pass both"):
        dt.read_phasors(paths[0])


def test_four_files_find_their_partners(saved):
    files = {"vmag": 230, "iang": 180, "imag": 5, "vang": 90}
    paths = [saved(f"t,Mill\n1,{value}\n1.1,{value}", f"{name}.csv") for name, value in files.items()]
    assert values(dt.read_phasors(paths)) == {"vmag/Mill": [230j] * 2, "imag/Mill": [-5] * 2}


def test_halves_meet_by_time_and_what_has_no_other_half_is_named(saved):
    sizes = saved("t,N mag,S mag\n0,1,\n0.1,2,\n0.2,3,\n0.3,4,", "a.csv")
    angles = saved("t,N ang\n0,90\n0.2,180\n0.3,0", "b.csv")
    with pytest.warns(dt.InputWarning, match="left out 'S mag'|only one of two halves") as caught:
        assert values(dt.read_phasors([sizes, angles])) == {"N": [1j, NAN, -3, 4]}
    assert len(caught) == 2


@pytest.mark.parametrize("names", [("a", "b"), ("orange_mag", "apple_mag"), ("phase_a_mag", "phase_b_mag")])
def test_two_files_that_do_not_say_which_holds_angles_are_refused(saved, names):
    with pytest.raises(dt.DsieError, match="name the files like"):
        dt.read_phasors([saved("t,N\n0,20\n0.1,20", f"{name}.csv") for name in names])


@pytest.mark.parametrize(
    ("heading", "start", "name"),
    [
        ("time V_mag V_ang", "", "V"),
        ("# time V_mag V_ang", "  ", "V"),
        ("time [s] V_mag [V] V_ang [deg]", "", "V"),
        ("'time' 'Old Road mag' 'Old Road ang'", "", "Old Road"),
        ('time "King\'s Road mag" "King\'s Road ang"', "", "King's Road"),
        ("time   Bus 1 mag   Bus 1 ang", "", "Bus 1"),
        ("time V_mag V_ang", "2024-03-21 12:00:0", "V"),
        ("date time V_mag V_ang", "2024-03-21 12:00:0", "V"),
    ],
)
@pytest.mark.parametrize("decimal", ".,")
def test_spaces_separate_cells(saved, heading, start, name, decimal):
    rows = [f"{start}0.{k}   230.5  90.0 ".replace(".", decimal) for k in range(3)]
    table = dt.read_phasors(saved([heading, *rows]))
    assert (values(table), table.rate_hz) == ({name: [230.5j] * 3}, 10)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["t V_mag V_ang f", "0 1 90 60", "0.1  90 60", "0.2 1 90 60"], "row 3: it has 3 cells.*NaN"),
        (["t V mag V ang", "0 1 90", "0.1 1 90"], "quotation marks"),
    ],
)
def test_spaces_never_shift_a_column(saved, rows, message):
    with pytest.raises(dt.DsieError, match=message):
        dt.read_phasors(saved(rows))


def test_a_table_of_lines_with_spaces(saved):
    network = dt.read_lines(saved(["from_bus to_bus r_ohm x_ohm", "'Old Mill'  Farm 0.5 0.25"]), 11)
    assert [(line.name, line.r_ohm, line.x_ohm) for line in network.lines] == [("Old Mill-Farm", 0.5, 0.25)]


@pytest.mark.parametrize(
    "rows",
    [
        ["V real,V imag", "1,0", "2,0", "NaN,NaN", "4,0"],
        [",V real,V imag", "0,1,0", "1,2,0", "3,4,0"],
        [",Frame,V real,V imag", "0,71,1,0", "1,72,2,0", "2,74,4,0"],
        ["Sample;V real;V imag", "4;4;0", "2;2;0", "1;1;0"],
    ],
)
def test_a_file_without_times_is_read_at_the_rate_given(saved, rows):
    with pytest.raises(dt.DsieError, match="no column of times.*rate_hz="):
        dt.read_phasors(saved(rows))
    table = dt.read_phasors(saved(rows), rate_hz=50)
    assert values(table) == {"V": [1, 2, NAN, 4]}
    assert_allclose(table.t, [0, 0.02, 0.04, 0.06])


def test_a_lost_first_frame_keeps_its_place(saved):
    assert values(dt.read_phasors(saved(["V real,V imag", "NaN,NaN", "2,0"]), rate_hz=50)) == {"V": [NAN, 2]}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["Frame,V real,V imag", "1,1,0", "0,2,0", "1,3,0"], "'Frame' repeats"),
        (["V real,V imag", "1,0", ",", "2,0", "3,0"], "row 3 is skipped"),
        (["Lapse,V real,V imag", "0,1,0", "0.02,2,0", "0.06,3,0"], "time_column='Lapse'"),
    ],
)
def test_a_doubt_about_counted_rows_is_named(saved, rows, message):
    with pytest.warns(dt.InputWarning, match=message):
        assert values(dt.read_phasors(saved(rows), rate_hz=50)) == {"V": [1, 2, 3]}


def test_the_command_estimates_from_two_spaced_files_without_times(saved, tmp_path):
    files = [
        saved(["'V:1 ang [deg]' 'I:1-2 ang [deg]'", *["90 90"] * 3], "a.txt"),
        saved(["'V:1 mag [V]' 'I:1-2 mag [A]'", *["230 10"] * 3], "b.txt"),
    ]
    lines, out = saved(["from,to,r_ohm,x_ohm", "1,2,0.1,0.2"], "lines.csv"), tmp_path / "out.csv"
    main([*map(str, files), f"--lines={lines}", "--base-kv=0.4", "--rate-hz=30", f"--out={out}"])
    row = list(csv.DictReader(out.read_text("utf-8-sig").splitlines()))[1]
    far_end = complex(float(row["V:2 real [V]"]), float(row["V:2 imag [V]"]))
    assert_allclose([float(row["time_s"]), far_end], [1 / 30, 230j - (0.1 + 0.2j) * 10j], atol=1e-3)


def two_stations(word):
    headings = [f"{s} Status,{s} Voltage0 Angle VA,{s} Voltage0 Magnitude VA" for s in ("Sub", "Sub 2")]
    return [",".join(["Timestamp", *headings]), "0,0,90,1,0,90,2", f"0.1,{word},90,1,0,90,2"]


@pytest.mark.parametrize(
    ("word", "message", "value"),
    [
        ("2000", "lost synchronisation", NAN),
        ("0x2030", "lost synchronisation", NAN),
        ("4000", "reports an error", NAN),
        ("8000", "reports an error", NAN),
        ("1000", "arrival", NAN),
        ("1C0", "0.1 ms", NAN),
        ("2.00E+01", "no hexadecimal word", NAN),
        ("10", "They are kept", 1j),
        ("0100", "They are kept", 1j),
    ],
)
def test_a_status_word_speaks_for_its_own_station(saved, word, message, value):
    with pytest.warns(dt.InputWarning, match=f"'Sub Status'.*row 3.*{message}"):
        table = dt.read_phasors(saved(two_stations(word)))
    assert values(table) == {"Sub Voltage0 VA": [1j, value], "Sub 2 Voltage0 VA": [2j, 2j]}


@pytest.mark.parametrize("word", ["", "0807", "400", "200", "C0"])
def test_a_trigger_or_a_good_clock_costs_no_frame(saved, word):
    assert values(dt.read_phasors(saved(two_stations(word))))["Sub Voltage0 VA"] == [1j, 1j]


@pytest.mark.parametrize("error", ["#VALUE!", "#N/A", "#DIV/0!", "#NAME?", "#BEZUG!", "Err:502", "#####"])
def test_a_spreadsheets_error_is_refused_in_any_cell_of_a_table(saved, error):
    table = dt.read_phasors(saved(["t,U real,U imag", "0,230,0", "0.1,230,0"]))
    line = {"from_bus": "1", "to_bus": "2", "r_ohm": "1", "x_ohm": "2", "b_us": "3", "name": "a"}
    tie = {"sensor": "V:1", "channel": "U", "file": "export", "scale": "1", "sigma": "2"}
    for row, read in (
        (line, lambda path: dt.read_lines(path, 11)),
        (tie, lambda path: dt.to_recording(table, LINE, path)),
    ):
        for column in row:
            path = saved([",".join(row), ",".join((row | {column: error}).values())], "table.csv")
            with pytest.raises(dt.DsieError, match=f"row 2, column '{column}': '{re.escape(error)}'"):
                read(path)


CONFIGURATION = "Sub,Relay 4,1999\r\n2,2A,0D\r\n1,V mag,,,V,1,0,0,-9,9,1,1,P\r\n"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("event.cfg", CONFIGURATION, "COMTRADE.*comtrade.load"),
        ("event.cff", "--- file type: CFG ---\n" + CONFIGURATION, "COMTRADE.*event.cff"),
        ("event.dat", "1,0,12,13\n2,833,14,15\n", "COMTRADE.*event.cfg"),
        ("event.dat", b"\1\0\0\0\0\0\0\0\xf3\x12", "COMTRADE.*event.cfg"),
        ("case.mat", b"MATLAB 5.0 MAT-file", "MATPOWER.*from_mpc"),
        ("master.dss", "Clear\nNew Circuit.two\n~ basekv=11\n", "OpenDSS.*from_opendss"),
        ("lines.txt", "new line.a bus1=1 bus2=2\n".encode("utf-16"), "OpenDSS.*from_opendss"),
    ],
)
def test_another_programs_file_is_named_with_the_way_in(saved, name, content, message):
    path = saved(content, name)
    for read in (dt.read_phasors, lambda p: dt.read_lines(p, 11), lambda p: dt.read_recording(p, LINE)):
        with pytest.raises(dt.DsieError, match=f"(?s){name}.*{message}"):
            read(path)


def test_a_table_beside_a_comtrade_record_is_read(saved):
    saved(CONFIGURATION, "event.cfg")
    assert values(dt.read_phasors(saved("t,V real,V imag\n0,1,0", "event.dat"))) == {"V": [1]}
