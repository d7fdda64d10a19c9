"""The options of the commands that can run on a cluster."""

from typing import Annotated

import typer

_PANEL = "More than one process"

Workers = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="Start N processes on this machine (Dask).", rich_help_panel=_PANEL),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Join this Dask cluster.", rich_help_panel=_PANEL),
]
