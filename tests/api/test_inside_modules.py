"""What `explain`, `cuts` and `importance` say about the inside of dynamic modules."""

import math

import pytest

import rbd

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")

SHARED = (
    "mission 1000 h; block A, B, S: rate = 1e-3/h; block v: q = 0.1; system s = standby(A, S) -> standby(B, S) -> v"
)


def system(text):
    return rbd.parse(text).system()


def inside(text):
    (module,) = system(text).minimal_cut_sets().modules.values()
    return module


@pytest.mark.parametrize(
    ("law", "method"),
    [
        ("rate = 1e-3/h", "closed form"),
        ("rate = 1e-3/h, dormant = 1e-4/h", "Markov chain of 2 states"),
        ("life = weibull(shape = 2, scale = 900)", "convolution"),
    ],
)
def test_explain_names_the_module_and_its_method(law, method):
    plant = system(f"mission 1000 h; block A, B: {law}; system s = standby(A, B)")
    explanation = plant.explain()
    (module,) = explanation.modules
    assert (module.name, module.blocks, module.exact) == ("standby(A, B)", ("A", "B"), True)
    assert method in module.method
    assert method in str(explanation)
    assert explanation.steps[0].reliability == plant.reliability()


def test_explain_says_which_module_has_no_exact_method():
    explanation = system(SHARED.replace("rate = 1e-3/h", "life = weibull(shape = 2, scale = 900)")).explain()
    assert [(module.exact, module.method[:10]) for module in explanation.modules] == [(False, "simulation")]
    assert explanation.reliability is None


def test_a_shared_spare_makes_a_cut_set_of_the_two_primaries():
    assert inside(SHARED).sets == [["A", "B"], ["A", "S"], ["B", "S"]]


def test_a_changeover_that_can_fail_is_named_beside_the_blocks():
    module = inside("block A, B: life = weibull(shape = 2, scale = 9); system s = standby(A, B, switch = 0.9)")
    assert (module.sets, module.max_order) == ([["A", "(by chance)"], ["A", "B"]], None)


def test_blocks_with_fixed_chances_are_named():
    assert inside("block A, B, W: q = 0.1; system s = standby(A, B, switch = W)").sets == [["A", "B"], ["A", "W"]]


def test_a_search_that_stops_says_how_far_it_is_complete(monkeypatch):
    monkeypatch.setattr("rbd.dynamics.markov.cut_sets._MOST_WORK", 50_000)
    module = inside("block u: rate = 1/h; system s = share(30 * u)")
    assert module.sets == []
    assert module.max_order < 30


def test_importance_inside_a_module_matches_closed_forms():
    (rows,) = system(SHARED).importance().modules.values()
    q, perfect, lost = (1 - 0.9 * r for r in (3 * math.exp(-2), 2 * math.exp(-1), math.exp(-2)))
    expected = [lost - perfect, (q - perfect) / q, lost / q, q / perfect, q - perfect]
    row = rows["A"]
    assert [row.birnbaum, row.criticality, row.raw, row.rrw, row.improvement] == pytest.approx(expected, rel=1e-10)
    assert row.fussell_vesely is None


def test_a_module_of_several_groups_bears_the_name_of_its_sub_system():
    plant = system(SHARED.replace("system s", "system pumps").removesuffix("-> v") + "; system s = pumps -> v")
    assert list(plant.minimal_cut_sets().modules) == list(plant.importance().modules) == ["pumps"]
    assert plant.explain().formula == "pumps * v"
    assert system(SHARED).explain().formula == "M1 * v"


@pytest.mark.parametrize(
    ("rest", "sets"),
    [
        ("system s = standby(A, F)", [["A", "F"]]),
        ("system s = por(A, B)", [["A"]]),
        ("depends B: on = T, chance = 0.5; system s = standby(A, B)", [["A", "B"], ["A", "T", "(by chance)"]]),
        ("system s = (A | B) -> mutex(A, B)", []),
        ("system s = pand(B, A) -> fdep(A, B)", [["A", "B"]]),
    ],
)
def test_the_sets_follow_each_gate(rest, sets):
    assert inside(f"block A, B, T: rate = 1/h; block F: rate = 1/h, start_failure = 0.1; {rest}").sets == sets


def test_a_perfect_spare_also_starts_and_a_held_block_is_never_lost():
    blocks = "mission 1 h; block A, B: rate = 1/h; block F: rate = 1/h, start_failure = 0.1; "
    (rows,) = system(blocks + "system s = standby(A, F)").importance().modules.values()
    assert rows["F"].criticality == pytest.approx(1)
    (rows,) = system(blocks + "system s = B -> ordered(A, B)").importance().modules.values()
    assert (rows["B"].raw, rows["A"].raw) == (None, pytest.approx(1 / (1 - math.exp(-1) / (1 - math.exp(-1)))))
