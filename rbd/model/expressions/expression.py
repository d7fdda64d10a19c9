"""A formula of numbers, parameters and the time. It is data: evaluating it runs no code of the user's.

Readers build expressions as they are written. `apply` and the operators build a normal form for reasoning: it has no
`-` and no `sqrt`, and its sums are flat.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rbd.model.chances import to_decimal
from rbd.model.expressions.double_decimal import DoubleDecimal

T = TypeVar("T")

MAX_DEPTH = 100  # of a formula that is printed or reasoned about
MARK = "·"  # starts the names that no parameter has: the time, and the measures of a design


class Operator(NamedTuple):
    """`function` works on doubles. Without an `arity` it takes one or more operands, from left to right."""

    function: Callable[..., Any]
    arity: int | None


# What the language can write, and then what only Open-PSA can.
OPERATIONS = {
    "+": Operator(np.add, None),
    "-": Operator(np.subtract, None),
    "*": Operator(np.multiply, None),
    "/": Operator(np.divide, None),
    "^": Operator(np.power, 2),
    "neg": Operator(np.negative, 1),
    "ln": Operator(np.log, 1),
    "min": Operator(np.minimum, None),
    "max": Operator(np.maximum, None),
    **{op: Operator(getattr(np, op), 1) for op in ("exp", "log10", "log2", "sqrt", "floor", "ceil")},
    **{op: Operator(getattr(np, op), 1) for op in ("abs", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{op: Operator(getattr(np, f"arc{op[1:]}"), 1) for op in ("asin", "acos", "atan")},
    "mod": Operator(np.fmod, 2),
    "not": Operator(np.logical_not, 1),
    "and": Operator(np.logical_and, None),
    "or": Operator(np.logical_or, None),
    "eq": Operator(np.equal, 2),
    "df": Operator(np.not_equal, 2),
    "lt": Operator(np.less, 2),
    "gt": Operator(np.greater, 2),
    "leq": Operator(np.less_equal, 2),
    "geq": Operator(np.greater_equal, 2),
    "ite": Operator(np.where, 3),
}
FUNCTIONS = ("exp", "ln", "log10", "log2", "sqrt", "min", "max", "floor", "ceil")  # of the language
BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "neg": 3, "^": 4}  # the language's operators, and how tightly each binds
_ATOM = 5


class Expression:
    """One of the `OPERATIONS` with its operands, or one of these. Expressions never change, and compare by content.

    - `number` and `name` have their `value` and no operands.
    - `law` is the chance of having failed by the time in its last operand. Its `value` is that law or, if there are
      more operands, the `Form` that makes the law from them.
    - `element` is the member of an array that its first operand names, as long as the parameters in its other
      operands, which make up the index, keep their values.
    """

    __slots__ = ("_names", "constant", "depth", "op", "operands", "size", "value")

    def __init__(self, op: str, operands: Sequence[Expression] = (), value: Any = None) -> None:
        self.op, self.operands, self.value = op, tuple(operands), value
        self.constant, self.size, self.depth = op != "name", 1, 1
        for operand in operands:
            self.constant &= operand.constant
            self.size += operand.size
            self.depth = max(self.depth, operand.depth + 1)
        self._names: frozenset[str] | None = frozenset() if self.constant else None

    @property
    def name(self) -> str:
        """The name that this is, if it is one."""
        return self.value if self.op == "name" else ""

    @property
    def names(self) -> frozenset[str]:
        if self._names is None:
            self._names = frozenset(node.value for node in self.postfix() if node.op == "name")
        return self._names

    def postfix(self, *, into_constants: bool = True) -> list[Expression]:
        """Every node after its operands, found without recursion."""
        order, stack = [], [self]
        while stack:
            order.append(node := stack.pop())
            if into_constants or not node.constant:
                stack += node.operands
        return order[::-1]

    def _steps(self) -> tuple[tuple[str, int, Any], ...]:
        return tuple([(node.op, len(node.operands), node.value) for node in self.postfix()])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Expression) or (self.op, self.size) != (other.op, other.size):
            return False
        return self is other or self._steps() == other._steps()

    def __hash__(self) -> int:
        return hash(self._steps())

    def __reduce__(self) -> tuple[Any, ...]:
        return from_postfix, (self._steps(),)

    def __repr__(self) -> str:
        return f"<Expression {text(self)}>"

    def __add__(self, other: Expression) -> Expression:
        return apply("+", self, other)

    def __neg__(self) -> Expression:
        return apply("neg", self)

    def __sub__(self, other: Expression) -> Expression:
        return apply("+", self, -other)

    def __mul__(self, other: Expression) -> Expression:
        return apply("*", self, other)

    def __truediv__(self, other: Expression) -> Expression:
        return apply("/", self, other)

    def __pow__(self, other: Expression) -> Expression:
        return apply("^", self, other)


def number(value: DoubleDecimal | Decimal | float) -> Expression:
    return Expression("number", (), value if isinstance(value, DoubleDecimal) else DoubleDecimal.of(to_decimal(value)))


def named(text: str) -> Expression:
    return Expression("name", (), text)


ZERO, ONE = number(0), number(1)
TIME = named(MARK + "t")  # in hours


def takes(op: str, count: int) -> bool:
    """Whether this is an operation, with a fitting number of operands."""
    return op in OPERATIONS and count >= 1 and OPERATIONS[op].arity in (None, count)


def fold(expression: Expression, visit: Callable[[Expression, list[T]], T], *, into_constants: bool = True) -> T:
    """What `visit` makes of each node, given what it made of the operands. Every interpreter is such a `visit`.

    Without `into_constants`, a constant is visited as a whole and gets no operands.
    """
    values: list[T] = []
    for node in expression.postfix(into_constants=into_constants):
        start = len(values) - (len(node.operands) if into_constants or not node.constant else 0)
        values[start:] = [visit(node, values[start:])]
    return values[0]


def from_postfix(steps: Iterable[tuple[str, int, Any]]) -> Expression:
    """From each node's operation, number of operands and value. Raises ValueError unless they make one formula."""
    stack: list[Expression] = []
    for op, count, value in steps:
        if (start := len(stack) - count) < 0:
            raise ValueError(op)
        stack[start:] = [Expression(op, stack[start:], value)]
    (whole,) = stack
    return whole


