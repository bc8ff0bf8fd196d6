"""The `dsie-teach` command. Each subcommand is a module of `commands/`, imported only when it is used."""

import argparse
import atexit
import gc
import importlib
import sys
from collections.abc import Sequence

from dsie_teach import __version__
from dsie_teach.grid.errors import DsieError

from .commands.abbreviations import spelt_out
from .commands.terminal import allow_any_letter

COMMANDS = {
    "lab": "open the course in JupyterLab",
    "init": "copy the lessons, exercises and datasets to a folder",
    "check": "check your answers to one exercise set",
    "progress": "show your points in every exercise set",
    "simulate": "write a simulated Potsdam recording as CSV",
    "estimate": "estimate voltages and currents from PMU files",
    "reproduce": "redraw the paper's figures and test its claims",
    "release": "build the students' bundle",
    "serve": "show the site that `python run.py book` has built",
    "project": "draw the term project's cases, for a class or to practise on",
    "grade": "grade a class's submissions",
    "exam": "draw an exam with its key, or a paper to practise on",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit status: 2 for input that cannot be used."""
    allow_any_letter()
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="dsie-teach", description="A course on state-input estimation.")
    parser.add_argument("--version", action="version", version=f"dsie-teach {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparsers.add_parser(name, help=summary)
    name = parser.parse_args(words[:1] or ["--help"]).command
    if argv is None:  # the process is ours. Searching its modules for garbage would cost it a second
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    command = importlib.import_module(f".commands.{name}", __package__)
    try:
        return command.main(spelt_out(name, words[1:]))
    except (DsieError, OSError) as error:
        print(f"dsie-teach {name}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"dsie-teach {name}: interrupted", file=sys.stderr)
        return 130
