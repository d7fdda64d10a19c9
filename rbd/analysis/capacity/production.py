"""The answer of `rbd capacity`: exact where that fits, and else an estimate."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from rbd.analysis.assumptions import assumptions
from rbd.analysis.capacity.leaves import Leaves, carrying, is_repaired
from rbd.analysis.capacity.pivoting import Pivoting
from rbd.analysis.capacity.results import Capacity, Levels, Load
from rbd.analysis.estimating import Effort, answer
from rbd.analysis.irrelevant import never_met, unlimited
from rbd.analysis.reliability import Reliability
from rbd.dynamics.regime import NO_REPAIR, REPAIR
from rbd.errors import LimitError, Problem, RbdError
from rbd.model.capacity.sweep import HINT
from rbd.model.chances import ZERO, Chances, from_smaller
from rbd.model.diagram import Diagram
from rbd.model.instance import Instance, expand, written_out
from rbd.model.law import Fixed
from rbd.model.laws import Exponential
from rbd.model.structure import Block, Series, Structure, blocks_of, children, first_timed, replace_blocks
from rbd.resources import report

_OF_A_DEMAND = ("loss_of_load", "loss_hours", "unserved", "production_availability")


def capacity(diagram: Diagram, time: float | None, effort: Effort) -> Capacity:
    """The distribution of the capacity, with repaired blocks in the long run and the others at `time`."""
    root, load = carrying(diagram, time), None if diagram.demand is None else Load(diagram.demand)
    refusal = None
    if effort.method != "simulation":
        try:
            return answer(lambda: _solved(diagram, root, time, load), [], effort, times=[time])
        except LimitError as error:
            if effort.method == "exact" or error.hint != HINT:
                raise
            refusal = error.with_traceback(None)  # which frees the tables
    from rbd.analysis.capacity.sampling import estimate

    leaves = Leaves(written_out(Instance(root)), time)
    try:
        if leaves.independent:
            levels, keys, estimated = estimate(leaves, load, effort)
            return _result(diagram, root, time, load, levels, keys)._with_intervals(estimated)
    except LimitError as error:  # a leaf has no exact method
        if refusal:
            raise error from None
    if refusal:
        raise LimitError(refusal.message, refusal.location, "Raise it with --memory-limit.")
    return answer(lambda: _solved(diagram, root, time, load), [], effort, times=[time])


def meeting_the_demand(diagram: Diagram, time: float | None) -> Reliability | None:
    """The reliability without repair, from the distribution. It needs no plan, but independent blocks."""
    unrepaired: dict[str, Any] = dict.fromkeys(("repair", "test_interval", "overhaul", "test_offset"))
    unrepaired |= {"coverage": 0.0, "test_coverage": 1.0, "test_duration": 0.0}
    stripped = replace_blocks(Series((diagram.root, *diagram.triggers.values())), lambda b: replace(b, **unrepaired))
    root, *triggers = children(stripped)
    bare = replace(diagram, root=root, triggers=dict(zip(diagram.triggers, triggers, strict=True)))  # type: ignore[arg-type]
    timed = first_timed(stripped) is not None
    leaves = Leaves(carrying(bare, time), time)
    if not leaves.independent or any(supply.kind == "group" for supply in leaves.worlds):
        return None
    wholes, chances = Pivoting(leaves).outcomes(leaves.top)
    scale = leaves.supplies.scale
    met = wholes >= min(scale.reaching(diagram.peak_demand or ZERO), scale.top)
    sides = from_smaller(Decimal(chances[met].sum()), Decimal(chances[~met].sum()))
    assumed = assumptions(expand(replace(diagram, demand=None)), NO_REPAIR, "chances below 1e-300 count as 0")
    return Reliability.of(diagram, Chances(*sides), time if timed else None, assumed)


def capacity_warnings(result: Capacity, diagram: Diagram) -> list[Problem]:
    """What is odd about the question."""
    if not any(block.capacity for block in blocks_of(diagram.root).values()):
        return [unlimited(diagram)]
    top = result.levels[-1]
    sure = result.method == "exact" and (
        top.probability > 1e-200 or result.loss_of_load == 1
    )  # fainter ones are dropped
    return [never_met(diagram)] * (sure and top.capacity < (result.demand or 0))


def with_lost_shares(result: Capacity, diagram: Diagram) -> Capacity:
    """The system is solved again for each block, with that block perfect. Copies count one by one, under one name."""
    load, time = result._load, result.time
    if load is None or result.unserved is None or result.method != "exact":
        raise RbdError(
            f"the shares of lost production need {'an exact answer' if load else 'a demand'}", diagram.location
        )
    root = written_out(Instance(carrying(diagram, time)))
    blocks = [block for block in blocks_of(root).values() if block.name not in diagram.failed]
    gains: dict[str, float] = defaultdict(float)
    for number, block in enumerate(blocks):
        report("finding each block's share", number / len(blocks))
        better = replace_blocks(root, lambda other, name=block.name: _perfect(other) if other.name == name else other)  # type: ignore[misc]
        gain = result.unserved - _distribution(better, time, load)[1]["unserved"]
        if gain > 1e-11 * result.unserved:
            gains[re.sub(r"#\d+", "", block.name)] += gain
    total, ranked = sum(gains.values()), sorted(gains, key=lambda name: -float(f"{gains[name]:.9g}"))
    return replace(result, lost_shares={name: gains[name] / total for name in ranked})


def _perfect(block: Block) -> Block:
    """It stays what it is to the others: a trigger can still fail it, and it is then repaired."""
    if block.life == Fixed.failing(1):  # it is taken down
        return block
    never: dict[str, Any] = dict.fromkeys(("dormant", "alone", "replace_at", "replace_every"))
    life = Exponential(0.0) if block.life.timed else Fixed.working(1)
    best = tuple(sorted(block.capacity)[-1:])
    return replace(block, life=life, capacity=best, chances=(), start_failure=0.0, test_duration=0.0, **never)


def _solved(diagram: Diagram, root: Structure, time: float | None, load: Load | None) -> Capacity:
    return _result(diagram, root, time, load, *_distribution(root, time, load))


def _distribution(root: Structure, time: float | None, load: Load | None) -> tuple[Levels, dict[str, float]]:
    leaves = Leaves(root, time)
    scale, top = leaves.supplies.scale, leaves.top
    wholes, chances = Pivoting(leaves).outcomes(top) if leaves.independent else leaves.level_by_level(top, leaves.root)
    amounts = scale.amounts(wholes)
    keys = {"mean_capacity": float(amounts @ chances)}
    if load:
        met = np.searchsorted(load.needs(scale), wholes, "right")
        short, unserved, served = (float(each @ chances) for each in load.effects(met, amounts))
        share = served / load.total if served < unserved else 1 - unserved / (load.total or 1)
        short = min(short, load.duration)
        keys |= zip(_OF_A_DEMAND, (short / load.duration, short, unserved, share), strict=True)
    return Levels(amounts, chances), keys


def _result(
    diagram: Diagram, root: Structure, time: float | None, load: Load | None, levels: Levels, keys: dict[str, float]
) -> Capacity:
    timed = [block for block in blocks_of(root).values() if block.life.timed]
    repaired = sum(map(is_repaired, timed))
    ageing = repaired < len(timed)
    clauses = ["a repaired block counts at its long-run availability"] * bool(repaired)
    if repaired and ageing:
        clauses.append("any other counts at the time given, or as failed if it depends on a repaired one")
    clauses += ["the demand does not depend on the failures, and nothing is stored"] * bool(load)
    numbers: dict[str, Any] = dict.fromkeys(_OF_A_DEMAND) | keys
    return Capacity(
        diagram.name,
        levels,
        demand=float(load.demands[-1]) if load else None,
        duration=load.duration if load else None,
        time=time if ageing else None,
        failed=tuple(sorted(diagram.failed)),
        method="exact",
        assumptions=assumptions(root, REPAIR if repaired else NO_REPAIR, *clauses),
        _load=load,
        **numbers,
    )
