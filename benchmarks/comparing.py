"""Running one workload with every tool, and summing each peer and us over the cases that both finish."""

import importlib.util
import math
import shutil
import sys
from collections import Counter, defaultdict
from typing import NamedTuple

from benchmarks import running

PEERS = {"graphillion": "Graphillion", "repyability": "RePyability", "scram": "SCRAM"}
OUR_TIMEOUT = 120


class Cost(NamedTuple):
    seconds: float
    memory: int


class Side(NamedTuple):
    """What one tool took over some cases: the sum of the times and the greatest peak."""

    warm: Cost
    whole: Cost


class Comparison(NamedTuple):
    """Us and one peer (or "" for none). Without a side for the peer, ours covers all cases."""

    peer: str
    ours: Side | None
    theirs: Side | None
    note: str
    wrong: bool = False


class _Measured(NamedTuple):
    warm: running.Run
    whole: running.Run


def is_installed(peer):
    return bool(shutil.which(peer) if peer in running.COMMANDS else importlib.util.find_spec(peer))


def compare(workload, peers):
    """A comparison with each of `peers` that takes this workload, as soon as it is done."""
    cases = workload.cases()
    ours, failures = _measure(cases, "ours", OUR_TIMEOUT)
    if failures:
        yield Comparison("", None, None, f"rbd failed: {_listed(failures)}", wrong=True)
    taking = [peer for peer in peers if any(call.tool == peer for call in cases[0])]
    if ours and not taking:
        yield Comparison("", _side(ours, ours), None, "no peer is run")
    for peer in taking if ours else ():
        theirs, failures = _measure(cases, peer, workload.timeout)
        both = ours.keys() & theirs.keys()
        job = next(call.job for call in cases[0] if call.tool == peer)
        differing = [case for case in both if not _agree(ours[case].warm.answer, theirs[case].warm.answer, peer, job)]
        notes = [f"{len(both)} of {len(cases)} cases"] * (len(cases) > 1) + [_listed(failures)] * bool(failures)
        notes += [f"ANSWERS DIFFER in cases {differing}"] * bool(differing)
        yield Comparison(peer, _side(ours, both or ours), _side(theirs, both), "; ".join(notes), bool(differing))


def _measure(cases, tool, timeout):
    """By case, the runs of the tool's quickest setting; and why the other cases have none."""
    settings = defaultdict(list)
    for case in cases:
        for call in case:
            if call.tool == tool:
                settings[call.setting].append(call)
    tried = [zip(running.warm(calls, timeout), calls, strict=True) for calls in settings.values()]
    measured, failures = {}, []
    for index, attempts in enumerate(zip(*tried, strict=True)):
        warm, call = min(attempts, key=lambda attempt: attempt[0].seconds)
        whole = warm if warm.failure or tool in running.COMMANDS else running.whole(call, 2 * timeout)
        if whole.failure:
            failures.append(whole.failure)
            print(f"{tool}, case {index}: {whole.failure} {whole.detail}", file=sys.stderr)
        else:
            measured[index] = _Measured(warm, whole)
    return measured, failures


def _side(measured, cases):
    modes = zip(*(measured[case] for case in cases), strict=True)
    costs = [Cost(sum(run.seconds for run in runs), max(run.memory for run in runs)) for runs in modes]
    return Side(*costs) if costs else None


def _agree(ours, theirs, peer, job):
    """SCRAM prints six digits, of the unreliability; a mean by quadrature is good to about seven."""
    if isinstance(ours, list):
        return all(math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-300) for a, b in zip(ours, theirs, strict=True))
    if peer == "scram":
        return math.isclose(ours, theirs, rel_tol=1e-5, abs_tol=1e-6 * (job == "reliability"))
    return math.isclose(ours, theirs, rel_tol=1e-9)


def _listed(failures):
    return ", ".join(f"{why} ({count})" if len(failures) > 1 else why for why, count in Counter(failures).items())
