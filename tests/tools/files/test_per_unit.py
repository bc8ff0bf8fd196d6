import numpy as np
import pytest
from numpy.testing import assert_allclose

import dsie_teach as dt

NETWORK = dt.Network([dt.Line("Sub", "Mill", 0.1, 0.1)], base_kv=0.4, base_mva=0.1)
VOLTS, AMPERES = 400 / 3**0.5, 100_000 / 400 / 3**0.5
ABC = np.exp(-2j * np.pi / 3 * np.arange(3))
MAP = {"V:Sub": ["VA", "VB", "VC"], "I:Mill-Sub": "I1"}


@pytest.fixture
def export(saved):
    def write(voltages=VOLTS * ABC, unit="V", name="export.csv", start=10):
        channels = dict(
            zip([f"V{p} %s [{unit}]" for p in "ABC"] + ["I1 %s [A]"], [*voltages, 30 - 40j], strict=True)
        )
        header = ",".join(f"{c % 'real'},{c % 'imag'}" for c in channels)
        cells = ",".join(f"{z.real},{z.imag}" for z in channels.values())
        return saved([f"t,{header}", *(f"{start + k / 10},{cells}" for k in range(3))], name)

    return write


def test_positive_sequence_drops_the_other_two_sequences():
    assert dt.positive_sequence(*((3 + 4j) * ABC + 2j * ABC.conj() + 5)) == pytest.approx(3 + 4j)
    assert np.isnan(dt.positive_sequence([1], [np.nan], [1])).all()
    with pytest.raises(dt.DsieError, match="one shape"):
        dt.positive_sequence([1, 2], [1], [1])


def test_a_map_gives_a_per_unit_recording_with_sigmas_that_suit_the_network(export):
    recording = dt.to_recording(dt.read_phasors(export()), NETWORK, MAP)
    assert recording.sensors.labels == ("I:Mill-Sub", "V:Sub")
    assert_allclose(recording.readings, [[(30 - 40j) / AMPERES, 1]] * 3)
    assert_allclose(recording.t, [0, 0.1, 0.2])
    assert_allclose(recording.sensors.sigmas, [5e-4 * 50 / AMPERES, 5e-4])


def test_a_map_file_scales_gives_sigmas_and_tells_files_apart(export, saved):
    table = dt.read_phasors([export(name="north.csv"), export(0.99 * VOLTS * ABC, name="south.csv")])
    rows = [
        "Sensor;File;A;B;C;Scale;Sigma",
        "v:sub;north.csv;va;vb;vc;;0,5",
        "Mill;so*;VA;VB;VC",
        "I:Sub-Mill;south;I1;;;-2",
    ]
    recording = dt.to_recording(table, NETWORK, saved(rows, "map.csv"), current_sigma=0.01)
    assert_allclose(recording.readings[0], [(-60 + 80j) / AMPERES, 1, 0.99])
    assert_allclose(recording.sensors.sigmas, [0.01, 0.5 / VOLTS, 5e-4])
    with pytest.raises(dt.DsieError, match="'VA' could be any of north/VA, south/VA"):
        dt.to_recording(table, NETWORK, MAP)


def test_files_that_follow_one_another_are_joined(export):
    table = dt.read_phasors(
        [export(name="1/pmu.csv"), export(0.9 * VOLTS * ABC, name="2/pmu.csv", start=10.4)]
    )
    assert_allclose(dt.to_recording(table, NETWORK, MAP).voltages[:, 0], [1, 1, 1, np.nan, 0.9, 0.9, 0.9])


@pytest.mark.parametrize(
    ("voltages", "message", "options"),
    [
        (VOLTS / 1000 * ABC, "--voltage-scale 1000", {"voltage_scale": 1000}),
        (VOLTS * 1000 * ABC, "--voltage-scale 0.001", {"voltage_scale": 0.001}),
        (VOLTS * 2**0.5 * ABC, "peak.*--voltage-scale 0.707", {"voltage_scale": 0.5**0.5}),
        (400 * ABC, "--line-to-line.*--base-kv 0.693", {"line_to_line": "magnitudes"}),
        (VOLTS * (ABC - np.roll(ABC, -1)), "--line-to-line", {"line_to_line": "phasors"}),
        (
            0.4 * ABC,
            "--voltage-scale 1000.*--line-to-line",
            {"voltage_scale": 1000, "line_to_line": "magnitudes"},
        ),
    ],
)
def test_a_voltage_far_from_the_base_names_the_option_that_mends_it(export, voltages, message, options):
    table = dt.read_phasors(export(voltages))
    with pytest.raises(dt.DsieError, match=f"export.csv, column 'VA real.*{message}"):
        dt.to_recording(table, NETWORK, MAP)
    assert_allclose(dt.to_recording(table, NETWORK, MAP, **options).voltages, 1)


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ({"V:Sub": ["VA", "VC", "VB"]}, "order a, c, b"),
        ({"V:Sub": ["VA", "VA", "VA"]}, "not 120 degrees apart"),
        ({"V:Sub": ["VA", "VB"]}, "2 channels"),
        ({"V:Sub": "I1"}, "is in A, so it is not a voltage"),
        ({"V:Sub": "VX"}, "no channel 'VX'.*VA, VB, VC, I1"),
        ({"V:Farm": "VA"}, "'V:Farm' is not in the network.*Mill, Sub"),
        ({"I:Sub-Farm": "I1"}, "Unknown line 'Sub-Farm'"),
        ({}, "ties no readings"),
    ],
)
def test_a_wrong_map_is_refused(export, channels, message):
    with pytest.raises(dt.DsieError, match=message):
        dt.to_recording(dt.read_phasors(export()), NETWORK, channels)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["bus,channel", "Sub,VA"], "no column is headed sensor"),
        (["sensor,a,b,c", "V:Sub,VA,,VC"], "row 2: .*one channel or three"),
        (["sensor,channel,sigma", "V:Sub,VA,0"], "row 2, column 'sigma'"),
        (["sensor,channel", "V:Sub,VA", "V:Farm,VA"], "row 3: 'V:Farm'"),
    ],
)
def test_a_wrong_map_file_is_refused_with_its_row(export, saved, rows, message):
    with pytest.raises(dt.DsieError, match=f"map.csv.*{message}"):
        dt.to_recording(dt.read_phasors(export()), NETWORK, saved(rows, "map.csv"))


def test_per_unit_columns_need_their_base(export):
    table = dt.read_phasors(export(ABC, unit="p.u."))
    with pytest.raises(dt.DsieError, match="is in per unit"):
        dt.to_recording(table, NETWORK, MAP)
    assert_allclose(dt.to_recording(table, NETWORK, MAP, voltage_scale=VOLTS).voltages, 1)


def test_a_voltage_of_exactly_zero_is_kept_with_a_warning_that_says_how_to_drop_it(saved):
    path = saved(["t,V mag [V],V ang [deg]", "0.0,230,5", "0.1,0,0", "0.2,230,5"])
    with pytest.warns(dt.InputWarning, match="V mag.*exactly zero in 1 frames.*--missing 0"):
        assert dt.to_recording(dt.read_phasors(path), NETWORK, {"V:Sub": "V"}).voltages[1, 0] == 0
    assert np.isnan(dt.to_recording(dt.read_phasors(path, missing="0"), NETWORK, {"V:Sub": "V"}).voltages[1])
