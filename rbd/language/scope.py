"""The numbers of one model: its `let`s with their settings, and what kind of number each place wants."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

from rbd.errors import LimitError, Location, Problem, RbdError
from rbd.language import limits
from rbd.language.arrays import Arrays
from rbd.language.lints import lint_point
from rbd.language.numbers import NO_VARIABLES, Variables, is_share
from rbd.language.problems import Problems, Spoiled
from rbd.language.ranges import checked_range, is_integer
from rbd.language.syntax import Binary, Brackets, Let, Name, Node, Number
from rbd.language.units import PLAIN, RATE, TIME, UNITS, Quantity, kind_of
from rbd.model.block import Block
from rbd.model.chances import ONE, ZERO
from rbd.model.diagram import Parameter
from rbd.model.expressions import expression
from rbd.model.expressions.expression import Expression
from rbd.model.kinds import Numeric, show
from rbd.model.template import UnboundNumber, WholeArray
from rbd.recursion import Recursive, T, unwind

if TYPE_CHECKING:
    from rbd.model.deviates import Deviate

_POWERS = {"time": TIME, "rate": RATE}
_UNIT_HINTS = {
    "time": "A time is written like 8 h or 2 y; the time that belongs to a rate is 1 / rate.",
    "rate": "A rate is written like 1e-4/h, 0.5/y or 100 FIT; a mean time goes in mttf.",
    "probability": "If a bare factor is a rate or a time, give it its unit, as in 1e-4/h.",
}
_NOT_NUMBERS = {
    "t": "The time t stands only inside hazard(…).",
    "T": "Inside hazard(…) the time is t, in lower case. A number is declared with: let T = …",
    "e": "Write exp(x) for a power of e.",
}


class ModelScope(Arrays):
    """A `let` is evaluated when it is first needed, so that declarations may come in any order.

    `kinds` says what each declared name is.
    `formulas` has that of each `let` that is not set, after those that it uses, and `deviates` how it is drawn.
    `fits` keeps the fitted laws from one build of a source to the next, and `sources` names those in use.
    """

    def __init__(self, lets: Iterable[Let], settings: Mapping[str, Quantity], problems: Problems) -> None:
        super().__init__(problems)
        self.kinds: dict[str, tuple[str, Location | None]] = {}
        self.blocks: dict[str, Block] = {}
        self.unreadable: dict[str, Problem] = {}  # why a table's row for this name declares no block
        self.whole_arrays: dict[str, WholeArray] = {}  # by their text, such as `P[1..n]`
        self.ranges: dict[str, frozenset[str]] = {}
        self.formulas: dict[str, Expression] = {}
        self.deviates: dict[str, Deviate] = {}
        self.fits: dict[tuple[str, str | None], Any] = {}
        self.sources: dict[tuple[str, str], str] = {}
        self._implied: dict[str, Parameter] = {}
        self._settings = settings
        self._statements: dict[str, list[Let]] = {}
        for let in lets:
            self._statements.setdefault(base_of(let.name.text), []).append(let)
        self._expanded: set[str] = set()
        self._lets: dict[str, tuple[Let, Variables]] = {}
        self._values: dict[str, Quantity] = {}
        self._written: dict[str, Quantity] = {}
        self._pending: dict[str, None] = {}
        self._spoiled: set[str] = set()
        self._continuous: set[str] = set()
        self._counts: set[str] = set()

    def evaluate_lets(self) -> None:
        for base in self._statements:
            with self.problems:
                self._run(self._expand(base))
        for name, (let, _) in list(self._lets.items()):
            with self.problems:
                self._run(self._lookup(name, let.name))

    def values_in(self, formula: Expression) -> dict[str, Decimal]:
        return {name: self._values[name].value for name in formula.names if name in self._values}

    def imply(self, name: str, deviate: Deviate, where: Location) -> Decimal:
        """The value of an uncertain number with a mean of 0, which no `let` declares."""
        if name not in self._implied:
            setting = self._settings.get(name)
            self._implied[name] = Parameter(name, setting.value if setting else ZERO, location=where)
            self.deviates[name] = deviate
            if setting is None:
                self.formulas[name] = deviate.mean
        return self._implied[name].value

    def declare(self, name: str, kind: str, where: Location | None) -> bool:
        """Take a name, unless it is taken."""
        if not name:
            self.problems.add(Problem("a name cannot be empty", where))
        elif name in self.kinds:
            other, first = self.kinds[name]
            hint = f"It is already a {other}" + (f", at {first}." if first else ".")
            self.problems.add(Problem(f"'{name}' is declared twice", where, hint))
        else:
            self.kinds[name] = kind, where
            return True
        return False

    def number(self, node: Node, variables: Variables, kind: Numeric, what: str) -> UnboundNumber:
        """The number that `node` writes, which must be of that kind. `what` names it in messages."""
        quantity = self.quantity(node, variables, _POWERS.get(kind.noun, PLAIN))
        value, _, formula = quantity
        if kind.noun == "count":
            self.as_whole(quantity, node, what)
            self._counts.update([self.name(node, variables)] if type(node) is Name else [])
        else:
            self._check_kind(quantity, node, kind, what)
        if kind.noun in ("time", "amount"):
            lint_point(node, self.problems)
        if kind.noun in _UNIT_HINTS and type(node) is not Number:
            self._mark_continuous(node, variables)
        try:
            kept = kind.value(value, what)
        except RbdError as error:
            percentage = kind.noun == "probability" and 1 < value <= 100 and type(node) is Number
            hint = f"For a percentage, write {show(value)}%." if percentage else error.hint
            raise type(error)(error.message, self.texts.locate(node), hint) from None
        return UnboundNumber(kind, formula or value, what, self.texts.locate(node) if formula else None, kept)

    def _check_kind(self, quantity: Quantity, node: Node, kind: Numeric, what: str) -> None:
        value, power, wanted = quantity.value, quantity.power, _POWERS.get(kind.noun, PLAIN)
        if power not in (PLAIN, wanted) or (wanted and is_share(node)):
            noun = "number" if kind.noun == "amount" else kind.noun
            message = f"{what} is a {noun}, but '{self.texts.quote(node)}' is {kind_of(power) if power else 'a share'}"
            raise self.texts.error(message, node, _UNIT_HINTS.get(kind.noun))
        if kind.noun != "probability" and value and not -300 <= value.adjusted() < 300:
            raise LimitError(f"{what} is past the limits of 1e-300 and 1e300: {show(value)}", self.texts.locate(node))

    def unknown(self, name: str, node: Name, wanted: str, *known: Iterable[str], hint: str | None = None) -> RbdError:
        """The error for a name that is not declared as a `wanted`."""
        if name in self.kinds:
            kind = self.kinds[name][0]
            hint = "Copies are written with the number first, as in 3 * A." if wanted == "number" else None
            return self.texts.error(f"expected a {wanted}, but '{name}' is a {kind}", node, hint)
        if name in self.unreadable and wanted != "number":
            return RbdError.of([self.unreadable[name]])
        if name in self.doubtful or base_of(name) in self.doubtful:
            return Spoiled()
        hint = self._array_hint(name, known) or self.problems.suggest(name, *known) or hint
        if wanted == "number" and name.lower() in UNITS:
            hint = f"A rate is written without spaces, as in 1e-4/{name}. A number is declared with: let {name} = …"
        elif wanted == "number" and name in _NOT_NUMBERS:
            hint = _NOT_NUMBERS[name]
        return self.texts.error(f"unknown {wanted} '{name}'", node, hint)

    def _array_hint(self, name: str, known: tuple[Iterable[str], ...]) -> str | None:
        if self.problems.count > limits.PROBLEMS:
            return None
        start = base_of(name) + "["
        members = [other for names in known for other in names if other.startswith(start)]
        if not members:
            return None
        return f"The array has {' to '.join(dict.fromkeys([members[0], members[-1]]))}."

    def parameters(self) -> dict[str, Parameter]:
        """Every `let`, once all that uses them is built. This also refuses settings that name none."""
        for name in (name for name in self._settings if name not in self._implied):
            if name not in self._lets and name not in self._statements and base_of(name) not in self.doubtful:
                hint = self._array_hint(name, (self._lets,)) or self.problems.suggest(name, self._lets)
                hint = hint or f"The model has: {', '.join(islice(self._lets, 20)) or 'none'}."
                self.problems.add(Problem(f"cannot set '{name}': no 'let' has that name", None, hint))
        parameters = {}
        for name, (let, variables) in sorted(self._lets.items(), key=lambda item: item[1][0].start):
            with self.problems:
                if name in self._values:
                    parameters[name] = self._parameter(name, let, variables)
        return parameters | self._implied

    def _parameter(self, name: str, let: Let, variables: Variables) -> Parameter:
        value, written = self._values[name], self._written[name]
        nodes = [let.value]
        if let.range:
            nodes += [let.range.low, let.range.high, *([let.range.step] if let.range.step else [])]
        numbers = [written, *(self.quantity(node, variables) for node in nodes[1:])]
        whole = (name in self._counts or name not in self._continuous) and all(map(is_integer, nodes, numbers))
        unit = Quantity(ONE, self.common_power(let, numbers) or value.power).unit
        if let.range is None:
            return Parameter(name, value.value, None, None, whole, unit, self.kinds[name][1])
        self.ranges[name] = frozenset().union(*(number.expression.names for number in numbers[1:]))
        low, high, step = checked_range(let.range, numbers[1:], self)
        if not low <= written.value <= high and not self._settings:
            self.problems.warn(f"{name} is {show(written.value)}, outside its own range", let.range)
        return Parameter(name, value.value, (low, high), step, whole, unit, self.kinds[name][1])

    def _mark_continuous(self, node: Node, variables: Variables) -> None:
        """Note the `let`s that are themselves the probability, rate or time in `node`: those alone or in a sum."""
        stack = [(node, variables)]
        while stack:
            node, variables = stack.pop()
            if isinstance(node, Brackets):
                stack.append((node.inner, variables))
            elif isinstance(node, Binary) and node.operator in "+-":
                stack += [(node.left, variables), (node.right, variables)]
            elif isinstance(node, Name) and node.text not in variables:
                name = self.name(node, variables)
                if name not in self._continuous:
                    self._continuous.add(name)
                    stack.append((self._lets[name][0].value, self._lets[name][1]))

    def _run(self, call: Recursive[T]) -> T:
        try:
            return unwind(call)
        except RbdError:
            self._spoiled.update(self._pending)
            self.doubtful.update(name.removesuffix("[…]") for name in self._pending)
            self._pending.clear()
            raise

    def _knows(self, name: str) -> bool:
        return name in self._statements

    def _lookup(self, name: str, node: Name) -> Recursive[Quantity]:
        if name in self._values:
            return self._values[name]
        if name not in self._lets:
            yield self._expand(base_of(name))
        if name in self._spoiled:
            raise Spoiled
        if name not in self._lets:
            raise self.unknown(name, node, "number", self._statements, self._lets)
        if name in self._pending:
            circle = [*self._pending, name]
            raise self.texts.error(f"'{name}' depends on itself: {describe_circle(circle[circle.index(name) :])}", node)
        let, variables = self._lets[name]
        self._pending[name] = None
        if let.uncertain:
            from rbd.language.deviates import read_deviate

            value_of = partial(self._value, variables=variables)
            self.deviates[name], written = yield read_deviate(name, let.value, self, value_of, self.values_in)
        else:
            written = yield self._value(let.value, variables)
        self._written[name] = written
        if written.power == TIME:
            lint_point(let.value, self.problems)
        setting = self._settings.get(name) or self._settings.get(base_of(name)) or written
        if PLAIN != written.power != setting.power != PLAIN:
            message = f"cannot set '{name}' to {kind_of(setting.power)}: it is {kind_of(written.power)}"
            raise self.texts.error(message, let.value)
        del self._pending[name]
        if setting is written:
            self.formulas[name] = written.expression
        self._values[name] = Quantity(setting.value, written.power or setting.power, expression.named(name))
        return self._values[name]

    def _expand(self, base: str) -> Recursive[None]:
        if base in self._expanded or base not in self._statements:
            return
        self._expanded.add(base)
        self._pending[base + "[…]"] = None
        for let in self._statements[base]:
            where = self.texts.locate(let.name)
            members = yield self._members(let.name, NO_VARIABLES, "array members")
            self.repeat(let, len(members) - 1)
            for name, variables in members:
                if self.declare(name, "number", where):
                    self._lets[name] = let, variables
        del self._pending[base + "[…]"]


def base_of(name: str) -> str:
    """The name of the array that `name` is a member of, or else `name`."""
    found = name.endswith("]") and re.fullmatch(r"(.+)\[[-0-9,]+\]", name)
    return found[1] if found else name


def describe_circle(names: list[str]) -> str:
    return " uses ".join(names if len(names) < 9 else [*names[:4], "…", *names[-3:]])
