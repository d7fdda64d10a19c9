"""Where work runs: interpreted, compiled by numba, or on a cluster."""
