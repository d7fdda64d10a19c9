"""What the work on blocks costs. A repair is charged at the failure, and a replacement when it begins."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from rbd.dynamics.rules.tables import State
from rbd.model.block import Block
from rbd.model.law import Floats


def prices_of(blocks: Iterable[Block]) -> Floats:
    """A row for each block: the cost of a repair, and that of a replacement."""
    return np.array([(block.repair_cost, block.replace_cost) for block in blocks], dtype=float).reshape(-1, 2)


def take_costs(prices: Floats, state: State) -> tuple[float, float]:
    """The costs of the repairs and of the replacements that the notes have counted. The counts are set back."""
    repairs = replacements = 0.0
    for position in range(state.scratch[0].touched):
        block = state.touched[position]
        note = state.notes[block]
        repairs += note.failures * prices[block, 0]
        replacements += note.replacements * prices[block, 1]
        note.failures = note.replacements = note.shortages = 0
    return repairs, replacements
