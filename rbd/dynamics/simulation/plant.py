"""A system as tables for event simulation: its logic, each block's laws, and its groups."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from rbd.compile.flattening import Flattening
from rbd.errors import RbdError
from rbd.model.law import Floats, Law
from rbd.model.laws import Exponential
from rbd.model.lifespan import Lifespan
from rbd.model.structure import Block, Group, Share, name_of
from rbd.solvers.montecarlo.laws import CERTAIN, HazardTables, tabulate
from rbd.solvers.montecarlo.propagation import Integers, Netlist

# The roles of a group's member. The first four are also the duties of a block, and the columns that give its law.
RUNNING, ALONE, WAITING, HELD, BROKEN = range(5)
REPAIR, OWNER = 4, 5  # the other columns of `Plant.blocks`
NONE = -1  # no law, no owner
AT_ONCE = -2  # a repair that takes no time
INPUT, FIRST_MEMBER, END_MEMBER, NEED, SWITCH, SHARING = range(6)
NODE, GROUP = range(2)
_FAR = 1e6  # missions; the furthest that a law is tabulated for a block that changes its duty


class Plant(NamedTuple):
    """What stays the same from run to run. Times are in hours."""

    logic: Netlist
    laws: HazardTables
    blocks: Integers  # for each input: its law on each duty, its law of REPAIR, and the member that is its OWNER
    test_intervals: Floats  # 0 where a failure shows at once
    groups: Integers  # INPUT, FIRST_MEMBER, END_MEMBER, NEED, the node of the SWITCH, whether it is SHARING
    changeovers: Floats  # for each group, −ln of the chance that one succeeds
    members: Integers  # NODE, GROUP
    crews: int
    mission: float


def build_plant(flat: Flattening, mission: float, *, repair: bool, crews: int | None = None) -> Plant:
    owners, in_use = _owners(flat)
    laws = _Laws(mission)
    blocks = np.full((len(flat.leaves), OWNER + 1), NONE, dtype=np.int64)
    intervals = np.zeros(len(flat.leaves))
    for index, leaf in enumerate(flat.leaves):
        blocks[index, OWNER] = owners.get(index, NONE)
        if isinstance(leaf, Block):
            blocks[index, :REPAIR] = laws.on_duty(leaf, owned=index in owners, in_use=index in in_use)
            if repair and leaf.life.timed:
                blocks[index, REPAIR] = laws.of_repair(leaf)
                intervals[index] = leaf.test_interval or 0.0
    groups = []
    members: list[tuple[int, int]] = []
    for number, (source, own, nodes, switch) in enumerate(flat.groups):
        need = 1 if isinstance(source, Share) else source.need
        groups.append((own, len(members), len(members) + len(nodes), need, switch, isinstance(source, Share)))
        members += [(node, number) for node in nodes]
    return Plant(
        flat.logic,
        tabulate(laws.horizons),
        blocks,
        intervals,
        np.array(groups, dtype=np.int64).reshape(-1, SHARING + 1),
        np.array([_changeover_hazard(group.source) for group in flat.groups], dtype=float),
        np.array(members, dtype=np.int64).reshape(-1, GROUP + 1),
        min(crews or len(blocks), len(blocks)),
        float(mission),
    )


def _changeover_hazard(group: Group) -> float:
    success = group.switch if isinstance(group.switch, int | float) else 1.0
    return -math.log(success) + 0.0 if success else CERTAIN


def _owners(flat: Flattening) -> tuple[dict[int, int], set[int]]:
    """The member to which each input belongs, and the inputs that are in use whatever their member does."""
    in_use = set(flat.inputs_under(flat.root))
    in_use.update(index for group in flat.groups for index in flat.inputs_under(group.switch))
    common = {index for index, leaf in enumerate(flat.leaves) if isinstance(leaf, Block) and leaf.common}
    members = [(group.source, flat.inputs_under(node)) for group in flat.groups for node in group.members]
    claims = Counter(index for _, inputs in members for index in inputs)
    owners = {}
    for number, (group, inputs) in enumerate(members):
        for index in sorted(set(inputs) - common):
            leaf = flat.leaves[index]
            if claims[index] == 1 and (isinstance(leaf, Block) or index not in in_use):
                owners[index] = number
            elif index not in in_use:
                raise RbdError(
                    f"'{name_of(leaf)}' belongs to a member of '{name_of(group)}' and to another member, "
                    "so it is not defined when it runs and when it waits",
                    group.location,
                    "If both members need it, put it in series with the group. Otherwise give each its own block.",
                )
    return owners, in_use


class _Laws:
    """Numbers the laws in use, and notes the greatest age at which each can be needed."""

    def __init__(self, mission: float) -> None:
        self.horizons: dict[Law, float] = {}
        self._numbers: dict[Law, int] = {}
        self._ends: dict[Law, float] = {}
        self._mission = mission * (1 + 1e-9)  # so that no rounded age lies past a table

    def on_duty(self, block: Block, *, owned: bool, in_use: bool) -> list[int]:
        """The block's law while RUNNING, ALONE, WAITING and HELD."""
        if not getattr(block.life, "monotone", True):
            raise RbdError(
                f"'{block.name}' gives a chance of being down, not a life, so its failures cannot be followed in time",
                block.location,
                "Simulate without --with-repair, --availability and --crews.",
            )
        if not owned or not block.life.timed:
            return [self._number(block.life)] * 4
        far = block.dormant is not None or block.alone is not None  # it can take over at an age past the mission
        life = self._number(block.life, far)
        alone = life if block.alone is None else self._number(Exponential(block.alone))
        if in_use:
            return [life, alone, life, life]
        return [life, alone, NONE if block.dormant is None else self._number(block.dormant, far), NONE]

    def of_repair(self, block: Block) -> int:
        if block.repair is not None:
            return self._number(block.repair)
        if block.test_interval:
            return AT_ONCE
        if block.life == Exponential(0):
            return NONE
        raise RbdError(
            f"'{block.name}' has no repair time, so its repairs cannot be simulated",
            block.location,
            "Add one, such as 'mttr = 8 h'.",
        )

    def _number(self, law: Law, far: bool = False) -> int:
        horizon = self._mission
        if far and isinstance(law, Lifespan):
            if law not in self._ends:
                self._ends[law] = float(law.inverse_hazard(np.array([CERTAIN]))[0])
            horizon = max(horizon, min(self._ends[law], _FAR * horizon))
        self.horizons[law] = max(horizon, self.horizons.get(law, 0.0))
        return self._numbers.setdefault(law, len(self._numbers))
