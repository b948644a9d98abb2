"""One server for all the page's tests, and a browser for each module of them."""

import os
import shutil
import subprocess
import sys

import psutil
import pytest
from conftest import ROOT
from page_helpers import StandIn, Visitor
from playwright.sync_api import expect, sync_playwright

QUIET = "gpu quic background-networking component-update sync"
PATIENCE = 240_000  # ms: a cold cache compiles the solver
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    """The page's address, its work folder and the server's process."""
    work = tmp_path_factory.mktemp("work")
    command = [sys.executable, "-m", "bayes_soil", "app", "--port", "0", "--no-browser", "--folder", work]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT, env=os.environ) as server:
        try:
            yield server.stdout.readline().split()[-1], work, psutil.Process(server.pid)
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def browser():
    """It holds the thread's event loop, which other modules' tests need."""
    if not (path := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("no Chromium is on the PATH")
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{each}" for each in QUIET.split())]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def page(browser, served):
    """The first view. Afterwards, it must have met no error and asked nothing of any other host."""
    page, errors, requests = browser.new_page(), [], []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(served[0])
    yield page
    page.close()
    assert not errors
    assert [url for url in requests if not url.startswith((served[0], "data:"))] == []


@pytest.fixture
def user(tmp_path):
    return Visitor(tmp_path / "work")


@pytest.fixture
def stand_in(monkeypatch):
    """Commands are not really run. They wait for as long as the event that this gives is cleared."""
    monkeypatch.setattr("bayes_soil.app.runs.Worker", StandIn)
    StandIn.go.set()
    yield StandIn.go
    StandIn.go.set()


@pytest.fixture
def no_previews(monkeypatch):
    """For a test that does not look at the pictures beside a form."""
    for module in ("readings", "sites"):
        monkeypatch.setattr(f"bayes_soil.app.{module}.picture", lambda *_, **__: "data:,", raising=False)
