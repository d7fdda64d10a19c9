"""Which failures a system survives: its tolerated sets, single-fault regions and core."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from rbd.analysis.sets.counting import count_sets
from rbd.analysis.sets.family import CoreSets, Families, Family
from rbd.analysis.sets.listing import listed, require_count, search_steps, stopped_note
from rbd.analysis.sets.search import Member, SetSearch
from rbd.analysis.sets.tree import copy_name, members
from rbd.analysis.sets.wording import SHOWN, heading, name_rows, natural, show_count, structure_notes
from rbd.plan.steps import Core, Gate, Leaf
from rbd.resources import require_memory
from rbd.results import Result, Table
from rbd.solvers.bdd.families import HINT

MOST_NAMED = 1_000_000  # blocks
_IN_EVERY, _IN_NONE = -1, -2  # the labels of what lies in every minimal path set, and in none


@dataclass(frozen=True)
class Tolerance(Result):
    """Which failures a system survives.

    A tolerated set is a largest set of blocks that may all fail: the complement of a minimal path set. `count` is their
    number, and `tolerated` lists the largest. The `core` lies in none of them, and each of the `regions` groups other
    blocks that lie in exactly the same ones. Any `survives` blocks may fail; it is None if the system is down already.
    The lists are None for a system with too many blocks to name.
    """

    system: str
    survives: int | None
    count: int
    tolerated: list[list[str]] | None
    complete: bool
    regions: list[list[str]] | None
    core: list[str] | None
    coherent: bool
    failed: tuple[str, ...]
    notes: list[str]
    _shown: int = field(repr=False, compare=False)

    def _sections(self) -> list[Table | str]:
        survives = {None: "nothing: it is down already", 0: "no failure", 1: "any 1 failure"}
        rows = heading(self.system, None, self.failed)
        rows.append(("always survives", survives.get(self.survives) or f"any {self.survives:,} failures"))
        rows += [] if self.core is None else name_rows(["core"], self.core)
        sections: list[Table | str] = [Table([*rows, ("tolerated sets", show_count(self.count))])]
        if tolerated := (self.tolerated or [])[: self._shown]:
            some = f"The {len(tolerated):,} largest tolerated sets (--top N lists N):"
            sections.append(_table(tolerated, some if len(tolerated) < self.count else "Tolerated sets:"))
        if self.regions:
            shown = self.regions[: max(SHOWN, self._shown)]
            some = f"The first {len(shown):,} of {len(self.regions):,} single-fault regions (--json lists all):"
            sections.append(_table(shown, some if len(shown) < len(self.regions) else "Single-fault regions:"))
        return sections + (["\n".join(self.notes)] if self.notes else [])

    def _records(self) -> list[dict[str, Any]]:
        return [{"size": len(names), "tolerated": names} for names in self.tolerated or []]


def tolerance(families: Families, *, top: int | None) -> Tolerance:
    """The failures that the system survives. Regions and core come from the modules, not from a list of the sets."""
    require_count(top, "top")
    diagram, paths = families.diagram, families.paths
    plan, units = paths.tree.plan, paths.tree.plan.units
    count, size = count_sets(paths), sum(unit.copies for unit in units)
    notes = structure_notes(plan)
    tolerated = regions = core = None
    if size > MOST_NAMED:
        notes.append(f"The sets are not listed, because the system has more than {MOST_NAMED:,} blocks.")
    else:
        every = (((i, copy), copy_name(unit, copy)) for i, unit in enumerate(units) for copy in range(unit.copies))
        names = dict(sorted(every, key=lambda entry: natural(entry[1])))
        number = min(count, listed(top, size))
        require_memory(8 * number * size, "listing the tolerated sets", "List fewer with --top.")
        found, _ = SetSearch(paths).first(number, None, search_steps(top))
        if len(found) < number:
            notes.append(stopped_note(len(found), top))
        tolerated = [[name for member, name in names.items() if member not in path] for path in map(set, found)]
        tolerated.sort(key=lambda blocks: (-len(blocks), blocks))
        labels = _labels(paths)
        groups: dict[int, list[str]] = {}
        for member, name in names.items():
            groups.setdefault(labels.get(member, _IN_NONE) if count else _IN_EVERY, []).append(name)
        core = groups.pop(_IN_EVERY, [])
        regions = list(groups.values())
    return Tolerance(
        system=diagram.name,
        survives=survives(families),
        count=count,
        tolerated=tolerated,
        complete=len(tolerated or []) == count,
        regions=regions,
        core=core,
        coherent=not plan.negated,
        failed=tuple(sorted(diagram.failed)),
        notes=notes,
        _shown=SHOWN if top is None else top,
    )


def survives(families: Families) -> int | None:
    """How many blocks may fail, whichever they are. None if the system is down already."""
    least = SetSearch(families.cuts).least_order
    if least is None:
        return sum(unit.copies for unit in families.plan.units)
    return least - 1 if least else None


def _table(sets: list[list[str]], title: str) -> Table:
    return Table([row for names in sets for row in name_rows([len(names)], names)], ("size", "blocks"), title)


def _labels(paths: Family) -> dict[Member, int]:
    """One label for the blocks that lie in the same path sets. A part that a module always needs takes on its label."""
    tree, labels, fresh = paths.tree, {}, 0
    classes: dict[CoreSets, dict[int, int]] = {}
    stack = [(tree.root, 0, _IN_EVERY)]
    while stack:
        index, copy, label = stack.pop()
        step = tree.plan.steps[index]
        if isinstance(step, Leaf):
            labels[step.unit, copy] = label
        elif isinstance(step, Gate):
            needs_all = step.need == sum(step.counts)
            stack += [(*part, label if needs_all else fresh + i) for i, part in enumerate(members(step, copy))]
            fresh += sum(step.counts)
        else:
            assert isinstance(step, Core), step
            if (sets := paths.of_core(step)) not in classes:
                classes[sets] = _companions(sets, len(step.inputs))
            for position, leader in classes[sets].items():
                own = label if leader == _IN_EVERY else fresh + leader
                stack.append((step.inputs[position], tree.copy_of(step, position, copy), own))
            fresh += len(step.inputs)
    return labels


def _companions(sets: CoreSets, size: int) -> dict[int, int]:
    """For each input that is in some set: `_IN_EVERY`, or one input that stands for all those in the same sets.

    Two inputs are in the same sets when the upper one is never without the lower, and both are in equally many.
    """
    require_memory(len(sets.nodes) * (500 + size // 2), "finding the single-fault regions", HINT)
    below, common = [0, 1], [-1, 0]  # for each node: how many sets it has, and the inputs that are in all of them
    implied: dict[int, int] = {}
    for variable, without, rest in sets.nodes:
        below.append(below[without] + below[rest])
        common.append(common[without] & (common[rest] | 1 << variable))
        implied[variable] = implied.get(variable, -1) & common[rest]
    above = [0] * sets.root + [1, 0]
    holding: Counter[int] = Counter()
    for node in range(sets.root, 1, -1):
        variable, without, rest = sets.nodes[node - 2]
        above[without] += above[node]
        above[rest] += above[node]
        holding[variable] += above[node] * below[rest]
    alike: dict[int, int] = {}
    for variable, count in holding.items():
        alike[count] = alike.get(count, 0) | 1 << variable
    leaders: dict[int, int] = {}
    for variable in sorted(holding, key=lambda variable: -implied[variable].bit_count()):
        if variable not in leaders:
            group = implied[variable] & alike[holding[variable]] | 1 << variable
            while group:
                leaders[group.bit_length() - 1] = _IN_EVERY if holding[variable] == below[sets.root] else variable
                group ^= 1 << group.bit_length() - 1
    return leaders
