"""Monte Carlo: states drawn at one time, and histories of failures and repairs."""
