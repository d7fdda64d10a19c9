"""`rbd simulate`."""

from typing import Annotated

import typer

from rbd.api.base import DEFAULT_CONFIDENCE, DEFAULT_RUNS
from rbd.cli.options import Crews, Failed, Request, Scheduler, Time, Workers
from rbd.solvers.runtime.cluster import cluster


def simulate_command(
    request: Request,
    runs: Annotated[float, typer.Option(metavar="N", help="How many runs, such as 200000 or 1e7.")] = DEFAULT_RUNS,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="The same seed gives the same result. Default: a new one.")
    ] = None,
    time: Time = None,
    confidence: Annotated[
        float, typer.Option(metavar="P", help="The chance that the interval holds the true value.")
    ] = DEFAULT_CONFIDENCE,
    with_repair: Annotated[
        bool, typer.Option("--with-repair", help="Repair blocks, and count the system's first failure.")
    ] = False,
    availability: Annotated[
        bool, typer.Option("--availability", help="Repair blocks, and add availability, failures and costs.")
    ] = False,
    crews: Crews = None,
    failed: Failed = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw the availability over time, and how the missions spread.")
    ] = None,
    trace: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw one mission as a timeline: .svg, .png or .pdf.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Will it work? An estimate by Monte Carlo, with a confidence interval.

    It takes any model, also past the exact limit. Rare failures get variance reduction without asking.

    Examples:

    rbd simulate backbone.gml --all-terminals --link-r 0.9999 --runs 200000 --seed 1

    rbd simulate plant.rbd --time 1y --availability --crews 1 --trace mission.svg

    rbd simulate plant.rbd --time 1y --with-repair --runs 1e8 --workers 8
    """
    system = request.system(failed)
    with cluster(workers=workers, scheduler=scheduler):
        result = system.simulate(  # type: ignore[misc]
            time,
            runs=int(runs) if float(runs).is_integer() else runs,  # type: ignore[arg-type]
            seed=seed,
            confidence=confidence,
            with_repair=with_repair,
            availability=availability,
            crews=crews,
            plot=plot,
            trace=trace,
        )
    request.show(result)
