"""Kernels that run as plain Python until compiling them pays, so that small models never load numba.

Loading numba costs about half a second. A process interprets kernels until it has spent a fraction of that on them,
and calls the compiled ones from then on. Both tiers run the same source, which may index arrays but not allocate them.
A kernel may call any plain function of this package that keeps to those rules.
"""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

Array = Any  # a numpy array when compiled, and a memoryview of it when interpreted

_ALLOWANCE = 120_000  # steps of about a microsecond each
_LOADING = 400_000  # microseconds
# Kernels allocate nothing, and counting references to their arrays would take most of their time.
_LEAN = {"_nrt": False}
_CALLED = {**_LEAN, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
_admitted: set[Callable[..., Any]] = set()


class Tiered:
    """A kernel. The functions in `inlined` are compiled into it, and the others that it calls stay calls."""

    allowance = _ALLOWANCE

    def __init__(self, function: Callable[..., Any], *inlined: Callable[..., Any]) -> None:
        self._function: Any = function
        self._inlined = inlined

    def __call__(self, steps: int, *arguments: Any) -> Any:
        """Run the kernel, which would take about `steps` microseconds if interpreted."""
        Tiered.allowance -= steps * (8 if "numba" in sys.modules else 1)
        if Tiered.allowance < 0:
            return self.compiled(*arguments)
        return self._function(*map(interpreted, arguments))

    @cached_property
    def compiled(self) -> Callable[..., Any]:
        from numba.extending import register_jitable

        from rbd.solvers.runtime.compiling import CalleeCompiler, kernel
        from rbd.solvers.runtime.references import refer_to_large

        called, plain = _called_by(self._function), _CALLED | {"pipeline_class": CalleeCompiler}
        for function in called - _admitted:
            options = _LEAN | {"forceinline": True} if function in self._inlined else plain
            register_jitable(**options)(function)
            _admitted.add(function)
        # numba's cache watches the kernel's own file alone, so its name must change with the other sources.
        stamped = FunctionType(self._function.__code__, self._function.__globals__)
        stamped.__qualname__ += _digest({self._function, *called})
        dispatcher = kernel(stamped, no_cfunc_wrapper=True, **_LEAN)

        def run(*arguments: Any) -> Any:
            refer_to_large(arguments)
            return dispatcher(*arguments)

        return run


def spares_loading(microseconds: float) -> bool:
    """Whether to spend that long on another method that needs no kernel. What is granted comes off the allowance."""
    granted = "numba" not in sys.modules and microseconds <= Tiered.allowance + _LOADING
    Tiered.allowance -= int(microseconds) * granted
    return granted


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Decorate a kernel that is never worth interpreting. It is compiled, and numba is loaded, when it is called."""
    tiers = Tiered(function)
    return lambda *arguments: tiers.compiled(*arguments)


def interpreted(argument: Any) -> Any:
    """The same memory in the form that Python reads fastest. Rows of records keep their fields as attributes."""
    if isinstance(argument, np.ndarray):
        if argument.dtype.names:
            return list((_record_type(argument.dtype) * len(argument)).from_buffer(argument))
        return argument.data
    if hasattr(argument, "_fields"):
        return type(argument)(*map(interpreted, argument))
    return argument


_record_type: Any = cache(np.ctypeslib.as_ctypes_type)


def _called_by(kernel: FunctionType) -> set[Any]:
    """The functions of this package that a kernel calls, directly or not."""
    found: set[FunctionType] = set()
    waiting = [kernel]
    while waiting:
        function = waiting.pop()
        names = function.__code__.co_names
        values = [function.__globals__.get(name) for name in names]
        values += [vars(value).get(name) for value in values if isinstance(value, ModuleType) for name in names]
        ours = {value for value in values if isinstance(value, FunctionType) and value.__module__.startswith("rbd.")}
        waiting += ours - found
        found |= ours
    return found


def _digest(functions: set[Any]) -> str:
    """Of all sources in the folders of these functions, which also hold the constants that they use."""
    folders = {Path(function.__code__.co_filename).parent for function in functions}
    sources = sorted(file for folder in folders for file in folder.glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in sources)).hexdigest()[:10]
