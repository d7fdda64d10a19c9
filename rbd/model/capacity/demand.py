"""The ordinary structure that works when a capacity meets a demand.

It is made of series, parallels and votes over the same blocks, so every analysis takes it like any diagram. A sum or a
flow is written as its decision diagram: the first part reaches some level, and the rest make up the difference.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import combinations, pairwise
from typing import Any, assert_never

import numpy as np

from rbd.errors import LimitError
from rbd.model.capacity.reading import CopiesMatter, Reading
from rbd.model.capacity.scale import Wholes
from rbd.model.capacity.supply import Supplies, Supply
from rbd.model.capacity.sweep import distinct_rows
from rbd.model.capacity.watching import check_watchable, watched_blocks
from rbd.model.chances import ZERO, from_smaller, precise
from rbd.model.law import Fixed
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    Member,
    Not,
    Parallel,
    Series,
    Share,
    Standby,
    Structure,
    Subsystem,
    Vote,
    blocks_of,
    name_of,
    replace_blocks,
    uncopied_children,
    ungrouped_children,
    walk,
)
from rbd.recursion import Recursive, unwind
from rbd.resources import report

MOST_CASES = 200_000  # branches of the decision diagrams

ALWAYS, NEVER = Series(()), Parallel(())

Reach = Callable[[int], Recursive[Structure]]  # the structure that works when something carries that much


def ordinary(roots: Any, demands: Sequence[Decimal | None], at_an_instant: bool) -> list[Structure]:
    """For each member of the series `roots`, the structure that meets its demand. Raises `CopiesMatter`."""
    reading = Reading(roots)
    scale, thresholds = reading.supplies.scale, Thresholds(reading.supplies, at_an_instant)
    while True:
        made = [
            root if demand is None else thresholds.at_least(reading.supply(root), scale.reaching(demand))
            for root, demand in zip(roots.members, demands, strict=True)
        ]
        if not thresholds.tell_apart():
            break
    whole = (beside(part, _left_out(root, part, thresholds)) for root, part in zip(roots.members, made, strict=True))
    watched = watched_blocks(roots, thresholds.watched)

    def plain(block: Block) -> Structure:
        if block.chances and isinstance(event := thresholds.levelled(block, 1), Block):
            return event
        if not (block.capacity or block.name in watched):
            return block
        return replace(block, capacity=(), chances=(), watched=block.name in watched)

    return list(replace_blocks(Series(tuple(whole)), plain).members)  # type: ignore[union-attr, arg-type]


def _left_out(root: Structure, made: Structure, thresholds: Thresholds) -> list[Member]:
    """The largest parts of `root` that have no block and no group in `made`."""
    kept = {thresholds.owners.get(node.name, node.name) if isinstance(node, Block) else node for node in walk(made)}
    holding: dict[Member, None] = {}
    for node in walk(root, ungrouped_children):
        own = node.name if isinstance(node, Block) else node
        if own in kept or any(child in holding for child in ungrouped_children(node)):
            holding[node] = None
    outermost = (part for node in holding if not isinstance(node, Group) for part in uncopied_children(node))
    return [part for part in dict.fromkeys([root, *outermost]) if part not in holding and blocks_of(part)]


def beside(part: Structure, idle: Sequence[Member]) -> Structure:
    """`part`, with others that cannot affect it. They still fail and call for repair, and can be named."""
    return Series((part, Parallel((ALWAYS, *idle)))) if idle else part


class Thresholds:
    """Makes the structures. `owners` names the block with levels that each of its events stands for."""

    def __init__(self, supplies: Supplies, at_an_instant: bool) -> None:
        self._supplies, self._at_an_instant = supplies, at_an_instant
        self.watched: dict[Standby | Share, None] = {}  # the groups whose members are looked at
        self.owners: dict[str, str] = {}
        self._events: dict[str, list[tuple[int, Block]]] = {}
        self._gates: dict[tuple[Any, ...], Structure] = {}
        self._done: dict[tuple[Supply, int], Structure] = {}
        self._uses: dict[Supply, set[tuple[int, Structure]]] = defaultdict(set)  # of each list of copies
        self._apart: dict[Supply, list[Structure]] = {}
        self._cases = 0

    def at_least(self, supply: Supply, amount: int) -> Structure:
        return unwind(self._reach(supply, min(amount, self._supplies.top)))

    def tell_apart(self) -> bool:
        """Whether some copies were counted in several ways. If so, all must be made again, with each copy by itself."""
        for uses in self._uses.values():
            if len({part for _, part in uses}) > 1:
                raise CopiesMatter
        several = [supply for supply, uses in self._uses.items() if len(uses) > 1 and supply not in self._apart]
        if several:
            self._apart |= {supply: [] for supply in self._apart.keys() | several}
            self._done, self._uses, self._cases = {}, defaultdict(set), 0
        return bool(several)

    def _reach(self, supply: Supply, amount: int) -> Recursive[Structure]:
        if amount <= 0:
            return ALWAYS
        if (supply, amount) not in self._done:
            self._done[supply, amount] = yield self._new(supply, amount)
        return self._done[supply, amount]

    def _each(self, supplies: Iterable[Supply], amount: int) -> Recursive[list[Structure]]:
        parts = []
        for supply in supplies:
            parts.append((yield self._reach(supply, amount)))
        return parts

    def _new(self, supply: Supply, amount: int) -> Recursive[Structure]:
        if supply.kind == "constant":
            return ALWAYS if supply.value >= amount else NEVER
        if supply.kind == "leaf":
            if getattr(supply.data, "chances", ()):
                return self.levelled(supply.data, amount)
            return supply.data if supply.value >= amount else NEVER
        if supply.count:
            return (yield self._copies(supply, amount))
        if supply.kind == "least":
            return self._all((yield self._each(supply.parts, amount)))
        if supply.kind == "sum":
            voting = self._vote(supply.need, (yield self._each(supply.parts, 1))) if supply.need else ALWAYS
            return self._all([voting, (yield self._sum(supply.parts, amount - supply.value))])
        if supply.kind == "flow":
            return (yield self._flow(supply, amount))
        if supply.kind == "group":
            return (yield self._group(supply, amount))
        assert_never(supply.kind)

    def _vote(self, need: int, parts: Iterable[Structure]) -> Structure:
        listed = list(parts)
        members = tuple(part for part in listed if part is not ALWAYS and part is not NEVER)
        need -= listed.count(ALWAYS)
        if not 0 < need <= len(members):
            return NEVER if need > 0 else ALWAYS
        if len(members) > 1 and (need, members) not in self._gates:
            made = Parallel(members) if need == 1 else Series(members) if need == len(members) else Vote(need, members)
            self._gates[need, members] = made
        return self._gates[need, members] if len(members) > 1 else members[0]

    def _all(self, parts: Iterable[Structure]) -> Structure:
        members = dict.fromkeys(parts)
        return self._vote(len(members), members)

    def _spend(self, cases: int) -> None:
        if self._cases // 2000 < (self._cases + cases) // 2000:
            report("finding the ways to meet the demand")
        self._cases += cases
        if self._cases > MOST_CASES:
            raise LimitError(
                f"the ways to meet this demand make more than {MOST_CASES:,} cases, which is the limit",
                hint="'rbd capacity' gives the chance of falling short without them.",
            )

    def _choice(self, reach: Reach, levels: Sequence[int], onward: Sequence[Structure]) -> Recursive[Structure]:
        """Something is at one of these rising `levels`, and then the matching one of `onward` must work."""
        cases = [onward[0]]
        for level, before, after in zip(levels[1:], onward, onward[1:], strict=False):
            if after is not before:
                cases.append(self._all([(yield reach(level)), after]))
        self._spend(len(cases))
        return self._vote(1, dict.fromkeys(cases))

    def _sum(self, parts: Sequence[Supply], amount: int) -> Recursive[Structure]:
        if amount <= 0:
            return ALWAYS
        if len(parts) == 1:
            return (yield self._reach(parts[0], amount))
        terms = self._terms(parts, amount)
        sums = [self._supplies.scale.array([0])]  # what the terms from each on can add up to
        for levels, _ in reversed(terms):
            sums.insert(0, self._supplies.sums(sums[0], levels, amount))
            self._spend(len(sums[0]) // 50)
        lacking, steps = self._supplies.scale.array([amount]), []
        for (levels, _), rest in zip(terms, sums[1:], strict=True):
            self._spend(len(lacking) * len(levels) // 2)
            ranks = np.searchsorted(rest, np.subtract.outer(lacking, levels))
            open_ = np.unique(ranks[(ranks > 0) & (ranks < len(rest))])
            steps.append((ranks, open_, len(rest)))
            lacking = rest[open_]
        made: list[Structure] = []
        for (levels, reach), (ranks, open_, beyond) in zip(terms[::-1], steps[::-1], strict=True):
            known: dict[int, Structure] = {0: ALWAYS, beyond: NEVER, **dict(zip(open_.tolist(), made, strict=True))}
            made = []
            for row in ranks.tolist():
                made.append((yield self._choice(reach, levels.tolist(), [known[rank] for rank in row])))
        return made[0]

    def _terms(self, parts: Sequence[Supply], cap: int) -> list[tuple[Wholes, Reach]]:
        """The terms of a sum, the largest steps first. Parts that carry the same or nothing make one term, a vote."""
        terms: list[tuple[Wholes, Reach]] = []
        alike: dict[int, list[Supply]] = defaultdict(list)
        for part in parts:
            levels = self._supplies.levels(part, cap)
            if len(levels) == 2 and not levels[0]:
                alike[int(levels[1])].append(part)
            else:
                terms.append((levels, partial(self._reach, part)))

        def enough(each: int, amount: int) -> Recursive[Structure]:
            return self._vote(-(-amount // each), (yield self._each(alike[each], each)))

        for each, members in alike.items():
            counts = range(min(len(members), -(-cap // each)) + 1)
            terms.append((self._supplies.scale.array([min(n * each, cap) for n in counts]), partial(enough, each)))
        return sorted(terms, key=lambda term: -max(np.diff(term[0]).tolist(), default=0))

    def _copies(self, supply: Supply, amount: int) -> Recursive[Structure]:
        need, each, copied = supply.count, amount, supply.data
        if supply.kind == "sum":
            levels = self._supplies.levels(supply.parts[0], amount)
            if len(levels) > 1 + (not levels[0]):
                raise CopiesMatter
            each = max(1, int(levels[-1]))
            need = max(supply.need, -(-amount // each))
        part = (yield self._reach(supply.parts[0], each)) if need <= supply.count else NEVER
        if part is ALWAYS or part is NEVER:
            return part
        self._uses[supply].add((need, part))
        if part is not copied.part:  # copies are named after what is copied
            part = self._gates.setdefault((supply, part), Subsystem(name_of(copied.part), part))
        if supply in self._apart:
            self._spend(supply.count // 4)
            ones = self._apart[supply]
            ones += [Series((Copies(1, part, copied.location),)) for _ in range(supply.count - len(ones))]
            return self._vote(need, ones)
        return self._gates.setdefault((supply, need, part), Vote(need, (Copies(supply.count, part, copied.location),)))

    def _flow(self, supply: Supply, amount: int) -> Recursive[Structure]:
        diagram = self._supplies.diagram(supply, amount)
        made: list[Structure] = [NEVER, ALWAYS]
        kinds = (diagram.values >= amount).astype(np.intp)
        for layer in reversed(diagram.layers):
            rows = kinds[layer.onward]
            firsts, kinds = distinct_rows(rows)
            known, made = made, []
            reach = partial(self._reach, supply.parts[layer.operand])
            for row in rows[firsts].tolist():
                made.append((yield self._choice(reach, layer.levels.tolist(), [known[kind] for kind in row])))
        return made[0]

    def levelled(self, block: Block, amount: int) -> Structure:
        """A block with levels is a series of independent events: `A<2` fails if A stops at the level below 2."""
        if block.name not in self._events:
            chances: dict[tuple[int, Decimal], Decimal] = defaultdict(Decimal)
            with precise():
                for *level, chance in zip(
                    self._supplies.scale.levels(block), block.capacity, block.chances, strict=True
                ):
                    chances[tuple(level)] += chance  # type: ignore[index]
                levels = sorted(chances)
                self._events[block.name] = events = [(levels[0][0], block)]
                for number, (whole, shown) in enumerate(levels[1:]):
                    q, r = chances[levels[number]], sum((chances[level] for level in levels[number + 1 :]), ZERO)
                    life = Fixed(*from_smaller(r / (r + q), q / (r + q))) if r else Fixed.failing(1)
                    name = f"{block.name}<{shown.normalize():f}" if levels[number][0] else block.name
                    events.append((whole, replace(block, name=name, life=life, capacity=(), chances=())))
                    self.owners[name] = block.name
        events = self._events[block.name]
        if amount > events[-1][0]:
            return NEVER
        return self._all(event for (below, _), (_, event) in pairwise(events) if below < amount)

    def _group(self, supply: Supply, amount: int) -> Recursive[Structure]:
        """Which members run follows from which work, so those are watched."""
        group, parts, running = supply.data, supply.parts, supply.need
        members = group.members
        levels = [self._supplies.levels(part, amount).tolist() for part in parts]
        steps = [each[-1] for each in levels] if all(len(each) == 2 and not each[0] for each in levels) else []
        needed = group.need
        if sum(sorted((each[-1] for each in levels), reverse=True)[:1] * running) < amount:
            return NEVER
        if (
            steps
            and min(steps) * needed >= amount
            and (not isinstance(group, Standby) or max(steps) * (needed - 1) < amount)
        ):
            return group
        if any(isinstance(node, Copies) for node in walk(group)):
            raise CopiesMatter
        self.watched[group] = None
        if not isinstance(group, Standby):
            return self._all([group, (yield self._sum(parts, amount))])
        falling = bool(steps) and steps == sorted(steps, reverse=True)
        whole, short = [], []
        for size in range(1, running + 1):
            for chosen in combinations(range(len(parts)), size):
                self._spend(len(parts))
                case = [(yield self._sum([parts[index] for index in chosen], amount))]
                if size == running:
                    passed = (index for index in range(0 if falling else chosen[-1]) if index not in chosen)
                    case += [members[index] for index in chosen]
                    whole.append(self._all([*case, *(self._not(members[index]) for index in passed)]))
                elif falling:
                    short += case
                else:
                    short.append(self._all([*case, self._not(self._vote(running, members))]))
        partly = self._vote(1, short)
        check_watchable(group, partly=partly is not NEVER, rising=not (falling or self._at_an_instant))
        return self._vote(1, [self._all([group, self._vote(1, whole)]), partly])

    def _not(self, part: Structure) -> Structure:
        return self._gates.setdefault((Not, part), Not(part))
