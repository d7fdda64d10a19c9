"""A mission as a Markov chain: each phase has its own states, and the distribution is carried from one to the next."""

from __future__ import annotations

from decimal import Decimal

import numpy as np

from rbd.dynamics.markov.generation import state_space
from rbd.dynamics.phased.courses import Stretch
from rbd.dynamics.phased.rules import PhasedRules
from rbd.errors import LimitError
from rbd.model.chances import Chances, from_smaller
from rbd.model.law import Floats
from rbd.solvers.ctmc.chain import SIMULATE, Ctmc
from rbd.solvers.ctmc.periodic import MOST_STRETCHES, Calendar, Jump
from rbd.solvers.ctmc.phase_type import PhaseType
from rbd.solvers.ctmc.transient import distribution_after

_SAME = 1e-12  # times that differ by less than this share


class ChainCourse:
    """Tests and planned replacements cut a phase into stretches. Each is kept as its offset and its own chain."""

    def __init__(self, rules: PhasedRules) -> None:
        whole, calendar, _ = state_space(rules, until_failure=True)
        assert calendar is not None
        times, jumps = _appointments(calendar, rules.ends[-1])
        state = np.append(whole.start, whole.gone)
        self.starts: list[Chances] = []
        self.ends: list[Chances] = []
        self._stretches: list[list[tuple[float, Ctmc]]] = []
        done = 0
        for phase, (start, end) in enumerate(zip([0.0, *rules.ends], rules.ends, strict=False)):
            state = _jumped(state, calendar.jumps[-1]) if phase else state
            self.starts.append(_chances(state))
            kept = whole.marks >> 1 == phase
            chain, places = whole.within(kept), np.append(kept, True)
            due = int(np.searchsorted(times, end * (1 + _SAME), side="right"))
            offsets = [0.0, *np.minimum(times[done:due] - start, end - start)]
            self._stretches.append([])
            for number, (offset, until) in enumerate(zip(offsets, [*offsets[1:], end - start], strict=True)):
                state = _jumped(state, calendar.jumps[jumps[done + number - 1]]) if number else state
                chain = chain._replace(start=state[:-1][kept], gone=state[-1])
                self._stretches[-1].append((offset, chain))
                state[places] = distribution_after(chain, until - offset, 1 / (len(times) + len(rules.ends)))
            self.ends.append(_chances(state))
            done = due

    def within(self, phase: int, hours: Floats) -> Stretch:
        offsets, chains = zip(*self._stretches[phase], strict=True)
        which, values = np.searchsorted(offsets, hours * (1 + _SAME), side="right") - 1, np.empty((3, len(hours)))
        for number in np.unique(which):
            law, since = PhaseType(chains[number]), np.maximum(hours[which == number] - offsets[number], 0.0)
            values[:, which == number] = *law.curve(since), law.density(since)
        return Stretch(*values)


def _appointments(calendar: Calendar, end: float) -> tuple[Floats, list[int]]:
    """The times of the calendar's jumps up to the end at least, and the number of each jump."""
    if not len(calendar.ends):
        return np.zeros(0), []
    cycles = end // calendar.ends[-1] + 2
    if (cycles - 2) * len(calendar.ends) > MOST_STRETCHES:
        raise LimitError(f"the mission has more than the limit of {MOST_STRETCHES:,} tests", hint=SIMULATE)
    times = np.add.outer(calendar.ends[-1] * np.arange(cycles), calendar.ends).ravel()
    order = calendar.order[np.minimum(np.arange(int(cycles)), len(calendar.order) - 1)]
    return times[times <= end * (1 + _SAME)], order.ravel().tolist()


def _jumped(state: Floats, jump: Jump) -> Floats:
    after = np.bincount(jump.heads, state[jump.tails] * jump.chances, len(state)).astype(float)
    after[-1] += state[-1]
    return after


def _chances(state: Floats) -> Chances:
    return from_smaller(Decimal(float(state[:-1].sum())), Decimal(float(state[-1])))
