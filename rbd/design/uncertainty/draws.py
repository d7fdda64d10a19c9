"""Draws of the uncertain numbers, and the model in which a draw past a number's range is cut to that range."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rbd.errors import located
from rbd.model.diagram import Catalog
from rbd.model.expressions import arrays
from rbd.model.expressions.arrays import Columns
from rbd.model.expressions.expression import TIME, Expression, complement, number
from rbd.model.kinds import InTime
from rbd.model.law import Floats
from rbd.model.parametric import Parametric, Unknown
from rbd.model.template import UnboundNumber, UnboundRecord, bound_systems, parameters_in

_EDGE = 2.0**-53  # no chance is closer to 0 or 1


class _Span(NamedTuple):
    """Where a number of the model must lie. Past `low` or `high` it is cut, if that is `allowed`."""

    formula: Expression
    what: str
    low: float
    high: float
    allowed: bool
    smooth: bool  # whether cutting the block's probability does the same


class Draws:
    """The uncertain parameters `names` of a model. `catalog` is that model, with cuts on all that they reach."""

    def __init__(self, catalog: Catalog, names: Iterable[str], time: float | None) -> None:
        self.deviates = {name: catalog.template.deviates[name] for name in names}
        self.model = Parametric(catalog, self.deviates)
        self._time = time or 0.0
        self._spans: dict[Expression, _Span] = {}
        self._cut_items: dict[int, Any] = {}
        template = catalog.template
        template = replace(
            template,
            blocks={name: self._cut(fields) for name, fields in template.blocks.items()},
            statements=self._cut(dict(template.statements)),
            systems=template.systems and bound_systems(template.systems, catalog.blocks, self._cut),
        )
        self.catalog = replace(catalog, template=template)
        self.operands = {name: list(map(self.model.inlined, each.operands)) for name, each in self.deviates.items()}

    def hypercube(self, size: int, generator: np.random.Generator) -> dict[str, Floats]:
        """For each number, one chance in each of `size` equal strata, in an order of its own."""
        strata = ((generator.permutation(size) + generator.random(size)) / size for _ in self.deviates)
        return {name: np.clip(row, _EDGE, 1 - _EDGE) for name, row in zip(self.deviates, strata, strict=True)}

    def values(self, chances: Columns) -> dict[str, Floats]:
        """The numbers at these chances. Each comes after those that its distribution depends on."""
        columns: dict[str, Floats] = {}
        for name, deviate in self.deviates.items():
            operands = [arrays.evaluate(operand, columns) for operand in self.operands[name]]
            with located(self.catalog.parameters[name].location), np.errstate(over="ignore"):
                deviate.check(operands)
                columns[name] = deviate.form.quantile(chances[name], *operands)
        return columns

    def outside(self, columns: Columns, size: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The draws in which each number of the model is cut, and those that only the model itself can judge."""
        cut: dict[str, np.ndarray] = {}
        doubtful = np.zeros(size, bool)
        for span in self._spans.values():
            values = np.broadcast_to(
                arrays.evaluate(span.formula, {**columns, TIME.name: np.asarray(self._time)}), size
            )
            if span.allowed and (rows := (values < span.low) | (values > span.high)).any():
                cut[span.what] = cut.get(span.what, False) | rows
            doubtful |= ~np.isfinite(values) if span.smooth else ~(values > 0)
        return cut, doubtful

    def _cut(self, item: Any) -> Any:
        if not self.model.depends(parameters_in(item)):
            return item
        if id(item) not in self._cut_items:  # blocks that are declared together go on sharing their fields
            self._cut_items[id(item)] = item, self._with_cuts(item)
        return self._cut_items[id(item)][1]

    def _with_cuts(self, item: Any) -> Any:
        if isinstance(item, UnboundNumber):
            return replace(item, written=self._cut_number(item))
        if isinstance(item, UnboundRecord):
            return replace(item, fields=self._cut(item.fields))
        if isinstance(item, dict):
            return {key: self._cut(part) for key, part in item.items()}
        return tuple(map(self._cut, item))

    def _cut_number(self, item: UnboundNumber) -> Expression:
        kind, formula = item.kind, item.expression
        if not isinstance(kind, InTime):
            allowed = kind.noun != "count" and not kind.positive and kind.least > -math.inf
            high = 1 if kind.noun == "probability" else math.inf
            smooth = allowed and kind.noun in ("probability", "rate")
            return self._within(_Span(formula, item.what, kind.least, high, allowed, smooth))
        if kind.formula is not complement:  # a hazard, which checks itself
            return formula
        if formula.op != "law":  # Open-PSA's probability of an event
            return self._within(_Span(formula, item.what, 0, 1, True, True))
        *operands, time = formula.operands
        kinds = formula.value.kinds if operands else ""
        spans = (
            _Span(operand, f"a rate in {item.what}", 0, math.inf, kind == "r", kind == "r")
            for operand, kind in zip(operands, kinds, strict=True)
        )
        return Expression("law", [*map(self._within, spans), time], formula.value)

    def _within(self, span: _Span) -> Expression:
        """The number with its cuts. One whose cuts could not be counted gets none, and so is refused instead."""
        formula = span.formula
        if not self.model.depends(formula.names):
            return formula
        try:
            inlined = self.model.inlined(formula)
        except Unknown:
            return formula
        self._spans.setdefault(Expression("span", [inlined], span[2:]), span._replace(formula=inlined))
        if span.allowed:
            formula = Expression("max", [formula, number(span.low)])
        return Expression("min", [formula, number(span.high)]) if span.high < math.inf else formula
