"""Reading GML (Himsolt, "GML: A portable Graph File Format", 1997).

networkx's reader refuses the repeated labels and undeclared parallel links that real files have.
"""

from __future__ import annotations

import functools
import re
import unicodedata
from typing import Any

from rbd.errors import LimitError, Location, RbdError
from rbd.formats.graphs.network import SourceGraph, check_length
from rbd.formats.text import locate, read_text

MAX_DEPTH = 256

# A whole node or edge that holds only numbers and plain text; a key with its value or opening bracket; a closing
# bracket; or anything else, which is a mistake.
_ENTRY = re.compile(
    r'(?:\s+|#[^\n]*)*+(?:(node|edge)\s*\[((?:\s++[A-Za-z_][A-Za-z_0-9]*+ (?:"[^"&]*+"|[-.0-9]++))++)\s*\]'
    r'|([^\W\d][\w.-]*+)\s*(?:"([^"]*)"|(\[)|([^\s\[\]"#]+))|(\])|(\S)|\Z)'
)
_PLAIN_PAIR = re.compile(r'\s++([^ ]++) "?((?<=")[^"]*+|[-.0-9]++)"?')
_BARE_VALUE = re.compile(r"[-+.\d].*|inf|nan|true|false", re.IGNORECASE)
_NAMING = ("id", "source", "target", "label", "name")  # the keys whose value may be a bare word on the same line
_SINGLE = ("label", "name", "block", "need")


class _Record(list[tuple[str, Any]]):
    """The keys and values between two brackets."""

    offset = 0
    flat = False  # whether it is known to hold no other record


def read_graph(file: str) -> SourceGraph:
    text, warnings = read_text(file)
    check_length(text, file)
    network = SourceGraph(file, warnings=warnings, locate=functools.partial(locate, text, file=file))
    top = _parse(text, file)
    graphs = [value for key, value in top if key == "graph" and isinstance(value, _Record)]
    if len(graphs) != 1:
        raise RbdError(f"the file must hold one 'graph [ ... ]', not {len(graphs)}", Location(file))
    _fill(network, graphs[0], from_yed="yfiles" in str(dict(top).get("creator")).lower())
    return network


def _parse(text: str, file: str) -> _Record:
    record = _Record()
    outer: list[_Record] = []
    for found in _ENTRY.finditer(text):
        kind, body, key, quoted, opening, bare, closing, stray = found.groups()
        if kind:
            _check_depth(text, file, kind, found.start(1), len(outer))
            inner = _Record([(key.lower(), value) for key, value in _PLAIN_PAIR.findall(body)])
            inner.offset, inner.flat = found.start(1), True
            record.append((kind, inner))
        elif quoted is not None:
            record.append((key.lower(), _unescape(quoted) if "&" in quoted else quoted))
        elif bare:
            names = key.lower() in _NAMING and "\n" not in text[found.end(3) : found.start(6)]
            if not (names or _BARE_VALUE.fullmatch(bare)):
                hint = "Put text in double quotes."
                raise RbdError(f"'{key}' has no value", locate(text, found.start(3), file, len(key)), hint)
            record.append((key.lower(), bare))
        elif opening:
            if key.lower() in ("node", "edge"):
                _check_depth(text, file, key, found.start(3), len(outer))
            inner = _Record()
            inner.offset = found.start(3)
            record.append((key.lower(), inner))
            outer.append(record)
            record = inner
            if len(outer) > MAX_DEPTH:
                where = locate(text, inner.offset, file)
                raise LimitError(f"brackets are nested deeper than the limit of {MAX_DEPTH}", where)
        elif closing and outer:
            record = outer.pop()
        elif closing or stray:
            raise RbdError("a key and its value were expected here", locate(text, found.end() - 1, file))
    if outer:
        raise RbdError("this bracket is never closed", locate(text, record.offset, file), "Is the file cut short?")
    return record


def _check_depth(text: str, file: str, key: str, offset: int, depth: int) -> None:
    if depth != 1:
        where = locate(text, offset, file, 4)
        raise RbdError(f"this {key} does not stand directly in the graph", where, "Check the brackets before it.")


def _unescape(text: str) -> str:
    import html

    return unicodedata.normalize("NFC", re.sub(r"&#?\w{1,10};", lambda found: html.unescape(found[0]), text))


def _fill(network: SourceGraph, graph: _Record, from_yed: bool) -> None:
    network.attributes = {key: value for key, value in graph if isinstance(value, str)}
    if len(terminals := [value for key, value in graph if key == "terminals" and isinstance(value, str)]) > 1:
        network.attributes["terminals"] = terminals  # networkx writes a list as a repeated key
    directed = _flag(network, graph, network.attributes.get("directed", "0"))
    groups, arrowheads = [], {}
    for key, record in graph:
        if key not in ("node", "edge"):
            if isinstance(record, _Record) and {"id", "source"} & dict(record).keys():
                raise RbdError(f"'{key}' is neither a node nor an edge", network.where(record.offset))
            continue
        if not isinstance(record, _Record):
            raise RbdError(f"'{key}' must be followed by brackets", network.where(graph.offset))
        fields = dict(record)
        graphics = dict(fields["graphics"]) if "graphics" in fields and isinstance(fields["graphics"], _Record) else {}
        attributes = {} if network.idle.issuperset(fields) else network.meaningful(record, record.offset)
        if not record.flat and any(isinstance(attributes.get(name), _Record) for name in _SINGLE):
            raise RbdError(f"this {key} has a list where one value belongs", network.where(record.offset))
        if key == "edge":
            if from_yed and graphics:
                arrowheads[len(network.links)] = _arrowheads(graphics)
            one_way = _flag(network, record, fields["directed"]) if "directed" in fields else directed
            tail, head = _id(network, record, fields, "source"), _id(network, record, fields, "target")
            network.add_link(tail, head, one_way, attributes, record.offset)
            continue
        if graphics and isinstance(north := graphics.get("y"), str):
            attributes.setdefault("position", (graphics.get("x"), f"-{north}".removeprefix("--")))
        network.add_node(node := _id(network, record, fields, "id"), attributes, record.offset)
        if fields.get("isgroup") == "1":
            groups.append(node)
    network.follow_arrowheads(arrowheads)
    if groups:
        network.drop_groups(groups)


def _id(network: SourceGraph, record: _Record, fields: dict[str, Any], name: str) -> str:
    repeated = len(fields) < len(record) and sum(key == name for key, _ in record) > 1
    if repeated or not isinstance(value := fields.get(name), str):
        raise RbdError(f"exactly one '{name}' is needed here", network.where(record.offset))
    return value.strip()


def _flag(network: SourceGraph, record: _Record, value: Any) -> bool:
    if not isinstance(value, str) or value.lower() not in ("0", "1", "false", "true"):
        raise RbdError("'directed' must be 0 or 1", network.where(record.offset))
    return value.lower() in ("1", "true")


def _arrowheads(graphics: dict[str, Any]) -> tuple[bool, bool]:
    arrow = graphics.get("arrow")
    return (
        arrow in ("first", "both") or graphics.get("sourcearrow", "none") != "none",
        arrow in ("last", "both") or graphics.get("targetarrow", "none") != "none",
    )
