"""The declarations of blocks and common causes."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal

from rbd.errors import RbdError
from rbd.language.causes import GREEK
from rbd.language.laws import PARAMETERS
from rbd.language.writing.spelling import BREAK, COMMA, hours, number, quoted, spell_all, wrap
from rbd.model import laws
from rbd.model.chances import ONE, PRECISE
from rbd.model.diagram import CommonCause
from rbd.model.expressions.expression import text
from rbd.model.law import Fixed, Law
from rbd.model.structure import Block


def block_lines(blocks: Iterable[Block], *, by_failure: bool) -> list[str]:
    """One declaration for all blocks with the same data, and one for each label. `by_failure` writes every `q`."""
    groups: dict[tuple[str, str | None], list[tuple[str, str | None]]] = {}
    for block in blocks:
        groups.setdefault((_properties(block, by_failure), block.label), []).append((block.name, block.label))
    return [wrap(f"block {COMMA.join(spell_all(names))}:{BREAK}{data}") for (data, _), names in groups.items()]


def cause_line(cause: CommonCause) -> str:
    factors = [number(factor) for factor in cause.factors]
    if cause.model == "alpha":
        data = [f"alpha = ({COMMA.join(factors)})" if len(factors) > 1 else "beta = 0"]
    elif len(factors) > len(GREEK) or (cause.model == "mgl" and len(factors) == 1):
        data = [f"mgl = ({COMMA.join(factors)})"]
    else:
        data = [f"{letter} = {factor}" for letter, factor in zip(GREEK, factors, strict=False)]
    data += [f"name = {quoted(cause.name)}"] if cause.name else []
    members = spell_all((name, None) for name in cause.members)
    return wrap(f"common_cause {COMMA.join(members)}:{BREAK}{COMMA.join(data)}")


def _properties(block: Block, by_failure: bool) -> str:
    if block.common or not block.name:
        what = f"'{block.name}', an event that copies share" if block.name else "a block without a name"
        raise RbdError(f"the .rbd language cannot hold {what}", block.location)
    data = [_failures(block.life, block, by_failure)]
    if block.repair is not None:
        mean = _mean(block.repair)
        data.append(f"mttr = {hours(mean)}" if mean else f"repair = {_law(block.repair, block)}")
    if block.test_interval is not None:
        data.append(f"test_interval = {hours(block.test_interval)}")
    if isinstance(block.dormant, laws.Exponential):
        data.append(f"dormant = {number(block.dormant.rate)}/h")
    elif block.dormant is not None:
        data.append(f"dormant = {_law(block.dormant, block)}")
    if block.alone is not None:
        data.append(f"alone = {number(block.alone)}/h")
    usual = {"dangerous": 1, "coverage": 0, "cost": 0, "weight": 0}
    data += [f"{name} = {number(getattr(block, name))}" for name in usual if getattr(block, name) != usual[name]]
    return COMMA.join(data)


def _failures(law: Law, block: Block, by_failure: bool) -> str:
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
    return f"life = {_law(law, block)}"


def _mean(law: Law) -> float | None:
    """The shortest mean that gives this exponential law back exactly, if there is one."""
    if not (isinstance(law, laws.Exponential) and law.rate):
        return None
    return next((mean for mean in (float(f"{1 / law.rate:.12g}"), 1 / law.rate) if 1 / mean == law.rate), None)


def _law(law: Law, block: Block) -> str:
    name = type(law).__name__.lower()
    if name not in PARAMETERS or type(law) is not getattr(laws, name.capitalize()):
        raise RbdError(
            f"the .rbd language cannot hold the law of '{block.name}': {law.describe()}",
            block.location,
            f"Its laws are {', '.join(PARAMETERS)}.",
        )
    if isinstance(law, laws.Hazard):
        return f"hazard({text(law.formula)})"
    if isinstance(law, laws.Constant):
        return f"constant({hours(law.time)})"
    if isinstance(law, laws.Exponential):
        return f"exponential(rate = {number(law.rate)}/h)"
    values = {key: getattr(law, key) for key in PARAMETERS[name] if key != "location" or getattr(law, key)}
    texts = (f"{key} = {(hours if PARAMETERS[name][key] == 'time' else number)(values[key])}" for key in values)
    return f"{name}({', '.join(texts)})"
