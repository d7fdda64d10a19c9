"""A large group of alike members as a birth-death chain, whose state is only how many have failed."""

from __future__ import annotations

import math

from rbd.dynamics.groups.members import SpareGroup
from rbd.solvers.ctmc.chain import Ctmc, explore
from rbd.solvers.ctmc.stages import constant_rate

LARGE = 100  # members; the rules follow each one, which takes time in the square of their number


def birth_death(group: SpareGroup, *, until_failure: bool) -> Ctmc | None:
    """None unless the group is large, its rates are constant and its changeovers never fail."""
    member = group.runs[0][0]
    life, dormant, mends = map(constant_rate, (member.life, member.dormant, member.repair))
    plain = len(group.runs) == 1 and group.sure and group.has_constant_rates and member.life.timed
    if not (plain and group.size > LARGE) or life is None or dormant is None or mends is None:
        return None

    def moves(failed: int) -> list[tuple[int, float]]:
        left = group.size - failed
        running = left if group.sharing else min(left, group.need)
        rate = member.alone if group.sharing and left == 1 and member.alone is not None else life
        return [(failed + 1, running * rate + (left - running) * dormant), (failed - 1, failed * mends)]

    return explore(
        {0: 1.0}, moves, lambda failed: int(group.size - failed < group.need), 0 if until_failure else math.inf
    )
