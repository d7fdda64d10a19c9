"""From a graph to a model: which nodes must stay connected, and what can fail."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable
from decimal import Decimal
from typing import Any

from rbd.errors import RbdError
from rbd.formats.graphs.attributes import (
    capacity_of,
    label_of,
    life_of,
    need_of,
    overruled,
    position_of,
    repair_of,
    same_life,
)
from rbd.formats.graphs.network import Attributes, SourceGraph, with_defaults
from rbd.formats.graphs.terminals import Terminals, choose_terminals
from rbd.formats.names import UniqueNames, some
from rbd.formats.numbers import check_probability, positive, quantity
from rbd.model.block import BY_LEVELS
from rbd.model.chances import ONE
from rbd.model.diagram import Catalog
from rbd.model.law import Fixed, Law
from rbd.model.structure import Block, Place, Structure, Subsystem, Wiring, blocks_of, replace_blocks

Probability = float | Decimal | str | None

_FOR_SHOW = frozenset({"label", "name", "east", "north", "position"})
_NUMBERED = re.compile(r"([ne]?\d+(::)?)+")  # an id that a program made up, such as 7, n7 or n2::n0


def from_networkx(
    graph: Any,
    *,
    terminals: Terminals = None,
    all_terminals: bool = False,
    link_r: Probability = None,
    node_r: Probability = None,
    name: str | None = None,
) -> Catalog:
    """The model of a networkx graph of any of the four classes, read as a graph file is."""
    if not all(hasattr(graph, method) for method in ("nodes", "edges", "is_directed", "graph")):
        raise RbdError(f"a networkx graph is needed, not a {type(graph).__name__}")
    network = SourceGraph(None, name or str(graph.graph.get("name") or ""))
    network.attributes = {str(key).casefold(): value for key, value in graph.graph.items()}
    for node, data in graph.nodes(data=True):
        network.add_node(node, _with_key_defaults(network, "node_default", data))
    directed = graph.is_directed()
    for tail, head, data in graph.edges(data=True):
        network.add_link(tail, head, directed, _with_key_defaults(network, "edge_default", data))
    return build_catalog(network, terminals=terminals, all_terminals=all_terminals, link_r=link_r, node_r=node_r)


def build_catalog(
    network: SourceGraph,
    *,
    terminals: Terminals,
    all_terminals: bool,
    link_r: Probability,
    node_r: Probability,
    source: str | None = None,
) -> Catalog:
    """One system, in which each node is a place and each link that can fail a place between its two nodes."""
    network.check()
    index = {node: number for number, node in enumerate(network.nodes)}
    ends = choose_terminals(network, terminals, all_terminals, source)
    start, *targets = [index[node] for node in ends]
    builder = _WiringBuilder(network)
    defaults = {"node": _default(node_r, "--node-r"), "link": _default(link_r, "--link-r")}
    builder.add_nodes(defaults["node"])
    builder.add_links(defaults["link"], index)
    for kind, default in defaults.items():
        if default and not any(block.life is default for block in builder.blocks.values()):
            hint = f"It is for {kind}s without failure data. To use it, take theirs out of the graph."
            network.warn(f"--{kind}-r changes nothing, since every {kind} has failure data of its own", hint=hint)
    wiring = Wiring(tuple(builder.places), tuple(builder.arcs), start, tuple(targets) or (start,), meshed=True)
    if builder.mirrored:
        message = f"places with the same 'block' are one component, and fail together: {some(builder.mirrored)}"
        network.warn(message, hint="If they fail separately, give that attribute another name.")
    for (taken, left), names in builder.overruled.items():
        network.warn(f"'{left}' is ignored where '{taken}' is given too: {some(names)}", hint="Give one of the two.")
    if all(block.chances for block in builder.blocks.values()):
        hint = "Give --link-r or --node-r, or a 'reliability' attribute to links or nodes."
        network.warn("nothing in this graph can fail", hint=hint)
    if (stray := _unreachable(network, ends[0], ends[1:])) is not None:
        first, last = wiring.places[start].name, wiring.places[targets[stray]].name
        message = f"no path leads from '{first}' to '{last}', so the reliability is 0"
        network.warn(message)
    name = builder.names.claim(network.name)
    title, mission = network.attributes.get("title"), network.attributes.get("mission")
    return Catalog(
        {name: Subsystem(name, wiring, location=network.where())},
        builder.blocks,
        title=str(title) if title else None,
        mission=_mission(network, mission) if mission not in (None, "") else None,
        warnings=tuple(network.warnings),
        files=(network.file,) if network.file else (),
    )


class _WiringBuilder:
    def __init__(self, network: SourceGraph) -> None:
        self.network = network
        self.places: list[Place] = []
        self.arcs: dict[tuple[int, int], None] = {}
        self.blocks: dict[str, Block] = {}
        self.names = UniqueNames()
        self._file = network.where()
        self._exported = "terminals" in network.attributes  # in others' graphs, 'block' may mean something else
        self._carrying = _has_capacities(network)
        self.mirrored: list[str] = []
        self.overruled: dict[tuple[str, str], list[str]] = {}
        self._shared: dict[str, Attributes] = {}  # a mirrored block's data need stand at one of its places only
        for item in (*network.nodes.values(), *[link.attributes for link in network.links]):
            if "part" in item:
                self.blocks |= blocks_of(item["part"])
            if "block" in item:
                self._shared[str(item["block"])] = with_defaults(self._shared.get(str(item["block"]), {}), item)

    def add_nodes(self, default: Law | None) -> None:
        nodes = self.network.nodes
        written = list(map(label_of, nodes.values()))
        labels, ids = Counter(written), set(map(str, nodes))
        for (node, attributes), label in zip(nodes.items(), written, strict=True):
            name = str(node)
            if label and labels[label] == 1 and label not in ids and (name.isdecimal() or _NUMBERED.fullmatch(name)):
                name = label
            name = self.names.claim(name)
            label = None if label == name else label
            try:
                block = self._block(name, label, attributes, default)
                self.places.append(Place(name, block, need_of(attributes), label, position_of(attributes)))
            except RbdError as error:
                where = self.network.where(self.network.marks[node])
                raise RbdError(f"node '{name}': {error.message}", where, error.hint) from None

    def add_links(self, default: Law | None, index: dict[Hashable, int]) -> None:
        links = [link for link in self.network.links if index[link.tail] != index[link.head]]
        written = [label_of(link.attributes) if link.attributes else None for link in links]
        labels, places, arcs = Counter(written), self.places, self.arcs
        perfect: list[int | None] = []
        for (start, end, directed, attributes, mark), label in zip(links, written, strict=True):
            tail, head, name = index[start], index[end], label
            if not name or labels[name] > 1 or not name[0].isalpha() or name in self.names:
                name = f"{places[tail].name}-{places[head].name}"
            name = self.names.claim(name)
            try:
                block = self._block(name, None if label == name else label, attributes, default)
            except RbdError as error:
                raise RbdError(f"link '{name}': {error.message}", self.network.where(mark), error.hint) from None
            if block is None or (isinstance(block, Block) and block.chances):
                perfect.append(mark)
            if block is not None:
                place = len(places)
                arcs[tail, place] = None
                if not directed:
                    arcs[place, tail] = None
                tail = place
                places.append(Place(name, block, link=True))
            arcs[tail, head] = None
            if not directed:
                arcs[head, tail] = None
        if 0 < len(perfect) < len(links):
            message = f"{len(perfect)} of {len(links)} links carry no reliability, and never fail"
            self.network.warn(message, perfect[0], "--link-r gives them one.")

    def _block(self, name: str, label: str | None, attributes: Attributes, default: Law | None) -> Structure | None:
        """The component at a node or link. Those with the same `block` attribute are one."""
        if default and not attributes and name not in self._shared and name not in self.blocks:  # as most links are
            return self.blocks.setdefault(name, Block(name, default, label, location=self._file))
        if "part" in attributes:
            return self._part(attributes["part"], str(attributes.get("block", name)))
        if "block" in attributes:
            name = str(attributes["block"])
            attributes = with_defaults(self._shared[name], attributes)
        elif name in self._shared or name in self.blocks:
            name = self.names.claim(name)
        if _FOR_SHOW.issuperset(attributes):
            return self._declare(Block(name, default, label, location=self._file)) if default else None
        if len(attributes) > 1 and (keys := overruled(attributes)):
            self.overruled.setdefault(keys, []).append(name)
        life = life_of(attributes) or default
        capacity = self._capacity(attributes)
        if life is None and not capacity and "block" in attributes and self._exported:
            raise RbdError(f"it is the block '{name}', but has no reliability", hint="Give it one, or drop 'block'.")
        if life is None:  # a limit that never fails is its one level
            return self._declare(Block(name, BY_LEVELS, label, capacity=capacity, chances=(ONE,))) if capacity else None
        return self._declare(Block(name, life, label, repair_of(attributes), location=self._file, capacity=capacity))

    def _capacity(self, attributes: Attributes) -> tuple[Decimal, ...]:
        amounts = [capacity_of(attributes["capacity"])[0]] if self._carrying and "capacity" in attributes else []
        return tuple(amount for amount in amounts if amount.is_finite())

    def _part(self, part: Structure, name: str) -> Structure:
        """A negation, standby or share, which `System.graph` keeps whole in one node."""
        if "#" in name:
            raise RbdError("a graph cannot tell the copies of a negation, standby or share apart")
        return replace_blocks(part, self._declare)

    def _declare(self, block: Block) -> Block:
        first = self.blocks.setdefault(block.name, block)
        if first is not block:
            if not same_life(first.life, block.life):
                raise RbdError(f"it is the block '{block.name}' again, with other failure data")
            if first.capacity != block.capacity:
                raise RbdError(f"it is the block '{block.name}' again, with another capacity")
            if not self._exported:
                self.mirrored.append(block.name)
        return first


def _has_capacities(network: SourceGraph) -> bool:
    """Whether its capacities are numbers in one unit. Other graphs use that attribute for words, such as 'OC-48'."""
    units: set[str] = set()
    items = [(data, network.marks[node]) for node, data in network.nodes.items() if "capacity" in data]
    items += [(link.attributes, link.mark) for link in network.links if "capacity" in link.attributes]
    for attributes, mark in items:
        try:
            if (found := capacity_of(attributes["capacity"]))[0].is_finite():
                units.add(found[1])
            if len(units) > 1:
                raise RbdError("they are not all in one unit")
        except RbdError as error:
            network.warn(f"all capacities are ignored: {error.message}", mark)
            return False
    return True


def _with_key_defaults(network: SourceGraph, key: str, data: dict[Any, Any]) -> Attributes:
    """networkx keeps the defaults of a GraphML file apart, as attributes of the graph."""
    defaults = network.attributes.get(key)
    own = network.meaningful(data.items())
    return with_defaults(network.meaningful(defaults.items()), own) if isinstance(defaults, dict) else own


def _default(value: Probability, option: str) -> Law | None:
    try:
        return None if value is None else Fixed.working(check_probability(quantity(value, "probability")))
    except RbdError as error:
        raise RbdError(f"{option}: {error.message}", hint=error.hint) from None


def _mission(network: SourceGraph, value: Any) -> float:
    try:
        return positive(quantity(value, "time"), zero=True)
    except RbdError as error:
        raise RbdError(f"the graph's mission: {error.message}", network.where(), error.hint) from None


def _unreachable(network: SourceGraph, source: Hashable, targets: list[Hashable]) -> int | None:
    """The position of a target that no path reaches even when everything works."""
    onward: dict[Hashable, list[Hashable]] = {node: [] for node in network.nodes}
    for tail, head, directed, _, _ in network.links:
        onward[tail].append(head)
        if not directed:
            onward[head].append(tail)
    waiting = [source]
    while waiting:
        waiting += onward.pop(waiting.pop(), ())
    return next((position for position, target in enumerate(targets) if target in onward), None)
