"""A condition that a system must meet, such as `availability >= 1 - 1e-6`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from rbd.analysis.estimating import Effort
from rbd.errors import Problem, announce
from rbd.model.chances import Chances
from rbd.model.diagram import Catalog
from rbd.model.law import Fixed
from rbd.results import Result, Table

if TYPE_CHECKING:
    from rbd.analysis.bounds import Bounds
    from rbd.analysis.reliability import Reliability
    from rbd.api.base import SystemBase, Value
    from rbd.design.space.study import Candidate


class Requirement:
    """It takes the measures of the design questions, and computes only those that it names."""

    def __init__(
        self, text: str, system: SystemBase, time: Value | None, with_repair: bool, effort: Effort | None = None
    ) -> None:
        from rbd.design.questions import texts
        from rbd.design.space.study import Study

        effort = effort or Effort()
        self._study = Study(system._catalog or Catalog({}, {}), system.name, system._hours(time), with_repair, effort)
        self._system, self._condition = system, texts.condition(self._study, text)
        self._ends: dict[str, Any] = {}  # of what has been estimated
        self._design = self._knowing(None)
        announce(map(Problem, self._study.warnings))

    def why_not(self, result: Reliability | Bounds | None = None) -> str | None:
        """Why it is not met, or None if it is. `result` is the reliability if known.

        It has to hold at both ends of bounds and of estimates.
        """
        known: list[Any] = [end and end._chances for end in getattr(result, "_ends", (result,))]
        if result and result._estimated:
            known = [Fixed.failing(end).at(0.0) for end in result._estimated.intervals["unreliability",]]
        designs = [self._knowing(chances) if chances else self._design for chances in known]
        unmet = [design for design in designs if not self._condition.holds(design.value)]
        if self._ends:
            others = [self._knowing(chances, favourable=True) for chances in known]
            designs, unmet = (
                designs + others,
                unmet + [each for each in others if not self._condition.holds(each.value)],
            )
        if not unmet:
            return None
        if len(unmet) < len(designs):
            end = "end of the interval" if self._ends or (result and result._estimated) else "bound"
            return f"not proven: {self._condition.text} holds at one {end} only"
        found = ", ".join(f"{name} is {shown}" for name, _, shown in self._readings(unmet[0]))
        return f"not met: {self._condition.text} ({found})"

    def _knowing(self, chances: Chances | None, *, favourable: bool = False) -> Candidate:
        system = self._system
        return self._study.given(system._diagram, lambda: system._plan, chances, ends=self._ends, favourable=favourable)

    def _readings(self, design: Candidate) -> list[tuple[str, float | None, str]]:
        """Each name in the condition, with its value as a number and as text."""
        from rbd.design.answers import showing
        from rbd.design.space import measures

        formulas = map(measures.formula_of, sorted(self._condition.slack.names))
        values = [(f.text, design.value(f.expression), showing.unit_of(f, self._study.units)) for f in formulas]
        return [(name, value.as_float(), showing.quantity(value, unit, 12)) for name, value, unit in values]


@dataclass(frozen=True)
class Measured(Result):
    """The `measures` that requirements name, for a system that has no reliability because there is no time."""

    system: str
    measures: dict[str, float | None]
    assumptions: str
    _rows: Sequence[tuple[str, str]] = field(repr=False, compare=False)
    reliability: None = None
    unreliability: None = None
    log10_reliability: None = None
    log10_unreliability: None = None
    method: str = "exact"

    def _sections(self) -> list[Table | str]:
        return [Table([("system", self.system), *self._rows]), *filter(None, [self.assumptions])]


def without_time(requirements: Sequence[Requirement]) -> Measured | None:
    """What to show in place of the reliability if that lacks a time, and there are requirements to check."""
    from rbd.analysis.reliability import needs_time

    if not requirements or requirements[0]._study.time is not None or not needs_time(requirements[0]._system._plan):
        return None
    from rbd.design.space.analyses import assumptions

    readings = [reading for each in requirements for reading in each._readings(each._design)]
    assumed = {kind: line for each in requirements for kind, line in each._study.assumed.items()}
    values = {name: value for name, value, _ in readings}
    method = "simulation" if any(each._study.is_estimated for each in requirements) else "exact"
    rows = list({name: shown for name, _, shown in readings}.items())
    return Measured(requirements[0]._system.name, values, assumptions(assumed), rows, method=method)
