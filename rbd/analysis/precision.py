"""How precise an estimated result is, and which experiments to extend to make it more so.

The interval is the jackknife's (Quenouille 1956; Tukey 1958): the analysis is repeated without each batch of runs in
turn. So it holds for any number that an analysis gives. To it is added what rare outcomes could have gone unseen.
"""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from rbd.dynamics.estimation.context import Estimation, Resample
from rbd.dynamics.estimation.experiment import BATCHES, Experiment
from rbd.errors import RbdError
from rbd.resources import Budget
from rbd.results import Estimated, Path, Result

R = TypeVar("R", bound=Result)
Numbers = dict[Path, float]

AIM = 0.02
_STUDENT = 2.201 * 1.2  # at 95% for 12 batches, widened because the runs stop when the interval looks narrow
_ROUNDING = 2e-4  # what bins and quadrature can add, as a share
_MOST_GROUPS = 16  # of experiments whose effects are told apart
_MOST_GROWTH = 40.0  # of an experiment, before its effect is judged again
_ROUGH = 0.25  # an effect that is itself too unsure to plan far by
_HOPELESS = 5e5  # steps; what has not been seen in so many cannot be known to ±2% in any time allowed
_GIVEN = {"time", "age", "period", "curve", "sawtooth", "demand", "demand_rate"}
_CHANCE = re.compile(r"(?<!log10_)(?<!log10_un)(reliability|availability|safety|pfd_avg|loss_of_load)$")
_NOT_AIMED = re.compile(r"density|hazard$|log10_|(?<!un)(reliability|availability|safety)$")


def refined(analysis: Callable[[], R], result: R, estimation: Estimation, budget: Budget, steps: float) -> R:
    """The result with its intervals, once they are narrow enough or the budget or the steps are spent."""

    numbers = partial(_numbers_in, analysis, estimation)

    def go_on() -> bool:
        return budget.left > reserve and sum(each.work for each in estimation.experiments) < steps

    reserve, width = 0.0, 0.0
    while True:
        centre = {path: value for path, value, _ in _numbers(result)}
        aimed = _aimed(result)
        if any(each.work > _HOPELESS for each in estimation.experiments if each.may_miss_failures):
            aimed = [path for path in aimed if 0 < centre[path] < math.inf]
        if go_on():
            before, groups = budget.left, _groups(estimation.experiments)
            effects = [_distance(centre, numbers(Resample(shifted=group)), aimed) for group in groups]
            reserve = (BATCHES + 3) * (before - budget.left) / len(groups) if before < math.inf else 0.0
            growths = _allocation(groups, effects, width)
            if max(growths) > 1:
                most = np.where(np.array(effects) < _ROUGH, _MOST_GROWTH, math.sqrt(_MOST_GROWTH))
                _extend(groups, np.minimum(growths, most), go_on)
                result, width = analysis(), 0.0
                if (growths > most).any():
                    continue
                centre = {path: value for path, value, _ in _numbers(result)}
        intervals = _intervals(centre, numbers, estimation.experiments)
        ends = ({path: pair[side] for path, pair in intervals.items()} for side in (0, 1))
        width = max(_distance(centre, end, aimed) for end in ends)
        if width <= AIM or not go_on():
            runs = sum(each.runs for each in estimation.experiments)
            return _labelled(result, Estimated(intervals, runs, estimation.seed, width <= AIM))


def matters(analysis: Callable[[], R], result: R, estimation: Estimation) -> bool:
    """Whether the first rough estimates leave the result less sure than a tenth of the aim."""
    shifted = _numbers_in(analysis, estimation, Resample(shifted=estimation.experiments))
    return _distance({path: value for path, value, _ in _numbers(result)}, shifted, _aimed(result)) > AIM / 10


def _aimed(result: Result) -> list[Path]:
    return [path for path, _, headline in _numbers(result) if headline and not _NOT_AIMED.search(str(path[-1]))]


def _numbers_in(analysis: Callable[[], Result], estimation: Estimation, view: Resample) -> Numbers:
    estimation.view = view
    try:
        return {path: value for path, value, _ in _numbers(analysis())}
    except RbdError:  # as for a life that never ends once its few failures are left out
        return {}
    finally:
        estimation.view = Resample()


def _numbers(node: Any, path: Path = (), headline: bool = False) -> Iterator[tuple[Path, float, bool]]:
    """Each number in a result, the way to it, and whether it is a field of a result itself."""
    if isinstance(node, float) and not math.isnan(node):
        yield path, float(node), headline
    elif dataclasses.is_dataclass(node):
        for name in (f.name for f in dataclasses.fields(node) if f.name[0] != "_" and f.name not in _GIVEN):
            yield from _numbers(getattr(node, name), (*path, name), isinstance(node, Result))
    elif isinstance(node, Mapping | list | tuple):
        for key, item in node.items() if isinstance(node, Mapping) else enumerate(node):
            yield from _numbers(item, (*path, key))


