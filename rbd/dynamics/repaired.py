"""The time to a system's first failure while its blocks are being repaired.

Parts in series fail first independently, so each gets a law of its own and the laws are multiplied. A single block
is never repaired in time. A pair may have any repair laws. Any other part becomes a Markov chain, put together
module by module, with alike modules lumped and the states beyond the first failure left out.
"""

from __future__ import annotations

import hashlib
import math
from collections import Counter
from functools import lru_cache
from typing import Any

import numpy as np

from rbd.compile.planner import build_plan
from rbd.dynamics.group_chain import constant_rate, group_chain, has_constant_rates, stages
from rbd.dynamics.groups.choice import about, group_law, team_of
from rbd.dynamics.groups.kallweit import PairLaw, is_pair
from rbd.dynamics.groups.members import Member, SpareGroup
from rbd.dynamics.hidden import is_hidden
from rbd.errors import LimitError, RbdError
from rbd.model.chances import Chances
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed, Law
from rbd.model.structure import Block, Copies, Group, Subsystem, blocks_of, children, name_of, walk
from rbd.plan.evaluate import evaluate_step, evaluate_steps
from rbd.plan.plan_law import k_of, require_life
from rbd.plan.steps import ConstantStep, Gate, Leaf, Plan
from rbd.recursion import Recursive, unwind
from rbd.solvers.ctmc.chain import SIMULATE, Ctmc, explore, lumped, product, too_many_states
from rbd.solvers.ctmc.phase_type import PhaseType

_MOST_STEPS = 3000  # in one core; a larger one has too many states in any case


class _Entangled(Exception):
    """Copies of a sub-system share an event, and have to be told apart."""


@lru_cache(maxsize=2)
def repaired_law(diagram: Diagram, plan: Plan) -> Law:
    """The law of the time to the first system failure."""
    try:
        try:
            return _Builder(plan).law()
        except _Entangled:
            return _Builder(build_plan(diagram, route="compiled")).law()
    except LimitError as error:
        if error.location:
            raise
        raise LimitError(f"'{diagram.name}' with repair: {error.message}", diagram.location, error.hint) from None


def require_repair(source: Block | Group) -> None:
    """Refuse a unit with a block that fails over time and has no repair time."""
    for block in blocks_of(source).values():
        require_life(block)
        if block.life.timed and block.repair is None and not block.test_interval and constant_rate(block.life) != 0:
            raise RbdError(
                f"'{block.name}' has no repair time",
                block.location,
                "Give it one, such as 'mttr = 8 h' or 'repair = lognormal(mu = 2, sigma = 0.5)'.",
            )


def repaired_team(group: Group) -> SpareGroup:
    """The data of a group in which single blocks are repaired."""
    for member in children(group):
        if not all(isinstance(node, Block | Subsystem | Copies) for node in walk(member)):
            reason = f"with repair, the members of a group must be single blocks, and '{name_of(member)}' is not"
            raise LimitError(reason, hint=SIMULATE)
    for block in blocks_of(group).values():
        _require_noticed(block)
    return team_of(group)


def _require_noticed(block: Block) -> None:
    if is_hidden(block):
        raise LimitError(
            f"there is no exact solution, because the failures of '{block.name}' stay hidden until a proof test",
            hint="'rbd safety' takes proof tests. " + SIMULATE,
        )


def repaired_chain(team: SpareGroup, *, whole: bool) -> Ctmc:
    """The chain of a repaired group, or the reason why it has none."""
    for member in (*(member for member, _ in team.runs), team.switch):
        _require_stages(member)
    if not has_constant_rates(team):
        raise LimitError("with repair, an exact solution needs constant dormant rates", hint=SIMULATE)
    return group_chain(team, whole=whole)


def _require_stages(member: Member) -> None:
    if constant_rate(member.life) is None:
        reason = "has no constant failure rate, so after a repair the system remembers its age"
    elif member.repair is not None and stages(member.repair) is None:
        reason = "has a repair time that is neither exponential nor Erlang, which only the life of a pair allows"
    else:
        return
    raise LimitError(f"there is no exact solution, because block '{member.name}' {reason}", hint=SIMULATE)


