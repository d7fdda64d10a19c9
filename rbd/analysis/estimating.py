"""An answer, always: any analysis, with estimates for the modules that no exact method fits.

The analysis runs inside an `Estimation`. If it has set up experiments by its end, they are extended until the answer is
precise enough, each by its effect on the answer (Neyman's allocation), and the result gets its intervals.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from numbers import Integral, Real
from typing import TypeVar

from rbd.dynamics.estimation.context import Estimation, within
from rbd.errors import LimitError, RbdError, suggest
from rbd.immutable import immutable
from rbd.model.diagram import Diagram
from rbd.plan.steps import Leaf, Plan, Unit
from rbd.resources import Budget
from rbd.results import Result

R = TypeVar("R", bound=Result)
Subject = tuple[Diagram, Callable[[], Plan]]

METHODS = ("auto", "exact", "simulation")
SECONDS, SEED = 60.0, 1
_LARGEST_WHOLE = 20_000  # parts


@immutable(eq=True)
class Effort:
    """How a question is answered. An estimate stops at ±2%, after `seconds`, or after so many `steps` of its runs."""

    method: str = "auto"
    seconds: float | None = None
    seed: int | None = None
    steps: float = math.inf

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            hint = suggest(str(self.method), METHODS) or f"The methods are {', '.join(METHODS)}."
            raise RbdError(f"unknown method '{self.method}'", hint=hint)
        if self.seconds is not None and not (isinstance(self.seconds, Real) and self.seconds >= 0):
            raise RbdError(f"the time allowed is a number of seconds from 0 up, and {self.seconds} is not")
        if self.seed is not None and not (isinstance(self.seed, Integral) and 0 <= self.seed < 1 << 128):
            raise RbdError(f"the seed is a whole number from 0 up to 2^128 − 1, not {self.seed}")


def answer(
    analysis: Callable[..., R],
    subjects: Sequence[Subject],
    effort: Effort,
    *,
    times: Iterable[float | None] = (),
    share: float = 0.1,
    whole: bool = True,
) -> R:
    """What `analysis` gives for the plans of the subjects: exact if it can be, and else with intervals.

    It is about the `times`, and about a `share` of all systems that have failed, or more. A large Markov chain is
    estimated if it hardly matters. The last resort is to simulate each system as one module, unless `whole` is False.
    """
    if effort.method == "exact":
        with within(None):
            return analysis(*(plan() for _, plan in subjects))
    budget = Budget(SECONDS if effort.seconds is None else effort.seconds)
    seed, asked = SEED if effort.seed is None else int(effort.seed), sorted({time for time in times if time})

    def attempt(plans: Sequence[Plan], *, hasty: bool = False, **options: bool) -> R:
        copies = max((unit.copies for plan in plans if plan for unit in plan.units if unit.scopes), default=1)
        while True:  # to call itself would make a cycle, which keeps the whole model until Python's collector runs
            estimation = Estimation(seed, asked, share / min(copies, 10**100), hasty=hasty, **options)  # type: ignore[arg-type]
            with within(estimation):
                result = analysis(*plans)
                if not estimation.experiments:
                    return result
                from rbd.analysis.precision import matters, refined

                again = partial(analysis, *plans)
                if not (estimation.hurried and not estimation.refused and matters(again, result, estimation)):
                    return refined(again, result, estimation, budget, effort.steps)
            hasty = False

    if effort.method == "simulation":
        wholes = _as_wholes(subjects) if whole else None
        return attempt(wholes or [plan() for _, plan in subjects], forced=True, whole=bool(wholes))
    plans = [plan() for _, plan in subjects]
    for probing in (False, True):
        try:
            return attempt(plans, probing=probing, hasty=True)
        except LimitError as error:
            if not wants_estimate(error):
                raise
            refusal = error
    if wholes := _as_wholes(subjects) if whole else None:
        return attempt(wholes, forced=True, whole=True)
    raise refusal


def wants_estimate(error: LimitError) -> bool:
    """Whether it is for want of a method. A core past the memory limit has bounds instead."""
    return "rbd simulate" in (error.hint or "") and "--method bounds" not in (error.hint or "")


def _as_wholes(subjects: Sequence[Subject]) -> list[Plan] | None:
    """Plans in which each system is one module, unless one is too large for that."""
    from rbd.model.dependence import without_repair
    from rbd.model.instance import Instance, expand, written_out_size
    from rbd.model.proof_tests import with_modes
    from rbd.model.structure import Series

    plans = []
    for diagram, _ in subjects:
        if written_out_size(root := expand(diagram)) > _LARGEST_WHOLE:
            return None
        root = Instance(root, diagram.failed).write_out()
        repaired = Plan((Leaf(0),), (Unit(Series((with_modes(root),)), diagram.name),))
        unit = Unit(Series((without_repair(root),)), diagram.name)
        plans.append(Plan((Leaf(0),), (unit,), replan=lambda _, plan=repaired: plan))  # type: ignore[misc]
    return plans
