import numpy as np
import pytest
from scipy import stats

import dsie_teach as dt

EXACT = dict(relative_sigma=1e-12, floor_sigma=1e-12)


def test_a_meter_reads_the_net_power_that_the_lines_bring(network, truth):
    meters = dt.meter_loads(truth, network.buses, **EXACT)
    assert meters.t == pytest.approx(0.8 + np.arange(10) / 10)
    v, i = truth.voltages[5], truth.currents[5]  # before the first load change
    charging = 0.5e-6 * network.base_ohm * abs(network.incidence()).T @ [line.b_us for line in network.lines]
    brought = -v * np.conj(i @ network.incidence()) + 1j * charging * abs(v) ** 2
    assert meters.powers[0] == pytest.approx(brought, abs=1e-6)


def test_an_old_report_shows_an_earlier_frame(truth):
    meters = dt.meter_loads(truth, [9], age_s=0.2, **EXACT)
    column = truth.network.bus_index(9)
    net = truth.load_power[:, column] - truth.generator_power[:, truth.generator_buses.index("9")]
    assert meters.powers[:, 0] == pytest.approx(net[[0, 0, *range(5, 80, 10)]], abs=1e-9)


def test_the_noise_is_seeded_and_has_the_sigma_reported(network, truth):
    exact = dt.meter_loads(truth, network.buses, 0.01, **EXACT).powers
    meters = dt.meter_loads(truth, network.buses, 0.01, 0.05, seed=3)
    assert meters.sigma == pytest.approx(np.maximum(0.05 * abs(exact), 1e-5))
    assert stats.kstest(((meters.powers - exact) / meters.sigma).view(float).ravel(), "norm").pvalue > 0.001
    assert np.array_equal(meters.powers, dt.meter_loads(truth, network.buses, 0.01, 0.05, seed=3).powers)
    assert not np.array_equal(meters.powers, dt.meter_loads(truth, network.buses, 0.01, 0.05, seed=4).powers)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(buses="12"), r"Write buses=\['12'\]"),
        (dict(buses=5), r"Write buses=\[5\]"),
        (dict(buses=[99]), "Unknown bus '99'"),
        (dict(interval_s=900), "Shorten it"),
        (dict(interval_s=0), "interval_s must be positive"),
        (dict(relative_sigma=-1), "relative_sigma must be positive"),
        (dict(age_s=-1), "age_s"),
        (dict(truth=None), "needs the Truth"),
    ],
)
def test_bad_settings_are_named(truth, options, message):
    with pytest.raises(dt.DsieError, match=message):
        dt.meter_loads(**dict(truth=truth, buses=[5]) | options)


@pytest.mark.parametrize("sigma", [0.1, [0.1, 0.1], [[0.1, 0.1]]])
def test_reports_take_a_sigma_for_all_for_each_bus_or_for_each_entry(sigma):
    meters = dt.MeterReports([0], [5, "6"], [[1, np.nan]], sigma)
    assert meters.buses == ("5", "6") and meters.sigma.tolist() == [[0.1, 0.1]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(t=[]), "one finite time"),
        (dict(t=["noon"]), "real numbers"),
        (dict(buses="56"), "list of names"),
        (dict(powers=[1, 2]), "powers has shape"),
        (dict(sigma=[1, 2, 3]), "sigma has shape"),
        (dict(sigma=0), "must be positive"),
    ],
)
def test_bad_reports_are_named(options, message):
    with pytest.raises(dt.DsieError, match=message):
        dt.MeterReports(**dict(t=[0], buses=[5, 6], powers=[[1, 2]], sigma=0.1) | options)
