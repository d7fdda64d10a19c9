"""Random safety functions, and their chance of being down worked out from the manual alone.

Every failure mode is a chain of four states that is stepped hour by hour. All tests fall on whole hours.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

CYCLE = 240  # hours, after which all tests repeat
POINTS, WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class Channel:
    rate: float
    mttr: float | None
    test_interval: int
    dangerous: float = 1
    coverage: float = 0
    test_coverage: float = 1
    overhaul: int | None = None
    test_offset: int | None = None
    test_duration: int = 0

    @property
    def first(self):
        return self.test_interval if self.test_offset is None else self.test_offset

    def rates(self):
        """Of its detected, safe and undetected failures."""
        shares = self.dangerous * self.coverage, 1 - self.dangerous, self.dangerous * (1 - self.coverage)
        return self.rate * np.array(shares)

    def is_stopped(self, hour):
        return hour >= self.first and (hour - self.first) % self.test_interval < self.test_duration

    def finds(self, hour, depth):
        """Whether it finds, at the start of that hour, a failure that takes so much coverage to find."""
        if depth > self.test_coverage:
            return bool(self.overhaul) and hour % self.overhaul == 0
        since = hour - self.first - self.test_duration
        return since >= 0 and since % self.test_interval == 0


@dataclass(frozen=True)
class Loop:
    channels: tuple
    need: int
    beta: float = 0
    beta_detected: float = 0

    def text(self):
        names = [f"C{number}" for number in range(len(self.channels))]
        lines = [
            f"block {name}: " + ", ".join(f"{key} = {value}" for key, value in vars(each).items() if value is not None)
            for name, each in zip(names, self.channels, strict=True)
        ]
        if self.beta:
            lines += [f"common_cause {', '.join(names)}: beta = {self.beta}, beta_detected = {self.beta_detected}"]
        return "\n".join([*lines, f"system s = {self.need} of ({', '.join(names)})"])

    def down(self, hours, safety):
        """The chance of being down at the Gauss points of each hour."""
        rates = np.array([channel.rates() for channel in self.channels])
        betas = np.array([self.beta_detected, self.beta, self.beta])
        common = np.minimum(betas * rates.prod(axis=0) ** (1 / len(rates)), rates.min(axis=0))
        repair = max(channel.mttr or 0 for channel in self.channels)
        ups = []
        for channel, own in zip(self.channels, rates - common, strict=True):
            running = np.array([not channel.is_stopped(hour) for hour in range(hours)])
            ups.append(_up(own, channel.mttr, [channel], hours, safety) * running[:, None])
        works = sum(
            math.prod(up if state else 1 - up for up, state in zip(ups, states, strict=True))
            for states in itertools.product((0, 1), repeat=len(ups))
            if sum(states) >= self.need
        )
        return 1 - works * _up(common, repair, self.channels, hours, safety)

    def mean_down(self, start, end, *, safety):
        return float((self.down(end, safety)[start:] @ WEIGHTS).mean() / 2)


def _up(rates, mttr, testers, hours, safety):
    """That of a block or an event: the product over its modes, one for each depth of test."""
    depths = sorted({0, 1, *(tester.test_coverage for tester in testers)})
    up = 1.0
    for low, high in itertools.pairwise(depths):
        detected, safe = rates[:2] if low == 0 else (0, 0)
        flows = np.zeros((4, 4))  # up, hidden, in repair, in repair after a safe failure
        flows[0, 1] = rates[2] * (high - low)
        if mttr:
            flows[0, 2:], flows[2:, 0] = (detected, safe), 1 / mttr
        flows -= np.diag(flows.sum(axis=1))
        inside = np.array([expm(flows * (1 + point) / 2) @ [1, 0, 0, safety] for point in POINTS])
        state, step, rows = np.eye(4)[0], expm(flows), []
        for hour in range(hours):
            if any(tester.finds(hour, high) for tester in testers):
                state[2 if mttr else 0] += state[1]
                state[1] = 0
            rows.append(inside @ state)
            state = state @ step
        up = up * np.array(rows)
    return up


def random_loop(seed):
    """One to three channels. With a common cause they share their kinds of failure, and may differ in all else."""
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    size, kinds = pick(1, 2, 2, 3), (pick(1, 0.6), pick(0, 0.5))
    channels = []
    for _ in range(size):
        partial = pick((1, None), (0.7, 240), (0.4, 120))
        timing = pick(None, None, 0, 15, 70), pick(0, 0, 3)
        channels.append(Channel(pick(1e-3, 4e-3), pick(None, 2.0, 9.0), pick(30, 40, 60), *kinds, *partial, *timing))
    betas = pick((0, 0), (0.1, 0.1), (0.2, 0.05), (0.9, 0.9)) if size > 1 else (0, 0)
    return Loop(tuple(channels), int(random.integers(1, size + 1)), *betas)
