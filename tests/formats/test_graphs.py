"""Graph files and networkx graphs, against closed forms and against networkx's and Graphviz's own readers."""

import csv
import math
import re
from collections import Counter

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rbd.errors import LimitError, RbdError
from rbd.formats.graphs import dot, gml, graphml
from rbd.formats.networks import from_networkx
from tests.formats.helpers import close, enumerated, messages, read, unreliability

# The campus is a bridge; this is its decomposition on the middle link.
CAMPUS = 0.95 * (1 - (1 - 0.01**2) * (1 - 0.02**2)) + 0.05 * (1 - 0.99 * 0.98) ** 2
KEYS = '<key id="r" attr.name="Reliability"/><key id="q" attr.name="Q"/><key id="l" attr.name="label"/>'
AB = '<node id="a"/><node id="b"/>'


def xml(body, keys=KEYS, direction="undirected"):
    return (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">'
        f'{keys}\n<graph edgedefault="{direction}">\n{body}</graph></graphml>'
    )


def edge(tail, head, r=None, more=""):
    return f'<edge source="{tail}" target="{head}" {more}>' + (f'<data key="r">{r}</data>' if r else "") + "</edge>"


@pytest.mark.parametrize("suffix", ["graphml", "gml", "dot", "csv"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_every_format_gives_the_closed_form(examples, write, suffix, encoding):
    text = (examples / f"formats/campus.{suffix}").read_text().replace("hall", "Hörsaal").replace("\n", "\r\n")
    catalog = read(write(text.encode(encoding), f"NET.{suffix.upper()}"), terminals=["gateway", "Hörsaal"])
    assert enumerated(catalog) == close(CAMPUS)
    assert len(catalog.warnings) == (encoding == "cp1252")
    assert "library-labs" in catalog.blocks


def test_the_topology_zoo_is_read_link_for_link(data):
    for path in sorted((data / "networks").glob("*ml")):
        if path.suffix == ".gml":
            ours = gml.read_graph(str(path))
            theirs = nx.parse_gml(path.read_text().replace("graph [", "graph [ multigraph 1", 1), label="id")
            assert len(ours.links) == theirs.size()
        else:
            ours, theirs = graphml.read_graph(str(path)), nx.read_graphml(path)
            assert len(ours.links) == path.read_text().count("<edge ")
        assert {frozenset(link[:2]) for link in ours.links} == {frozenset(map(str, ends)) for ends in theirs.edges()}
        assert list(ours.nodes) == list(map(str, theirs))


def test_small_real_networks_give_the_published_values(data):
    rows = list(csv.DictReader((data / "networks/expected.csv").read_text().splitlines()))
    for row in (row for row in rows if (data / "networks" / row["file"]).stat().st_size < 9000):
        path = data / "networks" / row["file"]
        two = read(path, terminals=[row["source"], row["target"]], link_r="90%")
        assert 1 - unreliability(two) == close(float(row["two_terminal"]), 1e-10)
        every = read(path, all_terminals=True, link_r=0.9)
        assert 1 - unreliability(every) == close(float(row["all_terminal"]), 1e-10)


@pytest.mark.parametrize(
    ("body", "direction", "expected"),
    [
        (AB + edge("a", "b", 0.9) + edge("b", "a", "80 %") + edge("a", "a", 0.5), "undirected", 0.02),
        (AB + edge("a", "b", 0.9) + edge("b", "a", 0.8), "directed", 0.1),
        (AB + edge("a", "b", 0.9) + edge("b", "a", "0,8", 'directed="false"'), "directed", 0.02),
        (AB + edge("a", "b", 0.9) + edge("b", "a", 0.8, 'directed="true"'), "undirected", 0.1),
        ('<node id="a"><data key="q">1e-30</data></node><node id="b"/>' + edge("a", "b"), "directed", 1e-30),
        (AB + edge("a", "b", more='reliability="0.7"'), "directed", 0.3),
    ],
)
def test_directions_parallel_links_and_failing_nodes(write, body, direction, expected):
    assert enumerated(read(write(xml(body, direction=direction), "g.graphml"), terminals="a,b")) == close(expected)


@pytest.mark.filterwarnings("ignore:No key type")
def test_own_data_come_before_key_defaults_and_those_before_options(write):
    keys = '<key id="r" for="edge" attr.name="reliability"><default>0.9</default></key><key id="q" attr.name="q"/>'
    body = AB + edge("a", "b") + '<edge source="a" target="b"><data key="q">0.3</data></edge>'
    path = write(xml(body, keys), "g.graphml")
    expected = close(1 - 0.97 * 0.99**2)
    assert enumerated(read(path, terminals="a,b", link_r=0.5, node_r="99%")) == expected
    assert enumerated(from_networkx(nx.read_graphml(path), terminals="a,b", link_r=0.5, node_r=0.99)) == expected


def yed_node(node, label):
    shape = f'<y:ShapeNode><y:Geometry x="3" y="4"/><y:NodeLabel>{label}<y:LabelModel/></y:NodeLabel></y:ShapeNode>'
    return f'<node id="{node}"><data key="d6">{shape}</data></node>'


@pytest.mark.parametrize(
    ("tail", "head", "expected"), [("none", "none", 0.1), ("standard", "none", 0.1), ("none", "standard", 1)]
)
def test_yed_files_mean_what_they_show(write, tail, head, expected):
    arrows = f'<data key="d10"><y:PolyLineEdge><y:Arrows source="{tail}" target="{head}"/></y:PolyLineEdge></data>'
    group = f'<node id="n1"><graph edgedefault="directed">{yed_node("n1::n0", "Tank")}</graph></node>'
    body = yed_node("n0", "Main\npump") + group + f'<edge source="n1::n0" target="n0">{arrows}</edge>'
    catalog = read(write(xml(body, direction="directed"), "g.graphml"), terminals=["Main pump", "Tank"], link_r=0.9)
    assert enumerated(catalog) == close(expected)
    places = catalog.diagram().root.places
    assert [(place.name, place.position) for place in places[:2]] == [("Main pump", (3, -4)), ("Tank", (3, -4))]
    assert len(places) == 3


LABELLED = """graph [ node [ id 0 label "1" ] node [ id 1 label "Twin" ] node [ id 2 label "Twin" ]
    node [ id 3 label "Z&#252;rich" ]
    edge [ source 0 target 1 ] edge [ source 1 target 2 ] edge [ source 2 target 3 ] ]"""


def test_a_terminal_is_an_id_before_it_is_a_label(write):
    assert enumerated(read(write(LABELLED, "g.gml"), terminals=["1", "Zürich"], link_r=0.9)) == close(0.19)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"terminals": ["0", "Twin"]}, "one of their ids: 1, 2"),
        ({"terminals": ["0", "Zurich"]}, "Did you mean 'Zürich'"),
        ({"terminals": ["3", "Zürich"]}, "two or more different"),
        ({}, "--terminals 0,1"),
        ({"terminals": ["0", "1"], "all_terminals": True}, "not both"),
        ({"all_terminals": True, "link_r": "90"}, "write 90%"),
        ({"all_terminals": True, "link_r": "1-2"}, "between 0 and 1"),
        ({"all_terminals": True, "link_r": "1-1e-999999"}, "limit"),
        ({"all_terminals": True, "node_r": math.nan}, "--node-r"),
        ({"all_terminals": True, "parameters": {"n": 1}}, "--set"),
    ],
)
def test_wrong_options_are_explained(write, options, message):
    with pytest.raises(RbdError, match=message):
        read(write(LABELLED, "g.gml"), **options)


