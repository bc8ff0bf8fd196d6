"""`dsie-teach reproduce`: its shortcuts against plain runs, its figures against theory and the manual."""

import csv
import re
import shutil
from decimal import Decimal
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image
from scipy import stats

import dsie_teach as dt
from dsie_teach import potsdam
from dsie_tools import cli
from dsie_tools.commands.reproduce import BEGIN, END
from dsie_tools.reproduce import runs, study
from dsie_tools.reproduce.verdicts import Claim, Criterion, Figure

ROOT, PAGES = Path(__file__).parents[2], ("docs/paper.md", "benchmarks/claims.md")
NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:e-?\d+)?%?)")
AREA_2 = ("2-3", "3-4", "2-13", "2", "3", "4", "13")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """One full run, which also renews copies of the manual's pages, and a user's page with empty marks."""
    folder = tmp_path_factory.mktemp("reproduce")
    (folder / "mine.md").write_text(f"Before\n{BEGIN}\n{END}\nAfter\n", encoding="utf-8")
    pages = [
        f"--page={page}" for page in (folder / "mine.md", *(shutil.copy(ROOT / p, folder) for p in PAGES))
    ]
    windows = plt.get_fignums()
    assert cli.main(["reproduce", "--out", str(folder / "new" / "paper"), *pages]) == 0
    assert plt.get_fignums() == windows
    return folder / "new" / "paper"


@pytest.fixture(scope="module")
def truth():
    return runs.simulate_plant()


@pytest.fixture(scope="module")
def recordings(truth):
    """Attacked, so that anything carried from one seed into the next would be large."""
    honest = (dt.measure(truth, potsdam.sensors(noise="literal"), seed) for seed in range(3))
    return [
        dt.stealth_attack(truth.network, each, potsdam.attack_bias(), 1.25, held=AREA_2) for each in honest
    ]


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def median(out, noise, number, figure):
    (row,) = (
        row
        for row in read(out / "claims.csv")
        if (row["noise"], row["number"]) == (noise, str(number)) and row["figure"].startswith(figure)
    )
    return float(row["median"])


def reads_the_same(old, new):
    """The same words, and numbers within one unit of the last printed digit."""
    old, new = NUMBER.split(old), NUMBER.split(new)
    if old[::2] != new[::2]:
        return False
    pairs = [
        (Decimal(a.rstrip("%")), Decimal(b.rstrip("%")), a) for a, b in zip(old[1::2], new[1::2], strict=True)
    ]
    return all(a == b if text.isdigit() and a < 100 else abs(a - b) <= unit(a) for a, b, text in pairs)


def unit(number):
    return Decimal(1).scaleb(number.as_tuple().exponent)


@pytest.mark.parametrize("page", PAGES)
def test_the_manual_has_the_tables_of_a_fresh_run(out, page):
    old = (ROOT / page).read_text(encoding="utf-8").splitlines()
    new = (out.parents[1] / Path(page).name).read_text(encoding="utf-8").splitlines()
    changed = [pair for pair in zip(old, new, strict=False) if not reads_the_same(*pair)]
    advice = f"Run dsie-teach reproduce --out DIR --page {page}, and reread the text around the tables."
    assert changed == [] and len(old) == len(new), advice


@pytest.mark.parametrize("page", ["mine.md", "claims.md"])
def test_a_page_with_the_marks_of_release_0_1_gets_the_full_tables(out, page):
    lines = (out.parents[1] / page).read_text(encoding="utf-8").splitlines()
    begin, end = (
        lines.index(f"<!-- {side}: written by dsie-teach reproduce -->") for side in ("begin", "end")
    )
    tables = "\n".join(lines[begin + 1 : end]).strip()
    assert "## False alarms" in tables and tables in (out / "claims.md").read_text(encoding="utf-8")
    assert lines[:begin] and lines[end + 1 :]


def test_the_short_table_has_a_line_for_each_claim_with_its_verdicts(out):
    text = (out.parents[1] / "paper.md").read_text(encoding="utf-8")
    found = {(r["number"], r["noise"]): (r["claim"], r["verdict"]) for r in read(out / "claims.csv")}
    assert re.findall(r"^\| (\d+) \| (.*) \| (.*) \| (.*) \|$", text, re.MULTILINE) == [
        (n, *found[n, "default"], found[n, "literal"][1]) for n in map(str, range(1, 21))
    ]


