"""All designs of a search at once: the system as formulas of the varied parameters."""
