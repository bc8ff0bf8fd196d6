"""Every detector keeps its false-alarm rate on a P-class PMU, whose frames share their noise."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import dsie_teach as dt

SCENARIO = replace(dt.potsdam.scenario(), start_s=0)
NETWORK, RATE = SCENARIO.network, 0.05


def areas(recording):
    return dt.estimate_distributed(NETWORK, recording, dt.potsdam.areas(), "paper")["2"].fusion_test


EXACT = {
    **{name: lambda z, name=name: dt.estimate(NETWORK, z, name) for name in ("wls", "dsie", "centred")},
    "euclidean": lambda z: dt.euclidean_test(NETWORK, z),
    "cusum": lambda z: dt.cusum_test(NETWORK, z),
    "fusion": areas,
}
CAUTIOUS = {
    "recursive": lambda z: dt.estimate(NETWORK, z, "recursive"),
    "largest residual": lambda z: dt.largest_residual_test(NETWORK, z),
    "innovation ratio": lambda z: dt.innovation_ratio_test(NETWORK, z, 1e-2),
    "bus power": lambda z: dt.bus_power_test(NETWORK, z, dt.bus_limits(SCENARIO)),
}


@cache
def recordings(rate_hz):
    truth = dt.simulate_pmu(replace(SCENARIO, end_s=480 / rate_hz), rate_hz, step_s=4e-3)
    return [dt.measure(truth, dt.potsdam.sensors(), seed) for seed in range(24)]


@pytest.mark.parametrize("rate_hz", [30, 60, 120])
@pytest.mark.parametrize("name", [*EXACT, *CAUTIOUS])
def test_the_share_of_healthy_frames_in_alarm(name, rate_hz):
    count = 24 if name == "cusum" else 3  # its alarms come in bursts
    share = np.mean([(EXACT | CAUTIOUS)[name](z).alarms(RATE) for z in recordings(rate_hz)[:count]])
    assert (RATE / 3 if name in EXACT else 0) <= share < 1.7 * RATE


def test_cusum_keeps_its_rate_with_gaps_and_still_sees_a_small_bias():
    lossy = [dt.lose_frames(z, 0.05, 0) for z in recordings(120)[:12]]
    assert np.mean([dt.cusum_test(NETWORK, z).alarms(RATE) for z in lossy]) < 2 * RATE
    biased = dt.ratio_error(recordings(120)[0], "V:3", 1.001, start_s=2)
    assert dt.cusum_test(NETWORK, biased).alarms(0.01)[-120:].all()
