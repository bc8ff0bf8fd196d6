"""Odd input, as a student might give it: a clear error or a sound result, and never a numpy warning."""

import numpy as np
import pytest
from estimation_cases import (
    close,
    drawn,
)

import dsie_teach as dt

NETWORK, SENSORS, AREAS = dt.potsdam.network(), dt.potsdam.sensors(), dt.potsdam.areas()
TRUTH, RECORDING = drawn(NETWORK, SENSORS, 6)
ONE_FRAME = dt.Recording([0], RECORDING.currents[:1], RECORDING.voltages[:1], SENSORS)
RESULT = dt.estimate(NETWORK, RECORDING)
CASE = dict(network=NETWORK, recording=RECORDING)
PLACED = dict(network=NETWORK, sensors=SENSORS)
METERS = dt.MeterReports([0.02], [5, 6, 7], [[0.01] * 3], 0.01)


def estimate(*args, **options):
    return dt.estimate(NETWORK, RECORDING, *args, **options)


def distribute(areas=AREAS, **options):
    return dt.estimate_distributed(NETWORK, RECORDING, areas, **options)


def modelled(*args, **options):
    return estimate("recursive", voltage_model=dt.VoltageModel(*args, **options))


ERRORS = {
    "Unknown method 'DSIE'. Choose from dsie": lambda: estimate("DSIE"),
    "Unknown solver": lambda: estimate(solver="fast"),
    "Only 'dsie', 'wls'.* have a sparse": lambda: estimate("tse", solver="sparse"),
    "Unknown discretization": lambda: estimate(discretization="rk4"),
    "process_sigma must be positive": lambda: estimate(process_sigma=0),
    "process_sigma is 1e.200": lambda: estimate(process_sigma=1e200),
    "Holt's weights": lambda: estimate("forecast", alpha=2),
    "huber_limit must be positive": lambda: estimate("gml", huber_limit=0),
    "network must be of type Network, but is of type Recording": lambda: dt.estimate(RECORDING, NETWORK),
    "type Truth. dt.measure": lambda: dt.estimate(NETWORK, TRUTH),
    "at least two frames": lambda: dt.estimate(NETWORK, ONE_FRAME),
    "Unknown line '2-3'": lambda: dt.estimate(NETWORK.subnetwork(["1-2"]), RECORDING),
    "Unknown bus '99'": lambda: dt.Estimator(NETWORK, dt.Sensors(SENSORS.currents, [99])),
    "smallest sensor sigma": lambda: dt.Estimator(NETWORK, dt.Sensors(SENSORS.currents, [1], 1e-200)),
    "rank 0 of 26": lambda: dt.estimate(NETWORK, RECORDING.only()),
    "up to 600 buses": lambda: dt.estimate_static(dt.random_feeder(601), []),
    r"currents\[0\] is infinite": lambda: dt.Estimator(**PLACED).step([np.inf] * 13, [1] * 9),
    "no bus '99'": lambda: RESULT.voltage(99),
    "no line '1-3'": lambda: RESULT.current("1-3"),
    r"\(0.01 is 1%\), but is 5": lambda: RESULT.alarms(5),
    "6 frames, but the truth has 7": lambda: dt.mse(RESULT, drawn(NETWORK, SENSORS, 7)[0]),
    "Only method 'recursive'": lambda: estimate(voltage_model=dt.VoltageModel([1])),
    r"Write \['12'\]": lambda: modelled("12"),
    "names a bus twice": lambda: modelled([1, "1"]),
    r"F must be a finite number or have shape \(1, 1\)": lambda: modelled([1], F=np.eye(2)),
    "not positive definite": lambda: dt.regress([[1], [1]], np.diag([1, 0])),
    "the shapes are": lambda: dt.regress([[1], [1]], [1, 1]),
    "Unknown fusion": lambda: distribute(fusion="best"),
    "Line 2-3 is in areas a and b": lambda: distribute({"a": ["2-3"], "b": ["3-2"]}),
    "Line 2-3 is twice in area a": lambda: distribute({"a": ["2-3", "2-3"]}),
    "In area a: Unknown line '7-8'": lambda: distribute({"a": ["7-8"]}),
    "Area a needs a list": lambda: distribute({"a": "1-2"}),
    "Two areas are named 1": lambda: distribute({1: ["1-2"], "1": ["2-3"]}),
    "(?s)No area can be estimated.*Area a: Not observable": lambda: distribute({"a": ["5-6"]}),
    "bus 5, which has no voltage sensor": lambda: distribute(owners={5: "3"}),
    "owners gives bus 2 to area 4": lambda: distribute(owners={2: 4}),
    "No link joins areas 1 and 3": lambda: distribute(channel=dt.Channel(cuts=[dt.Cut(1, 3)])),
    "loss is a probability": lambda: dt.Channel(loss=20),
    "delay_frames must be a whole number": lambda: dt.Channel(delay_frames=0.5),
    "cuts is a list of Cut": lambda: dt.Channel(cuts=[("1", "4")]),
    "to a later end_s": lambda: dt.Cut(1, 4, 2, 1),
    "only 4 buses have no voltage sensor": lambda: dt.suggest_voltage_sensors(NETWORK, SENSORS, 5),
    "Unknown kind of reading": lambda: dt.Reading("v", 1, 1, 0.01),
    "Bus 5 is not an end": lambda: dt.estimate_static(NETWORK, [dt.Reading("p_flow", "1-2", 0, 1, 5)]),
    "down to 0.001": lambda: dt.cusum_test(**CASE).alarms(1e-6),
    "every one is critical": lambda: dt.cusum_test(NETWORK.subnetwork(["1-2"]), RECORDING.only("1-2", 1)),
    "Choose from wls, dsie": lambda: dt.euclidean_test(**CASE, method="tse"),
}


