"""Reliability block diagrams: write one, see it drawn, get exact answers.

>>> import rbd
>>> rbd.parse("block A, B: 0.9; system s = A | B").system().reliability()
0.99
"""

from importlib import import_module as _import
from typing import TYPE_CHECKING, Any

from rbd.errors import LimitError, RbdError, RbdWarning
from rbd.resources import limits
from rbd.version import __version__

if TYPE_CHECKING:
    from rbd import laws
    from rbd.api.building import (
        block,
        build,
        common_cause,
        copies,
        crew,
        depends,
        fdep,
        k_of,
        mutex,
        negation,
        ordered,
        pand,
        parallel,
        phase,
        por,
        seq,
        series,
        share,
        standby,
        store,
        stress,
        subsystem,
        wiring,
    )
    from rbd.api.checking import check
    from rbd.api.faults import faults
    from rbd.api.fitting import fit
    from rbd.api.loading import from_networkx, load, parse
    from rbd.api.model import Model
    from rbd.api.serving import serve
    from rbd.api.system import System
    from rbd.api.uncertain_building import uncertain
    from rbd.solvers.runtime.cluster import cluster

__all__ = [
    "LimitError",
    "Model",
    "RbdError",
    "RbdWarning",
    "System",
    "__version__",
    "block",
    "build",
    "check",
    "cluster",
    "common_cause",
    "copies",
    "crew",
    "depends",
    "faults",
    "fdep",
    "fit",
    "from_networkx",
    "k_of",
    "laws",
    "limits",
    "load",
    "mutex",
    "negation",
    "ordered",
    "pand",
    "parallel",
    "parse",
    "phase",
    "por",
    "seq",
    "series",
    "serve",
    "share",
    "standby",
    "store",
    "stress",
    "subsystem",
    "uncertain",
    "wiring",
]

# Each name's module is imported when it is first needed. Those that are not listed here build models.
_HOMES = {
    **dict.fromkeys(("from_networkx", "load", "parse"), "rbd.api.loading"),
    "Model": "rbd.api.model",
    "System": "rbd.api.system",
    "check": "rbd.api.checking",
    "cluster": "rbd.solvers.runtime.cluster",
    "faults": "rbd.api.faults",
    "fit": "rbd.api.fitting",
    "serve": "rbd.api.serving",
    "uncertain": "rbd.api.uncertain_building",
}

if not TYPE_CHECKING:  # a type checker would take every name for granted

    def __getattr__(name: str) -> Any:
        if name == "laws":
            return _import("rbd.laws")
        if name not in __all__:
            raise AttributeError(f"module 'rbd' has no attribute '{name}'")
        return globals().setdefault(name, getattr(_import(_HOMES.get(name, "rbd.api.building")), name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
