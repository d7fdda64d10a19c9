"""The course of a unit under repair, by the cheapest exact method that fits it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TypeVar

import numpy as np

from rbd.dynamics.availability.course import FOREVER, Course, MarkovCourse, Steady, Unrepaired, steady_at
from rbd.dynamics.availability.lattice import LatticeCourse
from rbd.dynamics.availability.policy import Policy
from rbd.dynamics.availability.renewal import at_constant_rates, point_chances, steady_state
from rbd.dynamics.availability.replaced import renewal_course
from rbd.dynamics.availability.tested import Stopped, tested_course
from rbd.dynamics.estimation.context import Estimation, current, or_estimate
from rbd.dynamics.groups.birth_death import birth_death
from rbd.dynamics.groups.members import repaired_group
from rbd.dynamics.lives import about, life_of
from rbd.dynamics.markov.generation import StateSpace, state_space
from rbd.dynamics.regime import INSTANT, Cycle, Regime, dangerous_only
from rbd.dynamics.rules.building import Rules
from rbd.dynamics.shape import Alike
from rbd.errors import RbdError
from rbd.model.chances import Chances
from rbd.model.structure import Block, Structure, blocks_of
from rbd.solvers.ctmc.squaring import MOST_DENSE
from rbd.solvers.ctmc.stages import stages

T = TypeVar("T")


def course_of(source: Structure, regime: Regime, horizon: float | None) -> Course | Steady:
    """From new up to the `horizon` or, without one, in the long run."""
    return _or_estimated(_exact_course, "estimated_course", source, regime, horizon)


def chances_at(source: Structure, regime: Regime, time: float) -> Chances:
    """The chances of being up and down at that time, having started as new, as Decimals."""
    return _or_estimated(_exact_chances, "estimated_chances", source, regime, time)


def _or_estimated(exact: Callable[..., T], name: str, source: Structure, regime: Regime, time: float | None) -> T:
    def estimate(estimation: Estimation) -> Callable[[], T]:
        from rbd.dynamics.availability import estimated

        with _about_block(source) if isinstance(source, Block) else about(source):
            return getattr(estimated, name)(estimation, source, regime, time)

    if current() is None:
        return exact(source, regime, time)
    return or_estimate((name, Alike.of(source), regime, time), lambda: exact(source, regime, time), estimate)


def _exact_course(source: Structure, regime: Regime, horizon: float | None) -> Course | Steady:
    if isinstance(source, Block) and _is_renewal(cycle := regime.cycle(source)):
        if horizon is None:
            with _about_block(source):
                return steady_state(cycle)
        if closed := at_constant_rates(cycle):
            return closed
    with _about_block(source) if isinstance(source, Block) else about(source):
        return _course(Alike.of(source), regime, horizon)


def _exact_chances(source: Structure, regime: Regime, time: float) -> Chances:
    if isinstance(source, Block) and _is_renewal(cycle := regime.cycle(source)):
        with _about_block(source):
            return point_chances(cycle, time)
    course = course_of(source, regime, time)
    return (course if isinstance(course, Steady) else steady_at(course, time)).chances


@lru_cache(maxsize=256)
def _course(unit: Alike, regime: Regime, horizon: float | None) -> Course | Steady:
    source, long_run = unit.root, horizon is None
    cycles = [regime.cycle(block) for block in blocks_of(source).values()]
    if not any(cycle.is_restored for cycle in cycles):
        life = life_of(dangerous_only(source) if regime.safety else source)
        if long_run and any(cycle.can_fail for cycle in cycles):
            return steady_at(Unrepaired(life), FOREVER)
        return Steady(life.at(0.0)) if long_run or not life.timed else Unrepaired(life)
    if isinstance(source, Block) and (renewed := _renewed(source, cycles[0], horizon)):
        return renewed
    if isinstance(source, Block) and (cycle := cycles[0]).is_plain_but_tested and (own := _unstopped(cycle, horizon)):
        return Stopped(own, cycle, long_run=long_run) if cycle.duration else own
    course = MarkovCourse(_state_space(source, regime), long_run=long_run)
    return steady_at(course, FOREVER)._replace(costs=course.costs(None)) if long_run and not course.period else course


def _renewed(block: Block, cycle: Cycle, horizon: float | None) -> Course | Steady | None:
    """By renewal theory, unless that does not fit or a Markov chain is more precise."""
    policy = Policy.of(block, cycle)
    if policy is None:
        return None
    ageless = policy.age == math.inf and policy.restoration == 1
    if ageless and _has_few_stages(cycle) and (policy.stop == INSTANT or stages(policy.stop)):
        return None
    return renewal_course(policy, horizon)


def _unstopped(cycle: Cycle, horizon: float | None) -> Course | Steady | None:
    """That of one block, apart from the time that its tests take. None where a Markov chain serves best."""
    if closed := tested_course(cycle, long_run=horizon is None):
        return closed
    if not cycle.life.timed or _has_few_stages(cycle):
        return None
    if cycle.hidden:
        return LatticeCourse(cycle, horizon)
    untested = cycle._replace(interval=None, more_tests=())
    return steady_state(untested) if horizon is None else LatticeCourse(untested, horizon)


def _is_renewal(cycle: Cycle) -> bool:
    """Whether a block on its own just alternates between its life and its repair."""
    return not cycle.interval and cycle.is_plain_but_tested and (cycle.is_restored or not cycle.can_fail)


def _has_few_stages(cycle: Cycle) -> bool:
    return stages(cycle.life) is not None and (cycle.is_instant or stages(cycle.repair) is not None)


def _state_space(source: Structure, regime: Regime) -> StateSpace:
    priced = any(block.repair_cost for block in blocks_of(source).values())
    group = None if priced else repaired_group(source, regime)
    chain = birth_death(group, until_failure=False) if group else None
    if chain is None:
        return state_space(Rules(source, regime), until_failure=False, most=8 * MOST_DENSE)
    failing = (chain.marks[chain.tails] == 0) & (chain.marks[chain.heads] > 0)
    events = np.zeros((1, chain.size + 1, 4))
    np.add.at(events[0, :, 0], chain.tails[failing], chain.rates[failing])
    return StateSpace(chain, None, events)


@contextmanager
def _about_block(block: Block) -> Iterator[None]:
    try:
        yield
    except RbdError as error:
        if error.location or error.message.startswith("'"):
            raise
        raise type(error)(f"'{block.name}': {error.message}", block.location, error.hint) from None
