"""`rbd check`."""

import typer

from rbd.cli.options import Request, complain
from rbd.errors import announce


def check_command(request: Request) -> None:
    """List every error and warning that can be found without solving the model.

    Example:

    rbd check plant.rbd
    """
    from rbd.api.checking import check_model

    found = check_model(request.load, request.systems or [])
    complain(found.errors)
    announce(found.warnings)
    request.say(found.summary(), found)
    if found.errors:
        raise typer.Exit(2)
