"""The fault tree of a diagram: the same logic, said of failures.

A series fails if any member does (OR), a parallel if all do (AND), and k of n if n − k + 1 do. A small mesh fails if
all of one minimal cut set do. A larger one is monotone, so with a pivot C it fails if it fails though C works, or if C
fails and it fails without C.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, product

from rbd.compile.planner import build_plan
from rbd.errors import LimitError
from rbd.model import common_cause
from rbd.model.diagram import Diagram
from rbd.model.instance import Scopes
from rbd.model.law import Fixed
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    Not,
    Parallel,
    Series,
    Standby,
    Structure,
    Subsystem,
    Vote,
    Wiring,
    name_of,
)
from rbd.plan.steps import ConstantStep, Core, Gate, Leaf, Pivot, Step
from rbd.recursion import Recursive, unwind
from rbd.render.diagrams.blocks import View
from rbd.render.diagrams.components import Components, label_of, other_values
from rbd.resources import limits, memory_limit

Cuts = list[frozenset[int]]

MOST_EVENTS = 10_000

_MOST_CUTS, _MOST_CUT_MEMBERS = 12, 30  # of a mesh that is drawn by its cut sets
_CORE_MEMORY = 16 << 20  # a core that takes more has far too many events
_MOST_DECISIONS = 200_000


@dataclass(eq=False)
class Event:
    """`kind` is a gate (or, and, vote, not, spare, share), or basic, undeveloped, certain or impossible.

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
    values: tuple[str, ...] = ()  # what its box says, if that is not its block's chance of having failed


def top_event(diagram: Diagram, view: View) -> Event:
    """The event that the system has failed. Equal objects are one event."""
    root = common_cause.expand(diagram)
    maker = _Maker(root, diagram, view)
    return _named(unwind(maker.failure(root, (), 0)), diagram.name, diagram.label)


def too_large(most: int = MOST_EVENTS) -> LimitError:
    return LimitError(
        f"the fault tree of this system has more than the {most:,} events that one picture may hold",
        hint="Fold sub-systems with --depth N, list its cut sets with 'rbd cuts', or export it with 'rbd convert'.",
    )


class _Maker:
    def __init__(self, root: Structure, diagram: Diagram, view: View) -> None:
        self._components, self._view = Components(root, diagram.failed), view
        self._split = {name for cause in diagram.causes for name in cause.members}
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
            if isinstance(part, Group):
                return (yield self._group(part, event, scopes))
            if self._components.is_down(part, scopes):
                return replace(event, kind="certain")
            if isinstance(part, Block):
                own = part.name in self._split
                return replace(event, kind="basic", block=part, label="on its own" if own else label_of(part))
            if part.name in self._view.fold or (self._view.depth is not None and depth >= self._view.depth):
                return event
            return _named((yield self.failure(part.part, scopes, depth + 1)), name, part.label)
        if isinstance(part, Not):
            return Event("not", [(yield self.failure(part.part, scopes, depth))])
        if isinstance(part, Wiring):
            events = {}
            for inner in dict.fromkeys(place.part for place in part.places if place.part):
                events[inner] = yield self.failure(inner, scopes, depth)
            return _wiring_failure(part, events)
        return (yield self._formula(part, scopes, depth))

    def _group(self, group: Group, event: Event, scopes: Scopes) -> Recursive[Event]:
        """A gate whose inputs depend on each other, and therefore show their laws but no chances."""
        inputs = []
        for member in group.members:
            part, count = (member.part, member.count) if isinstance(member, Copies) else (member, 1)
            own = part is member
            inner = (yield self.failure(part, scopes, 0)) if own else Event("undeveloped", name=name_of(part))
            if isinstance(part, Block) and inner.kind in ("basic", "undeveloped"):
                values = (part.life.describe(), *other_values(part, group))
                inner = replace(inner, kind="basic", label=part.label, values=values)
            inputs += [replace(inner, copies=count)] * bool(count)
        switch = group.switch
        if isinstance(switch, Block | Subsystem):
            values = (f"switch {switch.name}{' (failed)' * self._components.is_down(switch, scopes)}",)
        else:
            values = (f"switch {switch:.10g}",) * (switch != 1)
        if not inputs:
            return replace(event, kind="certain")
        if isinstance(group, Standby):
            label = f"{group.need:,} must run; spares wait in order"
            return replace(event, kind="spare", inputs=inputs, need=group.need, label=label, values=values)
        return replace(event, kind="share", inputs=inputs, values=values)

    def _formula(self, part: Series | Parallel | Vote, scopes: Scopes, depth: int) -> Recursive[Event]:
        inputs = []
        for position, member in enumerate(part.members):
            if not isinstance(member, Copies):
                inputs.append((yield self.failure(member, scopes, depth)))
                continue
            for inner in self._components.copies(part, position, scopes):
                event = yield self.failure(member.part, inner, depth)
                size = inner[-1].size
                inputs.append(event if size == 1 else replace(event, copies=size))
        count = sum(event.copies for event in inputs)
        return _gate(1 if isinstance(part, Series) else count - getattr(part, "need", 1) + 1, inputs)


