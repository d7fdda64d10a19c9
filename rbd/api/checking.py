"""Everything that is wrong or doubtful in a model, without solving it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from rbd.api.loading import load
from rbd.api.model import Model
from rbd.errors import LimitError, Problem, RbdError, RbdWarning
from rbd.files import FilePath
from rbd.results import Result, Table


@dataclass(frozen=True)
class Check(Result):
    errors: tuple[Problem, ...]
    warnings: tuple[Problem, ...]

    def _records(self) -> list[dict[str, Any]]:
        return [{"kind": kind[:-1], **problem} for kind, found in self.to_dict().items() for problem in found]

    def _sections(self) -> list[Table | str]:
        return [*map(str, self.errors), *(problem.render("warning: ") for problem in self.warnings), self.summary()]

    def summary(self) -> str:
        """Such as "1 error, 2 warnings"."""
        counts = ((len(self.errors), "error"), (len(self.warnings), "warning"))
        return ", ".join(f"{count} {word}{'' if count == 1 else 's'}" for count, word in counts)


def check(path: FilePath, *more: FilePath, system: str | None = None, **options: Any) -> Check:
    """The errors and warnings for a model, read as by `load`: for one system, or for all that no other uses."""
    return check_model(lambda: load(path, *more, **options), [system] if system else [])


def check_model(read: Callable[[], Model], systems: Sequence[str]) -> Check:
    errors: list[Problem] = []
    lints: list[Problem] = []

    def attempt(step: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return step(*arguments)
        except LimitError:
            raise
        except RbdError as error:
            errors.extend(error.problems)
            lints.extend(error.warnings)
        return None

    with warnings.catch_warnings(action="ignore", category=RbdWarning):
        if model := attempt(read):
            lints += model.warnings
            for name in systems or (not model._catalog.phases and model._catalog.tops()) or [None]:
                if (system := attempt(model.system, name)) and attempt(getattr, system, "_prepared"):
                    lints += system.warnings
    return Check(tuple(dict.fromkeys(errors)), tuple(dict.fromkeys(lints)))
