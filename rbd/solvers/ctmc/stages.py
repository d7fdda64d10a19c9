"""The laws that a Markov chain can hold: those made of equal exponential stages."""

from __future__ import annotations

from rbd.model.law import Fixed, Law
from rbd.model.laws import Erlang, Exponential, Gamma, Weibull
from rbd.model.lifespan import Scaled

_MOST_STAGES = 50


def constant_rate(law: Law | None) -> float | None:
    """The law's failure rate after time 0 if that is constant, as it is 0 for no law or a fixed probability."""
    if law is None or isinstance(law, Fixed):
        return 0.0
    count, rate = stages(law) or (0, 0.0)
    return rate if count == 1 else None


def stages(law: Law | None) -> tuple[int, float] | None:
    """The number and the rate of equal exponential stages that make up the law, if a few do."""
    if isinstance(law, Exponential):
        return 1, law.rate
    if isinstance(law, Weibull) and (law.shape, law.location) == (1, 0):
        return 1, 1 / law.scale
    if isinstance(law, Erlang) and law.k <= _MOST_STAGES:
        return law.k, law.k / law.mean
    if isinstance(law, Gamma) and law.shape.is_integer() and law.shape <= _MOST_STAGES:
        return int(law.shape), 1 / law.scale
    if isinstance(law, Scaled) and (rate := constant_rate(law.law)) is not None:
        return 1, rate * law.factor
    return None
