"""Frame by frame, lost readings, and the sparse solver: other roads to the same numbers."""

import tracemalloc

import numpy as np
import pytest
from estimation_cases import (
    FIELDS,
    assert_honest,
    close,
    drawn,
    drawn_static,
    gaps_allowed,
    noise,
    phasors,
    printed_update,
    printed_wls,
    random_case,
    real_batch,
    real_model,
    same_estimates,
    with_gaps,
)

import dsie_teach as dt
from dsie_teach.estimation.methods.table import TABLE
from dsie_teach.estimation.sparse import laplacian


@pytest.mark.parametrize(("seed", "lost"), [(0, 0), (1, 0), (2, 0.05), (3, 0.1), (4, 0.4)])
@pytest.mark.parametrize("method", [name for name in dt.METHODS if TABLE[name].start])
def test_frame_by_frame_equals_the_whole_recording(method, seed, lost):
    network, recording = random_case(seed, 12, lost)
    estimator = dt.Estimator(network, recording.sensors, recording.rate_hz, method)
    with gaps_allowed():
        whole = dt.estimate(network, recording, method)
        frames = [
            estimator.step(i, list(v)) for i, v in zip(recording.currents, recording.voltages, strict=True)
        ]
    for field in FIELDS:
        stepped = np.array([getattr(f, field) for f in frames])
        delay = estimator.delay * ("voltage" in field) + estimator.current_delay * ("current" in field)
        close(stepped[delay:], getattr(whole, field)[: 12 - delay], 1e-8, 1e-6 * (field == "distance"))
    tested = ~np.isnan(whole.distance)
    assert np.array_equal(np.array([f.dof for f in frames])[tested], np.broadcast_to(whole.dof, 12)[tested])


@pytest.mark.parametrize("method", ["dsie", "wls", "recursive", "tse", "forecast", "gml"])
def test_a_sensor_that_never_reports_is_as_if_absent(network, recording, method):
    silent = dt.lose_frames(recording, 1.0, sensors=["V:3"])
    same_estimates(
        dt.estimate(network, silent, method), dt.estimate(network, recording.without("V:3"), method)
    )


def test_a_lost_current_is_estimated_around_where_the_rank_allows(network, sensors, recording):
    z = recording.readings
    z[20, sensors.index("5-6")] = np.nan
    result, model = dt.estimate(network, recording.with_readings(z)), real_model(network, sensors, 100)
    batch = real_batch(recording.with_readings(z), 20)
    kept = ~np.isnan(batch)
    kept[np.flatnonzero(~kept) + 13] = False  # its q part
    theta, P, distance = printed_wls(model.O[kept], model.R[np.ix_(kept, kept)], batch[kept])
    close(result.voltages[19], phasors(theta[26:]))
    close(result.distance[20], distance, 1e-5)
    arrived = kept[-26:]
    model.C, model.R_x = model.C[arrived], model.R_x[np.ix_(arrived, arrived)]
    close(result.currents[20], phasors(printed_update(model, theta, P, batch[-26:][arrived])[0]))
    assert result.dof[19:23].tolist() == [18, 16, 16, 18]


@pytest.mark.parametrize("solver", ["dense", "sparse"])
def test_what_the_rank_does_not_allow_is_nan_with_a_warning(network, sensors, recording, solver):
    z = recording.readings
    z[20, [sensors.index("5-6"), sensors.index("6-7")]] = np.nan
    with pytest.warns(
        dt.MissingDataWarning, match=r"2 of 101 frames, first at 0.94 s. Buses: 6\. Lines: 5-6, 6-7"
    ):
        result = dt.estimate(network, recording.with_readings(z), solver=solver)
    assert np.argwhere(np.isnan(result.voltages[:-1])).tolist() == [[19, 5], [20, 5]]
    assert np.array_equal(np.isnan(result.voltages), np.isnan(result.voltage_sigma))
    assert np.array_equal(np.isnan(result.currents), np.isnan(result.current_sigma))


def test_a_stepped_frame_warns_too(network, sensors, recording):
    estimator = dt.Estimator(network, sensors, method="wls")
    with pytest.warns(dt.MissingDataWarning):
        frame = estimator.step(recording.currents[0], np.full(9, np.nan))
    assert np.isnan(frame.voltages).all() and np.isfinite(frame.currents).all()


