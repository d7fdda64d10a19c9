"""The graph on which orders are searched: a network's branching vertices, with a whole chain of links as one edge."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from rbd.solvers.circuit import PERFECT, Link, Network
from rbd.solvers.frontier.beam import Adjacency
from rbd.solvers.frontier.reach import arcs_of, is_source

Pair = tuple[int, int]


class LinkRun(NamedTuple):
    """Links in a row, from one vertex of the skeleton to another or the same."""

    tail: int
    head: int
    links: list[Link]


class Skeleton:
    """Covers what is connected to the source, or to another vertex that needs no feed. Vertex 0 is the source."""

    def __init__(self, network: Network) -> None:
        self.network = network
        around: list[list[int]] = [[] for _ in network.variables]
        for index, link in enumerate(network.links):
            if link.tail != link.head:
                around[link.tail].append(index)
                around[link.head].append(index)
        sources = [vertex for vertex, links in enumerate(around) if links and is_source(network, vertex)]
        self.vertices = list(dict.fromkeys([network.source, *sources]))
        self._ties = [(0, source) for source in range(1, len(self.vertices))]
        self.chains: list[LinkRun] = []
        numbers = {vertex: number for number, vertex in enumerate(self.vertices)}
        taken = bytearray(len(network.links))
        for tail, start in enumerate(self.vertices):  # which grows meanwhile
            for index in around[start]:
                links, vertex = [], start
                while not taken[index]:
                    taken[index] = True
                    links.append(network.links[index])
                    vertex = links[-1].tail + links[-1].head - vertex
                    if vertex not in numbers and len(around[vertex]) == 2:
                        index = sum(around[vertex]) - index
                if links:
                    if vertex not in numbers:
                        numbers[vertex] = len(self.vertices)
                        self.vertices.append(vertex)
                    self.chains.append(LinkRun(tail, numbers[vertex], links))
        self._ends = np.array([chain[:2] for chain in self.chains], np.int64).reshape(-1, 2)

    def graph(self, extra: Sequence[Pair] = (), precedence: Sequence[Pair] = ()) -> Adjacency:
        """The skeleton with `extra` edges, in which the first of each pair of `precedence` should come first."""
        size = len(self.vertices)
        ends = np.concatenate([self._ends, np.array([*self._ties, *extra], np.int64).reshape(-1, 2)])
        tails, heads = ends[ends[:, 0] != ends[:, 1]].T
        edges = np.unique(np.concatenate([tails * size + heads, heads * size + tails]))
        precedes = np.zeros(len(edges), bool)
        precedes[np.searchsorted(edges, [later * size + earlier for earlier, later in precedence])] = True
        return Adjacency(np.searchsorted(edges, np.arange(size + 1) * size), edges % size, precedes)

    def links_in_order(self, order: np.ndarray) -> list[Link]:
        """Each chain when its later end is placed; first those that let their earlier end leave the boundary."""
        times = np.argsort(order)[self._ends]
        early, late = times.min(axis=1), times.max(axis=1)
        leaves = np.zeros(len(order), np.int64)
        np.maximum.at(leaves, early, late)
        forward = (times[:, 0] <= times[:, 1]).tolist()
        chains = np.lexsort((early, leaves[early], late)).tolist()
        return [link for index in chains for link in self.chains[index].links[:: 1 if forward[index] else -1]]

    def mirror_edges(self) -> list[Pair]:
        """Edges that draw the uses of each mirrored variable together."""
        uses = defaultdict(list)
        for number, vertex in enumerate(self.vertices):
            uses[self.network.variables[vertex]].append(number)
        for chain in self.chains:
            inner = {end for link in chain.links for end in link[:2]} - {self.vertices[end] for end in chain[:2]}
            for variable in [link.variable for link in chain.links] + [self.network.variables[end] for end in inner]:
                uses[variable].append(chain.head)
        uses.pop(PERFECT, None)
        return [pair for places in uses.values() for pair in itertools.pairwise(places)]

    def downstream(self) -> list[Pair]:
        """The ends of the chains that carry one way only and lie on no loop, in the direction of flow."""
        return _on_no_loop([pair for chain in self.chains for pair in self._directions(chain)])

    def _directions(self, chain: LinkRun) -> list[Pair]:
        vertex, forward, backward = self.vertices[chain.tail], True, True
        for link in chain.links:
            other, arcs = link.tail + link.head - vertex, arcs_of(self.network, link)
            forward, backward, vertex = forward and (vertex, other) in arcs, backward and (other, vertex) in arcs, other
        return [(chain.tail, chain.head)] * forward + [(chain.head, chain.tail)] * backward


def _on_no_loop(arcs: list[Pair]) -> list[Pair]:
    heads = defaultdict(list)
    for tail, head in arcs:
        heads[tail].append(head)
    with suppress(CycleError):  # most one-way networks have no loop, and are solved before networkx is imported
        TopologicalSorter(heads).prepare()
        return arcs
    import networkx

    components = networkx.strongly_connected_components(networkx.DiGraph(arcs))
    labels = {vertex: label for label, component in enumerate(components) for vertex in component}
    return [(tail, head) for tail, head in arcs if labels[tail] != labels[head]]
