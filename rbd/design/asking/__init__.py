"""From what the user types to a checked question."""
