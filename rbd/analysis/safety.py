"""How likely is it to stay safe? The diagram under dangerous, undetected failures only."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from rbd.analysis.life import plan_law, require_lives
from rbd.analysis.life_wording import DIGITS, chance, heading, hours, independence
from rbd.dynamics.groups.choice import group_law
from rbd.dynamics.proof_tests import ProofTests, common_period
from rbd.errors import LimitError
from rbd.model.chances import ONE, Chances, precise, to_decimal
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed, Law
from rbd.model.structure import Block, Group, blocks_of, name_of, replace_blocks
from rbd.plan.steps import Plan
from rbd.results import Result, Table, show
from rbd.solvers.ctmc.chain import SIMULATE

# IEC 61508-1: a value under the first bound is SIL 1, and each further factor of ten is one more, up to SIL 4.
_PFD_BOUNDS = (1e-1, 1e-2, 1e-3, 1e-4)
_PFH_BOUNDS = (1e-5, 1e-6, 1e-7, 1e-8)
_SATURATED = 0.1  # the share of the time in a dangerous state from which PFH gets a warning


@dataclass(frozen=True)
class Safety(Result):
    """What the data do not allow is None, and `notes` say why. Times are in hours.

    `safety` is the chance of no dangerous state up to `time` without proof tests, and `mean_safe_time` its integral.
    `pfd_avg` and `pfh` are means over `period`. `sil` is the band of `pfd_avg` or, without one, that of `pfh`;
    0 is less than SIL 1.
    """

    system: str
    time: float | None
    safety: float | None
    unsafety: float | None
    mean_safe_time: float | None
    pfd_avg: float | None
    pfh: float | None
    period: float | None
    sil: int | None
    sil_low_demand: int | None
    sil_high_demand: int | None
    failed: tuple[str, ...]
    method: str
    notes: tuple[str, ...]
    assumptions: str

    def _sections(self) -> list[Table | str]:
        rows = heading(self.system, self.failed)
        if self.pfd_avg is not None:
            rows += [("PFDavg", f"{show(self.pfd_avg, DIGITS)} ({_band_name(self.sil_low_demand)} at low demand)")]
        if self.pfh is not None:
            rows += [("PFH", f"{show(self.pfh, DIGITS)} /h ({_band_name(self.sil_high_demand)} at high demand)")]
        rows += [("averaged over", hours(self.period))] if self.period is not None else []
        if self.safety is not None and self.unsafety is not None:
            label = f"safety at {show(self.time, DIGITS)} h" if self.time is not None else "safety"
            rows += [(label, chance(self.safety, self.unsafety))]
        rows += [("mean safe time", hours(self.mean_safe_time))] if self.mean_safe_time is not None else []
        return [Table(rows), "\n".join([*self.notes, self.assumptions])]


class Exposure:
    """A system's dangerous failures. Each method computes one measure alone."""

    def __init__(self, diagram: Diagram, plan: Plan) -> None:
        require_lives(diagram, plan)
        irrelevant = set(plan.irrelevant)
        self._plan = plan
        self._averaged: dict[float, ProofTests] = {}
        self._sources = [
            None if index in irrelevant else _dangerous(unit.source) for index, unit in enumerate(plan.units)
        ]
        self._laws = [_law(source) for source in self._sources]
        self._intervals = [source and _test_interval(source) for source in self._sources]
        self.timed = any(law.timed for law in self._laws)
        self.tested = any(self._intervals)
        pairs = zip(plan.units, self._laws, self._intervals, strict=True)
        self.untested = [unit.name for unit, law, interval in pairs if law.timed and not interval]

    def chances(self, time: float | None) -> Chances | None:
        """S and 1 − S at `time`, as Decimals."""
        return None if time is None and self.timed else plan_law(self._plan, self._laws).at(time or 0.0)

    def mean_safe_time(self) -> float | None:
        return plan_law(self._plan, self._laws).mean_time() if self.timed else None

    def period(self, time: float | None) -> float | None:
        """What PFDavg and PFH are averaged over: the cycle of all tests or, if there is none, the time."""
        if not self.timed:
            return None
        cycle = None if self.untested else common_period(list(filter(None, self._intervals)))
        return cycle or time or None

    def pfd_avg(self, time: float | None) -> float | None:
        if not self.timed:
            return float(plan_law(self._plan, self._laws).at(0.0).q)
        return self.mean_down(time) if self.tested else None

    def mean_down(self, time: float | None) -> float | None:
        """The mean chance of a dangerous state over the period, with or without tests."""
        period = self.period(time)
        return self._tests(period).mean_chances().q if period else None

    def pfh(self, time: float | None) -> float | None:
        if period := self.period(time):
            return self._tests(period).mean_frequency()
        mean = None if self.tested else self.mean_safe_time()
        return 1 / mean if mean and math.isfinite(mean) else None

    def _tests(self, period: float) -> ProofTests:
        if period not in self._averaged:
            self._averaged[period] = ProofTests(self._plan, self._laws, self._intervals, period)
        return self._averaged[period]


