"""The state space of the rules, explored breadth first.

A state in which a question is open is *vanishing*: it lasts no time, and has one successor for each answer. Such states
are explored like the others and then eliminated. Proof tests do not come at a rate: each set of alarms that ring
together gives a *jump*, a matrix of probabilities. So does the change from one phase of a mission to the next.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbd.dynamics.markov.relevance import Relevance, fail_irrelevant, relevance_of
from rbd.dynamics.markov.size import far_exceeds
from rbd.dynamics.markov.symmetry import Symmetry, count_twins, make_canonical, symmetry_of
from rbd.dynamics.rules.blocks import activity, expire, pace_of, ring
from rbd.dynamics.rules.building import Rules
from rbd.dynamics.rules.costs import prices_of, take_costs
from rbd.dynamics.rules.events import respond, restore, start
from rbd.dynamics.rules.phases import begin_phase
from rbd.dynamics.rules.tables import (
    DETECTED,
    NO,
    NONE,
    UNDETECTED,
    YES,
    Behaviour,
    State,
    forget_changes,
    key_size,
    new_state,
)
from rbd.errors import LimitError
from rbd.model.law import Fixed, Floats
from rbd.resources import report, require_memory
from rbd.solvers.ctmc.chain import SIMULATE, Ctmc, too_many_states
from rbd.solvers.ctmc.periodic import Calendar, Jump
from rbd.solvers.ctmc.stages import stages
from rbd.solvers.montecarlo.propagation import RANK, Integers
from rbd.solvers.runtime.records import copy_words, dtype_of, records
from rbd.solvers.runtime.tiers import Tiered

MOST_STATES = 400_000  # vanishing ones included
_PROBED = 15_000  # states, at which a space that still grows fast has its size estimated
_MOST_BLOCKS = 30_000  # a key holds 16-bit numbers
_BATCH_WORDS = 2_000_000
_OUTSIDE = -1
_TIMED, _ANSWER = -1, -2  # the causes of a step that are not a jump


@dataclass
class Stages:
    count: int
    rate: float


@dataclass
class Step:
    tail: int
    cause: int
    weight: float  # a rate if it is timed, and else a probability
    settled: bool  # whether it ends in a state that lasts
    fell: int
    repairs: float  # their cost
    replacements: float
    marks: int  # a bit for each output that is down afterwards, and above those the phase


class Explorer(NamedTuple):
    stages: Sequence[Stages]  # of each law
    jumps: Integers  # for each jump, whether each alarm rings
    outputs: Integers  # nodes
    symmetry: Symmetry
    relevance: Relevance
    twins: Integers
    saved: Integers
    prices: Floats


class StateSpace(NamedTuple):
    """A `chain` whose marks have a bit for each output that is down, with the jumps of its `calendar`.

    `events[cause, state]` holds four expected values: the system's failures, those of them that are undetected, and the
    costs of repairs and of replacements. They are per hour for cause 0, and then for each jump.
    In a mission the rest of a mark is the phase, and the calendar has one more jump, which begins the next phase.
    """

    chain: Ctmc
    calendar: Calendar | None
    events: Floats


def state_space(
    rules: Rules, *, until_failure: bool, several_outputs: bool = False, most: int = MOST_STATES
) -> StateSpace:
    """The chain for ever, or `until_failure`. With `several_outputs` each member of the root is an output."""
    behaviour, flat = rules.behaviour, rules.flat
    if len(rules.blocks) > _MOST_BLOCKS:
        raise too_many_states()
    laws, alarms = _stages(rules), np.asarray(behaviour.alarms)
    firsts = np.where(alarms["first"] > 0, alarms["first"], alarms["period"])
    calendar = Calendar.of(firsts, alarms["period"]) if len(alarms) else None
    if len(behaviour.phases):
        calendar = calendar or Calendar(np.zeros(0), (), np.zeros((0, 0), dtype=np.int64))
        calendar = calendar._replace(ringing=np.pad(calendar.ringing, ((0, 1), (0, 0))))
    state, _ = new_state(behaviour)
    outputs = [flat.nodes[member] for member in flat.structure.members] if several_outputs else [flat.root]  # type: ignore[union-attr, index]
    explorer = Explorer(
        laws,
        calendar.ringing if calendar else np.zeros((0, 0), dtype=np.int64),
        np.array(outputs, dtype=np.int64),
        symmetry_of(rules, ordered_top=several_outputs),
        relevance_of(behaviour, outputs if until_failure else []),
        np.zeros(len(rules.blocks), dtype=np.int64),
        np.zeros_like(state.memory),
        prices_of(rules.blocks),
    )
    steps, heads, size = _explore(behaviour, state, explorer, until_failure, most)
    return _assemble(*_without_vanishing(steps, heads, size), size, calendar)


def _stages(rules: Rules) -> Sequence[Stages]:
    for number, (block, cycle) in enumerate(zip(rules.blocks, rules.cycles, strict=True)):
        life = (1, 0.0) if isinstance(cycle.life, Fixed) else stages(cycle.life)
        others = [stages(law) for law in (cycle.dormant,) if law in rules.laws] + [(1, 0.0)] * (cycle.alone is not None)
        if life is None or (life[0] > 1 and any(other and other[0] != life[0] for other in others)):
            reason = "has no constant failure rate, so the system remembers its age"
        elif any(other is None or other[0] != life[0] for other in others):
            reason = "has no constant dormant rate"
        elif cycle.repair in rules.laws and stages(cycle.repair) is None:
            reason = f"has a {'repair' if number < rules.own else 'lead'} time that is neither exponential nor Erlang"
        elif cycle.replace_time in rules.laws and stages(cycle.replace_time) is None:
            reason = "has a replace_time that is neither exponential nor Erlang"
        elif cycle.replace_at or cycle.restoration < 1:
            reason = "is replaced or repaired according to its age"
        else:
            continue
        raise LimitError(f"there is no exact solution, because block '{block.name}' {reason}", hint=SIMULATE)
    return records(Stages, [Stages(*stages(law) or (0, 0.0)) for law in rules.laws])


def _explore(
    behaviour: Behaviour, state: State, explorer: Explorer, until_failure: bool, most: int
) -> tuple[Any, Any, int]:
    """All steps, the state to which each leads, and the number of states. State 0 is the one before time 0."""
    width = key_size(behaviour)
    per_state = len(behaviour.blocks) + len(explorer.jumps) + 2
    batch = max(1, _BATCH_WORDS // (width * per_state))

    def expand(states: list[bytes], first: int) -> tuple[Any, dict[int, bytes]]:
        """The steps from these states, and where those lead that stay inside."""
        tails = np.frombuffer(b"".join(states), dtype=np.int16).reshape(-1, width)
        steps = np.zeros(len(tails) * per_state, dtype=dtype_of(Step))
        targets = np.empty((len(steps), width), dtype=np.int16)
        work = len(tails) * min(per_state, 12) * len(state.memory) // 5
        count = _EXPAND(work, behaviour, state, explorer, tails.copy(), first, steps, targets)
        steps, raw = steps[:count].copy(), targets[:count].tobytes()
        inside = np.flatnonzero(steps["fell"] == 0).tolist() if until_failure else range(count)
        return steps, {index: raw[2 * width * index : 2 * width * (index + 1)] for index in inside}

    def successors(states: list[bytes]) -> list[set[bytes]]:
        onward: list[set[bytes]] = [set() for _ in states]
        for first in range(0, len(states), batch):
            steps, targets = expand(states[first : first + batch], first + 1)
            tails = steps["tail"].tolist()
            for index, key in targets.items():
                onward[tails[index] - 1].add(key)
        return onward

    keys: list[bytes] = [bytes(2 * width)]
    numbers: dict[bytes, int] = {}
    found, done, transitions = [], 0, 0
    while done < len(keys):
        tails, before = keys[done : done + batch], len(keys)
        steps, targets = expand(tails, done)
        heads = np.full(len(steps), _OUTSIDE)
        for index, key in targets.items():
            heads[index] = head = numbers.setdefault(key, len(keys))
            if head == len(keys):
                keys.append(key)
        found.append((steps, heads))
        done, transitions = done + len(tails), transitions + len(steps)
        doubtful = before < _PROBED <= len(keys) and len(keys) > 2 * done
        if len(keys) > most or (doubtful and far_exceeds(most, keys[done:], successors)):
            raise too_many_states()
        require_memory(len(keys) * (2 * width + 150) + 200 * transitions, "the Markov chain", SIMULATE)
        report("building a Markov chain")
    return np.concatenate([steps for steps, _ in found]), np.concatenate([heads for _, heads in found]), len(keys)


def _expand(
    behaviour: Behaviour, state: State, explorer: Explorer, keys: Any, first: int, steps: Sequence[Step], targets: Any
) -> int:
    """Write the steps that leave each of these states, and count them."""
    count, memory, blocks = 0, state.memory, len(state.blocks)
    for row in range(len(keys)):
        for index in range(len(memory)):
            memory[index] = keys[row, index] if index < keys.shape[1] else 0
        settled = False
        if first + row == 0:
            start(behaviour, state)
        else:
            restore(behaviour, state)
            count_twins(explorer.symmetry, memory, explorer.twins)
            settled = respond(behaviour, state)
        if settled:
            forget_changes(state)
        copy_words(memory, explorer.saved, len(memory))
        for event in range(blocks + len(explorer.jumps) if settled else 2 if first + row else 1):
            step = steps[count]
            step.tail, step.cause, step.weight = first + row, _ANSWER, 1.0
            if settled:
                _fire(behaviour, state, explorer, event, step)
            elif first + row:
                hazard = state.scratch[0].question
                step.weight = -math.expm1(-hazard) if event else math.exp(-hazard)
                state.scratch[0].answer = YES if event else NO
            if step.weight > 0:
                _finish(behaviour, state, explorer, step)
                for index in range(keys.shape[1]):
                    targets[count, index] = memory[index]
                count += 1
            if step.weight > 0 or not settled:
                copy_words(explorer.saved, memory, len(memory))
    return count


def _fire(behaviour: Behaviour, state: State, explorer: Explorer, event: int, step: Step) -> None:
    """End a stage of that block's activity or, past the blocks, make a jump."""
    if event >= len(state.blocks):
        step.cause = event - len(state.blocks)
        for alarm in range(len(behaviour.alarms)):
            if explorer.jumps[step.cause, alarm]:
                ring(behaviour, state, alarm)
        if step.cause == len(explorer.jumps) - 1 and state.system[0].phase + 1 < len(behaviour.phases):
            begin_phase(behaviour, state, state.system[0].phase + 1)
        return
    law = activity(behaviour, state, event)
    step.cause, step.weight = _TIMED, 0.0 if law == NONE else explorer.twins[event] * explorer.stages[law].rate
    step.weight *= pace_of(state, event)
    if step.weight > 0:
        state.blocks[event].stage += 1
        if state.blocks[event].stage == explorer.stages[law].count:
            expire(behaviour, state, event)


