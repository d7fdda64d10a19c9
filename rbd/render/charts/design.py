"""Charts of sweeps, fronts and comparisons."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rbd.design.answers.compare import BLOCK_LOGITS, LOG_TIMES
from rbd.errors import RbdError
from rbd.files import FilePath, write_file
from rbd.model.expressions.arrays import from_logits
from rbd.model.expressions.double_decimal import DoubleDecimal
from rbd.model.law import Floats
from rbd.render.charts.figures import HEAT_MAP, line_style, literal, new_figure, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rbd.design.answers.compare import Comparison
    from rbd.design.answers.sweep import Sweep

_MOST_PANELS = 8
_MOST_MARKERS = 60
_MOST_TICKS = 12
_MOST_LABELLED = 10  # cells along a side of a heat map that shows its values


def check_sweep(parameters: int, measures: int) -> None:
    """Refuse a chart before the sweep is run."""
    if parameters not in (1, 2):
        raise RbdError(
            f"a plot shows one parameter as lines or two as a heat map, and this sweep has {parameters}",
            hint="Name one or two with --vary, and fix the others with --set.",
        )
    if measures > _MOST_PANELS:
        raise RbdError(f"a plot shows at most {_MOST_PANELS} measures")


def write(table: Sweep, chart: Callable[[Sweep], Figure], *, csv: FilePath | None, plot: FilePath | None) -> None:
    """Write the table and its chart to the files that are named."""
    if csv:
        write_file(csv, table._as_csv())
    if plot:
        save_figure(chart(table), plot)


def sweep_chart(sweep: Sweep) -> Figure:
    """A panel for each measure: a line over one parameter, or a heat map over two."""
    columns, headings, varied = list(zip(*sweep._cells, strict=True)), sweep._headings(), len(sweep.parameters)
    if {"reliability", "unreliability"} <= set(sweep.measures):  # one panel shows both
        at = varied + sweep.measures.index("unreliability")
        del columns[at], headings[at]
    count = max(1, len(columns) - varied)
    figure = (
        new_figure(count, share_x=True) if varied == 1 else new_figure(-(-count // 2), min(2, count), size=_size(count))
    )
    panels = list(figure.axes)
    for index, (axes, column, heading) in enumerate(zip(panels, columns[varied:], headings[varied:], strict=False)):
        values, label, scale = _scaled(column, heading)
        if varied == 1:
            x = np.array(list(map(float, columns[0])))
            order = np.argsort(x)
            axes.plot(x[order], values[order], **line_style(index, marker=len(x) <= _MOST_MARKERS))
            axes.set(yscale=scale, ylabel=label)
            _label_x(axes, x, headings[0] if index == count - 1 else "")
        else:
            _heat_map(axes, columns[:2], headings[:2], values, label, scale)
    for unused in panels[count:]:
        unused.set_visible(False)
    figure.suptitle(literal(sweep._subject()))
    return figure


def front_chart(front: Sweep) -> Figure:
    """The first two measures of the designs on a front, as a staircase, with the price across."""
    varied = len(front.parameters)
    pairs = list(zip(zip(*front._cells, strict=True), front._headings(), strict=True))[varied : varied + 2]
    (across, x_name), (up, y_name) = pairs if front.measures[0] in ("cost", "weight") else pairs[::-1]
    x, (y, label, scale) = np.array(list(map(float, across))), _scaled(up, y_name)
    order = np.argsort(x)
    figure = new_figure()
    axes = figure.axes[0]
    axes.plot(x[order], y[order], drawstyle="steps-post", **line_style(0, marker=len(x) <= 3 * _MOST_MARKERS))
    axes.set(yscale=scale, ylabel=label, title=literal(f"{front._subject()}: the best for each {x_name}"))
    _label_x(axes, x, x_name)
    return figure


def comparison_chart(comparison: Comparison) -> Figure:
    """Each design's unreliability over time, or over that of its blocks, with the crossovers marked."""
    if not comparison._curves:
        raise RbdError("there is nothing to plot: no block fails over time, and common causes tie the blocks together")
    timed, others = comparison._timed, comparison.designs[1:]
    if timed:
        marks = [time for design in others for time in design["crossovers"]]
        points = _window(comparison, [math.log(time) for time in (*marks, comparison.time) if time])
    else:
        marks = [1 - r for design in others for r in design["crossover_reliabilities"]]
        points = np.linspace(BLOCK_LOGITS[0] / 6, max([7, *(1 - math.log(q) for q in marks if q)]), 200)
    x = np.exp(points) if timed else from_logits(points).q
    figure = new_figure()
    axes = figure.axes[0]
    for index, (name, curve) in enumerate(zip(comparison.systems, comparison._curves, strict=True)):
        label = literal(name + _crossing(comparison, index))
        axes.plot(x, from_logits(curve(points)).q, label=label, **line_style(index))
    for mark in marks:
        axes.axvline(mark, color="#555555", linewidth=0.8, linestyle=":")
    axes.set(xscale="log", yscale="log", ylabel="unreliability")
    axes.set_xlabel("time (h)" if timed else "unreliability of each block")
    axes.legend(frameon=False)
    return figure


