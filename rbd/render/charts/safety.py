"""The sawtooth of the PFD over time against the SIL bands, with the time in each band and each sub-system's share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from rbd.analysis.life_wording import YEAR
from rbd.analysis.safety import Safety
from rbd.analysis.sawtooth import BANDS, PFD_BOUNDS, Sawtooth, percent
from rbd.errors import RbdError
from rbd.files import FilePath
from rbd.render.charts.figures import CHART_KINDS, COLORS, line_style, literal, new_figure, save_figure
from rbd.render.output import file_kind

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHADES = ("#f6ddd0", "#fbf1dc", "#ffffff", "#e3f0f7", "#dff1e9")  # of the bands, from the worst
_BARS = 8


def check_plot_name(path: FilePath) -> None:
    file_kind(path, CHART_KINDS)


def plot_safety(result: Safety, path: FilePath) -> None:
    if result.sawtooth is None:
        raise RbdError(f"'{result.system}' has no PFDavg to draw", hint=" ".join(result.notes[:1]) or None)
    save_figure(safety_figure(result.sawtooth), path)


def safety_figure(tooth: Sawtooth) -> Figure:
    """The curve on top, and under it the bars."""
    figure = new_figure(size=(9.0, 6.2))
    curve, grid = figure.axes[0], figure.add_gridspec(2, 2, height_ratios=(2.2, 1))
    curve.set_subplotspec(grid[0, :])
    _draw_curve(curve, tooth)
    times = {name: share for name, share in tooth.time_in_bands.items() if share}
    _draw_bars(figure.add_subplot(grid[1, 0]), times, "Share of the time in each band")
    if tooth.parts:
        shares = {name: part.share for name, part in tooth.parts.items()}
        _draw_bars(figure.add_subplot(grid[1, 1]), shares, "Share of PFDavg")
    return figure


def _draw_curve(axes: Axes, tooth: Sawtooth) -> None:
    times, values = tooth._times, tooth._values
    unit, hours = ("years", YEAR) if times[-1] >= 2 * YEAR else ("hours", 1.0)
    peak = max(tooth.pfd_max, 1e-290) if tooth.pfd_max else 1e-4
    top = min(10 ** (math.floor(math.log10(peak)) + 1.15), 1.3)
    bottom = 10 ** math.floor(math.log10(max(min(tooth._mean, peak) / 20, float(values.min()) / 1.5, peak * 1e-7)))
    edges = [10.0, *PFD_BOUNDS, 0.0]
    for name, shade, high, low in zip(BANDS, _SHADES, edges, edges[1:], strict=False):
        high, low = min(high, top), max(low, bottom)
        if high > low:
            axes.axhspan(low, high, color=shade, linewidth=0, zorder=0)
        if high > 1.35 * low:
            axes.text(1.01, math.sqrt(high * low), name, transform=axes.get_yaxis_transform(), va="center")
    axes.plot(times / hours, np.maximum(values, bottom / 10), label="PFD", color=COLORS[0], linewidth=1.3)
    axes.axhline(max(tooth._mean, bottom / 10), label=f"PFDavg = {tooth._mean:.3g}", **line_style(1))
    axes.set(yscale="log", ylim=(bottom, top), xlim=(0, times[-1] / hours))
    axes.set_xlabel(f"time {'from new' if tooth.from_new else 'in the long run'}, in {unit}")
    axes.set_title("Probability of failure on demand", loc="left", fontsize="medium")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)


def _draw_bars(axes: Axes, shares: Mapping[str, float], title: str) -> None:
    rows = list(shares.items())
    if len(rows) > _BARS:
        rows[_BARS - 1 :] = [(f"{len(rows) - _BARS + 1} more", sum(share for _, share in rows[_BARS - 1 :]))]
    names = [literal(name if len(name) <= 28 else name[:27] + "…") for name, _ in rows]
    bars = axes.barh(range(len(rows)), [share for _, share in rows], 0.6, color=COLORS[0], tick_label=names)
    axes.bar_label(bars, [percent(share) for _, share in rows], padding=3)
    axes.set(xlim=(0, 1.2), ylim=(max(len(rows), 3) - 0.5, -0.5), xticks=[])
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    axes.tick_params(length=0)
    axes.set_title(title, loc="left", fontsize="medium")
