"""An estimate of a capacity: draw each leaf from its distribution, and work out the formula for the draws."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from rbd.analysis.capacity.leaves import Leaves, below
from rbd.analysis.capacity.results import Levels, Load
from rbd.analysis.estimating import SECONDS, SEED, Effort
from rbd.model.capacity.scale import Scale, Wholes
from rbd.model.capacity.supply import Supply
from rbd.model.law import Floats
from rbd.resources import Budget, memory_limit, report
from rbd.results import Estimated
from rbd.solvers.montecarlo.max_flow import max_flows
from rbd.solvers.montecarlo.tally import Interval, Purpose, Tally, generator

_LEAST_RUNS = 20_000  # unless the time is up before
_MOST_LISTED = 1_000_000  # runs that count for the levels


def estimate(leaves: Leaves, load: Load | None, effort: Effort) -> tuple[Levels, dict[str, float], Estimated]:
    """The levels seen, the keys of `Capacity`, and their intervals. `leaves` are independent, without copies."""
    scale, formulas = leaves.supplies.scale, below(leaves.top)
    needs = load.needs(scale) if load else None
    seed, budget = (
        SEED if effort.seed is None else effort.seed,
        Budget(SECONDS if effort.seconds is None else effort.seconds),
    )
    most = scale.amount(evaluate(leaves, formulas, None, 1)[0])
    size = max(1, min(4096, min(memory_limit(), 1 << 26) // (32 * len(formulas))))
    ceilings = [most if 0 < most < np.inf else 1.0, *([load.duration, load.total or 1.0] if load else [])]
    seen: list[Floats] = []
    tallies, chunk = [Tally(0, 0, 0, 0)] * len(ceilings), 0
    while True:
        wholes = evaluate(leaves, formulas, generator(seed, Purpose.RUNS, chunk), size)
        amounts, chunk = scale.amounts(wholes), chunk + 1
        seen += [amounts] * (size * len(seen) < _MOST_LISTED)
        values = [amounts if most < np.inf else np.zeros(size)]
        values += (
            load.effects(np.searchsorted(needs, wholes, "right"), amounts)[:2] if load and needs is not None else ()
        )
        tallies = [tally.plus(Tally.of(each)) for tally, each in zip(tallies, values, strict=True)]
        found = [tally.interval(0.95, ceiling) for tally, ceiling in zip(tallies, ceilings, strict=True)]
        found[0] = found[0] if 0 < most < np.inf else Interval(most, most, most)
        precise = all(high - low <= 0.04 * mean for mean, low, high in found if high > low)
        if (
            (precise and tallies[0].runs >= _LEAST_RUNS)
            or budget.left < 0
            or size * chunk * len(formulas) > effort.steps
        ):
            break
        report("estimating the capacity")
    keys = {"mean_capacity": found[0]}
    if load:
        lost = found[2].times(1 / ceilings[2])
        keys |= {"loss_of_load": found[1].times(1 / load.duration), "loss_hours": found[1], "unserved": found[2]}
        keys["production_availability"] = Interval(1 - lost.estimate, 1 - lost.high, 1 - lost.low)
    capacities, counts = np.unique(np.concatenate(seen), return_counts=True)
    estimated = Estimated({(key,): each[1:] for key, each in keys.items()}, tallies[0].runs, seed, precise)
    return Levels(capacities, counts / counts.sum()), {key: each.estimate for key, each in keys.items()}, estimated


def evaluate(leaves: Leaves, formulas: list[Supply], random: np.random.Generator | None, size: int) -> Any:
    """The last of the `formulas` in that many draws. Without `random`, each leaf is at its best."""
    scale = leaves.supplies.scale
    values: dict[Supply, Any] = {}
    for supply in formulas:
        if supply.kind in ("leaf", "group"):
            own = leaves.outcomes(supply)
            draws = random.random(size) if random else np.ones(size)
            values[supply] = own.values[np.searchsorted(np.cumsum(own.chances[:-1]), draws, "right")]
        else:
            values[supply] = combined(supply, [values[part] for part in supply.parts], size, scale)
    return values[formulas[-1]]


def combined(supply: Supply, parts: list[Any], size: int, scale: Scale) -> Wholes:
    """What a constant, a least, a sum or a flow without copies comes to, from arrays of the values of its parts."""
    if supply.kind == "least":
        return np.min(parts, axis=0)
    if supply.kind == "flow":
        if scale.dtype is not object:
            return max_flows(supply.data, np.column_stack(parts), scale.top)
        shares = max_flows(supply.data, (np.column_stack(parts) / scale.top).astype(float), 1.0)  # as exact as doubles
        return scale.array([int(Fraction(share) * scale.top) for share in shares.tolist()])
    total = scale.array([supply.value]).repeat(size)
    for part in parts:
        total = np.minimum(total + part, scale.top)
    return total * (np.count_nonzero(parts, axis=0) >= supply.need) if supply.need else total