def _crossing(comparison: Comparison, index: int) -> str:
    """Where a design crosses the first, for the legend."""
    design = comparison.designs[index]
    if comparison._timed:
        places = [f"{time:.4g} h" for time in design.get("crossovers", ())]
    else:
        places = [f"{1 - r:.4g}" for r in design.get("crossover_reliabilities", ())]
    return f" (crosses {comparison.systems[0]} at {', '.join(places[:3])})" if places else ""


def _window(comparison: Comparison, marks: list[float]) -> Floats:
    """Logarithms of the times from well before any design fails until all have, and around `marks`."""
    failed = np.array([from_logits(curve(LOG_TIMES)).q for curve in comparison._curves])
    risen = failed - failed[:, :1]
    share = risen / np.maximum(risen[:, -1:], 1e-300)
    changing = LOG_TIMES[((share > 1e-3) & (share < 0.99)).any(axis=0)].tolist()
    ends = [*changing, *marks] or [0.0]
    return np.linspace(min(ends) - 0.5, max(ends) + 0.5, 200)


def _size(panels: int) -> tuple[float, float]:
    return 0.6 + 5.4 * min(2, panels), 0.4 + 4.2 * -(-panels // 2)


def _scaled(column: Sequence[DoubleDecimal], heading: str) -> tuple[Floats, str, str]:
    """Values to draw, their label and their scale. What crowds at 1 is drawn as its distance from 1."""
    missing = [value.complement for value in column]
    if all(value.defined and 0 <= value.head <= 1 for value in missing) and _crowded(missing):
        column, heading = missing, f"1 − {heading}"
    logs = np.array([float(value.log(10)) for value in column])
    finite = logs[np.isfinite(logs)]
    if len(finite) and finite.min() < -300:
        return np.where(np.isfinite(logs), logs, np.nan), literal(f"log₁₀ of {heading}"), "linear"
    values = np.array(list(map(float, column)))
    wide = len(finite) and not np.isnan(logs).any() and np.ptp(finite) > 1.5
    return (
        np.where(np.isfinite(logs if wide else values), values, np.nan),
        literal(heading),
        "log" if wide else "linear",
    )


def _crowded(missing: list[DoubleDecimal]) -> bool:
    return 3 * sum(0 < 25 * value.head < 1 for value in missing) > len(missing)


def _label_x(axes: Any, x: Floats, heading: str) -> None:
    from matplotlib.ticker import MaxNLocator

    if x.min() > 0 and np.median(x) < x.max() / 20:
        axes.set_xscale("log")
    elif np.array_equal(x, np.round(x)):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel(literal(heading))


def _heat_map(axes: Any, columns: list[Any], headings: list[str], values: Floats, label: str, scale: str) -> None:
    (xs, across), (ys, up) = (np.unique(list(map(float, column)), return_inverse=True) for column in columns)
    cells = np.full((len(ys), len(xs)), np.nan)
    cells[up, across] = values
    image = axes.imshow(cells, cmap=HEAT_MAP, norm=scale, origin="lower", aspect="auto", interpolation="nearest")
    axes.figure.colorbar(image, ax=axes, label=label)
    for axis, ticks, heading in zip((axes.xaxis, axes.yaxis), (xs, ys), headings, strict=True):
        shown = range(0, len(ticks), -(-len(ticks) // _MOST_TICKS))
        axis.set_ticks(list(shown), [f"{ticks[at]:.4g}" for at in shown])
        axis.set_label_text(literal(heading))
    if max(len(f"{x:.4g}") for x in xs) > 3:
        axes.tick_params(axis="x", labelrotation=45)
    axes.grid(False)
    if max(cells.shape) <= _MOST_LABELLED:
        for x, y, value in zip(across, up, values, strict=True):
            if np.isfinite(value):
                colour = "black" if image.norm(value) > 0.55 else "white"
                axes.text(x, y, _short(value), ha="center", va="center", color=colour, fontsize=7)


def _short(value: float) -> str:
    if 0.9995 <= value < 1:
        return ">0.999"
    digits = 2 if abs(value) < 1e-2 or abs(value) >= 1e6 else 6 if abs(value) >= 1000 else 3
    return f"{value:.{digits}g}".replace("e-0", "e-").replace("e+0", "e")
