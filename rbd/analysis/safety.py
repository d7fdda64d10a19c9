"""How likely is it to stay safe? The diagram under its dangerous failures."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from rbd.analysis.assumptions import assumptions, used_parts
from rbd.analysis.life import plan_law
from rbd.analysis.life_wording import DIGITS, YEAR, chance, heading, hours
from rbd.analysis.sawtooth import PFD_BOUNDS, Sawtooth, sawtooth
from rbd.analysis.trips import spurious_trip_rate
from rbd.dynamics.availability.averaging import Means
from rbd.dynamics.availability.system import courses_of
from rbd.dynamics.lives import life_of
from rbd.dynamics.regime import SAFETY, dangerous_only
from rbd.errors import LimitError, Problem, RbdError, announce
from rbd.model.chances import Chances
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed, Law
from rbd.model.lifespan import Lifespan
from rbd.model.structure import Block, Series, Structure, blocks_of, replace_blocks
from rbd.model.unavailability import as_repaired
from rbd.plan.plan_law import require_coherent
from rbd.plan.steps import Plan
from rbd.results import Estimated, Result, Table, show
from rbd.solvers.ctmc.periodic import common_period

_PFH_BOUNDS = (1e-5, 1e-6, 1e-7, 1e-8)  # as PFD_BOUNDS, per hour
_SHOWN = 5  # warnings


@dataclass(frozen=True)
class Safety(Result):
    """What the data do not allow is None, and `notes` say why. Times are in hours.

    `safety` is the chance of no dangerous state up to `time` without proof tests, and `mean_safe_time` its integral.
    `pfd_avg` and `pfh` are means over `period`, or in the long run. `pfh` counts the failures of the system whose last
    failure is undetected, since a detected one trips the plant; `pfh_without_trip` counts all. A band of 0 is less than
    SIL 1. `hazard_rate` is `demand_rate` times `pfd_avg`. A `sawtooth` comes with a plot.
    """

    system: str
    time: float | None
    safety: float | None
    unsafety: float | None
    mean_safe_time: float | None
    pfd_avg: float | None
    pfh: float | None
    pfh_without_trip: float | None
    period: float | None
    sil: int | None
    sil_low_demand: int | None
    sil_high_demand: int | None
    failed: tuple[str, ...]
    method: str
    notes: tuple[str, ...]
    assumptions: str
    spurious_trip_rate: float | None = None
    demand_rate: float | None = None
    hazard_rate: float | None = None
    sawtooth: Sawtooth | None = None
    _either_mode: bool = field(default=False, repr=False, compare=False)  # whether PFH counts for `sil`

    def _with_intervals(self, estimated: Estimated) -> Self:
        """The bands are those of the unfavourable ends."""

        def worst(band: int | None, key: str, bounds: Sequence[float]) -> int | None:
            return band and min(band, sil_band(estimated.intervals.get((key,), (0.0, 0.0))[1], bounds) or 0)

        sil = worst(self.sil, "pfd_avg", PFD_BOUNDS)
        judged = replace(
            self,
            sil=worst(sil, "pfh", _PFH_BOUNDS) if self._either_mode else sil,
            sil_low_demand=worst(self.sil_low_demand, "pfd_avg", PFD_BOUNDS),
            sil_high_demand=worst(self.sil_high_demand, "pfh", _PFH_BOUNDS),
        )
        return Result._with_intervals(judged, estimated)

    def _sections(self) -> list[Table | str]:
        rows = heading(self.system, self.failed)
        if self.pfd_avg is not None:
            rows += [("PFDavg", f"{show(self.pfd_avg, DIGITS)} ({_band_name(self.sil_low_demand)} at low demand)")]
        if self.pfh is not None:
            rows += [("PFH", f"{show(self.pfh, DIGITS)} /h ({_band_name(self.sil_high_demand)} at high demand)")]
        if self.pfh_without_trip is not None and show(self.pfh_without_trip) != show(self.pfh):
            rows += [("PFH without trip", f"{show(self.pfh_without_trip, DIGITS)} /h")]
        rows += [("SIL", _band_name(self.sil))] if self.sil is not None else []
        rows += [("averaged over", hours(self.period))] if self.period is not None else []
        rows += [("highest PFD", show(self.sawtooth.pfd_max, 4))] if self.sawtooth else []
        rows += [("demand rate", _rate(self.demand_rate))] if self.demand_rate is not None else []
        rows += [("hazard rate", _rate(self.hazard_rate))] if self.hazard_rate is not None else []
        rows += [("spurious trips", _rate(self.spurious_trip_rate))] if self.spurious_trip_rate else []
        if self.safety is not None and self.unsafety is not None:
            label = f"safety at {show(self.time, DIGITS)} h" if self.time is not None else "safety"
            rows += [(label, chance(self.safety, self.unsafety))]
        rows += [("mean safe time", hours(self.mean_safe_time))] if self.mean_safe_time is not None else []
        tables = self.sawtooth.tables() if self.sawtooth else []
        return [Table(rows), *tables, "\n".join([*self.notes, self.assumptions])]


class Exposure:
    """A system's dangerous failures, with or without a `time`. Each property computes one measure alone."""

    def __init__(self, diagram: Diagram, plan: Plan, time: float | None) -> None:
        require_coherent(diagram.root, "'rbd eval --time T' gives the former.")
        self.diagram, self._unrepaired, self._plan, self._time = diagram, plan, plan.under_repair(), time
        self.blocks = blocks_of(used_parts(self._plan))
        self.cycles = {name: SAFETY.cycle(block) for name, block in self.blocks.items()}
        failing = {name: cycle for name, cycle in self.cycles.items() if cycle.can_fail}
        self.timed = bool(failing)
        self.intervals = [cycle.interval for cycle in failing.values() if cycle.interval]
        self.never_found = [name for name, cycle in failing.items() if not cycle.is_always_found]
        constant = all(cycle.has_constant_rates for cycle in failing.values())
        self.horizon = None if constant and not self.never_found else time or None

    @cached_property
    def chances(self) -> Chances | None:
        """S and 1 − S at the time, as Decimals."""
        return None if self._time is None and self._untested.timed else self._untested.at(self._time or 0.0)

    @cached_property
    def mean_safe_time(self) -> float | None:
        if self.timed and not self._untested.timed:  # every dangerous failure is detected
            return math.inf if self._down_at_start < 1 else 0.0
        return _mean(self._untested)

    @property
    def period(self) -> float | None:
        """What PFDavg and PFH are averaged over: the time, or the cycle of all tests if they have one."""
        return self.horizon or (common_period(self.intervals) if self.intervals and self._means else None)

    @property
    def pfd_avg(self) -> float | None:
        return float(self._means.chances.q) if self._means else None

    @cached_property
    def pfh(self) -> float | None:
        if self.timed and self._means:
            return float(sum(self._means.blame.undetected))
        return _inverse(self.mean_safe_time)

    @cached_property
    def pfh_without_trip(self) -> float | None:
        if self.timed and self._means:
            return float(sum(self._means.blame.failures))
        return _inverse(_mean(self._life(with_detected=True)))

    @property
    def hazard_rate(self) -> float | None:
        demands = self.diagram.demand_rate
        return None if demands is None or self.pfd_avg is None else demands * self.pfd_avg

    @property
    def spurious_trip_rate(self) -> float | None:
        return self.trips if isinstance(self.trips, float) else None

    @cached_property
    def trips(self) -> float | str:
        """Their rate, or why there is none."""
        try:
            return spurious_trip_rate(self.diagram)
        except RbdError as error:
            return error.message

    @property
    def sil_low_demand(self) -> int | None:
        return None if self.pfd_avg is None else sil_band(max(self.pfd_avg, self._down_at_start), PFD_BOUNDS)

    @property
    def sil_high_demand(self) -> int | None:
        """A function that is down cannot fail, so a PFH can be low for the worst of reasons."""
        band = sil_band(self.pfh, _PFH_BOUNDS)
        if band is None or self.least_down >= PFD_BOUNDS[0]:
            return band and 0
        return min(band, sil_band(self._down_at_start, PFD_BOUNDS) or 0)

    @property
    def sil(self) -> int | None:
        """Without proof tests the function cannot be one for low demand alone, so its PFH counts as well."""
        bands = [sil_band(max(self.least_down, self._down_at_start), PFD_BOUNDS)]
        bands += [self.sil_high_demand] if self.pfd_avg is None or not self.intervals else []
        return None if self.pfd_avg is None and self.pfh is None else min(band for band in bands if band is not None)

    @cached_property
    def least_down(self) -> float:
        """PFDavg or, where there is none, what the failures that are found add up to in the long run."""
        if self.pfd_avg is not None:
            return self.pfd_avg

        def found_only(block: Block) -> Block:
            if block.name not in self.never_found:
                return block
            return replace(block, dangerous=block.dangerous * block.coverage, coverage=1.0, never_found=False)

        units = tuple(replace(unit, source=replace_blocks(unit.source, found_only)) for unit in self._plan.units)
        plan = replace(self._plan, units=units)
        with suppress(LimitError):
            return float(Means(plan, courses_of(plan, SAFETY, None), None).chances.q)
        return self._down_at_start

    @cached_property
    def _down_at_start(self) -> float:
        return float(self._untested.at(0.0).q)

    @cached_property
    def _means(self) -> Means | None:
        if self.never_found and not self.horizon:
            return None
        return Means(self._plan, courses_of(self._plan, SAFETY, self.horizon), self.horizon)

    @cached_property
    def _untested(self) -> Law:
        return self._life(with_detected=False)

    def _life(self, *, with_detected: bool) -> Law:
        """The time to the first dangerous state, without tests or repairs."""
        irrelevant = set(self._unrepaired.irrelevant)
        sources = (None if index in irrelevant else unit.source for index, unit in enumerate(self._unrepaired.units))
        parts = (s and dangerous_only(replace_blocks(s, _as_life), with_detected=with_detected) for s in sources)
        laws = [life_of(part) if part else Fixed.working(1) for part in parts]
        law = plan_law(self._unrepaired, laws)
        return law if any(each.timed for each in laws) else Fixed(*law.at(0.0))