@pytest.mark.parametrize(("text", "q"), [("1-1e-20", 1e-20), ("1 - 3e-200", 3e-200), ("1 - 5 ppm", 5e-6), ("1-0", 0)])
def test_a_reliability_may_be_written_as_a_complement(write, text, q):
    catalog = read(write("graph { a -- b }", "g.dot"), all_terminals=True, link_r=text)
    assert unreliability(catalog) == pytest.approx(q, rel=1e-12, abs=0)


def test_graph_options_are_refused_for_other_files(examples):
    with pytest.raises(RbdError, match="graph files only"):
        read(examples / "formats/tank.xml", link_r=0.9)


def test_a_disconnected_network_is_an_answer(write):
    catalog = read(write("graph { a -- b; c }", "g.dot"), all_terminals=True, link_r=0.9)
    assert unreliability(catalog) == 1
    assert "no path leads from 'a' to 'c'" in messages(catalog)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.dot", "graph { a -- b }", "nothing in this graph can fail"),
        ("g.dot", "graph { a -- b [relaibility=0.9] }", "'relaibility' is ignored"),
        ("g.dot", "graph { a -- b [q=0.1]; a -- b }", "1 of 2 links carry no reliability"),
        ("g.dot", "graph { reliability=0.9; a -- b }", "of a whole graph is ignored"),
        ("g.dot", "graph { a -- b [q=0.1]; a -- b [style=invis] }", "invisible links are left out"),
        ("g.dot", "graph { a -- b [q=0.1]; a -- b [color=transparent] }", "invisible links are left out"),
        ("g.dot", "graph { a -- b [q=0.1]; a -- b [penwidth=0] }", "invisible links are left out"),
        ("g.csv", "from,to,R\na,b,0.09", "0.09 is read as a reliability"),
        ("g.csv", "from,to,km\na,b,3", "the column 'km' is ignored"),
        ("g.csv", "from,to\na,b\nb,a", "listed both ways"),
        ("g.csv", "from,to\na,Hub\nhub.,b", "'hub.' and 'Hub' are two nodes"),
        ("g.csv", "a,b,0.9", "there is no header"),
    ],
)
def test_likely_slips_are_warned_of(write, name, text, message):
    assert message in messages(read(write(text, name), terminals="a,b"))


