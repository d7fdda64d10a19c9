"""A whole model as JSON, with everything that an analysis can see.

The list `structures` is flat, so that no depth of model overflows a JSON reader. Where a structure has a member, text
names a block and a number is the index of an earlier structure. The keys are the fields of the model's classes, so a
field that is renamed must still be read under its old name: tests/formats/version-1.json holds every key.
"""

from __future__ import annotations

import json
from dataclasses import is_dataclass, replace
from decimal import Decimal
from functools import partial
from typing import Any, get_args

from rbd.errors import Location, RbdError, located, suggest
from rbd.formats import json_values as values
from rbd.formats.json_drawn import drawn_record, read_drawn
from rbd.formats.json_laws import converter, converters, law_record, read_law
from rbd.formats.text import read_text
from rbd.model.block import BLOCK, BY_LEVELS
from rbd.model.diagram import Catalog
from rbd.model.drawn import DrawnData
from rbd.model.kinds import DURATION, FLOW, Kind, Switch
from rbd.model.law import Law
from rbd.model.statements import DECLARATIONS, SETTINGS, Declaration, Demand, LoadTable
from rbd.model.structure import GATES, Block, Copies, Group, Member, Place, Series, Structure, Subsystem, Wiring, walk

FORMAT, VERSION = "rbd-model", 1

_KINDS = {kind.__name__.lower(): kind for kind in get_args(Member) if kind is not Block}
_KIND_NAMES = {kind: name for name, kind in _KINDS.items()}
_BLOCK = converters(BLOCK) | {"name": values.text, "label": values.text, "life": read_law, "common": values.flag}
# The key of each statement, and its field in a catalog.
_STATEMENTS = {key: key for key in SETTINGS} | {each.key: each.field for each in DECLARATIONS.values()}
_ALWAYS_WRITTEN = ("mission", "common_causes")


def write_json(catalog: Catalog, drawn: DrawnData | None = None) -> str:
    """The model, with one block or structure a line."""
    *nodes, _ = walk(Series(tuple(catalog.systems.values())))
    blocks = dict(catalog.blocks) | {node.name: node for node in nodes if isinstance(node, Block)}
    numbers = {node: number for number, node in enumerate(node for node in nodes if not isinstance(node, Block))}

    def encode(value: Any) -> Any:
        if isinstance(value, Member):
            return value.name if isinstance(value, Block) else numbers[value]
        if isinstance(value, Law):
            return law_record(value)
        if isinstance(value, tuple):
            return list(map(encode, value))
        if isinstance(value, LoadTable):
            return {"demand": encode(value.demands), "duration": value.durations}
        if is_dataclass(value):
            return values.record_of(value, encode)
        return str(value) if isinstance(value, Decimal) else value

    statements = [(key, getattr(catalog, field)) for key, field in _STATEMENTS.items()]
    document = {
        "format": FORMAT,
        "version": VERSION,
        "title": catalog.title,
        **{key: encode(value) for key, value in statements if key in _ALWAYS_WRITTEN or value not in (None, ())},
        "blocks": [_without_made_life(values.record_of(block, encode)) for block in blocks.values()],
        "structures": [{"kind": _KIND_NAMES[type(node)], **values.record_of(node, encode)} for node in numbers],
        "systems": encode(tuple(catalog.systems.values())),
        **({"uncertain": drawn_record(drawn)} if drawn and drawn.deviates else {}),
    }
    return "{\n" + ",\n".join(f'  "{key}": {_laid_out(value)}' for key, value in document.items()) + "\n}\n"


def read_json(file: str) -> Catalog:
    text, warnings = read_text(file)
    with located(Location(file)):
        catalog = _ModelReader().read(values.parse(text, file))
        catalog.check()
    return replace(catalog, warnings=tuple(warnings), files=(file,))


def _without_made_life(record: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in record.items() if key != "life"} if "chances" in record else record


def _demand(value: Any) -> Demand:
    if not isinstance(value, dict):
        return converter(FLOW)(value)
    columns = {"demand": values.listed(converter(FLOW)), "duration": values.listed(converter(DURATION))}
    found = values.read_fields(value, columns, ["demand"])
    return LoadTable(found["demand"], found.get("duration", (1.0,) * len(found["demand"])))


