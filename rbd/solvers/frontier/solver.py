"""The solver that the planner gives a network to. Nothing compiled is loaded before it is needed."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from rbd.model.chances import Chances
from rbd.solvers.circuit import Circuit, Network
from rbd.solvers.diagrams.bdd import Bdd
from rbd.solvers.truth import TruthTable

if TYPE_CHECKING:
    from rbd.solvers.frontier.exact import Exact

_TABULATED = 12  # variables, up to which the truth table gives the diagram without any compiled code


class NetworkSolver:
    """Solves a network exactly, in time linear in its size and exponential in the width of its boundary.

    Kawahara, Inoue, Iwashita and Minato, "Frontier-based search for enumerating all constrained subgraphs with
    compressed representation", 2017.
    """

    def __init__(self, network: Network) -> None:
        self.network, self.circuit = network, Circuit.of(network)

    def __reduce__(self) -> tuple[Any, ...]:
        return NetworkSolver, (self.network,)

    def evaluate(self, values: Sequence[Chances]) -> Chances:
        """Decimals for Decimals of any exponent, each to a relative 1e-12, and arrays for arrays."""
        return self._exact.evaluate(values)

    def bdd(self) -> Bdd:
        """The network as a reduced, ordered decision diagram."""
        return self._bdd

    def describe(self) -> str:
        """How it is solved, in a few words."""
        return f"the frontier method, with at most {self._exact.program.width} places on the boundary"

    @cached_property
    def _exact(self) -> Exact:
        from rbd.solvers.frontier.exact import Exact

        return Exact(self.network)

    @cached_property
    def _bdd(self) -> Bdd:
        size = self.circuit.size
        if size <= _TABULATED and len(self.network.links) <= 10 * _TABULATED:
            return Bdd.of_table(TruthTable(self.circuit).bits, size)
        return self._exact.bdd(size)
