"""Will it work, and how much of the time? Estimates by Monte Carlo, with the estimator chosen to suit the model."""

from __future__ import annotations

import math
import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache, partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from rbd.analysis.assumptions import assumptions
from rbd.analysis.reliability import values_at
from rbd.analysis.simulation_results import Range, SimulatedAvailability, SimulatedReliability
from rbd.analysis.simulation_study import study_fields
from rbd.analysis.timeline import timeline
from rbd.compile.collapsing import collapse
from rbd.compile.flattening import Flattening
from rbd.dynamics.estimation.missions import SPLITTING, estimate_missions, plan_missions, study_missions
from rbd.dynamics.regime import NO_REPAIR, Regime
from rbd.dynamics.rules.building import Rules
from rbd.dynamics.simulation.watch import COST, DOWN_AT_END, EVER_DOWN, FAILURES, TIME_DOWN
from rbd.errors import LimitError, Problem, RbdError, announce
from rbd.model.chances import ONE, PRECISE, log10, precise
from rbd.model.dependence import without_repair
from rbd.model.diagram import Diagram
from rbd.model.instance import expand, written_out_size
from rbd.model.kinds import whole_number
from rbd.model.law import Law
from rbd.model.structure import Block, Group, Structure, first_timed, walk
from rbd.plan.steps import Plan
from rbd.solvers.montecarlo.static import estimate_unreliability
from rbd.solvers.montecarlo.tally import Estimate

if TYPE_CHECKING:
    from rbd.analysis.capacity.metering import Meter

MOST_RUNS = 10**12
_LARGE = 10_000  # parts, past which exact reductions come first


@dataclass(frozen=True)
class Settings:
    """What to simulate, and how well. Availability and crews both imply repair."""

    runs: int
    seed: int
    confidence: float
    repair: bool
    availability: bool
    crews: int | None

    @classmethod
    def checked(
        cls, runs: Any, seed: Any, confidence: Any, with_repair: bool, availability: bool, crews: Any
    ) -> Settings:
        runs = whole_number("the number of runs", runs, 1)
        if runs > MOST_RUNS:
            raise LimitError(f"a simulation makes at most {MOST_RUNS:,} runs")
        seed = secrets.randbits(32) if seed is None else whole_number("the seed", seed, 0)
        if seed >> 128:
            raise RbdError("the seed must be less than 2^128")
        if not (isinstance(confidence, Real | Decimal) and 0.5 <= float(confidence) < 1):
            raise RbdError(
                f"the confidence is at least 0.5 and less than 1, not {confidence}", hint="Write 95% as 0.95."
            )
        crews = None if crews is None else whole_number("the number of crews", crews, 1)
        return cls(runs, seed, float(confidence), with_repair or availability or crews is not None, availability, crews)


def simulate(
    diagram: Diagram, plan: Callable[[], Plan], time: float | None, settings: Settings
) -> SimulatedReliability:
    """Estimate the reliability at `time`. `plan` is called only where exact reductions help, and may refuse."""
    diagram = diagram.with_crews(settings.crews)
    root = expand(diagram)
    root = root if settings.repair else without_repair(root)
    timed = first_timed(root)
    if timed and time is None:
        raise RbdError(
            f"'{timed.name}' fails over time, so a simulation needs a time",
            timed.location,
            "Give one with --time 1000h, or write 'mission 1000 h' in the model.",
        )
    hours, study = time or 0.0, dict[str, Any]()
    if settings.availability or (settings.repair and timed):
        (estimates, study), folded = _with_repair(diagram, root, hours, settings), False
    else:
        estimate, folded = _without_repair(diagram, root, plan, hours, settings)
        estimates = [estimate]
    assumed = assumptions(root, Regime(settings.repair))
    assumed += " What reduces exactly was solved before sampling." * folded
    return simulation_result(diagram, estimates, time if timed else None, settings, assumed, study)


def _with_repair(
    diagram: Diagram, root: Structure, time: float, settings: Settings
) -> tuple[list[Estimate], dict[str, Any]]:
    """The estimates of chances, and the further fields of a study of availability."""
    meter, unmetered = _meter(diagram) if settings.availability and time else (None, "")
    rules = Rules(meter.root, Regime(repair=True)) if meter else Rules(root, Regime(repair=True), diagram.failed)
    more = (DOWN_AT_END, TIME_DOWN if time else DOWN_AT_END, FAILURES, COST) if settings.availability else ()
    metered = (meter.nodes(rules.flat), meter.lost) if meter else None
    missions, _ = plan_missions(rules, time, (EVER_DOWN, *more), settings.runs, settings.seed, metered)
    missions = replace(missions, logged=settings.availability)
    estimates, logged = study_missions(missions, settings.runs, settings.seed, settings.confidence)
    if not logged:
        return estimates, {}
    study = study_fields(diagram, rules, logged, time, *(estimate.interval for estimate in estimates[2:]))
    if meter:
        lost = logged.metered.interval(settings.confidence)
        ends = {"": lost.estimate, "_low": lost.high, "_high": lost.low}
        study |= {f"production_availability{end}": 1 - share for end, share in ends.items()} | {"_lost": lost}
    elif unmetered:
        announce([Problem(f"the production availability is left out: {unmetered}", diagram.location)])
    return estimates[:3], study | {"_timeline": partial(timeline, diagram.name, rules, missions.model, settings.seed)}


