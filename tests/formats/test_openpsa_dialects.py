"""Open-PSA files as other programs write them: with event trees, in XFTA's spelling, or without probabilities."""

import math
import re
import subprocess

import pytest
from lxml import etree

import rbd
from rbd.errors import RbdError, RbdWarning
from tests.formats.helpers import close, enumerated, messages, needs_scram, read, unreliability
from tests.formats.test_openpsa import T, define, event_of, events, group, model, tag

pytestmark = pytest.mark.filterwarnings("ignore::rbd.errors.RbdWarning")

BARE = model(tag("or", tag("and", *events("xa")), *events("b")), define("basic-event", "x"))


@pytest.mark.parametrize(
    ("kind", "subject"), [("event-tree", "event trees"), ("rule", "rules"), ("alignment", "alignments")]
)
def test_what_only_uses_the_fault_trees_is_skipped_with_a_warning(write, kind, subject):
    catalog = read(write(model(*events("a"), define(kind, "e", '<gate name="nowhere"/>')), "t.xml"))
    assert enumerated(catalog) == close(0.1)
    assert f"t.xml:3: the model's {subject} are skipped" in messages(catalog)


def test_a_fault_trees_name_means_its_top_gate(write):
    def tree(name, *gates):
        return define("fault-tree", name, *(define("gate", gate, *events([used])) for gate, used in gates))

    trees = (
        tree("A", ("g", "a"), ("h", "g")),
        tree("B", ("TOP", "h"), ("spare", "b")),
        tree("C", ("i", "b"), ("j", "b")),
    )
    data = tag("model-data", define("basic-event", "a", 0.1), define("basic-event", "b", 0.2))
    loaded = rbd.load(write(tag("opsa-mef", *trees, data), "t.xml"))
    assert [loaded.system(name).name for name in "AB"] == ["h", "TOP"]
    with pytest.raises(RbdError, match=r"'C' has 2 top gates\nName one of them: i, j"):
        loaded.system("C")


@needs_scram
def test_a_tree_of_a_reactor_model_agrees_with_scram(data, tmp_path):
    name = "MLOCA.xml"
    loaded = rbd.load(data / "fault-trees/pwr" / name)
    root = etree.parse(data / "fault-trees/pwr" / name).getroot()
    for element in list(root):
        if element.tag != "model-data" and element.get("name") != "FT42":
            root.remove(element)
    (tmp_path / "one.xml").write_bytes(etree.tostring(root))
    command = ["scram", "--probability", "true", "--limit-order", "1", tmp_path / "one.xml"]
    report = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    found = dict(re.findall(r'<sum-of-products name="([^"]+)"[^>]*probability="([^"]+)"', report))
    assert loaded.system("FT42").unreliability() == close(float(found["FT42.TOP"]), 1e-5)


def test_xftas_spelling(write):
    text = event_of(
        tag("exponential", 1e-5, "<mission-time/>"), define("gate", "g", tag("and", "<true/>", *events("a")))
    )
    catalog = read(write("<!DOCTYPE open-psa>" + text.replace("opsa-mef", "open-psa"), "t.xml"))
    assert unreliability(catalog, "top", 1000) == close(-math.expm1(-0.01))
    assert unreliability(catalog, "g") == close(0.1)


def test_the_formats_own_include(write):
    write(tag("open-psa", tag("model-data", define("basic-event", "x", 0.25))), "100% data.xml")
    assert enumerated(read(write(model(*events("x"), '<include file="100% data.xml"/>'), "t.xml"))) == 0.25


def test_factors_may_come_first_and_attributes_may_be_padded(write):
    rate = define("parameter", "p", 1e-4, more='unit="hours-1" role="public"')
    law = tag("exponential", '<parameter name="p" unit="hours-1"/>', T)
    text = model(tag('atleast min="2"', *events("xyz")), rate, group("MGL", law, 0.2, 0.4))
    turned = re.sub(r"(<distribution>.*</distribution>)(<factors>.*</factors>)", r"\2\1", text)
    padded = re.sub(r'(name|unit|role|model|min|value)="(.*?)"', r'\1=" \2 "', turned)
    assert text != turned != padded
    assert unreliability(read(write(padded, "p.xml"))) == unreliability(read(write(text, "t.xml")))


def test_a_tree_without_probabilities_has_a_structure(write, tmp_path):
    loaded = rbd.load(write(BARE, "t.xml"))
    system = loaded.system()
    cuts = system.minimal_cut_sets(time=10)
    assert (cuts.sets, cuts.probabilities) == ([["b"], ["a", "x"]], None)
    assert sorted(system.minimal_path_sets().sets) == [["a", "b"], ["b", "x"]]
    assert "x" in str(system.tolerance())
    for fault_tree in (False, True):
        system.draw(tmp_path / "t.dot", fault_tree=fault_tree, time=5)
        assert "no data" in (tmp_path / "t.dot").read_text()
    assert "no probability is given for 'x'" in str(loaded.warnings[0])


@pytest.mark.parametrize("question", ["evaluate", "importance", "availability", "safety", "simulate", "bounds"])
def test_a_tree_without_probabilities_gives_no_number(write, question):
    with pytest.raises(RbdError, match="'x' has no probability") as caught:
        getattr(rbd.load(write(BARE, "t.xml")).system(), question)(10)
    assert caught.value.line == 3


def test_a_bare_structure_need_not_define_its_events(write):
    gate = define("gate", "top", tag("and", '<basic-event name="a"/>', '<basic-event name="b"/>'))
    assert rbd.load(write(tag("opsa-mef", gate), "t.xml")).system().minimal_cut_sets().sets == [["a", "b"]]


def test_a_basic_event_can_be_set_and_swept(write):
    def expected(x, b=0.2):
        return close(1 - (1 - 0.1 * x) * (1 - b), 1e-9)

    path = write(BARE, "t.xml")
    assert rbd.load(path, parameters={"x": "50%", "b": "false"}).system().unreliability() == expected(0.5, 0)
    loaded = rbd.load(path)
    assert loaded.parameters == {}
    assert loaded.with_parameters(x=0.3).with_parameters(b=0.5).system().unreliability() == expected(0.3, 0.5)
    rows = loaded.sweep(iter(["x=0,0.4"])).to_dict()["rows"]
    assert [row["unreliability"] for row in rows] == [expected(0), expected(0.4)]
    assert loaded.solve("x=0.0..1.0", "unreliability <= 0.24").value == close(0.5, 1e-6)


def test_setting_an_event_never_drops_its_law_or_its_group_in_silence(write):
    path = write(event_of(tag("exponential", 1e-4, T), group("beta-factor", 0.1, 0.2, members="yz")), "t.xml")
    with pytest.warns(RbdWarning, match="'x' takes the given value as a fixed probability"):
        assert rbd.load(path, parameters={"x": 0.3}).system().unreliability() == close(0.3)
    for name, value, message in [("y", 0.1, "from the group 'g'"), ("x", "1/h", "a probability"), ("x", 2, "between")]:
        with pytest.raises(RbdError, match=message):
            rbd.load(path, parameters={name: value})
