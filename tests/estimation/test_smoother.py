"""The smoother: its core against filterpy and closed forms, and the whole against the simulated truth."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from estimation_cases import assert_rate, close, gaps_allowed, noise, same_estimates, with_gaps
from filterpy.kalman import KalmanFilter
from scipy import stats

import dsie_teach as dt
from dsie_teach.estimation.methods.smoother import components
from dsie_teach.estimation.methods.smoothing.level_slope import INITIAL_VARIANCE, forward, smooth
from dsie_teach.estimation.methods.smoothing.real_pmus import correlation_frames, rotation_rate
from dsie_teach.estimation.methods.smoothing.tuning import Noise, choose_noise, find_switches, log_likelihood
from dsie_teach.grid.feeders import random_feeder
from dsie_teach.simulation import simulate_pmu

SOLVERS = pytest.mark.parametrize("solver", ["dense", "sparse"])


def judge(pairs, kind="voltage", **options):
    """The RMS error as a share of WLS's, and actual over claimed variance, over (truth, recording) pairs."""
    rows = []
    for truth, recording in pairs:
        with gaps_allowed():
            ours, wls = (dt.estimate(truth.network, recording, m, **options) for m in ("smoother", "wls"))
        mine, theirs = (
            abs(getattr(r, kind + "s") - getattr(truth, kind + "s")) ** 2 / 2 for r in (ours, wls)
        )
        claimed = getattr(ours, kind + "_sigma") ** 2
        assert np.array_equal(np.isnan(mine), np.isnan(claimed))
        rows.append([mine[~np.isnan(theirs)].mean(), np.nanmean(theirs), np.nanmean(mine / claimed)])
    mine, theirs, honesty = np.mean(rows, axis=0)
    return np.sqrt(mine / theirs), honesty


def measured(truth, sensors, seeds=4):
    return [(truth, dt.measure(truth, sensors, seed)) for seed in range(seeds)]


def at_rest(network, frames):
    return dt.simulate_model(network, np.ones((frames, len(network.buses))), process_sigma=0)


def wandering(rng, frames, series, level, slope):
    slopes = np.cumsum(np.sqrt(slope) * noise(rng, frames, series), axis=0)
    return np.cumsum(slopes + np.sqrt(level) * noise(rng, frames, series), axis=0)


def test_filter_and_backward_pass_equal_filterpy():
    rng = np.random.default_rng(0)
    y, (R, level, slope) = rng.normal(size=40).cumsum(), rng.uniform(0.01, 2, (3, 40))
    level[17], y[[5, 20, 21]] = 400, np.nan
    peer, Qs = KalmanFilter(2, 1), [np.diag(q) for q in zip(level, slope, strict=True)]
    peer.x, peer.P = np.array([y[0], 0]), INITIAL_VARIANCE * np.eye(2)
    peer.F, peer.H = np.array([[1.0, 1], [0, 1]]), np.array([[1.0, 0]])
    x, P, _, _ = peer.batch_filter([None if np.isnan(z) else z for z in y], Qs=Qs, Rs=list(R))
    ours = [after for _, after in forward(np.nan_to_num(y), np.where(np.isnan(y), np.inf, R), level, slope)]
    close(ours, np.column_stack([x, P[:, 0, 0], P[:, 0, 1], P[:, 1, 1]]), 1e-7)
    x, P, _, _ = peer.rts_smoother(x, P, Qs=Qs)
    close(smooth(y, R, level, slope), (x[:, 0], P[:, 0, 0]), 1e-7)


def test_with_noise_in_the_slope_alone_it_is_whittakers_smoother():
    y, D = noise(np.random.default_rng(1), 30, 2), np.diff(np.eye(30), 2, axis=0)
    hat = np.linalg.inv(np.eye(30) + D.T @ D / 0.02)
    level, variance = smooth(y, 1, 0, 0.02)
    close(level, hat @ y, 1e-5)
    close(variance[:, 1], np.diag(hat), 1e-5)


def test_the_likelihood_is_that_of_the_second_differences():
    y, D = wandering(np.random.default_rng(2), 25, 1, 0.3, 0.1), np.diff(np.eye(25), 2, axis=0)
    first, one = np.diff(np.eye(24), axis=0), np.ones(y.shape)
    peer = stats.multivariate_normal(cov=D @ D.T + 0.3 * first @ first.T + 0.1 * np.eye(23))
    real, imag = (peer.logpdf(D @ part[:, 0]) + 11.5 * np.log(2 * np.pi) for part in (y.real, y.imag))
    for series, expected in ((y, real + imag), (y.real, real)):
        close(log_likelihood(series, one, 0 * one, np.zeros(25, bool), Noise(0.3, 0.1, 0)), expected, 1e-4)


