"""The fault tree of a diagram: the same logic, said of failures.

A series fails if any member does (OR), a parallel if all do (AND), and k of n if n − k + 1 do. A small mesh fails if
all of one minimal cut set do. A larger one is monotone, so with a pivot C it fails if it fails though C works, or if C
fails and it fails without C.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from typing import Any, NamedTuple, assert_never

from rbd.analysis.components import Components, dependency_gates, owners, shared_roles
from rbd.compile.planner import build_plan
from rbd.errors import LimitError
from rbd.model import common_cause
from rbd.model.diagram import Diagram
from rbd.model.instance import Scopes, meets_demands
from rbd.model.law import Fixed
from rbd.model.structure import (
    Block,
    Constraint,
    Contained,
    Copies,
    Group,
    Not,
    Parallel,
    Series,
    Structure,
    Subsystem,
    Vote,
    Wiring,
    blocks_of,
    children,
    name_of,
    switch_of,
    with_children,
)
from rbd.plan.fold import Algebra, fold, fold_bdd
from rbd.plan.steps import Core, Gate
from rbd.recursion import Recursive, unwind
from rbd.resources import limits, memory_limit

Cuts = list[frozenset[int]]

MOST_EVENTS = 10_000

_MOST_CUTS, _MOST_CUT_MEMBERS = 12, 30  # of a mesh that is drawn by its cut sets
_CORE_MEMORY = 16 << 20  # a core that takes more has far too many events
_MOST_NODES = 200_000


@dataclass(eq=False)
class Event:
    """`kind` is a gate (or, and, vote, not, dynamic), or basic, undeveloped, certain or impossible.

    An event stands for `copies` independent ones, each of which counts as an input of the gate above.
    """

    kind: str
    inputs: list[Event] = field(default_factory=list)
    need: int = 0
    name: str | None = None
    label: str | None = None
    component: str | None = None
    block: Block | None = None
    copies: int = 1
    group: Group | None = None  # that a dynamic gate stands for, or that a basic event is a member of
    role: str = ""  # such as that of a shared spare
    beside: list[Event] = field(default_factory=list)  # of the top event: the gates that have no output


def top_event(diagram: Diagram, folded: Collection[str] = (), depth: int | None = None) -> Event:
    """The event that the system has failed. Equal objects are one event.

    The sub-systems named in `folded`, and those inside `depth` others, are not developed.
    """
    root: Any
    triggers: Any
    gates, system = dependency_gates(diagram), diagram.root
    triggers = Series(tuple(gate.members[0] for gate in gates))
    root, triggers = children(common_cause.expand(replace(diagram, root=Series((system, triggers)))))
    if diagram.demand is not None:
        (root,) = meets_demands([(root, diagram.peak_demand)], diagram.failed, diagram.location)
    gates = [with_children(g, [trigger, *g.members[1:]]) for g, trigger in zip(gates, triggers.members, strict=True)]
    guards = [Contained((block,), block.recovery) for block in blocks_of(root).values() if block.recovery < 1]
    whole = Series((root, *gates, *guards))
    dual = _Dual(whole, diagram, folded, depth)
    top = _named(unwind(dual.failure(whole, (), 0)), diagram.name, diagram.label)
    return replace(top, beside=dual.beside)


def too_large(most: int = MOST_EVENTS) -> LimitError:
    return LimitError(
        f"the fault tree of this system has more than the {most:,} events that one picture may hold",
        hint="Fold sub-systems with --depth N, list its cut sets with 'rbd cuts', or export it with 'rbd convert'.",
    )


class _Dual:
    def __init__(self, root: Structure, diagram: Diagram, folded: Collection[str], depth: int | None) -> None:
        self._components, self._folded, self._depth = Components(root, diagram.failed), folded, depth
        self._split = {name for cause in diagram.causes for name in cause.members}
        self._roles, self._owners = shared_roles(root), owners(root)
        self.beside: list[Event] = []
        self._known: dict[tuple[object, Scopes], Event] = {}

    def failure(self, part: Structure, scopes: Scopes, depth: int) -> Recursive[Event]:
        key = (part.name, () if part.common else scopes) if isinstance(part, Block) else (part, scopes)
        if key not in self._known:
            if len(self._known) > MOST_EVENTS:
                raise too_large()
            self._known[key] = yield self._new(part, scopes, depth)
        return self._known[key]

    def _new(self, part: Structure, scopes: Scopes, depth: int) -> Recursive[Event]:
        if isinstance(part, Block | Subsystem | Group):
            name = self._components.name(part, scopes)
            event = Event("undeveloped", name=name, label=getattr(part, "label", None), component=name)
            if isinstance(part, Constraint):
                self.beside.append((yield self._group(part, event, scopes, depth)))
                return Event("impossible")
            if isinstance(part, Contained):
                event = Event("undeveloped", name=f"recovery of {name_of(part.members[0])}")
            if isinstance(part, Group):
                return (yield self._group(part, event, scopes, depth))
            if self._components.is_down(part, scopes):
                return replace(event, kind="certain")
            if isinstance(part, Block):
                own = part.name in self._split
                label = "on its own" if own else part.label
                return replace(event, kind="basic", block=part, label=label, group=self._owners.get(part.name))
            if part.name in self._folded or (self._depth is not None and depth >= self._depth):
                return event
            return _named((yield self.failure(part.part, scopes, depth + 1)), name, part.label)
        if isinstance(part, Not):
            return Event("not", [(yield self.failure(part.part, scopes, depth))])
        if isinstance(part, Wiring):
            events = {}
            for inner in dict.fromkeys(place.part for place in part.places if place.part):
                events[inner] = yield self.failure(inner, scopes, depth)
            return _wiring_failure(part, events)
        if isinstance(part, Series | Parallel):
            inputs = yield self._members(part, scopes, depth)
            if isinstance(part, Series) and any(isinstance(member, Constraint) for member in part.members):
                inputs = [event for event in inputs if not _is_bare(event, "impossible")]
            return _gate(1 if isinstance(part, Series) else _count(inputs), inputs)
        if isinstance(part, Vote):
            inputs = yield self._members(part, scopes, depth)
            return _gate(_count(inputs) - part.need + 1, inputs)
        assert_never(part)

    def _group(self, group: Group, event: Event, scopes: Scopes, depth: int) -> Recursive[Event]:
        """A gate whose inputs depend on each other, and so have laws but no chances of their own. A switch is last."""
        inputs = []
        for member in children(group):
            part, count = (member.part, member.count) if isinstance(member, Copies) else (member, 1)
            own = part is member
            inner = (yield self.failure(part, scopes, depth)) if own else Event("undeveloped", name=name_of(part))
            if isinstance(part, Block) and inner.kind in ("basic", "undeveloped"):
                inner = replace(inner, kind="basic", label=inner.label or part.label, block=part, group=group)
            role = self._roles.get(member, "as the switch" * (member is switch_of(group)))
            if inner.inputs and own:  # it stays one object, so that a tree that is shared is drawn once
                inner.role = inner.role or role
            inputs += [inner if inner.inputs and own else replace(inner, copies=count, role=role)] * bool(count)
        return replace(event, kind="dynamic" if inputs else "certain", inputs=inputs, group=group)

    def _members(self, part: Series | Parallel | Vote, scopes: Scopes, depth: int) -> Recursive[list[Event]]:
        inputs = []
        for position, member in enumerate(part.members):
            if not isinstance(member, Copies):
                inputs.append((yield self.failure(member, scopes, depth)))
                continue
            for inner in self._components.copies(part, position, scopes):
                event = yield self.failure(member.part, inner, depth)
                size = inner[-1].size
                inputs.append(event if size == 1 else replace(event, copies=size))
        return inputs


def _count(inputs: list[Event]) -> int:
    return sum(event.copies for event in inputs)


def _named(event: Event, name: str, label: str | None) -> Event:
    if event.name is None or (event.kind == "dynamic" and event.name == event.component):
        return replace(event, name=name, label=label)
    return Event("or", [event], 1, name, label)


def _gate(need: int, inputs: list[Event]) -> Event:
    """The event that at least `need` of the inputs occur."""
    count = _count(inputs)
    if not 0 < need <= count:
        return Event("impossible" if need > 0 else "certain")
    if count == 1:
        return inputs[0]
    return Event("or" if need == 1 else "and" if need == count else "vote", inputs, need)


def _wiring_failure(wiring: Wiring, events: dict[Structure, Event]) -> Event:
    """The failure of a wiring, by the plan for it with a plain block in place of each part."""
    stand_ins = {part: Block(str(number), Fixed.working(1)) for number, part in enumerate(events)}
    by_name = {name_of(stand_ins[part]): event for part, event in events.items()}
    places = tuple(replace(place, part=place.part and stand_ins[place.part]) for place in wiring.places)
    plan = build_plan(Diagram("", replace(wiring, places=places)))
    return fold(plan.steps, _Failures([by_name[unit.name] for unit in plan.units]))[-1].event


class _Failure(NamedTuple):
    event: Event
    cuts: Cuts | None = None  # its minimal cut sets in terms of units, if they are few


class _Failures(Algebra[_Failure]):
    """The failure of each step of a wiring's plan, given those of its units."""

    def __init__(self, events: Sequence[Event]) -> None:
        self._events = events

    def leaf(self, unit: int) -> _Failure:
        return _Failure(self._events[unit], [frozenset([unit])])

    def constant(self, works: bool) -> _Failure:
        return _Failure(Event("impossible"), []) if works else _Failure(Event("certain"), [frozenset()])

    def gate(self, gate: Gate, inputs: Sequence[_Failure]) -> _Failure:
        need = len(inputs) - gate.need + 1
        cuts = _minimal(list(combinations(inputs, need))) if len(inputs) <= _MOST_CUTS else None
        return _Failure(_gate(need, [part.event for part in inputs]), cuts)

    def negation(self, part: _Failure) -> _Failure:
        return _Failure(Event("not", [part.event]))

    def pivot(self, pivot: _Failure, works: _Failure, failed: _Failure) -> _Failure:
        cuts = _minimal([(works,), (pivot, failed)])
        if cuts and sum(map(len, cuts)) <= _MOST_CUT_MEMBERS:
            members = (sorted((self._events[unit] for unit in cut), key=lambda e: e.name or "") for cut in cuts)
            return _Failure(_gate(1, [_gate(len(events), events) for events in members]), cuts)
        both = pivot.event if _is_bare(failed.event, "certain") else _gate(2, [pivot.event, failed.event])
        return _Failure(both if _is_bare(works.event, "impossible") else _gate(1, [works.event, both]), cuts)

    def core(self, core: Core, inputs: Sequence[_Failure]) -> _Failure:
        if 2 * len(inputs) <= MOST_EVENTS:
            with suppress(LimitError), limits(memory=min(memory_limit(), _CORE_MEMORY)):
                if (bdd := core.solver.bdd()).root <= _MOST_NODES:
                    return fold_bdd(bdd, self, [_Failure(part.event) for part in inputs])
        raise too_large()


def _minimal(cases: Sequence[Sequence[_Failure]]) -> Cuts | None:
    """The minimal cut sets of the event that all the failures of one case occur, if they are few."""
    choices = [[part.cuts for part in case if part.cuts is not None] for case in cases]
    if sum(map(len, choices)) < sum(map(len, cases)):
        return None
    if sum(math.prod(map(len, chosen)) for chosen in choices) > _MOST_CUTS**2:
        return None
    found = {frozenset().union(*cuts) for chosen in choices for cuts in product(*chosen)}
    minimal = [cut for cut in found if not any(other < cut for other in found)]
    return sorted(minimal, key=lambda cut: (len(cut), sorted(cut))) if len(minimal) <= _MOST_CUTS else None


def _is_bare(event: Event, kind: str) -> bool:
    return event.kind == kind and event.name is None
