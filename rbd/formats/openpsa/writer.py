"""One system as an Open-PSA fault tree whose top event is the system's failure."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal

from lxml import etree

from rbd.errors import Problem, RbdError
from rbd.formats.losses import Freezer, dropped_data
from rbd.formats.names import UniqueNames
from rbd.formats.openpsa.definitions import NAME_ATTRIBUTE
from rbd.formats.openpsa.drawn_elements import DrawnElements
from rbd.formats.openpsa.expressions import TIME_ATTRIBUTE
from rbd.formats.openpsa.formula import ALWAYS, NEVER, as_formula
from rbd.formats.openpsa.law_elements import law_element, number_element
from rbd.formats.openpsa.reader import DEFAULT_MISSION
from rbd.formats.safe_xml import Element, add, serialize
from rbd.model import common_cause
from rbd.model.diagram import CommonCause, Diagram
from rbd.model.drawn import DrawnData
from rbd.model.law import Fixed, Law
from rbd.model.laws import Exponential, Weibull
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
    blocks_of,
    children,
    name_of,
    replace_blocks,
    uncopied_children,
    ungrouped_children,
    walk,
)
from rbd.model.unavailability import Unavailability

_NESTING = 4  # of formulas inside one gate
_NOT_IN_A_NAME = re.compile(r"[^0-9A-Za-z_À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ωА-я一-龥]+")
_CONNECTIVES = {Series: "or", Parallel: "and", Vote: "atleast"}  # all that `as_formula` leaves beside `Not`
_MODELS = {"beta": "beta-factor", "mgl": "MGL", "alpha": "alpha-factor"}


def write_fault_tree(
    diagram: Diagram, group_law: Callable[[Group], Law], drawn: DrawnElements | None = None
) -> tuple[str, list[Problem]]:
    """The XML, and warnings about what it cannot hold. `group_law` gives the life of a standby or share."""
    drawn = drawn or DrawnElements(DrawnData(), diagram)
    diagram = drawn.diagram
    blocks, dropped = blocks_of(diagram.root), dropped_data(diagram, "Open-PSA")
    groups = _expressible_causes(diagram, blocks)
    root = common_cause.expand(replace(diagram, causes=tuple(c for c in diagram.causes if c not in groups)))
    _check_groups(root, {name for cause in diagram.causes for name in cause.members})
    freezer, names = Freezer("Open-PSA", diagram.mission), UniqueNames(blocks_of(root))

    def leaf(node: Block | Group) -> Block:
        if not isinstance(node, Block):
            name = names.claim(name_of(node)[:60])
            return Block(name, freezer.freeze(name, group_law(node)))
        if isinstance(node.life, Fixed | Exponential | Weibull | Unavailability):
            return node
        return replace(node, life=freezer.freeze(node.name, node.life))

    used = walk(root, lambda node: () if isinstance(node, Copies) and not node.count else ungrouped_children(node))
    leaves: dict[Member, Structure] = {node: leaf(node) for node in used if isinstance(node, Block | Group)}
    top = as_formula(replace_blocks(root, lambda block: leaves.get(block, block), leaves))
    writer = _FaultTreeWriter(diagram, Subsystem(diagram.name, top, diagram.label), groups, drawn)
    text = serialize(writer.document())
    return text, [*freezer.warnings(), *dropped, *writer.warnings]


def _expressible_causes(diagram: Diagram, blocks: dict[str, Block]) -> dict[CommonCause, Law]:
    """The common causes that mean the same as a CCF group, with their members' law. Others are written as events."""
    copied = {name for node in walk(diagram.root) if isinstance(node, Copies) for name in blocks_of(node)}
    memberships = Counter(name for cause in diagram.causes for name in cause.members)
    groups: dict[CommonCause, Law] = {}
    for cause in diagram.causes:
        laws = {blocks[name].life for name in cause.members if name in blocks}
        plain = len(cause.members) > 1 and all(memberships[name] == 1 and name not in copied for name in cause.members)
        plain = plain and cause.beta_detected is None
        if plain and len(laws) == 1 and isinstance(law := laws.pop(), Fixed | Unavailability):
            groups[cause] = law
    return groups


def _check_groups(root: Structure, with_causes: set[str]) -> None:
    """A standby or share becomes one event, which is right only if nothing else depends on what is in it."""
    outside = list(walk(root, ungrouped_children))
    taken = with_causes | {node.name for node in outside if isinstance(node, Block)}
    for group in (node for node in outside if isinstance(node, Group)):
        inner = walk(group, uncopied_children)
        own = {node.name for node in inner if isinstance(node, Block)}
        if shared := (own & taken) | (with_causes & blocks_of(group).keys()):
            message = f"Open-PSA cannot hold {name_of(group)}, whose '{min(shared)}' also matters elsewhere"
            raise RbdError(message, group.location, "A .rbd or .json file can.")
        taken |= own


