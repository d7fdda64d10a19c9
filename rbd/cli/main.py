"""The `rbd` command."""

from __future__ import annotations

import gc
import importlib
import io
import os
import sys
from typing import Annotated

import typer

from rbd.cli.options import command, complain, printing_warnings
from rbd.cli.progress import terminal_progress
from rbd.errors import RbdError
from rbd.version import __version__

# Each command is the function `NAME_command` in its module. A run imports only the one that it needs.
COMMANDS = {
    "eval": "evaluate",
    "explain": "explain",
    "draw": "draw",
    "check": "check",
    "cuts": "weakness",
    "paths": "weakness",
    "tolerance": "weakness",
    "importance": "weakness",
    "life": "lifetime",
    "availability": "lifetime",
    "safety": "lifetime",
    "simulate": "simulate",
    "sweep": "design",
    "solve": "design",
    "optimize": "design",
    "compare": "design",
    "limit": "design",
    "convert": "convert",
    "report": "report",
    "serve": "report",
}

_EXAMPLES = """Examples:

rbd eval plant.rbd --require "reliability >= 0.99"

rbd draw plant.rbd -o plant.svg

rbd eval backbone.graphml --terminals 0,3 --link-r 0.9

Exit status: 0 done, 1 a condition or target is not met, 2 wrong input, 3 a resource limit was reached."""


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rbd {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Reliability block diagrams: write one, see it drawn, get exact answers."""


def build_app(only: str | None = None) -> typer.Typer:
    """The application with every command, or with just `only` if that is one."""
    app = typer.Typer(
        name="rbd",
        epilog=_EXAMPLES,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in [only] if only in COMMANDS else COMMANDS:
        module = importlib.import_module(f"rbd.cli.{COMMANDS[name]}")
        app.command(name)(command(getattr(module, f"{name}_command")))
    return app


def run(arguments: list[str]) -> int:
    """Run one command line and give its exit status."""
    try:
        try:
            with printing_warnings():
                build_app(arguments[0] if arguments else None)(arguments, prog_name="rbd")
        finally:
            terminal_progress.clear()
    except SystemExit as stop:
        return int(stop.code or 0)
    except RbdError as error:
        complain(error.problems)
        return error.exit_status
    except MemoryError:
        print("error: the machine ran out of memory\nA lower --memory-limit stops sooner.", file=sys.stderr)
        return 3
    except KeyboardInterrupt:
        return 130
    return 0


def main() -> None:
    gc.set_threshold(100_000, 50, 100)  # models are many small objects without cycles
    sys.set_int_max_str_digits(0)  # counts of cut sets are printed in full
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    status = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
