"""Large cores on a cluster: independent cores side by side, and the halves of a core's first pivots.

A pivot seldom halves the work. The solvers merge equal sub-problems, and halves that are solved apart cannot share
them. So pivots are tried against the frontier method's own prediction, and a network is split only where that says
that the cluster will finish sooner.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from rbd.compile.planner import build_plan
from rbd.compile.raising import structure_of
from rbd.errors import LimitError
from rbd.model.chances import ONE, ZERO, Chances, precise
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed
from rbd.model.structure import Block, Parallel, Series, Structure
from rbd.plan.evaluate import evaluate, evaluate_steps
from rbd.plan.steps import ConstantStep, Core, Leaf, Plan
from rbd.resources import report
from rbd.solvers.circuit import PERFECT, Network
from rbd.solvers.frontier.ordering import find_program
from rbd.solvers.runtime import cluster

# Work is counted in the frontier method's predicted states.
WORTH_SPLITTING = 1e7
_PLANNING_SHARE = 0.25  # of the work, at most, goes into trying pivots
_TRIAL_PER_INPUT = 1e4  # the work of planning one half and predicting its cost
_MOST_PLANNING = 1e9
_GAIN = 0.8  # a split must be predicted to take no more than this share of the time
_PIECES_PER_SLOT = 8
_ANY = Fixed.working("0.5")


@dataclass(frozen=True)
class Piece:
    """A core with some inputs `settled` as working or failed. Unit `i` of its plan is input `inputs[i]` of the core."""

    settled: dict[int, bool]
    plan: Plan
    inputs: tuple[int, ...]
    work: float


def evaluate_spread(diagram: Diagram, plan: Plan, values: Sequence[Chances]) -> Chances:
    """As `evaluate` for single values, with the compiled cores solved on the active cluster."""
    steps = [ConstantStep(True) if isinstance(step, Core) else step for step in plan.steps]
    extended = list(values)
    for wave in _waves(plan):
        known = evaluate_steps(Plan(tuple(steps), plan.units), extended)
        jobs = [(core, [known[source] for source in core.inputs]) for core in wave.values()]
        for index, chances in zip(wave, _solve(jobs, f"solving {diagram.name} on the cluster"), strict=True):
            steps[index] = Leaf(len(extended))
            extended.append(chances)
    return evaluate(Plan(tuple(steps), plan.units), extended)


def _waves(plan: Plan) -> list[dict[int, Core]]:
    """The cores by step, in groups that need only the results of earlier groups."""
    waves: defaultdict[int, dict[int, Core]] = defaultdict(dict)
    depths: list[int] = []
    for index, step in enumerate(plan.steps):
        depths.append(max((depths[source] for source in step.inputs), default=0) + isinstance(step, Core))
        if isinstance(step, Core):
            waves[depths[-1]][index] = step
    return [waves[depth] for depth in sorted(waves)]


def _solve(jobs: list[tuple[Core, list[Chances]]], work: str) -> list[Chances]:
    """Each core's chances are those of its pieces, weighted by the chance of what is settled in them."""
    slots = max(1, cluster.slots() // len(jobs))
    pieces = [(number, piece) for number, (core, _) in enumerate(jobs) for piece in split(core, slots)]
    pieces.sort(key=lambda entry: -entry[1].work)
    tasks = [(piece.plan, [jobs[number][1][source] for source in piece.inputs]) for number, piece in pieces]
    answers = cluster.spread(_evaluate_piece, tasks, work=work)
    totals = [Chances(ZERO, ZERO)] * len(jobs)
    with precise():
        for (number, piece), (r, q) in zip(pieces, answers, strict=True):
            inputs = jobs[number][1]
            weight = math.prod((inputs[i].r if up else inputs[i].q for i, up in piece.settled.items()), start=ONE)
            totals[number] = Chances(totals[number].r + weight * r, totals[number].q + weight * q)
    return totals


def _evaluate_piece(task: tuple[Plan, list[Chances]]) -> Chances:
    return evaluate(*task)


def split(core: Core, slots: int) -> list[Piece]:
    """Pieces that `slots` workers are predicted to finish soonest; just one where pivots do not help.

    The costliest piece is split again and again, since a run of pivots can pay where the first alone does not.
    """
    inputs = tuple(range(len(core.inputs)))
    whole = Plan((*map(Leaf, inputs), Core(core.solver, inputs)), ())
    best = pieces = [Piece({}, whole, inputs, _work(whole) if slots > 1 else 0.0)]
    if not WORTH_SPLITTING <= pieces[0].work < math.inf:
        return best
    to_beat, budget = _GAIN * pieces[0].work, min(_MOST_PLANNING, _PLANNING_SHARE * pieces[0].work)
    while budget > 0 and len(pieces) < _PIECES_PER_SLOT * slots:
        report("choosing pivots")
        costliest, *rest = pieces
        trials = [_halves(core, costliest, pivot) for pivot in _candidates(core, costliest)]
        if not trials:
            break
        budget -= 2 * len(trials) * len(inputs) * _TRIAL_PER_INPUT
        pieces = sorted([*rest, *min(trials, key=lambda halves: sum(p.work for p in halves))], key=lambda p: -p.work)
        if (span := _span(pieces, slots)) < to_beat:
            best, to_beat = pieces, span
    return best


def _span(pieces: list[Piece], slots: int) -> float:
    """The work of the busiest slot, when each piece in turn goes to the one that is free first."""
    loads = [0.0] * min(slots, len(pieces))
    for piece in pieces:
        loads[loads.index(min(loads))] += piece.work
    return max(loads)


def _candidates(core: Any, piece: Piece) -> list[int]:
    """Inputs worth trying: the most mirrored, the best connected vertex, and a link at the weakest terminal."""
    network: Network = core.solver.network
    links = [link for link in network.links if piece.settled.get(link.variable, True)]
    degrees = Counter(end for link in links for end in (link.tail, link.head))
    uses = Counter([*network.variables, *(link.variable for link in links)])
    weakest = min((network.source, *network.targets), key=lambda vertex: degrees[vertex])
    rankings = [
        (variable for variable, count in uses.most_common() if count > 1),
        (network.variables[vertex] for vertex, _ in degrees.most_common()),
        (link.variable for link in links if weakest in (link.tail, link.head)),
    ]
    firsts = (next((v for v in ranking if v != PERFECT and v not in piece.settled), None) for ranking in rankings)
    return [variable for variable in dict.fromkeys(firsts) if variable is not None]


def _halves(core: Core, piece: Piece, pivot: int) -> list[Piece]:
    return [_piece(core, {**piece.settled, pivot: up}) for up in (True, False)]


def _piece(core: Core, settled: dict[int, bool]) -> Piece:
    constants: dict[bool, Structure] = {True: Series(()), False: Parallel(())}
    parts = [constants[settled[i]] if i in settled else Block(str(i), _ANY) for i in range(len(core.inputs))]
    plan = build_plan(Diagram("piece", structure_of(core.solver, parts)))
    return Piece(settled, plan, tuple(int(unit.name) for unit in plan.units), _work(plan))


def _work(plan: Plan) -> float:
    """The predicted work; infinite where there is no prediction, as for a decision diagram."""
    networks = [getattr(step.solver, "network", None) for step in plan.steps if isinstance(step, Core)]
    return sum(_network_work(network) if network else math.inf for network in networks)


@lru_cache(maxsize=64)
def _network_work(network: Network) -> float:
    try:
        return float(find_program(network, _TRIAL_PER_INPUT * len(network.links)).work[-1])
    except LimitError:
        return math.inf
