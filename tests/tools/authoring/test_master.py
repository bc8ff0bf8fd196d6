"""Reading masters, drawing their checks, and noticing a stale copy."""

import dataclasses
import re
from pathlib import Path

import pytest
from small_set import NAME, SmallSet

from dsie_teach import DsieError
from dsie_tools.authoring.cases import draw_check, draw_checks
from dsie_tools.authoring.master import read_master
from dsie_tools.authoring.student_copy import checks_are_current, notebook_is_current
from dsie_tools.checking.stored_checks import checks_file, read_checks, write_checks
from dsie_tools.checking.values import decode


@pytest.fixture
def small(tmp_path):
    return SmallSet(tmp_path)


def edited(small, old, new):
    text = small.path.read_text(encoding="utf-8")
    assert old in text
    small.path.write_text(text.replace(old, new, 1), encoding="utf-8")
    return read_master(small.path)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("(2 points, core)", "(hard)", "question 2 needs a heading"),
        ("Question 3", "Question 5", "question 3 needs a heading"),
        ("    # END SOLUTION\n", "", "question 1 needs one cell"),
        ('check("power")', "pass", 'runs check("power")'),
        ('Checker("90_ohm")', 'Checker("01_branch_ode")', "needs the line"),
        (' tags=["hidden"]\n@answer_key(power)', "\n@answer_key(power)", "would reach the students"),
        (' tags=["written"]', "", "needs one text cell"),
        ("@answer_key(spread)", "", "no @answer_key for spread"),
        ("import numpy as np", "import numpy as np, nothing", "does not run"),
        ("return v * i", "return v * i.conjugate()", "gets the verdict 'correct'"),
        ("return v * z", "return v * zz", "at: return v * zz"),
        ("return rng.uniform(1, 2, 4)", "return np.ones(4)", "one pasted result passes"),
    ],
)
def test_an_authors_slip_is_named(small, old, new, complaint):
    with pytest.raises(DsieError, match=re.escape(complaint)):
        draw_checks(edited(small, old, new))


def test_hidden_inputs_follow_the_seed_and_are_never_the_visible_ones(small):
    drawn = {seed: [check.inputs for check in draw_checks(small.master, seed)] for seed in (None, 0, 1)}
    assert drawn[1] == [check.inputs for check in draw_checks(small.master, 1)]
    cases = [str(case) for checks in drawn.values() for inputs in checks for case in inputs]
    assert len(set(cases)) == len(cases) == 3 * (3 + 6 + 6)


def test_cases_are_added_until_a_rare_mistake_shows(small):
    master = edited(small, "return v * z", "return v * z if z.real > 1.8 else v / z")
    lengths = [len(draw_checks(master, seed)[0].inputs) for seed in range(20)]
    assert min(lengths) == 6 < max(lengths)


def test_a_changed_master_makes_the_copy_stale(small):
    assert notebook_is_current(small.master, small.exercises) and checks_are_current(
        small.master, small.exercises
    )
    master = edited(small, "Say why.", "Explain.")
    assert not notebook_is_current(master, small.exercises) and checks_are_current(master, small.exercises)
    assert not checks_are_current(edited(small, "uniform(1, 2, 4)", "uniform(1, 3, 4)"), small.exercises)


@pytest.mark.parametrize(("error", "current"), [(1e-13, True), (1e-3, False)])
def test_last_digits_do_not_make_checks_stale_but_wrong_results_do(small, error, current):
    path = checks_file(small.exercises, NAME)
    (*others, last), digest = read_checks(path)
    last = dataclasses.replace(last, expected=[value * (1 + error) for value in last.expected])
    write_checks(path, [*others, last], digest)
    assert checks_are_current(small.master, small.exercises) == current


def test_the_example_in_the_authors_guide_is_a_working_master(tmp_path):
    guide = (Path(__file__).parents[3] / "docs" / "writing-exercises.md").read_text(encoding="utf-8")
    path = tmp_path / "20_power.py"
    path.write_text("\n".join(re.findall(r"```python\n(.*?)```", guide, re.S)[:2]), encoding="utf-8")
    (check,) = draw_checks(read_master(path))
    assert (check.name, check.points, len(check.mistakes)) == ("line_power", 2, 2)


def test_every_check_has_the_edge_cases_and_refuses_a_rare_mutant(small):
    """The limit in this answer bites in one case of twenty, and some mutants differ only there."""
    master = edited(small, "return v / z", "return v / z if z.real < 1.95 else 0 * v")
    key = master.keys["current"]
    key.edge(lambda rng, usual: (0 * usual[0], usual[1]))
    key.include(lambda v, z: z.real < 1.1)
    for seed in range(3):
        cases = decode(draw_check(master, master.coded[0], seed).inputs)
        assert not cases[6][0].any() and cases[7][1].real < 1.1
        assert any(z.real > 1.95 for _, z in cases)
