"""How often do safe failures trip the plant? That is the failure frequency of another diagram, made from this one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from rbd.compile.planner import build_plan
from rbd.dynamics.availability.averaging import Means
from rbd.dynamics.availability.system import courses_of
from rbd.dynamics.regime import INSTANT, REPAIR
from rbd.errors import RbdError
from rbd.model.diagram import Diagram
from rbd.model.instance import Instance
from rbd.model.law import Fixed
from rbd.model.proof_tests import UNTESTED
from rbd.model.shares import FailureKinds, share_of
from rbd.model.structure import (
    Block,
    Contained,
    Copies,
    Member,
    Parallel,
    Series,
    Subsystem,
    Vote,
    Wiring,
    blocks_of,
    children,
    member_count,
    name_of,
    walk,
    with_children,
)


def spurious_trip_rate(diagram: Diagram) -> float:
    """Trips per hour in the long run. Raises RbdError, with the reason, where the model does not say."""
    nodes = list(walk(diagram.root))
    if any(isinstance(node, Wiring) for node in nodes):
        raise RbdError("a wiring does not say how many tripped blocks trip the plant")
    if all(node.dangerous == 1 for node in nodes if isinstance(node, Block)):
        return 0.0
    if diagram.peak_demand is not None:
        raise RbdError("a demand for capacity does not say how many tripped blocks trip the plant")
    instance = Instance.of(diagram)
    root = instance.taken_down(instance.root, ())
    untripped: dict[Member, Any] = {}
    for node in walk(root):
        untripped[node] = _untripped(node, [untripped[child] for child in children(node)])
    plan = build_plan(Diagram(diagram.name, untripped[root])).under_repair()
    return float(sum(Means(plan, courses_of(plan, REPAIR, None), None).blame.failures))


def _untripped(node: Member, parts: list[Any]) -> Member:
    """What works for as long as `node` has not tripped."""
    if isinstance(node, Block):
        return _safe_failures(node)
    if isinstance(node, Vote):
        return Vote(member_count(parts) - node.need + 1, tuple(parts)) if node.need else Series(())
    if isinstance(node, Series | Parallel):
        return Series(tuple(parts))
    if isinstance(node, Copies | Subsystem):
        return with_children(node, parts)
    if isinstance(node, Contained) or all(block.dangerous == 1 for block in blocks_of(node).values()):
        return Series(())
    raise RbdError(f"trips are defined for series, parallel and votes, and not for {name_of(node)[:60]}")


def _safe_failures(block: Block) -> Block:
    """The block under its safe failures alone, each of which lasts as long as a repair."""
    if block.dangerous == 1 or block.life == Fixed.working(1):
        return Block(block.name, Fixed.working(1), common=block.common)
    if not block.life.timed:
        raise RbdError(f"'{block.name}' has a fixed probability, which says nothing of how often it trips")
    if not (block.repair or block.test_interval or block.coverage):
        raise RbdError(f"'{block.name}' has no repair time, so it would stay tripped")
    life = share_of(block.life, FailureKinds.of(block).safe, event=block.common)
    shown: dict[str, Any] = {"dangerous": 1.0, "coverage": 0.0, "triggered": False, "replace_time": None}
    return replace(block, life=life, repair=block.repair or INSTANT, **UNTESTED, **shown)
