"""From a diagram to a plan, and from a plan to a value."""
