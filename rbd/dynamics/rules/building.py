"""From a structure to the tables of its behaviour."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from rbd.compile.flattening import Flattening, GroupNodes
from rbd.dynamics.regime import Cycle, Regime
from rbd.dynamics.rules.tables import AT_ONCE, NONE, AlarmData, Behaviour, BlockData, GroupData, InputData, MemberData
from rbd.errors import RbdError
from rbd.model.law import Fixed, Law
from rbd.model.laws import Exponential
from rbd.model.structure import Block, Share, Structure, name_of
from rbd.solvers.runtime.records import records


class Rules:
    """The `behaviour` of `root` under a regime, with the `laws`, `blocks` and `cycles` that its tables number."""

    def __init__(self, root: Structure, regime: Regime, failed: Iterable[str] = ()) -> None:
        self.flat = flat = Flattening(root, failed)
        self.laws: dict[Law, int] = {}
        inputs = {index: leaf for index, leaf in enumerate(flat.leaves) if isinstance(leaf, Block)}
        self.blocks = list(inputs.values())
        self.cycles = [regime.cycle(block) for block in self.blocks]
        self._alarms: list[AlarmData] = []
        self._members: list[MemberData] = []
        self._parts: list[int] = []
        rivals = _rivals(flat)
        groups = [self._group(group, rivals) for group in flat.groups]

        # What the system or a switch uses directly never waits, whatever member it is part of as well.
        in_use = {index for node in (flat.root, *(g.switch for g in flat.groups)) for index in flat.inputs_under(node)}
        owned = {index for index in self._parts if (index in inputs or index not in in_use)}
        owned -= {index for index, block in inputs.items() if block.common}
        numbers = {index: number for number, index in enumerate(inputs)}
        blocks = [
            self._block(number, index, self.cycles[number], owned=index in owned, in_use=index in in_use)
            for index, number in numbers.items()
        ]
        self.behaviour = Behaviour(
            flat.logic,
            records(InputData, [InputData(numbers.get(i, NONE), i in owned) for i in range(len(flat.leaves))]),
            records(BlockData, blocks),
            records(AlarmData, self._alarms),
            records(GroupData, groups),
            records(MemberData, self._members),
            np.array(self._parts, dtype=np.int64),
            regime.crews if regime.crews is not None and regime.crews < len(blocks) else NONE,
        )

    def _law(self, law: Law | None) -> int:
        return NONE if law is None else self.laws.setdefault(law, len(self.laws))

    def _block(self, number: int, index: int, cycle: Cycle, *, owned: bool, in_use: bool) -> BlockData:
        if isinstance(cycle.life, Fixed):
            return BlockData(index, NONE, NONE, NONE, NONE, at_start=_hazard(cycle.life.q, cycle.life.r))
        life = self._law(cycle.life)
        data = BlockData(index, life, life, life, life, first_alarm=len(self._alarms))
        if owned and cycle.alone is not None:
            data.alone = self._law(Exponential(cycle.alone))
        if owned and not in_use:
            data.dormant, data.held = self._law(cycle.dormant), NONE
        data.repair = AT_ONCE if cycle.is_instant else self._law(cycle.repair)
        data.hides = _hazard(cycle.hidden, cycle.detected + cycle.safe)
        data.safe = _hazard(cycle.safe, cycle.detected)
        if cycle.interval:
            self._alarms.append(AlarmData(number, cycle.interval, cycle.interval))
        data.end_alarm = len(self._alarms)
        return data

    def _group(self, group: GroupNodes, rivals: dict[int, int]) -> GroupData:
        first = len(self._members)
        for number, node in enumerate(group.members, first):
            parts = self.flat.inputs_under(node)
            self._members.append(
                MemberData(node, rivals.get(number, number), len(self._parts), len(self._parts) + len(parts))
            )
            self._parts += parts
        source = group.source
        success = source.switch if isinstance(source.switch, int | float) else 1.0
        return GroupData(
            group.input,
            first,
            len(self._members),
            1 if isinstance(source, Share) else source.need,
            isinstance(source, Share),
            group.switch,
            _hazard(1 - success, success),
            any(number in rivals for number in range(first, len(self._members))),
        )


def _hazard(yes: Any, no: Any) -> float:
    """−ln of the chance of no, from the weights of the two answers."""
    return 0.0 if not yes else math.log1p(yes / no) if no else math.inf


def _rivals(flat: Flattening) -> dict[int, int]:
    """For each position of a spare that several groups share, the next of its positions."""
    spares: dict[int, list[int]] = defaultdict(list)
    running: dict[int, GroupNodes] = {}
    positions: Sequence[tuple[GroupNodes, int]] = [(g, place) for g in flat.groups for place in range(len(g.members))]
    for number, (group, place) in enumerate(positions):
        if isinstance(group.source, Share) or place < group.source.need:
            running[group.members[place]] = group
        else:
            spares[group.members[place]].append(number)
    for node in spares.keys() & running.keys():
        group, place = positions[spares[node][0]]
        raise RbdError(
            f"'{name_of(group.source.members[place])}' is a spare of '{name_of(group.source)}', but it runs from the "
            f"start in '{name_of(running[node].source)}', so it is never free",
            group.source.location,
            "A spare that several groups share must be a spare in each of them.",
        )
    return {a: b for ring in spares.values() if ring[1:] for a, b in zip(ring, [*ring[1:], ring[0]], strict=True)}
