"""Laws on a lattice of times, and the arithmetic of power series that convolves them."""

from __future__ import annotations

import numpy as np

from rbd.model.chances import Chances
from rbd.model.law import Floats
from rbd.model.lifespan import Lifespan

_HAZARDS = np.geomspace(1e-9, 40, 150)


def cell_means(law: Lifespan, nodes: Floats) -> Chances:
    """The means of R and F between each two nodes, also for a law that is much narrower than a cell."""
    inner = np.append(law.inverse_hazard(_HAZARDS), law.kinks())
    edges = np.union1d(nodes, inner[inner < nodes[-1]])
    points, weights = np.polynomial.legendre.leggauss(3)
    halves = np.diff(edges) / 2
    cells = np.searchsorted(nodes, edges[:-1], side="right") - 1
    sides = law.curve(edges[:-1, None] + halves[:, None] * (1 + points))
    return Chances(*(np.bincount(cells, halves * (side @ weights)) / np.diff(nodes) for side in sides))


def product(first: Floats, second: Floats) -> Floats:
    """As many terms as the first has."""
    size = 1 << (2 * len(first)).bit_length()
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second[: len(first)], size), size)[: len(first)]


def circular_product(first: Floats, second: Floats) -> Floats:
    return np.fft.irfft(np.fft.rfft(first) * np.fft.rfft(second), len(first))


def reciprocal(series: Floats) -> Floats:
    """By Newton's iteration, which doubles the number of right terms."""
    found = 1 / series[:1]
    while len(found) < len(series):
        found = np.pad(found, (0, min(len(found), len(series) - len(found))))
        found = 2 * found - product(found, product(found, series))
    return found
