"""Discrete-event simulation of missions."""
