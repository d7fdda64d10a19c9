"""Giving one analysis a limited time, so that it cannot hold up or sink the others."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from rbd.errors import RbdError
from rbd.render.report.parts import Missing
from rbd.resources import Budget

T = TypeVar("T")


def attempt(work: Callable[[], T], seconds: float) -> T | Missing:
    """The result of `work`, or why there is none. It is stopped when it first reports progress after `seconds`."""
    try:
        with Budget(seconds).enforced():
            return work()
    except RbdError as error:
        return Missing(error.message, error.hint)
    except MemoryError:
        return Missing("the machine ran out of memory")
    return Missing(f"it takes more than the {seconds:g} s allowed", "Allow more with --seconds.")
