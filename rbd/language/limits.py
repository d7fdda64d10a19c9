"""How large a model's text may grow. docs/limits.md states these limits."""

NESTING = 10_000  # open brackets and braces
INCLUDE_DEPTH = 32
EXPANSION = 1_000_000  # of each kind: array members, junctions, listed members, loop turns, connections
WRITTEN_OUT = 64 * 2**20  # characters, if every array and loop were written out
DIGITS = 10_000
LARGEST_EXPONENT = 9_999
SMALLEST_EXPONENT = -999_999_999
PROBLEMS = 100  # mistakes, and warnings, listed for one model
