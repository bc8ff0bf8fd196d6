"""Hints on the course's own questions, for answers that are laid out unlike the worked ones."""

import dataclasses
import json
import re
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from IPython.display import display

from dsie_tools.authoring.master import run_cell
from dsie_tools.checking import repair
from dsie_tools.checking.attempt import attempt
from dsie_tools.checking.edits import edits
from dsie_tools.checking.in_kernel import CASES_VARIABLE, attempt_to_file
from dsie_tools.checking.program import Endless, Program
from dsie_tools.checking.stored_checks import checks_file, read_checks, write_checks

FOLDER = Path(__file__).parents[3] / "exercises" / "checks"
CHECKS = {check.name: check for path in FOLDER.glob("*.json") for check in read_checks(path)[0]}
ANSWERS = json.loads((Path(__file__).parent / "fixtures" / "model_written_answers.json").read_bytes())


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    monkeypatch.setattr(repair, "SECONDS", 40)
    monkeypatch.setattr(repair, "WORK_SECONDS", float("inf"))


def defined(name, body):
    namespace = {}
    head = "import numpy as np\nfrom scipy.linalg import null_space\n"
    head += f"def {name}({', '.join(CHECKS[name].arguments)}):\n"
    run_cell(head + textwrap.indent(body, "    "), namespace)
    return namespace


def verdict(name, body, search=True):
    made = attempt(name, defined(name, body), CHECKS[name].inputs)
    return CHECKS[name].diagnose(made if search else dataclasses.replace(made, function=None))


@pytest.mark.parametrize(
    ("name", "body", "words"),
    [
        (
            "bus_power",
            "i = x * network.incidence()\nreturn u * i.conj()",
            ["do not fit", "the matrix product `@` is needed"],
        ),
        (
            "jump_rule",
            "s = 0\nfor k in range(steps):\n    s = a * s + b\n    return a**steps, s",
            ["first pass"],
        ),
        (
            "jump_rule",
            "return a ^ steps, b * (a**steps - 1) / (a - 1)",
            ["not a power"],
        ),
        (
            "jump_rule",
            "s, p = 0, 1\nwhile steps > 0:\n    s, p, steps = a * s - b, p * a, steps - 1\nreturn p, s",
            ["`a * s - b`", "sign"],
        ),
        (
            "tune",
            "K = 1 - left ** (1 / count)\nreturn K * K / R / (1 + K)",
            ["two", "`return K * K / R / (1 + K)`"],
        ),
        ("noise_sigma", "return 1.05 * np.median(abs(np.diff(abs(readings))))", ["np.nanmedian"]),
        (
            "ring_weights",
            "c = null_space(network.incidence().T)[:, 0]\nreturn c / c[abs(c).argmax()] / 2",
            ["scale", "`2`"],
        ),
        (
            "reached",
            "k = {*starts}\nfor _ in range(4):\n k |= {b for p in lines if k & {*p} for b in p}\nreturn k",
            ["fixed number of passes"],
        ),
        ("on_grid", "if t_ms > start_ms:\n    return values", ["need one value, but got an array"]),
    ],
)
def test_the_slip_is_found_in_the_learners_code(name, body, words):
    found = verdict(name, body)
    assert found.status != "correct"
    assert [word for word in words if word.lower() not in found.message.lower()] == [], found.message


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda answer: answer["function"])
def test_a_model_written_answer_is_told_its_slip_and_no_chance_one(answer, monkeypatch):
    monkeypatch.setattr(
        repair._Search, "double", lambda *_: repair.Hint()
    )  # slow, and none of these needs two changes
    check, namespace = CHECKS[answer["function"]], {}
    run_cell("import numpy as np\nimport dsie_teach as dt\n" + answer["code"], namespace)
    message = check.diagnose(attempt(check.name, namespace, check.inputs)).message
    assert all(words in message for words in answer["says"]), message
    assert not any(words in message for words in answer["never"]), message


def test_one_slip_that_two_changes_fix_is_told_as_one():
    body = (
        "def power(p):\n    v1, v2 = p[2:] * np.exp(1j * p[:2])\n    s = v1 * (v1 - v2) / Z\n"
        "    return np.array([s.real, s.imag])\np = np.array([delta_1, delta_2, V_1, V_2])\n"
        "return np.column_stack([(power(p + e) - power(p - e)) / 2e-6 for e in 1e-6 * np.eye(4)])"
    )
    message = verdict("flow_jacobian", body).message
    assert "which factors need a complex conjugate" in message and message.count("Look at") == 1, message


