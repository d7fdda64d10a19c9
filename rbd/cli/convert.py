"""`rbd convert`."""

from typing import Annotated

import typer

from rbd.cli.options import Request


def convert_command(
    request: Request,
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A .rbd, .xml (Open-PSA), .dft (Galileo), .graphml or .json file.",
            show_default=False,
        ),
    ],
) -> None:
    """Write the model in another format.

    The reliability stays the same. What the format cannot hold is a warning, or an error if it would change that.

    Examples:

    rbd convert plant.rbd -o plant.xml

    rbd convert tree.xml events.xml -o tree.rbd

    rbd convert backbone.gml --terminals 0,3 --link-r 0.9 -o backbone.rbd
    """
    model = request.model()
    lost = model.save(output, system=request.system_name())
    system = request.system_name() or (model._catalog.diagram().name if model.systems else None)
    request.say(f"Wrote {output}", {"file": output, "system": system, "warnings": lost})
