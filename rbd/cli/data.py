"""`rbd uncertainty` and `rbd fit`."""

from typing import Annotated

import typer

from rbd.api.fitting import fit
from rbd.cli.options import Failed, Request, Time, WithRepair, split_names


def uncertainty_command(
    request: Request,
    measure: Annotated[
        str, typer.Option(metavar="M", help="A measure such as mttf or pfd_avg, a 'let', or a formula of them.")
    ] = "unreliability",
    runs: Annotated[
        float | None,
        typer.Option(metavar="N", help="How many draws. Default: 10000, or 1000 if each needs an analysis of its own."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="Another seed gives other draws. Default: 1.")] = None,
    time: Time = None,
    with_repair: WithRepair = False,
    failed: Failed = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw the histogram and the shares: .svg, .png or .pdf.")
    ] = None,
) -> None:
    """How sure is the answer? Its range over the uncertain numbers, and which of them to measure next.

    Examples:

    rbd uncertainty plant.rbd --plot range.svg

    rbd uncertainty plant.rbd --measure pfd_avg --runs 5000
    """
    result = request.model().uncertainty(
        measure,
        runs=int(runs) if runs is not None and runs.is_integer() else runs,  # type: ignore[arg-type]
        seed=seed,
        system=request.system_name(),
        time=time,
        with_repair=with_repair,
        failed=split_names(failed or []),
        plot=plot,
    )
    request.show(result)


def fit_command(
    table: Annotated[str, typer.Argument(metavar="TABLE", help="Life data: CSV or a workbook.", show_default=False)],
    law: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="exponential, weibull, lognormal, normal or gamma. Default: the best."),
    ] = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw the probability plot: .svg, .png or .pdf.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Which law do these failures follow? Its parameters by maximum likelihood, with their intervals.

    The table has a column 'time', and perhaps 'state' (failed or running) and 'count'.
    A failure between two inspections has 'from' and 'to'.

    Examples:

    rbd fit pumps.csv

    rbd fit pumps.xlsx --law weibull --plot pumps.png
    """
    Request([table], as_json=as_json).show(fit(table, law, plot=plot))
