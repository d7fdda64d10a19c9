"""From a structure to the tables that the kernels read, with every copy written out.

Nothing is reduced on the way, so a simulation checks the exact methods independently.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, assert_never

import numpy as np

from rbd.errors import LimitError
from rbd.model.instance import Instance, written_out_size
from rbd.model.law import Floats
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    Member,
    Not,
    Parallel,
    Series,
    Structure,
    Subsystem,
    Triggered,
    Vote,
    Wiring,
    switch_of,
    walk,
)
from rbd.recursion import Recursive, unwind
from rbd.resources import report, require_memory
from rbd.solvers.montecarlo.propagation import Netlist
from rbd.solvers.montecarlo.states import Snapshot

MOST_PARTS = 500_000
ALWAYS, NEVER = 0, 1  # nodes
_UNREACHABLE = 1 << 62  # the need of a node that is set from outside
_BYTES_PER_PART = 1000


class GroupNodes(NamedTuple):
    """A dynamic gate: the input that stands for it, and the nodes that it watches."""

    source: Group
    input: int
    members: list[int]
    switch: int


class Flattening:
    """`logic` is `structure`, the written-out `root`, over the inputs `leaves`: blocks, and the `groups`.

    Inner groups come first. What is named in `failed` never works. A block
    for which `certain` gives True or False has that state for good. `beside` gives, for the blocks, further inputs
    that feed nothing.
    """

    def __init__(
        self,
        root: Structure,
        failed: Iterable[str] = (),
        certain: Callable[[Block], bool | None] = lambda _: None,
        beside: Callable[[list[Block]], Iterable[Block]] = lambda _: (),
    ) -> None:
        _check_size(root)
        self.leaves: list[Block | Group] = []
        self.groups: list[GroupNodes] = []
        self._certain = certain
        self._needs = [_UNREACHABLE, _UNREACHABLE]
        self._feeds: list[list[tuple[int, int, bool]]] = [[], []]  # tail, weight, whether it may lie on a loop
        self._negations: dict[int, int] = {}
        self._inputs: dict[int, int] = {}
        self.nodes: dict[Structure, int] = {}
        self.structure = Instance(root, failed).write_out()
        top = unwind(self._flatten(self.structure))
        for block in beside([leaf for leaf in self.leaves if isinstance(leaf, Block)]):
            self._input(block)
        self.root = self._gate(1, [top])  # the kernels take the last node for the system
        self.logic = self._tables()

    def snapshot(self, log_r: Floats, log_q: Floats) -> Snapshot:
        """The structure with these chances for its inputs."""
        return Snapshot.of(self.logic, self.uses_under(self.root) if self._negations else (), log_r, log_q)

    def inputs_under(self, node: int) -> list[int]:
        """The inputs that decide a node. A group counts as one, without its members."""
        return sorted({index for index, _ in self.uses_under(node)})

    def uses_under(self, node: int) -> set[tuple[int, bool]]:
        """Each of those inputs, with whether it stands under an odd number of negations; it may do both."""
        seen = {(node, False)}
        waiting = list(seen)
        while waiting:
            head, negated = waiting.pop()
            if head in self._negations:
                tails = {(self._negations[head], not negated)}
            else:
                tails = {(feed[0], negated) for feed in self._feeds[head]}
            waiting += tails - seen
            seen |= tails
        return {(self._inputs[tail], negated) for tail, negated in seen if tail in self._inputs}

    def _flatten(self, node: Structure) -> Recursive[int]:
        if node not in self.nodes:
            if isinstance(node, Block):
                made = self._block(node)
            elif isinstance(node, Subsystem):
                made = yield self._flatten(node.part)
            elif isinstance(node, Not):
                operand = yield self._flatten(node.part)
                made = self._node(_UNREACHABLE)
                self._negations[made] = operand
            elif isinstance(node, Wiring):
                made = yield self._wiring(node)
            elif isinstance(node, Group):
                made = yield self._group(node)
            elif isinstance(node, Series | Parallel | Vote):
                members = yield self._members(node.members)
                need = node.need if isinstance(node, Vote) else len(members) if isinstance(node, Series) else 1
                made = self._gate(need, members)
            else:
                assert_never(node)
            self.nodes[node] = made
        return self.nodes[node]

    def _members(self, members: tuple[Member, ...]) -> Recursive[list[int]]:
        nodes = []
        for member in members:
            assert not isinstance(member, Copies)
            nodes.append((yield self._flatten(member)))
        return nodes

    def _block(self, block: Block) -> int:
        state = self._certain(block)
        return self._input(block) if state is None else ALWAYS if state else NEVER

    def _group(self, group: Group) -> Recursive[int]:
        members = yield self._members(group.members)
        switch = (yield self._flatten(switch_of(group))) if switch_of(group) else ALWAYS
        self.groups.append(GroupNodes(group, len(self.leaves), members, switch))
        own = self._input(group)
        return members[0] if isinstance(group, Triggered) else own  # a trigger acts on the block itself

    def _wiring(self, wiring: Wiring) -> Recursive[int]:
        """A place's own part weighs more than all that feeds it, so that feeds cannot make up for its failure."""
        parts = []
        for place in wiring.places:
            parts.append(ALWAYS if place.part is None else (yield self._flatten(place.part)))
        first, heavy = len(self._needs), len(parts) + 1
        for index, (place, part) in enumerate(zip(wiring.places, parts, strict=True)):
            node = self._node(heavy + (0 if index == wiring.source else min(place.need, heavy)))
            self._feeds[node].append((part, heavy, False))
        for tail, head in dict.fromkeys(wiring.arcs):
            self._feeds[first + head].append((first + tail, 1, True))
        return self._gate(len(wiring.targets), [first + target for target in wiring.targets])

    def _gate(self, need: int, members: list[int]) -> int:
        node = self._node(min(max(need, 1), _UNREACHABLE))
        self._feeds[node] = [(member, 1, False) for member in (members if need > 0 else [ALWAYS])]
        return node

    def _input(self, leaf: Block | Group) -> int:
        node = self._node(_UNREACHABLE)
        self._inputs[node] = len(self.leaves)
        self.leaves.append(leaf)
        return node

    def _node(self, need: int) -> int:
        if len(self._needs) % 20_000 == 0:
            report("preparing the simulation")
        self._needs.append(need)
        self._feeds.append([])
        return len(self._needs) - 1

    def _tables(self) -> Netlist:
        arcs = np.array([(feed[0], head, *feed[1:]) for head, feeds in enumerate(self._feeds) for feed in feeds])
        arcs = arcs[np.argsort(arcs[:, 0], kind="stable")]
        bounds = np.searchsorted(arcs[:, 0], np.arange(len(self._needs) + 1))
        return Netlist(
            nodes=np.column_stack([self._needs, bounds[:-1], bounds[1:]]).astype(np.int64),
            arcs=np.ascontiguousarray(arcs[:, 1:], dtype=np.int64),
            negations=np.array(list(self._negations.items()), dtype=np.int64).reshape(-1, 2),
            inputs=np.array([(node, False) for node in self._inputs], dtype=np.int64).reshape(-1, 2),
        )


def _check_size(root: Structure) -> None:
    parts = written_out_size(root)
    if parts > MOST_PARTS:
        lists = [node for node in walk(root) if isinstance(node, Copies)]
        raise LimitError(
            f"this simulation would follow more than {MOST_PARTS:,} parts one by one, which is the limit",
            max(lists, key=lambda copies: copies.count).location if lists else None,
            "Use fewer copies. 'rbd eval' and 'rbd availability' take any number.",
        )
    require_memory(parts * _BYTES_PER_PART, "this simulation", "Raise it with --memory-limit.")
