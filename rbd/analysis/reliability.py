"""Will it work? The exact reliability and unreliability of a system."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from rbd.analysis.assumptions import assumptions, used_parts, used_units
from rbd.dynamics.estimation.context import is_forced
from rbd.dynamics.regime import NO_REPAIR
from rbd.errors import RbdError
from rbd.model.chances import Chances, log10
from rbd.model.diagram import Diagram
from rbd.model.law import Floats, Law
from rbd.model.structure import Block, Series, first_timed
from rbd.plan.evaluate import evaluate
from rbd.plan.steps import Plan, Unit
from rbd.results import Result, Table, show


@dataclass(frozen=True)
class Reliability(Result):
    """The chance that a system works. A value below 1e-308 is 0.0 here, and lives on in its logarithm."""

    system: str
    reliability: float
    unreliability: float
    log10_reliability: float
    log10_unreliability: float
    method: str
    time: float | None
    failed: tuple[str, ...]
    assumptions: str
    _chances: Chances = field(repr=False, compare=False)

    @classmethod
    def of(cls, diagram: Diagram, chances: Chances, time: float | None, assumptions: str) -> Reliability:
        """The exact result with these chances, which are Decimals."""
        r, q = chances
        numbers = float(r), float(q), log10(r, q), log10(q, r)
        return cls(diagram.name, *numbers, "exact", time, tuple(sorted(diagram.failed)), assumptions, chances)

    def _sections(self) -> list[Table | str]:
        r, q = self._chances
        rows: list[tuple[str, Any]] = [("system", self.system)]
        rows += [("time", f"{show(self.time, 12)} h")] if self.time is not None else []
        rows += [("taken down", ", ".join(self.failed))] if self.failed else []
        rows += [("reliability", show_chance(r, q)), ("unreliability", show_chance(q, r)), ("method", self.method)]
        return [Table(rows), self.assumptions]


def show_chance(value: Decimal, complement: Decimal) -> str:
    """A probability to 12 digits, never rounded to a certainty that it is not."""
    return f"1 - {show(complement, 12)}" if 0 < complement < Decimal("1e-10") else show(value, 12)


def reliability(diagram: Diagram, plan: Plan, time: float | None) -> Reliability:
    """The exact chance that the system works at `time`, repairs ignored."""
    return result_of(diagram, plan, time, evaluate(plan, values_at(plan, time)))


def result_of(diagram: Diagram, plan: Plan, time: float | None, chances: Chances) -> Reliability:
    """`chances` as a result, with the assumptions under which a plan gives them."""
    parts = used_parts(plan)
    time = None if time is None or not first_timed(parts) else time
    return Reliability.of(diagram, chances, time, assumptions(parts, NO_REPAIR))


def reliability_curve(plan: Plan, times: Floats) -> Chances:
    """Reliability and unreliability at each of `times`, in one pass."""
    r, q = evaluate(plan, values_over(plan, times.ravel()))
    return Chances(*(np.broadcast_to(np.asarray(v, float), times.size).reshape(times.shape).copy() for v in (r, q)))


def unit_law(unit: Unit) -> Law:
    if isinstance(unit.source, Block) and not is_forced():
        return unit.source.life
    from rbd.dynamics.lives import life_of

    return life_of(unit.source)


def needs_time(plan: Plan) -> Block | None:
    """The first block that matters and fails over time, if there is one."""
    sources = [unit.source for unit in used_units(plan)]
    return first_timed(Series(tuple([each for each in sources if not isinstance(each, Block) or each.life.timed])))


def values_at(plan: Plan, time: float | None) -> list[Chances]:
    """The chances of the plan's units at one time, which may be None if no law needs it."""
    if time is None and (block := needs_time(plan)):
        raise RbdError(
            f"'{block.name}' fails over time, so its reliability needs a time",
            block.location,
            "Give one with --time 1000h, or write 'mission 1000 h' in the model.",
        )
    return _each_law_once(plan, lambda law: law.at(time or 0.0))


def values_over(plan: Plan, times: Floats) -> list[Chances]:
    """The chances of the plan's units as arrays over `times`."""
    return _each_law_once(plan, lambda law: law.curve(times))


def _each_law_once(plan: Plan, chances: Any) -> list[Chances]:
    known: dict[Law, Chances] = {}
    found: list[Chances] = []
    before = None
    forced = is_forced()
    for unit in plan.units:  # neighbours often have the very same law, which is slow to hash
        law = unit.source.life if isinstance(unit.source, Block) and not forced else unit_law(unit)
        found.append(found[-1] if law is before else known.get(law) or known.setdefault(law, chances(law)))
        before = law
    return found
