"""Lumping by symmetry: states that differ only in which of several alike members does what are one state.

Neighbours in a list are alike if they have the same shape and share their surroundings in the same way. A state is made
canonical by sorting the columns of such members. In a standby group the order matters unless a member is just up or
down, so only single blocks with a constant rate and no safe failures are lumped there.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rbd.dynamics.rules.building import Rules
from rbd.dynamics.rules.tables import BlockState, GroupState
from rbd.dynamics.shape import identity, shape_of
from rbd.model.structure import Block, Member, Parallel, Series, Share, Standby, Subsystem, Vote, children, walk
from rbd.solvers.ctmc.stages import constant_rate
from rbd.solvers.montecarlo.propagation import Integers
from rbd.solvers.runtime.records import records, words

BLOCK_WORDS = words(BlockState)


@dataclass
class Orbit:
    """`count` alike members, each with `width` columns of the key, which are listed from `first` on."""

    first: int
    count: int
    width: int


class Symmetry(NamedTuple):
    orbits: Sequence[Orbit]  # inner ones first
    columns: Integers


def symmetry_of(rules: Rules, *, ordered_top: bool = False) -> Symmetry:
    """With `ordered_top`, the members of the outermost list are told apart."""
    root = rules.flat.structure
    own_columns, first_roles = _columns(rules)
    pairs = zip(rules.blocks, rules.cycles, strict=True)
    two_state = {block.name for block, cycle in pairs if constant_rate(cycle.life) is not None and not cycle.safe}
    users: dict[Hashable, list[Member]] = defaultdict(list)
    for node in walk(root):
        for child in children(node):
            users[identity(child)].append(node)

    def describe(owner: Member, position: int) -> tuple[Hashable, list[int]]:
        member = children(owner)[position]
        inside = list(walk(member))
        allowed = set(inside)
        entries = [node for node in inside[:-1] if not allowed.issuperset(users[identity(node)])]
        shared = {identity(node) for node in walk(Series(tuple(entries)))}
        if len(users[identity(member)]) > 1 or (
            isinstance(owner, Standby) and not _is_one_of(two_state, member, shared)
        ):
            return object(), []
        private = dict.fromkeys(identity(node) for node in inside if identity(node) not in shared)
        role = [first_roles[owner] + position] if owner in first_roles else []
        columns = role + [column for part in private for column in own_columns.get(part, ())]
        return shape_of(member, lambda node: identity(node) in shared), columns

    orbits: list[Orbit] = []
    listed: list[int] = []
    for node in walk(root):
        if isinstance(node, Series | Parallel | Vote | Standby | Share) and not (ordered_top and node is root):
            for _, run in groupby((describe(node, i) for i in range(len(node.members))), key=lambda pair: pair[0]):
                if len(members := [columns for _, columns in run]) > 1:
                    orbits.append(Orbit(len(listed), len(members), len(members[0])))
                    listed += [column for columns in members for column in columns]
    for pool in rules.behaviour.pools:  # the orders of a store are alike too
        if (count := pool["end_order"] - pool["first_order"]) > 1:  # type: ignore[index]
            orbits.append(Orbit(len(listed), count, BLOCK_WORDS))
            listed += range(pool["first_order"] * BLOCK_WORDS, pool["end_order"] * BLOCK_WORDS)  # type: ignore[index]
    return Symmetry(records(Orbit, orbits), np.array(listed, dtype=np.int64))


def _columns(rules: Rules) -> tuple[dict[Hashable, list[int]], dict[Member, int]]:
    """The columns of the key that belong to each block and group, and that of each group's first role."""

    def spans(start: int, width: int) -> Iterator[list[int]]:
        while True:
            yield list(range(start, start := start + width))

    own: dict[Hashable, list[int]] = dict(zip((b.name for b in rules.blocks), spans(0, BLOCK_WORDS), strict=False))
    groups_start = BLOCK_WORDS * len(rules.blocks)
    role = groups_start + words(GroupState) * len(rules.flat.groups)
    first_roles: dict[Member, int] = {}
    for group, columns in zip(rules.flat.groups, spans(groups_start, words(GroupState)), strict=False):
        first_roles[group.source] = role
        own[group.source] = [*columns, *range(role, role := role + len(group.members))]
    return own, first_roles


def _is_one_of(names: set[str], member: Member, shared: set[Hashable]) -> bool:
    """Whether it is one of these blocks, at most in series with common causes."""
    parts = [node for node in walk(member) if identity(node) not in shared and not isinstance(node, Series | Subsystem)]
    return len(parts) == 1 and isinstance(parts[0], Block) and parts[0].name in names


def make_canonical(symmetry: Symmetry, key: Integers) -> None:
    """By insertion, since an event leaves a sorted key nearly sorted."""
    for orbit in symmetry.orbits:
        for member in range(1, orbit.count):
            here = orbit.first + member * orbit.width
            while here > orbit.first and _compare(symmetry.columns, key, here, orbit.width) > 0:
                for offset in range(here, here + orbit.width):
                    left, right = symmetry.columns[offset - orbit.width], symmetry.columns[offset]
                    key[left], key[right] = key[right], key[left]
                here -= orbit.width


def count_twins(symmetry: Symmetry, key: Integers, counts: Integers) -> None:
    """For each block, how many blocks its events stand for. Of members in the same state, the last stands for all."""
    for block in range(len(counts)):
        counts[block] = 1
    for orbit in symmetry.orbits:
        run, end = 0, orbit.first + orbit.count * orbit.width
        for here in range(orbit.first, end, max(orbit.width, 1)):
            run += 1
            last = here + orbit.width == end or _compare(symmetry.columns, key, here + orbit.width, orbit.width) != 0
            for offset in range(here, here + orbit.width):
                block, field = divmod(symmetry.columns[offset], BLOCK_WORDS)
                if block < len(counts) and field == 0:
                    counts[block] *= run if last else 0
            run = 0 if last else run


def _compare(columns: Integers, key: Integers, here: int, width: int) -> int:
    """Positive if the member before the one at `here` belongs after it."""
    for offset in range(here, here + width):
        difference = key[columns[offset - width]] - key[columns[offset]]
        if difference != 0:
            return difference
    return 0
