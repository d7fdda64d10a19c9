"""The speeds that the project aims at. Each is a function that yields what is measured, the figure, and its verdict."""

import math
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks import capacity, lattices, missions, models, networks, repair, running, trees
from benchmarks.comparing import OUR_TIMEOUT, PEERS
from benchmarks.running import ROOT, Call
from benchmarks.workloads import DATA, SCRATCH, WORKLOADS, expected, ours

GB = 1 << 30
_TIMES_AS_FAST = {("grid-10", "repyability"): 20, ("grid-11", "graphillion"): 50}
_TIMES_AS_FAST |= {(name, peer): 5 for name in ("zoo", "zoo-all", "weibull", "weibull-built") for peer in PEERS}
_TIMES_AS_FAST |= {(name, "repyability"): 5 for name in ("phases", "regrouped")}
_TIMES_AS_FAST |= {(name, "repyability"): 5 for name in WORKLOADS if name.startswith("capacity")}
_TIMES_AS_FAST |= {("aralia", "scram"): 5, ("zoo-all", "graphillion"): 3}
_WHOLE_AS_FAST = {("aralia", "scram"): 0.6, ("zoo", "graphillion"): 1, ("zoo-all", "graphillion"): 1}
_MOST_MEMORY = {"grid-13": 1, "grid-14": 4, "complete-14": 4}


class Verdict(NamedTuple):
    target: str
    measured: str
    met: bool


def of_comparisons(results):
    """The verdicts that follow from the comparisons made, which are listed by workload."""
    for name, comparisons in results.items():
        title = WORKLOADS[name].title
        for peer, mine, theirs, note, wrong in comparisons:
            if mine and peer:
                least = _TIMES_AS_FAST.get((name, peer), 1)
                ratio = (theirs.warm.seconds if theirs else WORKLOADS[name].timeout) / mine.warm.seconds
                aim = f"{least} times as fast as" if least > 1 else "faster than"
                figure = f"{ratio:.3g}×" if theirs else f"over {ratio:.3g}×" if note.startswith("over") else note
                yield Verdict(f"{title}: {aim} {PEERS[peer]}", figure, not wrong and ratio >= least)
            if mine and not peer and WORKLOADS[name].data:
                yield Verdict(f"{title}: each under a minute", f"at most {mine.longest:.2f} s", mine.longest < 60)
            if mine and theirs and (name, peer) == ("grid-11", "graphillion"):
                share = mine.whole.memory / theirs.whole.memory
                yield Verdict(f"{title}: a fifth of Graphillion's peak memory", f"{share:.3g}", share <= 0.2)
                for larger in (each.ours for each in results.get("grid-13", ()) if each.ours):
                    share = larger.whole.seconds / theirs.warm.seconds
                    yield Verdict(
                        "13×13, whole process: within Graphillion's time for 11×11", f"{share:.3g}", share <= 1
                    )
            if mine and theirs and (share := _WHOLE_AS_FAST.get((name, peer))):
                ratio = theirs.whole.seconds / mine.whole.seconds
                target = f"{title}, whole processes: at least {share:.0%} of the speed of {PEERS[peer]}"
                yield Verdict(target, f"{ratio:.3g}×", ratio >= share)
            if mine and name in _MOST_MEMORY:
                most, peak = _MOST_MEMORY[name], mine.whole.memory / GB
                yield Verdict(f"{title}: under {most} GB", f"{peak:.2f} GB", peak < most)


def start_up():
    def seconds(command):
        started = time.perf_counter()
        subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
        return time.perf_counter() - started

    command = [Path(sys.executable).with_name("rbd"), "eval", "examples/bridge.rbd"]
    imports = [sys.executable, "-c", "import networkx, numpy, lark"]
    mine, base = map(min, zip(*[(seconds(command), seconds(imports)) for _ in range(12)], strict=True))
    target = "`rbd eval` on the bridge: at most 1.6 times the import of networkx, numpy and lark"
    yield Verdict(target, f"{mine / base:.2f}× ({mine:.3f} s)", mine <= 1.6 * base)


