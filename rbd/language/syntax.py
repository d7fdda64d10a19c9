"""The syntax tree. Nodes are never changed after parsing.

`start` and `end` are positions that `texts.Texts` turns into a file, a line and a column.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal


@dataclass(slots=True, eq=False, repr=False)
class Node:
    start: int
    end: int


@dataclass(slots=True, eq=False, repr=False)
class Number(Node):
    """`integer` says that it is a whole number written without a point."""

    value: Decimal
    integer: bool


@dataclass(slots=True, eq=False, repr=False)
class WithUnit(Node):
    """A number or a bracketed formula with its unit, a key of `units.UNITS`."""

    operand: Node
    unit: str


@dataclass(slots=True, eq=False, repr=False)
class Name(Node):
    """`text` or `text[indices]`; an index may be a `Range`."""

    text: str
    indices: tuple[Node, ...] = ()


@dataclass(slots=True, eq=False, repr=False)
class Range(Node):
    """`low..high step step`, or `variable in low..high`."""

    low: Node
    high: Node
    step: Node | None = None
    variable: str | None = None


@dataclass(slots=True, eq=False, repr=False)
class Brackets(Node):
    """`(inner)`"""

    inner: Node


@dataclass(slots=True, eq=False, repr=False)
class Listing(Node):
    """`(a, b, c)`"""

    members: tuple[Node, ...]


@dataclass(slots=True, eq=False, repr=False)
class Minus(Node):
    """`-operand`"""

    operand: Node


@dataclass(slots=True, eq=False, repr=False)
class Binary(Node):
    """`left + right`, and likewise `-`, `*`, `/` and `^`."""

    operator: str
    left: Node
    right: Node


@dataclass(slots=True, eq=False, repr=False)
class Named(Node):
    """`name = value`; the name is in lower case."""

    name: str
    value: Node


@dataclass(slots=True, eq=False, repr=False)
class Call(Node):
    """`function(arguments)`; the function is in lower case, and an argument may be `Named`."""

    function: str
    arguments: tuple[Node, ...]


@dataclass(slots=True, eq=False, repr=False)
class Chain(Node):
    """Members joined by `links`, each `->`, `--` or `and`."""

    members: tuple[Node, ...]
    links: tuple[str, ...]


@dataclass(slots=True, eq=False, repr=False)
class Choice(Node):
    """Members joined by `|` or `or`."""

    members: tuple[Node, ...]


@dataclass(slots=True, eq=False, repr=False)
class KOf(Node):
    """`need of (members)`"""

    need: Node
    members: tuple[Node, ...]


@dataclass(slots=True, eq=False, repr=False)
class Negated(Node):
    """`not operand`"""

    operand: Node


@dataclass(slots=True, eq=False, repr=False)
class Relation(Node):
    """`left < right`, and likewise `<=`, `>`, `>=`, `==` and `!=`."""

    operator: str
    left: Node
    right: Node


@dataclass(slots=True, eq=False, repr=False)
class Declared(Node):
    """A name being declared, and its label."""

    name: Name
    label: str | None


@dataclass(slots=True, eq=False, repr=False)
class Title(Node):
    """`title "text"`"""

    text: str


@dataclass(slots=True, eq=False, repr=False)
class SettingStatement(Node):
    """`keyword value`, such as `mission 1 y`"""

    keyword: str
    value: Node


@dataclass(slots=True, eq=False, repr=False)
class Include(Node):
    """`include "path"`"""

    path: str


@dataclass(slots=True, eq=False, repr=False)
class Let(Node):
    """`let name = value in range` or, if it is `uncertain`, `let name ~ value`."""

    name: Name
    value: Node
    range: Range | None
    uncertain: bool = False


@dataclass(slots=True, eq=False, repr=False)
class Blocks(Node):
    """`block names: properties`"""

    names: tuple[Declared, ...]
    properties: tuple[Node, ...]


@dataclass(slots=True, eq=False, repr=False)
class DeclarationStatement(Node):
    """`keyword names: properties`, such as `common_cause A, B: beta = 0.1`"""

    keyword: str
    names: tuple[Name, ...]
    properties: tuple[Node, ...]


@dataclass(slots=True, eq=False, repr=False)
class SystemStatement(Node):
    """`system name = formula`, or `system name { … }` where the body is `Braces`."""

    declared: Declared
    body: Node


@dataclass(slots=True, eq=False, repr=False)
class Braces(Node):
    """The statements of a wiring: expressions, `Junctions`, `Terminals` and `Loop`s."""

    statements: tuple[Node, ...]


@dataclass(slots=True, eq=False, repr=False)
class Junctions(Node):
    """`node names: properties`"""

    names: tuple[Declared, ...]
    properties: tuple[Node, ...]


@dataclass(slots=True, eq=False, repr=False)
class Terminals(Node):
    """`terminals names`"""

    names: tuple[Name, ...]


@dataclass(slots=True, eq=False, repr=False)
class Loop(Node):
    """`for ranges { … }`; each range has a variable."""

    ranges: tuple[Range, ...]
    body: Braces


@dataclass(slots=True, eq=False, repr=False)
class Broken(Node):
    """A statement with a syntax error, and the names in it."""

    words: frozenset[str]


@dataclass(slots=True, eq=False, repr=False)
class Statements(Node):
    """Statements that were read in one go. The tree holds them one by one."""

    members: list[Node]


def bare(node: Node) -> Node:
    """`node` without the brackets around it."""
    while isinstance(node, Brackets):
        node = node.inner
    return node


def parts(node: Node) -> list[Node]:
    """The nodes directly under `node`."""
    values = [getattr(node, name) for name in node.__dataclass_fields__]
    flat = [item for value in values for item in (value if isinstance(value, tuple) else (value,))]
    return [item for item in flat if isinstance(item, Node)]


def descend(root: Node) -> Iterator[Node]:
    """`root` and every node under it, each before its parts, in written order and without recursion."""
    stack = [root]
    while stack:
        yield (node := stack.pop())
        stack += reversed(parts(node))


def has_range(node: Node) -> bool:
    return type(node) is Name and Range in map(type, node.indices)
