"""Blocks, from their declarations."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from rbd.language.arguments import split_arguments
from rbd.language.doubts import doubt_bare_value, doubt_point, doubt_size
from rbd.language.laws import exponential, is_law, read_law
from rbd.language.numbers import Variables
from rbd.language.scope import Scope
from rbd.language.syntax import Blocks, Declared, Name, Named, Node, Number, Range
from rbd.language.units import RATE, TIME
from rbd.model.law import Fixed, Law
from rbd.model.laws import Constant
from rbd.model.structure import Block

# Each property, and the field of `Block` that it gives.
PROPERTIES = {
    **dict.fromkeys(["r", "reliability", "q", "unreliability", "rate", "mttf", "mtbf", "life"], "life"),
    **dict.fromkeys(["mttr", "repair"], "repair"),
    **{name: name for name in ["test_interval", "dangerous", "coverage", "dormant", "alone", "cost", "weight"]},
}

_working, _failing = lru_cache(1024)(Fixed.working), lru_cache(1024)(Fixed.failing)  # equal blocks share one law
_STAND_IN = Fixed.working(1)  # the law of a block with a mistake, so that what uses it is still checked


def read_blocks(statements: Iterable[Blocks | Block], scope: Scope) -> dict[str, Block]:
    """Every block by name, in written order. Those from a table of parts come ready-made."""
    # All names come first, so that a model past a limit is refused before any block is made.
    named = [(statement, _names(statement, scope)) for statement in statements]
    blocks: dict[str, Block] = {}
    shared: dict[tuple[Node, ...], dict[str, Any]] = {}  # by the properties, where they use no index
    for statement, names in named:
        if isinstance(statement, Block):
            if scope.declare(statement.name, "block", statement.location):
                blocks[statement.name] = statement
            continue
        for item, members in names:
            where = scope.texts.locate(item)
            for name, variables in members:
                if variables:
                    fields = _fields(statement, variables, scope)
                elif not (fields := shared.get(statement.properties, {})):
                    fields = shared[statement.properties] = _fields(statement, variables, scope)
                if scope.declare(name, "block", where):
                    blocks[name] = Block(name, label=item.label, location=where, **fields)
    return blocks


def _names(statement: Blocks | Block, scope: Scope) -> list[tuple[Declared, list[tuple[str, Variables]]]]:
    if isinstance(statement, Block):
        return []
    return [(item, scope.declared(item.name, statement if _binds(item.name) else None)) for item in statement.names]


def _binds(name: Name) -> bool:
    return bool(name.indices) and any(isinstance(index, Range) and index.variable for index in name.indices)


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
            fields[field] = _property(argument, variables, scope, statement.names[0].name.text)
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
    doubt_bare_value(node, value, scope.problems)
    return _working(value)


def _property(argument: Named, variables: Variables, scope: Scope, block: str) -> Any:
    name, node, what = argument.name, argument.value, f"'{argument.name}' of '{block}'"
    if name in ("life", "repair") or (name == "dormant" and is_law(node)):
        return read_law(node, variables, scope, name, block)
    if is_law(node):
        hint = f"Write {PROPERTIES[name]} = {scope.texts.quote(node)}" if name != PROPERTIES[name] else None
        raise scope.texts.error(f"{what} takes a number, not a law", node, hint)
    if name in ("r", "reliability"):
        return _working(scope.number(node, variables, "probability", what))
    if name in ("q", "unreliability"):
        return _failing(scope.number(node, variables, "probability", what))
    if name == "mttr" and not scope.quantity(node, variables, TIME).value:
        return Constant(scope.real(node, variables, "time", what))
    if name in ("rate", "mttf", "mtbf", "mttr", "dormant"):
        doubt_size(name, node, scope.problems)
        return exponential(node, variables, scope, what, mean=name.startswith("mt"))
    if name in ("dangerous", "coverage"):
        return float(scope.number(node, variables, "probability", what))
    value = scope.real(node, variables, {"test_interval": "time", "alone": "rate"}.get(name, "number"), what)  # type: ignore[arg-type]
    if name == "cost":
        doubt_point(node, scope.problems)
    if name == "test_interval" and not value:
        raise scope.texts.error(f"{what} is more than 0", node, "Leave it out if failures show at once.")
    return value
