"""The Python interface: building, graphs, results and the public names."""

import json
import math
import pickle
import weakref
from collections import Counter
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from rbd.collection import without_collection
from tests.oracle import Oracle, random_diagram

A, B, C, D, E = (rbd.block(name, 0.9) for name in "ABCDE")


def test_a_bridge_built_without_text():
    bridge = rbd.wiring(["in", A, "x", C, "out"], ["in", B, "y", D, "out"], two_way=[["x", E, "y"]])
    assert rbd.build(bridge).system().reliability() == pytest.approx(0.97848, rel=1e-15)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: rbd.block("A", 1.5), "between 0 and 1"),
        (lambda: rbd.block("A", math.nan), "between 0 and 1"),
        (lambda: rbd.block("A"), "exactly one"),
        (lambda: rbd.block("A", 0.9, rate=1), "exactly one"),
        (lambda: rbd.block("A", mttf=0), "more than 0"),
        (lambda: rbd.parallel(A, A), "listed twice"),
        (lambda: rbd.series([A, B]), "Unpack"),
        (lambda: rbd.k_of(3, A, B), "only 2"),
        (lambda: rbd.copies(2.5, A), "whole number"),
        (lambda: rbd.build(rbd.copies(2, A)), "only in a list"),
        (lambda: rbd.build(rbd.series(A, rbd.block("A", 0.5))), "two different things"),
        (lambda: rbd.wiring(["in", A], [B, "out"]), "no path"),
        (lambda: rbd.wiring(["in", A, "out"], ["in", "A"]), "both a junction and a block"),
        (lambda: rbd.build(A).system("plant"), "unknown system"),
        (lambda: rbd.build(A).system().with_failed("a"), "Did you mean 'A'"),
        (lambda: rbd.build(rbd.parallel(rbd.copies(2, A))).system().with_failed("A"), "A#1"),
        (lambda: rbd.build(A).system().reliability([1, -1]), "negative"),
    ],
)
def test_mistakes_are_refused(mistake, words):
    with pytest.raises(rbd.RbdError, match=words):
        mistake()


def test_a_standby_member_that_is_also_used_elsewhere_is_one_component():
    p, q = rbd.block("P", mttf=10), rbd.block("Q", mttf=10)
    system = rbd.build(rbd.parallel(rbd.standby(p, q), rbd.series(p, A))).system()
    assert system.reliability(5) == pytest.approx(1.5 * math.exp(-0.5), rel=1e-9)


def test_a_standby_member_can_be_taken_down():
    system = rbd.build(rbd.standby(rbd.block("P", mttf=10), rbd.block("Q", mttf=20))).system()
    assert system.with_failed("P").reliability(5) == pytest.approx(math.exp(-0.25), rel=1e-9)


def test_times_keep_their_shape():
    system = rbd.build(rbd.block("A", rate=0.01), mission=100).system()
    times = np.arange(6.0).reshape(2, 3)
    assert system.reliability(times) == pytest.approx(np.exp(-0.01 * times))
    assert system.reliability() == system.reliability(np.int64(100)) == pytest.approx(math.exp(-1))
    assert system.unreliability("1 d") == pytest.approx(-math.expm1(-0.24))


def test_an_idle_block_warns_in_python_too():
    with pytest.warns(rbd.RbdWarning, match="'B' cannot affect"):
        rbd.build(rbd.wiring(["in", A, "out"], ["in", B])).system().reliability()


def test_errors_carry_their_place_also_through_pickling(write):
    path = write("block A: 0.9\nsystem s = A -> Bee")
    with pytest.raises(rbd.RbdError) as caught:
        rbd.load(path)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.file, error.line, error.column) == (str(path), 2, 17)


def test_results_as_json_html_and_pandas():
    result = rbd.build(rbd.subsystem("<b>", rbd.block("A", 1))).system().evaluate()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["log10_unreliability"] is None
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    assert result.to_pandas()["reliability"].tolist() == [1.0]


def graph_works(graph, failed):
    source, *targets = graph.graph["terminals"]
    up = {node for node, block in graph.nodes(data="block") if block not in failed}
    live = {source} & up
    while True:
        feeds = Counter(head for tail in live for head in graph[tail])
        more = {node for node in up - live if feeds[node] >= graph.nodes[node].get("need", 1)}
        if not more:
            return live.issuperset(targets)
        live |= more


@settings(max_examples=60)
@given(st.integers(0, 10**6))
@pytest.mark.filterwarnings("ignore::rbd.RbdWarning")
def test_the_graph_is_the_system(seed):
    diagram = random_diagram(seed, size=6)
    graph, oracle = rbd.System(diagram).graph, Oracle(diagram.root)
    assert all(graph_works(graph, state) == oracle.works(state) for state in oracle.states())
    again = rbd.from_networkx(graph).system().unreliability()
    assert again == pytest.approx(float(oracle.unreliability()), rel=1e-12)


def test_every_public_name_exists_and_is_documented():
    assert [name for name in rbd.__all__ if not getattr(rbd, name).__doc__] == []


@pytest.mark.parametrize("question", ["evaluate", "importance", "life", "availability"])
def test_a_system_is_freed_without_the_cycle_collector(question):
    system = rbd.parse("mission 9 h; block A, B: rate = 1e-3/h, mttr = 5 h; system s = A | B").system()
    gone = weakref.ref(system)
    with without_collection():
        getattr(system, question)()
        del system
        assert gone() is None


@given(st.integers(1, 999), st.integers(3, 305), st.booleans())
def test_the_logarithms_keep_their_digits_at_both_ends(digits, power, fails):
    small = Decimal(digits).scaleb(-power)
    result = rbd.parse(f"block A: {'q' if fails else 'r'} = {small}; system s = A").system().evaluate()
    with localcontext(prec=340):
        expected = [float(chance.log10()) for chance in ((1 - small, small) if fails else (small, 1 - small))]
    assert [result.log10_reliability, result.log10_unreliability] == pytest.approx(expected, rel=1e-15, abs=0)
