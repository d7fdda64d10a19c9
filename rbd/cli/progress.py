"""A progress bar on standard error, shown only on a terminal and only once work has taken a while."""

from __future__ import annotations

import sys
import time
from typing import Any

_PATIENCE = 0.7  # seconds


class TerminalProgress:
    def __init__(self) -> None:
        self._since: float | None = None
        self._bar: Any = None
        self._work: str | None = None
        self._task: Any = None

    def __call__(self, work: str, share: float | None) -> None:
        if self._since is None:
            self._since = time.monotonic()
        if self._bar is None:
            if time.monotonic() - self._since < _PATIENCE or not sys.stderr.isatty():
                return
            self._open()
        if work != self._work:
            if self._task is not None:
                self._bar.remove_task(self._task)
            self._work, self._task = work, self._bar.add_task(work, total=None if share is None else 1.0)
        self._bar.update(self._task, completed=share)

    def clear(self) -> None:
        """Take the bar off the screen."""
        if self._bar is not None:
            self._bar.stop()
        self._since = self._bar = self._work = self._task = None

    def _open(self) -> None:
        from rich import progress
        from rich.console import Console

        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
        )
        self._bar = progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
        self._bar.start()


terminal_progress = TerminalProgress()
