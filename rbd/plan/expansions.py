"""A plan as a straight-line program of Shannon expansions, which a kernel can run and differentiate."""

from __future__ import annotations

from collections.abc import Sequence

from rbd.errors import LimitError
from rbd.plan.fold import Algebra, fold, fold_bdd
from rbd.plan.steps import Core, Gate, Plan

_WORKS, _FAILED = 0, 1
Row = tuple[int, int, int]


def expansions(plan: Plan, variables: Sequence[int], count: int, most: int) -> list[Row]:
    """At most `most` rows (x, a, b), each of which makes the value x·a + (1 − x)·b.

    Values are chances of failure. The first two are 0 and 1, then come `count` variables, and then the rows; the last
    is the system. `variables` has the variable of each unit.
    """
    algebra = _Expansions(variables, count, most)
    system = fold(plan.steps, algebra)[-1]
    return [*algebra.rows, (system, _FAILED, _WORKS)]


class _Expansions(Algebra[int]):
    def __init__(self, variables: Sequence[int], count: int, most: int) -> None:
        self._variables, self._first, self._most = variables, 2 + count, most
        self.rows: list[Row] = []

    def leaf(self, unit: int) -> int:
        return 2 + self._variables[unit]

    def constant(self, works: bool) -> int:
        return _WORKS if works else _FAILED

    def gate(self, gate: Gate, inputs: Sequence[int]) -> int:
        """Member by member, the chance that at least so many have failed, for each number that can still decide."""
        total = sum(gate.counts)
        fatal = total - gate.need + 1
        at_least = {0: _FAILED}
        for seen, part in enumerate((p for p, count in zip(inputs, gate.counts, strict=True) for _ in range(count)), 1):
            numbers = range(max(1, fatal - total + seen), min(fatal, seen) + 1)
            at_least |= {n: self.pivot(part, at_least.get(n, _WORKS), at_least[n - 1]) for n in numbers}
        return at_least[fatal]

    def negation(self, part: int) -> int:
        return self.pivot(part, _FAILED, _WORKS)

    def pivot(self, pivot: int, works: int, failed: int) -> int:
        if (works, failed) == (_WORKS, _FAILED):
            return pivot
        if len(self.rows) >= self._most:
            raise LimitError(f"this takes more than {self._most:,} expansions")
        self.rows.append((pivot, failed, works))
        return self._first + len(self.rows) - 1

    def core(self, core: Core, inputs: Sequence[int]) -> int:
        return fold_bdd(core.solver.bdd(), self, inputs)
