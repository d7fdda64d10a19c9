"""Estimates by Monte Carlo."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, overload

from rbd.api.base import SystemBase, Value

if TYPE_CHECKING:
    from rbd.analysis.simulation_results import SimulatedAvailability, SimulatedReliability

DEFAULT_RUNS = 100_000
DEFAULT_CONFIDENCE = 0.95


class Simulation(SystemBase):
    @overload
    def simulate(
        self, time: Value | None = None, *, availability: Literal[True], **options: Any
    ) -> SimulatedAvailability: ...
    @overload
    def simulate(
        self,
        time: Value | None = None,
        *,
        runs: int = ...,
        seed: int | None = None,
        confidence: float = ...,
        with_repair: bool = False,
        availability: bool = False,
        crews: int | None = None,
    ) -> SimulatedReliability: ...
    def simulate(  # type: ignore[misc]
        self,
        time: Value | None = None,
        *,
        runs: int = DEFAULT_RUNS,
        seed: int | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        with_repair: bool = False,
        availability: bool = False,
        crews: int | None = None,
    ) -> SimulatedReliability:
        """An estimate of the reliability, with a confidence interval. Rare failures get variance reduction.

        The same `seed` gives the same result; without one, the result names the one chosen. `with_repair` lets repairs
        go on until the system's first failure. `availability` adds the availability at the end of the mission and its
        mean over the mission. `crews` limits how many blocks are repaired at a time. Either implies `with_repair`.
        """
        from rbd.analysis.simulation import Settings, simulate

        settings = Settings.checked(runs, seed, confidence, with_repair, availability, crews)
        return simulate(self._diagram, lambda: self._plan, self._hours(time), settings)
