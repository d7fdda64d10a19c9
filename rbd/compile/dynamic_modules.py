"""Dynamic modules: the smallest parts of a structure that hold all that depends on each other over time.

A group whose members are its own is one. Where a member or a switch is also used elsewhere, the module grows to the
nearest part that shares nothing with the rest, and of a series or a parallel it takes only the members concerned. So
every module has one output, is independent of all others, and stands in the plan as one unit.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

from rbd.compile.logic import Logic, LogicNode
from rbd.compile.modules import Modules
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    Member,
    Parallel,
    Series,
    Structure,
    blocks_of,
    children,
    name_of,
    uncopied_children,
    walk,
    with_children,
)

_NAMED = 3  # groups in the name of a module


def isolate(root: Structure) -> tuple[Structure, dict[Structure, str]]:
    """An equivalent structure in which each dynamic module is one node, and those nodes with their names."""
    nodes = list(walk(root))
    if not any(isinstance(node, Group) for node in nodes):
        return root, {}
    isolation = _Isolation()
    for node in nodes:
        if isinstance(node, Copies):
            isolation.enter(node)
    return isolation.within(root)[0], isolation.modules


class _Isolation:
    def __init__(self) -> None:
        self.modules: dict[Structure, str] = {}
        self._named: Counter[str] = Counter()
        self._copied: dict[Copies, Copies | None] = {}  # None if the copies depend on each other

    def enter(self, copies: Copies) -> None:
        """A copy is a world of its own, except for the common causes that it shares."""
        part, modules = self.within(copies.part)
        shared = any(block.common for module in modules for block in blocks_of(module).values())
        self._copied[copies] = None if shared else replace(copies, part=part)

    def within(self, root: Structure) -> tuple[Structure, list[Structure]]:
        numbers, sharing = _sharing(root)
        found: list[Structure] = []
        open_: set[Member] = set()  # what is dynamic, and not yet inside a module
        new: dict[Member, Any] = {}

        def close(module: Structure) -> Structure:
            name = _name(module)
            self._named[name] += module not in self.modules
            self.modules.setdefault(module, name if self._named[name] == 1 else f"{name} ({self._named[name]})")
            found.append(module)
            return module

        for node in walk(root, uncopied_children):
            if isinstance(node, Copies):
                new[node] = self._copied[node] or node
                open_ |= {node} if self._copied[node] is None else set()
            elif not (isinstance(node, Group) or open_.intersection(children(node))):
                new[node] = with_children(node, [new[child] for child in children(node)])
            elif not sharing.is_module(numbers[node]):
                new[node] = node
                open_.add(node)
            elif isinstance(node, Series | Parallel):
                members = {numbers[member]: member for member in node.members}
                parts: list[Member] = []
                for cluster in sharing.clusters(list(members)):
                    together = tuple(member for number, member in members.items() if number in cluster)
                    coupled = open_.intersection(together)
                    parts += [close(type(node)(together))] if coupled else [new[member] for member in together]
                new[node] = type(node)(tuple(parts))
            else:
                new[node] = close(node)
        return new[root], found


def _sharing(root: Structure) -> tuple[dict[Member, int], Modules]:
    """Which parts share components. Copies count as the common causes inside them."""
    logic = Logic()
    numbers: dict[Member, int] = {}

    def block(name: str) -> int:
        return logic.add(LogicNode("unit", data=name))

    for node in walk(root, uncopied_children):
        if isinstance(node, Block):
            numbers[node] = block(node.name)
        elif isinstance(node, Copies):
            events = tuple(block(name) for name, inner in blocks_of(node).items() if inner.common)
            numbers[node] = logic.add(LogicNode("series", events, len(numbers)))
        else:
            numbers[node] = logic.add(
                LogicNode("series", tuple(numbers[child] for child in children(node)), len(numbers))
            )
    return numbers, Modules(logic, numbers[root])


def _name(module: Structure) -> str:
    """That of its group or, if it has several side by side, theirs together."""
    outermost = walk(module, lambda node: () if isinstance(node, Group) else children(node))
    names = [name_of(node) for node in outermost if isinstance(node, Group)]
    more = [f"{len(names) - _NAMED} more"] if names[_NAMED:] else []
    return " + ".join([*names[:_NAMED], *more]) + ("" if isinstance(module, Group) or names[1:] else " + …")
