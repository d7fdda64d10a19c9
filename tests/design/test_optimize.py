"""`optimize` as users call it, against brute force and closed forms."""

import itertools
import math
import random

import pytest

import rbd
from tests.design.timed_problems import TimedProblem
from tests.oracle import Oracle

STAGES = """
let a = 1 in 1..6; let b = 1 in 1..6
block A: 0.8, cost = 2; block B: 0.7, cost = 3
system s = parallel(a * A) -> parallel(b * B)
"""


def test_the_benchmark_of_fyffe_hines_and_lee(examples):
    model = rbd.load(examples / "design" / "fyffe.rbd")
    best = model.optimize(maximize="reliability", subject_to=["cost <= 130", "weight <= 191"])
    assert best.proven and best.value == pytest.approx(0.986811, abs=5e-7)
    chosen = model.with_parameters(best.best).system()
    assert chosen.reliability() == best.value and chosen.meets("cost <= 130") and chosen.meets("weight <= 191")


def test_the_cheapest_processors(cli, examples):
    asked = "optimize", examples / "design" / "processors.rbd", "--minimize", "cost", "--json"
    best = cli(*asked, "--subject-to", "reliability >= 0.95").json
    assert (best["value"], best["proven"]) == (6000, True)
    assert best["best"] == {"basic": 6, "fair": 0, "good": 0, "best": 0}
    short = cli(*asked, "--subject-to", "reliability >= 0.95", "--subject-to", "cost < 5000")
    assert short.status == 1 and "the best that can be reached" in short.err
    assert (short.json["met"], short.json["best"], short.json["proven"]) == (False, None, True)
    assert short.json["measures"]["reliability"] == pytest.approx(0.8496)  # three of 0.6 and one of 0.7


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize(
    ("measure", "tested"),
    [("mttf", False), ("unavailability", False), ("unsafety", False), ("pfd_avg", True), ("unavailability", True)],
)
def test_measures_of_time_against_brute_force(measure, tested):
    sign, compared = (-1, ">=") if measure == "mttf" else (1, "<=")
    answered = 0
    for seed in [*range(5), 34]:
        problem, rng = TimedProblem(seed, size=8 if seed == 34 else 3, tested=tested), random.Random(seed)
        if tested and "standby" in problem.text:
            continue
        model, values, costs = rbd.parse(problem.text), problem.table(measure), problem.costs()
        budget, target = rng.choice([*costs.values()]), rng.choice([*values.values()]) * (1 + sign * 1e-7)
        best = model.optimize(minimize=f"{sign} * {measure}", subject_to=f"cost <= {budget}")
        wanted = min(sign * values[point] for point in values if costs[point] <= budget)
        assert best.proven and best.value == pytest.approx(wanted, rel=1e-9), problem.text
        cheapest = model.optimize(minimize="cost", subject_to=f"1 * {measure} {compared} {target}")
        wanted = min(costs[point] for point in values if sign * values[point] <= sign * target)
        assert cheapest.proven and cheapest.value == wanted, problem.text
        answered += 1
    assert answered >= 3


def test_a_block_that_changes_the_period_of_pfd_avg_is_not_taken_to_be_monotone():
    # With no extra block the mean is over the test interval, and with any over the much shorter mission.
    model = rbd.parse(
        """mission 10 h; let n = 0 in 0..3
        block valve: rate = 1e-5, test_interval = 1 y; block extra: rate = 1e-7
        system s = valve -> series(n * extra)"""
    )
    values = {row["n"]: row["pfd_avg"] for row in model.sweep(measures="pfd_avg").rows}
    assert model.optimize(minimize="pfd_avg").best == {"n": min(values, key=values.get)}


def test_the_least_downtime_of_many_stages_is_that_of_dynamic_programming():
    stages = [(1000 + 370 * i, 5 + i, 2 + i * 7 % 5) for i in range(12)]
    text = "".join(
        f"let n{i} = 1 in 1..5; block B{i}: mttf = {life}, mttr = {fix}, cost = {cost}\n"
        for i, (life, fix, cost) in enumerate(stages)
    )
    text += f"system s = series({', '.join(f'parallel(n{i} * B{i})' for i in range(12))})"
    up = [1.0] * 121  # the best availability of the stages so far, for each budget
    for life, fix, cost in stages:
        own = {n * cost: 1 - (fix / (life + fix)) ** n for n in range(1, 6)}
        up = [max((up[b - c] * a for c, a in own.items() if c <= b), default=0) for b in range(121)]
    best = rbd.parse(text).optimize(minimize="downtime_per_year", subject_to="cost <= 120")
    assert best.proven and best.value == pytest.approx(8760 * (1 - up[120]), rel=1e-9)


def test_a_target_that_is_only_approached_is_not_met():
    model = rbd.parse("let n = 1 in 1..5000; block P: 0.9; block V: 0.99; system s = parallel(n * P) -> V")
    best = model.optimize(minimize="n", subject_to="reliability >= 0.99")
    assert not best.met and best.proven and "just under 0.99" in best.verdict


def test_nothing_is_proven_when_time_runs_out():
    lets = "; ".join(f"let n{i} = 1 in 1..9; block B{i}: mttf = {900 + i}, mttr = 9, cost = 1" for i in range(12))
    model = rbd.parse(f"{lets}; system s = series({', '.join(f'parallel(n{i} * B{i})' for i in range(12))})")
    best = model.optimize(minimize="failure_frequency", subject_to="cost <= 30", seconds=0.2)
    assert best.met and not best.proven and best.measures["cost"] <= 30 and "time ran out" in str(best)


