"""Binary decision diagrams for formulas with shared parts, and zero-suppressed ones for their minimal sets."""

from rbd.solvers.bdd.solver import CircuitSolver

__all__ = ["CircuitSolver"]
