"""Collects the mistakes and warnings of one model, so that all are reported at once."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import islice
from types import TracebackType

from rbd.errors import LimitError, Location, Problem, RbdError, suggest
from rbd.language import limits
from rbd.language.syntax import Node
from rbd.language.texts import Texts

_SUGGESTIONS, _CANDIDATES = 30, 2000
_PARTICULARS = re.compile(r"'.*?'|[-+.e]*[0-9]+")  # what differs between the turns of one loop or array


class Spoiled(RbdError):
    """Something cannot be built because of a mistake that is already reported."""

    def __init__(self) -> None:
        super().__init__("this depends on another mistake")


class Problems:
    """`with problems:` notes the mistake that ends its body, and goes on. Each place is reported once."""

    def __init__(self, texts: Texts, errors: Iterable[Problem] = (), warnings: Iterable[Problem] = ()) -> None:
        self.texts = texts
        self._errors = {_key(problem): problem for problem in errors}
        self._warnings: dict[object, Problem] = dict(enumerate(warnings))
        self._suggestions = 0
        self.count = len(self._errors)  # also those that were left out

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> bool:
        if not isinstance(error, RbdError) or isinstance(error, LimitError):
            return False
        self.count += 1
        if not isinstance(error, Spoiled):
            for problem in error.problems:
                self.add(problem)
        return True

    def add(self, problem: Problem) -> None:
        self.count += 1
        if len(self._errors) < limits.PROBLEMS:
            self._errors.setdefault(_key(problem), problem)

    def error(self, message: str, node: Node, hint: str | None = None) -> None:
        self.add(Problem(message, self.texts.locate(node), hint))

    def warn(self, message: str, where: Node | Location | None, hint: str | None = None) -> None:
        if len(self._warnings) < limits.PROBLEMS:
            location = self.texts.locate(where) if isinstance(where, Node) else where
            self._warnings.setdefault((location, _PARTICULARS.sub("", message)), Problem(message, location, hint))

    def suggest(self, name: str, *known: Iterable[str]) -> str | None:
        """The closest known name, at a cost that stays bounded in a large model full of mistakes."""
        self._suggestions += 1
        if self._suggestions > _SUGGESTIONS or len(name) > 200:
            return None
        alike = (other for names in known for other in names if len(name) // 2 <= len(other) <= 2 * len(name) + 1)
        return suggest(name, islice(alike, _CANDIDATES))

    @property
    def warnings(self) -> tuple[Problem, ...]:
        return self._in_order(self._warnings.values())

    def check(self) -> None:
        """Raise all the mistakes, if there are any."""
        if errors := self._in_order(self._errors.values()):
            raise RbdError.of(errors, [each for each in self.warnings if each not in errors])

    def _in_order(self, problems: Iterable[Problem]) -> tuple[Problem, ...]:
        files = {file: index for index, file in enumerate(self.texts.files)}

        def position(problem: Problem) -> tuple[int, str, int, int]:
            where = problem.location or Location("")
            return files.get(where.file, len(files)), where.file, where.line or 0, where.column or 0

        return tuple(sorted(problems, key=position))


def _key(problem: Problem) -> object:
    return problem.location if problem.location and problem.location.column else problem
