"""One module for each tool. A job is a function from a problem, in the tool's own terms, to its answer.

Each module has `warm_up()`, which solves something small, or else `IS_COMMAND`. Only `ours` imports rbd.
"""
