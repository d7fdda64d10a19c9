"""The importance of the blocks inside dynamic modules, which are solved again with each block perfect and lost."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal

from rbd.errors import RbdError
from rbd.model.chances import ZERO, Chances
from rbd.model.instance import Instance, written_out_size
from rbd.model.law import Fixed
from rbd.model.laws import Exponential
from rbd.model.structure import Block, Mutex, Ordered, Series, Structure, blocks_of, replace_blocks, walk
from rbd.resources import Budget, report

MOST_BLOCKS, MOST_SECONDS = 60, 2.0  # for all modules together
LIMITS = f"{MOST_BLOCKS} blocks and {MOST_SECONDS:g} s in all"
_ROUNDING = Decimal("1e-11")
MEANING = (
    "A block inside a module is compared as failed from the start, and as never failing on its own.\n"
    "Under pand or por an early failure can spoil the order, which gives a low or negative value.\n"
    "Fussell-Vesely and the structural measure have no meaning there."
)
Extremes = tuple[str, Chances | None, Chances | None]


def cases(modules: Mapping[int, Structure], time: float | None) -> dict[int, list[Extremes]]:
    """The extremes of as many of the modules, in order, as the limits allow."""
    found, room = {}, MOST_BLOCKS
    with Budget(MOST_SECONDS, processor=True).enforced():
        for unit, module in modules.items():
            if (count := block_count(module)) <= room:
                room -= count
                found[unit] = list(extremes(module, time))
    return found


def block_count(module: Structure) -> int:
    """Each copy counts, and a module too large to look into counts as more than `MOST_BLOCKS`."""
    large = written_out_size(module) > 10 * MOST_BLOCKS
    return MOST_BLOCKS + 1 if large else len(blocks_of(Instance(module).write_out()))


def extremes(module: Structure, time: float | None) -> Iterator[Extremes]:
    """Each block, and the module's chances if it never fails and if it is lost.

    None if no exact method fits, or if the block cannot be lost from the start because a gate holds it back.
    """
    root = Instance(module).write_out()
    gates = [node for node in walk(root) if isinstance(node, Ordered | Mutex)]
    held = blocks_of(Series(tuple(member for gate in gates for member in gate.members[isinstance(gate, Ordered) :])))
    for name, block in blocks_of(root).items():
        report("solving a module for each of its blocks")
        never = Exponential(0.0) if block.life.timed else Fixed.failing(0)
        perfect = replace(block, life=never, dormant=None, alone=None, start_failure=0.0)
        lost = replace(perfect, life=Fixed.failing(1))
        yield name, _chances(root, perfect, time), None if name in held else _chances(root, lost, time)


def _chances(root: Structure, changed: Block, time: float | None) -> Chances | None:
    from rbd.dynamics.lives import life_of

    try:
        return life_of(replace_blocks(root, lambda b: changed if b.name == changed.name else b)).at(time or 0.0)
    except RbdError:
        return None


def rise(before: Chances, after: Chances) -> Decimal:
    """Of the unreliability, from the side that has the digits. What is within the solvers' rounding is 0."""
    high, low = (after.q, before.q) if before.q + after.q < 1 else (before.r, after.r)
    return high - low if abs(high - low) > _ROUNDING * high else ZERO
