"""The measures of a design that has no exact ones. Each counts by one end of its interval.

All designs have the same seed, and so meet the same luck as far as they are alike.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from rbd.analysis.estimating import Effort, answer, wants_estimate
from rbd.design.space.analyses import Analyses
from rbd.design.space.measures import Measure
from rbd.errors import LimitError
from rbd.model.chances import Chances, to_decimal
from rbd.model.expressions.double_decimal import UNDEFINED, DoubleDecimal
from rbd.model.expressions.intervals import RISES
from rbd.model.law import Fixed
from rbd.plan.steps import Plan
from rbd.results import Result

SEARCHING = Effort(steps=3e6)  # for each design
ESTIMATES = "estimates"  # the key of their line among the assumptions
_LINE = "They come from simulation with common random numbers, and each is the unfavourable end of its 95% interval."

Ends = tuple[Any, Any]  # the unfavourable one, and the favourable one


@dataclass(frozen=True)
class _Reading(Result):
    value: float | None = None
    unreliability: float | None = None  # or any other chance of being down
    method: str = "exact"


class EstimatingAnalyses(Analyses):
    """`ends` has what has been estimated. Designs that share it take the `favourable` ends or the others."""

    def __init__(self, *fields: Any, effort: Effort, ends: dict[str, Ends] | None = None, favourable: bool = False):
        super().__init__(*fields)
        self._effort, self._favourable, self.ends = effort, favourable, {} if ends is None else ends

    def value(self, measure: Measure) -> DoubleDecimal:
        if measure.family:
            return super().value(measure)
        return self._either(measure.key, partial(super().value, measure), lambda: self._value_ends(measure))

    def chances(self, family: str) -> Chances:
        return self._either(f"{family} chances", partial(super().chances, family), lambda: self._chance_ends(family))

    def _either(self, key: str, exact: Callable[[], Any], estimate: Callable[[], Ends]) -> Any:
        if key not in self.ends:
            try:
                return exact()
            except LimitError as error:
                if not wants_estimate(error) or self._effort.method == "exact":
                    raise
            self.ends[key] = estimate()
            self.assumed[ESTIMATES] = _LINE
        return self.ends[key][self._favourable]

    def _chance_ends(self, family: str) -> Ends:
        found = self._answer(lambda plan: _Reading(unreliability=float(self._fresh(plan).chances(family).q)))
        high, low = (Fixed.failing(end).at(0.0) for end in reversed(_span(found, "unreliability")))
        return high, low

    def _value_ends(self, measure: Measure) -> Ends:
        if measure.key == "sil":
            from rbd.analysis.safety import safety

            span = (self._answer(lambda plan: safety(self.diagram, plan, self.time)).sil,) * 2
        else:
            found = self._answer(lambda plan: _Reading(self._number(measure, plan)))
            span = _span(found, "value")
        low, high = (UNDEFINED if end is None else DoubleDecimal.of(to_decimal(end)) for end in span)
        return (low, high) if measure.direction == RISES or measure.key == "mean_up_time" else (high, low)

    def _number(self, measure: Measure, plan: Plan) -> float | None:
        value = self._fresh(plan).value(measure)
        return float(value.head) if value.defined else None

    def _answer(self, analysis: Callable[[Plan], Any]) -> Any:
        subject = self.diagram, (lambda: None) if self.diagram.phases else self._plan
        return answer(analysis, [subject], self._effort, times=[self.time], whole=not self.diagram.phases)  # type: ignore[list-item]

    def _fresh(self, plan: Plan) -> Analyses:
        return Analyses(self.diagram, lambda: plan, self.time, self.with_repair, self.assumed)


def _span(reading: _Reading, key: str) -> tuple[Any, Any]:
    value = getattr(reading, key)
    return getattr(reading, f"{key}_low", value), getattr(reading, f"{key}_high", value)
