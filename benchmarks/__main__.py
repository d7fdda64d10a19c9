"""Run rbd beside Graphillion, RePyability and SCRAM, check that the answers agree, and print Markdown tables.

Each tool runs alone in its own process. "Warm" is the least time of repeated runs, after the imports and one small
problem; its memory is the peak beyond that resting size. "Whole" is a new process from its start to the answer, and
its peak. Ratios are the peer's over ours, so above 1 we are ahead.

rbd starts from text or a file, and keeps nothing between runs. Graphillion and RePyability start from Python lists,
or read the same graph file with networkx; SCRAM starts from a fault tree. A peer gets its quickest setting for each
case. A suite is summed over the cases that both finish; "whole" takes only every fourth file of the Topology Zoo. A
peer that passes its time-out is stopped, and every process is limited to 8 GB.

"tree-record" takes minutes, and runs only when it is named.
Needs Linux and an idle machine; the peers come with the extra `benchmark` and Debian's `scram`.
The exit status is 1 if an answer differs or rbd fails. A missed target shows in the table only.
"""

import argparse
import fnmatch
import signal
import sys

from benchmarks import targets
from benchmarks.comparing import PEERS, compare, is_installed
from benchmarks.workloads import WORKLOADS

_COLUMNS = ["workload", "peer"]
for _mode in ("warm", "whole"):
    _COLUMNS += [f"{_mode}: rbd", "peer", "time ratio", "MB: rbd / peer", "memory ratio"]


def main():
    names = list(dict.fromkeys([*WORKLOADS, *targets.OWN]))
    usual = [name for name in names if name not in targets.ON_REQUEST]
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("workloads", nargs="*", default=usual, help="names or patterns, of:\n" + "\n".join(names))
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS), help="only these peers, or none")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that the workers are stopped too
    if unknown := [pattern for pattern in options.workloads if not fnmatch.filter(names, pattern)]:
        parser.error(f"no workload is called {unknown[0]}; there are {', '.join(names)}")
    chosen = [name for name in names if any(fnmatch.fnmatch(name, pattern) for pattern in options.workloads)]
    peers = [peer for peer in options.peers if is_installed(peer)]
    for peer in sorted({*options.peers} - {*peers}):
        print(f"{PEERS[peer]} is not installed, and is left out.\n")
    results = _print_comparisons([name for name in chosen if name in WORKLOADS], peers)
    sound = _print_verdicts(results, [name for name in chosen if name in targets.OWN])
    return 0 if sound and not any(each.wrong for comparisons in results.values() for each in comparisons) else 1


def _print_comparisons(names, peers):
    results = {}
    if names:
        _print_head([*_COLUMNS, "notes"])
    for name in names:
        workload, results[name] = WORKLOADS[name], []
        if workload.data and not workload.data.is_dir():
            _print_row([workload.title, *[""] * (len(_COLUMNS) - 1), "skipped: the data are not in ../shared/data"])
            continue
        for comparison in compare(workload, peers):
            results[name].append(comparison)
            peer, mine, theirs, note, _ = comparison
            pairs = [(mine and mine[mode], theirs and theirs[mode]) for mode in range(2)]
            _print_row([workload.title, PEERS.get(peer, ""), *(cell for pair in pairs for cell in _cells(*pair)), note])
    return results


def _print_verdicts(results, names):
    """Whether every measurement could be made."""
    print()
    _print_head(["target", "measured", "met"])
    sound = True
    for name, verdicts in [("", targets.of_comparisons(results)), *((name, targets.OWN[name]()) for name in names)]:
        try:
            for target, measured, met in verdicts:
                _print_row([target, measured, "yes" if met else "**no**"])
        except RuntimeError as error:
            sound = False
            _print_row([name, f"rbd failed: {error}", "**no**"])
    return sound


def _cells(mine, theirs):
    if not mine:
        return [""] * 5
    if not theirs:
        return [_time(mine.seconds), "", "", str(mine.memory >> 20), ""]
    memory = f"{mine.memory >> 20} / {theirs.memory >> 20}"
    ratios = theirs.seconds / mine.seconds, max(theirs.memory, 1 << 20) / max(mine.memory, 1 << 20)
    faster, smaller = (f"{ratio:.3g}×" if ratio < 1000 else f"{ratio:.0f}×" for ratio in ratios)
    return [_time(mine.seconds), _time(theirs.seconds), faster, memory, smaller]


def _time(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def _print_head(columns):
    _print_row(columns)
    _print_row(["---"] * len(columns))


def _print_row(cells):
    print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    sys.exit(main())
