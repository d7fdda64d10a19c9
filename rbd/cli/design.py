"""`rbd sweep`, `solve`, `optimize`, `compare` and `limit`."""

import sys
from typing import Annotated, Any

import typer

from rbd.cli.options import Request, Scheduler, Time, Workers, split_names
from rbd.errors import RbdError
from rbd.solvers.runtime.cluster import cluster

Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME[=RANGE]",
        help="A 'let' and its values: n=1..10, 'p=0..1 step 0.1', n=1,2,5. Repeatable. Default: all with a range.",
    ),
]
Measures = Annotated[
    list[str] | None,
    typer.Option("--measure", metavar="M", help="Such as mttf, cost, a 'let', or a formula of them. Repeatable."),
]
WithRepair = Annotated[bool, typer.Option("--with-repair", help="Let repairs go on until the system's first failure.")]
Plot = Annotated[str | None, typer.Option(metavar="FILE", help="Draw a chart: .svg, .png or .pdf.")]
Csv = Annotated[str | None, typer.Option(metavar="FILE", help="Write the table as CSV.")]


def sweep_command(
    request: Request,
    vary: Vary = None,
    measures: Measures = None,
    points: Annotated[int, typer.Option(metavar="N", help="Values of a continuous range without a step.")] = 21,
    time: Time = None,
    with_repair: WithRepair = False,
    csv: Csv = None,
    plot: Plot = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """A table of measures over one or more parameters.

    Examples:

    rbd sweep plant.rbd --vary pumps=2..6 --measure mttf --measure cost

    rbd sweep plant.rbd --vary n=1..10 --vary "p=0.8..0.99 step 0.01" --plot map.svg
    """
    model = request.model()
    with cluster(workers=workers, scheduler=scheduler):
        options = _options(request, time, with_repair)
        result = model.sweep(vary or None, measures or (), points=points, csv=csv, plot=plot, **options)
    request.show(result)


def solve_command(
    request: Request,
    parameter: Annotated[
        str, typer.Option("--for", metavar="NAME[=RANGE]", help="The 'let' to find, or 'time': n=1..100, fix=1s..1d.")
    ],
    target: Annotated[str, typer.Option(metavar="COND", help="The condition to meet.")],
    least: Annotated[bool, typer.Option("--least", help="Give the least value that meets it.")] = False,
    greatest: Annotated[bool, typer.Option("--greatest", help="Give the greatest value that meets it.")] = False,
    time: Time = None,
    with_repair: WithRepair = False,
) -> None:
    """Where a condition starts or stops holding: the least redundancy, the longest repair.

    Examples:

    rbd solve plant.rbd --for pumps=1..20 --target "reliability >= 0.999"

    rbd solve plant.rbd --for fix=1s..1d --target "availability >= 1 - 1e-6"
    """
    if least and greatest:
        raise RbdError("give --least or --greatest, not both")
    side: Any = "least" if least else "greatest" if greatest else None
    model = request.model()
    result = model.solve(parameter, target, side=side, **_options(request, time, with_repair))
    _show_outcome(request, result)


def optimize_command(
    request: Request,
    maximize: Annotated[str | None, typer.Option(metavar="M", help="The measure to get the most of.")] = None,
    minimize: Annotated[str | None, typer.Option(metavar="M", help="The measure to get the least of.")] = None,
    subject_to: Annotated[
        list[str] | None, typer.Option(metavar="COND", help="A condition that the design must meet. Repeatable.")
    ] = None,
    vary: Vary = None,
    place: Annotated[
        list[str] | None, typer.Option(metavar="A,B,C", help="Permute these blocks over their positions.")
    ] = None,
    front: Annotated[bool, typer.Option("--front", help="Also list the best design for each cost.")] = False,
    against: Annotated[
        str | None, typer.Option(metavar="M", help="The front against this measure instead of cost.")
    ] = None,
    seconds: Annotated[float, typer.Option(metavar="S", help="Give up the proof after this long.")] = 60,
    time: Time = None,
    with_repair: WithRepair = False,
    csv: Annotated[str | None, typer.Option(metavar="FILE", help="Write the front as CSV.")] = None,
    plot: Annotated[str | None, typer.Option(metavar="FILE", help="Draw the front: .svg, .png or .pdf.")] = None,
) -> None:
    """The best design within limits, or the cheapest that meets a target.

    Examples:

    rbd optimize plant.rbd --maximize reliability --subject-to "cost <= 130" --plot front.svg

    rbd optimize plant.rbd --minimize cost --subject-to "mttf >= 5 y"

    rbd optimize bridge.rbd --maximize reliability --place A,B,C,D,E
    """
    model = request.model()
    result = model.optimize(
        maximize=maximize,
        minimize=minimize,
        subject_to=subject_to or (),
        vary=vary or None,
        place=split_names(place or ()),
        front=against or front,
        seconds=seconds,
        csv=csv,
        plot=plot,
        **_options(request, time, with_repair),
    )
    _show_outcome(request, result)


def compare_command(
    request: Request, measures: Measures = None, time: Time = None, with_repair: WithRepair = False, plot: Plot = None
) -> None:
    """Designs side by side: the improvement factor, and where their order changes.

    Examples:

    rbd compare plant.rbd --system single --system tmr --time 100h

    rbd compare plant.rbd --measure mttf --measure cost --plot designs.svg
    """
    model, systems = request.model(), request.systems or ()
    result = model.compare(*systems, measures=measures or (), time=time, with_repair=with_repair, plot=plot)
    request.show(result)


def limit_command(
    request: Request,
    grow: Annotated[list[str], typer.Option(metavar="NAME", help="The 'let' that grows. Give it twice for two.")],
    time: Time = None,
) -> None:
    """Can redundancy alone make it as reliable as wanted?

    Examples:

    rbd limit machine.rbd --grow n

    rbd limit machine.rbd --grow n --grow m
    """
    request.show(request.model().limit(*split_names(grow), system=request.system_name(), time=time))


def _options(request: Request, time: str | None, with_repair: bool) -> dict[str, Any]:
    return {"system": request.system_name(), "time": time, "with_repair": with_repair}


def _show_outcome(request: Request, result: Any) -> None:
    request.show(result)
    if not result.met:
        print(result.verdict, file=sys.stderr)
        raise typer.Exit(1)
