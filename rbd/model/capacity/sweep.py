"""The maximum flow through a mesh, as a decision diagram over the capacities of its links and nodes.

The flow equals the least cut. The sweep pivots on one capacity after the other. All that the rest of the mesh needs
to know of those behind it is the cheapest cut among them, for each way to put the nodes on the frontier on the source's
side, on the target's, or into the cut. That table is the state, and equal states are solved once. Two bounds make more
of them equal: no entry matters beyond the flow that is left if all the rest works, and moving a node to the other side
cannot save more than its remaining links carry.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbd.resources import report, require_memory

HINT = "Raise it with --memory-limit, or get an estimate with 'rbd capacity --method simulation'."
SOURCE, TARGET = 0, 1
_WORK = "the maximum flow through this mesh"
_NEAR, _FAR, _CUT = range(3)  # the sides that a node can be on


class Pipe(NamedTuple):
    """A link that carries up to its `operand`. If its `tail` is its `head`, that is the limit of the node itself."""

    tail: int
    head: int
    two_way: bool
    operand: int


FlowNetwork = tuple[Pipe, ...]  # from SOURCE to TARGET, with an operand of its own for each pipe


class FlowLayer(NamedTuple):
    """`onward[state, i]` is the next state, if the `operand` has the value `levels[i]`."""

    operand: int
    levels: NDArray[Any]
    onward: NDArray[np.intp]


class FlowDiagram(NamedTuple):
    """It starts in state 0. `values` are the flows in the states after the last layer."""

    layers: list[FlowLayer]
    values: NDArray[Any]


class _Move(NamedTuple):
    """How a pipe changes a table whose axes are the `nodes`, each with as many sides as `shape` says."""

    pipe: Pipe
    nodes: list[int]
    shape: tuple[int, ...]
    entering: int  # the last axes are new
    leaving: tuple[int, ...]  # axes

    def cut(self) -> NDArray[np.bool_]:
        """Where the pipe is in the cut."""
        grid = dict(zip(self.nodes, np.indices(self.shape, sparse=True), strict=True))
        tail, head = (np.asarray(grid.get(end, _NEAR if end == SOURCE else _FAR)) for end in self.pipe[:2])
        if self.pipe.tail == self.pipe.head:
            return tail == _CUT
        return ((tail == _NEAR) & (head == _FAR)) | (self.pipe.two_way & (tail == _FAR) & (head == _NEAR))


def sweep(network: FlowNetwork, levels: Sequence[NDArray[Any]], cap: int) -> FlowDiagram:
    """The diagram for operands with these rising `levels`. Flows above `cap` count as `cap`."""
    moves, most = list(_moves(network)), [int(each[-1]) for each in levels]
    require_memory(24 * sum(int(np.prod(move.shape, dtype=object)) for move in moves), _WORK, HINT)
    rests = _rests(moves, most, cap, levels[0].dtype)
    cap = int(rests[0][()])
    kind = np.min_scalar_type(2 * cap) if levels[0].dtype != object else levels[0].dtype
    left: dict[int, int] = defaultdict(int)
    for pipe in network:
        for end in set(pipe[:2]):
            left[end] += most[pipe.operand]
    states, layers, kept = np.zeros(1, kind), [], 0
    for number, move in enumerate(moves):
        report("sweeping a mesh", number / len(moves))
        own = levels[move.pipe.operand]
        size = len(states) * len(own)
        kept += 8 * size
        require_memory(kept + size * (48 + 4 * kind.itemsize * int(np.prod(move.shape))), _WORK, HINT)
        for end in set(move.pipe[:2]):
            left[end] -= most[move.pipe.operand]
        # The states lie along the last axis, so that every operation runs over long rows.
        before = np.moveaxis(states, 0, -1).reshape(*states.shape[1:], *[1] * move.entering, 1, -1)
        costs = move.cut()[..., None, None] * np.minimum(own, cap).astype(kind)[:, None]
        tables = np.broadcast_to(np.ascontiguousarray(before) + costs, (*move.shape, len(own), len(states)))
        tables = np.minimum(tables.min(axis=move.leaving), cap).reshape(*rests[number + 1].shape, size)
        staying = [node for axis, node in enumerate(move.nodes) if axis not in move.leaving]
        _tighten(tables, np.minimum(rests[number + 1], cap).astype(kind), [left[node] for node in staying], cap)
        states, onward = _distinct(np.moveaxis(tables, -1, 0))
        layers.append(FlowLayer(move.pipe.operand, own, onward.reshape(len(own), -1).T))
    return FlowDiagram(layers, states.astype(levels[0].dtype))


def distinct_rows(rows: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where one of each kind of row stands, and the kind of every row."""
    if rows.dtype == object:
        numbers: dict[Any, int] = {}
        keys = np.array([numbers.setdefault(tuple(row), len(numbers)) for row in rows])
    elif rows.shape[1] == 1:
        keys = rows[:, 0]
    else:
        keys = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel()
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def _distinct(tables: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    firsts, kinds = distinct_rows(tables.reshape(len(tables), -1))
    return tables[firsts], kinds


def _tighten(tables: NDArray[Any], rest: NDArray[Any], left: list[int], cap: int) -> None:
    """Lower the entries that cannot be the least cut, whatever the remaining capacities are."""
    np.minimum(tables, (tables + np.asarray(rest)[..., None]).reshape(-1, tables.shape[-1]).min(axis=0), out=tables)
    for axis, remaining in enumerate(left):
        if remaining < cap:
            np.minimum(tables, tables.min(axis=axis, keepdims=True) + remaining, out=tables)


def _rests(moves: list[_Move], most: list[int], cap: int, kind: Any) -> list[NDArray[Any]]:
    """Before each move and after the last: the cheapest cut through what remains, if all of that works."""
    rests = [np.zeros((), kind)]
    for move in reversed(moves):
        table = np.expand_dims(rests[-1], move.leaving) + move.cut() * np.array([most[move.pipe.operand]], kind)[0]
        table = np.broadcast_to(np.asarray(table, kind), move.shape)
        new = tuple(range(len(move.shape) - move.entering, len(move.shape)))
        rests.append(np.asarray(np.minimum(table.min(axis=new), np.asarray(cap, kind)), kind))
    return rests[::-1]


def _moves(network: FlowNetwork) -> Iterator[_Move]:
    pipes = _in_order(network)
    limited = {pipe.tail for pipe in pipes if pipe.tail == pipe.head}
    last = {end: number for number, pipe in enumerate(pipes) for end in pipe[:2]}
    nodes: list[int] = []
    for number, pipe in enumerate(pipes):
        new = [end for end in dict.fromkeys(pipe[:2]) if end > TARGET and end not in nodes]
        nodes = nodes + new
        leaving = tuple(axis for axis, node in enumerate(nodes) if last[node] == number)
        yield _Move(pipe, nodes, tuple(2 + (node in limited) for node in nodes), len(new), leaving)
        nodes = [node for node in nodes if last[node] != number]


def _in_order(network: FlowNetwork) -> list[Pipe]:
    """Node by node from the source, always going on with one that widens the frontier least."""
    at: dict[int, list[Pipe]] = defaultdict(list)
    for pipe in network:
        for end in set(pipe[:2]):
            at[end].append(pipe)
    around = {node: {end for pipe in pipes for end in pipe[:2]} - {node, SOURCE, TARGET} for node, pipes in at.items()}
    waiting = {node: set(others) for node, others in around.items()}
    placed, order = {SOURCE, TARGET}, [pipe for pipe in at[SOURCE] if max(pipe[:2]) <= TARGET]
    found = {node: number for number, node in enumerate(sorted(around[SOURCE]))}

    def rank(node: int) -> tuple[int, int, int]:
        freed = sum(other in placed and waiting[other] == {node} for other in around[node])
        return bool(waiting[node]) - freed, found[node], node

    queue = sorted(map(rank, found))
    while queue:
        if (node := heapq.heappop(queue)[-1]) in placed:
            continue
        placed.add(node)
        for other in sorted(around[node]):
            waiting[other].discard(node)
            found.setdefault(other, len(found))
        ready = (pipe for pipe in at[node] if placed.issuperset(pipe[:2]))
        order += sorted(ready, key=lambda pipe: len(waiting.get(pipe.tail + pipe.head - node, ())))
        lone = (far for near in around[node] if near in placed and len(waiting[near]) == 1 for far in waiting[near])
        for other in {*waiting[node], *lone}:
            heapq.heappush(queue, rank(other))
    return order
