"""The method that gives a dynamic module its life, in words."""

from __future__ import annotations

from rbd.dynamics.groups.load import LoadLaw
from rbd.dynamics.groups.nested import NestedLaw
from rbd.dynamics.groups.order import OrderLaw
from rbd.dynamics.groups.sharing import SharingLaw
from rbd.dynamics.groups.standby import StandbyLaw
from rbd.dynamics.markov.joint import JointLaw
from rbd.model.law import Law
from rbd.model.lifespan import Computed
from rbd.plan.plan_law import PlanLaw
from rbd.solvers.ctmc.phase_type import PhaseType

_INTEGRALS: dict[type, str] = {
    StandbyLaw: "the convolution of its members' lives",
    NestedLaw: "nested integrals over the moments of its changeovers",
    SharingLaw: "an integral over the moment at which the load changes",
    LoadLaw: "nested integrals over the moments at which the load changes",
    OrderLaw: "an integral over the moment of the deciding failure",
    PlanLaw: "the formula for independent members, as none affects another",
}


def method_of(law: Law) -> str:
    """How a law from `life_of` comes about."""
    if isinstance(law, PhaseType):
        return f"a Markov chain of {_states(law.states)}"
    if isinstance(law, JointLaw):
        chains = " and ".join(map(_states, law.states[:3])) + ", and more" * bool(law.states[3:])
        joint = f"Markov chains of {chains}" if law.states[1:] else f"a Markov chain of {chains}"
        return f"{joint} for the blocks that depend on each other, and formulas for the rest" if chains else "formulas"
    if not law.timed:
        return "a sum over its cases, as all happens at time 0"
    if isinstance(law, Computed):
        return _INTEGRALS.get(type(law), "numerical integration")
    return f"a closed form, {law.describe()}"


def _states(count: int) -> str:
    return f"{count:,} state{'s' * (count != 1)}"
