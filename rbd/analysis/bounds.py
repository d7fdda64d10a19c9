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
from time import monotonic
from typing import TYPE_CHECKING, Any, NamedTuple

from rbd.analysis.reliability import Reliability, result_of, show_chance, values_at
from rbd.errors import LimitError, RbdError
from rbd.model.chances import ONE, PRECISE, ZERO, Chances, precise
from rbd.model.diagram import Diagram
from rbd.plan.evaluate import evaluate_step
from rbd.plan.steps import ConstantStep, Core, Leaf, Negation, Pivot, Plan, Step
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


class _Interval(NamedTuple):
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
        (worst, best), stopped = _tighten(_Pass(plan, values), Decimal(tolerance), monotonic() + seconds)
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


def _tighten(one_pass: _Pass, tolerance: Decimal, deadline: float) -> tuple[_Interval, str]:
    """Passes with ever more states. The first always runs to its end; the last is sized to the time that is left."""
    states, found = _FIRST_STATES, one_pass.run(_FIRST_STATES, math.inf)
    growth: float = _GROWTH
    while found.gap > tolerance * min(found.worst.r, found.best.q):
        if one_pass.whole or found.gap < _FLOOR:
            return found, "rounding"
        if growth < _LEAST_GROWTH or monotonic() >= deadline:
            return found, "time"
        if states >= one_pass.most_states:
            return found, "memory"
        states, started = min(int(states * growth), one_pass.most_states), monotonic()
        try:
            newer = one_pass.run(states, deadline)
        except LimitError:
            return found, "memory"
        found = _Interval(max(found.worst, newer.worst, key=_quality), min(found.best, newer.best, key=_quality))
        growth = min(_GROWTH, 0.8 * (deadline - monotonic()) / (monotonic() - started + 1e-9))
    return found, "tolerance"


class _Pass:
    """One pass over the plan with intervals. It is `whole` if it dropped nothing."""

    def __init__(self, plan: Plan, values: Sequence[Chances]) -> None:
        self._plan, self._values = plan, values
        self._truncations: dict[NetworkSolver, Truncation] = {}
        self.whole, self.most_states = True, 1 << 62

    def run(self, states: int, deadline: float) -> _Interval:
        self.whole = True
        found: list[_Interval] = []
        for step in self._plan.steps:
            inputs = [found[source] for source in step.inputs]
            if isinstance(step, Core) and isinstance(step.solver, NetworkSolver):
                found.append(self._network(step.solver, inputs, states, deadline))
            elif isinstance(step, Leaf):
                found.append(_Interval(self._values[step.unit], self._values[step.unit]))
            else:
                found.append(_through(step, inputs))
        return _widened(found[-1])

    def _network(self, solver: NetworkSolver, inputs: list[_Interval], states: int, deadline: float) -> _Interval:
        """A network never suffers from a better block, so its bounds are those at the ends of its inputs."""
        worst, best = _ends(inputs)
        lower = self._sweep(solver, worst, states, deadline)
        return lower if worst == best else _Interval(lower.worst, self._sweep(solver, best, states, deadline).best)

    def _sweep(self, solver: NetworkSolver, values: list[Chances], states: int, deadline: float) -> _Interval:
        from rbd.solvers.frontier.truncation import Truncation

        if solver not in self._truncations:
            self._truncations[solver] = Truncation(solver.network)
        truncation = self._truncations[solver]
        self.most_states = min(self.most_states, truncation.most_states)
        *numbers, whole = truncation.shares(values, min(states, self.most_states), deadline)
        if whole:
            exact = solver.evaluate(values)
            return _widened(_Interval(exact, exact))
        self.whole = False
        works, fails, dropped, error = map(Decimal, numbers)
        worst, best = Chances(works, fails + dropped), Chances(works + dropped, fails)
        return _widened(_Interval(worst, best), error, _UNDERFLOW)


def _through(step: Step, inputs: list[_Interval]) -> _Interval:
    """The interval of a step that is no network."""
    if isinstance(step, ConstantStep):
        certain = Chances(ONE, ZERO) if step.works else Chances(ZERO, ONE)
        return _Interval(certain, certain)
    worst, best = _ends(inputs)
    if isinstance(step, Core):
        return _circuit(step, inputs)
    if worst == best:
        exact = evaluate_step(step, worst)
        return _Interval(exact, exact)
    if isinstance(step, Negation):
        worst, best = best, worst
    if isinstance(step, Pivot):  # linear in the pivot, but either half may be the better one
        lowest = min((evaluate_step(step, [pivot, *worst[1:]]) for pivot in inputs[0]), key=_quality)
        return _Interval(lowest, max((evaluate_step(step, [pivot, *best[1:]]) for pivot in inputs[0]), key=_quality))
    return _Interval(evaluate_step(step, worst), evaluate_step(step, best))


def _circuit(step: Core, inputs: list[_Interval]) -> _Interval:
    """A formula with shared parts. With a negation in it, all that is known is that no slope is steeper than 1."""
    worst, best = _ends(inputs)
    try:
        lower = step.solver.evaluate(worst)
    except LimitError as error:
        hint = "Bounds drop states only in networks, and this is a formula with shared parts. "
        raise LimitError(error.message, hint=hint + "Raise --memory-limit, or use 'rbd simulate'.") from None
    if worst == best:
        return _widened(_Interval(lower, lower))
    if not step.solver.circuit.monotone:
        return _widened(_Interval(lower, lower), by=sum((interval.gap for interval in inputs), ZERO))
    return _widened(_Interval(lower, step.solver.evaluate(best)))


def _ends(intervals: Sequence[_Interval]) -> tuple[list[Chances], list[Chances]]:
    return [interval.worst for interval in intervals], [interval.best for interval in intervals]


def _quality(chances: Chances) -> tuple[int, Decimal]:
    """Sorts by reliability, going by whichever of the two numbers has the digits."""
    return (1, -chances.q) if chances.q < chances.r else (0, chances.r)


def _widened(interval: _Interval, share: Decimal = _EXACT_ERROR, by: Decimal = ZERO) -> _Interval:
    """The interval, allowing for a relative error of `share` and an absolute one of `by`."""

    def lowered(good: Decimal, bad: Decimal) -> tuple[Decimal, Decimal]:
        if bad < good:
            bad = min(ONE, bad * (1 + share) + by)
            return 1 - bad, bad
        good = max(ZERO, good * (1 - share) - by)
        return good, 1 - good

    return _Interval(Chances(*lowered(*interval.worst)), Chances(*lowered(*interval.best[::-1])[::-1]))
