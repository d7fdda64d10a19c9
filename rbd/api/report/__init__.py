"""The report and the live page: which analyses are run for them, and when."""
