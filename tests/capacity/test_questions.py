"""What users ask of a plant with capacities, against closed forms."""

import math
from pathlib import Path

import networkx as nx
import pytest
from scipy.stats import binom

import rbd

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")

WORKS = Path(__file__).parents[2] / "examples" / "water-works.rbd"
PUMPS = "block P: mttf = 900, mttr = 100, capacity = 60; system s = parallel(3 * P)\n"


def system(text):
    return rbd.parse(text).system()


def levels(text, *time):
    return {level.capacity: level.probability for level in system(text).capacity(*time, method="exact").levels}


def test_three_pumps_of_sixty(cli, write):
    found = cli("capacity", write(PUMPS), "--demand", "100", "--json").json
    assert found["levels"] == [
        {"capacity": 60 * n, "probability": pytest.approx(binom.pmf(n, 3, 0.9))} for n in range(4)
    ]
    wanted = {"mean_capacity": 162, "loss_of_load": 0.028, "loss_hours": 245.28, "production_availability": 0.9882}
    assert {key: found[key] for key in wanted} == pytest.approx(wanted)
    assert found["unserved"] == pytest.approx(8760 * (0.001 * 100 + 0.027 * 40))
    down = cli("availability", write(PUMPS), "--demand", "100", "--failed", "P#2", "--json").json
    assert down["availability"] == pytest.approx(0.81)


@pytest.mark.parametrize("sizes", ["0.1, 0.2, 0.3", "100 / 3, 200 / 3, 100", "1e-30, 1e30, 1e30"])
def test_sums_are_exact(sizes):
    a, b, demand = sizes.split(", ")
    plant = system(f"block A: 0.9, capacity = {a}; block B: 0.8, capacity = {b}; system s = A | B; demand {demand}")
    wanted = 0.8 if b == demand else 0.72
    assert (plant.reliability(), 1 - plant.capacity().loss_of_load) == pytest.approx((wanted, wanted))


def test_a_load_table_in_the_text_and_in_python(write):
    write("demand,duration\n50,10\n130,2 d\n999,0", "load.csv")
    model = rbd.load(write(PUMPS + 'demand "load.csv"'))
    given = rbd.parse(PUMPS).with_demand({"demand": [50, 130], "duration": [10, 48]})
    for result in (model.system().capacity(), given.system().capacity()):
        assert result.loss_hours == pytest.approx(10 * 0.001 + 48 * 0.271)
        assert result.unserved == pytest.approx(10 * 0.05 + 48 * (0.13 + 0.027 * 70 + 0.243 * 10))
    assert model.system().availability().availability == pytest.approx(0.729)
    assert "its peak, 130" in model.system().warnings[0].message
    for name in ("again.json", "again.rbd"):
        model.save(path := Path(write("", name)))
        assert rbd.load(path)._catalog.demand == model._catalog.demand


def test_no_limit_is_null():
    found = system("block A: 0.9; block B: 0.5, capacity = 2; system s = A | B").capacity().to_dict()
    assert [each["capacity"] for each in found["levels"]] == [0, 2, None] and found["mean_capacity"] is None


def test_a_million_copies_stay_counted():
    plant = system("block P: 0.9, capacity = 3; system s = parallel(1000000 * P); demand 2698000")
    wanted = binom.cdf(899_333, 10**6, 0.9)
    assert (plant.unreliability(), plant.capacity().loss_of_load) == pytest.approx((wanted, wanted), rel=1e-8)


def test_a_cold_spare_that_carries_less():
    text = "block A: rate = 1e-3, capacity = 100; block B: rate = 1e-3, capacity = 60\n"
    e = math.exp(-1)
    assert levels(text + "system s = standby(A, B, switch = 0.9)", 1000) == pytest.approx(
        {0: 1 - 1.9 * e, 60: 0.9 * e, 100: e}
    )
    text += "block C: 0.7, capacity = 40; system s = standby(A, B) | C; demand 100"
    assert system(text).reliability(1000) == pytest.approx(1.7 * e)


def test_a_group_that_needs_two_carries_what_runs():
    text = "block P: rate = 1e-3, capacity = 5; system s = standby(3 * P, need = 2)"
    both = 3 * math.exp(-2)
    one = 4 * math.exp(-1) - 8 * math.exp(-2)
    assert levels(text, 1000) == pytest.approx({0: 1 - both - one, 5: one, 10: both})


def test_a_crew_and_a_trigger_bear_on_the_levels():
    weights = [6 / 729, 6 / 81, 3 / 9, 1]  # of a chain of births and deaths
    text = PUMPS.replace("capacity", "crew = one, capacity") + "crew one: size = 1"
    assert levels(text) == pytest.approx({60 * n: weight / sum(weights) for n, weight in enumerate(weights)})
    for limit in ("", ", capacity = 1"):
        text = f"block A, B: 0.9, capacity = 2; block T: 0.8{limit}; depends A, B: on = T; system s = A | B"
        assert levels(text) == pytest.approx({0: 0.208, 2: 0.144, 4: 0.648})


def test_repaired_blocks_count_in_the_long_run_and_others_at_the_time():
    text = "block A: mttf = 900, mttr = 100, capacity = 1; block B: rate = 1e-3, capacity = 2; system s = A | B"
    assert system(text).capacity(500).mean_capacity == pytest.approx(0.9 + 2 * math.exp(-0.5))
    with pytest.raises(rbd.RbdError, match=r"'B' .* needs a time"):
        system(text).capacity()


