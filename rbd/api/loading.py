"""Getting a model from a file, from text or from a graph."""

from __future__ import annotations

import os
import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rbd.api.base import Value
from rbd.api.model import Model
from rbd.errors import Location, RbdError, announce
from rbd.files import FilePath

if TYPE_CHECKING:
    import networkx as nx


def load(
    path: FilePath,
    *more: FilePath,
    parameters: Mapping[str, Value] | None = None,
    terminals: Sequence[str] | None = None,
    all_terminals: bool = False,
    link_r: Value | None = None,
    node_r: Value | None = None,
) -> Model:
    """Read a model: `.rbd` text, a graph file, JSON, Galileo, or one or more Open-PSA files.

    `parameters` override `let`s. A graph needs `terminals` or `all_terminals`; `link_r` and `node_r` are the
    reliabilities of its links and nodes that carry none.
    """
    options = {"terminals": terminals, "all_terminals": all_terminals, "link_r": link_r, "node_r": node_r}
    return _announced(read_model([path, *more], parameters=parameters or {}, **options))


def parse(text: str, *, parameters: Mapping[str, Value] | None = None) -> Model:
    """Read a model from `.rbd` text."""
    from rbd import language

    source = language.parse(text)
    return _announced(Model(source.build(parameters or {}), source, parameters))


def from_networkx(
    graph: nx.Graph,
    terminals: Sequence[Hashable] | None = None,
    *,
    all_terminals: bool = False,
    link_r: Value | None = None,
    node_r: Value | None = None,
) -> Model:
    """The model of a graph whose `terminals` must stay connected; in a directed one, the first must feed the others.

    Nodes and edges fail as their attribute `reliability` or `unreliability` says, or else as `node_r` and `link_r` do.
    """
    from rbd.formats import networks

    options: Any = {"terminals": terminals, "all_terminals": all_terminals, "link_r": link_r, "node_r": node_r}
    return _announced(Model(networks.from_networkx(graph, **options)))


def read_model(paths: Sequence[FilePath], *, parameters: Mapping[str, Value], **graph_options: Any) -> Model:
    """`load` without announcing warnings. The path `-` is `.rbd` text on standard input."""
    from rbd import formats

    first = os.fspath(paths[0])
    if Path(first).suffix.lower() in formats.SUFFIXES:
        return Model(formats.read_model(paths, parameters=parameters, **graph_options))
    if len(paths) > 1:
        hint = "Only Open-PSA files are given several at once; a .rbd file can 'include' others."
        raise RbdError("unexpected second file", Location(os.fspath(paths[1])), hint)
    if given := [key for key, value in graph_options.items() if value is not None and value is not False]:
        raise RbdError(f"--{given[0].replace('_', '-')} is for graph files only", Location(first))
    from rbd import language

    if first != "-":
        source = language.read(first)
        return Model(source.build(parameters), source, parameters)
    from rbd.formats import text

    decoded, warnings = text.decode(text.read_stream(sys.stdin.buffer, "<stdin>"), "<stdin>")
    source = language.parse(decoded, "<stdin>")
    catalog = source.build(parameters)
    return Model(replace(catalog, warnings=(*warnings, *catalog.warnings)), source, parameters)


def _announced(model: Model) -> Model:
    announce(model.warnings)
    return model
