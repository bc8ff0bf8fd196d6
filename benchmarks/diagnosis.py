"""The table of diagnosis.md: what `dsie-teach estimate` blames, on simulated storms of alarms.

Run `python benchmarks/diagnosis.py [SEEDS [FIRST]]`. It needs pandapower. Each storm goes through
the command, and then again with the advice that it printed.
"""

import contextlib
import io
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from alarm_cases import ieee_14, potsdam, storm, verdict  # noqa: E402

SINGLE = ["charging", "frequency", "reversed", "scaled", "open", "bias", "sigma"]
SEVERAL = ["charging+frequency", "charging+frequency+bias", "bias+reversed", "charging+open", "scaled+sigma"]
CASES = [*SINGLE, *SEVERAL, "held attack", "crude attack", "bias+crude attack"]


def row(make, case: str, seeds: range) -> str:
    """The storms, what was named in them, and how many the advice ended."""
    named: Counter[str] = Counter()
    storms = ended = 0
    for seed in seeds:
        network, recording, names = storm(make, case.split("+"), seed)
        if found := verdict(network, recording):
            storms, ended = storms + 1, ended + found.ended
            kinds = [
                kind
                + (" (wrong name)" if names and those and not set(names.values()) & set(those) else "")
                + (" (among several)" if len(those) > 1 else "")
                for kind, those in found.causes
            ]
            named[" + ".join(sorted(kinds)) or "none"] += 1
    return f"{storms} | {'; '.join(f'{text}: {count}' for text, count in named.most_common())} | {ended}"


def main(count: int = 10, first: int = 100) -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, make in (("Potsdam", potsdam), ("IEEE 14", ieee_14())):
            for case in CASES:
                with contextlib.redirect_stderr(io.StringIO()):
                    cells = row(make, case, range(first, first + count))
                print(f"| {name} | {case.replace('+', ' + ')} | {cells} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
