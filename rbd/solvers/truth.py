"""The whole truth table of a small circuit, as the bits of one integer: what matters in it, and where to pivot."""

from __future__ import annotations

from functools import reduce
from operator import and_, or_

from rbd.solvers.circuit import PERFECT, Circuit, Network


class TruthTable:
    """Bit s of `bits` is the circuit's value in the state s, in which variable v works if bit v of s is set."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        everywhere = (1 << (1 << circuit.size)) - 1
        tables = [everywhere // ((1 << (1 << v)) + 1) << (1 << v) for v in range(circuit.size)]
        self._working = list(tables)
        for term in circuit.terms:
            operands = [tables[operand] for operand in term.operands]
            if term.network is not None:
                tables.append(_network_table(term.network, operands, everywhere))
            elif term.kind == "not":
                tables.append(everywhere ^ operands[0])
            elif term.kind == "vote":
                tables.append(_at_least(term.need, operands, everywhere))
            else:
                tables.append(reduce({"series": and_, "parallel": or_}[term.kind], operands))
        self.bits = tables[-1]
        # For each variable, the states in which it works and its failure would change the value.
        self._critical = [(self.bits ^ (self.bits << (1 << v))) & mask for v, mask in enumerate(self._working)]

    def irrelevant(self) -> list[int]:
        """The variables that cannot affect the value."""
        return [variable for variable, states in enumerate(self._critical) if not states]

    def best_pivot(self) -> int:
        """The variable that leaves the fewest others relevant in its two halves, and on a tie a two-way link."""
        two_way = {
            term.operands[link.variable]
            for term in self._circuit.terms
            if term.network
            for link in term.network.links
            if link.two_way and link.variable != PERFECT
        }

        def left(pivot: int) -> tuple[int, bool]:
            works = self._working[pivot]
            others = [states for variable, states in enumerate(self._critical) if variable != pivot]
            return sum(bool(states & works) + (states & works != states) for states in others), pivot not in two_way

        return min(range(self._circuit.size), key=left)


def _at_least(need: int, tables: list[int], everywhere: int) -> int:
    reached = [everywhere] + [0] * need
    for table in tables:
        for count in range(need, 0, -1):
            reached[count] |= reached[count - 1] & table
    return reached[need]


def _network_table(network: Network, variables: list[int], everywhere: int) -> int:
    tables = [*variables, everywhere]  # PERFECT, being -1, finds the last
    feeds: list[list[tuple[int, int]]] = [[] for _ in network.variables]
    for tail, head, variable, two_way in network.links:
        feeds[head].append((tail, tables[variable]))
        if two_way:
            feeds[tail].append((head, tables[variable]))
    live, before = [0] * len(feeds), None
    live[network.source] = everywhere
    while live != before:
        before = list(live)
        for vertex, variable in enumerate(network.variables):
            arriving = [live[tail] & table for tail, table in feeds[vertex]]
            live[vertex] |= tables[variable] & _at_least(network.needs[vertex], arriving, everywhere)
    return reduce(and_, (live[target] for target in network.targets))
