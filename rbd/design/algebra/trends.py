"""Whether a formula rises or falls with one of its names, proven by interval arithmetic (Moore 1966)."""

from __future__ import annotations

import enum
import functools
import itertools
import operator
from collections.abc import Iterable, Mapping

from rbd.design.algebra import fine
from rbd.design.algebra.fine import NOTHING, UNITY, Fine
from rbd.design.algebra.terms import EXACT, Term, exact, fold

Span = tuple[Fine, Fine]
Spans = Mapping[str, Span]

ANYTHING: Span = (fine.LOWEST, fine.HIGHEST)
NOT_NEGATIVE: Span = (NOTHING, fine.HIGHEST)


class Trend(enum.Flag):
    """What a quantity may do as another grows."""

    FLAT = 0
    RISES = 1
    FALLS = 2
    EITHER = 3

    def times(self, other: Trend) -> Trend:
        """The chain rule."""
        turned = {Trend.RISES: Trend.FALLS, Trend.FALLS: Trend.RISES}.get(self, self)
        return (self if Trend.RISES in other else Trend.FLAT) | (turned if Trend.FALLS in other else Trend.FLAT)


def joint(trends: Iterable[Trend]) -> Trend:
    return functools.reduce(operator.or_, trends, Trend.FLAT)


def span(term: Term, spans: Spans) -> Span:
    """Bounds on `term`, wherever it is defined, while each name stays within its span."""
    if not term.names:
        value = exact(term)
        return (value, value) if value.defined else ANYTHING
    operations = {op: functools.partial(_image, op) for op in EXACT}
    return fold(term, lambda leaf: spans.get(leaf.name, ANYTHING) if leaf.name else (leaf.number,) * 2, operations)


def trend(term: Term, name: str, spans: Spans) -> Trend:
    """What `term` may do as `name` grows and the other names stay anywhere within their spans."""
    if name not in term.names:
        return Trend.FLAT
    if term.name:
        return Trend.RISES
    return joint(
        trend(operand, name, spans).times(_slope(term, at, spans))
        for at, operand in enumerate(term.operands)
        if name in operand.names
    )


def _slope(term: Term, at: int, spans: Spans) -> Trend:
    """The trend of an operation in its operand number `at`."""
    if term.op not in ("*", "/", "^"):
        return Trend.FALLS if term.op == "neg" else Trend.RISES
    bounds = [span(operand, spans) for operand in term.operands]
    if term.op == "*":
        return functools.reduce(Trend.times, (_sign(other) for i, other in enumerate(bounds) if i != at))
    left, right = bounds
    if term.op == "/":
        if not _safe_divisor(right):
            return Trend.EITHER
        return _sign(right) if at == 0 else _sign(left).times(Trend.FALLS)
    if left[0] < NOTHING:
        return Trend.EITHER
    return _sign(right) if at == 0 else _sign(left, UNITY)


def _sign(bounds: Span, zero: Fine = NOTHING) -> Trend:
    return (Trend.RISES if bounds[1] > zero else Trend.FLAT) | (Trend.FALLS if bounds[0] < zero else Trend.FLAT)


def _safe_divisor(bounds: Span) -> bool:
    return bounds[0] >= NOTHING or bounds[1] < NOTHING


def _image(op: str, *operands: Span) -> Span:
    """Each operation is monotone in each operand, except at a pole or a negative base: its corners bound it."""
    if (op == "/" and not _safe_divisor(operands[1])) or (op == "^" and operands[0][0] < NOTHING):
        return ANYTHING
    if op in ("ln", "log10", "log2"):
        operands = ((max(operands[0][0], NOTHING), operands[0][1]),)
    unsigned = [[fine.NOTHING if not end.head else end for end in bounds] for bounds in operands]  # −0 divides badly
    corners = [value for corner in itertools.product(*unsigned) if (value := EXACT[op](*corner)).defined]
    return (min(corners), max(corners)) if corners else ANYTHING
