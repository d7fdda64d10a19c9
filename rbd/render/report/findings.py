"""The results that a page shows. Each is computed when first wanted, within its time, or else is `Missing`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from rbd.analysis.availability import Availability, availability
from rbd.errors import Problem
from rbd.formats import suffix_of
from rbd.model.diagram import Catalog, Diagram
from rbd.model.structure import Block, blocks_of
from rbd.render.report.budget import attempt
from rbd.render.report.parts import Missing

if TYPE_CHECKING:
    from rbd.analysis.explain import Explanation
    from rbd.analysis.importance.measures import Importance
    from rbd.analysis.life import Life
    from rbd.analysis.reliability import Reliability
    from rbd.analysis.safety import Safety
    from rbd.analysis.sets.listing import MinimalSets
    from rbd.api.system import System

T = TypeVar("T")

LISTED = 15  # blocks, and cut sets

_LONGEST_SET = 1000
_NO_ANSWER = Missing("it needs the exact answer")


@dataclass(frozen=True)
class Origin:
    """Where a system comes from.

    `texts` are its `.rbd` files as they were read. A model without any can be `rewritten` as such text, which comes
    with what that leaves out. `settings` are the `let`s that were overridden.
    """

    catalog: Catalog
    texts: Mapping[str, str]
    rewritten: Callable[[], tuple[str, list[Problem]]]
    settings: Mapping[str, object]

    @property
    def is_fault_tree(self) -> bool:
        return any(suffix_of(file) in (".xml", ".opsa") for file in self.catalog.files[:1])


@dataclass(frozen=True, eq=False)
class Findings:
    """A result is None where the model has no data for it. `intact` is the same system with no block taken down."""

    system: System
    diagram: Diagram
    origin: Origin
    hours: float | None
    seconds: float
    intact: Findings | None = None

    @cached_property
    def blocks(self) -> dict[str, Block]:
        return blocks_of(self.diagram.root)

    @cached_property
    def timed(self) -> bool:
        return any(block.life.timed for block in self.blocks.values())

    @property
    def time(self) -> float | None:
        """The time that the probabilities are for, if they depend on one."""
        return self.hours if self.timed else None

    @property
    def timeless(self) -> bool:
        """Whether the probabilities depend on a time that is not given."""
        return self.timed and self.hours is None

    @cached_property
    def warnings(self) -> tuple[Problem, ...]:
        if self.intact:
            return self.intact.warnings
        idle = self.attempt(lambda: self.system.warnings)
        return (*self.origin.catalog.warnings, *(() if isinstance(idle, Missing) else idle))

    @cached_property
    def exact(self) -> Reliability | Missing | None:
        return None if self.timeless else self.attempt(lambda: self.system.evaluate(self.hours))

    @cached_property
    def answer(self) -> Reliability | Missing | None:
        """The exact answer or, failing that, guaranteed bounds."""
        if not isinstance(self.exact, Missing):
            return self.exact
        bounds = self.attempt(lambda: self.system.bounds(self.hours, seconds=self.seconds / 2))
        return self.exact if isinstance(bounds, Missing) else bounds

    @cached_property
    def importance(self) -> Importance | Missing:
        measures = ["structural"] if self.timeless else ["birnbaum", "criticality", "raw", "improvement"]
        return self._beyond(lambda: self.system.importance(self.hours, measures=measures))

    @cached_property
    def cuts(self) -> MinimalSets | Missing:
        def listed() -> MinimalSets:
            counted = self.system.minimal_cut_sets(top=0, time=self.hours)
            too_long = min(counted.by_order, default=0) > _LONGEST_SET
            return counted if too_long else self.system.minimal_cut_sets(top=LISTED, time=self.hours)

        return self._beyond(listed)

    @cached_property
    def explanation(self) -> Explanation | Missing:
        return self._beyond(lambda: self.system.explain(self.hours))

    @cached_property
    def life(self) -> Life | Missing | None:
        return self._beyond(lambda: self.system.life(self.hours)) if self.timed else None

    @property
    def repaired(self) -> bool:
        return any(block.repair for block in self.blocks.values())

    @cached_property
    def availability(self) -> Availability | Missing | None:
        """In the long run only. That at one time can cost a hundred times as much."""
        return self._beyond(lambda: availability(self.diagram, self.system._plan)) if self.repaired else None

    @property
    def guarded(self) -> bool:
        """Whether the model says anything about dangerous failures or proof tests."""
        return any(block.test_interval or block.dangerous != 1 or block.coverage for block in self.blocks.values())

    @cached_property
    def safety(self) -> Safety | Missing | None:
        return self._beyond(lambda: self.system.safety(self.hours)) if self.guarded else None

    def attempt(self, work: Callable[[], T]) -> T | Missing:
        return attempt(work, self.seconds)

    def _beyond(self, work: Callable[[], T]) -> T | Missing:
        """What costs at least as much as the exact answer is not tried where that was out of reach."""
        return _NO_ANSWER if isinstance(self.exact, Missing) else self.attempt(work)
