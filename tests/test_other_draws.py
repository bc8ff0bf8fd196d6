"""A lesson's conclusions hold for other noise and other switching times, in nine draws of ten.

DSIE_TEACH_DRAWS is the number of other draws. Without it the lessons are not run here.
"""

import os
from collections import Counter
from pathlib import Path

import pytest
from other_draws import failed_sentences

DRAWS = int(os.environ.get("DSIE_TEACH_DRAWS", "0"))
LESSONS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.py"))

SMALL_LESSON = """
# %%
import numpy as np

import dsie_teach as dt
from dsie_teach import display as show

noise = np.random.default_rng(0).normal(size=10_000)
with show.claim("The sigma is 1."):
    assert abs(noise.std() - 1) < 0.05
with show.claim("The first error is 0.126."):
    assert round(noise[0], 3) == 0.126
with show.claim("In this run the first error is 0.126."):
    assert round(noise[0], 3) == 0.126

first = dt.potsdam.scenario().events[0].time_s
with show.claim("A load switches on a frame."):
    assert first == 0.8
with show.claim("A load switches before the next frame."):
    assert 0.8 <= first < 0.81
with show.claim("A seed gives the same noise again."):
    assert np.random.default_rng(0).normal() == noise[0]
"""


def test_another_draw_refutes_an_accident_of_the_noise_or_of_the_switching_times(tmp_path):
    (lesson := tmp_path / "01_small.py").write_text(SMALL_LESSON, encoding="utf-8")
    assert failed_sentences(lesson, 1) == ["The first error is 0.126.", "A load switches on a frame."]


@pytest.mark.skipif(not DRAWS, reason="DSIE_TEACH_DRAWS is not set")
@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_the_conclusions_hold_on_other_draws(lesson):
    failures = Counter(text for draw in range(1, DRAWS + 1) for text in set(failed_sentences(lesson, draw)))
    assert {sentence: count for sentence, count in failures.items() if count > DRAWS // 10} == {}
