"""A whole model as JSON, with everything that an analysis can see.

The list `structures` is flat, so that no depth of model overflows a JSON reader. Where a structure has a member, text
names a block and a number is the index of an earlier structure. The keys are the fields of the model's classes, so a
field that is renamed must still be read under its old name: tests/formats/version-1.json holds every key.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, is_dataclass
from decimal import Decimal
from typing import Any

from rbd.errors import Location, RbdError, suggest
from rbd.formats import json_values as values
from rbd.formats.json_laws import law_record, read_law
from rbd.formats.text import read_text
from rbd.model import structure
from rbd.model.diagram import Catalog, CommonCause
from rbd.model.law import Law
from rbd.model.structure import Block, Copies, Member, Place, Series, Structure, Subsystem, Wiring, walk

FORMAT, VERSION = "rbd-model", 1

_KINDS = {
    name.lower(): getattr(structure, name)
    for name in ("Series", "Parallel", "Vote", "Not", "Copies", "Standby", "Share", "Wiring", "Subsystem")
}
_SHARE, _AMOUNT = values.number(0, 1), values.number(0)
_BLOCK: dict[str, values.Convert] = {
    **dict.fromkeys(("name", "label"), values.text),
    **dict.fromkeys(("life", "repair", "dormant"), read_law),
    **dict.fromkeys(("dangerous", "coverage"), _SHARE),
    **dict.fromkeys(("alone", "cost", "weight"), _AMOUNT),
    "test_interval": values.number(1e-300),
    "common": values.flag,
}


@dataclass
class _Document:
    format: str
    version: int
    blocks: tuple[Block, ...]
    structures: tuple[Member, ...]
    systems: tuple[Subsystem, ...]
    title: str | None = None
    mission: float | None = None
    common_causes: tuple[CommonCause, ...] = ()


def write_json(catalog: Catalog) -> str:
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
        if is_dataclass(value):
            return values.record_of(value, encode)
        return str(value) if isinstance(value, Decimal) else value

    document = {
        "format": FORMAT,
        "version": VERSION,
        "title": catalog.title,
        "mission": catalog.mission,
        "blocks": [values.record_of(block, encode) for block in blocks.values()],
        "common_causes": encode(catalog.causes),
        "structures": [{"kind": type(node).__name__.lower(), **values.record_of(node, encode)} for node in numbers],
        "systems": encode(tuple(catalog.systems.values())),
    }
    return "{\n" + ",\n".join(f'  "{key}": {_laid_out(value)}' for key, value in document.items()) + "\n}\n"


def read_json(file: str) -> Catalog:
    text, warnings = read_text(file)
    try:
        document = _Reader().read(values.parse(text, file))
    except RbdError as error:
        raise type(error)(error.message, error.location or Location(file), error.hint) from None
    return Catalog(
        {system.name: system for system in document.systems},
        {block.name: block for block in document.blocks},
        {},
        document.common_causes,
        document.title,
        document.mission,
        tuple(warnings),
        (file,),
    )


def _laid_out(value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(f"    {_laid_out(record)}" for record in value) + "\n  ]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


class _Reader:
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
            "switch": lambda value: self._block_named(value) if isinstance(value, str) else _SHARE(value),
            "places": values.listed(lambda record: values.build(Place, record, place)),
            "arcs": values.listed(values.listed(values.whole(), 2)),
            "targets": indices,
            "meshed": values.flag,
        }

    def read(self, data: Any) -> _Document:
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise RbdError("this is not a model", hint="JSON models are those that 'rbd convert' writes.")
        if (version := values.within("version", values.whole(1), data.get("version"))) > VERSION:
            message = f"the file has version {version} of the format, and this rbd reads up to version {VERSION}"
            raise RbdError(message, hint="Install a newer rbd.")
        converters: dict[str, values.Convert] = {
            "blocks": values.listed(self._block),
            "structures": values.listed(self._structure),
            "systems": values.listed(self._system),
            "common_causes": values.listed(self._cause),
            **dict.fromkeys(("format", "title"), values.text),
            "version": values.whole(),
            "mission": _AMOUNT,
        }
        in_turn = {key: data[key] for key in converters if key in data} | data  # blocks before what names them
        return values.build(_Document, in_turn, converters)

    def _block(self, record: Any) -> Block:
        block = values.build(Block, record, _BLOCK)
        if self.blocks.setdefault(block.name, block) is not block:
            raise RbdError(f"'{block.name}' is declared twice")
        if any(law and not law.timed for law in (block.repair, block.dormant)):
            raise RbdError("'repair' and 'dormant' are laws of a time, not fixed probabilities")
        return block

    def _structure(self, record: Any) -> Member:
        name = values.one_of(*_KINDS)(record.get("kind") if isinstance(record, dict) else record)
        node = values.build(_KINDS[name], record, self._converters, ignored="kind")
        if isinstance(node, Wiring):
            used = [node.source, *node.targets, *(end for arc in node.arcs for end in arc)]
            if not node.targets or max(used) >= len(node.places):
                raise RbdError("a wiring needs targets, and its numbers must be indices of its places")
        if isinstance(node, Subsystem):
            if node.name in self.system_names:
                raise RbdError(f"'{node.name}' is declared twice")
            self.system_names.add(node.name)
        if isinstance(node, structure.Group) and (not node.members or getattr(node, "need", 1) < 1):
            raise RbdError(f"a {name} needs members, and at least one of them at work")
        self.structures.append(node)
        return node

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

    def _cause(self, record: Any) -> CommonCause:
        converters: dict[str, values.Convert] = {
            "members": values.listed(lambda name: self._block_named(name).name),
            "model": values.one_of("beta", "mgl", "alpha"),
            "factors": values.listed(values.decimal),
            "name": values.text,
        }
        cause = values.build(CommonCause, record, converters)
        most = {"beta": 1, "mgl": len(cause.members) - 1}.get(cause.model, len(cause.members))
        if not (1 <= len(cause.factors) <= most and all(0 <= factor <= 1 for factor in cause.factors)):
            raise RbdError(f"this group takes from 1 to {most} factors, each between 0 and 1")
        if len(set(cause.members)) != max(1, len(cause.members)) or (cause.model == "alpha" and not any(cause.factors)):
            raise RbdError("a group needs different members, and alpha factors that are not all 0")
        return cause
