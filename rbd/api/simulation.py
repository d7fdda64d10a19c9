"""Estimates by Monte Carlo."""

from rbd.api.base import SystemBase


class Simulation(SystemBase):
    pass