def _as_life(block: Block) -> Structure:
    """A fault tree's event as a block, in series with its chance of being down from the start."""
    block = as_repaired(block)
    if not block.down_at_start:
        return block
    return Series((block, Block(f"demand({block.name})", Fixed.failing(block.down_at_start))))


def safety(diagram: Diagram, plan: Plan, time: float | None = None, *, over_time: bool = False) -> Safety:
    """Every safety measure that the data allow and, with `over_time`, the sawtooth."""
    exposure, plan = Exposure(diagram, plan, time), plan.under_repair()
    r, q = map(float, exposure.chances) if exposure.chances else (None, None)
    spent = _spent(exposure)
    announce(spent)
    ignored = ["safety and mean safe time count undetected failures, and ignore tests and repairs"] * exposure.timed
    mean, tooth = exposure.pfd_avg, None
    if over_time and mean is not None:
        tooth = sawtooth(diagram, plan, mean, exposure.horizon, exposure.period)
    return Safety(
        diagram.name,
        time if exposure.timed else None,
        r,
        q,
        exposure.mean_safe_time,
        exposure.pfd_avg,
        exposure.pfh,
        exposure.pfh_without_trip,
        exposure.period,
        exposure.sil,
        exposure.sil_low_demand,
        exposure.sil_high_demand,
        tuple(sorted(diagram.failed)),
        "exact",
        (*notes(exposure), *(f"{problem.message}. {problem.hint}" for problem in spent)),
        assumptions(used_parts(plan), SAFETY, *ignored),
        exposure.spurious_trip_rate,
        diagram.demand_rate,
        exposure.hazard_rate,
        tooth,
        exposure.pfd_avg is None or not exposure.intervals,
    )


