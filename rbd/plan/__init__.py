"""The plan that solves a diagram, and the passes over it."""
