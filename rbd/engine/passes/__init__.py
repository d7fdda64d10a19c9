"""Passes over a stored decision diagram, one module for each kind of number."""