@pytest.mark.parametrize(
    ("name", "text", "line", "message"),
    [
        ("g.graphml", xml(AB + edge("a", "c")), 3, "'c', which is not a node"),
        ("g.graphml", xml(AB + AB), 3, "two nodes with the id"),
        ("g.graphml", xml(AB + edge("a", "b", "high")), 3, "'high' is not a number"),
        ("g.graphml", xml(AB + edge("a", "b", "NaN")), 3, "not a number"),
        ("g.graphml", xml(AB + edge("a", "b", 0.9, 'q="0.2"')), 3, "do not add up to 1"),
        ("g.graphml", xml(AB + "<hyperedge/>"), 3, "<hyperedge> is not supported"),
        ("g.graphml", xml(AB + edge("a", "b", 0.9).replace('"r"', '"d9"')), 3, "no <key> has the id 'd9'"),
        ("g.gml", "graph [ node [ id 1 ] ]\nedge [ source 1 target 1 ]", 2, "directly in the graph"),
        ("g.gml", "graph [ node [ id 1 ]\negde [ source 1 target 1 ] ]", 2, "neither a node nor an edge"),
        ("g.graphml", xml(AB + edge("a", "b"), direction="directed"), 3, "the source first"),
        ("g.graphml", xml(AB)[:-5], 3, "not well-formed"),
        ("g.graphml", '<!DOCTYPE g [<!ENTITY a "aa">]>' + xml(AB), 1, "entities"),
        ("g.gml", "graph [\nnode [ id 1 ]\nedge [ source 1 ] ]", 3, "one 'target'"),
        ("g.gml", "graph [\nnode [ id 1", 2, "never closed"),
        ("g.gml", "graph [\nnode [ id 1 label\nreliability 0.9 ] ]", 2, "'label' has no value"),
        ("g.dot", "graph {\na -> b }", 2, "needs a digraph"),
        ("g.dot", "graph {\na -- b [q=0,01] }", 2, "double quotes"),
        ("g.dot", "graph { a -- b }\ngraph { c }", 2, "one graph"),
        ("g.csv", "source,target,r\na,b,0,9", 2, "more cells than the header"),
        ("g.csv", "source,target,r\na,,0.9", 2, "column B"),
        ("g.csv", "source,target,directed\na,b,perhaps", 2, "Write yes or no"),
        ("g.csv", "name,reliability\npump,0.9", None, 'include "g.csv"'),
        ("g.csv", "von,nach\na,b", 1, "not an edge list"),
    ],
)
def test_mistakes_have_their_line(write, name, text, line, message):
    with pytest.raises(RbdError, match=message) as caught:
        read(write(text, name), all_terminals=True)
    assert caught.value.line == line


MANY = "{" + " ".join(f"n{number}" for number in range(1001)) + "}"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.gml", "graph [ " * 1000),
        ("g.dot", "graph " + "{" * 1000),
        ("g.dot", f"graph {{ {MANY} -- {MANY} }}"),
        ("g.graphml", "<a>" * 1000),
    ],
    ids=["gml depth", "dot depth", "dot links", "xml depth"],
)
def test_limits(write, name, text):
    with pytest.raises(LimitError):
        read(write(text, name), all_terminals=True)