def safety(diagram: Diagram, plan: Plan, time: float | None = None) -> Safety:
    """Every safety measure that the data allow."""
    exposure = Exposure(diagram, plan)
    r, q = map(float, chances) if (chances := exposure.chances(time)) else (None, None)
    pfd, pfh, period = exposure.pfd_avg(time), exposure.pfh(time), exposure.period(time)
    low, high = sil_band(pfd, _PFD_BOUNDS), sil_band(pfh, _PFH_BOUNDS)
    clauses = ["only dangerous, undetected failures count"]
    if exposure.tested:
        clauses += [
            "a proof test and its repair take no time and leave a block as new",
            "safety and mean safe time ignore tests",
        ]
    return Safety(
        diagram.name,
        time if exposure.timed else None,
        r,
        q,
        exposure.mean_safe_time(),
        pfd,
        pfh,
        period,
        high if low is None else low,
        low,
        high,
        tuple(sorted(diagram.failed)),
        "exact",
        (*_notes(exposure, period), *_saturation(exposure, time)),
        independence(plan, *clauses),
    )


def sil_band(value: float | None, bounds: Sequence[float]) -> int | None:
    return None if value is None else sum(value < bound for bound in bounds)


def _band_name(band: int | None) -> str:
    return f"SIL {band} band" if band else "less than SIL 1"


def _notes(exposure: Exposure, period: float | None) -> tuple[str, ...]:
    if not exposure.timed:
        return ("No block fails dangerously over time, so there is no PFH and no mean safe time.",)
    if not exposure.tested:
        rate = "" if period else " PFH is 1 / mean safe time; with --time it is the mean up to that time."
        return ("PFDavg needs proof tests: give the blocks one, such as 'test_interval = 1 y'." + rate,)
    if exposure.untested:
        others = f" and {len(exposure.untested) - 1} more have" if exposure.untested[1:] else " has"
        effect = "so its failures stay for the whole time" if period else "so PFDavg and PFH need --time, or a mission"
        return (f"'{exposure.untested[0]}'{others} no test_interval, {effect}.",)
    return () if period else ("The test intervals have no common cycle, so PFDavg and PFH need --time, or a mission.",)


def _saturation(exposure: Exposure, time: float | None) -> tuple[str, ...]:
    """A system that is down cannot fail, so a PFH can be low for the worst of reasons."""
    down = exposure.mean_down(time)
    if down is None or down < _SATURATED:
        return ()
    return (f"The system is in a dangerous state for {down:.0%} of the time and cannot fail then, so PFH flatters it.",)


def _dangerous(source: Block | Group) -> Any:
    def thinned(block: Block) -> Block:
        with precise():
            share: Decimal = to_decimal(block.dangerous) * (ONE - to_decimal(block.coverage))
        if share == 1:
            return block
        dormant = block.dormant.scaled(share) if block.dormant and share else None
        alone = block.alone * float(share) if block.alone is not None and share else None
        return replace(block, life=block.life.scaled(share), dormant=dormant, alone=alone)

    return thinned(source) if isinstance(source, Block) else replace_blocks(source, thinned)


def _law(source: Block | Group | None) -> Law:
    return Fixed.working(1) if source is None else source.life if isinstance(source, Block) else group_law(source)


def _test_interval(source: Block | Group) -> float | None:
    intervals = {block.test_interval: block.name for block in blocks_of(source).values() if block.life.timed}
    if len(intervals) > 1:
        first, second, *_ = intervals.values()
        raise LimitError(
            f"'{first}' and '{second}' in '{name_of(source)}' differ in their test_interval, "
            "so no test leaves the whole group as new and there is no exact solution",
            source.location,
            "Give them the same one. " + SIMULATE,
        )
    return next(iter(intervals), None)
