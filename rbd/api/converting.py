"""Writing a model in another format."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from rbd.errors import Location, Problem, RbdError
from rbd.files import FilePath, write_file
from rbd.formats import GALILEO_SUFFIX, TREE_SUFFIXES, suffix_of
from rbd.formats.losses import Freezer
from rbd.formats.names import some
from rbd.model.dependence import in_order
from rbd.model.diagram import Catalog
from rbd.model.drawn import DrawnData, cause_name, drawn_data
from rbd.model.law import Law
from rbd.model.statements import DECLARATIONS
from rbd.model.structure import Block, Group, Series, Subsystem, blocks_of, replace_blocks, walk
from rbd.model.unavailability import Unavailability
from rbd.model.uncertain import named_parameters

Written = tuple[str, list[Problem]]


def save(catalog: Catalog, path: FilePath, system: str | None = None) -> tuple[Problem, ...]:
    """Write the model, or only `system`, in the format that the file's ending names. Gives what was left out.

    What would change the system's reliability is an error, and then no file is written.
    """
    file = os.fspath(path)
    if suffix_of(file) not in _WRITERS:
        raise RbdError("the file's ending names no format", Location(file), "Use .rbd, .xml, .dft, .graphml or .json.")
    if os.path.exists(file) and any(os.path.exists(read) and os.path.samefile(read, file) for read in catalog.files):
        raise RbdError("this file is part of the model, and is not overwritten", Location(file), "Give another name.")
    writer, part = _WRITERS[suffix_of(file)], catalog if system is None else _only(catalog, system)
    text, lost = writer(part)
    drawn, others = drawn_data(part)
    if writer not in (as_rbd_text, _open_psa, _json):
        lost += _at_means(part, drawn, others, DrawnData())
    if system is not None and catalog.phases and system != catalog.mission_name:
        lost.append(Problem(f"the phases and their stresses are left out, since only '{system}' is written"))
    if names := [name for name in named_parameters(catalog) if name not in drawn.deviates]:
        message = f"parameters are not kept, and their present values stand in their place: {some(names)}"
        lost.append(Problem(message))
    write_file(file, text)
    return tuple(replace(problem, location=problem.location or Location(file)) for problem in lost)


def _only(catalog: Catalog, name: str) -> Catalog:
    """The model cut down to one system and what that uses. A common-cause group stays whole."""
    if (diagram := catalog.diagram(name)).phases:
        return catalog
    catalog = replace(catalog, phases=(), stresses=())
    top = Series((catalog.systems[diagram.name],))
    for dependency in reversed(in_order(diagram.dependencies, diagram.triggers)):
        if blocks_of(top).keys() & dependency.members:
            top = Series((*top.members, diagram.triggers[dependency.on]))
    systems, used = {node.name for node in walk(top) if isinstance(node, Subsystem)}, set(blocks_of(top))
    declared: dict[str, Any] = {}
    for each in (each for each in DECLARATIONS.values() if not each.declares):
        declared[each.field] = tuple(r for r in getattr(catalog, each.field) if used.intersection(r.members))
    used.update(member for records in declared.values() for record in records for member in record.members)
    only = replace(
        catalog,
        systems={key: system for key, system in catalog.systems.items() if key in systems},
        blocks={key: block for key, block in catalog.blocks.items() if key in used},
        **declared,
    )
    only.check()
    return only


def _other_systems(catalog: Catalog, target: str) -> list[Problem]:
    name = catalog.diagram().name
    kept = _only(catalog, name).systems
    others = [other for other in catalog.systems if other not in kept]
    message = f"{target} is written for the one system '{name}', without {some(others)}"
    return [Problem(message, hint="--system chooses another.")] if others else []


def _at_means(catalog: Catalog, drawn: DrawnData, others: list[str], kept: DrawnData) -> list[Problem]:
    """A warning of what is uncertain, but not `kept` so. The `others` cannot be kept in any format."""
    names = [name for name in drawn.blocks if name not in kept.blocks]
    names += [cause_name(catalog.causes[at]) for at in drawn.factors if at not in kept.factors]
    message = f"the uncertainty of {some([*names, *others])} is not kept: the means of the numbers stand in its place"
    return [Problem(message)] if names or others else []


def as_rbd_text(catalog: Catalog) -> Written:
    """The model as `.rbd` text, and what that leaves out."""
    from rbd.language.writing.model import write
    from rbd.language.writing.uncertain import can_write

    freezer = Freezer("a .rbd file", catalog.mission)
    everything = Series(tuple(catalog.systems.values()))
    blocks = {
        name: replace(block, life=freezer.freeze(name, block.life)) if isinstance(block.life, Unavailability) else block
        for name, block in (dict(catalog.blocks) | blocks_of(everything)).items()
    }

    def frozen(block: Block) -> Block:
        return blocks[block.name]

    systems: dict[str, Any] = dict(zip(catalog.systems, replace_blocks(everything, frozen).members, strict=True))  # type: ignore[union-attr]
    fault_tree = bool(catalog.files) and suffix_of(catalog.files[0]) in (*TREE_SUFFIXES, GALILEO_SUFFIX)
    drawn, others = drawn_data(catalog)
    text = write(
        replace(catalog, systems=systems, blocks=blocks), kept := drawn.within(can_write), fault_tree=fault_tree
    )
    return text, freezer.warnings() + _at_means(catalog, drawn, others, kept)


def _open_psa(catalog: Catalog) -> Written:
    from rbd.formats.openpsa.drawn_elements import DrawnElements, can_write
    from rbd.formats.openpsa.writer import write_fault_tree

    catalog.diagram().require_one_system()
    part = _only(catalog, catalog.diagram().name)
    drawn, others = drawn_data(part)
    elements = DrawnElements(
        drawn.within(can_write, ["triangular"]), diagram := replace(catalog.diagram(), causes=part.causes)
    )
    text, lost = write_fault_tree(diagram, _group_law, elements)
    return text, lost + _at_means(part, drawn, others, elements.written) + _other_systems(catalog, "Open-PSA")


def _group_law(group: Group) -> Law:
    from rbd.dynamics.lives import life_of

    return life_of(group)


def _galileo(catalog: Catalog) -> Written:
    from rbd.formats.galileo.writer import write_galileo

    text, lost = write_galileo(catalog.diagram())
    return text, lost + _other_systems(catalog, "Galileo")


def _graphml(catalog: Catalog) -> Written:
    from rbd.formats.graphs.writer import write_graphml

    catalog.diagram().require_one_system()
    text, lost = write_graphml(catalog.diagram())
    return text, lost + _other_systems(catalog, "GraphML")


def _json(catalog: Catalog) -> Written:
    from rbd.formats.json_model import write_json

    drawn, others = drawn_data(catalog)
    return write_json(catalog, drawn), _at_means(catalog, drawn, others, drawn)


_WRITERS = {".rbd": as_rbd_text, ".xml": _open_psa, ".opsa": _open_psa, ".graphml": _graphml, ".json": _json}
_WRITERS[GALILEO_SUFFIX] = _galileo
