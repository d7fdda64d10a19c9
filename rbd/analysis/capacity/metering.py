"""The production that simulated missions lose. The simulator tapes the leaves, and their formula gives the capacity."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from rbd.analysis.capacity.leaves import below
from rbd.analysis.capacity.results import Load
from rbd.analysis.capacity.sampling import combined
from rbd.compile.flattening import Flattening
from rbd.dynamics.simulation.tape import Tape
from rbd.model.capacity.demand import beside
from rbd.model.capacity.reading import Reading
from rbd.model.capacity.supply import Supply
from rbd.model.capacity.sweep import distinct_rows
from rbd.model.diagram import Diagram
from rbd.model.instance import Instance, expand, meets_demands, written_out
from rbd.model.law import Floats


class Meter:
    """`root` is the system under its demand, beside a probe for each level of each leaf. What is down is down in it."""

    def __init__(self, diagram: Diagram) -> None:
        assert diagram.demand is not None
        root = written_out(Instance(expand(replace(diagram, demand=None)), diagram.failed))
        reading = Reading(root)
        self._formulas, self._load = below(reading.supply(root)), Load(diagram.demand)
        self._scale = scale = reading.supplies.scale
        self._needs = self._load.needs(scale)
        self._probes: list[tuple[Supply, int]] = []
        asked = [(root, diagram.peak_demand)]
        for leaf in (supply for supply in self._formulas if supply.kind in ("leaf", "group")):
            plain = leaf.kind == "leaf" and not getattr(leaf.data, "chances", ())
            for level in filter(None, reading.supplies.levels(leaf, scale.top).tolist()):
                self._probes.append((leaf, level))
                asked.append((leaf.data, None if plain else scale.decimal(level)))
        meeting, *probes = meets_demands(asked, at_an_instant=True)
        self.root = beside(meeting, [*probes, meeting])

    def nodes(self, flat: Flattening) -> tuple[int, ...]:
        """Those to tape, in the flattening of `root`."""
        structure: Any = flat.structure
        return tuple(flat.nodes[probe] for probe in structure.members[1].members[1:])

    def lost(self, tape: Tape) -> Floats:
        """The share of the demand that each mission has left unserved. Each pattern is worked out once."""
        used, scale = tape.used[0], self._scale
        rows, kinds = distinct_rows(tape.words[:used])
        values: dict[Supply, Any] = {}
        nothing = scale.array([0]).repeat(len(rows))
        for position, (leaf, level) in enumerate(self._probes):
            values[leaf] = np.where(tape.is_live(rows, position), nothing + level, values.get(leaf, nothing))
        for supply in self._formulas:
            if supply.kind in ("leaf", "group"):
                values.setdefault(supply, nothing)
            else:
                values[supply] = combined(supply, [values[part] for part in supply.parts], len(rows), scale)
        wholes = values[self._formulas[-1]]
        unserved = self._load.effects(np.searchsorted(self._needs, wholes, "right"), scale.amounts(wholes))[1]
        weights = tape.shares[:used] * unserved[kinds] / (self._load.total or 1.0)
        return np.minimum(np.bincount(tape.missions[:used], weights, tape.used[1]), 1.0)
