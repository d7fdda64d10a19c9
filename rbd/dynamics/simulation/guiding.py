"""The guide by which runs are split: the likeliest cut sets, with about how long each block is down."""

from __future__ import annotations

import math

import numpy as np

from rbd.compile.flattening import Flattening
from rbd.dynamics.simulation.plant import HELD, INPUT, NEED, NONE, REPAIR, RUNNING, Plant
from rbd.dynamics.simulation.splitting import AT_AN_INSTANT, DOWN_SHARE, GRADUAL, IS_GROUP, REPAIR_RATE, Guide
from rbd.model.law import Floats
from rbd.solvers.montecarlo.annealing import anneal, plan_annealing
from rbd.solvers.montecarlo.cuts import Cuts, find_cuts
from rbd.solvers.montecarlo.laws import HazardTables

_MOST_INPUTS = 2000  # each step of a split run looks at every input, and at every cut set
_MOST_CUTS = 2048
_LEFT_OUT = 1e-3  # the share of the failures that the cut sets may leave unexplained
_CHECKED_STATES = 2000
_SEARCHES = 5
_LEAST_SHARE = 1e-60
_LEAST_CHANCE = 1e-140  # whose square is still a double
_SELDOM = 30  # failures of one block in all runs
_LONGER = 10.0


def find_guide(flat: Flattening, plant: Plant, runs: int, random: np.random.Generator) -> Guide | None:
    """A guide whose `top` is about 1 / the chance of failure, or None where no guide can be trusted.

    `flat` is the plant's structure with its groups as votes.
    """
    if len(flat.logic.negations) or not 0 < len(plant.blocks) <= _MOST_INPUTS:
        return None
    inputs = _describe(plant)
    if _crews_can_be_held_up(plant, inputs, runs):
        return None
    snapshot = flat.snapshot(np.log1p(-inputs[:, DOWN_SHARE]), np.log(inputs[:, DOWN_SHARE]))
    schedule = plan_annealing(snapshot, random)
    if schedule is None:
        return None
    cuts, unexplained = None, schedule.seen
    for _ in range(_SEARCHES):
        cuts = find_cuts(snapshot, unexplained, random, cuts)
        states, _ = anneal(snapshot, schedule.exponents, _CHECKED_STATES, random)
        if not (len(states) and len(cuts.log_chances) and cuts.log_total > math.log(_LEAST_CHANCE)):
            break
        unexplained = states[cuts.count_failed(states) == 0]
        if len(unexplained) <= _LEFT_OUT * len(states):
            return _likeliest(cuts, inputs, plant.mission)
    return None


def _likeliest(cuts: Cuts, inputs: Floats, mission: float) -> Guide | None:
    """Keep the cut sets that make up nearly all the time down, and nearly all the failures."""
    shares = np.exp(cuts.log_chances)
    failures = shares * (1 + mission * np.add.reduceat(inputs[cuts.members, REPAIR_RATE], cuts.bounds[:-1]))
    parts = np.maximum(shares / shares.sum(), failures / failures.sum())
    order = np.argsort(parts, kind="stable")
    kept = np.ones(len(parts), dtype=np.bool_)
    kept[order] = np.cumsum(parts[order]) > (_LEFT_OUT if len(parts) > _MOST_CUTS else _LEFT_OUT**2)
    if kept.sum() > _MOST_CUTS:
        return None
    sizes = np.diff(cuts.bounds)
    bounds = np.cumsum([0, *sizes[kept]], dtype=np.int64)
    return Guide(cuts.members[np.repeat(kept, sizes)], bounds, inputs, 1 / float(failures.sum()))


def _describe(plant: Plant) -> Floats:
    """The table `Guide.inputs`. A group's input stands for its changeovers."""
    inputs = np.zeros((len(plant.blocks), IS_GROUP + 1))
    for row, laws, interval in zip(inputs, plant.blocks, plant.test_intervals, strict=True):
        tables = [_table(plant.laws, law) for law in laws[: HELD + 1] if law != NONE]
        if not tables:
            continue
        spent = max(_mean_hazard(*table, plant.mission) for table in tables)
        if laws[REPAIR] != NONE:
            down = interval / 2 + (_mean(*_table(plant.laws, laws[REPAIR])) if laws[REPAIR] >= 0 else 0.0)
            if down < plant.mission:
                down = max(down, 1e-12 * plant.mission)
                row[REPAIR_RATE], spent = 1 / down, spent * down / plant.mission
        row[DOWN_SHARE] = -math.expm1(-spent)
        row[AT_AN_INSTANT] = _table(plant.laws, laws[RUNNING])[1][0]
        row[GRADUAL] = all(np.all(np.diff(times) > 0) for times, _ in tables)
    for group, hazard in zip(plant.groups, plant.changeovers, strict=True):
        inputs[group[INPUT], [DOWN_SHARE, AT_AN_INSTANT, IS_GROUP]] = -math.expm1(-hazard), group[NEED] * hazard, 1
    inputs[:, DOWN_SHARE] = np.clip(inputs[:, DOWN_SHARE], _LEAST_SHARE, 0.9)
    return inputs


def _table(tables: HazardTables, law: int) -> tuple[Floats, Floats]:
    knots = slice(tables.bounds[law], tables.bounds[law + 1])
    return tables.times[knots], tables.hazards[knots]


def _mean_hazard(times: Floats, hazards: Floats, mission: float) -> float:
    """The hazard spent in a mission by a block that is renewed whenever it has spent 1."""
    spent = float(np.interp(mission, times, hazards))
    life = float(np.interp(1.0, hazards, times))
    return mission / life if spent > 1 and life > 0 else spent


def _mean(times: Floats, hazards: Floats) -> float:
    """The mean of a tabulated law, as far as the table reaches."""
    steps = np.maximum(np.diff(hazards), 1e-300)
    return float(np.sum(np.diff(times) * np.exp(-hazards[:-1]) * (-np.expm1(-steps) / steps)))


def _crews_can_be_held_up(plant: Plant, inputs: Floats, runs: int) -> bool:
    """Whether a long repair that the runs will hardly see can keep others waiting, which no cut set tells of."""
    repaired = inputs[plant.blocks[:, REPAIR] >= 0]
    if plant.crews >= len(repaired) or not plant.mission:
        return False
    rates = np.maximum(repaired[:, REPAIR_RATE], 1 / plant.mission)
    seldom = repaired[:, DOWN_SHARE] * rates * plant.mission * runs < _SELDOM
    return bool(np.any(seldom & (repaired[:, DOWN_SHARE] > _LEAST_SHARE) & (rates * _LONGER < rates.max())))