def block_chain(member: Member) -> Ctmc:
    """One repaired block: state 0 is up, the others are the stages of its repair, and −1 is down for good."""
    _require_stages(member)
    count, mends = stages(member.repair) or (0, 0.0)
    breaks = constant_rate(member.life) or 0.0
    r, q = map(float, member.life.at(0.0))

    def moves(state: int) -> list[tuple[int, float]]:
        return [((state + 1) % (count + 1), mends if state else breaks)] if state >= 0 else []

    return explore({0: r, -1: q}, moves, lambda state: int(state != 0))


class _Builder:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.steps = plan, plan.steps
        self.timed: list[bool] = []
        starts = [Fixed.working(1).at(0.0)] * len(plan.units)
        for step in plan.steps:
            if isinstance(step, Leaf):
                source = plan.units[step.unit].source
                require_repair(source)
                self.timed.append(any(block.life.timed for block in blocks_of(source).values()))
                if not self.timed[-1]:
                    starts[step.unit] = (source.life if isinstance(source, Block) else group_law(source)).at(0.0)
            else:
                self.timed.append(any(self.timed[source] for source in step.inputs))
        self.fixed = evaluate_steps(plan, starts)  # right for the steps that are not timed
        self.known: dict[Any, Law] = {}

    def law(self) -> Law:
        factors: Counter[Law] = Counter()
        waiting = [(len(self.steps) - 1, 1)]
        while waiting:
            index, count = waiting.pop()
            step = self.steps[index]
            if isinstance(step, Gate) and step.need == sum(step.counts) and self.timed[index]:
                waiting += [(source, count * copies) for source, copies in zip(step.inputs, step.counts, strict=True)]
            else:
                factors[self._factor(index)] += count
        return next(iter(factors)) if factors.total() == 1 else k_of(factors.total(), list(factors.items()))

    def _source(self, index: int) -> Block | Group | None:
        step = self.steps[index]
        return self.plan.units[step.unit].source if isinstance(step, Leaf) else None

    def _factor(self, index: int) -> Law:
        source = self._source(index)
        if not self.timed[index]:
            return Fixed(*self.fixed[index])
        if isinstance(source, Block):
            return source.life
        if source is None:
            team = self._as_pair(index)
            return self._team_law(team) if team else self._chain_law(unwind(self._chain(index, top=True)))
        with about(source):
            team = repaired_team(source)
            return group_law(source) if team.size <= team.need else self._team_law(team)

    def _as_pair(self, index: int) -> SpareGroup | None:
        """Two blocks in parallel, which are Kallweit's hot reserve."""
        step = self.steps[index]
        blocks = [source for source in map(self._source, step.inputs) if isinstance(source, Block)]
        if not (isinstance(step, Gate) and len(blocks) == len(step.inputs) and sum(step.counts) == 2):
            return None
        for block in blocks:
            _require_noticed(block)
        members = (Member(block.life, repair=Member.of(block).repair, name=block.name) for block in blocks)
        return SpareGroup(tuple(zip(members, step.counts, strict=True)), 1, sharing=True)

    def _team_law(self, team: SpareGroup) -> Law:
        if team not in self.known:
            general = is_pair(team) and any(stages(member.repair) is None for member, _ in team.runs)
            self.known[team] = PairLaw(team) if general else PhaseType(repaired_chain(team, whole=False))
        return self.known[team]

    def _chain_law(self, chain: Ctmc) -> Law:
        key = _fingerprint(chain)
        if key not in self.known:
            self.known[key] = PhaseType(chain)
        return self.known[key]

    def _chain(self, index: int, *, top: bool = False) -> Recursive[Ctmc]:
        """The chain of a module, marked 1 where it is down. At the `top` those states are cut off."""
        step, source = self.steps[index], self._source(index)
        if not self.timed[index]:
            return block_chain(Member(Fixed(*self.fixed[index])))
        if isinstance(source, Block):
            _require_noticed(source)
            return block_chain(Member.of(source))
        if source is not None:
            with about(source):
                return repaired_chain(repaired_team(source), whole=True)
        if isinstance(step, Gate):
            spare = sum(step.counts) - step.need
            chain = yield self._side_by_side(step, spare if top else math.inf)
            down = chain.marks > spare
        else:
            chain, down = yield self._core(index)
        chain = chain._replace(marks=down.astype(np.int64))
        return chain.within(~down) if top else chain

    def _side_by_side(self, gate: Gate, most: float) -> Recursive[Ctmc]:
        parts: dict[Any, Ctmc] = {}
        counts: Counter[Any] = Counter()
        for source, count in zip(gate.inputs, gate.counts, strict=True):
            part = yield self._chain(source)
            key = _fingerprint(part)
            parts[key], counts[key] = part, counts[key] + count
        chain = block_chain(Member(Fixed.working(1)))
        for key, part in parts.items():
            chain = product(chain, lumped(part, counts[key], most), most)
        return chain

    def _core(self, root: int) -> Recursive[tuple[Ctmc, Any]]:
        """The chain of all the modules inside a core, and a mask of the states in which the core is down."""
        inner, modules = _modules_inside(self.plan, root)
        chain = block_chain(Member(Fixed.working(1)))
        up: dict[int, Any] = {}  # how many copies of each step work in each state
        for module, count in modules.items():
            part = lumped((yield self._chain(module)), count)
            size, chain = chain.size, product(chain, part)
            up = {known: np.repeat(values, part.size) for known, values in up.items()}
            up[module] = np.tile((count - part.marks).astype(np.min_scalar_type(count)), size)
        for index in inner:
            step = self.steps[index]
            if isinstance(step, Gate):
                up[index] = sum(up[source].astype(np.int64) for source in step.inputs) >= step.need
            elif isinstance(step, ConstantStep):
                up[index] = np.full(chain.size, step.works)
            else:
                pieces = (slice(start, start + 8192) for start in range(0, chain.size, 8192))
                states = ([Chances(1.0 * up[i][piece], 1.0 - up[i][piece]) for i in step.inputs] for piece in pieces)
                up[index] = np.concatenate([evaluate_step(step, inputs).r > 0.5 for inputs in states])
        return chain, ~up[root]