@pytest.mark.parametrize("message", ERRORS)
def test_the_error_names_the_cause(message):
    with pytest.raises(dt.DsieError, match=message):
        ERRORS[message]()


CALLS = [
    (dt.estimate, CASE | dict(method="forecast", process_sigma=1e-4, alpha=0.5, beta=0.5, solver="auto")),
    (
        dt.estimate,
        CASE | dict(method="recursive", process_sigma=1e-4, discretization="zoh", voltage_model=None),
    ),
    (dt.estimate, CASE | dict(method="gml", huber_limit=1)),
    (dt.Estimator, PLACED | dict(rate_hz=100)),
    (dt.Estimator(**PLACED).step, dict(currents=np.zeros(13), voltages=np.ones(9))),
    (dt.observability, PLACED | dict(rate_hz=100, method="dsie")),
    (dt.joint_covariance, PLACED | dict(rate_hz=100, process_sigma=1e-4)),
    (dt.suggest_voltage_sensors, PLACED | dict(budget=1, rate_hz=100, voltage_sigma=1e-3)),
    (
        dt.estimate_distributed,
        CASE | dict(areas=AREAS, fusion="none", channel=None, owners=None, client=None),
    ),
    (lambda lines: distribute({"a": lines}), dict(lines=["1-2"])),
    (lambda **given: distribute(fusion="paper", channel=dt.Channel(**given)), dict(loss=0, seed=0, cuts=())),
    (dt.Cut, dict(area=1, neighbour=2, start_s=0)),
    (modelled, dict(buses=[1], F=1, offset=0, sigma=1e-4)),
    (dt.estimate_complete, CASE | dict(areas={"a": ["1-2"]}, meters=METERS)),
    (dt.terminals, CASE | dict(lines=["5-6"], fast=RESULT)),
    (
        dt.estimate_interior,
        dict(outside=dt.terminals(**CASE, lines=["5-6"], fast=RESULT), meters=METERS, max_iterations=9),
    ),
    (dt.cusum_test, CASE | dict(allowance=1, seed=0)),
    (dt.largest_residual_test, CASE | dict(method="dsie", process_sigma=1e-4)),
    (dt.innovation_ratio_test, CASE | dict(process_sigma=1e-4)),
    (dt.remove_bad_data, CASE | dict(false_alarm_rate=0.01)),
    (dt.regress, dict(H=[[1], [1]], R=np.eye(2), present=None)),
    (dt.batch_regression, dict(model=None)),
    (dt.distance_threshold, dict(dof=2, false_alarm_rate=0.1)),
    (dt.mse, dict(result=RESULT, truth=TRUTH)),
]
ODD = [None, "", "1", "abc", -1, 0, 2.5, np.nan, np.inf, 1j, [], [1, 2], {"a": 1}, np.ones(2), TRUTH]


@pytest.mark.filterwarnings("ignore::dsie_teach.ConvergenceWarning")
@pytest.mark.parametrize(("function", "arguments"), CALLS)
def test_any_one_odd_argument_is_used_or_refused_by_a_dsie_error(function, arguments):
    leaks = []
    for name in arguments:
        for value in ODD:
            try:
                function(**arguments | {name: value})
            except dt.DsieError:
                pass
            except Exception as error:
                leaks.append(f"{name}={value!r}: {error!r}")
    assert not leaks, "\n".join(leaks)


@pytest.mark.parametrize(
    ("current_sigma", "voltage_sigma", "process_sigma"),
    [
        (1e-9, 1e-9, 1e-12),
        (1e-8, 1, 1e-8),
        (1, 1e-8, 1e-8),
        (1e-7, 1e-7, 10),
        (10, 10, 1e-10),
        (1e-6, 0.1, 1e-6),
    ],
)
@pytest.mark.parametrize("method", [*dt.METHODS, "exact", "paper"])
def test_sliders_at_their_ends_give_estimates_within_the_noise(
    method, current_sigma, voltage_sigma, process_sigma
):
    truth = dt.simulate_model(NETWORK, np.ones((6, 13)), process_sigma=0)
    recording = dt.measure(
        truth, dt.Sensors(SENSORS.currents, SENSORS.voltages, current_sigma, voltage_sigma)
    )
    if method in ("exact", "paper"):
        result = dt.estimate_distributed(NETWORK, recording, AREAS, method, process_sigma)["2"]
    else:
        result = dt.estimate(NETWORK, recording, method, process_sigma)
    assert np.all(np.abs(result.voltages[:-1] - 1) < 7 * result.voltage_sigma[:-1] + 1e-9)
    if method != "lav":  # it moves a current reading to fit the voltages, by more than WLS's sigma
        assert np.all(np.abs(result.currents) < 9 * result.current_sigma + 1e-9)


