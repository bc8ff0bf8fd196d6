"""Call a learner's function on a question's inputs, and record whatever happens."""

import _thread
import inspect
import json
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

from dsie_teach.grid.errors import DsieError, ignore_false_warnings

from .exceptions import usual_cause
from .silence import silenced
from .values import decode, encode


@dataclass(frozen=True)
class Attempt:
    """The encoded results, one for each input, or else the `failure` that ended the calls.

    A `remark` is worth reading even if the results are right. The `function` is there to be searched for its
    slip. It cannot leave a student's kernel, so the `hint` that was found there comes in its place.
    """

    results: list[Any] = field(default_factory=list)
    failure: str = ""
    message: str = ""
    remark: str = ""
    hint: str = ""
    function: Any = field(default=None, compare=False)


@contextmanager
def _watching_each_line(seconds: float) -> Iterator[None]:
    """A time limit for a browser, which has no threads. Libraries are only watched as they are entered."""
    deadline, previous = time.monotonic() + seconds, sys.gettrace()

    def watch(frame: FrameType, event: str, _: object) -> Any:
        if time.monotonic() > deadline:
            raise KeyboardInterrupt
        return None if event == "call" and frame.f_code.co_filename.startswith("/lib/") else watch

    sys.settrace(watch)
    try:
        yield
    finally:
        sys.settrace(previous)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Interrupt the block after a time, as Ctrl+C would."""
    if seconds is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    if sys.platform == "emscripten":
        with _watching_each_line(seconds):
            yield
        return
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(seconds, _thread.interrupt_main)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous or signal.SIG_DFL)


def failure_of(error_name: str) -> str:
    """The kind of failure that an exception of this name stands for."""
    kinds = {"KeyboardInterrupt": "timeout", "StdinNotImplementedError": "input", "_TooMuchOutput": "output"}
    return "memory" if error_name.endswith("MemoryError") else kinds.get(error_name, "error")


FAILURES = {
    "timeout": "Your code did not finish in time and was stopped. Is there a loop that never ends?",
    "input": "Your code waits for input(), but nobody is there to type. Use the function's arguments.",
    "memory": "Your code ran out of memory. Look for an array far larger than you meant it to be.",
    "output": "Your code printed too much and was stopped. Is there a print in a loop that never ends?",
    "crash": "Your code ended Python itself.",
}


def _explain(error: BaseException, name: str, function: Any) -> Attempt:
    frames = list(traceback.walk_tb(error.__traceback__))
    own = [
        (frame, line) for frame, line in frames if frame.f_globals is getattr(function, "__globals__", None)
    ]
    if isinstance(error, NotImplementedError) and own and own[-1] == frames[-1]:
        inner = own[-1][0].f_code.co_name
        if inner == own[0][0].f_code.co_name:
            message = "Put your code in place of `raise NotImplementedError`, and run that cell."
            return Attempt(failure="blank", message=message)
        return Attempt(failure="error", message=f"`{name}` calls `{inner}`, which you have not written yet.")
    if (failure := failure_of(type(error).__name__)) != "error":
        return Attempt(failure=failure, message=FAILURES[failure])
    message = f"Your code raised {type(error).__name__}: {str(error).strip()[:300]}"
    if own:
        place = traceback.StackSummary.extract(iter(own[-1:]))[0]
        inside = name if place.name.startswith("<") else place.name  # such as <listcomp>
        message += f"\nThat was in `{inside}`" + (f", at: {place.line}" if place.line else ".")
    cause = usual_cause(f"{type(error).__name__}: {error}")
    return Attempt(failure="error", message=f"{message}\n{cause}".strip(), function=function)


def attempt(
    name: str, namespace: Mapping[str, Any], inputs: list[Any], seconds: float | None = None
) -> Attempt:
    """Call a notebook's function on each of the encoded `inputs`. Nothing that it raises escapes.

    What the function prints or draws is shown for the first case only.
    """
    function = namespace.get(name)
    if not callable(function):
        message = f"There is no function `{name}`. Run the cell that defines it, and keep its name."
        return Attempt(failure="missing", message=message)
    results: list[Any] = []
    remark = ""
    with warnings.catch_warnings(record=True, action="always") as caught:
        ignore_false_warnings()
        try:
            with ExitStack() as later_cases, time_limit(seconds):
                for case in inputs:
                    if len(results) == 1:
                        later_cases.enter_context(silenced())
                    arguments = decode(case)
                    if message := _misfit(name, function, arguments):
                        return Attempt(failure="error", message=message)
                    result = function(*arguments)
                    remark = remark or _changed(function, arguments, case)
                    try:
                        results.append(encode(result))
                    except DsieError as error:
                        message = f"Your function returned {error}. Its docstring says what it should return."
                        return Attempt(failure="wrong", message=message)
        except BaseException as error:  # also Ctrl+C and sys.exit()
            return _explain(error, name, function)
    warning = f"Python also warned: {str(caught[0].message)[:200]}" if caught else ""
    return Attempt(results, message=warning, remark=remark, function=function)


def _changed(function: Any, arguments: tuple[Any, ...], case: Any) -> str:
    with suppress(Exception):  # the function may have put anything in its arguments
        names = inspect.signature(function).parameters
        for name, now, before in zip(names, arguments, decode(case), strict=False):
            if json.dumps(encode(now)) != json.dumps(encode(before)):
                return (
                    f"Your function changes its argument `{name}` in place, which the caller sees too. "
                    "An assignment makes no copy. Work on a `.copy()` of the argument instead."
                )
    return ""


def _misfit(name: str, function: Any, arguments: tuple[Any, ...]) -> str:
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        return f"`{name}` must take {len(arguments)} argument(s). Keep its `def` line as it was given."
    except ValueError:  # a built-in function has no signature to read
        pass
    return ""
