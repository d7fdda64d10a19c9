"""Builds the syntax tree while parsing: one function for each rule of the grammar, given all that the rule matched."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import Any

from rbd.language import arithmetic, syntax
from rbd.language.lexer import Token, unquote
from rbd.language.syntax import Node

Parts = list[Any]

BUILDERS: dict[str, Callable[[Parts], Any]] = {}


def _builds(*rules: str) -> Callable[[Callable[[Parts], Any]], Callable[[Parts], Any]]:
    def register(builder: Callable[[Parts], Any]) -> Callable[[Parts], Any]:
        BUILDERS.update(dict.fromkeys(rules, builder))
        return builder

    return register


def _span(parts: Parts) -> tuple[int, int]:
    """From the first part to the last, each a token, a node or a list of nodes."""
    first, last = parts[0], parts[-1]
    if type(last) is list:
        last = last[-1]
    return first[2] if type(first) is tuple else first.start, last[3] if type(last) is tuple else last.end


def _statements(parts: Parts) -> tuple[Node, ...]:
    statements: list[Node] = []
    for part in parts:
        if type(part) is syntax.Statements:
            statements += part.members
        elif type(part) is not tuple:
            statements.append(part)
    return tuple(statements)


def _text(token: Token) -> str:
    return unquote(token[1]) if token[0] == "STRING" else token[1]


@_builds("model")
def _model(parts: Parts) -> tuple[Node, ...]:
    return _statements(parts)


@_builds("declared_list", "name_list", "arguments", "values")
def _separated(parts: Parts) -> Parts:
    return parts[::2]


@_builds("title")
def _title(parts: Parts) -> Node:
    return syntax.Title(*_span(parts), _text(parts[1]))


@_builds("setting")
def _setting(parts: Parts) -> Node:
    return syntax.SettingStatement(*_span(parts), parts[0][1].lower(), parts[1])


@_builds("include")
def _include(parts: Parts) -> Node:
    return syntax.Include(*_span(parts[1:]), _text(parts[1]))


@_builds("let")
def _let(parts: Parts) -> Node:
    return syntax.Let(*_span(parts), parts[1], parts[3], parts[5] if len(parts) > 4 else None, parts[2][0] == "~")


@_builds("block")
def _block(parts: Parts) -> Node:
    return syntax.Blocks(parts[0][2], parts[3][-1].end, tuple(parts[1]), tuple(parts[3]))


@_builds("declaration")
def _declaration(parts: Parts) -> Node:
    return syntax.DeclarationStatement(*_span(parts), parts[0][1].lower(), tuple(parts[1]), tuple(parts[3]))


@_builds("system")
def _system(parts: Parts) -> Node:
    return syntax.SystemStatement(*_span(parts), parts[1], parts[-1])


@_builds("read")
def _read(parts: Parts) -> Node:
    return parts[0][1]


@_builds("declared")
def _declared(parts: Parts) -> Node:
    name = parts[0]
    return syntax.Declared(name.start, name.end, name, _text(parts[1]) if len(parts) > 1 else None)


@_builds("wiring")
def _wiring(parts: Parts) -> Node:
    return syntax.Braces(*_span(parts), _statements(parts))


@_builds("nodes")
def _junctions(parts: Parts) -> Node:
    return syntax.Junctions(*_span(parts), tuple(parts[1]), tuple(parts[3]) if len(parts) > 2 else ())


@_builds("terminals")
def _terminals(parts: Parts) -> Node:
    return syntax.Terminals(*_span(parts), tuple(parts[1]))


@_builds("loop")
def _loop(parts: Parts) -> Node:
    return syntax.Loop(*_span(parts[:-1]), tuple(parts[1:-1:2]), parts[-1])


@_builds("expression")
def _choice(parts: Parts) -> Node:
    return syntax.Choice(parts[0].start, parts[-1].end, tuple(parts[::2]))


@_builds("chain")
def _chain(parts: Parts) -> Node:
    return syntax.Chain(parts[0].start, parts[-1].end, tuple(parts[::2]), tuple([link[0] for link in parts[1::2]]))


@_builds("negation")
def _negation(parts: Parts) -> Node:
    return syntax.Negated(*_span(parts), parts[1])


@_builds("vote")
def _vote(parts: Parts) -> Node:
    return syntax.KOf(*_span(parts), parts[0], tuple(parts[3]))


@_builds("sum", "product")
def _binary(parts: Parts) -> Node:
    left, operator, right = parts
    return syntax.Binary(left.start, right.end, operator[0], left, right)


@_builds("signed")
def _signed(parts: Parts) -> Node:
    return syntax.Minus(*_span(parts), parts[1]) if parts[0][0] == "-" else parts[1]


@_builds("power")
def _power(parts: Parts) -> Node:
    """A unit after an exponent belongs to the whole power, as in `10^-6/h`; a share only if the base is ten."""
    base, _, exponent = parts
    last = exponent.operand if isinstance(exponent, syntax.Minus) else exponent
    decimal = isinstance(base, syntax.Number) and base.value == 10
    if not isinstance(last, syntax.WithUnit) or (last.unit in ("%", "ppm") and not decimal):
        return _binary(parts)
    number = last.operand if last is exponent else syntax.Minus(exponent.start, last.operand.end, last.operand)
    return syntax.WithUnit(
        base.start, exponent.end, syntax.Binary(base.start, number.end, "^", base, number), last.unit
    )


@_builds("scaled")
def _scaled(parts: Parts) -> Node:
    return syntax.WithUnit(*_span(parts), parts[0], parts[1][1].lower())


@_builds("number")
def _number(parts: Parts) -> Node:
    _, text, start, end = parts[0]
    return syntax.Number(start, end, *_literal(text))


@lru_cache(maxsize=1024)
def _literal(text: str) -> tuple[Decimal, bool]:
    value = arithmetic.literal(text)
    return value, "." not in text and value == value.to_integral_value()


@_builds("name")
def _name(parts: Parts) -> Node:
    kind, text, start, end = parts[0]
    if kind == "STRING":
        text = unquote(text)
    if len(parts) == 1:
        return syntax.Name(start, end, text)
    return syntax.Name(start, parts[-1][3], text, tuple(parts[2::2]))


@_builds("call")
def _call(parts: Parts) -> Node:
    return syntax.Call(parts[0][2], parts[-1][3], parts[0][1].lower(), tuple(parts[2]) if len(parts) > 3 else ())


@_builds("brackets")
def _brackets(parts: Parts) -> Node:
    return syntax.Brackets(*_span(parts), parts[1])


@_builds("listing")
def _listing(parts: Parts) -> Node:
    return syntax.Listing(*_span(parts), tuple(parts[1::2]))


@_builds("argument")
def _named(parts: Parts) -> Node:
    return syntax.Named(parts[0][2], parts[2].end, parts[0][1].lower(), parts[2])


@_builds("binding")
def _binding(parts: Parts) -> Node:
    variable, _, values = parts
    return syntax.Range(*_span(parts), values.low, values.high, values.step, variable[1])


@_builds("range")
def _range(parts: Parts) -> Node:
    return syntax.Range(*_span(parts), parts[0], parts[2], parts[4] if len(parts) > 3 else None)


@_builds("condition")
def _condition(parts: Parts) -> Node:
    left, operator, right = parts
    return syntax.Relation(left.start, right.end, "==" if operator[0] == "=" else operator[0], left, right)
