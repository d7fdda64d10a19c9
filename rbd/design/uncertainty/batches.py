"""Measures for many draws at once, by passes over one plan.

This is a shortcut for independent blocks that follow their laws. Anything else raises `Unknown`, and a NaN leaves
that one draw to the caller.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rbd.analysis.reliability import values_over
from rbd.design.space import measures
from rbd.design.space.study import Candidate
from rbd.design.uncertainty.causes import DrawnCauses, shared
from rbd.design.uncertainty.draws import Draws
from rbd.design.uncertainty.laws import drawn_chances, drawn_rates
from rbd.model.block import FIELDS, follows_its_life, other_properties
from rbd.model.chances import Chances
from rbd.model.expressions import arrays
from rbd.model.expressions.arrays import Columns
from rbd.model.expressions.expression import Expression, named
from rbd.model.law import Floats
from rbd.model.laws import Exponential
from rbd.model.parametric import Unknown
from rbd.model.structure import Block, blocks_of, walk
from rbd.model.template import numbers_of, parameters_in
from rbd.plan.evaluate import evaluate
from rbd.plan.plan_law import pass_size
from rbd.resources import report

_SIMPLY_REPAIRED = {"life", "repair", "cost", "weight", "dangerous", "coverage"}
_STEP = 0.125  # between the logarithms of the times at which R is added up to a mean life
_LOG_TIMES = np.arange(-20, 10 + _STEP / 2, _STEP)  # as multiples of the mean life at the means
TOLERANCE = 1e-4  # of such a sum, and so of the whole shortcut


class DrawnPlan:
    """The plan of the system `base`, whose units get their chances from the draws."""

    def __init__(self, base: Candidate, draws: Draws) -> None:
        self._base, self._draws, self._model = base, draws, draws.model

    def value(self, term: Expression, columns: Columns) -> Floats:
        """That of a formula of measures and parameters."""
        return arrays.evaluate(term, {name: self._named(name, columns) for name in term.names})

    def reliability(self, columns: Columns, times: Floats) -> Chances:
        """R and F with a row for each draw and a column for each time."""
        if self._base.study.with_repair:
            raise Unknown("with repair, the blocks' lives do not give the system's")
        for block in filter(None, self._members):
            varied = self._varied(block.name)
            if not follows_its_life(block) or any(FIELDS[key].changes_reliability for key in varied):
                raise Unknown("a block does not follow its life")
        settled = values_over(self._base.plan, times)

        def units(rows: Columns) -> list[Chances]:
            lives: dict[Any, Chances] = {}

            def unit(block: Block, share: Floats | None) -> Chances:
                life = self._model.fields(block.name).get("life", block.life)
                if life not in lives:
                    lives[life] = drawn_chances(self._draws, block, "life", rows, times)
                return lives[life] if share is None else shared(lives[life], share, block)

            return self._each_unit(rows, unit, settled)

        return self._passes(columns, units, len(times))

    def _availability(self, columns: Columns) -> Chances:
        for source in (unit.source for unit in self._base.plan.units):
            if not isinstance(source, Block) or not _SIMPLY_REPAIRED.issuperset(
                [*self._varied(source.name), *(each.name for each, _ in other_properties(source))]
            ):
                raise Unknown("the blocks may not be down independently")
        if not all(isinstance(law, Exponential) for b in self._members if b for law in (b.life, b.repair)):
            raise Unknown("a drawn block has no constant rates")

        def units(rows: Columns) -> list[Chances]:
            def unit(block: Block, share: Floats | None) -> Chances:
                failing, mending = (drawn_rates(self._draws, block, key, rows) for key in ("life", "repair"))
                odds = (failing if share is None else share * failing) / mending
                return Chances(1 / (1 + odds), odds / (1 + odds))

            return self._each_unit(rows, unit, self._settled_availabilities)

        return self._passes(columns, units, 1)

    @cached_property
    def _settled_availabilities(self) -> list[Chances]:
        chances = (self._base.study.chances_of(unit.source, "availability") for unit in self._base.plan.units)  # type: ignore[arg-type]
        return [Chances(float(r), float(q)) for r, q in chances]

    def _mttf(self, columns: Columns) -> Floats:
        """The trapezoidal rule in ln t, for the draws in which half as many points give the same."""
        if not 0 < (middle := float(self._base.value(named(measures.MEASURES["mttf"].name)))) < 1e290:
            raise Unknown("the mean life is 0 or infinite")
        times = middle * np.exp(_LOG_TIMES)
        heights = self.reliability(columns, times).r * times
        fine, coarse = _STEP * heights.sum(axis=1), 2 * _STEP * heights[:, ::2].sum(axis=1)
        error = np.abs(fine - coarse) + 100 * (times[0] + heights[:, -1])
        return np.where(error < TOLERANCE * fine, fine, np.nan)

    def _named(self, name: str, columns: Columns) -> Floats:
        if not measures.is_measure(name):
            return arrays.evaluate(self._model.inlined(named(name)), columns)
        measure = measures.describe(name)
        if measure.key == "mttf":
            return self._mttf(columns)
        if measure.family == "reliability":
            r, q = self.reliability(columns, np.array([self._base.time or 0.0]))
        elif measure.family == "availability":
            r, q = self._availability(columns)
        else:
            raise Unknown(f"{measure.key} is not computed in batches")
        with np.errstate(all="ignore"):
            logits = (np.log(r) - np.log(q))[:, 0]
        lost = measure.logarithm & (np.minimum(r, q)[:, 0] < arrays.UNDERFLOW)
        return np.where(lost, np.nan, measure.of_logit(logits))

    def _varied(self, block: str) -> list[str]:
        """The fields of the block that are drawn."""
        return [key for key, item in self._model.fields(block).items() if self._model.depends(parameters_in(item))]

    @cached_property
    def _members(self) -> list[Block | None]:
        """For each unit that is drawn, the declared block whose failures it has, or has a share of."""
        model, diagram = self._model, self._base.diagram
        template, blocks = model.template, model.catalog.blocks
        others = {key: item for key, item in template.statements.items() if key != "causes"}
        options = tuple(numbers_of(node) for system in template.systems.values() for node in walk(system))
        if (
            diagram.phases
            or diagram.other_statements()
            or model.depends(template.shaping | parameters_in((others, options)))
        ):
            raise Unknown("the blocks may not be independent, or more than their data is drawn")
        found: list[Block | None] = []
        for source in (unit.source for unit in self._base.plan.units):
            names = [self._causes.member.get(name, name) for name in blocks_of(source)]
            if not all(name in blocks for name in names):
                raise Unknown("a unit is no declared block")
            drawn = any(map(self._varied, names)) or not self._causes.drawn.isdisjoint(names)
            if drawn and not isinstance(source, Block):
                raise Unknown("a dynamic module is drawn")
            found.append(blocks[names[0]] if drawn else None)
        return found

    @cached_property
    def _causes(self) -> DrawnCauses:
        return DrawnCauses(self._base.diagram, self._draws, self._base.time or 1.0)

    def _each_unit(
        self, rows: Columns, drawn: Callable[[Block, Floats | None], Chances], settled: Sequence[Chances]
    ) -> list[Chances]:
        """`drawn` takes a block, and the share of its failures that the unit has if it is in a common cause."""
        values, causes = list(settled), self._causes
        for index, (unit, block) in enumerate(zip(self._base.plan.units, self._members, strict=True)):
            if block and isinstance(unit.source, Block):
                share = causes.share(unit.source, block, rows) if block.name in causes.drawn else None
                values[index] = drawn(block, share)
        return values

    def _passes(self, columns: Columns, units: Callable[[Columns], list[Chances]], width: int) -> Chances:
        """The system's chances, in as many passes as keep the memory small."""
        plan, size = self._base.plan, len(next(iter(columns.values())))
        r, q = np.empty((2, size, width))
        step = math.ceil(min(pass_size(plan), 1 << 15) / width)
        for start in range(0, size, step):
            report("evaluating draws")
            rows = slice(start, start + step)
            shape = r[rows].shape
            with np.errstate(all="ignore"):
                pairs = units({name: column[rows, None] for name, column in columns.items()})
                values = [Chances(*(np.broadcast_to(side, shape).ravel() for side in pair)) for pair in pairs]
                found = evaluate(plan, values)
            r[rows], q[rows] = (np.broadcast_to(np.asarray(side, float), r[rows].size).reshape(shape) for side in found)
        return Chances(r, q)
