"""Guaranteed bounds on the reliability, for networks past the exact limit.

Each large network is swept with only its likeliest boundary states. What was dropped counts as failure for one bound
and as success for the other. Those intervals go through the rest of the plan, and the whole is repeated with more
states until it is tight enough, or time or memory is used up.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from rbd.analysis.reliability import Reliability, result_of, show_chance, values_at
from rbd.errors import LimitError, RbdError
from rbd.model.chances import ONE, PRECISE, ZERO, Chances, precise
from rbd.model.diagram import Diagram
from rbd.plan.evaluate import Probabilities
from rbd.plan.fold import Algebra, fold
from rbd.plan.steps import Core, Gate, Plan
from rbd.resources import Budget
from rbd.results import Table, show
from rbd.solvers.frontier import NetworkSolver

if TYPE_CHECKING:
    from rbd.solvers.frontier.truncation import Truncation

_FIRST_STATES, _GROWTH, _LEAST_GROWTH = 1000, 4, 1.3
_EXACT_ERROR = Decimal("1e-12")  # relative, of whatever is computed exactly
_UNDERFLOW = Decimal("1e-300")  # absolute, of a sweep that drops states
_FLOOR = 10 * _UNDERFLOW  # a gap below this is mostly that allowance, which more states do not shrink
_DOWN, _UP = (Context(12, rounding, PRECISE.Emin, PRECISE.Emax) for rounding in (ROUND_FLOOR, ROUND_CEILING))


@dataclass(frozen=True)
class Bounds(Reliability):
    """The true unreliability lies between `unreliability_low` and `unreliability_high`; the other numbers are midway.

    `stopped` says why the bounds are no tighter: "tolerance", "time", "memory", or "rounding" if nothing was dropped
    that a double can hold.
    """

    unreliability_low: float
    unreliability_high: float
    stopped: str
    _ends: tuple[Reliability, Reliability] = field(repr=False, compare=False)  # the worst case, and the best

    def _sections(self) -> list[Table | str]:
        worst, best = (end._chances for end in self._ends)
        r_low, q_high, r_high, q_low = _DOWN.plus(worst.r), _UP.plus(worst.q), _UP.plus(best.r), _DOWN.plus(best.q)
        spans = {
            "reliability": f"{show_chance(r_low, q_high)} to {show_chance(r_high, q_low)}",
            "unreliability": f"{show_chance(q_low, r_high)} to {show_chance(q_high, r_low)}",
        }
        table, *rest = super()._sections()
        assert isinstance(table, Table)
        advice = {
            "time": ["The time ran out before the tolerance was met; more --seconds give tighter bounds."],
            "memory": [
                "The memory ran out before the tolerance was met; a higher --memory-limit gives tighter bounds."
            ],
        }
        rows = [(label, spans.get(label, show(value))) for label, value in table.rows]
        return [Table(rows), *advice.get(self.stopped, []), *rest]


class _WorstAndBest(NamedTuple):
    worst: Chances
    best: Chances

    @property
    def gap(self) -> Decimal:
        return self.worst.q - self.best.q if self.worst.q < self.worst.r else self.best.r - self.worst.r


def bounds(diagram: Diagram, plan: Plan, time: float | None, *, tolerance: float = 0.01, seconds: float = 60) -> Bounds:
    """Bounds at `time` whose gap is at most `tolerance` times the smaller of reliability and unreliability.

    They are wider, and as certain, if `seconds` or the memory limit come first. Cores that are formulas with shared
    parts are solved exactly, however long that takes.
    """
    if not 0 <= tolerance < math.inf:
        raise RbdError(f"the tolerance cannot be {tolerance}", hint="Give a share of the result, such as 0.01 for 1%.")
    if not seconds > 0:
        raise RbdError(f"the time for the bounds cannot be {seconds} seconds", hint="Give a positive number.")
    values = values_at(plan, time)
    with precise():
        (worst, best), stopped = _tighten(plan, values, Decimal(tolerance), Budget(seconds))
        middle = result_of(diagram, plan, time, Chances((worst.r + best.r) / 2, (worst.q + best.q) / 2))
    low, high = float(best.q), float(worst.q)
    known: dict[str, Any] = {item.name: getattr(middle, item.name) for item in fields(middle)} | {"method": "bounds"}
    return Bounds(
        **known,
        unreliability_low=math.nextafter(low, 0),
        unreliability_high=high if not worst.q else math.nextafter(high, 1),
        stopped=stopped,
        _ends=(result_of(diagram, plan, time, worst), result_of(diagram, plan, time, best)),
    )


def _tighten(plan: Plan, values: Sequence[Chances], tolerance: Decimal, budget: Budget) -> tuple[_WorstAndBest, str]:
    """Passes with ever more states. The first always runs to its end; the last is sized to the time that is left."""
    intervals = _Bounding(values)
    states, found = _FIRST_STATES, intervals.of(plan, _FIRST_STATES, Budget())
    growth: float = _GROWTH
    while found.gap > tolerance * min(found.worst.r, found.best.q):
        if intervals.whole or found.gap < _FLOOR:
            return found, "rounding"
        if growth < _LEAST_GROWTH or budget.left <= 0:
            return found, "time"
        if states >= intervals.most_states:
            return found, "memory"
        states, before = min(int(states * growth), intervals.most_states), budget.left
        try:
            newer = intervals.of(plan, states, budget)
        except LimitError:
            return found, "memory"
        found = _WorstAndBest(max(found.worst, newer.worst, key=_quality), min(found.best, newer.best, key=_quality))
        growth = _GROWTH if before == math.inf else min(_GROWTH, 0.8 * budget.left / (abs(before - budget.left) + 1e-9))
    return found, "tolerance"


class _Bounding(Algebra[_WorstAndBest]):
    """Each step at its worst and at its best. A pass is `whole` if it dropped no state of any network."""

    def __init__(self, values: Sequence[Chances]) -> None:
        self._exact = Probabilities(values)
        self._truncations: dict[NetworkSolver, Truncation] = {}
        self.most_states = 1 << 62

    def of(self, plan: Plan, states: int, budget: Budget) -> _WorstAndBest:
        self.whole, self._states, self._budget = True, states, budget
        return _widened(fold(plan.steps, self)[-1])

    def leaf(self, unit: int) -> _WorstAndBest:
        return _WorstAndBest(self._exact.leaf(unit), self._exact.leaf(unit))

    def constant(self, works: bool) -> _WorstAndBest:
        return _WorstAndBest(self._exact.constant(works), self._exact.constant(works))

    def gate(self, gate: Gate, inputs: Sequence[_WorstAndBest]) -> _WorstAndBest:
        worst, best = _ends(inputs)
        lower = self._exact.gate(gate, worst)
        return _WorstAndBest(lower, lower if worst == best else self._exact.gate(gate, best))

    def negation(self, part: _WorstAndBest) -> _WorstAndBest:
        return _WorstAndBest(self._exact.negation(part.best), self._exact.negation(part.worst))

    def pivot(self, pivot: _WorstAndBest, works: _WorstAndBest, failed: _WorstAndBest) -> _WorstAndBest:
        """It is linear in the pivot, but either half may be the better one."""
        lowest = min((self._exact.pivot(end, works.worst, failed.worst) for end in pivot), key=_quality)
        return _WorstAndBest(
            lowest, max((self._exact.pivot(end, works.best, failed.best) for end in pivot), key=_quality)
        )

    def core(self, core: Core, inputs: Sequence[_WorstAndBest]) -> _WorstAndBest:
        """Without a negation, a core never suffers from a better block. With one, no slope is steeper than 1."""
        worst, best = _ends(inputs)
        lower = self._core_at(core, worst)
        if worst == best:
            return lower
        if not core.solver.circuit.monotone:
            return _widened(lower, by=sum((interval.gap for interval in inputs), ZERO))
        return _WorstAndBest(lower.worst, self._core_at(core, best).best)

    def _core_at(self, core: Core, values: list[Chances]) -> _WorstAndBest:
        if isinstance(core.solver, NetworkSolver):
            return self._truncated(core.solver, values) or _solved(core, values)
        try:
            return _solved(core, values)
        except LimitError as error:
            hint = "Bounds drop states only in networks, and this is a formula with shared parts. "
            raise LimitError(error.message, hint=hint + "Raise --memory-limit, or use 'rbd simulate'.") from None

    def _truncated(self, solver: NetworkSolver, values: list[Chances]) -> _WorstAndBest | None:
        """What a sweep with the likeliest states tells, or None if it had room for all."""
        from rbd.solvers.frontier.truncation import Truncation

        if solver not in self._truncations:
            self._truncations[solver] = Truncation(solver.network)
        truncation = self._truncations[solver]
        self.most_states = min(self.most_states, truncation.most_states)
        *numbers, whole = truncation.shares(values, min(self._states, self.most_states), self._budget)
        if whole:
            return None
        self.whole = False
        works, fails, dropped, error = map(Decimal, numbers)
        worst, best = Chances(works, fails + dropped), Chances(works + dropped, fails)
        return _widened(_WorstAndBest(worst, best), error, _UNDERFLOW)


def _solved(core: Core, values: list[Chances]) -> _WorstAndBest:
    exact = core.solver.evaluate(values)
    return _widened(_WorstAndBest(exact, exact))


def _ends(intervals: Sequence[_WorstAndBest]) -> tuple[list[Chances], list[Chances]]:
    return [interval.worst for interval in intervals], [interval.best for interval in intervals]


def _quality(chances: Chances) -> tuple[int, Decimal]:
    """Sorts by reliability, going by whichever of the two numbers has the digits."""
    return (1, -chances.q) if chances.q < chances.r else (0, chances.r)


def _widened(interval: _WorstAndBest, share: Decimal = _EXACT_ERROR, by: Decimal = ZERO) -> _WorstAndBest:
    """The interval, allowing for a relative error of `share` and an absolute one of `by`."""

    def lowered(good: Decimal, bad: Decimal) -> tuple[Decimal, Decimal]:
        if bad < good:
            bad = min(ONE, bad * (1 + share) + by)
            return 1 - bad, bad
        good = max(ZERO, good * (1 - share) - by)
        return good, 1 - good

    return _WorstAndBest(Chances(*lowered(*interval.worst)), Chances(*lowered(*interval.best[::-1])[::-1]))
