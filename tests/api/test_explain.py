"""`rbd explain`: the formulas that it writes are evaluated and compared with enumeration."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from rbd.analysis.formulas import reliability_formula, structure_function
from rbd.analysis.halves import halves
from rbd.analysis.reliability import values_at
from rbd.compile.planner import build_plan
from rbd.model.structure import blocks_of
from rbd.plan.evaluate import evaluate
from tests.oracle import Oracle, random_diagram

diagrams = st.builds(random_diagram, st.integers(0, 10**6), size=st.just(8), negation=st.booleans())
pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")


def test_the_bridge_gets_the_textbook_decomposition(cli, examples):
    told = cli("explain", examples / "bridge.rbd", "--common-r", "--json").json
    assert told["pivots"] == ["C2"]
    assert told["formula"] == "C2 * (1 - (1 - C4) * (1 - C5)) + (1 - C2) * (1 - (1 - C1 * C4) * (1 - C3 * C5))"
    assert told["coefficients"] == [0, 0, 4, -3, -1, 1]
    kinds = [step["kind"] for step in told["steps"]]
    assert kinds == ["pivot", "case", "parallel", "case", "series", "series", "parallel", "combine"]


def test_the_radio_polynomial(examples):
    told = rbd.load(examples / "textbook/radio.rbd").system().explain(common_r=True)
    assert "R^2 + 2 R^3 + R^4 - 5 R^5 + 3 R^7 - R^8" in str(told)


def test_a_core_too_large_for_a_formula_has_a_polynomial(examples):
    system = rbd.load(examples / "grid.rbd", parameters={"n": 4}).system()
    told = system.explain(common_r=True)
    assert told.formula is None and told.steps[-1].kind == "compiled"
    assert told.coefficients[:7] == (0, 0, 0, 0, 0, 0, 20)  # the shortest paths
    value = sum(c * Fraction(9, 10) ** power for power, c in enumerate(told.coefficients))
    assert float(value) == pytest.approx(system.reliability(), rel=1e-13)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.booleans())
def test_compiled_cores_are_written_out_too(seed, negation):
    diagram = random_diagram(seed, size=7, negation=negation, copies=False)
    plan, oracle = build_plan(diagram, route="compiled"), Oracle(diagram.root)
    values = {name: Fraction(block.life.r) for name, block in blocks_of(diagram.root).items()}
    assert eval(reliability_formula(plan), values) == 1 - oracle.unreliability()
    text = f"block {', '.join(oracle.blocks)}: 0.9\nsystem s = {structure_function(plan)}"
    written = Oracle(rbd.parse(text).system()._diagram.root)
    assert all(written.works(state) == oracle.works(state) for state in oracle.states())


@settings(max_examples=80)
@given(diagrams)
def test_formula_and_polynomial_are_exact(diagram):
    told, oracle = rbd.System(diagram).explain(common_r=True), Oracle(diagram.root)
    values = {name: Fraction(block.life.r) for name, block in blocks_of(diagram.root).items()}
    assert eval(told.formula, values) == 1 - oracle.unreliability()
    r, size = Fraction(2, 7), len(oracle.blocks)
    want = sum(r ** (size - len(state)) * (1 - r) ** len(state) for state in oracle.states() if oracle.works(state))
    assert sum(c * r**power for power, c in enumerate(told.coefficients)) == want


@settings(max_examples=80)
@given(st.integers(0, 10**6), st.booleans())
def test_the_structure_function_is_a_model_of_the_same_system(seed, negation):
    diagram = random_diagram(seed, size=7, negation=negation, copies=False)
    oracle = Oracle(diagram.root)
    text = f"block {', '.join(oracle.blocks)}: 0.9\nsystem s = {rbd.System(diagram).explain().structure_function}"
    written = Oracle(rbd.parse(text).system()._diagram.root)
    assert all(written.works(state) == oracle.works(state) for state in oracle.states())


@settings(max_examples=120)
@given(st.integers(0, 10**6))
def test_the_halves_are_the_system_with_the_pivot_settled(seed):
    diagram = random_diagram(seed, size=8, copies=False)
    split, oracle = halves(diagram), Oracle(diagram.root)
    pivots = rbd.System(diagram).explain().pivots
    assert (split.pivot if split else None) == (pivots[0] if pivots else None)
    if split:
        works, failed = Oracle(split.works), Oracle(split.failed)
        for state in oracle.states():
            assert works.works(state) == oracle.works(state - split.blocks)
            assert failed.works(state) == oracle.works(state | split.blocks)


def test_a_negation_that_only_a_pivot_holds_stays_in_the_structure_function():
    told = rbd.parse("block X, A, B: 0.9; system s = X and A or not X and B").system().explain()
    assert told.structure_function == "(X and A) or (not X and B)"


def test_names_that_python_would_not_take_are_respelt():
    system = rbd.parse(
        'block "main pump", main_pump, lambda: 0.9; system s = "main pump" -> main_pump | lambda'
    ).system()
    told = system.explain()
    assert sorted(told.symbols.values()) == ["lambda", "main pump"]
    values = dict.fromkeys([*told.symbols, "main_pump"], 0.9)
    assert len(values) == 3 and eval(told.formula, values) == pytest.approx(system.reliability())


def test_timed_blocks_without_a_time_are_explained_without_numbers():
    told = rbd.parse("block A, B: mttf = 10; system s = A | B").system().explain()
    assert (told.formula, told.reliability) == ("1 - (1 - A) * (1 - B)", None)


def test_each_step_reports_the_plan_that_eval_uses(examples):
    diagram = rbd.load(examples / "pumping-station.rbd").system()._diagram
    plan = build_plan(diagram)
    assert rbd.System(diagram).explain().steps[-1].unreliability == float(evaluate(plan, values_at(plan, None)).q)


def test_two_groups_of_one_name_have_a_symbol_each():
    text = "block p: rate = 1e-3/h; system s = standby(3 * p) -> standby(3 * p, need = 2)"
    found = rbd.parse(text).system().explain(1000)
    assert len(set(found.formula.split(" * "))) == 2
