"""From the language's syntax tree to terms. No text is ever run."""

from __future__ import annotations

from collections.abc import Callable

from rbd.design.algebra import terms
from rbd.design.algebra.terms import Term
from rbd.errors import RbdError
from rbd.language import arithmetic, syntax
from rbd.language.units import UNITS

_DEEPEST = 100


def to_term(
    node: syntax.Node,
    named: Callable[[syntax.Name], Term],
    rate_unit: Callable[[syntax.Binary], str | None],
    called: Callable[[syntax.Call], Term | None] = lambda _: None,
) -> Term:
    """`named` gives what a name stands for, and `rate_unit` the unit of a quotient such as `(a + b)/h`.

    `called` may know further functions.
    """

    def convert(node: syntax.Node, depth: int) -> Term:
        node = syntax.bare(node)
        if depth > _DEEPEST:
            raise RbdError(f"a formula is nested deeper than {_DEEPEST}")
        if isinstance(node, syntax.Number):
            return terms.number(node.value)
        if isinstance(node, syntax.Name):
            return named(node)
        if isinstance(node, syntax.Minus):
            return -convert(node.operand, depth + 1)
        if isinstance(node, syntax.Scaled):
            return _in_unit(convert(node.operand, depth + 1), node.unit)
        if isinstance(node, syntax.Binary) and node.operator in "+-":
            return terms.apply(
                "+", *(-convert(x, depth + 1) if less else convert(x, depth + 1) for less, x in _sum(node))
            )
        if isinstance(node, syntax.Binary) and (unit := rate_unit(node)):
            return _in_unit(convert(node.left, depth + 1), unit)
        if isinstance(node, syntax.Binary):
            return terms.apply(node.operator, convert(node.left, depth + 1), convert(node.right, depth + 1))
        if isinstance(node, syntax.Call) and _is_function(node):
            return terms.apply(node.function, *(convert(argument, depth + 1) for argument in node.arguments))
        if isinstance(node, syntax.Call) and (term := called(node)):
            return term
        hint = f"A formula has numbers, names, + - * / ^ and the functions {', '.join(arithmetic.FUNCTIONS)}."
        raise RbdError("this is no formula of numbers", hint=hint)

    return convert(node, 0)


def _sum(node: syntax.Node) -> list[tuple[bool, syntax.Node]]:
    """The operands of a run of + and −, each with whether it is subtracted."""
    operands = []
    while isinstance(node, syntax.Binary) and node.operator in "+-":
        operands.append((node.operator == "-", node.right))
        node = node.left
    return [(False, node), *reversed(operands)]


def _is_function(call: syntax.Call) -> bool:
    count = len(call.arguments)
    return call.function in arithmetic.FUNCTIONS and (count == 1 or (count > 1 and call.function in ("min", "max")))


def _in_unit(term: Term, unit: str) -> Term:
    times, per, _ = UNITS[unit]
    scaled = term if times == 1 else term * terms.number(times)
    scaled = scaled if per == 1 else scaled / terms.number(per)
    return Term("number", number=terms.exact(scaled)) if term.op == "number" else scaled
