"""The components of a diagram as its pictures show them: a few copies one by one, and many as one run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from rbd.model.dependence import in_order
from rbd.model.diagram import Diagram
from rbd.model.instance import Instance, Scopes, full_name, scopes_of
from rbd.model.structure import (
    Block,
    Constraint,
    Copies,
    Fdep,
    Group,
    LoadGroup,
    Member,
    Ordered,
    Series,
    Standby,
    Structure,
    Subsystem,
    blocks_of,
    children,
    name_of,
    switch_of,
    uncopied_children,
    walk,
)

_SPELT_OUT, _SPELT_BOXES = 5, 30  # copies that are drawn one by one, if that takes at most so many boxes


class Components:
    """Numbers copies as the engine does, and knows which components are taken down."""

    def __init__(self, root: Structure, failed: Iterable[str], *, piled: bool = False) -> None:
        self._instance = Instance(root, failed)
        self.sizes: dict[Member, int] = {}  # the boxes that each part takes, up to a great many
        self._spelt_out: set[Member] = set()
        for part in walk(root):
            size = min(sum(map(self.sizes.__getitem__, children(part))) or 1, 10**9)
            if (
                isinstance(part, Copies)
                and not piled
                and part.count <= _SPELT_OUT
                and part.count * size <= _SPELT_BOXES
            ):
                self._spelt_out.add(part)
                size *= part.count
            self.sizes[part] = size

    def copies(self, owner: Member, position: int, scopes: Scopes) -> list[Scopes]:
        """The scopes of the copies at a position in a list: one by one, or in runs that are all up or all down."""
        copies = children(owner)[position]
        assert isinstance(copies, Copies)
        runs = self._instance.runs(owner, position, scopes)
        runs = [copy for run in runs for copy in run.one_by_one()] if copies in self._spelt_out else runs
        return [self._instance.enter(copies, scopes, run) for run in runs]

    def name(self, part: Block | Subsystem | Group, scopes: Scopes) -> str:
        """Such as `pump`, `pump#2` or `train#1..9.pump`."""
        return full_name(name_of(part), scopes_of(part, scopes))

    def is_down(self, part: Block | Subsystem, scopes: Scopes) -> bool:
        return self._instance.is_down(part.name, scopes_of(part, scopes))

    def inside(self, system: Subsystem, scopes: Scopes) -> dict[str, bool]:
        """The components of a sub-system, apart from its copies, and whether each is down."""
        parts = walk(system, uncopied_children)
        return {self.name(part, scopes): self.is_down(part, scopes) for part in parts if isinstance(part, Block)}

    def units(self, system: Subsystem, scopes: Scopes) -> list[str]:
        """The names that results give to all that is in a sub-system, its copies and groups too."""
        names: dict[str, None] = {}
        stack: list[tuple[Member, Scopes]] = [(system, scopes)]
        seen: set[tuple[Member, Scopes]] = set()
        while stack:
            item = part, scopes = stack.pop()
            if isinstance(part, Block | Group):
                names[self.name(part, scopes)] = None
            elif item not in seen:
                seen.add(item)
                for position, member in enumerate(children(part)):
                    if isinstance(member, Copies):
                        stack += [(member.part, run) for run in self.copies(part, position, scopes)]
                    else:
                        stack.append((member, scopes))
        return list(names)


def dependency_gates(diagram: Diagram) -> list[Fdep]:
    """Each `depends` that bears on the system, in written order, as the gate by which pictures show it."""
    blocks, gates = blocks_of(diagram.root), {}
    for each in reversed(in_order(diagram.dependencies, diagram.triggers)):
        if members := [blocks[name] for name in each.members if name in blocks]:
            gates[id(each)] = Fdep((diagram.triggers[each.on], *members), each.location, each.chance)
            blocks |= blocks_of(diagram.triggers[each.on])
    return [gates[id(each)] for each in diagram.dependencies if id(each) in gates]


def shared_roles(root: Structure) -> dict[Member, str]:
    """The spares and the switches that several groups share, each with those words."""
    groups = [node for node in walk(root) if isinstance(node, Group)]
    spares = Counter(member for group in groups if isinstance(group, Standby) for member in set(group.members[1:]))
    roles = {member: "shared spare" for member, count in spares.items() if count > 1}
    switches = Counter(filter(None, map(switch_of, groups)))
    return roles | {switch: "shared switch" for switch, count in switches.items() if count > 1}


def owners(root: Structure) -> dict[str, Group]:
    """For each block whose law alone does not give its chance of being down, the innermost gate that acts on it."""
    found: dict[str, Group] = {}
    gates = [node for node in walk(root) if isinstance(node, Group)]
    for gate in sorted(gates, key=lambda gate: isinstance(gate, Constraint)):
        parts = gate.members[isinstance(gate, Fdep | Ordered) :] if isinstance(gate, LoadGroup | Constraint) else ()
        for name in blocks_of(Series(parts)):
            found.setdefault(name, gate)
    return found
