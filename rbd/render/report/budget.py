"""Giving one analysis a limited time, so that it cannot hold up or sink the others."""

from __future__ import annotations

import contextvars
from collections.abc import Callable
from time import monotonic
from typing import Any, TypeVar

from numba.core import event

from rbd.errors import RbdError
from rbd.render.report.parts import Missing
from rbd.resources import limits, report

T = TypeVar("T")


class _OutOfTime(BaseException):
    """Ends work as Ctrl-C does. An analysis would catch a `LimitError`, and go on another way."""


class _Clock(event.Listener):
    """Seconds of work. It stands still while kernels are compiled, so a first run leaves out no more than others."""

    def __init__(self) -> None:
        self._start, self._stopped, self._depth = monotonic(), 0.0, 0

    def on_start(self, _: Any) -> None:
        self._stopped, self._depth = self._stopped if self._depth else monotonic(), self._depth + 1

    def on_end(self, _: Any) -> None:
        self._start += monotonic() - self._stopped if self._depth == 1 else 0.0
        self._depth = max(self._depth - 1, 0)

    def read(self) -> float:
        return (self._stopped if self._depth else monotonic()) - self._start


def attempt(work: Callable[[], T], seconds: float) -> T | Missing:
    """The result of `work`, or why there is none. It is stopped when it first reports progress after `seconds`."""
    outside, clock = contextvars.copy_context(), _Clock()

    def check(doing: str, share: float | None) -> None:
        outside.copy().run(report, doing, share)
        if clock.read() > seconds:
            raise _OutOfTime

    try:
        with limits(progress=check), event.install_listener("numba:compiler_lock", clock):
            return work()
    except _OutOfTime:
        return Missing(f"it takes more than the {seconds:g} s allowed", "Allow more with --seconds.")
    except RbdError as error:
        return Missing(error.message, error.hint)
    except MemoryError:
        return Missing("the machine ran out of memory")
