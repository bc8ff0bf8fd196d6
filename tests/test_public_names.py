"""A released name stays, with its members, parameters and defaults. So do commands and flags."""

import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest
from flags import arguments_of
from interface import RECORD, present, unrecorded

from dsie_tools.cli import COMMANDS, main

FLAGS = json.loads(Path(__file__).with_name("public_flags.json").read_text(encoding="utf-8"))


def breaks(released, now):
    """How the parameters `now` would break a call that was written for those `released`."""
    if released[:1] != now[:1]:
        yield "it is called, where it was not, or the reverse"
    positional = [word.partition("=")[0] for word in released if not word.startswith("*")]
    if [word.partition("=")[0] for word in now[: len(positional)]] != positional:
        yield "a positional parameter has moved or gone"
    old, new = (dict(word.removeprefix("*").partition("=")[::2] for word in w) for w in (released, now))
    for name, default in old.items():
        if name not in new:
            yield f"{name} is withdrawn"
        elif default and new[name] != default:
            yield f"the default of {name} was {default}"
    yield from (
        f"{name} is now required" for name in new.keys() - old if name.isidentifier() and not new[name]
    )


def test_every_public_name_is_recorded():
    assert unrecorded() == [], "To record what is new, run: python tests/support/interface.py"


def test_nothing_that_was_released_is_withdrawn_or_changed():
    now, faults = present(), []
    for line in RECORD.read_text(encoding="utf-8").splitlines():
        name, *released = line.split("\t")
        found = breaks(released, now[name]) if name in now else ["it is withdrawn"]
        faults += [f"{name}: {fault}" for fault in found]
    assert faults == []


@pytest.mark.parametrize(
    ("now", "allowed"),
    [
        ("() a b=1 d=3 *c=2 *e=4 **", True),
        ("() a=0 b=1 c=2 **", True),
        ("() a b=2 *c=2 **", False),
        ("() a b=1 *c **", False),
        ("() a *b=1 *c=2 **", False),
        ("() a d=3 b=1 *c=2 **", False),
        ("() a b=1 *d=2 **", False),
        ("() a b=1 *c=2 *d **", False),
        ("() a b=1 *c=2", False),
        ("", False),
    ],
)
def test_a_signature_may_grow_but_not_change(now, allowed):
    assert (not list(breaks(["()", "a", "b=1", "*c=2", "**"], now.split()))) == allowed


@pytest.mark.parametrize("command", sorted({key.split()[0] for key in FLAGS}))
def test_a_command_accepts_all_that_it_was_released_with(command):
    assert command in COMMANDS
    now = arguments_of(import_module(f"dsie_tools.commands.{command}").main)
    released = {key.split(" ", 1)[1]: was for key, was in FLAGS.items() if key.split()[0] == command}
    for name, was in released.items():
        assert name in now, f"{name} is withdrawn"
        widened = was["values"] is None and name.startswith("argument") and now[name]["values"] in ("+", "*")
        assert now[name]["values"] == was["values"] or widened, name  # one or more still takes one
        if "default" in was:  # that of --jobs depends on the machine
            assert now[name]["default"] == was["default"], name
        if now[name]["choices"]:
            assert was["choices"] and set(was["choices"]) <= set(now[name]["choices"]), name
    needed = {name for name in now if now[name]["required"]}
    assert needed <= {name for name in released if released[name]["required"]}


def test_the_version_flag(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out.startswith("dsie-teach ")


@pytest.mark.parametrize(
    "statement",
    [
        "from dsie_teach import display, potsdam",
        "import dsie_teach.potsdam",
        "from dsie_teach.cli import main",
        "from dsie_teach.course import Checker, answer_key",
        "from dsie_teach.display import lab, slider",
        "from dsie_teach.display.figures import add_legend",
        "from dsie_teach.files.recordings import write_truth",
        "from dsie_teach.files.three_phase import write_map, write_three_phase",
    ],
)
def test_the_imports_of_the_released_manual_lessons_and_scripts(statement):
    names = {}
    exec(statement, names)
    del names["__builtins__"]
    assert names and all(callable(value) or inspect.ismodule(value) for value in names.values())
