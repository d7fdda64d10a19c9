"""Lists of `name = value`, read by the model's tables: those of blocks, laws, gates, statements and junctions."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any, assert_never

from rbd.language.lints import lint_size
from rbd.language.numbers import Variables
from rbd.language.problems import Problems, Spoiled
from rbd.language.scope import ModelScope
from rbd.language.syntax import Call, Listing, Name, Named, Node, bare, descend
from rbd.language.units import RATE, TIME
from rbd.model import kinds
from rbd.model.block import Block
from rbd.model.kinds import Argument, ByName, Form, InTime, Numeric, Reference, Several, Switch, TimeLaw
from rbd.model.laws.table import LAWS
from rbd.model.template import UnboundNumber, UnboundRecord

_NO_ARGUMENTS = Form("", dict)


def split_arguments(
    arguments: Iterable[Node], noun: str, problems: Problems, form: Form = _NO_ARGUMENTS
) -> tuple[list[Node], dict[str, Named]]:
    """The values without a name, and those with one. A name that is unknown or repeated is reported and left out."""
    unnamed: list[Node] = []
    named: dict[str, Named] = {}
    for argument in arguments:
        if not isinstance(argument, Named):
            unnamed.append(argument)
            continue
        name, known = argument.name, form.by_name
        where = Node(argument.start, argument.start + len(name))
        if name not in known:
            choices = f"The choices are: {', '.join(known)}." if known else None
            meant = next((f"Write {each.name}." for each in form.arguments if name in each.synonyms.split()), None)
            problems.error(f"unknown {noun} '{name}'", where, meant or problems.suggest(name, known) or choices)
        elif name in named:
            problems.error(f"'{name}' is given twice", where)
        else:
            named[name] = argument
    return unnamed, named


def read_value(
    argument: Argument, node: Node, variables: Variables, scope: ModelScope, what: str, owner: str = ""
) -> Any:
    """The unbound value of an argument. In messages it is `what`, and belongs to the `owner`, such as " of 'A'"."""
    kind = argument.kind
    if isinstance(kind, TimeLaw):
        if is_law(node) or not kind.number:
            return _law(argument, bare(node), variables, scope, owner)
        kind = kind.number
    if isinstance(kind, Switch):
        if block := _switch(bare(node), variables, scope):
            return block
        kind = kind.number
    if isinstance(kind, Numeric):
        if is_law(node):
            hint = f"Write {argument.sets} = {scope.texts.quote(node)}" if argument.sets in ("life", "repair") else None
            hint = ". ".join(filter(None, [hint, scope.distribution_hint(node)])) or None
            raise scope.texts.error(f"{what}{owner} takes a number, not a law", node, hint)
        lint_size(argument.unusual, node, scope.problems)
        return scope.number(node, variables, kind, what + owner)
    if isinstance(kind, Several):
        members = node.members if isinstance(node, Listing) else (node,)
        return tuple(scope.number(member, variables, kind.each, what + owner) for member in members)
    if isinstance(kind, Reference):
        if not isinstance(node, Name):
            raise scope.texts.error(f"{what} takes a name", node, f'For example: {argument.name} = "fire"')
        return scope.name(node, variables)
    if isinstance(kind, InTime):
        return _formula_in_time(kind, node, variables, scope)
    if isinstance(kind, ByName):
        raise scope.texts.error(f"unknown property {what}", node)
    assert_never(kind)


def is_law(node: Node) -> bool:
    node = bare(node)
    return isinstance(node, Call) and (node.function in LAWS or node.function == "fit")


def _law(argument: Argument, call: Node, variables: Variables, scope: ModelScope, owner: str) -> UnboundRecord:
    if isinstance(call, Call) and call.function == "fit":
        from rbd.language.fits import fitted_law

        return fitted_law(call, scope)
    if not (isinstance(call, Call) and call.function in LAWS):
        plain = "mttr" if argument.name == "repair" else "mttf"
        hint = f"The laws are {', '.join(LAWS)}. A mean time alone is written {plain} = …"
        close = scope.problems.suggest(call.function, LAWS) if isinstance(call, Call) else None
        raise scope.texts.error(f"'{argument.name}' takes a law, not '{scope.texts.quote(call)}'", call, close or hint)
    form = LAWS[call.function]
    fields = {
        each.field: read_value(each, node, variables, scope, f"'{each.name}'", owner)
        for each, node in _parameters(form, call, variables, scope)
    }
    return UnboundRecord(form.make, fields, scope.texts.locate(call), form.formula)


def _parameters(form: Form, call: Call, variables: Variables, scope: ModelScope) -> list[tuple[Argument, Node]]:
    """Each parameter that is given, with its value. One alone needs no name if its unit, or the law, tells which."""
    mistakes = scope.problems.count
    unnamed, named = split_arguments(call.arguments, f"parameter of {form.name}:", scope.problems, form)
    if scope.problems.count > mistakes:
        raise Spoiled
    if len(unnamed) == 1 and not named and len(form.by_field) == 1:
        fitting = form.arguments
        if len(fitting) > 1:
            noun = {TIME: "time", RATE: "rate"}.get(scope.quantity(unnamed[0], variables).power)  # type: ignore[call-overload]
            fitting = tuple(each for each in fitting if isinstance(each.kind, Numeric) and each.kind.noun == noun)
        if fitting:
            return [(fitting[0], unnamed[0])]
    given = [(form.by_name[name], argument.value) for name, argument in named.items()]
    fields = {each.field: node for each, node in given}
    if not (unnamed or form.missing(fields) or len(fields) < len(given)):
        return given
    needed = [[each.name for each in form.arguments if each.field == field] for field in form.missing({})]
    forms = (f"{form.name}({', '.join(f'{name} = …' for name in names)})" for names in itertools.product(*needed))
    hint = f"Write {' or '.join(forms)}."
    if unnamed:
        raise scope.texts.error(f"the parameters of {form.name} need their names", unnamed[0], hint)
    raise scope.texts.error(f"{form.name} needs {' and '.join(map(' or '.join, needed))}", call, hint)


def _formula_in_time(kind: InTime, node: Node, variables: Variables, scope: ModelScope) -> UnboundNumber:
    if any(isinstance(part, Name) and part.text == "t" and not part.indices for part in descend(node)):
        formula = scope.in_time(node, variables).expression
    else:
        formula = scope.number(node, variables, kinds.RATE, "a hazard").expression
    unbound = UnboundNumber(kind, formula, "a hazard", scope.texts.locate(node))
    unbound.value = unbound.bind(scope.values_in(formula))
    return unbound


def _switch(node: Node, variables: Variables, scope: ModelScope) -> Block | None:
    if not isinstance(node, Name) or node.text in variables:
        return None
    name = scope.name(node, variables)
    if name not in scope.blocks and scope.kinds.get(name, ("",))[0] != "number":
        raise scope.unknown(name, node, "block or number", scope.blocks, scope.kinds)
    return scope.blocks.get(name)
