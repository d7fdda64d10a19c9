"""Any structure as one flat networkx graph of places, for users to take away."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any, assert_never

import networkx as nx

from rbd.errors import LimitError
from rbd.model.dependence import without_repair
from rbd.model.diagram import Diagram
from rbd.model.instance import Instance, expand, written_out_size
from rbd.model.law import Law
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    Member,
    Not,
    Parallel,
    Series,
    Structure,
    Subsystem,
    Vote,
    Wiring,
    blocks_of,
    name_of,
    replace_blocks,
    ungrouped_children,
    walk,
)
from rbd.recursion import Recursive, unwind

MOST_NODES = 2_000_000

_COPY = re.compile(r".*#[0-9]+")

Ends = tuple[str, str]  # the nodes at which a part is entered and left


def to_graph(diagram: Diagram) -> nx.DiGraph:
    """The diagram as a directed graph that works when the first of `graph.graph["terminals"]` feeds the others.

    A node with the attribute `block` is a component, and nodes with the same value mirror each other. It has
    `reliability` and `unreliability` if those are fixed or the model has a mission time, `life` if it is timed, and
    its `capacity` if it has just one. A
    negation, standby or load-sharing group is one node, with the structure as its `part`. Other nodes are junctions,
    with `need` if they vote. A two-way connection is two edges.
    """
    builder, root = _GraphBuilder(diagram.mission), _written_out(diagram)
    if isinstance(root, Wiring):
        ends = unwind(builder.places(root, ""))
        terminals = [ends[root.source][0], *(ends[target][1] for target in root.targets)]
    else:
        terminals = [builder.node("in"), builder.node("out")]
        start, end = unwind(builder.add(root, ""))
        builder.graph.add_edges_from([(terminals[0], start), (end, terminals[1])])
    builder.graph.graph.update(name=diagram.name, terminals=terminals)
    return builder.graph


@dataclass(frozen=True)
class _Grouped(Law):
    """The life of the block that stands for a group, whose members stay as they are written."""

    group: Group


def _written_out(diagram: Diagram) -> Structure:
    root = without_repair(expand(diagram))
    taken, blocks = set(blocks_of(root)), dict[Member, Structure]()
    for group in (node for node in walk(root, ungrouped_children) if isinstance(node, Group)):
        name = name_of(group)
        while name in taken:
            name += "'"
        taken.add(name)
        blocks[group] = Block(name, _Grouped(group))
    root = replace_blocks(root, lambda block: block, blocks) if blocks else root
    if written_out_size(root) > 2 * MOST_NODES:  # half may be sub-systems and lists, which need no node
        raise _too_large()
    return Instance(root, diagram.failed).write_out()


def _too_large() -> LimitError:
    return LimitError(f"the graph of this system would have more than {MOST_NODES:,} nodes")


class _GraphBuilder:
    def __init__(self, mission: float | None) -> None:
        self.graph = nx.DiGraph()
        self._mission = mission
        self._uses: Counter[str] = Counter()
        self._negations: dict[Not, str] = {}

    def node(self, name: str, /, **attributes: Any) -> str:
        if len(self.graph) >= MOST_NODES:
            raise _too_large()
        unique = name
        while unique in self.graph:
            self._uses[name] += 1
            unique = f"{name} ({self._uses[name] + 1})"
        self.graph.add_node(unique, **{key: value for key, value in attributes.items() if value is not None})
        return unique

    def add(self, part: Member, prefix: str) -> Recursive[Ends]:
        """`prefix` names the copy of a sub-system that `part` is in, for its junctions."""
        if isinstance(part, Block):
            node = self._block(part)
        elif isinstance(part, Not):
            node = self.node(prefix + name_of(part), part=part)
            self.graph.nodes[node]["block"] = self._negations.setdefault(part, node)
        elif isinstance(part, Subsystem):
            copy = _COPY.match(part.name)
            return (yield self.add(part.part, f"{copy[0]}." if copy else prefix))
        elif isinstance(part, Wiring):
            ends = yield self.places(part, prefix)
            exits = [ends[target][1] for target in part.targets]
            return ends[part.source][0], exits[0] if len(exits) == 1 else self._join(exits, len(exits), prefix)
        elif isinstance(part, Series | Parallel | Vote):
            return (yield self._formula(part, prefix))
        elif isinstance(part, Copies | Group):
            raise TypeError(f"{name_of(part)} was not written out")
        else:
            assert_never(part)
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

    def _block(self, block: Block) -> str:
        if isinstance(block.life, _Grouped):
            return self.node(block.name, block=block.name, part=block.life.group)
        data: dict[str, Any] = {"life": block.life} if block.life.timed else {}
        if not block.life.timed or self._mission is not None:
            r, q = block.life.at(self._mission or 0.0)
            data |= {"reliability": float(r), "unreliability": float(q)}
        data |= {"capacity": float(block.capacity[0])} if len(block.capacity) == 1 else {}
        return self.node(block.name, block=block.name, label=block.label, **data)

    def _formula(self, formula: Series | Parallel | Vote, prefix: str) -> Recursive[Ends]:
        ends: list[Ends] = []
        for member in formula.members:
            ends.append((yield self.add(member, prefix)))
        if isinstance(formula, Series) and ends:
            self.graph.add_edges_from((ends[i][1], ends[i + 1][0]) for i in range(len(ends) - 1))
            return ends[0][0], ends[-1][1]
        need = formula.need if isinstance(formula, Vote) else int(isinstance(formula, Parallel))
        fork = self.node(prefix + "fork")
        self.graph.add_edges_from((fork, start) for start, _ in ends)
        return fork, self._join([end for _, end in ends], need, prefix) if need > 0 else fork

    def _join(self, ends: list[str], need: int, prefix: str) -> str:
        join = self.node(prefix + ("vote" if need > 1 else "join"), need=need if need > 1 else None)
        self.graph.add_edges_from((end, join) for end in ends)
        return join
