"""Every format that is written gives the same answer when it is read again, by us and by SCRAM."""

import json
from dataclasses import replace
from decimal import Decimal

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from rbd.api.converting import save
from rbd.errors import LimitError, RbdError
from rbd.formats.networks import from_networkx
from rbd.model import laws
from rbd.model.diagram import CommonCause
from rbd.model.expressions.expression import TIME, number
from rbd.model.graph import to_graph
from rbd.model.law import Fixed
from rbd.model.structure import Block, Copies, Not, Parallel, Series, Standby, Subsystem, Vote
from tests.conftest import ROOT
from tests.formats.helpers import catalog_of, close, enumerated, needs_scram, read, scram, unreliability
from tests.oracle import random_diagram

pytestmark = pytest.mark.filterwarnings("ignore::rbd.errors.RbdWarning")

FORMATS = [".rbd", ".xml", ".graphml", ".json"]
SEEDS = st.integers(0, 10**6)
EXAMPLES = sorted(path for path in (ROOT / "examples").rglob("*.rbd") if "system" in path.read_text())


def again(catalog, folder, suffix, system=None):
    path = folder / f"out{suffix}"
    lost = save(catalog, path, system)
    return rbd.load(path)._catalog, "\n".join(map(str, lost))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("trips")


@pytest.mark.parametrize("suffix", FORMATS)
@settings(max_examples=60)
@given(seed=SEEDS)
def test_random_diagrams_keep_their_answer(folder, suffix, seed):
    catalog = catalog_of(random_diagram(seed, size=7, negation=suffix != ".graphml").root)
    assert enumerated(again(catalog, folder, suffix)[0]) == close(enumerated(catalog))


@settings(max_examples=60)
@given(seed=SEEDS)
def test_a_graph_of_places_is_folded_back_into_text(folder, seed):
    catalog = catalog_of(random_diagram(seed, size=7).root)
    assert enumerated(again(again(catalog, folder, ".graphml")[0], folder, ".rbd")[0]) == close(enumerated(catalog))


def test_converted_text_reads_as_written_by_hand(examples, tmp_path):
    text = "system s = (A | B) -> C -> 2 of (D, E, F -> G)"
    again(
        again(rbd.parse(f"block A, B, C, D, E, F, G: 0.9; {text}")._catalog, tmp_path, ".graphml")[0], tmp_path, ".rbd"
    )
    assert "    in -> (A | B) -> C -> (D | E | F -> G) -> vote -> out\n" in (tmp_path / "out.rbd").read_text()
    again(read(examples / "formats/tank.xml"), tmp_path, ".rbd")
    tree = (tmp_path / "out.rbd").read_text()
    assert f"```rbd\n{tree}```" in (ROOT / "docs/formats.md").read_text(encoding="utf-8")


@settings(max_examples=40)
@given(seed=SEEDS)
def test_a_system_graph_is_read_back_without_options(seed):
    catalog = catalog_of(random_diagram(seed, size=7, negation=seed % 2, copies=not seed % 2).root)
    assert enumerated(from_networkx(to_graph(catalog.diagram()))) == close(enumerated(catalog))


@needs_scram
@settings(max_examples=25)
@given(seed=SEEDS)
def test_scram_agrees_on_random_diagrams(folder, seed):
    catalog = catalog_of(random_diagram(seed, size=8, negation=seed % 2).root)
    save(catalog, folder / "scram.xml")
    assert enumerated(catalog) == scram(folder / "scram.xml")


@needs_scram
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_scram_agrees_on_the_examples(path, tmp_path):
    catalog = rbd.load(path)._catalog
    catalog = replace(catalog, mission=catalog.mission or 1000.0)
    if catalog.phases or catalog.dependencies or catalog.demand or any(b.duty < 1 for b in catalog.blocks.values()):
        with pytest.raises(rbd.RbdError, match=r"has phases|cannot hold the (model's de|duty)"):
            save(catalog, tmp_path / "out.xml")
        return
    save(catalog, tmp_path / "out.xml")
    expected = unreliability(catalog)
    assert unreliability(read(tmp_path / "out.xml")) == close(expected, 1e-11)
    assert expected == scram(tmp_path / "out.xml")


