"""The law of a standby or load-sharing group without repair, by the cheapest exact method that fits it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from itertools import groupby

from rbd.compile.planner import build_plan
from rbd.dynamics.group_chain import constant_rate, group_chain, has_constant_rates
from rbd.dynamics.groups.members import PERFECT, Member, SpareGroup
from rbd.dynamics.groups.nested import MOST_SPARES, NestedLaw
from rbd.dynamics.groups.sharing import SharingLaw
from rbd.dynamics.groups.standby import StandbyLaw
from rbd.errors import LimitError, RbdError
from rbd.model.chances import ONE, ZERO, from_smaller, precise, to_decimal
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed, Law
from rbd.model.laws import Erlang, Exponential
from rbd.model.lifespan import Computed, jumps_of
from rbd.model.structure import (
    Block,
    Copies,
    Group,
    Share,
    Structure,
    Subsystem,
    blocks_of,
    children,
    name_of,
    uncopied_children,
    walk,
)
from rbd.plan.plan_law import PlanLaw, k_of, require_coherent, require_life
from rbd.plan.steps import Gate, Leaf, Plan
from rbd.solvers.ctmc.chain import SIMULATE
from rbd.solvers.ctmc.phase_type import PhaseType
from rbd.solvers.numerics.table import Tabulated
from rbd.solvers.votes.unequal import vote

MOST_CONVOLVED = 100  # spares
MOST_NESTING = 8  # groups inside groups
_MOST_PLACES = 2000  # running members, where each has to be counted


@lru_cache(maxsize=4096)
def group_law(group: Group) -> Law:
    """The law of the time to the group's failure, repairs ignored. It ignores time if all members do."""
    with about(group):
        team = team_of(group)
        bare = tuple((replace(member, repair=None), count) for member, count in team.runs)
        return _law(replace(team, runs=_merged(bare, team.sharing), switch=replace(team.switch, repair=None)))


@contextmanager
def about(group: Group) -> Iterator[None]:
    """Give errors that have no place the name and the place of this group."""
    try:
        yield
    except RbdError as error:
        if error.location or error.message.startswith("'"):
            raise
        name = name_of(group)
        name = name if len(name) < 60 else name[:50] + "…)"
        raise type(error)(f"'{name}': {error.message}", group.location, error.hint) from None


def team_of(group: Group) -> SpareGroup:
    """The group's data, once it is clear that its members are independent of each other."""
    _check(group)
    counted = [(m.part, m.count) if isinstance(m, Copies) else (m, 1) for m in group.members]
    sharing = isinstance(group, Share)
    need = 1 if isinstance(group, Share) else group.need
    runs, places = [], need
    for part, count in counted:
        places -= count
        runs += [(_member(part, sharing=sharing, waits=not sharing and places < 0), count)] if count else []
    team = SpareGroup(_merged(tuple(runs), sharing), need, sharing)
    if isinstance(group.switch, Block):
        return replace(team, switch=replace(Member.of(group.switch), dormant=None, alone=None))
    return replace(team, chance=float(group.switch))


def _merged(runs: tuple[tuple[Member, int], ...], sharing: bool) -> tuple[tuple[Member, int], ...]:
    if sharing:
        runs = tuple(sorted(runs, key=lambda run: [member for member, _ in runs].index(run[0])))
    return tuple((member, sum(count for _, count in alike)) for member, alike in groupby(runs, key=lambda run: run[0]))


def _check(group: Group) -> None:
    depths: dict[object, int] = {}
    for node in walk(group):
        depths[node] = isinstance(node, Group) + max((depths[child] for child in children(node)), default=0)
    if depths[group] > MOST_NESTING:
        raise LimitError(f"groups may stand inside groups at most {MOST_NESTING} deep", hint=SIMULATE)
    for block in blocks_of(group).values():
        require_life(block)
    owners = Counter(
        node.name for member in children(group) for node in walk(member, uncopied_children) if isinstance(node, Block)
    )
    if shared := [name for name, count in owners.items() if count > 1]:
        raise RbdError(
            f"block '{shared[0]}' belongs to more than one of its members, so they do not fail independently",
            hint="Put what they share in series with the group, or use a separate block in each.",
        )


def _member(part: Structure, *, sharing: bool, waits: bool) -> Member:
    name = name_of(part)
    while isinstance(part, Subsystem):
        part = part.part
    if isinstance(part, Block):
        if sharing and part.alone is not None and not part.life.timed:
            raise RbdError(
                f"'{part.name}' has a fixed probability, so it has no rate for 'alone' to replace", part.location
            )
        return replace(Member.of(part), dormant=None) if sharing else replace(Member.of(part), alone=None)
    require_coherent(part, "A member of a standby or load-sharing group must stay down once it has failed.")
    plan = build_plan(Diagram(name, part))
    parts = tuple(_inner(unit.source, sharing=sharing, waits=waits) for unit in plan.units)
    if (series := _as_one_block(plan, parts)) is not None:
        return replace(series, name=name)
    if sharing and any(inner.alone is not None for inner in parts):
        raise LimitError(
            f"'alone' holds for blocks, and for constant rates in series, but not inside '{name}'", hint=SIMULATE
        )
    life: Law = PlanLaw(plan, [inner.life for inner in parts])
    if not any(inner.life.timed for inner in parts):
        life = Fixed(*life.at(0.0))
    if all(inner.cold for inner in parts):
        return Member(life, name=name)
    return Member(life, plan=plan, parts=parts, name=name)


