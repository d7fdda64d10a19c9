"""Uncertain numbers and fitted laws in a model that is built in Python."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from rbd.errors import RbdError
from rbd.immutable import immutable
from rbd.model.block import BLOCK, Block
from rbd.model.chances import to_decimal
from rbd.model.diagram import Catalog, CommonCause
from rbd.model.expressions.expression import named, number

if TYPE_CHECKING:
    from rbd.model.deviates import Deviate


@dataclass(frozen=True)
class UncertainNumber:
    """What `uncertain` gives. It can stand for any one number in `block` or `common_cause`."""

    name: str
    mean: float
    _deviate: Deviate = field(repr=False)


def uncertain(name: str, distribution: str, **arguments: float | str) -> UncertainNumber:
    """A number that is not known exactly, such as `uncertain("lam", "lognormal", mean=2e-5, error_factor=3)`.

    The distributions and their arguments are those of `let name ~ …`. One name is one draw, wherever it is used.
    """
    from rbd.language import parse_value
    from rbd.model.deviates import Deviate, deviate_form

    if not (isinstance(name, str) and name):
        raise RbdError(f"an uncertain number needs a name, not {name!r}")
    deviate_form(distribution, list(arguments))
    deviate = Deviate(distribution, {key: number(parse_value(each).value) for key, each in arguments.items()}, name)
    return UncertainNumber(name, float(deviate.checked_mean({})), deviate)


@dataclass(slots=True, eq=False)
class _UncertainBlock(Block):
    """Carries its `drawn` properties to `build`."""

    drawn: Any = field(default=None, repr=False)


@immutable(eq=True, repr=True)
class _UncertainCause(CommonCause):
    drawn: tuple[Any, ...] = field(default=(), repr=False)  # its factors as they were given


def at_means(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A block's properties with means and best estimates, and those that were uncertain."""
    drawn = {key: each for key, each in given.items() if _is_uncertain(each)}
    return {**given, **{key: mean_of(each) for key, each in drawn.items()}}, drawn


def carrying(block: Block, drawn: dict[str, Any]) -> Block:
    return _UncertainBlock(**_fields_of(block), drawn=drawn) if drawn else block


def carrying_factors(cause: CommonCause, factors: Sequence[Any]) -> CommonCause:
    drawn = any(isinstance(each, UncertainNumber) for each in factors)
    return _UncertainCause(**vars(cause), drawn=tuple(factors)) if drawn else cause


def made_uncertain(catalog: Catalog) -> Catalog:
    """The model with the uncertain numbers that its blocks and common causes carry."""
    blocks = {name: block for name, block in catalog.blocks.items() if isinstance(block, _UncertainBlock)}
    causes = {at: cause for at, cause in enumerate(catalog.causes) if isinstance(cause, _UncertainCause)}
    if not (blocks or causes):
        return catalog
    from rbd.model.drawn import DrawnData, LawCall, with_drawn

    data, seen = DrawnData(), dict[str, Any]()

    def formula(given: Any) -> Any:
        if not _is_uncertain(given):
            return number(to_decimal(given))
        name = given.name if isinstance(given, UncertainNumber) else f"{os.path.basename(given.table)} ({given.law})"
        if seen.setdefault(name, given) != given:
            raise RbdError(f"two different uncertain numbers are named '{name}'")
        if isinstance(given, UncertainNumber):
            data.deviates[name] = given._deviate
            return named(name)
        data.deviates.update(given._fitted.deviates(name))
        return LawCall(
            given.law, {key: each.expression for key, each in given._fitted.unbound(name, None).fields.items()}
        )

    for name, block in blocks.items():
        data.blocks[name] = {BLOCK.by_name[key].name: formula(each) for key, each in block.drawn.items()}
    data.factors.update({at: tuple(map(formula, cause.drawn)) for at, cause in causes.items()})
    plain = {name: Block(**_fields_of(block)) for name, block in blocks.items()}
    groups = tuple(CommonCause(**_fields_of(cause, CommonCause)) for cause in catalog.causes)
    return with_drawn(replace(catalog, blocks={**catalog.blocks, **plain}, causes=groups), data)


def mean_of(value: Any) -> Any:
    """A mean or a best estimate. What is certain stays as it is."""
    if not _is_uncertain(value):
        return value
    if isinstance(value, UncertainNumber):
        return value.mean
    if not value._fitted:
        raise RbdError(f"no unit in '{value.table}' has failed, so no law is fitted", hint=value.notes[0])
    return value._fitted.life()


def _is_uncertain(value: Any) -> bool:
    return isinstance(value, UncertainNumber) or hasattr(value, "_fitted")


def _fields_of(record: Any, kind: type = Block) -> dict[str, Any]:
    return {each.name: getattr(record, each.name) for each in dataclasses.fields(kind)}
