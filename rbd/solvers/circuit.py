"""The two kinds of core that compiled solvers take, over variables numbered from 0."""

from __future__ import annotations

from typing import Literal, NamedTuple

PERFECT = -1


class Link(NamedTuple):
    """A connection that carries from `tail` to `head`, and back if `two_way`, while its variable works."""

    tail: int
    head: int
    variable: int
    two_way: bool


class Network(NamedTuple):
    """Vertices numbered from 0, and links between them. Links may be parallel.

    A vertex is live when its variable works and it is the source or at least `needs[vertex]` working links lead to it
    from live vertices; a loop never feeds itself. The network works when all targets are live. `PERFECT` stands for
    a variable that never fails, as those of the source and the targets are. A variable that occurs more than once is
    a mirrored block.
    """

    variables: tuple[int, ...]
    needs: tuple[int, ...]
    links: tuple[Link, ...]
    source: int
    targets: tuple[int, ...]


class Term(NamedTuple):
    """One gate of a circuit. A `network` has one variable for each operand, in order."""

    kind: Literal["series", "parallel", "vote", "not", "network"]
    operands: tuple[int, ...]
    need: int = 0
    network: Network | None = None

    @property
    def threshold(self) -> int:
        """How many operands of a series, parallel or vote must work."""
        return {"series": len(self.operands), "parallel": 1, "vote": self.need}[self.kind]


class Circuit(NamedTuple):
    """A formula with shared parts, which is true when the system works.

    An operand below `size` is that variable; `size + i` is `terms[i]`. Terms follow their operands and the last one is
    the result.
    """

    size: int
    terms: tuple[Term, ...]

    @classmethod
    def of(cls, network: Network) -> Circuit:
        size = 1 + max([*network.variables, *(link.variable for link in network.links)])
        return cls(size, (Term("network", tuple(range(size)), 0, network),))

    @property
    def monotone(self) -> bool:
        return all(term.kind != "not" for term in self.terms)
