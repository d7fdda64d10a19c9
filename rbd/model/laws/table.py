"""The laws that a model can name, with their parameters. Each law checks the range of its own."""

from __future__ import annotations

import math
from decimal import Decimal

from rbd.model.expressions.expression import ONE, TIME, ZERO, Expression, apply
from rbd.model.hazard import Hazard
from rbd.model.kinds import POSITIVE_COUNT, POSITIVE_DURATION, RATE, Argument, Form, InTime, Numeric
from rbd.model.laws.elementary import Constant, Exponential, Weibull
from rbd.model.laws.gamma import Erlang, Gamma
from rbd.model.laws.gaussian import Lognormal, Normal


def exponential_survival(rate: Expression, *, time: Expression = TIME) -> Expression:
    return apply("exp", -(rate * time))


def weibull_survival(
    scale: Expression, shape: Expression, location: Expression = ZERO, *, time: Expression = TIME
) -> Expression:
    age = time if location == ZERO else apply("max", time - location, ZERO)
    return apply("exp", -((age / scale) ** shape))


def _inverse(mean: Decimal) -> float:
    return 1 / float(mean)


def _inverse_formula(mean: Expression) -> Expression:
    return ONE / mean


_TIME, _NUMBER = Numeric("time", -math.inf), Numeric("number", -math.inf)
_RATE = Argument("rate", RATE, synonyms="lambda λ failure_rate fit")
_MEAN = Argument("mean", _TIME, synonyms="mu μ mttf")
_MEAN_AS_RATE = Argument(
    "mean", POSITIVE_DURATION._replace(make=_inverse, formula=_inverse_formula), "rate", synonyms=_MEAN.synonyms
)
_SCALE, _SHAPE = Argument("scale", _TIME, synonyms="eta η"), Argument("shape", _NUMBER, synonyms="beta β")

LAWS = {
    form.name: form
    for form in [
        Form("exponential", Exponential, (_RATE, _MEAN_AS_RATE), exponential_survival),
        Form("weibull", Weibull, (_SCALE, _SHAPE, Argument("location", _TIME)), weibull_survival),
        Form("lognormal", Lognormal, (Argument("mu", _NUMBER), Argument("sigma", _NUMBER))),
        Form("normal", Normal, (_MEAN, Argument("sd", _TIME, synonyms="sigma σ std"))),
        Form("gamma", Gamma, (_SHAPE, _SCALE)),
        Form("erlang", Erlang, (Argument("k", POSITIVE_COUNT), _MEAN)),
        Form("constant", Constant, (Argument("time", _TIME),)),
        Form("hazard", Hazard, (Argument("formula", InTime()),)),
    ]
}
