"""What a block's data mean to each kind of question. Every method, exact or sampled, reads them through here."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from rbd.errors import RbdError
from rbd.immutable import immutable
from rbd.model.chances import ONE, precise, to_decimal
from rbd.model.law import Law
from rbd.model.laws import Constant
from rbd.model.statements import Crew, Store
from rbd.model.structure import Block, Structure, replace_blocks
from rbd.plan.plan_law import require_life
from rbd.solvers.ctmc.stages import constant_rate

INSTANT = Constant(0)


class Cycle(NamedTuple):
    """A block's round of failing, being found and being repaired. Without a `repair` it stays down.

    The shares of its failures add up to 1. A `hidden` one waits for a test, and for ever if there is no `interval`.
    A `detected` one is repaired at once. So is a `safe` one, during whose repair the block does not count as down.

    The first test is at `offset`, by default one interval. `more_tests` are the first times and the periods of further
    ones. The other fields are the block's own.
    """

    life: Law
    dormant: Law | None = None
    alone: float | None = None
    repair: Law | None = None
    interval: float | None = None
    hidden: float = 1.0
    detected: float = 0.0
    safe: float = 0.0
    start_failure: float = 0.0
    offset: float | None = None
    duration: float = 0.0
    more_tests: tuple[tuple[float, float], ...] = ()
    replace_at: float | None = None
    replace_every: float | None = None
    replace_time: Law = INSTANT
    restoration: float = 1.0
    while_down: float = 1.0
    crew: Crew | None = None
    store: Store | None = None
    down_at_start: float = 0.0

    @property
    def first_finding(self) -> float:
        """When the first of its tests ends. One that is over at time 0 finds nothing."""
        assert self.interval
        return (self.interval if self.offset is None else self.offset) + self.duration or self.interval

    @property
    def is_plain_but_tested(self) -> bool:
        """Whether it `is_plain` apart from the times of its tests."""
        return self._replace(start_failure=0.0, offset=None, duration=0.0, more_tests=()).is_plain

    @property
    def is_plain(self) -> bool:
        """Whether its fields up to `safe` say it all, as the shortcuts assume unless they look at the others."""
        later = Cycle._fields.index("safe") + 1
        return self[later:] == Cycle(self.life)[later:]

    @property
    def is_restored(self) -> bool:
        """Whether any of its failures is ever repaired."""
        return self.repair is not None

    @property
    def is_instant(self) -> bool:
        return self.repair == INSTANT

    @property
    def is_always_found(self) -> bool:
        return self.is_restored and bool(self.interval or self.replace_every or not self.hidden)

    @property
    def has_constant_rates(self) -> bool:
        return None not in (constant_rate(self.life), constant_rate(self.dormant))

    @property
    def can_fail(self) -> bool:
        """Whether it has failures after time 0 that count."""
        rates = constant_rate(self.life), constant_rate(self.dormant), self.alone or 0
        return self.life.timed and rates != (0, 0, 0) and self.safe < 1


@immutable(eq=True)
class Regime:
    """Whether blocks are repaired.

    Under `safety` only dangerous failures count, and the undetected ones of a block without a test stay hidden.
    Otherwise such a block shows every failure at once.
    """

    repair: bool = False
    safety: bool = False

    def cycle(self, block: Block) -> Cycle:
        require_life(block)
        plain = Cycle(block.life, block.dormant, block.alone, start_failure=block.start_failure)
        if not self.repair:
            return plain
        if block.never_found:
            return plain._replace(while_down=block.while_down)
        shows = bool(block.start_failure or block.down_at_start)  # at once, whatever its coverage
        fails = plain.can_fail or block.triggered or shows
        replaced = bool(block.replace_at or block.replace_every)
        planned = replaced or block.test_duration > 0
        repair = block.repair or (INSTANT if block.test_interval or block.coverage or not fails else None)
        hidden, detected = float(undetected_share(block)), block.dangerous * block.coverage
        if self.safety and not (planned or (fails and repair and (block.test_interval or hidden < 1 or shows))):
            return NO_REPAIR.cycle(_thinned(block, undetected_share(block)))._replace(while_down=block.while_down)
        if not (fails or planned):
            return plain
        if repair is None and self.safety and hidden == 1:
            repair = INSTANT  # which never starts, since only a replacement clears its failures
        if repair is None:
            raise RbdError(
                f"'{block.name}' has no repair time",
                block.location,
                "Give it one, such as 'mttr = 8 h' or 'repair = lognormal(mu = 2, sigma = 0.5)'.",
            )
        for what, law in (("repair", repair), ("replace_time", block.replace_time or INSTANT)):
            if not law.timed:
                raise RbdError(f"the {what} of '{block.name}' must be a time, such as 8 h", block.location)
        cycle = _maintained(block, plain._replace(repair=repair, hidden=hidden))
        if self.safety:
            return cycle._replace(detected=detected, safe=1 - block.dangerous)
        if cycle.interval:
            return cycle._replace(detected=detected + (1 - block.dangerous))
        return cycle._replace(hidden=0.0, detected=1.0)


def _maintained(block: Block, cycle: Cycle) -> Cycle:
    """The cycle with the block's tests and maintenance, but without those data that have no effect on it."""
    from rbd.model.shares import CauseShare

    life = block.life.under_repair() if isinstance(block.life, CauseShare) else block.life
    cycle = cycle._replace(life=life, while_down=block.while_down, down_at_start=block.down_at_start)
    if cycle.hidden or block.test_duration:
        offset = None if block.test_offset == block.test_interval else block.test_offset
        cycle = cycle._replace(interval=block.test_interval, offset=offset, duration=block.test_duration)
        cycle = cycle._replace(more_tests=tuple(test[:2] for test in block.more_tests))
    if block.replace_at or block.replace_every:
        time = block.replace_time or INSTANT
        cycle = cycle._replace(replace_at=block.replace_at, replace_every=block.replace_every, replace_time=time)
    if block.replace_at or not cycle.has_constant_rates:
        cycle = cycle._replace(restoration=block.restoration)
    for pool in block.waits_for:
        cycle = cycle._replace(crew=pool) if isinstance(pool, Crew) else cycle._replace(store=pool)
    return cycle


NO_REPAIR, REPAIR, SAFETY = Regime(), Regime(repair=True), Regime(repair=True, safety=True)


def undetected_share(block: Block) -> Decimal:
    """The share of a block's failures that are dangerous and that no monitoring detects."""
    with precise():
        return to_decimal(block.dangerous) * (ONE - to_decimal(block.coverage))


def dangerous_only(root: Structure, *, with_detected: bool = False) -> Structure:
    """The structure under its dangerous undetected failures alone, or under all dangerous ones."""
    return replace_blocks(
        root, lambda b: _thinned(b, to_decimal(b.dangerous) if with_detected else undetected_share(b))
    )


def _thinned(block: Block, share: Decimal) -> Block:
    """The block with each of its hazards times `share`."""
    if share == 1:
        return block
    dormant = block.dormant.scaled(share) if block.dormant and share else None
    alone = block.alone * float(share) if block.alone is not None and share else None
    return replace(block, life=block.life.scaled(share), dormant=dormant, alone=alone, dangerous=1.0, coverage=0.0)
