"""What a search is after."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from rbd.design.algebra import fine
from rbd.design.algebra.fine import NOTHING, Fine
from rbd.design.algebra.terms import Term

Value = Callable[[Term], Fine]

EQUAL = Decimal("1e-9")  # the relative difference up to which `==` holds


@dataclass(frozen=True)
class Formula:
    """A formula of measures and parameters, and how the user wrote it."""

    text: str
    term: Term


@dataclass(frozen=True)
class Condition:
    """`larger operator smaller`, where the operator is `>=`, `>`, `==` or `!=`. `subject` is the side to report."""

    text: str
    larger: Term
    operator: str
    smaller: Term
    subject: Formula

    @classmethod
    def of(cls, text: str, left: Formula, operator: str, right: Formula) -> Condition:
        subject = left if left.term.names else right
        if "<" in operator:
            return cls(text, right.term, operator.replace("<", ">"), left.term, subject)
        return cls(text, left.term, operator, right.term, subject)

    @property
    def slack(self) -> Term:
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
        share = fine.WIDE.divide(value(self.slack).head.copy_abs(), size)
        return share if share.is_finite() else Decimal(2)

    def margin(self, value: Value) -> Fine:
        """The slack, in a form that always compares: the lowest of all where it is undefined."""
        slack = value(self.slack)
        if not slack.defined:
            return fine.LOWEST
        return min(slack, fine.negate(slack), NOTHING) if self.operator == "==" else slack

    def _defined(self, value: Value) -> bool:
        return value(self.larger).defined and value(self.smaller).defined


def _equal(first: Fine, second: Fine) -> bool:
    """To nine digits. Between 0 and 1, that goes for the complements too: 1 − 1e-10 is not 1."""
    size = max(first.head.copy_abs(), second.head.copy_abs())
    if min(first, second) >= NOTHING and max(first, second) <= fine.UNITY:
        size = min(size, fine.add(fine.UNITY, fine.negate(min(first, second))).head)
    gap = fine.add(first, fine.negate(second)).head.copy_abs()
    return gap.is_finite() and gap <= fine.WIDE.multiply(EQUAL, size)


@dataclass(frozen=True)
class Goal:
    """The most of each of `objectives`, one or two, among the designs that meet all `conditions`."""

    objectives: tuple[Term, ...]
    conditions: tuple[Condition, ...] = ()

    @property
    def criteria(self) -> list[Term]:
        return [*self.objectives, *(condition.slack for condition in self.conditions)]
