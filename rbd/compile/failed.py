"""Matching the names of what is taken to be down: `pump`, `pump#2`, `train#1..2.pump`, or a sub-system."""

from __future__ import annotations

import re
from collections.abc import Iterable

from rbd.plan.steps import Scope

_RUN = r"#(\d{1,30})(?:\.\.(\d{1,30}))?"


class FailedNames:
    def __init__(self, names: Iterable[str]) -> None:
        self._names = frozenset(names)
        self._of_copies = [name for name in self._names if "#" in name]
        self.unmatched = set(self._names)

    def boundaries(self, copied: str) -> set[int]:
        """The numbers at which a run of failed copies of `copied` starts, or has just ended."""
        pattern = rf"(?:^|\.){re.escape(copied)}{_RUN}" if self._of_copies else ""
        runs = [run for name in self._of_copies for run in re.findall(pattern, name)]
        return {number for first, last in runs for number in (int(first), int(last or first) + 1)}

    def covers(self, own_name: str, scopes: tuple[Scope, ...]) -> bool:
        """Whether the thing with that name, in all the copies that `scopes` span, is down."""
        if not self._names:
            return False
        if scopes:
            own_name = "" if own_name == scopes[-1].name else own_name
            matches = {name for name in self._of_copies if _spans(name, own_name, scopes)}
        else:
            matches = {own_name} & self._names
        self.unmatched -= matches
        return bool(matches)


def _spans(name: str, own_name: str, scopes: tuple[Scope, ...]) -> bool:
    pieces = [re.escape(scope.name) + _RUN for scope in scopes] + ([re.escape(own_name)] if own_name else [])
    found = re.fullmatch(r"\.".join(pieces), name)
    if not found:
        return False
    runs = zip(scopes, found.groups()[::2], found.groups()[1::2], strict=True)
    return all(int(first) <= s.first and s.first + s.size - 1 <= int(last or first) for s, first, last in runs)
