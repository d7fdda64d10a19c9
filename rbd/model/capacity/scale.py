"""Capacities as whole multiples of one unit, so that sums are exact: 0.1 + 0.2 meets a demand of 0.3."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbd.model.chances import precise
from rbd.model.law import Floats
from rbd.model.structure import (
    Block,
    Contained,
    Copies,
    Member,
    Series,
    Structure,
    Triggered,
    children,
    switch_of,
    walk,
)

Wholes = NDArray[Any]  # of int64 or, where that is too short, of Python's integers

_ROUNDED = 30  # digits, from which a number is taken for the result of a division


@lru_cache(maxsize=4096)
def exactly(number: Decimal) -> Fraction:
    """The number as it was meant: 100 / 3 is a third of 100, although only 40 of its digits were kept."""
    written = Fraction(number)
    if len(number.as_tuple().digits) < _ROUNDED:
        return written
    simple = written.limit_denominator(10**9)
    return simple if abs(simple - written) * 10**_ROUNDED <= written else written


def carriers(node: Member) -> tuple[Member, ...]:
    """The children that something flows through: no switch, no trigger, and nothing in the guard of a recovery."""
    parts = children(node)
    if isinstance(node, Triggered | Contained):
        return parts[: isinstance(node, Triggered)]
    return parts[:-1] if switch_of(node) else parts


def own_block(node: Member) -> Block | None:
    """The block that this is, with or without its triggers."""
    while isinstance(node, Triggered):
        node = node.members[0]
    return node if isinstance(node, Block) else None


class Scale:
    """The whole numbers that stand for the capacities in `root`. All sums stay below `top`, which means no limit.

    A block with a capacity of 0 still works, and counts in a vote. So it gets a 1, in a unit that is then so much finer
    that all those together round down to nothing.
    """

    def __init__(self, root: Structure) -> None:
        nodes = list(walk(root))
        given = {node: node.capacity for node in nodes if isinstance(node, Block)}
        amounts = {exactly(amount) for levels in given.values() for amount in levels}
        common = math.lcm(*(amount.denominator for amount in amounts))
        self.unit = Fraction(math.gcd(*(int(amount * common) for amount in amounts)) or 1, common)
        self._fine = 1 + _total(nodes, {block: int(levels == (0,)) for block, levels in given.items()})
        self.top = 1 + _total(nodes, {block: max(self.levels(block)) for block, levels in given.items() if levels})
        self.dtype: Any = np.int64 if self.top < 1 << 61 else object

    def levels(self, block: Block) -> list[int]:
        """Those that are written on a block, in that order."""
        wholes = [self.reaching(amount) for amount in block.capacity]
        return wholes if block.chances else [max(whole, 1) for whole in wholes]

    def reaching(self, amount: Decimal) -> int:
        """The least whole number that meets this amount."""
        return math.ceil(exactly(amount) / self.unit) * self._fine

    def decimal(self, whole: int) -> Decimal:
        """An amount that this whole number meets, and no smaller one does. `top` stands for more than any sum."""
        amount = -(-whole // self._fine) * self.unit if whole >= self.top else whole // self._fine * self.unit
        with precise():
            return Decimal(amount.numerator) / amount.denominator

    def amount(self, whole: int) -> float:
        return math.inf if whole >= self.top else int(whole) // self._fine * self.unit.numerator / self.unit.denominator

    def amounts(self, wholes: Wholes) -> Floats:
        if self.dtype is object or self.top * self.unit.numerator >= 1 << 53 or self.unit.denominator >= 1 << 53:
            return np.array([self.amount(whole) for whole in wholes.tolist()])
        return np.where(wholes >= self.top, np.inf, wholes // self._fine * self.unit.numerator / self.unit.denominator)

    def array(self, wholes: Any) -> Wholes:
        return np.array(wholes, self.dtype)


def _total(nodes: list[Member], own: dict[Block, int]) -> int:
    """A bound on every finite capacity, given those of the blocks."""
    most: dict[Member, int] = {}
    for node in nodes:
        parts = [most[child] for child in children(node)]
        if isinstance(node, Block):
            most[node] = own.get(node, 0)
        else:
            total = max(parts, default=0) if isinstance(node, Series) else sum(parts)
            most[node] = total * node.count if isinstance(node, Copies) else total
    return most[nodes[-1]]
