"""`rbd eval`."""

import sys
from enum import StrEnum
from typing import Annotated, cast

import typer

from rbd.api.requirement import Requirement, without_time
from rbd.cli.options import Crews, Failed, Request, Scheduler, Time, WithRepair, Workers
from rbd.errors import RbdError
from rbd.results import Result
from rbd.solvers.runtime.cluster import cluster


class Method(StrEnum):
    exact = "exact"
    bounds = "bounds"


def eval_command(
    request: Request,
    time: Time = None,
    require: Annotated[
        list[str] | None, typer.Option(metavar="COND", help="Exit with 1 unless this holds. Repeatable.")
    ] = None,
    failed: Failed = None,
    with_repair: WithRepair = False,
    crews: Crews = None,
    method: Annotated[Method, typer.Option(help="Guaranteed bounds reach past the exact limit.")] = Method.exact,
    tolerance: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Bounds: stop once they are this close. Default: 0.01.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="Bounds: stop after this long. Default: 60.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Will it work? The exact reliability and unreliability.

    Examples:

    rbd eval plant.rbd --time 1y --require "reliability >= 0.99"

    rbd eval plant.rbd --set pumps=4 --failed Grid

    rbd eval backbone.gml --all-terminals --link-r 0.99 --method bounds
    """
    with_repair = with_repair or crews is not None
    effort = {name: value for name, value in (("tolerance", tolerance), ("seconds", seconds)) if value is not None}
    if method is Method.exact and effort:
        raise RbdError(f"--{next(iter(effort))} goes with --method bounds")
    if method is Method.bounds and (with_repair or workers or scheduler):
        raise RbdError("--method bounds takes none of --with-repair, --crews, --workers and --scheduler")
    system = request.system(failed, crews)
    requirements = [Requirement(text, system, time, with_repair) for text in require or ()]
    result = None
    if not (measured := without_time(requirements)):
        with cluster(workers=workers, scheduler=scheduler):
            exact = method is Method.exact
            result = system.evaluate(time, with_repair=with_repair) if exact else system.bounds(time, **effort)
    unmet = [reason for requirement in requirements if (reason := requirement.why_not(result))]
    request.show(measured or cast(Result, result))
    if unmet:
        print("\n".join(unmet), file=sys.stderr)
        raise typer.Exit(1)
