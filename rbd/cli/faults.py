"""`rbd faults`."""

from __future__ import annotations

from typing import Annotated

import typer

from rbd.api.faults import faults
from rbd.cli.options import Request
from rbd.errors import Location, RbdError
from rbd.formats import NETLIST_SUFFIX, suffix_of


def faults_command(
    request: Request,
    tests: Annotated[int | None, typer.Option(metavar="N", min=0, help="Add the coverage of N random tests.")] = None,
) -> None:
    """The stuck-at faults of a logic circuit: their classes, those that no test finds, and random tests' coverage.

    Examples:

    rbd faults adder.bench --tests 100

    rbd faults formula.rbd --json
    """
    file = request.files[0]
    if suffix_of(file) != NETLIST_SUFFIX:
        request.show(faults(request.model().system(request.system_name()), tests=tests))
    elif request == Request([file], as_json=request.as_json, memory_limit=request.memory_limit):
        request.show(faults(file, tests=tests))
    else:
        raise RbdError("a netlist takes no second file, and no options for models or graphs", Location(file))
