"""A measure's histogram with the shares of its variance, and the probability plot of a fit."""

from __future__ import annotations

import math
import os
from typing import TYPE_CHECKING

import numpy as np

from rbd.render.charts.figures import COLORS, line_style, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from rbd.analysis.fit import Fit
    from rbd.analysis.probability_plot import ProbabilityPlot
    from rbd.design.uncertainty.answer import CurveBand, Uncertainty

_BARS, _MOST_POINTS = 12, 2000
_PERCENTS = np.array([*10.0 ** np.arange(-8, 0), 0.3, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9, 99.99])


def uncertainty_chart(result: Uncertainty) -> Figure:
    shares = [(name, share) for name, share in result.shares.items() if share == share]
    figure = new_figure(1, 1 + bool(shares), size=(11.0 if shares else 6.0, 3.9))
    _histogram(figure.axes[0], result)
    if shares:
        _bars(figure.axes[1], shares)
    return figure


def _histogram(axes: Axes, result: Uncertainty) -> None:
    values = result._values[np.isfinite(result._values)]
    low, high = np.quantile(values, [0.0005, 0.9995]) if len(values) else (0.0, 0.0)
    logarithmic, count = 0 < 30 * low < high, int(np.clip(math.sqrt(len(values)), 5, 60)) + 1
    if high - low <= 1e-13 * abs(high):
        low, high = low - (abs(low) or 1) / 100, high + (abs(high) or 1) / 100
    edges = (np.geomspace if logarithmic else np.linspace)(low, high, count)
    axes.stairs(100 * np.histogram(values, edges)[0] / result.runs, edges, fill=True, color=COLORS[0], alpha=0.4)
    axes.set_xscale("log" if logarithmic else "linear")
    marks = [("5% and 95%", result.p5, 3), (None, result.p95, 3), ("median", result.p50, 2), ("mean", result.mean, 1)]
    for label, value, style in marks:
        if math.isfinite(value):
            axes.axvline(value, label=label, **line_style(style))
    if not logarithmic:
        axes.ticklabel_format(axis="x", scilimits=(-3, 5))
        axes.locator_params(axis="x", nbins=6)
    unit = {"h": ", in hours", "/h": ", per hour"}.get(result._unit, "")
    axes.set_xlabel(literal(result.measure) + (f" at {result.time:g} h" if result.time is not None else "") + unit)
    axes.set_ylabel(f"% of the {result.runs:,} draws")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, frameon=False, fontsize="small")


def _bars(axes: Axes, shares: list[tuple[str, float]]) -> None:
    if len(shares) > _BARS:
        shares[_BARS - 1 :] = [(f"{len(shares) - _BARS + 1:,} others", sum(share for _, share in shares[_BARS - 1 :]))]
    names = [literal(name if len(name) <= 30 else f"{name[:14]}…{name[-15:]}") for name, _ in shares]
    bars = axes.barh(range(len(shares)), [100 * share for _, share in shares], 0.6, color=COLORS[0], tick_label=names)
    axes.bar_label(bars, fmt="%.1f%%", padding=3, fontsize="small")
    axes.set_ylim(max(len(shares), 5) - 0.5, -0.5)
    axes.margins(x=0.15)
    axes.grid(False, axis="y")
    axes.set_xlabel("% of the variance that it causes alone")
    axes.set_title("What to measure next", loc="left", fontsize="medium")


def with_band(figure: Figure, band: CurveBand) -> Figure:
    """The figure of a life, with the band round its first two curves, R and F."""
    for axes, ends in zip(figure.axes, [(1 - band.high, 1 - band.low), (band.low, band.high)], strict=False):
        times = axes.lines[0].get_xdata()
        axes.fill_between(times, *ends, where=band.high > 0, color=COLORS[0], alpha=0.18, linewidth=0)
    if (axes := figure.axes[1]).get_yscale() == "log":
        axes.set_ylim(top=max(axes.get_ylim()[1], 1.2 * band.high.max()))
    return figure


def probability_chart(result: Fit, plot: ProbabilityPlot) -> Figure:
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    figure = new_figure(size=(7.0, 5.2))
    axes, every = figure.axes[0], math.ceil(max(len(plot.times), 1) / _MOST_POINTS)
    axes.fill_between(plot.grid, plot.low, plot.high, color=COLORS[0], alpha=0.18, linewidth=0, label="95% band")
    axes.plot(plot.grid, plot.line, label=result.line.removeprefix("life = "), **line_style(0))
    label = f"{result.failures:,} failures among {result.units:,} units"
    axes.plot(plot.times[::every], plot.heights[::every], "o", color=COLORS[1], markersize=4.5, label=label)
    shown = np.concatenate([plot.heights, np.clip(plot.line[np.isfinite(plot.line)], *_reach(plot))])
    bottom, top = shown.min() - 0.4, shown.max() + 0.4
    ticks: dict[float, str] = {}
    for height, percent in zip(plot.height(_PERCENTS / 100), _PERCENTS, strict=True):
        if max([bottom, *(last + (top - bottom) / 22 for last in ticks)]) <= height <= top:
            ticks[height] = f"{percent:g}"
    axes.set_yticks(list(ticks), list(ticks.values()))
    if plot.logarithmic:
        axes.set_xscale("log")
        if plot.grid[-1] < 1000 * plot.grid[0]:
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(xlim=(plot.grid[0], plot.grid[-1]), ylim=(bottom, top), xlabel="time, in hours", ylabel="% failed")
    axes.set_title(literal(os.path.basename(result.table)), loc="left", fontsize="medium")
    axes.legend(loc="upper left", edgecolor="none")
    return figure


def _reach(plot: ProbabilityPlot) -> tuple[float, float]:
    """How far the paper follows the line past the points."""
    heights = plot.heights if len(plot.heights) else np.zeros(1)
    return heights.min() - 1.0, heights.max() + 1.0
