"""Open-PSA's CCF groups as common causes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

from rbd.errors import Location, RbdError, suggest
from rbd.formats.openpsa.definitions import Definition
from rbd.formats.openpsa.expressions import Expressions
from rbd.formats.safe_xml import Element
from rbd.model.chances import ZERO, precise
from rbd.model.diagram import CommonCause
from rbd.model.expressions.expression import TIME
from rbd.model.kinds import PROBABILITY
from rbd.model.law import Law
from rbd.model.template import UnboundNumber, UnboundRecord
from rbd.model.unavailability import TimeExpression, Unavailability, failed_by

_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")


def read_group(group: Definition, expressions: Expressions) -> tuple[UnboundRecord, UnboundRecord]:
    """The members' law and their group. Open-PSA splits a probability, also where it comes from a rate."""
    documents, size = expressions.documents, len(group.members)
    model = documents.attribute(group.element, "model", "name", "role")
    if model not in _MODELS:
        raise documents.error(f"the CCF model '{model}' is not supported", group.element, suggest(model, _MODELS))
    parts = {child.tag.replace("factors", "factor"): child for child in group.body}
    if size < 2 or len(group.body) != 3 or parts.keys() != {"members", "distribution", "factor"}:
        message = f"the CCF group '{group.name}' needs two or more <members>, a <distribution> and <factors>"
        raise documents.error(message, group.element)
    (element,) = documents.operands(parts["distribution"], 1, 1)
    law = expressions.law(element, group.scope, group.name)
    where, factors = documents.where(group.element), _factors(group, parts["factor"], model, expressions)
    members = tuple(member.name for member in group.members)
    cause = UnboundRecord(partial(_cause, model, members, group.name, where), {"factors": factors}, where)
    scales = factors if model == "phi-factor" else ()
    return UnboundRecord(_member_law, {"law": law, "phi": scales}, where), cause


def _member_law(law: Law, phi: Sequence[Decimal]) -> Law:
    if law.timed and not isinstance(law, Unavailability):
        law = TimeExpression(failed_by(law, TIME))
    return law.scaled(_phi_as_greek_letters(phi)[0]) if phi else law


def _cause(model: str, members: tuple[str, ...], name: str, where: Location, factors: Sequence[Decimal]) -> CommonCause:
    total = sum(factors, ZERO)
    if (model == "phi-factor" and abs(total - 1) > 1e-4) or (model == "alpha-factor" and not total):
        raise RbdError(f"the factors of '{name}' do not add up to 1")
    kind: Any = {"beta-factor": "beta", "alpha-factor": "alpha"}.get(model, "mgl")
    factors = _phi_as_greek_letters(factors)[1] if model == "phi-factor" else factors
    return CommonCause(members, kind, tuple(factors), name, where)


def _factors(
    group: Definition, holder: Element, model: str, expressions: Expressions
) -> tuple[UnboundNumber | Decimal, ...]:
    """One factor for each level of the model; those left out at the end are 0."""
    documents, size = expressions.documents, len(group.members)
    first = {"beta-factor": size, "MGL": 2}.get(model, 1)
    factors: dict[int, UnboundNumber] = {}
    level = first - 1
    for element in [holder] if holder.tag == "factor" else documents.operands(holder, 1, None):
        if element.tag != "factor":
            raise documents.unsupported(element)
        documents.allow(element, "level")
        text = element.get("level", str(level + 1)).strip()
        level = int(text) if text.isdecimal() and len(text) < 10 else 0
        level = size if model == "beta-factor" and level == 2 else level
        if not first <= level <= size or level in factors:
            raise documents.error(f"this {model} group has one factor for each level from {first} to {size}", element)
        factors[level] = expressions.number(
            documents.operands(element, 1, 1)[0], group.scope, PROBABILITY, "a CCF factor"
        )
    if len(factors) != max(factors) - first + 1:
        raise documents.error(f"the CCF group '{group.name}' leaves out a level", holder)
    return tuple(factors.get(level, ZERO) for level in range(first, size + 1))


def _phi_as_greek_letters(factors: Sequence[Decimal]) -> tuple[Decimal, list[Decimal]]:
    """Each event of k members has the probability φₖ·Q. Gives a member's total over Q, and its letters."""
    with precise():
        shares = [factor * math.comb(len(factors) - 1, others) for others, factor in enumerate(factors)]
        tails = list(accumulate(reversed(shares)))[::-1]
        return tails[0], [larger / tail if tail else ZERO for tail, larger in pairwise(tails)]
