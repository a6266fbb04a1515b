"""The `sojourn` program. Each command is the function `command` in the module of its name."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import typer

from .. import __version__
from .console import drop_output, prepare_streams

COMMANDS = {
    "Write a model": ("examples", "check", "preview"),
    "Solve it": ("solve", "transient", "passage", "matrices", "formulas", "tolerance", "risk"),
    "Study it": ("sweep", "optimize", "compare", "simulate", "estimate"),
    "Publish it": ("draw", "report", "export"),
}


def _version(asked: bool) -> None:
    if asked:
        print(f"sojourn {__version__}")
        raise typer.Exit


def _program(version: bool = typer.Option(False, "--version", callback=_version, help="Print the version.")) -> None:
    """State-diagram models of equipment that fails, is checked imperfectly and is repaired.

    To begin: sojourn solve periodic-checks
    """


def application(only: str = "") -> typer.Typer:
    """The program; with just one command if `only` names one, which starts faster."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_program)
    panels = {name: panel for panel, names in COMMANDS.items() for name in names}
    for name in [only] if only in panels else panels:
        app.command(name, rich_help_panel=panels[name])(import_module(f".{name}", __name__).command)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    try:
        application(arguments[0] if arguments else "")(list(arguments), prog_name="sojourn")
    except SystemExit as stop:
        return int(stop.code or 0)
    except BrokenPipeError:
        raise
    except Exception as error:
        return _report(error)
    return 0


def _report(error: Exception) -> int:
    from ..graphmodel import ModelError, SojournError, UsageError

    if isinstance(error, SojournError):
        text = str(error) if isinstance(error, ModelError) else f"error: {error}"
    elif os.environ.get("SOJOURN_DEBUG"):
        raise error
    elif isinstance(error, MemoryError | OSError):
        text = f"error: {error or 'there is not enough memory for this model'}"
    else:
        text = f"error: Sojourn itself failed ({type(error).__name__}: {error}); SOJOURN_DEBUG=1 shows where"
    print(text, file=sys.stderr)
    return 2 if isinstance(error, UsageError) else 1


def main() -> None:
    gc.set_threshold(200_000)  # imports make many objects and no garbage
    prepare_streams()
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:
        drop_output()
        status = 0
    gc.freeze()  # the collection at exit would scan them all
    sys.exit(status)
