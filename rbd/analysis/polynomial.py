"""The reliability polynomial of a system whose blocks all have one reliability."""

from __future__ import annotations

import math
from collections.abc import Sequence

from rbd.errors import LimitError, RbdError
from rbd.model.structure import Block
from rbd.plan.fold import Algebra, fold, fold_bdd
from rbd.plan.steps import Core, Gate, Leaf, Plan
from rbd.resources import report, require_memory

MOST_DEGREE = 2000
_WORK = "expanding the polynomial"


def coefficients(plan: Plan) -> list[int]:
    """The coefficients of R⁰, R¹, … when every block has the reliability R.

    The plan is evaluated in integers at R = 2^bits, which is so large that the coefficients are the result's digits.
    """
    for unit in plan.units:
        if not isinstance(unit.source, Block) or unit.common:
            raise RbdError(f"'{unit.name}' is not a single block, so the blocks have no common reliability")
    degree = sum(plan.units[step.unit].copies for step in plan.steps if isinstance(step, Leaf))
    if degree > MOST_DEGREE:
        raise LimitError(f"the polynomial would be of degree {degree:,}, and the limit is {MOST_DEGREE:,}")
    bits = 2 * degree + 2  # the coefficients add up to at most 3^degree in size
    found, rest, half = [], fold(plan.steps, _Integers(bits, degree))[-1], 1 << (bits - 1)
    while rest:
        found.append(((rest + half) & (2 * half - 1)) - half)
        rest = (rest - found[-1]) >> bits
    return found or [0]


class _Integers(Algebra[int]):
    """Each step's polynomial at R = 2^bits."""

    def __init__(self, bits: int, degree: int) -> None:
        self._bits, self._degree = bits, degree

    def leaf(self, unit: int) -> int:
        return 1 << self._bits

    def constant(self, works: bool) -> int:
        return int(works)

    def gate(self, gate: Gate, inputs: Sequence[int]) -> int:
        members, fatal = list(zip(inputs, gate.counts, strict=True)), sum(gate.counts) - gate.need + 1
        if gate.need <= fatal:
            return 1 - _fewer_than(gate.need, members)
        return _fewer_than(fatal, [(1 - r, count) for r, count in members])

    def negation(self, part: int) -> int:
        return 1 - part

    def pivot(self, pivot: int, works: int, failed: int) -> int:
        report(_WORK)
        return failed + pivot * (works - failed)

    def core(self, core: Core, inputs: Sequence[int]) -> int:
        bdd, size = core.solver.bdd(), self._bits * self._degree // 16 + 40
        require_memory(len(bdd.variable) * size, "the polynomial", "Raise it with --memory-limit.")
        return fold_bdd(bdd, self, inputs)


def _fewer_than(need: int, members: list[tuple[int, int]]) -> int:
    report(_WORK)
    if need == 1:
        return math.prod((1 - hit) ** count for hit, count in members)
    spread = [1] + [0] * (need - 1)
    for hit, count in members:
        for _ in range(count):
            report(_WORK)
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
