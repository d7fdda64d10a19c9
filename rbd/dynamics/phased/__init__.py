"""Phased missions: how the chance that all has gone well falls from phase to phase."""
