"""The share of a measure's variance that each uncertain number causes alone: Sobol's index of the first order.

It is 1 − E[Var(Y | X)] / Var(Y), estimated from the draws that are made anyway. The range of X is divided into cells,
and what a straight line through each cell leaves unexplained is the variance due to all other numbers.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from rbd.model.law import Floats
from rbd.model.lifespan import special

FEWEST = 20  # draws in all, and in the outermost cell


class VarianceShare:
    """Sums over the draws of one source, which has `size` numbers: two for most fitted laws, and else one."""

    def __init__(self, size: int, runs: int) -> None:
        cells = max(1, round((0.7 * runs ** (1 / 3)) ** (1 / size)))
        outermost = special().ndtri(min(1 / cells, (FEWEST / runs) ** (1 / size)))
        # Even steps of the normal score, so that the cells are narrow in the tails, where the variance often lies.
        self._edges = (
            special().ndtr(np.linspace(outermost, -outermost, cells - 1)) if cells > 2 else [0.5] * (cells - 1)
        )
        self._sums = np.zeros((cells**size, size + 2, size + 2))  # of the products of 1, each x and y
        self._standards: list[tuple[float, float]] = []

    def add(self, chances: Sequence[Floats], numbers: Sequence[Floats], measure: Floats) -> None:
        cells = np.zeros(len(measure), np.intp)
        for column in chances:
            cells = cells * (len(self._edges) + 1) + np.searchsorted(self._edges, column)
        given = [*numbers, measure]
        self._standards = self._standards or [(each.mean(), np.ptp(each) or abs(each[0]) or 1.0) for each in given]
        terms = [np.ones(len(measure))]
        terms += [(each - middle) / width for each, (middle, width) in zip(given, self._standards, strict=True)]
        for i, j in itertools.combinations_with_replacement(range(len(terms)), 2):
            self._sums[:, i, j] += np.bincount(cells, terms[i] * terms[j], len(self._sums))
            self._sums[:, j, i] = self._sums[:, i, j]

    def share(self) -> float:
        sums = self._sums[self._sums[:, 0, 0] > 0]
        counts, within, whole = sums[:, 0, 0], _centred(sums), _centred(sums.sum(axis=0, keepdims=True))[0, -1, -1]
        spread, joint = within[:, :-1, :-1], within[:, :-1, -1]
        explained = np.einsum("ci,cij,cj->c", joint, np.linalg.pinv(spread, hermitian=True), joint)
        left = (within[:, -1, -1] - explained) * counts / np.maximum(counts - within.shape[1], 1)
        return float(np.clip(1 - left.sum() / whole * (1 - 1 / counts.sum()), 0, 1))


def _centred(sums: Floats) -> Floats:
    """The sums of products about each cell's own means."""
    return sums[:, 1:, 1:] - sums[:, 1:, :1] * sums[:, :1, 1:] / sums[:, :1, :1]
