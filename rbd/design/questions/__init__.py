"""From the measures, conditions and ranges that the user types to a checked question."""
