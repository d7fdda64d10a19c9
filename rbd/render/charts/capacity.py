"""The distribution of a capacity against the demand."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rbd.analysis.capacity.results import Capacity
from rbd.render.charts.figures import COLORS, line_style, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_STEMS, _BINS, _MOST_STEPS = 60, 80, 2000


def capacity_figure(result: Capacity) -> Figure:
    """The chance of each level and, on a logarithmic scale, that of having less than each amount."""
    figure = new_figure(2, 1, size=(8.0, 5.6), share_x=True)
    each, below = figure.axes
    load, finite = result._load, np.isfinite(result.levels.capacities)
    capacities, chances = result.levels.capacities[finite], result.levels.probabilities[finite]
    marks = [*capacities[:1], *capacities[-1:]] or [0.0]
    if len(capacities) > _MOST_STEMS:  # leave out the tails that no one could see
        marks = list(capacities[np.searchsorted(np.cumsum(chances) / chances.sum(), [1e-9, 1 - 1e-9])])
    marks += list(load.demands[[0, -1]]) if load else []
    margin = 0.04 * (max(marks) - min(marks) or max(marks) or 1.0)
    left, right = min(marks) - margin, max(marks) + margin
    title = "Probability of each capacity"
    if len(capacities) > _MOST_STEMS:
        step = float(np.diff(capacities).min())  # whole steps a bin, or the bars would show a false pattern
        width = step * np.ceil((right - left) / _BINS / step)
        start = capacities[0] - step / 2 + width * np.floor((left - capacities[0]) / width)
        each.hist(capacities, start + width * np.arange(_BINS + 3), weights=chances, color=COLORS[0], rwidth=0.9)
        title += f", in classes {width:.4g} wide"
    else:
        each.vlines(capacities, 0, chances, color=COLORS[0], linewidth=2.5)
        each.plot(capacities, chances, "o", color=COLORS[0], markersize=4.5, clip_on=False)
    if not finite.all():
        title += f" (no limit: {result.levels.probabilities[-1]:.6g})"
    each.set_title(title, loc="left", fontsize="medium")
    each.set_ylim(bottom=0)
    if len(capacities):
        inside = np.arange(max(np.searchsorted(capacities, left) - 1, 0), len(capacities))
        kept = np.unique([*inside[:: 1 + len(inside) // _MOST_STEPS], inside[-1]])
        less = np.cumsum(chances)[kept]
        below.step([*capacities[kept], right], [*less, less[-1]], where="post", **line_style(0))
        below.set_yscale("log")
        below.set_ylim(max(less[0], min(1e-9, (result.loss_of_load or 1) / 100)) / 2, 1.5)
    below.set_title("Chance of falling short of that amount", loc="left", fontsize="medium")
    below.set_xlim(left, right)
    below.set_xlabel("capacity")
    if load:
        peak = load.demands[-1]
        for axes in figure.axes:
            if len(load.demands) > 1:
                axes.axvspan(load.demands[0], peak, color=COLORS[1], alpha=0.1, label="range of the load", zorder=0)
            axes.axvline(peak, label=f"{'peak ' * (len(load.demands) > 1)}demand {peak:.6g}", **line_style(1))
        figure.legend(*each.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    loss = "" if result.loss_of_load is None else f": loss of load {result.loss_of_load:.3g}"
    figure.suptitle(f"{literal(result.system[:50])}{loss}{' (estimated)' * (result.method != 'exact')}")
    return figure
