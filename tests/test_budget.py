"""The time budget, on a clock that the test moves."""

import pytest

from rbd.resources import Budget, limits, report


@pytest.fixture
def now(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("rbd.resources.monotonic", lambda: now[0])
    return now


def test_a_share_ends_its_block_and_leaves_the_rest(now):
    budget = Budget(10)
    with budget.share(0.35):
        while True:
            now[0] += 1
            budget.tick()
    assert budget.left == pytest.approx(6)
    assert budget.renewed(0.25).left == pytest.approx(6) and budget.renewed(0.8).left == pytest.approx(8)


@pytest.mark.parametrize(("outer", "inner", "reached"), [(2.5, 9, []), (9, 2.5, ["after the inner block"])])
def test_each_budget_ends_its_own_block(now, outer, inner, reached):
    passed = []
    with Budget(outer).enforced():
        with Budget(inner).enforced():
            while True:
                now[0] += 1
                report("working")
        passed.append("after the inner block")
    assert (now[0], passed) == (3, reached)


def test_named_work_reports_the_share_of_its_time(now):
    heard = []
    with limits(progress=lambda *said: heard.append(said)), Budget(4, "outer work").enforced():
        now[0] += 1
        report("a detail", 0.9)
    assert heard == [("outer work", pytest.approx(0.25))]
