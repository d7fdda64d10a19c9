"""Settings such as `mission` and declarations such as `common_cause`, read by the model's table of statements."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from rbd.errors import RbdError
from rbd.language.arguments import read_value, split_arguments
from rbd.language.lexer import unquote
from rbd.language.numbers import NO_VARIABLES
from rbd.language.problems import Spoiled
from rbd.language.scope import ModelScope
from rbd.language.syntax import DeclarationStatement, Named, Node
from rbd.model.kinds import ByName
from rbd.model.statements import Declaration
from rbd.model.template import UnboundRecord


def read_declarations(
    declaration: Declaration, statements: Iterable[DeclarationStatement], scope: ModelScope
) -> tuple[UnboundRecord, ...]:
    """The records of all the statements with one keyword. One that lists no block is left out."""
    records: dict[object, UnboundRecord] = {}
    for statement in statements:
        with scope.problems:
            for record in _records(declaration, statement, scope):
                first = records.setdefault(
                    declaration.identity(record.value) if declaration.identity else record, record
                )
                if first is not record:
                    hint = f"The first is at {first.location}."
                    hint += " Two of them need two names: add name = …" * ("name" in declaration.form.by_name)
                    raise RbdError("this group is declared twice", record.location, hint)
                if declaration.lint and (warning := declaration.lint(record.value)):
                    scope.problems.warn(warning, record.location)
    return tuple(records.values())


def _records(declaration: Declaration, statement: DeclarationStatement, scope: ModelScope) -> list[UnboundRecord]:
    mistakes, where = scope.problems.count, scope.texts.locate(statement)
    names = _names(declaration, statement, scope)
    fields = _fields(declaration, statement, scope) | {"location": where}
    if scope.problems.count > mistakes:
        raise Spoiled
    make = (declaration.written or declaration.form).make
    if declaration.declares:
        return [UnboundRecord(make, fields | {"name": name}, where) for name in names]
    return [UnboundRecord(make, fields | {"members": names}, where)] if names else []


def _names(declaration: Declaration, statement: DeclarationStatement, scope: ModelScope) -> tuple[str, ...]:
    names: dict[str, None] = {}
    for node in statement.names:
        with scope.problems:
            for name, _ in scope.members(node, NO_VARIABLES, "listed members"):
                if declaration.declares and not declaration.own_names:
                    scope.declare(name, statement.keyword, scope.texts.locate(node))
                elif name not in scope.blocks and not declaration.declares:
                    raise scope.unknown(name, node, "block", scope.blocks)
                elif name in names:
                    raise scope.texts.error(f"'{name}' stands twice in this group", node)
                names[name] = None
    return tuple(names)


def _fields(declaration: Declaration, statement: DeclarationStatement, scope: ModelScope) -> dict[str, Any]:
    form, example = declaration.written or declaration.form, f"For example: {declaration.example}"
    arguments, fields = list(statement.properties), dict[str, Any]()
    for each in form.arguments:
        if isinstance(each.kind, ByName):
            further = [node for node in arguments if isinstance(node, Named) and node.name not in form.by_name]
            arguments = [node for node in arguments if node not in further]
            names = [scope.texts.quote(Node(node.start, node.start + len(node.name))) for node in further]
            names = [name if name[0].isidentifier() else unquote(name) for name in names]
            numbers = [scope.number(node.value, NO_VARIABLES, each.kind.each, f"'{node.name}'") for node in further]
            fields[each.field] = tuple(zip(names, numbers, strict=True))
    mistakes = scope.problems.count
    unnamed, named = split_arguments(arguments, "property", scope.problems, form)
    if unnamed:
        raise scope.texts.error(f"a value in '{statement.keyword}' needs its name", unnamed[0], example)
    for name, argument in named.items():
        fields[form.by_name[name].field] = read_value(
            form.by_name[name], argument.value, NO_VARIABLES, scope, f"'{name}'"
        )
    if (missing := form.missing(fields)) and scope.problems.count == mistakes:
        raise scope.texts.error(f"'{statement.keyword}' needs {' and '.join(missing)}", statement, example)
    return fields
