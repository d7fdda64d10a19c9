"""Which failures bring the system down, and which blocks keep it up: its minimal cut and path sets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from rbd.analysis.reliability import needs_time, show_chance, values_at
from rbd.analysis.sets.counting import count_by_order, count_sets
from rbd.analysis.sets.family import Family
from rbd.analysis.sets.inside import ModuleSets, inside_sections, sets_inside
from rbd.analysis.sets.search import Member, SetSearch
from rbd.analysis.sets.tree import copy_name
from rbd.analysis.sets.wording import SHOWN, heading, name_rows, natural, show_count, structure_notes
from rbd.errors import RbdError
from rbd.model.chances import ONE, ZERO, Chances, precise
from rbd.model.diagram import Diagram
from rbd.model.events import Unquantified
from rbd.plan.evaluate import all_hold
from rbd.plan.steps import Plan
from rbd.resources import memory_limit
from rbd.results import Result, Table, show

_LISTED, _NAMES_LISTED = 1000, 100_000  # sets and their members in all, unless a number is asked for
_ORDERS_SHOWN = 12
_DEFAULT_STEPS = 300_000
_BYTES_PER_STEP = 500


@dataclass(frozen=True)
class MinimalSets(Result):
    """A system's minimal cut sets or path sets.

    `count` is the number of all of them, and `by_order` that of each of the lowest sizes. `sets` are those listed, with
    their `probabilities` if the data give them; `complete` says that no other is within `max_order`. `single_points`
    are the blocks that are a set on their own. `modules` has the cut sets inside each dynamic module that is listed.
    """

    system: str
    kind: str
    count: int
    by_order: dict[int, int]
    max_order: int | None
    sets: list[list[str]]
    probabilities: list[float] | None
    complete: bool
    single_points: list[str]
    coherent: bool
    time: float | None
    failed: tuple[str, ...]
    notes: list[str]
    modules: dict[str, ModuleSets]
    _chances: list[Chances] | None = field(repr=False, compare=False)
    _shown: int = field(repr=False, compare=False)

    def _sections(self) -> list[Table | str]:
        rows = [*heading(self.system, self.time, self.failed), (f"minimal {self.kind} sets", show_count(self.count))]
        if self.kind == "cut":
            rows += name_rows(["single points of failure"], self.single_points, self.by_order.get(1, 0))
        sections: list[Table | str] = [Table(rows)]
        if lowest := list(self.by_order.items())[:_ORDERS_SHOWN]:
            higher = self.count - sum(count for _, count in lowest)
            orders = [*lowest, ("higher", higher)] if higher else lowest
            sections.append(Table([(order, show_count(count)) for order, count in orders], ("order", "sets")))
        if self.sets:
            sections.append(self._listing())
        elif self.count and self.complete:
            sections.append(f"No set is of order {self.max_order} or less.")
        return sections + inside_sections(self.modules) + (["\n".join(self.notes)] if self.notes else [])

    def _listing(self) -> Table:
        rows, shown = [], self.sets[: self._shown]
        for index, names in enumerate(shown):
            marked = [f"{names[0]}  <- single point of failure"] if len(names) == 1 and self.kind == "cut" else names
            chance = [_show_chance(self._chances[index])] if self._chances else []
            rows += name_rows([len(names), *chance], marked)
        within = "" if self.max_order is None else f" up to order {self.max_order}"
        first = "most probable" if self._chances else "smallest"
        title = f"All sets{within}, the {first} first:"
        if len(shown) < len(self.sets) or not self.complete:
            title = f"The {len(shown):,} {first} of the sets{within} (--top N lists N):"
        return Table(rows, ("order", *["probability"] * bool(self._chances), "blocks"), title)

    def _records(self) -> list[dict[str, Any]]:
        chances: Sequence[float | None] = self.probabilities or [None] * len(self.sets)
        return [{"order": len(s), "probability": p, "blocks": s} for s, p in zip(self.sets, chances, strict=True)]


def minimal_sets(
    diagram: Diagram, family: Family, time: float | None, *, max_order: int | None = None, top: int | None
) -> MinimalSets:
    """Count the minimal cut sets or path sets, and list the `top` most probable of at most `max_order` members.

    Counting is linear in the plan and in the cores' diagrams of sets, and listing adds the length of what is listed.
    """
    require_count(max_order, "max_order")
    require_count(top, "top")
    plan, cuts = family.tree.plan, family.cuts
    count = count_sets(family)
    by_order = count_by_order(family, count)
    timed = needs_time(plan) is not None
    bare = any(isinstance(getattr(unit.source, "life", None), Unquantified) for unit in plan.units)
    values = None if bare or (timed and time is None) else values_at(plan, time)
    search, steps = SetSearch(family, values), search_steps(top)
    matching = _matching(count, by_order, max_order)
    wanted = min(listed(top, min(by_order, default=0)), count if matching is None else matching)
    found, exhausted = search.first(wanted, max_order, steps)
    singles, _ = search.first(min(by_order.get(1, 0), max(_LISTED, wanted)), 1, steps)
    chances = None if values is None else [_chance(members, values, cuts) for members in found]
    notes = structure_notes(plan)
    if bare:
        notes.append("Some events have no probability, so the sets have none.")
    elif values is None:
        notes.append("Blocks fail over time, so the sets have no probabilities: give --time to rank them.")
    if len(found) < wanted and not exhausted:
        notes.append(stopped_note(len(found), top))
    return MinimalSets(
        system=diagram.name,
        kind="cut" if cuts else "path",
        count=count,
        by_order=by_order,
        max_order=max_order,
        sets=_named(plan, found),
        probabilities=None if chances is None else [float(chance) for chance, _ in chances],
        complete=exhausted or len(found) == matching,
        single_points=_named(plan, [[member for (member,) in singles]])[0],
        coherent=not plan.negated,
        time=time if timed else None,
        failed=tuple(sorted(diagram.failed)),
        notes=notes + _extremes(cuts, count, by_order),
        modules=sets_inside(plan, [[unit for unit, _ in members] for members in found]) if cuts else {},
        _chances=chances,
        _shown=SHOWN if top is None else top,
    )


def listed(top: int | None, length: int) -> int:
    """How many sets of about that length to list."""
    return min(_LISTED, 1 + _NAMES_LISTED // max(1, length)) if top is None else top


def stopped_note(found: int, top: int | None) -> str:
    more = "ask for a number with --top N" if top is None else "raise --memory-limit"
    return f"The listing stopped after {found:,} sets, which are very long or hard to find. For more, {more}."


def search_steps(top: int | None) -> int:
    """How far a listing may go: a moment's work, or to the memory limit where a number of sets was asked for."""
    most = memory_limit() // _BYTES_PER_STEP
    return min(most, _DEFAULT_STEPS) if top is None else most


