"""The life of a unit without repair, by the cheapest exact method that fits it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np

from rbd.dynamics.estimation.context import Estimation, current, is_forced, or_estimate
from rbd.dynamics.groups.choice import shortcut
from rbd.dynamics.markov.generation import state_space
from rbd.dynamics.markov.joint import JointLaw, falls_apart
from rbd.dynamics.regime import NO_REPAIR, Regime
from rbd.dynamics.rules.building import Rules
from rbd.dynamics.shape import Alike
from rbd.errors import LimitError, RbdError
from rbd.model.law import Fixed, Law
from rbd.model.lifespan import Lifespan
from rbd.model.structure import Block, Group, Structure, blocks_of, name_of, walk
from rbd.plan.plan_law import require_coherent, require_life
from rbd.solvers.ctmc.phase_type import PhaseType


def life_of(source: Structure) -> Law:
    """The law of the time to the failure of a block or a dynamic module. It ignores time if all blocks do."""
    if isinstance(source, Block) and not (is_forced() and source.life.monotone):
        return source.life
    with about(source):
        module = Alike.of(source)
        return exact_or_estimated(module, NO_REPAIR, lambda: _module_life(module))


def exact_or_estimated(module: Alike, regime: Regime, exact: Callable[[], Law]) -> Law:
    """The law of the time to the module's first failure."""
    estimation = current()

    def tried() -> Law:
        law = exact()
        if estimation and estimation.probing and isinstance(law, Lifespan):
            law.curve(np.array([0.0, *estimation.times]))
            law.mean_time()
        return law

    def estimated(estimation: Estimation) -> Callable[[], Law]:
        from rbd.dynamics.estimation.life import estimated_life

        return estimated_life(estimation, module.root, regime)

    return or_estimate(("life", module, regime), tried, estimated)


@contextmanager
def about(module: Structure) -> Iterator[None]:
    """Give errors that have no place the name and the place of the module's outermost group."""
    try:
        yield
    except RbdError as error:
        groups = [node for node in walk(module) if isinstance(node, Group)]
        if error.location or error.message.startswith("'") or not groups:
            raise
        name = name_of(groups[-1])
        name = name if len(name) < 60 else name[:50] + "…)"
        raise type(error)(f"'{name}': {error.message}", groups[-1].location, error.hint) from None


@lru_cache(maxsize=4096)
def _module_life(module: Alike) -> Law:
    root, blocks = module.root, blocks_of(module.root).values()
    for group in (node for node in walk(root) if isinstance(node, Group)):
        require_coherent(group, "A member of a standby or load-sharing group must stay down once it has failed.")
        for block in blocks_of(group).values():
            require_life(block)
    apart = not isinstance(root, Group) and falls_apart(root)
    try:
        law = shortcut(root, life_of) if isinstance(root, Group) else JointLaw(root, life_of) if apart else _chain(root)
    except LimitError as refusal:
        if not (apart or isinstance(root, Group)):
            raise
        try:
            law = _chain(root)
        except LimitError:
            raise refusal from None
    return law if not law.timed or any(block.life.timed for block in blocks) else Fixed(*law.at(0.0))


def _chain(root: Structure) -> Law:
    require_coherent(root, "")
    return PhaseType(state_space(Rules(root, NO_REPAIR), until_failure=True).chain)
