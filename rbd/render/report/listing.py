"""The model itself, so that a reviewer can hold the numbers against what they came from."""

from __future__ import annotations

import os

from rbd.model.structure import Block
from rbd.render.diagrams.components import block_data
from rbd.render.report.findings import Findings
from rbd.render.report.parts import Fold, Listing, Missing, Names, Note, Part
from rbd.results import Table, show

_OPEN_LINES = 80
_MOST_LINES = 5000  # of each file or table
_MOST_CHARACTERS = 500_000


def model_parts(found: Findings) -> list[Part]:
    origin = found.origin
    parts: list[Part] = [_text(_short(found, file), text) for file, text in origin.texts.items()]
    if not parts:
        return _rewritten(found)
    for file in origin.catalog.files:
        if file not in origin.texts:
            blocks = [block for block in found.blocks.values() if block.location and block.location.file == file]
            parts.append(_table(_short(found, file), blocks))
    if parameters := list(origin.catalog.parameters.values())[:_MOST_LINES]:
        rows = [(parameter.name, f"{show(parameter.value, 12)} {parameter.unit}") for parameter in parameters]
        parts.append(Fold("The values of the parameters", [Table(rows, ("let", "value"))], open=bool(origin.settings)))
    return parts


def _rewritten(found: Findings) -> list[Part]:
    written = found.attempt(found.origin.rewritten)
    if isinstance(written, Missing):
        return [written, _table("The blocks", list(found.blocks.values()))]
    files = ", ".join(_short(found, file) for file in found.origin.catalog.files)
    text, lost = written
    notes = [Note(f"In this text, {problem.message}.") for problem in lost]
    return [_text(f"{files or 'The model'}, rewritten as .rbd text", text), *notes]


def _text(name: str, text: str) -> Fold:
    text = text.rstrip()
    shown = "\n".join(text[:_MOST_CHARACTERS].split("\n")[:_MOST_LINES])
    lines = text.count("\n") + 1
    parts: list[Part] = [Listing(shown, model=True)]
    if shown != text:
        parts.append(Note(f"The text is cut short here, after {len(shown):,} of its {len(text):,} characters."))
    return Fold(f"{name} ({lines:,} line{'s' * (lines > 1)})", parts, open=lines <= _OPEN_LINES)


def _table(name: str, blocks: list[Block]) -> Fold:
    rows = [(Names([block.name]), "; ".join(block_data(block, None))) for block in blocks[:_MOST_LINES]]
    parts: list[Part] = [Table(rows, ("block", "as it was read"))] if rows else []
    if len(rows) < len(blocks):
        parts.append(Note(f"The table is cut short here, after {len(rows):,} blocks."))
    return Fold(f"{name} ({len(blocks):,} in this system)", parts, open=len(rows) <= _OPEN_LINES)


def _short(found: Findings, file: str) -> str:
    """A file's name from the main file's folder, so that a report does not give away its author's folders."""
    folder = os.path.dirname(next(iter(found.origin.catalog.files), ""))
    return file.removeprefix(os.path.join(folder, ""))
