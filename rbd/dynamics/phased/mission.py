"""A whole mission: each of its independent factors by the cheapest exact method that fits it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from rbd.collection import without_collection
from rbd.compile.phases import Factor, circuit_of, crews_in_phases, factors_of, phase_systems, variables_of
from rbd.compile.planner import build_plan
from rbd.dynamics.estimation.context import Estimation, is_forced, once, or_estimate
from rbd.dynamics.first_failure import first_failure_law
from rbd.dynamics.lives import life_of
from rbd.dynamics.phased.chain import ChainCourse
from rbd.dynamics.phased.counting import CountedCourse, tolerated_failures
from rbd.dynamics.phased.courses import (
    SMALLEST,
    Ageing,
    CircuitCourse,
    MissionCourse,
    Stretch,
    in_series,
    stretch_in_series,
)
from rbd.dynamics.phased.rules import PhasedRules, flagged
from rbd.dynamics.regime import NO_REPAIR, Regime
from rbd.dynamics.shape import shape_of
from rbd.errors import located
from rbd.model.chances import Chances
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed, Floats, Law
from rbd.model.phases import phase_ends, phases_until
from rbd.model.structure import Block, Group, Series, Structure, blocks_of, walk
from rbd.plan.plan_law import PlanLaw, negated_block
from rbd.solvers.phased.building import solve_phases

_COUNTED = range(10, 3000)  # equal parts: fewer are quick anyway, and more need too large a matrix


class SolvedFactor(NamedTuple):
    """`parts` are the blocks and modules that the variables of its `course` stand for."""

    course: CircuitCourse
    parts: list[Structure]
    source: Factor


class Mission:
    """The mission of a diagram with phases, up to `time` or else to its end. `phases` are those until then.

    Without `whole_modules`, every block outside a dynamic module is a variable of its own. Inside an estimation, the
    modules and factors that no exact method fits are estimated.
    """

    def __init__(
        self, diagram: Diagram, time: float | None = None, regime: Regime = NO_REPAIR, *, whole_modules: bool = True
    ) -> None:
        self.diagram, self.regime, self._whole_modules = diagram, regime, whole_modules
        crews = zip(phases_until(diagram.phases, time), crews_in_phases(diagram), strict=False)
        self.phases = tuple(replace(phase, crews=size) for phase, size in crews)
        self.boundaries = [0.0, *phase_ends(self.phases)]
        self._times = [phase.time for phase in self.phases]
        self._known: dict[Hashable, MissionCourse] = {}

    @cached_property
    def systems(self) -> tuple[Structure, ...]:
        """Those of all phases, also after `time`: what is used later has its duties from the start."""
        return once((self.diagram, self.regime), lambda: phase_systems(self.diagram, repair=self.regime.repair))

    @cached_property
    def root(self) -> Structure:
        return Series(self.systems)

    @property
    def whole(self) -> Factor:
        return Factor(tuple((system,) for system in self.systems))

    @cached_property
    def factors(self) -> list[SolvedFactor]:
        if self._whole_modules and is_forced():
            return [self._solved(self.whole, self._chain(self.whole))]
        with without_collection(), located(self.diagram.location):
            factors = factors_of(self.systems, repair=self.regime.repair)
            return [self._solved(factor, self._courses(factor)) for factor in factors]

    @cached_property
    def ends(self) -> list[Chances]:
        """The chances that all has gone well up to the end of each phase."""
        return self._in_series(lambda course: course.ends)

    @cached_property
    def starts(self) -> list[Chances]:
        """The same just after each has begun, and has found out what had failed before."""
        return self._in_series(lambda course: course.starts)

    def within(self, phase: int, hours: Floats) -> Stretch:
        return stretch_in_series([factor.course.within(phase, hours) for factor in self.factors], hours.shape)

    def chances_of(self, factor: Factor) -> Chances:
        """At the end, if this were one of its factors."""
        return self._solved(factor, self._courses(factor)).course.ends[-1]

    def _in_series(self, pick: Callable[[MissionCourse], Sequence[Chances]]) -> list[Chances]:
        factors = self.factors
        with without_collection():
            courses = [pick(factor.course) for factor in factors]
            return [in_series([course[phase] for course in courses]) for phase in range(len(self.phases))]

    def _solved(self, source: Factor, courses: dict[Structure, MissionCourse] | MissionCourse) -> SolvedFactor:
        factor = source
        if not isinstance(courses, dict):
            root = source.root
            whole = root.members[0] if len(root.members) == 1 else root
            courses, factor = {whole: courses}, Factor(((whole,),) * len(source.needs))  # type: ignore[dict-item, arg-type]
        parts = list(courses)
        solved = solve_phases(circuit_of(factor, parts))
        course = CircuitCourse(solved, list(courses.values()), len(self.phases))
        return SolvedFactor(course, [parts[variable] for variable in solved.order], source)

    def _courses(self, factor: Factor) -> dict[Structure, MissionCourse] | MissionCourse:
        """Those of the factor's independent parts or, if it has none, its own."""
        root = factor.root
        blocks = list(blocks_of(root).values())
        if any([self.regime.cycle(block).is_restored for block in blocks]):  # noqa: C419
            planned = any(block.replace_at or block.replace_every or block.test_duration for block in blocks)
            if planned or any(phase.crews != 0 for phase in self.phases):
                return self._repaired(factor, blocks, planned)
        parts = None if negated_block(root) else variables_of(factor, whole_modules=self._whole_modules)
        if parts is None:
            return self._chain(factor)
        courses = {part: self._course(part) for part in parts}
        return self._counted(factor, courses) or courses

    def _repaired(
        self, factor: Factor, blocks: Sequence[Block], planned: bool
    ) -> dict[Structure, MissionCourse] | MissionCourse:
        """What is needed from the start, and in one way only, may get by without a chain over the phases."""
        root, needs = factor.root, factor.needs[: len(self.phases)]
        if not any(needs):
            return self._ageing(Fixed.working(1), ())
        needed = self.phases[: max(phase for phase, parts in enumerate(needs) if parts) + 1]
        if all(set(parts) == set(root.members) for parts in needs[: len(needed)]):
            alone = root.members == (blocks[0],) and not planned
            free = all(phase.crews is None for phase in self.phases) and not any(block.stress for block in blocks)
            if alone or (free and not negated_block(root) and not any(b.waits_for for b in blocks)):
                diagram, paces = Diagram(self.diagram.name, root), blocks[0].stress or (1.0,) * len(needs)
                paces = paces[: len(needed)] + (0.0,) * (len(needs) - len(needed))
                return self._dynamic(
                    factor, lambda: self._ageing(first_failure_law(diagram, build_plan(diagram), self.regime), paces)
                )
        return self._chain(factor)

    def _course(self, part: Structure) -> MissionCourse:
        """Under one stress a module is its own life, in a time that runs faster or slower."""
        if isinstance(part, Block):
            return self._ageing(part.life, part.stress if part.life.timed else ())
        factor = Factor(((part,),) * len(self.diagram.phases))
        stress, *others = {block.stress for block in blocks_of(part).values() if block.life.timed} or {()}
        if not any(isinstance(node, Group) for node in walk(part)):
            return self._ageing(_law(part), stress)
        return self._chain(factor) if others else self._dynamic(factor, lambda: self._ageing(_law(part), stress))

    def _ageing(self, law: Law, stress: tuple[float, ...]) -> MissionCourse:
        if (law, stress) not in self._known:
            self._known[law, stress] = Ageing(law, self._times, stress)
        return self._known[law, stress]

    def _counted(self, factor: Factor, courses: dict[Structure, MissionCourse]) -> MissionCourse | None:
        """It works in doubles, and so steps aside where a chance is too small for those."""
        if not (self._whole_modules and len(courses) in _COUNTED and len(alike := set(courses.values())) == 1):
            return None
        if (tolerated := tolerated_failures(factor, list(courses))) is None:
            return None
        course = CountedCourse(alike.pop(), len(courses), tolerated)
        return course if min(course.ends[-1]) > SMALLEST else None

    def _chain(self, factor: Factor) -> MissionCourse:
        return self._dynamic(factor, lambda: ChainCourse(PhasedRules(factor, self.phases, self.regime)))

    def _dynamic(self, factor: Factor, exact: Callable[[], MissionCourse]) -> MissionCourse:
        """The exact course or an estimate, once for all factors that are alike."""

        def tried() -> MissionCourse:
            course = exact()
            course.ends  # noqa: B018 (a law may only now turn out to be out of reach)
            return course

        def estimated(estimation: Estimation) -> Callable[[], MissionCourse]:
            from rbd.dynamics.phased.estimate import Losses

            return Losses(estimation, PhasedRules(factor, self.phases, self.regime)).course

        if (shape := shape_of(flagged(factor)[0])) not in self._known:
            self._known[shape] = or_estimate((shape, self.phases, self.regime), tried, estimated)
        return self._known[shape]


def _law(part: Structure) -> Law:
    if isinstance(part, Block | Group):
        return life_of(part)
    plan = build_plan(Diagram("", part))
    return PlanLaw(plan, [life_of(unit.source) for unit in plan.units])
