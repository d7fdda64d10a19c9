"""The curves of a life, as a chart and as CSV."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rbd.analysis.life import Life
from rbd.analysis.life_wording import YEAR
from rbd.files import FilePath, write_file
from rbd.model.lifespan import short
from rbd.render.charts.figures import CHART_KINDS, line_style, literal, new_figure, save_figure
from rbd.render.charts.phases import mark_phases
from rbd.render.output import file_kind, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = {
    "reliability": "Reliability R(t)",
    "unreliability": "Unreliability F(t)",
    "density": "Density f(t), per hour",
    "hazard": "Hazard z(t), per hour",
}


def life_figure(lives: Sequence[Life]) -> Figure:
    """Four panels with a line for each system. F is on a logarithmic scale, where early failures show."""
    figure = new_figure(2, 2, size=(9.0, 6.0), share_x=True)
    unit, hours = ("years", YEAR) if lives[0].curve[-1].time >= 5 * YEAR else ("hours", 1.0)
    for axes, (key, title) in zip(figure.axes, _PANELS.items(), strict=True):
        logarithmic = key == "unreliability" and all(life.curve[-1].unreliability > 0 for life in lives)
        for index, life in enumerate(lives):
            values = [getattr(point, key) for point in life.curve]
            values = [value if math.isfinite(value) and (value or not logarithmic) else math.nan for value in values]
            axes.plot([point.time / hours for point in life.curve], values, label=_label(life), **line_style(index))
        axes.set_title(title, loc="left", fontsize="medium")
        axes.set_xlim(0, lives[0].curve[-1].time / hours)
        if logarithmic:
            axes.set_yscale("log")
            bottom, top = axes.get_ylim()
            axes.set_ylim(max(bottom, min(top, 1.0) * 1e-9), min(top, 1.5))
        else:
            axes.set_ylim(0, 1.02 if key == "reliability" else 1.05 * axes.dataLim.y1 if axes.dataLim.y1 > 0 else 1.0)
            axes.ticklabel_format(axis="y", scilimits=(-3, 4), useOffset=False)
    after = "" if lives[0].age is None else f" after the age of {lives[0].age:g} h"
    for axes in figure.axes[2:]:
        axes.set_xlabel(f"time{after}, in {unit}")
        axes.locator_params(axis="x", nbins=6)
    if phases := getattr(lives[0], "phases", None):
        mark_phases(figure, phases, hours)
    lines, labels = figure.axes[0].get_legend_handles_labels()
    columns = 2 if len(labels) == 4 or max(map(len, labels)) > 30 else 3
    figure.legend(lines, labels, loc="outside upper center", ncols=columns, frameon=False)
    return figure


def check_plot_name(path: FilePath) -> None:
    """Refuse a name that no chart can have, before any long work."""
    file_kind(path, CHART_KINDS)


def plot_lives(lives: Sequence[Life], path: FilePath) -> None:
    save_figure(life_figure(lives), path)


def write_lives(lives: Sequence[Life], path: FilePath) -> None:
    """One row for each system and time, in hours. A value that is infinite or does not exist is left empty."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["system", "time", *_PANELS])
    for life in lives:
        name = printable(life.system)
        name = "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name  # not a spreadsheet formula
        writer.writerows([name, *(v if math.isfinite(v) else "" for v in vars(point).values())] for point in life.curve)
    write_file(path, text.getvalue())


def _label(life: Life) -> str:
    name = life.system if len(life.system) <= 30 else life.system[:29] + "…"
    mean = short(life.mttf) if math.isfinite(life.mttf) else "infinite"
    return f"{literal(name)}{' with repair' * life.with_repair}" + f" (mean {mean})" * (not math.isnan(life.mttf))
