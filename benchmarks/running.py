"""Running calls in worker processes, each under a time-out."""

import json
import math
import os
import pickle
import select
import signal
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parent.parent
COMMANDS = ("scram", "command")  # tools that are a whole process every time
_OURS = ("ours", "command")  # whose first run may compile a kernel
_START_UP = 300  # seconds, which allow for compiling kernels
_MOST_RUNS = 40
_LONG = 3  # seconds; a peer's longer run is made only once


class Call(NamedTuple):
    """`job(**arguments)` of a module in `tools`. Of a tool's several calls for one problem, the quickest counts."""

    tool: str
    job: str
    arguments: dict


@dataclass(frozen=True)
class Run:
    """`memory` is the peak in bytes: of a whole process, or what a warm one needed beyond its size at rest."""

    answer: Any = None
    seconds: float = math.inf
    memory: int = 0
    failure: str = ""
    detail: str = ""
    whole: "Run | None" = None  # the process from its start, where this run was all that it did

    def sound(self):
        """The run itself, for a check that cannot go on after a failure."""
        if self.failure:
            raise RuntimeError(f"{self.failure} {self.detail}")
        return self


class Worker:
    """A tool's process. It starts with the first call, and again after a call that failed or had to be stopped."""

    def __init__(self, tool, *, warm=True):
        self._tool, self._mode, self._process = tool, "warm" if warm else "cold", None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._process:
            os.killpg(self._process.pid, signal.SIGKILL)  # the worker's own group, which holds any command that it ran
            self._process.communicate()
            self._process = None

    def once(self, call, timeout):
        started = None if self._process else self._start()
        self._process.stdin.write(pickle.dumps((call.job, call.arguments)))
        self._process.stdin.flush()
        line = self._line(timeout)
        run = Run(**json.loads(line)) if line else Run(failure=f"over {timeout:g} s" if line is None else "died")
        if run.failure:
            self.__exit__()
            return run
        whole = replace(run, seconds=time.monotonic() - started) if started else None
        return replace(run, memory=run.memory - self._resting, whole=run if self._tool in COMMANDS else whole)

    def quickest(self, call, timeout, patience=_LONG):
        """The least time of several runs: of two unless a peer's is long, and of more while `patience` lasts."""
        runs = [self.once(call, timeout)]
        if self._tool in _OURS and not runs[0].failure:
            runs.append(self.once(call, timeout))
        while len(runs) < _MOST_RUNS and sum(run.seconds for run in runs) < (
            patience if runs[1:] else min(_LONG, 3 * patience)
        ):
            runs.append(self.once(call, max(timeout, 2 * _LONG)))
        best = min(runs, key=lambda run: run.seconds)
        return replace(
            best, memory=runs[0].memory, whole=best.whole if self._tool in COMMANDS or not runs[1:] else None
        )

    def _start(self):
        environment = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
        command = [sys.executable, "-W", "ignore", "-m", "benchmarks.worker", self._tool, self._mode]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        started = time.monotonic()
        self._process = subprocess.Popen(command, cwd=ROOT, env=environment, start_new_session=True, **pipes)
        if not (line := self._line(_START_UP)):
            raise SystemExit(f"The worker for {self._tool} did not start. Try: {' '.join(command)}")
        self._resting = int(line)
        return started

    def _line(self, timeout):
        output = self._process.stdout
        return output.readline() if select.select([output], [], [], timeout)[0] else None


def whole(call, warm_run, timeout):
    """The call as a process from its start to its answer: the quickest of three, if they are short.

    A command or a long warm run has measured that already.
    """
    if warm_run.whole and (call.tool in COMMANDS or warm_run.seconds > _LONG):
        return warm_run.whole
    runs = []
    while len(runs) < 3 and sum(run.seconds for run in runs) < _LONG:
        with Worker(call.tool, warm=False) as worker:
            run = worker.once(call, 2 * timeout + _LONG)
            runs.append(run.whole or run)
    return min(runs, key=lambda run: run.seconds)
