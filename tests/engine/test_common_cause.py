"""Common-cause groups against their closed forms."""

import math

import pytest

import rbd


def unreliability(part, *causes, time=None):
    return rbd.build(part, common_causes=causes).system().unreliability(time)


def two_of_three(q1, q2, q3):
    """The unreliability from the chances of the single, double and triple events."""
    return 1 - (1 - q3) * (1 - q2) ** 3 * ((1 - q1) ** 3 + 3 * q1 * (1 - q1) ** 2)


@pytest.mark.parametrize(
    ("factors", "shares"),
    [
        ({"beta": 0.1}, (0.9, 0, 0.1)),
        ({"mgl": [0.1, 0.3]}, (0.9, 0.1 * 0.7 / 2, 0.03)),
        ({"mgl": [0.1]}, (0.9, 0.05, 0)),
        ({"alpha": [0.9, 0.07, 0.03]}, (0.9 / 1.13, 0.07 / 1.13, 0.09 / 1.13)),
    ],
)
def test_two_of_three(factors, shares):
    units = [rbd.block(name, q=0.02) for name in "abc"]
    got = unreliability(rbd.k_of(2, *units), rbd.common_cause(*units, **factors))
    assert got == pytest.approx(two_of_three(*(0.02 * share for share in shares)), rel=1e-11)


@pytest.mark.parametrize("count", [2, 30, 10**6])
def test_copies_share_the_event(count):
    a, b = rbd.block("a", q=0.5), rbd.block("b", q=0.5)
    got = unreliability(rbd.parallel(rbd.copies(count, a), b), rbd.common_cause(a, b, beta=0.1))
    assert got == pytest.approx(0.05 + 0.95 * 0.45 ** (count + 1), rel=1e-14)


@pytest.mark.filterwarnings("ignore::rbd.RbdWarning")
def test_nested_copies_share_an_event_that_occurs_nowhere_else():
    text = "block a, b: q = 0.5; common_cause a, b: beta = 0.1; system t = series(2 * a); system s = parallel(20 * t)"
    assert rbd.parse(text).system().unreliability() == pytest.approx(0.05 + 0.95 * (1 - 0.55**2) ** 20, rel=1e-14)


def test_many_groups_in_copied_trains():
    parts, spares = ([rbd.block(f"{tag}{i}", q=0.1) for i in range(7)] for tag in "ps")
    trains = rbd.parallel(rbd.copies(2, rbd.subsystem("train", rbd.series(*parts))), rbd.series(*spares))
    causes = [rbd.common_cause(*pair, beta=0.2) for pair in zip(parts, spares, strict=True)]
    assert unreliability(trains, *causes) == pytest.approx(1 - 0.98**7 * (1 - (1 - 0.92**7) ** 3), rel=1e-13)


def test_a_hazard_is_split():
    a, b = rbd.block("a", rate=1e-3), rbd.block("b", rate=1e-3)
    got = unreliability(rbd.parallel(a, b), rbd.common_cause(a, b, beta=0.1), time=500)
    assert got == pytest.approx(1 - math.exp(-0.05) * (1 - (1 - math.exp(-0.45)) ** 2), rel=1e-13)


def test_one_event_over_a_whole_grid(examples):
    text = (examples / "grid.rbd").read_text(encoding="utf-8")
    alone = rbd.parse(text, parameters={"link": 0.91}).system().reliability()
    together = rbd.parse(text + "common_cause across[1..n, 1..n-1], down[1..n-1, 1..n]: beta = 0.1").system()
    assert together.reliability() == pytest.approx(0.99 * alone, rel=1e-13)


def test_greek_letters_with_copies_are_refused():
    a, b = rbd.block("a", q=0.1), rbd.block("b", q=0.1)
    with pytest.raises(rbd.RbdError, match="'a' is copied"):
        unreliability(rbd.parallel(rbd.copies(2, a), b), rbd.common_cause(a, b, alpha=[0.9, 0.1]))
