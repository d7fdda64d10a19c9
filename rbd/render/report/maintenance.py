"""The section on simulated missions of a maintained plant."""

from __future__ import annotations

from rbd.analysis.simulation_results import SimulatedAvailability
from rbd.render.charts.figures import figure_svg
from rbd.render.charts.missions import missions_figure, timeline_figure
from rbd.render.report.parts import Fold, Note, Part, Svg
from rbd.render.report.subject import Subject
from rbd.results import Table

_MEANING = (
    "One mission in ten has an availability under P10, and one in ten over P90. A crew's load is the share of its time "
    "that it is busy. A shortage is a failure that finds no part. A block's share of the downtime is that of the "
    "outages which it begins."
)


def missions(result: SimulatedAvailability | None, _: Subject) -> list[Part]:
    if result is None:
        return [Note("Missions need a time: give --time, or write 'mission 1 y' in the model.")]
    facts, estimates, *study, _assumed = result._sections()
    tables = [
        part if isinstance(part, Table) else Note(part.replace("--json", "'rbd simulate --json'")) for part in study
    ]
    return [
        f"{result.runs:,} simulated missions, each from new.",
        Svg(figure_svg(missions_figure(result))),
        *tables,
        Note(_MEANING),
        Svg(figure_svg(timeline_figure(result._timeline()))),
        Fold("The estimates, with their confidence intervals", [facts, estimates]),
    ]
