"""Reading GraphML, with yEd's labels, positions, groups and arrowheads.

networkx's reader refuses mixed graphs, gives no lines, and takes longer to import than this takes to run.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rbd.errors import Location, RbdError
from rbd.formats.graphs.network import Attributes, Network, with_defaults
from rbd.formats.safe_xml import Element, local_name, read_xml

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_UNSUPPORTED = {"hyperedge": "hyperedges", "locator": "graphs kept in another file"}


def read_graph(file: str) -> Network:
    root, warnings = read_xml(file)
    if local_name(root) != "graphml":
        hint = "An Open-PSA file's name ends in .xml." if local_name(root) == "opsa-mef" else None
        raise RbdError(f"this is not GraphML: it starts with <{local_name(root)}>", Location(file), hint)
    graphs = root.findall("{*}graph")
    if len(graphs) != 1:
        raise RbdError(f"the file must hold one graph, not {len(graphs)}", Location(file))
    network = Network(file, warnings=warnings)
    _Reader(network, root).read(graphs[0])
    return network


class _Reader:
    def __init__(self, network: Network, root: Element) -> None:
        self.network = network
        self.prefix = root.tag.removesuffix("graphml")  # the namespace
        self.keys: dict[str, str] = {}
        self.defaults: dict[str, Attributes] = {"node": {}, "edge": {}}
        self.groups: list[str] = []
        self.arrowheads: dict[int, tuple[bool, bool]] = {}
        for key in root.iterfind("{*}key"):
            name = self.keys[key.get("id")] = key.get("attr.name", key.get("id"))
            for kind, defaults in self.defaults.items():
                if key.get("for", "all") in (kind, "all"):
                    defaults |= network.meaningful([(name, key.findtext("{*}default"))], key.sourceline)

    def read(self, graph: Element) -> None:
        network = self.network
        network.attributes = {str(key).casefold(): value for key, value in self._data(graph)}
        network.name = network.attributes.get("name") or network.name
        for element in graph.iter(*(self.prefix + tag for tag in ("node", "edge", *_UNSUPPORTED))):
            tag = element.tag.removeprefix(self.prefix)
            if tag in _UNSUPPORTED:
                raise RbdError(f"{_UNSUPPORTED[tag]} are not supported", network.where(element.sourceline))
            own = network.meaningful(self._data(element), element.sourceline)
            (self._node if tag == "node" else self._edge)(element, with_defaults(self.defaults[tag], own))
        network.follow_arrowheads(self.arrowheads)
        if self.groups:
            network.drop_groups(self.groups)

    def _node(self, element: Element, attributes: Attributes) -> None:
        node = self._required(element, "id")
        self.network.add_node(node, attributes, element.sourceline)
        if element.find(self.prefix + "graph") is not None:
            self.groups.append(node)

    def _edge(self, element: Element, attributes: Attributes) -> None:
        written = element.get("directed")
        default = element.getparent().get("edgedefault", "undirected").strip().lower()
        directed = _BOOLEANS.get(written.strip().lower()) if written else default == "directed"
        if directed is None or default not in ("directed", "undirected"):
            message = f"'{written if directed is None else default}' does not say whether this link is directed"
            raise RbdError(message, self.network.where(element.sourceline))
        tail, head = self._required(element, "source"), self._required(element, "target")
        self.network.add_link(tail, head, directed, attributes, element.sourceline)

    def _data(self, element: Element) -> Iterator[tuple[Any, Any]]:
        """Names and values: the data, then what yEd draws, then attributes of the element itself."""
        drawings = []
        for data in element.iterchildren(self.prefix + "data"):
            if len(data):
                drawings.append(data)
            key = data.get("key")
            yield self.keys.get(key, key), data.text
        for drawing in drawings:
            yield from self._drawn(drawing)
        yield from element.items()

    def _drawn(self, data: Element) -> Iterator[tuple[str, Any]]:
        for part in data.iter("{*}NodeLabel", "{*}EdgeLabel", "{*}Label.Text", "{*}Geometry", "{*}Arrows"):
            tag = local_name(part)
            if tag == "Geometry":
                yield "position", (part.get("x"), f"-{part.get('y')}".removeprefix("--"))  # yEd's y runs south
            elif tag == "Arrows":
                ends = (part.get("source", "none") != "none", part.get("target", "none") != "none")
                self.arrowheads[len(self.network.links)] = ends
            else:
                yield "label", part.text

    def _required(self, element: Element, name: str) -> str:
        value = element.get(name)
        if value is None:
            raise RbdError(f"<{local_name(element)}> has no '{name}'", self.network.where(element.sourceline))
        return value.strip()
