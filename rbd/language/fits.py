"""Fitted laws in a model: `fit("pumps.csv", law = weibull)`."""

from __future__ import annotations

import os

from rbd.errors import RbdError, located
from rbd.formats.life_data import read_life_data
from rbd.formats.names import file_and_sheet
from rbd.language.scope import ModelScope
from rbd.language.syntax import Call, Name, Named
from rbd.model.fitting.estimation import check_law, estimate, ranked
from rbd.model.template import UnboundRecord

_EXAMPLE = 'For example: fit("pumps.csv", law = weibull)'


def fitted_law(call: Call, scope: ModelScope) -> UnboundRecord:
    """All fits of one law to one table are one estimate, and so are drawn together."""
    where = scope.texts.locate(call)
    table, *rest = call.arguments or (call,)
    named = [each.value for each in rest if isinstance(each, Named) and each.name == "law"]
    names = [node.text for node in (table, *named) if isinstance(node, Name) and not node.indices]
    if len(rest) > 1 or len(names) != len(call.arguments) or not names:
        raise RbdError("'fit' takes the name of a table in quotes, and a law", where, _EXAMPLE)
    law = names[1].lower() if rest else None
    file = os.path.join(os.path.dirname(where.file), names[0].replace("\\", "/"))
    if (file, law) not in scope.fits:
        with located(where):
            if law:
                check_law(law)
            if not os.path.isfile(file_and_sheet(file)[0]):
                raise RbdError(f"cannot fit '{names[0]}': there is no such file")
            data, warnings = read_life_data(file)
            scope.fits[file, law] = os.path.realpath(file), estimate(data, law) if law else ranked(data)[0][0], warnings
    real, fit, warnings = scope.fits[file, law]
    for warning in warnings:
        scope.problems.warn(warning.message, warning.location, warning.hint)
    source = scope.sources.setdefault((real, fit.law), _free_name(scope, names[0], fit.law))
    values = {name: scope.imply(name, deviate, where) for name, deviate in fit.deviates(source).items()}
    return fit.unbound(source, where, values)


def _free_name(scope: ModelScope, table: str, law: str) -> str:
    name = table
    while name in scope.sources.values() or name in scope.kinds or f"{name}#1" in scope.kinds:
        name += f" ({law})"
    return name