@pytest.mark.parametrize(
    "text",
    [
        "graph { a -- b -- c [q=0.1]; edge [q=0.2]; {a b} -- {c d}; subgraph s { edge [q=0.3] d -- e } e -- f }",
        'strict graph { edge [q=0.1] a -- b; b -- a [q=0.2]; "a":n -- "b" + "c":p:s /* x -- y */ // z\n }',
        "DiGraph G { a, b -> c [q=.5; w=1][q=0.25]; c -> a; c -> a; subgraph s {x} subgraph s {y} a -> subgraph s {} }",
        "graph { subgraph x { subgraph g { a } } subgraph y { subgraph g { b } -- t } }",
        "graph { { subgraph g { edge [q=0.1] a } } { subgraph g { b -- c } -- t } }",
        "graph { subgraph x { subgraph g { a } } subgraph x { subgraph g { b } -- t } }",
        "graph { subgraph g { node [q=0.3] a } edge [q=0.2] node [q=0.1] subgraph g { a -- b } }",
        "graph { node [q=0.1] a; node [q=0.2] b; a [label=<<b>A</b>>]; c [q=0.3] a -- b [key=k] a -- b [key=k q=0.4] }",
    ],
)
def test_dot_is_read_as_graphviz_reads_it(write, text):
    import pygraphviz

    ours, theirs = dot.read_graph(str(write(text, "g.dot"))), pygraphviz.AGraph(string=text)
    links = Counter((link.tail, link.head, link.attributes.get("unreliability")) for link in ours.links)
    assert links == Counter((*map(str, link), link.attr["q"] or None) for link in theirs.edges())
    nodes = {node: attributes.get("unreliability") for node, attributes in ours.nodes.items()}
    assert nodes == {str(node): node.attr["q"] or None for node in theirs.nodes()}


def _bodies(inner):
    subgraph = st.builds("{} {{ {} }}".format, st.sampled_from(["", "subgraph g", "subgraph h"]), inner)
    statement = subgraph | st.builds("{} -- t".format, subgraph) | inner
    return st.lists(statement, min_size=1, max_size=3).map("; ".join)


@given(st.recursive(st.sampled_from(["a", "b", "c -- d", "edge [q=0.1]", "edge [q=0.2]", "node [q=0.3]"]), _bodies))
def test_nested_subgraphs_are_read_as_graphviz_reads_them(tmp_path, body):
    import pygraphviz

    (path := tmp_path / "g.dot").write_text(f"graph {{ edge [q=0.5] {body} }}")
    ours, theirs = dot.read_graph(str(path)), pygraphviz.AGraph(string=path.read_text())
    links = Counter((frozenset(link[:2]), link.attributes["unreliability"]) for link in ours.links)
    assert links == Counter((frozenset(map(str, link)), link.attr["q"]) for link in theirs.edges())


@pytest.mark.parametrize(("direction", "expected"), [("forward", 1), ("back", 0.1), ("both", 0.1), ("none", 0.1)])
def test_dot_directions(write, direction, expected):
    path = write(f"digraph {{ out -> in [dir={direction}, q=1e-1] }}", "g.gv")
    assert enumerated(read(path)) == close(expected)


@pytest.mark.parametrize(
    ("drawing", "expected", "warned"),
    [
        ("arrowhead=none", 1, True),
        ("arrowsize=0", 1, True),
        ("dir=back, arrowtail=none", 0.1, True),
        ("dir=both, arrowtail=none", 0.1, True),
        ("dir=both, arrowhead=none, arrowtail=none", 0.1, False),
        ("dir=none, arrowhead=none", 0.1, False),
        ("arrowhead=vee, arrowtail=none", 1, False),
    ],
)
@pytest.mark.parametrize("graph", ["digraph {{ out -> in [q=0.1, {}] }}", "digraph {{ edge [{}] out -> in [q=0.1] }}"])
def test_a_dot_link_that_is_drawn_unlike_its_direction_is_warned_of(write, graph, drawing, expected, warned):
    catalog = read(write(graph.format(drawing), "g.dot"))
    assert (enumerated(catalog), "not as they are drawn" in messages(catalog)) == (close(expected), warned)


def test_a_yed_arrowhead_directs_an_undirected_link(write):
    arrows = '<data key="d"><y:PolyLineEdge><y:Arrows source="none" target="standard"/></y:PolyLineEdge></data>'
    catalog = read(write(xml(AB + f'<edge source="b" target="a">{arrows}</edge>'), "g.graphml"), terminals="a,b")
    assert unreliability(catalog) == 1 and "read as they are drawn" in messages(catalog)


@pytest.mark.parametrize(
    "titles",
    [
        "From,To,R,X",
        "From,To,R (%),X (%)",
        "From,To,r (pu),x_pu",
        "From,To,R (Ω),Length",
        "From,To,R [ohm/km],km",
        "From,To,R,Reactance",
        "From,To,R,Z",
        "From,To,R,X\n,,ohm,ohm",
        "From Bus,To Bus,R,Length",
        "fbus,tbus,r,b",
        "From,To,Q,P (MW)",
    ],
)
def test_a_grids_resistance_is_no_reliability(write, titles):
    catalog = read(write(f"{titles}\n1,2,0.09,0.04\n2,3,0.49,0.25", "g.csv"), terminals="1,3", link_r=0.9)
    assert enumerated(catalog) == close(0.19) and "this is taken to be a re" in messages(catalog)


