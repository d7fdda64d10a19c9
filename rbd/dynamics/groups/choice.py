"""The life of one standby or load-sharing group without repair, from the lives of its members."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache

from rbd.compile.planner import build_plan
from rbd.dynamics.groups.birth_death import birth_death
from rbd.dynamics.groups.load import LoadLaw
from rbd.dynamics.groups.members import (
    PERFECT,
    GroupMember,
    SpareGroup,
    counted,
    has_own_members,
    is_loaded,
    spare_group,
)
from rbd.dynamics.groups.nested import MOST_SPARES, NestedLaw
from rbd.dynamics.groups.order import pand_law, por_law
from rbd.dynamics.groups.sharing import SharingLaw
from rbd.dynamics.groups.standby import StandbyLaw
from rbd.dynamics.markov.generation import state_space
from rbd.dynamics.regime import NO_REPAIR
from rbd.dynamics.rules.building import Rules
from rbd.errors import LimitError, RbdError
from rbd.model.chances import ONE, ZERO, from_smaller, precise, to_decimal
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed, Law
from rbd.model.laws import Erlang, Exponential
from rbd.model.lifespan import Computed, jumps_of
from rbd.model.structure import (
    Block,
    Contained,
    Copies,
    Group,
    Pand,
    Por,
    Seq,
    Series,
    Share,
    Standby,
    Structure,
    Subsystem,
    Triggered,
    blocks_of,
    children,
    first_timed,
    name_of,
    replace_blocks,
    switch_of,
    walk,
)
from rbd.plan.plan_law import PlanLaw, k_of
from rbd.plan.steps import Gate, Leaf, Plan
from rbd.solvers.ctmc.chain import SIMULATE
from rbd.solvers.ctmc.phase_type import PhaseType
from rbd.solvers.ctmc.stages import constant_rate, stages
from rbd.solvers.numerics.table import Tabulated
from rbd.solvers.votes.unequal import vote

MOST_CONVOLVED = 100  # spares
MOST_NESTING = 8  # groups inside groups
_MOST_PLACES = 2000  # running members, where each has to be counted


LifeOf = Callable[[Structure], Law]


def shortcut(source: Group, life_of: LifeOf) -> Law:
    """The life of a group whose members are independent until it calls on them. `life_of` solves what is inside them.

    It raises `LimitError` for a group that needs the whole rules.
    """
    depths: dict[object, int] = {}
    for node in walk(source):
        depths[node] = isinstance(node, Group) + max((depths[child] for child in children(node)), default=0)
    if depths[source] > MOST_NESTING:
        raise LimitError(f"groups may stand inside groups at most {MOST_NESTING} deep", hint=SIMULATE)
    if not has_own_members(source) or isinstance(switch_of(source), Subsystem):
        raise LimitError("its members share a block or a common cause, which needs constant rates", hint=SIMULATE)
    if any(isinstance(n, Triggered | Contained) or (isinstance(n, Block) and n.start_failure) for n in depths):
        raise LimitError("a trigger, a recovery or a start_failure in a group needs constant rates", hint=SIMULATE)
    if isinstance(source, Seq) and not any(isinstance(node, Group) for node in list(depths)[:-1]):
        source = Standby(replace_blocks(Series(source.members), _cold).members)  # type: ignore[union-attr]
    if isinstance(source, Pand | Por):
        return _ordered(source, life_of)
    if not isinstance(source, Standby | Share):
        raise LimitError("a group inside a seq needs constant rates", hint=SIMULATE)
    runs, places = [], source.need if isinstance(source, Standby) else math.inf
    for part, count in counted(source.members):
        places -= count
        runs.append((_member(part, life_of, sharing=isinstance(source, Share), waits=places < 0), count))
    group = spare_group(source, runs, GroupMember(source.switch.life) if isinstance(source.switch, Block) else None)
    return _loaded(source, group) if isinstance(source, Share) and is_loaded(source) else _law(group)


def _ordered(gate: Pand | Por, life_of: LifeOf) -> Law:
    members = counted(gate.members)
    if _suits_a_chain(gate) or not 0 < sum(count for _, count in members) <= MOST_CONVOLVED:
        raise LimitError(f"without a Markov chain, at most {MOST_CONVOLVED} members are solved exactly", hint=SIMULATE)
    lives = [_member(part, life_of, sharing=False, waits=False).life for part, n in members for _ in range(n)]
    return pand_law(lives) if isinstance(gate, Pand) else por_law(lives)


def _loaded(share: Share, group: SpareGroup) -> Law:
    if _independent(group) and (not share.exponent or group.size <= group.need):
        return k_of(group.need, [(member.life, count) for member, count in group.runs])
    nested = any(isinstance(node, Group) for member in share.members for node in walk(member))
    jumps = any(jumps_of(member.life) for member, _ in group.runs)
    if _suits_a_chain(share) or not _independent(group) or nested or jumps or group.size - group.need > MOST_SPARES:
        raise LimitError(
            f"without a Markov chain, a share with 'need' or 'exponent' is solved exactly if it survives at most "
            f"{MOST_SPARES} failures and has no switch, 'alone', inner group or constant life",
            hint=SIMULATE,
        )
    return LoadLaw(group, share.exponent)


def _suits_a_chain(group: Group) -> bool:
    return all(not block.life.timed or stages(block.life) for block in blocks_of(group).values())


def _cold(block: Block) -> Block:
    return replace(block, dormant=None)


def _member(part: Structure, life_of: LifeOf, *, sharing: bool, waits: bool) -> GroupMember:
    name = name_of(part)
    if isinstance(part, Block):
        if sharing and part.alone is not None and not part.life.timed:
            raise RbdError(f"'{name}' has a fixed probability, so it has no rate for 'alone' to replace", part.location)
        return GroupMember(part.life, None if sharing else part.dormant, part.alone if sharing else None, name=name)
    plan = build_plan(Diagram(name, part))
    parts = tuple(_inner(unit.source, life_of, sharing=sharing, waits=waits) for unit in plan.units)
    flat = all(isinstance(unit.source, Block) for unit in plan.units)
    if flat and (series := _as_one_block(plan, parts)) is not None:
        return replace(series, name=name)
    if sharing and any(block.alone is not None for block in blocks_of(part).values()):
        raise LimitError(f"'alone' inside '{name}' needs constant rates", hint=SIMULATE)
    life: Law = PlanLaw(plan, [inner.life for inner in parts])
    if not any(inner.life.timed for inner in parts):
        life = Fixed(*life.at(0.0))
    if all(inner.cold for inner in parts):
        return GroupMember(life, name=name)
    return GroupMember(life, plan=plan, parts=parts, name=name)


def _inner(source: Structure, life_of: LifeOf, *, sharing: bool, waits: bool) -> GroupMember:
    """A unit of a sub-system that is a member of a group. A module's law holds only if it rests while waiting."""
    if isinstance(source, Block):
        return GroupMember(source.life, source.dormant if waits else None, source.alone if sharing else None)
    switches = tuple(filter(None, map(switch_of, walk(source))))
    ageing = first_timed(Series(switches)) is not None
    if waits and (ageing or any(block.dormant for block in blocks_of(source).values())):
        reason = f"the spare '{name_of(source)}' is itself a group in which blocks age while it waits"
        raise LimitError(f"{reason}, which needs constant rates", hint=SIMULATE)
    law = life_of(source)
    return GroupMember(_tabulated(law) if isinstance(law, Computed) else law)


