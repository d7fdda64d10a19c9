"""How much of the time is it up, and at what cost? In the long run, and from new up to a time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from rbd.analysis.assumptions import assumptions, used_parts
from rbd.analysis.costs import CostByCause, cost_tables, money, percent
from rbd.analysis.life_wording import DIGITS, YEAR, chance, heading, hours
from rbd.analysis.operation import KEYS_FROM_NEW, Operation
from rbd.dynamics.availability.system import mean_chances, point_chances
from rbd.dynamics.estimation.context import current
from rbd.dynamics.regime import REPAIR
from rbd.errors import LimitError
from rbd.model.chances import ZERO, Chances, precise
from rbd.model.diagram import Diagram
from rbd.plan.steps import Plan
from rbd.results import Result, Table, show
from rbd.solvers.ctmc.chain import SIMULATE

_ROUGH = 6  # digits of the means from new, whose integrals are not as precise as the rest
_SHOWN = 20  # blocks in the table


@dataclass(frozen=True)
class BlockAvailability:
    """One block or group. The shares are those of all its copies together, and add up to 1 over the blocks.

    `downtime_share` is in proportion to the time for which the system is down and this repair alone would bring it
    back. `failure_share` is the share of the system's failures that this block's failure sets off.
    `cost_rate` is that of its repairs and replacements.
    """

    availability: float
    unavailability: float
    downtime_share: float | None
    failure_share: float | None
    cost_rate: float = 0.0


@dataclass(frozen=True)
class Availability(Result):
    """A repaired system in the long run, and from new up to `time`. Times are hours, and rates are per hour.

    The values of the long run are None where there is none. `failures` and `total_cost` are expected values.
    """

    system: str
    availability: float | None
    unavailability: float | None
    failure_frequency: float | None
    mean_up_time: float | None
    mean_down_time: float | None
    downtime_per_year: float | None
    cost_rate: float | None
    time: float | None
    point_availability: float | None
    point_unavailability: float | None
    mean_availability: float | None
    mean_unavailability: float | None
    failures: float | None
    total_cost: float | None
    failed: tuple[str, ...]
    method: str
    assumptions: str
    cost_rates: CostByCause | None
    costs: CostByCause | None
    blocks: Mapping[str, BlockAvailability]
    _chances: Chances | None = field(repr=False, compare=False)

    def _records(self) -> list[dict[str, Any]]:
        return [{"block": name, **vars(block)} for name, block in self.blocks.items()]

    def _sections(self) -> list[Table | str]:
        rows = [*heading(self.system, self.failed), *self._long_run_rows(), *self._rows_from_new()]
        yearly = self.cost_rates and self.cost_rates.times(YEAR)
        costs = cost_tables({"a year, in the long run": yearly, f"up to {show(self.time, DIGITS)} h": self.costs})
        return [Table(rows), *costs, *self._block_table(), self.assumptions]

    def _long_run_rows(self) -> list[tuple[str, str]]:
        if self._chances is None:
            return [("availability", "there is no long run" + "; give a time" * (self.time is None))]
        r, q = self._chances
        rows = [("availability", chance(r, q)), ("unavailability", chance(q, r))]
        rows += [("downtime a year", hours(float(q) * YEAR))]
        if self.failure_frequency is not None:
            yearly = show(self.failure_frequency * YEAR, 4)
            rows += [("failure frequency", f"{show(self.failure_frequency, DIGITS)} /h ({yearly} a year)")]
        spans = ("mean up time", self.mean_up_time), ("mean down time", self.mean_down_time)
        rows += [(label, hours(span)) for label, span in spans if span is not None]
        return rows + [("cost rate", f"{show(self.cost_rate, _ROUGH)} /h")] * bool(self.cost_rate)

    def _rows_from_new(self) -> list[tuple[str, str]]:
        rows, time = [], show(self.time, DIGITS)
        if self.point_availability is not None and self.point_unavailability is not None:
            rows += [(f"availability at {time} h", chance(self.point_availability, self.point_unavailability))]
        if self.mean_availability is not None and self.mean_unavailability is not None:
            rows += [("mean availability", chance(self.mean_availability, self.mean_unavailability))]
            rows += [("mean unavailability", show(self.mean_unavailability, _ROUGH))]
        rows += [("failures", f"{show(self.failures, _ROUGH)} up to {time} h")] * (self.failures is not None)
        return [*rows, ("total cost", money(self.total_cost))] if self.total_cost else rows

    def _block_table(self) -> list[Table | str]:
        ranked = sorted(self.blocks.items(), key=lambda item: -(item[1].downtime_share or 0.0))
        priced = any(block.cost_rate for _, block in ranked)
        rows = [
            (
                name,
                b.unavailability,
                percent(b.downtime_share),
                percent(b.failure_share),
                *[money(b.cost_rate * YEAR)] * priced,
            )
            for name, b in ranked[:_SHOWN]
        ]
        columns = "block", "unavailability", "share of downtime", "share of failures", *["cost a year"] * priced
        more = [f"… and {len(ranked) - _SHOWN:,} more, which --json lists."] if len(ranked) > _SHOWN else []
        return [Table(rows, columns), *more] if rows or self._chances else []


def availability(diagram: Diagram, plan: Plan, time: float | None = None) -> Availability:
    """The system's availability, how often and how long it is down, through which blocks, and what that costs."""
    settled = Operation(diagram, plan, None)
    fields: dict[str, Any] = dict.fromkeys(Availability.__annotations__) | {"blocks": {}}
    clauses = []
    if not settled.is_coherent:
        clauses.append("with 'not', a repair can bring the system down, so no frequency or shares are given")
    if block := settled.fixed_block:
        clauses.append(f"'{block.name}' is up for a share of the time, which says nothing of how often it fails")
    if block := settled.never_settles:
        clauses.append(f"'{block.name}' grows older with each repair and is never replaced, so there is no long run")
    else:
        fields |= _long_run(settled)
    if time is not None:
        r, q = map(float, point_chances(settled.plan, REPAIR, time))
        fields |= {"point_availability": r, "point_unavailability": q}
        try:
            fields |= _from_new(Operation(diagram, plan, time), time)
        except LimitError as error:
            if (estimation := current()) and not estimation.whole and error.hint == SIMULATE:
                raise  # to have the system simulated as a whole
            clauses.append(f"the means up to {time:g} h are left out: {error.message}")
    fields |= {"system": diagram.name, "time": time, "failed": tuple(sorted(diagram.failed)), "method": "exact"}
    fields["assumptions"] = assumptions(used_parts(settled.plan), REPAIR, *clauses)
    return Availability(**fields)


