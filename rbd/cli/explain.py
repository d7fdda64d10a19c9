"""`rbd explain`."""

from typing import Annotated

import typer

from rbd.cli.options import Failed, Request, Time, split_names


def explain_command(
    request: Request,
    pivot: Annotated[str | None, typer.Option(metavar="BLOCK", help="Pivot on this block first.")] = None,
    common_r: Annotated[
        bool, typer.Option("--common-r", help="Add the polynomial for blocks of one reliability.")
    ] = False,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="Draw the pivot and its two halves.")
    ] = None,
    time: Time = None,
    failed: Failed = None,
) -> None:
    """How the answer comes about: each reduction and pivot, the formula and the structure function.

    Examples:

    rbd explain bridge.rbd --common-r

    rbd explain bridge.rbd --pivot C4 -o halves.svg
    """
    system = request.system(failed)
    pivot = pivot and ",".join(split_names([pivot]))
    explanation = system.explain(time, pivot=pivot, common_r=common_r)
    if output:
        system.draw_decomposition(output, pivot=pivot, time=time)
    request.show(explanation)
