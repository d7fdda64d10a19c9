"""Whether repaired units are up: the course of each over time, and the system's means over those courses."""
