import pytest

import dsie_teach as dt

SENSORS = dt.Sensors(["1-2", "2-3"], [1, 3, 3], current_sigma=[1, 2], voltage_sigma=5)


@pytest.mark.parametrize(("name", "position"), [("2-3", 1), ("I:2-3", 1), (1, 2), ("V:3", 3), ("3#2", 4)])
def test_a_sensor_is_found_by_label_or_by_name(name, position):
    assert SENSORS.index(name) == position


def test_the_remaining_sensors_keep_their_sigmas():
    rest = SENSORS.without("1-2", "V:3")
    assert dict(zip(rest.labels, rest.sigmas, strict=True)) == {"I:2-3": 2, "V:1": 5, "V:3": 5}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: dt.Sensors("1-2"), r"Write currents=\['1-2'\]"),
        (lambda: dt.Sensors([], 3), r"Write voltages=\[3\]"),
        (lambda: dt.Sensors(["1-2"], current_sigma=0), "current_sigma must be positive"),
        (lambda: dt.Sensors([], [1, 2], voltage_sigma=[1, -1]), "voltage_sigma of sensor 2"),
        (lambda: dt.Sensors(["1-2"], current_sigma=[1, 1]), r"shape \(2,\)"),
        (lambda: SENSORS.index("V:2"), "Unknown sensor 'V:2'"),
        (lambda: dt.Sensors(["a"], ["a"]).index("a"), "both a line and a bus"),
        (lambda: dt.Sensors([], [99]).locate(dt.potsdam.network()), "Unknown bus '99'"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(dt.DsieError, match=message):
        build()


def test_a_networks_own_lines_name_sensors():
    network = dt.potsdam.network()
    assert dt.Sensors(network.lines, network.buses) == dt.Sensors(network.line_names, network.buses)


def test_a_set_of_names_has_the_same_order_in_every_run():
    names = tuple(str(bus) for bus in range(1, 14))
    assert dt.Sensors([], set(names)).voltages == names
