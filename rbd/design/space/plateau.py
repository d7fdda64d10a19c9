"""A reliability that only approaches a round number must not be taken for that number.

n copies in parallel behind a voter of 0.99 never reach 0.99, but from n = 42 on 40 digits no longer show it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from rbd.model.chances import ONE, PRECISE, ZERO, Chances, precise
from rbd.plan.evaluate import evaluate_step
from rbd.plan.steps import ConstantStep, Core, Leaf, Plan

_ROUND = 30  # digits up to which a value may be one that a user wrote
_FAINT = PRECISE.prec + 5  # decades below the result at which a module's chance is held


def off_plateau(chances: Chances, plan: Plan, values: Callable[[], Sequence[Chances]]) -> Chances:
    """`chances` with as many more digits as show on which side of a round number they lie.

    The plan is evaluated again from the `values` of its units, with every chance that is too faint to show raised
    until it does. That changes none of the first 40 digits.
    """
    small = min(chances)
    if not small or len(PRECISE.normalize(small).as_tuple().digits) > _ROUND:
        return chances
    if any(isinstance(step, Core) for step in plan.steps):  # compiled, and so in doubles
        return chances
    faint, units = PRECISE.scaleb(small, -_FAINT), values()
    steps: list[Chances] = []
    with precise(3 * PRECISE.prec):
        for step in plan.steps:
            if isinstance(step, Leaf):
                r, q = units[step.unit]
            elif isinstance(step, ConstantStep):
                r, q = (ONE, ZERO) if step.works else (ZERO, ONE)
            else:
                r, q = evaluate_step(step, [steps[source] for source in step.inputs])
            least = max(min(r, q), faint) if r and q else ZERO
            steps.append(Chances(least, 1 - least) if r < q else Chances(1 - least, least))
    return steps[-1] if PRECISE.plus(min(steps[-1])) == small else chances