def test_a_changed_verdict_or_figure_would_be_noticed():
    assert reads_the_same("| 2.34e4 (1.00 to 153), 95% |", "| 2.35e4 (0.999 to 152), 94% |")
    assert not reads_the_same("| 2.34e4 |", "| 2.36e4 |")
    assert not reads_the_same("12 claims hold", "11 claims hold")
    assert not reads_the_same("**holds**", "**holds in part**")


def test_it_writes_seven_figures_titled_as_simulated_and_nothing_stray(out):
    pictures = {f"fig{number:02}.png": number for number in (5, 7, 8, 9, 10, 11, 12)}
    assert {path.name for path in out.iterdir()} == {*pictures, "claims.md", "claims.csv", "false_alarms.csv"}
    for name, number in pictures.items():
        with Image.open(out / name) as image:
            assert image.info["Title"].startswith(f"Fig. {number}, simulated")
            assert 0.02 < np.mean(np.asarray(image.convert("L")) < 200) < 0.3


def test_each_verdict_follows_from_the_rows_beside_it(out):
    rows = read(out / "claims.csv")
    assert {row["seeds"] for row in rows if row["number"] != "13"} == {"100"}
    for number in range(1, 21):
        for noise in ("default", "literal"):
            own = [row for row in rows if (row["number"], row["noise"]) == (str(number), noise)]
            shares = [float(row["share_met"]) for row in own if row["criterion"]]
            met, missed = all(s >= 0.95 for s in shares), all(s < 0.5 for s in shares)
            assert shares and {row["verdict"] for row in own} == {
                "holds" if met else "does not hold" if missed else "holds in part"
            }
    assert all(float(row["p5"]) <= float(row["median"]) <= float(row["p95"]) for row in rows)


@pytest.mark.parametrize(
    ("passing", "verdict"),
    [
        ([100, 95], "holds"),
        ([100, 94], "holds in part"),
        ([100, 0], "holds in part"),
        ([50, 0], "holds in part"),
        ([49, 0], "does not hold"),
    ],
)
def test_the_rule_for_verdicts(passing, verdict):
    figures = [Figure("", np.arange(100.0), Criterion(below=count)) for count in passing]
    assert Claim("V", "", [*figures, Figure("context", np.zeros(100))]).verdict == verdict


@pytest.mark.parametrize(("noise", "sigma"), [("default", 5e-4), ("literal", 5e-4**0.5)])
def test_figures_that_have_a_closed_form(out, truth, noise, sigma):
    assert median(out, noise, 1, "RMS") == pytest.approx(100 * sigma * 2**0.5, rel=0.02)
    # The currents all but fix the differences, so an area's estimate is the mean of its voltage sensors.
    swing = np.std(truth.voltage(3)[1:-1])
    assert median(out, noise, 2, "WLS") == pytest.approx(sigma * (2 / 4) ** 0.5 / swing, rel=0.03)
    assert median(out, noise, 12, "Area 1") == pytest.approx(2 / 5, abs=0.06)
    assert median(out, noise, 12, "Area 4") == pytest.approx(3 / 5, abs=0.06)
    # Area 2 has 10 complex rows in (12) and 7 unknowns.
    assert median(out, noise, 19, "Algorithm 1") == pytest.approx(stats.chi(6).median(), rel=0.02)
    assert median(out, noise, 15, "Currents and voltages") == pytest.approx(1, abs=1e-5)


def test_the_distances_under_attack_have_a_closed_form(out):
    """Locally the test sees the spread of the four biases. The neighbour sees bus 2's against its own two."""
    bias = np.array(list(potsdam.attack_bias().values())) / 5e-4
    onset = median(out, "default", 20, "Algorithm 1: squared distance at the onset")
    a = np.exp(-(0.1558 / 0.1927 + 1j) * 120 * np.pi / 100)  # a current covers 1 - a of its way in a frame
    assert onset == pytest.approx(4 * np.var(bias) / abs(1 - a) ** 2, rel=0.01)
    assert median(out, "default", 20, "Area 1's") == pytest.approx(
        abs(bias[0]) ** 2 / (1 / 4 + 1 / 2), rel=0.03
    )


