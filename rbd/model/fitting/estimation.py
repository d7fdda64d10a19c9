"""The parameters of greatest likelihood, and how well the data determine them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from rbd.errors import Location, RbdError, suggest
from rbd.model.deviates import Deviate
from rbd.model.expressions.expression import ONE, ZERO, Expression, apply, named, number
from rbd.model.fitting.likelihood import LIFE_FAMILIES, LifeData, LifeFamily
from rbd.model.law import Floats, Law
from rbd.model.laws.table import LAWS
from rbd.model.template import UnboundNumber, UnboundRecord, Values

Z975 = 1.959963984540054  # standard errors on each side of a 95% interval

_NEWTON_STEPS = 40
_WIDEST = 30.0  # the standard error of a logarithm, past which the data say nothing about the parameter


@dataclass(frozen=True, eq=False)
class FittedLaw:
    """`point` holds the parameters, the positive ones as logarithms. `root` @ `root`.T is its covariance."""

    law: str
    point: Floats
    root: Floats
    log_likelihood: float
    units: int

    @property
    def family(self) -> LifeFamily:
        return LIFE_FAMILIES[self.law]

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.family.parameters, self.family.natural(self.point).tolist(), strict=True))

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """At 95%, from the observed information."""
        margin = Z975 * np.linalg.norm(self.root, axis=1)
        ends = zip(*(self.family.natural(self.point + sign * margin).tolist() for sign in (-1, 1)), strict=True)
        return dict(zip(self.family.parameters, ends, strict=True))

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for the number of units. It is infinite where they are too few."""
        size, spare = len(self.point), self.units - len(self.point) - 1
        return 2 * size - 2 * self.log_likelihood + 2 * size * (size + 1) / spare if spare > 0 else math.inf

    def life(self) -> Law:
        return LAWS[self.law].make(**self.parameters)

    def deviates(self, source: str) -> dict[str, Deviate]:
        """Standard normal numbers, one for each parameter, which carry the uncertainty of the fit."""
        standard = Deviate("normal", {"mean": ZERO, "sd": ONE}, source)
        return {f"{source}#{at + 1}": standard for at in range(len(self.point))}

    def unbound(self, source: str, location: Location | None, values: Values | None = None) -> UnboundRecord:
        """The law, with formulas of the `deviates`. Unless these have `values`, it is the fitted law itself."""
        form, names, fields = LAWS[self.law], list(self.deviates(source)), {}
        rows = zip(self.parameters.items(), self.root.tolist(), self.family.positive, strict=True)
        for (key, value), weights, positive in rows:
            shift = apply("+", *(number(w) * named(name) for w, name in zip(weights, names, strict=True) if w))
            formula: Expression = number(value) * apply("exp", shift) if positive else number(value) + shift
            fields[key] = UnboundNumber(form.by_name[key].kind, formula, f"the fitted {key}", location, value)  # type: ignore[arg-type]
            if values and any(values.values()):
                fields[key].value = fields[key].bind(values)
        return UnboundRecord(form.make, fields, location, form.formula)


def rate_bound(data: LifeData) -> float:
    """The rate at which these units would all have survived with a chance of 5%."""
    return -math.log(0.05) / data.exposure


def check_law(law: str) -> None:
    if law not in LIFE_FAMILIES:
        hint = suggest(law, LIFE_FAMILIES) or f"The laws are {', '.join(LIFE_FAMILIES)}."
        raise RbdError(f"'{law}' is no law that can be fitted", hint=hint)


def ranked(data: LifeData) -> tuple[list[FittedLaw], list[str]]:
    """Every law that the data determine, the best by AICc first, and why each other is left out."""
    fits, errors = [], []
    for law in LIFE_FAMILIES:
        try:
            fits.append(estimate(data, law))
        except RbdError as error:
            errors.append(error)
    if not fits:
        raise errors[0]
    return sorted(fits, key=lambda fit: fit.aicc), [error.message for error in errors]


def estimate(data: LifeData, law: str) -> FittedLaw:
    check_law(law)
    family = LIFE_FAMILIES[law]
    _check_failures(data, law)
    likelihood = partial(family.log_likelihood, data)
    point, root = _climb(likelihood, *_search(likelihood, data, family))
    if root is None or (np.linalg.norm(root, axis=1)[family.positive] > _WIDEST).any():
        hint = "It takes failures at more different times, or inspections that lie closer together."
        raise RbdError(f"these data do not determine the parameters of the {law} law", hint=hint)
    fit = FittedLaw(law, point, np.linalg.cholesky(root @ root.T).astype(float), likelihood(point), data.units)
    fit.life()  # which refuses a normal law whose mean is negative
    return fit


