"""An autograder for Gradescope: the zip that `release --gradescope` writes, and what it runs there."""

import json
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from dsie_teach.grid.errors import DsieError

from ..authoring.bundle import build_bundle
from ..authoring.master import Master, find_masters
from ..execution.data_files import copy_files, named_files
from ..files.output import write_whole
from .autograde import grade_all
from .grades import GRADER_ERROR, Grade
from .submissions import one_submission

SETUP = """\
#!/usr/bin/env bash
# Gradescope runs this once, to build its image.
set -euo pipefail
cd "$(dirname "$0")"
[ -f run.py ] || cd source
python=python3
if ! python3 -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))'; then
    # The image's own Python is too old, or cannot make an environment, so uv fetches another.
    apt-get update
    apt-get install -y python3-pip
    python3 -m pip install --target uv uv
    uv/bin/uv python install 3.12
    python=$(uv/bin/uv python find --managed-python 3.12)
fi
"$python" run.py install
"""
RUN = """\
#!/usr/bin/env bash
# Gradescope runs this for each submission. The number is the seed of the hidden inputs.
cd "$(dirname "$0")"
[ -d source ] || cd ..
export PATH="$PWD/source/.venv/bin:$PATH" PYTHONPATH="$PWD/source"
exec python3 -m dsie_tools.grading.gradescope {seed}
"""


def write_autograder(master: Master, path: Path, seed: int) -> None:
    """Zip a students' bundle of one set, with that set's master and Gradescope's two scripts."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder)
        build_bundle([master], source, ".py")
        files = named_files(master.cells, master.path.parent) | {master.path.name: master.path}
        copy_files(files, source / "solutions")
        copy_files(named_files(master.cells, master.exercises), source / "exercises")
        path.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(source.rglob("*")):
                archive.write(file, file.relative_to(source))
            for name, script in {"setup.sh": SETUP, "run_autograder": RUN.format(seed=seed)}.items():
                entry = zipfile.ZipInfo(name)
                entry.create_system, entry.external_attr = 3, 0o100755 << 16  # executable, also from Windows
                archive.writestr(entry, script)


def _results(grade: Grade, master: Master) -> dict[str, Any]:
    """What `grade` says in a student's feedback, as Gradescope's results.json."""
    notes = [sentence for _, sentence in grade.remarks if sentence]
    if not grade.scores:
        notes.append(f"Nothing was graded. Hand in your answered {master.name}.py, or its .ipynb.")
    notes += [f"Question {question.number} is marked by your instructor." for question in master.written]
    tests = [
        {
            "name": f"Question {score.number}: {score.title}",
            "score": score.points,
            "max_score": score.max_points,
            "output": f"{score.verdict.label}. {score.verdict.message}".strip(),
            "visibility": "visible",
        }
        for score in grade.scores
    ]
    formats = dict.fromkeys(["output_format", "test_output_format", "test_name_format"], "text")
    return {"score": grade.score, "output": "\n".join(notes), "tests": tests, **formats}


def run_autograder(root: Path, seed: int) -> None:
    """Grade `root`/submission. If the grader itself fails there is no result, so that nobody gets a zero."""
    (master,) = find_masters(root / "source/solutions")
    submission = one_submission(root / "submission", master.name, [q.name for q in master.coded])
    with tempfile.TemporaryDirectory() as scratch:
        (grade,), _ = grade_all([submission], {master.name: master}, Path(scratch), seed, jobs=1)
    if grade.has(GRADER_ERROR):
        raise DsieError(grade.notes)
    grade.remarks += submission.remarks
    write_whole(root / "results/results.json", json.dumps(_results(grade, master), indent=1))


if __name__ == "__main__":
    run_autograder(Path.cwd(), int(sys.argv[1]))
