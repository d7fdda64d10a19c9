"""Dynamic modules: the smallest parts of a structure that hold all that depends on each other over time.

A group whose members are its own is one. Where a member or a switch is also used elsewhere, the module grows to the
nearest part that shares nothing with the rest, and of a series or a parallel it takes only the members concerned. So
every module has one output, is independent of all others, and stands in the plan as one unit.

Under repair, blocks also share the crews and stores that they wait for. A block that rests while the system is down
depends on all others, so the whole system is then one module.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal, get_args

from rbd.compile.logic import Logic, LogicNode
from rbd.compile.modules import Modules
from rbd.model.proof_tests import has_modes
from rbd.model.structure import (
    Block,
    Contained,
    Copies,
    Group,
    Member,
    Parallel,
    Series,
    Structure,
    Subsystem,
    Triggered,
    blocks_of,
    children,
    name_of,
    replace_blocks,
    uncopied_children,
    walk,
    with_children,
)

_NAMED = 3  # groups in the name of a module


Repair = Literal["for ever", "until failure"] | None


def is_tied_by_repair(nodes: Iterable[Member]) -> bool:
    """Whether the structure with these nodes has other units under repair."""
    return any(
        node.waits_for or node.while_down != 1 or has_modes(node)
        if isinstance(node, Block)
        else type(node) in (Triggered, Contained)
        for node in nodes
    )


def has_groups(nodes: Iterable[Member]) -> bool:
    """Whether the structure with these nodes has dynamic modules even without repair."""
    return not set(get_args(Group)).isdisjoint(map(type, nodes))


def isolate(root: Structure, repair: Repair = None) -> tuple[Structure, dict[Structure, str]]:
    """An equivalent structure in which each dynamic module is one node, and those nodes with their names."""
    if repair and any(block.while_down != 1 for block in blocks_of(root).values()):
        if repair == "for ever" and not (isinstance(root, Block) and not root.test_duration):
            return (whole := Series((root,))), {whole: _name(whole)}
        root = replace_blocks(root, lambda block: replace(block, while_down=1.0))
    isolation = _Isolation(bool(repair))
    for node in walk(root):
        if isinstance(node, Copies):
            isolation.enter(node)
    return isolation.within(root)[0], isolation.modules


class _Isolation:
    def __init__(self, repair: bool) -> None:
        self._repair = repair
        self.modules: dict[Structure, str] = {}
        self._named: Counter[str] = Counter()
        self._copied: dict[Copies, Copies | None] = {}  # None if the copies depend on each other

    def enter(self, copies: Copies) -> None:
        """A copy is a world of its own, except for the common causes, crews and stores that it shares."""
        part, modules = self.within(copies.part)
        shared = any(block.common for module in modules for block in blocks_of(module).values())
        shared = shared or bool(_waits(copies, self._repair))
        self._copied[copies] = None if shared else replace(copies, part=part)

    def _name_after(self, system: Subsystem) -> None:
        """A module that is no single gate or block bears the name of the sub-system that it makes up."""
        part: Member = system.part
        if part not in self.modules and isinstance(part, Series | Parallel) and len(part.members) == 1:
            part = part.members[0]
        if part in self.modules and not isinstance(part, Group | Block):
            self.modules[part] = system.name

    def within(self, root: Structure) -> tuple[Structure, list[Structure]]:
        numbers, sharing = _sharing(root, self._repair)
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
            elif isinstance(node, Block):
                new[node] = node
                open_ |= {node} if _waits(node, self._repair) and not sharing.is_module(numbers[node]) else set()
            elif not (isinstance(node, Group) or open_.intersection(children(node))):
                new[node] = with_children(node, [new[child] for child in children(node)])
                if isinstance(node, Subsystem):
                    self._name_after(new[node])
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


def _waits(part: Member, repair: bool) -> list[str]:
    """The crews and stores that its blocks wait for, by names that no block has."""
    pools = (pool for block in blocks_of(part).values() for pool in block.waits_for) if repair else ()
    return list(dict.fromkeys(f"\0{type(pool).__name__} {pool.name}" for pool in pools))


def _sharing(root: Structure, repair: bool) -> tuple[dict[Member, int], Modules]:
    """Which parts share components. Copies count as the common causes, crews and stores inside them."""
    logic = Logic()
    numbers: dict[Member, int] = {}

    def block(name: str) -> int:
        return logic.add(LogicNode("unit", data=name))

    for node in walk(root, uncopied_children):
        if isinstance(node, Block):
            pools = tuple(map(block, _waits(node, repair)))
            numbers[node] = logic.add(LogicNode("series", (block(node.name), *pools))) if pools else block(node.name)
        elif isinstance(node, Copies):
            events = [name for name, inner in blocks_of(node).items() if inner.common] + _waits(node, repair)
            numbers[node] = logic.add(LogicNode("series", tuple(map(block, events)), len(numbers)))
        else:
            numbers[node] = logic.add(
                LogicNode("series", tuple(numbers[child] for child in children(node)), len(numbers))
            )
    return numbers, Modules(logic, numbers[root])


def _name(module: Structure) -> str:
    """That of its group or, if it has several side by side, theirs together. Without groups, those of its blocks."""
    outermost = walk(module, lambda node: () if isinstance(node, Group) else children(node))
    names = [name_of(node) for node in outermost if isinstance(node, Group) and not isinstance(node, Contained)]
    names = names or list(blocks_of(module))
    more = [f"{len(names) - _NAMED} more"] if names[_NAMED:] else []
    return " + ".join([*names[:_NAMED], *more]) + ("" if isinstance(module, Group) or names[1:] else " + …")
