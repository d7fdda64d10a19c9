"""The parts of a system that deliver independently of each other, and the distribution of each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rbd.analysis.capacity.distributions import Outcomes
from rbd.analysis.operation import Operation
from rbd.analysis.reliability import unit_law, values_at
from rbd.compile.planner import build_plan
from rbd.errors import LimitError, RbdError
from rbd.model.capacity.reading import CopiesMatter, Reading, check_capacity
from rbd.model.capacity.supply import Supply
from rbd.model.chances import FAILED, WORKS, Chances, precise
from rbd.model.dependence import without_repair
from rbd.model.diagram import Diagram
from rbd.model.instance import Instance, expand, meets_demands, written_out
from rbd.model.law import Fixed
from rbd.model.structure import (
    Block,
    Contained,
    Series,
    Standby,
    Structure,
    Triggered,
    blocks_of,
    uncopied_children,
    walk,
)
from rbd.plan.evaluate import evaluate
from rbd.plan.steps import Leaf, Plan, Unit
from rbd.resources import report

MOST_LEVELS = 500  # that are solved one by one


def is_repaired(block: Block) -> bool:
    return (block.life.timed or block.triggered) and bool(block.repair or block.test_interval or block.coverage)


def carrying(diagram: Diagram, time: float | None) -> Structure:
    """The expanded structure with its capacities, and with what is down as blocks that never work."""
    root = expand(replace(diagram, demand=None))
    nodes, blocks = list(walk(root)), blocks_of(root).values()
    if any(block.capacity for block in blocks):
        check_capacity(root, diagram.location)
    triggers = Series(tuple(node.members[1] for node in nodes if isinstance(node, Triggered)))
    instance = Instance(root, diagram.failed)
    apart = triggers.members or any("#" in name for name in diagram.failed)
    root = written_out(instance) if apart else instance.taken_down(root, ())
    ageing = (block for block in blocks_of(root).values() if block.life.timed and not is_repaired(block))
    if time is None and (block := next(ageing, None)):
        hint = "Give one with --time 1000h, or write 'mission 1000 h' in the model, or give the block an mttr."
        raise RbdError(f"'{block.name}' fails over time and is not repaired, so it needs a time", block.location, hint)
    limiting = any(block.capacity for block in blocks_of(triggers).values())
    if limiting or any(isinstance(node, Contained) for node in nodes) or any(block.repair for block in blocks):
        return root
    return root if any(map(is_repaired, blocks)) else without_repair(root)  # a trigger is then a block in series


def chances_of(part: Structure, time: float | None) -> Chances:
    """Of working, with each repaired block in the long run and every other at `time`."""
    if isinstance(part, Block) and not is_repaired(part):
        return part.life.at(time or 0.0)
    plan = Plan((Leaf(0),), (Unit(part, part.name),)) if isinstance(part, Block) else build_plan(Diagram("", part))
    if not any(map(is_repaired, blocks_of(part).values())):
        return evaluate(plan, values_at(plan, time or 0.0))
    plan = plan.under_repair()

    def settled(unit: Unit) -> Unit:
        if any(map(is_repaired, blocks_of(unit.source).values())):
            return unit
        return replace(unit, source=Block(unit.name, Fixed(*unit_law(unit).at(time or 0.0))))

    long_run = Operation(Diagram("", part), replace(plan, units=tuple(map(settled, plan.units)), replan=None), None)
    if block := long_run.never_settles:
        hint = "'rbd simulate --availability' gives the production over a mission."
        raise RbdError(f"there is no long run, since '{block.name}' grows older for ever", block.location, hint)
    return long_run.chances


class Leaves:
    """`top` is the capacity of `root`, as a formula of leaves and groups. They may fail to be `independent`."""

    def __init__(self, root: Structure, time: float | None) -> None:
        self._time = time
        self._known: dict[Supply, Outcomes] = {}
        try:
            self._read(root)
        except CopiesMatter:
            self._read(written_out(Instance(root)))

    def _read(self, root: Structure) -> None:
        """Open the parts without capacities as far as they share blocks with others."""
        opened: set[str] = set()
        while True:
            reading = Reading(root, opened)
            self.root, self.top, self.supplies = root, reading.supply(root), reading.supplies
            self.worlds = {leaf: reading.worlds[leaf] for leaf in below(self.top) if leaf in reading.worlds}
            shared = self._shared()
            if shared <= opened:
                break
            opened |= shared
        self.independent = not shared and not self._coupled()

    def _shared(self) -> set[str]:
        holders: dict[tuple[str, object], int] = defaultdict(int)
        for leaf, world in self.worlds.items():
            for node in walk(leaf.data):
                if isinstance(node, Block) and node.common:
                    holders[node.name, ()] += 1 + bool(world)
            for node in walk(leaf.data, uncopied_children):
                if isinstance(node, Block) and not node.common:
                    holders[node.name, world] += 1
        return {name for (name, _), count in holders.items() if count > 1}

    def _coupled(self) -> bool:
        """Whether leaves wait for the same crew or store, or follow the same calendar."""
        if not any(map(is_repaired, blocks := blocks_of(self.root).values())):
            return False
        if any(block.waits_for or block.while_down != 1 for block in blocks):
            return True
        on_dates = (
            1 + bool(world)
            for leaf, world in self.worlds.items()
            if any(block.test_interval or block.replace_every for block in blocks_of(leaf.data).values())
        )
        return sum(on_dates) > 1

    def outcomes(self, leaf: Supply) -> Outcomes:
        """Those of a leaf or a group."""
        if leaf not in self._known:
            scale, part = self.supplies.scale, leaf.data
            if leaf.kind == "group":
                made = self._cold_standby(leaf) or self.level_by_level(leaf, part)
            elif getattr(part, "chances", ()):
                chances = np.array(part.chances, float)
                made = Outcomes.of(scale.array(scale.levels(part)), chances / chances.sum())
            else:
                r, q = chances_of(part, self._time)
                made = Outcomes(scale.array([0, leaf.value]), np.array([float(q), float(r)])).pruned()
            self._known[leaf] = made
        return self._known[leaf]

    def level_by_level(self, supply: Supply, part: Structure) -> Outcomes:
        """From the chance of meeting each level as a demand. That holds however the blocks depend on each other."""
        scale = self.supplies.scale
        levels = [level for level in self.supplies.levels(supply, scale.top).tolist() if scale.amount(level)]
        if len(levels) > MOST_LEVELS:
            raise LimitError(
                f"blocks that depend on each other are solved for each level of capacity, and these make more than "
                f"{MOST_LEVELS}",
                hint="'rbd availability --demand D' and 'rbd eval --demand D' give the chance of meeting one demand.",
            )

        def reached(level: int) -> Chances:
            (meeting,) = meets_demands([(part, scale.decimal(level))], at_an_instant=True)
            return chances_of(meeting, self._time)

        return Outcomes.of(scale.array([0, *levels]), _steps(levels, reached))

    def _cold_standby(self, group: Supply) -> Outcomes | None:
        """Without repair, one of the first j members runs as long as a group of just those would work."""
        standby = group.data
        if not isinstance(standby, Standby) or standby.need > 1 or any(map(is_repaired, blocks_of(standby).values())):
            return None
        own = [part.data for part in group.parts if part.kind == "leaf" and isinstance(part.data, Block)]
        if len(own) < len(group.parts) or standby.switch in own or any(block.chances for block in own):
            return None

        def none_runs(count: int) -> Chances:
            r, q = chances_of(replace(standby, members=standby.members[:count]), self._time)
            return Chances(q, r)

        with suppress(RbdError):
            values = [*(part.value for part in group.parts), 0]
            return Outcomes.of(self.supplies.scale.array(values), _steps(range(1, len(own) + 1), none_runs))
        return None


def _steps(levels: Sequence[int], reached: Callable[[int], Chances]) -> np.ndarray:
    """The chance of each gap around the `levels`, from whichever side keeps more digits."""
    ends = [WORKS]
    for number, level in enumerate(levels):
        report("solving level by level", number / len(levels))
        ends.append(reached(level))
    with precise():
        gaps = [high.q - low.q if high.q < high.r else low.r - high.r for low, high in pairwise([*ends, FAILED])]
    return np.maximum(np.array(gaps, float), 0.0)


def below(top: Supply, parts: Callable[[Supply], Sequence[Supply]] | None = None) -> list[Supply]:
    """The formulas in `top`, each once and after its `parts`. A group counts as one."""
    parts = parts or (lambda supply: () if supply.kind == "group" else supply.parts)
    return list(walk(top, parts))  # type: ignore[arg-type]
