"""Formulas with shared parts, solved as binary decision diagrams (Bryant 1986; for fault trees, Rauzy 1993).

The size of a diagram can depend exponentially on the order of its variables. So several orders are raced, taking turns
by the number of steps that each has had, and the first diagram to be finished is kept. Counting steps instead of
seconds makes the outcome the same on every machine. In a long race the leader runs beside the others, in a thread.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from rbd.errors import LimitError
from rbd.model.chances import Chances
from rbd.resources import report
from rbd.solvers.bdd import kernels
from rbd.solvers.bdd.manager import BddManager, require_steps
from rbd.solvers.bdd.ordering import Heuristic, heuristics
from rbd.solvers.bdd.program import HINT, WORK, translate
from rbd.solvers.circuit import Circuit, Network, Term
from rbd.solvers.diagrams.bdd import Bdd

_LONG_RACE = 3_000_000  # steps
_LEADER_SHARE = 3  # in a long race, the order that has come furthest gets this many times the steps of each other


class CircuitSolver:
    """Solves a circuit. Its diagram is built on first use, unless it is given, and kept."""

    def __init__(self, circuit: Circuit, bdd: Bdd | None = None) -> None:
        self.circuit = circuit
        self._bdd = bdd

    def evaluate(self, values: Sequence[Chances]) -> Chances:
        return self.bdd().evaluate(values)

    def bdd(self) -> Bdd:
        if self._bdd is None:
            self._bdd = _race(*with_networks_solved(self.circuit))
        return self._bdd

    def stored(self) -> Bdd:
        return self.bdd()

    def describe(self) -> str:
        return "a binary decision diagram"


class _Attempt:
    """Building the diagram in one order. `spent` counts the steps that stand for finding that order, too."""

    def __init__(self, spent: int, heuristic: Heuristic) -> None:
        self.spent, self.heuristic = spent, heuristic
        self.manager: BddManager | None = None

    def prepare(self, circuit: Circuit, networks: Mapping[Network, Bdd], others: int) -> None:
        """Get what the next turn needs, while other attempts hold `others` bytes."""
        if not self.manager:
            self._order = self.heuristic(circuit)
            program, self._result = translate(circuit, self._order, networks)
            self.manager = BddManager(circuit.size, WORK, HINT)
            self.manager.load(program, circuit.size + 2, [self._result])
        self.manager.others = others
        self.manager.make_room()

    def take_turn(self) -> int:
        """Gives the steps taken."""
        assert self.manager
        before = self.manager.steps
        self.manager.advance(kernels.ite)
        self.spent += self.manager.steps - before
        return self.manager.steps - before

    @property
    def done(self) -> float:
        return self.manager.done if self.manager else 0

    def finish(self) -> Bdd:
        assert self.manager
        return self.manager.extract(self._result).as_bdd(self._order)


def _race(circuit: Circuit, networks: Mapping[Network, Bdd]) -> Bdd:
    running = [_Attempt(*entry) for entry in heuristics(circuit)]
    crowded_out: list[_Attempt] = []
    steps = 0
    with ThreadPoolExecutor(1) as beside:
        while True:
            turn = _whose_turn(running)
            try:
                for attempt in turn:
                    others = sum(other.manager.bytes for other in running if other.manager and other is not attempt)
                    attempt.prepare(circuit, networks, others)
            except LimitError:
                running.remove(attempt)
                if others:
                    crowded_out.append(_Attempt(0, attempt.heuristic))
                if not running and not crowded_out:
                    raise
                running = running or [crowded_out.pop()]
                continue
            rivals = [beside.submit(rival.take_turn) for rival in turn[1:]]
            steps += turn[0].take_turn() + sum(rival.result() for rival in rivals)
            if winner := next((attempt for attempt in turn if attempt.done == 1), None):
                running.clear()
                return winner.finish()
            require_steps(steps, WORK, HINT)
            report("building a decision diagram")


def _whose_turn(attempts: list[_Attempt]) -> list[_Attempt]:
    leader, last = max(attempts, key=lambda attempt: attempt.done), min(attempts, key=lambda attempt: attempt.spent)
    if leader.spent <= _LONG_RACE:
        return [last]
    return [leader, last] if _LEADER_SHARE * last.spent < leader.spent else [leader]


def with_networks_solved(circuit: Circuit) -> tuple[Circuit, dict[Network, Bdd]]:
    """The diagram of each network, with its variables, and so the term's operands, put in order from top to bottom."""
    networks: dict[Network, Bdd] = {}
    orders: dict[Network, list[int]] = {}
    terms: list[Term] = []
    for term in circuit.terms:
        if term.network and term.network not in networks:
            from rbd.solvers.frontier import NetworkSolver

            found = NetworkSolver(term.network).bdd()
            levels = found.levels.take(found.variable, mode="clip")
            networks[term.network] = Bdd(levels, found.failed, found.works, found.root, found.size)
            orders[term.network] = np.argsort(found.levels).tolist()
        if term.network:
            term = term._replace(operands=tuple(term.operands[variable] for variable in orders[term.network]))
        terms.append(term)
    return Circuit(circuit.size, tuple(terms)), networks
