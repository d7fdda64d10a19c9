"""Common-cause groups, from their declarations."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import Literal

from rbd.language.arguments import split_arguments
from rbd.language.numbers import NO_VARIABLES, show
from rbd.language.problems import Spoiled
from rbd.language.scope import Scope
from rbd.language.syntax import Cause, Listing, Name, Named, Node
from rbd.model.diagram import CommonCause
from rbd.model.structure import Block

GREEK = ("beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta")
PROPERTIES = (*GREEK, "mgl", "alpha", "name")

_FORMS = "Write beta = 0.1, or beta = 0.1, gamma = 0.3, or alpha = (0.95, 0.04, 0.01)."


def read_cause(statement: Cause, blocks: Mapping[str, Block], scope: Scope) -> CommonCause:
    problems, texts = scope.problems, scope.texts
    mistakes = problems.count
    members = _members(statement, blocks, scope)
    unnamed, named = split_arguments(statement.properties, PROPERTIES, "property", problems)
    if unnamed:
        raise texts.error("a common-cause factor needs its name", unnamed[0], _FORMS)
    if problems.count > mistakes:
        raise Spoiled
    name = named.pop("name").value if "name" in named else None
    if name is not None and (not isinstance(name, Name) or name.indices):
        raise texts.error("expected a name for the group", name, 'For example: name = "fire"')
    model, nodes = _model(statement, named, scope)
    factors = tuple(scope.number(node, NO_VARIABLES, "probability", "a common-cause factor") for node in nodes)
    most = len(members) - (model == "mgl")
    if model != "beta" and len(factors) > most:
        raise texts.error(f"{len(factors)} factors are too many for a group of {len(members)}", nodes[max(most, 0)])
    if model == "alpha" and not any(factors):
        raise texts.error("alpha factors add up to 1, and these are all 0", named["alpha"])
    if model == "alpha" and abs(sum(factors, Decimal(0)) - 1) > Decimal("0.01"):
        problems.warn(f"alpha factors add up to 1, but these to {show(sum(factors, Decimal(0)))}", named["alpha"])
    return CommonCause(members, model, factors, name.text if name else None, texts.locate(statement))


def _members(statement: Cause, blocks: Mapping[str, Block], scope: Scope) -> tuple[str, ...]:
    members: dict[str, None] = {}
    for node in statement.members:
        with scope.problems:
            for name, _ in scope.members(node, NO_VARIABLES, "listed members"):
                if name not in blocks:
                    raise scope.unknown(name, node, "block", blocks)
                if name in members:
                    raise scope.texts.error(f"'{name}' stands twice in this group", node)
                members[name] = None
    return tuple(members)


def _model(
    statement: Cause, named: dict[str, Named], scope: Scope
) -> tuple[Literal["beta", "mgl", "alpha"], tuple[Node, ...]]:
    if named.keys() in ({"alpha"}, {"mgl"}):
        [argument] = named.values()
        nodes = argument.value.members if isinstance(argument.value, Listing) else (argument.value,)
        if argument.name == "alpha" and len(nodes) == 1:
            raise scope.texts.error("'alpha' takes a factor for each number of members that fail", argument, _FORMS)
        return "alpha" if argument.name == "alpha" else "mgl", nodes
    if not named or named.keys() != set(GREEK[: len(named)]):
        message = "a group takes alpha factors, or the Greek letters from beta on with none left out"
        raise scope.texts.error(message, statement.properties[0], _FORMS)
    return "beta" if len(named) == 1 else "mgl", tuple(named[letter].value for letter in GREEK[: len(named)])