def scaling():
    sizes = {
        "100,000 blocks in series": (models.series_text, 100_000),
        "20,000 bridges in a row": (lambda count: models.links_text(models.bridge_links(count)), 20_000),
        "10,000 nodes of treewidth 3": (lambda count: models.links_text(models.three_tree_links(count)), 10_000),
    }
    for title, (text, size) in sizes.items():
        # One large run against ten small ones takes about as long, so a machine that changes its pace favours neither.
        tenth, whole = ours(text(size // 10)), ours(text(size))
        with running.Worker("ours") as one, running.Worker("ours") as other:
            rounds = [([_once(one, tenth) for _ in range(10)], _once(other, whole)) for _ in range(3)]
        seconds = min(large.seconds for _, large in rounds)
        slower = 10 * seconds / min(sum(run.seconds for run in small) for small, _ in rounds)
        larger = rounds[0][1].memory / rounds[0][0][0].memory
        yield Verdict(
            f"{title}: at most 13 times the time of a tenth", f"{slower:.1f}× ({seconds:.2f} s)", slower <= 13
        )
        yield Verdict(f"{title}: at most 13 times the memory of a tenth", f"{larger:.1f}×", larger <= 13)


def capacity_scaling():
    """More stages leave the answer as long. One wider stage has more levels, and each unit is added to all of them."""
    for title, wide in {"in stages of 100": lambda _: 100, "in parallel": lambda count: count}.items():
        tenth, whole = (
            _run(Call("ours", "capacity_levels", {"source": capacity.stages(count, wide(count))[0]}))
            for count in (1000, 10_000)
        )
        slower, longer = whole.seconds / tenth.seconds, max(1, whole.answer / tenth.answer)
        yield Verdict(f"Capacity of 1,000 units {title}: under 10 s", f"{tenth.seconds:.2f} s", tenth.seconds < 10)
        target = f"Capacity of 10,000 units {title}: at most 13 times the time of 1,000, for each level"
        yield Verdict(
            target, f"{slower:.1f}× ({whole.seconds:.2f} s) for {longer:.1f}× the levels", slower <= 13 * longer
        )


def importance():
    problems = {
        "10×10 link grid": {"source": models.grid_text(10)},
        "10×10 link grid, links of 1 − 1e-6": {"source": models.grid_text(10, "q = 1e-6")},
        "2,000 bridges": {"source": models.links_text(models.bridge_links(2000))},
    }
    if (tree := DATA / "fault-trees" / "aralia" / "edfpa14b.xml").exists():
        problems["Aralia edfpa14b"] = {"path": str(tree)}
    for title, problem in problems.items():
        cost = _run(Call("ours", "importance_cost", problem)).answer
        yield Verdict(f"All Birnbaum importances, {title}: at most 5 evaluations", f"{cost:.1f}", cost <= 5)


def optima():
    fyffe = ["examples/design/fyffe.rbd", "--maximize", "reliability"]
    fyffe += ["--subject-to", "cost <= 130", "--subject-to", "weight <= 191"]
    paths = ["examples/limits/burdened-paths.rbd", "--system", "power", "--vary", "n=1..200000"]
    paths += ["--minimize", "log10_unreliability"]
    problems = {"Fyffe's allocation": (fyffe, 0.986811), "The best of 200,000 values of n": (paths, -1580.98483)}
    for title, (arguments, published) in problems.items():
        run = _run(Call("command", "answer", {"arguments": ["optimize", *arguments]}))
        right = run.answer["proven"] and abs(run.answer["value"] - published) < 1e-6
        measured = f"{run.seconds:.2f} s" + ("" if right else f", but {run.answer['value']} or not proven")
        yield Verdict(f"{title}, proven, whole process: under 10 s", measured, right and run.seconds < 10)


def bounds():
    run = _run(Call("ours", "bounds", {"source": models.grid_text(20, r=0.99)}))
    gap = run.answer[1] / run.answer[0] - 1
    target = "20×20 grid, links of 0.99: bounds within 1% in two minutes"
    yield Verdict(target, f"{gap:.2%} in {run.seconds:.2f} s", gap <= 0.01 and run.seconds < 120)


def simulation():
    low, high, exact = _run(
        Call("ours", "simulation", {"source": models.grid_text(7, 0.99999), "runs": 200_000})
    ).answer
    spread, holds = (high - low) / (high + low), low <= exact <= high
    measured = f"±{spread:.2%}, {'holding' if holds else 'missing'} the exact value"
    yield Verdict("7×7 grid, links of 0.99999: ±10% from 200,000 runs", measured, spread <= 0.1 and holds)


def cut_sets():
    if not DATA.is_dir():
        return
    rows = [row for row in expected("fault-trees") if row["file"].startswith("aralia") and row["coherent"] == "true"]
    seconds, wrong = {}, []
    with running.Worker("ours") as worker:
        for row in (row for row in rows if row["probability"]):
            run = worker.once(Call("ours", "cut_sets", {"path": str(DATA / "fault-trees" / row["file"])}), 60)
            seconds[name := Path(row["file"]).stem] = run.seconds
            q, count = run.answer or (math.nan, None)
            if not math.isclose(q, float(row["probability"]), rel_tol=1e-5) or count != int(row["minimal_cut_sets"]):
                wrong.append(f"{name} ({run.failure or 'differs'})")
    slowest = max(seconds, key=seconds.get)
    target = f"Probability and number of cut sets of {len(seconds)} coherent Aralia trees: each under a minute"
    yield Verdict(target, ", ".join(wrong) or f"at most {seconds[slowest]:.2f} s ({slowest})", not wrong)


def phases():
    def seconds(plan, blocks=200, count=20):
        return _run(missions.case(plan, blocks, count)[0][0]).seconds

    for title, plan in {"in votes": missions.voting_plan, "regrouped": missions.regrouped_plan}.items():
        base = seconds(plan)
        yield Verdict(f"200 blocks over 20 phases, {title}: under 10 s", f"{base:.2f} s", base < 10)
        for what, larger in {"blocks": seconds(plan, blocks=2000), "phases": seconds(plan, count=200)}.items():
            target = f"Ten times the {what}, {title}: at most 13 times the time"
            yield Verdict(target, f"{larger / base:.1f}× ({larger:.2f} s)", larger <= 13 * base)


def uncertainty():
    def lognormal(name, text, pattern, replacement):
        (path := Path(SCRATCH.name, name)).write_text(re.sub(pattern, replacement, text))
        return str(path)

    drawn = r"let q\1 ~ lognormal(mean = 1 - \2, error_factor = 3); block \1: q = q\1"
    path = lognormal("bridge.rbd", (ROOT / "examples" / "bridge.rbd").read_text(), r"block (\w+): (\S+)", drawn)
    tenth, whole = (_run(Call("draws", "mean", {"path": path, "runs": runs})).seconds for runs in (10**5, 10**6))
    target = "A million draws on the bridge: at most 13 times the time of 100,000"
    yield Verdict(target, f"{whole / tenth:.1f}× ({whole:.2f} s)", whole <= 13 * tenth)
    if (tree := DATA / "fault-trees" / "aralia" / "baobab1.xml").exists() and shutil.which("scram"):
        drawn = r'<lognormal-deviate>\g<0><float value="3"/><float value="0.95"/></lognormal-deviate>'
        problem = {"path": lognormal(tree.name, tree.read_text(), "<float [^>]*/>", drawn), "runs": 10_000}
        mine, theirs = (_run(Call(tool, "mean", problem)) for tool in ("draws", "scram"))
        mean, sd = mine.answer
        agrees = abs(mean - theirs.answer) < 5 * sd / math.sqrt(problem["runs"])
        measured = f"{theirs.seconds / mine.seconds:.3g}× ({mine.seconds:.2f} s)" + ", but the means differ" * (
            not agrees
        )
        target = "10,000 draws on baobab1, all events lognormal: as fast as SCRAM"
        yield Verdict(target, measured, agrees and mine.seconds <= theirs.seconds)


def _run(call):
    with running.Worker(call.tool) as worker:
        return worker.quickest(call, OUR_TIMEOUT).sound()


def _once(worker, call):
    return worker.once(call, OUR_TIMEOUT).sound()


OWN = {
    check.__name__.replace("_", "-"): check
    for check in (
        start_up,
        scaling,
        capacity_scaling,
        importance,
        optima,
        bounds,
        simulation,
        phases,
        cut_sets,
        uncertainty,
        lattices.grid_record,
        networks.power_grids,
        networks.reach,
        repair.repairable_systems,
        trees.tree_record,
    )
}
ON_REQUEST = {"tree-record"}  # run only when named
