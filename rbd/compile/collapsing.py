"""A large model made small for sampling: what its plan solves without a compiled core becomes one block."""

from __future__ import annotations

from collections.abc import Sequence

from rbd.compile.raising import Structures
from rbd.model.chances import Chances
from rbd.model.law import Fixed
from rbd.model.structure import Block, Structure
from rbd.plan.evaluate import evaluate_steps
from rbd.plan.fold import fold
from rbd.plan.steps import ConstantStep, Core, Leaf, Plan, Step


def collapse(plan: Plan, values: Sequence[Chances]) -> Structure:
    """A structure of fixed blocks with the plan's reliability. No core is solved."""
    without_cores = tuple(ConstantStep(True) if isinstance(step, Core) else step for step in plan.steps)
    chances = evaluate_steps(Plan(without_cores, plan.units), values)
    steps: list[Step] = []
    for index, step in enumerate(plan.steps):
        solved = not isinstance(step, Core) and all(isinstance(steps[source], Leaf) for source in step.inputs)
        steps.append(Leaf(index) if solved else step)
    # The halves of a pivot no longer share their blocks, so they must exclude each other.
    return fold(steps, Structures(lambda index: Block(str(index), Fixed(*chances[index])), coherent=False))[-1]
