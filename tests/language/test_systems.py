import pytest

from rbd.language import parse
from rbd.model.structure import Standby
from tests.language.support import BLOCKS, build, refusal, reliability, warnings

VOTE = 0.9 * 0.8 + 0.9 * 0.7 + 0.8 * 0.7 - 2 * 0.9 * 0.8 * 0.7


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("A | B -> C", 1 - 0.1 * 0.44),
        ("A or B AND C", 1 - 0.1 * 0.44),
        ("(A | B) -> C", 0.98 * 0.7),
        ("Series(parallel(A, B), C,)", 0.98 * 0.7),
        ("not A -> B", 0.1 * 0.8),
        ("not (A -> B)", 0.28),
        ("(A -> B) | (A -> C)", 0.9 * 0.94),
        ("2 of (A, B, C)", VOTE),
        ("n-1 of (A, B, C)", VOTE),
        ("floor(n/2) + 1 of (A, B, C)", VOTE),
        ("not 2 of (A, B, C)", 1 - VOTE),
        ("C -> 1 of (A, B)", 0.98 * 0.7),
        ("parallel(A, 2 * A)", 0.999),
        ("parallel(2 * (A -> B))", 1 - 0.28**2),
        ("parallel(2 * A) -> parallel(2 * A)", 0.99**2),
        ("series(2 * n * A)", 0.9**6),
        ("A -> series(0 * B)", 0.9),
        ("A | 2 of (B, 0 * C)", 0.9),
    ],
)
def test_formulas(formula, expected):
    assert reliability(f"system s = {formula}\nlet n = 3\n{BLOCKS}") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("wiring", "expected"),
    [
        ("IN -> (A | B) -> C -> Out", 0.98 * 0.7),
        ("in -> (A -> B | C) -> out", 1 - 0.28 * 0.3),
        ("in -> parallel(A, B) -> out; A -> C -> out", 0.98),
        ("in -> A -> out; in -> B; C -> B; C -> out", 0.9),
        ("in -> A -> out; in -> B; C -- B; C -> out", 1 - 0.1 * 0.44),
        ("in -> (A | B | C) -> v -> out; node v: need = 2", VOTE),
        ("in -> 2 of (A, B, C) -> out", VOTE),
        ("in -> parallel(2 * A) -> parallel(2 * A) -> out", 0.99**2),
        ("in -> (A and B) -> not C -> out", 0.72 * 0.3),
        ("in -> A -> B -> out; in -> A2 -> C -> out", 0.9 * 0.94),
        ("node p[1..3]; p[1] -- A -- p[2] -- B -- p[3] -- C -- p[1]; terminals p[1..3]", VOTE),
        ("node p[0..2]; in -> p[0]; for i in 0..1 { p[i] -> series(1 * A) -> p[i+1] }; p[2] -> out", 0.81),
        ("node p[1..3]; for i in 1..3, j in i+1..3 { p[i] -- series(1 * A) -- p[j] }; terminals p[1], p[3]", 0.981),
    ],
)
def test_wirings(wiring, expected):
    assert reliability(f"{BLOCKS}system A2 = A\nsystem s {{ {wiring} }}") == pytest.approx(expected)


def test_an_array_of_systems():
    text = "block U[1..3]: 0.9; system pair[i in 1..2] = U[i] | U[i+1]; system s = series(pair[1..2])"
    assert reliability(text) == pytest.approx(0.9 + 0.1 * 0.81)


def test_a_system_is_one_object_and_places_know_their_lines():
    catalog = build(BLOCKS + 'system top "Top" {\n in -> pair -> out\n}\nsystem pair = A | B')
    diagram = catalog.diagram()
    assert (diagram.name, diagram.label) == ("top", "Top")
    assert [(place.name, place.location.line, place.location.column) for place in diagram.root.places] == [
        ("in", 3, 2),
        ("pair", 3, 8),
        ("out", 3, 16),
    ]
    assert diagram.root.places[1].part is catalog.systems["pair"]


