"""Questions across systems: sweep, solve, optimize, compare and limit."""
