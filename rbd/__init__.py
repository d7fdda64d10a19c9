"""Reliability block diagrams: write one, see it drawn, get exact answers.

>>> import rbd
>>> rbd.parse("block A, B: 0.9; system s = A | B").system().reliability()
0.99
"""

from rbd.api.checking import check
from rbd.api.loading import from_networkx, load, parse
from rbd.api.model import Model
from rbd.api.system import System
from rbd.errors import LimitError, RbdError, RbdWarning
from rbd.resources import limits
from rbd.version import __version__

__all__ = [
    "LimitError",
    "Model",
    "RbdError",
    "RbdWarning",
    "System",
    "__version__",
    "check",
    "from_networkx",
    "limits",
    "load",
    "parse",
]
