"""Where along one parameter a condition starts or stops holding."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Literal

import numpy as np

from rbd.design.answers import showing
from rbd.design.modules.parametric import ParametricSystem
from rbd.design.search import lines, screening
from rbd.design.search.state import DesignSearch
from rbd.design.search.surrogates import Surrogate
from rbd.design.space.axes import Axis
from rbd.design.space.goals import EQUAL, Condition, Goal
from rbd.design.space.study import Candidate, Study
from rbd.model.expressions.double_decimal import LOWEST, NOTHING, DoubleDecimal
from rbd.model.expressions.expression import ZERO
from rbd.model.expressions.intervals import EITHER
from rbd.model.parametric import Unknown
from rbd.resources import Budget
from rbd.results import Result, Table

Side = Literal["least", "greatest"]

_ALL_UP_TO = 2000  # values that are simply tried one by one
_SCREEN_FROM = 200


@dataclass(frozen=True)
class Solution(Result):
    """`value` is the `side`, least or greatest, of a stretch in which the target holds, and None if it holds nowhere.

    `closest` is then the value that comes nearest. `reached` is the target's measure at either. `proven` says that no
    value was overlooked; otherwise the range was sampled.
    """

    system: str | None
    time: float | None
    parameter: str
    target: str
    met: bool
    value: float | None
    side: Side | None
    closest: float | None
    reached: float | None
    proven: bool
    verdict: str
    assumptions: str
    warnings: tuple[str, ...]
    _rows: Sequence[tuple[str, str]] = field(repr=False, compare=False)

    def _sections(self) -> list[Table | str]:
        return [Table(self._rows), *showing.paragraph(self.verdict if self.met else "", self.assumptions)]


def solve(study: Study, axis: Axis, target: Condition, side: Side | None = None) -> Solution:
    """The first value at which `target` holds or, if it holds from the start with a shrinking margin, the last.

    `side` asks for the least or the greatest of all values that meet it instead. The samples leave at most one change
    between neighbours, which bisection then finds.
    """
    line = _TargetAlongAxis(study, axis, target)
    if axis.continuous and target.operator == "==":
        line, side = line.as_crossing(side), side or "least"
    samples, proven, rough = line.samples()
    line.holds(samples[0])
    if study.is_estimated:  # whose noise makes more digits meaningless
        line.axis = replace(axis, close=Decimal("1e-3"))
    if side is None and line.holds(samples[0]) and line.worsens(samples):
        value: Decimal | None = line.last(samples, rough)
        side = "greatest"
    else:
        value = line.first(samples[::-1] if side == "greatest" else samples, rough)
    where = max(line.seen, key=line.margin) if value is None else value
    if value is not None and not line.meets(target, value):  # the measure jumps over what it should equal
        value, proven = None, False
    return _solution(line, target, where, None if value is None else side or "least", proven)


class _TargetAlongAxis:
    def __init__(self, study: Study, axis: Axis, target: Condition) -> None:
        self.study, self.axis, self.target = study, axis, target
        self.search = DesignSearch(study, Goal(()), [axis], Budget(work="searching"))
        self.seen: dict[Decimal, tuple[bool, DoubleDecimal]] = {}

    def holds(self, value: Decimal) -> bool:
        return self._look(value)[0]

    def margin(self, value: Decimal) -> DoubleDecimal:
        return self._look(value)[1]

    def meets(self, target: Condition, value: Decimal) -> bool:
        """Whether the target as it was asked holds. An equation with 0 on one side may miss it by rounding."""
        if target is self.target:
            return True
        zero = ZERO in (target.larger, target.smaller)
        here, ends = self.margin(value).head, [margin.head for _, margin in self.seen.values() if margin > LOWEST]
        return (zero and here <= EQUAL * -min(ends)) or target.holds(self.design(value).value)

    def design(self, value: Decimal) -> Candidate:
        candidate = self.search.candidate((value,))
        assert candidate
        return candidate

    def as_crossing(self, side: Side | None) -> _TargetAlongAxis:
        """An equation as the inequality that starts to hold where the equation does."""
        ends = self._valid(self.axis.samples()[:: -1 if side == "greatest" else 1])
        candidate, target = self.search.candidate((ends[0],)), replace(self.target, operator=">=")
        if candidate and (slack := candidate.value(target.slack)).defined and slack > NOTHING:
            target = replace(target, larger=target.smaller, smaller=target.larger)
        return _TargetAlongAxis(self.study, self.axis, target)

    def samples(self) -> tuple[list[Decimal], bool, bool]:
        """Values to look at, whether they are proven enough, and whether a peak may lie between them."""
        axis, parametric = self.axis, ParametricSystem(self.study, [self.axis])
        with suppress(Unknown):
            slack = parametric.expand(self.target.slack)
            if self.target.ordered and parametric.monotonicity(slack, axis.name) != EITHER:
                return self._valid(axis.samples(sparse=True)), True, False
            if self.target.ordered and not axis.continuous and _SCREEN_FROM < axis.size <= screening.LARGEST_GRID:
                return (
                    self._valid(self._screened(parametric, Surrogate.of(slack, parametric.intervals, True))),
                    True,
                    True,
                )
        if not axis.continuous and axis.size <= _ALL_UP_TO:
            return self._valid(list(axis.values)), True, False
        return self._valid(axis.samples()), False, True

    def worsens(self, samples: list[Decimal]) -> bool:
        """Whether the margin shrinks from the start, and for good."""
        start = self.margin(samples[0])
        changes = (margin < start for margin in map(self.margin, samples) if margin != start)
        return next(changes, False) and self.margin(samples[-1]) < start

    def first(self, samples: list[Decimal], rough: bool) -> Decimal | None:
        before, found = self._until(samples, rough, self.holds, self.margin)
        return found if before is None or found is None else lines.tidy_edge(self.axis, self.holds, before, found)

    def last(self, samples: list[Decimal], rough: bool) -> Decimal:
        before, found = self._until(samples, rough, lambda x: not self.holds(x), lambda x: -self.margin(x))
        return samples[-1] if before is None or found is None else lines.tidy_edge(self.axis, self.holds, found, before)

    def _look(self, value: Decimal) -> tuple[bool, DoubleDecimal]:
        if value not in self.seen:
            if candidate := self.search.candidate((value,)):
                self.seen[value] = self.target.holds(candidate.value), self.target.margin(candidate.value)
            else:
                return False, LOWEST
        return self.seen[value]

    def _until(
        self, samples: list[Decimal], rough: bool, stop: Callable[[Decimal], bool], height: lines.Height
    ) -> tuple[Decimal | None, Decimal | None]:
        """The first value at which to `stop`, and the nearest before it at which not to."""
        passed: list[Decimal] = []
        for value in lines.with_peaks(self.axis, height, samples) if rough else samples:
            if stop(value):
                before = [other for other in passed if abs(other - samples[0]) < abs(value - samples[0])]
                return min(before, key=lambda other: abs(other - value), default=None), value
            passed.append(value)
        return None, None

    def _valid(self, samples: list[Decimal]) -> list[Decimal]:
        """`samples` from where the model becomes valid: a repair time of 0 may not be."""

        def valid(value: Decimal) -> bool:
            return self.search.candidate((value,)) is not None

        if not (skipped := list(itertools.takewhile(lambda value: not valid(value), samples))):
            return samples
        if not (rest := samples[len(skipped) :]):
            raise self.search.invalid[0]
        nudged = skipped[-1] + (rest[0] - skipped[-1]) / 10**9
        start = nudged if self.axis.continuous and valid(nudged) else lines.edge(self.axis, valid, skipped[-1], rest[0])
        return list(dict.fromkeys([start, *rest]))

    def _screened(self, parametric: ParametricSystem, surrogate: Surrogate) -> list[Decimal]:
        """The values around each change, from all values in doubles."""
        columns = {self.axis.name: self.axis.floats()}
        low, high = surrogate.bounds(
            parametric.batch(surrogate.family, self.search.clock.tick).system(columns), columns
        )
        status = (low > 0).astype(int) - (high < 0)
        changes = np.flatnonzero(np.diff(status))
        telling = {0, 1, len(status) - 1, int(np.argmax(low)), *changes, *(changes + 1)}
        if len(telling) + np.count_nonzero(status == 0) > _ALL_UP_TO:
            raise Unknown
        for index in sorted(telling)[:20]:
            if candidate := self.search.candidate((self.axis.value(index),)):
                screening.check(surrogate, surrogate.exactly(candidate), low[index], high[index])
        return [self.axis.value(index) for index in sorted({*telling, *np.flatnonzero(status == 0)})]


def _solution(line: _TargetAlongAxis, target: Condition, where: Decimal, side: Side | None, proven: bool) -> Solution:
    study, axis = line.study, line.axis
    reached = line.design(where).value(target.subject.expression)
    shown = showing.quantity(DoubleDecimal.of(where), axis.unit)
    proven = proven and not study.is_estimated
    doubt = (
        "it rests on estimates" if study.is_estimated else "the range was sampled, and a narrow stretch could be missed"
    )
    measure = showing.quantity(reached, showing.unit_of(target.subject, study.units))
    if side is None:
        verdict = f"The target {'cannot be' if proven else 'was not'} met for {axis.describe()}: "
        verdict += f"the best that {'can be' if proven else 'was'} reached is "
        verdict += f"{target.subject.text} = {measure}, at {axis.name} = {shown}."
    elif where == (axis.low if side == "least" else axis.high):
        verdict = f"That is the end of the range, {axis.describe()}; the target may hold beyond it."
    else:
        verdict = ""
    rows = [
        *showing.subject(study.system, study.one_time()),
        ("target", target.text + ("" if side else " (not met)")),
        (f"{side or 'closest'} {axis.name}", shown),
        (target.subject.text, measure),
        ("proven", "yes" if proven else f"no: {doubt}"),
    ]
    return Solution(
        system=study.system,
        time=study.one_time(),
        parameter=axis.name,
        target=target.text,
        met=side is not None,
        value=axis.plain(where) if side else None,
        side=side,
        closest=None if side else axis.plain(where),
        reached=reached.as_float(),
        proven=proven,
        verdict=verdict,
        assumptions=study.assumptions(),
        warnings=line.search.warnings(),
        _rows=rows,
    )
