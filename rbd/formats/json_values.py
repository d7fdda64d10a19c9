"""JSON data checked as it is read: every key known, every value of its kind."""

from __future__ import annotations

import json
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, fields
from decimal import Decimal
from typing import Any

from rbd.errors import LimitError, Location, RbdError, suggest
from rbd.formats.text import locate

Convert = Callable[[Any], Any]

MAX_VALUES = 5_000_000

_DECIMAL = re.compile(r"-?[0-9]{1,1000}(\.[0-9]{1,10000})?([eE][-+]?[0-9]{1,15})?")


def parse(text: str, file: str) -> Any:
    """Strict JSON. Numbers with a fraction come as Decimals, with all their digits."""
    if sum(map(text.count, ",[{")) > MAX_VALUES:
        raise LimitError(f"the JSON has more than the limit of {MAX_VALUES:,} values")
    try:
        return json.loads(
            text, object_pairs_hook=_object, parse_int=_integer, parse_float=decimal, parse_constant=decimal
        )
    except json.JSONDecodeError as error:
        raise RbdError(f"this is not valid JSON: {error.msg}", locate(text, error.pos, file)) from None
    except RecursionError:
        raise LimitError("the JSON is nested too deeply") from None


def build(kind: Any, record: Any, converters: Mapping[str, Convert], ignored: str = "") -> Any:
    """The dataclass `kind` from a record of its fields, each read by the converter of its name."""
    own = [field for field in fields(kind) if field.init and field.name in converters]
    required = [field.name for field in own if field.default is MISSING]
    return kind(**read_fields(record, {field.name: converters[field.name] for field in own}, required, ignored))


def read_fields(
    record: Any, converters: Mapping[str, Convert], required: Iterable[str], ignored: str = ""
) -> dict[str, Any]:
    """The values of a record that are not null, each read by the converter of its key."""
    if not isinstance(record, dict):
        raise wrong(record, "an object")
    values = {}
    for key, value in record.items():
        if key not in converters and key != ignored:
            raise RbdError(f"unknown key '{key}'", hint=suggest(key, converters))
        if key != ignored and value is not None:
            values[key] = within(key, converters[key], value)
    if missing := [name for name in required if name not in values]:
        raise RbdError(f"'{missing[0]}' is missing")
    return values


def record_of(item: Any, encode: Convert) -> dict[str, Any]:
    """The fields of a dataclass that differ from their defaults, without its place in a file."""
    record = {}
    for field in fields(item):
        value = getattr(item, field.name)
        if field.init and not isinstance(value, Location) and (field.default is MISSING or value != field.default):
            record[field.name] = encode(value)
    return record


def within(step: str | int, convert: Convert, value: Any) -> Any:
    """`convert(value)`, with the way to a mistake before its message."""
    try:
        return convert(value)
    except RbdError as error:
        raise type(error)(f"{step}: {error.message}", error.location, error.hint) from None


def wrong(value: Any, wanted: str) -> RbdError:
    shown = "a list" if isinstance(value, list) else "an object" if isinstance(value, dict) else f"'{value!s:.40}'"
    return RbdError(f"{wanted} was expected, not {shown}")


def text(value: Any) -> str:
    if not isinstance(value, str) or not value or re.search("[\ud800-\udfff]", value):
        raise wrong(value, "text")
    return value


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise wrong(value, "true or false")
    return value


def decimal(value: Any) -> Decimal:
    if isinstance(value, bool) or not _DECIMAL.fullmatch(str(value)):
        raise wrong(value, "a number")
    return Decimal(value)


def number(least: float = -math.inf, most: float = math.inf) -> Callable[[Any], float]:
    def convert(value: Any) -> float:
        if not (math.isfinite(result := float(decimal(value))) and least <= result <= most):
            raise wrong(value, f"a finite number from {least:g} to {most:g}")
        return result

    return convert


def whole(least: int = 0, most: int = 10**18) -> Callable[[Any], int]:
    def convert(value: Any) -> int:
        if type(value) is not int or not least <= value <= most:
            raise wrong(value, f"a whole number from {least} to {most}")
        return value

    return convert


def one_of(*choices: str) -> Callable[[Any], str]:
    def convert(value: Any) -> str:
        if value not in choices:
            raise wrong(value, f"one of {', '.join(map(repr, choices))}")
        return value

    return convert


def listed(convert: Convert, length: int | None = None) -> Callable[[Any], tuple[Any, ...]]:
    def convert_all(values: Any) -> tuple[Any, ...]:
        if not isinstance(values, list) or length not in (None, len(values)):
            raise wrong(values, f"a list of {length}" if length else "a list")
        return tuple(within(index, convert, value) for index, value in enumerate(values))

    return convert_all


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(record := dict(pairs)) < len(pairs):
        raise RbdError(f"the key '{Counter(key for key, _ in pairs).most_common(1)[0][0]}' stands twice in one object")
    return record


def _integer(digits: str) -> int:
    return int(decimal(digits))
