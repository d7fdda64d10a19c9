"""The best design that meets the conditions, and the front between two measures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from rbd.design.answers import showing
from rbd.design.answers.sweep import Sweep
from rbd.design.modules.parametric import ParametricSystem
from rbd.design.search import continuous, local
from rbd.design.search.branching import branch_and_bound
from rbd.design.search.placement import place
from rbd.design.search.screening import screen
from rbd.design.search.state import DesignSearch
from rbd.design.space import measures
from rbd.design.space.axes import Axis
from rbd.design.space.goals import Condition, Goal
from rbd.design.space.study import Candidate, Study
from rbd.language import Formula
from rbd.model.expressions.double_decimal import DoubleDecimal
from rbd.model.expressions.expression import Expression
from rbd.model.expressions.intervals import RISES
from rbd.model.parametric import Unknown
from rbd.resources import Budget
from rbd.results import Result, Table

_FEW = 50  # designs that are evaluated sooner than reasoned about


@dataclass(frozen=True)
class Optimum(Result):
    """`best` holds the parameters, and the block in each position; `value` is the measure there.

    Both are None unless the conditions are `met`, and `closest` is then the design that comes nearest. `measures` are
    those of either. `proven` says that no better design exists in the ranges or, if none is met, that none can be.
    `front` lists the designs that no other beats in both of two measures.
    """

    system: str | None
    time: float | None
    measure: str
    met: bool
    best: dict[str, Any] | None
    value: float | None
    proven: bool
    method: str
    closest: dict[str, Any] | None
    measures: dict[str, float | None]
    front: tuple[dict[str, Any], ...] | None
    verdict: str
    assumptions: str
    warnings: tuple[str, ...]
    _tables: Sequence[Table] = field(repr=False, compare=False)
    _front: Sweep | None = field(repr=False, compare=False)

    def _records(self) -> list[dict[str, Any]]:
        return list(self.front or [{**(self.best or self.closest or {}), **self.measures}])

    def _sections(self) -> list[Table | str]:
        return [*self._tables, *showing.paragraph(self.assumptions)]


@dataclass(frozen=True)
class DesignProblem:
    """Get the most (`maximize`) or the least of `objective`. With `against`, also the front between the two."""

    objective: Formula
    maximize: bool
    conditions: tuple[Condition, ...]
    axes: Sequence[Axis]
    places: tuple[str, ...] = ()
    against: Formula | None = None

    def goal(self) -> Goal:
        first = self.objective.expression if self.maximize else -self.objective.expression
        return Goal((first, _better(self.against.expression)) if self.against else (first,), self.conditions)


def optimize(study: Study, problem: DesignProblem, seconds: float) -> Optimum:
    """Search for at most about `seconds`, by the quickest method that proves its answer."""
    clock = Budget(seconds, "searching")
    search = _run(study, problem, problem.goal(), clock)
    if search.leader is None:
        raise search.invalid[0]
    if search.found:
        return _optimum(problem, search, search, "")
    nearest, target = _closest(study, problem, clock) or (search, None)
    verdict = (
        "No design in these ranges meets"
        if search.proof and not study.is_estimated
        else "No design was found that meets"
    )
    verdict += " the conditions" if len(problem.conditions) > 1 else " the condition"
    if target:
        reached = _shown(_leading(nearest), target.subject)
        verdict += f": the best that {'can be' if nearest.proof and not study.is_estimated else 'was'} reached"
        verdict += " within the others" * (len(nearest.goal.conditions) == len(problem.conditions) - 1 > 0)
        verdict += f" is {target.subject.text} = {reached}"
    return _optimum(problem, search, nearest, verdict + ".")


def explore(study: Study, goal: Goal, axes: Sequence[Axis], clock: Budget) -> DesignSearch:
    """The search over parameters, finished or out of time."""
    stepped = not any(axis.continuous for axis in axes)
    search = DesignSearch(study, goal, axes if stepped else continuous.pinned(study, goal, axes), clock)
    search.trial(tuple(axis.nearest(axis.start) for axis in search.axes))
    if not axes:
        search.proof = "every design was evaluated"
    elif any(axis.continuous for axis in search.axes):
        _explore_continuous(search, ParametricSystem(study, search.axes))
    else:
        _explore_steps(search, ParametricSystem(study, search.axes))
    if search.proof and not stepped:  # a design that is not valid at an end may be valid short of it
        search.proof = None if search.invalid else "monotonicity in every continuous parameter"
    return search


def _explore_continuous(search: DesignSearch, parametric: ParametricSystem) -> None:
    with search.clock.share(0.6), suppress(Unknown):
        search.proof = continuous.bisect_lines(search, parametric)
    if not search.proof:
        with search.clock.share(1):
            local.descend(search)


def _explore_steps(search: DesignSearch, parametric: ParametricSystem) -> None:
    clock, size = search.clock, math.prod(axis.size for axis in search.axes)
    if size > _FEW:
        with clock.share(0.7), suppress(Unknown):
            search.proof = screen(search, parametric)
    if not search.proof and size > 20 * _FEW and len(search.axes) > 1:
        with clock.share(0.3):
            local.climb(search)
    if not search.proof:
        with clock.share(0.8):
            search.proof = branch_and_bound(search, parametric)
    if not search.proof:
        with clock.share(1):
            local.climb(search, kicks=1000)


def _run(study: Study, problem: DesignProblem, goal: Goal, clock: Budget) -> DesignSearch:
    if problem.places:
        return place(study, problem.places, goal, clock, lambda placed: explore(placed, goal, problem.axes, clock))
    return explore(study, goal, problem.axes, clock)


def _closest(study: Study, problem: DesignProblem, clock: Budget) -> tuple[DesignSearch, Condition] | None:
    """The design that does best on a target while it meets the other conditions. Budgets are given up last."""
    kept = list(problem.conditions)
    for target in sorted((c for c in kept if c.ordered), key=lambda condition: measures.is_cheap(condition.slack)):
        kept.remove(target)
        if (search := _run(study, problem, Goal((target.slack,), tuple(kept)), clock.renewed(0.25))).found:
            return search, target
    return None


def _better(term: Expression) -> Expression:
    """A measure, turned so that more is better. Where that is not its nature, it is taken to be a price."""
    return term if measures.is_measure(term.name) and measures.describe(term.name).direction == RISES else -term


def _leading(search: DesignSearch) -> Candidate:
    candidate = search.leader and search.candidate(search.leader.point, timed=False)
    assert candidate
    return candidate


def _shown(candidate: Candidate, formula: Formula) -> str:
    return showing.quantity(candidate.value(formula.expression), showing.unit_of(formula, candidate.study.units))


def _optimum(problem: DesignProblem, search: DesignSearch, shown: DesignSearch, verdict: str) -> Optimum:
    """`shown` holds the design to report, which is `search` itself if the conditions are met."""
    assert shown.leader
    study, candidate, met = shown.study, _leading(shown), bool(search.found)
    settings = list(zip(problem.axes, shown.leader.point, strict=True))
    design: dict[str, Any] = {**{axis.name: axis.plain(value) for axis, value in settings}, **study.placement}
    formulas = _reported(problem, candidate)
    values = {formula.text: candidate.value(formula.expression).as_float() for formula in formulas}
    proven = bool(search.proof) and not (problem.against and any(axis.sampled for axis in problem.axes))
    method = search.proof or "local search"
    doubt = "a parameter is continuous" if any(a.continuous or a.sampled for a in problem.axes) else "time ran out"
    if study.is_estimated:
        proven, method, doubt = False, "simulation", "it rests on estimates"
    rows = showing.subject(study.system, study.one_time()) + [(f.text, _shown(candidate, f)) for f in formulas]
    rows += [("conditions", "not met")] * (not met)
    rows += [("proven", f"yes: {method}" if proven else f"no: the best that a search found, since {doubt}")]
    chosen = [(axis.name, showing.quantity(DoubleDecimal.of(value), axis.unit)) for axis, value in settings]
    chosen += [(f"position of {position}", block) for position, block in study.placement.items()]
    tables = [Table(rows), Table(chosen, title="Best design" if met else "Closest design")]
    front = _front(problem, search, formulas) if problem.against and met else None
    return Optimum(
        system=study.system,
        time=study.one_time(),
        measure=problem.objective.text,
        met=met,
        best=design if met else None,
        value=values[problem.objective.text] if met else None,
        proven=proven,
        method=method,
        closest=None if met else design,
        measures=values,
        front=front.rows if front else None,
        verdict=verdict,
        assumptions=study.assumptions(),
        warnings=search.warnings(),
        _tables=[*tables, front._table("Front")] if front else tables,
        _front=front,
    )


def _reported(problem: DesignProblem, candidate: Candidate) -> list[Formula]:
    """The objective first, then what the conditions are about, and cost and weight if the model has them."""
    asked = [problem.objective, *filter(None, [problem.against]), *(c.subject for c in problem.conditions)]
    resources = [measures.formula(key) for key in ("cost", "weight") if candidate.study.system]
    priced = [formula for formula in resources if candidate.value(formula.expression).head]
    unique: dict[str, Formula] = {}
    for formula in (*asked, *priced):
        unique.setdefault(formula.text, formula)
    return list(unique.values())


def _front(problem: DesignProblem, search: DesignSearch, formulas: list[Formula]) -> Sweep:
    names = {axis.name for axis in problem.axes}
    formulas = [replace(f, text=f"{f.text} ") if f.text in names else f for f in formulas]
    cells = []
    for trial in sorted(
        search.found, key=lambda trial: trial.scores, reverse=measures.is_cheap(formulas[0].expression)
    ):
        candidate = search.candidate(trial.point, timed=False)
        assert candidate
        cells.append(
            [*map(DoubleDecimal.of, trial.point), *(candidate.value(formula.expression) for formula in formulas)]
        )
    return Sweep.of(search.study, problem.axes, formulas, cells)
