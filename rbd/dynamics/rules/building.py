"""From a structure to the tables of its behaviour."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from rbd.compile.flattening import Flattening, GroupNodes
from rbd.dynamics.regime import INSTANT, Cycle, Regime
from rbd.dynamics.rules.tables import (
    AGE,
    AT_ONCE,
    CALENDAR,
    FDEP,
    GUARD,
    MUTEX,
    NONE,
    ORDERED,
    PAND,
    POR,
    RESUME,
    SEQ,
    SHARE,
    STANDBY,
    STOP,
    TEST,
    TRIGGER,
    AlarmData,
    Behaviour,
    BlockData,
    GroupData,
    InputData,
    MemberData,
    PoolData,
)
from rbd.errors import LimitError, RbdError
from rbd.model.law import Fixed, Law
from rbd.model.laws import Exponential
from rbd.model.proof_tests import with_modes
from rbd.model.statements import Crew, Store
from rbd.model.structure import (
    Block,
    Constraint,
    Contained,
    Fdep,
    Mutex,
    Ordered,
    Pand,
    Por,
    Seq,
    Share,
    Standby,
    Structure,
    Triggered,
    blocks_of,
    name_of,
)
from rbd.solvers.runtime.records import records

_KINDS = {Standby: STANDBY, Share: SHARE, Seq: SEQ, Pand: PAND, Por: POR, Triggered: TRIGGER, Contained: GUARD}
_KINDS |= {Fdep: FDEP, Ordered: ORDERED, Mutex: MUTEX}
_MOST_STOCK = 20_000


class Rules:
    """The `behaviour` of `root` under a regime, with the `laws`, `blocks`, `cycles` and `pools` that its tables number.

    The first `own` blocks are those of the structure. The rest are the orders of its stores.
    """

    def __init__(self, root: Structure, regime: Regime, failed: Iterable[str] = ()) -> None:
        self._orders: dict[Block, Store] = {}
        root = with_modes(root) if regime.repair else root
        self.flat = flat = Flattening(root, failed, beside=lambda blocks: self._make_orders(blocks, regime))
        self.laws: dict[Law, int] = {}
        inputs = {index: leaf for index, leaf in enumerate(flat.leaves) if isinstance(leaf, Block)}
        self.blocks = list(inputs.values())
        self.own = len(self.blocks) - len(self._orders)
        self.cycles = [regime.cycle(block) for block in self.blocks[: self.own]]
        self.cycles += [Cycle(order.life, repair=store.lead_time) for order, store in self._orders.items()]
        self.pools = list(dict.fromkeys(pool for cycle in self.cycles for pool in (cycle.store, cycle.crew) if pool))
        self._numbers = {index: number for number, index in enumerate(inputs)}
        self._alarms: list[AlarmData] = []
        self._members: list[MemberData] = []
        self._parts: list[int] = []
        self._starters: dict[int, list[int]] = {
            i: [n] for i, n in self._numbers.items() if self.cycles[n].start_failure
        }
        owned: set[int] = set()
        rivals = _rivals(flat)
        self._constrained = {name for leaf in flat.leaves if isinstance(leaf, Constraint) for name in blocks_of(leaf)}
        groups = [self._group(group, rivals, owned) for group in flat.groups]

        # What the system or a switch uses directly never waits, whatever member it is part of as well.
        in_use = {index for index in flat.inputs_under(flat.root) if not _is_watched(flat.leaves[index])}
        in_use |= {index for group in flat.groups for index in flat.inputs_under(group.switch)}
        common = {index for index, block in inputs.items() if block.common}
        owned -= common | (in_use - inputs.keys())
        blocks = [self._block(n, i, owned=i in owned, in_use=i in in_use) for i, n in self._numbers.items()]
        uses = [InputData(self._numbers.get(i, NONE), i in owned, i in common) for i in range(len(flat.leaves))]
        self.behaviour = Behaviour(
            flat.logic,
            records(InputData, uses),
            records(BlockData, blocks),
            records(AlarmData, self._alarms),
            records(GroupData, groups),
            records(MemberData, self._members),
            np.array(self._parts, dtype=np.int64),
            records(PoolData, [self._pool(pool) for pool in self.pools]),
            any(group.exponent for group in groups) or any(block.while_down != 1 for block in blocks),
            any(group.kind >= FDEP for group in groups),
        )

    @property
    def fastest_pace(self) -> float:
        """No block ever ages faster."""
        shares = (group for group in self.flat.leaves if isinstance(group, Share))
        loads = sum(share.exponent * math.log(len(share.members) or 1) for share in shares)
        return math.exp(min(loads, 200)) * max([1.0, *(cycle.while_down for cycle in self.cycles)])

    def _make_orders(self, blocks: Iterable[Block], regime: Regime) -> Iterable[Block]:
        """At most one order is open for each part of the stock and for each block that waits."""
        for store, users in Counter(regime.cycle(block).store for block in blocks).items():
            if store and store.stock > _MOST_STOCK:
                raise LimitError(f"the stock of '{store.name}' is past the limit of {_MOST_STOCK:,}", store.location)
            if store:
                names = (f"order({store.name})#{number}" for number in range(1, store.stock + users + 1))
                self._orders |= {Block(name, Fixed.working(1)): store for name in names}
        return self._orders

    def _pool(self, pool: Crew | Store) -> PoolData:
        if isinstance(pool, Crew):
            return PoolData(pool.size)
        stores = list(self._orders.values())
        first = self.own + stores.index(pool)
        return PoolData(pool.stock, first, first + stores.count(pool))

    def _law(self, law: Law | None) -> int:
        return NONE if law is None else AT_ONCE if law == INSTANT else self.laws.setdefault(law, len(self.laws))

    def _block(self, number: int, index: int, *, owned: bool, in_use: bool) -> BlockData:
        cycle = self.cycles[number]
        life = NONE if isinstance(cycle.life, Fixed) else self.laws.setdefault(cycle.life, len(self.laws))
        data = BlockData(index, life, life, life, life, self._law(cycle.repair), self._law(cycle.replace_time))
        if isinstance(cycle.life, Fixed):
            data.at_start = _hazard(cycle.life.q, cycle.life.r)
        else:
            data.at_start = _hazard(cycle.down_at_start, 1 - cycle.down_at_start)
            if owned and cycle.alone is not None:
                data.alone = self._law(Exponential(cycle.alone))
            if owned and not in_use:
                dormant = NONE if cycle.dormant is None else self.laws.setdefault(cycle.dormant, len(self.laws))
                data.dormant, data.held = dormant, NONE
        data.at_changeover = _hazard(cycle.start_failure, 1 - cycle.start_failure)
        data.hides = _hazard(cycle.hidden, cycle.detected + cycle.safe)
        data.safe = _hazard(cycle.safe, cycle.detected)
        data.keeps, data.while_down = 1 - cycle.restoration, cycle.while_down
        pools = cycle.store, cycle.crew, self._orders.get(self.blocks[number])
        data.store, data.crew, data.delivers = (self.pools.index(pool) if pool else NONE for pool in pools)
        data.first_alarm = len(self._alarms)
        self._alarms += [AlarmData(number, *alarm) for alarm in _alarms(cycle)]
        data.end_alarm = len(self._alarms)
        return data

    def _acted_on(self, group: GroupNodes, place: int) -> list[int]:
        """The blocks of a member that a constraint can fail or hold back."""
        gate = group.source
        if not isinstance(gate, Constraint) or (place == 0 and not isinstance(gate, Mutex)):
            return []
        inputs = [
            i for i in self.flat.inputs_under(group.members[place]) if not isinstance(self.flat.leaves[i], Constraint)
        ]
        blocks = [self._numbers[index] for index in inputs if index in self._numbers]
        own = [number for number in blocks if not self.blocks[number].common] or blocks
        if len(blocks) < len(inputs) or (isinstance(gate, Fdep) and len(own) != 1):
            what = "be a block" if isinstance(gate, Fdep) else "hold no standby, share, seq, pand or por"
            raise RbdError(
                f"'{name_of(gate.members[place])}' must {what}, as '{name_of(gate)}' acts on it", gate.location
            )
        return own

    def _group(self, group: GroupNodes, rivals: dict[int, int], owned: set[int]) -> GroupData:
        """It adds the inputs that take their duty from it to `owned`."""
        first, source = len(self._members), group.source
        for number, node in enumerate(group.members, first):
            parts = [] if isinstance(source, Triggered | Contained | Constraint) else self.flat.inputs_under(node)
            starters = list(dict.fromkeys(block for index in parts for block in self._starters.get(index, ())))
            self._starters.setdefault(group.input, []).extend(starters)
            more = starters if isinstance(source, Standby | Seq) else self._acted_on(group, number - first)
            begin, middle, end = accumulate((len(self._parts), len(parts), len(more)))
            runs_on = bool(self._constrained and self._constrained & blocks_of(source.members[number - first]).keys())
            runs_on &= isinstance(source, Standby) and len(parts) > 1
            self._members.append(MemberData(node, rivals.get(number, number), begin, middle, end, runs_on))
            self._parts += parts + more
            owned.update(parts)
        success = 1.0
        if isinstance(source, Standby | Share) and isinstance(source.switch, int | float):
            success = source.switch
        odds = (
            (source.chance, 1 - source.chance)
            if isinstance(source, Triggered | Contained | Fdep)
            else (1 - success, success)
        )
        victims = self.flat.inputs_under(group.members[0]) if isinstance(source, Triggered) else []
        return GroupData(
            group.input,
            _KINDS[type(source)],
            first,
            len(self._members),
            source.need if isinstance(source, Standby | Share) else 1,
            group.switch,
            _hazard(*odds[::-1] if isinstance(source, Contained) else odds),
            any(number in rivals for number in range(first, len(self._members))),
            source.exponent if isinstance(source, Share) else 0.0,
            self._numbers[victims[0]] if victims else NONE,
        )


def _is_watched(leaf: Structure) -> bool:
    return any(block.watched for block in blocks_of(leaf).values())


def _alarms(cycle: Cycle) -> Iterator[tuple[int, float, float]]:
    """The kind, the first time and the period of each. Only a STOP lets the RESUME after it have an effect."""
    if cycle.interval:
        first = cycle.interval if cycle.offset is None else cycle.offset
        if cycle.duration:
            yield STOP, first, cycle.interval
            yield RESUME, (first + cycle.duration) % cycle.interval, cycle.interval
        else:
            yield TEST, first, cycle.interval
    for first, period in cycle.more_tests:
        yield TEST, first, period
    if cycle.replace_every:
        yield CALENDAR, cycle.replace_every, cycle.replace_every
    if cycle.replace_at:
        yield AGE, cycle.replace_at, math.inf


def _hazard(yes: Any, no: Any) -> float:
    """−ln of the chance of no, from the weights of the two answers."""
    return 0.0 if not yes else math.log1p(yes / no) if no else math.inf


def _rivals(flat: Flattening) -> dict[int, int]:
    """For each position of a spare that several groups share, the next of its positions."""
    spares: dict[int, list[int]] = defaultdict(list)
    running: dict[int, GroupNodes] = {}
    positions: Sequence[tuple[GroupNodes, int]] = [(g, place) for g in flat.groups for place in range(len(g.members))]
    for number, (group, place) in enumerate(positions):
        if isinstance(group.source, Standby) and place >= group.source.need:
            spares[group.members[place]].append(number)
        elif isinstance(group.source, Standby | Share):
            running[group.members[place]] = group
    for node in spares.keys() & running.keys():
        group, place = positions[spares[node][0]]
        raise RbdError(
            f"'{name_of(group.source.members[place])}' is a spare of '{name_of(group.source)}', but it runs from the "
            f"start in '{name_of(running[node].source)}', so it is never free",
            group.source.location,
            "A spare that several groups share must be a spare in each of them.",
        )
    return {a: b for ring in spares.values() if ring[1:] for a, b in zip(ring, [*ring[1:], ring[0]], strict=True)}
