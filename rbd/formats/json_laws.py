"""The values of arguments in JSON. A law is a record, such as `{"law": "weibull", "scale": 1000, "shape": 2}`."""

from __future__ import annotations

import json
from dataclasses import fields
from decimal import Decimal
from typing import Any, assert_never

from rbd.errors import LimitError, RbdError
from rbd.formats import json_values as values
from rbd.formats.operation_names import OPERATION_NAMES, OPERATIONS_BY_NAME
from rbd.model import unavailability
from rbd.model.expressions.expression import TIME, Expression, fold, from_postfix, number, takes
from rbd.model.kinds import ByName, Form, InTime, Kind, Numeric, Reference, Several, Switch, TimeLaw
from rbd.model.law import Fixed, Law
from rbd.model.laws.table import LAWS
from rbd.model.lifespan import Lifespan, Scaled

_KINDS: dict[str, Any] = {
    "fixed": Fixed,
    **{name: form.make for name, form in LAWS.items()},
    "scaled": Scaled,
    "repairable": unavailability.Repairable,
    "periodic_test": unavailability.PeriodicTest,
    "test_and_repair": unavailability.TestAndRepair,
    "expression": unavailability.TimeExpression,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


def law_record(law: Law) -> dict[str, Any]:
    """A fixed probability is text, to keep its digits, and only the smaller of `r` and `q` is given."""
    if isinstance(law, Fixed):
        return {"law": "fixed", "r": str(law.r)} if law.r < law.q else {"law": "fixed", "q": str(law.q)}
    if isinstance(law, Scaled):
        return {"law": "scaled", "of": law_record(law.law), "factor": law.factor}
    if isinstance(law, unavailability.TimeExpression):
        return {"law": "expression", "steps": list(map(_step_record, law.formula.postfix()))}
    if type(law) not in _NAMES:
        raise RbdError(f"no file can hold the law {law.describe()}", hint="Use one of the laws of the language.")
    return {"law": _NAMES[type(law)], **values.record_of(law, _encode)}


def converters(form: Form) -> dict[str, values.Convert]:
    """What reads each field that the form's arguments give. A switch that is a block is left to the caller."""
    return {field: converter(argument.kind) for field, argument in form.by_field.items()}


def converter(kind: Kind) -> values.Convert:
    if isinstance(kind, Numeric):
        return lambda value: kind.value(values.decimal(value), "it")
    if isinstance(kind, Switch):
        return converter(kind.number)
    if isinstance(kind, TimeLaw):
        return _timed_law
    if isinstance(kind, Several):
        several = values.listed(converter(kind.each))
        return lambda value: several([value] if isinstance(value, int | str | Decimal) else value)
    if isinstance(kind, Reference):
        return values.text
    if isinstance(kind, ByName):
        each, pair = converter(kind.each), values.listed(lambda value: value, 2)
        return values.listed(lambda value: (values.text(pair(value)[0]), each(value[1])))
    if isinstance(kind, InTime):
        return _formula
    assert_never(kind)


def _timed_law(record: Any) -> Law:
    if not (law := read_law(record)).timed:
        raise RbdError("this is the law of a time, not a fixed probability")
    return law


def law_text(law: Law) -> str:
    return json.dumps(law_record(law))


def law_from_text(text: str) -> Law:
    return read_law(values.parse(text, "life"))


def read_law(record: Any) -> Law:
    try:
        return _law(record)
    except RecursionError:
        raise LimitError("the law is nested too deeply") from None


def _encode(value: Any) -> Any:
    return fold(value, _formula_record) if isinstance(value, Expression) else value


def _formula_record(node: Expression, operands: list[Any]) -> Any:
    return float(node.value) if node.op == "number" else ["t" if node == TIME else node.op, *operands]


def _step_record(node: Expression) -> Any:
    if node.op == "law":
        return law_record(node.value)
    return (
        [OPERATION_NAMES[node.op], len(node.operands)]
        if node.operands
        else ["t", 0]
        if node == TIME
        else float(node.value)
    )


def _law(record: Any) -> Law:
    if not isinstance(record, dict):
        raise values.wrong(record, "a law")
    kind = _KINDS[values.within("law", values.one_of(*_KINDS), record.get("law"))]
    if kind is Fixed:
        if record.keys() not in ({"law", "r"}, {"law", "q"}):
            raise RbdError("a fixed law has either 'r' or 'q'")
        return (
            Fixed.working(values.decimal(record["r"])) if "r" in record else Fixed.failing(values.decimal(record["q"]))
        )
    if kind is Scaled:
        if record.keys() != {"law", "of", "factor"} or not isinstance(inner := _law(record["of"]), Lifespan):
            raise RbdError("a scaled law has a life, 'of', and a 'factor'")
        return inner.scaled(values.number(0)(record["factor"]))
    if kind is unavailability.TimeExpression:
        if record.keys() != {"law", "steps"}:
            raise RbdError("an expression has 'steps'")
        return kind(values.within("steps", _steps, record["steps"]))
    if record["law"] in LAWS:
        return values.build(kind, record, converters(LAWS[record["law"]]), ignored="law")
    numbers: dict[str, Any] = {field.name: values.number() for field in fields(kind)}
    return values.build(kind, record, numbers | {"available_in_test": values.flag}, ignored="law")


def _formula(value: Any) -> Expression:
    if isinstance(value, int | Decimal):
        return number(values.number()(value))
    if not isinstance(value, list) or not value or value[0] in ("number", "name"):
        raise values.wrong(value, "a number, or a list of an operator and its operands,")
    return TIME if value == ["t"] else Expression(values.text(value[0]), list(map(_formula, value[1:])))


def _steps(record: Any) -> Expression:
    """A formula in postfix order. An operation is its name and how many values it takes from the stack."""
    try:
        return from_postfix(values.listed(_step)(record))
    except ValueError:
        raise RbdError("the steps do not make one formula") from None


def _step(value: Any) -> tuple[str, int, Any]:
    if isinstance(value, dict):
        return "law", 1, _law(value)
    if not (isinstance(value, list) and len(value) == 2):
        return "number", 0, number(values.number()(value)).value
    name, count = values.text(value[0]), values.whole()(value[1])
    if (name, count) == ("t", 0):
        return "name", 0, TIME.name
    if not takes(op := OPERATIONS_BY_NAME.get(name, ""), count):
        raise RbdError(f"the step {value} does not fit in this formula")
    return op, count, None
