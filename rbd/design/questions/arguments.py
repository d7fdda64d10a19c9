"""The arguments of each design question, checked and with their defaults filled in."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal

from rbd.design.answers.optimize import DesignProblem
from rbd.design.questions import texts
from rbd.design.questions.texts import Varied
from rbd.design.space import measures
from rbd.design.space.axes import Axis, Steps
from rbd.design.space.goals import Condition
from rbd.design.space.study import TIME_AXIS, Study
from rbd.errors import RbdError
from rbd.language import Formula
from rbd.model.chances import ONE
from rbd.model.expressions.expression import Expression
from rbd.model.structure import first_timed

_MOST_POINTS = 100_000
_FRONT_DESIGNS = 2000  # into which the continuous ranges of a front are cut
_FARTHEST = Decimal(10**17)


def for_sweep(study: Study, vary: Varied | None, written: list[str], points: int) -> tuple[list[Axis], list[Formula]]:
    if not 2 <= points <= _MOST_POINTS:
        raise RbdError(f"the number of points lies between 2 and {_MOST_POINTS:,}, and {points} does not")
    axes = texts.axes(study, vary or ())
    formulas = [texts.formula(study, text, axes) for text in dict.fromkeys(written)] or _usual(study, axes)
    asked = [formula.expression for formula in formulas]
    axes = texts.axes(study, texts.ranged(study, asked)) if vary is None else axes
    _note_irrelevant(study, axes, asked)
    return [axis.stepped(points) for axis in axes], formulas


def for_solve(study: Study, parameter: Varied, text: str) -> tuple[Axis, Condition]:
    if len(axes := texts.axes(study, parameter)) != 1:
        raise RbdError(f"solving takes one parameter, not {len(axes)}", hint="'rbd optimize' searches several.")
    target = texts.condition(study, text, axes)
    if texts.irrelevant(study, axes, [target.slack]):
        raise RbdError(f"'{target.text}' does not depend on '{axes[0].name}'{_in_system(study)}")
    return axes[0].ascending(), target


def for_optimum(
    study: Study,
    text: str,
    maximize: bool,
    written: list[str],
    vary: Varied | None,
    places: list[str],
    front: bool | str,
) -> DesignProblem:
    axes = texts.axes(study, vary or ())
    objective = texts.formula(study, text, axes)
    conditions = tuple(texts.condition(study, text, axes) for text in written)
    against = _against(study, objective, conditions, front, axes) if front else None
    asked = [
        objective.expression,
        *(condition.slack for condition in conditions),
        *([against.expression] if against else []),
    ]
    if not (axes or places or (axes := texts.axes(study, texts.ranged(study, asked)))):
        hint = "Give a 'let' a range, as in: let n = 2 in 1..10. Or use --vary n=1..10, or --place A,B,C."
        raise RbdError(f"there is nothing to choose{_in_system(study)}", hint=hint)
    if against and places:
        raise RbdError("a front is found over parameters, not with --place")
    _note_irrelevant(study, axes, asked)
    if against and (continuous := sum(axis.continuous for axis in axes)):
        axes = [axis.stepped(max(3, min(50, math.floor(_FRONT_DESIGNS ** (1 / continuous))))) for axis in axes]
    return DesignProblem(
        objective,
        maximize,
        conditions,
        [axis.ascending() for axis in axes],
        tuple(texts.blocks(study, places)),
        against,
    )


def for_limit(study: Study, grow: Sequence[str]) -> list[Axis]:
    found = [parameter for name in grow for parameter in texts.parameters(study, name)]
    if len(found) not in (1, 2) or len({parameter.name for parameter in found}) < len(found):
        raise RbdError("a limit is taken in one parameter or in two different ones", hint="For example: --grow n")
    axes = []
    for parameter in found:
        if parameter.name not in study.catalog.parameters:
            raise RbdError(f"only a 'let' can grow, not the {TIME_AXIS}", hint="'rbd life' shows what time does.")
        low = Decimal(max(1, math.ceil(parameter.bounds[0]))) if parameter.bounds else ONE
        axes.append(
            Axis(parameter.name, low, _FARTHEST, Steps.within(low, _FARTHEST, ONE), parameter.value, whole=True)
        )
    study.base.diagram  # noqa: B018 - refuses a model without a system
    if irrelevant := texts.irrelevant(study, axes, [measures.formula("reliability").expression]):
        raise RbdError(f"the reliability does not depend on '{irrelevant[0]}'{_in_system(study)}")
    return axes


def _usual(study: Study, axes: list[Axis]) -> list[Formula]:
    """The reliability or, if that lacks a time, the MTTF. Without a system, the `let`s."""
    if study.system is None:
        return list(map(measures.formula_of, study.catalog.parameters))
    timed = first_timed(study.base.diagram.root) is not None
    no_time = study.base.time is None and all(axis.name != TIME_AXIS for axis in axes)
    keys = ["mttf"] if timed and no_time else ["reliability", "unreliability"]
    formulas = map(measures.formula, keys)
    return [Formula(texts.SYSTEM + f.text, f.expression) if f.text in study.catalog.parameters else f for f in formulas]


def _against(
    study: Study, objective: Formula, conditions: Sequence[Condition], front: bool | str, axes: list[Axis]
) -> Formula:
    """The other side of a front: the cost or, where a price is the objective, what the conditions ask of the system."""
    if isinstance(front, str):
        return texts.formula(study, front, axes)
    if not measures.is_cheap(objective.expression):
        return texts.formula(study, "cost", axes)
    wanted = (c.subject for c in conditions if not measures.is_cheap(c.slack) and c.subject.expression.name)
    return next(wanted, None) or _usual(study, axes)[0]


def _note_irrelevant(study: Study, axes: list[Axis], asked: list[Expression]) -> None:
    for name in texts.irrelevant(study, axes, asked):
        study.warnings.append(f"nothing that is asked for depends on '{name}'{_in_system(study)}")


def _in_system(study: Study) -> str:
    return f" in system '{study.system}'" if study.system else ""
