import os
import shutil
import threading

import pytest

from rbd.api.loading import read_model
from rbd.api.serving import open_server

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1280,1000",
]


@pytest.fixture(scope="session")
def chromium(tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
    program, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("chromium and chromedriver are not both on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('chromium')}", *["--no-sandbox"] * as_root]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


@pytest.fixture
def browser(chromium):
    """A browser in which no script may fail and nothing may be refused by the page's security policy."""
    chromium.get_log("browser")
    yield chromium
    chromium.get("about:blank")
    assert [entry["message"] for entry in chromium.get_log("browser") if entry["source"] != "network"] == []


@pytest.fixture
def serve():
    """Serve a model on a free port of loopback until the test ends, and give the server."""
    running = []

    def start(path, *, system=None, time=None, seconds=600, **graph_options):
        def read():
            return read_model([path], parameters={}, **graph_options)

        server, _ = open_server([str(path)], read, system=system, time=time, seconds=seconds, port=0)
        running.append((server, threading.Thread(target=server.run)))
        running[-1][1].start()
        return server

    yield start
    for server, thread in running:
        server.stop()
        thread.join(600)
        assert not thread.is_alive()
