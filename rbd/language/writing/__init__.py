"""A catalog as `.rbd` text that reads as if a person had written it."""
