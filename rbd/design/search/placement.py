"""The best positions for given blocks (the component assignment problem)."""

from __future__ import annotations

import itertools
import math
import random
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields

import numpy as np
from numpy.typing import NDArray

from rbd.design.search import screening
from rbd.design.search.state import DesignSearch
from rbd.design.search.surrogates import Surrogate
from rbd.design.space.goals import Goal
from rbd.design.space.study import Study
from rbd.errors import RbdError, suggest
from rbd.model.chances import Chances
from rbd.model.law import Floats
from rbd.model.parametric import Unknown
from rbd.model.structure import Block, blocks_of
from rbd.plan.evaluate import evaluate
from rbd.resources import Budget

Arrangement = tuple[int, ...]  # the kind of block in each position

MOST_ARRANGEMENTS = 4_000_000
_FEW = 50
_CHUNK = 50_000
_TIES = 30


def place(
    study: Study, names: Sequence[str], goal: Goal, clock: Budget, explore: Callable[[Study], DesignSearch]
) -> DesignSearch:
    """The search of the best arrangement of `names` over their positions. `explore` searches one arrangement.

    Blocks with the same data are not told apart. All arrangements are tried, side by side in doubles where the
    objective allows; past `MOST_ARRANGEMENTS`, or out of time, pairs are exchanged while that helps.
    """
    placer = _Placer(study, names, clock, explore)
    count = math.factorial(len(names)) // math.prod(map(math.factorial, Counter(placer.written).values()))
    proof = None
    if count <= MOST_ARRANGEMENTS:
        everything = _arrangements(placer.written)
        if count > _FEW and not placer.best.axes:
            with clock.share(0.7), suppress(Unknown):
                proof = placer.screen(everything, goal)
        if not proof:
            with clock.share(0.2):
                placer.exchange(kicks=0)
            with clock.share(0.9):
                for arrangement in everything:
                    placer.rank(tuple(arrangement.tolist()))
                proof = "every arrangement was evaluated"
    if not proof:
        with clock.share(1):
            placer.exchange(kicks=30)
    placer.best.proof = proof if placer.sure else None
    return placer.best


class _Placer:
    def __init__(
        self, study: Study, names: Sequence[str], clock: Budget, explore: Callable[[Study], DesignSearch]
    ) -> None:
        self.study, self.names, self.clock, self.explore = study, names, clock, explore
        self.best = explore(study.placed({name: name for name in _checked(study, names)}))
        kinds = [name if self.best.axes else _kind(study, name) for name in names]
        self.written = tuple(kinds.index(kind) for kind in kinds)
        self.leading, self.sure = self.written, bool(self.best.proof)
        self.ranks = {self.written: _rank(self.best)}

    def rank(self, arrangement: Arrangement) -> tuple:
        if arrangement not in self.ranks:
            self.clock.tick()
            search = self.explore(self.study.placed(self._placement(arrangement)))
            self.ranks[arrangement], self.sure = _rank(search), self.sure and bool(search.proof)
            if _rank(search) > _rank(self.best):
                self.best, self.leading = search, arrangement
        return self.ranks[arrangement]

    def exchange(self, kicks: int) -> None:
        chance, pairs = random.Random(0), list(itertools.combinations(range(len(self.names)), 2))
        for kick in range(kicks + 1):
            here, before = self.leading, None
            for pair in chance.choices(pairs, k=3 * bool(kick)):
                here = _exchanged(here, *pair)
            while here != before:
                before = here
                for pair in pairs:
                    here = max(here, _exchanged(here, *pair), key=self.rank)

    def screen(self, everything: NDArray[np.int8], goal: Goal) -> str:
        """Rank all arrangements in doubles, and try them from the top until one meets the conditions."""
        surrogate = Surrogate.of(goal.objectives[0], {}, condition=False)
        if not (surrogate.pure and surrogate.family):
            raise Unknown
        chunks = np.array_split(everything, len(everything) // _CHUNK + 1)
        low, high = surrogate.bounds(np.concatenate([self._logits(chunk, surrogate.family) for chunk in chunks]), {})
        floor, ties = -np.inf, 0
        for row in np.argsort(-high, kind="stable"):
            if high[row] < floor or ties > _TIES:
                break
            self.rank(arrangement := tuple(everything[row].tolist()))
            candidate = self.study.placed(self._placement(arrangement)).base
            screening.check(surrogate, surrogate.exactly(candidate), low[row], high[row])
            if all(condition.holds(candidate.value) for condition in goal.conditions):
                floor, ties = max(floor, low[row]), ties + 1
        return "every arrangement was evaluated"

    def _logits(self, arrangements: NDArray[np.int8], family: str) -> Floats:
        self.clock.tick()
        base = self.study.base
        if base.diagram.causes or not all(isinstance(unit.source, Block) for unit in base.plan.units):
            raise Unknown
        if family == "availability" and any(block.test_interval for block in blocks_of(base.diagram.root).values()):
            raise Unknown
        if family == "reliability" and self.study.with_repair:
            raise Unknown
        kinds = np.array([self.study.chances_of(base.catalog.blocks[name], family) for name in self.names], float)
        values = []
        for unit in base.plan.units:
            assert isinstance(unit.source, Block)
            if unit.source.name in self.names:
                values.append(Chances(*kinds[arrangements[:, self.names.index(unit.source.name)]].T))
            else:
                chances = self.study.chances_of(unit.source, family)
                values.append(Chances(*(np.full(len(arrangements), float(chance)) for chance in chances)))
        r, q = evaluate(base.plan, values)
        if not np.minimum(r, q).min() > 1e-280:
            raise Unknown
        return np.log(r) - np.log(q)

    def _placement(self, arrangement: Arrangement) -> dict[str, str]:
        """The block for each position. A block stays where it is if its kind does."""
        rows = list(zip(self.names, self.written, arrangement, strict=True))
        moving = {kind: iter([name for name, was, now in rows if was == kind != now]) for kind in self.written}
        return {name: name if was == now else next(moving[now]) for name, was, now in rows}


def _checked(study: Study, names: Sequence[str]) -> Sequence[str]:
    blocks, used = study.catalog.blocks, blocks_of(study.base.diagram.root)
    for name in names:
        if name not in blocks:
            raise RbdError(f"there is no block '{name}' to place", hint=suggest(name, blocks))
        if name not in used:
            raise RbdError(f"'{name}' has no position in system '{study.system}'", blocks[name].location)
    if len(names) < 2 or len(set(names)) < len(names):
        raise RbdError("placing needs two or more blocks, each named once", hint="For example: --place A,B,C")
    return names


def _kind(study: Study, name: str) -> tuple:
    block = study.catalog.blocks[name]
    data = [getattr(block, field.name) for field in fields(block) if field.name not in ("name", "label", "location")]
    return data, [name in cause.members for cause in study.catalog.causes]


def _rank(search: DesignSearch) -> tuple:
    return search.leader.rank if search.leader else ()


def _exchanged(arrangement: Arrangement, first: int, second: int) -> Arrangement:
    changed = list(arrangement)
    changed[first], changed[second] = changed[second], changed[first]
    return tuple(changed)


def _arrangements(kinds: Arrangement) -> NDArray[np.int8]:
    """Every distinct order of `kinds`, one a row: each kind in turn is slipped between those before it."""
    rows = np.empty((1, 0), np.int8 if len(kinds) < 128 else np.int32)
    for kind, count in Counter(kinds).items():
        size = rows.shape[1] + count
        spots = itertools.combinations(range(size), count)
        rows = np.concatenate([np.insert(rows, np.subtract(at, range(count)), kind, axis=1) for at in spots])
    return rows
