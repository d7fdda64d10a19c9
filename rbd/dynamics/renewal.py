"""The availability of one repaired unit: a block with any laws, or a group with constant rates."""

from __future__ import annotations

import math
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rbd.dynamics.group_chain import constant_rate
from rbd.dynamics.groups.choice import about, group_law
from rbd.dynamics.groups.members import SpareGroup
from rbd.dynamics.hidden import BetweenTests, is_hidden
from rbd.dynamics.repaired import repaired_chain, repaired_team
from rbd.errors import LimitError, RbdError
from rbd.model.chances import ONE, ZERO, Chances, fall, from_smaller, precise, to_decimal
from rbd.model.laws import Constant
from rbd.model.lifespan import Lifespan
from rbd.model.structure import Block, Group, blocks_of
from rbd.solvers.ctmc.chain import SIMULATE, Ctmc, too_many_states
from rbd.solvers.ctmc.squaring import MOST_DENSE, Squaring
from rbd.solvers.numerics.laplace import (
    BromwichLine,
    density_transform,
    has_closed_form,
    invert,
    middle_and_spread,
    survival_transform,
    swing,
)


class Steady(NamedTuple):
    """A unit in the long run: its chances of being up and down, and its failures per hour."""

    chances: Chances
    frequency: Decimal


def steady_state(source: Block | Group) -> Steady:
    """For a block, availability is E(life) / (E(life) + E(repair)) whatever the laws."""
    if not isinstance(source, Block):
        return _group_state(source, math.inf)
    laws = _cycle(source)
    if laws is None:
        return Steady(source.life.at(0.0), ZERO)
    up, down = map(_mean, laws)
    if not up + down or math.isinf(min(up, down)):
        raise RbdError(
            f"'{source.name}' has no availability: its mean life and repair time are both {up:g}", source.location
        )
    if math.isinf(up + down):
        return Steady(Chances(ONE, ZERO) if up > down else Chances(ZERO, ONE), ZERO)
    with precise():
        frequency = 1 / (to_decimal(up) + to_decimal(down))
        return Steady(from_smaller(to_decimal(up) * frequency, to_decimal(down) * frequency), frequency)


def point_state(source: Block | Group, time: float) -> Chances:
    """The unit's chances of being up and down at `time`, having started as new."""
    if not isinstance(source, Block):
        return _group_state(source, time).chances
    if is_hidden(source):
        tested = BetweenTests.of(source)
        tests = math.floor(time / tested.interval * (1 + 1e-14))  # a test has happened at its own moment
        return tested.after(tests).at(max(time - tests * tested.interval, 0.0))
    laws = _cycle(source)
    if laws is None or not time:
        return source.life.at(0.0)
    r, q = _alternating(*laws, time)
    if math.isnan(r + q):
        raise LimitError(
            f"the point availability of '{source.name}' at {time:g} h does not converge: its cycle is too regular",
            source.location,
            SIMULATE,
        )
    return from_smaller(Decimal(r), Decimal(q))


def is_clockwork(source: Block | Group) -> bool:
    """Whether its life and repair are both constant, so that it never falls out of step with another such block."""
    return isinstance(source, Block) and isinstance(source.life, Constant) and isinstance(source.repair, Constant)


def needs_inversion(source: Block | Group) -> bool:
    """Whether its point availability comes from a Laplace transform."""
    laws = _cycle(source) if isinstance(source, Block) and not is_hidden(source) else None
    return laws is not None and not is_clockwork(source) and None in map(constant_rate, laws)


def _cycle(block: Block) -> tuple[Lifespan, Lifespan] | None:
    if isinstance(block.life, Lifespan) and isinstance(block.repair, Lifespan):
        return block.life, block.repair
    if constant_rate(block.life) != 0:
        raise RbdError(f"the repair of '{block.name}' must be a time, such as 'mttr = 8 h'", block.location)
    return None


@lru_cache(maxsize=4096)
def _mean(law: Lifespan) -> float:
    return law.mean_time()


@lru_cache(maxsize=4096)
def _alternating(life: Lifespan, repair: Lifespan, time: float) -> tuple[float, float]:
    breaks, mends = constant_rate(life), constant_rate(repair)
    if breaks == 0:
        return 1.0, 0.0
    if breaks is not None and mends is not None:
        total = breaks + mends
        return (mends + breaks * math.exp(-total * time)) / total, -breaks * math.expm1(-total * time) / total
    if isinstance(life, Constant) and isinstance(repair, Constant):
        return (1.0, 0.0) if time % (life.time + repair.time) < life.time else (0.0, 1.0)

    # With a constant repair time the first outage has corners, which no series fits. It is known, and is left out.
    first = 0.0
    if cornered := isinstance(repair, Constant) and time < 4 * repair.time:
        start = life.curve(np.array([time - repair.time])) if time >= repair.time else Chances(1.0, 0.0)
        first = float(fall(start, life.curve(np.array([time])))[0])

    def transform(line: BromwichLine) -> Any:
        up, down = survival_transform(life, line), density_transform(life, line) * survival_transform(repair, line)
        return np.array([up, down]) / (line.points * (up + down)) + np.array([down, -down]) * cornered

    (up, up_spread), (down, down_spread) = middle_and_spread(life), middle_and_spread(repair)
    frequency = swing(up + down, math.hypot(up_spread, down_spread), time)
    floors = 1e-10 * np.array([up, down]) / (up + down)
    r, q = invert(transform, time, floors, cheap=has_closed_form(life) and has_closed_form(repair), frequency=frequency)
    r, q = max(r - first, 0.0), q + first
    return (r, q) if abs(r + q - 1) <= 1e-8 else (math.nan, math.nan)


def _group_state(group: Group, time: float) -> Steady:
    if not any(block.life.timed for block in blocks_of(group).values()):
        return Steady(group_law(group).at(0.0), ZERO)
    with about(group):
        chain, solver = _solved(repaired_team(group))
    chances = solver.distribution(np.array([min(time, 1e300)]))[0, :-1]
    down = chain.marks > 0
    failing = ~down[chain.tails] & down[chain.heads]
    frequency = chances[chain.tails[failing]] @ chain.rates[failing]
    return Steady(from_smaller(Decimal(chances[~down].sum()), Decimal(chances[down].sum())), Decimal(frequency))


@lru_cache(maxsize=8)
def _solved(team: SpareGroup) -> tuple[Ctmc, Squaring]:
    chain = repaired_chain(team, whole=True)
    if chain.size > MOST_DENSE:
        raise too_many_states()
    return chain, Squaring(chain)
