"""Reading Graphviz's DOT language.

pydot's reader leaves defaults and subgraphs to its caller, and neither it nor Graphviz's tells where a link stands.
"""

from __future__ import annotations

import functools
import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple

from rbd.errors import LimitError, RbdError
from rbd.formats.graphs.network import MAX_LINKS, Attributes, SourceGraph, check_length, with_defaults
from rbd.formats.text import locate, read_text

MAX_DEPTH = 100

_TOKEN = re.compile(
    r"""(?:\s|//[^\n]*|/\*.*?\*/|^\#[^\n]*)*+
    (?: "(?P<quoted>(?:[^"\\]|\\.)*+)"
      | (?P<sign>--|->|[][{};,=:+<])
      | (?P<word>-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.]) | [^\W0-9]\w*)
      | (?P<end>\Z)
      | (?P<stray>.) )""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_DRAWING = ("dir", "key", "style", "color", "penwidth", "arrowhead", "arrowtail", "arrowsize")
_ARROWS = {"forward": ("arrowhead",), "back": ("arrowtail",), "both": ("arrowhead", "arrowtail"), "none": ()}
_ZERO = re.compile(r"0+\.?0*|\.0+")
_QUOTE_HINT = 'Put double quotes round anything but a plain word or number, as in reliability="99.5%".'


class _Token(NamedTuple):
    kind: str  # "id", "end", or the sign or keyword itself
    text: str
    offset: int


@dataclass
class _Scope:
    """A graph or subgraph: the defaults for nodes and edges that it sets, and the nodes and subgraphs named in it."""

    depth: int = 0
    own: dict[str, Attributes] = field(default_factory=lambda: {"node": {}, "edge": {}})
    defaults: dict[str, Attributes] = field(default_factory=lambda: {"node": {}, "edge": {}})  # with the inherited ones
    members: dict[str, None] = field(default_factory=dict)
    subgraphs: dict[str, _Scope] = field(default_factory=dict)


def read_graph(file: str) -> SourceGraph:
    text, warnings = read_text(file)
    check_length(text, file)
    network = SourceGraph(file, warnings=warnings, locate=functools.partial(locate, text, file=file))
    _DotParser(text, network).graph()
    return network


def _is_invisible(link: Attributes) -> bool:
    colourless = link.get("color", "").lower() in ("transparent", "invis", "none")
    return "invis" in link.get("style", "") or colourless or bool(_ZERO.fullmatch(link.get("penwidth", "")))


def _shows(link: Attributes, arrow: str) -> bool:
    return not (re.fullmatch("(none)+", link.get(arrow, "")) or _ZERO.fullmatch(link.get("arrowsize", "")))


class _DotParser:
    def __init__(self, text: str, network: SourceGraph) -> None:
        self.network = network
        self._tokens = self._scan(text)
        self.next = next(self._tokens)
        self.strict = self.directed = False
        self._links: dict[tuple[str, ...], int] = {}  # those that a later statement can name again
        self._made = 0

    def graph(self) -> None:
        self.strict = self._accept("strict")
        self.directed = self._accept("digraph")
        if not self.directed:
            self._expect("graph")
        if self.next.kind == "id":
            self.network.name = self._id() or self.network.name
        self._body(_Scope())
        self._accept(";")
        if self.next.kind != "end":
            raise self._error("the file must hold one graph, and goes on after it")
        self._drop_invisible()
        self._direct_links()

    def _drop_invisible(self) -> None:
        """Invisible links only steer the layout."""
        hidden = [link for link in self.network.links if _is_invisible(link.attributes)]
        if hidden:
            self.network.links = [link for link in self.network.links if not _is_invisible(link.attributes)]
            self.network.warn(f"invisible links are left out: {len(hidden)} in all", hidden[0].mark)

    def _direct_links(self) -> None:
        """`dir` decides. Diagrams often hide their arrowheads for looks, and two-way links would add paths to them."""
        misdrawn = []
        for index, link in enumerate(self.network.links):
            direction = link.attributes.get("dir") or ("forward" if self.directed else "none")
            tail, head = (link.head, link.tail) if direction == "back" else link[:2]
            one_way = direction in ("forward", "back")
            self.network.links[index] = link._replace(tail=tail, head=head, directed=one_way)
            if one_way != (sum(_shows(link.attributes, arrow) for arrow in _ARROWS[direction]) == 1):
                misdrawn.append(link.mark)
        if misdrawn:
            message = f"links are read by their 'dir', which for {len(misdrawn)} of them is not as they are drawn"
            hint = "Hiding an arrowhead or arrowtail changes no direction. Write dir=none for two ways, or dir=forward."
            self.network.warn(message, misdrawn[0], hint)

    def _body(self, scope: _Scope) -> None:
        self._expect("{")
        while not self._accept("}"):
            if self.next.kind in ("node", "edge"):
                kind = self._advance().lower()
                attributes = self._attributes()
                scope.own[kind] = with_defaults(scope.own[kind], attributes)
                scope.defaults[kind] = with_defaults(scope.defaults[kind], attributes)
            elif self._accept("graph"):
                self._describe(scope, self._pairs())
            elif not self._accept(";"):
                self._statement(scope)

    def _describe(self, scope: _Scope, pairs: list[tuple[str, str]]) -> None:
        for key, value in pairs:
            if key.lower() in ("reliability", "unreliability", "q"):
                self.network.warn(f"'{key}' of a whole graph is ignored", self.next.offset, f"Write edge [{key}=...].")
            elif scope.depth == 0:
                self.network.attributes[key.lower()] = value

    def _statement(self, scope: _Scope) -> None:
        start = self.next
        name = self._id() if start.kind == "id" else None
        if name is not None and self._accept("="):
            self._describe(scope, [(name, self._id())])
            return
        ends = [self._nodes(scope, name, start.offset)]
        while self.next.kind in ("--", "->"):
            if self.next.kind == "->" and not self.directed:
                raise self._error("'->' needs a digraph", "For one one-way link, write a -- b [dir=forward].")
            if self.next.kind == "--" and self.directed:
                raise self._error("'--' cannot stand in a digraph", "For a two-way link, write a -> b [dir=both].")
            self._advance()
            offset = self.next.offset
            ends.append(self._nodes(scope, self._id() if self.next.kind == "id" else None, offset))
        own = self._attributes()
        if len(ends) == 1 and name is not None:
            for node in ends[0]:
                self.network.nodes[node] = with_defaults(self.network.nodes[node], own)
        for tails, heads in pairwise(ends):
            self._made += len(tails) * len(heads)
            if self._made > MAX_LINKS:
                raise self.network.too_many_links(start.offset)
            for tail, head in product(tails, heads):
                self._link(tail, head, scope, own, start.offset)

    def _link(self, tail: str, head: str, scope: _Scope, own: Attributes, offset: int) -> None:
        """In a strict graph, or with the same `key`, a link that is written again is the same link."""
        links = self.network.links
        if self.strict or own.get("key"):
            ends = (tail, head) if self.directed else sorted((tail, head))
            index = self._links.setdefault((*ends, "" if self.strict else own["key"]), len(links))
            if index < len(links):
                links[index] = links[index]._replace(attributes=dict(with_defaults(links[index].attributes, own)))
                return
        self.network.add_link(tail, head, self.directed, dict(with_defaults(scope.defaults["edge"], own)), offset)

    def _nodes(self, scope: _Scope, name: str | None, offset: int) -> list[str]:
        """The nodes of a list that starts with `name`, or else of a subgraph."""
        nodes = [] if name is not None else self._subgraph(scope)
        while name is not None:
            while self._accept(":"):  # a port
                self._id()
            if name not in self.network.nodes:
                self.network.add_node(name, scope.defaults["node"], offset)
            nodes.append(name)
            name = self._id() if self._accept(",") else None
        scope.members.update(dict.fromkeys(nodes))
        return nodes

    def _subgraph(self, outer: _Scope) -> list[str]:
        if self.next.kind not in ("subgraph", "{"):
            raise self._unexpected("a node")
        if outer.depth >= MAX_DEPTH:
            message = f"subgraphs are nested deeper than the limit of {MAX_DEPTH}"
            raise LimitError(message, self.network.where(self.next.offset))
        scope = _Scope(outer.depth + 1)
        if self._accept("subgraph") and self.next.kind == "id":
            scope = outer.subgraphs.setdefault(self._id(), scope)
        scope.defaults = {kind: with_defaults(outer.defaults[kind], own) for kind, own in scope.own.items()}
        self._made += len(scope.members)  # a subgraph that is opened again is listed again
        if self._made > MAX_LINKS:
            raise self.network.too_many_links(self.next.offset)
        self._body(scope)
        return list(scope.members)

    def _attributes(self) -> Attributes:
        offset, pairs = self.next.offset, dict(self._pairs())
        if "label" in pairs:
            pairs["label"] = "" if "\\N" in pairs["label"] else re.sub(r"\\[nlr]", " ", pairs["label"])
        attributes = self.network.meaningful(pairs.items(), offset)
        attributes |= {key: pairs[key] for key in _DRAWING if key in pairs}
        if (attributes.get("dir") or "none") not in _ARROWS:
            raise RbdError(f"dir is forward, back, both or none, not '{pairs['dir']}'", self.network.where(offset))
        return attributes

    def _pairs(self) -> list[tuple[str, str]]:
        pairs = []
        while self._accept("["):
            while not self._accept("]"):
                key = self._id()
                self._expect("=", _QUOTE_HINT)
                pairs.append((key, self._id()))
                if self.next.kind in (",", ";"):
                    self._advance()
        return pairs

    def _id(self) -> str:
        text = self._expect("id")
        while self._accept("+"):
            text += self._expect("id")
        return text

    def _advance(self) -> str:
        token, self.next = self.next, next(self._tokens)
        return token.text

    def _accept(self, kind: str) -> bool:
        if found := self.next.kind == kind:
            self._advance()
        return found

    def _expect(self, kind: str, hint: str | None = None) -> str:
        if self.next.kind != kind:
            raise self._unexpected("a name or a value" if kind == "id" else f"'{kind}'", hint)
        return self._advance()

    def _unexpected(self, wanted: str, hint: str | None = None) -> RbdError:
        found = "the end of the file" if self.next.kind == "end" else f"'{self.next.text:.40}'"
        return self._error(f"{wanted} was expected here, not {found}", hint)

    def _error(self, message: str, hint: str | None = None) -> RbdError:
        return RbdError(message, self.network.where(self.next.offset), hint)

    def _scan(self, text: str) -> Iterator[_Token]:
        position = 0
        while found := _TOKEN.match(text, position):
            kind = str(found.lastgroup)
            value, offset, position = found[kind], found.start(kind), found.end()
            if kind == "stray":
                raise RbdError(f"'{value}' cannot stand here", self.network.where(offset), _QUOTE_HINT)
            if kind == "quoted":
                yield _Token("id", value.replace("\\\n", "").replace('\\"', '"'), offset - 1)
            elif value == "<":
                position = self._markup_end(text, offset)
                yield _Token("id", html.unescape(re.sub("<[^<>]*>", " ", text[offset + 1 : position - 1])), offset)
            elif kind == "word":
                yield _Token(value.lower() if value.lower() in _KEYWORDS else "id", value, offset)
            else:
                yield _Token(value or "end", value, offset)

    def _markup_end(self, text: str, start: int) -> int:
        depth = 0
        for bracket in re.compile("[<>]").finditer(text, start):
            depth += 1 if bracket[0] == "<" else -1
            if depth == 0:
                return bracket.end()
        raise RbdError("this '<' is never closed", self.network.where(start))
