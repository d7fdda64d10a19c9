"""The cells of a table of parts as a block's properties."""

from __future__ import annotations

import re
from decimal import Decimal
from typing import Any

from rbd.errors import RbdError
from rbd.formats.numbers import positive, quantity, take_apart, unit_factor
from rbd.formats.tables.header import COLUMNS, KINDS, Column, table_kind
from rbd.formats.tables.quantities import QuantityTable
from rbd.formats.tables.sheet import Row
from rbd.model import laws
from rbd.model.block import FIELDS
from rbd.model.chances import from_smaller, precise
from rbd.model.kinds import Numeric, Reference, Several, TimeLaw
from rbd.model.law import Fixed, Law
from rbd.model.laws.table import LAWS

_LAWS = {name: form for name, form in LAWS.items() if all(isinstance(each.kind, Numeric) for each in form.arguments)}
_CALL = re.compile(r"([A-Za-z]+) ?\((.*)\)")
_MOST_PARTS = 10**9


def value_of(table: QuantityTable, row: Row, column: Column, cell: str) -> Any:
    if column.meaning == "quantity":
        return _count(cell)
    if column.meaning not in COLUMNS:
        return positive(table.number(row, column), zero=True)
    kind = COLUMNS[column.meaning].kind
    if isinstance(kind, TimeLaw):
        if column.meaning == "life" or _CALL.fullmatch(cell):
            return _law(cell, column.unit)
        kind = kind.number or COLUMNS["mttr"].kind  # a time alone is a mean
    if isinstance(kind, Numeric):
        value = table.number(row, column)
        if column.meaning == "reliability" and column.unit == "%" and value <= Decimal("0.01") and "%" not in cell:
            message = f"{cell} is read as {cell} %"
            table.warnings.append(table.problem(message, row, column, "For a plain share, take the % from the title."))
        return kind.value(value, "it")
    if isinstance(kind, Several):
        if column.meaning in KINDS and not is_list(cell):
            return (kind.each.value(table.number(row, column), "it"),)
        listed = cell.strip("()")
        share = " %" * (column.unit == "%" and "%" not in cell)
        return tuple(_number(kind.each, each + share, "it") for each in re.split(_separator(listed), listed))
    if isinstance(kind, Reference):
        return cell
    raise RbdError(f"a table cannot give '{column.meaning}'")


def is_list(cell: str) -> bool:
    return bool(re.search(r"^\(|;|, ", cell))


def _separator(listed: str) -> str:
    """Where numbers have decimal commas, a semicolon or a space must part them."""
    return "; ?" if ";" in listed else ", " if ", " in listed else ","


def _number(kind: Any, text: str, what: str) -> Any:
    unit = table_kind(kind)
    return kind.value(quantity(text, unit if unit in ("time", "rate") else "probability"), what)


def _count(cell: str) -> int:
    written = take_apart(cell.removeprefix("'"))
    if (
        written
        and not written.ambiguous
        and written.unit.lower().rstrip(".") in ("", "x", "×", "pc", "pcs", "ea", "off")
    ):
        count = min(written.readings.values())
        if 0 <= count <= _MOST_PARTS and count == int(count):
            return int(count)
    raise RbdError(f"'{cell:.60}' is not a number of parts", hint="Write a whole number, without a separator.")


def in_series(count: int, part: dict[str, Any]) -> dict[str, Any]:
    """The properties of one block that fails when the first of `count` such parts does."""
    life = part["life"]
    wears = life.timed and not isinstance(life, laws.Exponential)
    block, hint = dict(part), f"Remove the quantity, and write series({count} * NAME) in the model."
    for key, value in part.items():
        rule = FIELDS[key].for_several if key != "life" else "same"
        if rule == "renewal" and wears:
            raise RbdError("parts that wear and are repaired one by one cannot be one block", hint=hint)
        if rule is None:
            raise RbdError(f"several parts with '{key}' cannot be one block", hint=hint)
        if rule == "sum":
            block[key] = value.scaled(count) if isinstance(value, Law) else count * value
    if not isinstance(life, Fixed):
        return block | {"life": life.scaled(count)}
    with precise(80):
        q = count * life.q if life.q < 1e-40 else 1 - (1 - life.q) ** count
        return block | {"life": Fixed(*from_smaller(life.r**count, q))}


def is_law(text: str) -> bool:
    return bool((found := _CALL.fullmatch(text)) and found[1].lower() in _LAWS)


def _law(text: str, unit: str) -> Law:
    """A law written as in a model, with plain numbers: `weibull(scale = 5 y, shape = 2)`."""
    found = _CALL.fullmatch(text)
    if not found or found[1].lower() not in _LAWS:
        hint = f"Write one of {', '.join(_LAWS)}, as in weibull(scale=5 y, shape=2). A mean life goes under 'MTTF'."
        raise RbdError(f"'{text:.60}' is not a law", hint=hint)
    if unit_factor(unit, "time") != 1:
        raise RbdError("a law carries its own units", hint=f"Put '{unit}' after each time, and not over the column.")
    form = _LAWS[found[1].lower()]
    wrong = RbdError(f"{found[1]} takes {', '.join(f'{name}=' for name in form.by_field)}, each once and by name")
    arguments = {}
    for argument in re.split(r"[,;] ?(?=[A-Za-z]+ ?=)", found[2]):
        name, _, value = (part.strip() for part in argument.rpartition("="))
        known = form.arguments[0] if not name and len(form.arguments) == 1 else form.by_name.get(name.lower())
        if not known or known.field in arguments:
            raise wrong
        arguments[known.field] = _number(known.kind, value, f"'{known.name}'")
    if form.missing(arguments):
        raise wrong
    return form.make(**arguments)
