"""`rbd life`, `rbd availability` and `rbd safety`."""

from typing import Annotated, Any

import typer

from rbd.cli.options import (
    Crews,
    Failed,
    Method,
    MethodOption,
    Request,
    Seconds,
    Seed,
    Time,
    WithRepair,
    prepared,
    split_names,
)
from rbd.errors import RbdError


def life_command(
    request: Request,
    time: Time = None,
    with_repair: WithRepair = False,
    crews: Crews = None,
    age: Annotated[
        str | None, typer.Option(metavar="T", help="Given survival to this age; other times count from it.")
    ] = None,
    b_life: Annotated[
        list[str] | None, typer.Option(metavar="PERCENT", help="Also the time by which this share has failed.")
    ] = None,
    failed: Failed = None,
    plot: Annotated[str | None, typer.Option(metavar="FILE", help="Draw the curves: .svg, .png or .pdf.")] = None,
    csv: Annotated[str | None, typer.Option(metavar="FILE", help="Write the curves as a table.")] = None,
    until: Annotated[
        str | None, typer.Option(metavar="T", help="Where the curves end. Default: once nearly all have failed.")
    ] = None,
    points: Annotated[int, typer.Option(metavar="N", help="The number of times on a curve.")] = 101,
    method: MethodOption = Method.auto,
    seconds: Seconds = None,
    seed: Seed = None,
) -> None:
    """How long does it last? MTTF, median, B-lives and the curves.

    Examples:

    rbd life plant.rbd --b-life 1,5 --plot life.svg

    rbd life plant.rbd --system old --system new --plot both.png

    rbd life plant.rbd --with-repair --time 1y
    """
    model = request.model()
    systems = [model.system(name) for name in dict.fromkeys(request.systems or ())] or [model.system()]
    first, *others = (prepared(system, failed, crews) for system in systems)
    with_repair = with_repair or crews is not None
    options: dict[str, Any] = {"with_repair": with_repair, "age": age, "until": until, "points": points}
    options |= {"method": method, "seconds": seconds, "seed": seed}
    shares = [_percentage(text) for text in split_names(b_life or [])]
    result = first.life_beside(*others, time=time, b_lives=shares, plot=plot, csv=csv, **options)
    request.show(result if others else result.systems[0])


def availability_command(
    request: Request,
    time: Time = None,
    failed: Failed = None,
    crews: Crews = None,
    method: MethodOption = Method.auto,
    seconds: Seconds = None,
    seed: Seed = None,
) -> None:
    """How much of the time is it up? Availability, failure frequency and downtime.

    Examples:

    rbd availability plant.rbd

    rbd availability plant.rbd --time 24h --failed Grid
    """
    request.show(request.system(failed, crews).availability(time, method=method, seconds=seconds, seed=seed))


def safety_command(
    request: Request,
    time: Time = None,
    demand_rate: Annotated[
        str | None, typer.Option(metavar="RATE", help="How often it is needed, such as 0.1/y. Gives the hazard rate.")
    ] = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw the PFD over time: .svg, .png or .pdf.")
    ] = None,
    failed: Failed = None,
    crews: Crews = None,
    method: MethodOption = Method.auto,
    seconds: Seconds = None,
    seed: Seed = None,
) -> None:
    """How likely is it to stay safe? PFDavg, PFH, the SIL band and spurious trips.

    Examples:

    rbd safety loop.rbd

    rbd safety loop.rbd --time 10y --set interval=2y

    rbd safety loop.rbd --demand-rate 0.1/y --plot pfd.svg
    """
    system = request.system(failed, crews)
    request.show(system.safety(time, demand_rate=demand_rate, plot=plot, method=method, seconds=seconds, seed=seed))


def _percentage(text: str) -> float:
    try:
        return float(text.removesuffix("%").lstrip("Bb"))
    except ValueError:
        raise RbdError(f"--b-life takes a percentage, not '{text}'", hint="For example: --b-life 1") from None
