"""Reading GraphML, with yEd's labels, positions, groups and arrowheads.

networkx's reader refuses mixed graphs, gives no lines, and takes longer to import than this takes to run.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator
from typing import Any

from rbd.errors import Location, RbdError
from rbd.formats.graphs.network import Attributes, SourceGraph, meaning_of, with_defaults
from rbd.formats.safe_xml import Element, local_name, read_xml

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_CHILDREN = {"graph": ("node", "edge", "desc"), "node": ("graph", "port", "desc"), "edge": ("desc",)}


def read_graph(file: str) -> SourceGraph:
    root, warnings = read_xml(file)
    if local_name(root) != "graphml":
        hint = "An Open-PSA file's name ends in .xml." if local_name(root) == "opsa-mef" else None
        raise RbdError(f"this is not GraphML: it starts with <{local_name(root)}>", Location(file), hint)
    graphs = root.findall("{*}graph")
    if len(graphs) != 1:
        raise RbdError(f"the file must hold one graph, not {len(graphs)}", Location(file))
    network = SourceGraph(file, warnings=warnings)
    _GraphmlReader(network, root).read(graphs[0])
    return network


class _GraphmlReader:
    def __init__(self, network: SourceGraph, root: Element) -> None:
        self.network = network
        self.prefix = root.tag.removesuffix("graphml")  # the namespace
        self.data_tag = self.prefix + "data"
        self.directions: dict[Element, str] = {}  # the `edgedefault` of each graph
        self.keys: dict[str, str] = {}
        self.defaults: dict[str, Attributes] = {"node": {}, "edge": {}}
        self.groups: list[str] = []
        self.arrowheads: dict[int, tuple[bool, bool]] = {}
        for key in root.iterfind("{*}key"):
            name = self.keys[key.get("id")] = key.get("attr.name", key.get("id"))
            for kind, defaults in self.defaults.items() if len(key) else ():
                if key.get("for", "all") in (kind, "all"):
                    defaults |= network.meaningful([(name, key.findtext("{*}default"))], key.sourceline)

    def read(self, graph: Element) -> None:
        network, idle = self.network, self.network.idle
        node, edge, nested = (self.prefix + tag for tag in ("node", "edge", "graph"))
        others = [child for child in graph if child.tag not in (node, edge)]
        network.attributes = {str(key).casefold(): value for key, value in self._data(graph, others) + graph.items()}
        network.name = network.attributes.get("name") or network.name
        for element in graph.iterdescendants(node, edge, nested):
            tag, line, fields = element.tag, element.sourceline, dict(element.items())
            data = self._data(element, element[:], idle) if len(element) else []
            own = network.meaningful([*data, *fields.items()], line) if data or not idle.issuperset(fields) else {}
            if tag == edge:
                self._edge(element, fields, with_defaults(self.defaults["edge"], own), line)
            elif tag == node:
                network.add_node(self._required(element, "id"), with_defaults(self.defaults["node"], own), line)
            else:
                self.groups.append(element.getparent().get("id", "").strip())
        network.follow_arrowheads(self.arrowheads)
        if self.groups:
            network.drop_groups(self.groups)

    def _edge(self, element: Element, fields: dict[str, str], attributes: Attributes, line: int) -> None:
        written, graph = fields.get("directed"), element.getparent()
        if graph not in self.directions:
            self.directions[graph] = graph.get("edgedefault", "undirected").strip().lower()
        default = self.directions[graph]
        directed = _BOOLEANS.get(written.strip().lower()) if written else default == "directed"
        if directed is None or default not in ("directed", "undirected"):
            message = f"'{written if directed is None else default}' does not say whether this link is directed"
            raise RbdError(message, self.network.where(line))
        tail = fields.get("source") or self._required(element, "source")
        head = fields.get("target") or self._required(element, "target")
        self.network.add_link(tail.strip(), head.strip(), directed, attributes, line)

    def _data(self, parent: Element, children: list[Element], idle: Collection[Hashable] = ()) -> list[tuple[Any, Any]]:
        """Names and values: the data that are not `idle`, and then what yEd draws."""
        pairs: list[tuple[Any, Any]] = []
        drawn: list[tuple[Any, Any]] = []
        data_tag, keys = self.data_tag, self.keys
        for child in children:
            if child.tag != data_tag:
                self._check_child(child, parent)
            elif len(child):
                drawn += self._drawn(child)
            elif (name := keys.get(child.get("key")) or self._undeclared(child)) not in idle:
                pairs.append((name, child.text))
        return pairs + drawn

    def _check_child(self, child: Element, parent: Element) -> None:
        """What is not understood is refused: it could be a link. Other namespaces only add decoration."""
        tag = child.tag.removeprefix(self.prefix)
        if not tag.startswith("{") and tag not in _CHILDREN[local_name(parent)]:
            where = self.network.where(child.sourceline)
            raise RbdError(f"<{tag}> is not supported inside <{local_name(parent)}>", where)

    def _undeclared(self, data: Element) -> str:
        if not meaning_of(key := self._required(data, "key")):
            raise RbdError(f"no <key> has the id '{key}'", self.network.where(data.sourceline))
        return key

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
