"""Kernels: functions that numba compiles once per install, saying so. Importing this module loads numba."""

from __future__ import annotations

import copy
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba
from numba.core import caching, compiler, event

from rbd.collection import without_collection
from rbd.resources import discount_compiling


def kernel(function: Callable[..., Any] | None = None, /, *, cache: bool = True, **options: Any) -> Any:
    """Decorate a function for compiling, as `@kernel` or `@kernel(inline="always")`."""
    if function is None:
        return partial(kernel, cache=cache, **options)
    dispatcher = numba.njit(**{"nogil": True, **options})(function)
    if cache:
        try:
            dispatcher._cache = _OptionalCache(function)  # as numba's `enable_caching` does
        except (RuntimeError, OSError):  # numba found no folder that it can write to
            _Notice.how_often = "set NUMBA_CACHE_DIR to a writable folder to keep it for the next run"
    return dispatcher


class CalleeCompiler(compiler.Compiler):
    """For a function that only kernels call. It is optimised and made machine code as a part of each kernel alone.

    numba would also do both for the function itself, with all that it calls, and so again at each level of calls.
    It still does, if a release lacks one of the methods that are replaced here.
    """

    def compile_extra(self, func: Any) -> Any:
        generator = copy.copy(self.state.targetctx.codegen())
        library = generator.create_library(func.__qualname__)
        skipped = [(generator, "_add_module"), (generator, "set_env")]
        skipped += [(library, "_optimize_final_module"), (library, "_finalize_specific")]
        if all(hasattr(owner, method) for owner, method in skipped):
            for owner, method in skipped:
                setattr(owner, method, lambda *_: None)
            self.state.library = library
        with without_collection():
            return super().compile_extra(func)


class _OptionalCache(caching.FunctionCache):
    """numba's cache, except that a full disk or a damaged file only costs the time to compile."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _Notice(event.Listener):
    said = False
    how_often = "this happens once per install"

    def on_start(self, compilation: Any) -> None:
        if not self.said and compilation.data["dispatcher"].py_func.__module__.startswith("rbd."):
            self.said = True
            print(f"rbd: compiling a kernel for this machine; {self.how_often}", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Notice())
discount_compiling()
