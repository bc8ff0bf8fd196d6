"""From a secret and a name to a case that the reference investigation has solved."""

import hmac
import tempfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from dsie_teach.grid.errors import DsieError
from dsie_teach.locations import course_folder

from ..checking.program import quietly
from ..checking.solutions import FOLDER
from ..files.output import write_whole
from . import NAME
from .cases import write_case
from .findings import read_findings
from .handout import handout
from .plain_cells import Cell, cells_of
from .scoring import MOST, score, total
from .truth import Key

MAX_DRAWS = 30
# A right answer is not enough: it must stand clear of the next best, or other good methods could miss it.
FLAW_MARGIN, FAULT_MARGIN, JUMP_MARGIN, MAX_SIGMAS = 1.5, 200.0, 1.5, 2.5


@dataclass(frozen=True)
class Case:
    """A student's `files` by name, their truth, and why each earlier draw was `rejected`."""

    name: str
    files: dict[str, bytes]
    key: Key
    rejected: list[str]


def worked_notebook() -> Path:
    """The worked investigation. A class bundle lacks it, as it lacks the sets' worked answers."""
    return course_folder("exercises") / FOLDER / f"{NAME}.py"


@cache
def reference() -> list[Cell]:
    """The cells of the worked investigation."""
    if not worked_notebook().is_file():
        raise DsieError(
            "This copy of the course has no reference investigation, which must solve each case. "
            "Run this in a clone of the course's repository."
        )
    return cells_of(worked_notebook().read_text(encoding="utf-8"))


def investigate(folder: Path) -> dict[str, Any]:
    """Run the worked investigation on a student's folder, without its folded cells. Return its variables."""
    names: dict[str, Any] = {"folder": folder}
    with quietly():
        for cell in reference():
            if cell.kind == "code" and not cell.folded:
                exec(cell.source, names)
    return names


def _unfair(seen: dict[str, Any], key: Key) -> str:
    """Why a case must not be handed out, given what the investigation has `seen`; "" if it may be."""
    marks = score(read_findings(seen["findings"], key.buses, key.sensors), key)
    if total(marks) < MOST:
        return f"missed: {next(mark.title for mark in marks if mark.status != 'correct').lower()}"
    costs, blame = sorted(seen["costs"].values()), np.sort(np.nan_to_num(seen["blame"]))
    sharpest = seen["sharpness"].max() / seen["SHARP"]
    doubts = {
        "another flaw fits nearly as well": costs[1] < FLAW_MARGIN * costs[0],
        "another sensor fits nearly as well": blame[-1] - blame[-2] < FAULT_MARGIN,
        "the attack is a close call": 1 / JUMP_MARGIN < sharpest < JUMP_MARGIN,
        "the voltage is unlucky": abs(key.par[0] - key.voltage_v) > MAX_SIGMAS * key.par[1],
    }
    return next((doubt for doubt, holds in doubts.items() if holds), "")


def digest(secret: str, *words: object) -> str:
    """Tells nothing of the secret, nor of the digest of other words."""
    return hmac.new(secret.encode(), repr(words).encode(), "sha256").hexdigest()


def draw(secret: str, who: str, attempt: int, name: str, kind: str, folder: Path, real_event: bool) -> Key:
    """Write one draw into a folder. `name` is the case's, and `kind` what its notebook says that it is."""
    key = write_case(np.random.default_rng(int(digest(secret, who, attempt), 16)), folder, real_event)
    for file, content in handout(name, key.voltage_bus, kind, real_event).items():
        write_whole(folder / file, content)
    return key


def files_of(folder: Path) -> dict[str, bytes]:
    """A folder's files by name."""
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}


def fair_case(secret: str, who: str, name: str = "", kind: str = NAME, real_event: bool = True) -> Case:
    """The first of a student's draws that is fair. The secret, `who` and `real_event` decide it."""
    reference()
    name, rejected = name or f"c{digest(secret, who, 'name')[:9]}", []
    for attempt in range(MAX_DRAWS):
        with tempfile.TemporaryDirectory() as scratch:
            try:
                key = draw(secret, who, attempt, name, kind, Path(scratch), real_event)
                seen = investigate(Path(scratch))
            except DsieError as error:  # an unstable grid, say
                rejected.append(f"refused: {error}")
                continue
            key = replace(key, par=[seen["findings"]["voltage_v"], seen["findings"]["voltage_sigma_v"]])
            if not (reason := _unfair(seen, key)):
                return Case(name, files_of(Path(scratch)), key, rejected)
            rejected.append(reason)
    raise DsieError(f"None of {MAX_DRAWS} draws for {who} was fair. The last one: {rejected[-1]}.")
