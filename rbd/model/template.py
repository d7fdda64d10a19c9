"""How the numbers of a model depend on its parameters.

A reader gives plain blocks, laws and structures, at the present values of the parameters. Beside them it keeps a
`Template`, in which each number that it computed is an `UnboundNumber`. `Catalog.bind` makes the plain values again
from these, for any other values of the parameters.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from rbd.errors import Location, located
from rbd.immutable import immutable
from rbd.model.block import Block
from rbd.model.expressions import decimals
from rbd.model.expressions.expression import TIME, Expression, number
from rbd.model.kinds import InTime, Numeric
from rbd.model.structure import Copies, Group, Member, Series, Subsystem, Vote, children, walk, with_children

if TYPE_CHECKING:
    from rbd.model.deviates import Deviate

Values = Mapping[str, Decimal]  # of the parameters, by name


@dataclass(slots=True, eq=False, repr=False)
class UnboundNumber:
    """A number of that `kind`, or a formula in the time. `value` is what the model keeps for it at present."""

    kind: Numeric | InTime
    written: Expression | Decimal  # most are plain numbers, which are quicker to keep as they are
    what: str
    location: Location | None
    value: Any = None

    @property
    def expression(self) -> Expression:
        return self.written if isinstance(self.written, Expression) else number(self.written)

    def bind(self, values: Values) -> Any:
        with located(self.location):
            formula = decimals.specialize(self.expression, values)
            if isinstance(self.kind, InTime):
                return self.kind.make(formula)
            return self.kind.value(formula.value.joined() if formula.constant else Decimal("NaN"), self.what)


@dataclass(slots=True, eq=False, repr=False)
class UnboundRecord:
    """A law or a statement: what `make` makes of `fields`, some of which are unbound. `formula` is as in a `Form`."""

    make: Callable[..., Any]
    fields: dict[str, Any]
    location: Location | None
    formula: Callable[..., Expression] | None = None
    value: Any = field(init=False)

    def __post_init__(self) -> None:
        self.value = self.bind(None)

    def bind(self, values: Values | None) -> Any:
        with located(self.location):
            return self.make(**bound(self.fields, values))


@immutable(slots=True)
class WholeArray:
    """In a list, all the `members` of an array of equal blocks whose length varies. Searches take them for copies."""

    members: tuple[Block, ...]
    count: UnboundNumber


@immutable()
class Template:
    """What is not listed here depends on no parameter.

    Parameters that decide how long an array or a loop is are `shaping`. No formula says what these do to the model, so
    the reader leaves `expand`, which makes the model for any settings from the statements that it has parsed.
    """

    formulas: Mapping[str, Expression] = field(default_factory=dict)  # of the parameters, each after those it uses
    ranges: Mapping[str, frozenset[str]] = field(default_factory=dict)  # what the range of a parameter uses
    settings: Mapping[str, Any] = field(default_factory=dict)  # what was set from outside, and so has no formula
    blocks: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # the fields of each
    systems: Mapping[str, Subsystem] = field(default_factory=dict)  # all, with unbound counts and options, or none
    statements: Mapping[str, Any] = field(default_factory=dict)  # by the catalog's field
    shaping: frozenset[str] = frozenset()
    shapes: Mapping[str, frozenset[str]] = field(default_factory=dict)  # those that shape each system, and "" for all
    events: frozenset[str] = frozenset()  # the blocks whose probability can be set by name, as a parameter is
    deviates: Mapping[str, Deviate] = field(default_factory=dict)  # how the uncertain parameters are drawn
    expand: Callable[[Mapping[str, Any]], Any] | None = None

    def affected(self, names: Iterable[str]) -> set[str]:
        """These parameters, and all that are computed from them."""
        found = set(names)
        for name, formula in self.formulas.items():
            if not found.isdisjoint(formula.names):
                found.add(name)
        return found

    def sources(self, names: Iterable[str], fixed: Collection[str] = ()) -> set[str]:
        """These parameters, and all that they are computed from. The formulas of those in `fixed` do not count."""
        found = set(names)
        for name, formula in reversed(list(self.formulas.items())):
            if name in found and name not in fixed:
                found |= formula.names
        return found


_UNBOUND = UnboundNumber, UnboundRecord


def bound(item: Any, values: Values | None = None) -> Any:
    """The plain value of anything that may be unbound or hold what is: for these `values`, or else as it is now."""
    if isinstance(item, _UNBOUND):
        return item.value if values is None else item.bind(values)
    if isinstance(item, dict):
        return {key: bound(part, values) for key, part in item.items()}
    return tuple([bound(part, values) for part in item]) if isinstance(item, tuple) else item


def parameters_in(item: Any) -> frozenset[str]:
    """Those that `bound` would read."""
    if isinstance(item, UnboundNumber):
        return item.expression.names - {TIME.name}
    if isinstance(item, UnboundRecord):
        item = item.fields
    parts = item.values() if isinstance(item, dict) else item if isinstance(item, tuple) else ()
    return frozenset().union(*map(parameters_in, parts))


def numbers_of(node: Any, kind: type = UnboundNumber) -> dict[str, Any]:
    """The count or the options of a structure that are of this `kind`, by field."""
    return {name: value for name in node.__dataclass_fields__ if isinstance(value := getattr(node, name), kind)}


def bound_systems(
    systems: Mapping[str, Subsystem], blocks: Mapping[str, Block], keep: Callable[[UnboundNumber], Any] = bound
) -> dict[str, Subsystem]:
    """The systems with these `blocks`, and with what `keep` makes of each unbound number.

    A group with too few members never works. A whole array whose count `keep` leaves as an expression becomes copies.
    """
    new: dict[Any, tuple[Member, ...]] = {}
    for node in walk(everything := Series(tuple(systems.values()))):
        if isinstance(node, Block):
            new[node] = (blocks[node.name],)
            continue
        parts = [part for child in children(node) for part in new[child]]
        numbers = {name: keep(unbound) for name, unbound in numbers_of(node).items()}
        if isinstance(node, WholeArray):
            varies = isinstance(numbers["count"], Expression)
            new[node] = (Copies(numbers["count"], parts[0]),) if varies else tuple(parts)
        else:
            made = with_children(node, parts)
            new[node] = (_viable(replace(made, **numbers) if numbers else made),)
    return dict(zip(systems, children(new[everything][0]), strict=True))  # type: ignore[arg-type]


def _viable(node: Member) -> Member:
    if not isinstance(node, Group):
        return node
    need, counts = getattr(node, "need", 1), [each.count if isinstance(each, Copies) else 1 for each in node.members]
    known = all(isinstance(count, int) for count in (need, *counts))
    return Vote(need, node.members) if known and sum(counts) < need else node
