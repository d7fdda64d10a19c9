"""Limits of formulas in one variable, by Gruntz's algorithm (1996) as sympy has it.

Its weak point is seeing that two constants are equal, such as ln 0.9 and −ln(10/9). So all numbers are exact
fractions, their logarithms are split into those of primes, and like terms are collected before it is asked.
"""

from __future__ import annotations

import operator
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from decimal import Decimal
from typing import Any

import sympy
from sympy.series.gruntz import gruntz

from rbd.design.algebra.terms import Term
from rbd.model.chances import Chances
from rbd.resources import Budget

Expression = Any  # of sympy

N = sympy.Symbol("n", positive=True)
_LONGEST = 3000  # digits in a fraction


class Undecided(Exception):
    """The limit cannot be told, for the reason given."""


@contextmanager
def patience(seconds: float = 10.0) -> Iterator[None]:
    """Give up, as undecided, once the block has had this much processor time. sympy has no limit of its own."""
    budget, previous = Budget(seconds, processor=True), sys.getprofile()
    calls = 0

    def watch(*_: Any) -> None:
        nonlocal calls
        calls += 1
        if not calls % 4096:
            budget.tick()

    sys.setprofile(watch)
    try:
        with budget.share():
            yield
            return
    finally:
        sys.setprofile(previous)
    raise Undecided("the formula is too involved to take its limit")


def expression(term: Term, path: Mapping[str, Term], lost: Mapping[Term, Expression]) -> Expression:
    """`term` for large N, where each name in `path` is that formula and any other is N itself.

    `lost` gives the share of 1 that each `floor` is taken to cut off.
    """
    if term.name:
        return expression(path[term.name], {}, lost) if term.name in path else N
    if not term.operands:
        if any(part and abs(part.adjusted()) > _LONGEST for part in term.number):
            raise Undecided("a number in the model is too long to work with exactly")
        return sum(sympy.Rational(*part.as_integer_ratio()) for part in term.number)
    operands = [expression(operand, path, lost) for operand in term.operands]
    if term.op == "floor":
        return operands[0] - lost[term] if operands[0].has(N) else sympy.floor(operands[0])
    return _OPERATIONS[term.op](*operands)


def log(value: Expression) -> Expression:
    """The logarithm of a positive expression, as a sum."""
    expanded = sympy.expand_log(sympy.log(value), force=True)
    return _collected(expanded.replace(lambda x: isinstance(x, sympy.log) and x.args[0].is_Rational, _log_by_primes))


def limit(value: Expression) -> Expression:
    """A real number or ±∞."""
    try:
        found = gruntz(_collected(value), N, sympy.oo) if value.has(N) else value
    except Exception:  # sympy says in many ways that it cannot
        raise Undecided("sympy cannot take a limit that the formula needs") from None
    if not found.is_extended_real and not found.evalf().is_extended_real:
        raise Undecided("the model's formulas have no value once the parameter is large")
    return found


def grows(term: Term) -> bool:
    """Whether a formula without `floor` is known to grow without bound."""
    with suppress(Undecided, KeyError), patience():
        return bool(limit(expression(term, {}, {})) == sympy.oo)
    return False


def limit_of_product(*factors: Expression) -> Expression:
    """That of positive factors, through their logarithms."""
    if any(factor == 0 for factor in factors):
        return sympy.S.Zero
    return sympy.exp(limit(sympy.Add(*map(log, factors))))


def chances(value: Expression) -> Chances:
    """A limit as numbers."""
    r, q = (side.evalf(40) for side in (value, 1 - value))
    if not (r.is_Number and r >= 0 and q >= 0):
        raise Undecided("the formula does not tend to a probability")
    return Chances(Decimal(str(r)), Decimal(str(q)))


def _log_by_primes(logarithm: Expression) -> Expression:
    value = logarithm.args[0]
    if value <= 0 or max(value.p, value.q) > 10**60:
        return logarithm
    return sympy.Add(*(power * sympy.log(prime) for prime, power in sympy.factorrat(value, limit=10_000).items()))


def _collected(value: Expression) -> Expression:
    """The same, with the constant factors of like terms added up and cancelled."""
    factors: dict[Expression, Expression] = {}
    for addend in sympy.Add.make_args(sympy.expand_mul(value, deep=False)):
        constant, rest = addend.as_independent(N, as_Add=False)
        factors[rest] = factors.get(rest, 0) + constant
    return sympy.Add(*(sympy.cancel(constant) * rest for rest, constant in factors.items()))


def _power(base: Expression, exponent: Expression) -> Expression:
    if exponent.is_Rational and (base.has(N) or abs(exponent) < 100):
        return base**exponent
    return base if base in (0, 1) else sympy.exp(_collected(exponent * log(base)))


def _larger(*values: Expression) -> Expression:
    """The one that is largest in the end."""
    best, *others = values
    for other in others:
        if (lead := other - best) != 0 and (limit(lead) or limit(1 / lead)) > 0:
            best = other
    return best


_OPERATIONS = {
    "+": sympy.Add,
    "neg": operator.neg,
    "*": sympy.Mul,
    "/": operator.truediv,
    "^": _power,
    "exp": sympy.exp,
    "ln": log,
    "log10": lambda value: log(value) / log(sympy.Integer(10)),
    "log2": lambda value: log(value) / sympy.log(2),
    "max": _larger,
}
