"""The top of the page: the few numbers that a reader came for."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from typing import Any

from rbd.analysis.availability import Availability
from rbd.analysis.capacity.results import Capacity
from rbd.analysis.life import Life
from rbd.analysis.life_wording import YEAR, chance
from rbd.analysis.reliability import Reliability
from rbd.analysis.safety import Safety
from rbd.analysis.sets.wording import natural
from rbd.errors import Problem
from rbd.model.chances import precise
from rbd.model.structure import Structure, Wiring
from rbd.render.report.parts import Answer, Headline, Missing
from rbd.render.report.subject import Subject
from rbd.results import Table, show

PENDING = "…"

_TERMINALS = 6  # that are named
_SPANS = (("y", YEAR), ("h", 1.0), ("min", 1 / 60), ("s", 1 / 3600))


def top(
    subject: Subject, lines: Sequence[Headline], remarks: Sequence[str], effect: str, warnings: Sequence[Problem]
) -> Answer:
    diagram, files = subject.diagram, subject.catalog.files
    about = [f"System {diagram.name}", diagram.label, _terminals(diagram.root), *map(os.path.basename, files[:1])]
    about += [] if diagram.demand is None else [f"demand {show(diagram.peak_demand, 12)}"]
    subtitle, failed = " · ".join(filter(None, about)), sorted(diagram.failed, key=natural)
    return Answer(diagram.title or diagram.name, subtitle, lines, remarks, failed, effect, warnings)


def _terminals(root: Structure) -> str | None:
    """What a graph is asked, which its file does not say."""
    if not (isinstance(root, Wiring) and root.meshed):
        return None
    ends = [root.places[index] for index in (root.source, *root.targets)]
    if len(ends) > _TERMINALS:
        return f"{len(ends):,} of {sum(not place.link for place in root.places):,} nodes are terminals"
    return "terminals " + ", ".join(place.label or place.name for place in ends)


def absent(label: str, *, pending: bool = False) -> Headline:
    return Headline(label, PENDING if pending else "not computed")


def reliability(result: Reliability | Missing | None, subject: Subject) -> list[Headline]:
    at = "" if subject.time is None else f" at {show(subject.time, 9)} h"
    if result is None or isinstance(result, Missing):
        return [absent(f"Reliability{at}")] if result else []
    if result.method != "bounds":
        r, q = result._chances
        with result._warranted():
            values = {"reliability": chance(r, q), "unreliability": chance(q, r)}
        remark = "exact"
        if result._estimated:
            low, high = result._estimated.intervals["unreliability",]
            remark = f"estimate; unreliability {show(low, 3)} to {show(high, 3)} at 95%"
    else:
        values = {row[0]: row[1] for part in result._sections() if isinstance(part, Table) for row in part.rows}
        remark = "guaranteed bounds"
    remark += ", repairs ignored" * subject.repaired
    unreliability = "Probability of the top event" if subject.is_fault_tree else "Unreliability"
    lines = [
        Headline("Reliability" + at, values["reliability"], remark, measure="reliability"),
        Headline(unreliability + at, values["unreliability"], remark, measure="unreliability"),
    ]
    return lines[::-1] if subject.is_fault_tree else lines


def headline(make: Callable[[Any, Subject], Headline], result: Any, subject: Subject) -> Headline:
    """An estimate is rounded, and says what it is."""
    if not getattr(result, "_estimated", None):
        return make(result, subject)
    with result._warranted():
        line = make(result, subject)
    return line._replace(remark=", ".join(filter(None, ["estimate", line.remark])))


def mttf(life: Life, subject: Subject) -> Headline:
    mean = life.mttf
    remarks = [_span(mean)] * (YEAR <= mean < math.inf) + ["repairs ignored"] * subject.repaired
    return Headline("MTTF", f"{show(mean)} h" if mean < math.inf else show(mean), ", ".join(remarks), measure="mttf")


def availability(result: Availability, _: Subject) -> Headline:
    if result._chances is None or result.downtime_per_year is None:
        return Headline("Availability", "see below", "there is no long run")
    remark = "always down" if result.downtime_per_year == YEAR else f"down {_span(result.downtime_per_year)} a year"
    return Headline("Availability", chance(*result._chances), remark, measure="availability")


def production(result: Capacity, _: Subject) -> Headline:
    if result.production_availability is None:
        return Headline(
            "Capacity",
            show(result.mean_capacity).replace("infinite", "no limit"),
            "on average",
            measure="mean_capacity",
        )
    remark = f"of the demand is served; loss of load {show(result.loss_of_load, 3)}"
    return Headline(
        "Capacity", chance(result.production_availability, result._lost), remark, measure="production_availability"
    )


def safety(result: Safety, _: Subject) -> Headline:
    if result.pfd_avg is not None:
        return Headline(
            "PFDavg", show(result.pfd_avg, 4), f"{_band(result.sil_low_demand)}, low demand", measure="pfd_avg"
        )
    if result.pfh is not None:
        return Headline(
            "PFH", f"{show(result.pfh, 4)} /h", f"{_band(result.sil_high_demand)}, high demand", measure="pfh"
        )
    return Headline("Safety", "see below")


def _band(sil: int | None) -> str:
    return f"band of SIL {sil}" if sil else "below SIL 1"


def _span(hours: float) -> str:
    unit, size = next((span for span in _SPANS if hours >= span[1]), _SPANS[-1])
    return f"{show(hours / size, 4)} {unit}"


def remarks(subject: Subject, exact: Reliability | Missing | None, best: Reliability | Missing | None) -> list[str]:
    """What the reader must know about the headlines. `best` is the exact answer or else its bounds."""
    remarks: list[str] = []
    if settings := subject.settings:
        values = ", ".join(f"{name} = {value}" for name, value in settings.items())
        remarks.append(f"Computed with {values}, whatever the model's text says.")
    if subject.timeless:
        remarks.append("Reliability needs a time: give one with --time, or write 'mission 1000 h' in the model.")
    if isinstance(exact, Missing):
        remarks.append(f"There is no exact answer: {exact.reason}. {exact.hint or ''}".strip())
    if isinstance(best, Missing):
        remarks.append("There are no bounds either; 'rbd simulate' may give an estimate.")
    return remarks


def effect(now: Reliability | Missing | None, before: Reliability | Missing | None) -> str:
    """What it does to the system that blocks are down."""
    if not now or isinstance(now, Missing) or not before or isinstance(before, Missing):
        return ""
    (r, q), intact = now._chances, before._chances.q
    if not r:
        return "The system is down."
    if not intact:
        return "The system can now fail." if q else "The system still cannot fail."
    with precise():
        factor, change = q / intact, abs(q / intact - 1)
    if change < 1e-11:
        return "Its chance of failing does not change."
    if change < 0.1:
        return f"The system is {show(100 * change, 3)}% {'more' if factor > 1 else 'less'} likely to fail."
    return f"The system is {show(factor, 4)} times as likely to fail."
