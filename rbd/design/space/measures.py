"""The measures of a design: which analysis gives each, and how it follows the system's reliability."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import numpy as np

from rbd.errors import RbdError, suggest
from rbd.language import Formula
from rbd.model.block import FIELDS
from rbd.model.chances import Chances
from rbd.model.expressions.double_decimal import LOWEST, NOTHING, DoubleDecimal
from rbd.model.expressions.expression import MARK, Expression, named
from rbd.model.expressions.intervals import EITHER, FALLS, NOT_NEGATIVE, RISES, Interval, Monotonicity
from rbd.model.law import Floats


@dataclass(frozen=True)
class Measure:
    """`key` is that of the result of `analysis`. `direction` is what it does as the system gets more reliable.

    A measure of a `family` is one of a pair of chances that follows from the same pair of each block, times
    `scale`, or its logarithm. One `from_new` is over all the time up to the given one. A `let` of its name wins
    over a measure that `yields`.
    """

    key: str
    analysis: Literal[
        "reliability", "life", "availability", "safety", "capacity", "structure", "importance", "resources"
    ]
    direction: Monotonicity
    unit: str = ""
    family: str | None = None
    logarithm: bool = False
    scale: int = 1
    from_new: bool = False
    yields: bool = False

    @property
    def name(self) -> str:
        return MARK + self.key

    @property
    def sign(self) -> int:
        return -1 if self.direction == FALLS else 1

    @property
    def at_a_time(self) -> bool:
        timed = self.from_new or self.analysis == "importance"
        return timed or self.family in ("reliability", "point_availability", "safety")

    @property
    def is_chance(self) -> bool:
        return bool(self.family or self.key.endswith(("availability", "_of_load"))) and not (
            self.logarithm or self.unit
        )

    @property
    def interval(self) -> Interval:
        if self.logarithm:
            return LOWEST, NOTHING
        return (NOTHING, DoubleDecimal(Decimal(self.scale))) if self.family or self.is_chance else NOT_NEGATIVE

    def effect(self, key: str, with_repair: bool, tested: bool) -> Monotonicity:
        """Which way more of a block's field takes it, as a reliability would go. `spares` end a standby group."""
        repaired = self.family == "point_availability" or (with_repair and self.analysis in ("reliability", "life"))
        if repaired or self.from_new or (tested and self.analysis == "availability") or self.direction == EITHER:
            return EITHER
        aspect: Any = "pfd" if self.key == "pfd_avg" else "reliability" if self.analysis == "life" else self.analysis
        if key == "spares":
            return EITHER if aspect in ("availability", "capacity") else RISES
        return FIELDS[key].effect(aspect)

    def of_chances(self, chances: Chances) -> DoubleDecimal:
        value = DoubleDecimal.chance(*chances[:: self.sign])
        return value.log(10) if self.logarithm else value * DoubleDecimal(Decimal(self.scale))

    def of_logit(self, logit: Floats) -> Floats:
        log = -np.logaddexp(0, -self.sign * logit)
        return log / math.log(10) if self.logarithm else self.scale * np.exp(log)


MEASURES = {
    measure.key: measure
    for measure in [
        Measure("reliability", "reliability", RISES, family="reliability"),
        Measure("unreliability", "reliability", FALLS, family="reliability"),
        Measure("log10_reliability", "reliability", RISES, family="reliability", logarithm=True),
        Measure("log10_unreliability", "reliability", FALLS, family="reliability", logarithm=True),
        Measure("mttf", "life", RISES, "h"),
        Measure("median", "life", RISES, "h"),
        Measure("b10", "life", RISES, "h"),
        Measure("availability", "availability", RISES, family="availability"),
        Measure("unavailability", "availability", FALLS, family="availability"),
        Measure("point_availability", "availability", RISES, family="point_availability"),
        Measure("point_unavailability", "availability", FALLS, family="point_availability"),
        Measure("downtime_per_year", "availability", FALLS, "h", family="availability", scale=8760),
        Measure("failure_frequency", "availability", EITHER, "/h"),
        Measure("mean_up_time", "availability", EITHER, "h"),
        Measure("mean_down_time", "availability", EITHER, "h"),
        Measure("cost_rate", "availability", EITHER, "/h", yields=True),
        Measure("mean_availability", "availability", RISES, from_new=True, yields=True),
        Measure("mean_unavailability", "availability", FALLS, from_new=True, yields=True),
        Measure("failures", "availability", EITHER, from_new=True, yields=True),
        Measure("total_cost", "availability", EITHER, from_new=True, yields=True),
        Measure("safety", "safety", RISES, family="safety"),
        Measure("unsafety", "safety", FALLS, family="safety"),
        Measure("mean_safe_time", "safety", RISES, "h"),
        Measure("pfd_avg", "safety", FALLS),
        Measure("pfh", "safety", EITHER, "/h"),
        Measure("pfh_without_trip", "safety", EITHER, "/h", yields=True),
        Measure("spurious_trip_rate", "safety", EITHER, "/h", yields=True),
        Measure("hazard_rate", "safety", EITHER, "/h", yields=True),
        Measure("sil", "safety", EITHER),
        Measure("mean_capacity", "capacity", RISES, yields=True),
        Measure("production_availability", "capacity", RISES, yields=True),
        Measure("loss_of_load", "capacity", FALLS, yields=True),
        Measure("loss_hours", "capacity", FALLS, "h", yields=True),
        Measure("unserved", "capacity", FALLS, yields=True),
        Measure("survives", "structure", EITHER),
        Measure("cut_sets", "structure", EITHER),
        Measure("path_sets", "structure", EITHER),
        Measure("cost", "resources", EITHER),
        Measure("weight", "resources", EITHER),
    ]
}
# Each is a measure of one block, written as in `birnbaum(Pump)`.
IMPORTANCES = ("birnbaum", "criticality", "fussell_vesely", "raw", "rrw", "improvement", "structural")
INTERVALS = {measure.name: measure.interval for measure in MEASURES.values()}


def is_measure(name: str) -> bool:
    return name in INTERVALS or (name.startswith(MARK) and name.endswith(")"))


def describe(name: str) -> Measure:
    key = name.removeprefix(MARK)
    return MEASURES.get(key) or Measure(key, "importance", EITHER)


def formula(key: str) -> Formula:
    return Formula(key, named(describe(key).name))


def formula_of(name: str) -> Formula:
    """That of one name in a term: a measure or a `let`."""
    return Formula(name.removeprefix(MARK), named(name))


def is_cheap(term: Expression) -> bool:
    """Whether its value needs no analysis of the system."""
    return all(describe(name).analysis == "resources" for name in term.names if is_measure(name))


def look_up(name: str, others: Iterable[str] = ()) -> Measure:
    """The measure with this key. `others` are further names to suggest."""
    if name.lower() in IMPORTANCES:
        raise RbdError(f"'{name}' is a measure of one block", hint=f"Name the block, as in {name}(Pump).")
    if name.lower() == "count":
        raise RbdError("'count' could be that of the cut sets or of the path sets", hint="Write cut_sets or path_sets.")
    if name.lower() not in MEASURES:
        listed = f"The measures are {', '.join(MEASURES)}, and any 'let'."
        raise RbdError(f"unknown measure '{name}'", hint=suggest(name, [*MEASURES, *others]) or listed)
    return MEASURES[name.lower()]
