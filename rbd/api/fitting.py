"""Fitting a law to life data."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from rbd.errors import Location, RbdError, announce, located
from rbd.files import FilePath

if TYPE_CHECKING:
    from rbd.analysis.fit import Fit


def fit(table: FilePath, law: str | None = None, *, plot: FilePath | None = None) -> Fit:
    """The law of greatest likelihood for a table of life data: by default, the best of all by AICc.

    `law` is exponential, weibull, lognormal, normal or gamma. `plot` names a file for the probability plot.
    The result serves as the `life` or the `repair` of a `block`, and brings its uncertainty along.
    """
    from rbd.analysis import fit as analysis
    from rbd.analysis.probability_plot import probability_plot
    from rbd.formats.life_data import read_life_data
    from rbd.render.charts import data as charts
    from rbd.render.charts import figures
    from rbd.render.output import file_kind

    if plot:
        file_kind(plot, figures.CHART_KINDS)
    data, warnings = read_life_data(table)
    announce(warnings)
    with located(Location(os.fspath(table))):
        result = analysis.fit(data, os.fspath(table), law and law.lower())
        if plot and not result._fitted:
            raise RbdError("no unit has failed, so there is nothing to plot", hint=result.notes[0])
    if plot and result._fitted:
        figures.save_figure(charts.probability_chart(result, probability_plot(data, result._fitted)), plot)
    return result
