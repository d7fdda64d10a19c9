"""Chances of many designs at once, as arrays of ln(r / q).

One double then holds both r and q to nearly all their digits, however small either is. NaN stands for "not known".
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rbd.model.expressions.arrays import UNDERFLOW, fill, from_logit, from_logits, to_logit
from rbd.model.law import Floats
from rbd.plan import steps as plan
from rbd.plan.evaluate import evaluate

_SMALL = -37.0  # below this, ln(1 + eˣ) is eˣ to the last digit
_FEW = 3000  # steps of a vote that is counted copy by copy
_LARGEST_VOTE = 100_000


def strength(kind: str, logit: Floats, count: Floats) -> Floats:
    """What `count` copies add to a series or parallel list: the more, the better, and `pooled` adds it up.

    It is −ln(−ln r) in series and ln(−ln q) in parallel.
    """
    sign = _sign(kind)
    with np.errstate(all="ignore"):
        each = np.where(sign * logit < _SMALL, sign * logit, np.log(np.logaddexp(0, sign * logit)))
        return sign * np.where(count == 0, -np.inf, each + np.log(count))


def pooled(kind: str, first: Floats, second: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.logaddexp(first, second) if kind == "parallel" else -np.logaddexp(-first, -second)


def from_strength(kind: str, total: Floats) -> Floats:
    sign = _sign(kind)
    with np.errstate(all="ignore"):
        hazard = np.exp(sign * total)
        return sign * np.where(sign * total < _SMALL, sign * total, hazard + np.log(-np.expm1(-hazard)))


def of_list(kind: str, logits: Sequence[Floats], counts: Sequence[Floats]) -> Floats:
    total = np.asarray(-_sign(kind) * np.inf)
    for logit, count in zip(logits, counts, strict=True):
        total = pooled(kind, total, strength(kind, logit, count))
    return from_strength(kind, total)


def of_vote(need: Floats, logits: Sequence[Floats], counts: Sequence[Floats], tick: Callable[[], None]) -> Floats:
    """At least `need` of the copies. In doubles where that is quick and nothing underflows, and exactly elsewhere."""
    size = len(logits)

    def one(*row: float) -> float:
        tick()
        numbers = [row[0], *row[1 : size + 1]]
        if not all(value >= 0 and value.is_integer() for value in numbers):
            return np.nan
        wanted, *copies = map(int, numbers)
        if not 0 < wanted <= sum(copies):
            return -np.inf if wanted else np.inf
        if min(wanted, sum(copies) - wanted) > _LARGEST_VOTE or sum(copies) > 2**53:
            return np.nan
        present = [at for at in range(size) if copies[at]]
        step = plan.Gate("vote", wanted, (), tuple(copies[at] for at in present))
        return _exactly(step, [row[1 + size + at] for at in present])

    columns = [np.atleast_1d(column) for column in np.broadcast_arrays(need, *counts, *logits)]
    most = [float(np.nan_to_num(column).max(initial=0)) for column in columns[: size + 1]]
    if (most[0] + 1) * sum(most[1:]) <= _FEW and most[0] * len(columns[0]) < 2e7:
        quick = _tallied(columns[0], columns[1 : size + 1], columns[size + 1 :], tick)
    else:
        quick = _binomial(*columns) if size == 1 else np.full(columns[0].shape, np.nan)
    return fill(quick, one, columns)


def of_step(step: plan.Step, logits: Sequence[Floats], tick: Callable[[], None]) -> Floats:
    """A negation, pivot or core of the plan, through the engine: in doubles, and exactly where those underflow."""

    def one(*row: float) -> float:
        tick()
        return _exactly(step, row)

    columns = [np.atleast_1d(column) for column in np.broadcast_arrays(*logits)]
    with np.errstate(all="ignore"):
        r, q = evaluate(_alone(step, len(columns)), [from_logits(np.nan_to_num(column)) for column in columns])
        sure = (np.minimum(r, q) > UNDERFLOW) & ~np.isnan(columns).any(axis=0)
        return fill(np.where(sure, np.log(r) - np.log(q), np.nan), one, columns)


def _sign(kind: str) -> int:
    return 1 if kind == "parallel" else -1


def _alone(step: plan.Step, size: int) -> plan.Plan:
    """The plan of one step over `size` leaves."""
    return plan.Plan((*map(plan.Leaf, range(size)), replace(step, inputs=tuple(range(size)))), ())  # type: ignore[arg-type]


def _exactly(step: plan.Step, logits: Sequence[float]) -> float:
    if any(logit != logit for logit in logits):
        return np.nan
    return to_logit(evaluate(_alone(step, len(logits)), [from_logit(logit) for logit in logits]))


def _tallied(need: Floats, counts: Sequence[Floats], logits: Sequence[Floats], tick: Callable[[], None]) -> Floats:
    """The law of the number that work, copy by copy. Its last entry stands for that many or more."""
    law = np.zeros((int(np.nan_to_num(need).max(initial=0)) + 1, len(need)))
    law[0] = 1
    with np.errstate(all="ignore"):
        for count, logit in zip(counts, logits, strict=True):
            r, q = from_logits(logit)
            for copy in range(int(np.nan_to_num(count).max(initial=0))):
                tick()
                gained = law[:-1] * np.where(copy < count, r, 0)
                law[:-1] *= np.where(copy < count, q, 1)
                law[1:] += gained
        enough = np.arange(len(law))[:, None] >= need
        r, q = (law * enough).sum(axis=0), (law * ~enough).sum(axis=0)
        valid = np.all([(column >= 0) & (column == np.floor(column)) for column in (need, *counts)], axis=0)
        sure = (np.minimum(r, q) > UNDERFLOW) | (need > sum(counts))
        return np.where(valid & sure, np.log(r) - np.log(q), np.nan)


def _binomial(need: Floats, count: Floats, logit: Floats) -> Floats:
    from scipy.special import betainc, betaincc

    with np.errstate(all="ignore"):
        rare = from_logits(-np.abs(logit)).r
        spare = count - need + 1
        shape = np.where(logit < 0, need, spare), np.where(logit < 0, spare, need)
        many, few = betainc(*shape, rare), betaincc(*shape, rare)
        sure = (np.minimum(np.minimum(many, few), rare) > UNDERFLOW) & (need > 0) & (spare > 0)
        return np.where(sure, np.where(logit < 0, 1, -1) * (np.log(many) - np.log(few)), np.nan)
