import pytest

import dsie_teach as dt


@pytest.fixture(scope="session")
def network():
    return dt.potsdam.network()


@pytest.fixture(scope="session")
def sensors():
    return dt.potsdam.sensors()


@pytest.fixture(scope="session")
def truth():
    return dt.simulate(dt.potsdam.scenario())


@pytest.fixture
def recording(truth, sensors):
    """A Potsdam recording, which no estimator may change in place."""
    recording = dt.measure(truth, sensors, seed=0)
    before = recording.readings
    yield recording
    assert (recording.readings == before).all()
