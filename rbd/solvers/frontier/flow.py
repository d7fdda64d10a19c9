"""Kernels that carry probability from the states of one level to those of the next.

`arcs[:, i]` are the numbers of the children of state i if the variable fails and works, and `factors` those chances.
The rows of `out` from `old` up to `new` are those of children not met before, and are cleared first. What reaches the
two outcomes is added to `totals`.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from rbd.solvers.arithmetic.wide import add_product, two_sum
from rbd.solvers.runtime.intrinsics import prefetch
from rbd.solvers.runtime.tiers import compiled, inlined

Floats = NDArray[np.float64]
Numbers = NDArray[np.int32]

RUN = 128  # states between two compensated additions
_AHEAD = 8


@inlined
def _clear(out: Floats, old: int, new: int) -> None:
    rows = out[old:new]
    for index in range(rows.size):
        rows.flat[index] = 0.0


@compiled
def flow(arcs: Numbers, weights: Floats, factors: Floats, out: Floats, old: int, new: int, totals: Floats) -> None:
    """In doubles, with a column for each point of a curve.

    An outcome gathers millions of terms, so `totals[outcome]` is a row of sums and a row of their errors.
    """
    _clear(out, old, new)
    points = weights.shape[1]
    for start in range(0, len(weights), RUN):
        shares = weights[start : start + RUN]
        if points == 1:
            fails, works = factors[0, 0], factors[1, 0]
            low, high = arcs[0, start:], arcs[1, start:]
            for i in range(len(shares)):
                out[np.uint32(low[i]), 0] += shares[i, 0] * fails
                out[np.uint32(high[i]), 0] += shares[i, 0] * works
        else:
            for i in range(len(shares)):
                for up in range(2):
                    coming = arcs[up, min(start + i + _AHEAD, len(weights) - 1)] * points
                    for point in range(0, min(points, 32), 8):
                        prefetch(out, coming + point)
                    child = np.uint32(arcs[up, start + i])
                    for point in range(points):
                        out[child, point] += shares[i, point] * factors[up, point]
        for outcome in range(2):
            for point in range(points):
                totals[outcome, 0, point], error = two_sum(totals[outcome, 0, point], out[outcome, point])
                totals[outcome, 1, point] += error
                out[outcome, point] = 0.0


@compiled
def flow_wide(arcs: Numbers, weights: Floats, factors: Floats, out: Floats, old: int, new: int, totals: Floats) -> None:
    """In wide numbers."""
    _clear(out, old, new)
    for i in range(len(weights)):
        for up in range(2):
            add_product(totals if arcs[up, i] < len(totals) else out, arcs[up, i], weights, i, factors, up)
