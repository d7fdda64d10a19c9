"""Why a system fails."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

from rbd.api.base import SystemBase, Value

if TYPE_CHECKING:
    from rbd.analysis.importance.measures import Importance
    from rbd.analysis.sets.family import Families
    from rbd.analysis.sets.listing import MinimalSets
    from rbd.analysis.tolerance import Tolerance

FUSSELL_VESELY_SECONDS = 10.0


class Weakness(SystemBase):
    def minimal_cut_sets(
        self, *, max_order: int | None = None, top: int | None = None, time: Value | None = None
    ) -> MinimalSets:
        """The least sets of blocks whose failure fails the system.

        All are counted. The `top` most probable at `time` with at most `max_order` blocks are listed: by default up to
        1000, fewer if they are long. Blocks that fail over time need no `time`; the smallest sets then come first,
        without probabilities.
        """
        from rbd.analysis.sets.listing import minimal_sets

        return minimal_sets(self._diagram, self._families.cuts, self._hours(time), max_order=max_order, top=top)

    def minimal_path_sets(
        self, *, max_order: int | None = None, top: int | None = None, time: Value | None = None
    ) -> MinimalSets:
        """The least sets of blocks that keep the system working. The options are those of `minimal_cut_sets`."""
        from rbd.analysis.sets.listing import minimal_sets

        return minimal_sets(self._diagram, self._families.paths, self._hours(time), max_order=max_order, top=top)

    def tolerance(self, *, top: int | None = None) -> Tolerance:
        """Which failures the system survives. The `top` largest tolerated sets are listed: by default up to 1000."""
        from rbd.analysis.tolerance import tolerance

        return tolerance(self._families, top=top)

    def importance(
        self,
        time: Value | None = None,
        *,
        measures: Iterable[str] | None = None,
        top: int | None = None,
        seconds: float = FUSSELL_VESELY_SECONDS,
    ) -> Importance:
        """How much each block matters at `time`, or each of the `top` most important.

        `measures` picks among birnbaum, criticality, fussell_vesely, raw, rrw, improvement and structural; the default
        is all. Only Fussell-Vesely can cost much more than an evaluation. Where `seconds` of processor time do not
        suffice it is None, and the result has bounds on it.
        """
        from rbd.analysis.importance.measures import importance

        return importance(self._families, self._hours(time), measures=measures, top=top, seconds=seconds)

    @cached_property
    def _families(self) -> Families:
        from rbd.analysis.sets.family import Families

        return Families(self._diagram, self._plan)
