"""Networks shaped like real ones: whole power grids, and the reach of every node.

RBD_BASELINE may name a checkout of an earlier commit, which then runs the three large grids too. That takes minutes.
"""

import math
import os
import subprocess
import sys

from benchmarks import running
from benchmarks.running import Call
from benchmarks.workloads import DATA, expected

_TIMEOUT = 600
_RACED = ("pegase-1354.csv", "rte-1888.csv", "pegase-2869.csv")
_REACHED = {"networks/Kdl.gml": (["11", "12"], 0.9), "infrastructure/pegase-1354.csv": (["6612", "1105"], 0.99)}
_IN_BASELINE = """
import sys, time, rbd
from benchmarks.tools import ours
ours.warm_up()
started = time.perf_counter()
with rbd.limits(memory="8G"):
    rbd.load(sys.argv[1], all_terminals=True, link_r=0.99).system().reliability()
print(time.perf_counter() - started)
"""


def power_grids():
    baseline = os.environ.get("RBD_BASELINE")
    for row in expected("infrastructure") if DATA.is_dir() else ():
        path = str(DATA / "infrastructure" / row["file"])
        pair = None if row["terminals"] == "all" else row["terminals"].split()
        title = f"{row['file']}, {'two' if pair else 'all'} terminals"
        run = _quickest("graph_file", path=path, terminals=pair, link_r=0.99)
        right = not run.failure and math.isclose(run.answer, float(row["reliability"]), rel_tol=1e-10)
        measured = run.failure or f"{run.seconds:.2f} s, {run.memory >> 20} MB" + ", but it differs" * (not right)
        yield f"{title}: exact within the default memory limit", measured, right
        if baseline and right and not pair and row["file"] in _RACED:
            ratio = _baseline_seconds(baseline, path) / run.seconds
            yield f"{title}: 4 times as fast as the baseline", f"{ratio:.3g}×", ratio >= 4


def reach():
    for file, (pair, link_r) in _REACHED.items() if DATA.is_dir() else ():
        problem = {"path": str(DATA / file), "terminals": pair, "link_r": link_r}
        one, every = _quickest("graph_file", **problem), _quickest("reach", **problem)
        right = not (one.failure or every.failure) and math.isclose(one.answer, every.answer, rel_tol=1e-12)
        cost = every.seconds / one.seconds
        measured = f"{cost:.1f} ({every.seconds:.2f} s)" + ", but they differ" * (not right)
        yield f"`reach` on {file}: at most 10 two-terminal evaluations, and equal", measured, right and cost <= 10


def _quickest(job, **problem):
    with running.Worker("ours") as worker:
        return worker.quickest(Call("ours", job, problem), _TIMEOUT)


def _baseline_seconds(checkout, path):
    command, environment = [sys.executable, "-c", _IN_BASELINE, path], os.environ | {"PYTHONPATH": checkout}
    done = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, check=True, timeout=_TIMEOUT)
    return float(done.stdout)
