"""Run cells in a fresh kernel, in a scratch folder, under limits. It is no sandbox."""

import contextlib
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import psutil
from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop, run_sync
from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook

from dsie_teach.grid.errors import DsieError
from dsie_teach.locations import PACKAGE, course_root

from ..checking.in_kernel import CASES_VARIABLE

MOST_OUTPUT = 1_000_000  # characters from one cell
STARTUP_SECONDS = 120
GRACE_SECONDS = 10

# Starting makes little garbage, so the collector is off until the imports are done. Nobody debugs here.
LAUNCH = (
    "import gc, runpy, sys; gc.disable(); sys.modules['debugpy'] = None; "
    "runpy.run_module('ipykernel_launcher', run_name='__main__')"
)
COLLECT = "import gc as _; _.freeze(); _.enable()"
# Slow imports happen here, off the student's clock. IPython's own exit() would end the kernel a cell later.
WARM_UP = "import dsie_tools.checking.in_kernel as _\nfrom sys import exit, exit as quit\n"

QUIET = logging.Logger(__name__, logging.CRITICAL)


@dataclass(frozen=True)
class Limits:
    """The time that one cell or one question may take, and the memory of the whole notebook."""

    seconds: int = 20
    megabytes: int = 2000


class KernelError(DsieError):
    """The kernel did not start, which is no fault of the notebook."""


class Cancelled(Exception):
    """The user interrupted the whole run."""


class _Client(AsyncKernelClient):
    """Jupyter waits for 0.2 s of silence after a kernel's first answer. The kernel warms up meanwhile."""

    def _handle_kernel_info_reply(self, msg: dict[str, Any]) -> None:
        super()._handle_kernel_info_reply(msg)
        self.execute(cast(_Manager, self.parent).warm_up, silent=True)


class _Manager(AsyncKernelManager):
    """Starts this very Python, whatever kernels, profiles and start-up files the user has installed."""

    scratch: Path
    warm_up: str

    @property
    def kernel_spec(self) -> KernelSpec:
        return KernelSpec(argv=[sys.executable, "-c", LAUNCH, "-f", "{connection_file}"])

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        env = os.environ | dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        env |= {"MPLBACKEND": "Agg", "IPYTHONDIR": str(self.scratch), CASES_VARIABLE: str(self.scratch)}
        if course_root() == PACKAGE.parent:  # a checkout need not be installed
            env["PYTHONPATH"] = os.pathsep.join(filter(None, [str(PACKAGE.parent), env.get("PYTHONPATH")]))
        options |= {"env": env, "cwd": self.scratch / "work"}
        await super().start_kernel(**options, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def use_selector_loop() -> None:
    """Give this thread a loop that a kernel's sockets can use. Windows' default one makes them warn."""
    ensure_event_loop(prefer_selector_loop=True)


def _manager(scratch: Path, warm_up: str) -> _Manager:
    manager = _Manager(connection_file=str(scratch / "kernel.json"), client_factory=_Client, log=QUIET)
    manager.scratch, manager.warm_up = scratch, warm_up
    if os.name == "posix" and len(os.fsencode(scratch)) < 90:  # sockets as files: no race for a free port
        manager.transport, manager.ip = "ipc", str(scratch / "socket")
    return manager


class _Watch(threading.Thread):
    """Kills a kernel that passes a limit, and remembers why."""

    def __init__(self, manager: _Manager, limits: Limits, cancel: threading.Event) -> None:
        super().__init__(daemon=True)
        self.manager, self.limits, self.cancel = manager, limits, cancel
        self.done = threading.Event()
        self.deadline, self.printed, self.cause = float("inf"), 0, ""

    def run(self) -> None:
        family: list[psutil.Process] = []
        polls = 0
        while not self.done.wait(0.05):
            with contextlib.suppress(psutil.Error):
                if polls % 20 == 0 or not family:  # listing the children is slow
                    family = self._family()
                if cause := self._passed(sum(process.memory_info().rss for process in family)):
                    self.cause = self.cause or cause
                    for process in reversed(self._family()):
                        process.kill()
            polls += 1

    def _family(self) -> list[psutil.Process]:
        pid = getattr(self.manager.provisioner, "pid", None)
        return [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)] if pid else []

    def _passed(self, memory: int) -> str:
        passed = {
            "cancelled": self.cancel.is_set(),
            "output": self.printed > MOST_OUTPUT,
            "memory": memory > self.limits.megabytes * 1e6,
            "timeout": time.monotonic() > self.deadline,
        }
        return next((cause for cause, happened in passed.items() if happened), "")


