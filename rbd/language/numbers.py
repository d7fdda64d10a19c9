"""The value, the dimension and the formula of an arithmetic expression."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal

from rbd.errors import LimitError, located
from rbd.language import arithmetic
from rbd.language.problems import Problems
from rbd.language.syntax import Binary, Brackets, Call, Listing, Minus, Name, Named, Node, Number, Range, WithUnit, bare
from rbd.language.units import PLAIN, UNITS, Quantity, kind_of
from rbd.model.expressions import expression
from rbd.model.expressions.expression import FUNCTIONS, Expression
from rbd.model.kinds import LARGEST_WHOLE, show, whole
from rbd.recursion import Recursive, T, unwind

Variables = Mapping[str, int]  # the indices that `for i in …` and `A[i in …]` have bound

NO_VARIABLES: Variables = {}

_NO_VALUE = Decimal("NaN")


def element(base: str, indices: tuple[int, ...] | list[int]) -> str:
    """The name of an array's member, such as `h[1,2]`."""
    return f"{base}[{','.join(map(str, indices))}]"


def is_share(node: Node) -> bool:
    """Whether this is written in `%` or `ppm`."""
    node = bare(node)
    return isinstance(node, WithUnit) and UNITS[node.unit].power == PLAIN


def free(formula: Expression) -> Quantity:
    """What has no value yet, and so no dimension to check."""
    return Quantity(_NO_VALUE, PLAIN, formula)


