"""Times, alignment, limits, and what `read_phasors` refuses to guess."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import dsie_teach as dt
from dsie_tools.files import phasors
from dsie_tools.files.parsing import columns
from dsie_tools.files.parsing.frames import USUAL_RATES, find_frames

HEADER = "time,V real [V],V imag [V]"
EPOCH = 1_711_022_400


def counting(times, header=HEADER):
    """Rows whose phasor is the row's number."""
    return [header, *(f"{time},{k},0" for k, time in enumerate(times))]


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(
    rate=st.sampled_from(USUAL_RATES),
    first=st.integers(0, 239),
    lost=st.sets(st.integers(1, 58), max_size=20),
    outage=st.sampled_from([0, 7, 100_000]),
    digit=st.sampled_from([1, 1000, 10**6]),
    rounded=st.booleans(),
)
def test_the_grid_is_found_behind_rounded_times_and_lost_frames(rate, first, lost, outage, digit, rounded):
    frames = [k + outage * (k > 30) for k in range(60) if k not in lost]
    ns = [
        EPOCH * 10**9 + ((first + k) * 10**9 // rate + rounded * digit // 2) // digit * digit for k in frames
    ]
    found = find_frames(np.array(ns), None)
    assert (found.rate_hz, found.number.tolist(), found.stray) == (rate, frames, None)
    assert abs(found.start_ns - EPOCH * 10**9 - first * 10**9 // rate) <= 1


@pytest.mark.parametrize("rate", [0.2, 7.3, 59.94, 125, 2500, 20_000])
def test_an_unusual_rate_is_kept(saved, rate):
    t = 0.75 + np.arange(300) / rate
    table = dt.read_phasors(saved(counting(t, "time_s,V real,V imag")))
    assert table.rate_hz == pytest.approx(rate, rel=1e-8)
    assert_allclose(table.t, t, rtol=0, atol=2e-9)


def test_unix_nanoseconds_keep_their_digits(saved):
    table = dt.read_phasors(saved(counting([f"{EPOCH}{ns:09}" for ns in (8333333, 16666666, 24999999)])))
    assert (table.rate_hz, table.start.microsecond) == (120, 8333)


def test_midnight_settles_the_order_of_a_date_and_does_not_break_a_time_of_day(saved):
    table = dt.read_phasors(saved(counting(["03/04/2024 23:59:59.9", "04/04/2024 00:00:00.0"])))
    assert (table.start.month, table.start.day, table.rate_hz) == (4, 3, 10)
    assert_allclose(dt.read_phasors(saved(counting(["23:59:59.9", "00:00:00.0"]))).t, [86399.9, 86400])


POLAR = "time,V mag,V ang"
OPEN_QUESTIONS = {
    "angle": (
        [POLAR, "0,2,0.5", "0.1,2,1"],
        "'V ang'.*--angle-unit",
        {"angle_unit": "radians"},
        2 * np.exp(1j),
    ),
    "unwrapped": (
        [POLAR, "0,2,6", "0.1,2,7"],
        "'V ang'.*--angle-unit",
        {"angle_unit": "radians"},
        2 * np.exp(7j),
    ),
    "date": (
        counting(["03/04/2024 1:00:00.0", "03/04/2024 1:00:00.1"]),
        "'time'.*--date-order",
        {"date_order": "dmy"},
        1,
    ),
    "time unit": (counting([0, 10]), "'time'.*--time-unit", {"time_unit": "ms"}, 1),
    "days": (counting([45372.5, 45372.5 + 0.1 / 86400]), "'time'.*--time-unit", {"time_unit": "days"}, 1),
    "time column": (counting([0, 0.1], "k,V real,V imag"), "'k'.*--time-column", {"time_column": "K"}, 1),
    "first": (
        counting([0, 0.1, 0.1]),
        r"row 4, column 'V real.*row 3.*--duplicates",
        {"duplicates": "first"},
        1,
    ),
    "last": (counting([0, 0.1, 0.1]), "--duplicates", {"duplicates": "last"}, 2),
    "drop": (counting([0, 0.1, 0.1]), "--duplicates", {"duplicates": "drop"}, np.nan),
    "stray": (
        counting([0, 0.1, 0.2, 0.3, 0.44, 0.5, 0.6]),
        "row 6, column 'time'.*--rate-hz",
        {"rate_hz": 10},
        6,
    ),
    "thousands": ([HEADER, '0,"7,620",0', '0.1,"7,621",0'], "'V real.*--decimal", {"decimal": "."}, 7621),
    "decimals": ([HEADER, '0,"7,620",0', '0.1,"7,621",0'], "'V real.*--decimal", {"decimal": ","}, 7.621),
    "mark": (
        [HEADER, "0,1,0", "0.1,lost,0"],
        "row 3, column 'V real.*--missing lost",
        {"missing": "lost"},
        np.nan,
    ),
}


@pytest.mark.parametrize("question", OPEN_QUESTIONS)
def test_an_open_question_names_the_file_the_column_and_the_option_that_settles_it(saved, question):
    rows, message, options, last = OPEN_QUESTIONS[question]
    with pytest.raises(dt.DsieError, match=f"export.csv.*{message}"):
        dt.read_phasors(saved(rows))
    assert_allclose(dt.read_phasors(saved(rows), **options).channels["V"][-1], last)


@pytest.mark.parametrize(("angles", "factor"), [([3.0, 3.1, -3.1, -3.0], 1), ([1, 3, 359, 357], np.pi / 180)])
def test_an_angle_that_wraps_shows_its_unit(saved, angles, factor):
    table = dt.read_phasors(saved([POLAR, *(f"{k / 10},1,{angle}" for k, angle in enumerate(angles))]))
    assert_allclose(table.channels["V"], np.exp(1j * factor * np.array(angles)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"PK\x03\x04...", "Save the table as CSV"),
        (bytes(range(256)) * 9, "no phasors were found"),
        ([HEADER], "no rows"),
        ([",V real,V imag"], "no rows"),
        (["0,1,2", "0.1,1,2"], "no phasors were found"),
        ([HEADER, "0,1,0", "soon,1,0", "0.2,1,0"], "row 3, column 'time': 'soon' is not a time"),
        ([HEADER, "0,1,0", "0.1s,1,0", "0.2,1,0"], "row 3, column 'time'"),
        (counting(["2024-02-30 12:00:00"]), "row 2, column 'time'"),
        (counting(["2024-02-03 12:00:00 CET"]), "row 2, column 'time'"),
        ([HEADER, "0,1,5,0,5"], "row 2: it has 5 cells"),
        (["time;V real;V imag", "0;1,5;0,5", "0,1;1.5;0"], "row 3, column 'V real'"),
        (["time,V mag,V ang,V mag,V ang", "0,1,90,2,90"], "two columns have this heading"),
        ([POLAR, "s,MV,deg", "0,1,0"], "'MV' is not a known unit"),
        (counting([0.0, *(f"{EPOCH}.{k}" for k in range(9))]), "runs from 0 s to 2024-03-21"),
        (counting([0, 0.1, 0.2, 0.3, 9000]), "Nearly every frame is missing"),
    ],
)
def test_a_broken_file_is_refused_by_name(saved, content, message):
    with pytest.raises(dt.DsieError, match=f"(?s)(?=.*export.csv).*{message}"):
        dt.read_phasors(saved(content))


@pytest.mark.parametrize(
    ("rows", "message", "values"),
    [
        ([HEADER, "0,1,0", "0.1,76"], "row 3, where the file is cut off", [1]),
        ([HEADER, "0,1", "0.1,2,0"], "rows 2 end early", [np.nan, 2]),
        ([HEADER, "0,1,0", ",2,0"], "rows from 3 on", [1]),
        ([HEADER, "0,inf,0", "0.1,2,0"], "impossible readings", [np.nan, 2]),
        ([POLAR, "0,-9999,0", "0.1,2,0"], "impossible readings", [np.nan, 2]),
        ([HEADER + ",W magnitude", "0,1,0,5"], "left out 'W magnitude'", [1]),
    ],
)
def test_whatever_is_left_out_is_named(saved, rows, message, values):
    with pytest.warns(dt.InputWarning, match=message):
        assert_allclose(dt.read_phasors(saved(rows)).channels["V"], values)


def test_a_file_of_several_pieces_learns_its_decimal_mark_late(saved, monkeypatch):
    monkeypatch.setattr(columns, "CELLS_AT_ONCE", 1)
    rows = ["time_ms;V real;V imag", *(f"{10 * k};{k}{',5' * (k > 120)};0" for k in range(300))]
    assert_array_equal(
        dt.read_phasors(saved(rows)).channels["V"], np.arange(300) + 0.5 * (np.arange(300) > 120)
    )


def test_files_are_aligned_by_time_whatever_their_clocks(saved):
    north = saved(counting([f"{EPOCH}{k * 10**9 // 60:09}" for k in range(4)]), "north.csv")
    south = saved(counting([f"2024-03-21 13:00:00.{ms:03}" for ms in (33, 50, 67, 100)]), "south.csv")
    table = dt.read_phasors([south, north], utc_offset_h=1)
    assert_allclose(table.channels["north/V"], [0, 1, 2, 3, np.nan, np.nan, np.nan])
    assert_allclose(table.channels["south/V"], [np.nan, np.nan, 0, 1, 2, np.nan, 3])
    common = dt.read_phasors([south, north], utc_offset_h=1, span="common")
    assert (common.channels["north/V"].tolist(), common.start.microsecond) == ([2, 3], 33333)
    with pytest.raises(dt.DsieError, match="south.csv runs from 2024-03-21 13:00.*time zone"):
        dt.read_phasors([south, north])


def test_a_faster_file_is_thinned(saved):
    slow, fast = (saved(counting(EPOCH + np.arange(1, 7) / rate), f"{rate}.csv") for rate in (10, 20))
    with pytest.warns(dt.InputWarning, match="thinned from 20 to 10"):
        assert dt.read_phasors([fast, slow], span="common").channels["20/V"].tolist() == [1, 3, 5]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (EPOCH + np.arange(9) / 25, "25 frames a second"),
        (EPOCH + 0.05 + np.arange(9) / 10, "0.50 of a frame"),
        (np.arange(9) / 10, "Some files have dates"),
    ],
)
def test_files_that_cannot_be_aligned_are_refused(saved, times, message):
    with pytest.raises(dt.DsieError, match=message):
        dt.read_phasors([saved(counting(EPOCH + np.arange(9) / 10)), saved(counting(times), "other.csv")])


