"""Values, ranges, formulas and conditions as the command line and Python give them."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Literal

from rbd.errors import Problem, RbdError
from rbd.language.numbers import Evaluator, Variables, free
from rbd.language.parser import parse_fragment
from rbd.language.problems import Problems
from rbd.language.ranges import checked_range, is_integer
from rbd.language.syntax import Binary, Call, Name, Node, Range
from rbd.language.texts import Texts, tidy
from rbd.language.units import PLAIN, RATE, TIME, Quantity, kind_of
from rbd.model.chances import ONE, to_decimal
from rbd.model.expressions import expression
from rbd.model.expressions.expression import Expression
from rbd.model.kinds import show
from rbd.recursion import Recursive

Value = float | Decimal | str | Quantity


def parse_value(value: Value, *, wanted: int = PLAIN) -> Quantity:
    """A number, or text such as `30 d` or `1 - 1e-6`, in hours."""
    if isinstance(value, Quantity):
        return value
    if isinstance(value, str):
        node, texts = _parse(value, "formula")
        return _Constants(Problems(texts)).quantity(node, wanted=wanted)
    try:
        number = to_decimal(value)
        if number.is_finite():
            return Quantity(number)
    except (ArithmeticError, TypeError, ValueError):
        pass
    raise RbdError(f"{value!r} is not a finite number")


def parse_time(value: Value) -> float:
    """A time in hours, from a number of hours or from text such as `30 d`."""
    number, power, _ = parse_value(value, wanted=TIME)
    if power not in (PLAIN, TIME):
        raise RbdError(f"'{value}' is {kind_of(power)}, not a time", hint="A time is written like 1000, 30d or 5y.")
    if not 0 <= number < Decimal("1e300"):
        raise RbdError(f"a time lies between 0 and 1e300 h, and {show(number)} does not")
    return abs(float(number))


def parse_rate(value: Value) -> float:
    """A rate per hour, from such a number or from text such as `0.1/y`."""
    number, power, _ = parse_value(value, wanted=RATE)
    if power not in (PLAIN, RATE):
        raise RbdError(f"'{value}' is {kind_of(power)}, not a rate", hint="A rate is written like 0.1/y or 1e-5/h.")
    if not 0 <= number < Decimal("1e300"):
        raise RbdError(f"a rate lies between 0 and 1e300 /h, and {show(number)} does not")
    return abs(float(number))


def parameter_name(written: str) -> str:
    """The name as the model has it: `k[1, 2]` is `k[1,2]`."""
    return re.sub(r"\s+(?=[-0-9,\s]*\]$)", "", tidy(written))


def read_settings(settings: Mapping[str, Value]) -> dict[str, Quantity]:
    read = {}
    for name, value in settings.items():
        try:
            read[parameter_name(str(name))] = parse_value(value)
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
    evaluator = _Constants(Problems(texts))
    numbers = [evaluator.quantity(node) for node in nodes]
    unit = Quantity(ONE, evaluator.common_power(Node(nodes[0].start, nodes[-1].end), numbers)).unit
    whole = all(map(is_integer, nodes, numbers))
    if span:
        return Values(*checked_range(span, numbers, evaluator), None, whole, unit)
    listed = tuple(number.value for number in numbers)
    return Values(min(listed), max(listed), None, listed, whole, unit)


@dataclass(frozen=True)
class Formula:
    """An expression in normal form, and how the user wrote it. Only a constant has a `unit`."""

    text: str
    expression: Expression
    unit: str = ""


def parse_formula(text: str, lets: Collection[str] = (), of_blocks: Collection[str] = ()) -> Formula:
    """A formula such as `cost + 1e6 * unreliability`, whose names are left for the caller to look up.

    `lets` are the names that are no units. A function in `of_blocks` and its block make one name, such as `raw(Pump)`.
    """
    node, texts = _parse(text, "formula")
    return replace(_FreeNames(texts, lets, of_blocks).formula(node), text=text.strip())


def parse_condition(
    text: str, lets: Collection[str] = (), of_blocks: Collection[str] = ()
) -> tuple[Formula, str, Formula]:
    """The sides of a condition such as `availability >= 1 - 1e-6`, around `<`, `<=`, `>`, `>=`, `==` or `!=`."""
    node, texts = _parse(text, "condition")
    reader = _FreeNames(texts, lets, of_blocks)
    return reader.formula(node.left), node.operator, reader.formula(node.right)


def _parse(text: str, rule: str) -> tuple[Any, Texts]:
    texts = Texts()
    found = parse_fragment(tidy(text), rule, texts)
    if isinstance(found, Problem):
        raise RbdError.of([found])
    return found, texts


class _Constants(Evaluator):
    def _knows(self, name: str) -> bool:
        return False

    def _lookup(self, name: str, node: Name) -> Recursive[Quantity]:
        raise self.texts.error(f"unknown name '{name}'", node)
        yield


class _FreeNames(Evaluator):
    def __init__(self, texts: Texts, lets: Collection[str], of_blocks: Collection[str]) -> None:
        super().__init__(Problems(texts))
        self._lets, self._of_blocks = lets, of_blocks

    def formula(self, node: Node) -> Formula:
        found = self.quantity(node)
        if not found.free:
            return Formula(self.texts.quote(node), expression.number(found.value), found.unit)
        if (normal := expression.substitute(found.expression, {})).depth > expression.MAX_DEPTH:
            raise self.texts.error(f"a formula is nested deeper than {expression.MAX_DEPTH}", node)
        return Formula(self.texts.quote(node), normal)

    def _knows(self, name: str) -> bool:
        return name in self._lets

    def _is_spaced(self, quotient: Binary) -> bool:
        return False

    def _lookup(self, name: str, node: Name) -> Recursive[Quantity]:
        return free(expression.named(name))
        yield

    def _call(self, node: Call, variables: Variables) -> Recursive[Quantity]:
        if node.function not in self._of_blocks:
            return (yield from super()._call(node, variables))
        if len(node.arguments) != 1 or not isinstance(block := node.arguments[0], Name):
            raise self.texts.error(f"{node.function} takes the name of one block", node)
        name = yield self._name(block, variables)
        return free(expression.named(f"{node.function}({name})"))
