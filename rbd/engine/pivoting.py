"""Settling one part of a diagram as working or failed, and choosing which."""

from __future__ import annotations

from functools import reduce
from operator import and_, or_

from rbd.engine.cores import PERFECT, Circuit, Network
from rbd.engine.logic import FALSE, TRUE, Logic, Node
from rbd.engine.reduction import reduce_network


def settle(logic: Logic, root: int, values: dict[int, int]) -> int:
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
        nodes.append(logic.add(Node(term.kind, tuple(nodes[o] for o in term.operands), term.need, term.network)))
    return logic, nodes[-1], nodes[: circuit.size]


def best_pivot(logic: Logic, root: int, variables: list[int]) -> tuple[int, int, int]:
    """The pivot that leaves the fewest variables in its halves, on a tie a two-way one, and those halves."""
    two_way = {
        node.parts[link.variable]
        for node in map(logic.nodes.__getitem__, logic.below(root))
        if node.kind == "network"
        for link in node.data.links
        if link.two_way and link.variable != PERFECT
    }

    def left(choice: tuple[int, int, int]) -> tuple[int, bool]:
        pivot, *halves = choice
        return sum(logic.nodes[n].kind == "unit" for half in halves for n in logic.below(half)), pivot not in two_way

    return min(((v, settle(logic, root, {v: TRUE}), settle(logic, root, {v: FALSE})) for v in variables), key=left)


def irrelevant_variables(circuit: Circuit) -> list[int]:
    """The variables that cannot affect a small circuit, from its whole truth table, held as the bits of one integer."""
    everywhere = (1 << (1 << circuit.size)) - 1
    tables = [everywhere // ((1 << (1 << v)) + 1) << (1 << v) for v in range(circuit.size)]
    for term in circuit.terms:
        operands = [tables[operand] for operand in term.operands]
        if term.network is not None:
            tables.append(_network_table(term.network, operands, everywhere))
        elif term.kind == "vote":
            tables.append(_at_least(term.need, operands, everywhere))
        elif term.kind == "not":
            tables.append(everywhere ^ operands[0])
        else:
            tables.append(reduce(and_ if term.kind == "series" else or_, operands))
    result = tables[-1]
    return [v for v in range(circuit.size) if (result & tables[v]) >> (1 << v) == result & ~tables[v]]


def _at_least(need: int, tables: list[int], everywhere: int) -> int:
    reached = [everywhere] + [0] * need
    for table in tables:
        for count in range(need, 0, -1):
            reached[count] |= reached[count - 1] & table
    return reached[need]


def _network_table(network: Network, variables: list[int], everywhere: int) -> int:
    tables = [*variables, everywhere]  # PERFECT, being -1, finds the last
    feeds: list[list[tuple[int, int]]] = [[] for _ in network.variables]
    for tail, head, variable, two_way in network.links:
        feeds[head].append((tail, tables[variable]))
        if two_way:
            feeds[tail].append((head, tables[variable]))
    live, before = [0] * len(feeds), None
    live[network.source] = everywhere
    while live != before:
        before = list(live)
        for vertex, variable in enumerate(network.variables):
            arriving = [live[tail] & table for tail, table in feeds[vertex]]
            live[vertex] |= tables[variable] & _at_least(network.needs[vertex], arriving, everywhere)
    return reduce(and_, (live[target] for target in network.targets))
