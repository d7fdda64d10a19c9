"""Dask is optional."""

import subprocess
import sys

import pytest


def test_nothing_imports_dask_without_the_flags(examples):
    script = f"""
import sys
from rbd.cli.main import run
grid = {str(examples / "grid.rbd")!r}
for command in (["eval"], ["simulate", "--runs", "100"], ["sweep", "--vary", "n=2..3"]):
    assert run([*command, grid]) == 0
assert not {{"dask", "distributed"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, timeout=300)


@pytest.mark.parametrize("command", [["eval"], ["simulate"], ["sweep", "--vary", "n=2..3"]])
def test_a_missing_extra_is_named(cli, examples, monkeypatch, command):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli(*command, examples / "grid.rbd", "--workers", 2)
    assert outcome.status == 2
    assert "extra 'cluster'" in outcome.err
