"""A whole plan under repair: its means over time, and its chances at one time."""

from __future__ import annotations

from rbd.dynamics.availability.averaging import Means
from rbd.dynamics.availability.choice import chances_at, course_of
from rbd.dynamics.availability.course import Course, Steady
from rbd.dynamics.availability.renewal import is_clockwork
from rbd.dynamics.regime import Regime
from rbd.errors import LimitError
from rbd.model.chances import ONE, ZERO, Chances
from rbd.model.structure import Block
from rbd.plan.evaluate import evaluate
from rbd.plan.steps import Leaf, Plan, Unit
from rbd.solvers.ctmc.chain import SIMULATE

_UNUSED = Steady(Chances(ONE, ZERO))


def courses_of(plan: Plan, regime: Regime, horizon: float | None) -> list[Course | Steady]:
    """For each unit: from new up to the `horizon` or, without one, in the long run."""
    assert plan.replan is None, "this needs Plan.under_repair"
    irrelevant = set(plan.irrelevant)
    courses = [_UNUSED if i in irrelevant else course_of(u.source, regime, horizon) for i, u in enumerate(plan.units)]
    used = (unit for index, unit in enumerate(plan.units) if index not in irrelevant)
    clockwork = [unit for unit in used if isinstance(unit.source, Block) and is_clockwork(regime.cycle(unit.source))]
    if clockwork and sum(unit.copies for unit in clockwork) + any(isinstance(c, Course) for c in courses) > 1:
        raise LimitError(
            f"'{clockwork[0].name}' has a constant life and a constant repair time, so it stays in step with "
            "another such block or with the proof tests, and they are not independent in the long run",
            getattr(clockwork[0].source, "location", None),
            SIMULATE,
        )
    return courses


def mean_chances(unit: Unit, course: Course | Steady, horizon: float | None) -> Chances:
    """Those of one unit by itself."""
    return course.chances if isinstance(course, Steady) else Means(Plan((Leaf(0),), (unit,)), [course], horizon).chances


def point_chances(plan: Plan, regime: Regime, time: float) -> Chances:
    """The system's chances of being up and down at `time`, having started as new."""
    plan = plan.under_repair()
    irrelevant = set(plan.irrelevant)
    values = [
        _UNUSED.chances if i in irrelevant else chances_at(u.source, regime, time) for i, u in enumerate(plan.units)
    ]
    return evaluate(plan, values)
