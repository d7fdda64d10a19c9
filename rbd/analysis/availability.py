"""How much of the time is it up? Availability with every block repaired independently."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from rbd.analysis.life_wording import (
    DIGITS,
    YEAR,
    chance,
    heading,
    hours,
    independence,
    repair_of_causes,
    used_blocks,
    used_units,
)
from rbd.dynamics.hidden import is_hidden
from rbd.dynamics.long_run import LongRun
from rbd.dynamics.renewal import needs_inversion, point_state
from rbd.dynamics.repaired import require_repair
from rbd.errors import RbdError
from rbd.model.chances import ONE, ZERO, Chances, precise
from rbd.model.diagram import Diagram
from rbd.model.structure import blocks_of
from rbd.plan.evaluate import evaluate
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


def steady_chances(diagram: Diagram, plan: Plan) -> Chances:
    """Availability and unavailability in the long run alone, as Decimals."""
    _check(diagram, plan)
    return LongRun(plan).chances()


def point_chances(diagram: Diagram, plan: Plan, time: float) -> Chances:
    """Availability and unavailability at `time` alone, as Decimals."""
    _check(diagram, plan)
    irrelevant, unused = set(plan.irrelevant), Chances(ONE, ZERO)
    return evaluate(
        plan, [unused if i in irrelevant else point_state(unit.source, time) for i, unit in enumerate(plan.units)]
    )


def availability(diagram: Diagram, plan: Plan, time: float | None = None) -> Availability:
    """The system's availability, how often and how long it is down, and through which blocks."""
    _check(diagram, plan)
    long_run = LongRun(plan)
    r, q = long_run.chances()
    coherent = not negated_block(diagram.root)
    downtimes, failures = long_run.blame()
    with precise():
        frequency = sum(failures, ZERO)
        rates = (float(frequency), _span(r, frequency), _span(q, frequency)) if coherent else (None, None, None)
        shares = zip(_shares(downtimes, coherent), _shares(failures, coherent), strict=True)
    blocks = {
        unit.name: BlockAvailability(float(value.r), float(value.q), *share)
        for unit, value, share in zip(plan.units, long_run.unit_chances(), shares, strict=True)
    }
    point = (None, None) if time is None else tuple(map(float, point_chances(diagram, plan, time)))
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
        _assumptions(plan, time, coherent),
        {unit.name: blocks[unit.name] for unit in used_units(plan)},
        Chances(r, q),
    )


def _check(diagram: Diagram, plan: Plan) -> None:
    blocks = blocks_of(diagram.root).values()
    if blocks and not any(block.life.timed for block in blocks):
        first = next(iter(blocks))
        raise RbdError(
            f"no block of '{diagram.name}' fails over time and is repaired; '{first.name}' has a fixed probability",
            first.location,
            "Give it both, such as 'mttf = 5 y, mttr = 8 h'. If the probabilities are availabilities, ask 'rbd eval'.",
        )
    for unit in used_units(plan):
        require_repair(unit.source)


def _span(share: Decimal, frequency: Decimal) -> float:
    return float(share / frequency) if frequency else math.inf if share else 0.0


def _shares(parts: list[Decimal], coherent: bool) -> list[float | None]:
    total = sum(parts, ZERO)
    return [float(part / total) if total and coherent else None for part in parts]


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{show(100 * share, 3)}%"


def _assumptions(plan: Plan, time: float | None, coherent: bool) -> str:
    sources = [unit.source for unit in used_units(plan)]
    clauses = ["each is repaired independently and as good as new, and runs on while the system is down"]
    if any(map(is_hidden, used_blocks(plan))):
        clauses.append("every failure of a block with a test interval stays hidden until its next test")
    clauses += repair_of_causes(plan)
    if time is not None and any(map(needs_inversion, sources)):
        clauses.append("a block's point unavailability is right to 1e-9 of its long-run value")
    if not coherent:
        clauses.append("with 'not', a repair can bring the system down, so no frequency or shares are given")
    return independence(plan, *clauses)
