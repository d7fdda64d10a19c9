"""What is valid as written, but probably not what was meant, gets a warning; the plain spelling gets none."""

import pytest

from tests.language.support import BLOCKS, refusal, warnings

PUMPS = "let n = 3; block P[1..3]: 0.9; system all = series(P[1..3], A, B, C)\n"


@pytest.mark.parametrize(
    ("doubtful", "said", "plain"),
    [
        ("block D: mttf = 250.000 h; system s = D", "Write 250000", "block D: mttf = 250.001 h; system s = D"),
        ("block D: 1.000, cost = 1.500; system s = D", "Write 1500", "block D: 1.000, cost = 1.5; system s = D"),
        ("let T = 87.600 h", "read as 87.6", "let x = 87.600"),
        ("block D: rate = 50; system s = D", "50 FIT", "block D: rate = 50/h; system s = D"),
        ("block D: mtbf = 1e-5; system s = D", "rate = 1e-5/h", "block D: mtbf = 1e-5 h; system s = D"),
        ("system s = standby(A, B, switch = 0.01)", "1 - 0.01", "system s = standby(A, B, switch = 1%)"),
        ("system s = parallel(P[3])", "is one member", "system s = parallel(P[3..3])"),
        ("system s { in -> parallel(P[4-1]) -> out }", "is one member", "system s { in -> P[4-1] -> out }"),
        ("system s = series(P[n..1])", "Write 1..n", "system s = series(P[n..1 step -1], P[n+1..3], P[4..n])"),
        (
            "system s { in -> A -> B -> out; in -> B -> C -> out }",
            "A -> B has no effect, because there is also in -> B",
            "system s { in -> A -> B -> out; in -> C -> B }",
        ),
        (
            "system s { in -> A -> B -> out; A -> out }",
            "there is also A -> out",
            "system s { node out: need = 2; in -> A -> B -> out; A -> out }",
        ),
        (
            "system s { node v: need = 2; in -> (parallel(2 * A) | B) -> v -> out }",
            "counts once at the vote",
            "system s { node v: need = 2; in -> (parallel(P[1..2]) | B) -> v -> out }",
        ),
    ],
)
def test_a_doubtful_spelling_warns_and_the_plain_one_does_not(doubtful, said, plain):
    assert said in warnings(BLOCKS + PUMPS + doubtful)
    assert warnings(BLOCKS + PUMPS + plain) == ""


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("block D: rate = 1%", "is a share"),
        ("mission (50 ppm)", "is a share"),
        ("system s = 100% of (A, B)", "not a share"),
        ("block D: λ = 1e-4", "Write rate."),
        ("block D: life = weibull(eta = 9, beta = 2)", "Write scale."),
        ("block D: life = hazard(1e-6 * T)", "in lower case"),
        ("D: 0.9", "block D: …"),
        ("block D: 0.9\n    cost = 3", "end that line with a comma"),
        ("system s = 2oo3(A, B, C)", "A vote is written"),
        ("system s = 2 out of (A, B, C)", "A vote is written"),
        ("system s = 2 of 3 (A, B, C)", "A vote is written"),
        ("system s = 2 of (A | B | C)", "between commas"),
        ("system s = A * B", "A -> B for series"),
        ("system s { for i in 1 to 3 { in -> A -> out } }", "two dots"),
        ("system s { node v: need = 2; in -> parallel(3 * A) -> v -> out }", "Copies in a list are one place"),
    ],
)
def test_other_tools_spellings_are_refused_with_ours(text, said):
    assert said in str(refusal(BLOCKS + text))
