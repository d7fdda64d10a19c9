"""The Markov chain of a group whose members fail at constant rates, by the rules in this package's docstring."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from rbd.dynamics.groups.members import Member, SpareGroup
from rbd.model.law import Fixed, Law
from rbd.model.laws import Erlang, Exponential, Gamma, Weibull
from rbd.solvers.ctmc.chain import MOST_STATES, Ctmc, explore, spread_over, too_many_states

_MOST_STAGES = 50
_UP, _LOST = 0, -1  # a switch that is neither is in that stage of its repair


def constant_rate(law: Law | None) -> float | None:
    """The law's failure rate after time 0 if that is constant, as it is 0 for no law or a fixed probability."""
    if law is None or isinstance(law, Fixed):
        return 0.0
    count, rate = stages(law) or (0, 0.0)
    return rate if count == 1 else None


def stages(law: Law | None) -> tuple[int, float] | None:
    """The number and the rate of equal exponential stages that make up the law, if a few do."""
    if isinstance(law, Exponential):
        return 1, law.rate
    if isinstance(law, Weibull) and (law.shape, law.location) == (1, 0):
        return 1, 1 / law.scale
    if isinstance(law, Erlang) and law.k <= _MOST_STAGES:
        return law.k, law.k / law.mean
    if isinstance(law, Gamma) and law.shape.is_integer() and law.shape <= _MOST_STAGES:
        return int(law.shape), 1 / law.scale
    return None


def has_constant_rates(team: SpareGroup) -> bool:
    members = [team.switch, *(member for member, _ in team.runs)]
    laws = [law for member in members for law in (member.life, member.dormant)]
    waits = [member.dormant for member in members]
    plain = not any(member.parts for member in members) and not any(isinstance(law, Fixed) for law in waits)
    return plain and all(constant_rate(law) is not None for law in laws)


def group_chain(team: SpareGroup, *, whole: bool = False) -> Ctmc:
    """The group's chain until it first fails or, if `whole`, for ever. Members that have a repair law are repaired."""
    rules = _Rules(team)
    return explore(rules.start(), rules.moves, rules.mark, math.inf if whole else 0)


class _Census(NamedTuple):
    """How many alike members do what. Those that have failed for good are not counted."""

    running: int
    waiting: int
    held: int
    mending: tuple[int, ...]  # in each stage of the repair


_State = tuple[tuple[_Census, ...], int]


class _Rules:
    def __init__(self, team: SpareGroup) -> None:
        self.team = team
        self.members = [member for member, _ in team.runs]
        self.rates = [constant_rate(member.life) or 0.0 for member in self.members]
        self.dormant = [0.0 if team.sharing else constant_rate(member.dormant) or 0.0 for member in self.members]
        self.repairs = [stages(member.repair) or (0, 0.0) for member in self.members]
        self.places = team.size if team.sharing else team.need

    def mark(self, state: _State) -> int:
        return int(sum(census.running for census in state[0]) < self.team.need)

    def start(self) -> dict[_State, float]:
        choices, places = [], self.places
        for (member, count), (repairs, _) in zip(self.team.runs, self.repairs, strict=True):
            running = min(count, places)
            places -= running
            sound = itertools.product(_sound(member, running), _sound(member, count - running))
            choices.append([(_Census(a, b, 0, (0,) * repairs), p * q) for (a, p), (b, q) in sound])
        if math.prod(map(len, choices)) > MOST_STATES // 8:
            raise too_many_states()
        start: dict[_State, float] = defaultdict(float)
        for up, switch_chance in _sound(self.team.switch, 1):
            for choice in itertools.product(*choices):
                state = tuple(census for census, _ in choice), _UP if up else _LOST
                vacancies = self.places - sum(census.running for census in state[0])
                for outcome, chance in self._change_over(state, vacancies):
                    start[outcome] += switch_chance * chance * math.prod(weight for _, weight in choice)
        return start

    def moves(self, state: _State) -> Iterator[tuple[_State, float]]:
        alone = self.team.sharing and sum(census.running for census in state[0]) == 1
        for index, census in enumerate(state[0]):
            mending = (census.mending[0] + 1, *census.mending[1:]) if census.mending else ()
            if census.running:
                single = self.members[index].alone
                rate = single if alone and single is not None else census.running * self.rates[index]
                after = _with(state, index, census._replace(running=census.running - 1, mending=mending))
                yield from ((outcome, rate * chance) for outcome, chance in self._change_over(after, 1))
            if census.waiting:
                after = _with(state, index, census._replace(waiting=census.waiting - 1, mending=mending))
                yield after, census.waiting * self.dormant[index]
            yield from self._repairs(state, index)
        yield from self._switch_moves(state)

    def _repairs(self, state: _State, index: int) -> Iterator[tuple[_State, float]]:
        census = state[0][index]
        for stage, count in enumerate(census.mending):
            if count:
                counts = [*census.mending, census.held]
                counts[stage] -= 1
                counts[stage + 1] += 1
                after = _with(state, index, census._replace(mending=tuple(counts[:-1]), held=counts[-1]))
                done = stage == len(census.mending) - 1 and state[1] == _UP
                yield self._in_order(after) if done else after, count * self.repairs[index][1]

    def _switch_moves(self, state: _State) -> Iterator[tuple[_State, float]]:
        censuses, switch = state
        count, rate = stages(self.team.switch.repair) or (0, 0.0)
        if switch == _UP:
            yield (censuses, 1 if count else _LOST), constant_rate(self.team.switch.life) or 0.0
        elif switch != _LOST:
            yield self._in_order((censuses, _UP)) if switch == count else (censuses, switch + 1), rate

    def _in_order(self, state: _State) -> _State:
        ordered, places = [], self.places
        for census in state[0]:
            working = census.running + census.waiting + census.held
            running = min(working, places)
            places -= running
            ordered.append(_Census(running, working - running, 0, census.mending))
        return tuple(ordered), state[1]

    def _change_over(self, state: _State, vacancies: int) -> Iterator[tuple[_State, float]]:
        """What follows when that many running members have just failed."""
        success = self.team.chance if state[1] == _UP else 0.0
        weight = 1.0
        if self.team.sharing:
            if vacancies and sum(census.running for census in state[0]) == 1:
                stalled = (c._replace(running=0, waiting=c.waiting + c.running) for c in state[0])
                yield (tuple(stalled), state[1]), 1 - success
                weight = success
        else:
            for _ in range(min(vacancies, sum(census.waiting for census in state[0]))):
                yield state, weight * (1 - success)
                weight *= success
                index, spare = next((i, census) for i, census in enumerate(state[0]) if census.waiting)
                state = _with(state, index, spare._replace(running=spare.running + 1, waiting=spare.waiting - 1))
        yield state, weight


def _with(state: _State, index: int, census: _Census) -> _State:
    return (*state[0][:index], census, *state[0][index + 1 :]), state[1]


def _sound(member: Member, count: int) -> list[tuple[int, float]]:
    """How many of `count` alike members may work at time 0, with the chances."""
    if not isinstance(member.life, Fixed) or not count:
        return [(count, 1.0)]
    chances = {works: float(chance) for works, chance in enumerate((member.life.q, member.life.r)) if chance}
    return [(dict(census).get(1, 0), chance) for census, chance in spread_over(chances, count).items()]
