"""Restriction: the logic that is left when one part of a diagram is known to work, or to have failed."""

from __future__ import annotations

from rbd.compile.logic import Logic, LogicNode
from rbd.compile.wirings.reduction import reduce_network
from rbd.solvers.circuit import Circuit


def restrict(logic: Logic, root: int, values: dict[int, int]) -> int:
    """`root` with the nodes in `values` replaced by those constants, wherever they occur, and reduced again."""
    new = dict(values)
    for number in logic.below(root):
        node = logic.nodes[number]
        if number in new or new.keys().isdisjoint(node.parts):
            continue
        if node.kind == "copies":
            new[number] = number  # its list rebuilds it
        elif node.kind in ("not", "network"):
            parts = [new.get(part, part) for part in node.parts]
            new[number] = logic.negation(*parts) if node.kind == "not" else reduce_network(logic, node.data, parts)
        else:
            new[number] = logic.gate(node.kind, node.number, (_member(logic, part, new) for part in node.parts))
    return new.get(root, root)


def _member(logic: Logic, member: int, new: dict[int, int]) -> tuple[int, int, object]:
    node = logic.nodes[member]
    if node.kind != "copies" or member not in new:
        return new.get(member, member), 1, None
    part, *events = node.parts
    return new.get(part, part), node.number, (node.data, events)


def load(circuit: Circuit) -> tuple[Logic, int, list[int]]:
    """A circuit as logic of its own: the store, the root and the nodes of the variables."""
    logic = Logic()
    nodes = [logic.unit(variable) for variable in range(circuit.size)]
    for term in circuit.terms:
        nodes.append(logic.add(LogicNode(term.kind, tuple(nodes[o] for o in term.operands), term.need, term.network)))
    return logic, nodes[-1], nodes[: circuit.size]
