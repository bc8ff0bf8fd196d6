import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

import dsie_teach as dt


def test_runs_have_distinct_seeds_that_depend_on_the_seed_alone():
    seeds = dt.monte_carlo(int, 200, seed=1)
    assert len(set(seeds)) == 200 and dt.monte_carlo(int, 50, seed=1) == seeds[:50]
    assert not set(seeds) & set(dt.monte_carlo(int, 200, seed=2))


@pytest.mark.parametrize(
    "pool",
    [ThreadPoolExecutor, partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn"))],
)
def test_executors_give_identical_results(pool):
    truth = dt.simulate_model(dt.potsdam.network(), np.ones((3, 13)))
    trial = partial(dt.measure, truth, dt.potsdam.sensors())
    with pool(2) as executor:
        pooled = dt.monte_carlo(trial, 8, executor=executor)
    assert np.array_equal([r.readings for r in pooled], [r.readings for r in dt.monte_carlo(trial, 8)])


def test_a_long_job_shows_a_progress_bar_and_a_short_one_does_not(capsys):
    dt.monte_carlo(int, 3)
    assert capsys.readouterr().err == ""
    dt.monte_carlo(lambda seed: time.sleep(0.55), 2)
    assert "2/2" in capsys.readouterr().err


def test_the_area_is_the_mann_whitney_statistic_ties_included():
    rng = np.random.default_rng(0)
    clean, attacked = rng.poisson(4, 300), rng.poisson(6, 200)
    roc = dt.roc_curve(np.r_[clean, np.nan], attacked.reshape(20, 10))
    assert roc.area == pytest.approx(stats.mannwhitneyu(attacked, clean).statistic / (300 * 200))
    assert roc.false_alarm_rate == pytest.approx([np.mean(clean > limit) for limit in roc.threshold])
    assert roc.detection_rate == pytest.approx([np.mean(attacked > limit) for limit in roc.threshold])


def test_the_delay_counts_from_the_start_and_ignores_earlier_alarms():
    t = 0.75 + np.arange(5) / 100
    assert dt.detection_delay(t, [1, 0, 0, 1, 1], 0.76) == pytest.approx(0.02)
    assert dt.detection_delay(t, [0, 0, 1, 0, 0], 0.77 + 1e-12) == 0
    assert dt.detection_delay(t, [1, 0, 0, 0, 0], 0.76) == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dt.monte_carlo(int, 0), "runs must be a whole number"),
        (lambda: dt.monte_carlo(int, 2.5), "runs must be a whole number"),
        (lambda: dt.monte_carlo(int, 2, seed=-1), "seed must be a whole number"),
        (lambda: dt.monte_carlo(0.3, 2), "without calling it"),
        (lambda: dt.monte_carlo(int, 2, executor=4), "get_executor"),
        (lambda: dt.roc_curve([np.nan], [1]), "at least one clean value"),
        (lambda: dt.roc_curve([1], [1j]), "attacked must be an array of real numbers"),
        (lambda: dt.detection_delay([0, 1], [True], 0), "shape"),
        (lambda: dt.detection_delay([0, 1], [np.nan, 4.2], 0), "True or False"),
        (lambda: dt.detection_delay([0, 1], [True, True], None), "start_s"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(dt.DsieError, match=message):
        call()
