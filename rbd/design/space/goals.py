"""What a search is after."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from rbd.language import Formula
from rbd.model.expressions.double_decimal import LOWEST, NOTHING, UNITY, WIDE, DoubleDecimal
from rbd.model.expressions.expression import Expression

Value = Callable[[Expression], DoubleDecimal]

EQUAL = Decimal("1e-9")  # the relative difference up to which `==` holds


@dataclass(frozen=True)
class Condition:
    """`larger operator smaller`, where the operator is `>=`, `>`, `==` or `!=`. `subject` is the side to report."""

    text: str
    larger: Expression
    operator: str
    smaller: Expression
    subject: Formula

    @classmethod
    def of(cls, text: str, left: Formula, operator: str, right: Formula) -> Condition:
        subject = left if left.expression.names else right
        if "<" in operator:
            return cls(text, right.expression, operator.replace("<", ">"), left.expression, subject)
        return cls(text, left.expression, operator, right.expression, subject)

    @property
    def slack(self) -> Expression:
        return self.larger - self.smaller

    @property
    def ordered(self) -> bool:
        """Whether more slack never breaks it."""
        return self.operator in (">=", ">")

    def holds(self, value: Value) -> bool:
        larger, smaller = value(self.larger), value(self.smaller)
        if not (larger.defined and smaller.defined):
            return False
        if self.ordered:
            return larger > smaller or (larger == smaller and self.operator == ">=")
        return (larger == smaller or _equal(larger, smaller)) == (self.operator == "==")

    def shortfall(self, value: Value) -> Decimal:
        """How far apart the two sides are, as a share of their size."""
        size = max(value(side).head.copy_abs() for side in (self.larger, self.smaller)) if self._defined(value) else 0
        share = WIDE.divide(value(self.slack).head.copy_abs(), size)
        return share if share.is_finite() else Decimal(2)

    def margin(self, value: Value) -> DoubleDecimal:
        """The slack, in a form that always compares: the lowest of all where it is undefined."""
        slack = value(self.slack)
        if not slack.defined:
            return LOWEST
        return min(slack, -slack, NOTHING) if self.operator == "==" else slack

    def _defined(self, value: Value) -> bool:
        return value(self.larger).defined and value(self.smaller).defined


def _equal(first: DoubleDecimal, second: DoubleDecimal) -> bool:
    """To nine digits. Between 0 and 1, that goes for the complements too: 1 − 1e-10 is not 1."""
    size = max(first.head.copy_abs(), second.head.copy_abs())
    if min(first, second) >= NOTHING and max(first, second) <= UNITY:
        size = min(size, min(first, second).complement.head)
    gap = (first - second).head.copy_abs()
    return gap.is_finite() and gap <= WIDE.multiply(EQUAL, size)


@dataclass(frozen=True)
class Goal:
    """The most of each of `objectives`, one or two, among the designs that meet all `conditions`."""

    objectives: tuple[Expression, ...]
    conditions: tuple[Condition, ...] = ()

    @property
    def criteria(self) -> list[Expression]:
        return [*self.objectives, *(condition.slack for condition in self.conditions)]
