"""The time until a Markov chain first leaves its working states, as a law."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rbd.errors import LimitError
from rbd.model.chances import Chances
from rbd.model.law import Floats
from rbd.model.lifespan import Computed
from rbd.solvers.ctmc.chain import SIMULATE, Ctmc
from rbd.solvers.ctmc.chebyshev import ChebyshevExpm
from rbd.solvers.ctmc.squaring import MOST_DENSE, Squaring
from rbd.solvers.ctmc.uniformization import GaveUp, Uniformization

_SMALL = 250  # states; up to here squaring is always quick
MOST_WORK = 4e10  # transitions followed, about a minute
TICK_COST = 10_000  # the overhead of a tick, in transitions


class PhaseType(Computed):
    """The life of a chain that has been cut down to its working states."""

    def __init__(self, chain: Ctmc) -> None:
        self._gone, self.states = chain.gone, chain.size
        self._parts = [_Part(part._replace(gone=0.0)) for part in _apart(chain)]

    def curve(self, times: Floats) -> Chances:
        r, q, _ = self._values(times)
        q = q + self._gone
        return Chances(np.where(q < 0.5, 1 - q, r), np.where(q < 0.5, q, 1 - r))

    def density(self, times: Floats) -> Floats:
        return self._values(times)[2]

    def _values(self, times: Floats) -> Floats:
        flat = np.asarray(times, dtype=float).ravel()
        return sum((part.values(flat) for part in self._parts), np.zeros((3, flat.size))).reshape(3, *np.shape(times))


class _Part:
    """Leaps or steps through a chain for as long as that is cheaper than squaring it."""

    def __init__(self, chain: Ctmc) -> None:
        self._chain = chain
        self._methods: list[type[ChebyshevExpm | Uniformization]] = (
            [ChebyshevExpm, Uniformization] if chain.size > _SMALL else []
        )
        self._solver: ChebyshevExpm | Uniformization | Squaring | None = None

    def values(self, times: Floats) -> Floats:
        while True:
            try:
                solver = self._solver = self._solver or self._next_solver()
                return self._by_squaring(solver, times) if isinstance(solver, Squaring) else solver.values(times)
            except GaveUp:
                self._solver = None

    def _next_solver(self) -> ChebyshevExpm | Uniformization | Squaring:
        chain = self._chain
        if self._methods:
            work = chain.size**3 / 8 if chain.size <= MOST_DENSE else MOST_WORK
            return self._methods.pop(0)(chain, int(work / (chain.rates.size + 4 * chain.size + TICK_COST)))
        if chain.size > MOST_DENSE:
            raise LimitError(
                f"the Markov chain of {chain.size:,} states settles too slowly to be solved exactly: "
                "its fastest and slowest repairs are too far apart",
                hint=SIMULATE,
            )
        return Squaring(chain)

    def _by_squaring(self, solver: Squaring, times: Floats) -> Floats:
        values = np.empty((3, times.size))
        for start in range(0, times.size, 2000):
            rows = solver.distribution(times[start : start + 2000])
            values[:, start : start + 2000] = rows[:, :-1].sum(axis=1), rows[:, -1], rows[:, :-1] @ self._chain.exits
        return values


def _apart(chain: Ctmc) -> Iterator[Ctmc]:
    """The pieces between which no transition leads. Blocks with fixed probabilities make them."""
    if chain.size <= _SMALL:
        yield from [chain] if chain.size else []
        return
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    graph = sparse.coo_array((chain.rates, (chain.tails, chain.heads)), shape=(chain.size,) * 2)
    _, labels = connected_components(graph, directed=False)
    for label in np.unique(labels[chain.start > 0]):
        yield chain.within(labels == label)