def _check_failures(data: LifeData, law: str) -> None:
    if not data.failures:
        bound = f"{rate_bound(data):.6g}/h"
        hint = f"With 95% confidence, a constant rate is at most {bound}. To use that bound, write rate = {bound}."
        raise RbdError(f"no unit has failed, so the {law} law cannot be fitted", hint=hint)
    if law == "exponential":
        if not data.starts.any():
            raise RbdError("no unit is known to have worked for any time, so the rate has no upper limit")
        return
    if data.failed.sum() < 2:
        found = "one failure is" if data.failures == 1 else "failures at only one time are"
        hint = "It needs failures at two or more different times. A constant rate needs only one: --law exponential."
        raise RbdError(f"{found} too few for the {law} law", hint=hint)
    if data.starts.max() <= data.ends.min():  # the likelihood then grows as the law narrows to that time
        hint = "All units may have failed at one and the same time. It takes inspections that lie closer together."
        raise RbdError(f"these data do not determine the parameters of the {law} law", hint=hint)


def _search(likelihood: Callable[[Floats], float], data: LifeData, family: LifeFamily) -> tuple[Floats, Floats]:
    """A point near the maximum, and small steps along each axis."""
    from scipy.optimize import minimize

    logs, weights = np.log(data.times[data.failed]), data.counts[data.failed]
    centre = np.average(logs, weights=weights)
    spread = math.sqrt(np.average((logs - centre) ** 2, weights=weights)) or 1.0
    means = (data.exposure / data.failures, math.exp(centre), float(data.times.max()))
    guesses = [np.array(family.guess(mean, width)) for mean in means for width in (spread, 1.0)]
    start = max((np.where(family.positive, np.log(np.abs(g) + 1e-300), g) for g in guesses), key=likelihood)
    sizes = np.where(family.positive, 1.0, family.natural(start)[-1])  # a location moves by the law's own width
    options = {"initial_simplex": np.vstack([0 * sizes, np.eye(len(sizes)) / 2]), "xatol": 1e-6, "fatol": math.inf}
    with np.errstate(all="ignore"):
        found = minimize(lambda x: -likelihood(start + sizes * x), 0 * sizes, method="Nelder-Mead", options=options)
        point = start + sizes * found.x
        return point, np.diag(np.where(family.positive, 1.0, family.natural(point)[-1])) / math.sqrt(data.failures)


@np.errstate(all="ignore")
def _climb(likelihood: Callable[[Floats], float], point: Floats, root: Floats) -> tuple[Floats, Floats | None]:
    """Newton's method, to the maximum and a root of the inverse information there; None if it is no sharp one.

    Differences are taken along the columns of the last root, each one standard error long. So they keep their digits
    whatever the unit of time, and however closely the parameters are correlated.
    """
    for _ in range(_NEWTON_STEPS):
        here = likelihood(point)
        step = max(2e-3, 2e-5 * math.sqrt(abs(here)))
        axes = step * root.T
        slope = np.array([likelihood(point + a) - likelihood(point - a) for a in axes]) / (2 * step)
        information = -np.array([[_twist(likelihood, point, a / 2, b / 2) for a in axes] for b in axes]) / step**2
        if not (np.isfinite(information).all() and np.isfinite(slope).all()):
            return point, None
        values, vectors = np.linalg.eigh(information)
        whitening = vectors / np.sqrt(np.clip(np.abs(values), 1e-4, None))
        move, root = whitening.T @ slope, root @ whitening
        if np.abs(values - 1).max() < 1e-2 and np.abs(move).max() < 1e-4:
            return point + root @ move, root
        while likelihood(point + root @ move) < here - 1e-9 * (1 + abs(here)):
            move = move / 2
        point = point + root @ move
    return point, None


def _twist(function: Callable[[Floats], float], point: Floats, a: Floats, b: Floats) -> float:
    """The mixed second difference."""
    return sum(i * j * function(point + i * a + j * b) for i in (-1, 1) for j in (-1, 1))
