"""What a page is about."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from rbd.formats import suffix_of
from rbd.model.diagram import Catalog, Diagram
from rbd.model.structure import Block, blocks_of


@dataclass(frozen=True, eq=False)
class Subject:
    """A system of a model. `texts` are its `.rbd` files as they were read, and `settings` the `let`s overridden."""

    diagram: Diagram
    catalog: Catalog
    texts: Mapping[str, str]
    settings: Mapping[str, object]
    hours: float | None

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

    @property
    def repaired(self) -> bool:
        return any(block.repair for block in self.blocks.values())

    @property
    def is_fault_tree(self) -> bool:
        return any(suffix_of(file) in (".xml", ".opsa") for file in self.catalog.files[:1])