def test_on_its_own_model_each_test_alarms_at_the_rate_asked_for(out):
    rows = read(out / "false_alarms.csv")
    rows = [row for row in rows if row["data"].startswith("model") and not row["test"].startswith("Holt")]
    low, high = np.array(stats.binom(100 * 101, 0.01).interval(0.9999)) / 101
    assert len(rows) == 16
    assert [row for row in rows if not low <= float(row["percent"]) <= high] == []


@pytest.mark.parametrize("method", ["dsie", "wls", "tse", "forecast", "recursive"])
def test_many_seeds_at_once_equal_each_on_its_own(recordings, method):
    together = study.in_area_2(runs.Batch.of(recordings), method, 1e-3)
    for i, recording in enumerate(recordings):
        alone = dt.estimate(study.area_network("2"), recording.only(*AREA_2), method, 1e-3)
        np.testing.assert_allclose(together.voltages[i], alone.voltages[1:-1], rtol=1e-9, equal_nan=False)
        np.testing.assert_allclose(together.distance[i], alone.distance[1:-1], rtol=1e-6, equal_nan=False)
        np.testing.assert_array_equal(together.alarms[i], alone.alarms(0.01)[1:-1])


def test_fusion_of_many_seeds_equals_that_within_the_whole_network(truth, recordings):
    together = study.fuse(runs.Batch.of(recordings), "1", "4", 1e-2)
    areas = {name: lines for name, lines in potsdam.areas().items() if name != "3"}
    alone = dt.estimate_distributed(truth.network, recordings[-1], areas, "paper", 1e-2)["4"]
    np.testing.assert_allclose(together.fused["4"].voltages[-1], alone.voltages[1:-1], rtol=1e-9)
    np.testing.assert_allclose(together.distance[-1], alone.neighbour_tests["1"].statistic[1:-1], atol=1e-5)


@pytest.mark.parametrize("method", ["lav", "gml"])
def test_the_robust_estimators_share_the_test_of_algorithm_1(recordings, method):
    network, recording = study.area_network("2"), recordings[0].only(*AREA_2)
    plain, robust = dt.estimate(network, recording), dt.estimate(network, recording, method)
    np.testing.assert_allclose(robust.distance, plain.distance, rtol=1e-9)
    assert robust.dof == plain.dof


def test_the_window_and_the_frames_at_steps(truth):
    paper = dt.simulate(potsdam.scenario())
    np.testing.assert_allclose(runs.T, paper.t)
    np.testing.assert_allclose(truth.voltages[runs.WINDOW], paper.voltages, atol=1e-5)
    largest_jumps = 1 + np.argsort(np.abs(np.diff(paper.load_power, axis=0)).max(axis=1))[-10:]
    assert set(np.flatnonzero(runs.after_steps(1, 1))) == set(largest_jumps)
    assert runs.T[runs.after_steps(1, 2)][:4].tolist() == [0.81, 0.82, 0.91, 0.92]


def test_tuning_uses_other_seeds_whatever_their_number():
    tuning, judged = study.draw_seeds(100, 0)
    assert len({*tuning, *judged}) == 110
    assert study.draw_seeds(5, 0) == (tuning, judged[:5])
    assert not set(study.draw_seeds(100, 1)[1]) & set(judged)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--seeds", "1"], "--seeds must be from 2"),
        (["--seeds", "1000000"], "--seeds must be from 2"),
        (["--seed", "-1"], "--seed cannot be negative"),
        (["--out", "notes.md"], "is a file"),
        (["--out", "notes.md/paper"], "Cannot write"),
        (["--page", "notes.md"], "has no place for the tables"),
        (["--page", "missing.md"], "missing.md"),
    ],
)
def test_bad_options_are_refused_before_any_work(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    Path("notes.md").write_text("mine", encoding="utf-8")
    assert cli.main(["reproduce", "--out", "paper", *words]) == 2
    printed = capsys.readouterr()
    assert message in printed.err and printed.out == ""
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["mine"]


def test_an_interrupted_run_leaves_earlier_results_as_they_were(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "claims.md").write_text("earlier", encoding="utf-8")
    monkeypatch.setattr(study, "run_study", interrupt)
    assert cli.main(["reproduce", "--out", str(tmp_path)]) == 130
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["earlier"]
