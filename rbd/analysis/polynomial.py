"""The reliability polynomial of a system whose blocks all have one reliability."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from rbd.errors import LimitError, RbdError
from rbd.model.structure import Block
from rbd.plan.steps import ConstantStep, Core, Leaf, Negation, Pivot, Plan
from rbd.resources import report, require_memory

MOST_DEGREE = 2000


def coefficients(plan: Plan) -> list[int]:
    """The coefficients of R⁰, R¹, … when every block has the reliability R.

    The plan is evaluated in integers at R = 2^bits, which is so large that the coefficients are the result's digits.
    """
    for unit in plan.units:
        if not isinstance(unit.source, Block) or unit.source.common:
            raise RbdError(f"'{unit.name}' is not a single block, so the blocks have no common reliability")
    degree = sum(plan.units[step.unit].copies for step in plan.steps if isinstance(step, Leaf))
    if degree > MOST_DEGREE:
        raise LimitError(f"the polynomial would be of degree {degree:,}, and the limit is {MOST_DEGREE:,}")
    bits = 2 * degree + 2  # the coefficients add up to at most 3^degree in size
    values: list[int] = []
    for step in plan.steps:
        report("expanding the polynomial")
        inputs = [values[source] for source in step.inputs]
        values.append(1 << bits if isinstance(step, Leaf) else _integer_step(step, inputs, bits * degree // 16))
    found, rest, half = [], values[-1], 1 << (bits - 1)
    while rest:
        found.append(((rest + half) & (2 * half - 1)) - half)
        rest = (rest - found[-1]) >> bits
    return found or [0]


def _integer_step(step: Any, inputs: list[int], size: int) -> int:
    if isinstance(step, ConstantStep):
        return int(step.works)
    if isinstance(step, Negation):
        return 1 - inputs[0]
    if isinstance(step, Pivot):
        return inputs[2] + inputs[0] * (inputs[1] - inputs[2])
    if isinstance(step, Core):
        diagram = step.solver.decisions()
        require_memory(len(diagram.variable) * (size + 40), "the polynomial", "Raise it with --memory-limit.")
        nodes = [0, 1]
        for variable, failed, works in zip(diagram.variable[2:], diagram.failed[2:], diagram.works[2:], strict=True):
            nodes.append(nodes[failed] + inputs[variable] * (nodes[works] - nodes[failed]))
        return nodes[diagram.root]
    members = list(zip(inputs, step.counts, strict=True))
    total = sum(step.counts)
    if step.need <= total - step.need + 1:
        return 1 - _fewer_than(step.need, members)
    return _fewer_than(total - step.need + 1, [(1 - r, count) for r, count in members])


def _fewer_than(need: int, members: list[tuple[int, int]]) -> int:
    if need == 1:
        return math.prod((1 - hit) ** count for hit, count in members)
    spread = [1] + [0] * (need - 1)
    for hit, count in members:
        for _ in range(count):
            report("expanding the polynomial")
            spread = [here + hit * (below - here) for here, below in zip(spread, [0, *spread], strict=False)]
    return sum(spread)


def polynomial_text(coefficients_: Sequence[int]) -> str:
    """Such as `2 R^2 + 2 R^3 - 5 R^4 + 2 R^5`."""
    terms = []
    for power, value in enumerate(coefficients_):
        if value:
            size = "" if abs(value) == 1 and power else str(abs(value))
            variable = "" if power == 0 else "R" if power == 1 else f"R^{power}"
            terms.append(f"{'-' if value < 0 else '+'} {' '.join(filter(None, (size, variable)))}")
    return " ".join(terms).removeprefix("+ ") or "0"
