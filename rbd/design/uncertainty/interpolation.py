"""A costly measure of a few uncertain numbers, as a Chebyshev series through its values on a grid.

Each axis doubles its Chebyshev points until the last terms along it are negligible (Trefethen, "Approximation Theory
and Approximation Practice"). A measure with a kink or a jump does not get there, and is not interpolated.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from rbd.model.expressions.arrays import Columns
from rbd.model.law import Floats
from rbd.model.lifespan import special
from rbd.model.parametric import Unknown

_NEGLIGIBLE = 5e-5  # in the measure's logarithm or logit, and as a share of its range if that is less than 1
_FIRST_DEGREE, _LAST_DEGREE = 4, 64


@dataclass(frozen=True)
class _Interval:
    """The range of one number, mapped onto −1 to 1: by its logarithm, if it is positive."""

    low: float
    high: float

    def place(self, values: Floats) -> Floats:
        x, low, high = (np.log(each) if self.low > 0 else each for each in (values, self.low, self.high))
        return np.asarray(2 * (x - low) / (high - low) - 1)

    def value(self, place: float) -> float:
        share = (place + 1) / 2
        return self.low * (self.high / self.low) ** share if self.low > 0 else self.low + share * (self.high - self.low)


class Interpolant:
    """Of `measure`, within the range of the `sample`. Raises `Unknown` if that would take more than `most` values."""

    def __init__(self, measure: Callable[[dict[str, float]], float], sample: Columns, most: int) -> None:
        self._spans = {name: _Interval(column.min(), column.max()) for name, column in sample.items()}

        @functools.cache
        def at(*places: float) -> float:
            return measure({name: span.value(x) for (name, span), x in zip(self._spans.items(), places, strict=True)})

        degrees = [_FIRST_DEGREE] * len(sample)
        while max(degrees) <= _LAST_DEGREE and math.prod(degree + 1 for degree in degrees) <= most:
            axes = [np.cos(np.pi * (np.arange(degree + 1) / degree)) for degree in degrees]
            values = np.reshape([at(*places) for places in itertools.product(*axes)], list(map(len, axes)))
            if not ((values > 0) & (values < math.inf)).all():
                break
            self._is_chance = values.max() < 1
            terms = special().logit(values) if self._is_chance else np.log(values)
            small = _NEGLIGIBLE * min(1.0, np.ptp(terms))
            for points in axes:  # which leaves the axes in their order
                terms = np.tensordot(terms, np.linalg.inv(chebyshev.chebvander(points, len(points) - 1)), (0, 1))
            rough = [np.abs(np.take(terms, [-2, -1], axis)).max() > small for axis in range(len(axes))]
            if small and not any(rough):
                self._terms = terms
                return
            degrees = [degree * (1 + (more or not small)) for degree, more in zip(degrees, rough, strict=True)]
        raise Unknown("the measure is not smooth enough")

    @np.errstate(all="ignore")
    def __call__(self, numbers: Columns) -> Floats:
        """NaN for a draw outside the range."""
        places = [span.place(numbers[name]) for name, span in self._spans.items()]
        found = np.empty(len(places[0]))
        for start in range(0, len(found), step := 1 + (1 << 20) // self._terms.size):
            terms = self._terms[..., None]
            for column in places:
                terms = chebyshev.chebval(column[start : start + step], terms, tensor=False)
            found[start : start + step] = terms
        inside = np.all(np.abs(places) <= 1, axis=0)
        return np.where(inside, special().expit(found) if self._is_chance else np.exp(found), np.nan)
