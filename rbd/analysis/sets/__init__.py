"""Minimal cut sets and minimal path sets."""
