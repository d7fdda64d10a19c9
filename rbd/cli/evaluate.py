"""`rbd eval`."""

import sys
from enum import StrEnum
from typing import Annotated, Any

import typer

from rbd.analysis.estimating import Effort
from rbd.api.requirement import Requirement, without_time
from rbd.cli.options import Crews, Failed, Request, Scheduler, Seed, Time, WithRepair, Workers
from rbd.errors import RbdError
from rbd.solvers.runtime.cluster import cluster


class EvalMethod(StrEnum):
    auto = "auto"
    exact = "exact"
    simulation = "simulation"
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
    method: Annotated[
        EvalMethod,
        typer.Option(help="auto is exact where it can be, and estimates the rest. Bounds reach past the memory limit."),
    ] = EvalMethod.auto,
    tolerance: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Bounds: stop once they are this close. Default: 0.01.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="Estimates and bounds: stop after this long. Default: 60.")
    ] = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Will it work? The reliability and unreliability.

    Examples:

    rbd eval plant.rbd --time 1y --require "reliability >= 0.99"

    rbd eval plant.rbd --set pumps=4 --failed Grid

    rbd eval backbone.gml --all-terminals --link-r 0.99 --method bounds
    """
    with_repair = with_repair or crews is not None
    effort = {name: value for name, value in (("tolerance", tolerance), ("seconds", seconds)) if value is not None}
    if method is not EvalMethod.bounds and tolerance is not None:
        raise RbdError("--tolerance goes with --method bounds")
    if method is EvalMethod.bounds and (with_repair or workers or scheduler):
        raise RbdError("--method bounds takes none of --with-repair, --crews, --workers and --scheduler")
    system = request.system(failed, crews)
    judged = Effort("exact" if method is EvalMethod.exact else "auto", seconds, seed)
    requirements = [Requirement(text, system, time, with_repair, judged) for text in require or ()]
    result: Any = None
    if not (measured := without_time(requirements)):
        with cluster(workers=workers, scheduler=scheduler):
            if method is EvalMethod.bounds:
                result = system.bounds(time, **effort)
            else:
                result = system.evaluate(time, with_repair=with_repair, method=method, seconds=seconds, seed=seed)
    unmet = [reason for requirement in requirements if (reason := requirement.why_not(result))]
    request.show(measured or result)
    if unmet:
        print("\n".join(unmet), file=sys.stderr)
        raise typer.Exit(1)
