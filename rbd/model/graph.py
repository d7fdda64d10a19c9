"""Any structure as one flat networkx graph of places, for users to take away."""

from __future__ import annotations

from collections import Counter
from typing import Any

import networkx as nx

from rbd.errors import LimitError
from rbd.model import common_cause
from rbd.model.diagram import Diagram
from rbd.model.structure import (
    Block,
    Copies,
    Member,
    Parallel,
    Series,
    Structure,
    Subsystem,
    Vote,
    Wiring,
    name_of,
)
from rbd.recursion import Recursive, unwind

MOST_NODES = 2_000_000

Ends = tuple[str, str]  # the nodes at which a part is entered and left


def to_graph(diagram: Diagram) -> nx.DiGraph:
    """The diagram as a directed graph that works when the first of `graph.graph["terminals"]` feeds the others.

    A node with the attribute `block` is a component, and nodes with the same value mirror each other. It has
    `reliability` and `unreliability` if those are fixed or the model has a mission time, and `life` if it is timed. A
    negation, standby or load-sharing group is one node, with the structure as its `part`. Other nodes are junctions,
    with `need` if they vote. A two-way connection is two edges.
    """
    builder = _Builder(diagram)
    root = common_cause.expand(diagram)
    if isinstance(root, Wiring):
        ends = unwind(builder.places(root, ""))
        terminals = [ends[root.source][0], *(ends[target][1] for target in root.targets)]
    else:
        terminals = [builder.node("in"), builder.node("out")]
        start, end = unwind(builder.add(root, ""))
        builder.graph.add_edges_from([(terminals[0], start), (end, terminals[1])])
    builder.graph.graph.update(name=diagram.name, terminals=terminals)
    return builder.graph


class _Builder:
    def __init__(self, diagram: Diagram) -> None:
        self.graph = nx.DiGraph()
        self._diagram = diagram
        self._uses: Counter[str] = Counter()
        self._numbered: Counter[str] = Counter()
        self._copy_numbers: dict[tuple[Structure, int, str], int] = {}

    def node(self, name: str, /, **attributes: Any) -> str:
        if len(self.graph) >= MOST_NODES:
            raise LimitError(f"the graph of this system would have more than {MOST_NODES:,} nodes")
        unique = name
        while unique in self.graph:
            self._uses[name] += 1
            unique = f"{name} ({self._uses[name] + 1})"
        self.graph.add_node(unique, **{key: value for key, value in attributes.items() if value is not None})
        return unique

    def add(self, part: Structure, prefix: str, name: str | None = None) -> Recursive[Ends]:
        """`prefix` names the copy that `part` is in, and `name` the copy that it is."""
        name = name or prefix + name_of(part)
        if name in self._diagram.failed:
            node = self.node(name, block=name, reliability=0.0, unreliability=1.0)
        elif isinstance(part, Block):
            node = self._block(part, part.name if part.common else name)
        elif isinstance(part, Subsystem):
            return (yield self.add(part.part, prefix))
        elif isinstance(part, Wiring):
            ends = yield self.places(part, prefix)
            exits = [ends[target][1] for target in part.targets]
            return ends[part.source][0], exits[0] if len(exits) == 1 else self._join(exits, len(exits), prefix)
        elif isinstance(part, Series | Parallel | Vote):
            return (yield self._formula(part, prefix))
        else:
            node = self.node(name, block=name, part=part)
        return node, node

    def places(self, wiring: Wiring, prefix: str) -> Recursive[list[Ends]]:
        ends: list[Ends] = []
        for index, place in enumerate(wiring.places):
            need = place.need if place.need > 1 and index != wiring.source else None
            if place.part is None:
                start = end = self.node(prefix + place.name, need=need, label=place.label)
            else:
                start, end = yield self.add(place.part, prefix)
                if need or not isinstance(place.part, Block):
                    entry = self.node(f"{prefix}{place.name} in", need=need)
                    self.graph.add_edge(entry, start)
                    start = entry
            ends.append((start, end))
        self.graph.add_edges_from((ends[tail][1], ends[head][0]) for tail, head in wiring.arcs if tail != head)
        return ends

    def _block(self, block: Block, name: str) -> str:
        data: dict[str, Any] = {"life": block.life} if block.life.timed else {}
        if not block.life.timed or self._diagram.mission is not None:
            r, q = block.life.at(self._diagram.mission or 0.0)
            data |= {"reliability": float(r), "unreliability": float(q)}
        return self.node(name, block=name, label=block.label, **data)

    def _formula(self, formula: Series | Parallel | Vote, prefix: str) -> Recursive[Ends]:
        ends: list[Ends] = []
        for position, member in enumerate(formula.members):
            for part, inner, name in self._spelt_out(member, (formula, position, prefix)):
                ends.append((yield self.add(part, inner, name)))
        if isinstance(formula, Series) and ends:
            self.graph.add_edges_from((ends[i][1], ends[i + 1][0]) for i in range(len(ends) - 1))
            return ends[0][0], ends[-1][1]
        need = formula.need if isinstance(formula, Vote) else int(isinstance(formula, Parallel))
        fork = self.node(prefix + "fork")
        self.graph.add_edges_from((fork, start) for start, _ in ends)
        return fork, self._join([end for _, end in ends], need, prefix) if need > 0 else fork

    def _spelt_out(self, member: Member, key: tuple[Structure, int, str]) -> Any:
        prefix = key[2]
        if not isinstance(member, Copies):
            yield member, prefix, None
            return
        base = prefix + name_of(member.part)
        if key not in self._copy_numbers:
            self._copy_numbers[key] = self._numbered[base] + 1
            self._numbered[base] += member.count
        for number in range(self._copy_numbers[key], self._copy_numbers[key] + member.count):
            yield member.part, f"{base}#{number}.", f"{base}#{number}"

    def _join(self, ends: list[str], need: int, prefix: str) -> str:
        join = self.node(prefix + ("vote" if need > 1 else "join"), need=need if need > 1 else None)
        self.graph.add_edges_from((end, join) for end in ends)
        return join
