"""What a simulation gives: estimates, each with its confidence interval."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import TYPE_CHECKING, Any

from rbd.analysis.costs import CostByCause, cost_tables, money, percent
from rbd.model.chances import precise
from rbd.model.law import Floats
from rbd.results import Result, Table, show

if TYPE_CHECKING:
    from rbd.analysis.timeline import Timeline

_SHOWN = 20  # blocks in the table
Range = tuple[Decimal, Decimal, Decimal]  # an estimate, and the low and high ends of its interval


@dataclass(frozen=True)
class SimulatedReliability(Result):
    """An estimate of the chance that a system works. A value below 1e-308 is 0.0 here, and lives on in its logarithm.

    The true unreliability lies between `unreliability_low` and `unreliability_high` with the stated `confidence`.
    """

    system: str
    reliability: float
    unreliability: float
    log10_reliability: float
    log10_unreliability: float
    method: str
    unreliability_low: float
    unreliability_high: float
    confidence: float
    estimator: str
    runs: int
    seed: int
    time: float | None
    crews: int | None
    failed: tuple[str, ...]
    assumptions: str
    _ranges: tuple[Range, ...] = field(repr=False, compare=False)

    def _estimates(self) -> list[tuple[str, str, str]]:
        return _both_ways("reliability", "unreliability", self._ranges[0])

    def _sections(self) -> list[Table | str]:
        facts: list[tuple[str, Any]] = [("system", self.system)]
        facts += [("time", f"{show(self.time, 12)} h")] if self.time is not None else []
        facts += [("taken down", ", ".join(self.failed))] if self.failed else []
        facts += [("method", f"{self.method} ({self.estimator})"), ("runs", f"{self.runs:,}"), ("seed", self.seed)]
        columns = "", "estimate", f"{100 * self.confidence:.10g}% confidence interval"
        unseen = any(estimate == 0 for estimate, _, _ in self._ranges)
        caution = "\nAn estimate of 0 means only that no such failure was seen: go by the interval." if unseen else ""
        return [Table(facts), Table(self._estimates(), columns), self.assumptions + caution]


@dataclass(frozen=True)
class SimulatedBlock:
    """Means over the missions. `waiting` is the part of its `downtime`, in hours, that it waits for a part or a crew.

    The shares are those of the system's downtime and failures that fall in the outages which this block begins.
    """

    failures: float
    replacements: float
    downtime: float
    waiting: float
    cost: float
    downtime_share: float | None
    failure_share: float | None


@dataclass(frozen=True)
class SimulatedAvailability(SimulatedReliability):
    """Adds the chance of being up at the end of the mission, and the mean share of the mission spent up.

    `reliability` is the chance of never being down, with repairs going on. One mission in ten has an availability
    under `availability_p10`. `crew_load` is the share of a crew's time that it is busy, and `shortages` is the number
    of failures in a mission that find no part in a store. With a demand, `production_availability` is the share of it
    that is served over the mission.
    """

    point_availability: float
    point_unavailability: float
    point_unavailability_low: float
    point_unavailability_high: float
    mean_availability: float
    mean_unavailability: float
    mean_unavailability_low: float
    mean_unavailability_high: float
    availability_p10: float
    availability_p50: float
    availability_p90: float
    failures: float | None
    failures_low: float | None
    failures_high: float | None
    total_cost: float
    total_cost_low: float
    total_cost_high: float
    costs: CostByCause
    blocks: Mapping[str, SimulatedBlock]
    crew_load: Mapping[str, float]
    shortages: Mapping[str, float]
    _curve: Floats = field(repr=False, compare=False)  # the unavailability in each slice of the mission
    _times_down: Floats = field(repr=False, compare=False)  # as a share of each mission
    _timeline: Callable[[], Timeline] = field(repr=False, compare=False)
    production_availability: float | None = None
    production_availability_low: float | None = None
    production_availability_high: float | None = None
    _lost: tuple[float, ...] = field(default=(), repr=False, compare=False)  # its complement, with the interval

    def _estimates(self) -> list[tuple[str, str, str]]:
        point = _both_ways("point availability", "point unavailability", self._ranges[1])
        mean = _both_ways("mean availability", "mean unavailability", self._ranges[2])
        rows = [*super()._estimates(), *point, *mean]
        if self._lost:
            estimate, low, high = map(Decimal, self._lost)
            rows += _both_ways("production availability", "lost production", (estimate, low, high))
        if self.failures is not None and self.time:
            ends = f"{show(self.failures_low, 4)} to {show(self.failures_high, 4)}"
            rows.append(("failures of the system", show(self.failures, 4), ends))
        if self.total_cost_high:
            ends = f"{money(self.total_cost_low)} to {money(self.total_cost_high)}"
            rows.append(("total cost", money(self.total_cost), ends))
        return rows

    def _sections(self) -> list[Table | str]:
        *estimates, assumed = super()._sections()
        if not self.time:
            return [*estimates, assumed]
        spread = (f"P{p} {show(getattr(self, f'availability_p{p}'))}" for p in (10, 50, 90))
        rows = [("availability of a mission", ", ".join(spread))]
        rows += [(f"load of {name}", str(percent(load))) for name, load in self.crew_load.items()]
        rows += [(f"shortages of {name}", f"{show(count, 3)} a mission") for name, count in self.shortages.items()]
        costs = cost_tables({"cost of a mission": self.costs})
        return [*estimates, Table(rows), *costs, *self._block_table(), assumed]

    def _block_table(self) -> list[Table | str]:
        ranked = sorted(self.blocks.items(), key=lambda item: (-(item[1].downtime_share or 0.0), -item[1].downtime))
        headings = {"failures": "failures", "replacements": "replacements", "downtime": "hours down"}
        headings |= {"waiting": "of them waiting", "cost": "cost"}
        keys = [key for key in headings if key == "failures" or any(getattr(block, key) for _, block in ranked)]
        rows = [
            (
                name,
                *(money(b.cost) if key == "cost" else show(getattr(b, key), 4) for key in keys),
                percent(b.downtime_share),
            )
            for name, b in ranked[:_SHOWN]
        ]
        more = [f"… and {len(ranked) - _SHOWN:,} more, which --json lists."] if len(ranked) > _SHOWN else []
        return [Table(rows, ("block", *map(headings.__getitem__, keys), "share of downtime")), *more]


def _both_ways(good: str, bad: str, chance: Range) -> list[tuple[str, str, str]]:
    """The rows for a chance of failure and its complement, with the digits that the interval warrants.

    The ends are rounded outwards, so that the interval shown holds the one computed.
    """
    estimate, low, high = chance
    with precise():
        place = max((high - low).adjusted() - 1, high.adjusted() - 14)

        def rounded(value: Decimal, rounding: str) -> Decimal:
            return value.quantize(Decimal(1).scaleb(min(place, value.adjusted() - 1)), rounding)

        estimate, low, high = (
            rounded(estimate, ROUND_HALF_EVEN),
            rounded(low, ROUND_FLOOR),
            rounded(high, ROUND_CEILING),
        )
        rare = place < -10
        r, r_low, r_high = (f"1 - {show(q, 15)}" if q and rare else show(1 - q, 15) for q in (estimate, high, low))
    return [(good, r, f"{r_low} to {r_high}"), (bad, show(estimate, 15), f"{show(low, 15)} to {show(high, 15)}")]
