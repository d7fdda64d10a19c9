"""The sections that the page of a phased mission has of its own."""

from __future__ import annotations

from dataclasses import replace

from rbd.analysis.phased.cuts import MissionCuts
from rbd.analysis.phased.life import MissionLife
from rbd.analysis.phased.reliability import risk_table
from rbd.render.charts.figures import figure_svg
from rbd.render.charts.life import life_figure
from rbd.render.report import sections
from rbd.render.report.parts import BarCell, Note, Part, Svg
from rbd.render.report.subject import Subject
from rbd.results import Table

_MEANING = (
    "A mission is lost at the start of a phase if that phase needs what has failed before. "
    "Availability, safety and the mean life are questions about one system: a report with --system has them."
)


def risks(life: MissionLife, _: Subject) -> list[Part]:
    table = risk_table(life.phases)
    column = table.columns.index("share")
    rows = [
        (*row[:column], BarCell(row[column], phase.share or 0.0), *row[column + 1 :])
        for row, phase in zip(table.rows, life.phases, strict=True)
    ]
    return [replace(table, rows=rows), Svg(figure_svg(life_figure([life]))), Note(_MEANING)]


def cuts(result: MissionCuts, subject: Subject) -> list[Part]:
    """As for one system, with the phase of each set."""

    def with_phases(table: Table) -> Table:
        rows = [(*row, phase) for row, phase in zip(table.rows, result.phases, strict=True)]
        return Table(rows, (*table.columns, "by the end of"), table.title)

    parts = sections.cuts(result, subject)
    return [with_phases(part) if isinstance(part, Table) and part.columns else part for part in parts]