def _finish(behaviour: Behaviour, state: State, explorer: Explorer, step: Step) -> None:
    step.settled, step.fell, step.marks = respond(behaviour, state), 0, 0
    step.repairs, step.replacements = take_costs(explorer.prices, state)
    if step.settled and not state.system[0].fell and fail_irrelevant(behaviour, state, explorer.relevance):
        step.settled = respond(behaviour, state)
    if step.settled:
        step.fell, state.system[0].fell = state.system[0].fell, 0
        step.marks = state.system[0].phase << len(explorer.outputs)
        for output in range(len(explorer.outputs)):
            step.marks += (state.live[explorer.outputs[output], RANK] == 0) << output
    make_canonical(explorer.symmetry, state.memory)


_EXPAND = Tiered(_expand)


def _without_vanishing(steps: Any, heads: Any, size: int) -> tuple[Any, Any, Any]:
    """The steps from state 0 and from the states that last, each carried on through the answers that follow it.

    Third come all those on the way that cost something or fail the system.
    """
    answering = (steps["cause"] == _ANSWER) & (steps["tail"] > 0)
    answers, onward = steps[answering], heads[answering]
    bounds = np.searchsorted(answers["tail"], np.arange(size + 1))
    vanishing = np.append(np.diff(bounds) > 0, False)  # the last stands for outside
    steps, heads, done, eventful = steps[~answering], heads[~answering], [], []
    while len(steps):
        eventful.append(steps[steps["repairs"] + steps["replacements"] + steps["fell"] > 0])
        lasting = ~vanishing[heads]
        done.append((steps[lasting], heads[lasting]))
        steps, heads = steps[~lasting], heads[~lasting]
        ways, which = np.unique(np.column_stack([steps["tail"], steps["cause"], heads]), axis=0, return_inverse=True)
        weights, counts = np.bincount(which.ravel(), steps["weight"], len(ways)), np.diff(bounds)[ways[:, 2]]
        chosen = np.arange(counts.sum()) + np.repeat(bounds[ways[:, 2]] - np.cumsum(counts) + counts, counts)
        steps, heads = answers[chosen], onward[chosen]
        steps["tail"], steps["cause"] = np.repeat(ways[:, :2], counts, axis=0).T
        steps["weight"] *= np.repeat(weights, counts)
    return (
        np.concatenate([steps for steps, _ in done]),
        np.concatenate([heads for _, heads in done]),
        np.concatenate(eventful),
    )


