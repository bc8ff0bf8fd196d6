"""The brief and the notebook that come with a case."""

from pathlib import Path

from ..authoring import ANSWER_LABEL, ANSWER_PROMPT
from . import NAME
from .plain_cells import Cell, as_ipynb
from .scoring import QUESTIONS

NOTEBOOK = f"{NAME}.ipynb"
REPORT_POINTS = 10

EVENT = """\
- After 2 s one **real event** shakes the grid for a moment. It is no attack, although its steps in the
  readings are at least as large as an attack's. Say in your report what you think it was.
- If you leave an unmeasured line out of the network, its flow will seem to be drawn at one end and fed in at
  the other. Put it back before you judge the buses' powers.
- If one recorder's clock is wrong, give your times by the other two.
"""

OPENING = """\
# Term project: a grid of your own

Read [the brief](brief.md) first, and keep this notebook in its folder. The next cell loads your files as
lesson 12 does. It mends nothing."""

LOADING = """\
import numpy as np

import dsie_teach as dt
from dsie_teach import display as show
from dsie_tools.project.checker import Checker

check = Checker("{name}")

network = dt.read_lines("lines.csv", base_kv=13.2)
files = ["recorder_a.csv", "recorder_b.csv", "recorder_c.csv"]
recording = dt.to_recording(dt.read_phasors(files), network, "map.csv", at_terminals=True)
show.one_line(network, sensors=recording.sensors);"""

WORK = """\
## Your investigation

Add as many cells as you need. Each trouble hides the next, so take them in the brief's order.

<details><summary>Some tools</summary>

- `dt.Network(lines, base_kv=13.2)` makes a smaller network from some of `network.lines`. Algorithm 1 needs
  a sensor on every line, so for it leave out the unmeasured lines as well as the unobservable buses.
- `recording.without("V:3")` drops a sensor, and `recording.with_readings(z)` takes mended readings, whose
  columns are `recording.sensors.labels`.
- `dt.Recording(recording.t[:n], recording.currents[:n], recording.voltages[:n], recording.sensors)` is
  the first `n` frames.
- `dt.read_phasors("recorder_a.csv").channels` shows what one recorder reads. `network.base_volts` is 1 pu
  in volts.
- There are few possible flaws. Undo each in turn on the healthy stretch, and compare the distances.
- `np.nanargmax` passes over the NaN that a critical sensor has for its normalised residual.

</details>"""

FINDINGS = """\
## Your findings

Replace each `...` with a plain value: a number, a name in quotes, or a list of names. Type the value
itself, not a variable or a sum, because this cell is read and your code is not run. `check()` says
whether each can be read, but not whether it is right."""

FORM = """\
findings = {{
    "case": "{case}",
    "unobservable_buses": ...,  # such as ["3", "12"]
    "flaw": ...,  # "unit", "reversed" or "clock"
    "flaw_in": ...,  # a sensor such as "I:3-7", or for a clock such as "recorder_a"
    "faulty_sensor": ...,  # such as "V:3" or "I:3-7"
    "attack_onset_s": ...,  # in seconds, or None if there was no attack
    "attack_buses": ...,  # such as ["3", "7"], or [] if there was no attack
    "voltage_v": ...,  # of the brief's bus at 5.5 s, in volts
    "voltage_sigma_v": ...,  # in volts
    "new_sensor_bus": ...,  # such as "12"
}}"""

PRACTICE = """\
This is a practice case. When you have done, run `check.score()` in a new cell to see your points. After that,
`check.solution()` shows the truth, and puts a worked investigation of this case beside your notebook."""

REPORT = f"""\
## Question {len(QUESTIONS) + 1}: Your report ({REPORT_POINTS} points, written)

Write 300 to 500 words for the grid's operator. Give your evidence for the flaw, the faulty sensor and
your verdict on an attack, with numbers from your own case, and the rival explanations that you ruled out.
Say what your sigma is made of, what could have gone unseen, and what the operator should do. You may
paste figures into the cell."""

RUBRIC = """\
**Rubric.** Mark the reasoning: a wrong finding has lost its points already.

- 1 point: evidence for the flaw, in numbers of this case, and that mending it quiets the healthy stretch.
- 1 point: evidence for the faulty sensor, and why it is not its neighbour.
- 2 points: how an attack was told from a load that switches, and why a static test is silent on it.
- 2 points: the sigma holds the gain that the voltage sensors share, which no averaging removes, as well
  as their noise.
- 2 points: two things that could have gone unseen, such as a critical sensor's error, a slow attack, or
  anything at the unobservable buses.
- 2 points: advice that follows from the findings, with the reason for the new sensor's place."""


def opening_cells(case: str, name: str) -> list[Cell]:
    """The notebook up to its report. Every cell is the student's to change."""
    return [
        Cell("markdown", OPENING),
        Cell("code", LOADING.format(name=name)),
        Cell("markdown", WORK),
        Cell("code", ""),
        Cell("markdown", FINDINGS),
        Cell("code", FORM.format(case=case)),
        Cell("code", "check()"),
        *([] if name == NAME else [Cell("markdown", PRACTICE)]),
    ]


def handout(case: str, bus: str, name: str, real_event: bool) -> dict[str, bytes]:
    """The brief and the notebook, by file name. Without a real event, they must stay as first released."""
    report = [Cell("markdown", REPORT), Cell("markdown", f"{ANSWER_LABEL} {ANSWER_PROMPT}", ("written",))]
    lessons, event = ("06 and 09 to 15", EVENT) if real_event else ("06 and 09 to 13", "")
    brief = Path(__file__).with_name("brief.md").read_text(encoding="utf-8")
    brief = brief.format(case=case, bus=bus, lessons=lessons, event=event)
    return {"brief.md": brief.encode(), NOTEBOOK: as_ipynb(opening_cells(case, name) + report).encode()}
