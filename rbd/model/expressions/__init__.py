"""The one type for formulas, `expression.Expression`, and its interpreters.

`decimals` gives a value with all its digits, `arrays` many values in doubles, `intervals` bounds and monotonicity, and
`symbolic` limits.
"""
