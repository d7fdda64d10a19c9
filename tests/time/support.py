"""What the tests of time share: models from text, and each law beside its twin in scipy."""

import math
from itertools import pairwise

import pytest
from scipy import integrate, stats

import rbd

LAWS = {
    "exponential(mean = 80)": stats.expon(scale=80),
    "weibull(scale = 100, shape = 2.5)": stats.weibull_min(2.5, scale=100),
    "weibull(scale = 60, shape = 0.6)": stats.weibull_min(0.6, scale=60),
    "weibull(scale = 70, shape = 1.5, location = 20)": stats.weibull_min(1.5, loc=20, scale=70),
    "weibull(scale = 50, shape = 0.5, location = 30)": stats.weibull_min(0.5, loc=30, scale=50),
    "lognormal(mu = 4, sigma = 0.8)": stats.lognorm(0.8, scale=math.exp(4)),
    "normal(mean = 90, sd = 10)": stats.norm(90, 10),
    "gamma(shape = 0.7, scale = 120)": stats.gamma(0.7, scale=120),
    "erlang(k = 3, mean = 90)": stats.gamma(3, scale=30),
    "hazard(3 / (t + 200))": stats.lomax(3, scale=200),
}


def system(text, name=None):
    return rbd.parse(text).system(name)


def close(value, rel=1e-9):
    """Equal to that relative error, however small the value is."""
    return pytest.approx(value, rel=rel, abs=0)


def area(function, *edges):
    return sum(integrate.quad(function, a, b, epsabs=0, epsrel=1e-11, limit=200)[0] for a, b in pairwise(edges))


def bridge(a, b, c, d, e):
    """The two-way bridge, for truth values or for reliabilities."""
    return e * (a + b - a * b) * (c + d - c * d) + (1 - e) * (a * c + b * d - a * b * c * d)


BRIDGE = "system bridge { node x, y; in -> A -> x -> C -> out; in -> B -> y -> D -> out; x -- E -- y }\n"
