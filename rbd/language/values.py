"""Values, ranges, formulas and conditions as the command line and Python give them."""

from __future__ import annotations

import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

from rbd.errors import Problem, RbdError
from rbd.language.numbers import NO_VARIABLES, Evaluator, show
from rbd.language.parser import parse_fragment
from rbd.language.problems import Problems
from rbd.language.ranges import checked_range, is_integer
from rbd.language.syntax import Binary, Name, Node, Range, descend
from rbd.language.texts import Texts, tidy
from rbd.language.units import PLAIN, TIME, Quantity, kind_of
from rbd.model.chances import ONE, to_decimal
from rbd.recursion import Recursive, unwind

Value = float | Decimal | str | Quantity

_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def parse_value(value: Value, *, wanted: int = PLAIN) -> Quantity:
    """A number, or text such as `30 d` or `1 - 1e-6`, in hours."""
    if isinstance(value, Quantity):
        return value
    if isinstance(value, str):
        node, texts = _parse(value, "formula")
        return _Given(texts, {}).quantity(node, wanted=wanted)
    try:
        number = to_decimal(value)
        if number.is_finite():
            return Quantity(number)
    except (ArithmeticError, TypeError, ValueError):
        pass
    raise RbdError(f"{value!r} is not a finite number")


def parse_time(value: Value) -> float:
    """A time in hours, from a number of hours or from text such as `30 d`."""
    number, power = parse_value(value, wanted=TIME)
    if power not in (PLAIN, TIME):
        raise RbdError(f"'{value}' is {kind_of(power)}, not a time", hint="A time is written like 1000, 30d or 5y.")
    if not 0 <= number < Decimal("1e300"):
        raise RbdError(f"a time lies between 0 and 1e300 h, and {show(number)} does not")
    return abs(float(number))


def read_settings(settings: Mapping[str, Value]) -> dict[str, Quantity]:
    """Settings by the names that the model uses: `k[1, 2]` is `k[1,2]`."""
    read = {}
    for name, value in settings.items():
        try:
            read[re.sub(r"\s+(?=[-0-9,\s]*\]$)", "", tidy(str(name)))] = parse_value(value)
        except RbdError as error:
            raise type(error)(f"cannot set '{name}': {error.message}", error.location, error.hint) from None
    return read


@dataclass(frozen=True)
class Values:
    """A range from `low` to `high`, or the `listed` values. `whole` says that all were written as plain integers."""

    low: Decimal
    high: Decimal
    step: Decimal | None
    listed: tuple[Decimal, ...] | None
    whole: bool
    unit: Literal["", "h", "/h"]


def parse_range(text: str) -> Values:
    """`1..10`, `0..1 step 0.1`, `1s..1d` or `1, 2, 5`."""
    nodes, texts = _parse(text, "values")
    span = nodes[0] if isinstance(nodes[0], Range) else None
    if span:
        nodes = [span.low, span.high, *([span.step] if span.step else [])]
    evaluator = _Given(texts, {})
    numbers = [evaluator.quantity(node) for node in nodes]
    unit = Quantity(ONE, evaluator.common_power(Node(nodes[0].start, nodes[-1].end), numbers)).unit
    whole = all(map(is_integer, nodes, numbers))
    if span:
        return Values(*checked_range(span, numbers, evaluator), None, whole, unit)
    listed = tuple(number.value for number in numbers)
    return Values(min(listed), max(listed), None, listed, whole, unit)


class Expression:
    """A formula over measures and parameters. `names` are those that it uses, and `node` is its syntax tree."""

    def __init__(self, node: Node, texts: Texts) -> None:
        self.node, self._texts = node, texts
        constants = _Given(texts, {})
        nodes = list(descend(node))
        units = {n.right for n in nodes if isinstance(n, Binary) and constants.rate_unit(n, NO_VARIABLES)}
        names = (constants.name(n) for n in nodes if isinstance(n, Name) and n not in units)
        self.names = tuple(dict.fromkeys(names))

    def value(self, values: Mapping[str, Any]) -> Decimal:
        """The value, given a number for each name. Times are in hours."""
        return _Given(self._texts, values).quantity(self.node).value

    def __str__(self) -> str:
        return self._texts.quote(self.node)


@dataclass(frozen=True)
class Condition:
    """`left operator right`, where the operator is `<`, `<=`, `>`, `>=`, `==` or `!=`."""

    left: Expression
    operator: str
    right: Expression

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.left.names + self.right.names))

    def holds(self, values: Mapping[str, Any]) -> bool:
        return _COMPARISONS[self.operator](self.left.value(values), self.right.value(values))

    def __str__(self) -> str:
        return f"{self.left} {self.operator} {self.right}"


def parse_formula(text: str) -> Expression:
    """A formula such as `cost + 1e6 * unreliability`."""
    return Expression(*_parse(text, "formula"))


def parse_condition(text: str) -> Condition:
    """A condition such as `availability >= 1 - 1e-6`."""
    node, texts = _parse(text, "condition")
    return Condition(Expression(node.left, texts), node.operator, Expression(node.right, texts))


def _parse(text: str, rule: str) -> tuple[Any, Texts]:
    texts = Texts()
    found = parse_fragment(tidy(text), rule, texts)
    if isinstance(found, Problem):
        raise RbdError.of([found])
    return found, texts


class _Given(Evaluator):
    """Names stand for the numbers given, of which nothing says whether they are times."""

    def __init__(self, texts: Texts, values: Mapping[str, Any]) -> None:
        super().__init__(Problems(texts))
        self._values = values

    def name(self, node: Name) -> str:
        return unwind(self._name(node, NO_VARIABLES))

    def _knows(self, name: str) -> bool:
        return name in self._values

    def _lookup(self, name: str, node: Name) -> Recursive[Quantity]:
        if name not in self._values:
            raise self.texts.error(f"unknown name '{name}'", node, self.problems.suggest(name, self._values))
        number = Decimal("NaN") if self._values[name] is None else to_decimal(self._values[name])
        if number.is_nan():
            raise self.texts.error(f"'{name}' has no value", node)
        return Quantity(number)
        yield
