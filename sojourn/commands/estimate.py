"""`sojourn estimate`."""

from pathlib import Path
from typing import Annotated

import typer

from .console import emit, progress
from .options import JsonOption, MeasureOption, ModelArgument, SetOption, check_output, open_model


def command(
    source: ModelArgument,
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A table of counts or an event log: CSV or xlsx.")],
    fit: Annotated[list[str], typer.Option("--fit", metavar="A,B", help="The parameters to estimate.")],
    settings: SetOption = None,
    measures: MeasureOption = None,
    from_new: Annotated[
        bool | None,
        typer.Option("--from-new/--long-run", help="Whether each unit was observed from the initial state."),
    ] = None,
    dates: Annotated[
        str | None, typer.Option("--dates", metavar="dmy|mdy|ymd", help="How to read a date such as 01/02/2024.")
    ] = None,
    record: Annotated[
        list[str] | None,
        typer.Option("--record", metavar="SET", help="An event that the log would hold, had it happened. Repeatable."),
    ] = None,
    as_json: JsonOption = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Save as a variant (.sjn), or .csv, .json, .tex or .txt."),
    ] = None,
) -> None:
    """Recover parameters, such as hidden failure rates and check errors, from a workshop's records."""
    from ..api.estimate import Fit, estimate

    check_output(output, Fit.formats)
    if output and output.resolve() == data.resolve():
        raise typer.BadParameter("this would overwrite the data", param_hint="--output")
    model = open_model(source, settings)
    with progress("estimating") as report:
        result = estimate(model, data, fit, measures, from_new=from_new, dates=dates, record=record, progress=report)
    if output and output.suffix.lower() == ".sjn":  # the variant does not hold the measures
        result.save(output)
        output = None
    emit(result, as_json, output)