def _long_run(operation: Operation) -> dict[str, Any]:
    plan, courses, blame = operation.plan, operation.courses, operation.means.blame
    r, q = operation.chances
    fields = {"availability": float(r), "unavailability": float(q), "downtime_per_year": float(q) * YEAR}
    with precise():
        if operation.is_counted:
            frequency = operation.frequency
            fields["failure_frequency"] = float(frequency)
            fields |= {"mean_up_time": _span(r, frequency), "mean_down_time": _span(q, frequency)}
        shares = _shares(blame.downtimes, operation.is_coherent), _shares(blame.failures, operation.is_counted)
    alike = dict(zip(courses, plan.units, strict=True))
    own = {course: tuple(map(float, mean_chances(unit, course, None))) for course, unit in alike.items()}
    irrelevant, costs = set(plan.irrelevant), operation.unit_costs
    blocks = {
        unit.name: BlockAvailability(*own[course], *share, sum(costs.get(index, ()), 0.0))  # type: ignore[call-arg]
        for index, (unit, course, *share) in enumerate(zip(plan.units, courses, *shares, strict=True))
        if index not in irrelevant
    }
    rest = {"cost_rate": operation.costs.total, "cost_rates": operation.costs, "blocks": blocks}
    return {**fields, **rest, "_chances": operation.chances}


def _from_new(operation: Operation, time: float) -> dict[str, Any]:
    fields: dict[str, Any] = {key: operation.value(key) for key in KEYS_FROM_NEW}
    return fields | {"costs": operation.costs.times(time) if time else CostByCause(0.0, 0.0, 0.0)}


def _span(share: Decimal, frequency: Decimal) -> float:
    return float(share / frequency) if frequency else math.inf if share else 0.0


def _shares(parts: Sequence[Decimal], defined: bool) -> list[float | None]:
    total = sum(parts, ZERO)
    return [float(part / total) if total and defined else None for part in parts]
