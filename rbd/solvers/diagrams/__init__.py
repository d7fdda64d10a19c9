"""Stored binary decision diagrams, and passes over them for each kind of number."""