def test_the_shares_of_lost_production():
    text = "block A: 0.9, capacity = 6; block B: 0.8, capacity = 3; system s = A | B; demand 9"
    assert system(text).capacity(shares=True).lost_shares == pytest.approx({"A": 0.5, "B": 0.5})


def test_the_keys_are_measures_and_a_given_demand_outlasts_a_search(cli, write):
    file = write("let n = 1 in 1..9; block P[1..n]: 0.9, capacity = 60; system s = parallel(P[1..n]); demand 1")
    found = cli("solve", file, "--demand", "100", "--for", "n", "--target", "loss_of_load <= 0.01", "--json").json
    assert found["value"] == 4
    sized = rbd.parse("let c = 1; block A: capacity = (c, 2), chances = (0.25, 0.75); system s = A").with_demand(1)
    assert sized.with_parameters(c=0).system().meets("production_availability == 0.75")


def test_too_many_ways_to_meet_a_demand_still_leave_the_reliability(monkeypatch):
    text = "block U[i in 1..9]: mttf = 50 * i, mttr = 5, capacity = i; system s = parallel(U[1..9]); demand 30"
    wanted = system(text).unreliability(20)
    monkeypatch.setattr("rbd.model.capacity.demand.MOST_CASES", 10)
    assert system(text).unreliability(20) == pytest.approx(wanted, rel=1e-12)
    with pytest.raises(rbd.LimitError, match="ways to meet"):
        system(text).minimal_cut_sets()


def test_past_the_memory_limit_there_is_an_estimate():
    graph = nx.grid_2d_graph(6, 6)
    nx.set_edge_attributes(graph, {edge: 1 + number % 3 for number, edge in enumerate(graph.edges)}, "capacity")
    plant = rbd.from_networkx(graph, [(0, 0), (5, 5)], link_r=0.8).with_demand(2).system()
    exact = plant.capacity()
    with rbd.limits(memory="50K"):
        found = plant.capacity(seconds=0.2)
        with pytest.raises(rbd.LimitError):
            plant.capacity(method="exact")
    assert found.method == "simulation" and exact.method == "exact"
    assert abs(found.mean_capacity - exact.mean_capacity) < found.mean_capacity_high - found.mean_capacity_low


def test_simulated_production_agrees_with_the_long_run():
    plant = rbd.load(WORKS).system().with_failed("well[1]")
    found = plant.simulate("5 y", availability=True, runs=3000, seed=1, confidence=0.999)
    assert (
        found.production_availability_low
        < plant.capacity().production_availability
        < found.production_availability_high
    )
    crewed = system(PUMPS + "demand 150").simulate(50_000, availability=True, crews=1, runs=2000, seed=1)
    exact = system(PUMPS + "demand 150").with_crews(1).capacity().production_availability
    assert crewed.production_availability == pytest.approx(exact, abs=0.002)


def test_the_plot_the_drawing_and_the_report(tmp_path):
    text = "block A: capacity = (300, 700, 1200), chances = (0.1, 0.2, 0.7); block B: 0.9, capacity = 400\n"
    plant = system(text + "system s = A | B; demand 1000")
    plant.capacity(plot=tmp_path / "levels.svg")
    plant.draw(tmp_path / "plant.dot")
    assert not plant.report(tmp_path / "plant.html")
    assert "demand 1000" in (tmp_path / "levels.svg").read_text()
    assert "capacity 300 / 700 / 1200" in (tmp_path / "plant.dot").read_text()
    assert "share of lost production" in (tmp_path / "plant.html").read_text()


def test_a_demand_that_is_never_met_is_an_answer_with_a_warning():
    plant = system(PUMPS + "demand 181")
    with pytest.warns(rbd.RbdWarning, match="can never meet"):
        assert plant.capacity().loss_of_load == pytest.approx(1)
    assert plant.reliability(1) == 0 and ["can never meet" in each.message for each in plant.warnings] == [True]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("block A: capacity = (0, 1), chances = (0.5, 0.4); system s = A", "add up to 0.9"),
        ("block A: capacity = (0, 1, 2), chances = (0.5, 0.5); system s = A", "3 for 2"),
        ("block A: 0.9, capacity = (1, 2); system s = A", "no 'chances'"),
        ("block A: 0.9, capacity = (1, 2), chances = (0.5, 0.5); system s = A", "failures once"),
        ("block A: capacity = (1, 2), chances = (0.5, 0.5), mttr = 3; system s = A", "takes no repair"),
        ("block A: 0.9, capacity = -1; system s = A", "negative"),
        ("block A: 0.9; system s = A; demand 3", "no block has a capacity"),
        ('block A: 0.9, capacity = 1; system s = A; demand "none.csv"', "cannot read the load table"),
        ("block A, B: 0.9, capacity = 1; system s = A | not B; demand 1", "'not'"),
        ("block A, B, C: 0.9, capacity = 1; system s = (A -> B) | (A -> C); demand 2", "counted twice"),
        (
            "block A: mttf = 9, capacity = 1; block B: mttf = 9, capacity = 2; system s = standby(A, B); demand 2",
            "mend",
        ),
    ],
)
def test_a_mistake_has_its_place(text, words):
    with pytest.raises(rbd.RbdError, match=words) as caught:
        system(text).reliability(1)
    assert caught.value.line == 1
