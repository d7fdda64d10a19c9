"""A formula in the time t, as `hazard(...)` takes it. It is data: evaluating it runs no code of the user's."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rbd.errors import LimitError, RbdError
from rbd.model.law import Floats

MAX_DEPTH = 100

_UNARY: dict[str, Any] = {
    "neg": np.negative,
    "exp": np.exp,
    "ln": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "sqrt": np.sqrt,
    "floor": np.floor,
    "ceil": np.ceil,
}
_FOLDED: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "min": np.minimum,
    "max": np.maximum,
}
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "neg": 0, "^": 3}
_ATOM = 4


@dataclass(frozen=True)
class Formula:
    """`Formula("t")`, `Formula("number", (2.0,))`, or an operator or function with formulas as operands."""

    op: str
    operands: tuple[Any, ...] = ()
    _depth: int = field(default=1, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        operands = tuple(map(float, self.operands) if self.op == "number" else self.operands)
        object.__setattr__(self, "operands", operands)
        if self.op == "number":
            if len(operands) != 1 or not math.isfinite(operands[0]):
                raise RbdError("a number in a hazard must be finite")
            return
        if not (self._takes(len(operands)) and all(isinstance(operand, Formula) for operand in operands)):
            raise RbdError(f"'{self.op}' with {len(operands)} operands is not a formula")
        depths = (operand._depth for operand in operands if isinstance(operand, Formula))
        object.__setattr__(self, "_depth", 1 + max(depths, default=0))
        if self._depth > MAX_DEPTH:
            raise LimitError(f"a hazard formula may be nested at most {MAX_DEPTH} deep")

    def _takes(self, count: int) -> bool:
        if self.op in _FOLDED:
            return count == 2 or (count > 0 and self.op in ("min", "max"))
        return count == 1 if self.op in _UNARY else (self.op, count) == ("t", 0)

    def __call__(self, times: Floats) -> Floats:
        """The value at each time; NaN where there is none."""
        with np.errstate(all="ignore"):
            return self._value(np.asarray(times, dtype=float), None) + np.zeros(np.shape(times))

    def branches(self, times: Floats) -> Floats:
        """Rows that stay the same while the formula is smooth and has no peak, and so tell where to look closely.

        They are the choice of each min and max, the value of each floor and ceil, the sign of each sum and logarithm,
        and whether the whole is a valid hazard.
        """
        rows: list[Any] = []
        with np.errstate(all="ignore"):
            rows.append(self._value(times, rows) >= 0)
        return np.nan_to_num(np.array([np.broadcast_to(row, times.shape) for row in rows], dtype=float))

    def _value(self, times: Floats, rows: list[Any] | None) -> Any:
        if self.op in ("t", "number"):
            return times if self.op == "t" else np.float64(self.operands[0])
        values = [operand._value(times, rows) for operand in self.operands]
        value = _UNARY[self.op](*values) if self.op in _UNARY else functools.reduce(_FOLDED[self.op], values)
        if rows is not None:
            if self.op in ("min", "max"):
                rows.extend(value == choice for choice in values)
            elif self.op in ("floor", "ceil"):
                rows.append(value)
            elif self.op in ("+", "-", "ln", "log10", "log2"):
                rows.append(value >= 0)
        return value

    def __str__(self) -> str:
        """The formula as `.rbd` text."""
        if self.op == "t":
            return "t"
        if self.op == "number":
            return repr(self.operands[0]).removesuffix(".0").replace("e-0", "e-").replace("e+", "e")
        if self.op == "neg":
            return "-" + self.operands[0]._within(_ATOM)
        if self.op not in _BINDING:
            return f"{self.op}({', '.join(map(str, self.operands))})"
        left, right = self.operands
        if self.op == "^":
            return f"{left._within(_ATOM)}^{right._within(_ATOM)}"
        return f"{left._within(_BINDING[self.op])} {self.op} {right._within(_BINDING[self.op] + 1)}"

    def _within(self, binding: int) -> str:
        own = 0 if self.op == "number" and self.operands[0] < 0 else _BINDING.get(self.op, _ATOM)
        return f"({self})" if own < binding else str(self)
