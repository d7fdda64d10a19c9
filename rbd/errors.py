"""The one family of errors and warnings, each with its place in a file."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from rbd.immutable import immutable

_EXCERPT_WIDTH = 100


@immutable(slots=True, eq=True, repr=True)
class Location:
    """A stretch of a file. Lines and columns count from 1; `text` is the whole line, for the caret."""

    file: str
    line: int | None = None
    column: int | None = None
    length: int = 1
    text: str | None = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        return ":".join(str(part) for part in (self.file, self.line, self.column) if part is not None)

    def excerpt(self) -> list[str]:
        """The line and a caret under the stretch, cut to a readable width."""
        if self.text is None or self.column is None:
            return []
        start = self.column - 1
        skipped = max(0, start - _EXCERPT_WIDTH + 20)
        shown = "".join(c if c.isprintable() else " " for c in self.text[skipped : skipped + _EXCERPT_WIDTH])
        start -= skipped
        return ["    " + shown.rstrip(), "    " + " " * start + "^" * max(1, min(self.length, len(shown) - start))]


@dataclass(frozen=True, slots=True)
class Problem:
    """A mistake or a warning: what, where, and the likely fix."""

    message: str
    location: Location | None = None
    hint: str | None = None

    def render(self, prefix: str = "") -> str:
        lines = [f"{self.location}: {prefix}{self.message}" if self.location else prefix + self.message]
        lines += self.location.excerpt() if self.location else []
        return "\n".join([*lines, self.hint] if self.hint else lines)

    def __str__(self) -> str:
        return self.render()

    def to_dict(self) -> dict[str, Any]:
        where = {key: getattr(self.location, key, None) for key in ("file", "line", "column")}
        return {"message": self.message, **where, "hint": self.hint}


class RbdError(Exception):
    """Wrong input. `problems` holds every mistake found; the other attributes describe the first."""

    exit_status = 2

    def __init__(self, message: str, location: Location | None = None, hint: str | None = None) -> None:
        super().__init__(message, location, hint)
        self.message, self.location, self.hint = message, location, hint
        self.file = location.file if location else None
        self.line = location.line if location else None
        self.column = location.column if location else None
        self.problems: tuple[Problem, ...] = (Problem(message, location, hint),)
        self.warnings: tuple[Problem, ...] = ()

    @classmethod
    def of(cls, problems: Sequence[Problem], warnings: Sequence[Problem] = ()) -> RbdError:
        """One error for several mistakes, with the warnings found beside them."""
        error = cls(problems[0].message, problems[0].location, problems[0].hint)
        error.problems, error.warnings = tuple(problems), tuple(warnings)
        return error

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class LimitError(RbdError):
    """A stated resource limit was reached."""

    exit_status = 3


class RbdWarning(UserWarning):
    """The model is valid but probably not what was meant."""


class located:  # a class, like `contextlib.suppress`, since that is quicker to enter than a generator
    """Within this block, give this place to an error that has none."""

    def __init__(self, location: Location | None) -> None:
        self._location = location

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, RbdError) and not error.location:
            raise type(error)(error.message, self._location, error.hint) from None


def announce(problems: Iterable[Problem]) -> None:
    """Pass warnings about a model on to Python's warnings. Each holds its `Problem` as its argument."""
    for problem in problems:
        warnings.warn(RbdWarning(problem), stacklevel=3)


def suggest(name: str, known: Iterable[str]) -> str | None:
    """A hint naming the known name closest to a misspelt one, if any is close."""
    import difflib

    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[close[0]]}'?" if close else None
