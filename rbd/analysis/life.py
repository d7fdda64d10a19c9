"""How long does it last? Curves, the mean time to failure and B-lives."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbd.analysis.assumptions import assumptions, used_parts
from rbd.analysis.estimating import Effort, Subject, answer
from rbd.analysis.life_wording import chance, heading, hours
from rbd.analysis.reliability import unit_law
from rbd.dynamics.regime import REPAIR, Regime
from rbd.errors import LimitError, RbdError
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed, Floats, Law
from rbd.model.lifespan import Lifespan
from rbd.model.structure import blocks_of, first_timed
from rbd.plan.plan_law import PlanLaw, k_of, require_coherent, require_life
from rbd.plan.steps import Leaf, Plan
from rbd.results import Result, Table, show
from rbd.solvers.numerics.aged import Aged

POINTS, MOST_POINTS = 101, 100_000


@dataclass(frozen=True)
class LifePoint:
    """The system at one time. Rates are per hour; one that does not exist there is NaN."""

    time: float
    reliability: float
    unreliability: float
    density: float
    hazard: float


@dataclass(frozen=True)
class Life(Result):
    """How long a system lasts, in hours. A time that is never reached is infinite here, and null in JSON.

    With an `age`, everything is conditional on surviving to it, and times count from it. `b_lives` maps a percentage
    to the time by which that share has failed. `reliability`, `unreliability`, `density` and `hazard` are at `time`.
    """

    system: str
    mttf: float
    median: float
    b10: float
    b_lives: Mapping[str, float]
    time: float | None
    reliability: float | None
    unreliability: float | None
    density: float | None
    hazard: float | None
    age: float | None
    with_repair: bool
    failed: tuple[str, ...]
    method: str
    assumptions: str
    curve: tuple[LifePoint, ...]

    def _records(self) -> list[dict[str, Any]]:
        return [{"system": self.system, **vars(point)} for point in self.curve]

    def _rows(self) -> list[tuple[str, str]]:
        rows = heading(self.system, self.failed)
        rows += [("survived to", hours(self.age))] if self.age is not None else []
        mean = "mean remaining life" if self.age is not None else "MTTFF" if self.with_repair else "MTTF"
        rows += [(mean, hours(self.mttf)), ("median", hours(self.median))]
        rows += [(f"B{share} life", hours(time)) for share, time in self.b_lives.items()]
        if self.time is not None and self.reliability is not None and self.unreliability is not None:
            r, q = self.reliability, self.unreliability
            rows += [("time", hours(self.time)), ("reliability", chance(r, q))]
            rows += [("unreliability", chance(q, r))]
            rows += [("density", f"{show(self.density)} /h"), ("hazard", f"{show(self.hazard)} /h")]
        return rows

    def _sections(self) -> list[Table | str]:
        shown = self.curve[:: max((len(self.curve) - 1) // 10, 1)]
        columns = ("time (h)", "reliability", "unreliability", "density (/h)", "hazard (/h)")
        return [Table(self._rows()), Table([tuple(vars(point).values()) for point in shown], columns), self.assumptions]


@dataclass(frozen=True)
class Lives(Result):
    """The lives of several systems, with their curves on the same times."""

    systems: tuple[Life, ...]

    def _records(self) -> list[dict[str, Any]]:
        return [record for life in self.systems for record in life._records()]

    def _sections(self) -> list[Table | str]:
        columns = [dict(life._rows()) for life in self.systems]
        labels = dict.fromkeys(label for column in columns for label in column)
        header, *rows = ((label, *(column.get(label) for column in columns)) for label in labels)
        names: dict[str, list[str]] = {}
        for life in self.systems:
            names.setdefault(life.assumptions, []).append(life.system)
        lines = [f"{', '.join(some)}: {line}" if len(names) > 1 else line for line, some in names.items()]
        return [Table(rows, [str(cell) for cell in header]), "\n".join(lines)]


def system_law(diagram: Diagram, plan: Plan, *, with_repair: bool = False, age: float | None = None) -> Lifespan:
    """The law of the time to the system's first failure."""
    if not first_timed(diagram.root) and (blocks := blocks_of(diagram.root).values()):
        first = next(iter(blocks))
        raise RbdError(
            f"no block of '{diagram.name}' fails over time, so it has no life; '{first.name}' has a fixed probability",
            first.location,
            "Give it a failure rate or a law, such as 'mttf = 5 y', or ask 'rbd eval'.",
        )
    if with_repair:
        from rbd.dynamics.first_failure import first_failure_law

        law = first_failure_law(diagram, plan, REPAIR)
    else:
        require_lives(diagram, plan)
        law = plan_law(plan, [unit_law(unit) for unit in plan.units])
    whole = law if isinstance(law, Lifespan) else k_of(1, [(law, 1)])
    return Aged(whole, age) if age is not None else whole


def require_lives(diagram: Diagram, plan: Plan) -> None:
    """Refuse a system whose chance of working can rise with time."""
    require_coherent(diagram.root, "'rbd eval --time T' gives the former, and 'rbd simulate' estimates the latter.")
    for block in blocks_of(used_parts(plan)).values():
        require_life(block)


def plan_law(plan: Plan, laws: Sequence[Law]) -> Lifespan:
    """The life of a plan whose units have these laws. A single unit keeps its own, with its closed forms."""
    last, irrelevant = plan.steps[-1], set(plan.irrelevant)
    if isinstance(last, Leaf) and isinstance(law := laws[last.unit], Lifespan):
        return law
    return PlanLaw(plan, [Fixed.working(1) if index in irrelevant else law for index, law in enumerate(laws)])


