"""The files that `rbd draw` and `rbd explain -o` write."""

import os
import subprocess
import sys
from xml.etree import ElementTree

import pygraphviz
import pytest
from matplotlib.image import imread

import rbd
from rbd.render.canvas import graphviz

SVG = "{http://www.w3.org/2000/svg}"
TEXTS = [
    "<script>x()</script>",
    'say "hi" &amp; ]]>',
    "a\\b\\n\\N\\G\\",
    "<!-- {a|b} -->",
    "Насос 泵 مضخة",
    "node",
    "a:b %3",
    "</g> --",
]


def texts(svg):
    return [element.text.replace("\xa0", " ") for element in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def test_all_four_kinds_come_silently_without_graphviz_on_the_path(examples, tmp_path):
    code = "import rbd, sys\nfor kind in 'svg png pdf dot'.split(): rbd.load(sys.argv[1]).system().draw('b.' + kind)"
    bare = {**os.environ, "PATH": "", "XDG_CACHE_HOME": str(tmp_path)}
    command = [sys.executable, "-W", "error", "-c", code, examples / "bridge.rbd"]
    done = subprocess.run(command, cwd=tmp_path, env=bare, capture_output=True, check=False, timeout=300)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert {"C1", "0.95", "in", "out"} <= set(texts((tmp_path / "b.svg").read_bytes()))
    assert (tmp_path / "b.pdf").read_bytes().startswith(b"%PDF")
    pixels = imread(tmp_path / "b.png")
    assert (pixels[0, 0] == 1).all() and 0.01 < (pixels[..., 0] < 0.5).mean() < 0.2  # dark on opaque white
    graph = pygraphviz.AGraph(str(tmp_path / "b.dot"))
    assert all(graph.degree(f"C{number}") == 2 for number in range(1, 6))


@pytest.mark.parametrize("fault_tree", [False, True])
def test_markup_stays_text(fault_tree, tmp_path):
    blocks = [rbd.block(text, 0.9, label=text) for text in TEXTS]
    system = rbd.build(rbd.subsystem("<s>", rbd.parallel(*blocks)), title='<b>"\\G').system()
    for kind in ("svg", "dot"):
        system.draw(tmp_path / f"x.{kind}", fault_tree=fault_tree)
    svg = (tmp_path / "x.svg").read_bytes()
    root = ElementTree.fromstring(svg)
    shapes = {"svg", "g", "title", "text", "polygon", "polyline", "ellipse", "path"}
    assert {element.tag.removeprefix(SVG) for element in root.iter()} <= shapes
    assert [group.get("data-component") for group in root.iter() if group.get("data-component")] == TEXTS
    for picture in (svg, graphviz.render((tmp_path / "x.dot").read_text(encoding="utf-8"), "svg")):
        assert {*TEXTS, '<b>"\\G'} <= set(texts(picture))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have fonts for every script")
def test_letters_without_a_font_get_a_warning(cli, write, tmp_path, monkeypatch):
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", list)
    model = write("block 泵, Насос: 0.9\nsystem s = 泵 | Насос")
    assert "has the letters 泵," in cli("draw", model, "-o", tmp_path / "x.png").err
    assert cli("draw", model, "-o", tmp_path / "x.svg").err == ""


def test_a_large_fault_tree_keeps_all_its_symbols(cli, write, tmp_path):
    model = write("block b[1..120]: 0.9\nsystem s = series(b[1..120])")
    assert cli("draw", model, "--fault-tree", "-o", tmp_path / "x.svg").status == 0
    polygons = ElementTree.parse(tmp_path / "x.svg").findall(f"{SVG}g/{SVG}polygon")
    assert len(polygons) == 1 + 120 + 1 + 2  # the page, the circles, the gate and the legend


def test_the_flags(cli, examples, tmp_path):
    path = tmp_path / "x.svg"
    flags = ["--color", "criticality", "--failed", "Grid", "--fold", "cooling,uplink", "--json"]
    outcome = cli("draw", examples / "data-centre.rbd", "-o", path, *flags)
    assert (outcome.json, outcome.err) == ({"system": "rack", "file": str(path)}, "")
    shown = texts(path.read_bytes())
    assert {"With Grid down", "I: criticality, up to", "cooling", "Tie"} <= set(shown) and "CRAH" not in shown


def test_the_decomposition_takes_its_pivot_and_time(cli, write, tmp_path):
    model = write("block A, B: rate = 0.001/h\nsystem s = A | B")
    assert cli("explain", model, "--pivot", "B", "--time", "1000", "-o", tmp_path / "x.svg").status == 0
    assert {"If B has failed", "R = 0.36787944"} <= set(texts((tmp_path / "x.svg").read_bytes()))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", "x.jpg"], "End the name in one of .svg, .png, .pdf, .dot"),
        (["-o", "missing/x.svg"], "missing"),
        (["-o", "x.svg", "--color", "importnce"], "Did you mean 'importance'?"),
        (["-o", "x.svg", "--failed", "C9"], "no block 'C9'"),
    ],
)
def test_wrong_flags_write_nothing(flags, message, cli, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli("draw", examples / "bridge.rbd", *flags)
    assert outcome.status == 2 and message in outcome.err and not list(tmp_path.iterdir())


def test_a_png_that_could_not_be_read_is_refused(cli, write, tmp_path):
    levels = "".join(f"system s{n + 1} = s{n} {['->', '|'][n % 2]} b[{n + 1}]\n" for n in range(500))
    outcome = cli("draw", write("block b[0..500]: 0.9\nsystem s0 = b[0]\n" + levels), "-o", tmp_path / "x.png")
    assert outcome.status == 3 and ".svg or .pdf" in outcome.err


def test_a_notebook_shows_the_diagram_folded_to_fit(examples):
    assert "C2" in texts(rbd.load(examples / "bridge.rbd").system()._repr_svg_())
    model = rbd.parse("block A, b[1..2500]: 0.9; system many = series(b[1..2500]); system s = many | A")
    assert "many" in texts(model.system()._repr_svg_())
    assert model.system("many")._repr_svg_() is None


def test_the_picture_in_the_readme_is_that_of_its_model(examples):
    shown = (examples.parent / "docs" / "images" / "bridge.svg").read_bytes()
    assert texts(shown) == texts(rbd.load(examples / "bridge.rbd").system()._repr_svg_())
