"""Made-up downloads, and `dsie-teach grade` with the students' code run in this process, which is quick."""

import csv
import io
import re
import threading
import zipfile
from dataclasses import replace

from nbformat.v4 import new_code_cell
from small_set import NAME, RIGHT, SmallSet, write_files

from dsie_tools.checking.attempt import attempt
from dsie_tools.cli import main
from dsie_tools.execution.running import Run

SECOND = "91_again"
ONE_AT_A_TIME = threading.Lock()  # an attempt redirects the output of the whole process


def run_here(sources, checks, *_):
    """Stands in for `run_answers`, with no kernel and no limits."""
    namespace = {}
    for source in sources:
        exec(source, namespace)
    with ONE_AT_A_TIME:
        attempts = {check.name: attempt(check.name, namespace, check.inputs) for check in checks}
    attempts = {name: replace(made, function=None) for name, made in attempts.items()}  # as from a kernel
    return Run(
        [new_code_cell(text) for text in sources], {name: new_code_cell() for name in attempts}, attempts
    )


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name, (2026, 9, 1, 0, 0, 0)), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def rows(path):
    text = path.read_text(encoding="utf-8-sig")
    return list(csv.DictReader(io.StringIO(text), delimiter=";" if ";" in text.partition("\n")[0] else ","))


class Course:
    """The small set and a second like it, with a results folder in `root`."""

    def __init__(self, root):
        self.small = SmallSet(root)
        (self.small.solutions / f"{SECOND}.py").write_text(self.small.path.read_text().replace(NAME, SECOND))
        self.use(root)

    def use(self, root):
        self.root, self.out = root, root / "results"
        return self

    def work(self, score, name=NAME, written=""):
        """A notebook that earns `score` of the 7 automatic points."""
        wrong = {function: "return 0" for bit, function in enumerate(RIGHT) if not score >> bit & 1}
        return re.sub(" given=.*", "", self.small.answered(written, **wrong).replace(NAME, name))

    def file(self, name, content):
        return (
            write_files(self.root, {name: zipped(content) if isinstance(content, dict) else content}) / name
        )

    def grade(self, *words):
        return self.grade_with(self.small.solutions, *words)

    def grade_with(self, solutions, *words):
        return main([str(word) for word in ("grade", *words, "--out", self.out, "--solutions", solutions)])

    def table(self, *columns, file="grades.csv"):
        return [tuple(row[column] for column in columns) for row in rows(self.out / file)]

    def uploaded(self, name):
        return (self.out / "upload" / name).read_bytes()

    def marked(self, marks, path=None, source=None):
        """Write marks.csv, or a copy of it, with these cells entered for each student."""
        table = [row | marks.get(row["student"], {}) for row in rows(source or self.out / "marks.csv")]
        path = path or self.out / "marks.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(table[0]))
            writer.writeheader()
            writer.writerows(table)
        return path
