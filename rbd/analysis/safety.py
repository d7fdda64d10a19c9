"""How likely is it to stay safe? The diagram under its dangerous failures."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rbd.analysis.assumptions import assumptions, used_parts
from rbd.analysis.life import plan_law, require_lives
from rbd.analysis.life_wording import DIGITS, chance, heading, hours
from rbd.dynamics.availability.averaging import Means
from rbd.dynamics.availability.system import courses_of
from rbd.dynamics.lives import life_of
from rbd.dynamics.regime import SAFETY, dangerous_only
from rbd.errors import LimitError, Problem, announce
from rbd.model.chances import Chances
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed, Law
from rbd.model.lifespan import Lifespan
from rbd.model.structure import Block, blocks_of, replace_blocks
from rbd.plan.steps import Plan
from rbd.results import Result, Table, show
from rbd.solvers.ctmc.periodic import common_period

# IEC 61508-1: a value under the first bound is SIL 1, and each further factor of ten is one more, up to SIL 4.
_PFD_BOUNDS = (1e-1, 1e-2, 1e-3, 1e-4)
_PFH_BOUNDS = (1e-5, 1e-6, 1e-7, 1e-8)
_SHOWN = 5  # warnings


@dataclass(frozen=True)
class Safety(Result):
    """What the data do not allow is None, and `notes` say why. Times are in hours.

    `safety` is the chance of no dangerous state up to `time` without proof tests, and `mean_safe_time` its integral.
    `pfd_avg` and `pfh` are means over `period`, or in the long run. `pfh` counts the failures of the system whose last
    failure is undetected, since a detected one trips the plant; `pfh_without_trip` counts all. A band of 0 is less than
    SIL 1.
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
        if self.safety is not None and self.unsafety is not None:
            label = f"safety at {show(self.time, DIGITS)} h" if self.time is not None else "safety"
            rows += [(label, chance(self.safety, self.unsafety))]
        rows += [("mean safe time", hours(self.mean_safe_time))] if self.mean_safe_time is not None else []
        return [Table(rows), "\n".join([*self.notes, self.assumptions])]


class Exposure:
    """A system's dangerous failures, with or without a `time`. Each property computes one measure alone."""

    def __init__(self, diagram: Diagram, plan: Plan, time: float | None) -> None:
        require_lives(diagram, plan)
        self._unrepaired, self._plan, self._time = plan, plan.under_repair(), time
        self.cycles = {block.name: SAFETY.cycle(block) for block in blocks_of(used_parts(self._plan)).values()}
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
    def sil_low_demand(self) -> int | None:
        return None if self.pfd_avg is None else sil_band(max(self.pfd_avg, self._down_at_start), _PFD_BOUNDS)

    @property
    def sil_high_demand(self) -> int | None:
        """A function that is down cannot fail, so a PFH can be low for the worst of reasons."""
        band = sil_band(self.pfh, _PFH_BOUNDS)
        if band is None or self.least_down >= _PFD_BOUNDS[0]:
            return band and 0
        return min(band, sil_band(self._down_at_start, _PFD_BOUNDS) or 0)

    @property
    def sil(self) -> int | None:
        """Without proof tests the function cannot be one for low demand alone, so its PFH counts as well."""
        bands = [sil_band(max(self.least_down, self._down_at_start), _PFD_BOUNDS)]
        bands += [self.sil_high_demand] if self.pfd_avg is None or not self.intervals else []
        return None if self.pfd_avg is None and self.pfh is None else min(band for band in bands if band is not None)

    @cached_property
    def least_down(self) -> float:
        """PFDavg or, where there is none, what the failures that are found add up to in the long run."""
        if self.pfd_avg is not None:
            return self.pfd_avg

        def found_only(block: Block) -> Block:
            lost = block.name in self.never_found
            return replace(block, dangerous=block.dangerous * block.coverage, coverage=1.0) if lost else block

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
        laws = [life_of(dangerous_only(s, with_detected=with_detected)) if s else Fixed.working(1) for s in sources]
        law = plan_law(self._unrepaired, laws)
        return law if any(each.timed for each in laws) else Fixed(*law.at(0.0))


def safety(diagram: Diagram, plan: Plan, time: float | None = None) -> Safety:
    """Every safety measure that the data allow."""
    exposure, plan = Exposure(diagram, plan, time), plan.under_repair()
    r, q = map(float, exposure.chances) if exposure.chances else (None, None)
    spent = _spent(exposure, blocks_of(used_parts(plan)))
    announce(spent)
    ignored = ["safety and mean safe time count undetected failures, and ignore tests and repairs"] * exposure.timed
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
    )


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
        if exposure.horizon:
            yield f"{who} no test_interval, so an undetected failure stays for the whole time."
        else:
            yield (
                f"{who} no test_interval, so PFDavg needs one, such as 'test_interval = 1 y', or --time. "
                "PFH is 1 / mean safe time."
            )
    if exposure.pfh is not None and exposure.least_down >= _PFD_BOUNDS[0]:
        down = f"{exposure.least_down:.0%}"
        yield f"The system is in a dangerous state for {down} of the time and cannot fail then, so PFH flatters it."
    elif exposure.sil_high_demand != sil_band(exposure.pfh, _PFH_BOUNDS):
        yield "The chance of being down from the start limits the band at high demand."


def _spent(exposure: Exposure, blocks: Mapping[str, Block]) -> list[Problem]:
    """Warnings for the blocks that are never restored, and have most likely failed within the time."""
    cycles, ages = exposure.cycles, np.array([exposure.horizon or 0.0])
    names = [
        n for n in exposure.never_found if cycles[n].hidden * cycles[n].life.cumulative_hazard(ages)[0] > math.log(2)
    ]
    hint = "If it stands for a demand that comes again, leave it out: the hazard rate is its rate times PFDavg."
    message = "'{}' is never restored and has most likely failed within the time; it fails only once, so PFH fades"
    return [Problem(message.format(name), blocks[name].location, hint) for name in names[:_SHOWN]]
