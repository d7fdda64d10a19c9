"""Numerical methods. They take numbers, circuits and chains, and know nothing of diagrams or plans."""
