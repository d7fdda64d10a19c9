"""All that can be said about the designs of a search without evaluating any of them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rbd.compile.dynamic_modules import has_groups, isolate
from rbd.design.modules.batch import Batch
from rbd.design.modules.building import as_expression, module_tree
from rbd.design.modules.tree import ALWAYS, DesignTree, PartModule
from rbd.design.space import cost, measures
from rbd.design.space.axes import Axis
from rbd.design.space.study import TIME_AXIS, InvalidDesign, Study
from rbd.errors import LimitError, RbdError
from rbd.model import common_cause
from rbd.model.block import FIELDS, follows_its_life
from rbd.model.chances import WORKS, to_decimal
from rbd.model.expressions import arrays, decimals
from rbd.model.expressions.arrays import Columns, to_logit
from rbd.model.expressions.double_decimal import DoubleDecimal
from rbd.model.expressions.expression import ZERO, Expression, apply, named, number, substitute
from rbd.model.expressions.intervals import EITHER, FALLS, Monotonicity, joint, monotonicity
from rbd.model.law import Floats
from rbd.model.parametric import Parametric, Unknown
from rbd.model.structure import Block, Copies, Group, Standby, Structure, blocks_of, walk
from rbd.model.template import numbers_of, parameters_in


class ParametricSystem:
    """The designs of `study` over `axes`, as formulas. Whatever has none raises `Unknown`."""

    def __init__(self, study: Study, axes: Sequence[Axis]) -> None:
        self.study, self.axes = study, {axis.name: axis for axis in axes}
        self.intervals = {axis.name: (DoubleDecimal.of(axis.low), DoubleDecimal.of(axis.high)) for axis in axes}

    def expand(self, term: Expression) -> Expression:
        """`term` with `let`s, cost and weight as formulas of the varied parameters."""
        return substitute(term, {name: self._expanded(name) for name in term.names})

    def monotonicity(self, expanded: Expression, name: str) -> Monotonicity:
        """What an expanded formula may do as that parameter grows."""
        intervals = {**measures.INTERVALS, **self.intervals}
        through = [
            monotonicity(expanded, measure.name, intervals)
            .times(measure.direction)
            .times(self._system_direction(name, measure))
            for measure in map(measures.describe, filter(measures.is_measure, expanded.names))
        ]
        return joint([monotonicity(expanded, name, intervals), *through])

    def batch(self, family: str | None, tick: Callable[[], None]) -> Batch:
        """The tree, ready to give that chance of the system. Without a `family` the system does not matter."""
        if family is None:
            return Batch(DesignTree.of(ALWAYS), {ALWAYS: WORKS}, lambda *_: np.zeros(1), tick)
        if self.study.with_repair and family == "reliability":
            raise Unknown("with repair, the modules of a system are not independent")
        if family == "availability" and self._tested:
            raise Unknown("blocks that are tested or replaced together are not down independently")
        try:
            settled = self.tree.settled(lambda part: self.study.chances_of(part.source, family))
        except RbdError as error:
            raise Unknown(error.message) from None
        return Batch(self.tree, settled, functools.partial(self._part_logits, family, tick), tick)

    @functools.cached_property
    def tree(self) -> DesignTree:
        study, model = self.study, self._model
        diagram, statements = study.base.diagram, dict(model.template.statements)
        if study.time is not None:
            statements.pop("mission", None)
        if model.depends(parameters_in(statements) | model.template.shapes.get("", frozenset())):
            raise Unknown("a common cause or the mission varies")
        if others := diagram.other_statements():
            raise Unknown(f"the modules of a model with {others[0].replace('_', ' ')} may not be independent")
        blocks = blocks_of(self._root).values()
        if tied := next((block for block in blocks if self._is_tied(block)), None):
            raise Unknown(f"'{tied.name}' has levels, a recovery, a while_down, or a duty beside a common cause")
        try:
            root = common_cause.expand(replace(diagram, root=self._root))
            if has_groups(walk(root)) and not all(isinstance(module, Group) for module in isolate(root)[1]):
                raise Unknown("its groups share blocks, and so are not independent")
            return module_tree(root, self._part)
        except RbdError as error:
            raise Unknown(error.message) from None

    def _is_tied(self, block: Block) -> bool:
        written = self._model.fields(block.name)
        keys = ["recovery", "while_down", *["duty"] * bool(self.study.catalog.causes)]
        if block.chances:
            return True
        return any(getattr(block, key) != 1 or self._model.depends(parameters_in(written.get(key))) for key in keys)

    @functools.cached_property
    def _model(self) -> Parametric:
        if not self.axes.keys() <= self.study.catalog.parameters.keys():
            raise Unknown(f"the {TIME_AXIS} varies")
        return Parametric(self.study.catalog, self.axes)

    @functools.cached_property
    def _root(self) -> Structure:
        if self.study.base.diagram.phases:
            raise Unknown("a mission through phases has no one structure")
        root = self._model.structure(str(self.study.system))
        if self.study.placement and blocks_of(root).keys() != blocks_of(self.study.base.diagram.root).keys():
            raise Unknown
        return self.study.arranged(root, self.study.catalog)

    def _expanded(self, name: str) -> Expression:
        if not measures.is_measure(name):
            return self._model.inlined(named(name))
        measure = measures.describe(name)
        return self._total(measure.key) if measure.analysis == "resources" else named(name)

    def _total(self, resource: str) -> Expression:
        def price(block: Block) -> Expression:
            unbound = self._model.fields(block.name).get(resource)
            varies = self._model.depends(parameters_in(unbound))
            return self._model.formula(unbound) if varies else number(getattr(block, resource))

        def add(amounts: list[Expression]) -> Expression:
            fixed = decimals.evaluate(apply("+", *(amount for amount in amounts if not amount.names)))
            return apply("+", number(fixed), *(amount for amount in amounts if amount.names))

        def repeat(copies: Copies, each: Expression) -> Expression:
            return each if each == ZERO else as_expression(copies.count) * each

        return cost.add_up(self._root, price, repeat, add)

    def _system_direction(self, name: str, measure: measures.Measure) -> Monotonicity:
        """Which way the parameter takes the measure, as the reliability would go."""
        if name not in self.study.catalog.parameters:  # the time
            base = self.study.base
            ageing = not base.plan.negated and all(
                block.life.monotone for block in blocks_of(base.diagram.root).values()
            )
            return FALLS if ageing and measure.family in ("reliability", "safety") else EITHER
        try:
            effect = functools.partial(measure.effect, with_repair=self.study.with_repair, tested=self._tested)
            found = self.tree.directions(name, self.intervals, effect)[self.tree.root]
            return found.times(EITHER) if measure.key == "pfd_avg" and not self._one_test_cycle else found
        except Unknown:
            return EITHER

    @functools.cached_property
    def _tested(self) -> bool:
        """Whether a block is tested or maintained, so that its mean life and repair time do not say it all."""
        blocks = blocks_of(self._root).values()
        worn = any(self._model.depends(parameters_in(self._model.fields(b.name).get("restoration"))) for b in blocks)
        worn = worn or not all(b.life.monotone for b in blocks)
        return worn or any(b.test_interval or b.replace_at or b.replace_every or b.restoration < 1 for b in blocks)

    @functools.cached_property
    def _one_test_cycle(self) -> bool:
        """Whether PFDavg is a mean over the same cycle in all designs, as it must be to follow their reliability."""
        from rbd.solvers.ctmc.periodic import common_period

        timed = [block for block in blocks_of(self._root).values() if block.life.timed]
        intervals = [block.test_interval for block in timed if block.test_interval]
        written = tuple(self._model.fields(block.name).get("test_interval") for block in timed)
        steady = len(intervals) == len(timed) and not self._model.depends(parameters_in(written))
        return not timed or (steady and bool(common_period(intervals)))

    def _part(self, source: Block | Group) -> PartModule:
        if not isinstance(source, Block):
            return self._group(source)
        part = self._block(source)
        if not any(source.name in cause.members for cause in self.study.catalog.causes):
            return part
        if part.own:
            raise Unknown(f"'{source.name}' varies and has a common cause")
        return PartModule(source)

    def _block(self, block: Block) -> PartModule:
        terms, hidden = {}, frozenset[str]()
        for key, unbound in self._model.fields(block.name).items():
            try:
                if not FIELDS[key].is_resource:
                    terms[key] = self._model.formula(unbound)
            except Unknown:
                hidden |= self._model.depends(parameters_in(unbound))
        return PartModule(block, terms, hidden, terms.get("life") if follows_its_life(block) else None)

    def _group(self, group: Group) -> PartModule:
        last = group.members[-1] if isinstance(group, Standby) else None
        spares = {"spares": as_expression(last.count)} if isinstance(last, Copies) else {}
        hidden = frozenset[str]()
        for node in walk(group):
            if isinstance(node, Block):
                hidden |= self._block(node).own
            elif not (spares and node is last):
                hidden = hidden.union(*(each.names for each in numbers_of(node, Expression).values()))
        return PartModule(group, spares, hidden)

    def _part_logits(self, family: str, tick: Callable[[], None], part: PartModule, columns: Columns) -> Floats:
        """From a block's life, or else by binding the model once for each distinct value of the part's parameters."""
        if family == "reliability" and isinstance(part.source, Block) and follows_its_life(part.source):
            return self._model.life_logits(part.source, columns, self.study.base.time or 0.0, tick)
        names = sorted(part.own)

        def one(*row: float) -> float:
            tick()
            try:
                values = {
                    name: self.axes[name].nearest(to_decimal(value)) for name, value in zip(names, row, strict=True)
                }
                source = _twin(part.source, self.study.candidate(values).diagram.root)
            except InvalidDesign:
                return np.nan
            try:
                return to_logit(self.study.chances_of(source, family)) if source else -np.inf
            except LimitError as error:
                raise Unknown(error.message) from None

        rows = np.broadcast_arrays(*(columns[name] for name in names))
        return arrays.fill(np.full(rows[0].shape, np.nan), one, rows)


def _twin(source: Block | Group, root: Structure) -> Block | Group | None:
    """What `source` is in another instance of the model. A group with too few members is not built, and never works."""
    if isinstance(source, Block):
        return blocks_of(root).get(source.name)
    groups = (node for node in walk(root) if isinstance(node, Group) and node.location == source.location)
    return next((group for group in groups if blocks_of(group).keys() == blocks_of(source).keys()), None)
