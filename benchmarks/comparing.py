"""Running one workload with every tool, and summing each peer and us over the cases that both finish."""

import importlib.util
import math
import shutil
import sys
from collections import Counter
from contextlib import ExitStack
from itertools import product
from typing import NamedTuple

from benchmarks import running

PEERS = {"graphillion": "Graphillion", "repyability": "RePyability", "scram": "SCRAM", "stormpy": "Storm"}
OUR_TIMEOUT = 120


class Cost(NamedTuple):
    seconds: float
    memory: int


class Side(NamedTuple):
    """What one tool took over some cases: the sum of the times, the greatest peak, and the longest warm time."""

    warm: Cost
    whole: Cost | None
    longest: float


class Comparison(NamedTuple):
    """Us and one peer (or "" for none). Without a side for the peer, ours covers all cases."""

    peer: str
    ours: Side | None
    theirs: Side | None
    note: str
    wrong: bool = False


class _Measured(NamedTuple):
    warm: running.Run
    whole: running.Run | None


def is_installed(peer):
    return bool(shutil.which(peer) if peer in running.COMMANDS else importlib.util.find_spec(peer))


def compare(workload, peers):
    """A comparison with each of `peers` that takes this workload."""
    cases = workload.cases()
    taking = [peer for peer in peers if any(call.tool == peer for call in cases[0])]
    results = _measure(cases, {"ours": OUR_TIMEOUT} | dict.fromkeys(taking, workload.timeout), workload.whole_every)
    ours, failures = results["ours"]
    if failures:
        yield Comparison("", None, None, f"rbd failed: {_listed(failures)}", wrong=True)
    if ours and (len(cases) > 1 or not taking):
        note = f"all {len(ours)} cases" if len(cases) > 1 else f"answer {str(ours[0].warm.answer)[:20]}"
        yield Comparison("", _side(ours, ours), None, note)
    for peer in taking if ours else ():
        theirs, failures = results[peer]
        both = ours.keys() & theirs.keys()
        job = next(call.job for call in cases[0] if call.tool == peer)
        differing = [case for case in both if not _agree(ours[case].warm.answer, theirs[case].warm.answer, peer, job)]
        notes = [f"{len(both)} of {len(cases)} cases"] * (len(cases) > 1) + [_listed(failures)] * bool(failures)
        notes += [f"ANSWERS DIFFER in cases {differing}"] * bool(differing)
        yield Comparison(peer, _side(ours, both or ours), _side(theirs, both), "; ".join(notes), bool(differing))


def _measure(cases, timeouts, whole_every):
    """For each tool: by case, the runs of its quickest setting; and why the other cases have none.

    The tools take turns case by case, so that a change in the machine's pace meets them all.
    """
    results, patience = {tool: ({}, []) for tool in timeouts}, 4.0 if len(cases) == 1 else 0.1
    with ExitStack() as stack:
        workers = {tool: stack.enter_context(running.Worker(tool)) for tool in timeouts}
        for (index, case), (tool, (measured, failures)) in product(enumerate(cases), results.items()):
            calls = [call for call in case if call.tool == tool]
            warm, call = _quickest_setting(workers[tool], calls, timeouts[tool], patience)
            whole = None if warm.failure or index % whole_every else running.whole(call, warm, timeouts[tool])
            if (last := whole or warm).failure:
                failures.append(last.failure)
                if last.detail:
                    print(f"{tool}, case {index}: {last.failure} {last.detail}", file=sys.stderr)
            else:
                measured[index] = _Measured(warm, whole)
    return results


def _quickest_setting(worker, calls, timeout, patience):
    tried = []
    for call in calls:
        to_beat = min([timeout, *(0.1 + 1.5 * run.seconds for run, _ in tried)])
        tried.append((worker.quickest(call, to_beat, patience), call))
    return min(tried, key=lambda attempt: attempt[0].seconds)


def _side(measured, cases):
    def cost(runs):
        return Cost(sum(run.seconds for run in runs), max(run.memory for run in runs)) if runs else None

    warm, whole = ([run for case in cases if (run := measured[case][mode])] for mode in range(2))
    return Side(cost(warm), cost(whole), max(run.seconds for run in warm)) if warm else None


def _agree(ours, theirs, peer, job):
    """SCRAM prints six digits, of the unreliability; a mean by quadrature is good to about seven.

    Storm loses digits of a tiny unreliability.
    """
    if isinstance(ours, list):
        return all(math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-300) for a, b in zip(ours, theirs, strict=True))
    if peer == "scram":
        return math.isclose(ours, theirs, rel_tol=1e-5, abs_tol=1e-6 * (job == "reliability"))
    if peer == "stormpy":
        return math.isclose(ours, theirs, rel_tol=1e-5, abs_tol=1e-16)
    return math.isclose(ours, theirs, rel_tol=1e-12)


def _listed(failures):
    return ", ".join(f"{why} ({count})" if len(failures) > 1 else why for why, count in Counter(failures).items())
