"""Open-PSA files as a model: basic events are blocks, gates are systems, and the top event is the system's failure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from typing import Any

from rbd.errors import Location, RbdError, suggest
from rbd.formats.names import some
from rbd.formats.numbers import quantity, take_apart
from rbd.formats.openpsa.causes import read_group
from rbd.formats.openpsa.definitions import Definition, Definitions
from rbd.formats.openpsa.documents import SKIPPED, Documents
from rbd.formats.openpsa.expressions import RATE_UNITS, TIME_UNITS, Expressions
from rbd.formats.openpsa.gates import Gates, tree_of
from rbd.model.chances import PRECISE
from rbd.model.diagram import Catalog, Parameter
from rbd.model.events import Unquantified, with_event_parameters
from rbd.model.structure import Block, Subsystem
from rbd.model.template import Template, UnboundRecord, bound

DEFAULT_MISSION = 8760.0

_LISTED = 30  # wrong references, beside the first mistake


def read_fault_trees(files: Sequence[str], parameters: Mapping[str, Any] | None = None) -> Catalog:
    """The one model in `files`. `parameters` override its parameters, house events and basic events by name."""
    documents = Documents()
    definitions = Definitions(documents)
    roots = [documents.load(file) for file in files]
    for root in roots:
        definitions.collect(root)
    definitions.imply_basic_events()
    _warn_of_skipped(definitions)
    title = " ".join(roots[0].findtext("label", "").split()) or None
    try:
        settings = _settings(definitions, parameters or {})
        events = {key.name: settings.pop(key) for key in list(settings) if key.kind == "basic-event"}
        catalog, warnings = with_event_parameters(_catalog(definitions, settings, title), events)
        return replace(catalog, warnings=(*catalog.warnings, *warnings))
    except RbdError as error:
        problems = {error.message: error.problems[0]}
        for problem in islice(definitions.unresolved(), _LISTED):
            problems.setdefault(problem.message, problem)
        raise error.of(list(problems.values())) from None


def _warn_of_skipped(definitions: Definitions) -> None:
    if skipped := definitions.skipped:
        subjects = " and ".join(dict.fromkeys(SKIPPED[element.tag] for element in skipped))
        hint = "The fault trees are read as they stand, without what these would set, such as house events."
        definitions.documents.warn(f"the model's {subjects} are skipped", skipped[0], hint)


def _catalog(definitions: Definitions, settings: Mapping[Definition, Decimal], title: str | None) -> Catalog:
    documents = definitions.documents
    expressions = Expressions(definitions, settings)
    parameters = definitions.of_kind("parameter")
    for definition in parameters:
        expressions.parameter(definition)
    values = expressions.values
    laws, causes = _laws(expressions)
    blocks = {
        key: Block(key.name, bound(law), key.label, location=documents.where(key.element)) for key, law in laws.items()
    }
    timed = any(block.life.timed for block in blocks.values())
    statements = {"causes": causes, "mission": expressions.mission or (DEFAULT_MISSION if timed else None)}
    template = Template(
        formulas=expressions.formulas,
        settings={key.name: values[key.name] for key in settings if key.name in values},
        blocks={key.name: {"life": law} for key, law in laws.items()},
        statements=statements,
        events=frozenset(key.name for key in laws),
        deviates=expressions.deviates,
    )
    gates = Gates(expressions, blocks, settings)
    systems = _systems(gates)
    if bare := [key for key, law in laws.items() if isinstance(law, Unquantified) and key in gates.used]:
        hint = "Without one, only cuts, paths, tolerance and draw can answer. If another file has it, name that too."
        documents.warn(f"no probability is given for {some(key.name for key in bare)}", bare[0].element, hint)
    drawn = {
        name: Parameter(name, values[name], location=documents.where(at))
        for name, at in expressions.places.items()
        if name in values
    }
    return Catalog(
        systems,
        {block.name: block for block in blocks.values()},
        drawn | {key.name: _parameter(key, values[key.name], documents) for key in parameters if key.name in values},
        title=title,
        warnings=tuple(documents.warnings),
        files=tuple(documents.files),
        template=template,
        trees=_trees(gates),
        **bound(statements),
    )


def _systems(gates: Gates) -> dict[str, Subsystem]:
    """The house events in use and the gates, in written order. The last top gate is the default system."""
    definitions, documents = gates.definitions, gates.documents
    written = definitions.of_kind("gate")
    if not written:
        hint = "If another file holds the tree, name that file too."
        raise RbdError("the model has no gate", Location(documents.files[0]), hint)
    for gate in written:
        gates.build(gate)
    tops = [gate for gate in written if gate not in gates.used]
    if len(tops) > 1:
        message = f"the model has {len(tops)} top gates: {some(gate.name for gate in tops)}"
        documents.warn(message, tops[-1].element, f"The default is '{tops[-1].name}'; --system names another.")
    built = (gates.built.get(definition) for definition in definitions.all)
    return {system.name: system for system in built if isinstance(system, Subsystem)}


def _trees(gates: Gates) -> dict[str, tuple[str, ...]]:
    """The gates of each fault tree that it does not use itself. Of several, one called TOP is its top gate."""
    tops: dict[str, list[str]] = {}
    for gate in gates.definitions.of_kind("gate"):
        if gate.scope and gate not in gates.used_in_own_tree:
            tops.setdefault(tree_of(gate.scope), []).append(gate.name)
    return {
        tree: tuple([name for name in names if name.rpartition(".")[2].lower() == "top"] or names)
        for tree, names in tops.items()
    }


def _laws(expressions: Expressions) -> tuple[dict[Definition, Any], tuple[UnboundRecord, ...]]:
    """The unbound law of each basic event, and the common causes among them."""
    groups = {group: read_group(group, expressions) for group in expressions.definitions.of_kind("CCF-group")}
    shared = {member: law for group, (law, _) in groups.items() for member in group.members}
    laws: dict[Definition, Any] = {}
    for event in expressions.definitions.of_kind("basic-event"):
        if event.body:
            laws[event] = expressions.law(expressions.only_child(event), event.scope, event.name)
        else:
            laws[event] = shared.get(event) or Unquantified(event.name, expressions.documents.where(event.element))
    return laws, tuple(cause for _, cause in groups.values())


def _parameter(definition: Definition, value: Decimal, documents: Documents) -> Parameter:
    if not value.is_finite():
        raise documents.error(f"the parameter '{definition.name}' has no finite value", definition.element)
    unit = definition.element.get("unit")
    kind: Any = "h" if unit in TIME_UNITS else "/h" if unit in RATE_UNITS else ""
    return Parameter(definition.name, value, unit=kind, location=documents.where(definition.element))


def _settings(definitions: Definitions, parameters: Mapping[str, Any]) -> dict[Definition, Decimal]:
    known = {key.name: key for key in definitions.of_kind("basic-event")}
    known |= {key.name: key for key in definitions.all if key.kind in ("parameter", "house-event")}
    settings = {}
    for name, value in parameters.items():
        where = Location(definitions.documents.files[0])
        if name not in known:
            raise RbdError(
                f"the model has no parameter, house event or basic event '{name}'", where, suggest(name, known)
            )
        try:
            settings[known[name]] = _setting(known[name], value)
        except RbdError as error:
            raise RbdError(f"cannot set '{name}': {error.message}", where, error.hint) from None
    return settings


def _setting(definition: Definition, value: Any) -> Decimal:
    """The value in the parameter's own unit. As everywhere, a bare time is in hours and a bare rate per hour."""
    text = str(value).strip().lower()
    if text in ("true", "false") or definition.kind == "house-event":
        if text not in ("true", "false", "1", "0"):
            raise RbdError("a house event is true or false")
        return Decimal(text in ("true", "1"))
    unit = definition.element.get("unit")
    if unit in TIME_UNITS or unit in RATE_UNITS:
        return PRECISE.divide(
            quantity(value, "time" if unit in TIME_UNITS else "rate"), (TIME_UNITS | RATE_UNITS)[unit]
        )
    if (written := take_apart(text)) and written.unit not in ("", "%", "ppm"):
        why = (
            "a basic event is set to a probability"
            if definition.kind == "basic-event"
            else "it declares no unit of time"
        )
        raise RbdError(why, hint="Give a bare number.")
    return quantity(value, "probability")
