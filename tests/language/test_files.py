"""Includes, limits, large models, the cached tables and the colouring."""

import json
import pickle
import shutil

import pytest
from lark import Lark
from pygments.token import Comment, Error, Keyword, Name, Number, Operator

from rbd.errors import LimitError, RbdError
from rbd.language import parse, read, tables
from rbd.language.highlight import RULES, RbdLexer
from tests.language.support import build, refusal


def test_includes_are_relative_and_read_once(write, tmp_path):
    (tmp_path / "lib").mkdir()
    write('title "Parts"; mission 1 h\nblock A: p\nblock Spare: 0.9', "lib/parts.rbd")
    write('include "parts.rbd"\nlet p = 0.75', "lib/more.rbd")
    write("Name;MTBF (h)\nPump;2000\n", "lib/table.csv")
    text = 'mission 2 h; include "lib/more.rbd"; include "lib\\parts.rbd"; include "lib/table.csv"; system s = A | Pump'
    catalog = read(write(text)).build()
    assert (catalog.title, catalog.mission, catalog.warnings) == ("Parts", 2, ())
    assert (catalog.blocks["A"].life.r, catalog.blocks["Pump"].life.rate) == (0.75, 1 / 2000)
    assert len(catalog.files) == 4


def test_the_text_of_every_file_is_kept(write):
    part, main = write("block A: 0.9\n", "part.rbd"), write('include "part.rbd"\r\nsystem s = A')
    assert read(main).texts.contents() == {str(main): 'include "part.rbd"\nsystem s = A', str(part): "block A: 0.9\n"}


def test_a_mistake_in_an_included_file_names_that_file(write):
    parts = write("\nblock A: 2", "parts.rbd")
    with pytest.raises(RbdError) as caught:
        read(write('include "parts.rbd"\nsystem s = A')).build()
    assert (caught.value.file, caught.value.line, caught.value.column) == (str(parts), 2, 10)


@pytest.mark.parametrize(("path", "said"), [("part.rbd", "Did you mean 'parts.rbd'"), (".", "not a regular file")])
def test_a_file_that_cannot_be_included_is_the_only_mistake(write, path, said):
    write("block A: 0.9", "parts.rbd")
    with pytest.raises(RbdError) as caught:
        read(write(f'include "{path}"\nsystem s = A'))
    [problem] = caught.value.problems
    assert said in str(problem)
    assert problem.location.line == 1


def test_include_cycles_and_depth(write):
    write('include "model.rbd"', "other.rbd")
    with pytest.raises(RbdError, match=r"cycle: .*model.rbd includes .*other.rbd includes"):
        read(write('include "other.rbd"'))
    paths = [write(f'include "{depth + 1}.rbd"', f"{depth}.rbd") for depth in range(40)]
    with pytest.raises(LimitError, match="limit of 32"):
        read(paths[0])


def test_a_pickle_needs_no_files(write, tmp_path):
    write("block A: p", "parts.rbd")
    data = pickle.dumps(read(write('include "parts.rbd"; let p = 1; system s = ' + "(" * 3000 + "A" + ")" * 3000)))
    shutil.rmtree(tmp_path)
    assert pickle.loads(data).build({"p": 0.75}).blocks["A"].life.r == 0.75


