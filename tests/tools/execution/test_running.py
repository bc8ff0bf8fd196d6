"""A right function keeps its points when a line that it does not need fails. These start real kernels."""

from small_set import SmallSet, cells_of

from dsie_tools.authoring.cases import draw_checks
from dsie_tools.execution.answers import code_to_run
from dsie_tools.execution.launcher import Limits
from dsie_tools.execution.running import run_answers


def test_the_rest_of_a_cell_runs_past_a_line_that_fails(tmp_path):
    small = SmallSet(tmp_path)
    set_up = "import no_such_module\n%cd /no/such/folder\nfrom math import hypot"
    text = small.answered(first=set_up, spread="return hypot(*sigmas)", power="return v * i")
    text = text.replace("def current", "print(an_old_name\n\ndef current")
    text = text.replace("def power", "raise NotImplementedError\n\ndef power")
    checks = draw_checks(small.master)
    run = run_answers(code_to_run(cells_of(text), [check.name for check in checks]), checks, Limits())
    current, power, spread = map(run.verdict, checks)
    assert (current.status, spread.status, power.status) == ("correct", "correct", "wrong")
    assert "difference of the angles" in power.message
    assert [incident.failure for incident in run.incidents] == ["error", "error", *["retried"] * 3]
