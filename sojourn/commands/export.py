"""`sojourn export`."""

from pathlib import Path
from typing import Annotated

import typer

from .console import note
from .options import ModelArgument, SetOption, open_model


def command(
    source: ModelArgument,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The extension picks the format: .prism .drn .drn.gz .mtx .graphml .sjn.",
        ),
    ],
    settings: SetOption = None,
    phases: Annotated[
        int | None,
        typer.Option("--phases", metavar="N", min=1, help="Approximate each fixed clock or stay by N Erlang phases."),
    ] = None,
) -> None:
    """Write the model for PRISM, Storm or a graph or matrix tool, or as one flat file."""
    from ..api.export import export

    note(export(open_model(source, settings), output, phases=phases).notes)