class Evaluator:
    """Evaluates without recursion. A subclass says what names stand for.

    `indexing` lists the parameters that indices and ranges have used so far: they decide the model's shape.
    """

    def __init__(self, problems: Problems) -> None:
        self.problems, self.texts = problems, problems.texts
        self.indexing: list[str] = []
        self._timed = False

    def quantity(self, node: Node, variables: Variables = NO_VARIABLES, wanted: int = PLAIN) -> Quantity:
        """The value of `node`. Where a time or a rate is `wanted`, that settles what `1/2 y` means."""
        if type(node) is Number:
            return Quantity(node.value)
        return self._run(self._top(node, variables, wanted))

    def in_time(self, node: Node, variables: Variables) -> Quantity:
        """`quantity`, where the name `t` is the time."""
        self._timed = True
        try:
            return self.quantity(node, variables)
        finally:
            self._timed = False

    def _run(self, call: Recursive[T]) -> T:
        return unwind(call)

    def _lookup(self, name: str, node: Name) -> Recursive[Quantity]:
        raise NotImplementedError

    def _knows(self, name: str) -> bool:
        raise NotImplementedError

    def _top(self, node: Node, variables: Variables, wanted: int) -> Recursive[Quantity]:
        inner = bare(node)
        if not (wanted and isinstance(inner, Binary) and inner.operator == "/"):
            return (yield self._value(node, variables))
        if isinstance(inner.right, WithUnit) and UNITS[inner.right.unit].power:
            left = yield self._value(inner.left, variables)
            right = yield self._value(inner.right, variables)
            if left.power == PLAIN and right.power == wanted:
                divisor = yield self._value(inner.right.operand, variables)
                return self._in_unit(self._apply(inner, left, divisor), inner.right)
            return self._apply(inner, left, right)
        return (yield self._value(node, variables))

    def _value(self, node: Node, variables: Variables) -> Recursive[Quantity]:
        if isinstance(node, Number):
            return Quantity(node.value)
        if isinstance(node, Name):
            if node.indices:
                return (yield from self._element(node, variables))
            if self._timed and node.text == "t":
                return free(expression.TIME)
            if node.text in variables:
                return Quantity(Decimal(variables[node.text]))
            return (yield self._lookup(node.text, node))
        if isinstance(node, Binary):
            return (yield from self._binary(node, variables))
        if isinstance(node, Brackets):
            return (yield self._value(node.inner, variables))
        if isinstance(node, Minus):
            number = yield self._value(node.operand, variables)
            value = number.value.copy_negate() if number.value else number.value
            return Quantity(value, number.power, number.formula and Expression("neg", [number.formula]))
        if isinstance(node, WithUnit):
            self._check_unit(node, variables)
            return self._in_unit((yield self._value(node.operand, variables)), node)
        if isinstance(node, Call):
            return (yield from self._call(node, variables))
        hint = "A decimal comma is written as a point." if isinstance(node, Listing) else None
        raise self.texts.error(f"expected a number, not '{self.texts.quote(node)}'", node, hint)

    def _element(self, node: Name, variables: Variables) -> Recursive[Quantity]:
        before = len(self.indexing)
        name = yield self._name(node, variables)
        index = list(map(expression.named, self.indexing[before:]))
        number = yield self._lookup(name, node)
        return number._replace(formula=Expression("element", [number.expression, *index])) if index else number

    def _binary(self, node: Binary, variables: Variables) -> Recursive[Quantity]:
        left = yield self._value(node.left, variables)
        if unit := self._rate_unit(node, variables):
            return self._in_unit(left, WithUnit(node.start, node.end, node.left, unit))
        right = yield self._value(node.right, variables)
        if isinstance(node.right, WithUnit) and not (left.free or right.free):
            self._check_reach(node, node.right, left, right)
        return self._apply(node, left, right)

    def _rate_unit(self, node: Binary, variables: Variables) -> str | None:
        """The unit, if `node` is such as `(a + b)/h` and nothing is called `h`."""
        name = node.right
        if node.operator != "/" or not isinstance(name, Name) or name.indices or self._is_spaced(node):
            return None
        unit = "/" + name.text.lower()
        spellings = name.text, name.text.lower(), name.text.upper()
        return unit if unit in UNITS and not any(s in variables or self._knows(s) for s in spellings) else None

    def _is_spaced(self, quotient: Binary) -> bool:
        return quotient.right.start != quotient.left.end + 1

    def _check_unit(self, node: WithUnit, variables: Variables) -> None:
        written = node.unit[1:]
        if node.unit[0] == "/" and (written in variables or self._knows(written)):
            self.problems.warn(
                f"'/{written}' is read as a unit here, although a number has that name",
                node,
                f"To divide, write '/ {written}' with a space. For the unit, give the number another name.",
            )

    def _check_reach(self, node: Binary, scaled: WithUnit, left: Quantity, right: Quantity) -> None:
        """Refuse what has two readings: the unit may belong to the last number or to the whole."""
        literal = isinstance(node.left, Number)
        if node.operator == "/" and right.power != PLAIN:
            unclear = left.power == PLAIN and not (isinstance(scaled.operand, Number) and scaled.operand.value == 1)
        else:
            unclear = node.operator == "^" or (node.operator == "/" and literal and scaled.start == node.left.end + 1)
        added = node.operator in "+-" and literal and right.power != PLAIN and UNITS[scaled.unit][:2] != (1, 1)
        if unclear or added:
            quote = self.texts.quote
            unit = quote(Node(scaled.operand.end, scaled.end))
            whole = f"({quote(Node(node.start, scaled.operand.end))}){unit}"
            hint = f"Write {whole}, or {quote(Node(node.start, scaled.start))}({quote(scaled)})."
            if unclear:
                raise self.texts.error(f"'{quote(node)}' can be read in two ways", node, hint)
            self.problems.warn("the unit belongs to the last number only, and the first is in hours", node, hint)

    def _in_unit(self, number: Quantity, node: WithUnit) -> Quantity:
        times, per, power = UNITS[node.unit]
        if number.power != PLAIN and not (node.unit[0] == "/" and power):
            raise self.texts.error(f"'{self.texts.quote(node.operand)}' has a unit already", node)
        scaled = Quantity(number.value, PLAIN if number.free else number.power + power, number.formula)
        for op, factor in ("*", times), ("/", per):
            if factor != 1:
                scaled = self._compute(node, op, [scaled, Quantity(Decimal(factor))], scaled.power)
        return scaled if number.formula else Quantity(scaled.value, scaled.power)

    def _apply(self, node: Binary, left: Quantity, right: Quantity) -> Quantity:
        if node.operator in "+-":
            power = self.common_power(node, [left, right])
        elif node.operator == "^":
            self._check_exponent(node.right, right)
            power = left.power and round(left.power * float(right.value), 9)
        else:
            power = left.power + right.power if node.operator == "*" else left.power - right.power
        return self._compute(node, node.operator, [left, right], power)

    def common_power(self, node: Node, numbers: list[Quantity]) -> float:
        powers = list(dict.fromkeys(number.power for number in numbers if number.power != PLAIN))
        if len(powers) > 1:
            raise self.texts.error(f"this mixes {kind_of(powers[0])} with {kind_of(powers[1])}", node)
        return powers[0] if powers else PLAIN

    def _check_exponent(self, node: Node, number: Quantity) -> None:
        """An exponent is plain, but in a product a bare factor may be the rate or the time that makes it so."""
        while isinstance(node, Minus | Brackets):
            node = node.operand if isinstance(node, Minus) else node.inner
        product = isinstance(node, Binary) and node.operator in "*/"
        if number.power != PLAIN and not (product and abs(number.power) == 1):
            hint = "Multiply a rate by a time, or divide a time by another, as in T / (1 h)."
            raise self.texts.error(f"an exponent is a plain number, but this is {kind_of(number.power)}", node, hint)

    def distribution_hint(self, node: Node) -> str | None:
        """For a distribution that stands where a number belongs."""
        from rbd.model.deviates import FAMILIES

        if isinstance(node, Call) and node.function in FAMILIES:
            return f"An uncertain number has a name of its own, as in: let x ~ {self.texts.quote(node)}"
        return None

    def _check_call(self, node: Call) -> None:
        name = node.function
        if name not in FUNCTIONS:
            hint = "Write ln, log10 or log2." if name == "log" else self.problems.suggest(name, FUNCTIONS)
            hint = self.distribution_hint(node) or hint or f"The functions of numbers are {', '.join(FUNCTIONS)}."
            raise self.texts.error(f"expected a number, and '{name}' is no function of numbers", node, hint)
        several = name in ("min", "max")
        if any(isinstance(part, Named) for part in node.arguments) or not (
            len(node.arguments) >= 1 if several else len(node.arguments) == 1
        ):
            raise self.texts.error(f"'{name}' takes {'a list of numbers' if several else 'one number'}", node)

    def _call(self, node: Call, variables: Variables) -> Recursive[Quantity]:
        self._check_call(node)
        numbers = []
        for argument in node.arguments:
            numbers.append((yield self._value(argument, variables)))
        power = self.common_power(node, numbers)
        if node.function == "exp":
            self._check_exponent(node.arguments[0], numbers[0])
        elif node.function in ("floor", "ceil") and power != PLAIN:
            hint = "Divide it by its unit first, as in T / (1 d)."
            raise self.texts.error(f"'{node.function}' takes a plain number, not {kind_of(power)}", node, hint)
        power = power if node.function in ("min", "max") else power / 2 if node.function == "sqrt" else PLAIN
        return self._compute(node, node.function, numbers, power)

    def _compute(self, node: Node, op: str, operands: list[Quantity], power: float) -> Quantity:
        values = [operand.value for operand in operands]
        if not any(operand.formula for operand in operands) and (exact := arithmetic.exactly(op, values)) is not None:
            return Quantity(exact, power)
        formula = Expression(op, [operand.expression for operand in operands])
        if any(operand.free for operand in operands):
            return free(formula)
        try:
            return Quantity(arithmetic.compute(op, values), power, formula)
        except LimitError as limit:
            raise LimitError(limit.message, self.texts.locate(node), limit.hint) from None
        except ArithmeticError:
            shown = f" {op} ".join(map(show, values))
            shown = f"{op}({shown})" if op.isalnum() else shown
            raise self.texts.error(f"{shown} has no value", node) from None

    def _name(self, node: Name, variables: Variables) -> Recursive[str]:
        indices = []
        for index in node.indices:
            if isinstance(index, Range):
                raise self.texts.error("expected one member of the array, not a range of them", index)
            indices.append((yield from self._whole(index, variables, "an index")))
        return element(node.text, indices) if indices else node.text

    def _whole(self, node: Node, variables: Variables, what: str) -> Recursive[int]:
        """An index, or the end of a range."""
        if (quick := quick_whole(node, variables)) is not None:
            return quick
        number = yield self._value(node, variables)
        self.indexing += number.formula.names if number.formula else ()
        return self.as_whole(number, node, what)

    def as_whole(self, quantity: Quantity, node: Node, what: str) -> int:
        number, power, _ = quantity
        if quantity.free:
            raise self.texts.error(f"{what} here is a whole number, as in k[2]", node)
        if power != PLAIN or is_share(node):
            raise self.texts.error(f"{what} is a whole number, not {kind_of(power) if power else 'a share'}", node)
        with located(self.texts.locate(node)):
            return whole(
                number, what, None if isinstance(node, Number | Name) else "Round it with floor(…) or ceil(…)."
            )


def quick_whole(node: Node, variables: Variables) -> int | None:
    """The value of the usual index, such as `3`, `i` or `i + 1`, or else None."""
    if type(node) is Name:
        return None if node.indices else variables.get(node.text)
    if type(node) is Number:
        return int(node.value) if node.integer and node.value <= LARGEST_WHOLE else None
    if type(node) is Binary and node.operator in "+-" and type(node.left) is Name and type(node.right) is Number:
        left, right = quick_whole(node.left, variables), quick_whole(node.right, variables)
        if left is not None and right is not None:
            return left + right if node.operator == "+" else left - right
    return None