def _named(event: Event, name: str, label: str | None) -> Event:
    if event.name is None:
        return replace(event, name=name, label=label)
    return Event("or", [event], 1, name, label)


def _gate(need: int, inputs: list[Event]) -> Event:
    """The event that at least `need` of the inputs occur."""
    count = sum(event.copies for event in inputs)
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
    done: list[Event] = []
    cuts: list[Cuts | None] = []
    for step in plan.steps:
        inputs = [done[index] for index in step.inputs]
        cuts.append(_cuts(step, [cuts[index] for index in step.inputs]))
        if isinstance(step, Leaf):
            done.append(by_name[plan.units[step.unit].name])
        elif isinstance(step, ConstantStep):
            done.append(Event("impossible" if step.works else "certain"))
        elif isinstance(step, Gate):
            done.append(_gate(len(inputs) - step.need + 1, inputs))
        elif isinstance(step, Pivot) and (sets := cuts[-1]) and sum(map(len, sets)) <= _MOST_CUT_MEMBERS:
            members = (
                sorted((by_name[plan.units[unit].name] for unit in cut), key=lambda e: e.name or "") for cut in sets
            )
            done.append(_gate(1, [_gate(len(events), events) for events in members]))
        elif isinstance(step, Pivot):
            done.append(_pivoted(*inputs))
        else:
            assert isinstance(step, Core)
            done.append(_decided(step, inputs))
    return done[-1]


def _cuts(step: Step, inputs: list[Cuts | None]) -> Cuts | None:
    """The minimal cut sets of a step, in terms of units, if they are few."""
    known = [cuts for cuts in inputs if cuts is not None]
    if isinstance(step, Leaf | ConstantStep):
        return [frozenset([step.unit])] if isinstance(step, Leaf) else [frozenset()] * (not step.works)
    if len(known) < len(inputs) or len(inputs) > _MOST_CUTS or not isinstance(step, Gate | Pivot):
        return None
    if isinstance(step, Pivot):
        choices = [[known[1]], [known[0], known[2]]]
    else:
        choices = [list(chosen) for chosen in combinations(known, len(known) - step.need + 1)]
    if sum(math.prod(map(len, chosen)) for chosen in choices) > _MOST_CUTS**2:
        return None
    found = {frozenset().union(*cuts) for chosen in choices for cuts in product(*chosen)}
    minimal = [cut for cut in found if not any(other < cut for other in found)]
    return sorted(minimal, key=lambda cut: (len(cut), sorted(cut))) if len(minimal) <= _MOST_CUTS else None


def _pivoted(pivot: Event, with_it: Event, without: Event) -> Event:
    both = pivot if _is_bare(without, "certain") else _gate(2, [pivot, without])
    return both if _is_bare(with_it, "impossible") else _gate(1, [with_it, both])


def _is_bare(event: Event, kind: str) -> bool:
    return event.kind == kind and event.name is None


def _decided(core: Core, inputs: Sequence[Event]) -> Event:
    if 2 * len(inputs) > MOST_EVENTS:
        raise too_large()
    try:
        with limits(memory=min(memory_limit(), _CORE_MEMORY)):
            decisions = core.solver.decisions()
    except LimitError:
        raise too_large() from None
    if decisions.root > _MOST_DECISIONS:
        raise too_large()
    events = [Event("certain"), Event("impossible")]
    unique: dict[tuple[int, Event, Event], Event] = {}
    columns = (decisions.variable, decisions.works, decisions.failed)
    for variable, high, low in zip(*(column[2 : decisions.root + 1].tolist() for column in columns), strict=True):
        key = (variable, events[high], events[low])
        if key not in unique:
            unique[key] = key[1] if key[1] is key[2] else _pivoted(inputs[variable], key[1], key[2])
        events.append(unique[key])
    return events[decisions.root]
