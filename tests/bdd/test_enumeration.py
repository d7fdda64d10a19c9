"""Sets, tolerance and importance against enumeration of all states of seeded random diagrams."""

import math
import random
import re
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rbd import System
from rbd.compile.planner import forget_solvers
from rbd.model import common_cause
from rbd.model.diagram import CommonCause
from rbd.model.law import Fixed
from rbd.model.structure import Block, Copies, Not, Parallel, Series, Subsystem, Vote, blocks_of, replace_blocks
from tests.oracle import Oracle, random_diagram

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")
SEEDS = range(60)


@pytest.fixture(autouse=True)
def fresh_solvers():
    forget_solvers()


class Truth:
    def __init__(self, diagram):
        oracle = Oracle(common_cause.expand(diagram))
        short = {name: re.sub(r"(B\d+)(#\d+)\.\1$", r"\1\2", name) for name in oracle.blocks}
        self.names = frozenset(short.values())
        self.q = {short[name]: Fraction(block.life.q) for name, block in oracle.blocks.items()}
        down = {name for name in oracle.blocks if short[name] in diagram.failed}
        self.names -= diagram.failed
        self.q = {name: q for name, q in self.q.items() if name in self.names}
        states = (state for state in oracle.states() if down <= state)
        self.works = {frozenset(map(short.get, state - down)): oracle.works(state) for state in states}
        self.cuts = minimal(state for state, works in self.works.items() if not works)
        self.paths = minimal(self.names - state for state, works in self.works.items() if works)

    def chance(self, state, apart=None):
        return math.prod(q if name in state else 1 - q for name, q in self.q.items() if name != apart)

    def measures(self, name):
        down = [state for state, works in self.works.items() if not works]
        total = sum(map(self.chance, down))
        bad, good = (sum(self.chance(s, name) for s in down if (name in s) == failed) for failed in (True, False))
        own = [cut for cut in self.cuts if name in cut]
        return {
            "birnbaum": bad - good,
            "criticality": ratio(total - good, total),
            "fussell_vesely": ratio(sum(self.chance(s) for s in down if any(cut <= s for cut in own)), total),
            "raw": ratio(bad, total),
            "rrw": ratio(total, good),
            "improvement": total - good,
            "structural": sum(1 if name in s else -1 for s in down) / 2 ** (len(self.names) - 1),
        }


def ratio(above, below):
    return above / below if below else math.inf if above else math.nan


def minimal(sets):
    found = []
    for candidate in sorted(sets, key=len):
        if not any(known <= candidate for known in found):
            found.append(candidate)
    return set(found)


def as_sets(lists):
    assert len(set(map(frozenset, lists))) == len(lists)
    return set(map(frozenset, lists))


def with_rare_failures(diagram, seed):
    rng = random.Random(seed)
    laws = {name: Fixed.failing(f"{rng.randint(1, 9)}e-{rng.choice([1, 9, 20])}") for name in blocks_of(diagram.root)}
    return replace(diagram, root=replace_blocks(diagram.root, lambda block: replace(block, life=laws[block.name])))


def with_common_cause(diagram):
    names = tuple(blocks_of(diagram.root))[:2]
    root = replace_blocks(diagram.root, lambda b: replace(b, life=Fixed.failing(0.2)) if b.name in names else b)
    return replace(diagram, root=root, causes=(CommonCause(names, "beta", (Decimal("0.25"),)),))


def check_sets(diagram, max_order=None, top=None):
    truth, system = Truth(diagram), System(diagram)
    for ask, want, chance in [
        (system.minimal_cut_sets, truth.cuts, truth.q.get),
        (system.minimal_path_sets, truth.paths, lambda name: 1 - truth.q[name]),
    ]:
        got = ask(max_order=max_order, top=top)
        within = {s: float(math.prod(map(chance, s))) for s in want if max_order is None or len(s) <= max_order}
        assert (got.count, got.by_order) == (len(want), Counter(map(len, want)))
        assert as_sets(got.sets) <= set(within)
        assert got.probabilities == pytest.approx([within[frozenset(s)] for s in got.sets], rel=1e-12, abs=0)
        assert got.probabilities == pytest.approx(sorted(within.values(), reverse=True)[:top], rel=1e-12, abs=0)
        assert got.complete == (len(got.sets) == len(within))
        assert set(got.single_points) == {name for s in want if len(s) == 1 for name in s}


