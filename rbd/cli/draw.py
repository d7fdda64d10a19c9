"""`rbd draw`."""

from typing import Annotated

import typer

from rbd.cli.options import Failed, Request, Time, split_names


def draw_command(
    request: Request,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="A .svg, .png, .pdf or .dot file.", show_default=False)
    ],
    color: Annotated[
        str | None,
        typer.Option(
            metavar="MEASURE",
            help="Shade the blocks by importance (Birnbaum's), criticality, fussell_vesely, improvement or structural.",
        ),
    ] = None,
    fault_tree: Annotated[bool, typer.Option("--fault-tree", help="Draw the fault tree instead.")] = False,
    fold: Annotated[list[str] | None, typer.Option(metavar="A,B", help="Draw these sub-systems as one box.")] = None,
    depth: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Open sub-systems only this many levels deep.")
    ] = None,
    failed: Failed = None,
    time: Time = None,
) -> None:
    """Draw the block diagram, or its fault tree.

    Examples:

    rbd draw plant.rbd -o plant.svg

    rbd draw plant.rbd -o plant.pdf --color importance --failed Grid --fold cooling

    rbd draw plant.rbd -o tree.png --fault-tree
    """
    system = request.system(failed)
    system.draw(output, time=time, color=color, fault_tree=fault_tree, fold=split_names(fold or []), depth=depth)
    request.say(f"Wrote {output}", {"system": system.name, "file": output})
