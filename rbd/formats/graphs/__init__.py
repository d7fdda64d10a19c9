"""Graph files: each reader gives a `Network`, which `rbd.formats.networks` turns into a model."""