@pytest.mark.parametrize(("name", "level", "slope"), [("slope", 0, 1e-3), ("slope", 0, 5), ("level", 0.5, 0)])
def test_likelihood_finds_the_noise_that_made_the_series(name, level, slope):
    rng, one = np.random.default_rng(3), np.ones((400, 8))
    y = wandering(rng, 400, 8, level, slope) + noise(rng, 400, 8)
    found = np.median(getattr(choose_noise(y, one, 0 * one, np.zeros(400, bool)), name))
    assert 0.6 < found / (level + slope) < 1.6


def test_switches_are_found_where_they_are_and_hardly_elsewhere():
    rng = np.random.default_rng(4)
    y = wandering(rng, 300, 10, 0, 1e-3) + noise(rng, 300, 10)
    y[100:, :2] += 12
    y[200:] += 3j
    found = set(np.flatnonzero(find_switches(y, np.ones(y.shape))))
    assert {100, 200} <= found and len(found) <= 5


def test_the_components_of_wls_have_independent_errors_of_sigma_one(network, sensors):
    H = dt.sensor_model(network, sensors).static().dense()
    there, back = components(H, sensors.sigmas)
    root = there @ dt.regress(H, np.diag(sensors.sigmas**2)).root
    close(root @ root.conj().T, np.eye(13))
    close(back @ there, np.eye(13))


@SOLVERS
def test_the_default_scenario(truth, sensors, solver):
    for kind in ("voltage", "current"):
        share, honesty = judge(measured(truth, sensors), kind, solver=solver)
        assert share < 0.65 and 0.7 < honesty < 1.5


def test_five_random_steps_a_second(sensors):
    pairs, scenario = [], dt.potsdam.scenario()
    for seed in range(6):
        rng = np.random.default_rng([seed, 5])
        steps = zip(
            rng.uniform(0.75, 2.75, 10), rng.integers(1, 14, 10), rng.uniform(-700, 700, 10), strict=True
        )
        events = [dt.LoadStep(t, int(bus), p, 0.6 * p) for t, bus, p in steps]
        truth = dt.simulate(replace(scenario, events=events, end_s=2.75))
        pairs.append((truth, dt.measure(truth, sensors, seed)))
    share, honesty = judge(pairs)
    assert share < 0.5 and 0.7 < honesty < 1.5


@pytest.mark.parametrize("rate_hz", [60, 120])
def test_a_pmus_correlated_noise_does_not_make_it_overconfident(sensors, rate_hz):
    truth = simulate_pmu(dt.potsdam.scenario(), rate_hz)
    share, honesty = judge(measured(truth, sensors))
    assert share < 0.9 and 0.7 < honesty < 1.5
    # With one voltage and no ring, no residual shows the correlation.
    tree = truth.network.subnetwork(["1-2", "2-3"])
    few = replace(truth, network=tree, currents=truth.currents[:, :2], voltages=truth.voltages[:, :3])
    share, honesty = judge([(few, r.only("1-2", "2-3", 1)) for _, r in measured(truth, sensors, 16)])
    assert share < 0.9 and 0.7 < honesty < 1.5


@pytest.mark.parametrize("width", [1, 2, 5])
def test_the_memory_of_a_moving_average_is_its_width_despite_bias_and_outliers(width):
    white = noise(np.random.default_rng(width), 1000 + width, 8)
    residuals = sum(white[k : k + 1000] for k in range(width)) + 30
    residuals[500:510] += 1e4
    residuals[::17, 3] = np.nan
    assert correlation_frames(residuals, 16_000, 1) == pytest.approx(width, rel=0.12)


def test_turning_follows_a_frequency_that_changes():
    turn = np.repeat([0.0, 0.02], 300)
    y = 2000 * np.exp(1j * np.cumsum(turn))[:, None] + noise(np.random.default_rng(0), 600, 3)
    close(rotation_rate(y, 100)[[0, 100, 500, 599]], [0, 0, 0.02, 0.02], 2e-4)


@SOLVERS
def test_off_nominal_frequency_on_a_long_line(solver):
    network, t, sensors = (
        dt.Network([dt.Line(1, 2, 0.02, 0.2)], 1, 1),
        np.arange(300) / 50,
        dt.Sensors(["1-2"], [1, 2]),
    )
    x = np.exp(2j * np.pi * 1.5 * t)[:, None]  # at 61.5 Hz, the reactance is 2.5% more
    u = x * [1, 1 - (0.02 + 0.205j)]
    truth = replace(at_rest(network, 300), t=t, currents=x, voltages=u, voltage_slopes=None)
    pairs = measured(truth, sensors)
    share, honesty = judge(pairs, solver=solver)
    assert share < 0.1 and honesty < 1.5
    assert_rate(
        np.array([dt.estimate(network, r, "smoother", solver=solver).alarms(0.05) for _, r in pairs]), 0.05
    )


