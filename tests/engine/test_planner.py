"""Plans against enumeration of all states, by every route."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from rbd.analysis.reliability import values_at, values_over
from rbd.compile.planner import build_plan
from rbd.compile.raising import SharedCopiesError, structure_of_step
from rbd.model.chances import Chances
from rbd.model.law import Fixed
from rbd.model.structure import Not, replace_blocks, walk
from rbd.plan.evaluate import evaluate, evaluate_step, evaluate_steps
from rbd.plan.gradient import birnbaum, step_slopes
from rbd.plan.steps import Core, Leaf, Pivot, Plan
from tests.oracle import Oracle, random_diagram

seeds = st.integers(0, 10**6)


def close(got, want, tolerance=Fraction(1, 10**12)):
    return abs(Fraction(got) - want) <= tolerance * abs(want)


def rare(diagram, factor):
    root = replace_blocks(diagram.root, lambda block: replace(block, life=block.life.scaled(Decimal(factor))))
    return replace(diagram, root=root)


@pytest.mark.parametrize("route", ["auto", "pivot", "compiled"])
@settings(max_examples=120)
@given(seed=seeds, negation=st.booleans(), factor=st.sampled_from(["1", "1", "1e-15", "1e-400"]))
def test_every_route_agrees_with_enumeration(route, seed, negation, factor):
    diagram = rare(random_diagram(seed, size=8, negation=negation), factor)
    want = Oracle(diagram.root).unreliability()
    plan = build_plan(diagram, route=route)
    r, q = evaluate(plan, values_at(plan, None))
    assert close(q, want) and close(r, 1 - want)
    assert not any(isinstance(step, Pivot if route == "compiled" else Core) for step in plan.steps)


@settings(max_examples=60)
@given(seed=seeds)
def test_large_diagrams_give_one_answer_by_every_route(seed):
    diagram = random_diagram(seed, size=22)
    plans = [build_plan(diagram, route=route) for route in ("pivot", "auto", "compiled")]
    first, *others = (evaluate(plan, values_at(plan, None)).q for plan in plans)
    assert all(close(other, Fraction(first)) for other in others)


@settings(max_examples=60)
@given(seed=seeds, route=st.sampled_from(["auto", "compiled"]))
def test_arrays_agree_with_single_values(seed, route):
    plan = build_plan(random_diagram(seed, negation=True), route=route)
    single = evaluate(plan, values_at(plan, None))
    curve = evaluate(plan, values_over(plan, np.zeros(3)))
    assert np.allclose(np.array(curve, float).T, np.array(single, float), rtol=1e-12, atol=0)


@settings(max_examples=60)
@given(seed=seeds, data=st.data())
def test_any_block_serves_as_the_first_pivot(seed, data):
    diagram = random_diagram(seed, size=8, copies=False, negation=True)
    oracle = Oracle(diagram.root)
    plan = build_plan(diagram, pivot=data.draw(st.sampled_from(sorted(oracle.blocks))))
    assert close(evaluate(plan, values_at(plan, None)).q, oracle.unreliability())


@settings(max_examples=80)
@given(seed=seeds, data=st.data())
def test_failed_blocks_and_copies(seed, data):
    diagram = random_diagram(seed, size=8)
    oracle = Oracle(diagram.root)
    failed = data.draw(st.sets(st.sampled_from(sorted(oracle.blocks)), min_size=1, max_size=2))
    oracle.blocks |= {name: replace(oracle.blocks[name], life=Fixed.failing(1)) for name in failed}
    plan = build_plan(replace(diagram, failed=frozenset(failed)))
    assert close(evaluate(plan, values_at(plan, None)).q, oracle.unreliability())


@settings(max_examples=100)
@given(seed=seeds)
def test_irrelevant_units_are_exactly_those_that_never_matter(seed):
    diagram = random_diagram(seed, size=8, copies=False, negation=True)
    oracle = Oracle(diagram.root)
    works = {state: oracle.works(state) for state in oracle.states()}
    irrelevant = {name for name in oracle.blocks if all(works[state] == works[state | {name}] for state in works)}
    plan = build_plan(diagram)
    assert {plan.units[unit].name for unit in plan.irrelevant} == irrelevant


@settings(max_examples=100)
@given(seed=seeds, factor=st.sampled_from(["1", "1e-20"]), route=st.sampled_from(["auto", "compiled"]))
def test_birnbaum_keeps_its_digits(seed, factor, route):
    diagram = rare(random_diagram(seed, size=7), factor)
    oracle = Oracle(diagram.root)
    plan = build_plan(diagram, route=route)
    _, slopes = birnbaum(plan, values_at(plan, None))
    for unit, slope in zip(plan.units, slopes, strict=True):
        name = unit.copy_name([0] * len(unit.scopes))
        critical = (s for s in oracle.states() if name in s and oracle.works(s - {name}) and not oracle.works(s))
        want = sum(map(oracle.probability, critical), Fraction(0)) / Fraction(oracle.blocks[name].life.q)
        assert close(slope, want, Fraction(1, 10**10))


@settings(max_examples=150)
@given(seed=seeds, negation=st.booleans(), route=st.sampled_from(["auto", "compiled"]))
def test_a_plan_raised_to_a_structure_works_in_the_same_states(seed, negation, route):
    diagram = random_diagram(seed, size=8, negation=negation, copies=False)
    plan = build_plan(diagram, route=route)
    raised = structure_of_step(plan, len(plan.steps) - 1, lambda unit: plan.units[unit].source)
    written, found = Oracle(diagram.root), Oracle(raised)
    assert all(found.works(state) == written.works(state) for state in written.states())
    assert negation or not any(isinstance(node, Not) for node in walk(raised))


@settings(max_examples=60)
@given(seed=seeds)
def test_every_step_raises_to_a_structure_with_its_chances(seed):
    plan = build_plan(random_diagram(seed, size=8))
    blocks = [replace(unit.source, name=str(number)) for number, unit in enumerate(plan.units)]
    for index, chances in enumerate(evaluate_steps(plan, values_at(plan, None))):
        assert close(chances.q, Oracle(structure_of_step(plan, index, blocks.__getitem__)).unreliability())


def test_copies_that_two_halves_count_are_not_raised():
    plan = rbd.parse("block A, B, x: 0.9; system s = 18 of (A, 20 * x) -> (A | B)").system()._plan
    with pytest.raises(SharedCopiesError):
        structure_of_step(plan, len(plan.steps) - 1, lambda unit: plan.units[unit].source)


@settings(max_examples=60)
@given(seed=seeds, route=st.sampled_from(["auto", "compiled"]))
def test_the_slopes_of_a_step_are_its_derivatives(seed, route):
    rng, nudge = np.random.default_rng(seed), 1e-6
    for step in build_plan(random_diagram(seed, negation=True), route=route).steps:
        points = rng.uniform(0.1, 0.9, (len(step.inputs), 3))
        slopes = step_slopes(step, [Chances(r, 1 - r) for r in points])
        for slope, change in zip(slopes, nudge * np.eye(len(points))[:, :, None], strict=True):
            up, down = (evaluate_step(step, [Chances(r, 1 - r) for r in points + side]).r for side in (change, -change))
            assert slope == pytest.approx((up - down) / (2 * nudge), abs=1e-8)


def test_an_unknown_step_is_an_error():
    stranger = SimpleNamespace(inputs=(0,))
    with pytest.raises(AssertionError):
        evaluate(Plan((Leaf(0), stranger), ()), [Chances(np.ones(1), np.zeros(1))])