@pytest.mark.parametrize("x_ohm", [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8])
def test_a_line_that_is_all_but_a_switch_is_solved_or_named(x_ohm):
    network = dt.Network([*NETWORK.lines, dt.Line(6, 14, x_ohm, x_ohm)], 13.2)
    u = np.tile(1 - 0.004 * np.r_[np.arange(13), 5], (6, 1))
    recording = dt.measure(dt.simulate_model(network, u), dt.Sensors(network.line_names, SENSORS.voltages))
    dense = dt.estimate(network, recording)
    assert np.all(np.abs(dense.voltages - u)[:-1] < 5 * dense.voltage_sigma[:-1])
    try:
        sparse = dt.estimate(network, recording, solver="sparse")
    except dt.DsieError as error:
        assert x_ohm < 1e-4 and "line 6-14" in str(error)
    else:
        close(sparse.voltages, dense.voltages, 5e-6)
        close(sparse.distance, dense.distance, 0.01)


@pytest.mark.parametrize("method", dt.METHODS)
def test_the_fewest_sensors_give_estimates_and_no_alarms(method):
    network, recording = NETWORK.subnetwork(["1-2"]), RECORDING.only("1-2", 1)
    result = dt.estimate(network, recording, method)
    close(result.voltages[:-1], TRUTH.voltages[:-1, :2], 3e-3)
    assert method in ("tse", "forecast") or (result.dof == 0 and not result.alarms(0.99).any())
    for test in dt.euclidean_test, dt.largest_residual_test:
        assert not test(network, recording).alarms(0.99).any()


@pytest.mark.parametrize(
    "test", [dt.euclidean_test, dt.largest_residual_test, dt.innovation_ratio_test, dt.cusum_test]
)
def test_no_test_alarms_on_a_recording_of_nothing(test):
    assert not test(NETWORK, RECORDING.with_readings(RECORDING.readings * np.nan)).alarms(0.99).any()


def test_static_methods_take_one_frame_or_voltages_alone():
    close(dt.estimate(NETWORK, ONE_FRAME, "tse").voltages, estimate("wls").voltages[:1])
    recording = dt.measure(TRUTH, dt.Sensors(voltages=NETWORK.buses))
    for options in dict(method="wls"), dict(method="wls", solver="sparse"), dict(method="recursive"):
        close(dt.estimate(NETWORK, recording, **options).voltages[:-1], recording.voltages[:-1])


@pytest.mark.parametrize("base", [NETWORK.base_volts, NETWORK.base_volts / 1000])
def test_a_recording_in_volts_or_kilovolts_draws_a_warning(base):
    with pytest.warns(UserWarning, match="network.base_volts"):
        dt.estimate(NETWORK, RECORDING.with_readings(base * RECORDING.readings))


def test_a_lossless_line_sampled_at_whole_cycles_is_named_as_the_cause():
    network = dt.Network([dt.Line(1, 2, 0, 0.1), dt.Line(2, 3, 0.1, 0.1)], 13.2)
    recording = dt.Recording([0, 1 / 30], [[0.1, 0.1]] * 2, [[1]] * 2, dt.Sensors(network.lines, [1]))
    with pytest.raises(dt.UnobservableError, match=r"no resistance: 1-2\. .*method='wls'"):
        dt.estimate(network, recording)
    assert dt.estimate(network, recording, "wls").voltage(2) == pytest.approx(1 - 0.01j / network.base_ohm)


def test_the_method_suggested_for_a_large_network_can_take_it():
    network = dt.random_feeder(601)
    sensors = dt.Sensors([], network.buses)
    with pytest.raises(dt.UnobservableError, match="method='wls'"):
        dt.estimate(network, dt.Recording([0, 0.01], [], np.ones((2, 601)), sensors))


@pytest.mark.parametrize(
    "R", [[[1, 0.5], [0, 1]], [[1, 0.5j], [0.5j, 1]], [[1 + 1j, 0], [0, 1]], [[1e-12, 1e-13], [0, 1e-12]]]
)
def test_a_covariance_must_be_hermitian(R):
    with pytest.raises(dt.DsieError, match=r"R is not Hermitian: R\[0, "):
        dt.regress([[1], [1]], R)


def test_a_covariance_may_be_hermitian_only_to_rounding():
    fit = dt.regress([[1], [1]], [[1, 0.5j + 1e-15], [-0.5j, 1]])
    assert fit.covariance[0, 0] == pytest.approx(0.75 / 2)