def test_a_file_past_a_limit_is_refused_before_its_data_are_read(saved, monkeypatch):
    path = saved([*counting(np.arange(5000) / 100), "broken", "50,1,0"])
    monkeypatch.setattr(phasors, "MAX_PHASORS", 1000)
    with pytest.raises(dt.DsieError, match="judged by size.*limit is 1,000"):
        dt.read_phasors(path)
    monkeypatch.setattr(phasors, "MAX_BYTES", 1000)
    with pytest.raises(dt.DsieError, match="GB"):
        dt.read_phasors(path)


@pytest.mark.parametrize(
    ("paths", "message"),
    [([], "No files"), (None, "path of a file"), ("absent.csv", "does not exist"), (".", "not a file")],
)
def test_what_is_not_a_file_is_refused(paths, message):
    with pytest.raises(dt.DsieError, match=message):
        dt.read_phasors(paths)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    st.lists(
        st.tuples(st.integers(0, 130), st.integers(0, 4), st.text('019.,;:-e"\n /V\0é', max_size=3)),
        max_size=3,
    )
)
@pytest.mark.filterwarnings("ignore::dsie_teach.InputWarning")
def test_a_damaged_file_gives_a_table_or_our_own_error(tmp_path_factory, edits):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    for stamp in ("2024-03-21 12:00:00", EPOCH, 0):
        text = "\n".join([POLAR, *(f"{stamp}.{k},7620.5,90" for k in range(4))])
        for at, cut, new in edits:
            text = text[:at] + new + text[at + cut :]
        path.write_text(text, encoding="utf-8")
        try:
            table = dt.read_phasors(path)
        except dt.DsieError as error:
            assert "damaged.csv" in str(error)
        else:
            assert all(values.shape == table.t.shape for values in table.channels.values())