def _inner(source: Block | Group, *, sharing: bool, waits: bool) -> Member:
    """A unit of a sub-system that is a member of a group."""
    if isinstance(source, Block):
        return Member(source.life, source.dormant if waits else None, source.alone if sharing else None)
    if waits and any(block.dormant for block in blocks_of(source).values()):
        raise LimitError(
            f"the spare '{name_of(source)}' is itself a group whose members age while waiting", hint=SIMULATE
        )
    law = group_law(source)
    return Member(_tabulated(law) if isinstance(law, Computed) else law)


_tabulated = lru_cache(maxsize=64)(Tabulated)


def _as_one_block(plan: Plan, parts: tuple[Member, ...]) -> Member | None:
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
    return Member(Exponential(rate), Exponential(dormant) if dormant else None, alone) if rate else None


@lru_cache(maxsize=256)
def _law(team: SpareGroup) -> Law:
    first, spares = team.split()
    lives = [(member.life, count) for member, count in team.runs]
    if team.need <= 0 or team.size < team.need:
        return Fixed.working(int(team.need <= 0))
    if not any(life.timed for life, _ in lives):
        return _untimed(team)
    if team.sharing and team.size == 1:
        return lives[0][0] if first[0][0].alone is None else Exponential(first[0][0].alone)
    if _independent(team):
        return k_of(team.need, lives)
    if (rate := _equal_cold_rate(team)) is not None:
        return Erlang(team.size - team.need + 1, (team.size - team.need + 1) / (team.need * rate))
    if has_constant_rates(team):
        return PhaseType(group_chain(team))
    return SharingLaw(team) if team.sharing else _convolved(team, spares)


def _independent(team: SpareGroup) -> bool:
    """Whether no member is affected by the others, so that the group is a plain vote."""
    if team.sharing:
        return team.sure and all(member.alone is None for member, _ in team.runs)
    return team.size == team.need or (team.sure and all(member.hot for member, _ in team.split()[1]))


def _equal_cold_rate(team: SpareGroup) -> float | None:
    member = team.runs[0][0]
    plain = len(team.runs) == 1 and team.sure and member.cold and not team.sharing
    return member.life.rate or None if plain and isinstance(member.life, Exponential) else None


def _convolved(team: SpareGroup, spares: list[tuple[Member, int]]) -> Law:
    count = team.size - team.need
    if count > MOST_CONVOLVED or team.need > _MOST_PLACES:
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
    if team.need == 1 or (alike and team.switch.life == PERFECT):
        return StandbyLaw(team)
    if count > MOST_SPARES or any(jumps_of(member.life) for member, _ in team.runs):
        raise LimitError(
            "with several running members and no constant failure rates, an exact solution needs either alike cold "
            f"spares and no switch block, or at most {MOST_SPARES} spares and no constant life",
            hint=SIMULATE,
        )
    return NestedLaw(team)


def _untimed(team: SpareGroup) -> Law:
    """A group of fixed probabilities, in which everything happens at time 0."""
    first, spares = team.split()
    switch = team.switch.life.at(0.0)
    with precise():
        chance = to_decimal(team.chance)
        if team.sharing:
            failed = _failures(first, team.size)
            last = failed[-2] if team.size > 1 else ZERO
            works = sum(failed[:-2] if team.size > 1 else failed[:1], ZERO)
            return Fixed(
                *from_smaller(works + last * chance * switch.r, failed[-1] + last * (1 - chance + chance * switch.q))
            )
        failed = _failures(first, team.need)
        r, q = failed[0], ZERO
        values, counts = [member.life.at(0.0) for member, _ in spares], [count for _, count in spares]
        for lost, weight in enumerate(failed[1:], 1):
            enough, short = vote(lost, values, counts) if lost <= sum(counts) else (ZERO, ONE)
            r += weight * enough * chance**lost * switch.r
            q += weight * (short + enough * (1 - chance**lost + chance**lost * switch.q))
        return Fixed(*from_smaller(r, q))


def _failures(runs: list[tuple[Member, int]], size: int) -> list[Decimal]:
    """The chances that 0, 1, … of these members have failed."""
    if size > _MOST_PLACES:
        raise LimitError(f"at most {_MOST_PLACES} members with fixed probabilities may run at once", hint=SIMULATE)
    chances = [ONE]
    for member, count in runs:
        r, q = member.life.at(0.0)
        for _ in range(count):
            chances = [same * r + fewer * q for same, fewer in zip([*chances, ZERO], [ZERO, *chances], strict=True)]
    return chances
