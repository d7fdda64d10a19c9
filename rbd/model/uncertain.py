"""Which uncertain numbers bear on a system.

A fitted law, or a deviate inside one of Open-PSA's formulas, brings parameters that the user has not named. They are
called after their source, as in `pumps.csv#1` and `pumps.csv#2`, and results speak only of the source.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

from rbd.errors import Problem
from rbd.model.diagram import Catalog, Parameter
from rbd.model.parametric import parameters_used
from rbd.model.template import parameters_in


def source_of(name: str) -> str:
    return re.sub(r"(?<=.)#[0-9]+\Z", "", name)


def named_parameters(catalog: Catalog) -> dict[str, Parameter]:
    """Those that the user has named."""
    deviates = catalog.template.deviates
    return {key: each for key, each in catalog.parameters.items() if key not in deviates or source_of(key) == key}


def deviates_behind(catalog: Catalog, names: Iterable[str]) -> list[str]:
    """The uncertain parameters that these are or depend on, each after those in its own distribution.

    One that was set has no formula any more, and is certain.
    """
    deviates, formulas, found = catalog.template.deviates, catalog.template.formulas, set(names)
    for name in reversed(list(formulas)):
        if name in found:
            found |= (deviates.get(name) or formulas[name]).names
    return [name for name in formulas if name in found and name in deviates]


def deviates_used(catalog: Catalog, system: str | None, more: Iterable[str] = ()) -> list[str]:
    """Those behind the system, the model's statements and `more` parameters."""
    if not (template := catalog.template).deviates:
        return []
    used = parameters_in(dict(template.statements)) | parameters_used(catalog, system) if system else frozenset()
    return deviates_behind(catalog, [*used, *more])


def taken_at_means(catalog: Catalog, system: str | None, varied: Collection[str] = ()) -> list[Problem]:
    """What an analysis says that does not draw the uncertain numbers."""
    names = [
        name for name in deviates_used(catalog, system, () if system else catalog.parameters) if name not in varied
    ]
    if not (sources := list(dict.fromkeys(catalog.template.deviates[name].source for name in names))):
        return []
    listed = ", ".join(f"'{name}'" for name in sources[:3]) + f" and {len(sources) - 3:,} more" * (len(sources) > 3)
    fitted = any(source_of(name) != name and catalog.template.deviates[name].is_standard for name in names)
    message = (
        f"uncertain numbers are taken at their mean{', and fitted laws at their best estimate' * fitted}: {listed}"
    )
    return [Problem(message, hint="'rbd uncertainty' gives the range of the answer.")]