def _meter(diagram: Diagram) -> tuple[Meter | None, str]:
    """The meter of a system with a demand, or why it has none."""
    if diagram.demand is None:
        return None, ""
    from rbd.analysis.capacity.metering import Meter

    try:
        return Meter(diagram), ""
    except RbdError as error:
        return None, error.message


def _without_repair(
    diagram: Diagram, root: Structure, plan: Callable[[], Plan], time: float, settings: Settings
) -> tuple[Estimate, bool]:
    """The estimate, and whether exact reductions came first."""
    if written_out_size(root) > _LARGE and (folded := _folded(plan, time)):
        return _at_one_time(folded, frozenset(), time, settings), True
    if not any(isinstance(node, Group) for node in walk(root)):
        return _at_one_time(root, diagram.failed, time, settings), False
    rules = Rules(root, NO_REPAIR, diagram.failed)
    # With negations a system can work again, and `eval` asks for its state at that time.
    quantity = DOWN_AT_END if len(rules.flat.logic.negations) else EVER_DOWN
    missions, rare = plan_missions(rules, time, (quantity,), settings.runs, settings.seed)
    (estimate,) = estimate_missions(missions, settings.runs, settings.seed, settings.confidence)
    if rare and estimate.estimator != SPLITTING and (folded := _folded(plan, time)):
        return _at_one_time(folded, frozenset(), time, settings), True
    return estimate, False


def _folded(plan: Callable[[], Plan], time: float) -> Structure | None:
    with suppress(RbdError):  # what has no exact reduction is simulated as it is written
        return collapse(plan(), values_at(plan(), time))
    return None


def _at_one_time(root: Structure, failed: frozenset[str], time: float, settings: Settings) -> Estimate:
    @cache
    def logs(law: Law) -> tuple[float, float]:
        r, q = law.at(time)
        return log10(r, q) * math.log(10), log10(q, r) * math.log(10)

    def certain(block: Block) -> bool | None:
        log_r, log_q = logs(block.life)
        return log_r > log_q if min(log_r, log_q) == -math.inf else None

    flat = Flattening(root, failed, certain)
    chances = np.array([logs(leaf.life) for leaf in flat.leaves if isinstance(leaf, Block)]).reshape(-1, 2)
    snapshot = flat.snapshot(*chances.T)
    return estimate_unreliability(snapshot, settings.runs, settings.seed, settings.confidence)


def _range(estimate: Estimate) -> Range:
    with precise():
        scale = Decimal(estimate.log_scale).exp()
        middle, low, high = (min(ONE, Decimal(value) * scale) for value in estimate.interval)
    return middle, low, high


def simulation_result(
    diagram: Diagram,
    estimates: list[Estimate],
    time: float | None,
    settings: Settings,
    assumptions: str,
    study: dict[str, Any],
) -> SimulatedReliability:
    ranges = tuple(map(_range, estimates))
    q, low, high = ranges[0]
    r = PRECISE.subtract(ONE, q)
    fields: dict[str, Any] = {
        "system": diagram.name,
        "reliability": float(r),
        "unreliability": float(q),
        "log10_reliability": log10(r, q),
        "log10_unreliability": log10(q, r),
        "method": "simulation",
        "unreliability_low": float(low),
        "unreliability_high": max(float(high), math.ulp(0.0)),
        "confidence": settings.confidence,
        "estimator": max((estimate.estimator for estimate in estimates), key=len),
        "runs": settings.runs,
        "seed": settings.seed,
        "time": time,
        "crews": settings.crews,
        "failed": tuple(sorted(diagram.failed)),
        "assumptions": assumptions,
        "_ranges": ranges,
    }
    if not settings.availability:
        return SimulatedReliability(**fields)
    for kind, chance in zip(("point", "mean"), ranges[1:], strict=True):
        fields[f"{kind}_availability"] = 1 - float(chance[0])
        for suffix, value in zip(("", "_low", "_high"), chance, strict=True):
            fields[f"{kind}_unavailability{suffix}"] = float(value)
    return SimulatedAvailability(**fields, **study)
