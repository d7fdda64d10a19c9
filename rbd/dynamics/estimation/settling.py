"""How long a repaired module takes to forget that it was new.

Repairs, tests and queues settle within a few of their own times. The age of a block that wears settles only after
several renewals, and those of a cold spare can lie thousands of years apart. So the renewals are counted in the runs,
or the blocks start at the ages that they have in the long run.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from rbd.dynamics.regime import Cycle
from rbd.dynamics.rules.building import Rules
from rbd.model.law import Fixed, Floats, Law
from rbd.model.lifespan import Lifespan, jumps_of
from rbd.solvers.ctmc.periodic import common_period
from rbd.solvers.montecarlo.laws import CERTAIN, HazardTables

_OVER = 12.0  # the cumulative hazard at which a repair is taken to be over
_FEWEST_RENEWALS, _MOST_RENEWALS = 3.0, 300.0
_LONGEST_CYCLE = 60  # of all tests and replacements, in their longest period


@lru_cache(maxsize=1024)
def time_to(law: Law | None, hazard: float) -> float:
    """When the law has spent that much hazard; 0 if it has no time."""
    return float(law.inverse_hazard(np.array([hazard]))[0]) if isinstance(law, Lifespan) else 0.0


def periods(rules: Rules) -> list[tuple[float, float]]:
    """The first time and the period of all that happens by the calendar."""
    alarms = np.asarray(rules.behaviour.alarms)
    return sorted({(float(a["first"]), float(a["period"])) for a in alarms if a["period"] < math.inf})


def calendar_cycle(rules: Rules) -> float | None:
    """The time after which the calendar repeats: 0 if there is none, and None if that takes too long."""
    lengths = [period for _, period in periods(rules)]
    cycle = common_period(lengths) if lengths else 0.0
    return cycle if cycle is not None and cycle <= _LONGEST_CYCLE * max(lengths, default=0.0) else None


def longest_outage(rules: Rules) -> float:
    """The time within which a block that has failed is all but certain to be back, if it ever is."""
    own = rules.cycles[: rules.own]
    repairs = [time_to(cycle.repair, _OVER) + time_to(cycle.replace_time, _OVER) for cycle in own]
    queue = sum(time_to(cycle.repair, 2.0) for cycle in own if cycle.crew)
    lead = max((time_to(cycle.store.lead_time, _OVER) for cycle in own if cycle.store), default=0.0)
    return max(repairs, default=0.0) + queue + lead + max((max(pair) for pair in periods(rules)), default=0.0)


def is_ever_lost(cycle: Cycle) -> bool:
    """Whether it has failures after time 0 from which it never comes back."""
    return cycle.can_fail and not cycle.is_always_found


def renewals_to_settle(cycle: Cycle) -> float:
    """After how many failures and replacements its age no longer tells that it was new. Regular lives take many."""
    if cycle.has_constant_rates or not cycle.can_fail or cycle.replace_every:
        return 0.0
    early, middle, late, last = (
        min(time_to(cycle.life, hazard), cycle.replace_at or math.inf) for hazard in (0.02, math.log(2), 4.0, _OVER)
    )
    spread = (late - early) / 4 / middle if 0 < middle < math.inf else 0.0
    wanted = max(0.4 / spread**2, last / middle / 10) if spread else math.inf
    return min(max(wanted, _FEWEST_RENEWALS), _MOST_RENEWALS)


def starts_settled(cycle: Cycle, triggered: bool) -> bool:
    """Whether only its own life ends its ageing, so that the law of its age in the long run is known."""
    plain = cycle.dormant is None and cycle.alone is None and cycle.restoration == 1
    ends = math.isfinite(min(time_to(cycle.life, CERTAIN / 2), cycle.replace_at or math.inf))
    others = triggered or cycle.start_failure or jumps_of(cycle.life)
    return bool(renewals_to_settle(cycle)) and plain and ends and not others


def settled_ages(rules: Rules) -> HazardTables:
    """For each block, the equilibrium law of its age, whose density is R(age) / mean. Others start new."""
    pairs = zip(rules.cycles, rules.blocks, strict=True)
    new = np.zeros(2), np.array([0.0, 1e300])
    tables = [_equilibrium(c.life, c.replace_at) if starts_settled(c, b.triggered) else new for c, b in pairs]
    times, hazards = (np.concatenate(column) for column in zip(*tables, strict=True))
    return HazardTables(times, hazards, np.cumsum([0, *(len(ages) for ages, _ in tables)], dtype=np.int64))


@lru_cache(maxsize=256)
def _equilibrium(life: Law, limit: float | None) -> tuple[Floats, Floats]:
    assert isinstance(life, Lifespan)
    ages = life.inverse_hazard(np.geomspace(1e-4, CERTAIN / 2, 400))
    last = min(ages[-1], limit or math.inf)
    ages = np.union1d(ages[ages < last], np.linspace(0, last, 400))
    survival = life.curve(ages).r
    beyond = np.cumsum((np.diff(ages) * (survival[1:] + survival[:-1]))[::-1])[::-1]
    hazards = -np.log(beyond / beyond[0])
    return np.append(ages, last), np.append(hazards, [hazards[-1] + 1, 1e300])


def has_fixed_blocks(rules: Rules) -> bool:
    """Whether a draw at the start decides for good if some block works."""
    return any(isinstance(cycle.life, Fixed) and cycle.life.r and cycle.life.q for cycle in rules.cycles)
