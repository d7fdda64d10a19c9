"""Formulas of parameters and measures, in the few operations that searches and limits reason about."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from rbd.design.algebra import fine
from rbd.design.algebra.fine import Fine
from rbd.model.law import Floats

Operations = Mapping[str, Callable[..., Any]]


@dataclass(frozen=True, slots=True)
class Term:
    """A number, a name, or one of the `EXACT` operations. `+`, `*` and `max` take any number of operands."""

    op: str
    operands: tuple[Term, ...] = ()
    number: Fine = fine.NOTHING
    name: str = ""
    names: frozenset[str] = field(default=frozenset(), compare=False)
    size: int = field(default=1, compare=False)

    def __add__(self, other: Term) -> Term:
        return apply("+", self, other)

    def __neg__(self) -> Term:
        return self.operands[0] if self.op == "neg" else apply("neg", self)

    def __sub__(self, other: Term) -> Term:
        return self + -other

    def __mul__(self, other: Term) -> Term:
        return apply("*", self, other)

    def __truediv__(self, other: Term) -> Term:
        return apply("/", self, other)

    def __pow__(self, other: Term) -> Term:
        return apply("^", self, other)


EXACT: Operations = {
    "+": fine.add,
    "neg": fine.negate,
    "*": fine.multiply,
    "/": fine.divide,
    "^": fine.power,
    "exp": fine.exp,
    "ln": fine.ln,
    "log10": fine.log10,
    "log2": fine.log2,
    "max": fine.greater,
    "floor": fine.floor,
}
_ARRAYS: Operations = {
    "+": np.add,
    "neg": np.negative,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "exp": np.exp,
    "ln": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "max": np.maximum,
    "floor": lambda x: np.floor(x + 1e-12),
}


def number(value: Decimal | int) -> Term:
    return Term("number", number=fine.fine(Decimal(value)))


def name(text: str) -> Term:
    return Term("name", name=text, names=frozenset([text]))


ZERO, ONE = number(0), number(1)


def apply(op: str, *operands: Term) -> Term:
    """An operation or function of the language. Constants but sums stay as written, for exact limits."""
    if op == "-":
        return operands[0] - operands[1]
    if op == "sqrt":
        return operands[0] ** number(Decimal("0.5"))
    if op in ("min", "ceil"):
        return -apply("max" if op == "min" else "floor", *(-operand for operand in operands))
    if op == "+":
        operands = _gathered([part for operand in operands for part in addends(operand)])
    if (op in ("+", "*", "max") and len(operands) == 1) or (op == "/" and operands[1] == ONE):
        return operands[0]
    names = frozenset().union(*(operand.names for operand in operands))
    return Term(op, operands, names=names, size=1 + sum(operand.size for operand in operands))


def _gathered(parts: list[Term]) -> tuple[Term, ...]:
    """The parts of a sum, with its plain numbers added up in the place of the first."""
    numbers = [at for at, part in enumerate(parts) if (-part if part.op == "neg" else part).op == "number"]
    if len(numbers) > 1:
        parts[numbers[0]] = Term("number", number=functools.reduce(fine.add, (exact(parts[at]) for at in numbers)))
    added = set(numbers[1:])
    return tuple(part for at, part in enumerate(parts) if at not in added and part != ZERO) or (ZERO,)


def addends(term: Term) -> tuple[Term, ...]:
    return term.operands if term.op == "+" else (term,)


def taken_from_one(term: Term) -> Term | None:
    """x, if `term` is 1 − x."""
    if term.op == "+" and len(term.operands) == 2 and term.operands[0] == ONE and term.operands[1].op == "neg":
        return -term.operands[1]
    return None


def complement(term: Term) -> Term:
    return taken_from_one(term) or ONE - term


def fold(term: Term, leaf: Callable[[Term], Any], operations: Operations) -> Any:
    """The value of `term` in the arithmetic of `operations`, with `leaf` giving that of numbers and names."""
    if not term.operands:
        return leaf(term)
    values = [fold(operand, leaf, operations) for operand in term.operands]
    return operations[term.op](*values) if len(values) == 1 else functools.reduce(operations[term.op], values)


def exact(term: Term, value_of: Callable[[str], Fine] | None = None) -> Fine:
    """The value to 40 digits and more. `value_of` gives that of each name."""
    return fold(term, lambda leaf: value_of(leaf.name) if leaf.name and value_of else leaf.number, EXACT)


def approximate(term: Term, columns: Mapping[str, Floats]) -> Floats:
    """The value in doubles, for each row of the columns. A constant is a single value."""
    if not term.names:
        return np.asarray(float(exact(term)))
    if term.name:
        return columns[term.name]
    values = [approximate(operand, columns) for operand in term.operands]
    with np.errstate(all="ignore"):
        return _ARRAYS[term.op](*values) if len(values) == 1 else functools.reduce(_ARRAYS[term.op], values)


def substitute(term: Term, replacements: Mapping[str, Term]) -> Term:
    if term.names.isdisjoint(replacements):
        return term
    if term.name:
        return replacements[term.name]
    return apply(term.op, *(substitute(operand, replacements) for operand in term.operands))


def pieces(term: Term) -> list[Term]:
    """Terms that add up to `term`, as small as multiplying out constant factors makes them."""
    if term.op == "+":
        return [piece for operand in term.operands for piece in pieces(operand)]
    varying = [at for at, operand in enumerate(term.operands) if operand.names]
    if (term.op in ("neg", "*") and len(varying) == 1) or (term.op == "/" and varying == [0]):
        before, (inner, *after) = term.operands[: varying[0]], term.operands[varying[0] :]
        return [apply(term.op, *before, piece, *after) for piece in pieces(inner)]
    return [term]
