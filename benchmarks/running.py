"""Running calls in worker processes, each under a time-out."""

import json
import os
import pickle
import select
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parent.parent
COMMANDS = ("scram", "command")  # tools that are a whole process every time
_START_UP = 180  # seconds, which allow for compiling kernels
_REPEATS = 4  # seconds that a worker may spend on running a call again


class Call(NamedTuple):
    """`job(**arguments)` of a module in `tools`. Of a tool's several settings for one problem, the quickest counts."""

    tool: str
    job: str
    arguments: dict
    setting: str = ""


@dataclass(frozen=True)
class Run:
    """`memory` is the peak in bytes: of a whole process, or what a warm one needed beyond its size at rest."""

    answer: Any = None
    seconds: float = float("inf")
    memory: int = 0
    failure: str = ""
    detail: str = ""


def warm(calls, timeout):
    """Run calls of one tool in one process that has solved a small problem. It is replaced if it has to be stopped."""
    runs = []
    while len(runs) < len(calls):
        with _worker(calls[len(runs) :], "warm") as process:
            while len(runs) < len(calls):
                run = _receive(process, timeout + _REPEATS)
                runs.append(Run(failure=f"over {timeout:g} s") if run is None else run)
                if run is None or run.failure:
                    break
    return runs


def whole(call, timeout):
    """Run a call in a new process, timed from its start to its answer."""
    with _worker([call], "cold") as process:
        run = _receive(process, timeout + _REPEATS) or Run(failure=f"over {timeout:g} s")
        return run if run.failure or call.tool in COMMANDS else replace(run, seconds=time.monotonic() - process.started)


@contextmanager
def _worker(calls, mode):
    environment = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    with tempfile.NamedTemporaryFile() as file:
        pickle.dump([(call.job, call.arguments) for call in calls], file)
        file.flush()
        command = [sys.executable, "-W", "ignore", "-m", "benchmarks.worker", calls[0].tool, mode, file.name]
        started = time.monotonic()
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "bufsize": 0, "start_new_session": True}
        with subprocess.Popen(command, cwd=ROOT, env=environment, **options) as process:
            process.started = started
            try:
                if _line(process, _START_UP) != b"ready\n":
                    raise SystemExit(f"The worker for {calls[0].tool} did not start.")
                yield process
            finally:
                os.killpg(process.pid, signal.SIGKILL)  # the worker's own group, which holds any command that it ran


def _line(process, timeout):
    return process.stdout.readline() if select.select([process.stdout], [], [], timeout)[0] else None


def _receive(process, timeout):
    line = _line(process, timeout)
    if line is None:
        return None
    return Run(**json.loads(line)) if line.endswith(b"\n") else Run(failure="died", detail="out of memory, most likely")
