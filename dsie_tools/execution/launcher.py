"""Start kernels in a scratch folder. This file loads quickly, as it needs nothing that reads notebooks."""

import logging
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop, run_sync

from dsie_teach.locations import PACKAGE, course_root

from ..checking.in_kernel import CASES_VARIABLE

# Starting makes little garbage, so the collector is off until the imports are done.
LAUNCH = "import gc, runpy; gc.disable(); runpy.run_module('ipykernel_launcher', run_name='__main__')"
IMPORT_CHECKER = "import dsie_tools.checking.in_kernel as _"
IMPORT_PLOTS = "import matplotlib.pyplot as _"

QUIET = logging.Logger(__name__, logging.CRITICAL)


@dataclass(frozen=True)
class Limits:
    """The time that one cell or one question may take, and the memory of the whole notebook."""

    seconds: int = 20
    megabytes: int = 2000


def use_selector_loop() -> None:
    """Give this thread a loop that a kernel's sockets can use. Windows' default one makes them warn."""
    ensure_event_loop(prefer_selector_loop=True)


class Manager(AsyncKernelManager):
    """Starts this very Python, whatever kernels, profiles and start-up files the user has installed."""

    @property
    def kernel_spec(self) -> KernelSpec:
        return KernelSpec(argv=[sys.executable, "-c", LAUNCH, "-f", "{connection_file}"])


class Launcher:
    """A context that holds a scratch folder, and starts kernels that work in `scratch / "work"`."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="dsie-", ignore_cleanup_errors=True)
        self.scratch = Path(self._folder.name)
        self._waiting: Manager | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._waiting:
            run_sync(self.kernel().shutdown_kernel)(now=True)
        self._folder.cleanup()

    def start_ahead(self) -> None:
        """Let the next kernel start, and do its slow imports, while the caller does other work."""
        self._waiting = self._start(f"--IPKernelApp.exec_lines={IMPORT_CHECKER}; {IMPORT_PLOTS}")

    def kernel(self) -> Manager:
        """A fresh kernel, which the caller must shut down."""
        manager, self._waiting = self._waiting or self._start(), None
        return manager

    def _start(self, *options: str) -> Manager:
        use_selector_loop()
        scratch, work = self.scratch, self.scratch / "work"
        work.mkdir(exist_ok=True)
        manager = Manager(connection_file=str(scratch / "kernel.json"), log=QUIET)
        if os.name == "posix" and len(os.fsencode(scratch)) < 90:  # sockets as files: no race for a free port
            manager.transport, manager.ip = "ipc", str(scratch / "socket")
        env = os.environ | dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        env |= {"MPLBACKEND": "Agg", "IPYTHONDIR": str(scratch), CASES_VARIABLE: str(scratch)}
        if course_root() == PACKAGE.parent:  # a checkout need not be installed
            env["PYTHONPATH"] = os.pathsep.join(filter(None, [str(PACKAGE.parent), env.get("PYTHONPATH")]))
        run_sync(manager.start_kernel)(
            extra_arguments=["--HistoryManager.enabled=False", *options],
            env=env,
            cwd=work,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        return manager
