"""Plans kept for diagrams that differ only in their blocks' data."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from rbd.compile.dynamic_modules import has_groups, is_tied_by_repair
from rbd.compile.planner import build_plan
from rbd.model.diagram import Diagram
from rbd.model.instance import expand
from rbd.model.structure import Block, Copies, Member, Subsystem, Vote, Wiring, children, walk
from rbd.plan.steps import Plan

_KEPT = 32


class Plans:
    """A plan holds no probabilities, so a diagram of a known shape only needs its units swapped in."""

    def __init__(self) -> None:
        self._known: dict[tuple, tuple[Plan, list[int]]] = {}

    def plan(self, diagram: Diagram) -> Plan:
        root = expand(diagram)
        numbers = {node: number for number, node in enumerate(walk(root))}
        if is_tied_by_repair(numbers) or has_groups(numbers):
            return build_plan(diagram)  # its modules are not nodes of the diagram
        shape = tuple((type(node), _own(node), *(numbers[child] for child in children(node))) for node in numbers)
        if shape not in self._known:
            if len(self._known) >= _KEPT:
                self._known.popitem()
            plan = build_plan(diagram.expanded_to(root))
            self._known[shape] = plan, [numbers[unit.source] for unit in plan.units]
            return plan
        plan, sources = self._known[shape]
        nodes: list[Any] = list(numbers)
        units = (replace(unit, source=nodes[source]) for unit, source in zip(plan.units, sources, strict=True))
        return replace(plan, units=tuple(units))


def _own(node: Member) -> Any:
    """What a plan depends on in a node, beside its kind and its parts."""
    if isinstance(node, Block):
        return node.name, node.common
    if isinstance(node, Wiring):
        return tuple((place.part is None, place.need) for place in node.places), node.arcs, node.source, node.targets
    if isinstance(node, Subsystem):
        return node.name
    return node.count if isinstance(node, Copies) else node.need if isinstance(node, Vote) else None