def run_kernel(
    cells: list[NotebookNode],
    scratch: Path,
    limits: Limits,
    finished: Callable[[NotebookNode, str], None],
    cancel: threading.Event | None = None,
) -> tuple[NotebookNode, str] | None:
    """Run the cells in the folder `scratch / "work"`.

    After each cell, `finished` gets it and "timeout" if it had to be interrupted, or else "".
    If the kernel is lost, the result is the cell that was running and the cause.
    """
    use_selector_loop()
    plots = any("matplotlib" in cell.source for cell in cells)
    warm_up = running = new_code_cell(WARM_UP + "import matplotlib.pyplot as _\n" * plots + COLLECT)
    manager = _manager(scratch, warm_up.source)
    watch = _Watch(manager, limits, cancel or threading.Event())

    def seconds(cell: NotebookNode) -> int:
        return STARTUP_SECONDS if cell is warm_up else limits.seconds

    class Runner(NotebookClient):
        def run_cell(self, cell: NotebookNode, index: int) -> None:
            nonlocal running
            running, self.interrupted = cell, False
            watch.deadline, watch.printed = time.monotonic() + seconds(cell) + GRACE_SECONDS, 0
            self.execute_cell(cell, index)
            if watch.cause or watch.printed > MOST_OUTPUT:
                watch.cause = watch.cause or "output"
                raise DeadKernelError(watch.cause)
            if cell is not warm_up:
                finished(cell, "timeout" * self.interrupted)
            elif errors := [output.evalue for output in cell.outputs if output.output_type == "error"]:
                raise RuntimeError(errors[0])

        def note_error(self, execute_reply: Any, **_: Any) -> None:
            self.interrupted = execute_reply["content"]["ename"] == "CellTimeoutError"

        def process_message(self, message: Any, cell: NotebookNode, index: int) -> Any:
            if message["msg_type"] not in ("status", "execute_input"):
                watch.printed += len(str(message["content"]))
                if watch.printed > MOST_OUTPUT or message["msg_type"] not in ("stream", "error"):
                    return None
            return super().process_message(message, cell, index)

    notebook = new_notebook()
    notebook.cells += [warm_up, *cells]
    runner = Runner(
        notebook,
        manager,
        log=QUIET,
        timeout=STARTUP_SECONDS,
        timeout_func=seconds,
        startup_timeout=STARTUP_SECONDS,
        allow_errors=True,
        interrupt_on_timeout=True,
        raise_on_iopub_timeout=True,
        error_on_timeout={"ename": "CellTimeoutError", "evalue": "", "traceback": []},
        record_timing=False,
        shutdown_kernel="immediate",
        extra_arguments=["--HistoryManager.enabled=False"],
    )
    runner.on_cell_error = runner.note_error
    watch.start()
    try:
        with runner.setup_kernel():
            for index, cell in enumerate(notebook.cells):
                runner.run_cell(cell, index)
    except RuntimeError as error:  # nbclient's DeadKernelError is one
        return _lost(running, running is warm_up, watch.cause or "crash", error)
    except CellTimeoutError as error:  # it ignored the interrupt
        return _lost(running, running is warm_up, watch.cause or "timeout", error)
    finally:
        watch.done.set()
        watch.join()
        if runner.kc:
            runner.kc.stop_channels()
        if manager.has_kernel:
            run_sync(manager.shutdown_kernel)(now=True)
    return None


def _lost(cell: NotebookNode, at_start: bool, cause: str, error: Exception) -> tuple[NotebookNode, str]:
    if cause == "cancelled":
        raise Cancelled
    if at_start:
        reason = "it needs more memory than the limit allows" if cause == "memory" else error
        raise KernelError(f"Python's kernel did not start: {reason}.")
    return cell, cause
