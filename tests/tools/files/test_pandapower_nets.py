import numpy as np
import pytest
from numpy.testing import assert_allclose

import dsie_teach as dt

pp = pytest.importorskip("pandapower")


def add_line(net, start, end, x=0.1, **more):
    return pp.create_line_from_parameters(net, start, end, 2, 0.2, x, 250, 0.4, **more)


@pytest.fixture
def net():
    net = pp.create_empty_network(f_hz=50, sn_mva=5)
    pp.create_buses(net, 6, 20, index=range(10, 16))
    pp.create_ext_grid(net, 10)
    add_line(net, 10, 11, parallel=2)
    add_line(net, 11, 12)
    add_line(net, 12, 11, x=0.3)
    pp.create_switch(net, 13, 12, "b")
    add_line(net, 13, 14)
    add_line(net, 10, 14, in_service=False)
    pp.create_switch(net, 14, add_line(net, 11, 14), "l", closed=False)
    pp.create_switch(net, 14, 15, "b", closed=False)
    add_line(net, 12, 13)
    pp.create_load(net, 14, 2, 0.5)
    return net


def test_the_network_gives_the_currents_of_pandapowers_power_flow(net):
    with pytest.warns(dt.InputWarning):
        network = dt.from_pandapower(net)
    assert network.line_names == ("10-11", "11-12/1", "12-11/2", "12-14")
    assert (network.base_kv, network.base_mva, network.frequency_hz) == (20, 5, 50)
    pp.runpp(net, numba=False)
    buses, lines = net.res_bus.loc[[int(bus) for bus in network.buses]], net.res_line.loc[:3]
    v = (buses.vm_pu * np.exp(1j * np.radians(buses.va_degree))).to_numpy()
    sending = v[network.ends[:, 0]]
    charging = 0.5e-6j * network.base_ohm * np.array([line.b_us for line in network.lines]) * sending
    current = network.incidence() @ v / network.impedance + charging
    assert_allclose(5 * sending * current.conj(), lines.p_from_mw + 1j * lines.q_from_mvar, atol=1e-7)


def test_whatever_is_left_out_is_named(net):
    low = pp.create_buses(net, 2, 0.4)
    pp.create_transformer(net, 14, low[0], "0.4 MVA 20/0.4 kV")
    add_line(net, *low)
    with pytest.raises(dt.DsieError, match="0.4 kV, 20 kV.*base_kv="):
        dt.from_pandapower(net)
    with pytest.warns(dt.InputWarning) as caught:
        dt.from_pandapower(net, base_kv=20)
    told = str(caught[0].message)
    for part in (
        "is: 4",
        "switch: 5",
        "bypass: 6",
        "voltages: 7",
        "trafo: 0",
        "buses: 15, 16, 17",
        "13 into 12",
    ):
        assert part in told


def test_a_bus_out_of_service_takes_its_lines_and_leaves_an_island(net):
    net.bus.loc[12, "in_service"] = False
    with pytest.warns(dt.InputWarning, match="islands.*13-14"):
        assert dt.from_pandapower(net).line_names == ("10-11", "13-14")


def test_a_plain_net_needs_no_warning_and_a_bad_line_is_named():
    net = pp.create_empty_network()
    add_line(net, *pp.create_buses(net, 2, 20))
    assert dt.from_pandapower(net, base_mva=10).lines[0].r_ohm == pytest.approx(0.4)
    net.line.x_ohm_per_km = 0.0
    with pytest.raises(dt.DsieError, match="pandapower line 0: Line 0-1"):
        dt.from_pandapower(net)
    with pytest.raises(dt.DsieError, match="Expected a pandapower net"):
        dt.from_pandapower("net.json")


def test_a_file_in_place_of_a_net_is_named_for_what_it_is(tmp_path):
    (case := tmp_path / "case.m").write_text("function mpc = two\nmpc.baseMVA = 100;\n", encoding="utf-8")
    with pytest.raises(dt.DsieError, match="is a MATPOWER case.*read_lines"):
        dt.from_pandapower(str(case))
    with pytest.raises(dt.DsieError, match="from_json"):
        dt.from_pandapower(tmp_path / "net.json")


def assert_draws_what_pandapower_does(net, network, **options):
    pp.runpp(net, numba=False, tolerance_mva=1e-10, **options)
    buses = net.res_bus.loc[[int(bus) for bus in network.buses]]
    v = (buses.vm_pu * np.exp(1j * np.radians(buses.va_degree))).to_numpy()
    drawn = dt.sensor_model(network, dt.Sensors(network.buses)).static().dense() @ v
    assert_allclose(network.base_mva * v * drawn.conj(), buses.p_mw + 1j * buses.q_mvar, atol=1e-7)


@pytest.fixture
def chain():
    net = pp.create_empty_network(sn_mva=5)
    pp.create_buses(net, 3, 20)
    pp.create_ext_grid(net, 0)
    add_line(net, 0, 1)
    add_line(net, 1, 2)
    pp.create_load(net, 2, 2, 0.5)
    return net


def test_impedances_are_lines_or_transformers(chain):
    pp.create_impedance(chain, 0, 1, 0.01, 0.04, sn_mva=30, bf_pu=0.002, gf_pu=0.001)
    pp.create_impedance(chain, low := pp.create_bus(chain, 10), 2, 0.02, 0.1, sn_mva=8, bf_pu=0.003)
    pp.create_load(chain, low, 1, 0.2)
    network = dt.from_pandapower(chain, transformers=True)
    assert network.line_names == ("0-1", "1-2", "0-1/i0", "3-2") and network.transformers == ("3-2",)
    assert_draws_what_pandapower_does(chain, network)
    with pytest.warns(dt.InputWarning, match="impedances that join two voltage levels: 1"):
        assert dt.from_pandapower(chain).line_names == ("0-1", "1-2", "0-1/i0")


def test_what_is_no_line_is_named_with_the_reason(chain):
    pp.create_impedance(chain, 0, 2, 0.01, 0.04, sn_mva=30, xtf_pu=0.05)
    pp.create_impedance(chain, 0, 2, 0, -0.04, sn_mva=30)
    with pytest.warns(dt.InputWarning, match="two directions: 0; left out .* series capacitors.*: 1"):
        assert dt.from_pandapower(chain).line_names == ("0-1", "1-2")
    add_line(chain, 0, 2, x=-0.1)
    with pytest.raises(dt.DsieError, match="line 2: .*series capacitor"):
        dt.from_pandapower(chain)


def test_a_lines_temperature_is_used_or_named(chain):
    chain.line["temperature_degree_celsius"], chain.line["alpha"] = [20.0, 80.0], 0.0039
    with pytest.warns(dt.InputWarning, match="ignored the temperature.*: 1"):
        assert_draws_what_pandapower_does(chain, dt.from_pandapower(chain))
    assert dt.from_pandapower(chain, consider_line_temperature=False).lines[1].r_ohm == 0.4
    hot = dt.from_pandapower(chain, consider_line_temperature=True)
    assert_draws_what_pandapower_does(chain, hot, consider_line_temperature=True)
    pp.set_user_pf_options(chain, consider_line_temperature=True)
    assert dt.from_pandapower(chain) == hot
