"""The real app on loopback, and Debian's Chromium to drive it."""

import os
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.app.tab import Tab

expect.set_options(timeout=60_000)


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing them is most of the time, and the browser tests and the sweep do draw them."""
    monkeypatch.setattr("bridge.report.html.picture", lambda *_: None)
    monkeypatch.setattr("bridge.report.html.image_address", lambda _: "")
    monkeypatch.setattr("bridge.report.figures.forecasts.runs", lambda *_: None)


@pytest.fixture
def tab(tmp_path, monkeypatch):
    """The app without a browser, with no saved work."""
    monkeypatch.setenv("SALMON_BRIDGE_HOME", str(tmp_path / "home"))
    made = Tab(tmp_path)
    yield made
    made.space.cancel_all()


@pytest.fixture(scope="session")
def server(tmp_path_factory, private_cache):
    folder = tmp_path_factory.mktemp("app")
    line = [sys.executable, "-m", "bridge", "app", "--no-browser"]
    with (folder / "errors").open("w") as errors:
        process = subprocess.Popen(
            line, cwd=folder, stdout=subprocess.PIPE, stderr=errors, text=True
        )
    process.address = process.stdout.readline().strip()
    yield process
    process.terminate()
    process.wait(20)
    assert "Traceback" not in (folder / "errors").read_text()


@pytest.fixture(scope="module")
def browser():
    flags = [
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=flags, chromium_sandbox=not is_root
        )


@pytest.fixture
def new_tab(browser, server):
    """Each tab fails its test if it logs an error, or asks for anything but the app."""
    context, faults = browser.new_context(viewport={"width": 1366, "height": 768}), []

    def note_request(request):
        if not request.url.startswith((server.address, "data:")):
            faults.append(request.url)

    def open_tab():
        page = context.new_page()
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", note_request)
        page.goto(server.address)
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_tab
    context.close()
    assert faults == []


@pytest.fixture
def page(new_tab):
    return new_tab()