def _rate(value: float) -> str:
    return f"{show(value, DIGITS)} /h ({show(value * YEAR, 4)} a year)"


def _mean(law: Law) -> float | None:
    return law.mean_time() if isinstance(law, Lifespan) else None


def _inverse(mean: float | None) -> float | None:
    return 1 / mean if mean and math.isfinite(mean) else None


def sil_band(value: float | None, bounds: Sequence[float]) -> int | None:
    return None if value is None else sum(value < bound for bound in bounds)


def _band_name(band: int | None) -> str:
    return f"SIL {band} band" if band else "less than SIL 1"


def notes(exposure: Exposure) -> Iterator[str]:
    """Why a measure is missing, and what limits the band."""
    if not exposure.timed:
        yield "No block fails dangerously over time, so there is no PFH and no mean safe time."
    elif lost := exposure.never_found:
        who = f"'{lost[0]}'" + (f" and {len(lost) - 1} more have" if lost[1:] else " has")
        missed = exposure.blocks[lost[0]].never_found
        datum, example = ("overhaul", "10 y") if missed else ("test_interval", "1 y")
        if exposure.horizon:
            yield f"{who} no {datum}, so an undetected failure stays for the whole time."
        else:
            yield (
                f"{who} no {datum}, so PFDavg needs one, such as '{datum} = {example}', or --time. "
                "PFH is 1 / mean safe time."
            )
    if (exposure.diagram.demand_rate or 0) * max(YEAR, min(exposure.intervals, default=0)) > 1 + 1e-9:
        yield "Demands come more often than once a year or than the proof tests, so PFH is the measure, not PFDavg."
    if exposure.pfh is not None and exposure.least_down >= PFD_BOUNDS[0]:
        down = f"{exposure.least_down:.0%}"
        yield f"The system is in a dangerous state for {down} of the time and cannot fail then, so PFH flatters it."
    elif exposure.sil_high_demand != sil_band(exposure.pfh, _PFH_BOUNDS):
        yield "The chance of being down from the start limits the band at high demand."
    if any(block.dangerous < 1 for block in exposure.blocks.values()) and isinstance(exposure.trips, str):
        yield f"There is no spurious trip rate: {exposure.trips}."


def _spent(exposure: Exposure) -> list[Problem]:
    """Warnings for the blocks that are never restored, and have most likely failed within the time."""
    cycles, ages = exposure.cycles, np.array([exposure.horizon or 0.0])
    names = [
        n for n in exposure.never_found if cycles[n].hidden * cycles[n].life.cumulative_hazard(ages)[0] > math.log(2)
    ]
    hint = "If it stands for a demand that comes again, leave it out: the hazard rate is its rate times PFDavg."
    message = "'{}' is never restored and has most likely failed within the time; it fails only once, so PFH fades"
    return [Problem(message.format(name), exposure.blocks[name].location, hint) for name in names[:_SHOWN]]
