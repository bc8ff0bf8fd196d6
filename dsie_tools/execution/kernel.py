"""Run cells in a fresh kernel, in a scratch folder, under limits. It is no sandbox."""

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any

import psutil
from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook

from dsie_teach.grid.errors import DsieError

from .launcher import IMPORT_CHECKER, IMPORT_PLOTS, QUIET, Launcher, Limits, Manager

MAX_OUTPUT = 1_000_000  # characters from one cell
STARTUP_SECONDS = 120
GRACE_SECONDS = 10

COLLECT = "import gc as _; _.freeze(); _.enable()"
# Slow imports happen here, off the student's clock. IPython's own exit() would end the kernel a cell later.
WARM_UP = f"{IMPORT_CHECKER}\nfrom sys import exit, exit as quit"


class KernelError(DsieError):
    """The kernel did not start, which is no fault of the notebook."""


class Cancelled(Exception):
    """The user interrupted the whole run."""


class _Watch(threading.Thread):
    """Kills a kernel that passes a limit, and remembers why."""

    def __init__(self, manager: Manager, limits: Limits, cancel: threading.Event) -> None:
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
            "output": self.printed > MAX_OUTPUT,
            "memory": memory > self.limits.megabytes * 1e6,
            "timeout": time.monotonic() > self.deadline,
        }
        return next((cause for cause, happened in passed.items() if happened), "")


def run_kernel(
    cells: list[NotebookNode],
    launcher: Launcher,
    limits: Limits,
    finished: Callable[[NotebookNode, str], None],
    cancel: threading.Event | None = None,
) -> tuple[NotebookNode, str] | None:
    """Run the cells in a fresh kernel of the launcher.

    After each cell, `finished` gets it and "timeout" if it had to be interrupted, or else "".
    If the kernel is lost, the result is the cell that was running and the cause.
    """
    plots = IMPORT_PLOTS if any("matplotlib" in cell.source for cell in cells) else ""
    warm_up = running = new_code_cell(f"{WARM_UP}\n{plots}\n{COLLECT}")
    manager = launcher.kernel()
    watch = _Watch(manager, limits, cancel or threading.Event())

    def seconds(cell: NotebookNode) -> int:
        return STARTUP_SECONDS if cell is warm_up else limits.seconds

    class Runner(NotebookClient):
        def run_cell(self, cell: NotebookNode, index: int) -> None:
            nonlocal running
            running, self.interrupted = cell, False
            watch.deadline, watch.printed = time.monotonic() + seconds(cell) + GRACE_SECONDS, 0
            self.execute_cell(cell, index)
            if watch.cause or watch.printed > MAX_OUTPUT:
                watch.cause = watch.cause or "output"
                raise DeadKernelError(watch.cause)
            if cell is not warm_up:
                finished(cell, "timeout" if self.interrupted else "")
            elif errors := [output.evalue for output in cell.outputs if output.output_type == "error"]:
                raise RuntimeError(errors[0])

        def note_error(self, execute_reply: Any, **_: Any) -> None:
            self.interrupted = execute_reply["content"]["ename"] == "CellTimeoutError"

        def process_message(self, message: Any, cell: NotebookNode, index: int) -> Any:
            kind, content = message["msg_type"], message["content"]
            if kind not in ("status", "execute_input"):
                watch.printed += len(str(content))
                is_figure = kind == "display_data" and "image/png" in content["data"]
                if watch.printed > MAX_OUTPUT or not (is_figure or kind in ("stream", "error")):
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
    )
    runner.on_cell_error = runner.note_error
    watch.start()
    try:
        with runner.setup_kernel():
            for index, cell in enumerate(notebook.cells):
                runner.run_cell(cell, index)
    except (RuntimeError, CellTimeoutError) as error:  # the kernel died, or it ignored the interrupt
        cause = watch.cause or ("crash" if isinstance(error, RuntimeError) else "timeout")
        if cause == "cancelled":
            raise Cancelled from None
        if running is warm_up:
            reason = "it needs more memory than the limit allows" if cause == "memory" else error
            raise KernelError(f"Python's kernel did not start: {reason}.") from error
        return running, cause
    finally:
        watch.done.set()
        watch.join()
        if runner.kc:
            runner.kc.stop_channels()
        if manager.has_kernel:
            run_sync(manager.shutdown_kernel)(now=True)
    return None
