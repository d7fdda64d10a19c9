"""Designs side by side: how much better one is, and where their order changes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rbd.analysis.reliability import reliability_curve
from rbd.design.answers import showing
from rbd.design.search.crossings import Curve, crossings
from rbd.design.space import measures
from rbd.design.space.study import Candidate, Study
from rbd.errors import RbdError
from rbd.language import Formula
from rbd.model.expressions.arrays import from_logit, from_logits
from rbd.model.expressions.double_decimal import UNDEFINED, DoubleDecimal
from rbd.model.law import Floats
from rbd.model.structure import Block, first_timed
from rbd.plan.evaluate import evaluate
from rbd.results import Result, Table

LOG_TIMES = np.linspace(math.log(1e-9), math.log(1e18), 250)
BLOCK_LOGITS = np.linspace(-30, 30, 120)


@dataclass(frozen=True)
class Comparison(Result):
    """`designs` hold each system's measures and, from the second on, how it stands to the first.

    The other fields are those of the second. `improvement_factor` is the first's unreliability over the second's.
    `crossover` is the first time at which their order changes, and `crossover_reliability` the highest reliability at
    which it does if all blocks are given that one.
    """

    systems: tuple[str, ...]
    time: float | None
    improvement_factor: float | None
    log10_improvement_factor: float | None
    crossover: float | None
    crossover_reliability: float | None
    designs: tuple[dict[str, Any], ...]
    assumptions: str
    _table: Table = field(repr=False, compare=False)
    _orders: Sequence[str] = field(repr=False, compare=False)
    _curves: Sequence[Curve] = field(repr=False, compare=False)  # over ln t, or else over the blocks' logit
    _timed: bool = field(repr=False, compare=False)

    def _records(self) -> list[dict[str, Any]]:
        return list(self.designs)

    def _sections(self) -> list[Table | str]:
        return [self._table, "\n".join([*self._orders, self.assumptions]).strip()]


def compare(studies: Sequence[Study], formulas: Sequence[Formula]) -> Comparison:
    """A study for each system, all sharing one `assumed`. Without `formulas`, the measures that the data allow."""
    candidates = [study.base for study in studies]
    timed = any(first_timed(each.diagram.root) for each in candidates)
    time = candidates[0].time if timed else None
    rated = not timed or time is not None
    rows = {formula: [each.value(formula.expression) for each in candidates] for formula in formulas}
    rows = rows or _usual(candidates, timed, rated)
    failures = [DoubleDecimal(each.chances("reliability").q) if rated else UNDEFINED for each in candidates]
    factors = [failures[0] / failure for failure in failures]
    over_time = [_over_time(each) for each in candidates] if timed else []
    over_blocks = [_over_blocks(each) for each in candidates] if all(map(_is_plain, candidates)) else []
    designs: list[dict[str, Any]] = [
        {"system": study.system, **{formula.text: values[at].as_float() for formula, values in rows.items()}}
        for at, study in enumerate(studies)
    ]
    orders: list[str] = []
    for at, design in list(enumerate(designs))[1:]:
        names = str(studies[0].system), str(studies[at].system)
        times, when = _in_time(names, over_time[0], over_time[at]) if over_time else ([], "")
        chances, where = _in_blocks(names, over_blocks[0], over_blocks[at]) if over_blocks else ([], "")
        design |= {"improvement_factor": factors[at].as_float(), "crossovers": times}
        design |= {"crossover_reliabilities": chances}
        orders += filter(None, [when, where])
    cells = [[_heading(f, studies[0]), *map(showing.number, values)] for f, values in rows.items()]
    cells += [["improvement factor", *(showing.number(factor, 6) for factor in factors)]] * rated
    systems = tuple(str(study.system) for study in studies)
    title = "" if time is None else f"at {showing.hours(time)}"
    return Comparison(
        systems,
        time,
        factors[1].as_float(),
        factors[1].log(10).as_float(),
        min(designs[1]["crossovers"], default=None),
        max(designs[1]["crossover_reliabilities"], default=None),
        tuple(designs),
        studies[0].assumptions(),
        Table(cells, ["", *systems], title),
        orders,
        over_time or over_blocks,
        timed,
    )


def _usual(candidates: list[Candidate], timed: bool, rated: bool) -> dict[Formula, list[DoubleDecimal]]:
    keys = ["reliability", "unreliability"] if rated else []
    rows = {formula: [each.value(formula.expression) for each in candidates] for formula in map(measures.formula, keys)}
    for formula in map(measures.formula, ["mttf", "unavailability"] * timed + ["cost", "weight"]):
        with suppress(RbdError):  # the data do not allow it
            values = [each.value(formula.expression) for each in candidates]
            if any(value.head for value in values):
                rows[formula] = values
    return rows


def _heading(formula: Formula, study: Study) -> str:
    return showing.heading(formula.text, showing.unit_of(formula, study.units))


def _is_plain(candidate: Candidate) -> bool:
    """Whether it means anything to give all its blocks one reliability."""
    sources = [unit.source for unit in candidate.plan.units]
    return not candidate.study.with_repair and all(isinstance(each, Block) and not each.common for each in sources)


def _logit(r: Floats, q: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(r) - np.log(q)


def _over_time(candidate: Candidate) -> Curve:
    if candidate.study.with_repair:
        from rbd.analysis.life import system_law

        law = system_law(candidate.diagram, candidate.plan, with_repair=True)
        return lambda logs: _logit(*law.curve(np.exp(logs)))
    return lambda logs: _logit(*reliability_curve(candidate.plan, np.exp(logs)))


def _over_blocks(candidate: Candidate) -> Curve:
    def curve(logit: Floats) -> Floats:
        chances = evaluate(candidate.plan, [from_logits(logit)] * max(1, len(candidate.plan.units)))
        return _logit(*chances)

    return curve


def _in_time(names: tuple[str, str], first: Curve, second: Curve) -> tuple[list[float], str]:
    found, leader = crossings(first, second, LOG_TIMES)
    times = [math.exp(point) for point in found]
    return times, _order(names, leader, "until", [*map(showing.hours, times)], "at all times")


def _in_blocks(names: tuple[str, str], first: Curve, second: Curve) -> tuple[list[float], str]:
    found, leader = crossings(first, second, BLOCK_LOGITS)
    chances = [DoubleDecimal.chance(*from_logit(point)) for point in found]
    order = _order(names, leader, "up to", [*map(showing.number, chances)], "at any value")
    return [*map(float, chances)], f"With one reliability for all blocks, {order}"


def _order(names: tuple[str, str], leader: int | None, word: str, places: list[str], always: str) -> str:
    if leader is None:
        return f"'{names[0]}' and '{names[1]}' are equally reliable {always}."
    if not places:
        return f"'{names[leader]}' is more reliable than '{names[1 - leader]}' {always}."
    turns = [
        f"'{names[(leader + at) % 2]}'{'' if at else ' is more reliable'} {word} {x}" for at, x in enumerate(places)
    ]
    return f"{', '.join(turns)}, and '{names[(leader + len(places)) % 2]}' beyond."
