"""Graph files as networkx and power engineers write them."""

import networkx as nx
import numpy as np
import pytest

from rbd.errors import RbdError
from tests.formats.helpers import close, messages, read, unreliability


def triangle(write, text, name="g.edgelist", ends=("a", "c")):
    catalog = read(write(text, name), terminals=ends, link_r=0.9)
    return unreliability(catalog), messages(catalog)


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
def test_what_networkx_writes_is_read_with_its_attributes(tmp_path, delimiter):
    graph = nx.Graph([("a", "b", {"reliability": np.float64(0.8), "label": "x, y # z"}), ("b", "c"), ("a", "c")])
    for data, expected in (True, 0.1 * (1 - 0.72)), (False, 0.1 * (1 - 0.81)):
        nx.write_edgelist(graph, path := tmp_path / "g.edgelist", delimiter=delimiter, data=data)
        assert unreliability(read(path, terminals=["a", "c"], link_r=0.9)) == close(expected)


def test_the_nodes_of_a_grid_are_tuples(tmp_path):
    nx.write_edgelist(nx.grid_2d_graph(2, 2), path := tmp_path / "g.edgelist")
    assert unreliability(read(path, terminals=["(0, 0)", "(1, 1)"], link_r=0.9)) == close(0.19**2)


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("a b\nb c", 0.19, ""),
        ("# made by me, today\n  a   b # first, of two\n\n% more\nb\tc\n", 0.19, ""),
        ('a "the hub"\n"the hub" c', 0.19, ""),
        ("u v\na u\nv c", 1 - 0.9**3, ""),
        ("a r\nr q\nq c", 1 - 0.9**3, ""),
        ("source target\na b\nb c", 0.19, ""),
        ("source target q\na b 0.5\nb c 0.5", 0.75, "changes nothing|--link-r"),
        ("# u v q\na b 0.2\nb c 0.2", 0.36, "--link-r"),
        ("a b 0.8\nb c 0.5", 0.19, "taken to be a weight"),
    ],
)
@pytest.mark.parametrize("name", ["g.edgelist", "g.edges"])
def test_lists_with_spaces(write, text, expected, warning, name):
    found, warnings = triangle(write, text, name)
    assert found == close(expected)
    assert any(part in warnings for part in warning.split("|")) and bool(warnings) == bool(warning)


@pytest.mark.parametrize(
    ("text", "expected", "meaning"),
    [("a b 0.8\nb c 0.5", 0.6, "reliability"), ("a b 3.0\nb c 0.5", 0, "weight"), ("a b 1\nb c 1", 0, "weight")],
)
def test_a_third_number_without_a_title_or_a_default_reliability(write, text, expected, meaning):
    catalog = read(write(text, "g.edgelist"), terminals=["a", "c"])
    assert unreliability(catalog) == close(expected)
    assert f"taken to be a {meaning}" in messages(catalog)


def test_a_csv_file_may_have_spaces_too(write):
    assert triangle(write, "a b\nb c", "g.csv") == (close(0.19), "")


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("a b\nb c d", 2, "has 3 words"),
        ("a b\nc", 2, "has 1 words"),
        ("New York c\na b c", 1, "third word is not a number"),
        ("a b {}\nb c {'reliability': print(1)}", 2, "cannot be read"),
        ("a b {}\nb c {'reliability': 2}", 2, "between 0 and 1"),
        ("a b {}\nb c {'x': " + "[" * 3000, 2, "cannot be read"),
    ],
    ids=range(6),
)
def test_mistakes_have_their_line(write, text, line, message):
    with pytest.raises(RbdError, match=message) as caught:
        triangle(write, text)
    assert caught.value.line == line


def test_a_zero_before_a_number_with_a_point_is_a_cell_of_its_own(write):
    assert triangle(write, "From Bus,To Bus,R,X\na,b,0,0.009\nb,c,0.003,0.014", "g.csv")[0] == close(0.19)
    assert triangle(write, "from,to,reliability,km\na,c,0,0.009\na,c,0.5,1", "g.csv")[0] == close(0.5)
    with pytest.raises(RbdError, match="cut in two"):
        triangle(write, "from,to,reliability,km\na,c,0,9", "g.csv")


def test_gml_may_have_bare_words_as_ids(write):
    nodes = "node [ id a ] node [ id b-1 label Hub ] node [ id c ]"
    text = f"graph [ {nodes} edge [ source a target b-1 ] edge [ source b-1 target c ] ]"
    assert triangle(write, text, "g.gml") == (close(0.19), "")
    with pytest.raises(RbdError, match="a key and its value"):
        triangle(write, text.replace("source a", "source"), "g.gml")
