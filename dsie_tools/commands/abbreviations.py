"""Keeping released abbreviations alive. argparse takes any unique prefix, which a new flag can spoil."""

from collections.abc import Sequence

RELEASED = {
    "init": "help",
    "check": "help timeout memory",
    "simulate": "help out seed rate-hz rate noise attack fault sensor onset-s three-phase",
    "estimate": "help lines base-kv out map plot polar frequency-hz base-mva allow-islands method "
    "voltage-sigma current-sigma process-sigma false-alarm-rate follow-frequency angle-unit "
    "voltage-scale line-to-line pair time-column time-unit date-order utc-offset-h rate-hz "
    "duplicates span decimal missing encoding",
    "reproduce": "help out seeds seed page",
    "release": "help out update sets format solutions",
    "grade": "help out sets seed marks solutions jobs timeout memory semicolons",
    "project": "help out practice solution",
}
"""The long flags of the release. `lab` takes no abbreviations."""


def spelt_out(command: str, words: Sequence[str]) -> list[str]:
    """The words, with each prefix that fits just one released flag written as that flag.

    >>> spelt_out("estimate", ["--al", "--cal", "--enc=cp1251", "--", "--al"])
    ['--allow-islands', '--cal', '--encoding=cp1251', '--', '--al']
    """
    flags, words = [f"--{name}" for name in RELEASED.get(command, "").split()], list(words)
    for i, word in enumerate(words):
        if word == "--":
            break
        prefix, equals, value = word.partition("=")
        if prefix.startswith("--") and len(meant := [f for f in flags if f.startswith(prefix)]) == 1:
            words[i] = meant[0] + equals + value
    return words