def _modules_inside(plan: Plan, root: int) -> tuple[list[int], dict[int, int]]:
    """The steps of a core, in order, and the largest independent steps under them, with their numbers of copies."""
    users: dict[int, set[int]] = {root: set()}
    waiting = [root]
    while waiting:
        index = waiting.pop()
        for source in plan.steps[index].inputs:
            waiting += [source] * (source not in users)
            users.setdefault(source, set()).add(index)
        if len(users) > _MOST_STEPS:
            raise too_many_states()
    under: dict[int, set[int]] = {}
    for index in sorted(users):
        under[index] = {index}.union(*(under[source] for source in plan.steps[index].inputs))
    inner, modules = {root}, dict[int, int]()
    for index in sorted(users, reverse=True):
        step = plan.steps[index]
        counts = step.counts if isinstance(step, Gate) else (1,) * len(step.inputs)
        for source, count in zip(step.inputs, counts, strict=True) if index in inner else ():
            closed = all(users[below] <= under[source] for below in under[source] - {source})
            if closed and not isinstance(plan.steps[source], ConstantStep):
                if modules.setdefault(source, count) != count:
                    raise _Entangled
            elif count > 1:
                raise _Entangled
            else:
                inner.add(source)
    return sorted(inner), modules


def _fingerprint(chain: Ctmc) -> tuple[bytes, ...]:
    """Equal for chains that were built alike from equal data."""
    return tuple(hashlib.sha256(np.asarray(column).tobytes()).digest() for column in chain)
