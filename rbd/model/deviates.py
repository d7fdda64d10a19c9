"""Numbers that are not known exactly: their distributions, their means, and their values at given chances.

An uncertain number is an ordinary parameter whose formula is its mean. Its `Deviate` says how it is drawn.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rbd.errors import RbdError, suggest
from rbd.model.expressions import decimals
from rbd.model.expressions.expression import ONE, ZERO, Expression, apply, number
from rbd.model.law import Floats
from rbd.model.lifespan import special

Z95 = 1.6448536269514722  # the 95th percentile of the standard normal law
HISTOGRAM = "histogram"  # only Open-PSA has it. Its arguments are the lowest value, then each bin's end and weight

_TWO = number(2)


class DeviateForm(NamedTuple):
    """One way to write a distribution. The functions take the `arguments` in order, `quantile` after the chances.

    `scaled` are the arguments that have the unit of the number itself, and `rule` says in words what is `valid`.
    """

    family: str
    arguments: tuple[str, ...]
    scaled: tuple[str, ...]
    rule: str
    valid: Callable[..., Any]
    mean: Callable[..., Expression]
    quantile: Callable[..., Floats]

    def __str__(self) -> str:
        return f"{self.family}({', '.join(f'{name} = …' for name in self.arguments)})"


def _from_median(chances: Floats, median: Floats, factor: Floats) -> Floats:
    return median * np.exp(np.log(factor) / Z95 * special().ndtri(chances))


def _triangular(chances: Floats, low: Floats, mode: Floats, high: Floats) -> Floats:
    below, above = chances * (high - low), (1 - chances) * (high - low)
    return np.where(below < mode - low, low + np.sqrt(below * (mode - low)), high - np.sqrt(above * (high - mode)))


def _histogram_mean(low: Expression, *bins: Expression) -> Expression:
    spans = zip(pairwise([low, *bins[::2]]), bins[1::2], strict=True)
    return apply("+", *((start + end) * weight for (start, end), weight in spans)) / (_TWO * apply("+", *bins[1::2]))


def _histogram_is_valid(low: Floats, *bins: Floats) -> Any:
    rising = sum(end < start for start, end in pairwise([low, *bins[::2]])) == 0
    return rising & (sum(weight < 0 for weight in bins[1::2]) == 0) & (sum(bins[1::2]) > 0)


@np.errstate(all="ignore")
def _histogram(chances: Floats, low: Floats, *bins: Floats) -> Floats:
    left, values = chances * sum(bins[1::2]), low + 0 * chances
    for (start, end), weight in zip(pairwise([low, *bins[::2]]), bins[1::2], strict=True):
        values = np.where((left > 0) & (weight > 0), start + (end - start) * np.minimum(left / weight, 1), values)
        left = left - weight
    return values


DEVIATE_FORMS = (
    DeviateForm(
        "lognormal",
        ("mean", "error_factor"),
        ("mean",),
        "a mean above 0 and an error_factor of 1 or more",
        lambda mean, factor: (mean > 0) & (factor >= 1),
        lambda mean, factor: mean,
        lambda u, mean, factor: _from_median(u, mean * np.exp(-((np.log(factor) / Z95) ** 2) / 2), factor),
    ),
    DeviateForm(
        "lognormal",
        ("median", "error_factor"),
        ("median",),
        "a median above 0 and an error_factor of 1 or more",
        lambda median, factor: (median > 0) & (factor >= 1),
        lambda median, factor: median * apply("exp", (apply("ln", factor) / number(Z95)) ** _TWO / _TWO),
        _from_median,
    ),
    DeviateForm(
        "lognormal",
        ("mu", "sigma"),
        (),
        "a sigma of 0 or more",
        lambda mu, sigma: sigma >= 0,
        lambda mu, sigma: apply("exp", mu + sigma * sigma / _TWO),
        lambda u, mu, sigma: np.exp(mu + sigma * special().ndtri(u)),
    ),
    DeviateForm(
        "uniform",
        ("low", "high"),
        ("low", "high"),
        "low ≤ high",
        lambda low, high: low <= high,
        lambda low, high: (low + high) / _TWO,
        lambda u, low, high: low + u * (high - low),
    ),
    DeviateForm(
        "triangular",
        ("low", "mode", "high"),
        ("low", "mode", "high"),
        "low ≤ mode ≤ high",
        lambda low, mode, high: (low <= mode) & (mode <= high),
        lambda low, mode, high: (low + mode + high) / number(3),
        _triangular,
    ),
    DeviateForm(
        "normal",
        ("mean", "sd"),
        ("mean", "sd"),
        "an sd of 0 or more",
        lambda mean, sd: sd >= 0,
        lambda mean, sd: mean,
        lambda u, mean, sd: mean + sd * special().ndtri(u),
    ),
    DeviateForm(
        "gamma",
        ("shape", "scale"),
        ("scale",),
        "a shape and a scale above 0",
        lambda shape, scale: (shape > 0) & (scale > 0),
        lambda shape, scale: shape * scale,
        lambda u, shape, scale: scale * special().gammaincinv(shape, u),
    ),
    DeviateForm(
        "beta",
        ("a", "b"),
        (),
        "a and b above 0",
        lambda a, b: (a > 0) & (b > 0),
        lambda a, b: a / (a + b),
        lambda u, a, b: special().betaincinv(a, b, u),
    ),
)
FAMILIES = tuple(dict.fromkeys(form.family for form in DEVIATE_FORMS))


def histogram_form(bins: int) -> DeviateForm:
    ends = tuple(f"end{at}" for at in range(bins + 1))
    arguments = (ends[0], *(name for at in range(1, bins + 1) for name in (ends[at], f"weight{at}")))
    rule = "bins in rising order, and weights of 0 or more that are not all 0"
    return DeviateForm(HISTOGRAM, arguments, ends, rule, _histogram_is_valid, _histogram_mean, _histogram)


def deviate_form(family: str, arguments: Sequence[str]) -> DeviateForm:
    """The form with these arguments, in any order."""
    forms = [form for form in DEVIATE_FORMS if form.family == family]
    if family == HISTOGRAM and "end0" in arguments:
        forms = [histogram_form(max(1, len(arguments) // 2))]
    if not forms:
        hint = suggest(family, FAMILIES) or f"The distributions are {', '.join(FAMILIES)}."
        raise RbdError(f"'{family}' is no distribution of an uncertain number", hint=hint)
    for form in forms:
        if sorted(form.arguments) == sorted(arguments):
            return form
    raise RbdError(f"these are not the arguments of {family}", hint=f"Write {' or '.join(map(str, forms))}.")


@dataclass(frozen=True)
class Deviate:
    """The distribution of one parameter. Its `arguments` may be formulas of other parameters, also uncertain ones.

    `source` is what results call it: see `uncertain.source_of`.
    """

    family: str
    arguments: Mapping[str, Expression]
    source: str

    @property
    def form(self) -> DeviateForm:
        return deviate_form(self.family, list(self.arguments))

    @property
    def operands(self) -> list[Expression]:
        """The arguments in the order of the form."""
        return [self.arguments[name] for name in self.form.arguments]

    @property
    def names(self) -> frozenset[str]:
        """The parameters in its arguments."""
        return frozenset().union(*(argument.names for argument in self.arguments.values()))

    @property
    def mean(self) -> Expression:
        return self.form.mean(*self.operands)

    @property
    def is_standard(self) -> bool:
        """Whether it is the standard normal law, as those of a fit are."""
        return self.arguments == {"mean": ZERO, "sd": ONE}

    def checked_mean(self, values: Mapping[str, Decimal]) -> Decimal:
        """The mean for these values of the parameters, if the arguments are then valid."""
        self.check([np.asarray(float(decimals.specialize(each, values).value)) for each in self.operands])
        if not (mean := decimals.specialize(self.mean, values).value.joined()).is_finite():
            raise RbdError(f"'{self.source}' has no finite mean")
        return mean

    def check(self, operands: Sequence[Floats]) -> None:
        if not (all(np.isfinite(each).all() for each in operands) and np.all(self.form.valid(*operands))):
            raise RbdError(f"the {self.family} distribution of '{self.source}' needs {self.form.rule}")
