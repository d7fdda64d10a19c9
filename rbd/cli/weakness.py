"""`rbd cuts`, `paths`, `tolerance` and `importance`."""

from __future__ import annotations

from typing import Annotated

import typer

from rbd.api.base import FUSSELL_VESELY_SECONDS
from rbd.cli.options import Failed, Method, MethodOption, Request, Seed, Time, split_names

MaxOrder = Annotated[int | None, typer.Option(metavar="K", min=0, help="List only sets of at most K blocks.")]
Top = Annotated[int | None, typer.Option(metavar="N", min=0, help="List N sets. Default: up to 50, or 1000 in JSON.")]


def cuts_command(
    request: Request, max_order: MaxOrder = None, top: Top = None, time: Time = None, failed: Failed = None
) -> None:
    """Count the minimal cut sets, and list the most probable: which failures bring the system down?

    Examples:

    rbd cuts plant.rbd --max-order 2

    rbd cuts plant.rbd --top 10 --time 1y
    """
    request.show(request.system(failed).minimal_cut_sets(max_order=max_order, top=top, time=time))


def paths_command(
    request: Request, max_order: MaxOrder = None, top: Top = None, time: Time = None, failed: Failed = None
) -> None:
    """Count the minimal path sets, and list the most probable: which blocks are enough to keep the system up?

    Examples:

    rbd paths plant.rbd --top 5

    rbd paths plant.rbd --failed Pump1
    """
    request.show(request.system(failed).minimal_path_sets(max_order=max_order, top=top, time=time))


def tolerance_command(request: Request, top: Top = None, failed: Failed = None) -> None:
    """Which failures does the system survive? Its tolerated sets, single-fault regions and core.

    Examples:

    rbd tolerance plant.rbd

    rbd tolerance plant.rbd --failed Pump1
    """
    request.show(request.system(failed).tolerance(top=top))


def importance_command(
    request: Request,
    time: Time = None,
    measures: Annotated[
        list[str] | None,
        typer.Option(
            "--measure",
            metavar="M,M",
            help="Only these of birnbaum, criticality, fussell_vesely, raw, rrw, improvement and structural.",
        ),
    ] = None,
    top: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="List N blocks. Default: 50, and all in JSON.")
    ] = None,
    seconds: Annotated[
        float, typer.Option(metavar="S", min=0, help="The time for an estimate, and for exact Fussell-Vesely.")
    ] = FUSSELL_VESELY_SECONDS,
    failed: Failed = None,
    method: MethodOption = Method.auto,
    seed: Seed = None,
) -> None:
    """Which block matters most? Birnbaum, criticality, Fussell-Vesely, RAW, RRW, improvement and structural.

    Examples:

    rbd importance plant.rbd --time 1y

    rbd importance tree.xml --measure birnbaum,raw --top 20
    """
    system = request.system(failed)
    chosen = split_names(measures or [])
    request.show(system.importance(time, measures=chosen, top=top, method=method, seconds=seconds, seed=seed))
