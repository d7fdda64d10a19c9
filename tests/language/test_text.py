"""Statements, keywords, syntax errors, and text as word processors leave it."""

import random
import re
import unicodedata
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rbd.errors import RbdError
from rbd.language import parse, parser, plain, read
from rbd.language.syntax import Node, descend
from rbd.language.texts import Texts
from rbd.language.writing.model import write
from tests.language.support import BLOCKS, build, refusal, reliability

MODEL = """title "Café plant"
let n = 2 in 1..4
block "Kühler 1" "Main feed", Zoë: q = 1 - 99.5 %, cost = 2 * 3
block L[1..n]: rate = 1e-4/h, repair = erlang(k = 2, mean = 8 h)
block W: life = hazard(1e-9 * t^2)
common_cause L[1..n]: beta = 0.1
system spare = standby(W, 2 * W, switch = 0.9) | 1 of (Zoë, not W)
system plant {
    node x, y
    in -> "Kühler 1" -> x  # the feed
    for i in 1..n { x -- L[i] -- y }
    y -> (spare | Zoë) -> out
}
"""


def test_statements_go_on_over_line_ends():
    text = "block A,  # first\n\n  B:\n 0.9,\n cost =\n 1\nsystem t = A and\n (B\n)\nsystem s\n{\n in ->\n t -> out;; }"
    assert reliability(text) == pytest.approx(0.81)


WORDS = "node for terminals block system let title mission include life h d min not and or of step in out series t"


@pytest.mark.parametrize("word", WORDS.split())
def test_a_keyword_is_a_name_where_nothing_else_fits(word):
    assert reliability(f'BLOCK {word} "label", B: 0.9\nSystem s = {word} or B -> {word}') == pytest.approx(0.9)
    assert reliability(f"let {word} = 2 in 1..{word}\nblock B: 0.9\nsystem s = series({word} * B)") == pytest.approx(
        0.81
    )
    assert reliability(f"block {word}: 0.9\nsystem s {{\nnode a, b\n{word} -- b\na -- {word}\nterminals a, b }}") == 0.9
    assert reliability(f"block B: 0.9\nsystem s {{\nnode {word}, b\n{word} -- B -- b\nterminals {word}, b }}") == 0.9


def test_a_block_may_be_the_entry():
    assert reliability("block in, A: 0.9; system s { IN -> A -> out }") == pytest.approx(0.81)


def test_names_in_any_script_and_in_quotes():
    names = ["泵", "पंप", "ปั๊ม", "λ_1", r'"a \"b\" \\ c\d # e"', '"the “big” one"']
    blocks = build(f"block {', '.join(names)}: 0.9").blocks
    assert list(blocks) == [*names[:4], 'a "b" \\ c\\d # e', "the “big” one"]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: "\ufeff" + text,
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", "\v"),
        lambda text: text.replace(" ", "\xa0"),
        lambda text: text.replace("x", "x\u200b"),
        lambda text: text.replace(" ", "\u202f", 9),
        lambda text: re.sub('"(.*?)"', r"“\1”", text),
        lambda text: re.sub('"(.*?)"', r"„\1“", text),
        lambda text: text.replace("->", "→").replace("--", "↔").replace("*", "×"),
        lambda text: text.replace("->", "–>").replace("e-", "e–"),
        lambda text: text.replace("-", "−"),
        lambda text: text.replace("Zoë", unicodedata.normalize("NFD", "Zoë"), 1),
    ],
)
def test_pasted_text_means_the_same(change):
    assert write(build(change(MODEL))) == write(build(MODEL))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_in_any_encoding_mean_the_same(tmp_path, encoding):
    (tmp_path / "model.rbd").write_bytes(MODEL.replace("\n", "\r\n").encode(encoding))
    assert write(read(tmp_path / "model.rbd").build()) == write(build(MODEL))


@pytest.mark.parametrize(
    ("text", "at", "said"),
    [
        ("system s = A // B", "//", "A | B"),
        ("system s = A && B", "&&", "A and B"),
        ("system s = A - > B", ">", "without a space"),
        ("system s { in <-> A }", "<->", "Write --"),
        ("system s { in – A }", "–", "word processor"),
        ("block D: 0.9, cost = 1,000", "1,000", "Write 1000 if"),
        ("block D: 0.9, cost = 1,000,000", "1,000,000", "Write 1000000"),
        ("block D: q = 0,01", "0,01", "0.01"),
        ("block D: mttf = 1.000,5", "1.000,5", "1000.5"),
        ("block D: q = min(0,01, 1)", "0,01", "0.01"),
        ("system s = parallel(1,000 * A)", "1,000", "1000"),
        ("block D: mttf = 1 000", "000", "no spaces"),
        ("block D: mttf = 3 weeks", "weeks", "The units are"),
        ("block D: 0.9 cost = 1", "cost", "comma"),
        ("block D 0.9", "0.9", "expected ':'"),
        ("block D-1: 0.9", "-", "Quote"),
        ("block 1st: 0.9", "1", "in quotes"),
        ('block D "feed: 0.9', '"feed: 0.9', "never closed"),
        ("block D 'feed': 0.9", "'", "double quotes"),
        ("blok D: 0.9", "blok", "Did you mean 'block'?"),
        ("block D: 0.9,\nblock E: 0.9", ",", "ends too early"),
        ("system s = (A | B\nsystem t = C", "(", "never closed"),
        ("system s { in -> A -> out\nsystem t = C", "{", "never closed"),
        ("system s { block D: 0.9 }", "block", "outside the braces"),
        ("in -> A -> out", "in", "inside a wiring"),
        ("| B", "|", "end of the line before"),
        ("let x = 2 ** 3", "**", "^"),
        ("let x = 1\0", "\0", "u+0000"),
    ],
)
def test_a_syntax_error_points_at_the_slip(text, at, said):
    [problem] = refusal(BLOCKS + text).problems
    where = problem.location
    assert (where.line, where.text[where.column - 1 :][: where.length]) == (2, at)
    assert said in str(problem)


