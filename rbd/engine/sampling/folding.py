"""A large model made small for sampling: what its plan solves without a compiled core becomes one block."""

from __future__ import annotations

from collections.abc import Sequence

from rbd.engine.cores import PERFECT, Circuit, Network
from rbd.engine.evaluate import evaluate_steps
from rbd.engine.plan import Constant, Core, Gate, Negation, Pivot, Plan, Step
from rbd.model.chances import Chances
from rbd.model.law import Fixed
from rbd.model.structure import Block, Copies, Not, Parallel, Place, Series, Structure, Vote, Wiring


def fold(plan: Plan, values: Sequence[Chances]) -> Structure:
    """A structure of fixed blocks with the plan's reliability. No core is solved."""
    without_cores = tuple(Constant(True) if isinstance(step, Core) else step for step in plan.steps)
    chances = evaluate_steps(Plan(without_cores, plan.units), values)
    parts: list[Structure] = []
    for index, step in enumerate(plan.steps):
        inputs = [parts[source] for source in step.inputs]
        solved = not isinstance(step, Core) and all(isinstance(part, Block) for part in inputs)
        parts.append(Block(str(index), Fixed(*chances[index])) if solved else _structure(step, inputs))
    return parts[-1]


def _structure(step: Step, inputs: list[Structure]) -> Structure:
    if isinstance(step, Gate):
        members = (part if n == 1 else Copies(n, part) for part, n in zip(inputs, step.counts, strict=True))
        return Vote(step.need, tuple(members))
    if isinstance(step, Negation):
        return Not(inputs[0])
    if isinstance(step, Pivot):
        pivot, works, failed = inputs
        return Parallel((Series((pivot, works)), Series((Not(pivot), failed))))
    assert isinstance(step, Core)
    network = getattr(step.solver, "network", None)
    return _wiring(network, inputs) if network else _formula(step.solver.circuit, inputs)  # type: ignore[attr-defined]


def _formula(circuit: Circuit, inputs: list[Structure]) -> Structure:
    parts = list(inputs)
    for term in circuit.terms:
        operands = tuple(parts[operand] for operand in term.operands)
        if term.network:
            parts.append(_wiring(term.network, operands))
        elif term.kind == "not":
            parts.append(Not(operands[0]))
        else:
            parts.append(Vote({"series": len(operands), "parallel": 1}.get(term.kind, term.need), operands))
    return parts[-1]


def _wiring(network: Network, inputs: Sequence[Structure]) -> Wiring:
    """Each direction of a link is a place of its own, so that it cannot hand a vertex its own life back as a vote."""

    def place(variable: int, need: int = 1) -> Place:
        return Place("", None if variable == PERFECT else inputs[variable], need)

    places = [place(variable, need) for variable, need in zip(network.variables, network.needs, strict=True)]
    arcs = []
    for link in network.links:
        for tail, head in [(link.tail, link.head), (link.head, link.tail)][: 1 + link.two_way]:
            arcs += [(tail, len(places)), (len(places), head)]
            places.append(place(link.variable))
    return Wiring(tuple(places), tuple(arcs), network.source, network.targets)