def pumps(law, model, *factors, copies=False):
    blocks = [Block(f"pump[{number}]", law) for number in range(1, 5)]
    members = (Copies(2, blocks[0]), *blocks[1:3]) if copies else tuple(blocks[:3])
    cause = CommonCause(tuple(block.name for block in blocks), model, tuple(map(Decimal, factors)))
    catalog = catalog_of(Vote(2, members), causes=(cause,), mission=500.0)
    return replace(catalog, blocks={block.name: block for block in blocks})


CAUSES = {
    "beta": pumps(Fixed.failing(0.1), "beta", "0.1"),
    "mgl": pumps(Fixed.failing(0.1), "mgl", "0.1", "0.3"),
    "alpha": pumps(Fixed.failing(0.1), "alpha", "0.9", "0.06", "0.03", "0.01"),
    "copies": pumps(Fixed.failing(0.1), "beta", "0.1", copies=True),
    "rate": pumps(laws.Exponential(1e-3), "mgl", "0.1", "0.3", "0.5"),
    "weibull": pumps(laws.Weibull(900, 2, 100), "beta", "0.2"),
    "lognormal": pumps(laws.Lognormal(7, 1), "beta", "0.2"),
}


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("name", CAUSES)
def test_common_causes_keep_their_answer(name, suffix, tmp_path):
    assert unreliability(again(CAUSES[name], tmp_path, suffix)[0]) == close(unreliability(CAUSES[name]))


@needs_scram
@pytest.mark.parametrize("name", CAUSES)
def test_scram_agrees_on_common_causes(name, tmp_path):
    save(CAUSES[name], tmp_path / "out.xml")
    assert ("define-CCF-group" in (tmp_path / "out.xml").read_text()) == (name in ("beta", "mgl", "alpha"))
    assert unreliability(CAUSES[name]) == scram(tmp_path / "out.xml")


HAZARD = laws.Hazard(number(1e-6) * TIME)
LAWS = [laws.Exponential(1e-3), laws.Weibull(900, 2, 100), laws.Gamma(2, 300), laws.Erlang(3, 900), HAZARD]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_a_law_is_kept_or_said_to_be_frozen(law, suffix, tmp_path):
    catalog = catalog_of(Block("A", law), mission=500.0)
    back, lost = again(catalog, tmp_path, suffix)
    assert unreliability(back) == close(unreliability(catalog))
    if suffix == ".xml" and not isinstance(law, laws.Exponential | laws.Weibull):
        assert "right for that time only" in lost
    else:
        assert (back.blocks["A"].life, back.mission, lost) == (law, 500.0, "")


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("law", [Fixed.failing("1.234567e-30"), Fixed.working("1.234567e-30")])
def test_small_chances_keep_their_digits(law, suffix, tmp_path):
    assert again(catalog_of(Block("A", law)), tmp_path, suffix)[0].blocks["A"].life == law


def test_a_reliability_below_all_doubles_survives_as_a_fault_tree(tmp_path):
    law = Fixed.working("1.5e-500")
    assert again(catalog_of(Block("A", law)), tmp_path, ".xml")[0].blocks["A"].life == law


@pytest.mark.parametrize("suffix", FORMATS)
def test_markup_in_names_and_labels_stays_text(suffix, tmp_path):
    names = ['<b a="1">&amp;', "a b", "a_b", "1st", "Ölpumpe", "x.y", "-", "水泵", "in"]
    blocks = tuple(Block(name, Fixed.working(0.9), f"]]> {name} <!--") for name in names)
    back, _ = again(catalog_of(Series(blocks), title="<&>"), tmp_path, suffix)
    assert {name: block.label for name, block in back.blocks.items()} == {block.name: block.label for block in blocks}
    assert back.title == "<&>"


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_model_thousands_deep_is_written(suffix, tmp_path):
    root = Block("first", Fixed.working(0.9))
    for level in range(1500):
        root = (Series, Parallel)[level % 2]((root, Block(f"B{level}", Fixed.working(0.9))))
    assert unreliability(again(catalog_of(root), tmp_path, suffix)[0]) == close(unreliability(catalog_of(root)))


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("name", ["tank.xml", "campus.dot"])
def test_other_formats_convert_into_each_other(examples, name, suffix, tmp_path):
    catalog = read(examples / "formats" / name)
    assert unreliability(again(catalog, tmp_path, suffix)[0]) == close(unreliability(catalog))


