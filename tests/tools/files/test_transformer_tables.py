"""What version 2 of the table of lines and of a recording adds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dsie_teach as dt

TABLE = """from_bus,to_bus,r_ohm,x_ohm,b_us,from_kv,to_kv,tap_ratio,shift_deg,open_at
Grid,Sub,0.8,58,-4,110,20,1.025,150,
Sub,Mill,0.4,0.2,100,,,,,
Mill,Farm,0.4,0.2,100,,,,,Farm
"""


def read(tmp_path, text=TABLE):
    (tmp_path / "lines.csv").write_text(text, encoding="utf-8")
    return dt.read_lines(tmp_path / "lines.csv", 110)


def test_a_typed_table_spreads_the_levels(tmp_path):
    network = read(tmp_path)
    assert dict(zip(network.buses, network.bus_kv, strict=True)) == {"Grid": 110, "Mill": 20, "Sub": 20}
    assert_allclose(network.impedance, [(0.8 + 58j) / 1210, (0.4 + 0.2j) / 40])
    assert [line.name for line in network.open_lines] == ["Mill-Farm"]
    assert network.subnetwork(["Sub-Mill"]).base_kv == 20
    assert read(tmp_path, TABLE.replace(",", ";").replace(".", ",")) == network


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.025", "-2", "row 2, column 'tap_ratio'.*near 1"),
        ("100,,,,,\n", "100,21,,,,\n", "bus Sub at 21 kV, but line Grid-Sub"),
        (",,Farm", ",,Mill", "open only at its to_bus"),
        ("from_bus,", "# dsie-teach lines version 3\nfrom_bus,", "version 3.*Upgrade"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, old, new, message):
    with pytest.raises(dt.DsieError, match=message):
        read(tmp_path, TABLE.replace(old, new))


@pytest.mark.parametrize(
    ("currents", "at_terminals", "version"), [(["1-2"], False, 1), (["2-1"], True, 2), (["2", "2"], False, 2)]
)
def test_only_a_recording_that_says_more_is_of_version_2(tmp_path, currents, at_terminals, version):
    network, sensors = dt.potsdam.network(), dt.Sensors(currents, ["2"], at_terminals=at_terminals)
    recording = dt.Recording([0, 0.01], np.full((2, len(currents)), 0.1), [[1], [1]], sensors)
    dt.write_recording(tmp_path / "r.csv", network, recording)
    assert f"recording version {version} " in (tmp_path / "r.csv").read_text("utf-8")
    assert dt.read_recording(tmp_path / "r.csv", network).sensors == sensors
    assert dt.read_recording(tmp_path / "r.csv", network, at_terminals=True).sensors.at_terminals


def test_a_map_names_the_current_that_a_bus_draws(tmp_path):
    network = read(tmp_path)
    text = (
        "time [s],V mag [V],V ang [deg],I mag [A],I ang [deg]\n0,11547,0,28.8675,0\n0.02,11547,0,28.8675,0\n"
    )
    (tmp_path / "pmu.csv").write_text(text, encoding="utf-8")
    recording = dt.to_recording(dt.read_phasors(tmp_path / "pmu.csv"), network, {"Mill": "V", "I:mill": "I"})
    assert recording.sensors.labels == ("I:Mill", "V:Mill")
    assert_allclose(recording.readings[0], [0.1, 1], rtol=1e-5)
