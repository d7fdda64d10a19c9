"""Seeded diagrams that mix every construct, with rates and repair times, against their states one by one."""

import random
from dataclasses import replace

import numpy as np
import pytest

from rbd.analysis.availability import availability
from rbd.analysis.life import life, mttf
from rbd.compile.planner import build_plan
from rbd.model.chances import Chances
from rbd.model.laws import Exponential
from rbd.model.structure import replace_blocks
from rbd.plan.evaluate import evaluate
from rbd.plan.layers import Layers
from tests.oracle import Oracle, random_diagram
from tests.time.markov import independent_blocks
from tests.time.support import close

SEEDS = range(40)


def timed_diagram(seed, **options):
    rng, diagram = random.Random(seed), random_diagram(seed, size=7, **options)

    def timed(block):
        return replace(block, life=Exponential(rng.choice([0.004, 0.02])), repair=Exponential(rng.choice([0.05, 0.3])))

    return replace(diagram, root=replace_blocks(diagram.root, timed))


def chain_of(diagram, *, repair=True):
    oracle = Oracle(diagram.root)
    return independent_blocks(
        [block.life.rate for block in oracle.blocks.values()],
        [1 / block.repair.rate if repair else np.inf for block in oracle.blocks.values()],
        lambda *up: oracle.works(name for name, works in zip(oracle.blocks, up, strict=True) if not works),
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_life_and_availability(seed):
    diagram = timed_diagram(seed)
    plan, chain = build_plan(diagram), chain_of(diagram)
    if chain.up.all() or not chain.up.any():
        assert mttf(diagram, plan) == mttf(diagram, plan, with_repair=True) == (np.inf if chain.up[0] else 0)
        return
    assert mttf(diagram, plan) == close(chain_of(diagram, repair=False).mttf())
    repaired = life(diagram, plan, 80, with_repair=True, points=2)
    assert (repaired.mttf, repaired.reliability) == close((chain.mttf(), chain.reliability(80)))
    result = availability(diagram, plan)
    assert (result.unavailability, result.failure_frequency) == close(chain.long_run(), 1e-7)


@pytest.mark.parametrize("seed", [*SEEDS, 310])
def test_the_first_failure_with_negations(seed):
    diagram = timed_diagram(seed, negation=True)
    chain = chain_of(diagram)
    expected = np.inf if chain.up.all() else chain.mttf() if chain.up[0] else 0
    assert mttf(diagram, build_plan(diagram), with_repair=True) == close(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_pass_by_layers_is_a_pass_by_steps(seed):
    plan = build_plan(random_diagram(seed, negation=True))
    q = 10 ** np.random.default_rng(seed).uniform(-9, 0, (len(plan.units), 3))
    layers = Layers(plan, np.arange(len(q)))
    expected = evaluate(plan, [Chances(1 - row, row) for row in q])
    assert layers.evaluate(np.array([1 - q, q])).q == close(np.zeros(3) + np.array(expected.q, float))