def test_a_grid_may_have_a_reliability_too(write):
    catalog = read(write("From,To,R,X,Reliability\n1,2,0.09,0.04,0.8", "g.csv"), terminals="1,2")
    assert enumerated(catalog) == close(0.2)


@pytest.mark.parametrize(
    ("body", "idle"),
    [
        ("a -- b [q=0.1]", ["link"]),
        ("node [mtbf=5] a -- b", ["node"]),
        ("node [q=0.1] edge [reliability=0.9] a -- b; a -- a", ["node", "link"]),
        ("a [q=0.1] a -- b [q=0.1] a -- b", []),
    ],
)
def test_an_option_that_changes_nothing_is_warned_of(write, body, idle):
    catalog = read(write(f"graph {{ {body} }}", "g.dot"), terminals="a,b", link_r=0.9, node_r=0.9)
    assert re.findall(r"--(\w+)-r changes nothing", messages(catalog)) == idle


@pytest.mark.parametrize(
    "text",
    [
        "Links of the plant\n\nFrom;To;Reliability (%);One way\na;b;90;\nb;a;99,5;yes\n;;\nb;a;80;no",
        "Source,Target,Type,q\na,b,Undirected,0.1\nb,a,Directed,0.5\na,b,Directed,0.2",
        "Node A\tNode B\tType\tR\na\tb\tfibre\t0.9\nb\ta\tcopper\t0.8",
    ],
)
def test_edge_lists_as_spreadsheets_save_them(write, text):
    assert enumerated(read(write(text, "g.csv"), terminals="a,b")) == close(0.02)


@pytest.mark.parametrize(
    ("data", "warned"),
    [("reliability=0.9, mtbf=10", True), ("failure_rate=0.5, mtbf=10", True), ("failure_rate=0.1, mtbf=10", False)],
)
def test_failure_data_that_are_set_aside_are_named(write, data, warned):
    catalog = read(write(f"graph {{ a -- b [{data}] }}", "g.dot"), all_terminals=True)
    assert ("'mttf' is ignored" in messages(catalog)) == warned


def test_an_edge_list_takes_a_unit_from_above_its_titles(write):
    catalog = read(write("All failure rates in FIT\nfrom,to,failure rate\na,b,5", "g.csv"), terminals="a,b")
    assert catalog.blocks["a-b"].life.rate == 5e-9


def test_links_may_have_failure_rates(write):
    catalog = read(write("from,to,MTBF (y),MTTR\na,b,2,5", "g.csv"), terminals="a,b")
    assert unreliability(catalog, time=8760) == close(-math.expm1(-0.5))
    assert catalog.blocks["a-b"].repair.rate == 0.2


@pytest.mark.parametrize(
    ("kind", "expected"), [(nx.Graph, 0.1), (nx.DiGraph, 0.1), (nx.MultiGraph, 0.001), (nx.MultiDiGraph, 0.01)]
)
def test_the_four_classes_of_networkx_with_any_nodes(kind, expected):
    graph = kind([((0, 0), 1), ((0, 0), 1), (1, (0, 0)), ("1", frozenset())])
    assert enumerated(from_networkx(graph, terminals=[(0, 0), 1], link_r=0.9)) == close(expected)


def test_places_with_the_same_block_are_one_component():
    graph = nx.DiGraph([("in", "a"), ("a", "out"), ("in", "b"), ("b", "out")])
    graph.add_nodes_from([("a", {"block": "P", "reliability": 0.9}), ("b", {"block": "P"})])
    assert enumerated(from_networkx(graph)) == close(0.1)
    assert "fail together: 'P'" in messages(from_networkx(graph))
    graph.nodes["b"]["reliability"] = 0.8
    with pytest.raises(RbdError, match="other failure data"):
        from_networkx(graph)
    graph.add_node("out", block="lost")
    graph.remove_node("b")
    graph.graph["terminals"] = ["in", "out"]
    with pytest.raises(RbdError, match="has no reliability"):
        from_networkx(graph)


def test_the_communities_of_a_block_model_are_no_mirrors():
    graph = nx.stochastic_block_model([3], [[1]])
    assert enumerated(from_networkx(graph, all_terminals=True, node_r=0.9)) == close(1 - 0.9**3)
