"""A repaired system over one span of time: how much it is up, how often it fails, and what it costs."""

from __future__ import annotations

from decimal import Decimal
from functools import cached_property

from rbd.analysis.assumptions import used_parts
from rbd.analysis.costs import CostByCause
from rbd.dynamics.availability.averaging import Means
from rbd.dynamics.availability.choice import course_of
from rbd.dynamics.availability.course import Costs, Course, Steady
from rbd.dynamics.availability.system import courses_of, is_priced, point_chances, unit_costs
from rbd.dynamics.regime import REPAIR
from rbd.errors import LimitError
from rbd.model.chances import ZERO, Chances, precise
from rbd.model.diagram import Diagram
from rbd.model.instance import Instance
from rbd.model.law import Fixed
from rbd.model.structure import Block, Series, blocks_of
from rbd.plan.plan_law import negated_block
from rbd.plan.steps import Plan, Unit
from rbd.solvers.ctmc.chain import SIMULATE

KEYS_FROM_NEW = ("failures", "mean_availability", "mean_unavailability", "total_cost")  # the first gives the next two


class Operation:
    """From new up to the `horizon` or, without one, in the long run. Each value is worked out on demand."""

    def __init__(self, diagram: Diagram, plan: Plan, horizon: float | None) -> None:
        self._diagram, self.plan, self._horizon = diagram, plan.under_repair(), horizon

    def value(self, key: str) -> float | None:
        """One of `KEYS_FROM_NEW`, or the `cost_rate`."""
        if key == "cost_rate":
            return None if self.never_settles else self.costs.total
        if key in ("mean_availability", "mean_unavailability"):
            return float(self.chances[key == "mean_unavailability"])
        if key == "total_cost":
            return self.costs.total * self._horizon if self._horizon else 0.0
        if not (self.is_counted and self._horizon):
            return 0.0 if self.is_counted else None
        return float(self.frequency) * self._horizon

    @cached_property
    def never_settles(self) -> Block | None:
        """A block that grows older for ever, so that there is no long run."""
        blocks = (*self._blocks, *blocks_of(Series(tuple(unit.source for unit in self._priced.values()))).values())
        for block in (block for block in blocks if block.restoration < 1):
            if not (block.replace_at or block.replace_every) and REPAIR.cycle(block).restoration < 1:
                return block
        return None

    @cached_property
    def is_coherent(self) -> bool:
        return not negated_block(self._diagram.root)

    @cached_property
    def fixed_block(self) -> Block | None:
        """One that is up for a share of the time."""
        return next((b for b in self._blocks if isinstance(b.life, Fixed) and b.life.r and b.life.q), None)

    @property
    def is_counted(self) -> bool:
        """Whether the model says how often the system fails."""
        return self.is_coherent and not self.fixed_block

    @cached_property
    def courses(self) -> list[Course | Steady]:
        return courses_of(self.plan, REPAIR, self._horizon)

    @cached_property
    def means(self) -> Means:
        return Means(self.plan, self.courses, self._horizon)

    @cached_property
    def chances(self) -> Chances:
        return point_chances(self.plan, REPAIR, 0.0) if self._horizon == 0 else self.means.chances

    @cached_property
    def frequency(self) -> Decimal:
        """The mean number of the system's failures per hour, if they are counted."""
        for unit, course in zip(self.plan.units, self.courses, strict=True):
            if isinstance(course, Course) and course.fails_on_schedule:
                reason = f"a planned stop can fail '{unit.name}', and such failures have no exact count"
                raise LimitError(reason, getattr(unit.source, "location", None), SIMULATE)
        with precise():
            return sum(self.means.blame.failures, ZERO)

    @cached_property
    def unit_costs(self) -> dict[int, Costs]:
        """Per hour, for all copies of each unit that has a price."""
        found, irrelevant = {}, set(self.plan.irrelevant)
        for index, unit in self._priced.items():
            course = course_of(unit.source, REPAIR, self._horizon) if index in irrelevant else self.courses[index]
            found[index] = Costs(*(unit.copies * cost for cost in unit_costs(unit, course, self._horizon)))
        return found

    @cached_property
    def costs(self) -> CostByCause:
        """Per hour."""
        own, price = self.unit_costs.values(), self._diagram.downtime_cost
        repairs, replacements = (sum((costs[kind] for costs in own), 0.0) for kind in range(2))
        return CostByCause(repairs, replacements, price * float(self.chances.q) if price else 0.0)

    @cached_property
    def _blocks(self) -> list[Block]:
        return list(blocks_of(used_parts(self.plan)).values())

    @cached_property
    def _priced(self) -> dict[int, Unit]:
        """A block costs money also if it cannot affect the system, unless it is part of what is taken to be down."""
        priced = {index: unit for index, unit in enumerate(self.plan.units) if is_priced(unit)}
        if not (priced and self._diagram.failed):
            return priced
        instance = Instance.of(self._diagram)
        left = blocks_of(instance.taken_down(instance.root, ())).keys()

        def is_down(unit: Unit) -> bool:
            copies = (instance.is_down(scope.name, unit.scopes[: i + 1]) for i, scope in enumerate(unit.scopes))
            return any(copies) or left.isdisjoint(blocks_of(unit.source))

        irrelevant = set(self.plan.irrelevant)
        return {index: unit for index, unit in priced.items() if not (index in irrelevant and is_down(unit))}