def test_its_test_holds_its_rate_and_sees_bad_data(network, sensors, truth):
    pairs = measured(truth, sensors, 6)
    assert_rate(np.array([dt.estimate(network, r, "smoother").alarms(0.05) for _, r in pairs]), 0.05)
    z = pairs[0][1].readings
    z[40, sensors.index("V:3")] += 0.02
    result = dt.estimate(network, pairs[0][1].with_readings(z), "smoother")
    assert result.alarms(1e-6).nonzero()[0].tolist() == [40]
    assert np.all(np.delete(abs(result.voltages - truth.voltages) / result.voltage_sigma, 40, axis=0) < 5)


def test_overstated_sigmas_do_not_average_real_changes_away(truth, sensors):
    loose = replace(sensors, current_sigma=1e-2, voltage_sigma=1e-2)
    pairs = [
        (truth, dt.Recording(r.t, r.currents, r.voltages, loose)) for _, r in measured(truth, sensors, 2)
    ]
    assert judge(pairs)[0] < 0.65 and judge(pairs, "current")[0] < 0.65


@SOLVERS
@pytest.mark.parametrize("lost", ["readings", "frames", "a ring's current", "a spur's current"])
def test_gaps_are_bridged_honestly(truth, sensors, lost, solver):
    where = {
        "frames": np.s_[41:49],
        "a ring's current": np.s_[20:90, 4],
        "a spur's current": np.s_[30:60, sensors.index("8-9")],
    }
    pairs = []
    for seed, (_, recording) in enumerate(measured(truth, sensors, 3)):
        z = with_gaps(recording, 0.01 * (lost == "readings"), seed).readings
        z[where.get(lost, [])] = np.nan
        pairs.append((truth, recording.with_readings(z)))
    share, honesty = judge(pairs, solver=solver)
    assert share < 0.7 and 0.6 < honesty < 1.5
    assert judge(pairs, "current", solver=solver)[1] < 1.6


def test_a_lost_frame_has_an_estimate_a_larger_sigma_and_no_test(network, recording):
    z = recording.readings
    z[40] = np.nan
    result = dt.estimate(network, recording.with_readings(z), "smoother")
    assert np.isfinite(result.voltages).all() and np.isnan(result.distance).nonzero()[0].tolist() == [40]
    assert np.all(result.voltage_sigma[40] > dt.estimate(network, recording, "smoother").voltage_sigma[40])


def test_a_gap_at_an_end_or_longer_than_the_readings_stays_nan(network, recording):
    z = recording.readings
    z[:3], z[20:80], z[-1] = np.nan, np.nan, np.nan
    with pytest.warns(dt.MissingDataWarning, match="64 of 101"):
        result = dt.estimate(network, recording.with_readings(z), "smoother")
    assert np.array_equal(np.isnan(result.voltages[:, 0]), np.isnan(z[:, 0]))


def test_a_sensor_that_never_reports_is_as_if_absent(network, recording):
    silent = dt.lose_frames(recording, 1.0, sensors=["V:3"])
    same_estimates(*(dt.estimate(network, r, "smoother") for r in (silent, recording.without("V:3"))), 1e-7)


@SOLVERS
@pytest.mark.parametrize("frames", [1, 2])
def test_one_or_two_frames_give_wls(network, sensors, frames, solver):
    r = dt.measure(at_rest(network, 5), sensors)
    short = dt.Recording(r.t[:frames], r.currents[:frames], r.voltages[:frames], sensors)
    same_estimates(dt.estimate(network, short, "smoother", solver=solver), dt.estimate(network, short, "wls"))


def test_a_short_recording_is_no_worse_than_wls(network, sensors):
    share, honesty = judge(measured(at_rest(network, 6), sensors, 20))
    assert share < 1 and honesty < 1.5


def test_a_large_network_goes_sparse_and_stays_honest():
    network = random_feeder(700, loops=3)
    share, honesty = judge(
        measured(at_rest(network, 30), dt.Sensors(network.line_names, network.buses[::3]), 1), "current"
    )
    assert share < 0.5 and 0.5 < honesty < 1.5


def test_memory_grows_no_faster_than_the_recording(network, sensors):
    peaks = []
    for frames in (100, 400):
        recording = dt.measure(at_rest(network, frames), sensors)
        tracemalloc.start()
        dt.estimate(network, recording, "smoother")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 4.4 * peaks[0]


def test_it_cannot_be_stepped(network, sensors):
    with pytest.raises(dt.DsieError, match="whole recording"):
        dt.Estimator(network, sensors, method="smoother")
