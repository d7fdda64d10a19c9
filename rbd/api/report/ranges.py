"""How far the figures of a page range, if the model has uncertain numbers."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from rbd.analysis.life import Life
from rbd.design.space import measures
from rbd.design.space.study import Study
from rbd.design.uncertainty.answer import DEFAULT_DRAWS, DEFAULT_SEED, Uncertainty, curve_band, uncertainty
from rbd.render.report import ranges
from rbd.render.report.parts import Headline, Missing, Part, Section
from rbd.render.report.subject import Subject

_DRAWS = (DEFAULT_DRAWS[0], 200)  # in batches, and where the model is bound for each draw
_CURVES = (1000, 100)


class Ranges:
    """`attempt` gives the result of some work, or why there is none."""

    def __init__(self, subject: Subject, attempt: Callable[[Callable[[], Any]], Any]) -> None:
        self._subject, self._attempt, self._failed = subject, attempt, subject.diagram.failed
        self._found: dict[str, Uncertainty | Missing] = {}

    def beside(self, line: Headline) -> Headline:
        """The headline with its range."""
        if line.measure in ("reliability", "availability"):  # whose complements keep more digits
            return line._replace(spread=ranges.spread(self._of(f"un{line.measure}"), complement=True))
        return line._replace(spread=ranges.spread(self._of(line.measure))) if line.measure else line

    def life(self, life: Life, subject: Subject) -> list[Part]:
        """The section of a life, with a band on its curves."""
        if subject.diagram.phases:
            return ranges.life(life, Missing("it is not computed for a mission through phases"), subject)
        times = np.array([point.time for point in life.curve])
        band = self._attempt(lambda: curve_band(self._study, times, _CURVES, self._failed))
        return ranges.life(life, band, subject)

    def section(self, lines: list[Headline]) -> Section:
        """What lies behind the ranges of these headlines."""
        for line in lines:
            self.beside(line)
        return ranges.section(list(self._found.values()), self._subject)

    @cached_property
    def _study(self) -> Study:
        return Study(self._subject.catalog, self._subject.diagram.name, self._subject.hours)

    def _of(self, key: str) -> Uncertainty | Missing:
        if key not in self._found:
            study = Study(self._study.catalog, self._study.system, self._study.time, plans=self._study.plans)
            formula = measures.formula(key)
            self._found[key] = self._attempt(lambda: uncertainty(study, formula, _DRAWS, DEFAULT_SEED, self._failed))
        return self._found[key]
