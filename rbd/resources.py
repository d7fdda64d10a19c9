"""The memory that long work may use, and how it reports its progress."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from rbd.errors import LimitError, RbdError

Reporter = Callable[[str, float | None], None]

DEFAULT_MEMORY = 4 << 30
_UNITS = {"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}
_memory: ContextVar[int | None] = ContextVar("memory", default=None)
_reporter: ContextVar[Reporter | None] = ContextVar("reporter", default=None)


@contextmanager
def limits(*, memory: int | str | None = None, progress: Reporter | None = None) -> Iterator[None]:
    """Within this block, work may use `memory` (bytes, or text such as "2G") and reports to `progress`.

    `progress` is called with what is being done and the share done, or None where that is unknown.
    """
    size = _parse_size(memory) if isinstance(memory, str) else memory
    memory_token = _memory.set(_memory.get() if size is None else size)
    reporter_token = _reporter.set(progress or _reporter.get())
    try:
        yield
    finally:
        _memory.reset(memory_token)
        _reporter.reset(reporter_token)


def memory_limit() -> int:
    """The bytes that the working tables of one computation may take."""
    chosen = _memory.get()
    return _default_memory() if chosen is None else chosen


def require_memory(size: int, work: str, hint: str | None = None) -> None:
    """Refuse, before allocating them, `size` bytes in all for `work` if that passes the limit."""
    if size > memory_limit():
        raise LimitError(
            f"{work} needs more than the memory limit of {format_size(memory_limit())}",
            hint=hint
            or "Raise it with --memory-limit, get guaranteed bounds with 'rbd eval --method bounds', "
            "or an estimate with 'rbd simulate'.",
        )


def report(work: str, share: float | None = None) -> None:
    """Say what is being done and how far it is. Cheap when nobody listens."""
    if reporter := _reporter.get():
        reporter(work, share)


def format_size(size: int) -> str:
    unit = "G" if size >= _UNITS["g"] else "M" if size >= _UNITS["m"] else "K"
    return f"{size / _UNITS[unit.lower()]:.4g} {unit}B"


def _parse_size(text: str) -> int:
    found = re.fullmatch(r"\s*(\d{1,12}(?:\.\d+)?)\s*([kmgt])(?:i?b)?\s*", text.lower())
    if not found:
        raise RbdError(f"'{text}' is not an amount of memory", hint="Write it with its unit, such as 500M or 8G.")
    return int(float(found[1]) * _UNITS[found[2]])


@cache
def _default_memory() -> int:
    """4 GB, or half of what the machine or its container has if that is less."""
    import psutil

    total = psutil.virtual_memory().total
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(DEFAULT_MEMORY, total // 2)