def _assemble(steps: Any, heads: Any, eventful: Any, explored: int, calendar: Calendar | None) -> StateSpace:
    lasting = np.unique(heads[heads != _OUTSIDE])
    size = len(lasting)
    numbers = np.full(explored + 1, size, dtype=np.int32)  # outside comes last
    numbers[lasting] = np.arange(size)
    tails, heads, weights = numbers[steps["tail"]], numbers[heads], steps["weight"]
    marks = np.zeros(size + 1, dtype=np.int64)
    marks[heads] = steps["marks"]
    first, timed = steps["tail"] == 0, steps["cause"] == _TIMED

    leaving = timed & (heads == size)
    exits = np.bincount(tails[leaving], weights[leaving], size).astype(float)

    at_start = np.bincount(heads[first], weights[first], size + 1).astype(float)
    moves = timed & (heads < size) & (heads != tails)
    chain = Ctmc(tails[moves], heads[moves], weights[moves], at_start[:-1], marks[:-1], exits, at_start[-1])
    if calendar:
        masks = [steps["cause"] == jump for jump in range(len(calendar.ringing))]
        calendar = calendar._replace(jumps=[Jump(tails[mask], heads[mask], weights[mask]) for mask in masks])
    events, eventful = (
        np.zeros((1 + len(calendar.ringing if calendar else ()), size + 1, 4)),
        eventful[eventful["tail"] > 0],
    )
    amounts = np.column_stack(
        [eventful["fell"] >= DETECTED, eventful["fell"] >= UNDETECTED, eventful["repairs"], eventful["replacements"]]
    )
    np.add.at(events, (eventful["cause"] - _TIMED, numbers[eventful["tail"]]), eventful["weight"][:, None] * amounts)
    return StateSpace(chain, calendar, events)
