"""Reliability block diagrams: write one, see it drawn, get exact answers.

>>> import rbd
>>> rbd.parse("block A, B: 0.9; system s = A | B").system().reliability()
0.99
"""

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
from rbd.errors import LimitError, RbdError, RbdWarning
from rbd.resources import limits
from rbd.solvers.runtime.cluster import cluster
from rbd.version import __version__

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
