import pytest

import dsie_teach as dt


@pytest.fixture(scope="session")
def scenario():
    return dt.potsdam.scenario()


@pytest.fixture(scope="session")
def network(scenario):
    return scenario.network


@pytest.fixture(scope="session")
def truth(scenario):
    return dt.simulate(scenario)


@pytest.fixture
def recording(truth):
    """A Potsdam recording, which no test may change in place."""
    recording = dt.measure(truth, dt.potsdam.sensors(), seed=0)
    before = recording.readings
    yield recording
    assert (recording.readings == before).all()
