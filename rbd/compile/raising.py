"""The way back from a core to a structure, so that it can be sampled, or planned again with some inputs settled."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rbd.model.structure import Not, Place, Structure, Vote, Wiring
from rbd.solvers.circuit import PERFECT, Network


def structure_of(solver: Any, inputs: Sequence[Structure]) -> Structure:
    """What a compiled solver solves, with `inputs` in place of its variables."""
    if hasattr(solver, "network"):
        return _wiring(solver.network, inputs)
    parts = list(inputs)
    for term in solver.circuit.terms:
        operands = tuple(parts[operand] for operand in term.operands)
        if term.network:
            parts.append(_wiring(term.network, operands))
        elif term.kind == "not":
            parts.append(Not(operands[0]))
        else:
            parts.append(Vote({"series": len(operands), "parallel": 1}.get(term.kind, term.need), operands))
    return parts[-1]


def _wiring(network: Network, inputs: Sequence[Structure]) -> Wiring:
    def place(variable: int, need: int = 1) -> Place:
        return Place("", None if variable == PERFECT else inputs[variable], need)

    places = [place(variable, need) for variable, need in zip(network.variables, network.needs, strict=True)]
    arcs = []
    for link in network.links:
        middle = len(places)
        places.append(place(link.variable))
        arcs += [(link.tail, middle), (middle, link.head)]
        arcs += [(link.head, middle), (middle, link.tail)] if link.two_way else []
    return Wiring(tuple(places), tuple(arcs), network.source, network.targets)