def test_a_refused_frame_leaves_the_estimator_as_it_was(network, sensors, recording):
    estimator = dt.Estimator(network, sensors)
    estimator.step(recording.currents[0], recording.voltages[0])
    with pytest.raises(dt.DsieError, match="shape"):
        estimator.step(recording.voltages[1], recording.currents[1])
    frame = estimator.step(recording.currents[1], recording.voltages[1])
    close(frame.voltages, dt.estimate(network, recording).voltages[0])


@pytest.mark.parametrize("method", dt.METHODS)
def test_every_method_recovers_from_a_long_outage(network, sensors, method):
    truth, recording = drawn(network, sensors, 220, wander=0)
    z = recording.readings
    z[:2], z[10:200] = np.nan, np.nan
    with pytest.warns(dt.MissingDataWarning):
        result = dt.estimate(network, recording.with_readings(z), method)
    close(result.voltages[205:-1], truth.voltages[205:-1], 2e-3)
    assert not result.alarms(0.5)[10 + (method == "centred") : 200].any()  # frame 10 completes its test of 9


@pytest.mark.parametrize("method", dt.METHODS)
def test_a_recording_of_nothing_gives_nan(network, recording, method):
    with pytest.warns(dt.MissingDataWarning):
        result = dt.estimate(network, recording.with_readings(recording.readings * np.nan), method)
    assert np.isnan(result.voltages).all() and not result.alarms().any()


@pytest.mark.parametrize("method", ["dsie", "wls", "recursive"])
def test_sigmas_stay_honest_with_lost_readings(network, sensors, method):
    truth, recording = (drawn_static if method == "wls" else drawn)(network, sensors, 1200)
    with gaps_allowed():
        result = dt.estimate(network, with_gaps(recording, 0.04), method)
    assert_honest(result.voltages, truth.voltages, result.voltage_sigma)
    if method != "dsie":
        assert_honest(result.currents, truth.currents, result.current_sigma)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("method", ["dsie", "wls"])
def test_sparse_equals_dense(method, seed):
    network, recording = random_case(seed, 10, lost=0.15 * (seed % 3))
    with gaps_allowed():
        sparse, dense = (dt.estimate(network, recording, method, solver=s) for s in ("sparse", "dense"))
    same_estimates(sparse, dense, 1e-7)


@pytest.mark.parametrize("method", ["dsie", "wls"])
def test_sparse_equals_dense_on_a_meshed_feeder(method):
    network = dt.random_feeder(110, loops=12)
    recording = drawn(network, dt.Sensors(network.line_names, network.buses[::10]), 20)[1]
    recording = recording.without(*network.line_names[-6:]) if method == "wls" else recording
    same_estimates(
        dt.estimate(network, recording, method), dt.estimate(network, recording, method, solver="dense")
    )


def test_sparse_equals_dense_when_a_line_says_nothing_of_its_drop():
    network = dt.Network([dt.Line(1, 2, 0, 0.2), dt.Line(2, 3, 0.1, 0.2)], 13.2)
    recording = with_gaps(drawn(network, dt.Sensors(network.line_names, [1, 3]), 20, rate_hz=60)[1], 0.2)
    with gaps_allowed():
        same_estimates(*(dt.estimate(network, recording, solver=s) for s in ("sparse", "dense")))


def test_ten_thousand_buses_need_no_dense_matrix_and_no_variances(monkeypatch):
    network, rng = dt.random_feeder(10_000), np.random.default_rng(0)
    sensors, u = dt.Sensors(network.line_names, network.buses[::10]), 1 + 1e-4 * noise(rng, 10_000)
    z = np.r_[network.sparse_incidence() @ u / network.impedance, u[::10]] + 5e-4 * noise(rng, 4, 10_999)
    recording = dt.Recording(np.arange(4) / 100, z[:, :9999], z[:, 9999:], sensors)
    with monkeypatch.context() as patch:
        patch.delattr(laplacian.Laplacian, "variances")
        tracemalloc.start()
        result = dt.estimate(network, recording)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 10_000**2  # a byte for each entry of one dense matrix
    assert np.all(np.abs(result.voltages - u)[:-1] < 6 * result.voltage_sigma[:-1])
    close(result.distance[1:] ** 2, result.dof, 5 * np.sqrt(2 * result.dof))
    report = dt.observability(network, sensors.take(range(1, 10_999)))
    assert report.add_currents == network.line_names[:1]
