"""How sure an answer is."""

from __future__ import annotations

import numbers
from dataclasses import replace

from rbd.compile.lowering import check_failed
from rbd.design.questions import texts
from rbd.design.space.study import Study
from rbd.design.uncertainty import answer
from rbd.errors import Location, Problem, RbdError, announce
from rbd.files import FilePath


def uncertainty(
    study: Study, measure: str, runs: int | None, seed: int | None, failed: frozenset[str], plot: FilePath | None
) -> answer.Uncertainty:
    for name, value, least in ("the number of draws", runs, 2), ("a seed", seed, 0):
        if value is not None and not (isinstance(value, numbers.Integral) and value >= least):
            raise RbdError(f"{name} is a whole number from {least} on, not {value}")
    if not study.catalog.template.deviates:
        hint = "Declare one, as in: let lam ~ lognormal(mean = 2e-5/h, error_factor = 3)"
        raise RbdError("the model has no uncertain number", next(map(Location, study.catalog.files), None), hint)
    if failed:
        check_failed(replace(study.base.diagram, failed=failed))
    draws = answer.DEFAULT_DRAWS if runs is None else int(runs)
    seed = answer.DEFAULT_SEED if seed is None else int(seed)
    result = answer.uncertainty(study, texts.formula(study, measure), draws, seed, failed)
    announce(map(Problem, (*study.warnings, *result.warnings)))
    if plot:
        from rbd.render.charts.data import uncertainty_chart
        from rbd.render.charts.figures import save_figure

        save_figure(uncertainty_chart(result), plot)
    return result
