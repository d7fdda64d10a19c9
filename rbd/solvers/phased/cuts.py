"""The minimal cut sets of a mission: blocks that fail it if they have all failed by the end of some phase.

They are the minimal cut sets of each phase, less those that hold a cut set of a later one (the cut cancellation of
Esary and Ziehms 1975). The families are zero-suppressed diagrams (Minato 1993), made as by Rauzy (1993).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from rbd.recursion import Recursive, unwind
from rbd.resources import report, require_memory
from rbd.solvers.phased.building import PhasedCircuit
from rbd.solvers.phased.diagram import BYTES_PER_STEP

T = TypeVar("T")

NO_SET, EMPTY_SET = 0, 1  # the two terminal families
_BOTTOM = 1 << 60


class PhasedCuts:
    """`families[j]` holds the cut sets of phase j, for the first `phases` of a circuit without negations.

    A node is its variable, the family of the sets without that, and the family of the rest of those with it.
    """

    def __init__(self, solved: PhasedCircuit, phases: int) -> None:
        self._bdd = solved.bdd
        self.nodes = [(_BOTTOM, NO_SET, NO_SET), (_BOTTOM, EMPTY_SET, NO_SET)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._known: dict[tuple[object, ...], int] = {}
        self.families = [NO_SET] * phases
        later = 1
        for phase in reversed(range(phases)):
            needs = solved.timeless[phase]
            self.families[phase] = unwind(self._survived(unwind(self._minimal(needs)), later))
            later = self._bdd.ite(needs, later, 0)

    def fold(self, family: int, no_set: T, empty_set: T, join: Callable[[int, T, T], T]) -> dict[int, T]:
        """A value for each node of a family, from its variable and the values of its two halves."""
        values, inner, waiting = {NO_SET: no_set, EMPTY_SET: empty_set}, set(), [family]
        while waiting:
            if (node := waiting.pop()) > EMPTY_SET and node not in inner:
                inner.add(node)
                waiting += self.nodes[node][1:]
        for node in sorted(inner):
            variable, without, rest = self.nodes[node]
            values[node] = join(variable, values[without], values[rest])
        return values

    def by_order(self) -> Counter[int]:
        """How many sets there are of each size."""

        def join(_: int, without: Counter[int], rest: Counter[int]) -> Counter[int]:
            return without + Counter({order + 1: count for order, count in rest.items()})

        return sum((self.fold(each, Counter(), Counter([0]), join)[each] for each in self.families), Counter())

    def spared_by(self, variable: int) -> int:
        """The decision diagram which says that no cut set with this variable has failed in time."""
        spared = 1
        for phase, family in enumerate(self.families):
            spared = self._bdd.ite(unwind(self._none_failed(family, phase, variable)), spared, 0)
        return spared

    def _minimal(self, needs: int) -> Recursive[int]:
        if needs <= 1:
            return NO_SET if needs else EMPTY_SET
        if (needs,) not in self._known:
            works = self._bdd.works[needs]
            rest = yield self._survived((yield self._minimal(self._bdd.failed[needs])), works)
            self._keep((needs,), self._node(self._bdd.variable(needs), (yield self._minimal(works)), rest))
        return self._known[needs,]

    def _survived(self, family: int, needs: int) -> Recursive[int]:
        """The sets whose failure leaves `needs` met."""
        bdd, (variable, without, rest) = self._bdd, self.nodes[family]
        while needs > 1 and bdd.variable(needs) < variable:
            needs = bdd.works[needs]
        if needs <= 1:
            return family if needs else NO_SET
        if (family, needs) not in self._known:
            works, failed = (bdd.works[needs], bdd.failed[needs]) if bdd.variable(needs) == variable else (needs, needs)
            halves = (yield self._survived(without, works)), (yield self._survived(rest, failed))
            self._keep((family, needs), self._node(variable, *halves))
        return self._known[family, needs]

    def _none_failed(self, family: int, phase: int, member: int | None) -> Recursive[int]:
        """That no set has failed by the end of the phase, of those that hold `member` if one is given."""
        variable, without, rest = self.nodes[family]
        if member is not None and variable > member:
            return 1
        if family <= EMPTY_SET:
            return int(family == NO_SET)
        if (family, phase, member) not in self._known:
            others = yield self._none_failed(without, phase, member)
            own = yield self._none_failed(rest, phase, None if variable == member else member)
            ite = self._bdd.ite
            self._keep((family, phase, member), ite(self._bdd.survives(variable, phase), others, ite(own, others, 0)))
        return self._known[family, phase, member]

    def _node(self, variable: int, without: int, rest: int) -> int:
        if rest == NO_SET:
            return without
        node = self._numbers.setdefault((variable, without, rest), len(self.nodes))
        if node == len(self.nodes):
            self.nodes.append((variable, without, rest))
        return node

    def _keep(self, key: tuple[object, ...], result: int) -> None:
        self._known[key] = result
        if not len(self._known) % 5000:
            report("finding the minimal cut sets")
            hint = "Raise it with --memory-limit."
            require_memory(BYTES_PER_STEP * len(self._known), "the family of the mission's cut sets", hint)
