"""A compiled kernel as bytes, which a later process links and calls without importing numba.

That takes LLVM's linker and two of numba's C extensions, and a small share of the time that numba takes to start.
"""

from __future__ import annotations

import builtins
import ctypes
import os
import pickle
import sys
from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding as llvm


class MachineCode(NamedTuple):
    """An object file, and the names of its symbols: the function that Python calls, its globals, and what it lacks."""

    entry: str
    environment: str
    imports: list[str]
    code: bytes


def link(machine: MachineCode) -> Callable[..., Any] | None:
    """The kernel as a function, or None if it calls something that only a running numba has."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target)  # one each, so that no names collide
    for name in machine.imports:
        if not (address := _supplied().get(name) or llvm.address_of_symbol(name)):
            return None
        llvm.add_symbol(name, address)
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine.code))
    engine.finalize_object()
    entry, slot = engine.get_function_address(machine.entry), engine.get_global_value_address(machine.environment)
    if not entry or not slot:
        return None
    functions = _extension("_dynfunc")
    environment = functions.Environment({})
    ctypes.c_void_p.from_address(slot).value = id(environment)
    return functions.make_function(sys.modules[__name__], "kernel", "", entry, environment, (engine,))


@cache
def platform() -> str:
    """All that machine code depends on, apart from its source: the processor, the versions and numba's settings."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell them on every processor
        features = ""
    settings = sorted(pair for pair in os.environ.items() if pair[0].startswith("NUMBA_") and "CACHE" not in pair[0])
    versions = sys.version, llvm.llvm_version_info, np.__version__, _numba_version()
    return repr((llvm.get_process_triple(), llvm.get_host_cpu_name(), features, versions, settings))


@cache
def _supplied() -> dict[str, int]:
    """The addresses that numba gives its own linker."""
    helpers = _extension("_helperlib").c_helpers | _extension("_dynfunc").c_helpers
    errors = [kind for kind in vars(builtins).values() if isinstance(kind, type) and issubclass(kind, BaseException)]
    addresses = {f"numba_{name}": address for name, address in helpers.items()}
    addresses["numba_unpickle"] = ctypes.cast(_unpickle, ctypes.c_void_p).value
    return addresses | {f"PyExc_{kind.__name__}": id(kind) for kind in errors} | {"_Py_NoneStruct": id(None)}


@ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)
@cache
def _unpickle(address: int, size: int, _digest: int) -> Any:
    """An object that is compiled into a kernel, such as an error to raise. numba's own way would import all of it."""
    return pickle.loads(ctypes.string_at(address, size))


@cache
def _extension(name: str) -> Any:
    """One of numba's C extensions, without the package around it."""
    name = f"numba.{name}"
    if name in sys.modules:
        return sys.modules[name]
    spec = PathFinder.find_spec(name, [str(_numba_folder())])
    if not spec or not spec.loader:
        raise ImportError(name)
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    sys.modules.pop(name, None)  # numba must find it missing, to bind it as its attribute
    return module


def _numba_version() -> str:
    try:
        return (_numba_folder() / "_version.py").read_text()
    except OSError:
        from importlib.metadata import version  # slow to import

        return version("numba")


def _numba_folder() -> Path:
    spec = find_spec("numba")
    assert spec and spec.origin
    return Path(spec.origin).parent
