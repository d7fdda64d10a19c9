"""Heuristics for the order of a circuit's variables. None is good on every circuit, so the solver races them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from rbd.solvers.circuit import Circuit

Heuristic = Callable[[Circuit], list[int]]

_RELAXATIONS = 30


def heuristics(circuit: Circuit) -> list[tuple[int, Heuristic]]:
    """Each heuristic with about what it costs, in steps of the manager. The first is free."""
    widths = [len(term.operands) for term in circuit.terms]
    uses, words = sum(widths), 1 + circuit.size // 500
    return [
        (0, heaviest_first),
        (20_000 + 60 * uses, centre_of_gravity),
        (20_000 + (40 * uses + 2 * sum(width * width for width in widths)) * words, most_placed_first),
        (20_000 + uses * circuit.size, top_down_weights),
    ]


def heaviest_first(circuit: Circuit) -> list[int]:
    """Depth first, starting with the operand that would be largest if written out as a tree."""
    weight = [1.0] * circuit.size
    for term in circuit.terms:
        weight.append(sum(weight[operand] for operand in term.operands))
    return _depth_first(circuit, lambda operands, _: sorted(operands, key=weight.__getitem__, reverse=True))


def most_placed_first(circuit: Circuit) -> list[int]:
    """Depth first, always going on with the operand that has the smallest share of its variables still to place."""
    support = [1 << variable for variable in range(circuit.size)]
    for term in circuit.terms:
        support.append(0)
        for operand in term.operands:
            support[-1] |= support[operand]
    free, counted = (1 << circuit.size) - 1, 0

    def arrange(operands: Sequence[int], placed: list[int]) -> Iterator[int]:
        nonlocal free, counted
        while True:
            free ^= sum(support[variable] for variable in placed[counted:])
            counted = len(placed)
            open_ = {operand: count for operand in operands if (count := (support[operand] & free).bit_count())}
            if not open_:
                return
            yield min(open_, key=lambda operand: (open_[operand] / support[operand].bit_count(), open_[operand]))

    return _depth_first(circuit, arrange)


def centre_of_gravity(circuit: Circuit) -> list[int]:
    """FORCE: move everything, repeatedly, to the mean of the gates that it is in (Aloul, Markov, Sakallah 2003)."""
    size = circuit.size
    start = np.argsort(heaviest_first(circuit)).tolist()
    for term in circuit.terms:
        start.append(sum(start[operand] for operand in term.operands) / max(1, len(term.operands)))
    gate, member = np.array([(i, m) for i, term in enumerate(circuit.terms) for m in (*term.operands, size + i)]).T
    members, gates = np.bincount(gate), np.maximum(1, np.bincount(member))
    position = np.array(start, dtype=float)
    for _ in range(_RELAXATIONS):
        centre = np.bincount(gate, position[member]) / members
        position[np.argsort(np.bincount(member, centre[gate]) / gates, kind="stable")] = np.arange(len(position))
    return np.argsort(position[:size]).tolist()


def top_down_weights(circuit: Circuit) -> list[int]:
    """Let a weight flow down from the result, place the variable that gets most, repeat without it (Minato 1990)."""
    size = circuit.size
    operands: list[list[int]] = [[] for _ in range(size)] + [list(term.operands) for term in circuit.terms]
    users: list[list[int]] = [[] for _ in operands]
    for number, parts in enumerate(operands):
        for part in parts:
            users[part].append(number)
    order, unplaced = [], list(range(size))
    while unplaced:
        weight = [0.0] * (len(operands) - 1) + [1.0]
        for number in range(len(operands) - 1, size - 1, -1):
            if parts := operands[number]:
                share = weight[number] / len(parts)
                for part in parts:
                    weight[part] += share
        order.append(max(unplaced, key=weight.__getitem__))
        unplaced.remove(order[-1])
        gone = [order[-1]]
        while gone:
            for user in users[part := gone.pop()]:
                operands[user].remove(part)
                if not operands[user]:
                    gone.append(user)
    return order


def _depth_first(circuit: Circuit, arrange: Callable[[Sequence[int], list[int]], Iterable[int]]) -> list[int]:
    """The variables as a search meets them. A network's operands keep their order, which is already a good one."""
    order: list[int] = []
    seen: set[int] = set()
    stack = [iter([circuit.size + len(circuit.terms) - 1])]
    while stack:
        number = next((number for number in stack[-1] if number not in seen), None)
        if number is None:
            stack.pop()
            continue
        seen.add(number)
        if number < circuit.size:
            order.append(number)
        else:
            term = circuit.terms[number - circuit.size]
            stack.append(iter(term.operands if term.network else arrange(term.operands, order)))
    return order + [variable for variable in range(circuit.size) if variable not in seen]
