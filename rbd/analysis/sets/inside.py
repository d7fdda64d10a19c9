"""The cut sets inside dynamic modules, which count as one member each in the sets of a system."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from rbd.analysis.sets.wording import SHOWN, name_rows, natural
from rbd.model.structure import Block, Structure
from rbd.plan.steps import Plan
from rbd.results import Table

_MOST_MODULES = 200
MEANING = (
    "Inside a module, the failures of a set bring it down if they come in a suitable order, and fewer never do.\n"
    "These sets have no probabilities, because their blocks depend on each other."
)


@dataclass(frozen=True)
class ModuleSets:
    """The minimal cut sets of one module. If they are too many to search, these are all those up to `max_order`."""

    sets: list[list[str]]
    max_order: int | None


def sets_inside(plan: Plan, listed: list[list[int]]) -> dict[str, ModuleSets]:
    """For each dynamic module among the units in these sets."""
    units = (plan.units[unit] for unit in dict.fromkeys(unit for members in listed for unit in members))
    return sets_of_modules((unit.name, unit.source) for unit in units)


def sets_of_modules(named: Iterable[tuple[str, Structure]]) -> dict[str, ModuleSets]:
    """For those of these parts that are not blocks."""
    modules = [(name, part) for name, part in named if not isinstance(part, Block)][:_MOST_MODULES]
    if not modules:
        return {}
    from rbd.dynamics.markov.cut_sets import modules_cuts

    inside = {}
    for (module, _), (found, order) in zip(modules, modules_cuts([part for _, part in modules]), strict=True):
        sets = [sorted(names, key=lambda name: (name.startswith("("), natural(name))) for names in found]
        inside[module] = ModuleSets(sorted(sets, key=lambda s: (len(s), list(map(natural, s)))), order)
    return inside


def inside_sections(modules: dict[str, ModuleSets]) -> list[Table | str]:
    sections: list[Table | str] = []
    for name, inside in list(modules.items())[:SHOWN]:
        rows = [row for names in inside.sets[:SHOWN] for row in name_rows([len(names)], names)]
        rows += [("", f"and {len(inside.sets) - SHOWN:,} more, which --json lists")] * (len(inside.sets) > SHOWN)
        if inside.max_order is not None:
            rows.append((f"over {inside.max_order}", "too many to search"))
        rows = rows or [("", "none: nothing brings it down")]
        sections.append(Table(rows, ("order", "blocks"), f"Inside {name}:"))
    chance = any("(by chance)" in names for inside in modules.values() for names in inside.sets)
    luck = "\n'(by chance)': a changeover fails, a trigger takes effect, or a failure is not contained."
    return [*sections, MEANING + luck * chance] if sections else []
