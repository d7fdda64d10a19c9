"""Keeping the last good version of a model whose files are being edited."""

from __future__ import annotations

import hashlib
import os
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

from rbd.errors import Problem, RbdError
from rbd.formats.text import MAX_FILE_BYTES

T = TypeVar("T")

_DEBOUNCE = 0.05  # seconds for which files must rest, since an editor saves in several steps
_RETRY = 1.0  # seconds between looks at a model with a mistake, whose mending may be a file that is not known yet
_RETRY_FACTOR = 10  # or this many times as long as a look takes


class Loaded(NamedTuple, Generic[T]):
    """`version` changes with `good`, the last model without mistakes."""

    version: str = ""
    good: T | None = None
    mistakes: tuple[Problem, ...] = ()


class FileWatch(Generic[T]):
    """`load` gives a model and all the files that it was read from.

    Files are known by name and compared by content. So it does not matter how an editor saves, nor how coarse the file
    system's clock is.
    """

    def __init__(self, load: Callable[[], tuple[T, Sequence[str]]], files: Iterable[str]) -> None:
        self._load, self._files = load, set(files)
        self._contents: dict[str, bytes | None] = {}  # as they were just before the last reading
        self._state: Loaded[T] = Loaded()
        self._retry_at = 0.0
        self._lock = threading.Lock()

    def current(self) -> Loaded[T]:
        """The state now, after reading the model again if one of its files has changed."""
        with self._lock:
            contents = self._look()
            if contents != self._contents:
                time.sleep(_DEBOUNCE)
                self._reload()
            elif self._state.mistakes and time.monotonic() > self._retry_at:
                self._reload()
            if self._files - self._contents.keys():  # a file that is new to us may have been saved since it was read
                self._reload()
            return self._state

    def _look(self) -> dict[str, bytes | None]:
        return {file: _digest(file) for file in self._files}

    def _reload(self) -> None:
        started, contents = time.monotonic(), self._look()
        try:
            model, files = self._load()
            self._state, self._files = Loaded(os.urandom(8).hex(), model), set(files)
        except RbdError as error:
            self._state = self._state._replace(mistakes=error.problems)
        self._contents = {file: content for file, content in contents.items() if file in self._files}
        self._retry_at = time.monotonic() + max(_RETRY, _RETRY_FACTOR * (time.monotonic() - started))


def _digest(file: str) -> bytes | None:
    try:
        if not os.path.isfile(file):
            return None
        with open(file, "rb") as stream:
            return hashlib.sha256(stream.read(min(os.path.getsize(file), MAX_FILE_BYTES) + 1)).digest()
    except OSError:
        return None
