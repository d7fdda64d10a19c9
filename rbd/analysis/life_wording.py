"""How the analyses over time put their numbers and their assumptions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal

from rbd.results import show

YEAR = 8760.0  # hours
DIGITS = 9  # what quadrature guarantees


def hours(time: float) -> str:
    """A time in hours, and beside it in the unit that suits it."""
    if not math.isfinite(time):
        return show(time)
    unit, size = ("y", YEAR) if time >= YEAR else ("min", 1 / 60) if time >= 1 / 60 else ("s", 1 / 3600)
    beside = f" ({show(time / size, 4)} {unit})" if time >= YEAR or 0 < time < 1 else ""
    return f"{show(time, DIGITS)} h{beside}"


def chance(value: float | Decimal, complement: float | Decimal) -> str:
    """A probability, never rounded to a certainty that it is not."""
    return f"1 - {show(complement, DIGITS)}" if 0 < complement < 1e-7 else show(value, DIGITS)


def heading(system: str, failed: Sequence[str]) -> list[tuple[str, str]]:
    """The first rows of a result's table."""
    return [("system", system)] + [("taken down", ", ".join(failed))] * bool(failed)
