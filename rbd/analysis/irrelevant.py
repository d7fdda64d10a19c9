"""Blocks that cannot affect the result."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from rbd.errors import Location, Problem
from rbd.model.chances import ZERO
from rbd.model.diagram import Diagram
from rbd.model.kinds import show
from rbd.model.statements import LoadTable
from rbd.model.structure import Wiring, blocks_of, name_of, walk
from rbd.plan.steps import ConstantStep, Plan

_SHOWN = 10


class Remainder(NamedTuple):
    """What is left when blocks are down: whether each unit still matters, and whether the system has failed."""

    matters: dict[str, bool]
    failed: bool

    @classmethod
    def of(cls, plan: Plan) -> Remainder:
        irrelevant = set(plan.irrelevant)
        matters = {unit.name: index not in irrelevant for index, unit in enumerate(plan.units)}
        return cls(matters, plan.steps[-1] == ConstantStep(False))


def irrelevant_warnings(diagram: Diagram, plan: Plan) -> tuple[Problem, ...]:
    """What is odd about the demand, and the blocks that cannot affect the system."""
    found = demand_warnings(diagram, plan)
    return found if diagram.demand is not None and _is_lost(diagram, plan) else (*found, *_idle_blocks(diagram, plan))


def demand_warnings(diagram: Diagram, plan: Plan) -> tuple[Problem, ...]:
    if (demand := diagram.peak_demand) is None:
        return ()
    found = []
    if isinstance(diagram.demand, LoadTable):
        message = f"only 'rbd capacity' follows a load table; here the demand is its peak, {show(demand)}"
        found.append(
            Problem(message, Location(diagram.demand.file) if diagram.demand.file else None, "--demand sets another.")
        )
    if not any(block.capacity for block in blocks_of(diagram.root).values()):
        found.append(unlimited(diagram))
    return (*found, never_met(diagram)) if _is_lost(diagram, plan) else tuple(found)


def _is_lost(diagram: Diagram, plan: Plan) -> bool:
    return plan.steps[-1] == ConstantStep(False) and not diagram.failed


def unlimited(diagram: Diagram) -> Problem:
    return Problem(f"no block of system '{diagram.name}' has a capacity to limit it", diagram.location)


def never_met(diagram: Diagram) -> Problem:
    message = f"system '{diagram.name}' can never meet a demand of {show(diagram.peak_demand or ZERO)}"
    return Problem(message, diagram.location)


def _idle_blocks(diagram: Diagram, plan: Plan) -> tuple[Problem, ...]:
    """A warning for each block that the plan does without, except in graph files, where that is normal."""
    if not plan.irrelevant or diagram.failed:
        return ()
    wirings = [node for node in walk(diagram.root) if isinstance(node, Wiring)]
    excused = {name for wiring in wirings if wiring.meshed for name in blocks_of(wiring)}
    units = (plan.units[index] for index in plan.irrelevant)
    sources = {unit.source_name: unit.source for unit in units if not unit.common}
    irrelevant = {name: getattr(source, "location", None) for name, source in sources.items() if name not in excused}
    shown = list(irrelevant)[:_SHOWN]
    found = _positions(wirings, set(shown))
    warnings = []
    for name in shown:
        location, hint = found.get(name, (None, None))
        message = f"'{name}' cannot affect system '{diagram.name}'"
        warnings.append(Problem(message, location or irrelevant[name], hint))
    if len(irrelevant) > _SHOWN:
        message = f"{len(irrelevant) - _SHOWN} more blocks cannot affect system '{diagram.name}'"
        warnings.append(Problem(message, diagram.location))
    return tuple(warnings)


def _positions(wirings: list[Wiring], names: set[str]) -> dict[str, tuple[Location | None, str | None]]:
    """Where these blocks stand in a wiring, and the likely mistake."""
    found: dict[str, tuple[Location | None, str | None]] = {}
    for wiring in wirings:
        places = {i: p for i, p in enumerate(wiring.places) if p.part is not None and name_of(p.part) in names}
        feeds, fed = defaultdict(set), defaultdict(set)
        for tail, head in wiring.arcs if places else ():
            feeds[head].add(tail)
            fed[tail].add(head)
        for index, place in places.items():
            beside = [wiring.places[other] for other in sorted(feeds[index] | fed[index])]
            if not feeds[index]:
                hint = "Nothing leads to it."
            elif not fed[index] or len(beside) == 1:
                hint = "It is a dead end: nothing leads on from it."
            elif len(beside) == 2 and all(other.part is not None for other in beside):
                hint = (
                    f"It joins the blocks '{beside[0].name}' and '{beside[1].name}' themselves. If it should join the "
                    "lines that they stand in, declare junctions with 'node x, y' and put it between those."
                )
            else:
                hint = "No path needs it."
            found[place.name if place.part is None else name_of(place.part)] = place.location, hint
    return found