def test_a_network_stays_a_network_in_graphml(examples, tmp_path):
    catalog = read(examples / "formats/campus.gml", all_terminals=True, node_r=0.999)
    back, _ = again(catalog, tmp_path, ".graphml")
    graph = nx.read_graphml(tmp_path / "out.graphml")
    assert (len(graph), graph.size(), graph.is_directed()) == (4, 5, False)
    assert (graph.edges["library", "labs"]["reliability"], graph.nodes["hall"]["x"]) == (0.95, 2)
    assert enumerated(back) == close(enumerated(catalog))


def test_json_holds_everything(tmp_path):
    model = rbd.parse("""
        let n = 2 in 1..4
        block A "first": rate = 1e-3, mttr = 5, test_interval = 1 y, dangerous = 0.5, coverage = 0.9, cost = 3
        block B: life = weibull(scale = 900, shape = 2), dormant = 1e-5, weight = 2
        block C, D: rate = 1e-3, alone = 2e-3
        block S: rate = 1e-4
        mission 100 h
        system plant = standby(A, B, switch = 0.9) -> share(C, D, switch = S)
    """)
    back, lost = again(model._catalog, tmp_path, ".json")
    first = (tmp_path / "out.json").read_text()
    save(back, tmp_path / "second.json")
    assert (tmp_path / "second.json").read_text() == first
    assert json.loads(first)["blocks"][0]["test_interval"] == 8760
    assert "parameters are not kept" in lost
    assert unreliability(back) == close(model.system().unreliability())


A, B = (Block(name, laws.Exponential(1e-3), repair=laws.Exponential(0.1), cost=5) for name in "AB")


@pytest.mark.parametrize(
    ("catalog", "suffix", "message"),
    [
        (catalog_of(Not(A)), ".graphml", "cannot hold a negation"),
        (catalog_of(Standby((A, B))), ".graphml", "cannot hold standby"),
        (catalog_of(Standby((A, B))), ".xml", "cannot hold how"),
        (catalog_of(Parallel((Standby((A, B)), A)), mission=10.0), ".xml", "also matters elsewhere"),
        (catalog_of(Block("A", Fixed.failing("1e-400"))), ".graphml", "cannot hold the probability"),
        (catalog_of(A), ".pdf", "names no format"),
    ],
)
def test_what_would_change_the_answer_is_refused(catalog, suffix, message, tmp_path):
    with pytest.raises(RbdError, match=message):
        save(catalog, tmp_path / f"out{suffix}")
    assert not list(tmp_path.iterdir())


def test_a_million_copies_are_refused_as_a_fault_tree(tmp_path):
    with pytest.raises(LimitError):
        save(catalog_of(Parallel((Copies(10**6, A),))), tmp_path / "out.xml")


@pytest.mark.parametrize("suffix", [".xml", ".graphml"])
def test_dropped_data_are_named(suffix, tmp_path):
    assert "cannot hold the blocks' 'repair', 'cost'" in again(catalog_of(A, mission=1.0), tmp_path, suffix)[1]


@pytest.mark.parametrize("suffix", FORMATS)
def test_one_system_can_be_chosen(suffix, tmp_path):
    catalog = catalog_of(Series((Subsystem("left", Block("L", Fixed.working(0.9))), Block("R", Fixed.working(0.8)))))
    back, _ = again(catalog, tmp_path, suffix, "left")
    assert (list(back.systems), list(back.blocks)) == (["left"], ["L"])


def test_the_command_writes_and_never_overwrites_its_input(cli, write, tmp_path):
    model = write("block A, B: rate = 1e-3, cost = 2\nsystem s = A | B\nmission 10")
    done = cli("convert", model, "-o", tmp_path / "s.xml", "--json")
    assert (done.status, done.json["system"], len(done.json["warnings"])) == (0, "s", 1)
    assert done.err.count("cannot hold the blocks' 'cost'") == 1
    (tmp_path / "alias.rbd").symlink_to(model)
    refused = cli("convert", model, "-o", tmp_path / "alias.rbd")
    assert refused.status == 2
    assert "is not overwritten" in refused.err
    assert model.read_text().startswith("block A, B")
