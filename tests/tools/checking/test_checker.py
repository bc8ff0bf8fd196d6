"""The `check` of a notebook: whatever the learner's code does, it prints a verdict and raises nothing."""

import pytest
from small_set import NAME, SmallSet

from dsie_teach import DsieError
from dsie_tools.authoring.master import run_cell
from dsie_tools.checking import Checker, checker


@pytest.fixture
def notebook(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(SmallSet(tmp_path).exercises)
    namespace = {"check": Checker(NAME)}

    def run(code, call='check("current")'):
        run_cell(f"import numpy as np\n{code}", namespace)
        exec(call, namespace)
        return " ".join(capsys.readouterr().out.split())

    return run


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return v * z**-1", "Correct: question 1, current (1 of 1 point)"),
        ("v /= z; return v", "Correct"),
        ("raise NotImplementedError", "Not attempted"),
        ("return v * z", "larger impedance"),
        ("print(v / z)", "returns nothing"),
        ("return v[7]", "at: def current(v, z): return v[7]"),
        ("return current(v, z)", "RecursionError"),
        ("raise SystemExit", "SystemExit"),
        ("return np.empty(10**15)", "out of memory"),
        ("return np.conj", "a function, not its result"),
        ("return np.ones(3)", "the same result whatever its arguments"),
        ("return (v / z).astype(float)", "lost its imaginary part"),
        ("return np.tan((v * z).astype(float) + 7)", "Python also warned: Casting complex"),
        (
            "return v / z if z == check.example('current')[1] else v",
            "right in 1 of 3 cases, but not in case 1",
        ),
        ("return helper()\ndef helper(): raise NotImplementedError", "calls `helper`"),
    ],
)
def test_verdicts(notebook, body, words):
    assert words in notebook(f"def current(v, z): {body}")


def test_an_endless_loop_is_stopped(notebook, monkeypatch):
    monkeypatch.setattr(checker, "SECONDS", 0.2)
    assert "never ends" in notebook("def current(v, z):\n    while True: pass")


def test_a_missing_or_changed_function_and_a_mistyped_question(notebook):
    assert "Run the cell that defines it" in notebook("")
    assert "must take 2 argument" in notebook("def current(v): pass")
    assert "Its questions are current, power, spread" in notebook("", 'check("curent")')


def test_example_and_passed(notebook):
    code = "def current(v, z): return v / z"
    assert notebook(code, 'print(current(*check.example("current", case=2)).shape)') == "(3,)"
    assert notebook(code, 'print(check.passed("current"), check.passed("power"))') == "True False"
    with pytest.raises(DsieError, match="0 to 2"):
        notebook(code, 'check.example("current", case=3)')


@pytest.mark.parametrize(("text", "words"), [("{", "damaged"), ('{"format": 99}', "later release")])
def test_an_unusable_checks_file_says_what_to_do(notebook, tmp_path, text, words):
    (tmp_path / "exercises" / "checks" / f"{NAME}.json").write_text(text, encoding="utf-8")
    assert words in notebook("")
