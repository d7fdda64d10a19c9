"""One system, and every question that can be put to it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from rbd.api.base import Value
from rbd.api.drawing import Drawing
from rbd.api.lifetime import Lifetime
from rbd.api.reporting import Reporting
from rbd.api.simulation import Simulation
from rbd.api.weakness import Weakness
from rbd.errors import Problem, RbdError
from rbd.model.structure import blocks_of

if TYPE_CHECKING:
    from collections.abc import Sequence

    import networkx as nx
    from numpy.typing import NDArray

    from rbd.analysis.bounds import Bounds
    from rbd.analysis.explain import Explanation
    from rbd.analysis.reliability import Reliability
    from rbd.model.law import Floats

    Times = NDArray[Any] | list[float] | tuple[float, ...] | range


class System(Weakness, Lifetime, Simulation, Drawing, Reporting):
    """A system of a model, from `Model.system`. It never changes, and is decomposed once for all questions.

    A `time` is in hours or is text with a unit, such as "30 d". It defaults to the model's mission time.
    """

    @property
    def name(self) -> str:
        return self._diagram.name

    @property
    def blocks(self) -> tuple[str, ...]:
        """The names of its blocks."""
        return tuple(blocks_of(self._diagram.root))

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """Blocks that cannot affect it."""
        with suppress(RbdError):  # what has no exact plan can still be drawn or simulated
            self._plan  # noqa: B018
        return self._idle

    @cached_property
    def graph(self) -> nx.DiGraph:
        """The system as a networkx graph of blocks and junctions. Changing the graph does not change the system."""
        from rbd.model.graph import to_graph

        return to_graph(self._diagram)

    def with_failed(self, *names: str) -> System:
        """The system that is left when these blocks or sub-systems are down. A copy is named like `pump#2`."""
        from rbd.compile.lowering import check_failed

        diagram = replace(self._diagram, failed=self._diagram.failed | set(names))
        check_failed(diagram)
        return System(diagram, self._catalog, self._source, self._settings)

    @overload
    def reliability(self, time: Value | None = None, *, with_repair: bool = False) -> float: ...
    @overload
    def reliability(self, time: Times, *, with_repair: bool = False) -> Floats: ...
    def reliability(self, time: Any = None, *, with_repair: bool = False) -> Any:
        """The chance that it works: a number, or an array for an array of times."""
        return self._chances(time, with_repair)[0]

    @overload
    def unreliability(self, time: Value | None = None, *, with_repair: bool = False) -> float: ...
    @overload
    def unreliability(self, time: Times, *, with_repair: bool = False) -> Floats: ...
    def unreliability(self, time: Any = None, *, with_repair: bool = False) -> Any:
        """The chance that it has failed, with all its digits however small it is."""
        return self._chances(time, with_repair)[1]

    def evaluate(self, time: Value | None = None, *, with_repair: bool = False) -> Reliability:
        """Both chances exactly, with their logarithms, which reach below 1e-308.

        `with_repair` lets repairs go on until the system's first failure.
        """
        from rbd.analysis import reliability

        diagram, plan, hours = self._diagram, self._plan, self._hours(time)
        if with_repair:
            from rbd.analysis.repair import reliability_with_repair

            return reliability_with_repair(diagram, plan, hours)
        return reliability.reliability(diagram, plan, hours)

    def meets(self, condition: str, time: Value | None = None, *, with_repair: bool = False) -> bool:
        """Whether a condition on measures and `let`s holds, such as "reliability >= 1 - 1e-6"."""
        from rbd.api.requirement import Requirement

        return Requirement(condition, self, time, with_repair).why_not() is None

    def bounds(self, time: Value | None = None, *, tolerance: float = 0.01, seconds: float = 60.0) -> Bounds:
        """Guaranteed bounds on the unreliability, tightened until they are within `tolerance` or `seconds` are up."""
        from rbd.analysis.bounds import bounds

        return bounds(self._diagram, self._plan, self._hours(time), tolerance=tolerance, seconds=seconds)

    def explain(self, time: Value | None = None, *, pivot: str | None = None, common_r: bool = False) -> Explanation:
        """Each reduction and pivot, the formula and the structure function.

        `pivot` names the block to pivot on first. `common_r` adds the polynomial for blocks of one reliability.
        """
        from rbd.analysis.explain import explain
        from rbd.compile.planner import build_plan

        plan = self._plan if pivot is None else build_plan(self._diagram, pivot=pivot)
        return explain(self._diagram, plan, self._hours(time), common_r=common_r)

    def __repr__(self) -> str:
        return f"<rbd.System {self.name!r}>"

    def _chances(self, time: Any, with_repair: bool) -> Sequence[Any]:
        if np.ndim(time) == 0:
            result = self.evaluate(
                time.item() if isinstance(time, np.ndarray | np.generic) else time, with_repair=with_repair
            )
            return result.reliability, result.unreliability
        times = _hours_array(time)
        if with_repair:
            pairs = np.array([self._chances(float(hours), True) for hours in times.ravel()]).reshape(*times.shape, 2)
            return pairs[..., 0], pairs[..., 1]
        from rbd.analysis.reliability import reliability_curve

        return reliability_curve(self._plan, times)


def _hours_array(times: Any) -> Floats:
    hours = np.asarray(times)
    if hours.dtype.kind not in "iuf" or not np.all(np.isfinite(hours) & (hours >= 0)):
        raise RbdError("an array of times must hold finite numbers of hours, none of them negative")
    return hours.astype(float)
