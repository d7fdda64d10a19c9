"""The guide by which runs are split: about how likely the system is to fail soon, given what has failed now.

It takes groups as plain votes, and each working block as down for its usual share of the time. The chance of being down
then comes from a *program* of Shannon expansions, made from the plan. To that it adds the failures to be expected
before the present ones are repaired. A poor guide costs precision, and never biases a result.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbd.compile.planner import build_plan
from rbd.compile.static_form import static_form
from rbd.dynamics.rules.blocks import is_up
from rbd.dynamics.rules.building import Rules
from rbd.dynamics.rules.tables import HIDDEN, NONE, Behaviour, State
from rbd.dynamics.simulation.clocks import SimulationModel
from rbd.errors import LimitError
from rbd.model.diagram import Diagram
from rbd.model.law import Fixed, Floats
from rbd.model.structure import Block
from rbd.plan.expansions import expansions
from rbd.resources import limits
from rbd.solvers.montecarlo.laws import HazardTables
from rbd.solvers.montecarlo.propagation import NODE, RANK, Integers
from rbd.solvers.runtime.records import records
from rbd.solvers.runtime.tiers import Tiered

_MOST_INPUTS = 2000  # each step of a split run looks at every input, and at the whole program
_MOST_EXPANSIONS = 20_000
_LEAST_SHARE = 1e-60
_LEAST_CHANCE = 1e-140  # whose square is still a double
_SELDOM = 30  # failures of one block in all runs
_LONGER = 10.0
FATAL = 2.0  # the danger of a system that is down; any other is at most 1
_DOWN, _FREQUENCY, _MISSION = range(3)


@dataclass
class Outlook:
    """What to expect of one input. That of a group stands for its changeovers."""

    share: float = _LEAST_SHARE  # of the time down
    recovery: float = 0.0  # the rate at which it comes back; 0 if hardly within the mission
    discovery: float = 0.0  # the same while its failure is hidden
    gradual: bool = False  # whether its hazard has no jumps
    boost: float = 1.0  # how much more its failure adds to the danger than to the chance of being down
    last_phase: int = NONE  # of a flag, which counts as down until then, since failures also endanger later phases


class Guide(NamedTuple):
    """`program` is that of `plan.expansions`, and `values`, `slopes` and `rates` are its working space."""

    inputs: Sequence[Outlook]
    program: Integers
    usual: Floats  # with nothing failed: the chance of being down and the rate of failing; and the mission time
    values: Floats
    slopes: Floats
    rates: Floats  # at which each input would come back
    raised: Floats  # the danger after the failure of each input

    @classmethod
    def of(cls, inputs: Sequence[Outlook], program: Any, mission: float) -> Guide:
        rows = np.array(program, dtype=np.int64).reshape(-1, 3)
        values, slopes = np.zeros((2, 2 + len(inputs) + len(rows)))
        rates, raised = np.array([outlook.recovery for outlook in inputs]), np.zeros(len(inputs))
        return cls(records(Outlook, inputs), rows, np.array([0.0, 0.0, mission]), values, slopes, rates, raised)

    def for_one_thread(self) -> Guide:
        return self._replace(**{name: getattr(self, name).copy() for name in ("values", "slopes", "rates", "raised")})

    @property
    def chance(self) -> float:
        """About the chance that a mission fails."""
        return float(self.usual[_DOWN] + self.usual[_FREQUENCY] * self.usual[_MISSION])


NO_GUIDE = Guide.of([], [], 0.0)


def find_guide(rules: Rules, model: SimulationModel, runs: int) -> Guide | None:
    """None where no guide can be trusted."""
    flat = rules.flat
    if len(flat.logic.negations) or not 0 < len(flat.leaves) <= _MOST_INPUTS:
        return None
    inputs = _outlooks(rules, model)
    stand_ins = {group.source: Block(f"\0{group.input}", Fixed.failing(0.5)) for group in flat.groups}
    numbers = {(stand_ins.get(leaf) or leaf).name: index for index, leaf in enumerate(flat.leaves)}  # type: ignore[union-attr, arg-type]
    try:
        with limits(memory="64M"):
            plan = build_plan(Diagram("", static_form(flat.structure, stand_ins.get)))
            program = expansions(plan, [numbers[unit.name] for unit in plan.units], len(inputs), _MOST_EXPANSIONS)
    except LimitError:
        return None
    guide = Guide.of(inputs, program, model.mission)
    _CALIBRATE(len(inputs) * len(guide.values), guide)
    if guide.chance <= _LEAST_CHANCE or _crews_can_be_held_up(model, inputs, runs):
        return None
    if len(model.behaviour.phases):  # what is usual while a strict phase lies ahead would hide all danger after it
        guide.usual[:_MISSION] = 0.0
    return guide


def appraise(guide: Guide, behaviour: Behaviour, state: State) -> float:
    """The present danger. That after each further failure is left in `guide.raised`."""
    for index in range(len(guide.inputs)):
        block = behaviour.inputs[index].block
        up = state.live[behaviour.logic.inputs[index, NODE], RANK] > 0 if block == NONE else is_up(state, block)
        guide.values[2 + index] = guide.inputs[index].share if up else 1.0
        if guide.inputs[index].last_phase != NONE:
            guide.values[2 + index] = 1.0 * (state.system[0].phase <= guide.inputs[index].last_phase)
        hidden = block != NONE and state.blocks[block].condition == HIDDEN
        guide.rates[index] = guide.inputs[index].discovery if hidden else guide.inputs[index].recovery
    danger, down = _danger(guide), guide.values[len(guide.values) - 1]
    for index in range(len(guide.inputs)):
        added = (1 - guide.values[2 + index]) * guide.slopes[2 + index]
        fatal = added > 0 and down + added > 1 - 1e-12
        guide.raised[index] = FATAL if fatal else min(danger + guide.inputs[index].boost * added, 1.0)
    return min(danger, 1.0)


def _danger(guide: Guide) -> float:
    """The chance of being down, and of failing before the repairs that matter are over, beyond the usual ones."""
    down, coming, going = _differentiate(guide)
    excess = max(down - guide.usual[_DOWN], 0.0)
    window = excess / going if going * guide.usual[_MISSION] > excess else guide.usual[_MISSION]
    return excess + max(coming - guide.usual[_FREQUENCY], 0.0) * window


def _differentiate(guide: Guide) -> tuple[float, float, float]:
    """The chance of being down, and the rates at which failures add to it and the present repairs take from it."""
    values, slopes, program = guide.values, guide.slopes, guide.program
    first = len(values) - len(program)
    values[0], values[1] = 0.0, 1.0
    for row in range(len(program)):
        x = values[program[row, 0]]
        values[first + row] = x * values[program[row, 1]] + (1 - x) * values[program[row, 2]]
    for index in range(len(slopes)):
        slopes[index] = 1.0 * (index == len(slopes) - 1)
    for row in range(len(program) - 1, -1, -1):
        x, weight = values[program[row, 0]], slopes[first + row]
        slopes[program[row, 0]] += weight * (values[program[row, 1]] - values[program[row, 2]])
        slopes[program[row, 1]] += weight * x
        slopes[program[row, 2]] += weight * (1 - x)
    coming = going = 0.0
    for index in range(len(guide.inputs)):
        flow = values[2 + index] * guide.rates[index] * slopes[2 + index]
        going, coming = (going + flow, coming) if values[2 + index] == 1 else (going, coming + flow)
    return values[len(values) - 1], coming, going


def _calibrate(guide: Guide) -> None:
    for index in range(len(guide.inputs)):
        guide.values[2 + index] = guide.inputs[index].share
    guide.usual[_DOWN], guide.usual[_FREQUENCY], _ = _differentiate(guide)
    for index in range(len(guide.inputs)):
        outlook = guide.inputs[index]
        guide.values[2 + index] = 1.0
        danger, added = _danger(guide), (1 - outlook.share) * guide.slopes[2 + index]
        outlook.boost = max(danger / added, 1.0) if added > 0 else 1.0
        guide.values[2 + index] = outlook.share


_CALIBRATE = Tiered(_calibrate)


def _outlooks(rules: Rules, model: SimulationModel) -> list[Outlook]:
    inputs, mission = [Outlook() for _ in rules.flat.leaves], model.mission
    blocks: Any = model.behaviour.blocks
    for data, cycle in zip(blocks, rules.cycles, strict=True):
        outlook = inputs[data["input"]]
        tables = [_table(model.laws, data[duty]) for duty in ("life", "alone", "dormant") if data[duty] != NONE]
        hazards = [_mean_hazard(*table, mission) for table in tables]
        if cycle.alone is not None and hazards[1:] and hazards[0]:
            hazards[1] = 0.0  # it is seldom alone, and that rate would make one failure look as dangerous as two
        spent = max([data["at_start"], *hazards])
        if cycle.is_restored:
            down = cycle.hidden * min(cycle.interval or math.inf, 2 * mission) / 2
            down += (1 - cycle.safe) * _mean(*_table(model.laws, data["repair"])) if data["repair"] >= 0 else 0.0
            if down < mission:
                down = max(down, 1e-12 * mission)
                outlook.recovery, spent = 1 / down, spent * down / mission
            outlook.discovery = min(outlook.recovery, 2 / (cycle.interval or math.inf))
        outlook.share = -math.expm1(-spent)
        outlook.gradual = bool(tables) and all(np.all(np.diff(times) > 0) for times, _ in tables)
    groups: Any = model.behaviour.groups
    for data in groups:
        inputs[data["input"]].share = -math.expm1(-data["changeover"])
    for outlook in inputs:
        outlook.share = min(max(outlook.share, _LEAST_SHARE), 0.9)
    for phase, flag in enumerate(np.asarray(model.behaviour.phases)["flag"]):
        inputs[blocks["input"][flag]] = Outlook(share=1.0, last_phase=phase)
    return inputs


def _table(tables: HazardTables, law: int) -> tuple[Floats, Floats]:
    knots = slice(tables.bounds[law], tables.bounds[law + 1])
    return tables.times[knots], tables.hazards[knots]


def _mean_hazard(times: Floats, hazards: Floats, mission: float) -> float:
    """The hazard spent in a mission by a block that is renewed whenever it has spent 1."""
    spent = float(np.interp(mission, times, hazards))
    life = float(np.interp(1.0, hazards, times))
    return mission / life if spent > 1 and life > 0 else spent


def _mean(times: Floats, hazards: Floats) -> float:
    """The mean of a tabulated law, as far as the table reaches."""
    steps = np.maximum(np.diff(hazards), 1e-300)
    return float(np.sum(np.diff(times) * np.exp(-hazards[:-1]) * (-np.expm1(-steps) / steps)))


def _crews_can_be_held_up(model: SimulationModel, inputs: Sequence[Outlook], runs: int) -> bool:
    """Whether a long repair that the runs will hardly see can keep others waiting, which the guide does not foresee."""
    blocks: Any = model.behaviour.blocks
    repaired = [inputs[index] for index in blocks["input"][blocks["repair"] >= 0]]
    if not len(model.behaviour.pools) or not (model.mission and repaired):
        return False
    shares = np.array([outlook.share for outlook in repaired])
    rates = np.maximum([outlook.recovery for outlook in repaired], 1 / model.mission)
    seldom = shares * rates * model.mission * runs < _SELDOM
    return bool(np.any(seldom & (shares > _LEAST_SHARE) & (rates * _LONGER < rates.max())))
