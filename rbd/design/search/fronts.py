"""Dropping the rows of a table that another row beats."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from rbd.model.expressions.arrays import numbered
from rbd.model.law import Floats

Indices = NDArray[np.intp]

_CELLS = 4_000_000


def undominated(merit: Floats, prices: list[Floats], groups: Indices | None = None) -> Indices:
    """The rows left when those go that another row of their group matches in `merit` at no higher price.

    Rows are put on a grid by the ranks of their prices, and a running maximum along each axis gives the best merit
    to be had for less: O(rows · log rows + cells). Where that grid would be too large, ranks share cells and some
    dominated rows stay. A row that nothing dominates never goes, except that only the first of equal rows stays.
    """
    if not len(merit):
        return np.arange(0)
    axes = [ranks for ranks in map(_ranks, prices) if ranks.any()]
    groups = np.zeros(len(merit), np.intp) if groups is None else groups
    kept = _best_of_equals(merit, [groups, *axes])
    if not axes:
        return kept
    sizes = [int(ranks.max()) + 1 for ranks in axes]
    bins = _bins(sizes, max(1, min(_CELLS, 400 * len(kept)) // (int(groups.max()) + 1)))
    cell = [groups[kept], *(ranks[kept] * count // size for ranks, count, size in zip(axes, bins, sizes, strict=True))]
    standing = np.unique(merit[kept], return_inverse=True)[1].astype(np.int32)
    best = np.full([int(groups.max()) + 1, *bins], -1, np.int32)
    np.maximum.at(best, tuple(cell), standing)
    for axis in range(1, best.ndim):
        np.maximum.accumulate(best, axis=axis, out=best)
    shared = [axis for axis in range(1, best.ndim) if bins[axis - 1] < sizes[axis - 1]]
    beaten = np.zeros(len(kept), bool)
    for lowered in [shared] if shared else [[axis] for axis in range(1, best.ndim)]:
        cheaper = [index - (axis in lowered) for axis, index in enumerate(cell)]
        exists = np.all([cheaper[axis] >= 0 for axis in lowered], axis=0)
        beaten |= exists & (best[tuple(cheaper)] >= standing)
    return kept[~beaten]


def _ranks(price: Floats) -> Indices:
    """The place of each price among the distinct ones. Prices that agree to 12 digits count as equal."""
    above = price - price.min()
    if above.max() < len(price) and np.array_equal(above, np.floor(above)):  # small whole numbers need no sorting
        whole = above.astype(np.intp)
        return (np.cumsum(np.bincount(whole) > 0) - 1)[whole]
    mantissa, exponent = np.frexp(price)
    return np.unique(np.ldexp(np.round(mantissa * 2.0**42), exponent), return_inverse=True)[1]


def _best_of_equals(merit: Floats, axes: list[Indices]) -> Indices:
    """The first row of the highest merit among those with the same ranks, in the order of the rows."""
    sizes = [int(ranks.max()) + 1 for ranks in axes]
    cell = np.ravel_multi_index(axes, sizes) if math.prod(sizes) <= _CELLS else numbered(list(axes), len(merit))
    best = np.full(int(cell.max()) + 1, -np.inf)
    np.maximum.at(best, cell, merit)
    rows = np.flatnonzero(merit == best[cell])
    return np.sort(rows[np.unique(cell[rows], return_index=True)[1]])


def _bins(sizes: list[int], cells: int) -> list[int]:
    """How many cells each axis gets: one for each rank as far as `cells` allows, short axes first."""
    bins = list(sizes)
    for done, axis in enumerate(np.argsort(sizes)):
        bins[axis] = min(sizes[axis], max(1, int(cells ** (1 / (len(sizes) - done)))))
        cells //= bins[axis]
    return bins
