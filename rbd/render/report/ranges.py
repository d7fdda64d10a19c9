"""The ranges that uncertain numbers give to the figures of a page."""

from __future__ import annotations

from collections.abc import Sequence

from rbd.analysis.life import Life
from rbd.design.uncertainty.answer import CurveBand, Uncertainty, show_drawn
from rbd.model.deviates import Deviate
from rbd.model.expressions.expression import text
from rbd.model.uncertain import deviates_used
from rbd.render.charts.data import uncertainty_chart, with_band
from rbd.render.charts.figures import figure_svg
from rbd.render.charts.life import life_figure
from rbd.render.report import sections
from rbd.render.report.parts import Fold, Missing, Note, Part, Section, Svg
from rbd.render.report.subject import Subject
from rbd.results import Table

_LISTED = 500  # uncertain numbers
_MEANING = (
    "Every other figure on this page takes each uncertain number at its mean, and each fitted law at its best "
    "estimate. A range leaves 5% of the draws below it, and 5% above."
)


def spread(result: Uncertainty | Missing, *, complement: bool = False) -> str:
    """The line under a headline."""
    if isinstance(result, Missing):
        return "its range is not computed"
    ends = (1 - result.p95, 1 - result.p5) if complement else (result.p5, result.p95)
    if complement and 0 < result.p5 < 1e-9:
        return f"5% to 95%: 1 − {result.p95:.3g} to 1 − {result.p5:.3g}"
    low, high = (show_drawn(end, min(result.p5 if complement else 1e300, result.p95 - result.p5)) for end in ends)
    return f"5% to 95%: {low} to {high} {result._unit}".strip()


def life(result: Life, band: CurveBand | Missing, subject: Subject) -> list[Part]:
    if isinstance(band, Missing):
        return [*sections.life(result, subject), Note(f"The curves have no band: {band.reason}.")]
    summary, *numbers = sections.as_printed(result, subject)
    note = Note(f"The bands hold the middle 90% of {band.runs:,} draws of the uncertain numbers, at each time.")
    return [
        summary,
        Svg(figure_svg(with_band(life_figure([result]), band))),
        note,
        Fold("The curves as numbers", numbers),
    ]


def section(results: Sequence[Uncertainty | Missing], subject: Subject) -> Section:
    """The first result in full, and the others folded."""
    parts: list[Part] = [_MEANING]
    for at, result in enumerate(results):
        if isinstance(result, Missing):
            parts += [result] * (result not in parts)
            continue
        shown = [*sections.as_printed(result, subject), *map(Note, result.warnings)]
        if at:
            parts.append(Fold(f"The range of {result.measure}", shown))
        else:
            parts += [Svg(figure_svg(uncertainty_chart(result))), *shown]
    deviates = subject.catalog.template.deviates
    rows = {
        deviates[name].source: _law(name, deviates[name])
        for name in deviates_used(subject.catalog, subject.diagram.name)
    }
    title = f"The first {_LISTED} of {len(rows):,}" * (len(rows) > _LISTED)
    table = Table(list(rows.items())[:_LISTED], ("name", "distribution, in hours or per hour"), title)
    return Section("uncertainty", "Uncertainty", [*parts, Fold("The uncertain numbers", [table])])


def _law(name: str, deviate: Deviate) -> str:
    if deviate.is_standard and name != deviate.source:
        return "the parameters of a fitted law, drawn together"
    return f"{deviate.family}({', '.join(f'{key} = {text(each, 6)}' for key, each in deviate.arguments.items())})"
