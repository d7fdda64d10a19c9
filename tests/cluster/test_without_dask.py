"""Dask is optional, and cutting a core into pieces is right wherever they run."""

import subprocess
import sys

import pytest

import rbd
from rbd.analysis.reliability import values_at
from rbd.compile import cluster_pivots
from rbd.compile.planner import build_plan
from rbd.plan.steps import Core
from rbd.solvers.runtime import cluster
from tests.oracle import Oracle, random_diagram


def test_nothing_imports_dask_without_the_flags(examples):
    script = f"""
import sys
from rbd.cli.main import run
grid = {str(examples / "grid.rbd")!r}
for command in (["eval"], ["simulate", "--runs", "100"], ["sweep", "--vary", "n=2..3"]):
    assert run([*command, grid]) == 0
assert not {{"dask", "distributed"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


@pytest.mark.parametrize("command", [["eval"], ["simulate"], ["sweep", "--vary", "n=2..3"]])
def test_a_missing_extra_is_named(cli, examples, monkeypatch, command):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli(*command, examples / "grid.rbd", "--workers", 2)
    assert outcome.status == 2
    assert "extra 'cluster'" in outcome.err


@pytest.fixture
def eager(monkeypatch):
    """Split whatever can be split, as if for four workers, and note into how many pieces."""
    counts, split = [], cluster_pivots.split

    def counting(core, slots):
        pieces = split(core, slots)
        counts.append(len(pieces))
        return pieces

    monkeypatch.setattr(cluster_pivots, "split", counting)
    monkeypatch.setattr(cluster_pivots, "WORTH_SPLITTING", 0)
    monkeypatch.setattr(cluster_pivots, "_GAIN", 10)
    monkeypatch.setattr(cluster, "slots", lambda: 4)
    return counts


def test_pieces_add_up_to_the_enumerated_value(eager):
    for seed in range(80):
        diagram = random_diagram(seed, size=9, negation=seed % 4 == 0)
        plan = build_plan(diagram, route="compiled")
        chances = cluster_pivots.evaluate_spread(diagram, plan, values_at(plan, None))
        exact = Oracle(diagram.root).unreliability()
        assert [float(chances.r), float(chances.q)] == pytest.approx([float(1 - exact), float(exact)], rel=1e-12)
    assert sum(count > 1 for count in eager) >= 2


def test_a_small_core_is_not_worth_splitting(examples):
    plan = rbd.load(examples / "grid.rbd").system()._plan
    (core,) = (step for step in plan.steps if isinstance(step, Core))
    assert len(cluster_pivots.split(core, 8)) == 1
