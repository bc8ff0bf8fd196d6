"""Transformers, terminal currents and bus currents, against pandapower's power flow and through files."""

import warnings
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dsie_teach as dt
from dsie_tools.files.estimates import write_estimate

pp = pytest.importorskip("pandapower")
cases = pytest.importorskip("pandapower.networks")


def awkward():
    """Every kind of tap, windings rated off their buses, iron losses, and branches open at one end."""
    net = pp.create_empty_network(f_hz=50, sn_mva=10)
    for kv in (110, 20, 20, 20, 0.4, 0.4, 20):
        pp.create_bus(net, kv)
    pp.create_ext_grid(net, 0)
    taps = [
        dict(tap_side="hv", tap_step_percent=1.5, tap_changer_type="Ratio", parallel=2),
        dict(tap_side="lv", tap_step_percent=1.0, tap_step_degree=60, tap_changer_type="Ratio"),
        dict(tap_side="lv", tap_step_degree=0.7, tap_changer_type="Ideal"),
        dict(tap_side="hv", tap_step_percent=0.9, tap_changer_type="Ideal"),
        dict(tap_side="lv", tap_step_percent=2.0, tap_changer_type="Ratio"),
    ]
    for low, tap in zip((1, 1, 2, 2, 3), taps, strict=True):
        pp.create_transformer_from_parameters(
            net, 0, low, 25, 115, 21, 0.3, 12, 20, 0.4, 150, tap_neutral=1, tap_pos=3, **tap
        )
    pp.create_switch(net, 0, 4, "t", closed=False)
    pp.create_transformer(net, 3, 4, "0.4 MVA 20/0.4 kV")
    for ends in ((1, 2), (2, 3), (3, 2), (1, 3), (6, 3)):
        pp.create_line_from_parameters(net, *ends, 2, 0.2, 0.1, 250, 0.4, g_us_per_km=3)
    pp.create_switch(net, 1, 3, "l", closed=False)
    net.bus.loc[6, "in_service"] = False
    pp.create_line_from_parameters(net, 4, 5, 0.1, 0.2, 0.08, 200, 0.3)
    pp.create_loads(net, [2, 5], [8, 0.1], [2, 0.03])
    return net


@cache
def solved(name):
    """The net, its network, the true voltages, and pandapower's current for each sensor's name."""
    net = awkward() if name == "awkward" else getattr(cases, name)()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pp.runpp(net, numba=False, calculate_voltage_angles=True, tolerance_mva=1e-9)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore" if name == "awkward" else "error")
        network = dt.from_pandapower(net, base_mva=10 if name == "awkward" else None, transformers=True)
    v = net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))

    def current(p, q, bus):
        return np.conj(complex(p, q) / network.base_mva / v[bus])

    currents = {
        bus: current(*net.res_bus.loc[int(bus), ["p_mw", "q_mvar"]], int(bus)) for bus in network.buses
    }
    closed, hanging = set(network.line_names), {line.name for line in network.open_lines}
    for table, mark, sides in (("line", "", ("from", "to")), ("trafo", "t", ("hv", "lv"))):
        for i, row in net[table].iterrows():
            for side, other in (sides, sides[::-1]):
                a, b, flows = row[f"{side}_bus"], row[f"{other}_bus"], net[f"res_{table}"].loc[i]
                for suffix in ("", f"/{mark}{i}"):
                    if f"{a}-{b}{suffix}" in closed | hanging or f"{b}-{a}{suffix}" in closed:
                        currents[f"{a}-{b}{suffix}"] = current(
                            flows[f"p_{side}_mw"], flows[f"q_{side}_mvar"], a
                        )
    assert len(currents) == len(network.buses) + 2 * len(closed) + len(hanging)
    assert len(closed) + len(hanging) == len(net.line) + len(net.trafo)
    return net, network, v[[int(bus) for bus in network.buses]].to_numpy(), currents


