"""The model itself, so that a reviewer can hold the numbers against what they came from."""

from __future__ import annotations

import os

from rbd.errors import Problem
from rbd.model.structure import Block
from rbd.model.uncertain import named_parameters
from rbd.render.diagrams.boxes import block_data
from rbd.render.report.parts import Fold, Missing, NamesCell, Note, Part, Preformatted
from rbd.render.report.subject import Subject
from rbd.results import Table, show

_OPEN_LINES = 80
_MOST_LINES = 5000  # of each file or table
_MOST_CHARACTERS = 500_000


def model_parts(subject: Subject, rewritten: tuple[str, list[Problem]] | Missing | None) -> list[Part]:
    """A model that has no `.rbd` text comes `rewritten` as such, with what that leaves out."""
    if rewritten:
        return _rewritten(subject, rewritten)
    parts: list[Part] = [_text(_short(subject, file), text) for file, text in subject.texts.items()]
    for file in subject.catalog.files:
        if file not in subject.texts:
            blocks = [block for block in subject.blocks.values() if block.location and block.location.file == file]
            parts += [_table(_short(subject, file), blocks)] if blocks else []
    if parameters := list(named_parameters(subject.catalog).values())[:_MOST_LINES]:
        rows = [(parameter.name, f"{show(parameter.value, 12)} {parameter.unit}") for parameter in parameters]
        parts.append(Fold("The values of the parameters", [Table(rows, ("let", "value"))], open=bool(subject.settings)))
    return parts


def _rewritten(subject: Subject, written: tuple[str, list[Problem]] | Missing) -> list[Part]:
    if isinstance(written, Missing):
        return [written, _table("The blocks", list(subject.blocks.values()))]
    files = ", ".join(_short(subject, file) for file in subject.catalog.files)
    text, lost = written
    notes = [Note(f"In this text, {problem.message}.") for problem in lost]
    return [_text(f"{files or 'The model'}, rewritten as .rbd text", text), *notes]


def _text(name: str, text: str) -> Fold:
    text = text.rstrip()
    shown = "\n".join(text[:_MOST_CHARACTERS].split("\n")[:_MOST_LINES])
    lines = text.count("\n") + 1
    parts: list[Part] = [Preformatted(shown, model=True)]
    if shown != text:
        parts.append(Note(f"The text is cut short here, after {len(shown):,} of its {len(text):,} characters."))
    return Fold(f"{name} ({lines:,} line{'s' * (lines > 1)})", parts, open=lines <= _OPEN_LINES)


def _table(name: str, blocks: list[Block]) -> Fold:
    rows = [(NamesCell([block.name]), "; ".join(block_data(block, None))) for block in blocks[:_MOST_LINES]]
    parts: list[Part] = [Table(rows, ("block", "as it was read"))] if rows else []
    if len(rows) < len(blocks):
        parts.append(Note(f"The table is cut short here, after {len(rows):,} blocks."))
    return Fold(f"{name} ({len(blocks):,} in this system)", parts, open=len(rows) <= _OPEN_LINES)


def _short(subject: Subject, file: str) -> str:
    """A file's name from the main file's folder, so that a report does not give away its author's folders."""
    folder = os.path.dirname(next(iter(subject.catalog.files), ""))
    return file.removeprefix(os.path.join(folder, ""))
