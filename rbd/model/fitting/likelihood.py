"""Life data, and their likelihood under each law that can be fitted."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rbd.model.law import Floats
from rbd.model.lifespan import special

_LOG_ROOT_TAU = math.log(math.tau) / 2


@dataclass(frozen=True, eq=False)
class LifeData:
    """In each row, `counts` units failed after `starts` and by `ends`, in hours.

    The two are equal where the time of the failure is known, and the end is infinite for units that still run.
    """

    starts: Floats
    ends: Floats
    counts: Floats

    @classmethod
    def of(cls, rows: list[tuple[float, float, float]]) -> LifeData:
        """From rows of a start, an end and a count. Equal rows are merged."""
        table = np.array(rows, dtype=float).reshape(-1, 3)
        table = table[table[:, 2] > 0]
        spans, kinds = np.unique(table[:, :2], axis=0, return_inverse=True)
        return cls(spans[:, 0], spans[:, 1], np.bincount(kinds.ravel(), table[:, 2], len(spans)).astype(float))

    @property
    def failed(self) -> np.ndarray:
        return np.isfinite(self.ends)

    @property
    def units(self) -> int:
        return int(self.counts.sum())

    @property
    def failures(self) -> int:
        return int(self.counts[self.failed].sum())

    @property
    def times(self) -> Floats:
        """One time for each row: the middle of an interval, and else the time itself."""
        return np.where(self.failed, (self.starts + self.ends) / 2, self.starts)

    @property
    def exposure(self) -> float:
        """The hours that all units have run together."""
        return float(self.counts @ self.times)


class LifeFamily(NamedTuple):
    """A law of the language, for arrays of times and of `parameters`, which follow the times in that order.

    `guess` gives a first value of each from a mean life and the spread of the failures' logarithms.
    """

    parameters: tuple[str, ...]
    log_density: Callable[..., Floats]
    chances: Callable[..., tuple[Floats, Floats]]  # ln R and ln F
    guess: Callable[[float, float], tuple[float, ...]]

    @property
    def positive(self) -> np.ndarray:
        """Which parameters are estimated by their logarithms: all but the location of a normal law."""
        return np.array([name not in ("mu", "mean") for name in self.parameters])

    def natural(self, point: Floats) -> Floats:
        """The parameters, from a point in which the positive ones are logarithms."""
        return np.where(self.positive, np.exp(np.where(self.positive, point, 0)), point)

    @np.errstate(all="ignore")
    def log_likelihood(self, data: LifeData, point: Floats) -> float:
        parameters, exact = self.natural(point), data.starts == data.ends
        terms = np.empty(len(exact))
        terms[exact] = self.log_density(data.ends[exact], *parameters)
        terms[~data.failed] = self.chances(data.starts[~data.failed], *parameters)[0]
        if (between := data.failed & ~exact).any():
            (r0, f0), (r1, f1) = (self.chances(times[between], *parameters) for times in (data.starts, data.ends))
            f0 = np.where(data.starts[between] > 0, f0, -np.inf)  # what a normal law puts before 0 has failed by then
            terms[between] = np.where(f0 < r0, f1 + np.log(-np.expm1(f0 - f1)), r0 + np.log(-np.expm1(r1 - r0)))
        total = float(data.counts @ terms)
        return total if math.isfinite(total) else -math.inf


def _by_hazard(hazard: Floats) -> tuple[Floats, Floats]:
    return -hazard, np.log(-np.expm1(-hazard))


def _by_score(score: Floats) -> tuple[Floats, Floats]:
    return special().log_ndtr(-score), special().log_ndtr(score)


def _log_bell(x: Floats, mean: Floats, sd: Floats) -> Floats:
    return -(((x - mean) / sd) ** 2) / 2 - np.log(sd) - _LOG_ROOT_TAU


def _gamma_chances(t: Floats, shape: Floats, scale: Floats) -> tuple[Floats, Floats]:
    r, q = special().gammaincc(shape, t / scale), special().gammainc(shape, t / scale)
    return np.where(q < r, np.log1p(-q), np.log(r)), np.where(q < r, np.log(q), np.log1p(-r))


LIFE_FAMILIES = {
    "exponential": LifeFamily(
        ("rate",),
        lambda t, rate: np.log(rate) - rate * t,
        lambda t, rate: _by_hazard(rate * t),
        lambda mean, spread: (1 / mean,),
    ),
    "weibull": LifeFamily(
        ("scale", "shape"),
        lambda t, scale, shape: np.log(shape / t) + shape * np.log(t / scale) - (t / scale) ** shape,
        lambda t, scale, shape: _by_hazard((t / scale) ** shape),
        lambda mean, spread: (mean, 1 / spread),
    ),
    "lognormal": LifeFamily(
        ("mu", "sigma"),
        lambda t, mu, sigma: _log_bell(np.log(t), mu, sigma) - np.log(t),
        lambda t, mu, sigma: _by_score((np.log(t) - mu) / sigma),
        lambda mean, spread: (math.log(mean), spread),
    ),
    "normal": LifeFamily(
        ("mean", "sd"),
        _log_bell,
        lambda t, mean, sd: _by_score((t - mean) / sd),
        lambda mean, spread: (mean, mean * spread),
    ),
    "gamma": LifeFamily(
        ("shape", "scale"),
        lambda t, shape, scale: shape * np.log(t / scale) - t / scale - np.log(t) - special().gammaln(shape),
        _gamma_chances,
        lambda mean, spread: (spread**-2, mean * spread**2),
    ),
}
