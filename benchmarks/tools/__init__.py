"""One module for each tool. A job is a function from a problem, in the tool's own terms, to its answer.

A job may instead prepare, and return the function that is to be timed.

Each module has `warm_up()`, which solves something small, or else `IS_COMMAND`. Only `ours` imports rbd.
"""
