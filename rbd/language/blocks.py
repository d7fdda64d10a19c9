"""Blocks, from their declarations."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from rbd.language.arguments import split_arguments
from rbd.language.laws import exponential, is_law, read_law
from rbd.language.numbers import NO_VARIABLES, Variables, show
from rbd.language.scope import Scope
from rbd.language.syntax import Blocks, Named, Node, Number
from rbd.language.units import RATE, TIME
from rbd.model.law import Fixed, Law
from rbd.model.structure import Block

# Each property, and the field of `Block` that it gives.
PROPERTIES = {
    **dict.fromkeys(["r", "reliability", "q", "unreliability", "rate", "mttf", "mtbf", "life"], "life"),
    **dict.fromkeys(["mttr", "repair"], "repair"),
    **{name: name for name in ["test_interval", "dangerous", "coverage", "dormant", "alone", "cost", "weight"]},
}

_HALF = Decimal("0.5")
_STAND_IN = Fixed.working(1)  # the law of a block with a mistake, so that what uses it is still checked


def read_blocks(statements: Iterable[Blocks | Block], scope: Scope) -> dict[str, Block]:
    """Every block by name, in written order. Those from a table of parts come ready-made."""
    declared: list[Any] = []
    for statement in statements:  # all names first: a model past the limit is refused before any block is made
        if isinstance(statement, Block):
            declared.append((statement, None))
            continue
        for item in statement.names:
            members = None
            with scope.problems:
                members = scope.members(item.name, NO_VARIABLES, "array members")
            if members is None:
                scope.doubtful.add(item.name.text)
            declared.append((statement, (item, members or [])))
    blocks: dict[str, Block] = {}
    last: tuple[Any, Any] = (None, None)
    fields: dict[str, Any] = {}
    for statement, names in declared:
        if names is None:
            if scope.declare(statement.name, "block", statement.location):
                blocks[statement.name] = statement
            continue
        item, members = names
        where = scope.texts.locate(item)
        for name, variables in members:
            if statement is not last[0] or variables is not last[1]:
                fields, last = _fields(statement, variables, scope), (statement, variables)
            if scope.declare(name, "block", where):
                blocks[name] = Block(name, label=item.label, location=where, **fields)
    return blocks


def _fields(statement: Blocks, variables: Variables, scope: Scope) -> dict[str, Any]:
    problems, first = scope.problems, statement.properties[0]
    mistakes = problems.count
    unnamed, named = split_arguments(statement.properties, PROPERTIES, "property", problems)
    fields: dict[str, Any] = {}
    for value in unnamed:
        if value is not first:
            problems.error("a bare number comes first, and all other values have names", value, "Write it as r = …")
            continue
        with problems:
            fields["life"] = _bare_value(value, variables, scope)
    for argument in named.values():
        field = PROPERTIES[argument.name]
        if field in fields:
            what = "failures" if field == "life" else "repair"
            problems.error(f"a block describes its {what} once", argument, "Keep one of the two.")
            continue
        with problems:
            fields[field] = _property(argument, variables, scope)
    if "life" not in fields and problems.count == mistakes:
        hint = "Add a reliability such as 0.99, or q, rate, mttf or life."
        problems.error(f"nothing says how '{statement.names[0].name.text}' fails", statement.names[0], hint)
    fields.setdefault("life", _STAND_IN)
    return fields


def _bare_value(node: Node, variables: Variables, scope: Scope) -> Law:
    if type(node) is not Number:
        power = None if is_law(node) else scope.quantity(node, variables).power
        if name := {None: "life", RATE: "rate", TIME: "mttf"}.get(power):  # type: ignore[arg-type]
            hint = f"Write {name} = {scope.texts.quote(node)}"
            raise scope.texts.error("a value without a name is the probability of working", node, hint)
    value = scope.number(node, variables, "probability", "a reliability")
    if value < _HALF:
        written = scope.texts.quote(node)
        scope.problems.warn(
            f"a bare value is the probability of working, and this one is only {show(value)}",
            node,
            f"Write q = {written} for a failure probability, rate = {written} for a rate, or r = {written} to keep it.",
        )
    return Fixed.working(value)


def _property(argument: Named, variables: Variables, scope: Scope) -> Any:
    name, node, what = argument.name, argument.value, f"'{argument.name}'"
    if name in ("life", "repair") or (name == "dormant" and is_law(node)):
        return read_law(node, variables, scope, name)
    if is_law(node):
        hint = f"Write {PROPERTIES[name]} = {scope.texts.quote(node)}" if name != PROPERTIES[name] else None
        raise scope.texts.error(f"{what} takes a number, not a law", node, hint)
    if name in ("r", "reliability"):
        return Fixed.working(scope.number(node, variables, "probability", what))
    if name in ("q", "unreliability"):
        return Fixed.failing(scope.number(node, variables, "probability", what))
    if name in ("rate", "mttf", "mtbf", "mttr", "dormant"):
        return exponential(node, variables, scope, name, mean=name.startswith("mt"))
    if name in ("dangerous", "coverage"):
        return float(scope.number(node, variables, "probability", what))
    value = scope.real(node, variables, {"test_interval": "time", "alone": "rate"}.get(name, "number"), what)  # type: ignore[arg-type]
    if name == "test_interval" and not value:
        raise scope.texts.error(f"{what} is more than 0", node, "Leave it out if failures show at once.")
    return value
