"""How a model's text depends on the varied parameters: the formula of each count, chance and price."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import fields, replace
from decimal import Decimal
from typing import Any

from rbd.design.outline.batch import Unknown
from rbd.design.outline.nodes import Part
from rbd.language import Source, syntax, units
from rbd.language.numbers import NO_VARIABLES, Variables
from rbd.language.problems import Problems
from rbd.language.scope import Scope, base_of
from rbd.language.systems import Systems
from rbd.language.values import Value, read_settings
from rbd.model.expressions.expression import MAX_DEPTH, ONE, TIME, Expression, apply, named, number, substitute
from rbd.model.structure import Block, Structure

_LARGEST = 2000  # operations in the formula of one number


class Count(int):
    """A number of copies, or a number that must work, that varies. The built structure carries it as any other."""

    expression: Expression


class Uses:
    """Which declarations mention which, by their names without indices. It errs on the side of "it depends"."""

    def __init__(self, source: Source, fixed: Collection[str]) -> None:
        """The `let`s in `fixed` have a value from outside, so that their own formulas do not count."""
        self.bodies: dict[str, list[syntax.Node]] = {}
        self.shared = [s for s in source.statements if isinstance(s, syntax.Cause | syntax.Mission)]
        for statement in source.statements:
            if isinstance(statement, syntax.Let) and statement.name.text not in fixed:
                self.bodies.setdefault(base_of(statement.name.text), []).append(statement.value)
            elif isinstance(statement, syntax.System):
                self.bodies.setdefault(base_of(statement.declared.name.text), []).append(statement.body)
            for declared in statement.names if isinstance(statement, syntax.Blocks) else ():
                self.bodies.setdefault(base_of(declared.name.text), []).extend(statement.properties)  # type: ignore[attr-defined]

    def reached(self, nodes: Iterable[syntax.Node], names: Iterable[str] = ()) -> set[str]:
        """The names in `nodes` and `names`, and all that their declarations mention in turn."""
        found: set[str] = set()
        pending = [*map(base_of, names), *_mentioned(nodes)]
        while pending:
            if (name := pending.pop()) not in found:
                found.add(name)
                pending += _mentioned(self.bodies.get(name, ()))
        return found


class Trace(Scope):
    """The language's own scope, extended to say each number as a formula of the `varied` parameters.

    What it cannot say raises `Unknown`.
    """

    def __init__(self, source: Source, settings: Mapping[str, Value], varied: Collection[str]) -> None:
        lets = [statement for statement in source.statements if isinstance(statement, syntax.Let)]
        self.source, self.varied, self.given = source, frozenset(varied), read_settings(settings)
        super().__init__(lets, self.given, Problems(source.texts))
        self.evaluate_lets()
        self.uses = Uses(source, {*self.given, *varied})
        self.lets = {name: (let.value, bound) for let in lets for name, bound in self._declared(let.name)}
        self.switches: frozenset[str] = frozenset()  # what the chance of any changeover depends on
        self._terms: dict[str, Expression] = {}

    def system(self, name: str, blocks: Mapping[str, Block]) -> Structure:
        """The system's structure, with a `Count` wherever one varies."""
        reached = self.uses.reached((), [name])
        statements = [s for s in self.source.statements if isinstance(s, syntax.System)]
        statements = [s for s in statements if base_of(s.declared.name.text) in reached]
        mentions = Counter(_mentioned([*(s.body for s in statements), *self.uses.shared]))
        statements = [
            s if isinstance(s.body, syntax.Braces) or s.declared.name.indices else self._as_copies(s, mentions)
            for s in statements
        ]
        for node in (node for statement in statements for node in syntax.descend(statement.body)):
            sizes = (
                node.ranges if isinstance(node, syntax.Loop) else node.indices if isinstance(node, syntax.Name) else ()
            )
            if sizes and (names := self.depends(sizes)):
                raise Unknown(f"the shape of the diagram changes with {min(names)}, so it has no one formula")
        known = self.problems.count
        systems = Systems(blocks, self, searching=True).read(statements)
        if self.problems.count > known:
            raise Unknown("the model has no one formula for all values")
        return systems[name].part

    def depends(self, nodes: Iterable[syntax.Node]) -> frozenset[str]:
        """The varied parameters that these may depend on."""
        reached = self.uses.reached(nodes)
        return frozenset(name for name in self.varied if base_of(name) in reached)

    def let(self, name: str) -> Expression:
        if name in self.varied:
            return named(name)
        if name not in self._terms:
            self._terms[name] = self._inlined(self.formulas.get(name) or number(self._values[name].value))
        return self._terms[name]

    def term(self, node: syntax.Node, variables: Variables, wanted: int = units.PLAIN) -> Expression:
        """The formula of a number."""
        quantity = self.quantity(node, variables, wanted)
        try:
            return self._inlined(quantity.expression)
        except (Unknown, RecursionError):
            if self.depends([node]):
                raise Unknown("a number has no formula of a useful size") from None
        return number(quantity.value)

    def _inlined(self, formula: Expression) -> Expression:
        formula = substitute(formula, {name: self.let(name) for name in formula.names})
        if formula.size > _LARGEST or formula.depth > MAX_DEPTH or any(n.op == "element" for n in formula.postfix()):
            raise Unknown
        return formula

    def whole(self, node: syntax.Node, variables: Variables, what: str, least: int = 0) -> int:
        """Varying copies are made many and varying needs small, so that no list is too short to be built."""
        value = super().whole(node, variables, what, least)
        if not (term := self.term(node, variables)).names:
            return value
        count = Count(10**9 if "copies" in what else 1)
        count.expression = term
        return count

    def number(self, node: syntax.Node, variables: Variables, kind: Any, what: str) -> Decimal:
        """While systems are built, only the chance of a changeover is read this way."""
        self.switches |= self.depends([node])
        return super().number(node, variables, kind, what)

    def resource(self, block: Block, resource: str) -> Expression | None:
        """The block's `cost` or `weight`, if that varies."""
        properties, variables = self._properties.get(block.name, ({}, NO_VARIABLES))
        term = self.term(properties[resource], variables) if resource in properties else None
        return term if term and term.names else None

    def part(self, block: Block) -> Part:
        properties, variables = self._properties.get(block.name, ({}, NO_VARIABLES))
        levers: dict[str, Expression] = {}
        hidden: frozenset[str] = frozenset()
        for key, node in properties.items():
            try:
                if key in ("mttr", "coverage", "dangerous"):
                    levers[key] = self.term(node, variables, units.TIME if key == "mttr" else units.PLAIN)
                elif key not in ("cost", "weight"):
                    levers["life"] = self._reliability(key, syntax.bare(node), variables)
            except Unknown:
                hidden |= self.depends([node])
        return Part(block, levers, hidden)

    def _reliability(self, key: str, node: syntax.Node, variables: Variables) -> Expression:
        time = TIME
        if key in ("r", "reliability"):
            return self.term(node, variables)
        if key in ("q", "unreliability"):
            return ONE - self.term(node, variables)
        if key == "rate":
            return apply("exp", -(self.term(node, variables, units.RATE) * time))
        if key in ("mttf", "mtbf"):
            return apply("exp", -(time / self.term(node, variables, units.TIME)))
        law = _named(node.arguments) if key == "life" and isinstance(node, syntax.Call) else {}
        function = node.function if isinstance(node, syntax.Call) else ""
        if function == "exponential" and law.keys() in ({"rate"}, {"mean"}):
            return self._reliability("rate" if "rate" in law else "mttf", next(iter(law.values())), variables)
        if function == "weibull" and law.keys() == {"scale", "shape"}:
            age = time / self.term(law["scale"], variables, units.TIME)
            return apply("exp", -(age ** self.term(law["shape"], variables)))
        raise Unknown

    @functools.cached_property
    def _properties(self) -> dict[str, tuple[dict[str, syntax.Node], Variables]]:
        return {
            name: (_named(statement.properties), variables)
            for statement in self.source.statements
            if isinstance(statement, syntax.Blocks)
            for declared in statement.names
            for name, variables in self._declared(declared.name)
        }

    def _declared(self, name: syntax.Name) -> list[tuple[str, Variables]]:
        return self.members(name, NO_VARIABLES, "traced members")

    def _as_copies(self, node: Any, mentions: Counter[str], listed: bool = False) -> Any:
        """`node` with each `A[1..n]` that is as good as `n * A[1]` written that way."""
        if isinstance(node, tuple):
            return tuple(self._as_copies(item, mentions, listed) for item in node)
        if isinstance(node, syntax.Name) and listed and mentions[node.text] == 1 and self._is_uniform(node):
            (span,) = node.indices
            assert isinstance(span, syntax.Range)
            less = syntax.Binary(span.start, span.end, "-", span.high, span.low)
            count = syntax.Binary(
                span.start, span.end, "+", less, syntax.Number(span.start, span.end, Decimal(1), True)
            )
            return syntax.Binary(node.start, node.end, "*", count, replace(node, indices=(span.low,)))
        if not isinstance(node, syntax.Node) or isinstance(node, syntax.Name):
            return node
        listed = isinstance(node, syntax.KOf) or (
            isinstance(node, syntax.Call) and node.function in ("series", "parallel")
        )
        return replace(node, **{f.name: self._as_copies(getattr(node, f.name), mentions, listed) for f in fields(node)})

    def _is_uniform(self, name: syntax.Name) -> bool:
        """Whether this is the whole of an array of equal blocks, as it is declared, and its length varies."""
        span = name.indices[0] if len(name.indices) == 1 else None
        if not isinstance(span, syntax.Range) or span.step or span.variable or not self.depends([span.high]):
            return False
        blocks = (s for s in self.source.statements if isinstance(s, syntax.Blocks))
        declared = [item.name for statement in blocks for item in statement.names if item.name.text == name.text]
        return len(declared) == 1 and self.texts.quote(declared[0]) == self.texts.quote(name)


def _mentioned(nodes: Iterable[syntax.Node]) -> list[str]:
    return [base_of(name.text) for node in nodes for name in syntax.descend(node) if isinstance(name, syntax.Name)]


def _named(arguments: Iterable[syntax.Node]) -> dict[str, syntax.Node]:
    """Properties by name. One without is a reliability."""
    return dict((item.name, item.value) if isinstance(item, syntax.Named) else ("r", item) for item in arguments)
