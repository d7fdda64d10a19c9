"""`rbd reach`."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

import typer

from rbd.cli.options import Failed, Request, Time, split_names
from rbd.formats import is_graph_file
from rbd.formats.graphs.terminals import SourceAlone


def reach_command(
    request: Request,
    source: Annotated[
        str | None, typer.Option("--from", metavar="S", help="The node that feeds the others. Default: in.")
    ] = None,
    time: Time = None,
    failed: Failed = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="Draw the network, shaded by the result.")
    ] = None,
) -> None:
    """Who is supplied? The chance that each node of a network is fed from one source.

    Examples:

    rbd reach feeder.csv --from substation --link-r 0.99 -o feeder.svg

    rbd reach plant.rbd --time 1y --failed Line2
    """
    if source is not None and is_graph_file(request.files[0]) and not (request.terminals or request.all_terminals):
        request, source = replace(request, terminals=SourceAlone(source)), None
    system = request.model().system(request.system_name())
    request.show((system.with_failed(*split_names(failed)) if failed else system).reach(source, time, draw=output))
