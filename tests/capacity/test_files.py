"""Capacities and demands in every kind of file."""

from decimal import Decimal

import networkx as nx
import pytest

import rbd
from rbd.formats.loads import read_load

pytestmark = pytest.mark.filterwarnings("ignore::rbd.RbdWarning")

PLANT = """
block A: q = 0.1, capacity = 0.1
block B: mttf = 900, mttr = 100, capacity = 0.2
block C: capacity = (0, 0.25, 3), chances = (0.05, 0.25, 0.7)
system s = (A | B) -> C
"""


def data(model):
    return {name: (block.life, block.capacity, block.chances) for name, block in model._catalog.blocks.items()}


@pytest.mark.parametrize("suffix", ["rbd", "json"])
def test_a_model_survives_saving(tmp_path, suffix):
    model = rbd.parse(PLANT + "demand 0.3")
    model.save(tmp_path / f"m.{suffix}")
    again = rbd.load(tmp_path / f"m.{suffix}")
    assert data(again) == data(model) and again._catalog.demand == Decimal("0.3")


@pytest.mark.parametrize(
    "table",
    [
        'name,q,mttf,mttr,capacity,chances\nA,0.1,,,0.1,\nB,,900,100,0.2,\nC,,,,"(0, 0.25, 3)","(0.05, 0.25, 0.7)"',
        'name;q;mttf;mttr;Capacity (MW);chances\nA;0,1;;;0,1 MW;\nB;;900;100;0,2;\nC;;;;"0; 0,25; 3";"5%; 25%; 70%"',
    ],
)
def test_a_table_of_parts_and_python_agree_with_the_text(write, table):
    write(table, "parts.csv")
    a, b = rbd.block("A", q=0.1, capacity=0.1), rbd.block("B", mttf=900, mttr=100, capacity=0.2)
    c = rbd.block("C", capacity=(0, 0.25, 3), chances=(0.05, 0.25, 0.7))
    built = rbd.build(rbd.series(rbd.parallel(a, b), c))
    assert data(rbd.load(write('include "parts.csv"'))) == data(built) == data(rbd.parse(PLANT))


def test_a_column_of_unlike_sizes_is_said_to_be_ignored(write):
    write("name,q,capacity\nDisk,0.1,500 GB\nUps,0.2,10 kVA", "parts.csv")
    model = rbd.load(write('include "parts.csv"; system s = Disk -> Ups'))
    assert "'capacity' is ignored" in model.warnings[0].message and not model._catalog.blocks["Disk"].capacity


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("demand\n1530.5\n20\n", (1, 1)),
        ("\ufeffDemand (MW)\r\n1530,5\r\n20\r\n", (1, 1)),
        ("Load of 2031\n\nhour;Load MW\n1;1.530,5\n2;20\nTotal;1550,5", (1, 1)),
        ('duration,demand\n30 min,"1,530.5"\n2 d,20', (0.5, 48)),
        ("demand\tDuration (d)\n1530.5 kW\t1\n20 kW\t0.5", (24, 12)),
    ],
)
def test_a_load_table_however_it_was_saved(write, text, hours):
    table, _ = read_load(write(text, "load.csv"))
    assert (table.demands, table.durations) == ((Decimal("1530.5"), 20), hours)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("power\n1\n", "no load table"),
        ("demand\n", "no rows"),
        ("demand\n1\n-2", "row 3.*cannot be negative"),
        ("demand,duration\n1,\n", "row 2, column B"),
        ("demand,duration\n1,0\n", "more than 0 h"),
        ("demand\n900\n1.2 k", "row 3.*'k'"),
        ("demand (MW)\n900 kW", "row 2.*'kW'"),
        ("demand,load\n1,2", "earlier column"),
    ],
)
def test_a_wrong_load_table(write, text, words):
    with pytest.raises(rbd.RbdError, match=words) as caught:
        read_load(write(text, "load.csv"))
    assert caught.value.file.endswith("load.csv")


def test_graphs_give_capacities(write, tmp_path):
    graph = nx.Graph()
    graph.add_edge("a", "b", capacity=2, reliability=0.9)
    graph.add_edge("b", "c", capacity=1.5)
    graph.add_edge("a", "c", capacity=1, reliability=0.8)
    nx.write_graphml(graph, tmp_path / "g.graphml")
    nx.write_gml(graph, tmp_path / "g.gml")
    rbd.from_networkx(graph, ["a", "c"]).save(tmp_path / "again.graphml")
    write("source,target,reliability,Capacity (MW)\na,b,0.9,2\nb,c,,1.5\na,c,0.8,1", "g.csv")
    write('graph { a -- b [capacity="2 MW", reliability=0.9]; b -- c [capacity="1.5 MW"]; '
          'a -- c [capacity="1 MW", reliability=0.8] }', "g.dot")  # fmt: skip
    for name in ("g.graphml", "g.gml", "again.graphml", "g.csv", "g.dot"):
        model = rbd.load(tmp_path / name, terminals=["a", "c"])
        found = [model.with_demand(demand).system().reliability() for demand in (1, 1.5, 2.5, 2.6)]
        assert found == pytest.approx([0.98, 0.9, 0.72, 0])


def test_a_graph_whose_capacities_are_words_still_opens():
    model = rbd.from_networkx(nx.Graph([("a", "b", {"capacity": "OC-48"})]), ["a", "b"], link_r=0.9)
    assert model.system().reliability() == 0.9 and "capacities are ignored" in model.warnings[0].message
    with pytest.raises(rbd.RbdError, match="no block has a capacity"):
        model.with_demand(1)


def test_a_row_of_units_over_the_titles(write):
    table, _ = read_load(write("(MW),(d)\ndemand,duration\n170,2\n", "load.csv"))
    assert table == read_load(write("demand (MW),duration\n170,48\n", "load.csv"))[0]
    write(",(-),(boxes)\nname,reliability,cost\nA,0.9,3\n", "parts.csv")
    with pytest.raises(rbd.RbdError, match="'boxes' is not a unit of an amount"):
        rbd.load(write('include "parts.csv"; system s = A'))
