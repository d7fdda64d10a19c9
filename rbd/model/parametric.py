"""A model as formulas of some of its parameters, for whatever needs many instances at once."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rbd.errors import LimitError, RbdError
from rbd.model.block import Block
from rbd.model.chances import to_decimal
from rbd.model.diagram import Catalog
from rbd.model.expressions import arrays
from rbd.model.expressions.arrays import Columns
from rbd.model.expressions.expression import (
    MAX_DEPTH,
    TIME,
    Expression,
    apply,
    complement,
    fold,
    named,
    number,
    substitute,
)
from rbd.model.law import Floats
from rbd.model.structure import Group, Series, Structure, Subsystem, blocks_of, children, walk
from rbd.model.template import UnboundNumber, UnboundRecord, WholeArray, bound_systems, numbers_of, parameters_in

_LARGEST = 2000  # operations in the formula of one number


class Unknown(Exception):
    """There is no formula for this, or a short cut cannot vouch for its answer. The caller goes the long way."""


class Parametric:
    """The numbers of a catalog as expressions in normal form, in which only the `varied` parameters are names."""

    def __init__(self, catalog: Catalog, varied: Collection[str]) -> None:
        self.catalog, self.template, self.varied = catalog, catalog.template, frozenset(varied)
        self._affected = self.template.affected(varied)
        self._parameters = {name: number(parameter.value) for name, parameter in catalog.parameters.items()}
        self._parameters |= {name: named(name) for name in (*varied, TIME.name)}
        for name, formula in self.template.formulas.items():
            try:
                if name not in self.varied:
                    self._parameters[name] = self.inlined(formula)
            except Unknown:
                if name in self._affected:
                    del self._parameters[name]

    def depends(self, names: Iterable[str]) -> frozenset[str]:
        """The varied parameters that these are, or are computed from."""
        names = self._affected.intersection(names)
        return self.varied.intersection(names if names <= self.varied else self.template.sources(names, self.varied))

    def inlined(self, expression: Expression) -> Expression:
        """With the formulas of the parameters in their places. Raises `Unknown`."""

        def visit(node: Expression, operands: list[Expression]) -> Expression:
            if node.op == "number" or node.name in self._parameters:
                return self._parameters.get(node.name, node)
            if node.op == "element" and all(index.constant for index in operands[1:]):
                return operands[0]
            if node.op == "law" and len(operands) > 1 and node.value.survival:
                return complement(node.value.survival(*operands[:-1], time=operands[-1]))
            if node.op in ("name", "element", "law") or sum(operand.size for operand in operands) > _LARGEST:
                raise Unknown("a number has no formula of a useful size")
            return apply(node.op, *operands)

        if (formula := fold(expression, visit)).depth > MAX_DEPTH:
            raise Unknown("a formula is nested too deeply")
        return formula

    def formula(self, item: Any) -> Expression:
        """That of an unbound number. For an unbound law it is R(t). Raises `Unknown`."""
        if isinstance(item, UnboundNumber) and item.kind.formula:
            return item.kind.formula(self.inlined(item.expression))
        if isinstance(item, UnboundRecord) and item.formula:
            return item.formula(**{name: self.formula(part) for name, part in item.fields.items()})
        raise Unknown("a law has no closed formula")

    def fields(self, block: str) -> dict[str, Any]:
        """Those of the block that a reader computed, unbound."""
        return dict(self.template.blocks.get(block, {}))

    def life_logits(
        self, block: Block, columns: Columns, time: float, tick: Callable[[], None] = lambda: None
    ) -> Floats:
        """ln(r / q) of the block's life at `time`, for each row of values of the varied parameters.

        It is computed on the arrays where the life has a formula, and else once for each distinct row.
        `arrays.from_logits` gives r and q. A row at which the block is not valid gets NaN.
        """
        life = self.fields(block.name).get("life")
        if not (names := sorted(self.depends(parameters_in(life)))):
            return np.asarray(arrays.to_logit(block.life.at(time)))
        with suppress(Unknown):
            if not (survival := substitute(self.formula(life), {TIME.name: number(time)})).constant:
                return arrays.logits(survival, columns, tick)
        template = replace(self.template, blocks={block.name: {"life": life}}, systems={}, statements={})
        alone = replace(self.catalog, systems={}, blocks={block.name: block}, template=template)

        def one(*row: float) -> float:
            tick()
            try:
                values = dict(zip(names, map(to_decimal, row), strict=True))
                return arrays.to_logit(alone.bind(values).blocks[block.name].life.at(time))
            except LimitError:
                raise
            except RbdError:
                return np.nan

        rows = np.broadcast_arrays(*(columns[name] for name in names))
        return arrays.fill(np.full(rows[0].shape, np.nan), one, rows)

    def structure(self, system: str) -> Structure:
        """The system with an expression for each count or option that varies. Raises `Unknown` if its shape does."""
        top = (self.template.systems or self.catalog.systems)[system]
        nodes: list[Any] = list(walk(top))
        shaping = {
            name for node in nodes if isinstance(node, Subsystem) for name in self.template.shapes.get(node.name, ())
        }
        listed = [child for node in nodes for child in children(node)]
        tied = {name for cause in self.catalog.causes for name in cause.members}
        tied.update(name for dependency in self.catalog.dependencies for name in dependency.members)
        tied.update(blocks_of(Series(tuple(node for node in nodes if isinstance(node, Group)))))
        for array in (node for node in nodes if isinstance(node, WholeArray)):
            members = {*array.members, array}
            listed_once = sum(child in members for child in listed) == len(members)
            if not (array.members and listed_once and tied.isdisjoint(block.name for block in array.members)):
                shaping |= parameters_in(array.count)
        if names := self.depends(shaping):
            raise Unknown(f"the shape of the diagram changes with {min(names)}, so it has no one formula")

        def keep(unbound: UnboundNumber) -> Any:
            return self.formula(unbound) if self.depends(parameters_in(unbound)) else unbound.value

        return bound_systems({system: top}, self.catalog.blocks, keep)[system].part


def parameters_used(catalog: Catalog, system: str) -> set[str]:
    """The parameters that a system or the mission uses: in its blocks, its indices, and the lists of statements."""
    template = catalog.template
    found = set(template.shapes.get("", ()))
    systems = template.systems or catalog.systems
    tops = [system] if system in systems else [phase.system for phase in catalog.phases]
    tops += [each.on for each in catalog.dependencies]
    for node in walk(Series(tuple(systems.get(name) or catalog.blocks[name] for name in tops))):
        found |= parameters_in(template.blocks.get(node.name) if isinstance(node, Block) else numbers_of(node))
        found.update(template.shapes.get(node.name, ()) if isinstance(node, Subsystem) else ())
    return found
