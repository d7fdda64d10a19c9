"""`Catalog.bind` and `Parametric`, against reading the same source again with those settings."""

import itertools
import math
import pickle
from decimal import Decimal

import numpy as np
import pytest

import rbd
from rbd import language
from rbd.formats.json_model import write_json
from rbd.model.expressions.arrays import from_logits
from rbd.model.parametric import Parametric
from tests.design.problems import RandomProblem
from tests.design.timed_problems import TimedProblem
from tests.formats.test_openpsa import T, define, events, group, model, tag

pytestmark = pytest.mark.usefixtures("quiet")

EVERY_PLACE = """
let n = 2; let k = 1; let x = 0.5; let twice = 2 * x; let pick = 1; let qs[i in 1..3] = x * i / 10
mission 100 h * twice
block A: life = weibull(scale = 900 * x, shape = twice), repair = erlang(k = k, mean = 9), dormant = x * 1e-4
block B: life = hazard(x * 1e-6 * t^k), test_interval = 10 / x, cost = n^2
block C, D: q = qs[pick]
block E: mttf = 1 y / x
block P[1..n]: rate = x / 1000
common_cause C, D: beta = x / 5
system spares = standby(A, n * E, need = k, switch = x) | share(B, (n - 1) * E)
system s { node v: need = k; in -> (spares | C | D | k of (P[1..n], 2 * E)) -> v -> out }
"""
LAM, SHARE = '<parameter name="lam"/>', '<parameter name="share"/>'
TREE = model(
    tag("or", tag("and", *events("uv")), tag('atleast min="2"', *events("xyz")), *events("w")),
    define("basic-event", "u", tag("exponential", '<parameter name="double"/>', T)),
    define("basic-event", "v", tag("mul", SHARE, tag("GLM", 0, LAM, 0.01, T))),
    define("basic-event", "w", tag("mul", 0.01, tag("Weibull", '<parameter name="life"/>', 2, 10, 500))),
    define("parameter", "lam", 1e-4),
    define("parameter", "double", tag("mul", 2, LAM)),
    define("parameter", "share", 0.1),
    define("parameter", "life", 2, more='unit="years"'),
    group("MGL", tag("exponential", LAM, T), SHARE, 0.3),
)


def assert_binds_as_it_reads(text, ranges):
    source = language.parse(text)
    catalog = source.build()
    for point in itertools.product(*ranges.values()):
        settings = {name: Decimal(str(value)) for name, value in zip(ranges, point, strict=True)}
        bound, read = catalog.bind(settings), source.build(settings, searching=True)
        assert write_json(bound) == write_json(read), settings
        assert [each.value for each in bound.parameters.values()] == [each.value for each in read.parameters.values()]


@pytest.mark.parametrize("seed", range(8))
def test_random_models(seed):
    for made in RandomProblem(seed, most=40), TimedProblem(seed, size=2, tested=seed % 2):
        assert_binds_as_it_reads(made.text, made.ranges)


@pytest.mark.parametrize(
    "ranges", [{"x": [0.1, 0.9]}, {"twice": [3]}, {"n": [1, 3], "k": [1, 3]}, {"pick": [2], "x": [0.3]}]
)
def test_a_parameter_in_every_place(ranges):
    assert_binds_as_it_reads(EVERY_PLACE, ranges)


def test_a_group_that_is_too_short_comes_back():
    text = "let n = 0; block A: mttf = 9; system s = standby(n * A, need = 2)"
    assert_binds_as_it_reads(text, {"n": range(4)})


def test_two_groups_are_one_while_their_options_agree():
    text = "let p = 0.5; block A, B: mttf = 9; system s = standby(A, B, switch = p) -> not standby(A, B, switch = 0.9)"
    assert_binds_as_it_reads(text, {"p": [0.5, 0.9]})


def test_only_a_change_of_shape_expands_the_text_again(monkeypatch):
    built, build = [], language.Source.build
    monkeypatch.setattr(language.Source, "build", lambda *given, **more: built.append(1) or build(*given, **more))
    catalog = language.parse(EVERY_PLACE).build().bind({"x": Decimal("0.25")})
    assert len(built) == 1
    longer = catalog.bind({"n": Decimal(3)})
    assert len(built) == 2 and longer.blocks["P[3]"].life.rate == 0.25e-3


