"""Continuous-time Markov chains (CTMCs): composing them, and their transient solution."""
