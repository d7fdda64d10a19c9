"""Pausing Python's cycle collector while a large model or plan is built."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY_OBJECTS = 100_000


@contextmanager
def without_collection() -> Iterator[None]:
    """For work that makes many objects and no cycles, where the collector's passes would take most of the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            if gc.get_count()[0] > _MANY_OBJECTS and not gc.get_freeze_count():
                gc.freeze()  # these two make the new objects old without looking at them
                gc.unfreeze()
            gc.enable()
