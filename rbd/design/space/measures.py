"""The measures of a design: which analysis gives each, and how it follows the system's reliability."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

import numpy as np

from rbd.design.algebra import fine, terms
from rbd.design.algebra.fine import Fine
from rbd.design.algebra.terms import Term
from rbd.design.algebra.trends import NOT_NEGATIVE, Span, Trend
from rbd.design.space.goals import Formula
from rbd.errors import RbdError, suggest
from rbd.model.chances import Chances
from rbd.model.law import Floats

_MARK = "·"  # before a measure's name in a term, to tell it from a `let`
_RISES, _FALLS, _EITHER = Trend.RISES, Trend.FALLS, Trend.EITHER


@dataclass(frozen=True)
class Measure:
    """`key` is that of the result of `analysis`. `trend` is what it does as the system gets more reliable at all times.

    A measure of a `family` is one of a pair of chances that follows from the same pair of each block, times
    `scale`, or its logarithm.
    """

    key: str
    analysis: Literal["reliability", "life", "availability", "safety", "structure", "importance", "resources"]
    trend: Trend
    unit: str = ""
    family: str | None = None
    logarithm: bool = False
    scale: int = 1

    @property
    def name(self) -> str:
        return _MARK + self.key

    @property
    def sign(self) -> int:
        return -1 if self.trend == _FALLS else 1

    @property
    def at_a_time(self) -> bool:
        return self.analysis == "importance" or self.family in ("reliability", "point_availability", "safety")

    @property
    def span(self) -> Span:
        if self.logarithm:
            return fine.LOWEST, fine.NOTHING
        return (fine.NOTHING, Fine(Decimal(self.scale))) if self.family else NOT_NEGATIVE

    def levers(self, with_repair: bool, tested: bool) -> Mapping[str, Trend]:
        """Which way more of a block's `life`, `mttr`, `coverage` or `dangerous` takes it, as a reliability would go.

        `spares` are those at the end of a standby group.
        """
        repaired = self.family == "point_availability" or (with_repair and self.analysis in ("reliability", "life"))
        if repaired or (tested and self.analysis == "availability") or self.trend == _EITHER:
            return dict.fromkeys(["life", "mttr", "coverage", "dangerous", "spares"], _EITHER)
        others = {
            "availability": {"mttr": _FALLS, "spares": _EITHER},
            "safety": {"coverage": _RISES, "dangerous": _FALLS},
        }
        return {"life": _RISES, "spares": _RISES, **others.get(self.analysis, {})}

    def of_chances(self, chances: Chances) -> Fine:
        value = fine.chance(*chances[:: self.sign])
        return fine.log10(value) if self.logarithm else fine.multiply(value, Fine(Decimal(self.scale)))

    def of_logit(self, logit: Floats) -> Floats:
        log = -np.logaddexp(0, -self.sign * logit)
        return log / math.log(10) if self.logarithm else self.scale * np.exp(log)


MEASURES = {
    measure.key: measure
    for measure in [
        Measure("reliability", "reliability", _RISES, family="reliability"),
        Measure("unreliability", "reliability", _FALLS, family="reliability"),
        Measure("log10_reliability", "reliability", _RISES, family="reliability", logarithm=True),
        Measure("log10_unreliability", "reliability", _FALLS, family="reliability", logarithm=True),
        Measure("mttf", "life", _RISES, "h"),
        Measure("median", "life", _RISES, "h"),
        Measure("b10", "life", _RISES, "h"),
        Measure("availability", "availability", _RISES, family="availability"),
        Measure("unavailability", "availability", _FALLS, family="availability"),
        Measure("point_availability", "availability", _RISES, family="point_availability"),
        Measure("point_unavailability", "availability", _FALLS, family="point_availability"),
        Measure("downtime_per_year", "availability", _FALLS, "h", family="availability", scale=8760),
        Measure("failure_frequency", "availability", _EITHER, "/h"),
        Measure("mean_up_time", "availability", _EITHER, "h"),
        Measure("mean_down_time", "availability", _EITHER, "h"),
        Measure("safety", "safety", _RISES, family="safety"),
        Measure("unsafety", "safety", _FALLS, family="safety"),
        Measure("mean_safe_time", "safety", _RISES, "h"),
        Measure("pfd_avg", "safety", _FALLS),
        Measure("pfh", "safety", _EITHER, "/h"),
        Measure("sil", "safety", _EITHER),
        Measure("survives", "structure", _EITHER),
        Measure("cut_sets", "structure", _EITHER),
        Measure("path_sets", "structure", _EITHER),
        Measure("cost", "resources", _EITHER),
        Measure("weight", "resources", _EITHER),
    ]
}
# Each is a measure of one block, written as in `birnbaum(Pump)`.
IMPORTANCES = ("birnbaum", "criticality", "fussell_vesely", "raw", "rrw", "improvement", "structural")
SPANS = {measure.name: measure.span for measure in MEASURES.values()}


def is_measure(name: str) -> bool:
    return name in SPANS or (name.startswith(_MARK) and name.endswith(")"))


def describe(name: str) -> Measure:
    key = name.removeprefix(_MARK)
    return MEASURES.get(key) or Measure(key, "importance", _EITHER)


def formula(key: str) -> Formula:
    return Formula(key, terms.name(describe(key).name))


def formula_of(name: str) -> Formula:
    """That of one name in a term: a measure or a `let`."""
    return Formula(name.removeprefix(_MARK), terms.name(name))


def is_cheap(term: Term) -> bool:
    """Whether its value needs no analysis of the system."""
    return all(describe(name).analysis == "resources" for name in term.names if is_measure(name))


def named(name: str, others: Iterable[str] = ()) -> Measure:
    """The measure with this key. `others` are further names to suggest."""
    if name.lower() in IMPORTANCES:
        raise RbdError(f"'{name}' is a measure of one block", hint=f"Name the block, as in {name}(Pump).")
    if name.lower() == "count":
        raise RbdError("'count' could be that of the cut sets or of the path sets", hint="Write cut_sets or path_sets.")
    if name.lower() not in MEASURES:
        listed = f"The measures are {', '.join(MEASURES)}, and any 'let'."
        raise RbdError(f"unknown measure '{name}'", hint=suggest(name, [*MEASURES, *others]) or listed)
    return MEASURES[name.lower()]
