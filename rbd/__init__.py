"""Reliability block diagrams: write one, see it drawn, get exact answers."""