_tabulated = lru_cache(maxsize=64)(Tabulated)


def _as_one_block(plan: Plan, parts: tuple[GroupMember, ...]) -> GroupMember | None:
    """The one member that a series of constant rates amounts to."""
    series = all(isinstance(step, Leaf) or (isinstance(step, Gate) and step.kind == "series") for step in plan.steps)
    rate = dormant = alone = 0.0
    for unit, part in zip(plan.units, parts, strict=True):
        constant = isinstance(part.life, Exponential) and isinstance(part.dormant, Exponential | None)
        if plan.irrelevant or not (series and constant):
            return None
        own = constant_rate(part.life) or 0.0
        rate += unit.copies * own
        dormant += unit.copies * (constant_rate(part.dormant) or 0.0)
        alone += unit.copies * (own if part.alone is None else part.alone)
    return GroupMember(Exponential(rate), Exponential(dormant) if dormant else None, alone) if rate else None


@lru_cache(maxsize=256)
def _law(group: SpareGroup) -> Law:
    first, spares = group.split()
    lives = [(member.life, count) for member, count in group.runs]
    if group.need <= 0 or group.size < group.need:
        return Fixed.working(int(group.need <= 0))
    if not any(life.timed for life, _ in lives):
        return _untimed(group)
    if group.sharing and group.size == 1:
        return lives[0][0] if first[0][0].alone is None else Exponential(first[0][0].alone)
    if _independent(group):
        return k_of(group.need, lives)
    if (rate := _equal_cold_rate(group)) is not None:
        return Erlang(group.size - group.need + 1, (group.size - group.need + 1) / (group.need * rate))
    if group.has_constant_rates:
        chain = birth_death(group, until_failure=True)
        return PhaseType(chain or state_space(Rules(_as_structure(group), NO_REPAIR), until_failure=True).chain)
    return SharingLaw(group) if group.sharing else _convolved(group, spares)