def _labelled(result: R, estimated: Estimated) -> R:
    """The result with its intervals. Results in a tuple of it take their own."""
    for name, parts in vars(result).items():
        if isinstance(parts, tuple) and parts and isinstance(parts[0], Result):
            inner = (
                {p[2:]: v for p, v in estimated.intervals.items() if p[:2] == (name, n)} for n in range(len(parts))
            )
            labelled = (
                _labelled(part, estimated._replace(intervals=own)) for part, own in zip(parts, inner, strict=True)
            )
            return dataclasses.replace(result, **{name: tuple(labelled)})  # type: ignore[type-var]
    return result._with_intervals(estimated)


def _distance(centre: Numbers, other: Numbers, paths: Sequence[Path]) -> float:
    """The largest relative difference, up to 1."""
    pairs = ((centre[path], other.get(path, math.inf)) for path in paths if path in centre)
    return max((min(abs(b / a - 1), 1.0) if 0 < abs(a) < math.inf else 1.0 for a, b in pairs if a != b), default=0.0)


def _groups(experiments: Sequence[Experiment]) -> list[Sequence[Experiment]]:
    size = math.ceil(len(experiments) / _MOST_GROUPS)
    return [experiments[start : start + size] for start in range(0, len(experiments), size)]


def _allocation(groups: Sequence[Sequence[Experiment]], effects: Sequence[float], width: float) -> Any:
    """By what factor each group has to grow, for the least work in all. A `width` has been measured, unless it is 0."""
    margins = np.array(effects) / np.sqrt([len(group) for group in groups])
    if width:
        margins = margins * width / math.hypot(*margins) if margins.any() else np.full(len(groups), width)
    costs = np.sqrt([sum(each.work for each in group) for group in groups])
    allowed = (0.85 if width else 0.6) * AIM  # the jackknife's interval is wider than the normal one, and varies
    if math.hypot(*margins) <= allowed:
        return np.ones(len(groups))
    return np.maximum(margins / costs * (margins @ costs) / allowed**2, 1.0)


def _extend(groups: Sequence[Sequence[Experiment]], growths: Any, go_on: Callable[[], bool]) -> None:
    """All grow side by side, so that none is left out if the time ends."""
    goals = {each: each.runs * growth for group, growth in zip(groups, growths, strict=True) for each in group}
    for share in (1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1):
        for each, goal in goals.items():
            each.extend(share * goal - each.runs, go_on)


def _intervals(
    centre: Numbers, numbers: Callable[[Resample], Numbers], experiments: Sequence[Experiment]
) -> dict[Path, tuple[float, float]]:
    replicates = [numbers(Resample(left_out=batch)) for batch in range(BATCHES)]
    more = Resample(shifted=[each for each in experiments if each.may_miss_failures], shift="more")
    fewer = Resample(shifted=[each for each in experiments if each.may_miss_survivors], shift="fewer")
    unseen = [numbers(view) for view in (more, fewer) if view.shifted]
    found = {}
    for path, value in centre.items():
        is_chance = bool(_CHANCE.search(str(path[-1]))) and 0 <= value <= 1
        low, high = _jackknife(value, np.array([each.get(path, math.inf) for each in replicates]), is_chance)
        others = [value, *(each.get(path, value) for each in unseen)]
        if math.isfinite(value):
            low = value - math.hypot(value - low, value - min(others))
            high = value + math.hypot(high - value, max(others) - value)
        else:
            low, high = min(low, *others), max(high, *others)
        found[path] = max(low, 0.0 if value >= 0 else -math.inf), min(high, 1.0 if is_chance else math.inf)
    return found


@np.errstate(all="ignore")
def _jackknife(value: float, replicates: Any, is_chance: bool) -> tuple[float, float]:
    """On the scale of the logit or the logarithm where the values allow, on which errors are more nearly normal."""
    values = np.append(replicates, value)
    if (values == value).all() or not np.isfinite(values).all():
        return float(values.min()) * (values == value).all() if math.isfinite(value) else values.min(), values.max()
    scaled = np.log(values) - is_chance * np.log1p(-values * is_chance)
    logarithmic = np.isfinite(scaled).all()
    scaled = scaled if logarithmic else values
    margin = math.hypot(_STUDENT * math.sqrt(BATCHES - 1) * scaled[:-1].std(), _ROUNDING * logarithmic)
    ends = scaled[-1] + np.array([-margin, margin])
    if logarithmic:
        ends = 1 / (1 + np.exp(-ends)) if is_chance else np.exp(ends)
    return min(float(ends[0]), value), max(float(ends[1]), value)
