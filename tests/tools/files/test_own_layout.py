import os
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dsie_teach as dt
from dsie_tools.files.output import whole

FIXTURES = Path(__file__).parent / "fixtures"
VERSION_1 = (FIXTURES / "recording_version_1.csv").read_text(encoding="utf-8")


@pytest.fixture
def network():
    """One per unit is 1,000 V and 100 A."""
    return dt.read_lines(FIXTURES / "lines_version_1.csv", 3**0.5, base_mva=0.3, frequency_hz=50)


@pytest.mark.parametrize(
    "content",
    [
        VERSION_1,
        VERSION_1.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        VERSION_1.upper().replace(",", "\t").encode("utf-16"),
        VERSION_1.replace("Hz", "Hz,,,,").replace("readings.", "readings.,,,,").replace("\n", "\r\n"),
    ],
)
def test_version_1_still_reads_also_after_a_spreadsheet_saved_it(saved, network, content):
    assert network.lines == (dt.Line(1, 2, 0.25, 0.5, 12, "main"),)
    recording = dt.read_recording(saved(content), network)
    assert recording.sensors == dt.Sensors(["2-1"], ["1"], 0.005, 0.002)
    assert recording.t.tolist() == [0.5, 0.52, 0.54]
    assert_allclose(recording.readings, [[1 - 0.5j, 1], [np.nan, 0.99 + 0.01j], [-0.25, 1.01 - 0.01j]])


@pytest.mark.parametrize("rate", [0.5, 30, 100, 120, 2500])
def test_a_recording_comes_back_without_loss(tmp_path, rate):
    names = ["=1+1", 'a, "b"; c', "Süd [kV]", "real", "x#2", "a", "A", "7 (A)", "imag angle-"]
    network = dt.Network([dt.Line(names[0], bus, 1, 1, name=f"to {bus}") for bus in names[1:]], 13.2)
    sensors = dt.Sensors(network.line_names, [*names, "a"], 3e-4, np.arange(1, 11) / 1000)
    z = 1 + 0.01 * np.random.default_rng(0).standard_normal((50, 18, 2)) @ [1, 1j]
    z[0] = z[7] = z[-1] = z[9, 3] = z[:, 5] = np.nan
    before = dt.Recording(0.75 + np.arange(50) / rate, z[:, :8], z[:, 8:], sensors)
    dt.write_recording(tmp_path / "r.csv", network, before, note="Two lines,\nV mag, V ang")
    after = dt.read_recording(tmp_path / "r.csv", network)
    assert after.sensors == before.sensors
    assert_array_equal(after.t, before.t)
    assert_allclose(after.readings, before.readings, rtol=4e-16)


def test_a_recording_of_a_large_network_comes_back(tmp_path):
    network = dt.random_feeder(1000)
    before = dt.Recording(
        [0, 0.01], np.full((2, 999), 0.1j), np.ones((2, 1)), dt.Sensors(network.line_names, [1])
    )
    dt.write_recording(tmp_path / "r.csv", network, before)
    assert_allclose(dt.read_recording(tmp_path / "r.csv", network).readings, before.readings)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version 1", "version 3", "later dsie-teach"),
        ("50 Hz", "60 Hz", "--frequency-hz 60"),
        ("V:1", "V:9", "column 'V:9 real.*not in the network"),
        ("V:1", "Bus 1", "needs a channel map"),
        ("V:1 imag [V]", "other", "the other part"),
        ("[V]", "[kV]", "--base-kv 1750"),
        ("[V]", "[A]", "must be in V"),
        ("2.0,2.0", "0,0", "row 4, column 'V:1 real.*positive"),
    ],
)
def test_a_recording_that_does_not_fit_is_refused(saved, network, old, new, message):
    with pytest.raises(dt.DsieError, match=f"export.csv.*{message}"):
        dt.read_recording(saved(VERSION_1.replace(old, new)), network)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(saved, tmp_path):
    old = saved("old")
    with pytest.raises(KeyboardInterrupt), whole(old, tmp_path / "new.csv") as drafts:
        drafts[0].write_text("new", encoding="utf-8")
        raise KeyboardInterrupt
    assert (list(tmp_path.iterdir()), old.read_bytes()) == ([old], b"old")


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("held", ["b.csv", "c.csv", "d.csv"])
def test_a_file_held_by_a_spreadsheet_leaves_all_the_others_as_they_were(tmp_path, monkeypatch, held, links):
    before = {name: f"old {name}" for name in ("b.csv", "c.csv", "d.csv")}
    for name, text in before.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    replace = os.replace

    def as_on_windows(source, target):
        if held in (Path(source).name, Path(target).name):
            raise PermissionError
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    if not links:
        monkeypatch.setattr(os, "link", mock.Mock(side_effect=OSError))
    files = [tmp_path / name for name in ("a.csv", *before)]
    with pytest.raises(dt.DsieError, match=f"Cannot replace .*{held}"), whole(*files) as drafts:
        for draft in drafts:
            draft.write_text("new", encoding="utf-8")
    assert {path.name: path.read_text(encoding="utf-8") for path in tmp_path.iterdir()} == before
