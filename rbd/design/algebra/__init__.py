"""Formulas of parameters and measures: their exact values, and which way they go."""
