"""Repaired plants. A block is its Weibull life, its lognormal repair, and the age at which it is replaced, if any."""

import itertools

STOP, REPAIR_COST, REPLACE_COST, DOWNTIME_COST = (6.0, 2.0), 900, 150, 400


def pairs_in_series(count, replaced):
    """The stages of the plant, each with two unlike blocks in parallel."""
    blocks = [
        ((2000 + 15 * i, 1.5 + i % 7 / 4), (2.5 + i % 5 / 5, 0.5), (1100 + 7 * i) * replaced) for i in range(count)
    ]
    return [{f"b{i}": blocks[i] for i in (first, first + 1)} for first in range(0, count, 2)]


def text(stages):
    lines = [f"downtime_cost {DOWNTIME_COST}/h"]
    for name, ((scale, shape), (mu, sigma), age) in (item for stage in stages for item in stage.items()):
        data = f"life = weibull(scale = {scale} h, shape = {shape}), repair = lognormal(mu = {mu}, sigma = {sigma})"
        stop = f"replace_time = weibull(scale = {STOP[0]} h, shape = {STOP[1]}), replace_cost = {REPLACE_COST}"
        lines.append(
            f"block {name}: {data}, repair_cost = {REPAIR_COST}" + f", replace_at = {age} h, {stop}" * bool(age)
        )
    return "\n".join([*lines, "system plant = " + " -> ".join(f"({' | '.join(stage)})" for stage in stages)])


def arcs(stages):
    return [arc for pair in itertools.pairwise([["in"], *stages, ["out"]]) for arc in itertools.product(*pair)]
