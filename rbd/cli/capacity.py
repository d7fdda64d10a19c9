"""`rbd capacity`."""

from typing import Annotated

import typer

from rbd.cli.options import Failed, Method, MethodOption, Request, Seconds, Seed, Time, split_names


def capacity_command(
    request: Request,
    time: Time = None,
    failed: Failed = None,
    plot: Annotated[str | None, typer.Option(metavar="FILE", help="Draw the levels: .svg, .png or .pdf.")] = None,
    shares: Annotated[bool, typer.Option("--shares", help="Add each block's share of the lost production.")] = False,
    method: MethodOption = Method.auto,
    seconds: Seconds = None,
    seed: Seed = None,
) -> None:
    """How much does it carry? The levels of capacity, and how much of a demand they meet.

    Examples:

    rbd capacity plant.rbd --demand 170 --plot capacity.svg

    rbd capacity fleet.rbd --demand load.csv --shares
    """
    system = request.model().system(request.system_name()).with_failed(*split_names(failed or []))
    request.show(system.capacity(time, plot=plot, shares=shares, method=method.value, seconds=seconds, seed=seed))
