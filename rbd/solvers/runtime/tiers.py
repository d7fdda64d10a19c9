"""Kernels that run as plain Python until compiling them pays, so that small models never load numba.

Loading numba costs about half a second. A process interprets kernels until it has spent a fraction of that on them,
and calls the compiled ones from then on. Both tiers run the same source, which may index arrays but not allocate them.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np

Array = Any  # a numpy array when compiled, and a memoryview of it when interpreted

_ALLOWANCE = 120_000  # steps of about a microsecond each


class Tiered:
    """A kernel and the helpers that it calls. They must share a file, since numba's cache watches only that one."""

    allowance = _ALLOWANCE

    def __init__(self, function: Callable[..., Any], *helpers: Callable[..., Any]) -> None:
        self._function, self._helpers = function, helpers

    def __call__(self, steps: int, *arguments: Any) -> Any:
        """Run the kernel, which would take about `steps` microseconds if interpreted."""
        Tiered.allowance -= steps * (8 if "numba" in sys.modules else 1)
        if Tiered.allowance < 0:
            return self._compiled(*arguments)
        return self._function(*(a.data if isinstance(a, np.ndarray) else a for a in arguments))

    @cached_property
    def _compiled(self) -> Callable[..., Any]:
        from rbd.solvers.runtime.compiling import kernel

        for helper in self._helpers:
            _admit(helper)
        return kernel(self._function, _nrt=False)


@cache
def _admit(helper: Callable[..., Any]) -> None:
    """Let compiled code call a plain function."""
    from numba.extending import register_jitable

    register_jitable(_nrt=False, forceinline=True)(helper)
