"""The outline of a traced structure.

Each list whose length varies is taken out and a stand-in block put in its place. What is left has a fixed shape, which
the planner splits into independent modules.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from rbd.compile.planner import build_plan
from rbd.design.outline.batch import Unknown
from rbd.design.outline.nodes import ALWAYS, NEVER, Gate, Node, Outline, Part, Rule
from rbd.design.outline.tracing import Count
from rbd.model.diagram import Diagram
from rbd.model.expressions.expression import ONE, Expression, number
from rbd.model.law import Fixed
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
    replace_blocks,
    uncopied_children,
    walk,
)
from rbd.plan import steps as plan

_MOST_EVENTS = 6  # common causes that varying copies share


def term_of(count: int) -> Expression:
    return count.expression if isinstance(count, Count) else number(count)


def outline_of(root: Structure, part: Callable[[Block | Group], Part]) -> Outline:
    """`root` has its common causes expanded. `part` describes a block or a group."""
    varying = Series(tuple(node for node in walk(root) if _varies(node)))
    events = [block for block in blocks_of(varying).values() if block.common]
    if len(events) > _MOST_EVENTS:
        raise Unknown(f"the copies share more than {_MOST_EVENTS} common causes")
    coherent = not any(isinstance(node, Not) for node in walk(root))
    return Outline.of(_given(root, events, part), coherent)


def _given(root: Structure, events: list[Block], part: Callable[[Block | Group], Part]) -> Node:
    """Pivot on the events that copies share, which leaves the copies independent."""
    if not events:
        return _Outliner(root, part).run()

    def half(state: Callable[[tuple], Structure]) -> Node:
        settled = replace_blocks(root, lambda block: state(()) if block.name == events[0].name else block)
        return _given(settled, events[1:], part)

    return Rule(plan.Pivot((0, 1, 2)), (part(events[0]), half(Series), half(Parallel)))


def _varies(node: Member) -> bool:
    if isinstance(node, Vote):
        return isinstance(node.need, Count) or any(map(_varies, (m for m in node.members if isinstance(m, Copies))))
    return isinstance(node, Copies) and isinstance(node.count, Count)


class _Outliner:
    def __init__(self, root: Structure, part: Callable[[Block | Group], Part]) -> None:
        self.root, self.part = root, part
        self.fixed: dict = {None: None}  # each node with stand-ins for what varies in it
        self.standing_for: dict[str, Node] = {}
        self.users: dict[Member, list[Member]] = {}
        for node in walk(root):
            for child in uncopied_children(node):
                self.users.setdefault(child, []).append(node)

    def run(self) -> Node:
        for node in walk(self.root, lambda node: () if isinstance(node, Group) else children(node)):
            self.fixed[node] = self._fixed(node)
        return self._planned(self.root)

    def _fixed(self, node: Member) -> Member:
        if isinstance(node, Block):
            return node
        if isinstance(node, Group):
            return self._stand_in(self.part(node))
        if isinstance(node, Copies | Not | Subsystem):
            return replace(node, part=self.fixed[node.part])
        if isinstance(node, Wiring):
            if any(isinstance(place.need, Count) for place in node.places):
                raise Unknown("what a junction needs varies")
            return replace(node, places=tuple(replace(place, part=self.fixed[place.part]) for place in node.places))
        if isinstance(node, Vote) and _varies(node):
            if not all(isinstance(member, Copies) or self._is_private(member) for member in node.members):
                raise Unknown("a member of a vote that varies is also used outside it")
            return self._stand_in(self._gate("vote", node.members, term_of(node.need)))
        kind = "series" if isinstance(node, Series) else "parallel"
        members = [
            self._stand_in(self._gate(kind, (member,)))
            if isinstance(member, Copies) and _varies(member)
            else self.fixed[member]
            for member in node.members
        ]
        return replace(node, members=tuple(members))

    def _is_private(self, member: Member) -> bool:
        inside = set(walk(member, uncopied_children))
        outside = [user for node in inside for user in self.users[node] if user not in inside]
        return len(outside) == 1

    def _gate(self, kind: str, members: tuple[Member, ...], need: Expression = ONE) -> Gate:
        parts = tuple(self._planned(member.part if isinstance(member, Copies) else member) for member in members)
        counts = tuple(term_of(member.count) if isinstance(member, Copies) else ONE for member in members)
        return Gate(kind, parts, counts, need)  # type: ignore[arg-type]

    def _stand_in(self, node: Node) -> Block:
        block = Block(f"\0{len(self.standing_for)}", Fixed.failing(0.5))
        self.standing_for[block.name] = node
        return block

    def _planned(self, structure: Structure) -> Node:
        planned = build_plan(Diagram("", self.fixed[structure]), route="compiled")
        nodes: list[Node] = []
        for step in planned.steps:
            inputs = tuple(nodes[source] for source in step.inputs)
            if isinstance(step, plan.Leaf):
                source = planned.units[step.unit].source
                assert isinstance(source, Block)
                nodes.append(self.standing_for.get(source.name) or self.part(source))
            elif isinstance(step, plan.ConstantStep):
                nodes.append(ALWAYS if step.works else NEVER)
            elif isinstance(step, plan.Gate):
                nodes.append(Gate(step.kind, inputs, tuple(map(number, step.counts)), number(step.need)))
            else:
                nodes.append(Rule(step, inputs))
        return nodes[-1]