def check_tolerance(diagram):
    truth, got = Truth(diagram), System(diagram).tolerance()
    tolerated = {truth.names - path for path in truth.paths}
    regions = {}
    for name in truth.names:
        regions.setdefault(frozenset(s for s in tolerated if name in s), set()).add(name)
    least = min(map(len, truth.cuts), default=len(truth.names) + 1)
    assert as_sets(got.tolerated) == tolerated
    assert set(got.core) == regions.pop(frozenset(), set())
    assert as_sets(got.regions) == set(map(frozenset, regions.values()))
    assert got.survives == (least - 1 if least else None)


def check_importance(diagram, floor=0):
    truth, system = Truth(diagram), System(diagram)
    got, rough = system.importance().blocks, system.importance(measures=["fussell_vesely"], seconds=0)
    assert sum(unit.copies for unit in system._plan.units) == len(truth.names)
    for unit in system._plan.units:
        want = truth.measures(unit.copy_name([0] * len(unit.scopes)))
        want = {measure: float(value) for measure, value in want.items()}
        assert vars(got[unit.name]) == pytest.approx(want, rel=1e-11, abs=floor, nan_ok=True), unit.name
        low, high = rough.fussell_vesely_bounds.get(unit.name) or [rough.blocks[unit.name].fussell_vesely] * 2
        assert math.isnan(low) or low * (1 - 1e-12) <= want["fussell_vesely"] <= high * (1 + 1e-12)


@pytest.mark.parametrize("negation", [False, True])
def test_sets_and_tolerance(tier, negation):
    for seed in SEEDS:
        diagram = random_diagram(seed, size=9, negation=negation)
        check_sets(diagram)
        check_tolerance(diagram)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(0, 5), st.integers(0, 6))
def test_the_most_probable_sets_within_an_order(seed, max_order, top):
    check_sets(with_rare_failures(random_diagram(seed, size=10), seed), max_order, top)


@pytest.mark.parametrize("negation", [False, True])
def test_importance(negation):
    for seed in SEEDS:
        check_importance(random_diagram(seed, size=7, negation=negation), floor=1e-15 * negation)


def test_importance_keeps_its_digits_when_failures_are_rare():
    for seed in SEEDS:
        check_importance(with_rare_failures(random_diagram(seed, size=7), seed))


def test_common_causes_are_members_like_any_other():
    for seed in range(30):
        diagram = with_common_cause(random_diagram(seed, size=6))
        check_everything(diagram)


def check_everything(diagram):
    check_sets(diagram)
    check_tolerance(diagram)
    check_importance(diagram, floor=1e-15)


def test_blocks_that_are_taken_down():
    for seed in range(30):
        diagram = random_diagram(seed, size=8, negation=seed % 3 == 0)
        check_everything(
            replace(diagram, failed=frozenset(random.Random(seed).sample(sorted(Truth(diagram).names), 2)))
        )


def copied(seed):
    """Copies of a small diagram, perhaps with negation, beside a block or its mirror."""
    rng = random.Random(seed)
    inner = random_diagram(seed, size=3, negation=rng.random() < 0.4)
    other = rng.choice([Block("Z", Fixed.failing(0.3)), *blocks_of(inner.root).values()])
    members = (Copies(2, Subsystem("T", inner.root)), *rng.choice([[], [other], [Not(other)]]))
    return replace(inner, root=rng.choice([Series(members), Parallel(members), Vote(2, members)]))


def test_copies_that_hold_negations_or_common_causes():
    for seed in range(40):
        diagram = copied(seed)
        check_everything(with_common_cause(diagram) if seed % 2 else diagram)
