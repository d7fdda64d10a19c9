"""All that can be said about the designs of a search without evaluating any of them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rbd.design.outline.batch import Batch, Unknown
from rbd.design.outline.building import outline_of, term_of
from rbd.design.outline.nodes import ALWAYS, Outline, Part
from rbd.design.outline.tracing import Count, Trace
from rbd.design.space import cost, measures
from rbd.design.space.axes import Axis
from rbd.design.space.study import TIME_AXIS, InvalidDesign, Study
from rbd.errors import RbdError
from rbd.language import syntax
from rbd.model import common_cause
from rbd.model.chances import WORKS, to_decimal
from rbd.model.expressions import arrays, decimals
from rbd.model.expressions.arrays import Columns, to_logit
from rbd.model.expressions.double_decimal import DoubleDecimal
from rbd.model.expressions.expression import ZERO, Expression, apply, named, number, substitute
from rbd.model.expressions.intervals import EITHER, FALLS, Monotonicity, joint, monotonicity
from rbd.model.law import Floats
from rbd.model.structure import Block, Copies, Group, Member, Standby, Structure, Vote, Wiring, blocks_of, walk


class Blueprint:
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
        """The outline, ready to give that chance of the system. Without a `family` the system does not matter."""
        if family is None:
            return Batch(Outline.of(ALWAYS), {ALWAYS: WORKS}, lambda *_: np.zeros(1), tick)
        if self.study.with_repair and family == "reliability":
            raise Unknown("with repair, the modules of a system are not independent")
        if family == "availability" and self._tested:
            raise Unknown("blocks that are tested together are not down independently")
        try:
            settled = self.outline.settled(lambda part: self.study.chances_of(part.source, family))
        except RbdError as error:
            raise Unknown(error.message) from None
        return Batch(self.outline, settled, functools.partial(self._part_logits, family, tick), tick)

    @functools.cached_property
    def outline(self) -> Outline:
        trace, diagram = self._trace, self.study.base.diagram
        for statement in trace.uses.shared:
            parts = statement.properties if isinstance(statement, syntax.Cause) else [statement]
            sizes = [index for member in getattr(statement, "members", ()) for index in member.indices]
            if trace.depends([*parts, *sizes]) and (isinstance(statement, syntax.Cause) or self.study.time is None):
                raise Unknown("a common cause or the mission varies")
        try:
            return outline_of(common_cause.expand(replace(diagram, root=self._root)), self._part)
        except RbdError as error:
            raise Unknown(error.message) from None

    @functools.cached_property
    def _trace(self) -> Trace:
        if self.study.source is None or not self.axes.keys() <= self.study.catalog.parameters.keys():
            raise Unknown(f"the {TIME_AXIS} varies")
        return Trace(self.study.source, self.study.settings, self.axes)

    @functools.cached_property
    def _root(self) -> Structure:
        try:
            root = self._trace.system(str(self.study.system), self.study.catalog.blocks)
        except RecursionError:
            raise Unknown("a formula is nested too deeply") from None
        if self.study.placement and blocks_of(root).keys() != blocks_of(self.study.base.diagram.root).keys():
            raise Unknown
        return self.study.arranged(root, self.study.catalog)

    def _expanded(self, name: str) -> Expression:
        if not measures.is_measure(name):
            if name not in self._trace.lets:
                raise Unknown
            return self._trace.let(name)
        measure = measures.describe(name)
        return self._total(measure.key) if measure.analysis == "resources" else named(name)

    def _total(self, resource: str) -> Expression:
        def price(block: Block) -> Expression:
            return self._trace.resource(block, resource) or number(to_decimal(getattr(block, resource)))

        def add(amounts: list[Expression]) -> Expression:
            fixed = decimals.evaluate(apply("+", *(amount for amount in amounts if not amount.names)))
            return apply("+", number(fixed), *(amount for amount in amounts if amount.names))

        def repeat(copies: Copies, each: Expression) -> Expression:
            return each if each == ZERO else term_of(copies.count) * each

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
            levers = measure.levers(self.study.with_repair, self._tested)
            found = self.outline.directions(name, self.intervals, levers)[self.outline.root]
            return found.times(EITHER) if measure.key == "pfd_avg" and not self._one_test_cycle else found
        except Unknown:
            return EITHER

    @functools.cached_property
    def _tested(self) -> bool:
        return any(block.test_interval for block in blocks_of(self._root).values())

    @functools.cached_property
    def _one_test_cycle(self) -> bool:
        """Whether PFDavg is a mean over the same cycle in all designs, as it must be to follow their reliability."""
        from rbd.dynamics.proof_tests import common_period

        timed = [block for block in blocks_of(self._root).values() if block.life.timed]
        intervals = [block.test_interval for block in timed if block.test_interval]
        steady = len(intervals) == len(timed) and not any(self._trace.part(block).hidden for block in timed)
        return not timed or (steady and bool(common_period(intervals)))

    def _part(self, source: Block | Group) -> Part:
        trace = self._trace
        if isinstance(source, Block):
            part = trace.part(source)
            if not any(source.name in cause.members for cause in self.study.catalog.causes):
                return part
            if part.own:
                raise Unknown(f"'{source.name}' varies and has a common cause")
            return Part(source)
        last = source.members[-1] if isinstance(source, Standby) else None
        spares = {"spares": term_of(last.count)} if isinstance(last, Copies) else {}
        own = trace.switches
        for node in walk(source):
            counts = [] if spares and node is last else _counts(node)
            own = own.union(*(count.expression.names for count in counts if isinstance(count, Count)))
            own |= trace.part(node).own if isinstance(node, Block) else frozenset()
        return Part(source, spares, own)

    def _part_logits(self, family: str, tick: Callable[[], None], part: Part, columns: Columns) -> Floats:
        """By its formula, or else by building the model once for each distinct value of its parameters."""
        if family == "reliability" and (formula := part.reliability(number(to_decimal(self.study.base.time or 0.0)))):
            return arrays.logits(formula, columns, tick)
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
            return to_logit(self.study.chances_of(source, family)) if source else -np.inf

        rows = np.broadcast_arrays(*(columns[name] for name in names))
        return arrays.fill(np.full(rows[0].shape, np.nan), one, rows)


def _counts(node: Member) -> list[int]:
    if isinstance(node, Wiring):
        return [place.need for place in node.places]
    return [node.count] if isinstance(node, Copies) else [node.need] if isinstance(node, Vote | Standby) else []


def _twin(source: Block | Group, root: Structure) -> Block | Group | None:
    """What `source` is in another build of the model. A group with too few members is not built, and never works."""
    if isinstance(source, Block):
        return blocks_of(root)[source.name]
    groups = (node for node in walk(root) if isinstance(node, Group) and node.location == source.location)
    return next((group for group in groups if blocks_of(group).keys() == blocks_of(source).keys()), None)
