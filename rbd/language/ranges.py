"""The ranges that a design question searches."""

from __future__ import annotations

from decimal import Decimal

from rbd.language.numbers import Evaluator
from rbd.language.syntax import Node, Number, Range, WithUnit, bare
from rbd.language.units import PLAIN, TIME, UNITS, Quantity
from rbd.model.kinds import show


def is_integer(node: Node, number: Quantity) -> bool:
    """Whether this is a plain integer, as `1.0` and `100%` are not."""
    node = bare(node)
    if isinstance(node, Number):
        return node.integer
    return not isinstance(node, WithUnit) and number.power == PLAIN and number.value == number.value.to_integral_value()


def checked_range(
    node: Range, numbers: list[Quantity], evaluator: Evaluator
) -> tuple[Decimal, Decimal, Decimal | None]:
    """The ends and the step of a range to search, from the values of its parts."""
    low, high, *step = (number.value for number in numbers)
    texts = evaluator.texts
    if isinstance(node.low, Number) and low and isinstance(node.high, WithUnit) and UNITS[node.high.unit][:2] != (1, 1):
        unit = texts.quote(Node(node.high.operand.end, node.high.end))
        hint = f"Give both ends their unit, as in {texts.quote(node.low)}{unit}..{texts.quote(node.high)}."
        end = node.high.operand
        empty_in_that_unit = isinstance(end, Number) and end.value <= low  # so `100..1 y` starts at 100 h
        if (numbers[1].power != PLAIN or low >= 1) and not (empty_in_that_unit and numbers[1].power == TIME):
            raise texts.error("only the end of this range has a unit", node, hint)
    if low > high:
        raise texts.error(f"this range is empty: {show(low)} is more than {show(high)}", node)
    if step and step[0] <= 0:
        raise texts.error(f"a step is more than 0, not {show(step[0])}", node)
    return low, high, step[0] if step else None
