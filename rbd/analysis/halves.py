"""The two diagrams that the first pivot leaves, for drawing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from rbd.engine.cores import PERFECT, Network
from rbd.engine.logic import FALSE, TRUE
from rbd.engine.lowering import Lowering
from rbd.engine.pivoting import settle
from rbd.engine.plan import Gate, Leaf, Negation, Pivot, Plan
from rbd.engine.planner import build_plan, lower
from rbd.model.diagram import Diagram
from rbd.model.structure import (
    Block,
    Copies,
    Not,
    Parallel,
    Place,
    Series,
    Structure,
    Vote,
    Wiring,
    blocks_of,
    name_of,
)


@dataclass(frozen=True)
class Halves:
    """`blocks` are those that make up the pivot, which may be a whole series or parallel run."""

    pivot: str
    blocks: frozenset[str]
    works: Structure
    failed: Structure


def halves(diagram: Diagram, pivot: str | None = None) -> Halves | None:
    """The halves of the plan's first pivot, or None if it has none."""
    plan = build_plan(diagram, pivot=pivot)
    first = _first_pivot(plan)
    if first is None or (units := _units_under(plan, first)) is None:
        return None
    lowered, _ = lower(diagram)

    def half(works: bool) -> Structure:
        states = {lowered.logic.unit(unit): TRUE if works == upright else FALSE for unit, upright in units.items()}
        return _as_structure(lowered, settle(lowered.logic, lowered.root, states))

    blocks = frozenset(name for unit in units for name in blocks_of(plan.units[unit].source))
    return Halves(pivot_name(plan, first), blocks, half(True), half(False))


def pivot_name(plan: Plan, index: int, depth: int = 3) -> str:
    """A block's name, or a short formula for a pivot that is several blocks."""
    step = plan.steps[index]
    if isinstance(step, Leaf):
        return plan.units[step.unit].name
    if not depth:
        return "…"
    names = [pivot_name(plan, source, depth - 1) for source in step.inputs[:4]] + ["…"] * (len(step.inputs) > 4)
    if isinstance(step, Gate) and step.kind != "vote" and len(names) > 1:
        text = (" -> " if step.kind == "series" else " | ").join(names)
        return text if depth == 3 else f"({text})"
    word = "not" if isinstance(step, Negation) else "core"
    if isinstance(step, Gate):
        word = f"{step.need} of " if step.kind == "vote" else step.kind
    return f"{word}({', '.join(names)})"


def _first_pivot(plan: Plan) -> int | None:
    """The step that is pivoted on first, in the order in which the plan is told."""
    stack, found = [len(plan.steps) - 1], None
    while stack:
        step = plan.steps[stack.pop()]
        if isinstance(step, Pivot):
            stack, found = [step.inputs[0]], step.inputs[0]
        else:
            stack += reversed(step.inputs)
    return found


def _units_under(plan: Plan, index: int) -> dict[int, bool] | None:
    """The units under a step, and whether each works when it does; None if that is not the same throughout."""
    units, stack = {}, [(index, True)]
    while stack:
        index, upright = stack.pop()
        step = plan.steps[index]
        if isinstance(step, Leaf):
            units[step.unit] = upright
        elif plan.negated and not isinstance(step, Gate | Negation):
            return None
        stack += [(source, upright != isinstance(step, Negation)) for source in step.inputs]
    return units


def _as_structure(lowered: Lowering, root: int) -> Structure:
    built: dict[int, Any] = {FALSE: Parallel(()), TRUE: Series(())}
    for number in lowered.logic.below(root):
        node = lowered.logic.nodes[number]
        parts = tuple(built[part] for part in node.parts)
        if node.kind == "unit":
            unit = lowered.units[node.number]
            built[number] = source = unit.source
            if isinstance(source, Block) and unit.scopes and unit.copies == 1:
                built[number] = replace(source, name=unit.name)
        elif node.kind in ("series", "parallel"):
            kind = Series if node.kind == "series" else Parallel
            built[number] = kind(tuple(m for p in parts for m in (p.members if isinstance(p, kind) else (p,))))
        elif node.kind == "vote":
            built[number] = Vote(node.number, parts)
        elif node.kind == "copies":
            built[number] = Copies(node.number, parts[0])
        elif node.kind == "not":
            built[number] = Not(parts[0])
        elif node.kind == "network":
            built[number] = _as_wiring(node.data, parts)
    return built[root]


def _as_wiring(network: Network, parts: tuple[Structure, ...]) -> Wiring:
    places: list[Place] = []

    def place(variable: int, need: int = 1, name: str = "") -> int:
        part = None if variable == PERFECT else parts[variable]
        places.append(Place(name or (f"j{len(places)}" if part is None else name_of(part)), part, need))
        return len(places) - 1

    names = {network.source: "in", network.targets[0]: "out"} if len(network.targets) == 1 else {}
    for vertex, variable in enumerate(network.variables):
        place(variable, network.needs[vertex], names.get(vertex, ""))
    arcs: list[tuple[int, int]] = []
    for tail, head, variable, two_way in network.links:
        direct = variable == PERFECT and network.needs[head] == network.needs[tail] == 1
        chain = [tail, head] if direct else [tail, place(variable), head]
        arcs += [*pairwise(chain), *(pairwise(reversed(chain)) if two_way else ())]
    return Wiring(tuple(places), tuple(arcs), network.source, network.targets)
