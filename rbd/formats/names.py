"""Names: handed out so that no two things get the same one, and listed in messages."""

from __future__ import annotations

import re
from collections.abc import Iterable


class UniqueNames:
    """A name that is taken comes back with a number: `pump`, `pump_2`, `pump_3`."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._last = dict.fromkeys(taken, 1)

    def __contains__(self, name: str) -> bool:
        return name in self._last

    def claim(self, wanted: str) -> str:
        name = wanted
        while name in self._last:
            self._last[wanted] += 1
            name = f"{wanted}_{self._last[wanted]}"
        self._last[name] = 1
        return name


def some(names: Iterable[str]) -> str:
    """A few of the names, for a message."""
    listed = list(dict.fromkeys(names))
    more = f" and {len(listed) - 5} more" if len(listed) > 5 else ""
    return ", ".join(f"'{name}'" for name in listed[:5]) + more


def file_and_sheet(written: str) -> tuple[str, str | None]:
    """`book.xlsx#Parts` is one sheet of a workbook."""
    named = re.fullmatch(r"(.+?\.xls[xm])#(.+)(?<!\.xls[xm])", written, re.IGNORECASE)
    return (named[1], named[2]) if named else (written, None)
