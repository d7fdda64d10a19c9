"""The two diagrams that the first pivot leaves, for drawing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

from rbd.analysis.reliability import needs_time, values_at
from rbd.compile.logic import FALSE, TRUE
from rbd.compile.lowering import Lowering
from rbd.compile.pivoting import restrict
from rbd.compile.planner import build_plan, lower
from rbd.compile.raising import wiring_of
from rbd.model.chances import ONE, ZERO, Chances
from rbd.model.diagram import Diagram
from rbd.model.structure import (
    Block,
    Copies,
    Not,
    Parallel,
    Series,
    Structure,
    Subsystem,
    Vote,
    blocks_of,
    name_of,
    replace_blocks,
)
from rbd.plan.evaluate import evaluate_steps
from rbd.plan.steps import Gate, Leaf, Negation, Pivot, Plan, Unit


@dataclass(frozen=True)
class Halves:
    """`blocks` are those that make up the pivot, which may be a whole series or parallel run.

    A pivot inside `n * X` splits one copy, not the system: then `within` names the copies, and the halves are those of
    one of them. `chances` are those of the pivot, the two halves and what they split, unless a time is missing.
    """

    pivot: str
    blocks: frozenset[str]
    works: Structure
    failed: Structure
    within: str | None = None
    chances: tuple[Chances, ...] | None = None


def halves(diagram: Diagram, pivot: str | None = None, time: float | None = None) -> Halves | None:
    """The halves of the plan's first pivot, or None if it has none."""
    plan = build_plan(diagram, pivot=pivot)
    first, copies = _first_pivot(plan)
    if first is None or (units := _units_under(plan, first)) is None:
        return None
    lowered, _ = lower(diagram)
    root, within, name = lowered.root, None, pivot_name(plan, first)
    if copies:
        scopes = plan.units[min(units)].scopes
        scopes = scopes[: [number for number, scope in enumerate(scopes, 1) if scope.size > 1][len(copies) - 1]]
        root = next(node.parts[0] for node in lowered.logic.nodes if node.kind == "copies" and node.data == scopes)
        within = ".".join(map(str, scopes))
        name = name.replace(f"{within}.", "")

    def half(works: bool) -> Structure:
        states = {lowered.logic.unit(unit): TRUE if works == upright else FALSE for unit, upright in units.items()}
        return _as_structure(lowered, restrict(lowered.logic, root, states))

    blocks = frozenset(name for unit in units for name in _names(plan.units[unit]))
    known = time is not None or not needs_time(plan)
    chances = _chances(plan, first, units, copies[-1] if copies else -1, time) if known else None
    return Halves(name, blocks, half(True), half(False), within, chances)


def _names(unit: Unit) -> list[str]:
    """A single copy goes by its own name, and anything else by those of its blocks."""
    return [unit.name] if isinstance(unit.source, Block) and unit.copies == 1 else list(blocks_of(unit.source))


def _chances(plan: Plan, pivot: int, units: dict[int, bool], whole: int, time: float | None) -> tuple[Chances, ...]:
    values = values_at(plan, time)
    steps, cases = evaluate_steps(plan, values), []
    for works in (True, False):
        for unit, upright in units.items():
            values[unit] = Chances(ONE, ZERO) if works == upright else Chances(ZERO, ONE)
        cases.append(evaluate_steps(plan, values)[whole])
    return steps[pivot], *cases, steps[whole]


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


def _first_pivot(plan: Plan) -> tuple[int | None, tuple[int, ...]]:
    """The step that is pivoted on first, in the order in which the plan is told, and the copied steps round it."""
    stack: list[tuple[int, tuple[int, ...]]] = [(len(plan.steps) - 1, ())]
    found: tuple[int | None, tuple[int, ...]] = None, ()
    while stack:
        index, copies = stack.pop()
        step = plan.steps[index]
        if isinstance(step, Pivot):
            stack, found = [(step.inputs[0], copies)], (step.inputs[0], copies)
        else:
            counts = step.counts if isinstance(step, Gate) else [1] * len(step.inputs)
            stack += [(s, copies + (s,) * (n > 1)) for s, n in zip(step.inputs[::-1], counts[::-1], strict=True)]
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
            built[number] = _renamed(lowered.units[node.number])
        elif node.kind in ("series", "parallel"):
            kind = Series if node.kind == "series" else Parallel
            built[number] = kind(tuple(m for p in parts for m in (p.members if isinstance(p, kind) else (p,))))
        elif node.kind == "vote":
            built[number] = Vote(node.number, parts)
        elif node.kind == "copies":
            name = node.data[-1].name
            built[number] = Copies(node.number, parts[0] if name_of(parts[0]) == name else Subsystem(name, parts[0]))
        elif node.kind == "not":
            built[number] = Not(parts[0])
        elif node.kind == "network":
            built[number] = wiring_of(node.data, parts)
        else:
            assert node.kind == "constant", node.kind
    return built[root]


def _renamed(unit: Unit) -> Structure:
    """Its source, with the names of the single copies that it is in, which no structure round it tells any more."""
    single = list(takewhile(lambda scope: scope.size == 1, unit.scopes[::-1]))[::-1]
    if not single:
        return unit.source
    if isinstance(unit.source, Block):
        return replace(unit.source, name=replace(unit, scopes=tuple(single)).name)
    return replace_blocks(unit.source, lambda block: replace(block, name=".".join([*map(str, single), block.name])))
