"""Faults of Windows and macOS, as far as another system can imitate them."""

import asyncio
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import jupyter_core.utils
import psutil
import pytest
from launching import stop

from dsie_teach.grid import errors
from dsie_tools.execution.launcher import use_selector_loop


@pytest.mark.parametrize(("platform", "heard"), [("darwin", 1), ("linux", 2)])
def test_only_a_mac_ignores_warnings_from_matmul_and_no_others(monkeypatch, platform, heard):
    monkeypatch.setattr(errors, "sys", SimpleNamespace(platform=platform))
    with warnings.catch_warnings(record=True, action="always") as caught:
        errors.ignore_false_warnings()
        for operation in ("matmul", "divide"):
            warnings.warn(f"divide by zero encountered in {operation}", RuntimeWarning, stacklevel=1)
    assert len(caught) == heard and "in divide" in str(caught[-1].message)


def test_on_windows_a_kernels_thread_gets_a_selector_loop(monkeypatch):
    selector = asyncio.SelectorEventLoop()
    policy = SimpleNamespace(new_event_loop=lambda: selector)
    monkeypatch.setattr(asyncio, "WindowsSelectorEventLoopPolicy", lambda: policy, raising=False)
    monkeypatch.setattr(jupyter_core.utils, "sys", SimpleNamespace(platform="win32", version_info=(3, 11)))

    async def running():
        return asyncio.get_running_loop()

    with ThreadPoolExecutor(1) as thread:
        thread.submit(use_selector_loop).result()
        assert thread.submit(jupyter_core.utils.run_sync(running)).result() is selector
    selector.close()


def test_stopping_a_launcher_stops_what_it_started():
    child = "import os, time; print(os.getpid(), flush=True); time.sleep(100)"
    launcher = f"import subprocess, sys; subprocess.call([sys.executable, '-c', {child!r}])"
    with subprocess.Popen([sys.executable, "-c", launcher], stdout=subprocess.PIPE) as process:
        started = psutil.Process(int(process.stdout.readline()))
        stop(process)
    assert not psutil.wait_procs([started], timeout=5)[1] or started.status() == psutil.STATUS_ZOMBIE
