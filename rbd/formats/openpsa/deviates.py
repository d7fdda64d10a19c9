"""Open-PSA's random deviates as uncertain numbers."""

from __future__ import annotations

from collections.abc import Container, Sequence
from itertools import count

from rbd.model.deviates import HISTOGRAM, Z95, Deviate, histogram_form
from rbd.model.expressions.expression import Expression, number

LEVEL = 0.95  # at which the language's error factor is taken

# The family of each element, and its arguments for each number of operands.
DEVIATES: dict[str, tuple[str, dict[int, tuple[str, ...]]]] = {
    "uniform-deviate": ("uniform", {2: ("low", "high")}),
    "normal-deviate": ("normal", {2: ("mean", "sd")}),
    "lognormal-deviate": ("lognormal", {2: ("mu", "sigma"), 3: ("mean", "error_factor")}),
    "gamma-deviate": ("gamma", {2: ("shape", "scale")}),
    "beta-deviate": ("beta", {2: ("a", "b")}),
}


def deviate_of(tag: str, operands: Sequence[Expression], level: float, source: str) -> Deviate:
    """A lognormal deviate's error factor is its percentile at `level`, its third operand, over its median."""
    if tag == HISTOGRAM:
        return Deviate(tag, dict(zip(histogram_form(len(operands) // 2).arguments, operands, strict=True)), source)
    family, spellings = DEVIATES[tag]
    arguments = dict(zip(spellings[len(operands)], operands, strict=False))
    if level != LEVEL and 0.5 < level < 1:
        from statistics import NormalDist

        arguments["error_factor"] **= number(Z95 / NormalDist().inv_cdf(level))
    return Deviate(family, arguments, source)


def free_source(owner: str, values: Container[str], parameters: Container[str]) -> str:
    """The name for the next deviate inside the definition `owner`: its own, then `owner (2)`, and so on."""
    names = (f"{owner} ({at})" if at > 1 else owner for at in count(1))
    return next(name for name in names if f"{name}#1" not in values and name not in parameters)
