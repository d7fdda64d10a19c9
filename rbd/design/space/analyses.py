"""The measures of one design, each from the least analysis that gives it. Those of time are loaded on demand."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from decimal import Context
from functools import cached_property
from typing import TYPE_CHECKING

from rbd.analysis.assumptions import assumptions as assumed_under
from rbd.analysis.assumptions import used_parts
from rbd.analysis.reliability import Reliability, reliability, values_at
from rbd.design.space import cost
from rbd.design.space.measures import MEASURES, Measure
from rbd.design.space.plateau import off_plateau
from rbd.dynamics.regime import REPAIR, SAFETY, Regime
from rbd.errors import LimitError, RbdError
from rbd.model.chances import Chances, to_decimal
from rbd.model.diagram import Diagram
from rbd.model.expressions.double_decimal import UNDEFINED, DoubleDecimal
from rbd.model.structure import first_timed, name_of
from rbd.plan.steps import Plan

if TYPE_CHECKING:
    from rbd.analysis.availability import Availability
    from rbd.analysis.capacity.results import Capacity
    from rbd.analysis.operation import Operation
    from rbd.analysis.safety import Exposure
    from rbd.analysis.sets.family import Families

_SURE = Context(prec=13)  # of a double from an analysis, so that an MTTF of 2999.9999999999995 h meets 3000 h
_NEEDS_TIME = "Give one with --time 1000h, or write 'mission 1000 h' in the model."
_REGIMES = {"availability": REPAIR, "safety": SAFETY}


class Analyses:
    """`plan` is called if an analysis needs it. `assumed` gets what each kind of analysis assumes."""

    def __init__(
        self, diagram: Diagram, plan: Callable[[], Plan], time: float | None, with_repair: bool, assumed: dict[str, str]
    ) -> None:
        self.diagram, self._plan, self.time, self.with_repair, self.assumed = diagram, plan, time, with_repair, assumed
        self.known_reliability: Chances | None = None
        self._chances: dict[str, Chances] = {}
        self._values: dict[str, DoubleDecimal] = {}

    @cached_property
    def plan(self) -> Plan:
        return self._plan()

    def value(self, measure: Measure) -> DoubleDecimal:
        if measure.key not in self._values:
            if measure.analysis == "resources":
                value = DoubleDecimal.of(cost.total(self.diagram.root, measure.key))
            elif measure.analysis == "availability" and self._is_unsettled(measure):
                value = UNDEFINED
            elif measure.family:
                value = measure.of_chances(self.chances(measure.family))
            else:
                number = getattr(self, f"_of_{measure.analysis}")(measure.key)
                value = UNDEFINED if number is None else _sure(number)
                self._assume(measure.analysis)
            self._values[measure.key] = value
        return self._values[measure.key]

    def chances(self, family: str) -> Chances:
        """`reliability`, `availability`, `point_availability` or `safety`, with its complement."""
        if family not in self._chances:
            self._chances[family] = self._reliability() if family == "reliability" else self._other_chances(family)
        return self._chances[family]

    def _reliability(self) -> Chances:
        if self.diagram.phases:
            from rbd.analysis.phased.reliability import mission_reliability
            from rbd.dynamics.phased.mission import Mission

            mission = Mission(self.diagram, self.time, Regime(self.with_repair))
            return self.known_reliability or self._noted(mission_reliability(mission))
        if self.with_repair:
            from rbd.analysis.repair import reliability_with_repair

            return self.known_reliability or self._noted(reliability_with_repair(self.diagram, self.plan, self.time))
        chances = self.known_reliability or self._noted(reliability(self.diagram, self.plan, self.time))
        return off_plateau(chances, self.plan, lambda: values_at(self.plan, self.time))

    def _noted(self, result: Reliability) -> Chances:
        self._keep("reliability", result.assumptions)
        return result._chances

    def _other_chances(self, family: str) -> Chances:
        from rbd.dynamics.availability.system import point_chances

        if family == "safety":
            chances = self._exposure.chances
        elif family == "availability":
            if block := self._long_run.never_settles:
                raise RbdError(f"there is no long run, since '{block.name}' grows older for ever", block.location)
            chances = self._long_run.chances
        else:
            chances = None if self.time is None else point_chances(self.plan, REPAIR, self.time)
        if chances is None:
            raise RbdError(f"'{family}' needs a time", hint=_NEEDS_TIME)
        self._assume(family.removeprefix("point_"))
        return chances

    def _of_life(self, key: str) -> float:
        from rbd.analysis import life

        if key == "mttf":
            return life.mttf(self.diagram, self.plan, with_repair=self.with_repair)
        return life.b_life(self.diagram, self.plan, 50 if key == "median" else 10, with_repair=self.with_repair)

    def _of_availability(self, key: str) -> float | None:
        if not MEASURES[key].from_new:
            return self._long_run.value(key) if key == "cost_rate" else getattr(self._availability, key)
        if self.time is None:
            raise RbdError(f"'{key}' needs a time", hint=_NEEDS_TIME)
        return self._from_new.value(key)

    def _is_unsettled(self, measure: Measure) -> bool:
        """Whether it is one of the long run, and there is none."""
        return not measure.at_a_time and self._long_run.never_settles is not None

    def _of_safety(self, key: str) -> float | None:
        from rbd.analysis.safety import notes

        exposure = self._exposure
        value = getattr(exposure, key)
        if value is not None:
            return value
        if key == "spurious_trip_rate":
            raise RbdError(f"'{self.diagram.name}' has no {key}: {exposure.trips}")
        if key == "hazard_rate" and self.diagram.demand_rate is None:
            raise RbdError(f"{key} needs the rate of demands", hint="Write 'demand_rate 0.1/y' in the model.")
        if not exposure.timed and first_timed(self.diagram.root):
            safe = bool(self.chances("safety").r)  # in this design, nothing that can fail dangerously matters
            return (math.inf if safe else 0.0) if key == "mean_safe_time" else 0.0 if safe else None
        raise RbdError(f"'{self.diagram.name}' has no {key}", hint=" ".join(notes(exposure)) or None)

    def _of_capacity(self, key: str) -> float:
        if (value := getattr(self._capacity, key)) is None:
            raise RbdError(
                f"'{key}' needs a demand", hint="Give one with --demand 170, or write 'demand 170' in the model."
            )
        self._keep("capacity", self._capacity.assumptions)
        return value

    def _of_structure(self, key: str) -> int | None:
        from rbd.analysis.sets.counting import count_sets
        from rbd.analysis.tolerance import survives

        if key == "survives":
            return survives(self._families)
        return count_sets(self._families.cuts if key == "cut_sets" else self._families.paths)

    def _of_importance(self, key: str) -> float | None:
        """That of the block or, if it has copies, of the most important of them."""
        from rbd.analysis.importance.measures import importance

        kind, _, block = key.removesuffix(")").partition("(")
        if self.with_repair:
            raise RbdError(f"{key} ignores repairs, so it does not go with --with-repair")
        found = importance(self._families, self.time, measures=[kind], top=None, seconds=math.inf)
        names = {unit.name for unit in self.plan.units if name_of(unit.source) == block}
        values = [getattr(each, kind) for name, each in found.blocks.items() if name in names]
        if None in values:
            raise LimitError(f"{key} cannot be computed exactly", hint=" ".join(found.notes) or None)
        return max(values, default=None)

    @cached_property
    def _families(self) -> Families:
        from rbd.analysis.sets.family import Families

        return Families(self.diagram, self.plan)

    @cached_property
    def _long_run(self) -> Operation:
        from rbd.analysis.operation import Operation

        return Operation(self.diagram, self.plan, None)

    @cached_property
    def _from_new(self) -> Operation:
        from rbd.analysis.operation import Operation

        return Operation(self.diagram, self.plan, self.time)

    @cached_property
    def _availability(self) -> Availability:
        from rbd.analysis.availability import availability

        return availability(self.diagram, self.plan)

    @cached_property
    def _capacity(self) -> Capacity:
        from rbd.analysis.capacity.production import capacity
        from rbd.analysis.estimating import Effort

        return capacity(self.diagram, self.time, Effort("exact"))

    @cached_property
    def _exposure(self) -> Exposure:
        from rbd.analysis.safety import Exposure

        return Exposure(self.diagram, self.plan, self.time)

    def _assume(self, analysis: str) -> None:
        if analysis not in ("structure", "capacity"):
            regime = _REGIMES.get(analysis, Regime(self.with_repair))
            self._keep(analysis, assumed_under(used_parts(self.plan), regime))

    def _keep(self, analysis: str, line: str) -> None:
        """The longest line is that of the design with the most to assume."""
        self.assumed[analysis] = max(line, self.assumed.get(analysis, ""), key=len)


def assumptions(assumed: Mapping[str, str]) -> str:
    """One line, or one for each kind of analysis if they differ."""
    kinds: dict[str, list[str]] = {}
    for kind, line in assumed.items():
        kinds.setdefault(line, []).append(kind)
    if len(kinds) == 1:
        return next(iter(kinds))
    return "\n".join(f"For {' and '.join(each)}: {line[0].lower()}{line[1:]}" for line, each in kinds.items())


def _sure(number: float) -> DoubleDecimal:
    return DoubleDecimal.of(to_decimal(number) if isinstance(number, int) else _SURE.plus(to_decimal(number)))
