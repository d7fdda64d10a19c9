"""`rbd report` and `rbd serve`."""

from typing import Annotated

import typer

from rbd.cli.options import Request, Time
from rbd.errors import RbdError


def report_command(
    request: Request,
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="A .html file.", show_default=False)],
    time: Time = None,
) -> None:
    """Write everything about a system on one page that can be read offline and printed."""
    raise RbdError("this command is not built yet")


def serve_command(request: Request, time: Time = None) -> None:
    """Show the report in a browser, and redraw it whenever the model is saved."""
    raise RbdError("this command is not built yet")
