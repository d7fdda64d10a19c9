"""Can redundancy alone make a system as reliable as wanted? (Pfitzmann and Härtig 1982)"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from rbd.design.answers import showing
from rbd.design.limits import spares
from rbd.design.limits.paths import End, Growth, same
from rbd.design.modules.batch import Batch
from rbd.design.modules.parametric import ParametricSystem
from rbd.design.search.state import DesignSearch, Point
from rbd.design.space.axes import Axis
from rbd.design.space.goals import Goal
from rbd.design.space.study import Study
from rbd.errors import LimitError
from rbd.model.chances import Chances, to_decimal
from rbd.model.expressions.arrays import to_logit
from rbd.model.expressions.double_decimal import LOWEST, UNITY, DoubleDecimal
from rbd.model.expressions.expression import number, text
from rbd.model.expressions.symbolic import Undecided
from rbd.model.parametric import Unknown
from rbd.model.structure import first_timed
from rbd.resources import Budget
from rbd.results import Result, Table

_LONGEST_FORMULA = 400
_FARTHEST = 1e15  # where the scan for the best value ends


@dataclass(frozen=True)
class Limit(Result):
    """`limit` is that of the reliability: for two parameters, the highest that any way of growing both reaches.

    It is None where it is undecided. `reaches_one` may be known even then. `path` is a way of growing that attains
    the limit. `best` holds the values at which the reliability is highest, if growing further lowers it.
    """

    system: str | None
    time: float | None
    grow: tuple[str, ...]
    limit: float | None
    decided: bool
    reaches_one: bool | None
    path: str | None
    formula: str | None
    reason: str
    best: dict[str, int] | None
    best_reliability: float | None
    best_unreliability: float | None
    best_log10_unreliability: float | None
    assumptions: str
    _rows: Sequence[tuple[str, str]] = field(repr=False, compare=False)

    def _sections(self) -> list[Table | str]:
        return [Table(self._rows), f"{self.reason}\n{self.assumptions}"]


@dataclass(frozen=True)
class _Finding:
    """`bound` is proven for all ways of growing, and is the limit if that is `decided`."""

    reason: str
    bound: DoubleDecimal = UNITY
    decided: bool = False
    end: End | None = None


def limit(study: Study, axes: Sequence[Axis]) -> Limit:
    """The limit as the one or two parameters grow through the whole numbers from each axis's `low`."""
    search, names = DesignSearch(study, Goal(()), axes, Budget(work="searching")), [axis.name for axis in axes]
    base = study.base
    base.chances("reliability")  # says what is missing, such as a time
    parametric = ParametricSystem(study, axes)
    try:
        batch = parametric.batch("reliability", search.clock.tick)
        growth = Growth(batch, names, number(to_decimal(base.time or 0.0)))
        _agrees(batch, search, tuple(axis.nearest(axis.start) for axis in axes))
    except Unknown as unknown:
        reason = f"Undecided: {unknown}. 'rbd sweep' shows the trend."
        return _result(search, _Finding(reason), None, None)
    if spares.only_spares_grow(batch.tree):
        return _result(search, _of_spares(batch, study), None, None)
    finding = _of_one(growth) if len(names) == 1 else _of_two(growth)
    best = _best(batch, search, finding.bound) if finding.bound < UNITY else None
    formula = growth.formulas[batch.tree.root]
    return _result(search, finding, text(formula, 12) if formula else None, best)


def _agrees(batch: Batch, search: DesignSearch, point: Point) -> None:
    """The module tree must give what the exact engine gives."""
    if candidate := search.candidate(point):
        columns = {axis.name: np.array([float(value)]) for axis, value in zip(search.axes, point, strict=True)}
        batched, exact = batch.system(columns)[0], to_logit(candidate.chances("reliability"))
        if not math.isclose(batched, exact, rel_tol=1e-8, abs_tol=1e-8):
            raise Unknown("the formula derived from the model does not match its exact value")


def _checked(end: End, leader: str) -> str:
    return f"at {leader} = {end.checked:.0e} the reliability is within {max(end.off, 1e-15):.1g} of the limit"


def _of_one(growth: Growth) -> _Finding:
    try:
        end = growth.along({})
    except Undecided as undecided:
        return _Finding(f"Undecided: {undecided}.")
    return _Finding(f"{_verdict(end.chances)}. Checked: {_checked(end, growth.names[0])}.", end.height, True, end)


def _of_spares(batch: Batch, study: Study) -> _Finding:
    try:
        chances = spares.with_endless_spares(batch, lambda group: study.chances_of(group, "reliability"))
    except Undecided as undecided:
        return _Finding(f"Undecided: {undecided}.")
    checked = f"with enough spares, the chance that all are used up is under {spares.CLOSE:.0e}"
    return _Finding(f"{_verdict(chances)}. Checked: {checked}.", DoubleDecimal.chance(*chances), True)


