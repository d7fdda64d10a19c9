"""The form in which the planner rewrites a diagram: a DAG of numbered nodes in which equal nodes are one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

FALSE, TRUE = 0, 1


class LogicNode(NamedTuple):
    """`kind` and the meaning of `number` and `data`:

    constant   FALSE or TRUE
    unit       `number` is the unit
    series, parallel, not
    vote       `number` members must work
    copies     `number` copies of `parts[0]`, as one member of a list; the other parts are the common-cause events
               inside it, which all copies share; `data` tells the lowering which copies these are
    network    `data` is an irreducible `Network` whose variables index `parts`
    """

    kind: str
    parts: tuple[int, ...] = ()
    number: int = 0
    data: Any = None


class Logic:
    """A store of nodes. A node's parts have smaller numbers than it has, and are never constants."""

    def __init__(self) -> None:
        self.nodes = [LogicNode("constant", number=FALSE), LogicNode("constant", number=TRUE)]
        self._numbers: dict[LogicNode, int] = {}
        self._units: dict[int, int] = {}
        self._earliest = [0, 0]  # the first unit under each node, which keeps lists in written order

    def add(self, node: LogicNode, key: LogicNode | None = None) -> int:
        number = self._numbers.setdefault(key or node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
            self._earliest.append(min(map(self._earliest.__getitem__, node.parts), default=number))
        return number

    def unit(self, number: int) -> int:
        node = self._units.get(number)
        if node is None:
            node = self._units[number] = len(self.nodes)
            self.nodes.append(LogicNode("unit", (), number))
            self._earliest.append(node)
        return node

    def negation(self, part: int) -> int:
        if part <= TRUE:
            return TRUE - part
        node = self.nodes[part]
        return node.parts[0] if node.kind == "not" else self.add(LogicNode("not", (part,)))

    def series(self, parts: Iterable[int]) -> int:
        return self.chain("series", parts)

    def parallel(self, parts: Iterable[int]) -> int:
        return self.chain("parallel", parts)

    def chain(self, kind: str, parts: Iterable[int]) -> int:
        """A series, in the order given, or a parallel."""
        neutral = TRUE if kind == "series" else FALSE
        members = dict.fromkeys(parts)
        if TRUE - neutral in members:
            return TRUE - neutral
        members.pop(neutral, None)
        if not members:
            return neutral
        ordered = tuple(members if kind == "series" else sorted(members, key=self._earliest.__getitem__))
        if len(ordered) == 1 and self.nodes[ordered[0]].kind != "copies":
            return ordered[0]
        return self.add(LogicNode(kind, ordered), LogicNode(kind, tuple(sorted(members))))

    def vote(self, need: int, parts: Iterable[int]) -> int:
        members = sorted(parts, key=self._earliest.__getitem__)
        need -= members.count(TRUE)
        members = [member for member in members if member > TRUE]
        total = sum(map(self.count, members))
        if need <= 0 or need > total:
            return TRUE if need <= 0 else FALSE
        if need in (1, total):
            return self.chain("parallel" if need == 1 else "series", members)
        return self.add(LogicNode("vote", tuple(members), need))

    def gate(self, kind: str, need: int, members: Iterable[tuple[int, int, Any]]) -> int:
        """A series, parallel or vote of members given as (part, how many copies, which copies)."""
        parts = []
        for part, count, which in members:
            if count == 1 or part <= TRUE:
                parts.append(part)
                need -= count - 1 if part == TRUE else 0
            else:
                tag, events = which
                parts.append(self.add(LogicNode("copies", (part, *self._among(events, part)), count, tag)))
        return self.vote(need, parts) if kind == "vote" else self.chain(kind, parts)

    def count(self, member: int) -> int:
        """How many members of a list this one stands for."""
        node = self.nodes[member]
        return node.number if node.kind == "copies" else 1

    def below(self, root: int) -> Iterator[int]:
        """The nodes under `root`, and itself, each after its parts."""
        seen, stack = {root}, [root]
        while stack:
            for part in self.nodes[stack.pop()].parts:
                if part not in seen:
                    seen.add(part)
                    stack.append(part)
        return iter(sorted(seen))

    def _among(self, events: Iterable[int], root: int) -> list[int]:
        wanted = set(events)
        return [number for number in self.below(root) if number in wanted] if wanted else []
