"""Markov chains written out state by state, apart from the engine: no lumping, no modules, dense algebra."""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st
from scipy.linalg import expm


class Markov:
    """All states that `moves(state)` reaches from `start`. `works(state)` says where the system is up."""

    def __init__(self, start, moves, works):
        states, numbers, arcs = [start], {start: 0}, []
        for tail, state in enumerate(states):
            for target, rate in moves(state):
                if rate:
                    if target not in numbers:
                        numbers[target] = len(states)
                        states.append(target)
                    arcs.append((tail, numbers[target], rate))
        self.rates = np.zeros((len(states), len(states)))
        for tail, head, rate in arcs:
            self.rates[tail, head] += rate * (tail != head)
        self.up = np.array([bool(works(state)) for state in states])
        self.generator = self.rates - np.diag(self.rates.sum(axis=1))
        self.inside = self.generator[np.ix_(self.up, self.up)]

    def reliability(self, time):
        return expm(self.inside * time)[0].sum()

    def density(self, time):
        return -(expm(self.inside * time)[0] @ self.inside).sum()

    def mttf(self):
        """By eliminating states without a subtraction (Grassmann, Taksar and Heyman 1985), so stiffness is harmless."""
        rates = self.rates[np.ix_(self.up, self.up)]
        exits = self.rates[np.ix_(self.up, ~self.up)].sum(axis=1)
        times = np.ones(len(rates))
        for last in range(len(rates) - 1, 0, -1):
            shares = rates[:last, last] / (rates[last, :last].sum() + exits[last])
            rates[:last, :last] += np.outer(shares, rates[last, :last])
            exits[:last] += shares * exits[last]
            times[:last] += shares * times[last]
        return times[0] / exits[0]

    def point_unavailability(self, time):
        return expm(self.generator * time)[0, ~self.up].sum()

    def long_run(self):
        """The unavailability and the failure frequency."""
        equations = np.vstack([self.generator.T[1:], np.ones(len(self.up))])
        chances = np.linalg.solve(equations, np.eye(len(self.up))[-1])
        return chances[~self.up].sum(), chances[self.up] @ self.rates[np.ix_(self.up, ~self.up)].sum(axis=1)


def independent_blocks(rates, mttrs, works):
    """`works` takes one truth value for each block."""

    def moves(state):
        for i, up in enumerate(state):
            yield (*state[:i], not up, *state[i + 1 :]), rates[i] if up else 1 / mttrs[i]

    return Markov((True,) * len(rates), moves, lambda state: works(*state))


@dataclass(frozen=True)
class Unit:
    rate: float
    mttr: float
    other: float = 0.0  # the dormant rate in a standby group, the rate alone in a share


@dataclass(frozen=True)
class Group:
    """A standby group or a share, by the rules in the manual. A state is a letter for each member, and the switch.

    The letters are r for running, w for waiting, h for held until the switch is back, and d for down.
    """

    units: tuple[Unit, ...]
    need: int = 1
    sharing: bool = False
    chance: float = 1.0
    switch: Unit | None = None

    def text(self, name="g"):
        other = "alone" if self.sharing else "dormant"
        names = [f"{name}{i}" for i in range(len(self.units))]
        lines = [
            f"block {member}: rate = {unit.rate}, mttr = {unit.mttr}" + f", {other} = {unit.other}" * bool(unit.other)
            for member, unit in zip(names, self.units, strict=True)
        ]
        if self.switch:
            lines.append(f"block {name}_switch: rate = {self.switch.rate}, mttr = {self.switch.mttr}")
        options = [f"switch = {f'{name}_switch' if self.switch else self.chance}"]
        options += [] if self.sharing else [f"need = {self.need}"]
        call = f"{'share' if self.sharing else 'standby'}({', '.join(names + options)})"
        return "\n".join([*lines, f"system {name} = {call}\n"])

    @property
    def start(self):
        return self._in_order("w" * len(self.units)), True

    def works(self, state):
        return state[0].count("r") >= self.need

    def chain(self, *, repair):
        return Markov(self.start, lambda state: self.moves(state, repair=repair), self.works)

    def moves(self, state, *, repair):
        letters, switch = state
        for i, (letter, unit) in enumerate(zip(letters, self.units, strict=True)):
            down = letters[:i] + "d" + letters[i + 1 :]
            if letter == "r":
                alone = self.sharing and letters.count("r") == 1 and unit.other
                for after, chance in self._changeover(down, self.chance * switch):
                    yield (after, switch), chance * (unit.other if alone else unit.rate)
            elif letter == "w" and not self.sharing:
                yield (down, switch), unit.other
            elif letter == "d" and repair:
                held = letters[:i] + "h" + letters[i + 1 :]
                yield (self._in_order(held) if switch else held, switch), 1 / unit.mttr
        if self.switch and switch:
            yield (letters, False), self.switch.rate
        elif self.switch and repair:
            yield (self._in_order(letters), True), 1 / self.switch.mttr

    def _changeover(self, letters, success):
        if self.sharing and letters.count("r") == 1:
            return [(letters, success), (letters.replace("r", "w"), 1 - success)]
        if not self.sharing and "w" in letters:
            return [(letters.replace("w", "r", 1), success), (letters, 1 - success)]
        return [(letters, 1.0)]

    def _in_order(self, letters):
        waiting = letters.replace("r", "w").replace("h", "w")
        return waiting.replace("w", "r", len(letters) if self.sharing else self.need)


@st.composite
def groups(draw, most_spares=3):
    """Random groups, in which neighbours are often alike."""
    units = st.builds(Unit, st.sampled_from([0.01, 0.023]), st.sampled_from([5, 31]), st.sampled_from([0, 0.004, 0.05]))
    sharing = draw(st.booleans())
    need = 1 if sharing else draw(st.integers(1, 2))
    kinds = draw(st.lists(units, min_size=1, max_size=3))
    members = draw(st.lists(st.sampled_from(kinds), min_size=need + 1, max_size=min(need + most_spares, 4)))
    chance, switch = draw(st.sampled_from([(1.0, None), (0.9, None), (1.0, Unit(0.007, 12))]))
    return Group(tuple(members), need, sharing, chance, switch)