def _verdict(limit: Chances) -> str:
    return f"Growing {'cannot make' if limit.q else 'makes'} the system as reliable as wanted"


def _of_two(growth: Growth) -> _Finding:
    end, bound = growth.best_of_two()
    if not bound.head:
        return _Finding(
            "However both grow, the reliability tends to 0: what helps one part ruins another.", bound, True
        )
    if end and same(end.height, bound):
        leader = next(name for name in growth.names if name not in end.path)
        verdict = "No way of growing both does better" if end.chances.q else "That is as reliable as wanted"
        return _Finding(f"{verdict}. Checked: {_checked(end, leader)}.", end.height, True, end)
    found = f"the best way found tends to {showing.number(end.height)}" if end else "no limit was found along any path"
    if bound < UNITY:
        return _Finding(f"No way of growing both gets above {showing.number(bound)}; {found}.", bound, False, end)
    return _Finding(f"Undecided: {found}, and there is no proof that none does better.", bound, False, end)


def _best(batch: Batch, search: DesignSearch, bound: DoubleDecimal) -> Point | None:
    """Where the reliability is highest, if that is above `bound`: scanned in doubles, then climbed exactly."""
    axes = search.axes
    count = 1000 if len(axes) == 1 else 100
    offsets = np.unique(np.round(np.r_[np.arange(count), np.geomspace(count, _FARTHEST, 200)]))
    here, top = _highest(batch, axes, [offsets + float(axis.low) for axis in axes])
    floor = to_logit(Chances(bound.head, bound.complement.head))
    if not top > floor + (1e-8 if bound.head else 0) or max(here) >= _FARTHEST:
        return None
    for power in range(4, int(max(here)).bit_length() + 5):
        scans = [value + max(1, value // 2**power) * np.arange(-8, 9) for value in here]
        here, _ = _highest(batch, axes, scans)

    def height(point: Point) -> DoubleDecimal:
        inside = all(axis.low <= value for axis, value in zip(axes, point, strict=True))
        candidate = search.candidate(point) if inside else None
        return DoubleDecimal.chance(*candidate.chances("reliability")) if candidate else LOWEST

    point = tuple(Decimal(int(value)) for value in here)
    try:  # doubles place a flat top to about half their digits
        for size in [2**power for power in range((int(max(here)) >> 20).bit_length(), -1, -1) for _ in range(3)]:
            moves = itertools.product((0, -size, size), repeat=len(point))
            point = max((tuple(x + step for x, step in zip(point, move, strict=True)) for move in moves), key=height)
    except LimitError:  # such as an array of that size
        return None
    return point if height(point) > bound else None


def _highest(batch: Batch, axes: Sequence[Axis], scans: Sequence[NDArray]) -> tuple[list[float], float]:
    grid = np.meshgrid(*(scan[scan >= float(axis.low)] for axis, scan in zip(axes, scans, strict=True)), indexing="ij")
    logit = batch.system({axis.name: column.ravel() for axis, column in zip(axes, grid, strict=True)})
    row = np.argmax(np.where(np.isnan(logit), -np.inf, logit))
    return [float(column.ravel()[row]) for column in grid], float(logit[row])


def _result(search: DesignSearch, finding: _Finding, formula: str | None, best: Point | None) -> Limit:
    study, names = search.study, tuple(axis.name for axis in search.axes)
    follows = finding.end.path.items() if finding.end else ()
    path = ", ".join(f"{name} = {text(curve, 12)}" for name, curve in follows) or None
    time = study.base.time if first_timed(study.base.diagram.root) else None
    rows = [*showing.subject(study.system, time), ("growing", ", ".join(names))]
    rows += [("reliability", formula)] if formula and len(formula) <= _LONGEST_FORMULA else []
    rows += [("limit", showing.number(finding.bound, 12) if finding.decided else "undecided")]
    rows += [("along", path)] if path else []
    peak = candidate.chances("reliability") if best and (candidate := search.candidate(best)) else None
    values = {name: int(value) for name, value in zip(names, best, strict=True)} if best and peak else None
    if values and peak:
        rows += [(f"best {name}", str(value)) for name, value in values.items()]
        rows += [("best reliability", showing.number(DoubleDecimal.chance(*peak), 12))]
    return Limit(
        system=study.system,
        time=time,
        grow=names,
        limit=float(finding.bound) if finding.decided else None,
        decided=finding.decided,
        reaches_one=False if finding.bound < UNITY else finding.decided or None,
        path=path,
        formula=formula,
        reason=finding.reason,
        best=values,
        best_reliability=float(peak.r) if peak else None,
        best_unreliability=float(peak.q) if peak else None,
        best_log10_unreliability=float(DoubleDecimal.chance(peak.q, peak.r).log(10)) if peak else None,
        assumptions=study.assumptions(),
        _rows=rows,
    )
