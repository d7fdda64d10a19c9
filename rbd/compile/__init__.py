"""From a diagram to its plan: instantiate, reduce, find modules, and pivot."""
