"""Common causes in a batch: each event, and each member's own part, has a share of a member's failures."""

from __future__ import annotations

from collections import Counter

import numpy as np

from rbd.design.uncertainty.draws import Draws
from rbd.model import common_cause
from rbd.model.chances import Chances, precise
from rbd.model.diagram import Diagram
from rbd.model.drawn import factors_of
from rbd.model.expressions import arrays
from rbd.model.expressions.arrays import Columns
from rbd.model.expressions.expression import Expression
from rbd.model.law import Floats
from rbd.model.lifespan import Lifespan
from rbd.model.parametric import Unknown
from rbd.model.structure import Block, Series, Subsystem, walk
from rbd.model.template import parameters_in


class DrawnCauses:
    """For groups of equal members, of whose factors only a beta is drawn. Any other drawn group raises `Unknown`.

    `member` names a member for each event, and `drawn` has the members of the groups in which anything is drawn.
    """

    def __init__(self, diagram: Diagram, draws: Draws, time: float) -> None:
        model, self._time = draws.model, time
        self.drawn: set[str] = set()
        self._betas: dict[str, Expression] = {}
        records = {record.value: record for record in model.template.statements.get("causes", ())}
        groups = Counter(name for cause in diagram.causes for name in cause.members)
        for cause in diagram.causes:
            data = {(model.catalog.blocks[n].life, parameters_in(model.fields(n))) for n in cause.members}
            varies = model.depends(parameters_in(records.get(cause)))
            if varies or any(model.depends(names) for _, names in data):
                if (
                    len(data) > 1
                    or any(groups[name] > 1 for name in cause.members)
                    or (varies and cause.model != "beta")
                ):
                    raise Unknown("the members of a common cause differ, or it has several drawn factors")
                self.drawn.update(cause.members)
                self._betas |= dict.fromkeys(cause.members, factors_of(model, records[cause])[0]) if varies else {}
        self.member: dict[str, str] = {}
        for node in walk(common_cause.expand(diagram)) if groups else ():
            if isinstance(node, Subsystem) and node.name in groups and isinstance(node.part, Series):
                self.member |= {each.name: node.name for each in node.part.members if isinstance(each, Block)}

    def share(self, unit: Block, member: Block, columns: Columns) -> Floats:
        """That of a unit which is the `member`'s own part, or one of its events."""
        if member.name in self._betas:
            beta = np.clip(arrays.evaluate(self._betas[member.name], columns), 0, 1)
            return beta if unit.common else 1 - beta
        part, whole = unit.life.at(self._time), member.life.at(self._time)
        if not (whole.r and whole.q):
            raise Unknown("a share of no failures cannot be told")
        with precise():
            return np.asarray(
                float(part.r.ln() / whole.r.ln() if isinstance(member.life, Lifespan) else part.q / whole.q)
            )


def shared(life: Chances, share: Floats, member: Block) -> Chances:
    """The chances of that share of a member's failures: of its hazard, or else of its probability."""
    if not isinstance(member.life, Lifespan):
        return Chances(1 - share * life.q, share * life.q)
    log = np.where(share == 0, 0.0, share * np.where(life.q < life.r, np.log1p(-life.q), np.log(life.r)))
    return Chances(np.exp(log), -np.expm1(log))
