"""Which failures lose the mission, and by the end of which phase they must have come."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from rbd.analysis.phased.reliability import part_name
from rbd.analysis.sets.inside import sets_of_modules
from rbd.analysis.sets.listing import MinimalSets, listed, require_count, search_steps, stopped_note
from rbd.analysis.sets.wording import SHOWN, natural
from rbd.dynamics.phased.mission import Mission, SolvedFactor
from rbd.errors import RbdError
from rbd.model.chances import ONE, ZERO, Chances, precise
from rbd.model.structure import Block
from rbd.plan.plan_law import negated_block
from rbd.resources import report
from rbd.results import Table
from rbd.solvers.phased.cuts import EMPTY_SET, NO_SET, PhasedCuts

GROUP_NOTE = "A dynamic module, such as a standby group, counts as one block."


@dataclass(frozen=True)
class MissionCuts(MinimalSets):
    """The mission is lost if the blocks of `sets[i]` have all failed by the end of `phases[i]`."""

    phases: list[str] = field(default_factory=list)

    def _listing(self) -> Table:
        table, phases = super()._listing(), iter(self.phases)
        rows = [(*row[:-1], "" if row[0] == "" else next(phases), row[-1]) for row in table.rows]
        return Table(rows, (*table.columns[:-1], "by the end of", table.columns[-1]), table.title)

    def _records(self) -> list[dict[str, Any]]:
        return [record | {"phase": phase} for record, phase in zip(super()._records(), self.phases, strict=True)]


class _Cut(NamedTuple):
    chance: Any
    phase: int
    names: list[str]


def cuts_of(factor: SolvedFactor) -> PhasedCuts:
    solved = factor.course.solved
    if not solved.circuit.monotone or negated_block(factor.source.root):
        raise RbdError("a mission with a 'not' has no minimal cut sets", hint="Ask about one system with --system.")
    return PhasedCuts(solved, len(factor.course.lasts))


def mission_cuts(mission: Mission, *, max_order: int | None = None, top: int | None = None) -> MissionCuts:
    """Count them all, and list the `top` most probable of at most `max_order` blocks."""
    require_count(max_order, "max_order")
    require_count(top, "top")
    families = [(factor, cuts_of(factor)) for factor in mission.factors]
    orders = sum((cuts.by_order() for _, cuts in families), Counter[int]())
    notes = [GROUP_NOTE] * any(not isinstance(part, Block) for factor in mission.factors for part in factor.parts)
    matching = sum(count for order, count in orders.items() if max_order is None or order <= max_order)
    wanted = min(listed(top, min(orders, default=0)), matching)
    with precise():
        if orders[0]:
            phase = next(j for j in range(len(mission.phases)) if not all(f.course.lasts[j] for f, _ in families))
            orders, found, singles, matching = Counter([0]), [_Cut(ONE, phase, [])][:wanted], [], 1
            notes.append("The mission is lost without any further failure.")
        else:
            found = list(islice(_most_probable(families, max_order, search_steps(top)), wanted))
            singles = [cut.names[0] for cut in _most_probable(families, 1, math.inf)]
            notes += [stopped_note(len(found), top)] * (len(found) < wanted)
        chances = [Chances(cut.chance, ONE - cut.chance) for cut in found]
    parts = {part_name(part): part for factor in mission.factors for part in factor.parts}
    return MissionCuts(
        system=mission.diagram.name,
        kind="cut",
        count=orders.total(),
        by_order=dict(sorted(orders.items())),
        max_order=max_order,
        sets=[cut.names for cut in found],
        probabilities=[float(cut.chance) for cut in found],
        complete=len(found) == matching,
        single_points=sorted(singles, key=natural),
        coherent=True,
        time=mission.boundaries[-1],
        failed=tuple(sorted(mission.diagram.failed)),
        notes=notes + ["Nothing makes the mission fail."] * (not orders),
        modules=sets_of_modules((name, parts[name]) for name in dict.fromkeys(n for cut in found for n in cut.names)),
        _chances=chances,
        _shown=SHOWN if top is None else top,
        phases=[mission.phases[cut.phase].name for cut in found],
    )


def _most_probable(
    families: Sequence[tuple[SolvedFactor, PhasedCuts]], most: int | None, steps: float
) -> Iterator[_Cut]:
    """A best-first search. Each node knows the chance of its most probable set, and the size of its smallest."""
    heap: list[Any] = []
    bests: dict[tuple[int, int], dict[int, Any]] = {}

    def push(which: tuple[int, int], node: int, chance: Any, members: tuple[int, ...], age: int) -> None:
        best, least = bests[which][node]
        if node != NO_SET and (most is None or len(members) + least <= most):
            with precise(30):  # sets that differ only by rounding are finished one by one
                heapq.heappush(heap, (-(chance * best), which, -age, node, chance, members))

    for number, (factor, cuts) in enumerate(families):
        for phase, family in enumerate(cuts.families):
            bests[number, phase] = _bests(factor, cuts, phase)
            push((number, phase), family, ONE, (), 0)
    step = 0
    while heap and (step := step + 1) <= steps:
        _, which, _, node, chance, members = heapq.heappop(heap)
        (factor, cuts), phase = families[which[0]], which[1]
        if node == EMPTY_SET:
            yield _Cut(chance, phase, sorted((part_name(factor.parts[member]) for member in members), key=natural))
            continue
        variable, without, rest = cuts.nodes[node]
        push(which, without, chance, members, 2 * step)
        push(which, rest, chance * factor.course.at_end(variable, phase).q, (*members, variable), 2 * step + 1)
        if not step % 5000:
            report("listing the cut sets")


def _bests(factor: SolvedFactor, cuts: PhasedCuts, phase: int) -> dict[int, Any]:
    def join(variable: int, without: Any, rest: Any) -> Any:
        return max(without[0], factor.course.at_end(variable, phase).q * rest[0]), min(without[1], rest[1] + 1)

    return cuts.fold(cuts.families[phase], (ZERO, math.inf), (ONE, 0), join)
