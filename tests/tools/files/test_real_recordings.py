"""Real micro-PMU files from LBNL's event library, found through DSIE_TEACH_RECORDINGS/lbnl/EVENT."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dsie_teach as dt
from dsie_tools.cli import main

FOLDER = os.environ.get("DSIE_TEACH_RECORDINGS")
pytestmark = pytest.mark.skipif(not FOLDER, reason="DSIE_TEACH_RECORDINGS does not name the real recordings")
LINES = ["from_bus,to_bus,r_ohm,x_ohm", "FL,FG,0.018,0.006"]
MAP = [
    "sensor,file,a,b,c",
    "V:FL,FL_raw_data,L1,L2,L3",
    "V:FG,FG_raw_data,L1,L2,L3",
    "I:FL-FG,FG_raw_data,C1,C2,C3",
]


@pytest.fixture(params=["2017-10-10T124729", "2018-05-16T191519"])
def sites(request):
    return {site: Path(FOLDER, "lbnl", request.param, f"{site}_raw_data.csv") for site in ("B90", "FG", "FL")}


def column(path, name):
    with open(path, encoding="utf-8", newline="") as file:
        return np.array([float(row[name] or "nan") for row in csv.DictReader(file)])


def test_the_phasors_give_the_power_that_the_meter_itself_reported(sites):
    for path in sites.values():
        table = dt.read_phasors(path)
        assert (table.rate_hz, list(table.channels)) == (120, ["C1", "C2", "C3", "L1", "L2", "L3"])
        assert_allclose(table.t, column(path, "") / 1e9, rtol=0, atol=1e-6)
        for k in "123":
            reported = column(path, f"Active-Power-{k} [W]") + 1j * column(path, f"Reactive-Power-{k} [VAR]")
            assert_allclose(table.channels[f"L{k}"] * table.channels[f"C{k}"].conj(), reported, rtol=1e-6)


def test_algorithm_1_follows_the_sag_also_at_a_bus_that_it_does_not_read(sites, saved):
    network = dt.read_lines(saved(LINES, "lines.csv"), base_kv=0.208, base_mva=0.1)
    recording = dt.to_recording(dt.read_phasors([sites["FL"], sites["FG"]]), network, saved(MAP, "map.csv"))
    measured = recording.voltages[:-1]
    depth = np.ptp(np.abs(measured), axis=0).min()
    assert depth > 0.02
    for readings in (recording, recording.without("V:FG")):
        result = dt.estimate(network, readings)
        estimated = np.column_stack([result.voltage("FL"), result.voltage("FG")])[:-1]
        assert np.abs(estimated - measured).max() < depth / 10


def test_the_command_takes_all_three_sites(sites, saved, tmp_path):
    words = [*sites.values(), "--lines", saved(LINES, "lines.csv"), "--map", saved(MAP, "map.csv")]
    out = tmp_path / "estimate.csv"
    assert main(["estimate", *map(str, words), "--base-kv", "0.208", "--polar", "--out", str(out)]) == 0
    measured = np.mean([column(sites["FG"], f"L{k}-Mag [Vrms]") for k in "123"], axis=0)
    estimated = column(out, "V:FG magnitude [V]")[: len(measured) - 1]
    assert_allclose(estimated, measured[:-1], atol=np.ptp(measured) / 10)


def test_a_calibration_before_the_sag_ends_the_storm_of_alarms(sites, saved):
    network = dt.read_lines(saved(LINES, "lines.csv"), base_kv=0.208, base_mva=0.1)
    r = dt.to_recording(dt.read_phasors([sites["FL"], sites["FG"]]), network, saved(MAP, "map.csv"))
    sensors = dt.Sensors(r.sensors.currents, r.sensors.voltages, 1e-5, 1e-5)  # about the meters' own noise
    healthy, later = (
        dt.Recording(r.t[k], r.currents[k], r.voltages[k], sensors) for k in (slice(30), slice(30, None))
    )
    calibration = dt.calibrate(network, healthy)
    assert not calibration.suspects and np.abs(calibration.gains - 1).max() < 1e-3
    before, after = (
        dt.estimate(network, z, "wls").alarms().mean() for z in (later, calibration.apply(later))
    )
    assert before == 1 and after < 0.1