def test_groups():
    text = "block A, B, C, S: rate = 1; let p = 0.9\nsystem s = standby(A, B, 2 * C, need = 2, switch = p)\n"
    catalog = build(text + "system t = share(A, B, switch = S) -> C | share(A, B, switch = S) -> S")
    group, (left, right) = catalog.systems["s"].part, catalog.systems["t"].part.members
    assert (type(group), group.need, group.switch, group.members[2].count) == (Standby, 2, 0.9, 2)
    assert left.members[0] is right.members[0]
    assert left.members[0].switch is catalog.blocks["S"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("= A | A", "2 * A"),
        ("= 2 of (A, A, A)", "3 * A"),
        ("= A -> A", "same component"),
        ("= parallel(P[1..3], P[2])", "'P[2]' stands here 2 times"),
        ("= parallel(P[1..2], P[2..3])", "'P[2]' stands here 2 times"),
        ("= 4 of (A, B, C)", "4 must work, but the list has 3"),
        ("= 1.5 of (A, B, C)", "1.5 is not"),
        ("= standby(A, B, need = 3)", "3 must work"),
        ("= standby(A, B, switch = A)", "both a member and the switch"),
        ("= standby(A, B, swich = 1)", "Did you mean 'switch'?"),
        ("= series(A, need = 1)", "unknown option"),
        ("= 2 * A", "parallel(2 * A)"),
        ("= parallel(2 * A -> B)", "2 * (A -> B)"),
        ("= parallel(1+1 * A)", "(1+1) * A"),
        ("= parallel(A * 2)", "2 * A"),
        ("= parallel(2 * 2 of (A, B, C))", "(2 * 2) of"),
        ("= parallel(2.5 * A)", "2.5 is not"),
        ("= parallel(-1 * A)", "not -1"),
        ("= paralel(A, B)", "Did you mean 'parallel'?"),
        ("= (A, B)", "parallel(A, B)"),
        ("= A -- B", "belongs to a wiring"),
        ("= A -> 0.9", "Declare a block"),
        ("= P", "P[1] to P[3]"),
        ("= P[1..3]", "series(P[1..3])"),
        ("= in -> A -> out", "in braces"),
        ("= t; system t = A | s", "s uses t uses s"),
        ("{ in -> A; B -> out }", "no path leads from 'in' to 'out'"),
        ("{ in -> A }", "has no 'out'"),
        ("{ node v: need = 2; in -> A -> v -> out; v -> B -> v }", "no path"),
        ("{ node v: need = 3; in -> (A | B) -> v -> out }", "needs 3 places to feed it, but has 2"),
        ("{ in -> A | B -> out }", "in -> (A | B) -> out"),
        ("{ in -> A and B -> out }", "needs brackets"),
        ("{ in -> (A | A) -> out }", "parallel(2 * A)"),
        ("{ in -> A -> A -> out }", "series(2 * A)"),
        ("{ in -> P[1..3] -> out }", "parallel(P[1..3])"),
        ("{ in -> (A | B | C); 2 of (A, B, C) -> out }", "node vote: need = 2"),
        ("{ node x; in -> x; 1 of (x, A) -> out }", "a junction cannot stand in a formula"),
        ("{ in -> x -> out }", "node x"),
        ("{ node A; in -> A -> out }", "already a block"),
        ("{ node x, x; in -> x -> out }", "declared twice"),
        ("{ node x: 0.9; in -> x -> out }", "never fails"),
        ("{ in -> out; A }", "connected to nothing"),
        ("{ in -> A -- B; terminals A, B }", "'terminals' replaces 'in'"),
        ("{ A -- B; terminals A }", "two terminals"),
        ("{ A -- B; terminals A, A }", "twice"),
        ("{ for i in 1..2, i in 1..2 { in -> out } }", "already an index"),
    ],
)
def test_refused_systems(text, said):
    assert said in str(refusal(f"{BLOCKS}block P[1..3]: 0.9\nsystem s {text}"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("= A -> B -> A -> C", "same component"),
        ("= A -> B | A -> B | C", "2 * (A -> B)"),
        ("= 4 of (A, B, 1 * C)", "never works"),
        ("= parallel(2 * t) -> (B | C); system t = A -> B", "the copies of 't' do not share 'B'"),
        ("= parallel(2 * t, 2 * u); system t = A -> B; system u = C -> B", "do not share 'B'"),
        ("= parallel(2 * t) -> u; system t = A -> u; system u = B | C", "do not share 'B'"),
        ("{ in -> A -> B -> C -> out; in -> A -> B }", "adds no connection"),
        ("{ in -> A -> B -> out -> C }", "out -> C has no effect"),
        ("{ node x; in -> A -> B -> C -> out }", "'x' is connected to nothing"),
        ("{ A -> B -> C; terminals A, C }", "order of the terminals matters"),
    ],
)
def test_warnings(text, said):
    assert said in warnings(f"{BLOCKS}system s {text}")


@pytest.mark.parametrize(
    "text",
    [
        "= t | parallel(2 * t); system t = A -> B -> C",
        "= parallel(2 * t) -> series(2 * C); system t = A -> B -> series(2 * C)",
        "= parallel(2 * t); system t = A -> B; system other = B | C",
    ],
)
def test_copies_that_share_nothing_do_not_warn(text):
    assert not warnings(f"{BLOCKS}system s {text}")


def test_a_search_may_try_too_few_members():
    text = (
        "let n = 2; block A[1..n]: 0.9; system s = 2 of (A[1..n]); system w { node v: need = 2; in -> s -> v -> out }"
    )
    catalog = parse(text).build({"n": 1}, searching=True)
    assert (catalog.systems["s"].part.need, len(catalog.systems["s"].part.members)) == (2, 1)
    assert not catalog.warnings