def test_a_number_that_is_not_valid_has_its_place():
    with pytest.raises(rbd.RbdError, match="'q' of 'A' lies between 0 and 1") as caught:
        language.parse("let x = 0.1\nblock A: q = 2 * x").build().bind({"x": Decimal(1)})
    assert (caught.value.line, caught.value.column) == (2, 14)


def test_what_an_empty_array_would_use_is_searched_too():
    text = """let n = 0 in 0..2; let k = 1 in 1..3; block A: 0.9; block X[i in 1..n]: q = 0.5^k
    system s = parallel(A, X[1..n])"""
    assert rbd.parse(text).optimize(maximize="reliability").best == {"n": 2, "k": 3}


@pytest.mark.parametrize(
    "system", ["parallel(X[1..n]) -> X[1]", "standby(parallel(X[1..n]), Y)", "parallel(X[1], X[2])"]
)
def test_an_array_is_not_taken_for_copies_where_it_is_more(system):
    found = rbd.parse(f"let n = 2; mission 1 h; block X[1..n], Y: mttf = 2; system s = {system}")
    rows = found.sweep("n=2..60", "reliability").rows
    best = found.optimize(maximize="reliability - n / 100", vary="n=2..60")
    assert best.value == pytest.approx(max(row["reliability"] - row["n"] / 100 for row in rows), rel=1e-9)


def test_a_fault_tree_takes_parameters_as_when_it_is_loaded(write):
    path = write(TREE, "tree.xml")
    tree = pickle.loads(pickle.dumps(rbd.load(path)))
    path_of_one = write(TREE, "again.xml")
    path.unlink()
    for settings in {"lam": 3e-5}, {"share": 0.4, "life": "30 d"}, {"double": 1e-3, "lam": 0}:
        bound, read = tree.with_parameters(settings), rbd.load(path_of_one, parameters=settings)
        assert bound.parameters == pytest.approx(read.parameters, rel=1e-15)
        assert bound.system().unreliability() == pytest.approx(read.system().unreliability(), rel=1e-14)
    assert tree.with_parameters(double=1e-3).with_parameters(lam=1e-6).parameters["double"] == 1e-3
    for settings, said in (
        ({"lamb": 1}, "Did you mean 'lam'"),
        ({"life": "1/h"}, "no such unit"),
        ({"share": 2}, "0 and 1"),
    ):
        with pytest.raises(rbd.RbdError, match=said):
            tree.with_parameters(settings)


def test_a_fault_tree_is_solved_and_optimised(write):
    lam = define("parameter", "lam", 1e-4)
    tree = rbd.load(
        write(model(tag("and", *events("ax")), define("basic-event", "x", tag("exponential", LAM, T)), lam), "t.xml")
    )
    most = -math.log(1 - 0.05 / 0.1) / 8760
    solved = tree.solve("lam=1e-7..1e-2", "unreliability <= 0.05")
    assert solved.proven and solved.value == pytest.approx(most, rel=1e-10)
    best = tree.optimize(maximize="lam", vary="lam=1e-7..1e-2", subject_to="unreliability <= 0.05")
    assert best.proven and best.value == pytest.approx(most, rel=1e-10)


@pytest.mark.parametrize("source", ["text", "tree"])
def test_a_blocks_chances_for_arrays_of_values(write, source):
    catalog = language.parse(EVERY_PLACE).build() if source == "text" else rbd.load(write(TREE, "t.xml"))._catalog
    columns = (
        {"x": [0.1, 0.7, 0.1], "pick": [1, 2, 3]} if source == "text" else {"lam": [1e-30, 1e-3], "life": [600, 1e6]}
    )
    formulas = Parametric(catalog, columns)
    rows = [dict(zip(columns, map(Decimal, map(str, row)), strict=True)) for row in zip(*columns.values(), strict=True)]
    for name, block in catalog.blocks.items():
        found = from_logits(formulas.life_logits(block, {key: np.array(v, float) for key, v in columns.items()}, 50.0))
        wanted = np.array([catalog.bind(row).blocks[name].life.at(50.0) for row in rows], float)
        assert np.broadcast_to(np.array(found).T, wanted.shape) == pytest.approx(wanted, rel=1e-12, abs=0), name