@pytest.mark.parametrize(
    "text",
    [
        "let x = 9^9^9^9",
        "let x = exp(1e30)",
        "let x = 0.1^1e18",
        "let x = 1e99999999999999999999999",
        "let x = " + "9" * 20_000,
        "let x = 1 - 1e-20000",
        "let x = " + "(" * 100_000,
        "block A: rate = 1e-400",
        "block A[1..1e9]: 0.9",
        "block A[1..1e30]: 0.9",
        "block A[1..9999, 1..9999]: 0.9",
        "block " + "A" * 1000 + "[1..900000]: 0.9",
        "let k[1..1e9] = 1",
        "block A: 0.9; system s = series(A[1..1e12])",
        "block A: 0.9; system s = series(1e30 * A)",
        "block A: 0.9; system s[1..10000] = " + "not " * 10_000 + "A",
        "system s { node p[1..1e7] }",
        "system s { for i in 1..1e5, j in 1..1e5, k in 1..1e5 { } }",
        "system s { for i in 1..1e5 { for j in 1..1e5 { in -> out } } }",
        "system s { node p[1..2000]; parallel(p[1..2000]) -> parallel(p[1..2000]) }",
        "block A: life = hazard(" + "sqrt(" * 2000 + "t" + ")" * 2001,
    ],
    ids=lambda text: text[:50],
)
def test_limits(text):
    error = refusal(text)
    assert (type(error), error.line) == (LimitError, 1)


def test_at_most_a_hundred_mistakes_are_listed():
    assert len(refusal("?\n" * 5000).problems) == 100
    assert len(refusal("system s = " + " -> ".join(f"x{i}" for i in range(5000))).problems) == 100


def test_long_chains_need_no_recursion():
    size = 5000
    links = (f"let p[{i}] = p[{i + 1}] + 1\nsystem s{i} {{ in -> s{i + 1} -> out }}\n" for i in range(size))
    ends = f"let p[{size}] = 0; let ones = {' + '.join('1' * size)}; system s{size} = {'not (' * size}A{')' * size}"
    catalog = build("".join(links) + ends + "; block A: 0.9")
    assert catalog.parameters["p[0]"].value == catalog.parameters["ones"].value == size
    assert catalog.diagram().name == "s0"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache folder, and a grammar that is quick to compile."""
    made = tables.tables()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(tables, "_compile", lambda grammar: made)
    return tmp_path / "rbd"


def test_the_tables_are_compiled_once(cache, monkeypatch):
    made = tables.tables.__wrapped__()
    monkeypatch.delattr(tables, "_compile")
    assert tables.tables.__wrapped__().actions == made.actions


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-9], lambda data: data.replace(b":1", b":2")])
def test_a_damaged_cache_is_made_again(cache, damage):
    made = tables.tables.__wrapped__()
    [file] = cache.iterdir()
    sound = file.read_bytes()
    file.write_bytes(damage(sound))
    assert tables.tables.__wrapped__().actions == made.actions
    assert file.read_bytes() == sound


def test_a_cache_that_cannot_be_written_does_no_harm(cache):
    cache.write_text("a file in the folder's place")
    assert tables.tables.__wrapped__().actions


def test_the_grammar_alone_reads_a_plain_model():
    text = (
        "block A, B[1..2]: rate = 1e-4/h\nsystem s = A -> 1 of (B[1..2])\nsystem w {\n node x\n in -> s -> x -> out\n}"
    )
    tree = Lark(tables.grammar_text(), parser="lalr", start="model").parse(text)
    assert [child.data for child in tree.children] == ["block", "system", "system"]
    assert len(parse(text).statements) == 3


def test_colouring():
    text = "block node: RATE = 1e-4/h # why\nsystem s { node -> series(A[1..2]) or $ -> out }\n"
    tokens = list(RbdLexer().get_tokens(text))
    assert "".join(piece for _, piece in tokens) == text
    kinds = {piece: kind for kind, piece in tokens}
    expected = {"block": Keyword, "node": Name, "RATE": Name.Attribute, "1e-4/h": Number, "# why": Comment.Single}
    expected |= {"series": Name.Builtin, "..": Operator, "or": Operator.Word, "out": Keyword.Constant}
    assert {piece: kinds[piece] for piece in expected} == expected
    assert Error not in kinds.values()


def test_the_editors_grammar_has_the_same_rules(examples):
    grammar = json.loads((examples.parent / "editors" / "rbd.tmLanguage.json").read_text("utf-8"))
    assert grammar["patterns"] == [{"name": f"{scope}.rbd", "match": f"(?i){pattern}"} for pattern, _, scope in RULES]
