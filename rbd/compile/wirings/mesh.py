"""A wiring under reduction, and the local rules that shrink it.

Every rule keeps the Boolean function whatever the parts are, so mirrored blocks need no care here.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Mapping

from rbd.compile.logic import FALSE, TRUE, Logic

Edge = tuple[int, int, int, bool]  # tail, head, part, two-way


class Mesh:
    """Vertices and edges that both carry parts, with the meaning of a `Network`.

    The parts of the source and the targets must work in any case, so they move to `required`. Edges never lead into
    the source or out of a sole target. A target that cannot be reached puts FALSE into `required`.
    """

    def __init__(
        self,
        logic: Logic,
        parts: dict[int, int],
        needs: Mapping[int, int],
        edges: Iterable[Edge],
        source: int,
        targets: Iterable[int],
    ) -> None:
        self.logic, self.parts, self.source = logic, parts, source
        self.votes = {vertex: need for vertex, need in needs.items() if need > 1 and vertex != source}
        self.targets = set(targets) - {source}
        self.required = [parts[vertex] for vertex in (source, *self.targets)]
        parts.update(dict.fromkeys((source, *self.targets), TRUE))
        self.near: dict[int, dict[int, list[Edge]]] = {vertex: {} for vertex in parts}  # both ends share each list
        self._ins, self._outs = dict.fromkeys(parts, 0), dict.fromkeys(parts, 0)
        self._waiting = set(parts)
        self._queue = deque(parts)
        self._perfect: list[tuple[int, int]] = []
        for edge in edges:
            self.connect(*edge)

    @property
    def sink(self) -> int | None:
        """The target, if there is just one."""
        return next(iter(self.targets)) if len(self.targets) == 1 else None

    def edges(self) -> Iterator[Edge]:
        return (edge for v, near in self.near.items() for w, edges in near.items() if v < w for edge in edges)

    def carriers(self, tail: int, head: int) -> list[int]:
        """The parts of the edges that carry from `tail` to `head`."""
        return [edge[2] for edge in self.near[tail].get(head, ()) if edge[3] or edge[0] == tail]

    def add_junction(self) -> int:
        vertex = next(reversed(self.parts)) + 1
        self.parts[vertex], self.near[vertex], self._ins[vertex], self._outs[vertex] = TRUE, {}, 0, 0
        return vertex

    def connect(self, tail: int, head: int, part: int, two_way: bool) -> None:
        """Add an edge, in the directions that can matter, merged with one that runs parallel to it."""
        if part == FALSE or tail == head:
            return
        sole = len(self.targets) == 1
        forward = head != self.source and not (sole and tail in self.targets)
        backward = two_way and tail != self.source and not (sole and head in self.targets)
        if not (forward or backward):
            return
        two_way = forward and backward
        if not forward or (two_way and head < tail):
            tail, head = head, tail
        edges = self.near[tail].get(head)
        if edges is None:
            edges = self.near[tail][head] = self.near[head][tail] = []
        elif head not in self.votes and not (two_way and tail in self.votes):
            for twin in edges:
                if twin[0] == tail and twin[3] == two_way:
                    part = self.logic.parallel((twin[2], part))
                    edges.remove(twin)
                    self._count(twin, -1)
                    break
        edges.append((tail, head, part, two_way))
        self._count(edges[-1], 1)
        if part == TRUE:
            self._perfect.append((tail, head))

    def disconnect(self, one: int, other: int) -> list[Edge]:
        """Remove the edges between two vertices, and give them."""
        edges = self.near[one].pop(other)
        del self.near[other][one]
        for edge in edges:
            self._count(edge, -1)
        return edges

    def remove(self, vertex: int) -> list[Edge]:
        """Remove a vertex, and give its edges."""
        edges = [edge for other in list(self.near[vertex]) for edge in self.disconnect(vertex, other)]
        del self.near[vertex], self.parts[vertex]
        self.votes.pop(vertex, None)
        if vertex in self.targets:
            self.required.append(FALSE)
            self.targets.clear()
        return edges

    def shrink(self) -> None:
        """Apply the local rules until none fits: drop dead ends, join series runs, merge perfectly joined junctions."""
        while self.targets and (self._queue or self._perfect):
            if self._queue:
                vertex = self._queue.popleft()
                self._waiting.discard(vertex)
                if vertex in self.parts and vertex != self.source:
                    self._visit(vertex)
            else:
                self._contract(*self._perfect.pop())

    def _count(self, edge: Edge, change: int) -> None:
        tail, head, _, two_way = edge
        self._outs[tail] += change
        self._ins[head] += change
        if two_way:
            self._outs[head] += change
            self._ins[tail] += change
        for vertex in (tail, head):
            if vertex not in self._waiting:
                self._waiting.add(vertex)
                self._queue.append(vertex)

    def _visit(self, vertex: int) -> None:
        near, passing = self.near[vertex], vertex not in self.targets
        starved = self._ins[vertex] < self.votes.get(vertex, 1)
        if self.parts[vertex] == FALSE or starved or (passing and (len(near) < 2 or not self._outs[vertex])):
            self.remove(vertex)
        elif passing and len(near) == 2:
            self._bypass(vertex, *near)
        elif self._is_junction(vertex):
            self._slide(vertex)

    def _is_junction(self, vertex: int) -> bool:
        return self.parts[vertex] == TRUE and vertex not in self.votes

    def _bypass(self, vertex: int, one: int, other: int) -> None:
        """The series rule: replace a vertex that has two neighbours by edges between them."""
        first, second = self.near[vertex][one], self.near[vertex][other]
        if len(first) == 1 == len(second) and vertex not in self.votes:
            (a,), (b,) = first, second
            forward = (a[3] or a[0] == one) and (b[3] or b[0] == vertex)
            backward = (b[3] or b[0] == other) and (a[3] or a[0] == vertex)
            run = (a[2], self.parts[vertex], b[2])
            part = self.logic.series(run if forward else run[::-1]) if forward or backward else FALSE
            self.remove(vertex)
            self.connect(*((one, other) if forward else (other, one)), part, forward and backward)
            return
        there, back = self._passage(one, vertex, other), self._passage(other, vertex, one)
        if there is None or back is None:
            return
        shared = self.parts[vertex] != TRUE or any(edge[3] for edge in first + second)
        if shared and there != back and FALSE not in (there, back):
            return  # the two directions would mirror each other's blocks
        self.remove(vertex)
        self.connect(one, other, there, there == back)
        self.connect(other, one, FALSE if there == back else back, False)

    def _passage(self, start: int, vertex: int, end: int) -> int | None:
        """What carries from `start` through `vertex` to `end`, unless that counts more than once in a vote there."""
        onward = self.carriers(vertex, end)
        if len(onward) > 1 and end in self.votes:
            return None
        inward = self.logic.vote(self.votes.get(vertex, 1), self.carriers(start, vertex))
        return self.logic.series((inward, self.parts[vertex], self.logic.parallel(onward)))

    def _slide(self, junction: int) -> None:
        """Merge a junction into the neighbour that alone feeds it, or alone is fed by it, over a perfect edge."""
        one_in = self._ins[junction] == 1
        one_out = self._outs[junction] == 1 and junction not in self.targets
        for other in self.near[junction] if one_in or one_out else ():
            if (one_in and TRUE in self.carriers(other, junction)) or (
                one_out and other not in self.votes and TRUE in self.carriers(junction, other)
            ):
                self._merge(junction, other)
                return

    def _contract(self, tail: int, head: int) -> None:
        """Merge two junctions that a perfect edge makes one."""
        if head not in self.near.get(tail, ()) or not (self._is_junction(tail) and self._is_junction(head)):
            return
        if TRUE not in self.carriers(tail, head):
            return
        if tail == self.source:
            self._merge(head, tail)
        elif head == self.sink:
            self._merge(tail, head)
        elif TRUE in self.carriers(head, tail):
            self._merge(*sorted((tail, head), key=lambda vertex: len(self.near[vertex])))

    def _merge(self, vertex: int, into: int) -> None:
        if vertex in self.targets:
            self.targets.remove(vertex)
            if into != self.source:
                self.targets.add(into)
                self.required.append(self.parts[into])
                self.parts[into] = TRUE
        for tail, head, part, two_way in self.remove(vertex):
            self.connect(into if tail == vertex else tail, into if head == vertex else head, part, two_way)
