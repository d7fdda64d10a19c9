"""How far a measure ranges when the model's uncertain numbers are drawn.

`draws` gives the numbers, `batches` the measure for many draws at once, `sampling` runs both. Where a batch cannot
serve, it tries `interpolation`, and else binds the model for each draw. `shares` divides the variance, and `answer` is
the result.
"""
