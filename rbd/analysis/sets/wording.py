"""What the results about sets have in common: the order of names, and how names and counts are shown."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from rbd.model.chances import precise
from rbd.model.structure import Block
from rbd.plan.steps import Plan
from rbd.results import show

SHOWN = 50  # rows of a table, unless a number is asked for
_NAMES_SHOWN = 100
_WIDTH = 90
_DIGITS = re.compile(r"[0-9]+")


def natural(name: str) -> str:
    """The key by which `pump2` comes before `pump10`."""
    return _DIGITS.sub(lambda digits: digits[0].zfill(20), name)


def heading(system: str, time: float | None, failed: Sequence[str]) -> list[tuple[Any, ...]]:
    """The rows that say what a result is about."""
    rows = [("system", system)]
    rows += [("time", f"{show(time, 12)} h")] if time is not None else []
    return [*rows, *(name_rows(["taken down"], failed) if failed else [])]


def name_rows(cells: Sequence[Any], names: Sequence[str], total: int | None = None) -> list[tuple[Any, ...]]:
    """A row of `cells` and then the names, which run on into further rows. They may be the first of `total`."""
    shown = list(names[:_NAMES_SHOWN])
    if more := (len(names) if total is None else total) - len(shown):
        shown.append(f"and {show_count(more)} more")
    lines = shown[:1] or ["none"]
    for name in shown[1:]:
        if len(lines[-1]) + len(name) > _WIDTH:
            lines[-1:] = lines[-1] + ",", name
        else:
            lines[-1] += ", " + name
    return [(*cells, lines[0]), *((*[""] * len(cells), line) for line in lines[1:])]


def show_count(count: int) -> str:
    if count < 10**30:
        return f"{count:,}"
    shift = count.bit_length() - 90  # converting all the digits would take quadratic time
    with precise():
        return f"about {(count >> shift) * Decimal(2) ** shift:.5e}"


def structure_notes(plan: Plan) -> list[str]:
    notes = []
    if plan.negated:
        notes.append("The model has negation, and negated events are dropped from the sets.")
        notes.append(
            "A cut set fails it while all other blocks work; a path set holds it up while all others are down."
        )
    if any(not isinstance(unit.source, Block) for unit in plan.units):
        notes.append("A dynamic module, such as a standby group, counts as one block.")
    return notes
