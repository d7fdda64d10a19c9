"""The key `uncertain` of a JSON model: its uncertain numbers, and the formulas of all that follows them.

A formula is a number, the name of an uncertain number, or a list of an operation and its operands.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from rbd.errors import LimitError, RbdError
from rbd.formats import json_values as values
from rbd.model.block import BLOCK
from rbd.model.deviates import Deviate, deviate_form
from rbd.model.diagram import Catalog
from rbd.model.drawn import DrawnData, DrawnValue, LawCall, with_drawn
from rbd.model.expressions.expression import MAX_DEPTH, Expression, fold, named, number, takes
from rbd.model.laws.table import LAWS
from rbd.model.uncertain import source_of


def drawn_record(drawn: DrawnData) -> dict[str, Any]:
    numbers = {
        name: {"distribution": each.family} | {key: _encode(argument) for key, argument in each.arguments.items()}
        for name, each in drawn.deviates.items()
    }
    blocks = {name: {key: _encode(value) for key, value in given.items()} for name, given in drawn.blocks.items()}
    factors = {str(at): list(map(_encode, formulas)) for at, formulas in drawn.factors.items()}
    return {"numbers": numbers, "blocks": blocks} | ({"common_causes": factors} if factors else {})


def read_drawn(catalog: Catalog, record: Any) -> Catalog:
    converters = {
        "numbers": _each(_deviate),
        "blocks": _each(lambda _, given: _each(lambda _, value: _value(value), BLOCK.by_name)(given), catalog.blocks),
        "common_causes": _each(
            lambda _, factors: values.listed(_formula)(factors), [str(at) for at in range(len(catalog.causes))]
        ),
    }
    found = values.read_fields(record, converters, ["numbers"])
    factors = {int(at): formulas for at, formulas in found.get("common_causes", {}).items()}
    return with_drawn(catalog, DrawnData(found["numbers"], found.get("blocks", {}), factors))


def _encode(value: DrawnValue) -> Any:
    if isinstance(value, LawCall):
        return {"law": value.law} | {key: _encode(each) for key, each in value.arguments.items()}
    return fold(value, lambda node, operands: [node.op, *operands] if operands else node.name or float(node.value))


def _each(convert: Any, known: Collection[str] | None = None) -> values.Convert:
    """What reads an object, by `convert` of each key and its value."""

    def convert_all(record: Any) -> dict[str, Any]:
        keys = record if known is None and isinstance(record, dict) else known or ()
        converters: Any = {values.text(key): lambda value, key=key: convert(key, value) for key in keys}
        return values.read_fields(record, converters, ())

    return convert_all


def _deviate(name: str, record: Any) -> Deviate:
    given = _each(lambda key, value: value if key == "distribution" else _formula(value))(record)
    family = values.within("distribution", values.text, given.pop("distribution", None))
    deviate_form(family, list(given))
    return Deviate(family, given, source_of(name))


def _value(record: Any) -> DrawnValue:
    if not isinstance(record, dict):
        return _formula(record)
    law = values.within("law", values.one_of(*LAWS), record.get("law"))
    return LawCall(law, {key: values.within(key, _formula, value) for key, value in record.items() if key != "law"})


def _formula(value: Any, depth: int = 0) -> Expression:
    if isinstance(value, str):
        return named(values.text(value))
    if not isinstance(value, list):
        return number(values.number()(value))
    if depth > MAX_DEPTH:
        raise LimitError(f"a formula is nested deeper than {MAX_DEPTH}")
    if not (value and takes(values.text(value[0]), len(value) - 1)):
        raise RbdError("a formula is a number, a name, or a list of an operation and its operands")
    return Expression(value[0], [_formula(operand, depth + 1) for operand in value[1:]])
