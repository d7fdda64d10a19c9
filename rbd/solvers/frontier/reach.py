"""The program for a network with one-way links or votes, whose state says who would make whom live.

The writer follows the state in which every link works, but without anything becoming live. That tells it which rows
each column can hold at most, and so when a vote is decided. In the direction of flow of a network without loops, a
column is only ever live or empty.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from rbd.solvers.circuit import Link, Network
from rbd.solvers.frontier import transitions as do
from rbd.solvers.frontier.program import Program, ProgramWriter, Slots

_BITS_PER_PAIR = 0.28  # of a row and a column that it may reach; fitted to meshes of one-way streets


def arcs_of(network: Network, link: Link) -> list[tuple[int, int]]:
    """The directions in which a link can matter: not into what needs no feed, nor out of the only target."""
    arcs = [(link.tail, link.head), (link.head, link.tail)][: 1 + link.two_way]
    return [(tail, head) for tail, head in arcs if not is_source(network, head) and (tail,) != network.targets]


def is_source(network: Network, vertex: int) -> bool:
    """Whether the vertex is live without being fed."""
    return vertex == network.source or network.needs[vertex] <= 0


def write_reach(network: Network, links: Sequence[Link]) -> Program | None:
    """The program that takes `links` in this order, or None if a column would not fit in a word."""
    writer = _ReachWriter(network, links)
    for link in links:
        writer.take(link)
        if writer.free_rows.size > do.WORD:
            return None
    return writer.program()


@dataclass
class _VoteCounter:
    """`ports` are columns: one for each link into the vote whose tail may still become live."""

    need: int
    counter: int
    ports: list[int] = field(default_factory=list)


class _ReachWriter(ProgramWriter):
    def __init__(self, network: Network, links: Sequence[Link]) -> None:
        super().__init__(network, links)
        self.arcs = {link: arcs_of(network, link) for link in links}
        self.outputs, self.inputs = [0] * len(network.needs), [0] * len(network.needs)  # those still to come
        for link in links:
            for tail, head in self.arcs[link]:
                self.outputs[tail] += 1
                self.inputs[head] += 1
        self.unmet = {end for link in links for end in link[:2]}
        self.all_targets = all(vertex == network.source for vertex in self.unmet.difference(network.targets))
        self.targets_to_come = set(network.targets)
        self.sources_to_come = {vertex for vertex in self.unmet if is_source(network, vertex)}
        self.free_columns, self.free_rows, self.free_counters = Slots(), Slots(first=1), Slots()
        self.columns: dict[int, int] = {}  # by vertex, as are the next two
        self.rows: dict[int, int] = {}
        self.votes: dict[int, _VoteCounter] = {}
        self.most: dict[int, int] = {}  # by column, the rows that it can hold
        self.largest_need = 0

    def take(self, link: Link) -> None:
        ends, rows, columns = link[:2], self.rows, self.columns
        for vertex in ends:
            if vertex in self.unmet:
                self._enter(vertex)
        arcs = self.arcs[link]
        self.emit_if(link.variable, *itertools.starmap(self._arc, arcs))
        if self.votes:
            self._count_votes(fed=bool(arcs))
        shuts = bool(self.votes)
        for vertex in ends:
            shuts |= vertex in rows and not self.inputs[vertex]
            if vertex in columns and not self.outputs[vertex]:
                self._drop_column(columns.pop(vertex))
        if shuts:
            self._shut_rows()
        if len(self.targets_to_come) < len(self.network.targets):
            self.emit(do.TIDY, not self.targets_to_come)
        if not self.sources_to_come:
            self.emit(do.STARVED)
        both = len(rows.keys() & columns.keys())
        width, pairs = len(rows) + len(columns) - both, sum(map(int.bit_count, self.most.values())) - both
        votes = sum(math.log2(vote.need) + len(vote.ports) for vote in self.votes.values()) if self.votes else 0
        self.predict(width, width + votes + _BITS_PER_PAIR * pairs)

    def program(self) -> Program:
        """Duties that do not imply each other are an antichain of sets of rows; disjoint, if all rows are targets."""
        rows = self.free_rows.size - 1
        duties = min(len(self.network.targets), 1 + (rows if self.all_targets else math.comb(rows, rows // 2)))
        fields = [0] * self.free_columns.size + [do.LIVE] * duties + [0] * self.free_counters.size
        return self.finish(max(rows + 1, self.largest_need.bit_length()), fields, self.free_columns.size, duties)

    def _enter(self, vertex: int) -> None:
        self.unmet.remove(vertex)
        column = self.columns[vertex] = self.free_columns.take()
        if vertex in self.sources_to_come:
            self.sources_to_come.remove(vertex)
            value = do.LIVE
        else:
            self.rows[vertex] = self.free_rows.take()
            value = 1 << self.rows[vertex]
            need = min(self.network.needs[vertex], self.inputs[vertex] + 1)
            if need > 1:
                self.votes[vertex] = _VoteCounter(need, self.free_counters.take())
                self.largest_need = max(self.largest_need, need)
        self.most[column] = value & ~do.LIVE
        self.emit_if(self.network.variables[vertex], (do.PUT, column, value, 0))
        if vertex in self.targets_to_come:
            self.targets_to_come.remove(vertex)
            self.emit(do.OBLIGE, column)

    def _arc(self, tail: int, head: int) -> tuple[int, int, int, int]:
        self.outputs[tail] -= 1
        self.inputs[head] -= 1
        column = self.columns[tail]
        if head in self.votes:
            port = self.free_columns.take()
            self.votes[head].ports.append(port)
            self.most[port] = self.most[column]
            return do.COPY, column, port, 0
        self._spread(self.rows[head], self.most[column])
        return do.FEED, column, self.rows[head], 0

    def _spread(self, row: int, feeders: int) -> None:
        if feeders:
            self.most.update({column: rows | feeders for column, rows in self.most.items() if rows >> row & 1})

    def _count_votes(self, *, fed: bool) -> None:
        """A vote that passes can make another pass, so all with ports are counted once for each link of a chain."""
        waiting = {vertex: vote for vertex, vote in self.votes.items() if vote.ports}
        in_ports = self._rows_in_ports(list(waiting.values()))
        for _ in range(1 + sum(in_ports >> self.rows[vertex] & 1 for vertex in waiting) if fed else 0):
            for vertex, vote in waiting.items():
                for port in vote.ports:
                    self.emit(do.TALLY, port, vote.counter, vote.need)
                self.emit(do.FIRE, self.rows[vertex], vote.counter, vote.need)
        for vertex, vote in waiting.items():
            for port in vote.ports:
                self.emit(do.MOOT, self.rows[vertex], vote.counter, port)

    def _rows_in_ports(self, votes: Sequence[_VoteCounter]) -> int:
        rows = 0
        for vote in votes:
            for port in vote.ports:
                rows |= self.most[port]
        return rows

    def _shut_rows(self) -> None:
        """Shut each row that has no link to come and is no vote with a port that an open row may still feed."""
        open_rows, found = 0, [vertex for vertex in self.rows if self.inputs[vertex]]
        while found:
            open_rows |= sum(1 << self.rows[vertex] for vertex in found)
            found = [
                vertex
                for vertex, vote in self.votes.items()
                if not open_rows >> self.rows[vertex] & 1 and self._rows_in_ports([vote]) & open_rows
            ]
        self.most = {column: rows & open_rows for column, rows in self.most.items()}
        for vote in self.votes.values():
            for port in [port for port in vote.ports if not self.most[port]]:
                vote.ports.remove(port)
                self._drop_column(port)
        for vertex in [vertex for vertex, row in self.rows.items() if not open_rows >> row & 1]:
            row = self.rows.pop(vertex)
            self.emit(do.SHUT, row)
            self.free_rows.give_back(row)
            if vertex in self.votes:
                counter = self.votes.pop(vertex).counter
                self.emit(do.MOOT, row, counter, -1)
                self.free_counters.give_back(counter)

    def _drop_column(self, column: int) -> None:
        del self.most[column]
        self.put(column, 0)
        self.free_columns.give_back(column)
