"""The line of assumptions that ends each result. It also names the data that the result has left unused."""

from __future__ import annotations

from collections.abc import Iterable

from rbd.dynamics.regime import Regime
from rbd.model.statements import Crew, Store
from rbd.model.structure import (
    Block,
    Contained,
    Fdep,
    Group,
    Mutex,
    Ordered,
    Pand,
    Por,
    Seq,
    Series,
    Share,
    Standby,
    Structure,
    Triggered,
    walk,
)
from rbd.plan.steps import Plan, Unit

_GATES: dict[type, str] = {
    **dict.fromkeys((Standby, Share), "standby and load sharing"),
    **dict.fromkeys((Seq, Pand, Por, Ordered, Mutex), "the order of failures"),
    **dict.fromkeys((Triggered, Fdep), "triggers"),
    Contained: "failures that are not contained",
}
# The blocks that stand for chances where nothing is repaired.
_COINS = {
    "depends(A, T)": "has failed if a failure of T takes A with it",
    "recovery(A)": "has failed if a failure of A is not contained",
}


def used_units(plan: Plan) -> list[Unit]:
    """The units that can affect the system."""
    if not (irrelevant := set(plan.irrelevant)):
        return list(plan.units)
    return [unit for index, unit in enumerate(plan.units) if index not in irrelevant]


def used_parts(plan: Plan) -> Structure:
    """The sources of those units, side by side."""
    return Series(tuple([unit.source for unit in used_units(plan)]))


def assumptions(root: Structure, regime: Regime, *more: str) -> str:
    """What an analysis of `root` under that regime takes for granted, and then `more` clauses."""
    if regime.repair:
        from rbd.model.proof_tests import with_modes

        root = with_modes(root)
    nodes = list(walk(root))
    blocks = [node for node in nodes if isinstance(node, Block)]
    exceptions = ["common causes"] * any(block.common for block in blocks)
    made = {block.name.partition("(")[0] for block in blocks if "(" in block.name}
    coins = [kind for kind in _COINS if kind.partition("(")[0] in made]
    kinds = [kind for kind in dict.fromkeys(map(type, nodes)) if issubclass(kind, Group)]
    kinds += [Triggered] * any(block.triggered for block in blocks)
    exceptions += dict.fromkeys(_GATES[kind] for kind in kinds)
    first = "Blocks fail independently" + (f", apart from {' and '.join(exceptions)}" if exceptions else "")
    timed = [block for block in blocks if block.life.timed]
    if not all(block.life.monotone for block in timed):
        clauses = ["repairs and tests count only as the events' own formulas state them"]
    elif regime.repair:
        clauses = list(_under_repair(timed, regime))
    else:
        clauses = ["repairs are ignored"] * bool(timed)
        clauses += ["so are proof tests"] * any(block.test_interval for block in timed)
        clauses += ["so is planned replacement"] * any(block.replace_at or block.replace_every for block in timed)
    if not regime.safety and any(block.dangerous < 1 or block.coverage for block in blocks):
        clauses.append("every failure counts, dangerous or not and detected or not")
    clauses += [f"{kind} {_COINS[kind]}" for kind in coins]
    if timed and len(timed) < len(blocks):
        clauses.append("a fixed probability holds at all times")
    return "; ".join([first, *clauses, *more]) + "."


def _under_repair(timed: list[Block], regime: Regime) -> Iterable[str]:
    tested = [block for block in timed if block.test_interval]
    untested = [block for block in timed if not (block.test_interval or block.never_found)]
    if regime.safety:
        yield "only dangerous failures count"
    pools = dict.fromkeys(pool for block in timed for pool in block.waits_for)
    how = "as good as new" if all(block.restoration == 1 for block in timed) else "as well as its restoration says"
    down = "runs on" if all(block.while_down == 1 for block in timed) else "ages as its while_down says"
    if timed:
        yield f"each is repaired {'' if pools else 'independently and '}{how}, and {down} while the system is down"
    if pools:
        yield f"they wait for {', '.join(map(_pool, pools))}, first come, first served"
    if any(block.triggered for block in timed):
        yield "a block that a trigger has failed is repaired by itself, also while the trigger is down"
    if any(block.replace_at or block.replace_every for block in timed):
        yield "a planned replacement needs no crew and no part, and is left out while the block is being repaired"
    if tested:
        yield "an undetected dangerous failure stays hidden until its next test, which renews nothing that still works"
    if any(block.never_found for block in timed):
        yield "without an overhaul, what a test misses is never found"
    elif any(block.name.startswith("missed(") for block in timed):
        yield "what a test misses is a failure mode of its own, which only an overhaul clears"
    if any(block.test_duration for block in timed):
        yield "a block is down during its tests, which is no failure"
    if regime.safety and any(block.coverage < 1 for block in untested):
        yield "without a test_interval such a failure is never found" if tested else "an undetected one is never found"
    elif any(block.coverage or block.dangerous < 1 for block in untested) or (tested and untested):
        yield "a block without a test_interval shows every failure at once"
    if any(block.repair is None and (block.test_interval or block.coverage) for block in timed):
        yield "a tested or monitored block without a repair time is repaired in no time"
    if any(block.common for block in timed):
        yield "a common cause is repaired like one block of its own"


def _pool(pool: Crew | Store) -> str:
    if isinstance(pool, Store):
        return f"parts from '{pool.name}'"
    return f"the crew '{pool.name}'" if pool.name else "one crew" if pool.size == 1 else f"{pool.size:,} crews"