def _laid_out(value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(f"    {_laid_out(record)}" for record in value) + "\n  ]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


class _ModelReader:
    def __init__(self) -> None:
        self.blocks: dict[str, Block] = {}
        self.structures: list[Member] = []
        self.system_names: set[str] = set()
        indices = values.listed(values.whole())
        place = {
            **dict.fromkeys(("name", "label"), values.text),
            "part": self._part,
            "need": values.whole(1),
            "position": values.listed(values.number(), 2),
            "link": values.flag,
        }
        self._converters: dict[str, values.Convert] = {
            **dict.fromkeys(("name", "label"), values.text),
            **dict.fromkeys(("need", "count", "source"), values.whole()),
            "part": self._part,
            "members": values.listed(self._member),
            "places": values.listed(lambda record: values.build(Place, record, place)),
            "arcs": values.listed(values.listed(values.whole(), 2)),
            "targets": indices,
            "meshed": values.flag,
        }

    def read(self, data: Any) -> Catalog:
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise RbdError("this is not a model", hint="JSON models are those that 'rbd convert' writes.")
        if (version := values.within("version", values.whole(1), data.get("version"))) > VERSION:
            message = f"the file has version {version} of the format, and this rbd reads up to version {VERSION}"
            raise RbdError(message, hint="Install a newer rbd.")
        required: dict[str, values.Convert] = {
            "format": values.text,
            "version": values.whole(),
            "blocks": values.listed(self._block),
            "structures": values.listed(self._structure),
            "systems": values.listed(self._system),
        }
        known = (
            required
            | {"title": values.text, "uncertain": lambda record: record}
            | {key: converter(each.kind) for key, each in SETTINGS.items()}
        )
        known |= {each.key: values.listed(partial(_declared, each)) for each in DECLARATIONS.values()}
        known["demand"] = _demand
        in_turn = {key: data[key] for key in known if key in data} | data  # blocks before what names them
        found = values.read_fields(in_turn, known, required)
        statements = {field: found[key] for key, field in _STATEMENTS.items() if key in found}
        systems = {system.name: system for system in found["systems"]}
        catalog = Catalog(systems, self.blocks, title=found.get("title"), **statements)
        return (
            values.within("uncertain", partial(read_drawn, catalog), found["uncertain"])
            if "uncertain" in found
            else catalog
        )

    def _block(self, record: Any) -> Block:
        if isinstance(record, dict) and record.get("chances"):
            if "life" in record:
                raise RbdError("a block with 'chances' has no 'life'")
            record = record | {"life": law_record(BY_LEVELS)}
        block = values.build(Block, record, _BLOCK)
        if self.blocks.setdefault(block.name, block) is not block:
            raise RbdError(f"'{block.name}' is declared twice")
        return block

    def _structure(self, record: Any) -> Member:
        name = values.one_of(*_KINDS)(record.get("kind") if isinstance(record, dict) else record)
        options = GATES[name].by_field if name in GATES else {}
        known = self._converters | {field: partial(self._option, each.kind) for field, each in options.items()}
        node = values.build(_KINDS[name], record, known, ignored="kind")
        if isinstance(node, Wiring):
            used = [node.source, *node.targets, *(end for arc in node.arcs for end in arc)]
            if not node.targets or max(used) >= len(node.places):
                raise RbdError("a wiring needs targets, and its numbers must be indices of its places")
        if isinstance(node, Subsystem):
            if node.name in self.system_names:
                raise RbdError(f"'{node.name}' is declared twice")
            self.system_names.add(node.name)
        if isinstance(node, Group) and not node.members:
            raise RbdError(f"a {name} needs members")
        self.structures.append(node)
        return node

    def _option(self, kind: Kind, value: Any) -> Any:
        return (
            self._block_named(value) if isinstance(kind, Switch) and isinstance(value, str) else converter(kind)(value)
        )

    def _block_named(self, name: Any) -> Block:
        if values.text(name) not in self.blocks:
            raise RbdError(f"unknown block '{name}'", hint=suggest(name, self.blocks))
        return self.blocks[name]

    def _member(self, reference: Any) -> Member:
        if isinstance(reference, str):
            return self._block_named(reference)
        if type(reference) is not int or not 0 <= reference < len(self.structures):
            raise values.wrong(reference, "a block's name or the index of an earlier structure")
        return self.structures[reference]

    def _part(self, reference: Any) -> Structure:
        if isinstance(part := self._member(reference), Copies):
            raise RbdError("copies stand only among 'members'")
        return part

    def _system(self, reference: Any) -> Subsystem:
        if not isinstance(system := self._member(reference), Subsystem):
            raise values.wrong(reference, "the index of a subsystem")
        return system


def _declared(declaration: Declaration, record: Any) -> Any:
    names: dict[str, Any] = {"name": values.text} if declaration.declares else {"members": values.listed(values.text)}
    made = values.build(declaration.form.make, record, converters(declaration.form) | names)
    if not declaration.declares and len(set(made.members)) != max(1, len(made.members)):
        raise RbdError("a group needs members, each of them once")
    return made
