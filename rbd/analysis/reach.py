"""The chance that each node of a wiring is fed from one source."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

from rbd.analysis.assumptions import assumptions
from rbd.analysis.reliability import values_at
from rbd.compile.planner import build_plan
from rbd.compile.wirings.edges import as_graph
from rbd.dynamics.regime import NO_REPAIR
from rbd.errors import LimitError, RbdError, suggest
from rbd.model.chances import Chances
from rbd.model.diagram import Diagram
from rbd.model.instance import Instance
from rbd.model.structure import Block, Structure, Wiring, blocks_of, first_timed, unwrapped
from rbd.plan.evaluate import evaluate
from rbd.resources import report
from rbd.results import Result, Table, show
from rbd.solvers.circuit import PERFECT, Link, Network
from rbd.solvers.elimination.reach import reach_all
from rbd.solvers.elimination.search import suits

_SHOWN = 50  # places, in the table for people


@dataclass(frozen=True)
class Fed:
    """The chances that a node is fed, and that it is not."""

    reliability: float
    unreliability: float


@dataclass(frozen=True)
class Reach(Result):
    """`places` has each node by name. `mean_reached` is the expected number of those that are fed, with the source."""

    system: str
    source: str
    places: dict[str, Fed]
    mean_reached: float
    method: str
    time: float | None
    assumptions: str
    _diagram: Diagram = field(repr=False, compare=False)  # with the source as its one terminal

    def _sections(self) -> list[Table | str]:
        rows = [("system", self.system), ("source", self.source)]
        rows += [("time", f"{show(self.time, 12)} h")] if self.time is not None else []
        rows += [("nodes fed, on average", f"{show(self.mean_reached, 9)} of {len(self.places):,}")]
        worst = sorted(self.places.items(), key=lambda item: -item[1].unreliability)[:_SHOWN]
        cells = [(name, show(fed.reliability, 9), show(fed.unreliability, 9)) for name, fed in worst]
        title = f"The {_SHOWN} weakest; --json gives all:" * (len(self.places) > _SHOWN)
        return [Table(rows), Table(cells, ("node", "reliability", "unreliability"), title), self.assumptions]

    def _records(self) -> list[dict[str, Any]]:
        return [{"node": name, **vars(fed)} for name, fed in self.places.items()]


def reach(diagram: Diagram, source: str | None, time: float | None) -> Reach:
    """The links of a graph file are no nodes. Every other place that has a name is one."""
    diagram.require_one_system()
    wiring = unwrapped(diagram.root)
    if not isinstance(wiring, Wiring):
        hint = "Write it as 'system s { in -> A -> out }', or give a graph file."
        raise RbdError(f"'{diagram.name}' is a formula, and has no nodes to reach", diagram.location, hint)
    nodes = {place.name: index for index, place in enumerate(wiring.places) if place.name and not place.link}
    if source is not None and source not in nodes:
        raise RbdError(f"'{diagram.name}' has no node '{source}'", diagram.location, suggest(source, nodes))
    start = wiring.source if source is None else nodes[source]
    wiring = replace(wiring, source=start, targets=(start,))
    diagram = replace(diagram, root=wiring)
    instance = Instance.of(diagram)
    found = _all_at_once(diagram, instance.taken_down(instance.root, ()), list(nodes.values()), time)
    if instance.unmatched or not found:
        for index in nodes.values():
            report("solving for each node", len(found) / len(nodes))
            found[index] = _chances(replace(diagram, root=replace(wiring, targets=(index,))), time)
    places = {name: Fed(*map(float, found[index])) for name, index in nodes.items()}
    timed = first_timed(instance.root) is not None
    mean, assumed = sum(fed.reliability for fed in places.values()), assumptions(instance.root, NO_REPAIR)
    return Reach(
        diagram.name, wiring.places[start].name, places, mean, "exact", time if timed else None, assumed, diagram
    )


def _all_at_once(diagram: Diagram, root: Structure, asked: list[int], time: float | None) -> dict[int, Chances]:
    """A pass forward and back over a tree decomposition. Empty where that does not apply, or does not fit."""
    if not isinstance(root, Wiring) or diagram.peak_demand is not None:
        return {}
    parts = {index: place.part for index, place in enumerate(root.places) if place.part}
    if max(Counter(name for part in parts.values() for name in blocks_of(part)).values(), default=0) > 1:
        return {}
    numbers = {index: number for number, index in enumerate(parts)}
    variables = [numbers.get(index, PERFECT) for index in range(len(root.places))]
    places, edges = as_graph(root, variables, PERFECT, asked)
    vertex = {place: number for number, place in enumerate(places)}
    links = tuple([Link(vertex[tail], vertex[head], variable, two_way) for tail, head, variable, two_way in edges])
    own, needs = tuple([variables[place] for place in places]), tuple([root.places[place].need for place in places])
    network = Network(own, needs, links, vertex[root.source], ())
    if not suits(network):
        return {}
    alone = replace(diagram.expanded_to(root), failed=frozenset())
    values = [
        part.life.at(time or 0.0)
        if isinstance(part, Block) and (time is not None or not part.life.timed)
        else _chances(replace(alone, root=part), time)
        for part in parts.values()
    ]
    try:
        found = reach_all(network, values)
    except LimitError:
        return {}
    return {place: found[vertex[place]] for place in asked}


def _chances(diagram: Diagram, time: float | None) -> Chances:
    plan = build_plan(diagram)
    return evaluate(plan, values_at(plan, time))
