"""Repairable systems, as whole processes: many missions, many units, and the life under repair."""

import re
from importlib.util import find_spec
from itertools import pairwise, product
from pathlib import Path

from benchmarks import running
from benchmarks.running import Call
from benchmarks.workloads import DATA, SCRATCH

TWENTY, MANY = DATA / "plants" / "twenty-wearing-blocks.rbd", DATA / "plants" / "many-units.rbd"
_TIMEOUT = 600  # seconds, which allow for compiling


def repairable_systems():
    if TWENTY.exists():
        yield from _missions()
        yield from _scaling()
        yield from _lives()


def _missions(runs=400_000):
    mine = _command("simulate", TWENTY, "--availability", "--runs", runs)
    target = f"{runs:,} missions of twenty blocks, whole process: 3 times RePyability's compiled engine, warm"
    if not find_spec("repyability"):
        yield target, f"{mine.seconds:.2f} s, and RePyability is not installed", False
        return
    with running.Worker("repyability") as worker:
        calls = (Call("repyability", "missions", _twenty() | {"runs": runs, "threads": n}) for n in (None, -1))
        theirs = min((worker.once(call, _TIMEOUT).sound() for call in calls), key=lambda run: run.seconds)
    margin = mine.answer["mean_unavailability_high"] - mine.answer["mean_unavailability_low"]
    agrees, ratio = abs(mine.answer["mean_availability"] - theirs.answer) < 2 * margin, theirs.seconds / mine.seconds
    measured = f"{ratio:.3g}× ({mine.seconds:.2f} s)" + ", but the means differ" * (not agrees)
    yield target, measured, agrees and ratio >= 3


def _twenty():
    """The file's laws, and its structure as arcs: a bridge, and then stages in series."""
    numbers = re.findall(r"block (\w+):.*?= ([\d.]+) h.*?= ([\d.]+).*?= ([\d.]+).*?= ([\d.]+)", TWENTY.read_text())
    blocks = {name: ([*map(float, row[:2])], [*map(float, row[2:])]) for name, *row in numbers}
    stages = [(2, 3), (5, 6), (7, 8), (9, 10), (11, 12), (13, 14, 15), (16, 17, 18), (19,)]
    arcs = [(0, 2), (1, 3), (0, 4), (1, 4), (4, 2), (4, 3), *(a for pair in pairwise(stages) for a in product(*pair))]
    arcs = [("in", "b0"), ("in", "b1"), *((f"b{tail}", f"b{head}") for tail, head in arcs), ("b19", "out")]
    return {"arcs": arcs, "needs": {"b19": 2}, "blocks": blocks, "hours": 8760.0}


def _scaling(blocks=20_000):
    for question in ("availability", "importance"):
        tenth, whole = (_command(question, _many(count)) for count in (blocks // 10, blocks))
        slower, larger = whole.seconds / tenth.seconds, whole.memory / tenth.memory
        target = f"`{question}` from {blocks // 10:,} to {blocks:,} blocks: at most 13 times the"
        yield f"{target} time", f"{slower:.1f}× ({tenth.seconds:.2f} s to {whole.seconds:.2f} s)", slower <= 13
        yield f"{target} memory", f"{larger:.1f}×", larger <= 13


def _lives():
    for title, path in {"twenty wearing blocks": TWENTY, "24 blocks with a shared supply": _many(24)}.items():
        run = _command("life", path, "--with-repair")
        yield f"`life --with-repair` of {title}, whole process: under 10 s", f"{run.seconds:.2f} s", run.seconds < 10


def _many(blocks):
    """Each unit has four blocks."""
    path = Path(SCRATCH.name, f"many-{blocks}.rbd")
    path.write_text(re.sub(r"let n = \d+", f"let n = {blocks // 4}", MANY.read_text()))
    return path


def _command(*arguments):
    with running.Worker("command") as worker:
        return worker.quickest(Call("command", "answer", {"arguments": [*map(str, arguments)]}), _TIMEOUT).sound()
