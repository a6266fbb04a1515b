"""The arguments and options that commands share."""

from __future__ import annotations

import sys
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from ..graphmodel import Model

ModelArgument = Annotated[str, typer.Argument(metavar="MODEL", help="A model file, or the name of a bundled example.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=EXPR", help="Give a parameter another value. Repeatable.")
]
MeasureOption = Annotated[
    list[str] | None,
    typer.Option("--measure", metavar="NAME[=EXPR]", help="Keep only this measure, or add a new one. Repeatable."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
TableOutput = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Save as .csv, .json, .tex or .txt.")
]
PlotOutput = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Save a plot (.svg .pdf .png) or a table (.csv .json .tex .txt)."
    ),
]
PlotLanguage = Annotated[
    Literal["en", "ru"] | None, typer.Option("--lang", help="The language of a plot. By default, the model's.")
]
JobsOption = Annotated[int, typer.Option("--jobs", metavar="N", min=1, help="Work in N processes.")]
ClusterOption = Annotated[str | None, typer.Option("--cluster", metavar="ADDRESS", help="Work on this Dask scheduler.")]


def assignments(texts: list[str] | None, option: str = "--set") -> dict[str, str]:
    """`NAME=TEXT` options by name. A later one wins."""
    found = {}
    for text in texts or ():
        name, _, value = text.partition("=")
        if not name.strip() or not value.strip():
            raise typer.BadParameter(f"{text!r} must have the form NAME=VALUE", param_hint=option)
        found[name.strip()] = value.strip()
    return found


def open_model(source: str, settings: list[str] | None) -> Model:
    """The model with `--set` applied. Its warnings go to standard error."""
    from ..api.loading import load

    model = load(source, assignments(settings))
    for warning in model.warnings:
        print(warning, file=sys.stderr)
    return model


def check_output(output: Path | None, formats: Collection[str]) -> None:
    """Refuse a wrong extension before any long work is done."""
    from ..output.files import format_of

    if output:
        format_of(output, formats)
