"""Kernels run whatever the state of numba's cache, and see the tuples that they get by reference."""

import os
import subprocess
import sys
from collections import namedtuple

import numpy as np
import pytest

from rbd.solvers.runtime.tiers import compiled

PROGRAM = """
from rbd.solvers.runtime.compiling import kernel

@kernel
def double(x):
    return 2 * x

{before}
print(double(21), sum(double.stats.cache_hits.values()))
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"


def run(folder, before=""):
    """The kernel's result, and how often it came from the cache. The home is a file, so nobody can write in it."""
    program = folder / "program.py"
    program.write_text(PROGRAM.format(before=before))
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
    (index,) = tmp_path.glob("__pycache__/*.nbi")
    index.write_bytes(index.read_bytes()[:30])
    assert [run(tmp_path), run(tmp_path)] == [(42, 0), (42, 1)]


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
