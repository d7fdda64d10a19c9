"""Estimates from event simulation, for the quantities that `events` names."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rbd.dynamics.rules.building import Rules
from rbd.dynamics.simulation.clocks import SimulationModel, new_run, simulation_model
from rbd.dynamics.simulation.events import (
    DOWN_AT_END,
    EVER_DOWN,
    FAILURES,
    MOST_EVENTS,
    PLAIN,
    TIME_DOWN,
    WEIGHTED,
    WORK,
    run_missions,
)
from rbd.dynamics.simulation.guide import Guide, find_guide
from rbd.dynamics.simulation.levels import TooManyEvents, learn_levels
from rbd.dynamics.simulation.logbook import Logbook
from rbd.dynamics.simulation.splitting import GRADES, NO_LADDER, Ladder, Splitting
from rbd.dynamics.simulation.tape import Tape
from rbd.model.law import Floats
from rbd.resources import report
from rbd.solvers.montecarlo.tally import COMMON, PILOT_RUNS, Estimate, Purpose, Tally, generator, runs_per_call, tally

EVENT_SIMULATION = "event simulation"
SPLITTING = "event simulation with splitting"

_FEWEST_EFFECTIVE = 20  # weighted outcomes, below which their spread cannot be judged
_STEPS_PER_EVENT = 100
_MOST_KEPT = 1_000_000  # missions whose time down is kept


class Logged(NamedTuple):
    """The `sums` and the `curve` of a logbook, and the share of each of the first missions that was spent down."""

    sums: Floats
    curve: Floats
    times_down: tuple[Floats, ...]
    runs: int
    metered: Tally  # what a meter has read

    def plus(self, other: Logged) -> Logged:
        kept = self.times_down + other.times_down * (self.runs < _MOST_KEPT)
        return Logged(
            self.sums + other.sums,
            self.curve + other.curve,
            kept,
            self.runs + other.runs,
            self.metered.plus(other.metered),
        )


@dataclass(frozen=True)
class Missions:
    """Runs of `model` for the `quantities` of `events`, split by the `ladder`. One takes about `work` steps."""

    model: SimulationModel
    quantities: tuple[int, ...]
    ladder: Ladder = NO_LADDER
    work: float = MOST_EVENTS
    logged: bool = False
    meter: tuple[tuple[int, ...], Callable[[Tape], Floats]] | None = (
        None  # nodes to tape, and each run's value from that
    )

    def run(
        self, random: np.random.Generator, count: int, traffic: Floats | None = None, log: Logbook | None = None
    ) -> Floats:
        out = np.zeros((count, WEIGHTED + 1, WORK + 1))
        run = new_run(self.model.behaviour)
        to_first_failure = self.quantities == (EVER_DOWN,)
        splitting = Splitting.of(self.ladder, run)
        run_missions(self.model, splitting, run, to_first_failure, random, out, log or Logbook.of())
        if traffic is not None:
            traffic += splitting.traffic
        if out[:, WEIGHTED, WORK].max() > MOST_EVENTS:
            raise TooManyEvents.in_one_run()
        return out

    def new_log(self, entries: int = 0) -> Logbook:
        return Logbook.of(len(self.model.behaviour.blocks) + 1, entries)

    def sample(self, random: np.random.Generator, count: int) -> list[Any]:
        """The plain value of each quantity, then the weighted ones, and last what is `logged`."""
        out, log = self._logged_run(random, count) if self.logged else (self.run(random, count), None)
        out[:, PLAIN, :FAILURES] = np.minimum(out[:, PLAIN, :FAILURES], 1.0)
        values = [out[:, kind, quantity] for kind in (PLAIN, WEIGHTED) for quantity in self.quantities]
        if log is None:
            return values
        times_down = out[:, PLAIN, TIME_DOWN if self.model.mission else DOWN_AT_END].copy()
        metered = Tally.of(self.meter[1](log.tape) if self.meter else np.zeros(count))
        return [*values, Logged(log.sums, log.curve, (times_down,), count, metered)]

    def _logged_run(self, random: np.random.Generator, count: int) -> tuple[Floats, Logbook]:
        """If the tape turns out too short, the same runs are made again."""
        start, (nodes, _) = random.bit_generator.state, self.meter or ((), None)
        length = int(1.5 * count * self.work) * bool(nodes)
        while True:
            log = self.new_log()._replace(tape=Tape.of(nodes, length))
            out = self.run(random, count, log=log)
            if log.tape.used[0] <= length:
                return out, log
            random.bit_generator.state, length = start, int(log.tape.used[0])

    @property
    def chunk(self) -> int:
        blocks = len(self.model.behaviour.blocks)
        each = _STEPS_PER_EVENT + 4 * len(self.model.behaviour.members) + 10 * len(self.ladder.guide.values)
        return runs_per_call(_STEPS_PER_EVENT * blocks + self.work * (each + 80 * blocks * (self.ladder.top > 1)))

    def tried(self, runs: int, random: np.random.Generator, traffic: Floats | None = None) -> tuple[Missions, Floats]:
        """The same with its `work` measured, and the mean of each weighted quantity."""
        missions, done, count, sums = self, 0, 1, np.zeros(WORK + 1)
        while done < runs:
            report("planning the simulation")
            sums += self.run(random, count, traffic)[:, WEIGHTED].sum(axis=0)
            done += count
            missions = replace(self, work=float(sums[WORK]) / done)
            count = min(4 * count, runs - done, missions.chunk)
        return missions, sums / done


def plan_missions(
    rules: Rules, mission: float, quantities: tuple[int, ...], runs: int, seed: int
) -> tuple[Missions, bool]:
    """The missions with splitting where that helps, and whether failures are too rare for plain runs."""
    missions, random = Missions(simulation_model(rules, mission), quantities), generator(seed, Purpose.PILOT)
    plain, means = missions.tried(min(PILOT_RUNS, runs // 10 + 1), random)
    if means[[quantity for quantity in quantities if quantity < FAILURES] or [EVER_DOWN]].min() >= COMMON:
        return plain, False
    guide = find_guide(rules, plain.model, runs)
    return (plain if guide is None else _tuned(plain, guide, random)), True


def _tuned(plain: Missions, guide: Guide, random: np.random.Generator) -> Missions:
    def trial(ladder: Ladder, runs: int) -> tuple[Floats, float]:
        traffic = np.zeros(GRADES)
        missions, _ = replace(plain, ladder=ladder).tried(runs, random, traffic)
        return traffic / runs, missions.work

    ladder, work = learn_levels(guide, 0.0, plain.work, trial)
    return replace(plain, ladder=ladder, work=work)


def estimate_missions(missions: Missions, runs: int, seed: int, confidence: float) -> list[Estimate]:
    """An estimate for each quantity: the weighted one where enough failures were seen to trust it."""
    return study_missions(missions, runs, seed, confidence)[0]


def study_missions(missions: Missions, runs: int, seed: int, confidence: float) -> tuple[list[Estimate], Any]:
    """Those estimates and, if the missions are `logged`, their `Logged`."""
    try:
        sums = tally(missions.sample, runs, missions.chunk, seed)
    except TooManyEvents:
        if missions.ladder.top == 1:
            raise
        return study_missions(replace(missions, ladder=NO_LADDER), runs, seed, confidence)
    each = zip(missions.quantities, sums, sums[len(missions.quantities) :], strict=False)
    return [_better(*row, missions.ladder.top, confidence) for row in each], sums[-1] if missions.logged else None


def _better(quantity: int, plain: Tally, weighted: Tally, top: float, confidence: float) -> Estimate:
    """For values without a bound, the interval allows for one run unseen that is twice the heaviest seen."""
    if top > 1 and weighted.squares and weighted.total**2 >= _FEWEST_EFFECTIVE * weighted.squares:
        return Estimate(weighted.interval(confidence, ceiling=2 * weighted.largest), SPLITTING)
    ceiling = 1.0 if quantity < FAILURES else 2 * plain.largest or 1.0
    return Estimate(plain.interval(confidence, ceiling), EVENT_SIMULATION)
