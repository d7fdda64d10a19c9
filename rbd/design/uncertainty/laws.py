"""A block's laws for many draws. The columns have one row for each draw, and the times one column each."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from rbd.design.uncertainty.draws import Draws
from rbd.errors import LimitError, RbdError
from rbd.model.block import Block
from rbd.model.chances import Chances, to_decimal
from rbd.model.expressions import arrays
from rbd.model.expressions.arrays import Columns
from rbd.model.expressions.expression import TIME, Expression, named, taken_from_one
from rbd.model.fitting.likelihood import LIFE_FAMILIES
from rbd.model.law import Floats
from rbd.model.laws.table import LAWS
from rbd.model.parametric import Unknown
from rbd.model.template import UnboundRecord, parameters_in
from rbd.resources import report

_FAMILIES = {LAWS[name].make: family for name, family in LIFE_FAMILIES.items()}


def drawn_chances(draws: Draws, block: Block, field: str, columns: Columns, times: Floats) -> Chances:
    """R and F of the law in that field: from its formula if it has one, and else from the law of each draw."""
    model = draws.model
    law = model.fields(block.name).get(field)
    if not model.depends(parameters_in(law)):
        return getattr(block, field).curve(times)
    with suppress(Unknown):
        sides = _with_complement(model.formula(law), {**columns, TIME.name: times})
        return Chances(*(np.clip(side, 0, 1) for side in sides))
    if isinstance(law, UnboundRecord) and (family := _FAMILIES.get(law.make)):
        parameters = (arrays.evaluate(model.formula(law.fields[name]), columns) for name in family.parameters)
        return Chances(*np.exp(family.chances(times, *parameters)))
    laws = bound_rows(draws, draws.catalog.template.blocks[block.name][field], columns)
    return Chances(*np.moveaxis(np.array([each.curve(times) for each in laws]), 1, 0))


def drawn_rates(draws: Draws, block: Block, field: str, columns: Columns) -> Floats:
    """The rates of an exponential law, or NaN where one is too large to tell."""
    time = 1e-3 / (getattr(block, field).rate or 1.0)
    r, q = drawn_chances(draws, block, field, columns, np.array([time]))
    return np.where(r > 1e-3, -np.log1p(-q) / time, np.nan)


def bound_rows(draws: Draws, item: Any, columns: Columns) -> Iterator[Any]:
    """What an unbound law or statement is in each draw."""
    names = sorted(parameters_in(item))
    values = np.broadcast_arrays(*(arrays.evaluate(draws.model.inlined(named(name)), columns) for name in names))
    for at, row in enumerate(np.hstack(values).tolist()):
        if not at % 256:
            report("evaluating draws")
        try:
            yield item.bind(dict(zip(names, map(to_decimal, row), strict=True)))
        except LimitError:
            raise
        except RbdError as error:
            raise Unknown(error.message) from None


def _with_complement(formula: Expression, columns: Columns) -> tuple[Floats, Floats]:
    if (inner := taken_from_one(formula)) is not None:
        return _with_complement(inner, columns)[::-1]
    return arrays.with_complement(formula, columns)