def recording_of(name, frames, noise=1.0):
    _, network, v, currents = solved(name)
    sensors = dt.Sensors(list(currents), network.buses, at_terminals=True)
    z = np.r_[list(currents.values()), v]
    z = z + noise * 5e-4 * np.random.default_rng(0).standard_normal((frames, 2 * len(z))).view(complex)
    return network, dt.Recording(
        np.arange(frames) / 70, z[:, : len(currents)], z[:, len(currents) :], sensors
    )


NAMES = ["case9", "case14", "case30", "case39", "case118", "create_cigre_network_mv", "awkward"]


@pytest.mark.parametrize("name", NAMES)
def test_every_terminal_and_bus_has_pandapowers_current(name):
    _, network, v, currents = solved(name)
    H = dt.static_matrix(network, dt.Sensors(list(currents), at_terminals=True))
    assert_allclose(H @ v, list(currents.values()), atol=1e-7)


@pytest.mark.parametrize("method", ["wls", "centred", "dsie"])
@pytest.mark.parametrize("name", NAMES)
def test_healthy_readings_alarm_at_the_rate_asked_for(name, method):
    network, recording = recording_of(name, 1500)
    result = dt.estimate(network, recording, method, process_sigma=1e-7)  # the truth has no model error
    assert result.alarms(0.05).mean() == pytest.approx(0.05, abs=0.025)
    errors = np.abs(result.voltages - solved(name)[2]) / result.voltage_sigma
    assert np.nanmean(errors**2) / 2 == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", ["case14", "create_cigre_network_mv", "awkward"])
def test_a_table_of_lines_holds_the_whole_network(name, tmp_path):
    network = solved(name)[1]
    dt.write_lines(tmp_path / "lines.csv", network)
    assert (tmp_path / "lines.csv").read_text("utf-8-sig").startswith("# dsie-teach lines version 2")
    assert (
        dt.read_lines(tmp_path / "lines.csv", network.base_kv, network.base_mva, network.frequency_hz)
        == network
    )


def test_files_hold_volts_and_amperes_at_each_buss_own_level(tmp_path):
    net, (network, recording) = (
        solved("create_cigre_network_mv")[0],
        recording_of("create_cigre_network_mv", 4, 0),
    )
    dt.write_recording(tmp_path / "r.csv", network, recording)
    table = dt.read_phasors(tmp_path / "r.csv")
    expected = {
        "V:0": net.res_bus.vm_pu[0] * 110e3 / 3**0.5,
        "V:5": net.res_bus.vm_pu[5] * 20e3 / 3**0.5,
        "I:0-1": 1e3 * net.res_trafo.i_hv_ka[0],
        "I:1-0": 1e3 * net.res_trafo.i_lv_ka[0],
        "I:1-2": 1e3 * net.res_line.i_from_ka[0],
    }
    assert {label: abs(table.channels[label][0]) for label in expected} == pytest.approx(expected)

    mapped = dt.to_recording(table, network, {label: label for label in table.channels}, at_terminals=True)
    again = dt.read_recording(tmp_path / "r.csv", network)
    assert again.sensors == recording.sensors
    for read in (again, mapped):
        assert_allclose(read.readings, recording.readings, atol=1e-12)
    write_estimate(tmp_path / "e.csv", network, dt.estimate(network, mapped, "wls"), table, 0.01)
    estimates = dt.read_phasors(tmp_path / "e.csv").channels
    for label in ("V:0", "V:5", "I:0-1"):
        assert abs(estimates[label][0]) == pytest.approx(expected[label])
    with pytest.raises(dt.DsieError, match="110 kV between lines.*not at bus 0"):
        dt.to_recording(table, network, {"V:0": "V:5"})


def test_a_grids_base_on_low_voltage_cables_is_warned_of():
    net = pp.create_empty_network()
    pp.create_line_from_parameters(net, *pp.create_buses(net, 2, 0.4), 0.1, 0.2, 0.08, 200, 0.3)
    with pytest.warns(dt.InputWarning, match="1443 A.*base_mva=0.1"):
        assert dt.from_pandapower(net).base_mva == 1
    assert dt.from_pandapower(net, base_mva=0.1).base_mva == 0.1
