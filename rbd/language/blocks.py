"""Blocks, from their declarations."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from rbd.language.arguments import is_law, read_value, split_arguments
from rbd.language.lints import lint_bare_value
from rbd.language.numbers import NO_VARIABLES, Variables
from rbd.language.scope import ModelScope
from rbd.language.syntax import Blocks, Declared, Name, Node, Number, Range
from rbd.language.units import RATE, TIME
from rbd.model.block import BLOCK, BY_LEVELS, Block
from rbd.model.expressions.expression import ONE
from rbd.model.kinds import COUNT
from rbd.model.law import Fixed
from rbd.model.template import UnboundNumber, WholeArray, bound

Fields = dict[str, Any]

_STAND_IN = Fixed.working(1)  # the law of a block with a mistake, so that what uses it is still checked


def read_blocks(statements: Iterable[Blocks | Block], scope: ModelScope) -> dict[str, Fields]:
    """Put every block into `scope`, in written order, and give the unbound fields of each.

    Those from a table of parts come ready-made.
    """
    # All names come first, so that a model past a limit is refused before any block is made.
    named = [(statement, _names(statement, scope)) for statement in statements]
    blocks, unbound = scope.blocks, {}
    shared: dict[tuple[Node, ...], tuple[Fields, Fields]] = {}  # by the properties, where they use no index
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
                elif not (fields := shared.get(statement.properties)):  # type: ignore[assignment]
                    fields = shared[statement.properties] = _fields(statement, variables, scope)
                if scope.declare(name, "block", where):
                    unbound[name], blocks[name] = fields[0], Block(name, label=item.label, location=where, **fields[1])
            if item.name.indices and item.name.text not in scope.doubtful:
                _note_array(item.name, [blocks.get(name) for name, _ in members], scope)
    return unbound


def _note_array(name: Name, members: list[Any], scope: ModelScope) -> None:
    """Note an array such as `P[1..n]`: its blocks are equal, and a parameter says how many there are."""
    span, text = name.indices[0], scope.texts.quote(name)
    if len(name.indices) > 1 or not isinstance(span, Range) or span.step or span.variable or text.endswith("…"):
        return
    low, high = (scope.quantity(end, NO_VARIABLES).expression for end in (span.low, span.high))
    if low.constant and not high.constant and None not in members:
        count = UnboundNumber(COUNT._replace(least=-math.inf), high - low + ONE, "a length", None, len(members))
        scope.whole_arrays[text] = WholeArray(tuple(members), count)


def _names(statement: Blocks | Block, scope: ModelScope) -> list[tuple[Declared, list[tuple[str, Variables]]]]:
    if isinstance(statement, Block):
        return []
    return [(item, scope.declared(item.name, statement if _binds(item.name) else None)) for item in statement.names]


def _binds(name: Name) -> bool:
    return bool(name.indices) and any(isinstance(index, Range) and index.variable for index in name.indices)


def _fields(statement: Blocks, variables: Variables, scope: ModelScope) -> tuple[Fields, Fields]:
    """The block's fields: unbound, and as they are now."""
    problems, first, block = scope.problems, statement.properties[0], statement.names[0]
    mistakes = problems.count
    unnamed, named = split_arguments(statement.properties, "property", problems, BLOCK)
    fields: Fields = {}
    for value in unnamed:
        if value is not first:
            problems.error("a bare number comes first, and all other values have names", value, "Write it as r = …")
            continue
        with problems:
            fields["life"] = _bare_value(value, variables, scope)
    for name, argument in named.items():
        known = BLOCK.by_name[name]
        if known.field in fields:
            what = "failures" if known.field == "life" else known.field
            problems.error(f"a block describes its {what} once", argument, "Keep one of the two.")
            continue
        with problems:
            fields[known.field] = read_value(
                known, argument.value, variables, scope, f"'{name}'", f" of '{block.name.text}'"
            )
    if "chances" in named:
        if "life" in fields:
            problems.error(
                "a block describes its failures once", named["chances"], "Levels take no other failure data."
            )
        fields["life"] = BY_LEVELS
    if "life" not in fields and problems.count == mistakes:
        hint = "Add a reliability such as 0.99, or q, rate, mttf or life."
        hint += " Or give the chances of its levels." * ("capacity" in fields)
        problems.error(f"nothing says how '{block.name.text}' fails", block, hint)
    fields.setdefault("life", _STAND_IN)
    return fields, bound(fields)


def _bare_value(node: Node, variables: Variables, scope: ModelScope) -> UnboundNumber:
    if type(node) is not Number:
        power = None if is_law(node) else scope.quantity(node, variables).power
        if name := {None: "life", RATE: "rate", TIME: "mttf"}.get(power):  # type: ignore[arg-type]
            hint = f"Write {name} = {scope.texts.quote(node)}"
            raise scope.texts.error("a value without a name is the probability of working", node, hint)
    life = read_value(BLOCK.by_name["r"], node, variables, scope, "a reliability")
    lint_bare_value(node, life.value.r, scope.problems)
    return life