def _as_structure(group: SpareGroup) -> Group:
    """The group with a block for each member, which has fewer states than the trains that those may stand for."""
    blocks = [(Block(str(i), m.life, dormant=m.dormant, alone=m.alone), n) for i, (m, n) in enumerate(group.runs)]
    members = tuple(Copies(count, block) for block, count in blocks)
    switch = group.chance if group.switch.life == PERFECT else Block("switch", group.switch.life)
    return Share(members, switch=switch) if group.sharing else Standby(members, need=group.need, switch=switch)


def _independent(group: SpareGroup) -> bool:
    """Whether no member is affected by the others, so that the group is a plain vote."""
    if group.sharing:
        return group.sure and all(member.alone is None for member, _ in group.runs)
    return group.size == group.need or (group.sure and all(member.hot for member, _ in group.split()[1]))


def _equal_cold_rate(group: SpareGroup) -> float | None:
    member = group.runs[0][0]
    plain = len(group.runs) == 1 and group.sure and member.cold and not group.sharing
    return member.life.rate or None if plain and isinstance(member.life, Exponential) else None


def _convolved(group: SpareGroup, spares: list[tuple[GroupMember, int]]) -> Law:
    count = group.size - group.need
    if count > MOST_CONVOLVED or group.need > _MOST_PLACES:
        raise LimitError(
            f"without constant failure rates, at most {MOST_CONVOLVED} spares and {_MOST_PLACES} running members "
            "are solved exactly",
            hint=SIMULATE,
        )
    for spare, _ in spares:
        if not spare.cold and jumps_of(spare.life):
            raise RbdError(
                f"the spare {spare.name} has a constant life, so no age matches what it loses while dormant",
                hint="Leave out 'dormant', or give it a narrow normal life.",
            )
    alike = len(spares) == 1 and spares[0][0].cold
    if group.need == 1 or (alike and group.switch.life == PERFECT):
        return StandbyLaw(group)
    if count > MOST_SPARES or any(jumps_of(member.life) for member, _ in group.runs):
        raise LimitError(
            "with several running members and no constant failure rates, an exact solution needs either alike cold "
            f"spares and no switch block, or at most {MOST_SPARES} spares and no constant life",
            hint=SIMULATE,
        )
    return NestedLaw(group)


def _untimed(group: SpareGroup) -> Law:
    """A group of fixed probabilities, in which everything happens at time 0."""
    first, spares = group.split()
    switch = group.switch.life.at(0.0)
    with precise():
        chance = to_decimal(group.chance)
        if group.sharing:
            failed = _failures(first, group.size)
            last = failed[-2] if group.size > 1 else ZERO
            works = sum(failed[:-2] if group.size > 1 else failed[:1], ZERO)
            return Fixed(
                *from_smaller(works + last * chance * switch.r, failed[-1] + last * (1 - chance + chance * switch.q))
            )
        failed = _failures(first, group.need)
        r, q = failed[0], ZERO
        values, counts = [member.life.at(0.0) for member, _ in spares], [count for _, count in spares]
        for lost, weight in enumerate(failed[1:], 1):
            enough, short = vote(lost, values, counts) if lost <= sum(counts) else (ZERO, ONE)
            r += weight * enough * chance**lost * switch.r
            q += weight * (short + enough * (1 - chance**lost + chance**lost * switch.q))
        return Fixed(*from_smaller(r, q))


def _failures(runs: list[tuple[GroupMember, int]], size: int) -> list[Decimal]:
    """The chances that 0, 1, … of these members have failed."""
    if size > _MOST_PLACES:
        raise LimitError(f"at most {_MOST_PLACES} members with fixed probabilities may run at once", hint=SIMULATE)
    chances = [ONE]
    for member, count in runs:
        r, q = member.life.at(0.0)
        for _ in range(count):
            chances = [same * r + fewer * q for same, fewer in zip([*chances, ZERO], [ZERO, *chances], strict=True)]
    return chances
