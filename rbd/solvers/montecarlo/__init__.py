"""Monte Carlo: states drawn at one time, variance reduction, and confidence intervals."""