def require_count(number: int | None, name: str) -> None:
    if number is not None and not (isinstance(number, Integral) and number >= 0):
        raise RbdError(f"{name} is a whole number from 0 up, and {number!r} is not")


def _matching(count: int, by_order: dict[int, int], max_order: int | None) -> int | None:
    """How many sets are within `max_order`, where the counts tell."""
    if max_order is None:
        return count
    known = sum(by_order.values()) == count or max_order <= max(by_order)
    return sum(number for order, number in by_order.items() if order <= max_order) if known else None


def _chance(members: list[Member], values: Sequence[Chances], cuts: bool) -> Chances:
    """The chance that all the members have failed, or work, and its complement."""
    events = [values[unit][::-1] if cuts else values[unit] for unit, _ in members]
    with precise():
        return Chances(*all_hold(events, [1] * len(events))) if events else Chances(ONE, ZERO)


def _show_chance(chances: Chances) -> str:
    return show_chance(*chances) if 0 < chances[1] < 1e-4 else show(chances[0])


def _named(plan: Plan, sets: list[list[Member]]) -> list[list[str]]:
    names = {(unit, copy): copy_name(plan.units[unit], copy) for unit, copy in set().union(*sets)}
    keys = {name: (natural(name), name) for name in names.values()}
    return [sorted(map(names.__getitem__, members), key=keys.__getitem__) for members in sets]


def _extremes(cuts: bool, count: int, by_order: dict[int, int]) -> list[str]:
    if 0 in by_order:
        return ["The system is down without any further failure." if cuts else "The system works with no block at all."]
    return [] if count else ["Nothing makes the system fail." if cuts else "Nothing makes the system work."]
