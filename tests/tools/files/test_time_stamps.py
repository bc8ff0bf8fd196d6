"""Time stamps and status words as real PMUs write them, and what the reader says that it assumed."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dsie_teach as dt
from dsie_tools.cli import main

SOC = 1_720_000_000
PHASOR = "V magnitude [V],V angle [deg]"


def counted(base, rate, frames, quality=lambda k: 0):
    rows = [
        f"{SOC + k // rate},{round(k % rate * base / rate) + (quality(k) << 24)},{k + 1},0" for k in frames
    ]
    return [f"SOC,FRACSEC,{PHASOR}", *rows]


def stamped(seconds, start=datetime(2025, 5, 20, 8), form="%Y-%m-%d %H:%M:%S.%f"):
    rows = [f"{start + timedelta(seconds=float(s)):{form}},{k + 1},0" for k, s in enumerate(seconds)]
    return [f"time,{PHASOR}", *rows]


@pytest.mark.parametrize("base", [1000, 36_000, 720_000, 10**6, 2**20, 10**7, 2**24 - 1, 10**9])
@pytest.mark.parametrize("rate", [10, 25, 30, 60, 120])
def test_the_time_base_follows_from_where_the_seconds_change(saved, base, rate):
    frames = [k for k in range(rate // 2, 4 * rate) if k % 7 != 3]
    table = dt.read_phasors(saved(counted(base, rate, frames)))
    assert (table.rate_hz, table.assumptions) == (rate, ())
    present = np.isfinite(table.channels["V"])
    assert_allclose(table.t[present] - SOC, np.array(frames) / rate, atol=1e-6)


@pytest.mark.parametrize(
    ("base", "frames"),
    [(2**20, range(12)), (10**7, range(20)), (720_000, [*range(28), *range(30, 40)]), (10**4, [3, 33, 63])],
)
def test_where_the_file_cannot_tell_the_time_base_is_asked_for(saved, base, frames):
    path = saved(counted(base, 30, frames))
    with pytest.raises(dt.DsieError, match="--time-base"):
        dt.read_phasors(path)
    table = dt.read_phasors(path, time_base=base)
    assert_allclose(table.t[[0, -1]] - SOC, np.array([frames[0], frames[-1]]) / 30, atol=1e-4)
    with pytest.raises(dt.DsieError, match="a whole second is only 100"):
        dt.read_phasors(path, time_base=100)


def test_whole_seconds_may_be_written_with_a_point(saved):
    header, *rows = counted(10**6, 50, range(60))
    assert dt.read_phasors(saved([header, *(row.replace(",", ".0,") for row in rows)])).rate_hz == 50


def test_the_top_byte_is_the_quality_of_the_time(saved):
    assert dt.read_phasors(saved(counted(2**24, 50, range(70), lambda k: 0x14 * (k > 20)))).rate_hz == 50
    with pytest.warns(dt.InputWarning, match="0.1 ms out, or more, in 10 frames"):
        assert dt.read_phasors(saved(counted(10**6, 50, range(70), lambda k: 15 * (k < 10)))).rate_hz == 50


@pytest.mark.parametrize("rate", [25, 30, 50, 60, 100])
@pytest.mark.parametrize("seed", range(3))
def test_uneven_times_are_advised_their_true_rate(saved, rate, seed):
    seconds = (1 + np.arange(200) + np.random.default_rng(seed).uniform(-0.3, 0.3, 200)) / rate
    with pytest.raises(dt.DsieError, match=rf"--rate-hz {rate}\.0"):
        dt.read_phasors(path := saved(stamped(seconds)))
    assert dt.read_phasors(path, rate_hz=rate).channels["V"].tolist() == list(range(1, 201))


@pytest.mark.parametrize(("k", "error_s"), [(0, -1e9), (17, 3600), (39, 86_400 * 365)])
def test_one_wrong_stamp_is_named(saved, k, error_s):
    with pytest.raises(dt.DsieError, match=f"row {k + 2}, .*far from the other times"):
        dt.read_phasors(saved(stamped(np.arange(40) / 30 + error_s * (np.arange(40) == k))))


@pytest.mark.parametrize("second", ["2015-06-30 23:59:60", "2015-06-30 23:59:59"])
def test_a_leap_second_is_named(saved, second):
    stamps = ["2015-06-30 23:59:59", second, "2015-07-01 00:00:00"]
    path = saved([f"time,{PHASOR}", *(f"{stamp}.{k},1,0" for stamp in stamps for k in range(10))])
    with pytest.raises(dt.DsieError, match="row 12, .*leap second"):
        dt.read_phasors(path)
    assert len(dt.read_phasors(path, duplicates="last").t) == 20


@pytest.mark.parametrize("order", [range(9), range(8, -1, -1), [5, 0, 8, 1, 2, 7, 3, 6, 4]])
def test_times_of_day_may_pass_midnight_in_any_order(saved, order):
    header, *rows = stamped(np.arange(9) / 10, datetime(2025, 1, 1, 23, 59, 59, 600_000), "%H:%M:%S.%f")
    table = dt.read_phasors(saved([header, *(rows[k] for k in order)]))
    assert table.channels["V"].tolist() == list(range(1, 10)) and table.t[0] == pytest.approx(86_399.6)


@pytest.mark.parametrize("heading", ["STAT", "Status", "Mill_STAT", "Mill:Status word"])
@pytest.mark.parametrize(
    ("good", "bad"), [("0000", "C000"), ("0", "32768"), ("0", "8192"), ("0x800", "0x2000")]
)
def test_any_status_word_marks_frames_invalid(saved, heading, good, bad):
    rows = [f"{k / 10},{bad if k == 1 else good},1,0,2,0" for k in range(3)]
    with pytest.warns(dt.InputWarning, match="marks 1 frames invalid, the first in row 3"):
        table = dt.read_phasors(
            saved([f"t,{heading},Mill V real,Mill V imag,Farm V real,Farm V imag", *rows])
        )
    assert np.isnan(table.channels["Mill V"]).tolist() == [False, True, False]
    assert np.isnan(table.channels["Farm V"][1]) == ("Mill" not in heading)


@pytest.mark.parametrize("cells", [("OK", "BAD"), ("192", "0")])
def test_a_status_of_another_kind_is_named_and_costs_no_frame(saved, cells):
    with pytest.warns(dt.InputWarning, match="not all clear as status words"):
        table = dt.read_phasors(saved([f"t,Status,{PHASOR}", f"0,{cells[0]},1,0", f"0.1,{cells[1]},2,0"]))
    assert table.channels["V"].tolist() == [1, 2]


def test_readings_above_the_header_are_named(saved):
    header, *rows = stamped(np.arange(6) / 10)
    with pytest.warns(dt.InputWarning, match="left out rows 2, 3, 4, which stand above the header"):
        dt.read_phasors(saved(["Export of 20 May", *rows[:3], header, *rows[3:]]))


@pytest.mark.parametrize("cell", ["(1.5-2j)", "1.5-2i", "1.5 - 2i", " (1.5e+00+-2.0e+00j)", "1,5-2i"])
def test_a_cell_may_hold_a_whole_phasor(saved, cell):
    table = dt.read_phasors(
        saved(["t;V [kV];I [A];f", f"0;{cell};3j;50", f"0.1;;{cell};50", "0.2;4;(nan+nanj);50"])
    )
    assert list(table.channels) == ["V", "I"]
    assert_allclose(table.channels["V"], [1500 - 2000j, np.nan, 4000])
    assert_allclose(table.channels["I"], [3j, 1.5 - 2j, np.nan])


@pytest.mark.parametrize(
    ("rows", "said", "option"),
    [
        (stamped([0, 0.1], form="%y-%m-%d %H:%M:%S.%fZ"), "'25-05-20' is 2020-05-25", {"date_order": "ymd"}),
        (stamped([0, 0.1], form="%y-%b-%d %H:%M:%S.%fZ"), "is 2020-05-25", {"date_order": "ymd"}),
        (stamped([7200, 7200.1]), "in UTC", {"utc_offset_h": 2}),
    ],
)
def test_an_assumption_about_the_date_is_stated_and_can_be_changed(saved, rows, said, option):
    (sentence,) = dt.read_phasors(saved(rows)).assumptions
    assert said in sentence and next(iter(option)) in sentence
    table = dt.read_phasors(saved(rows), **option)
    assert (table.start, table.assumptions) == (datetime(2025, 5, 20, 8, tzinfo=UTC), ())


def test_the_summary_states_every_assumption(saved, tmp_path, capsys):
    rows = [f"{SOC},{k * 20_000 or ''},6350,40,10,20" for k in range(5)]
    export = saved(["SOC,FRACSEC,V:1 mag,V:1 ang,I:1-2 mag,I:1-2 ang", *rows])
    lines = saved("from_bus,to_bus,r_ohm,x_ohm\n1,2,1,1", "lines.csv")
    main(
        ["estimate", str(export), "--lines", str(lines), "--base-kv", "11", "--out", str(tmp_path / "o.csv")]
    )
    printed = " ".join(capsys.readouterr().out.split())
    for words in (
        "1,000,000 counts",
        "--time-base",
        "in degrees",
        "--angle-unit",
        "0 in the 1 rows",
        "no unit",
    ):
        assert words in printed
