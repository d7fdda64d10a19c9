"""Connections as lines of text: branches gathered in brackets, and what follows on strung into chains."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import pairwise

from rbd.language.writing.spelling import WIDTH

Link = tuple[str, str, str]  # a place as it is spelt, `->` or `--`, and another place

_LONGEST = WIDTH - 24  # of what stands between the two ends of a run


@dataclass(eq=False)
class _Run:
    """From `tail` to `head` through `branches` side by side, or directly if there are none."""

    order: int
    tail: str
    head: str
    sign: str = "->"
    branches: tuple[str, ...] = ()

    @property
    def between(self) -> list[str]:
        return [f"({' | '.join(self.branches)})"] if len(self.branches) > 1 else list(self.branches)


def chain_lines(links: Iterable[Link], votes: Collection[str], spare: Collection[str]) -> tuple[list[str], set[str]]:
    """Lines that make exactly these links, and those of the `spare` junctions that they can do without."""
    folding = _Folding(links, votes, spare)
    return _Chains(folding.runs()).lines(), folding.dropped


class _Folding:
    """Series and parallel reduction of the one-way links, as far as the text fits on a line."""

    def __init__(self, links: Iterable[Link], votes: Collection[str], spare: Collection[str]) -> None:
        self.dropped: set[str] = set()
        self._votes, self._spare = votes, spare
        self._touching: dict[str, dict[_Run, None]] = {}
        self._beside: dict[tuple[str, str], _Run] = {}
        for order, (tail, sign, head) in enumerate(links):
            self._add(_Run(order, tail, head, sign))
        self._waiting = deque(self._touching)
        while self._waiting:
            self._fold(self._waiting.popleft())

    def runs(self) -> list[_Run]:
        return sorted({run for runs in self._touching.values() for run in runs}, key=lambda run: run.order)

    def _add(self, run: _Run) -> None:
        for end in (run.tail, run.head):
            self._touching.setdefault(end, {})[run] = None

    def _fold(self, place: str) -> None:
        """Put a place with one run in and one run out between the far ends of the two."""
        if len(self._touching[place]) != 2:
            return
        first, second = sorted(self._touching[place], key=lambda run: run.tail == place)
        if not (first.sign == second.sign == "->" and first.head == second.tail and first.tail != second.head):
            return
        counted = second.head in self._votes and not second.branches
        dropped = place in self._spare and not counted and bool(first.branches or second.branches)
        text = " -> ".join([*first.between, *([] if dropped else [place]), *second.between])
        if len(text) > _LONGEST:
            return
        if dropped:
            self.dropped.add(place)
        for run in (first, second):
            del self._touching[run.tail][run], self._touching[run.head][run]
        alone = first.branches + second.branches if dropped and not (first.branches and second.branches) else (text,)
        self._join(_Run(min(first.order, second.order), first.tail, second.head, branches=alone))

    def _join(self, run: _Run) -> None:
        """Add a run, as more branches of one between the same places if there is room."""
        other = self._beside.get((run.tail, run.head))
        if other in self._touching[run.tail] and other and len(" | ".join(other.branches + run.branches)) < _LONGEST:
            earlier, later = sorted((run, other), key=lambda run: run.order)
            other.order, other.branches = earlier.order, earlier.branches + later.branches
            self._waiting += (run.tail, run.head)
        else:
            self._beside[run.tail, run.head] = run
            self._add(run)


class _Chains:
    """Each run once. A line goes on while a run fits that leads on from its last place."""

    def __init__(self, runs: list[_Run]) -> None:
        self._runs = runs
        self._done: set[_Run] = set()
        self._next = dict(pairwise(runs))
        self._touching: dict[str, list[_Run]] = {}
        self._onward: dict[str, deque[_Run]] = {}
        for run in runs:
            self._touching.setdefault(run.tail, []).append(run)
            self._touching.setdefault(run.head, []).append(run)
            if run.sign == "->":
                self._onward.setdefault(run.tail, deque()).append(run)

    def lines(self) -> list[str]:
        lines: list[str] = []
        for first in self._runs:
            place, run = first.tail, None if first in self._done else first
            line = place
            while run:
                heads = self._fan(run) or [run.head if run.tail == place else run.tail]
                self._done.add(run)
                end = f"({' | '.join(heads)})" if len(heads) > 1 else heads[0]
                more = "".join(f" {run.sign} {text}" for text in (*run.between, end))
                if len(line) + len(more) + 4 > WIDTH and line != place:
                    lines.append(line)
                    line = place
                line, place = line + more, end
                if not (run := self._after(run, place) if len(heads) == 1 else None):
                    lines.append(line)
        return lines

    def _fan(self, run: _Run) -> list[str]:
        """The heads of `run` and of the direct runs from the same place that come next, if it is direct itself."""
        heads: list[str] = []
        waiting = self._waiting(run.tail) if run.sign == "->" else deque()
        while waiting and not waiting[0].branches and len(" | ".join(heads)) < _LONGEST // 2:
            self._done.add(waiting[0])
            heads.append(waiting.popleft().head)
        return heads

    def _waiting(self, place: str) -> deque[_Run]:
        waiting = self._onward.get(place, deque())
        while waiting and waiting[0] in self._done:
            waiting.popleft()
        return waiting

    def _after(self, last: _Run, place: str) -> _Run | None:
        if last.sign == "->" and (waiting := self._waiting(place)):
            return waiting[0]
        if len(self._touching[place]) == 2:
            runs = (run for run in self._touching[place] if run.tail == place or run.sign == "--")
            return next((run for run in runs if run not in self._done), None)
        run = self._next.get(last)
        return run if run and run not in self._done and (run.tail, run.sign, last.sign) == (place, "--", "--") else None
