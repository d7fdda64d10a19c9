"""How far a measure ranges when the model's uncertain numbers are drawn.

`draws` gives the numbers, `batches` the measure for many draws at once, `sampling` runs both and binds the model for
each draw where a batch cannot serve, `shares` divides the variance, and `answer` is the result.
"""