def test_importing_the_package_loads_no_heavy_library():
    heavy = {"pandas", "pandapower", "matplotlib", "ipywidgets", "dateutil"}
    subprocess.run(
        [sys.executable, "-c", f"import sys, dsie_teach; assert not {heavy} & set(sys.modules)"], check=True
    )


def test_a_number_can_mark_a_missing_value(saved):
    table = dt.read_phasors(saved([HEADER, "0,-9999.00,0", "0.1,2,0"]), missing="-9999")
    assert_allclose(table.channels["V"], [np.nan, 2])


def test_a_name_is_matched_loosely_but_never_to_another_channel(saved):
    table = dt.read_phasors(saved(["t,I 12-3 re,I 12-3 im,V- re,V- im", "0,1,2,3,4"]))
    assert table.find("i_12_3") == table.find("EXPORT/I 12-3") == ["I 12-3"]
    for name in ("I 1-23", "V+", "other/V-"):
        with pytest.raises(dt.DsieError, match="no channel"):
            table.find(name)


@pytest.mark.parametrize(("heading", "seconds"), [("time [min]", 60), ("Time (hours)", 3600), ("t_h", 3600)])
def test_minutes_and_hours_are_not_taken_for_seconds(saved, heading, seconds):
    rows = counting([k / 10 / seconds for k in range(20)], HEADER.replace("time", heading))
    assert_allclose(dt.read_phasors(saved(rows)).t, np.arange(20) / 10, atol=1e-9)


@pytest.mark.parametrize(("zone", "utc"), [("UTC+01:00", "11:00"), ("GMT-8", "20:00"), ("UTC+0530", "06:30")])
def test_a_zone_in_the_heading_counts(saved, zone, utc):
    rows = counting([f"2024-03-01 12:00:00.{k}" for k in range(3)], HEADER.replace("time", f"Time ({zone})"))
    assert f"{dt.read_phasors(saved(rows)).start:%H:%M}" == utc


@pytest.mark.parametrize(
    ("times", "advice"),
    [
        (["59:58.0", "59:58.1"], "spreadsheet cuts"),
        (["2024-03-01 12:00:00.0 CET", "2024-03-01 12:00:00.1 CET"], "Remove 'CET'.*--utc-offset-h"),
        ([0.0, 0.0, 0.1, 0.1, 0.2, 0.2], "several PMUs"),
    ],
)
def test_a_refusal_of_times_names_the_likely_cause(saved, times, advice):
    with pytest.raises(dt.DsieError, match=advice):
        dt.read_phasors(saved(counting(times)))


@pytest.mark.parametrize(
    ("headings", "cells"),
    [("I real (mA),I imag (mA)", "3000,4000"), ("I mag [mA],I angle [mrad]", "5000,927.295218")],
)
def test_milliamperes_and_milliradians(saved, headings, cells):
    table = dt.read_phasors(saved([f"time,{headings}", f"0.0,{cells}", f"0.1,{cells}"]))
    assert_allclose(table.channels["I"], 3 + 4j)