def test_no_change_puts_a_list_inside_itself():
    body = "rows = []\nfor k in range(steps):\n    row = [a, b]\n    rows.append(row)\nreturn len(rows), b"
    program = Program(defined("jump_rule", body)["jump_rule"], CHECKS["jump_rule"].inputs)
    texts = [program.spliced(edit.splices) for edit in edits(program) if edit.places == 1]
    assert any("row = [k, b]" in text for text in texts)
    assert not any("rows.append(rows)" in text or "[rows, b]" in text for text in texts)


def test_no_change_works_out_a_tower_of_powers():
    body = "n = steps + 9\nreturn n, b"
    program = Program(defined("jump_rule", body)["jump_rule"], CHECKS["jump_rule"].inputs)
    tower = [(*program.span(program.tree.body[0].body[1].value), "n**n**n, b")]
    with pytest.raises(Endless):
        program.changed(tower)(CHECKS["jump_rule"].inputs[0])


def test_a_helper_function_is_searched_too():
    body = "return a**steps, b * terms(a, steps)"
    namespace = defined("jump_rule", body)
    run_cell("def terms(a, n):\n    return sum(a**k for k in range(n - 1))  # Σ", namespace)
    check = CHECKS["jump_rule"]
    message = check.diagnose(attempt(check.name, namespace, check.inputs)).message
    assert "the line `return sum(a**k for k in range(n - 1))`" in message


PREDICT = "F = np.array([[1, T], [0, 1]])\nx, C = F @ theta, F @ P @ F.T{}\n"
UPDATE = "k = C[:, 0] / (C[0, 0] + R)\nreturn x + k * (z - x[0]), C{}"


def test_an_omission_is_told_by_its_step_and_by_no_variable_of_the_worked_answer():
    found = verdict("drift_step", PREDICT.format(" + np.diag([0, Q])") + UPDATE.format(""), search=False)
    assert "leaves out" in found.message and "the update of the covariance" in found.message and found.detail
    for check in CHECKS.values():
        for hint in check.slips.values():
            names = re.findall(r"`(\w+)", hint) if "\n" not in hint else []
            assert set(names) <= set(check.arguments), hint


@pytest.mark.parametrize(
    ("name", "body", "says", "never"),
    [
        ("drift_step", PREDICT.format(" + np.diag([0, Q])") + "return x, C", "never uses `z` or `R`", "gain"),
        (  # without the 1 / 3, to multiply by the square root of 3 in place of dividing also works
            "per_unit",
            "p = (magnitudes_kv * np.exp(1j * np.radians(angles_deg)))[:, np.argsort(list(phases))]\n"
            "return p @ np.exp(2j * np.pi / 3 * np.arange(3)) / (base_kv / np.sqrt(3))",
            "a factor of 3",
            "multiply",
        ),
        (  # one conjugate too few, which one conjugate less elsewhere would balance
            "surviving_attacks",
            "M = H_new @ np.linalg.inv(H_new.T @ H_new) @ H_new.conj().T\n"
            "return H_old.shape[1] - np.linalg.matrix_rank(H_old - M @ H_old, tol=1e-5)",
            "check which factors",
            "should not be",
        ),
        (  # an exception that a chance pair of changes would end
            "on_grid",
            "out = np.full(frames, np.nan)\nfor t, v in zip(t_ms, values):\n"
            "    k = np.round((t - start_ms) * rate_hz / 1000)\n"
            "    if 0 <= k < frames: out[k] = v\nreturn out",
            "must be of type int",
            "change",
        ),
    ],
)
def test_a_change_that_works_by_chance_is_not_named(name, body, says, never):
    message = verdict(name, body).message
    assert says in message and never not in message, message


def test_the_search_does_not_depend_on_the_words_of_its_hints(monkeypatch):
    body = "d = mine - theirs\nS = np.linalg.inv(P_mine + P_theirs)\nreturn abs(d @ S @ d) ** 0.5, 2 * len(d)"
    before = verdict("neighbour_test", body).message

    def reworded(program):
        for edit in edits(program):
            yield dataclasses.replace(edit, fix_hint=edit.fix_hint[::-1])

    monkeypatch.setattr(repair, "edits", reworded)
    words = "a complex conjugate is missing"
    assert words in before and verdict("neighbour_test", body).message == before.replace(words, words[::-1])


