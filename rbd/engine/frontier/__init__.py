"""The frontier method: large networks, solved by sweeping a narrow boundary across them."""

from rbd.engine.frontier.solver import NetworkSolver

__all__ = ["NetworkSolver"]
