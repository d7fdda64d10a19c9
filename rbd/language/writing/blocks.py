"""The declarations of blocks, and the statements of the whole model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import starmap
from typing import Any, assert_never

from rbd.errors import RbdError
from rbd.language.writing.spelling import BREAK, COMMA, hours, number, quoted, spell, spell_all, wrap
from rbd.model import laws
from rbd.model.block import BLOCK, Block, other_properties
from rbd.model.chances import ONE, PRECISE
from rbd.model.expressions.expression import text
from rbd.model.kinds import Argument, ByName, InTime, Kind, Numeric, Reference, Several, Switch, TimeLaw
from rbd.model.law import Fixed, Law
from rbd.model.laws.table import LAWS
from rbd.model.statements import Declaration, LoadTable


def block_lines(blocks: Iterable[Block], drawn: Mapping[str, Mapping[str, str]], *, by_failure: bool) -> list[str]:
    """One declaration for all blocks with the same data, and one for each label. `by_failure` writes every `q`.

    `drawn` has the text of the uncertain properties of each block.
    """
    groups: dict[tuple[str, str | None], list[tuple[str, str | None]]] = {}
    for block in blocks:
        groups.setdefault((_properties(block, drawn.get(block.name, {}), by_failure), block.label), []).append(
            (block.name, block.label)
        )
    return [wrap(f"block {COMMA.join(spell_all(names))}:{BREAK}{data}") for (data, _), names in groups.items()]


def declaration_line(declaration: Declaration, record: Any) -> str:
    if declaration.written and declaration.spelling:
        given = [(declaration.written.by_name[name], value) for name, value in declaration.spelling(record).items()]
    else:
        given = declaration.form.given(record)
    given = given or [(each, getattr(record, each.field)) for each in declaration.form.arguments[:1]]
    names = spell_all((name, None) for name in ([record.name] if declaration.declares else record.members))
    return wrap(f"{declaration.form.name} {COMMA.join(names)}:{BREAK}{COMMA.join(starmap(argument_text, given))}")


def argument_text(argument: Argument, value: Any) -> str:
    if isinstance(argument.kind, ByName):
        keys = [(quoted(name) if "[" in name else spell(name), each) for name, each in value]
        return COMMA.join(f"{key} = {value_text(argument.kind.each, each)}" for key, each in keys)
    return f"{argument.name} = {value_text(argument.kind, value)}"


def value_text(kind: Kind, value: Any) -> str:
    if isinstance(value, LoadTable):
        if not value.file:
            raise RbdError("the .rbd language cannot hold a load table that has no file", hint="A .json file can.")
        return quoted(value.file)
    if isinstance(kind, Numeric):
        if isinstance(value, str):  # a formula
            return value
        return hours(value) if kind.noun == "time" else number(value) + "/h" * (kind.noun == "rate")
    if isinstance(kind, TimeLaw):
        as_rate = kind.number and kind.number.noun == "rate" and isinstance(value, laws.Exponential)
        return f"{number(value.rate)}/h" if as_rate else _law(value)
    if isinstance(kind, Several):
        listed = COMMA.join(value_text(kind.each, each) for each in value)
        return listed if len(value) == 1 else f"({listed})"
    if isinstance(kind, Reference):
        return spell(value) if kind.to else quoted(value)
    if isinstance(kind, Switch):
        return spell(value.name) if isinstance(value, Block) else value_text(kind.number, value)
    if isinstance(kind, InTime):
        return text(value)
    if isinstance(kind, ByName):
        raise TypeError("these pairs stand for several arguments")
    assert_never(kind)


def _properties(block: Block, drawn: Mapping[str, str], by_failure: bool) -> str:
    if block.common or not block.name:
        what = f"'{block.name}', an event that copies share" if block.name else "a block without a name"
        raise RbdError(f"the .rbd language cannot hold {what}", block.location)
    try:
        data = {} if block.chances else {"life": _failures(block.life, by_failure)}
        for each, value in other_properties(block):
            mean = _mean(value) if each.name == "repair" else None
            data[each.field] = f"mttr = {hours(mean)}" if mean else argument_text(each, value)
    except RbdError as error:
        message = f"the .rbd language cannot hold the law of '{block.name}': {error.message}"
        raise RbdError(message, block.location, f"Its laws are {', '.join(LAWS)}.") from None
    data |= {BLOCK.by_name[key].field: f"{key} = {formula}" for key, formula in drawn.items()}
    return COMMA.join(data.values())


def _failures(law: Law, by_failure: bool) -> str:
    if isinstance(law, Fixed):
        if by_failure and PRECISE.subtract(ONE, law.q) == law.r:
            return f"q = {number(law.q)}"
        if law.r < law.q:
            return f"r = {number(law.r)}"
        rare = 0 < law.q < Decimal("0.01") or PRECISE.subtract(ONE, law.r) != law.q
        return f"q = {number(law.q)}" if rare else number(law.r)
    if isinstance(law, laws.Exponential):
        mean, rate = _mean(law), number(law.rate)
        return f"mttf = {hours(mean)}" if mean and len(number(mean)) + 4 < len(rate) else f"rate = {rate}/h"
    return f"life = {_law(law)}"


def _mean(law: Law) -> float | None:
    """The shortest mean that gives this exponential law back exactly, if there is one."""
    if not (isinstance(law, laws.Exponential) and law.rate):
        return None
    return next((mean for mean in (float(f"{1 / law.rate:.12g}"), 1 / law.rate) if 1 / mean == law.rate), None)


def _law(law: Law) -> str:
    if not (form := next((form for form in LAWS.values() if form.make is type(law)), None)):
        raise RbdError(law.describe())
    given = form.given(law)
    if len(form.arguments) == 1:
        return f"{form.name}({value_text(form.arguments[0].kind, getattr(law, form.arguments[0].field))})"
    return f"{form.name}({', '.join(starmap(argument_text, given))})"