def apply(op: str, *operands: Expression) -> Expression:
    """An operation in normal form. Constants other than sums stay as they are written, so that limits are exact."""
    if op == "-":
        return apply("+", operands[0], *(-operand for operand in operands[1:]))
    if op == "sqrt":
        return operands[0] ** number(0.5)
    if op == "neg" and operands[0].op == "neg":
        return operands[0].operands[0]
    if op == "/" and len(operands) > 2:
        return operands[0] / apply("*", *operands[1:])
    if op == "+":
        operands = _gathered([part for operand in operands for part in addends(operand)])
    if (op in ("+", "*", "/", "min", "max") and len(operands) == 1) or (op == "/" and operands[1] == ONE):
        return operands[0]
    return Expression(op, operands)


def _gathered(parts: list[Expression]) -> tuple[Expression, ...]:
    """The parts of a sum, with its plain numbers added up in the place of the first."""
    numbers = {at: value for at, part in enumerate(parts) if (value := _signed_number(part)) is not None}
    if len(numbers) > 1:
        parts[min(numbers)] = number(functools.reduce(operator.add, numbers.values()))
    added = set(list(numbers)[1:])
    return tuple(part for at, part in enumerate(parts) if at not in added and part != ZERO) or (ZERO,)


def _signed_number(part: Expression) -> DoubleDecimal | None:
    if part.op == "neg" and part.operands[0].op == "number":
        return -part.operands[0].value
    return part.value if part.op == "number" else None


def substitute(expression: Expression, replacements: Mapping[str, Expression]) -> Expression:
    """The normal form, with those names replaced."""

    def visit(node: Expression, operands: list[Expression]) -> Expression:
        if not operands:
            return replacements.get(node.name, node)
        return apply(node.op, *operands) if node.op in OPERATIONS else Expression(node.op, operands, node.value)

    return fold(expression, visit)


def addends(expression: Expression) -> tuple[Expression, ...]:
    return expression.operands if expression.op == "+" else (expression,)


def taken_from_one(expression: Expression) -> Expression | None:
    """x, if the normal form `expression` is 1 − x."""
    first, *rest = addends(expression)
    return -rest[0] if len(rest) == 1 and first == ONE and rest[0].op == "neg" else None


def complement(expression: Expression) -> Expression:
    return taken_from_one(expression) or ONE - expression


def pieces(expression: Expression) -> list[Expression]:
    """What adds up to a normal form, in pieces as small as multiplying out constant factors makes them."""
    op, operands = expression.op, expression.operands
    if op == "+":
        return [piece for operand in operands for piece in pieces(operand)]
    varying = [at for at, operand in enumerate(operands) if not operand.constant]
    if (op in ("neg", "*") and len(varying) == 1) or (op == "/" and varying == [0]):
        before, (inner, *after) = operands[: varying[0]], operands[varying[0] :]
        return [apply(op, *before, piece, *after) for piece in pieces(inner)]
    return [expression]


def renamed(expression: Expression, names: Mapping[str, str]) -> Expression:
    """The same as it is written, with other names."""
    return fold(
        expression, lambda node, operands: Expression(node.op, operands, names[node.name] if node.name else node.value)
    )


def text(expression: Expression, digits: int | None = None) -> str:
    """As the language writes it. Numbers are doubles, with all their digits or with that many."""

    def within(operand: tuple[str, int], binding: int) -> str:
        return f"({operand[0]})" if operand[1] < binding else operand[0]

    def visit(node: Expression, operands: list[tuple[str, int]]) -> tuple[str, int]:
        op = node.op
        if op == "name":
            return node.name.removeprefix(MARK), _ATOM
        if op == "number":
            value = float(node.value)
            shown = repr(value).removesuffix(".0").replace("e-0", "e-").replace("e+", "e")
            return f"{value:.{digits}g}" if digits else shown, BINDING["neg"] if value < 0 else _ATOM
        if op not in BINDING:
            return f"{op}({', '.join(shown for shown, _ in operands)})", _ATOM
        binding = BINDING[op]
        if op == "neg":  # rounded text is only read by people, to whom -(a * b) and -a * b are the same
            return "-" + within(operands[0], BINDING["*"] if digits else binding + 1), 0 if digits else binding
        if op == "^":
            return "^".join(within(operand, _ATOM) for operand in operands), binding
        shown = within(operands[0], 0 if op == "+" else binding)
        for operand, written in zip(node.operands[1:], operands[1:], strict=True):
            if digits and op == "+" and operand.op == "neg":
                shown += f" - {written[0][1:]}"
            else:
                shown += f" {op} {within(written, binding + (not digits or op in '-/'))}"
        return shown, binding

    return fold(expression, visit)[0]