def mttf(diagram: Diagram, plan: Plan, *, with_repair: bool = False, age: float | None = None) -> float:
    """The mean time to failure alone, to a relative 1e-9."""
    return _mean(diagram, plan, system_law(diagram, plan, with_repair=with_repair, age=age), with_repair)


def b_life(diagram: Diagram, plan: Plan, percent: float, *, with_repair: bool = False) -> float:
    """The time by which `percent` % of such systems have failed, alone. The median is that for 50."""
    return float(_quantiles(system_law(diagram, plan, with_repair=with_repair), [percent])[0])


def life(diagram: Diagram, plan: Plan, time: float | None = None, **options: Any) -> Life:
    """Everything about the life of one system. The options are those of `lives`."""
    return lives([(diagram, plan)], time, **options).systems[0]


def lives(
    systems: Sequence[tuple[Diagram, Plan]],
    time: float | None = None,
    *,
    with_repair: bool = False,
    age: float | None = None,
    b_lives: Sequence[float] = (),
    until: float | None = None,
    points: int = POINTS,
) -> Lives:
    """The lives of these systems. Their curves have `points` times, from 0 `until` nearly all have failed."""
    if not 2 <= points <= MOST_POINTS:
        raise RbdError(f"a curve has from 2 to {MOST_POINTS:,} points, not {points}")
    if until is not None and not until > 0:
        raise RbdError("a curve must end after time 0")
    shares = sorted({10.0, *map(float, b_lives)})
    laws = [system_law(diagram, plan, with_repair=with_repair, age=age) for diagram, plan in systems]
    means = [_mean(diagram, plan, law, with_repair) for (diagram, plan), law in zip(systems, laws, strict=True)]
    quantiles = [_quantiles(law, [*shares, 50, 99, 90]) for law in laws]
    if until is None:
        until = _round_up(max(_horizon(law, *found[-2:]) for law, found in zip(laws, quantiles, strict=True)))
    times = np.arange(points) * until / (points - 1)
    results = []
    for (diagram, plan), law, mean, found in zip(systems, laws, means, quantiles, strict=True):
        named = {show(share, 12): float(value) for share, value in zip(shares, found, strict=False)}
        curve = _points(law, times if time is None else np.append(times, time))
        there = dict.fromkeys(vars(curve[0])) if time is None else vars(curve.pop())
        results.append(
            Life(
                diagram.name,
                mean,
                float(found[len(shares)]),
                named["10"],
                named,
                **there,
                age=age,
                with_repair=with_repair,
                failed=tuple(sorted(diagram.failed)),
                method="exact",
                assumptions=assumptions(used_parts(plan), Regime(with_repair)),
                curve=tuple(curve),
            )
        )
    return Lives(tuple(results))


def estimated_lives(subjects: Sequence[Subject], time: float | None, effort: Effort, **options: Any) -> Lives:
    """`lives`, estimated where it has to be."""
    diagrams, age = [diagram for diagram, _ in subjects], options.get("age") or 0.0
    share = min([10.0, *(percent for percent in options.get("b_lives", ()) if percent > 0)]) / 100

    def analysis(*plans: Plan) -> Lives:
        return lives(list(zip(diagrams, plans, strict=True)), time, **options)

    return answer(analysis, subjects, effort, times=[age, age + (time or 0.0)], share=share)


def _mean(diagram: Diagram, plan: Plan, law: Lifespan, with_repair: bool) -> float:
    mean = law.mean_time()
    if with_repair and math.isinf(mean):
        with suppress(RbdError):  # repair cannot make a finite mean infinite, only too large for a double
            mean = math.nan if math.isfinite(mttf(diagram, plan)) else mean
    if math.isnan(mean):
        raise LimitError(f"with repair, '{diagram.name}' lasts for more than 1e280 h, which is the limit")
    return mean


def _quantiles(law: Lifespan, percents: Sequence[float]) -> Floats:
    for percent in percents:
        if not 0 < percent < 100:
            raise RbdError(f"a B-life is for a percentage between 0 and 100, not {percent:g}")
    return law.inverse_hazard(-np.log1p(-np.array(percents, dtype=float) / 100))


def _horizon(law: Lifespan, nearly_all: float, most: float) -> float:
    """A time that shows the curve well: by then nearly all that will fail has, unless a heavy tail drags that out."""
    if not 0 < most <= nearly_all < math.inf:
        first, last = np.exp(-law.cumulative_hazard(np.array([0.0, 1e30])))
        if not first - last > 1e-12 * first:
            return 1.0
        nearly_all, most = law.inverse_hazard(-np.log(last + np.array([0.01, 0.1]) * (first - last)))
    return min(nearly_all * (1.1 if law.jumps() else 1), 3 * most) or 1.0


def _round_up(time: float) -> float:
    power = math.floor(math.log10(time))
    return next(end for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15) if (end := float(f"{step}e{power}")) >= time)


def _points(law: Lifespan, times: Floats) -> list[LifePoint]:
    r, q = law.curve(times)
    try:
        density = law.density(times)
    except LimitError:  # a core can be too large to store for its derivatives, and still give R
        density = np.full(times.shape, np.nan)
    with np.errstate(all="ignore"):
        hazard = np.where(r > 1e-190, density / r, np.nan)
    return [LifePoint(*row) for row in np.column_stack([times, r, q, density, hazard]).tolist()]
