"""Estimates for the modules that no exact method fits, in the forms that exact methods give."""
