"""A whole catalog."""

from __future__ import annotations

from dataclasses import replace

from rbd.language.writing.blocks import block_lines, declaration_line, value_text
from rbd.language.writing.formulas import ALWAYS, NEVER, Formulas
from rbd.language.writing.names import Names
from rbd.language.writing.spelling import quoted, spell, spell_all, wrap
from rbd.language.writing.uncertain import DrawnTexts
from rbd.language.writing.wirings import wiring_text
from rbd.model.diagram import Catalog
from rbd.model.drawn import DrawnData
from rbd.model.statements import DECLARATIONS, SETTINGS
from rbd.model.structure import Member, Subsystem, Wiring

_CONSTANTS = {ALWAYS: "  # always works", NEVER: "  # never works"}
_FROM_A_TREE = "# From a fault tree. A block or a system works as long as the event of that name has not occurred."


def write(catalog: Catalog, drawn: DrawnData | None = None, *, fault_tree: bool = False) -> str:
    """`.rbd` text with the same blocks, systems and answers. Parameters are not kept, except the `drawn` ones.

    A `fault_tree` is said to be one, and keeps its probabilities of failure.
    Raises RbdError for a law that the language does not have.
    """
    names = Names(catalog)
    texts = DrawnTexts(drawn or DrawnData(), names)
    causes = (replace(each, factors=texts.factors.get(at, each.factors)) for at, each in enumerate(catalog.causes))  # type: ignore[arg-type]
    catalog = replace(catalog, causes=tuple(causes))
    head = [_FROM_A_TREE] if fault_tree else []
    head += [f"title {quoted(catalog.title)}"] if catalog.title else []
    settings = ((setting, getattr(catalog, keyword)) for keyword, setting in SETTINGS.items())
    head += [f"{each.keyword} {value_text(each.kind, value)}" for each, value in settings if value is not None]
    sections = [
        head,
        texts.lets,
        block_lines(names.blocks.values(), texts.blocks, by_failure=fault_tree),
        [declaration_line(each, record) for each in DECLARATIONS.values() for record in getattr(catalog, each.field)],
        [],
    ]
    formulas = Formulas(names)
    top = catalog.systems.get(catalog.diagram().name) if catalog.systems else None
    for system in sorted(names.systems, key=lambda system: system is top):
        statement = _system(system, formulas)
        statements = [*map(wrap, formulas.helpers), statement]
        formulas.helpers.clear()
        if statement.endswith("\n}"):
            sections[-1] += statements[:-1]
            sections += [[statement], []]
        else:
            sections[-1] += statements
    return "\n\n".join("\n".join(section) for section in sections if section) + "\n"


def _system(node: Member, formulas: Formulas) -> str:
    name = formulas.names.of[node]
    if isinstance(node, Subsystem):
        [head] = spell_all([(name, node.label)])
        if node.part in formulas.names.of:
            return f"system {head} = {formulas.refer(node.part)}"
        node = node.part
    else:
        head = spell(name)
    if isinstance(node, Wiring):
        return f"system {head} {wiring_text(node, formulas)}"
    formula = formulas.define(node)
    return wrap(f"system {head} = {formula}") + _CONSTANTS.get(formula, "")