def test_all_mistakes_come_at_once_and_none_follows_from_another():
    text = """block A: 0,9
        let n = 1 +* 2
        block B[1..n], C: q = n
        block D: 80085, cost = x
        system s {
            node y z
            in -> A => y
            y -> Nowhere -> B[1] -> out
        }
        system t = (A | C
        system u = s -> t -> D -> Pmp | Pmp2
        block E: 1e-4
    """
    error = refusal(text)
    assert [problem.location.line for problem in error.problems] == [1, 2, 4, 4, 6, 7, 8, 10, 11, 11]
    assert [problem.location.line for problem in error.warnings] == [12]


def test_the_message_shows_the_line_and_a_caret():
    with pytest.raises(RbdError) as caught:
        parse("block Pump1, Pump2: 0.9\nsystem s { in -> Pump1 -> Pmp2 -> out }", "plant.rbd").build()
    assert str(caught.value).splitlines() == [
        "plant.rbd:2:27: unknown block 'Pmp2'",
        "    system s { in -> Pump1 -> Pmp2 -> out }",
        "                              ^^^^",
        "Did you mean 'Pump2'?",
    ]


PIECES = [*re.findall(r'"[^"]*"|[\w.]+|->|--|\s|.', MODEL), *'{}[]();"“\\\x00%0', "..", "terminals", "1e400", "include"]


def mutated(seed, text=MODEL):
    rng = random.Random(seed)
    pieces = re.findall(r'"[^"]*"|[\w.]+|->|--|\s+|.', text)
    for _ in range(rng.choice([1, 1, 2, 3, 10])):
        at = rng.randrange(len(pieces))
        pieces[at : at + rng.choice([0, 1, 1, 2, 6])] = rng.choices(PIECES, k=rng.choice([0, 1, 1, 2]))
    return "".join(pieces)


PLAIN = """
block A, not, Zoë: 0.9  # three
block B: life = weibull(scale = 2 y, shape = 2), mttr = 1/2 h

block C: q = 5%
block D: rate = 1.5e-5/h, repair = lognormal(mean = 8 h, sd = 3d), dormant = 20 FIT,cost = 100
system s {
    node x, node, y
    in -> A -- x --not-> y
    node -> B -> y  # back
    y -> Zoë -> C -> out
}
"""


def outline(text):
    """The tree with all its positions, and the mistakes."""
    problems = []
    nodes = (node for statement in parser.parse_model(text, "f", Texts(), problems) for node in descend(statement))
    fields = (
        "start",
        "end",
        "text",
        "label",
        "links",
        "value",
        "unit",
        "name",
        "function",
        "integer",
        "operator",
        "words",
    )
    values = ([type(node), *(getattr(node, name, None) for name in fields)] for node in nodes)
    return [[value for value in row if not isinstance(value, Node)] for row in values], problems


def test_the_quick_way_through_plain_lines_gives_the_grammars_tree():
    for seed in range(400):
        text = mutated(seed, PLAIN) if seed else PLAIN
        with patch.object(plain.PlainLines, "read", return_value=None):
            expected = outline(text)
        assert outline(text) == expected, text


NUMBERS = st.from_regex(r"[0-9]{1,17}(\.[0-9]{0,3})?([eE][-+]?[0-9]{0,3})?", fullmatch=True)
VALUES = st.tuples(NUMBERS, st.sampled_from(["", "", "h", " h", "/h", " /y", "/ h", "/H", "%", " FIT", " in", " e"]))
WORDS = st.sampled_from(["rate", "life", "weibull", "not", "of", "min", "h", "Rate", "block"])


def listed(values):
    argument = st.tuples(WORDS, st.sampled_from(["=", " = ", " = ", "=="]), values).map("".join)
    return st.builds(str.join, st.sampled_from([", ", ",", " , "]), st.lists(argument, min_size=1, max_size=2))


@settings(max_examples=150)
@given(NUMBERS | listed(VALUES.map("".join) | st.builds("{}({})".format, WORDS, listed(VALUES.map("".join)))))
def test_the_quick_way_through_plain_data_gives_the_grammars_tree(data):
    text = f"block A: 1\nblock B: {data}\n"
    with patch.object(parser, "plain_data", return_value=None):
        expected = outline(text)
    assert outline(text) == expected


def test_a_long_model_still_points_at_its_mistakes():
    lines = [f"block B{number}: {'rate = 5 h' if number == 700 else 0.9}" for number in range(1000)]
    first, second = refusal("\n".join([*lines, "system s {", "in -> B1 -> B1000 -> out", "}"])).problems
    assert (first.location.line, first.location.column, first.message[:16]) == (701, 20, "'rate' of 'B700'")
    assert (second.location.line, second.location.column) == (1002, 13)


def test_damaged_text_is_read_or_refused_with_a_place():
    for seed in range(500):
        try:
            catalog = build(mutated(seed))
        except RbdError as error:
            assert all(problem.location.line for problem in error.problems), seed
        else:
            assert build(write(catalog)).blocks.keys() == catalog.blocks.keys(), seed
