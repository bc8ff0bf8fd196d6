"""A real browser that can reach nothing but this machine."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = 60_000  # every wait is for a condition, so a long limit costs nothing when all is well
LAPTOP = {"width": 1366, "height": 768}


@pytest.fixture(scope="session")
def browser():
    found = (shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome"))
    program = os.environ.get("DSIE_TEACH_BROWSER") or next(filter(None, found), None)
    if program is None:
        pytest.fail("Install Chromium, or set DSIE_TEACH_BROWSER to the path of Chromium or Chrome.")
    expect.set_options(timeout=PATIENCE_MS)
    hosts = "MAP course.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    flags = ["--disable-gpu", "--disable-quic", "--no-proxy-server", f"--host-resolver-rules={hosts}"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def page(browser):
    context = browser.new_context(viewport=LAPTOP)
    context.set_default_timeout(PATIENCE_MS)
    yield context.new_page()
    context.close()
