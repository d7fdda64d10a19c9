"""Which design to build."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from rbd.api.base import Value
from rbd.errors import Problem, RbdError, announce
from rbd.files import FilePath
from rbd.model.diagram import Catalog
from rbd.model.phases import unused_stresses
from rbd.model.uncertain import taken_at_means

if TYPE_CHECKING:
    from rbd.design.answers.compare import Comparison
    from rbd.design.answers.limit import Limit
    from rbd.design.answers.optimize import Optimum
    from rbd.design.answers.solve import Solution
    from rbd.design.answers.sweep import Sweep
    from rbd.design.space.study import Study
    from rbd.design.uncertainty.answer import Uncertainty
    from rbd.language import Source

Texts = str | Iterable[str]
Varied = Texts | Mapping[str, str | Iterable[Value] | None]


class ModelBase:
    def __init__(
        self, catalog: Catalog, source: Source | None = None, settings: Mapping[str, Value] | None = None
    ) -> None:
        self._catalog = catalog
        self._source = source  # only `.rbd` text has one
        self._settings = dict(settings or {})


class Design(ModelBase):
    """A measure is a key of an analysis, such as `mttf`, or `cost`, `weight`, a `let`, or a formula of them.

    `vary` names parameters as the command does, `["n=1..10", "m"]`, or maps them to ranges or values,
    `{"n": range(1, 11), "fix": "1h..1d"}`. `time` defaults to the mission, and `system` as in `Model.system`.
    """

    def sweep(
        self,
        vary: Varied | None = None,
        measures: Texts = (),
        *,
        points: int = 21,
        system: str | None = None,
        time: Value | None = None,
        with_repair: bool = False,
        csv: FilePath | None = None,
        plot: FilePath | None = None,
    ) -> Sweep:
        """A table of `measures` for every combination of the values in `vary`: by default, of all `let`s with a range.

        A continuous range without a step gets `points` values. `csv` and `plot` name files to write as well.
        """
        from rbd.design.answers.sweep import sweep
        from rbd.design.questions import arguments
        from rbd.render.charts import design as design_charts

        vary = vary and _kept(vary)
        study = self._study(system, time, with_repair, vary or ())
        axes, formulas = arguments.for_sweep(study, vary, _listed(measures), points)
        _check_chart(plot)
        if plot:
            design_charts.check_sweep(len(axes), len(formulas))
        _announce(study.warnings)
        result = sweep(study, axes, formulas)
        design_charts.write(result, design_charts.sweep_chart, csv=csv, plot=plot)
        return result

    def solve(
        self,
        parameter: Varied,
        target: str,
        *,
        side: Literal["least", "greatest"] | None = None,
        system: str | None = None,
        time: Value | None = None,
        with_repair: bool = False,
    ) -> Solution:
        """The value of one parameter at which `target` starts to hold or, if it holds at first, stops holding.

        `side` asks for the least or the greatest value that meets it. An unmet target is no error: see `met`.
        """
        from rbd.design.answers.solve import solve
        from rbd.design.questions import arguments

        if side not in (None, "least", "greatest"):
            raise RbdError(f"the side is 'least' or 'greatest', not {side!r}")
        parameter = _kept(parameter)
        study = self._study(system, time, with_repair, parameter)
        result = solve(study, *arguments.for_solve(study, parameter, target), side)
        _announce(result.warnings)
        return result

    def optimize(
        self,
        *,
        maximize: str | None = None,
        minimize: str | None = None,
        subject_to: Texts = (),
        vary: Varied | None = None,
        place: Texts = (),
        front: bool | str = False,
        seconds: float = 60.0,
        system: str | None = None,
        time: Value | None = None,
        with_repair: bool = False,
        csv: FilePath | None = None,
        plot: FilePath | None = None,
    ) -> Optimum:
        """The design with the most, or the least, of a measure among those that meet `subject_to`.

        It searches `vary`, by default all `let`s with a range, or permutes the blocks in `place` over their positions.
        `front` adds the best design for each cost, or for each value of the measure that it names; `csv` and `plot`
        write that. After about `seconds` the best so far is given as not proven. An unmet condition is no error.
        """
        from rbd.design.answers.optimize import optimize
        from rbd.design.questions import arguments
        from rbd.render.charts import design as design_charts

        if (maximize is None) == (minimize is None):
            raise RbdError("give one measure, to maximize or to minimize", hint="For example: --maximize reliability")
        if not seconds > 0:
            raise RbdError(f"the time to search is more than 0 seconds, not {seconds:g}")
        _check_chart(plot)
        vary = vary and _kept(vary)
        study = self._study(system, time, with_repair, vary or ())
        objective = str(maximize or minimize), minimize is None
        problem = arguments.for_optimum(
            study, *objective, _listed(subject_to), vary, _listed(place), front or bool(csv or plot)
        )
        result = optimize(study, problem, seconds)
        _announce(result.warnings)
        if result._front:
            design_charts.write(result._front, design_charts.front_chart, csv=csv, plot=plot)
        return result

    def compare(
        self,
        *systems: str,
        measures: Texts = (),
        time: Value | None = None,
        with_repair: bool = False,
        plot: FilePath | None = None,
    ) -> Comparison:
        """Two or more systems side by side, each against the first: by default, all that no other uses."""
        from rbd.design.answers.compare import compare
        from rbd.design.questions import texts
        from rbd.render.charts import design as design_charts
        from rbd.render.charts import figures

        names = systems or tuple(self._catalog.tops())
        if len(names) < 2 or len(set(names)) < len(names):
            hint = f"Name each with --system. The model has: {', '.join(list(self._catalog.systems)[:20]) or 'none'}."
            raise RbdError("comparing needs two or more different systems", hint=hint)
        _check_chart(plot)
        first = self._study(names[0], time, with_repair)
        studies = [replace(first, system=self._catalog.diagram(name).name) for name in names]
        formulas = [texts.formula(studies[0], text) for text in _listed(measures)]
        _announce(studies[0].warnings)
        result = compare(studies, formulas)
        if plot:
            figures.save_figure(design_charts.comparison_chart(result), plot)
        return result

    def limit(self, *grow: str, system: str | None = None, time: Value | None = None) -> Limit:
        """What the reliability tends to as one parameter grows without bound, or at best as two do."""
        from rbd.design.answers.limit import limit
        from rbd.design.questions import arguments

        study = replace(self._study(system, time, False), effort=None)
        return limit(study, arguments.for_limit(study, grow))

    def uncertainty(
        self,
        measure: str = "unreliability",
        *,
        runs: int | None = None,
        seed: int | None = None,
        system: str | None = None,
        time: Value | None = None,
        with_repair: bool = False,
        failed: Texts = (),
        plot: FilePath | None = None,
    ) -> Uncertainty:
        """The distribution of a measure over `runs` draws of the uncertain numbers, and their shares of its variance.

        By default there are 10,000 draws, or 1,000 if each needs an analysis of its own, and the seed is fixed.
        """
        from rbd.api.uncertainty import uncertainty

        _check_chart(plot)
        study = self._plain_study(system, time, with_repair)
        return uncertainty(study, measure, runs, seed, frozenset(_listed(failed)), plot)

    def _study(self, system: str | None, time: Value | None, with_repair: bool, vary: Varied = ()) -> Study:
        """For a question that draws no uncertain number."""
        from rbd.design.space.estimates import SEARCHING

        study = replace(self._plain_study(system, time, with_repair, vary), effort=SEARCHING)
        varied = [text.partition("=")[0].strip().strip('"') for text in _listed(vary)]
        announce(taken_at_means(study.catalog, study.system, varied))
        return study

    def _plain_study(self, system: str | None, time: Value | None, with_repair: bool, vary: Varied = ()) -> Study:
        from rbd.design.space.study import TIME_AXIS, Study
        from rbd.language import parse_time

        diagram = self._catalog.diagram(system) if system or self._catalog.systems or self._catalog.phases else None
        announce(unused_stresses(self._catalog.stresses, diagram.phases if diagram else ()))
        name = diagram.name if diagram else None
        hours = None if time is None else parse_time(time)
        varied = (text.partition("=")[0].strip().strip('"') for text in _listed(vary))
        return Study(self._with_events(each for each in varied if each != TIME_AXIS), name, hours, with_repair)

    def _with_events(self, names: Iterable[str]) -> Catalog:
        """The catalog, in which those of these names that are basic events are parameters too."""
        from rbd.model.events import with_event_parameters

        catalog, warnings = with_event_parameters(self._catalog, dict.fromkeys(names))
        announce(warnings)
        return catalog


def _listed(given: Texts) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _kept(vary: Varied) -> Varied:
    """The same, in a form that can be gone through twice."""
    return list(vary) if isinstance(vary, Iterator) else vary


def _announce(warnings: Sequence[str]) -> None:
    announce(map(Problem, warnings))


def _check_chart(path: FilePath | None) -> None:
    from rbd.render.charts.figures import CHART_KINDS
    from rbd.render.output import file_kind

    if path:
        file_kind(path, CHART_KINDS)
