"""What a simulation gives: estimates, each with its confidence interval."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import Any

from rbd.model.chances import precise
from rbd.results import Result, Table, show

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
class SimulatedAvailability(SimulatedReliability):
    """Adds the chance of being up at the end of the mission, and the mean share of the mission spent up.

    `reliability` is the chance of never being down, with repairs going on.
    """

    point_availability: float
    point_unavailability: float
    point_unavailability_low: float
    point_unavailability_high: float
    mean_availability: float
    mean_unavailability: float
    mean_unavailability_low: float
    mean_unavailability_high: float

    def _estimates(self) -> list[tuple[str, str, str]]:
        point = _both_ways("point availability", "point unavailability", self._ranges[1])
        mean = _both_ways("mean availability", "mean unavailability", self._ranges[2])
        return [*super()._estimates(), *point, *mean]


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
