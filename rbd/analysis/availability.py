"""How much of the time is it up? Availability with every block repaired independently."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from rbd.analysis.assumptions import assumptions, used_parts, used_units
from rbd.analysis.life_wording import DIGITS, YEAR, chance, heading, hours
from rbd.dynamics.availability.averaging import Means
from rbd.dynamics.availability.system import courses_of, mean_chances, point_chances
from rbd.dynamics.regime import REPAIR
from rbd.model.chances import ZERO, Chances, precise
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed
from rbd.model.structure import blocks_of
from rbd.plan.plan_law import negated_block
from rbd.plan.steps import Plan
from rbd.results import Result, Table, show

_SHOWN = 20  # blocks in the table


@dataclass(frozen=True)
class BlockAvailability:
    """One block or group. The shares are those of all its copies together, and add up to 1 over the blocks.

    `downtime_share` is in proportion to the time for which the system is down and this repair alone would bring it
    back. `failure_share` is the share of the system's failures that this block's failure sets off.
    """

    availability: float
    unavailability: float
    downtime_share: float | None
    failure_share: float | None


@dataclass(frozen=True)
class Availability(Result):
    """A repaired system in the long run, and at `time` after a start as new. Times are hours, frequencies per hour."""

    system: str
    availability: float
    unavailability: float
    failure_frequency: float | None
    mean_up_time: float | None
    mean_down_time: float | None
    downtime_per_year: float
    time: float | None
    point_availability: float | None
    point_unavailability: float | None
    failed: tuple[str, ...]
    method: str
    assumptions: str
    blocks: Mapping[str, BlockAvailability]
    _chances: Chances = field(repr=False, compare=False)

    def _records(self) -> list[dict[str, Any]]:
        return [{"block": name, **vars(block)} for name, block in self.blocks.items()]

    def _sections(self) -> list[Table | str]:
        r, q = self._chances
        rows = heading(self.system, self.failed)
        rows += [("availability", chance(r, q)), ("unavailability", chance(q, r))]
        rows += [("downtime a year", hours(self.downtime_per_year))]
        if self.failure_frequency is not None:
            yearly = show(self.failure_frequency * YEAR, 4)
            rows += [("failure frequency", f"{show(self.failure_frequency, DIGITS)} /h ({yearly} a year)")]
        spans = ("mean up time", self.mean_up_time), ("mean down time", self.mean_down_time)
        rows += [(label, hours(span)) for label, span in spans if span is not None]
        if self.point_availability is not None and self.point_unavailability is not None:
            value = chance(self.point_availability, self.point_unavailability)
            rows += [(f"availability at {show(self.time, DIGITS)} h", value)]
        ranked = sorted(self.blocks.items(), key=lambda item: -(item[1].downtime_share or 0.0))
        shares = [(name, b.unavailability, _percent(b.downtime_share), _percent(b.failure_share)) for name, b in ranked]
        table = Table(shares[:_SHOWN], ("block", "unavailability", "share of downtime", "share of failures"))
        more = [f"… and {len(shares) - _SHOWN:,} more, which --json lists."] if len(shares) > _SHOWN else []
        return [Table(rows), table, *more, self.assumptions]


def steady_chances(plan: Plan) -> Chances:
    """Availability and unavailability in the long run alone, as Decimals."""
    plan = plan.under_repair()
    return Means(plan, courses_of(plan, REPAIR, None), None).chances


def availability(diagram: Diagram, plan: Plan, time: float | None = None) -> Availability:
    """The system's availability, how often and how long it is down, and through which blocks."""
    plan = plan.under_repair()
    courses = courses_of(plan, REPAIR, None)
    means = Means(plan, courses, None)
    r, q = means.chances
    parts = used_parts(plan)
    coherent = not negated_block(diagram.root)
    shared = next((b for b in blocks_of(parts).values() if isinstance(b.life, Fixed) and b.life.r and b.life.q), None)
    counted = coherent and not shared
    with precise():
        frequency = sum(means.blame.failures, ZERO)
        rates = (float(frequency), _span(r, frequency), _span(q, frequency)) if counted else (None, None, None)
        shares = zip(_shares(means.blame.downtimes, coherent), _shares(means.blame.failures, counted), strict=True)
    own = {
        course: mean_chances(unit, course, None) for course, unit in dict(zip(courses, plan.units, strict=True)).items()
    }
    blocks = {
        unit.name: BlockAvailability(*map(float, own[course]), *share)  # type: ignore[call-arg]
        for unit, course, share in zip(plan.units, courses, shares, strict=True)
    }
    point = (None, None) if time is None else tuple(map(float, point_chances(plan, REPAIR, time)))
    clauses = ["with 'not', a repair can bring the system down, so no frequency or shares are given"] * (not coherent)
    if shared:
        clauses.append(f"'{shared.name}' is up for a share of the time, which says nothing of how often it fails")
    return Availability(
        diagram.name,
        float(r),
        float(q),
        rates[0],
        rates[1],
        rates[2],
        float(q) * YEAR,
        time,
        point[0],
        point[1],
        tuple(sorted(diagram.failed)),
        "exact",
        assumptions(parts, REPAIR, *clauses),
        {unit.name: blocks[unit.name] for unit in used_units(plan)},
        Chances(r, q),
    )


def _span(share: Decimal, frequency: Decimal) -> float:
    return float(share / frequency) if frequency else math.inf if share else 0.0


def _shares(parts: Sequence[Decimal], defined: bool) -> list[float | None]:
    total = sum(parts, ZERO)
    return [float(part / total) if total and defined else None for part in parts]


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{show(100 * share, 3)}%"