class _FaultTreeWriter:
    def __init__(self, diagram: Diagram, top: Subsystem, groups: dict[CommonCause, Law], drawn: DrawnElements) -> None:
        self.diagram, self.top, self.groups = diagram, top, groups
        self.warnings: list[Problem] = []
        nodes = list(walk(top))
        self.blocks = {node.name: node for node in nodes if isinstance(node, Block)}
        self._uses = Counter(child for node in nodes for child in children(node))
        self._names, self._originals = UniqueNames(), UniqueNames()
        self._renamed: dict[str, str] = {}
        self._gates: dict[Member, str] = {top: self._identifier(top.name)}
        members = (name for cause in groups for name in cause.members)
        self._events = {name: self._identifier(name) for name in dict.fromkeys([*self.blocks, *members])}
        self._pending: list[Member] = [top]
        self._timed, self._drawn = False, drawn
        parameters = UniqueNames(["mission"])
        drawn.name_by(lambda name: parameters.claim(_allowed(name)))

    def document(self) -> Element:
        root = etree.Element("opsa-mef")
        _label(root, self.diagram.title)
        notes = add(root, "attributes")
        tree = add(root, "define-fault-tree", attributes={"name": self._gates[self.top]})
        for node in self._pending:  # which grows as gates name others
            gate = add(tree, "define-gate", attributes={"name": self._gates[node]})
            _label(gate, node.label if isinstance(node, Subsystem) else None)
            self._formula(gate, node.part if isinstance(node, Subsystem) else node, 0)
        for cause, law in self.groups.items():
            self._group(root, cause, law)
        self._data(add(root, "model-data"))
        for identifier, name in self._renamed.items():
            add(notes, "attribute", attributes={"name": identifier, "value": name, "type": NAME_ATTRIBUTE})
        if not self._renamed:
            root.remove(notes)
        return root

    def _identifier(self, name: str) -> str:
        """A name that Open-PSA allows. The original is noted, and comes back when the file is read."""
        identifier = self._names.claim(_allowed(name))
        if (original := self._originals.claim(name)) != identifier:
            self._renamed[identifier] = original
        return identifier

    def _formula(self, parent: Element, node: Member, depth: int) -> None:
        """The failure of `node`: in place, or by reference if it is named, shared or deeply nested."""
        if isinstance(node, Block):
            add(parent, "basic-event", attributes={"name": self._events[node.name]})
        elif node in (ALWAYS, NEVER):
            add(parent, "constant", attributes={"value": str(node is NEVER).lower()})
        elif isinstance(node, Subsystem) or (depth and (self._uses[node] > 1 or depth >= _NESTING)):
            self._reference(parent, node)
        elif isinstance(node, Not):
            self._formula(add(parent, "not"), node.part, depth + 1)
        else:
            members = list(self._operands(node))
            least = {"min": str(len(members) - node.need + 1)} if isinstance(node, Vote) else {}
            element = add(parent, _CONNECTIVES[type(node)], attributes=least)
            for member in members:
                self._formula(element, member, depth + 1)

    def _operands(self, node: Member) -> Iterator[Member]:
        """The members, with a series in a series merged. No gate may name an event twice, but a vote counts it so."""
        seen, stack = set(), list(reversed(children(node)))
        while stack:
            member = stack.pop()
            if type(member) is type(node) and not isinstance(node, Vote) and self._uses[member] == 1:
                stack += reversed(children(member))
            elif member not in seen:
                seen.add(member)
                yield member
            elif isinstance(node, Vote):
                yield Subsystem("again", member)  # type: ignore[arg-type]

    def _reference(self, parent: Element, node: Member) -> None:
        if node not in self._gates:
            self._gates[node] = self._identifier(node.name if isinstance(node, Subsystem) else f"g{len(self._gates)}")
            self._pending.append(node)
        add(parent, "gate", attributes={"name": self._gates[node]})

    def _group(self, root: Element, cause: CommonCause, law: Law) -> None:
        name = self._identifier(cause.name or "ccf")
        group = add(root, "define-CCF-group", attributes={"name": name, "model": _MODELS[cause.model]})
        members = add(group, "members")
        for member in cause.members:
            add(members, "basic-event", attributes={"name": self._events[member]})
        add(group, "distribution").append(self._expression(law, cause.members))
        factors, size = add(group, "factors"), len(cause.members)
        first = {"beta": size, "mgl": 2, "alpha": 1}[cause.model]
        given = self._drawn.factors(cause) or list(map(number_element, cause.factors))
        for level, factor in zip(
            range(first, size + 1), [*given, *map(number_element, [Decimal(0)] * size)], strict=False
        ):
            add(factors, "factor", attributes={"level": str(level)}).append(factor)

    def _data(self, data: Element) -> None:
        in_groups = {name for cause in self.groups for name in cause.members}
        for name, block in self.blocks.items():
            if name not in in_groups:
                event = add(data, "define-basic-event", attributes={"name": self._events[name]})
                _label(event, block.label)
                event.append(self._expression(block.life))
        self._drawn.define(data)
        if self._timed and self.diagram.mission is None:
            message = f"the model has no mission time, and readers of Open-PSA assume {DEFAULT_MISSION:g} h"
            self.warnings.append(Problem(message, hint="A 'mission' in the model is written into the file."))
        elif self._timed and self.diagram.mission != DEFAULT_MISSION:
            mission = add(data, "define-parameter", attributes={"name": "mission", "unit": "hours"})
            add(add(mission, "attributes"), "attribute", attributes={"name": TIME_ATTRIBUTE, "value": "true"})
            mission.append(number_element(self.diagram.mission))

    def _expression(self, law: Law, members: tuple[str, ...] = ()) -> Element:
        """Open-PSA leaves the mission time to each program, so one that is not the usual default is a parameter."""
        self._timed |= law.timed
        usual = self.diagram.mission in (None, DEFAULT_MISSION)
        time = etree.Element("system-mission-time") if usual else etree.Element("parameter", name="mission")
        return law_element(law, time) if (element := self._drawn.law(law, time, members)) is None else element


def _allowed(name: str) -> str:
    plain = "-".join(filter(None, (_NOT_IN_A_NAME.sub("_", part) for part in name.split("-"))))
    plain = plain if plain == name else plain.rstrip("_")
    return plain if plain and not plain[0].isdigit() else f"_{plain}"


def _label(parent: Element, label: str | None) -> None:
    if label and label.strip():
        add(parent, "label", " ".join(label.split()))
