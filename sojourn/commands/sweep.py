"""`sojourn sweep`."""

from typing import Annotated

import typer

from .console import emit, progress
from .options import (
    ClusterOption,
    JobsOption,
    JsonOption,
    MeasureOption,
    ModelArgument,
    PlotLanguage,
    PlotOutput,
    SetOption,
    assignments,
    check_output,
    open_model,
)

_VARY = "Values as 1,2,5 or FIRST..LAST or LOW:HIGH:COUNT or log:LOW:HIGH:COUNT. Repeatable; the last runs fastest."
_PIVOT = "Lay two parameters out as rows and columns. By default text and LaTeX do, and CSV does not."


def varied(texts: list[str]) -> dict[str, str]:
    """The `--vary` options by name."""
    found = assignments(texts, "--vary")
    if len(found) < len(texts):
        raise typer.BadParameter("a parameter is named twice; give all its values at once", param_hint="--vary")
    return found


def command(
    source: ModelArgument,
    vary: Annotated[list[str], typer.Option("--vary", metavar="NAME=VALUES", help=_VARY)],
    settings: SetOption = None,
    measures: MeasureOption = None,
    pivot: Annotated[bool | None, typer.Option("--pivot/--no-pivot", help=_PIVOT, show_default=False)] = None,
    log: Annotated[
        str | None, typer.Option("--log", metavar="AXES", help="A plot's logarithmic axes: x, y, xy or none.")
    ] = None,
    digits: Annotated[
        int | None, typer.Option("--digits", metavar="N", help="Significant digits in text and LaTeX.")
    ] = None,
    jobs: JobsOption = 1,
    cluster: ClusterOption = None,
    as_json: JsonOption = False,
    output: PlotOutput = None,
    lang: PlotLanguage = None,
) -> None:
    """Measures over a grid of parameter values, as a table or a plot."""
    from ..api.sweep import Sweep, sweep

    check_output(output, Sweep.formats)
    grid, model = varied(vary), open_model(source, settings)
    with progress("sweep") as update:
        result = sweep(
            model,
            grid,
            measures,
            pivot=pivot,
            log=log,
            digits=digits,
            lang=lang,
            jobs=jobs,
            cluster=cluster,
            progress=update,
        )
    emit(result, as_json, output)
