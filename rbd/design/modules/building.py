"""The module tree of a structure whose counts may be expressions.

Each list whose length varies is taken out and a stand-in block put in its place. What is left has a fixed shape, which
the planner splits into independent modules.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, assert_never

from rbd.compile.planner import build_plan
from rbd.design.modules.tree import ALWAYS, NEVER, DesignTree, GateModule, Module, PartModule, StepModule
from rbd.model.diagram import Diagram
from rbd.model.expressions.expression import ONE, Expression, number
from rbd.model.law import Fixed
from rbd.model.parametric import Unknown
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    Member,
    Not,
    Parallel,
    Series,
    Structure,
    Subsystem,
    Vote,
    Wiring,
    blocks_of,
    children,
    gate_of,
    replace_blocks,
    uncopied_children,
    ungrouped_children,
    walk,
    with_children,
)
from rbd.plan import steps as plan

_MOST_EVENTS = 6  # common causes that varying copies share


def as_expression(count: int | Expression) -> Expression:
    return count if isinstance(count, Expression) else number(count)


def module_tree(root: Structure, part: Callable[[Block | Group], PartModule]) -> DesignTree:
    """`root` has its common causes expanded. `part` describes a block or a group."""
    varying = Series(tuple(node for node in walk(root) if _varies(node)))
    events = [block for block in blocks_of(varying).values() if block.common]
    if len(events) > _MOST_EVENTS:
        raise Unknown(f"the copies share more than {_MOST_EVENTS} common causes")
    coherent = not any(isinstance(node, Not) for node in walk(root))
    return DesignTree.of(_given(root, events, part), coherent)


def _given(root: Structure, events: list[Block], part: Callable[[Block | Group], PartModule]) -> Module:
    """Pivot on the events that copies share, which leaves the copies independent."""
    if not events:
        return _TreeBuilder(root, part).run()

    def half(state: Callable[[tuple], Structure]) -> Module:
        settled = replace_blocks(root, lambda block: state(()) if block.name == events[0].name else block)
        return _given(settled, events[1:], part)

    return StepModule(plan.Pivot((0, 1, 2)), (part(events[0]), half(Series), half(Parallel)))


def _varies(node: Member) -> bool:
    if isinstance(node, Vote):
        return isinstance(node.need, Expression) or any(map(_varies_in_number, node.members))
    return _varies_in_number(node)


def _varies_in_number(node: Member) -> bool:
    return isinstance(node, Copies) and isinstance(node.count, Expression)


class _TreeBuilder:
    def __init__(self, root: Structure, part: Callable[[Block | Group], PartModule]) -> None:
        self.root, self.part = root, part
        self.fixed: dict[Member, Any] = {}  # each node with stand-ins for what varies in it
        self.standing_for: dict[str, Module] = {}
        self.users: dict[Member, list[Member]] = {}
        for node in walk(root):
            for child in uncopied_children(node):
                self.users.setdefault(child, []).append(node)

    def run(self) -> Module:
        for node in walk(self.root, ungrouped_children):
            self.fixed[node] = self._fixed(node)
        return self._planned(self.root)

    def _fixed(self, node: Member) -> Member:
        if isinstance(node, Group):
            return self._stand_in(self.part(node))
        if isinstance(node, Block | Copies | Not | Subsystem | Wiring):
            return with_children(node, [self.fixed[child] for child in children(node)])
        if not isinstance(node, Series | Parallel | Vote):
            assert_never(node)
        if isinstance(node, Vote) and _varies(node):
            if not all(isinstance(member, Copies) or self._is_private(member) for member in node.members):
                raise Unknown("a member of a vote that varies is also used outside it")
            return self._stand_in(self._gate("vote", node.members, as_expression(node.need)))
        members = [
            self._stand_in(self._gate(gate_of(node).name, (member,)))
            if _varies_in_number(member)
            else self.fixed[member]
            for member in node.members
        ]
        return with_children(node, members)

    def _is_private(self, member: Member) -> bool:
        inside = set(walk(member, uncopied_children))
        outside = [user for node in inside for user in self.users[node] if user not in inside]
        return len(outside) == 1

    def _gate(self, kind: str, members: tuple[Member, ...], need: Expression = ONE) -> GateModule:
        parts = tuple(self._planned(member.part if isinstance(member, Copies) else member) for member in members)
        counts = tuple(as_expression(member.count) if isinstance(member, Copies) else ONE for member in members)
        return GateModule(kind, parts, counts, need)  # type: ignore[arg-type]

    def _stand_in(self, node: Module) -> Block:
        block = Block(f"\0{len(self.standing_for)}", Fixed.failing(0.5))
        self.standing_for[block.name] = node
        return block

    def _planned(self, structure: Structure) -> Module:
        planned = build_plan(Diagram("", self.fixed[structure]), route="compiled")
        nodes: list[Module] = []
        for step in planned.steps:
            inputs = tuple(nodes[source] for source in step.inputs)
            if isinstance(step, plan.Leaf):
                source = planned.units[step.unit].source
                assert isinstance(source, Block)
                nodes.append(self.standing_for.get(source.name) or self.part(source))
            elif isinstance(step, plan.ConstantStep):
                nodes.append(ALWAYS if step.works else NEVER)
            elif isinstance(step, plan.Gate):
                nodes.append(GateModule(step.kind, inputs, tuple(map(number, step.counts)), number(step.need)))
            else:
                nodes.append(StepModule(step, inputs))
        return nodes[-1]
