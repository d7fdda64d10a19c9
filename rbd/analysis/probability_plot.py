"""What a probability plot shows: the failures as the data alone place them, and a fitted law with its band."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbd.model.fitting.estimation import Z975, FittedLaw
from rbd.model.fitting.likelihood import LifeData
from rbd.model.law import Floats
from rbd.model.lifespan import special

_ROUNDS, _POINTS = 500, 200


@dataclass(frozen=True, eq=False)
class ProbabilityPlot:
    """`heights`, `line`, `low` and `high` are shares of failed units on the law's paper, as `height` places them.

    The points are at `times`, and the line and its 95% band at `grid`.
    """

    height: Callable[[Floats], Floats]
    logarithmic: bool  # in time
    times: Floats
    heights: Floats
    grid: Floats
    line: Floats
    low: Floats
    high: Floats


@np.errstate(all="ignore")
def probability_plot(data: LifeData, fit: FittedLaw) -> ProbabilityPlot:
    """On normal paper for the normal and lognormal laws, and else on Weibull paper."""
    logarithmic, gaussian = fit.law != "normal", fit.law.endswith("normal")

    def on_paper(log_r: Floats) -> Floats:
        return -special().ndtri_exp(log_r) if gaussian else np.log(-log_r)

    def line(point: Floats) -> Floats:
        return on_paper(fit.family.chances(grid, *fit.family.natural(point))[0])

    times, shares = plotting_positions(data)
    first, last = data.ends.min(), max(data.starts.max(), data.ends[data.failed].max())
    margin = (last - first or last) / 10
    grid = np.geomspace(first / 1.5, last * 1.5, _POINTS)
    grid = grid if logarithmic else np.linspace(max(first - margin, 0), last + margin, _POINTS)
    slopes = [(line(fit.point + 1e-3 * axis) - line(fit.point - 1e-3 * axis)) / 2e-3 for axis in fit.root.T]
    middle, band = line(fit.point), Z975 * np.linalg.norm(slopes, axis=0)

    def height(share: Floats) -> Floats:
        return on_paper(np.log1p(-share))

    return ProbabilityPlot(height, logarithmic, times, height(shares), grid, middle, middle - band, middle + band)


def plotting_positions(data: LifeData) -> tuple[Floats, Floats]:
    """Times, and the share that has failed by each, from the estimate of Kaplan and Meier.

    Failures between inspections are shared out over the times that their interval holds, as that estimate itself
    weighs them, until it settles: this is Turnbull's estimate. A failure at a known time stands in the middle of its
    step, and an inspection at the top.
    """
    times = np.unique(data.ends[data.failed])
    starts, ends, counts = (column[data.failed] for column in (data.starts, data.ends, data.counts))
    after = np.searchsorted(times, ends, "right")
    first = np.where(starts == ends, after - 1, np.searchsorted(times, starts, "right"))
    leaving = np.searchsorted(times, data.starts[~data.failed], "right")
    running = np.cumsum(np.bincount(leaving, data.counts[~data.failed], len(times) + 1)[::-1])[::-1][1:]
    steps = np.full(len(times), 1 / len(times))
    for _ in range(_ROUNDS):
        failed_by = np.concatenate([[0], np.cumsum(steps)])
        weights = counts / (failed_by[after] - failed_by[first])
        covering = np.bincount(first, weights, len(times) + 1) - np.bincount(after, weights, len(times) + 1)
        failures = steps * np.maximum(np.cumsum(covering)[:-1], 0)
        at_risk = running + np.cumsum(failures[::-1])[::-1]
        survival = np.cumprod(1 - failures / np.maximum(at_risk, 1e-300))
        previous, steps = steps, -np.diff(survival, prepend=1)
        if np.abs(steps - previous).max() < 1e-7 * steps.max():
            break
    shares = 1 - survival - np.isin(times, ends[starts == ends]) * steps / 2
    shown = (failures > 0.01) & (shares < 1 - 1e-12)
    return times[shown], shares[shown]