def test_continuous_parameters_are_proven_where_they_are_monotone():
    model = rbd.parse(
        """let n = 1 in 1..5; let fix = 8 h in 1 h..1000 h; let life = 1000 h in 100 h..2000 h
        block P: mttf = life, mttr = fix, cost = 100
        system s = parallel(n * P)"""
    )
    best = model.optimize(minimize="cost + 2000 / fix", subject_to="unavailability <= 1e-6")
    longest = {n: 2000 / (1e6 ** (1 / n) - 1) for n in range(2, 6)}
    n = min(longest, key=lambda n: 100 * n + 2000 / longest[n])
    assert best.proven and best.best == {"n": n, "fix": pytest.approx(longest[n], rel=1e-10), "life": 2000}


def test_an_optimum_inside_a_continuous_range_is_found_but_not_proven():
    model = rbd.parse(
        """let a = 0.6 in 0.5..0.99; let b = 0.6 in 0.5..0.99
        block A: r = a, cost = 1 / (1 - a); block B: r = b, cost = 1 / (1 - b)
        system s = A -> B"""
    )
    best = model.optimize(maximize="reliability", subject_to="cost <= 20")
    assert not best.proven and best.value == pytest.approx(0.81, rel=1e-7) and best.measures["cost"] <= 20
    alone = model.optimize(maximize="100 * reliability - cost", vary="a")
    assert not alone.proven and alone.best["a"] == pytest.approx(1 - 60**-0.5, rel=1e-6)


def test_the_front(cli, write, tmp_path):
    designs = sorted((2 * a + 3 * b, -(1 - 0.2**a) * (1 - 0.3**b)) for a in range(1, 7) for b in range(1, 7))
    wanted = [(c, -r) for at, (c, r) in enumerate(designs) if c <= 20 and all(r < other for _, other in designs[:at])]
    files = "--csv", tmp_path / "front.csv", "--plot", tmp_path / "front.svg"
    asked = "optimize", write(STAGES), "--maximize", "reliability", "--subject-to", "cost <= 20"
    front = cli(*asked, *files, "--json").json["front"]
    assert [row["cost"] for row in front] == [cost for cost, _ in wanted]
    assert [row["reliability"] for row in front] == pytest.approx([r for _, r in wanted], rel=1e-14)
    assert len((tmp_path / "front.csv").read_text().splitlines()) == len(wanted) + 1
    assert ">cost<" in (tmp_path / "front.svg").read_text() and "Front" in cli(*asked, "--front").out


def placement_problem(seed):
    """The text of a model for given block data, and that data."""
    rng = random.Random(seed)
    shape = rng.choice(
        [
            "{ node x, y; in -> A -> x -> C -> out; in -> B -> y -> D -> out; x -- E -- y }",
            "= A -> B | B -> C | C -> D | D -> E",
            "= 2 of (A, B -> C, D | F) -> E",
            "= (A | B) -> not C | parallel(2 * D) -> E",
        ]
    )
    data = [rng.randint(50, 99) if rng.random() < 0.8 else 90 for _ in range(5)]

    def text(order):
        blocks = "".join(f"block {name}: {r}%\n" for name, r in zip("ABCDE", order, strict=True))
        return f"{blocks}block F: 0.6\nsystem s {shape}"

    return text, data


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("seed", range(4))
def test_placing_against_all_permutations(seed):
    text, data = placement_problem(seed)
    values = {order: rbd.parse(text(order)).system().reliability() for order in set(itertools.permutations(data))}
    for sense, pick in ("maximize", max), ("minimize", min):
        best = rbd.parse(text(data)).optimize(**{sense: "reliability"}, place=list("ABCDE"))
        assert best.proven and best.value == pytest.approx(pick(values.values()), rel=1e-13)
        placed = [data["ABCDE".index(best.best[position])] for position in "ABCDE"]
        exact = Oracle(rbd.parse(text(placed)).system()._diagram.root).unreliability()
        assert sorted(best.best.values()) == list("ABCDE") and 1 - float(exact) == pytest.approx(best.value)


@pytest.mark.parametrize("names", [["P", "A"], ["P[1..3]", "A"]])
def test_placing_the_members_of_an_array(names):
    model = rbd.parse("block P[1..3]: 0.9; block A: 0.5; system s = A -> (P[1] | P[2] | P[3])")
    assert model.optimize(maximize="reliability", place=names).value == pytest.approx(0.9 * 0.995)


def test_placing_for_the_mttf():
    model = rbd.parse("block A, C: mttf = 100; block B, D: mttf = 900; system s = A -> B | C -> D")
    best = model.optimize(maximize="mttf", place=list("ABCD"))
    assert best.proven and best.value == pytest.approx(50 + 450 - 1 / (1 / 50 + 1 / 450))
    assert math.isclose(model.system().mttf(), 135)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "give one measure"),
        (["--maximize", "reliabilty"], "Did you mean 'reliability'"),
        (["--maximize", "reliability", "--subject-to", "reliability >= 99"], "write 99%"),
        (["--maximize", "reliability", "--subject-to", "cost <= 5 h"], "is a time"),
        (["--maximize", "reliability", "--vary", "c=1..2"], "no 'let' has that name"),
        (["--maximize", "reliability", "--place", "A,X"], "no block 'X'"),
        (["--maximize", "reliability", "--set", "a=1", "--set", "b=1"], "nothing to choose"),
        (["--maximize", "__import__(os)"], "no function of numbers"),
    ],
)
def test_a_wrong_question_is_refused(cli, write, arguments, said):
    outcome = cli("optimize", write(STAGES), *arguments)
    assert outcome.status == 2 and said in outcome.err
