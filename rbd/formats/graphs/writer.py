"""One system as GraphML: a network as it was read, and any other diagram as its graph of places."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from lxml import etree

from rbd.errors import Problem, RbdError
from rbd.formats.graphs.attributes import life_of
from rbd.formats.graphs.network import Attributes, SourceGraph, SourceLink
from rbd.formats.json_laws import law_text
from rbd.formats.losses import dropped_data
from rbd.formats.safe_xml import Element, add, serialize
from rbd.model.chances import to_decimal
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed, Law
from rbd.model.laws import Exponential
from rbd.model.structure import (
    Block,
    Copies,
    Not,
    Parallel,
    Place,
    Series,
    Subsystem,
    Vote,
    Wiring,
    blocks_of,
    name_of,
    walk,
)

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_TYPES = {
    **dict.fromkeys(("reliability", "unreliability", "failure_rate", "capacity", "mission", "x", "y"), "double"),
    "need": "int",
}


def write_graphml(diagram: Diagram) -> tuple[str, list[Problem]]:
    """The XML, and warnings about what it cannot hold."""
    for node in walk(diagram.root):
        if not isinstance(node, Block | Copies | Series | Parallel | Vote | Wiring | Subsystem):
            what = "a negation" if isinstance(node, Not) else name_of(node)
            raise RbdError(f"GraphML cannot hold {what}", diagram.location, "A .rbd, .xml or .json file can.")
    blocks = blocks_of(diagram.root)
    network = _as_network(diagram) or _as_places(diagram, blocks.values())
    network.attributes |= {"name": diagram.name, "title": diagram.title, "mission": diagram.mission}
    warnings = dropped_data(diagram, "GraphML", held=["capacity"])
    if any(name in blocks for cause in diagram.causes for name in cause.members):
        hint = "Each is written as a mirrored block in series with its members; the reliability is the same."
        warnings.append(Problem("GraphML has no common-cause groups", hint=hint))
    return serialize(_document(network)), warnings


def _as_network(diagram: Diagram) -> SourceGraph | None:
    """The nodes and links of a system that was read from a graph, if it still has that shape."""
    wiring = diagram.root
    if not (isinstance(wiring, Wiring) and wiring.meshed) or diagram.causes:
        return None
    places, terminals = wiring.places, (wiring.source, *wiring.targets)
    names = [place.name for place in places]
    if len(set(names)) < len(names) or not all(isinstance(place.part, Block | None) for place in places):
        return None
    network = SourceGraph(
        None, attributes={"terminals": json.dumps([names[end] for end in terminals], ensure_ascii=False)}
    )
    arcs = dict.fromkeys(wiring.arcs)
    tails, heads = defaultdict(list), defaultdict(list)
    for tail, head in arcs:
        tails[head].append(tail)
        heads[tail].append(head)
        if not (places[tail].link or places[head].link) and (tail < head or (head, tail) not in arcs):
            network.links.append(SourceLink(names[tail], names[head], (head, tail) not in arcs, {}, None))
    for index, place in enumerate(places):
        ends = list(dict.fromkeys(tails[index] + heads[index]))
        if not place.link:
            network.add_node(place.name, _place(place))
        elif len(ends) != 2 or index in terminals or place.need > 1 or any(places[end].link for end in ends):
            return None
        elif (degrees := (len(tails[index]), len(heads[index]))) in ((1, 1), (2, 2)):
            network.links.append(SourceLink(names[ends[0]], names[ends[1]], degrees == (1, 1), _place(place), None))
        else:
            return None
    return network


def _as_places(diagram: Diagram, blocks: Iterable[Block]) -> SourceGraph:
    from rbd.model.graph import to_graph

    for block in blocks:
        if isinstance(block.life, Fixed) and 0 < min(block.life.r, block.life.q) < 1e-290:
            raise RbdError(f"GraphML's numbers cannot hold the probability of '{block.name}'", block.location)
    graph = to_graph(diagram)
    network = SourceGraph(None, attributes={"terminals": json.dumps(graph.graph["terminals"], ensure_ascii=False)})
    for node, data in graph.nodes(data=True):
        kept = {key: data.get(key) for key in ("label", "block", "need", "capacity")}
        network.add_node(node, kept | _failure_data(life_of(data)))
    network.links = [SourceLink(tail, head, True, {}, None) for tail, head in graph.edges]
    return network


def _place(place: Place) -> Attributes:
    attributes: Attributes = {"label": place.label, "need": place.need if place.need > 1 else None}
    if place.position:
        attributes["x"], attributes["y"] = place.position
    if isinstance(place.part, Block):
        attributes |= {"block": place.part.name, "capacity": max(place.part.capacity, default=None)}
        attributes |= {} if place.part.chances == (1,) and any(place.part.capacity) else _failure_data(place.part.life)
    return attributes


def _failure_data(life: Law | None) -> Attributes:
    """The unreliability is added where a double holding the reliability would lose its digits."""
    if isinstance(life, Fixed):
        exact = to_decimal(float(life.r)) == life.r and (life.q == 0 or life.q > 1e-6)
        return {"reliability": life.r, "unreliability": None if exact else life.q}
    return {"failure_rate": life.rate} if isinstance(life, Exponential) else {"life": life and law_text(life)}


def _document(network: SourceGraph) -> Element:
    root = etree.Element("graphml", xmlns=_NAMESPACE)
    directed = any(link.directed for link in network.links)
    graph = add(root, "graph", attributes={"id": "G", "edgedefault": "directed" if directed else "undirected"})
    keys: set[str] = set()

    def describe(element: Element, attributes: dict[str, Any]) -> None:
        for name, value in attributes.items():
            if value is None:
                continue
            if (key := f"{element.tag}_{name}") not in keys:
                keys.add(key)
                declared = {"id": key, "for": element.tag, "attr.name": name, "attr.type": _TYPES.get(name, "string")}
                graph.addprevious(add(root, "key", attributes=declared))
            add(element, "data", str(value), {"key": key})

    describe(graph, network.attributes)
    for node, attributes in network.nodes.items():
        describe(add(graph, "node", attributes={"id": str(node)}), attributes)
    for link in network.links:
        ends = {"source": str(link.tail), "target": str(link.head)}
        edge = add(graph, "edge", attributes=ends if link.directed == directed else ends | {"directed": "false"})
        describe(edge, link.attributes)
    return root
