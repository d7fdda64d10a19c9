"""What a table of parts gives in place of a block whose row cannot be read."""

from typing import NamedTuple

from rbd.errors import Problem


class UnreadablePart(NamedTuple):
    """The problem is a mistake in a model that uses this name, and a warning in any other."""

    name: str
    problem: Problem
