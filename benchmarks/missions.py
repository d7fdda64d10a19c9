"""Phased missions. A plan gives each phase's stages in series, as the number needed and the blocks of each."""

import random

from benchmarks import models
from benchmarks.running import Call


def voting_plan(blocks, phases):
    """Stages of four blocks, of which each phase needs one to four."""
    choose = random.Random(1)
    stages = [list(range(first, first + 4)) for first in range(0, blocks, 4)]
    return [[(choose.choice([1, 1, 2, 2, 3, 4]), stage) for stage in stages] for _ in range(phases)]


def regrouped_plan(blocks, phases):
    """Each phase cuts the row of blocks into other parallel groups, so that the mission does not fall apart."""
    choose, plan = random.Random(1), []
    for _ in range(phases):
        plan.append([])
        first = 0
        while first < blocks:
            end = min(first + choose.randint(2, 6), blocks)
            plan[-1].append((1, list(range(first, end))))
            first = end
    return plan


def mission_text(plan, laws, hours):
    lines = [f"block B{block}: {law}" for block, law in enumerate(laws)]
    for phase, stages in enumerate(plan):
        votes = (f"{need} of ({', '.join(f'B{block}' for block in stage)})" for need, stage in stages)
        lines += [f"system s{phase} = {' -> '.join(votes)}", f"phase p{phase}: time = {hours} h, system = s{phase}"]
    return "\n".join(lines)


def case(make_plan, blocks=200, phases=20):
    """Weibull blocks through a mission of 20 hours, as a call for us and one for RePyability."""
    plan, scales, hours = make_plan(blocks, phases), [2000 + 10 * block for block in range(blocks)], 20 / phases
    source = mission_text(plan, map(models.weibull_text, scales), hours)
    problem = {"plan": plan, "scales": scales, "hours": hours}
    return [[Call("ours", "mission", {"source": source}), Call("repyability", "mission", problem)]]
