"""Simulated missions: their availability over time, how they spread, and one of them as a timeline."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from rbd.analysis.life_wording import YEAR
from rbd.analysis.simulation_results import SimulatedAvailability, SimulatedReliability
from rbd.analysis.timeline import Timeline
from rbd.errors import RbdError
from rbd.files import FilePath
from rbd.render.charts.figures import CHART_KINDS, COLORS, DASHES, literal, new_figure, save_figure
from rbd.render.output import file_kind

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BARS, _ROWS, _NAME = 40, 40, 32
_SPELLS: dict[str, dict[str, Any]] = {
    "standing by": {"facecolor": "#e4e4e4"},
    "failed, not found": {"facecolor": COLORS[4], "hatch": "xxxx"},
    "waiting for a part": {"facecolor": COLORS[5], "hatch": "////"},
    "waiting for a crew": {"facecolor": COLORS[6], "hatch": "\\\\\\\\"},
    "in repair": {"facecolor": COLORS[1]},
    "planned stop": {"facecolor": COLORS[0], "hatch": "----"},
    "down": {"facecolor": COLORS[3]},
}
_MARKS = {"failure": ("v", COLORS[1]), "replacement": ("o", COLORS[0])}


def check_request(time: float | None, *paths: FilePath | None) -> None:
    """Refuse what cannot be drawn, before any long work."""
    for path in (path for path in paths if path is not None):
        file_kind(path, CHART_KINDS)
        if not time:
            raise RbdError("a picture of missions needs a time", hint="Give one with --time 1y.")


def save_charts(result: SimulatedReliability, plot: FilePath | None, trace: FilePath | None) -> None:
    if isinstance(result, SimulatedAvailability) and plot is not None:
        save_figure(missions_figure(result), plot)
    if isinstance(result, SimulatedAvailability) and trace is not None:
        save_figure(timeline_figure(result._timeline()), trace)


def missions_figure(result: SimulatedAvailability) -> Figure:
    """The share of the missions that are up in each slice of the time, and the histogram of their availabilities."""
    figure = new_figure(1, 2, size=(9.6, 3.8))
    course, spread = figure.axes
    time = result.time or 1.0
    unit, hours = _unit(time)
    edges = np.linspace(0, time / hours, len(result._curve) + 1)
    course.stairs(1 - result._curve, edges, baseline=None, color=COLORS[0], linewidth=1.3)
    course.axhline(result.mean_availability, color=COLORS[3], linestyle=":", label="mean over the mission")
    course.set(xlabel=f"time, in {unit}", xlim=(0, edges[-1] or 1))
    course.set_title("Availability over time", loc="left", fontsize="medium")
    course.ticklabel_format(axis="y", useOffset=False)

    shares = 1 - result._times_down
    least = min(float(np.quantile(shares, 0.001)), float(shares.max()) - 1e-6)
    bars = np.linspace(least, shares.max(), _BARS + 1).tolist()
    spread.hist(np.maximum(shares, least), bars, weights=np.full(len(shares), 100 / len(shares)), color=COLORS[6])
    for dashes, key in zip(DASHES[1:], ("p10", "p50", "p90"), strict=False):
        value = getattr(result, f"availability_{key}")
        spread.axvline(value, color=COLORS[3], linestyle=dashes, linewidth=1.2, label=f"{key.upper()} {value:.6g}")
    spread.set(xlabel="availability of one mission", ylabel="% of the missions")
    spread.set_title(f"Spread of {len(shares):,} missions", loc="left", fontsize="medium")
    spread.ticklabel_format(axis="x", useOffset=False)
    spread.locator_params(axis="x", nbins=5)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def timeline_figure(timeline: Timeline) -> Figure:
    """A row for the system, and one for each block. Of many blocks, those with the most events are shown."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    system, *blocks = timeline.tracks
    busiest = set(sorted(range(len(blocks)), key=lambda row: -len(blocks[row].marks))[:_ROWS])
    rows = [system, *(row for number, row in enumerate(blocks) if number in busiest)]
    figure = new_figure(size=(10.0, 1.7 + 0.36 * len(rows)))
    (axes,) = figure.axes
    unit, hours = _unit(timeline.time)
    legend: dict[str, Any] = {}
    for place, row in enumerate(rows):
        axes.axhline(place, color=COLORS[2], linewidth=1.2, zorder=1)
        for kind, style in _SPELLS.items():
            if spells := [(start / hours, (end - start) / hours) for own, start, end in row.spells if own == kind]:
                look = {"edgecolor": "white" if "hatch" in style else "none", "linewidth": 0, **style}
                # The outline keeps a spell visible however short it is.
                axes.broken_barh(spells, (place - 0.2, 0.4), color=style["facecolor"], linewidth=0.7, zorder=2)
                axes.broken_barh(spells, (place - 0.2, 0.4), zorder=2, **look)
                legend[kind] = Patch(**look)
        for kind, (marker, color) in _MARKS.items():
            if times := [time / hours for name, time in row.marks if name == kind]:
                look = {"marker": marker, "color": color, "markersize": 4, "linestyle": ""}
                axes.plot(times, [place - 0.34] * len(times), clip_on=False, **look)
                legend[kind] = Line2D([], [], **look)
    names = [row.name if len(row.name) <= _NAME else "…" + row.name[1 - _NAME :] for row in rows]
    axes.set_yticks(range(len(rows)), map(literal, names))
    axes.get_yticklabels()[0].set_fontweight("bold")
    axes.set(xlabel=f"time, in {unit}", xlim=(0, timeline.time / hours or 1), ylim=(len(rows) - 0.4, -0.7))
    axes.grid(visible=False, axis="y")
    title = f"One mission, with the seed {timeline.seed}" + f", up to {timeline.time:.6g} h" * timeline.cut
    title += f": the {_ROWS} busiest of {len(blocks):,} blocks" * (len(blocks) > _ROWS)
    axes.set_title(title, loc="left", fontsize="medium")
    shown = {"working": Line2D([], [], color=COLORS[2])} | {k: legend[k] for k in (*_SPELLS, *_MARKS) if k in legend}
    figure.legend(
        shown.values(),
        shown.keys(),
        loc="outside lower center",
        ncols=len(shown) if len(shown) < 7 else 5,
        frameon=False,
    )
    return figure


def _unit(time: float) -> tuple[str, float]:
    return ("years", YEAR) if time >= 2 * YEAR else ("hours", 1.0)
