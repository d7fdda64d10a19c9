"""Kernels: functions that numba compiles once per install, saying so. Importing this module loads numba."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Decorate a function for compiling, as `@kernel` or `@kernel(inline="always")`."""
    compile_lazily = numba.njit(**{"cache": True, "nogil": True, **options})
    return compile_lazily if function is None else compile_lazily(function)


class _Notice(event.Listener):
    said = False

    def on_start(self, compilation: Any) -> None:
        if not self.said and compilation.data["dispatcher"].py_func.__module__.startswith("rbd."):
            self.said = True
            print("rbd: compiling a kernel for this machine; this happens once per install", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Notice())
