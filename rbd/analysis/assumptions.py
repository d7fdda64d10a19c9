"""The line of assumptions that ends each result. It also names the data that the result has left unused."""

from __future__ import annotations

from collections.abc import Iterable

from rbd.dynamics.regime import Regime
from rbd.model.structure import Block, Group, Series, Structure, walk
from rbd.plan.steps import Plan, Unit


def used_units(plan: Plan) -> list[Unit]:
    """The units that can affect the system."""
    irrelevant = set(plan.irrelevant)
    return [unit for index, unit in enumerate(plan.units) if index not in irrelevant]


def used_parts(plan: Plan) -> Structure:
    """The sources of those units, side by side."""
    return Series(tuple(unit.source for unit in used_units(plan)))


def assumptions(root: Structure, regime: Regime, *more: str) -> str:
    """What an analysis of `root` under that regime takes for granted, and then `more` clauses."""
    nodes = list(walk(root))
    blocks = [node for node in nodes if isinstance(node, Block)]
    exceptions = ["common causes"] * any(block.common for block in blocks)
    exceptions += ["standby and load sharing"] * any(isinstance(node, Group) for node in nodes)
    first = "Blocks fail independently" + (f", apart from {' and '.join(exceptions)}" if exceptions else "")
    timed = [block for block in blocks if block.life.timed]
    if not all(block.life.monotone for block in timed):
        clauses = ["repairs and tests count only as the events' own formulas state them"]
    elif regime.repair:
        clauses = list(_under_repair(timed, regime))
    else:
        clauses = ["repairs are ignored"] * bool(timed)
        clauses += ["so are proof tests"] * any(block.test_interval for block in timed)
    if not regime.safety and any(block.dangerous < 1 or block.coverage for block in blocks):
        clauses.append("every failure counts, dangerous or not and detected or not")
    if timed and len(timed) < len(blocks):
        clauses.append("a fixed probability holds at all times")
    return "; ".join([first, *clauses, *more]) + "."


def _under_repair(timed: list[Block], regime: Regime) -> Iterable[str]:
    tested = [block for block in timed if block.test_interval]
    untested = [block for block in timed if not block.test_interval]
    if regime.safety:
        yield "only dangerous failures count"
    if regime.crews is not None:
        crews = "one crew repairs" if regime.crews == 1 else f"{regime.crews:,} crews repair"
        yield f"{crews} them as good as new, first come, first served"
    elif timed:
        yield "each is repaired independently and as good as new, and runs on while the system is down"
    if tested:
        yield "an undetected dangerous failure stays hidden until its next test, which renews nothing that still works"
    if regime.safety and any(block.coverage < 1 for block in untested):
        yield "without a test_interval such a failure is never found" if tested else "an undetected one is never found"
    elif any(block.coverage or block.dangerous < 1 for block in untested) or (tested and untested):
        yield "a block without a test_interval shows every failure at once"
    if any(block.repair is None and (block.test_interval or block.coverage) for block in timed):
        yield "a tested or monitored block without a repair time is repaired in no time"
    if any(block.common for block in timed):
        yield "a common cause is repaired like one block of its own"
