"""The words in which the tables of properties, laws, gates and statements are written.

Whatever is written `name(argument = value, …)` or `keyword names: argument = value, …` is a `Form`. Each of its
arguments has a kind. Every reader and writer handles each kind once, and so knows no property, law or gate by name.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from decimal import Decimal
from functools import cached_property
from numbers import Integral
from typing import Any, Literal, NamedTuple

from rbd.errors import LimitError, RbdError
from rbd.immutable import immutable
from rbd.model.chances import ONE
from rbd.model.expressions.double_decimal import settled
from rbd.model.expressions.expression import Expression

LARGEST_WHOLE = 10**18


def _unchanged(value: Any) -> Any:
    return value


class Numeric(NamedTuple):
    """A number, from `least` on; a probability ends at 1. Times are in hours, and rates per hour.

    `make` turns it into what the model keeps. Where that is a law, `formula` turns the number's expression into the
    law's R(t). Otherwise it gives the number that is kept. `hint` goes with a value that is too small.
    """

    noun: Literal["probability", "time", "rate", "number", "amount", "count"]
    least: float = 0
    positive: bool = False
    make: Callable[[Decimal], Any] = float
    formula: Callable[[Expression], Expression] = _unchanged
    hint: str | None = None

    def value(self, number: Decimal, what: str) -> Any:
        """What the model keeps for this number, if it is valid. `what` names it in messages."""
        if self.noun == "probability":
            if number.is_nan() or not (0 <= number <= 1 or settled(number) == 1):
                raise RbdError(f"{what} lies between 0 and 1, and {show(number)} does not")
            return self.make(ONE if number > 1 else number)
        if not number.is_finite():
            raise RbdError(f"{what} has no finite value")
        if self.noun == "count":
            number = Decimal(whole(number, what))
        if self.positive and not number:
            raise RbdError(f"{what} is more than 0", hint=self.hint)
        if number < self.least:
            rule = (
                f"is at least {self.least}, not" if self.least or self.noun == "count" else "cannot be negative, but is"
            )
            raise RbdError(f"{what} {rule} {show(number)}", hint=self.hint)
        if number and not 0 < abs(float(number)) < math.inf:
            raise LimitError(f"{what} is out of range: {show(number)}")
        return self.make(number)


class InTime(NamedTuple):
    """A formula in the time. `make` and `formula` are as for a number, and without a `formula` there is none."""

    make: Callable[[Expression], Any] = _unchanged
    formula: Callable[[Expression], Expression] | None = None


class TimeLaw(NamedTuple):
    """One of the `LAWS` or, if that has a meaning, a `number` that makes a law."""

    number: Numeric | None = None


class Several(NamedTuple):
    """Numbers in brackets, kept as a tuple."""

    each: Numeric


class Reference(NamedTuple):
    """A name, kept as text. It must be declared by one of the keywords in `to`, if any are given."""

    to: tuple[str, ...] = ()


class ByName(NamedTuple):
    """All further `name = number` of a statement, kept as a tuple of pairs. The names are `Reference`s."""

    to: tuple[str, ...]
    each: Numeric


class Switch(NamedTuple):
    """A block, which becomes a part of the gate, or else a `number`."""

    number: Numeric


Kind = Numeric | InTime | TimeLaw | Several | Reference | ByName | Switch

PROBABILITY = Numeric("probability", make=_unchanged)  # a Decimal, with all its digits
FRACTION = Numeric("probability")
DURATION, POSITIVE_DURATION = Numeric("time"), Numeric("time", positive=True)
RATE = Numeric("rate")
NUMBER, AMOUNT = Numeric("number"), Numeric("amount")  # an amount is money or the like, and may run to thousands
FLOW = Numeric("amount", make=_unchanged)  # a capacity or a demand: a Decimal, so that sums are exact
COUNT, POSITIVE_COUNT = Numeric("count", make=int), Numeric("count", least=1, make=int)


class Unusual(NamedTuple):
    """A number without a unit, from `low` to below `high` and not 0, earns this warning. `{0}` is the number."""

    low: Decimal | int
    high: Decimal | float
    message: str
    hint: str


@immutable()
class Argument:
    """`name = value`, which sets the field of that name or else the field `sets`.

    `aliases` mean the same. `synonyms` are what other tools and textbooks say, and lead to a hint.
    """

    name: str
    kind: Kind
    sets: str = ""
    aliases: str = ""
    synonyms: str = ""
    unusual: Unusual | None = None

    @cached_property
    def field(self) -> str:
        return self.sets or self.name


@immutable()
class Form:
    """`make` takes the fields that `arguments` set. Where it is a dataclass, those without a default are required.

    A law's `formula` gives R(t) from the expressions of its fields, if there is a closed form.
    """

    name: str
    make: Any
    arguments: tuple[Argument, ...] = ()
    formula: Callable[..., Expression] | None = None

    @cached_property
    def by_name(self) -> dict[str, Argument]:
        return {name: each for each in self.arguments for name in (each.name, *each.aliases.split())}

    @cached_property
    def by_field(self) -> dict[str, Argument]:
        """For each field, the argument that gives it as it is kept."""
        return {each.name: each for each in self.arguments if not each.sets}

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """That of each field which may be left out."""
        if not isinstance(self.make, type):
            return dict.fromkeys(self.by_field)
        return {field.name: field.default for field in fields(self.make) if field.default is not MISSING}

    def missing(self, given: Mapping[str, Any]) -> list[str]:
        """The required fields that are not `given`."""
        return [field for field in self.by_field if field not in given and field not in self.defaults]

    def given(self, made: Any) -> list[tuple[Argument, Any]]:
        """The arguments that would make this, without those that have their default."""
        values = ((each, getattr(made, field)) for field, each in self.by_field.items())
        return [(each, value) for each, value in values if value != self.defaults.get(each.name, MISSING)]


def whole(number: Decimal, what: str, hint: str | None = None) -> int:
    """The whole number that this is but for rounding errors."""
    if number.copy_abs() > LARGEST_WHOLE:
        raise LimitError(f"{what} is past the limit of {LARGEST_WHOLE:.0e}")
    if (number := settled(number)) != number.to_integral_value():
        raise RbdError(f"{what} is a whole number, and {show(number)} is not", hint=hint)
    return int(number)


def show(number: Decimal) -> str:
    """A number in a message."""
    return f"{float(number):.15g}" if -300 < number.adjusted() < 300 else f"{number:.15g}"


def whole_number(what: str, value: Any, least: int) -> int:
    """An option that counts something. 1e6 is one."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or value < least:
        raise RbdError(f"{what} is a whole number from {least} up, not {value}")
    return int(value)
