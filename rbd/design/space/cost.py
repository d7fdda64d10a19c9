"""What a system costs and weighs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from decimal import Context, Decimal
from typing import TypeVar

from rbd.model.chances import ZERO, precise, to_decimal
from rbd.model.structure import Block, Copies, Member, Structure, children, uncopied_children, walk

T = TypeVar("T")


def total(root: Structure, resource: str) -> Decimal:
    """The `cost` or `weight` of all components: a mirrored block once, `n * X` n times, spares and switches too.

    Blocks hold doubles, so the sum is rounded to 15 digits: three thirds of 1000 are within a budget of 1000.
    """

    def price(block: Block) -> Decimal:
        return to_decimal(getattr(block, resource))

    def repeat(copies: Copies, each: Decimal) -> Decimal:
        return copies.count * each

    def add(amounts: list[Decimal]) -> Decimal:
        return sum(amounts, ZERO)

    with precise():
        amount = add_up(root, price, repeat, add)
    return Context(prec=15).plus(amount)


def add_up(
    root: Structure, price: Callable[[Block], T], repeat: Callable[[Copies, T], T], add: Callable[[list[T]], T]
) -> T:
    """The sum of `price` over the components of `root`, in any arithmetic."""
    sums: dict[Member, T] = {}
    for part in [*(node.part for node in walk(root) if isinstance(node, Copies)), root]:
        if part not in sums:
            amounts = [
                price(item) if isinstance(item, Block) else repeat(item, sums[item.part]) for item in _items(part)
            ]
            sums[part] = add(amounts)
    return sums[root]


def _items(root: Structure) -> Iterator[Block | Copies]:
    """Each block outside copies once, and each `n * X` as often as it is written."""
    seen = set()
    for node in walk(root, uncopied_children):
        if isinstance(node, Block) and node.name not in seen:
            seen.add(node.name)
            yield node
        elif not isinstance(node, Copies):
            yield from (child for child in children(node) if isinstance(child, Copies))
