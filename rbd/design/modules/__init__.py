"""All designs of a search at once: the system as a tree of independent modules, with formulas of the parameters."""