@pytest.mark.parametrize(
    ("output", "printed", "curves"),
    [
        ("print('here')", 1, 0),
        ("display('here')", 1, 0),
        ("import sys; sys.stdout.write('here')", 1, 0),
        ("plt.plot([1, steps])", 0, 1),
        ("import matplotlib.pyplot as mp\n_, (up, down) = mp.subplots(2)\nup.plot(\n    [1, steps]\n)", 0, 1),
    ],
)
def test_output_appears_once_and_leaves_the_hint_as_it_is(output, printed, curves, capsys):
    body = "return a**steps, b * (1 - a**steps) / (1 + a)"
    check, namespace = CHECKS["jump_rule"], defined("jump_rule", f"{output}\n{body}")
    namespace |= {"plt": plt, "display": display}
    plt.close("all")
    message = check.diagnose(attempt(check.name, namespace, check.inputs)).message
    drawn = sum(len(ax.lines) for number in plt.get_fignums() for ax in plt.figure(number).axes)
    plt.close("all")
    assert (capsys.readouterr().out.count("here"), drawn) == (printed, curves)
    assert message == verdict("jump_rule", body).message and "`1 + a`" in message


def test_two_listed_mistakes_together():
    body = "w = tve_percent**-2.0\nreturn w @ readings / w.sum(), (full_scale / 100) ** 2 / w.sum()"
    message = verdict("combine", body, search=False).message
    assert "Two slips" in message and "a variance" in message and "one part of the error" in message


def test_with_no_cause_the_smallest_case_is_shown_apart_from_the_hint():
    found = verdict("steady_voltages", "return np.cos(y)", search=False)
    check = CHECKS["steady_voltages"]
    assert len(json.dumps(check.inputs[found.case])) == min(len(json.dumps(case)) for case in check.inputs)
    assert "these lines" in found.detail and "should be" in found.detail and "should be" not in found.message
    assert '"Any number of cables" in notebooks/02_microgrid.py' in check.report(found)


@pytest.mark.parametrize(
    ("name", "body", "remark"),
    [
        ("bus_power", "return (u * np.conj(x @ network.incidence()))[:, None]", "column"),
        ("ring_weights", "c = null_space(network.incidence().T)\nreturn -c / abs(c).max()", "column"),
        ("bus_power", "u *= np.conj(x @ network.incidence())\nreturn u", "changes its argument `u`"),
        ("bus_power", "return u * np.conj(x @ network.incidence())", ""),
    ],
)
def test_a_right_answer_may_get_a_remark(name, body, remark):
    found = verdict(name, body)
    assert found.status == "correct" and remark in found.message and bool(remark) == bool(found.message)


def test_a_kernel_searches_only_on_the_visible_cases(tmp_path, monkeypatch):
    check, namespace = (
        CHECKS["jump_rule"],
        defined("jump_rule", "return a**steps, b * (1 - a**steps) / (1 + a)"),
    )
    write_checks(checks_file(tmp_path / "work", "03"), [check], "")
    monkeypatch.setenv(CASES_VARIABLE, str(tmp_path))
    hints = []
    for inputs in (check.inputs, check.inputs[::-1]):
        (tmp_path / "jump_rule.in").write_text(json.dumps(inputs), encoding="utf-8")
        attempt_to_file("jump_rule", namespace)
        hints.append(json.loads((tmp_path / "jump_rule.out").read_text(encoding="utf-8"))["hint"])
    assert "`1 + a`" in hints[0] and hints[1] == ""


@pytest.mark.parametrize(("sign", "saved"), [("+", True), ("-", False)])
def test_a_kernel_saves_a_wrong_attempt_before_it_searches(tmp_path, monkeypatch, sign, saved):
    check, seen = CHECKS["jump_rule"], []
    write_checks(checks_file(tmp_path / "work", "03"), [check], "")
    (tmp_path / "jump_rule.in").write_text(json.dumps(check.inputs), encoding="utf-8")
    monkeypatch.setenv(CASES_VARIABLE, str(tmp_path))
    monkeypatch.setattr(
        type(check),
        "search",
        lambda *_: seen.append((tmp_path / "jump_rule.wrong").exists()) or repair.Hint(),
    )
    attempt_to_file("jump_rule", defined("jump_rule", f"return a**steps, b * (1 - a**steps) / (1 {sign} a)"))
    assert seen == [saved]


@pytest.mark.parametrize("stored", ["format_1.json", "format_2.json"])
def test_checks_of_earlier_formats_still_judge(stored):
    check = read_checks(Path(__file__).parent / "fixtures" / stored)[0][0]
    for sign, status in (("-", "correct"), ("+", "wrong")):
        namespace = defined("jump_rule", f"return a**steps, b * (1 - a**steps) / (1 {sign} a)")
        found = check.diagnose(attempt(check.name, namespace, check.inputs))
        assert found.status == status and check.report(found).startswith(found.label)
