"""Calling a kernel compiled: each signature's machine code is loaded, or else made and kept, at its first call."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from threading import RLock
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numpy import ndarray

from rbd.resources import uncounted

_lock = RLock()
_C_ORDER, _F_ORDER, _ALIGNED, _WRITEABLE = 0x1, 0x2, 0x100, 0x400  # numpy's flags
_FLAGS = _C_ORDER | _F_ORDER | _ALIGNED | _WRITEABLE
_WITH_DTYPE = np.void, ndarray  # records, and subclasses of arrays


class Native:
    """The compiled forms of one kernel."""

    def __init__(self, kernel: Callable[..., Any]) -> None:
        self._kernel = kernel
        self._forms: dict[str, Callable[..., Any]] = {}  # by signature
        self._met: list[tuple[list[Any], Callable[..., Any]]] = []  # the few kinds of arguments so far, and their forms

    def __call__(self, *arguments: Any) -> Any:
        kinds = _kinds(arguments)
        for known, form in self._met:
            if known == kinds:
                return form(*arguments)
        with _lock, uncounted():
            signature = _signature(arguments)
            if signature not in self._forms:
                self._forms[signature] = self._obtain(signature, arguments)
            self._met.append((kinds, form := self._forms[signature]))
        return form(*arguments)

    def _obtain(self, signature: str, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        from rbd.solvers.runtime.kernel_cache import KernelCache
        from rbd.solvers.runtime.machine_code import link

        called, constants = _used_by(self._kernel)
        kept = KernelCache(self._kernel, called, f"{signature} {constants}")
        with suppress(ImportError, AttributeError):  # a later numba may lay out its extensions otherwise
            if (machine := kept.load()) and (form := link(machine)):
                return form
        _announce(kept=bool(kept.writable()))
        from rbd.solvers.runtime.compiling import compile_kernel

        form, machine = compile_kernel(self._kernel, called, arguments)
        if machine:
            kept.save(machine)
        return form


def _kinds(values: tuple[Any, ...]) -> list[Any]:
    """Quick to make and to compare. Arguments of the same kinds have the same signature."""
    return [
        (value.dtype, value.ndim, value.flags.num & _FLAGS) if type(value) is ndarray else _other_kind(value)
        for value in values
    ]


def _other_kind(value: Any) -> Any:
    if isinstance(value, tuple):
        return [type(value), _kinds(value)]
    return [type(value), value.dtype, value.ndim, value.flags.num] if isinstance(value, _WITH_DTYPE) else type(value)


def _signature(value: Any) -> str:
    """All that decides the type which numba gives a value, in words that are the same in every process."""
    if isinstance(value, ndarray):
        flags = value.flags.num & _FLAGS
        return f"{value.dtype.descr}[{value.ndim}, {flags & ~_F_ORDER if flags & _C_ORDER else flags}]"
    if isinstance(value, tuple):
        return f"{type(value).__name__}{getattr(value, '_fields', '')}({', '.join(map(_signature, value))})"
    if isinstance(value, int | float | np.generic):
        scalar = np.int64(value) if type(value) is int else value  # a larger one is refused, and not made unsigned
        return str(np.asarray(scalar).dtype.descr)
    if value is None:
        return "None"
    raise TypeError(f"a kernel takes no {type(value).__name__}")


def _used_by(kernel: Any) -> tuple[set[Any], list[str]]:
    """The functions of this package that a kernel calls, directly or not, and the numbers that are compiled in."""
    found: set[FunctionType] = set()
    waiting, constants = [kernel], set()
    while waiting:
        function = waiting.pop()
        names = function.__code__.co_names
        used = [(name, function.__globals__.get(name)) for name in names]
        used += [(name, vars(value).get(name)) for _, value in used if isinstance(value, ModuleType) for name in names]
        constants |= {f"{name}={value!r}" for name, value in used if isinstance(value, int | float | np.number)}
        ours = {value for _, value in used if isinstance(value, FunctionType) and value.__module__.startswith("rbd.")}
        waiting += ours - found
        found |= ours
    return found, sorted(constants)


@cache
def _announce(kept: bool) -> None:
    advice = "set NUMBA_CACHE_DIR to a writable folder to keep it for the next run"
    how_often = "this happens once per install" if kept else advice
    print(f"rbd: compiling a kernel for this machine; {how_often}", file=sys.stderr)
