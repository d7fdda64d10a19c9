"""The chance that at least k of n independent members work."""
