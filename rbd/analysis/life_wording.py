"""How the analyses over time put their numbers and their assumptions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal

from rbd.model.structure import Block, blocks_of
from rbd.plan.steps import Plan, Unit
from rbd.results import show

YEAR = 8760.0  # hours
DIGITS = 9  # what quadrature guarantees


def hours(time: float) -> str:
    """A time in hours, and beside it in the unit that suits it."""
    if not math.isfinite(time):
        return show(time)
    unit, size = ("y", YEAR) if time >= YEAR else ("min", 1 / 60) if time >= 1 / 60 else ("s", 1 / 3600)
    beside = f" ({show(time / size, 4)} {unit})" if time >= YEAR or 0 < time < 1 else ""
    return f"{show(time, DIGITS)} h{beside}"


def chance(value: float | Decimal, complement: float | Decimal) -> str:
    """A probability, never rounded to a certainty that it is not."""
    return f"1 - {show(complement, DIGITS)}" if 0 < complement < 1e-7 else show(value, DIGITS)


def heading(system: str, failed: Sequence[str]) -> list[tuple[str, str]]:
    """The first rows of a result's table."""
    return [("system", system)] + [("taken down", ", ".join(failed))] * bool(failed)


def used_units(plan: Plan) -> list[Unit]:
    """The units that can affect the system."""
    irrelevant = set(plan.irrelevant)
    return [unit for index, unit in enumerate(plan.units) if index not in irrelevant]


def used_blocks(plan: Plan) -> list[Block]:
    """The blocks of those units."""
    sources = (unit.source for unit in used_units(plan))
    return [block for s in sources for block in ((s,) if isinstance(s, Block) else blocks_of(s).values())]


def repair_of_causes(plan: Plan) -> list[str]:
    """The clause on how a common cause is repaired, if there is one."""
    return ["a common cause is repaired like one block of its own"] * any(block.common for block in used_blocks(plan))


def independence(plan: Plan, *clauses: str) -> str:
    """The line of assumptions: which blocks are independent, and then these clauses."""
    sources = [unit.source for unit in used_units(plan)]
    blocks = [source for source in sources if isinstance(source, Block)]
    exceptions = ["common causes"] * any(block.common for block in blocks)
    exceptions += ["standby and load sharing"] * (len(blocks) < len(sources))
    first = "Blocks fail independently" + (f", apart from {' and '.join(exceptions)}" if exceptions else "")
    fixed = ["a fixed probability holds at all times"] * any(not block.life.timed for block in blocks)
    return "; ".join([first, *clauses, *fixed]) + "."
