"""One system of a model under study, and its designs: the system at given values of the parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from rbd.analysis.estimating import Effort
from rbd.compile.planner import build_plan
from rbd.design.space import measures
from rbd.design.space.analyses import Analyses, assumptions
from rbd.design.space.estimates import ESTIMATES, EstimatingAnalyses
from rbd.design.space.plans import Plans
from rbd.errors import LimitError, RbdError
from rbd.model.chances import Chances
from rbd.model.diagram import Catalog, Diagram
from rbd.model.expressions import decimals
from rbd.model.expressions.double_decimal import DoubleDecimal
from rbd.model.expressions.expression import Expression
from rbd.model.structure import Block, Group, Series, Structure, first_timed, replace_blocks, walk
from rbd.plan.steps import Plan
from rbd.results import show

TIME_AXIS = "time"  # can be varied like a `let`, unless one has that name


class InvalidDesign(RbdError):
    """The model is not valid at these values of its parameters."""


@dataclass(frozen=True, eq=False)
class Study:
    """`system` is None for a model of numbers only.

    `placement` names the block that stands in the position of another. `assumed` collects what the analyses assume,
    and `times` those at which a measure was taken. With an `effort`, a measure that has no exact value is estimated.
    """

    catalog: Catalog
    system: str | None
    time: float | None = None
    with_repair: bool = False
    effort: Effort | None = None
    placement: Mapping[str, str] = field(default_factory=dict)
    plans: Plans = field(default_factory=Plans)
    assumed: dict[str, str] = field(default_factory=dict)
    times: set[float | None] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    def __reduce__(self) -> tuple[Any, ...]:
        """Every node is pickled before what holds it, so that no depth of model overflows the stack."""
        catalog = self.catalog
        nodes = list(walk(Series((*catalog.systems.values(), *catalog.template.systems.values()))))
        return _restored, (nodes, catalog, self.system, self.time, self.with_repair, self.effort)

    @cached_property
    def base(self) -> Candidate:
        """The design as it is written."""
        return Candidate(self, self.catalog, {})

    @cached_property
    def units(self) -> dict[str, str]:
        return {TIME_AXIS: "h"} | {name: parameter.unit for name, parameter in self.catalog.parameters.items()}

    def candidate(self, values: Mapping[str, Decimal]) -> Candidate:
        """The design with these values. A list with too few members never works, and is no mistake."""
        settings = {name: value for name, value in values.items() if name in self.catalog.parameters}
        if not settings:
            return Candidate(self, self.catalog, values) if values else self.base
        try:
            return Candidate(self, self.catalog.bind(settings), values)
        except RbdError as error:
            raise _with_values(error, values, LimitError if isinstance(error, LimitError) else InvalidDesign) from None

    @property
    def is_estimated(self) -> bool:
        """Whether any measure so far has been."""
        return ESTIMATES in self.assumed

    def analyses(self, diagram: Diagram, plan: Callable[[], Plan], time: float | None, **options: Any) -> Analyses:
        fields = diagram, plan, time, self.with_repair, self.assumed
        return EstimatingAnalyses(*fields, effort=self.effort, **options) if self.effort else Analyses(*fields)

    def given(
        self, diagram: Diagram, plan: Callable[[], Plan], reliability: Chances | None = None, **options: Any
    ) -> Candidate:
        """The design that `diagram` is, which may have failed blocks. Its `reliability` may be known already."""
        candidate = Candidate(self, self.catalog, {})
        candidate.diagram = diagram
        candidate.analyses = self.analyses(diagram, plan, self.time, **options)
        candidate.analyses.known_reliability = reliability
        return candidate

    def placed(self, placement: Mapping[str, str]) -> Study:
        return replace(self, placement=placement)

    def arranged(self, root: Structure, catalog: Catalog) -> Structure:
        """`root` with the blocks in their places."""
        if not self.placement:
            return root
        return replace_blocks(root, lambda block: catalog.blocks[self.placement.get(block.name, block.name)])

    def chances_of(self, part: Block | Group, family: str) -> Chances:
        """Those of one block or group on its own."""
        diagram = Diagram("", part)
        fixed = not first_timed(part)
        analyses = Analyses(diagram, lambda: build_plan(diagram), self.base.time, False, {})
        return analyses.chances("reliability" if fixed and family != "safety" else family)

    def one_time(self) -> float | None:
        """The time of the measures, if they have one and it was the same for all designs."""
        timed = any(block.life.timed for block in self.catalog.blocks.values())
        return next(iter(self.times)) if timed and len(self.times) == 1 else None

    def assumptions(self) -> str:
        return assumptions(self.assumed)


class Candidate:
    """One design."""

    def __init__(self, study: Study, catalog: Catalog, values: Mapping[str, Decimal]) -> None:
        self.study, self.catalog, self._values = study, catalog, values

    @cached_property
    def diagram(self) -> Diagram:
        diagram = self.catalog.diagram(self.study.system)
        return replace(diagram, root=self.study.arranged(diagram.root, self.catalog))

    @cached_property
    def analyses(self) -> Analyses:
        study, diagram = self.study, self.diagram
        return study.analyses(diagram, lambda: study.plans.plan(diagram), self.time)

    @property
    def plan(self) -> Plan:
        return self.analyses.plan

    @property
    def time(self) -> float | None:
        if TIME_AXIS in self._values and TIME_AXIS not in self.catalog.parameters:
            return float(self._values[TIME_AXIS])
        if self.study.time is not None:
            return self.study.time
        return self.diagram.mission if self.catalog.phases else self.catalog.mission

    def value(self, term: Expression) -> DoubleDecimal:
        value = decimals.evaluate(term, self._named)
        return value.tidied() if measures.is_cheap(term) else value

    def chances(self, family: str) -> Chances:
        return self.analyses.chances(family)

    def _named(self, name: str) -> DoubleDecimal:
        if not measures.is_measure(name):
            parameter = self.catalog.parameters.get(name)
            return DoubleDecimal.of(parameter.value if parameter else self._values[name])
        if (measure := measures.describe(name)).at_a_time:
            self.study.times.add(self.time)
        try:
            return self.analyses.value(measure)
        except RbdError as error:
            raise _with_values(error, self._values, type(error)) from None


def _with_values(error: RbdError, values: Mapping[str, Decimal], kind: type[RbdError]) -> RbdError:
    """The error, saying for which design it arose."""
    shown = [f"{name} = {show(value, 12)}" for name, value in values.items()]
    where = f"with {', '.join(shown[:8])}{', …' * (len(shown) > 8)}: " if values else ""
    return kind(where + error.message, error.location, error.hint)


def _restored(_nodes: object, *fields: Any) -> Study:
    return Study(*fields)
