"""Open-PSA's operations as expressions."""

from __future__ import annotations

import functools
import math

from rbd.formats.openpsa.deviates import DEVIATES
from rbd.formats.operation_names import OPERATIONS_BY_NAME
from rbd.model.expressions import decimals
from rbd.model.expressions.expression import Expression, number

# The least and the most operands of what is neither a built-in nor an operation.
ARITIES: dict[str, tuple[int, int | None]] = {
    "pi": (0, 0),
    "mean": (1, None),
    **{tag: (min(spellings), max(spellings)) for tag, (_, spellings) in DEVIATES.items()},
}


def combine(tag: str, values: list[Expression]) -> Expression:
    if tag in OPERATIONS_BY_NAME:
        return operation(OPERATIONS_BY_NAME[tag], *values)
    if tag == "pi":
        return number(math.pi)
    if tag == "mean":
        return operation("/", operation("+", *values), number(len(values)))
    cases = reversed(list(zip(values[1::2], values[2::2], strict=True)))  # of a switch, which starts with its default
    return functools.reduce(lambda otherwise, case: operation("ite", *case, otherwise), cases, values[0])


def operation(op: str, *operands: Expression) -> Expression:
    """As it is written, or its value if that depends on nothing."""
    whole = Expression(op, operands)
    return number(decimals.evaluate(whole)) if whole.constant else whole
