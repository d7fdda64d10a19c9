"""Decision diagrams over the phases in which blocks fail."""
