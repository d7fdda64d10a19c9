"""Laws of life and repair, for `rbd.block`. Times are in hours and rates per hour."""

from rbd.model.laws import Constant, Erlang, Exponential, Gamma, Lognormal, Normal, Weibull

__all__ = ["Constant", "Erlang", "Exponential", "Gamma", "Lognormal", "Normal", "Weibull"]
