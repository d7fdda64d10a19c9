"""`rbd report` and `rbd serve`."""

import sys
from typing import Annotated

import typer

from rbd.api.base import REPORT_SECONDS
from rbd.api.serving import open_server
from rbd.cli.options import Failed, Request, Time, complain

Seconds = Annotated[
    float, typer.Option(metavar="S", help="The time that each analysis may take. One that needs more is left out.")
]


def report_command(
    request: Request,
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="A .html file.", show_default=False)],
    time: Time = None,
    failed: Failed = None,
    seconds: Seconds = REPORT_SECONDS,
) -> None:
    """Everything on one page, to read offline and to print.

    Examples:

    rbd report plant.rbd -o plant.html

    rbd report plant.rbd -o outage.html --time 30d --failed Grid
    """
    system = request.system(failed)
    gaps = system.report(output, time=time, seconds=seconds)
    request.say(f"Wrote {output}", {"system": system.name, "file": output, "warnings": gaps})


def serve_command(
    request: Request,
    port: Annotated[
        int | None, typer.Option(metavar="N", help="The port; 0 is any free one. Default: 8061 if that is free.")
    ] = None,
    time: Time = None,
    seconds: Seconds = REPORT_SECONDS,
) -> None:
    """The report in a browser, redrawn whenever the model is saved.

    Click a block to see what its failure does. Only this machine can reach the page.

    Examples:

    rbd serve plant.rbd

    rbd serve plant.rbd --system cooling --port 9000
    """
    server, mistakes = open_server(
        request.files, request.load, system=request.system_name(), time=time, seconds=seconds, port=port
    )
    complain(mistakes)
    request.say(f"Serving {request.files[0]} at {server.url} (Ctrl-C stops it)", {"url": server.url})
    sys.stdout.flush()
    server.run()
