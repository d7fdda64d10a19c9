"""A demand as Python and the command line give it."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from rbd.errors import Problem, RbdError
from rbd.model.kinds import DURATION, FLOW
from rbd.model.statements import Demand, LoadTable


def read_demand(given: Any) -> tuple[Demand, list[Problem]]:
    """From a number, a table's path, hourly demands, or columns `demand` and `duration` such as a data frame has."""
    if isinstance(given, os.PathLike) or (
        isinstance(given, str) and given.rpartition(".")[2].isalpha() and "." in given
    ):
        from rbd.formats.loads import read_load

        return read_load(given)
    if isinstance(given, str) or not isinstance(given, Iterable):
        return FLOW.value(_number(given, ""), "a demand"), []
    columns: Any = given if isinstance(given, Mapping) or hasattr(given, "columns") else {"demand": given}
    if not {"demand"} <= set(columns) <= {"demand", "duration"}:
        raise RbdError("a load has the column 'demand', perhaps 'duration', and no other")
    demands = tuple(FLOW.value(_number(each, ""), "a demand") for each in columns["demand"])
    hours = (DURATION.value(_number(each, "h"), "a duration") for each in columns.get("duration", [1] * len(demands)))
    return LoadTable(demands, tuple(hours)), []


def _number(given: Any, unit: str) -> Decimal:
    from rbd.language.values import parse_value

    quantity = parse_value(int(given) if isinstance(given, numbers.Integral) else given)
    if quantity.unit not in ("", unit):
        raise RbdError(f"'{given}' is not {'a duration' if unit else 'a plain number, as a demand is'}")
    return quantity.value
