import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PATIENCE = 300  # seconds; only a hang takes that long, also on a busy machine
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@dataclass
class Farm:
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]


@contextmanager
def _dask(folder, *arguments):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(folder)}
    with (folder / "log").open("a") as log:
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        process = subprocess.Popen(command, stdout=log, stderr=log, env=environment, cwd=folder)
    try:
        yield process
    finally:
        process.kill()
        process.wait(PATIENCE)


def _address(folder, scheduler):
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline and scheduler.poll() is None:
        try:
            return json.loads((folder / "scheduler.json").read_text())["address"]
        except (OSError, ValueError):
            time.sleep(0.1)
    pytest.fail(f"the scheduler did not start:\n{(folder / 'log').read_text()}")


@pytest.fixture
def farm(tmp_path):
    """A real `dask scheduler` and two `dask worker` processes on loopback."""
    distributed = pytest.importorskip("distributed")
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            _dask(tmp_path, "scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        )
        address = _address(tmp_path, scheduler)
        options = "--no-nanny", "--nthreads", "1", "--death-timeout", str(PATIENCE)
        workers = [stack.enter_context(_dask(tmp_path, "worker", address, *options)) for _ in range(2)]
        with distributed.Client(address, timeout=PATIENCE, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        yield Farm(address, scheduler, workers)
