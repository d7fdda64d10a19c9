"""The stuck-at faults of a logic circuit."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from rbd.api.loading import load
from rbd.api.system import System
from rbd.errors import RbdError, announce
from rbd.files import FilePath

if TYPE_CHECKING:
    from rbd.analysis.faults import Faults


def faults(circuit: FilePath | System, *, tests: int | None = None) -> Faults:
    """The stuck-at faults of a `.bench` netlist, or of a system or model file that is a formula of and, or and not.

    With `tests`, the result has the expected share of the classes of faults that so many random tests find.
    """
    from rbd.analysis import faults as analysis
    from rbd.formats import NETLIST_SUFFIX, suffix_of
    from rbd.formats.netlists import netlist_of, read_bench

    if not isinstance(circuit, System) and suffix_of(circuit) == NETLIST_SUFFIX:
        netlist = read_bench(os.fspath(circuit))
        announce(netlist.warnings)
        return analysis.faults(netlist, tests)
    diagram = (circuit if isinstance(circuit, System) else load(circuit).system())._diagram
    diagram.require_one_system()
    if diagram.failed:
        raise RbdError("stuck-at faults are those of a whole circuit, and this system has blocks taken down")
    result = analysis.faults(netlist_of(diagram), tests)
    result.notes.append("Only the formula is used. Each block is an input, which is 1 in half of the tests.")
    return result
