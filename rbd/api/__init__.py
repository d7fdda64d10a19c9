"""The facade that users call. Its public names are exported by `rbd`."""
