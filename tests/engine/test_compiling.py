"""Kernels run whatever the state of their cache, and see the tuples that they get by reference."""

import os
import subprocess
import sys
from collections import namedtuple

import numpy as np
import pytest

from rbd.solvers.runtime.tiers import compiled

PROGRAM = """
import sys
from rbd.solvers.runtime.tiers import compiled

FACTOR = {factor}

@compiled
def double(x):
    return FACTOR * x

{before}
print(double(21), int("numba" not in sys.modules))
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
EVERY_KIND = """
import math
import numpy as np

@compiled
def mixed(table, number, divisor):
    table[0, 1] = math.ldexp(number, 3)
    return table[1, 0] // divisor, math.lgamma(table[1, 1] - 1)

for table in np.arange(4.0).reshape(2, 2), np.arange(4.0).reshape(2, 2).T:
    assert mixed(table, 0.25, 1.0) == (table[1, 0], 0)
    assert table[0, 1] == 2
try:
    mixed(table, 0.25, 0.0)
except ZeroDivisionError:
    print(1)
"""


def run(folder, before="", factor="2"):
    """The kernel's result, and whether it came without numba. The home is a file, so nobody can write in it."""
    program = folder / "program.py"
    program.write_text(PROGRAM.format(before=before, factor=factor))
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(program))
    done = subprocess.run([sys.executable, program], env=os.environ | homes, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return tuple(map(int, done.stdout.split()))


def test_without_a_writable_folder(tmp_path):
    (tmp_path / "__pycache__").touch()
    assert run(tmp_path) == (42, 0)


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_on_a_full_disk(tmp_path):
    assert run(tmp_path, FULL_DISK) == (42, 0)


def test_a_damaged_cache_is_made_again(tmp_path):
    run(tmp_path)
    (kept,) = tmp_path.glob("__pycache__/*.kernel")
    kept.write_bytes(kept.read_bytes()[:-300] + bytes(300))
    assert [run(tmp_path), run(tmp_path)] == [(42, 0), (42, 1)]


def test_kept_code_tells_layouts_apart_and_raises_without_numba(tmp_path):
    assert [run(tmp_path, EVERY_KIND), run(tmp_path, EVERY_KIND)] == [(1, 42, 0), (1, 42, 1)]


def test_a_constant_from_elsewhere_is_not_kept_past_its_change(tmp_path, monkeypatch):
    for factor in 2, 3:
        monkeypatch.setenv("FACTOR", str(factor))
        assert run(tmp_path, factor="int(__import__('os').environ['FACTOR'])") == (21 * factor, 0)


Small = namedtuple("Small", "flag table")
Large = namedtuple("Large", "small a b c d e f g factor")
Outer = namedtuple("Outer", "large out")


@compiled
def scale(outer):
    for index in range(len(outer.out)):
        outer.out[index] = outer.large.factor * outer.large.small.table[index, 1] + outer.large.small.flag
        outer.out[index] += outer.large.g[0]


def test_a_kernel_reads_each_large_tuple_afresh_and_sees_its_own_writes():
    for flag, factor, expected in ((True, 2.0, [6, 13]), (False, 3.0, [6, 15]), (True, 1, [4, 8])):
        out = np.zeros(2)
        small = Small(flag, np.arange(4.0).reshape(2, 2))
        scale(Outer(Large(small, *range(6), out, factor), out))
        assert out.tolist() == expected


@compiled
def first_field(row):
    return row.a


def test_records_of_other_types_get_other_code():
    rows = [np.array([(3, 4)], [(name, kind) for name in names])[0] for names, kind in (("ab", "f8"), ("ba", "i8"))]
    assert [first_field(row) for row in rows * 2] == [3, 4, 3, 4]
