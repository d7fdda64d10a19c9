"""rbd's uncertainty analysis, from a file to the answer."""

import rbd
from benchmarks import models
from rbd.compile.planner import forget_solvers


def warm_up():
    rbd.parse("let p ~ beta(a = 1, b = 9)\n" + models.grid_text(9, "q = p")).uncertainty(runs=100)


def mean(path, runs):
    forget_solvers()
    result = rbd.load(path).uncertainty(runs=runs)
    return [result.mean, result.sd]
