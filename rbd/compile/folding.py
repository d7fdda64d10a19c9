"""A large model made small for sampling: what its plan solves without a compiled core becomes one block."""

from __future__ import annotations

from collections.abc import Sequence

from rbd.compile.raising import structure_of
from rbd.model.chances import Chances
from rbd.model.law import Fixed
from rbd.model.structure import Block, Copies, Not, Parallel, Series, Structure, Vote
from rbd.plan.evaluate import evaluate_steps
from rbd.plan.steps import ConstantStep, Core, Gate, Negation, Pivot, Plan, Step


def fold(plan: Plan, values: Sequence[Chances]) -> Structure:
    """A structure of fixed blocks with the plan's reliability. No core is solved."""
    without_cores = tuple(ConstantStep(True) if isinstance(step, Core) else step for step in plan.steps)
    chances = evaluate_steps(Plan(without_cores, plan.units), values)
    parts: list[Structure] = []
    for index, step in enumerate(plan.steps):
        inputs = [parts[source] for source in step.inputs]
        solved = not isinstance(step, Core) and all(isinstance(part, Block) for part in inputs)
        parts.append(Block(str(index), Fixed(*chances[index])) if solved else _structure(step, inputs))
    return parts[-1]


def _structure(step: Step, inputs: list[Structure]) -> Structure:
    if isinstance(step, Gate):
        members = (part if n == 1 else Copies(n, part) for part, n in zip(inputs, step.counts, strict=True))
        return Vote(step.need, tuple(members))
    if isinstance(step, Negation):
        return Not(inputs[0])
    if isinstance(step, Pivot):
        pivot, works, failed = inputs
        return Parallel((Series((pivot, works)), Series((Not(pivot), failed))))
    assert isinstance(step, Core)
    return structure_of(step.solver, inputs)
