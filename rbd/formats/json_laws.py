"""Laws as JSON records, such as `{"law": "weibull", "scale": 1000, "shape": 2}`."""

from __future__ import annotations

import json
from dataclasses import fields
from decimal import Decimal
from typing import Any

from rbd.errors import LimitError, RbdError
from rbd.formats import json_values as values
from rbd.model import laws, unavailability
from rbd.model.formula import Formula
from rbd.model.law import Fixed, Law
from rbd.model.lifespan import Lifespan, Scaled

_KINDS: dict[str, Any] = {
    "fixed": Fixed,
    "exponential": laws.Exponential,
    "weibull": laws.Weibull,
    "lognormal": laws.Lognormal,
    "normal": laws.Normal,
    "gamma": laws.Gamma,
    "erlang": laws.Erlang,
    "constant": laws.Constant,
    "hazard": laws.Hazard,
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
    if type(law) not in _NAMES:
        raise RbdError(f"no file can hold the law {law.describe()}", hint="Use one of the laws of the language.")
    return {"law": _NAMES[type(law)], **values.record_of(law, _encode)}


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
    if isinstance(value, Law):
        return law_record(value)
    if isinstance(value, Formula):
        return value.operands[0] if value.op == "number" else [value.op, *map(_encode, value.operands)]
    return list(map(_encode, value)) if isinstance(value, tuple) else value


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
    converters: dict[str, Any] = {field.name: values.number() for field in fields(kind)}
    converters |= {"formula": _formula, "steps": values.listed(_step), "available_in_test": values.flag}
    return values.build(kind, record, converters, ignored="law")


def _formula(value: Any) -> Formula:
    if isinstance(value, int | Decimal):
        return Formula("number", (values.number()(value),))
    if not isinstance(value, list) or not value or value[0] == "number":
        raise values.wrong(value, "a number, or a list of an operator and its operands,")
    return Formula(values.text(value[0]), tuple(map(_formula, value[1:])))


def _step(value: Any) -> unavailability.Step:
    if isinstance(value, list) and len(value) == 2:
        return values.text(value[0]), values.whole()(value[1])
    return _law(value) if isinstance(value, dict) else values.number()(value)
