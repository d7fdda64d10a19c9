"""The top of the page: the few numbers that a reader came for."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence

from rbd.analysis.life_wording import YEAR, chance
from rbd.analysis.sets.wording import natural
from rbd.model.chances import precise
from rbd.model.structure import Structure, Wiring
from rbd.render.report.findings import Findings
from rbd.render.report.parts import Answer, Headline, Missing
from rbd.results import Table, show

_ABSENT, _PENDING = "not computed", "…"
_TERMINALS = 6  # that are named
_SPANS = (("y", YEAR), ("h", 1.0), ("min", 1 / 60), ("s", 1 / 3600))


def answer(found: Findings, *, quick: bool = False, remarks: Sequence[str] = ()) -> Answer:
    """With `quick`, only the reliability is computed, and the other numbers are shown as pending."""
    headlines = _compared(_reliability, found)
    for wanted, label, make in (
        (found.timed, "MTTF", _life),
        (found.repaired, "Availability", _availability),
        (found.guarded, "Safety", _safety),
    ):
        if wanted:
            headlines += [Headline(label, _PENDING)] if quick else _compared(make, found)
    diagram, files = found.diagram, found.origin.catalog.files
    about = [f"System {diagram.name}", diagram.label, _terminals(diagram.root), *map(os.path.basename, files[:1])]
    return Answer(
        title=diagram.title or diagram.name,
        subtitle=" · ".join(filter(None, about)),
        headlines=headlines,
        remarks=[*remarks, *_remarks(found)],
        failed=sorted(diagram.failed, key=natural),
        effect=_effect(found),
        warnings=found.warnings,
    )


def _terminals(root: Structure) -> str | None:
    """What a graph is asked, which its file does not say."""
    if not (isinstance(root, Wiring) and root.meshed):
        return None
    ends = [root.places[index] for index in (root.source, *root.targets)]
    if len(ends) > _TERMINALS:
        return f"{len(ends):,} of {sum(not place.link for place in root.places):,} nodes are terminals"
    return "terminals " + ", ".join(place.label or place.name for place in ends)


def _compared(make: Callable[[Findings], list[Headline]], found: Findings) -> list[Headline]:
    before = {line.label: line.value for line in make(found.intact)} if found.intact else {}
    return [line._replace(before=before.get(line.label, "")) for line in make(found)]


def _reliability(found: Findings) -> list[Headline]:
    result, at = found.answer, "" if found.time is None else f" at {show(found.time, 9)} h"
    if result is None or isinstance(result, Missing):
        return [Headline(f"Reliability{at}", _ABSENT)] if result else []
    if result.method == "exact":
        r, q = result._chances
        values, remark = {"reliability": chance(r, q), "unreliability": chance(q, r)}, "exact"
    else:
        values = {row[0]: row[1] for part in result._sections() if isinstance(part, Table) for row in part.rows}
        remark = "guaranteed bounds"
    remark += ", repairs ignored" * found.repaired
    unreliability = "Probability of the top event" if found.origin.is_fault_tree else "Unreliability"
    lines = [
        Headline("Reliability" + at, values["reliability"], remark),
        Headline(unreliability + at, values["unreliability"], remark),
    ]
    return lines[::-1] if found.origin.is_fault_tree else lines


def _life(found: Findings) -> list[Headline]:
    if not found.life or isinstance(found.life, Missing):
        return [Headline("MTTF", _ABSENT)]
    mean = found.life.mttf
    remarks = [_span(mean)] * (YEAR <= mean < math.inf) + ["repairs ignored"] * found.repaired
    return [Headline("MTTF", f"{show(mean)} h" if mean < math.inf else show(mean), ", ".join(remarks))]


def _availability(found: Findings) -> list[Headline]:
    if not found.availability or isinstance(found.availability, Missing):
        return [Headline("Availability", _ABSENT)]
    downtime = found.availability.downtime_per_year
    remark = "always down" if downtime == YEAR else f"down {_span(downtime)} a year"
    return [Headline("Availability", chance(*found.availability._chances), remark)]


def _safety(found: Findings) -> list[Headline]:
    result = found.safety
    if result and not isinstance(result, Missing):
        if result.pfd_avg is not None:
            return [Headline("PFDavg", show(result.pfd_avg, 4), f"{_band(result.sil_low_demand)}, low demand")]
        if result.pfh is not None:
            return [Headline("PFH", f"{show(result.pfh, 4)} /h", f"{_band(result.sil_high_demand)}, high demand")]
    return [Headline("Safety", "see below")]


def _band(sil: int | None) -> str:
    return f"band of SIL {sil}" if sil else "below SIL 1"


def _span(hours: float) -> str:
    unit, size = next((span for span in _SPANS if hours >= span[1]), _SPANS[-1])
    return f"{show(hours / size, 4)} {unit}"


def _remarks(found: Findings) -> list[str]:
    remarks: list[str] = []
    if settings := found.origin.settings:
        values = ", ".join(f"{name} = {value}" for name, value in settings.items())
        remarks.append(f"Computed with {values}, whatever the model's text says.")
    if found.timeless:
        remarks.append("Reliability needs a time: give one with --time, or write 'mission 1000 h' in the model.")
    if isinstance(found.exact, Missing):
        remarks.append(f"There is no exact answer: {found.exact.reason}. {found.exact.hint or ''}".strip())
    if isinstance(found.answer, Missing):
        remarks.append("There are no bounds either; 'rbd simulate' may give an estimate.")
    return remarks


def _effect(found: Findings) -> str:
    now, before = found.exact, found.intact and found.intact.exact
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
