"""What a page is made of. All text in these parts is plain, and is escaped when the page is written."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rbd.errors import Problem
from rbd.results import Table


@dataclass(frozen=True)
class Svg:
    """A picture made by this package, in which all text is escaped already."""

    markup: str


@dataclass(frozen=True)
class Preformatted:
    """Text whose lines and spaces matter. That of a `model` is numbered and coloured."""

    text: str
    model: bool = False


@dataclass(frozen=True)
class Note:
    """Small print."""

    text: str


@dataclass(frozen=True)
class Missing:
    """Why something could not be computed."""

    reason: str
    hint: str | None = None


@dataclass(frozen=True)
class Fold:
    """Parts under a heading that opens and closes them. If `printed`, they are so also while closed."""

    heading: str
    parts: Sequence[Part]
    open: bool = False
    printed: bool = True


@dataclass(frozen=True)
class BarCell:
    """A table cell with a bar of that `share` of the cell behind its text."""

    text: str
    share: float


@dataclass(frozen=True)
class NamesCell:
    """A table cell with the names of blocks, each of which leads to its place in the diagram."""

    names: Sequence[str]
    more: int = 0


Part = str | Table | Svg | Preformatted | Note | Missing | Fold


class Section(NamedTuple):
    anchor: str
    title: str
    parts: Sequence[Part]


class Headline(NamedTuple):
    """One of the numbers at the top. `before` is its value with no block taken down.

    If the model is uncertain, the `spread` of its `measure` is shown too.
    """

    label: str
    value: str
    remark: str = ""
    before: str = ""
    measure: str = ""
    spread: str = ""


class Answer(NamedTuple):
    """What comes first. `effect` says what it does to the system that the `failed` blocks are down."""

    title: str
    subtitle: str
    headlines: Sequence[Headline]
    remarks: Sequence[str]
    failed: Sequence[str]
    effect: str
    warnings: Sequence[Problem]


class Picture(NamedTuple):
    """The diagram, and what stays under it while it is moved."""

    diagram: Svg | Missing
    legend: Sequence[Part] = ()
