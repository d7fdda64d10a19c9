"""Values of measures and parameters as people read them."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal

from rbd.design.space import measures
from rbd.language import Formula
from rbd.model.chances import to_decimal
from rbd.model.expressions.double_decimal import DoubleDecimal
from rbd.results import show

_OTHER_TIMES = ((Decimal(8760), "y"), (Decimal(24), "d"), (Decimal(1), "h"), (1 / Decimal(60), "min"))


def number(value: DoubleDecimal, digits: int = 9) -> str:
    """A value that is never rounded to a 1 that it is not."""
    missing = value.complement
    if missing.defined and 0 < missing.head < Decimal(10) ** (2 - digits):
        return f"1 - {show(missing.head, 6)}"
    return show(value.head, digits) if value.defined else "-"


def quantity(value: DoubleDecimal, unit: str, digits: int = 10) -> str:
    """With its unit. A time far from an hour is given in a handier unit as well."""
    shown = f"{_side(value)}{number(value, digits)}{' ' * (unit == 'h')}{unit}"
    if unit != "h" or not value.head.is_finite() or not value.head or 1 <= value.head < 100:
        return shown if value.head.is_finite() else number(value)
    size, other = next((pair for pair in _OTHER_TIMES if value.head >= 2 * pair[0]), (1 / Decimal(3600), "s"))
    return f"{shown} ({show(value.head / size)} {other})"


def _side(value: DoubleDecimal) -> str:
    """Words for a value that only its last digits tell from a round one."""
    near = value.tidied()
    return "" if near == value or not value.defined else "just under " if value < near else "just over "


def unit_of(formula: Formula, units: Mapping[str, str]) -> str:
    """That of a measure or parameter standing alone. `units` are the parameters'."""
    name = formula.expression.name
    return measures.describe(name).unit if measures.is_measure(name) else units.get(name, "")


def hours(time: float) -> str:
    return quantity(DoubleDecimal(to_decimal(time)), "h")


def subject(system: str | None, time: float | None) -> list[tuple[str, str]]:
    """The first rows of a table."""
    return ([("system", system)] if system else []) + ([] if time is None else [("time", hours(time))])


def heading(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def paragraph(*lines: str) -> list[str]:
    """The lines that are not empty, as one section or none."""
    return ["\n".join(filter(None, lines))] if any(lines) else []
