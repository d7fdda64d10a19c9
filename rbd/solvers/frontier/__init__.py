"""The frontier method: large networks, solved by sweeping a narrow boundary across them."""

from rbd.solvers.frontier.solver import NetworkSolver

__all__ = ["NetworkSolver"]
