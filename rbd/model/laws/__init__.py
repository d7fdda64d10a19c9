"""The laws of failure and repair that depend on time. Times are in hours and rates per hour.

Each gives its cumulative hazard with all digits in both tails, so that neither R nor F is ever `1 - x`.
scipy is loaded only by the laws that need its special functions, when they are evaluated.
"""

from __future__ import annotations

from decimal import Decimal
from typing import Any

from rbd.model.hazard import Hazard
from rbd.model.law import Fixed, Law
from rbd.model.laws.distribution import Distribution
from rbd.model.laws.elementary import Constant, Exponential, Weibull
from rbd.model.laws.gamma import Erlang, Gamma
from rbd.model.laws.gaussian import Lognormal, Normal

__all__ = [
    "Constant",
    "Distribution",
    "Erlang",
    "Exponential",
    "Gamma",
    "Hazard",
    "Lognormal",
    "Normal",
    "Weibull",
    "as_law",
]


def as_law(law: Any) -> Law:
    """A law from a law, a probability of working or a frozen scipy.stats distribution."""
    if isinstance(law, Law):
        return law
    if isinstance(law, int | float | Decimal | str):
        return Fixed.working(law)
    return Distribution(law)
